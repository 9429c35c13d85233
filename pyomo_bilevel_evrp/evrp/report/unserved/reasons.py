"""A reason for each unserved customer, in words that claim no more than was shown."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary, ref

from ...instance import Customer, Instance
from ...plan import Plan
from ...problem.day import Day
from ...problem.infeasibility import NO_ROOM, OUT_OF_REACH, OUTSIDE_THE_SHIFT, exclusions
from ...text import clock, difference, money
from ..itinerary import Itinerary, itineraries
from .duties import Duty, duties_in
from .insertion import SAME_COST, Insertion, cheapest_insertions
from .terms import day_of, rules_out

NOT_WORTH_IT, WORTH_ADDING = "not worth it", "worth adding"
#: In the order in which they are shown: first what points to a slip in the day or the settings.
_KINDS = (OUTSIDE_THE_SHIFT, OUT_OF_REACH, WORTH_ADDING, NO_ROOM, NOT_WORTH_IT)


class Reason(NamedTuple):
    customer: Customer
    kind: str
    details: str
    #: By how much its revenue falls short, as ``details`` says, if it is not worth it.
    short: float | None = None

    @property
    def is_proof(self) -> bool:
        """Whether it holds for every plan of the day."""
        return self.kind in (OUTSIDE_THE_SHIFT, OUT_OF_REACH)

    def __str__(self) -> str:
        return f"{self.kind}: {self.details}"


#: Every output of a run asks for the same reasons.
_KNOWN: WeakKeyDictionary[Plan, tuple[ref[Instance], dict[str, Reason]]] = WeakKeyDictionary()


def reasons_for(instance: Instance, plan: Plan) -> dict[str, Reason]:
    """By the customer's id. Within a kind, the nearest miss or the largest revenue is first."""
    if plan.cost is None or not plan.unserved:
        return {}
    if (known := _KNOWN.get(plan)) and known[0]() is instance:
        return known[1]
    reasons = sorted(
        _reasons(instance, plan),
        key=lambda each: (_KINDS.index(each.kind), each.short or 0.0, -each.customer.revenue),
    )
    _KNOWN[plan] = ref(instance), {reason.customer.id: reason for reason in reasons}
    return _KNOWN[plan][1]


def _reasons(instance: Instance, plan: Plan) -> Iterator[Reason]:
    routes, left_out = itineraries(instance, plan), set(plan.unserved)
    customers = [j for j, customer in enumerate(instance.customers, 1) if customer.id in left_out]
    day, is_known = day_of(instance, plan, routes)
    has_delays = any(visit.stop.delay for route in routes for visit in route.visits)
    forbidden = {}
    for j, reason, each in _explained(day, instance, plan, routes, customers):
        if is_known or not (each and reason.kind == WORTH_ADDING and each.adds_delay):
            yield reason
        elif not rules_out(plan, gain := difference(reason.customer.revenue, each.cost * day.unit)):
            doubt = "unless --no-incentives or --tie-margin rules out the delay that this takes"
            yield reason._replace(details=f"{reason.details}, {doubt}")
        elif has_delays:
            yield reason
        else:
            forbidden[j] = gain
    if forbidden:
        day = Day.of(instance, incentives=False)
        for j, reason, _ in _explained(day, instance, plan, routes, list(forbidden)):
            details = (
                f"without a delay, {reason.details}. With one it would gain {money(forbidden[j])}, "
                "which --no-incentives or --tie-margin ruled out"
            )
            # What a delay would overcome is no proof about the day.
            yield reason._replace(kind=NO_ROOM if reason.is_proof else reason.kind, details=details)


def _explained(
    day: Day, instance: Instance, plan: Plan, routes: Sequence[Itinerary], customers: list[int]
) -> Iterator[tuple[int, Reason, Insertion | None]]:
    excluded = exclusions(day, customers, clock)
    for j, exclusion in excluded.items():
        yield j, Reason(instance.customers[j - 1], *exclusion), None
    if not (rest := [j for j in customers if j not in excluded]):
        return
    duties = list(duties_in(day, instance, routes))
    most_left = max(map(_capacity_left, duties))
    for each in cheapest_insertions(duties, rest):
        customer = instance.customers[each.customer - 1]
        if each.pays and difference(customer.revenue, each.cost * day.unit) > 0:
            reason = Reason(customer, WORTH_ADDING, _gain(customer, each, day.unit, plan))
        elif each.cost < math.inf or (each.least < math.inf and not each.may_pay):
            reason = _not_worth_it(customer, each, day.unit)
        else:
            reason = Reason(customer, NO_ROOM, _obstacle(customer, each, most_left, day))
        yield each.customer, reason, each


def _capacity_left(duty: Duty) -> float:
    problem, capacity = duty.problem, duty.problem.fleet.capacity
    return math.inf if capacity is None else capacity - problem.demand[list(duty.tour)].sum()


def _obstacle(customer: Customer, each: Insertion, most_left: float, day: Day) -> str:
    if not each.has_capacity:
        left = max(round(most_left, 9), 0.0)
        return (
            f"its demand is {customer.demand:.10g}, and no vehicle has more than {left:.10g} left"
        )
    fleets = [problem.fleet for problem in day.types]
    has_limit = customer.demand and any(fleet.capacity is not None for fleet in fleets)
    which = "no vehicle with the capacity" if has_limit else "no vehicle"
    uses_energy = each.has_time and any(fleet.kwh_per_km for fleet in fleets)
    needs = "both the time and the charge" if uses_energy else "the time"
    has = "has" if each.is_exact else "was found to have"
    roads = (
        "; some drives to or from it have no road"
        if _lacks_a_road(day.instance, each.customer)
        else ""
    )
    return f"{which} {has} {needs} for it{roads}"


def _lacks_a_road(instance: Instance, j: int) -> bool:
    matrices = filter(None, (instance.distance_km, instance.travel_hours))
    return any(None in matrix[j] or any(row[j] is None for row in matrix) for matrix in matrices)


def _gain(customer: Customer, each: Insertion, unit: float, plan: Plan) -> str:
    assert each.duty is not None
    who = "one more vehicle" if each.duty.vehicle is None else f"vehicle {each.duty.vehicle}"
    cost = each.cost * unit
    gain = difference(customer.revenue, cost)
    found = f"earns {money(customer.revenue)}, and {who} could add it for {money(cost)}"
    if rules_out(plan, gain):
        return f"{found}, but for the settings that this plan was made with"
    return f"{found}. A longer --time-limit should serve it"


def _not_worth_it(customer: Customer, each: Insertion, unit: float) -> Reason:
    earns, cost = f"earns {money(customer.revenue)}, and", each.cost * unit
    if each.is_exact or each.may_pay:
        short = max(difference(cost, customer.revenue), 0.0)
        way = "the cheapest way" if each.is_exact else "the cheapest way found"
        how = " with one more vehicle" if each.duty and each.duty.vehicle is None else ""
        how += ", delays included" if each.adds_delay else ""
        outcome = f"{money(short)} short" if short else "no gain"
        details = f"{earns} {way} to add it costs {money(cost)}{how}: {outcome}"
        return Reason(customer, NOT_WORTH_IT, details, short)
    least = math.floor((each.least * unit + min(unit, 1.0) * SAME_COST) * 100) / 100
    short = max(difference(least, customer.revenue), 0.0)
    costs = f"at least {money(least)}" if cost == math.inf else f"{money(least)} to {money(cost)}"
    outcome = f"at least {money(short)} short" if short else "no gain"
    return Reason(customer, NOT_WORTH_IT, f"{earns} adding it would cost {costs}: {outcome}", short)
