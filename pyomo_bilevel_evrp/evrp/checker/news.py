"""What a plan says of answers, broken promises, positions and loads on board."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterator, Sequence

from ..instance import Instance
from ..plan import Plan
from .roads import Roads
from .tolerance import exceeds
from .vehicles import Kind


def promise_faults(day: Instance, plan: Plan, visits: Counter[str]) -> Iterator[str]:
    customers = {customer.id for customer in day.customers}
    for name, times in Counter(answer.id for answer in plan.answers).items():
        if name not in customers:
            yield f'There is an answer of "{name}", who is not a customer of this instance.'
        elif times > 1:
            yield f'"{name}" has {times} answers.'
    accepted = {answer.id for answer in plan.answers if answer.delay}
    may_break, listed = bool(plan.answers) or plan.now is not None, Counter(plan.broken)
    for customer in day.customers:
        if visits[name := customer.id] or not (customer.required or name in accepted):
            continue
        promise = f'"{name}" ' + ("is required" if customer.required else "has accepted an offer")
        if not may_break:
            yield f"{promise}, but is not served."
        elif not listed[name]:
            yield f"{promise}, but is neither served nor named in broken."
        listed[name] -= 1
    for name in +listed:
        yield f'"{name}" does not belong in broken, or stands there twice.'


def position_faults(plan: Plan, roads: Roads, kinds: Sequence[Kind]) -> Iterator[str]:
    """Those that keep a route from being followed."""
    if plan.now is None:
        if plan.positions:
            yield 'Only a plan with "now" has positions.'
        return
    vehicles = {route.vehicle for route in plan.routes}
    if None in vehicles:
        yield 'In a plan with "now", every route must give the number of its vehicle.'
    for position in plan.positions:
        name = f"A position of vehicle {position.vehicle}"
        kind = next((kind for kind in kinds if position.vehicle in kind.numbers), None)
        if kind is None:
            yield f"{name} is given, but the fleet has only {kinds[-1].numbers[-1]}."
        elif fault := roads.spot_fault(position):
            yield f"{name} {fault}."
        elif position.vehicle not in vehicles:
            is_parked = position.out_of_service or position.place == kind.start
            if not is_parked or position.stops_done > 1 or position.sessions:
                yield f"{name} shows that it has left or charged, but it has no route."
            elif exceeds(0, position.kwh) or exceeds(position.kwh, kind.fleet.battery_kwh):
                yield f"{name} has {position.kwh:.9g} kWh, which its battery cannot hold."


def load_faults(day: Instance, plan: Plan, have_left: Container[int | None]) -> Iterator[str]:
    if plan.on_board and plan.now is None:
        yield 'Only a plan with "now" has loads on_board.'
        return
    loads = {customer.id for customer in day.customers if customer.demand} & {*plan.unserved}
    for name, vehicle in plan.on_board:
        if name not in loads:
            yield f'"{name}" is no unserved order with a demand, or stands twice in on_board.'
        elif vehicle not in have_left:
            yield f'The load of "{name}" is on board of vehicle {vehicle}, which has not left.'
        loads.discard(name)
