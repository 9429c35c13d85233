"""Checks a plan against the rules by plain arithmetic. It shares no code with any model."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from itertools import combinations, pairwise

from .errors import PlanError
from .instance import Customer, Instance, Place
from .plan import Plan, Route, Stop

#: In hours, kWh, load or money. It grows only by a share for the rounding of very large numbers,
#: and shrinks with a capacity below 1, or on a day whose amounts of money are all below 1.
TOLERANCE, _ROUNDING = 1e-6, 1e-11
_CANCELLATION = 1e-12
#: The largest relative gap of a plan that is called optimal.
_OPTIMAL_GAP = 1e-6


def check(instance: Instance, plan: Plan) -> None:
    """Check that a plan keeps all the rules of its day, by plain arithmetic.

    That covers routes, times, charge, load, each customer's response and the costs, to within
    1e-6. It does not prove the bound: it only holds the status and the cost against it.

    Parameters
    ----------
    instance : Instance
        The day.
    plan : Plan
        A plan for it, from any source.

    Raises
    ------
    PlanError
        With every fault found. A status of ``"infeasible"`` or ``"unknown"`` is one.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from pyomo_bilevel_evrp import evrp
    >>> day = evrp.generate(4, vehicles=1)
    >>> plan = evrp.solve(day, "compact")
    >>> evrp.check(day, plan)
    >>> try:
    ...     evrp.check(day, replace(plan, bound=None))
    ... except evrp.PlanError as error:
    ...     print(error)
    The plan is called optimal, but its bound does not show that.
    """
    if faults := list(_Audit(instance, plan).faults()):
        raise PlanError(faults)


def _exceeds(value: float, limit: float, unit: float = 1.0) -> bool:
    return not value <= limit + TOLERANCE * unit + _ROUNDING * abs(limit)


def _differs(value: float, expected: float, unit: float = 1.0) -> bool:
    return _exceeds(value, expected, unit) or _exceeds(expected, value, unit)


def _unit_of_money(day: Instance) -> float:
    """1, or the day's largest amount if that is less."""
    amounts = [day.value_of_time, day.fleet.vehicle_cost, day.fleet.cost_per_km]
    amounts += [place.charger.price for place in day.places if place.charger]
    for customer in day.customers:
        amounts += [customer.revenue, *(abs(slope) for slope, _ in customer.inconvenience)]
    return min(1.0, max(amounts)) or 1.0


@dataclass
class _Audit:
    instance: Instance
    plan: Plan
    totals: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def __post_init__(self) -> None:
        self.places = {place.id: place for place in self.instance.places}
        self.rows = {name: row for row, name in enumerate(self.places)}
        self.money = _unit_of_money(self.instance)

    def faults(self) -> Iterator[str]:
        if self.plan.status in ("infeasible", "unknown"):
            yield f'There is no plan to check: the status is "{self.plan.status}".'
            return
        visits = Counter(stop.id for route in self.plan.routes for stop in route.stops)
        if strangers := [name for name in visits if name not in self.places]:
            yield from (f'"{name}" is not a place of this instance.' for name in strangers)
            return
        yield from self._fleet_faults()
        yield from self._coverage_faults(visits)
        for number, route in enumerate(self.plan.routes, 1):
            yield from (f"Route {number}{fault}." for fault in self._route_faults(route))
        yield from self._cost_faults()

    def _fleet_faults(self) -> Iterator[str]:
        fleet, used = self.instance.fleet, len(self.plan.routes)
        self.totals["vehicles"] = used * fleet.vehicle_cost
        if used > fleet.vehicles:
            yield f"There are {used} routes, but only {fleet.vehicles} vehicles."
        if used < fleet.vehicles and fleet.idle_vehicles == "paid":
            yield f"All {fleet.vehicles} vehicles are paid for, but only {used} have a route."

    def _coverage_faults(self, visits: Counter[str]) -> Iterator[str]:
        for customer in self.instance.customers:
            if visits[customer.id] > 1:
                yield f'"{customer.id}" is served {visits[customer.id]} times.'
            if customer.required and not visits[customer.id]:
                yield f'"{customer.id}" is required, but is not served.'
        left_out = Counter(c.id for c in self.instance.customers if not visits[c.id])
        listed = Counter(self.plan.unserved)
        for name in left_out - listed:
            yield f'"{name}" is on no route, but is missing from unserved.'
        for name in listed - left_out:
            yield f'"{name}" does not belong in unserved, or stands there twice.'

    def _route_faults(self, route: Route) -> Iterator[str]:
        start, end, fleet = self.instance.start, self.instance.end, self.instance.fleet
        names = [stop.id for stop in route.stops]
        if names[:1] != [start.id] or names[-1:] != [end.id] or {start.id, end.id} & {*names[1:-1]}:
            yield f' must run from "{start.id}" to "{end.id}", with neither in between'
            return
        first, last = route.stops[0], route.stops[-1]
        if _exceeds(start.earliest, first.time):
            yield f" starts at {first.time:.9g}, before the depot opens at {start.earliest:.9g}"
        if _differs(first.kwh, fleet.initial_kwh):
            yield f" starts with {first.kwh:.9g} kWh, not with {fleet.initial_kwh:.9g}"
        if _exceeds(last.time, end.latest):
            yield f" ends at {last.time:.9g}, after the depot closes at {end.latest:.9g}"
        load = sum(getattr(self.places[name], "demand", 0) for name in names)
        if fleet.capacity is not None and _exceeds(load, fleet.capacity, min(1, fleet.capacity)):
            yield f" carries {load:.9g}, more than the capacity of {fleet.capacity:.9g}"
        for stop in route.stops:
            yield from (f', at "{stop.id}": {fault}' for fault in self._stop_faults(stop))
        for here, there in pairwise(route.stops):
            yield from (f', at "{there.id}": {fault}' for fault in self._leg_faults(here, there))

    def _stop_faults(self, stop: Stop) -> Iterator[str]:
        place, battery = self.places[stop.id], self.instance.fleet.battery_kwh
        if _exceeds(0, stop.kwh):
            yield f"the battery is below empty, at {stop.kwh:.9g} kWh"
        if _exceeds(0, stop.charge_kwh):
            yield f"the charging is negative, {stop.charge_kwh:.9g} kWh"
        if _exceeds(stop.kwh + stop.charge_kwh, battery):
            yield f"the battery of {battery:.9g} kWh is filled to {stop.kwh + stop.charge_kwh:.9g}"
        if place.charger is not None and place is not self.instance.end:
            self.totals["electricity"] += stop.charge_kwh * place.charger.price
            hours = stop.charge_kwh / place.charger.kw
            self.totals["charging_time"] += hours * self.instance.value_of_time
        elif _exceeds(stop.charge_kwh, 0):
            yield f"{stop.charge_kwh:.9g} kWh are charged, but there is no charger"
        if isinstance(place, Customer):
            self.totals["revenue"] -= place.revenue
            self.totals["incentives"] += stop.payment or 0
            yield from _service_faults(place, stop, self.money)
        elif stop.rate or stop.delay or stop.payment:
            yield "only a customer has a rate, a delay or a payment"

    def _leg_faults(self, here: Stop, there: Stop) -> Iterator[str]:
        instance, place = self.instance, self.places[here.id]
        i, j = self.rows[here.id], self.rows[there.id]
        if instance.distance_km is None:
            km = _distance(place, self.places[there.id])
        else:
            km = instance.distance_km[i][j]
        if instance.travel_hours is None:
            hours = km / instance.fleet.speed_kmh
        else:
            hours = instance.travel_hours[i][j]
        self.totals["distance"] += km * instance.fleet.cost_per_km
        self.totals["travel_time"] += hours * instance.value_of_time
        charging = here.charge_kwh / place.charger.kw if place.charger else 0
        arrival = here.time + getattr(place, "service_hours", 0) + charging + hours
        if _exceeds(arrival, there.time):
            yield f"the time is {there.time:.9g}, but the vehicle arrives at {arrival:.9g}"
        level = here.kwh + here.charge_kwh - km * instance.fleet.kwh_per_km
        if _differs(there.kwh, level):
            yield f"the charge is given as {there.kwh:.9g} kWh, but is {level:.9g}"

    def _cost_faults(self) -> Iterator[str]:
        plan = self.plan
        if plan.cost is None or plan.costs is None:
            yield "The plan states no cost, or not its parts."
            return
        for part, stated in asdict(plan.costs).items():
            if _differs(stated, actual := self.totals[part], self.money):
                yield f"costs.{part} is {stated:.10g}, but the routes give {actual:.10g}."
        total = sum(self.totals.values())
        # Parts that cancel leave their rounding in the total.
        size = sum(map(abs, self.totals.values()))
        if _differs(plan.cost, total, self.money + _CANCELLATION / TOLERANCE * size):
            yield f"The cost is {plan.cost:.10g}, but the routes give {total:.10g}."
        allowed = _OPTIMAL_GAP * max(1, abs(plan.cost - plan.costs.vehicles))
        if plan.bound is not None and plan.bound > plan.cost + allowed:
            yield f"The lower bound, {plan.bound:.10g}, is above the cost."
        if plan.status == "optimal" and (plan.bound is None or plan.cost - plan.bound > allowed):
            yield "The plan is called optimal, but its bound does not show that."


def _service_faults(customer: Customer, stop: Stop, money: float) -> Iterator[str]:
    rate, delay, payment = stop.rate or 0, stop.delay or 0, stop.payment or 0
    if _exceeds(customer.earliest, stop.time):
        yield f"service starts at {stop.time:.9g}, before the window opens"
    if _exceeds(stop.time, customer.due + delay):
        yield f"service starts at {stop.time:.9g}, later than the agreed {customer.due + delay:.9g}"
    if _differs(payment, rate * delay, money):
        yield f"the payment is {payment:.9g}, but rate × delay is {rate * delay:.9g}"
    if _exceeds(0, rate, money):
        yield f"the rate is negative, {rate:.9g}"
    elif _exceeds(0, delay) or _exceeds(delay, customer.max_delay):
        yield f"the delay of {delay:.9g} h is outside 0 to {customer.max_delay:.9g} h"
    # No rate and no delay is how a plan without incentives serves anyone.
    elif (rate or delay) and not _is_best_delay(customer, rate, delay):
        yield f"at a rate of {rate:.9g}, the customer would not choose a delay of {delay:.9g} h"


def _is_best_delay(customer: Customer, rate: float, delay: float) -> bool:
    lines = customer.inconvenience

    def loss(hours: float) -> float:
        return max((slope * hours + level for slope, level in lines), default=0) - rate * hours

    # A piecewise linear loss is least at an end of the range, or where two lines cross.
    crossings = [(d - b) / (a - c) for (a, b), (c, d) in combinations(lines, 2) if a != c]
    best = min(loss(h) for h in [0, customer.max_delay, *crossings] if 0 <= h <= customer.max_delay)
    scale = max([rate, *(abs(slope) for slope, _ in lines)])
    return loss(delay) - best <= TOLERANCE * min(scale, 1) + _ROUNDING * (abs(best) + scale * delay)


def _distance(a: Place, b: Place) -> float:
    if a.lat is None or a.lon is None or b.lat is None or b.lon is None:
        return math.hypot((a.x or 0) - (b.x or 0), (a.y or 0) - (b.y or 0))
    north, east = math.radians(b.lat - a.lat), math.radians(b.lon - a.lon)
    width = math.cos(math.radians(a.lat)) * math.cos(math.radians(b.lat))
    haversine = math.sin(north / 2) ** 2 + width * math.sin(east / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(min(1, haversine)))
