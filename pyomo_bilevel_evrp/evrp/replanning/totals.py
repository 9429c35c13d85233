"""A plan for the whole day, with its costs, from the vehicles' whole routes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

from ..news import owed
from ..plan import OPTIMAL_GAP, Costs, Plan, Route, relative_gap
from ..problem.to_plan import tidy_money
from ..timeline.route import Timeline
from .agreements import Answers, as_answered
from .van import Van


def plan_of_vans(timeline: Timeline, vans: Sequence[Van], answers: Answers, now: float) -> Plan:
    """Each has its whole day in ``done``."""
    routes, parts = [], defaultdict[str, list[float]](list)
    for van in filter(_has_a_route, vans):
        routes.append(Route(stops=van.done, vehicle=van.number, vehicle_type=van.own.id))
        for part, amount in _spending(timeline, van):
            parts[part].append(amount)
    plan = Plan(
        instance=timeline.instance.name,
        status="feasible",
        costs=Costs(**{f.name: tidy_money(math.fsum(parts[f.name])) for f in fields(Costs)}),
        routes=tuple(routes),
        now=now,
        positions=tuple(position for van in vans for position in van.positions),
    )
    return with_answers(timeline, plan, answers)


def with_answers(timeline: Timeline, plan: Plan, answers: Answers) -> Plan:
    """With the payments that are owed, the cost, and who is left out."""
    if plan.costs is None:
        return plan
    routes = [
        replace(route, stops=tuple(as_answered(stop, answers) for stop in route.stops))
        for route in plan.routes
    ]
    stops = {stop.id: stop for route in routes for stop in route.stops}
    payments = [stop.payment or 0.0 for name, stop in stops.items() if name not in answers]
    payments += map(owed, answers.values())
    costs = replace(plan.costs, incentives=tidy_money(math.fsum(payments)))
    unserved = [customer for customer in timeline.instance.customers if customer.id not in stops]
    accepted = {name for name, answer in answers.items() if answer.delay}
    amounts = list(vars(costs).values())
    return replace(
        plan,
        cost=tidy_money(math.fsum(amounts), max(map(abs, amounts))),
        costs=costs,
        routes=tuple(routes),
        unserved=tuple(customer.id for customer in unserved),
        answers=tuple(answers.values()),
        broken=tuple(c.id for c in unserved if c.required or c.id in accepted),
    )


def with_bound_of(rest: Plan, plan: Plan) -> Plan:
    """The past and the answers cost the same in every plan, so the rest's gap is the day's."""
    plan = replace(plan, method=rest.method, status="feasible", bound=None)
    if rest.cost is None or rest.bound is None or plan.cost is None or plan.costs is None:
        return plan
    bound = plan.cost - max(rest.cost - rest.bound, 0.0)
    is_met = relative_gap(plan.cost, bound, plan.costs.vehicles) <= OPTIMAL_GAP
    return replace(plan, bound=bound, status=rest.status if is_met else "feasible")


def _stays(van: Van) -> bool:
    """A free vehicle that never leaves its start."""
    is_at_its_start = all(position.place == van.own.start.id for position in van.positions)
    return van.own.fleet.idle_vehicles == "free" and len(van.done) == 1 and is_at_its_start


def _has_a_route(van: Van) -> bool:
    has_charged = van.done[0].charge_kwh or any(position.sessions for position in van.positions)
    return bool(has_charged) or not _stays(van)


def _spending(timeline: Timeline, van: Van) -> Iterator[tuple[str, float]]:
    fleet, per_hour = van.own.fleet, timeline.instance.value_of_time
    yield "vehicles", 0.0 if _stays(van) else fleet.vehicle_cost
    for visit in timeline.visits(van.number, van.own, van.done, van.positions):
        yield "distance", fleet.cost_per_km * visit.km
        yield "travel_time", per_hour * visit.driving_hours
        yield "electricity", visit.electricity_cost
        if visit.session:
            yield "charging_time", per_hour * (visit.session.ends - visit.session.begins)
        if visit.customer:
            yield "revenue", -visit.customer.revenue
