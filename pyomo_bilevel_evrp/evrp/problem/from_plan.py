"""An earlier plan in today's numbering."""

from __future__ import annotations

from collections.abc import Sequence

from ..instance import Instance
from ..plan import Plan, Route, Stop
from .arrays import START, Problem, Tour
from .day import Day
from .schedule import Timing, earliest_schedule, remember


def tours_of(instance: Instance, plan: Plan) -> list[Tour]:
    """A plan's routes among today's places; stops that are gone or served already are dropped.

    A route whose type is gone goes to the first type.
    """
    rows = {place.id: row for row, place in enumerate((*instance.customers, *instance.stations), 1)}
    types = {each.id: number for number, each in enumerate(instance.vehicle_types)}
    end, tours = len(rows) + 1, list[Tour]()
    for route in plan.routes:
        inner: list[int] = []
        for name in (stop.id for stop in route.stops if stop.id in rows):
            if inner[-1:] != [rows[name]]:
                inner.append(
                    rows.pop(name) if rows[name] <= len(instance.customers) else rows[name]
                )
        last = end + 2 * types.get(route.vehicle_type or "", 0)
        tours.append([START if last == end else last - 1, *inner, last])
    return tours


def remember_schedules(day: Day, plan: Plan) -> None:
    """Where the best schedule of a tour may take long to find, the plan's own is one to beat."""
    for route, whole in zip(plan.routes, tours_of(day.instance, plan), strict=True):
        problem, tour = day.split(whole)
        if len(tour) == len(route.stops) and not problem.is_linear:
            charges = [max(stop.charge_kwh, 0.0) for stop in route.stops]
            timing = timing_of(problem, route.stops, tour)
            remember(problem, earliest_schedule(problem, tour, charges, timing=timing))


def stops_on(problem: Problem, tour: Tour, route: Route) -> list[Stop]:
    """The stops of ``route`` that `tours_of` has made ``tour`` of."""
    ahead, names = iter(route.stops), [problem.places[place].id for place in tour[1:-1]]
    inner = [next(stop for stop in ahead if stop.id == name) for name in names]
    return [route.stops[0], *inner, route.stops[-1]]


def timing_of(problem: Problem, stops: Sequence[Stop], tour: Tour) -> Timing:
    night = min(max(sum(each.kwh for each in stops[0].night), 0.0), max(stops[0].charge_kwh, 0.0))
    starts = [
        stop.time + problem.service_hours[place] if stop.charge_start is None else stop.charge_start
        for stop, place in zip(stops, tour, strict=True)
    ]
    for k, stop in enumerate(stops[1:-1], 1):
        if stop.break_start is not None:
            halfway = stop.time + problem.service_hours[tour[k]] / 2
            is_before = tour[k] in problem.customers and stop.break_start < halfway
            return Timing(night, starts, k, is_before)
    return Timing(night, starts)
