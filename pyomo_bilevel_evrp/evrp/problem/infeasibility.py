"""What can be seen without solving a day: whom no vehicle can serve, and why no plan exists."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from ...backends import Mask
from ..geometry import distances_km, travel_hours
from .arrays import START, Array, Problem
from .day import Day
from .preprocessing import SLACK, ResourceWindows, least_hours_through, may_serve
from .schedule import has_a_schedule

OUT_OF_REACH, OUTSIDE_THE_SHIFT, NO_ROOM = "out of reach", "outside the shift", "no room"
_MOST_NAMED = 10

#: Puts an hour of the day into words.
Clock = Callable[[float], str]


class Exclusion(NamedTuple):
    """A proof that no plan serves a customer."""

    kind: str
    details: str


def evident_cause(day: Day) -> str | None:
    """A proof in words that no plan exists, or None."""
    first, causes = day.types[0], list[str]()
    must_serve = first.required.any() and not day.may_break
    # Finding the cause takes each type's matrices, and a schedule shows that there is none.
    for problem in filterfalse(has_a_schedule, day.types):
        if problem.fleet.idle_vehicles == "paid" or (len(day.types) == 1 and must_serve):
            causes += _Reach(day, problem, _in_hours).depot_causes()
    causes += _load_causes(day) if must_serve else ()
    if must_serve and not causes:
        for j, (kind, details) in exclusions(day, np.flatnonzero(first.required).tolist()).items():
            verb = "finds" if kind == NO_ROOM else "is"
            causes.append(f'The required customer "{first.places[j].id}" {verb} {kind}: {details}.')
    if len(causes) > _MOST_NAMED:
        causes[_MOST_NAMED:] = [f"There are {len(causes) - _MOST_NAMED} more such causes."]
    return " ".join(causes) or None


def _in_hours(hour: float) -> str:
    return f"{hour:.2f} h"


def exclusions(
    day: Day, customers: Iterable[int], clock: Clock = _in_hours
) -> dict[int, Exclusion]:
    """For those of ``customers`` that no type of vehicle can serve, on any route."""
    doubtful = np.array(list(customers), int)
    for problem in day.types:
        doubtful = doubtful[~_is_a_plain_trip(problem, doubtful)]
    found: dict[int, list[Exclusion]] = {j: [] for j in doubtful.tolist()}
    for problem in day.types:
        reach = _Reach(day, problem, clock)
        found = {j: [*others, own] for j, others in found.items() if (own := reach.exclusion(j))}
    return {j: _for_all_types(day, each) for j, each in found.items()}


def _for_all_types(day: Day, each: list[Exclusion]) -> Exclusion:
    names = defaultdict(list)
    for problem, exclusion in zip(day.types, each, strict=True):
        names[exclusion].append(f'"{problem.vehicles.id}"')
    if len(names) == 1:
        return each[0]
    kinds = {exclusion.kind for exclusion in each}
    # The type that comes nearest to serving the customer names the kind.
    kind = next(kind for kind in (NO_ROOM, OUT_OF_REACH, OUTSIDE_THE_SHIFT) if kind in kinds)
    parts = (f"for {' and '.join(types)}, {own.details}" for own, types in names.items())
    return Exclusion(kind, "; ".join(parts))


def _is_a_plain_trip(problem: Problem, places: np.ndarray) -> Mask:
    """Whether the straight drives there and on to the end keep to all that `_Reach` tests."""
    fleet, service = problem.fleet, problem.service_hours[places]
    there, back = problem.legs([START], places), problem.legs(places, [problem.end])
    starts = np.maximum(problem.earliest[START] + there.hours, problem.earliest[places])
    is_plain = may_serve(problem)[places] & (starts <= problem.deadline[places])
    is_plain &= starts + service + back.hours <= problem.due[-1]
    is_plain &= there.kwh + back.kwh + fleet.reserve_kwh <= fleet.initial_kwh
    if fleet.max_hours is not None:
        is_plain &= there.hours + service + back.hours <= fleet.max_hours
    if fleet.capacity is not None:
        is_plain &= problem.demand[places] <= fleet.capacity
    return is_plain


class _Reach:
    """Where one type of vehicle can go. The shortest paths are found only if they are needed."""

    def __init__(self, day: Day, problem: Problem, clock: Clock) -> None:
        # The matrices of a copy are freed with it.
        self.problem = problem if len(day.types) == 1 else replace(problem)
        self.clock = clock

    @cached_property
    def windows(self) -> ResourceWindows:
        return ResourceWindows.of(self.problem)

    @cached_property
    def least_hours(self) -> Array:
        return least_hours_through(self.problem)

    @cached_property
    def roads(self) -> Mask | None:
        """Which drives exist, or None if all do. A `Day` has a long drive for each of the rest."""
        problem, instance = self.problem, self.problem.instance
        if instance.distance_km is None and instance.travel_hours is None:
            return None
        if problem.hours.max() <= problem.due[-1] - problem.earliest[START]:
            return None
        km = distances_km(instance)
        row = {place.id: row for row, place in enumerate(instance.places)}
        rows = [row[place.id] for place in problem.places]
        roads = ~np.isnan(km + travel_hours(instance, km))[np.ix_(rows, rows)]
        roads[:, START] = roads[problem.end] = False
        return roads

    @cached_property
    def connected(self) -> tuple[Mask, Mask]:
        """The places that roads connect with the start, and those they connect with the end."""
        if self.roads is None:
            return (np.ones(self.problem.end + 1, bool),) * 2
        return _spread(self.roads, START), _spread(self.roads.T, self.problem.end)

    def has_road(self, tail: int, head: int) -> bool:
        return self.roads is None or bool(self.roads[tail, head])

    def depot_causes(self) -> Iterator[str]:
        problem, vehicles, end = self.problem, self.problem.vehicles, self.problem.end
        fleet, leg = problem.fleet, problem.legs([START], [end])
        most = math.inf if fleet.max_hours is None else fleet.max_hours
        in_time = leg.hours[0] <= min(vehicles.latest - vehicles.earliest, most)
        if in_time and leg.kwh[0] + fleet.reserve_kwh <= fleet.initial_kwh:
            return
        which = "" if vehicles.id is None else f' of the type "{vehicles.id}"'
        depot = f'end depot "{vehicles.end.id}"'
        cannot, soonest = f"No vehicle{which} can reach the {depot}", self.windows.soonest[end]
        is_late = vehicles.latest + SLACK < soonest
        if is_late and not self.has_road(START, end):
            yield f'{cannot}: no road leads there from "{vehicles.start.id}"{self._way_round(end)}.'
        elif is_late:
            yield f"{cannot} by {vehicles.latest:g} h: the soonest is {soonest:.2f} h."
        elif most < math.inf and most + SLACK < (least := self.least_hours[end]):
            yield f"{cannot} within its max_hours of {most:g}: the drive takes {least:.2f} h."
        elif not np.isfinite(self.windows.fullest[end]):
            yield f"The {depot} is out of reach of the battery{which}."

    def exclusion(self, j: int) -> Exclusion | None:
        problem, capacity = self.problem, self.problem.fleet.capacity
        if not may_serve(problem)[j]:
            return Exclusion(NO_ROOM, "its load is not on board")
        if details := self._outside_the_shift(j):
            return Exclusion(OUTSIDE_THE_SHIFT, details)
        if details := self._by_road(j) or self._by_time(j) or self._by_battery(j):
            return Exclusion(OUT_OF_REACH, details)
        if capacity is not None and (demand := problem.demand[j]) > capacity * (1 + SLACK):
            details = f"its demand of {demand:.10g} is above the capacity of {capacity:.10g}"
            return Exclusion(NO_ROOM, details)
        return None

    def _outside_the_shift(self, j: int) -> str | None:
        problem, shift, clock = self.problem, self.problem.vehicles, self.clock
        opens, closes = clock(problem.earliest[j]), clock(problem.due[j])
        window = f"its time, {opens}," if opens == closes else f"its window, {opens} to {closes},"
        if problem.earliest[j] > shift.latest + SLACK:
            return f"{window} is after the shift ends at {clock(shift.latest)}"
        if problem.deadline[j] + SLACK < shift.earliest:
            return f"{window} is before the shift starts at {clock(shift.earliest)}{self._late(j)}"
        return None

    def _late(self, j: int) -> str:
        is_for_sale = self.problem.deadline[j] > self.problem.due[j]
        return ", even with the longest delay" if is_for_sale else ""

    def _way_round(self, j: int) -> str:
        return ", and no way round is quick enough" if self.connected[0][j] else ""

    def _by_road(self, j: int) -> str | None:
        there, back = self.connected
        if not there[j]:
            return "no road leads there"
        return None if back[j] else "no road leads from there to the end depot"

    def _by_time(self, j: int) -> str | None:
        problem, clock, most = self.problem, self.clock, self.problem.fleet.max_hours
        soonest, last = self.windows.soonest[j], self.windows.last[j]
        if soonest > min(problem.deadline[j], last) + SLACK:
            if soonest > problem.due[-1] and not self.has_road(START, j):
                return f"no road leads straight there{self._way_round(j)}"
            if soonest > problem.deadline[j] + SLACK:
                must = f"service must start by {clock(problem.deadline[j])}{self._late(j)}"
                return f"{must}, and no vehicle can be there before {clock(soonest)}"
            if not self.has_road(j, problem.end):
                return f"no road leads straight on to the end depot{self._way_round(j)}"
            over = f"service is over at {clock(soonest + problem.service_hours[j])} at the soonest"
            return (
                f"{over}, and then no vehicle gets to the end depot in time, "
                f"by {clock(problem.due[-1])}"
            )
        if most is not None and self.least_hours[j] > most + SLACK:
            return f"the trip takes at least {self.least_hours[j]:.2f} h, and max_hours is {most:g}"
        return None

    def _by_battery(self, j: int) -> str | None:
        fullest, needed = self.windows.fullest[j], self.windows.reserve[j]
        if not np.isfinite(fullest):
            low = "below its reserve" if self.problem.fleet.reserve_kwh else "empty"
            return f"the battery is {low} before a vehicle gets there"
        if fullest + SLACK < needed:
            figures = f"that takes {needed:,.1f} kWh, and at most {max(fullest, 0):,.1f} are left"
            return f"from there the battery lasts to no charger or depot: {figures}"
        return None


def _spread(roads: Mask, origin: int) -> Mask:
    reached = newest = np.arange(len(roads)) == origin
    while (newest := roads[newest].any(axis=0) & ~reached).any():
        reached = reached | newest
    return reached


def _load_causes(day: Day) -> Iterator[str]:
    problem, fleets = day.types[0], [each.fleet for each in day.types]
    demand = problem.demand[problem.required].sum()
    room = sum(math.inf if f.capacity is None else f.vehicles * f.capacity for f in fleets)
    if demand > room * (1 + SLACK):
        heaviest = int(np.argmax(problem.demand * problem.required))
        capacity = " + ".join(f"{fleet.vehicles} × {fleet.capacity:g}" for fleet in fleets)
        yield (
            f"The required customers have a demand of {demand:g}, more than the fleet's capacity "
            f'of {capacity}; "{problem.places[heaviest].id}" has the most.'
        )
