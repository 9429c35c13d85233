"""The best valid set of schedules among a method's tours, an earlier plan, and staying at home."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...backends import Deadline
from .arrays import START, Problem, Tour
from .day import Day
from .preprocessing import may_serve
from .relaxation.best_tour import best_tour
from .schedule import Schedule, good_schedule, schedule_cost
from .tolerances import COST, LENIENCY, SCHEDULE_SLACK

#: How many unserved customers are tried on a vehicle of their own, and stations on a way home.
_MOST_TRIALS = 3
#: How long a way home through any stations is looked for.
_PATIENCE_SECONDS = 10.0


def best_schedules(
    day: Day, tours: Sequence[Tour] | None, earlier: Sequence[Tour]
) -> list[Schedule] | None:
    """The best of a method's tours, an earlier plan, and serving nobody; None if none is valid."""
    candidates = [
        None if tours is None else _schedules(day, tours),
        _schedules(day, earlier, LENIENCY) if earlier else None,
    ]
    # Ways home through stations take time to find, so here they are a last resort.
    paid = (problem for problem in day.types if problem.fleet.idle_vehicles == "paid")
    has_none = all(schedules is None for schedules in candidates)
    if has_none or all(good_schedule(problem, (START, problem.end)) for problem in paid):
        candidates.append(_schedules(day, []))
    valid = [schedules for schedules in candidates if schedules is not None]
    if not valid:
        return None
    best = min(valid, key=lambda each: (len(left_out_by(day, each)), total_cost(day, each)))
    # A method that has overlooked so plain a gain has lost its bound as well.
    for problem in day.types if tours is not None else ():
        best = _with_a_spare_vehicle(problem, best)
    return best


def total_cost(day: Day, schedules: Sequence[Schedule]) -> float:
    return math.fsum(schedule_cost(day.types[each.type], each) for each in schedules)


def left_out_by(day: Day, schedules: Sequence[Schedule]) -> set[int]:
    """A customer has the same number for every type."""
    return day.left_out(each.tour for each in schedules)


def tours_in(day: Day, schedules: Sequence[Schedule]) -> list[Tour]:
    return [day.types[each.type].in_day(each.tour) for each in schedules]


def _schedules(day: Day, tours: Sequence[Tour], leniency: float = 0.0) -> list[Schedule] | None:
    """Those ``tours`` that can be driven, and idle vehicles, if they make a valid plan."""
    own: dict[Problem, list[Tour]] = {problem: [] for problem in day.types}
    for problem, tour in map(day.split, tours):
        is_paid = problem.fleet.idle_vehicles == "paid"
        if any(is_paid or place in day.customers for place in tour[1:-1]):
            own[problem].append(tour)
    if len(day.left_out(tours)) > day.may_break:
        return None
    found = []
    for problem in day.types:
        if (schedules := _of_one_type(problem, own[problem], leniency)) is None:
            return None
        found += schedules
    return found if len(left_out_by(day, found)) <= day.may_break else None


def _of_one_type(problem: Problem, tours: list[Tour], leniency: float) -> list[Schedule] | None:
    fleet = problem.fleet

    def scheduled(tour: Tour) -> Schedule | None:
        if good_schedule(problem, tour) is None and leniency:
            return good_schedule(problem, tour, leniency)
        return _without_needless_stops(problem, tour)

    driven = [schedule for tour in tours if (schedule := scheduled(tour))]
    if len(driven) > fleet.vehicles:
        driven.sort(key=lambda schedule: schedule_cost(problem, schedule))
        del driven[fleet.vehicles :]
    if fleet.idle_vehicles == "paid" and len(driven) < fleet.vehicles:
        if (idle := scheduled((START, problem.end)) or _by_way_of_stations(problem)) is None:
            return None
        driven += [idle] * (fleet.vehicles - len(driven))
    return driven


def _by_way_of_stations(problem: Problem) -> Schedule | None:
    """To the end without customers, for a vehicle that has to charge or pause on the way."""
    if not problem.stations:
        return None
    stations, fleet = np.array(problem.stations), problem.fleet
    there, on = problem.legs([START], stations), problem.legs(stations, [problem.end])
    fullest = fleet.battery_kwh if problem.can_charge[START] else fleet.initial_kwh
    is_near = np.maximum(there.kwh - fullest, on.kwh - fleet.battery_kwh) <= -fleet.reserve_kwh
    for station in stations[is_near][(there.km + on.km)[is_near].argsort()][:_MOST_TRIALS].tolist():
        if schedule := good_schedule(problem, (START, station, problem.end)):
            return schedule
    best = best_tour(problem, (), Deadline().within(_PATIENCE_SECONDS))
    return good_schedule(problem, best.tour) if best.cost < math.inf else None


def _with_a_spare_vehicle(problem: Problem, schedules: list[Schedule]) -> list[Schedule]:
    """The same plan, or a better one in which an idle vehicle serves one more customer."""
    own = [schedule for schedule in schedules if schedule.type == problem.type]
    idle = [schedule for schedule in own if len(schedule.tour) == 2]
    if len(own) - len(idle) == problem.fleet.vehicles:
        return schedules
    saved = schedule_cost(problem, idle[0]) if idle else 0.0
    places = np.arange(problem.end + 1)
    drives = problem.legs([START], places).cost + problem.legs(places, [problem.end]).cost
    gains = saved + problem.revenue - drives - problem.fleet.vehicle_cost
    gains[[place for schedule in schedules for place in schedule.tour]] = 0
    gains[~may_serve(problem)] = 0
    hopeful = [j for j in np.argsort(-gains).tolist() if j in problem.customers and gains[j] > 0]
    for j in hopeful[:_MOST_TRIALS]:
        alone = good_schedule(problem, (START, j, problem.end))
        if alone and schedule_cost(problem, alone) < saved - COST:
            rest = list(schedules)
            if idle:
                rest.remove(idle[0])
            return [*rest, alone]
    return schedules


def _without_needless_stops(problem: Problem, tour: Tour) -> Schedule | None:
    """A station that sells nothing stays only where it is a short cut, or serves for the break."""
    schedule = good_schedule(problem, tour)
    for k in reversed(range(1, len(tour) - 1)):
        if schedule and tour[k] in problem.stations and schedule.charges[k] < SCHEDULE_SLACK:
            rest = schedule.tour[:k] + schedule.tour[k + 1 :]
            # Two stops in a row at one station would be one session, broken.
            shorter = None if rest[k - 1] == rest[k] else good_schedule(problem, rest)
            most = schedule_cost(problem, schedule) + COST
            if shorter and schedule_cost(problem, shorter) <= most:
                schedule = shorter
    return schedule
