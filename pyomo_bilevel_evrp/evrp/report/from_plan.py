"""Reads each vehicle's itinerary from a plan, and refuses one that is for another day."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..errors import InputError
from ..instance import Instance
from ..plan import Plan, Position, Route
from ..text import printable
from ..timeline.route import Timeline, at_its_start, routes_by_vehicle
from ..timeline.visit import Visit
from ..vehicles import Vehicles, vehicles_by_type
from .itinerary import Itinerary


def itineraries(instance: Instance, plan: Plan) -> list[Itinerary]:
    """In the order of the vehicles' numbers."""
    timeline = Timeline(instance)
    names = [stop.id for route in plan.routes for stop in route.stops]
    names += [*plan.unserved, *(each.place for each in plan.positions if each.place is not None)]
    for name in names:
        if name not in timeline.places:
            raise _for_another_day(f'"{printable(name)}"')
    routes = routes_by_vehicle(plan)
    carriers, types, found = dict(plan.on_board), vehicles_by_type(instance), []
    aboard = [customer for customer in instance.customers if customer.id in carriers]
    for vehicle in {*routes, *(position.vehicle for position in plan.positions)}:
        own = _type_of(routes.get(vehicle, Route(stops=())), vehicle, types)
        if vehicle in routes:
            visits = timeline.visits(vehicle, own, routes[vehicle].stops, plan.positions)
        else:
            visits = _without_a_route(timeline, vehicle, own, plan.positions)
        if left := tuple(customer for customer in aboard if carriers[customer.id] == vehicle):
            load = sum(customer.demand for customer in left)
            visits = [replace(visit, on_board=visit.on_board + load) for visit in visits]
        found.append(Itinerary(vehicle, own, tuple(visits), plan.now, left))
    return sorted(found, key=lambda itinerary: itinerary.vehicle)


def _without_a_route(
    timeline: Timeline, vehicle: int, own: Vehicles, positions: Sequence[Position]
) -> list[Visit]:
    """Where a vehicle that has not set out was last reported. No drive there is billed."""
    last = timeline.visits(vehicle, own, [at_its_start(own)], positions)[-1]
    return [replace(last, km=0.0, driving_hours=0.0, arrives=last.stop.time)]


def _for_another_day(stranger: str) -> InputError:
    return InputError(f"The plan is for another day: {stranger} is not in this one.")


def _type_of(route: Route, vehicle: int, types: tuple[Vehicles, ...]) -> Vehicles:
    name = route.vehicle_type
    for own in types:
        if (len(types) == 1 or vehicle in own.numbers) if name is None else own.id == name:
            return own
    stranger = f"vehicle {vehicle}" if name is None else f'the type "{printable(name)}"'
    raise _for_another_day(stranger)
