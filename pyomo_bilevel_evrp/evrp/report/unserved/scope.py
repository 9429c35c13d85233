"""What is still open in a plan: the day less its past, with each answer as a fact."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ...instance import Customer, Instance
from ...plan import Plan, Route, Session, Stop
from ...problem.day import Day, Terms
from ...problem.infeasibility import Exclusion
from ...problem.tolerances import LENIENCY
from ...replanning.agreements import Answers, as_agreed
from ...replanning.past import vans_at
from ...replanning.rest import Rest, carriers_of
from ...replanning.van import Van
from ...text import clock
from ..from_plan import itineraries
from ..itinerary import Itinerary

TOO_LATE, NO_VEHICLE = "too late", "without a vehicle"


class Scope(NamedTuple):
    """A day to which customers can be added, and the routes that it has."""

    instance: Instance
    routes: Sequence[Itinerary]
    day: Callable[[Terms], Day]


def whole_day(instance: Instance, plan: Plan) -> Scope:
    if answers := {answer.id: answer for answer in plan.answers}:
        agreed = tuple(as_agreed(customer, answers) for customer in instance.customers)
        instance = replace(instance, customers=agreed)
        routes = [replace(route, stops=_settled(route.stops, answers)) for route in plan.routes]
        plan = replace(plan, routes=tuple(routes))
    return Scope(instance, itineraries(instance, plan), partial(_day, instance))


def rest_of_day(
    instance: Instance, plan: Plan, whole: Scope, settled: dict[str, Exclusion]
) -> Scope | None:
    """Adds to ``settled`` those whom the hour or the loads rule out. None if that is all."""
    assert plan.now is not None
    answers = {answer.id: answer for answer in plan.answers}
    vans = vans_at(instance, plan, plan.now, answers, ())
    working = [
        van for van in vans if not van.is_finished and van.free_from <= van.latest + LENIENCY
    ]
    carriers, left_out = carriers_of(instance, plan, vans), set(plan.unserved)
    routes = {route.vehicle: route for route in whole.routes}
    for customer in whole.instance.customers:
        if customer.id in left_out and customer.id not in settled:
            carrier = routes.get(carriers.get(customer.id, 0))
            settled.update(_ruled_out(customer, carrier, working, plan.now))
    if left_out <= settled.keys():
        return None
    gone = {*settled, *(stop.id for van in vans for stop in van.done)}
    rest = Rest(
        instance, working, [c for c in whole.instance.customers if c.id not in gone], carriers
    )
    ahead = tuple(
        Route(
            stops=(_start(van, name, routes[van.number]), *_settled(van.ahead, answers)),
            vehicle=van.number,
            vehicle_type=name,
        )
        for name, group in rest.groups.items()
        for van in group
        if van.ahead
    )
    found = itineraries(rest.instance, Plan(instance="", status="feasible", routes=ahead))
    return Scope(rest.instance, found, rest.day)


def _day(instance: Instance, terms: Terms) -> Day:
    return Day.of(instance, *terms)


def _settled(stops: Sequence[Stop], answers: Answers) -> tuple[Stop, ...]:
    """What is owed for an answer is no cost of any route."""
    return tuple(replace(s, rate=0, delay=0, payment=0) if s.id in answers else s for s in stops)


def _ruled_out(
    customer: Customer, carrier: Itinerary | None, working: Sequence[Van], now: float
) -> Iterator[tuple[str, Exclusion]]:
    name, last = customer.id, customer.due + customer.max_delay
    if carrier and carrier.state:
        yield name, Exclusion(NO_VEHICLE, f"its vehicle is {carrier.state}")
    elif last < now - LENIENCY:
        late = ", even with the longest delay" * (customer.max_delay > 0)
        details = f"service had to start by {clock(last)}{late}, which had passed at {clock(now)}"
        yield name, Exclusion(TOO_LATE, details)
    elif carrier and all(van.number != carrier.vehicle for van in working):
        yield name, Exclusion(NO_VEHICLE, "its vehicle's day is over")
    elif not working:
        yield name, Exclusion(NO_VEHICLE, "no vehicle is still at work")
    elif customer.demand and not carrier and all(van.has_left for van in working):
        yield name, Exclusion(NO_VEHICLE, "its load needs a vehicle that has not left")


def _start(van: Van, name: str, route: Itinerary) -> Stop:
    """With what the vehicle has yet to charge before it leaves."""
    sessions = route.at_home[-1].sessions if van.may_charge else ()
    night = tuple(
        Session(start=max(s.begins, van.free_from), kwh=s.level + s.kwh - max(s.level, van.kwh))
        for s in sessions
        if s.is_night and s.ends > van.free_from
    )
    by_day = [s for s in sessions if not s.is_night]
    time = max(van.free_from, van.own.earliest, *(s.begins for s in by_day))
    kwh = sum(each.kwh for each in night) + sum(each.kwh for each in by_day)
    return Stop(id=name, time=time, kwh=van.kwh, charge_kwh=kwh, night=night)
