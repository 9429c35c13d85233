"""Tours without any method: what is left of the earlier ones, and promises where they fit in."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice

from ...backends import Deadline
from ..problem.arrays import START, Problem, Tour
from ..problem.day import Day
from ..problem.preprocessing import may_serve
from ..problem.schedule import good_schedule
from ..problem.schedule.driving import cannot_carry
from ..problem.schedule.program import soonest_times
from ..problem.tolerances import LENIENCY

#: A promise is worth being this late for.
_GRACE_SECONDS = 0.5
#: For each customer, how many of the tours that are in time are scheduled.
_MOST_TRIALS = 3

#: A type, and the places between its start and its end.
_Duty = tuple[Problem, list[int]]


def makeshift(day: Day, start: Sequence[Tour]) -> list[Tour]:
    duties = [(problem, _drivable(problem, tour[1:-1])) for problem, tour in map(day.split, start)]
    used = Counter(problem for problem, _ in duties)
    duties += [(each, []) for each in day.types for _ in range(each.fleet.vehicles - used[each])]
    grace, deadlines = Deadline().within(_GRACE_SECONDS), day.types[0].deadline
    for j in sorted(day.left_out(inner for _, inner in duties), key=deadlines.__getitem__):
        # Optional customers give way if they have to.
        for is_lean in () if grace.expired else (False, True):
            trials = islice(_insertions(duties, j, is_lean), _MOST_TRIALS)
            if found := next(((k, duty) for k, duty in trials if _can_drive(*duty)), None):
                duties[found[0]] = found[1]
                break
    return [problem.in_day(_tour(problem, inner)) for problem, inner in duties if inner]


def _drivable(problem: Problem, inner: Sequence[int]) -> list[int]:
    """The stops that are still in time, the required ones first, less any that cannot be driven."""
    if _can_drive(problem, inner):
        return list(inner)
    kept: list[int] = []

    def places(positions: list[int]) -> list[int]:
        return [inner[k] for k in sorted(positions)]

    stations_first = [(j in problem.customers, not problem.required[j]) for j in inner]
    for k in sorted(range(len(inner)), key=stations_first.__getitem__):
        if _is_in_time(problem, places([*kept, k])):
            kept.append(k)
    while kept and not _can_drive(problem, places(kept)):
        kept.pop()
    return places(kept)


def _insertions(duties: list[_Duty], j: int, is_lean: bool) -> Iterator[tuple[int, _Duty]]:
    """Each of ``duties`` with customer j at each place that is in time, the shortest way first."""
    found: list[tuple[float, int, list[int]]] = []
    for k, (problem, inner) in enumerate(duties):
        lean = [i for i in inner if problem.required[i] or i in problem.stations]
        if not may_serve(problem)[j] or (is_lean and lean == inner):
            continue
        inner = lean if is_lean else inner
        tails, heads = [START, *inner], [*inner, problem.end]
        detours = problem.legs(tails, [j]).km + problem.legs([j], heads).km
        detours -= problem.legs(tails, heads).km
        found += ((km, k, [*inner[:at], j, *inner[at:]]) for at, km in enumerate(detours.tolist()))
    longer = ((k, (duties[k][0], inner)) for _, k, inner in sorted(found))
    return ((k, duty) for k, duty in longer if _is_in_time(*duty))


def _tour(problem: Problem, inner: Iterable[int]) -> list[int]:
    """Two stops in a row at one station would be one session, broken."""
    return [START, *(place for place, _ in groupby(inner)), problem.end]


def _is_in_time(problem: Problem, inner: Iterable[int]) -> bool:
    tour = _tour(problem, inner)
    lateness = soonest_times(problem, tour) - problem.deadline[tour]
    return bool(lateness.max() <= LENIENCY) and not cannot_carry(problem, tour, LENIENCY)


def _can_drive(problem: Problem, inner: Iterable[int]) -> bool:
    tour = _tour(problem, inner)
    return any(good_schedule(problem, tour, leniency) for leniency in (0.0, LENIENCY))
