"""From what a method found to the plan that is returned, or to the finding that there is none."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, replace

from ...backends.tolerances import ROUNDING
from ..plan import OPTIMAL_GAP, Costs, Plan, Route, Session, Stop
from ..vehicles import keys_of_version_2
from .arrays import START, Problem, Tour
from .day import Day
from .gaps import allowed_gap, refutes
from .method import Outcome
from .offers import Offer
from .relaxation.earnings import most_earned
from .schedule import Schedule
from .selection import best_schedules, total_cost, tours_in

#: A plan shows fewer hours or kWh as 0.
_NOISE = 5e-9


def plan_for(day: Day, outcome: Outcome, earlier: Sequence[Tour]) -> Plan:
    return plan_of(day, best_schedules(day, outcome.tours, earlier), outcome.bound)


def plan_of(day: Day, schedules: Sequence[Schedule] | None, bound: float) -> Plan:
    if schedules is None:
        return no_plan(day, bound, None)
    return assemble_plan(day, schedules, max(bound, _trivial_bound(day)))


def _trivial_bound(day: Day) -> float:
    """All revenue at no cost but the fleet's: the bound of a method that was stopped at once."""
    bound = -float(day.types[0].revenue.sum())
    for problem in day.types:
        fleet, each = problem.fleet, problem.fleet.vehicle_cost - most_earned(problem)
        bound += fleet.vehicles * (each if fleet.idle_vehicles == "paid" else min(each, 0.0))
    return bound


def no_plan(day: Day, bound: float, cause: str | None) -> Plan:
    required = day.types[0].required
    empty = Plan(instance=day.instance.name, status="unknown", confidence=day.types[0].confidence)
    if bound < math.inf:
        reason = "No plan was found before the search stopped. Allow more time or more vehicles."
        bound = max(bound, _trivial_bound(day)) * day.unit
        return replace(empty, bound=bound, reason=reason)
    matrices = filter(None, (day.instance.distance_km, day.instance.travel_hours))
    roads = ", on the roads that exist" if any(None in row for m in matrices for row in m) else ""
    if cause is None and required.sum() > day.may_break:
        cause = (
            f"{day.instance.fleet.vehicles} vehicle(s) cannot serve all "
            f"{required.sum()} required customers within the times, charge and capacity{roads}."
        )
    cause = cause or f"Not every vehicle can reach the end depot in time on its battery{roads}."
    return replace(empty, status="infeasible", reason=cause)


def refuted_by(day: Day, schedules: Sequence[Schedule], bound: float) -> bool:
    fleet_cost = day.fleet_cost(tours_in(day, schedules))
    return refutes(day.types[0], total_cost(day, schedules), fleet_cost, bound)


def assemble_plan(day: Day, schedules: Sequence[Schedule], bound: float = -math.inf) -> Plan:
    """A plan in the user's currency. It is optimal if ``bound`` says so, and is not refuted."""
    ordered = sorted(schedules, key=lambda each: (each.type, len(each.tour) == 2, each.times[1:]))
    routes = _routes(day, ordered)
    costs = _costs(day, ordered, routes)
    cost = tidy_money(math.fsum(astuple(costs)), max(map(abs, astuple(costs))))
    served = {place for schedule in ordered for place in schedule.tour}
    plan = Plan(
        instance=day.instance.name,
        status="feasible",
        cost=cost,
        costs=costs,
        routes=routes,
        confidence=day.types[0].confidence,
        unserved=tuple(day.types[0].places[j].id for j in day.customers if j not in served),
    )
    if bound == -math.inf or refuted_by(day, ordered, bound):
        return plan
    unit = day.unit
    plan = replace(plan, bound=min(tidy_money(bound * unit, unit), cost))
    if cost / unit - bound > allowed_gap(day.types[0], cost / unit, costs.vehicles / unit):
        return plan
    # Near a cost of 0 the plan's own gap is a share of 1, which in some currencies is mere noise.
    is_met = (plan.gap or 0) <= OPTIMAL_GAP
    return replace(plan, status="optimal", bound=plan.bound if is_met else cost)


def _tidy(value: float) -> float:
    """Drop rounding noise such as -1e-13, and the sign of zero."""
    return 0.0 if abs(value) < _NOISE else tidy_money(value)


def tidy_money(amount: float, largest_term: float = 0.0) -> float:
    """The same for money, in which no amount is small except beside a larger one."""
    if abs(amount) <= ROUNDING * largest_term:
        return 0.0
    return float(f"{amount:.13g}") if abs(amount) < 1e4 else round(float(amount), 9)


def _routes(day: Day, schedules: Sequence[Schedule]) -> tuple[Route, ...]:
    is_numbered, used, routes = bool(keys_of_version_2(day.instance)), Counter[int](), []
    for schedule in schedules:
        problem = day.types[schedule.type]
        number = problem.vehicles.numbers[used[schedule.type]] if is_numbered else None
        used[schedule.type] += 1
        stops = tuple(_stop(problem, schedule, k) for k in range(len(schedule.tour)))
        routes.append(Route(stops=stops, vehicle=number, vehicle_type=problem.vehicles.id))
    return tuple(routes)


def _stop(problem: Problem, schedule: Schedule, k: int) -> Stop:
    place, fleet, start = schedule.tour[k], problem.fleet, schedule.session_starts[k]
    is_customer, pause = place in problem.customers, schedule.driver_break
    stop = Stop(
        id=problem.places[place].id,
        time=_tidy(schedule.times[k] if is_customer else start),
        kwh=_tidy(schedule.levels[k]),
        charge_kwh=_tidy(schedule.charges[k]),
        break_start=_tidy(pause[1]) if pause and pause[0] == k else None,
    )
    if is_customer:
        stop = _with_offer(stop, problem, place, schedule.offers[k], schedule.delays[k])
        if stop.charge_kwh and start > schedule.times[k] + problem.service_hours[place]:
            stop = replace(stop, charge_start=_tidy(start))
    if k == 0 and (fleet.driver_break or fleet.max_hours is not None):
        stop = replace(stop, departure=_tidy(_just_in_time(problem, schedule)))
    if k == 0 and problem.night and stop.charge_kwh:
        sessions = problem.night.sessions(schedule.night_kwh)
        stop = replace(
            stop, night=tuple(Session(start=_tidy(h), kwh=tidy_money(x)) for h, x in sessions)
        )
    return stop


def _with_offer(stop: Stop, problem: Problem, place: int, offer: Offer, delay: float) -> Stop:
    """The payment is worked out from the rounded numbers, as a reader of the plan would."""
    rate, kinds = (
        tidy_money(offer.rate * problem.unit),
        problem.instance.customers[place - 1].responses,
    )
    paid_hours, picks, acceptance = _tidy(delay), tuple[float, ...](), None
    if kinds and problem.incentives:
        # A kind that misses the delay only by rounding picks it.
        near = (delay if abs(x - delay) <= _NOISE else x for x in offer.picks(delay))
        picks = tuple(map(_tidy, near))
        chances = [(kind.probability, x) for kind, x in zip(kinds, picks, strict=True)]
        acceptance = min(tidy_money(math.fsum(p for p, x in chances if x >= _tidy(delay))), 1.0)
        paid_hours = math.fsum(p * x for p, x in chances)
    payment = tidy_money(rate * paid_hours)
    return replace(
        stop, rate=rate, delay=_tidy(delay), payment=payment, picks=picks, acceptance=acceptance
    )


def _just_in_time(problem: Problem, schedule: Schedule) -> float:
    """Leaving later breaks no rule, and a driver would rather not wait at the first door."""
    first, pause = schedule.tour[1], schedule.driver_break
    needed = (schedule.times if first in problem.customers else schedule.session_starts)[1]
    if pause and pause[0] == 1:
        needed = min(needed, pause[1])
    return max(schedule.departure, needed - float(problem.legs([START], [first]).hours[0]))


def _costs(day: Day, schedules: Sequence[Schedule], routes: Sequence[Route]) -> Costs:
    per_hour, rows = day.instance.value_of_time, []
    for schedule in schedules:
        problem, tour = day.types[schedule.type], list(schedule.tour)
        legs = problem.legs(tour[:-1], tour[1:])
        rows.append(
            {
                "vehicles": problem.fleet.vehicle_cost,
                "distance": problem.fleet.cost_per_km * legs.km.sum(),
                "travel_time": per_hour * legs.hours.sum(),
                "charging_time": per_hour * schedule.charging_hours,
                "electricity": schedule.electricity,
                "revenue": -problem.revenue[tour].sum(),
            }
        )
    parts = ("vehicles", "distance", "travel_time", "charging_time", "electricity", "revenue")
    return Costs(
        incentives=tidy_money(sum(stop.payment or 0 for route in routes for stop in route.stops)),
        **{part: tidy_money(math.fsum(row[part] for row in rows) * day.unit) for part in parts},
    )
