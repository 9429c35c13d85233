"""Joins what a vehicle has done to its route for the rest of the day."""

from __future__ import annotations

import math
from dataclasses import replace

from ..plan import Position, Route, Session, Stop
from ..timeline.route import Timeline, needed_from
from ..timeline.visit import NOISE_KWH
from .van import Van

#: In hours, kWh or money: a stop that differs by less is the same.
_SAME = 1e-8


def joined(timeline: Timeline, van: Van, rest: Route | None) -> Van:
    """With all of its day in ``done`` and ``positions``. Without ``rest``, it drives no further."""
    if rest is None:
        return van
    start, *stops = rest.stops
    if not van.has_left:
        van = _setting_out(timeline, van, start, stops[0])
        return replace(van, done=(*van.done, *stops))
    if van.may_charge:
        stops.insert(0, replace(start, id=van.place.id, departure=None))
    # Only the stop for a break where the vehicle stands is no place of the day.
    k = next((k for k, stop in enumerate(stops) if stop.id not in timeline.places), None)
    if k is not None and (hour := stops.pop(k).break_start) is not None:
        if k:
            stops[k - 1] = replace(stops[k - 1], break_start=hour)
        else:
            van = van.pausing(hour)
    if van.is_heading or stops[0].id == van.done[-1].id:
        van = van.marked()
    if _has_only_waited_at(van, stops[0]):
        pause = van.positions[-1].break_start
        stops[0] = stops[0] if pause is None else replace(stops[0], break_start=pause)
        van = replace(van, positions=van.positions[:-1])
    if van.may_charge and stops[1].id == stops[0].id:
        van = replace(van, done=(*van.done, stops.pop(0)))
        van = van.marked(time=needed_from(stops[0]), kwh=stops[0].kwh)
    return replace(van, done=(*van.done, *stops))


def _has_only_waited_at(van: Van, stop: Stop) -> bool:
    """Then the stop tells all that its position would."""
    if not (last := van.position) or last.reported or last.overtime or last.place != stop.id:
        return False
    is_at_its_end = stop.id == van.own.end.id
    return stop.id != van.done[-1].id and not (is_at_its_end and last.break_start is not None)


def unless_unchanged(
    timeline: Timeline, van: Van, earlier: Route | None, positions: tuple[Position, ...], now: float
) -> Van:
    """A route that differs only in rounding, or in when a vehicle does nothing, is kept."""
    if earlier is None or (len(earlier.stops), len(positions)) != (
        len(van.done),
        len(van.positions),
    ):
        return van
    stops = list(van.done)
    if len(stops) == 2 and not van.has_left and earlier.stops[1].time < now:
        stops[1] = replace(stops[1], time=earlier.stops[1].time)
    if not all([*map(_is_same, stops, earlier.stops), *map(_is_same, van.positions, positions)]):
        return van
    # The night may be cut into other sessions, which is no change if the bill is the same.
    kept = replace(van, done=earlier.stops, positions=positions)
    new, old = (
        sum(
            v.electricity_cost
            for v in timeline.visits(each.number, each.own, each.done, each.positions)
        )
        for each in (van, kept)
    )
    return kept if math.isclose(new, old, rel_tol=_SAME, abs_tol=_SAME) else van


def _is_same(point: Stop | Position, other: Stop | Position) -> bool:
    def close(a: object, b: object) -> bool:
        if isinstance(a, float) and isinstance(b, float):
            return math.isclose(a, b, rel_tol=0, abs_tol=_SAME)
        if isinstance(a, tuple) and isinstance(b, tuple):
            return len(a) == len(b) and all(map(close, a, b))
        return a == b

    keys = vars(point).keys() - {"departure", "night", "sessions"}
    return all(close(getattr(point, key), getattr(other, key)) for key in keys)


def _setting_out(timeline: Timeline, van: Van, start: Stop, first: Stop) -> Van:
    """``start`` has what it charges from now on, and ``first`` is the stop after that."""
    own, by_day = van.own, start.charge_kwh - sum(each.kwh for each in start.night)
    here = replace(start, id=own.start.id)
    leaves = timeline.visits(van.number, own, [here, first])[0].leaves
    leaves = min(leaves, needed_from(first))
    if position := van.position:
        session = [Session(start=start.time, kwh=by_day)] if by_day > NOISE_KWH else []
        return van.marked(sessions=(*position.sessions, *start.night, *session), departure=leaves)
    (done,) = van.done
    has_hours = own.fleet.driver_break is not None or own.fleet.max_hours is not None
    done = replace(
        done,
        time=start.time if by_day > NOISE_KWH else done.time,
        charge_kwh=done.charge_kwh + start.charge_kwh,
        night=(*done.night, *start.night),
        departure=leaves if has_hours or van.free_from > own.earliest else None,
    )
    return replace(van, done=(done,))
