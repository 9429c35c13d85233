"""Vehicles at or on their way to an order that is cancelled. The day no longer says where it is."""

from __future__ import annotations

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..instance import Instance
from ..plan import Plan, Position, Stop
from ..text import printable
from ..timeline.route import Timeline, needed_from, routes_by_vehicle
from .van import Van

_log = logging.getLogger(__name__)


def turned_back(timeline: Timeline, van: Van, now: float) -> Van:
    """It is taken to be still at its last stop, unless that alone makes it late for the next."""
    has_a_stop = len(van.done) > 1 or van.place is not van.own.start
    guess = replace(van, free_from=now, is_heading=has_a_stop)
    stop = next((stop for stop in van.ahead if stop.id in timeline.places), None)
    if (pause := van.ahead[0].break_start) is not None and pause <= now and has_a_stop:
        guess = guess.pausing(pause)
    elif stop and timeline.has_road(van.place, place := timeline.places[stop.id]):
        fleet, due = van.own.fleet, needed_from(stop)
        km, hours = timeline.drive(van.place, place, fleet.speed_kmh)
        kwh = van.kwh - km * fleet.kwh_per_km
        # Nobody waits at its end, so only a rule of the shift makes it late for that.
        may_be_later = place is van.own.end and now + hours <= van.latest and not van.owes_a_break
        is_late = van.free_from + hours <= due < now + hours and not may_be_later
        if is_late and kwh >= fleet.reserve_kwh:
            guess = replace(van, place=place, free_from=due, kwh=kwh, is_heading=True)
    _tell(van.number, van.ahead[0].id, guess.place.id)
    return guess


def with_known_places(instance: Instance, plan: Plan, now: float) -> Plan:
    """Each position at a cancelled order moves to a place beside it on the route."""
    known = dict.fromkeys(place.id for place in (instance.end, *instance.places))
    positions = list(plan.positions)
    routes = routes_by_vehicle(plan)
    for k, position in reversed(list(enumerate(positions))):
        if (
            position.place is None
            or position.place in known
            or not (route := routes.get(position.vehicle))
            or not route.stops
        ):
            continue
        stops, done = route.stops, position.stops_done
        later = [
            p for p in positions[k + 1 :] if (p.vehicle, p.stops_done) == (position.vehicle, done)
        ]
        positions[k] = _moved(position, stops[:done], [*later, *stops[done:]], known, now)
    return replace(plan, positions=tuple(positions))


def _moved(
    position: Position,
    before: Sequence[Stop],
    after: Sequence[Stop | Position],
    known: Collection[str],
    now: float,
) -> Position:
    """No drive leads to its time and its charge any more, so they count as told."""
    position, point = replace(position, reported=True), next(iter(after), None)
    if isinstance(point, Position):
        where = {key: getattr(point, key) for key in ("place", "lat", "lon", "x", "y")}
        time = min(point.time, point.break_start or point.time)
        return replace(position, **where, time=time, kwh=point.kwh)
    # In overtime its way on is settled.
    goes_on = position.overtime or max(position.time, position.break_start or 0) < now
    if point and point.id in known and (goes_on or point.time <= now):
        return replace(position, place=point.id, time=needed_from(point), kwh=point.kwh)
    # At its start, it would count as not having left.
    names = [stop.id for stop in (*before[::-1], *after) if isinstance(stop, Stop)]
    place = next(name for name in (*names, *known) if name in known and name != before[0].id)
    if not position.out_of_service:
        _tell(position.vehicle, position.place or "", place)
    return replace(position, place=place)


def _tell(vehicle: int, cancelled: str, place: str) -> None:
    _log.warning(
        'Vehicle %d has set out for "%s", which is cancelled, so it is taken to be at "%s". Give '
        "its place and its charge in the positions.",
        *(vehicle, printable(cancelled), printable(place)),
    )
