"""The break of a driver who is under way."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

from ..plan import Position, Stop
from ..problem.tolerances import LENIENCY
from ..timeline.route import Timeline
from .van import Van

_Point = TypeVar("_Point", Stop, Position)


def with_a_break_in_reach(timeline: Timeline, van: Van) -> Van:
    """A driver who would reach the next stop too late for the break takes it on the spot."""
    rule = van.own.fleet.driver_break
    if rule is None or van.is_finished or not (van.has_left and van.owes_a_break):
        return van
    if van.free_from > rule.latest + LENIENCY:
        since = van.position.time if van.position else rule.latest
        return van.pausing(min(max(since, rule.earliest), rule.latest))
    onward = (timeline.places[stop.id] for stop in van.ahead if stop.id in timeline.places)
    place = next(onward, van.own.end)
    hours = timeline.drive(van.place, place, van.own.fleet.speed_kmh)[1] * (place != van.place)
    if van.pause_at is None and van.free_from + hours > rule.latest + LENIENCY:
        return replace(van, pause_at=max(van.free_from, rule.earliest))
    return van


def without_a_break_after(hour: float, point: _Point) -> _Point:
    is_ahead = point.break_start is not None and point.break_start > hour
    return replace(point, break_start=None) if is_ahead else point
