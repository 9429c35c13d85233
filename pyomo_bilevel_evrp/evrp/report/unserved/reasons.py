"""A reason for each unserved customer, in words that claim no more than was shown."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary, ref

from ...instance import Customer, Instance
from ...plan import Plan
from ...problem.day import Day, Terms
from ...problem.infeasibility import NO_ROOM, OUT_OF_REACH, OUTSIDE_THE_SHIFT, Exclusion, exclusions
from ...problem.preprocessing import may_serve
from ...text import clock, difference, money
from .duties import Duty, duties_in
from .insertion import SAME_COST, Insertion, cheapest_insertions
from .scope import NO_VEHICLE, TOO_LATE, Scope, rest_of_day, whole_day
from .terms import day_of, rules_out

NOT_WORTH_IT, WORTH_ADDING = "not worth it", "worth adding"
#: In the order in which they are shown: first what points to a slip in the day or the settings.
_PROOFS = (OUTSIDE_THE_SHIFT, OUT_OF_REACH, NO_VEHICLE, TOO_LATE)
_KINDS = (*_PROOFS, WORTH_ADDING, NO_ROOM, NOT_WORTH_IT)


class Reason(NamedTuple):
    customer: Customer
    kind: str
    details: str
    #: By how much its revenue falls short, as ``details`` says, if it is not worth it.
    short: float | None = None

    @property
    def is_proof(self) -> bool:
        """Whether it holds for every plan of the day that has the same past and answers."""
        return self.kind in _PROOFS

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
        _with_the_news(instance, plan),
        key=lambda each: (_KINDS.index(each.kind), each.short or 0.0, -each.customer.revenue),
    )
    _KNOWN[plan] = ref(instance), {reason.customer.id: reason for reason in reasons}
    return _KNOWN[plan][1]


def _with_the_news(instance: Instance, plan: Plan) -> Iterator[Reason]:
    customers, carriers = {c.id: c for c in instance.customers}, dict(plan.on_board)
    declined = {answer.id for answer in plan.answers if not answer.delay}
    whole = whole_day(instance, plan)
    found = _reasons(whole, plan) if plan.now is None else _reasons_now(instance, whole, plan)
    for reason in found:
        name = reason.customer.id
        details = reason.details + ". It declined the offer" * (name in declined)
        if name in carriers:
            details += f". Its load stays on vehicle {carriers[name]}"
        yield reason._replace(customer=customers[name], details=details)


def _reasons_now(instance: Instance, whole: Scope, plan: Plan) -> Iterator[Reason]:
    customers, settled = whole.instance.customers, dict[str, Exclusion]()
    # A vehicle may be reported further on, or with more charge, than the day thinks possible.
    is_told = any(each.reported and not each.out_of_service for each in plan.positions)
    for j, each in exclusions(day_of(whole, plan)[0], _left_out(whole, plan), clock).items():
        if each.kind != OUT_OF_REACH or not is_told:
            settled[customers[j - 1].id] = each
    rest = rest_of_day(instance, plan, whole, settled)
    yield from (Reason(c, *settled[c.id]) for c in customers if c.id in settled)
    if rest:
        yield from _reasons(rest, plan)


def _left_out(scope: Scope, plan: Plan) -> list[int]:
    names = set(plan.unserved)
    return [j for j, customer in enumerate(scope.instance.customers, 1) if customer.id in names]


def _reasons(scope: Scope, plan: Plan) -> Iterator[Reason]:
    day, is_known = day_of(scope, plan)
    has_delays = any(visit.stop.delay for route in scope.routes for visit in route.visits)
    forbidden = {}
    for j, reason, each in _explained(day, scope, plan, _left_out(scope, plan)):
        if is_known or not (each and reason.kind == WORTH_ADDING and each.adds_delay):
            yield reason
        elif not rules_out(plan, gain := _gain_of(reason.customer, each.cost * day.unit)):
            doubt = "unless --no-incentives or --tie-margin rules out the delay that this takes"
            yield reason._replace(details=f"{reason.details}, {doubt}")
        elif has_delays:
            yield reason
        else:
            forbidden[j] = gain
    if forbidden:
        day = scope.day(Terms(incentives=False))
        for j, reason, _ in _explained(day, scope, plan, list(forbidden)):
            gains = "be served" if reason.customer.required else f"gain {money(forbidden[j])}"
            details = (
                f"without a delay, {reason.details}. With one it would {gains}, "
                "which --no-incentives or --tie-margin ruled out"
            )
            # What a delay would overcome is no proof about the day.
            yield reason._replace(kind=NO_ROOM if reason.is_proof else reason.kind, details=details)


def _gain_of(customer: Customer, cost: float) -> float:
    """A promise is kept at any cost, so the bound tells nothing about it."""
    return -math.inf if customer.required else difference(customer.revenue, cost)


def _explained(
    day: Day, scope: Scope, plan: Plan, customers: list[int]
) -> Iterator[tuple[int, Reason, Insertion | None]]:
    instance = scope.instance
    # The rest of a day has shifts and depots that nobody would recognise.
    excluded = exclusions(day, customers, clock) if plan.now is None else {}
    for j, exclusion in excluded.items():
        yield j, Reason(instance.customers[j - 1], *exclusion), None
    if not (rest := [j for j in customers if j not in excluded]):
        return
    duties = list(duties_in(day, instance, scope.routes))
    room = [(may_serve(duty.problem), _capacity_left(duty)) for duty in duties]
    aboard = dict(plan.on_board)
    for each in cheapest_insertions(duties, rest):
        customer = instance.customers[each.customer - 1]
        pays = each.pays and difference(customer.revenue, each.cost * day.unit) > 0
        if pays or (customer.required and each.cost < math.inf):
            reason = Reason(customer, WORTH_ADDING, _gain(customer, each, day.unit, plan))
        elif each.cost < math.inf or not (
            each.may_pay or customer.required or each.least == math.inf
        ):
            reason = _not_worth_it(customer, each, day.unit)
        else:
            most_left = max((left for serves, left in room if serves[each.customer]), default=0.0)
            vehicle = "vehicle"
            if customer.demand and plan.now is not None:
                vehicle += " carrying its load" if customer.id in aboard else " at the depot"
            reason = Reason(customer, NO_ROOM, _obstacle(customer, each, most_left, day, vehicle))
        yield each.customer, reason, each


def _capacity_left(duty: Duty) -> float:
    problem, capacity = duty.problem, duty.problem.fleet.capacity
    return math.inf if capacity is None else capacity - problem.demand[list(duty.tour)].sum()


def _obstacle(customer: Customer, each: Insertion, most_left: float, day: Day, vehicle: str) -> str:
    """``vehicle`` says which ones could take its load."""
    if not each.has_capacity:
        left = max(round(most_left, 9), 0.0)
        return (
            f"its demand is {customer.demand:.10g}, and no {vehicle} has more than {left:.10g} left"
        )
    fleets = [problem.fleet for problem in day.types]
    has_limit = customer.demand and any(fleet.capacity is not None for fleet in fleets)
    which = f"no {vehicle}" + " with the capacity" * bool(has_limit)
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
    earns = "" if customer.required else f"earns {money(customer.revenue)}, and "
    found = f"{earns}{who} could add it for {money(cost)}"
    if rules_out(plan, _gain_of(customer, cost)):
        return f"{found}, but for the settings that this plan was made with"
    # A plan that is made again also weighs how much it changes.
    return f"{found}. A longer --time-limit {'should' if plan.now is None else 'may'} serve it"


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
