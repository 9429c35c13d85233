"""Resource windows and arc elimination: what time, battery and capacity allow on any route.

Nothing here relies on the triangle inequality.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...backends import Mask
from ..fleet import DriverBreak
from .arrays import START, Array, Problem
from .tolerances import BOUND_OVERLOAD, BOUND_SLACK

#: Keeps rounding from ruling out what is just possible, in hours or kWh.
SLACK = BOUND_SLACK


@dataclass(frozen=True)
class ResourceWindows:
    """The times and charges that are possible at each place, from shortest paths."""

    #: The first and the last time at which service can start.
    soonest: Array
    last: Array
    #: The most charge with which a vehicle can leave, and the least with which it may arrive.
    fullest: Array
    reserve: Array

    @classmethod
    def of(cls, problem: Problem) -> ResourceWindows:
        fullest = _fullest(problem)
        return cls(_soonest(problem), _last(problem), fullest, _reserve(problem, fullest))


def least_hours_through(problem: Problem) -> Array:
    """Of driving and service, on any route that passes each place."""
    durations = problem.durations()
    durations[:, START] = durations[problem.end] = np.inf

    def shortest(origin: int, steps: Array) -> Array:
        labels = np.where(np.arange(len(steps)) == origin, 0.0, np.inf)
        return _dijkstra(labels, lambda place, hours: hours + steps[place])

    return shortest(START, durations) + shortest(problem.end, durations.T)


def may_serve(problem: Problem) -> Mask:
    return np.ones(problem.end + 1, bool) if problem.serves is None else problem.serves


def pairs_served(types: Sequence[Problem]) -> int:
    """Of customers, counted for each type that may serve both."""
    return sum(int(may_serve(problem)[problem.customers].sum()) ** 2 for problem in types)


def excused_from(problem: Problem) -> float:
    """A vehicle that leaves its start no sooner needs no break."""
    rule = problem.fleet.driver_break
    return -math.inf if rule is None else math.inf if problem.on_duty else rule.earliest


def binding_break(problem: Problem) -> DriverBreak | None:
    """The type's break, unless its shift is such that no route needs one."""
    rule = problem.fleet.driver_break
    if rule and problem.earliest[START] < excused_from(problem) and problem.due[-1] > rule.latest:
        return rule
    return None


def usable_successions(problem: Problem, windows: ResourceWindows) -> Mask:
    """Which customer or depot may follow which, straight or by way of stations."""
    usable = windows.soonest <= windows.last + SLACK
    usable &= windows.reserve <= windows.fullest + SLACK
    usable[problem.stations] = False
    arcs = np.outer(usable, usable)
    arcs &= (windows.soonest + problem.service_hours)[:, None] <= windows.last + SLACK
    return _eliminate(problem, arcs)


def usable_arcs(problem: Problem) -> Mask:
    """The straight drives that a route of the bound may use, with the stations as places."""
    opens = np.maximum(problem.earliest, problem.earliest[START])
    arcs = opens[:, None] + problem.durations() <= problem.deadline + BOUND_SLACK
    arcs &= problem.kwh <= problem.fleet.battery_kwh + BOUND_SLACK
    return _eliminate(problem, arcs)


def contract_stations(problem: Problem, arcs: Mask) -> Mask:
    """Which customer or depot can follow which along ``arcs``, by way of any stations."""
    arcs = arcs.copy()
    for station in problem.stations:
        arcs |= arcs[:, [station]] & arcs[station]
    arcs[problem.stations] = arcs[:, problem.stations] = False
    np.fill_diagonal(arcs, False)
    return arcs


def _eliminate(problem: Problem, arcs: Mask) -> Mask:
    """Take out of ``arcs`` what no route drives at any time and with any charge."""
    fleet = problem.fleet
    if fleet.capacity is not None:
        most = fleet.capacity * (1 + BOUND_OVERLOAD)
        arcs &= problem.demand[:, None] + problem.demand <= most
    if problem.serves is not None:
        arcs &= np.outer(problem.serves, problem.serves)
    arcs[:, START] = arcs[problem.end] = False
    np.fill_diagonal(arcs, False)
    if fleet.idle_vehicles == "free":
        arcs[START, problem.end] = False
    return arcs


def _dijkstra(labels: Array, through: Callable[[int, float], Array | float]) -> Array:
    """``through(i, label)`` gives the labels that place i passes on."""
    unsettled = np.ones(len(labels), bool)
    while np.isfinite(waiting := np.where(unsettled, labels, np.inf)).any():
        place = int(waiting.argmin())
        unsettled[place] = False
        np.minimum(labels, through(place, labels[place]), out=labels, where=unsettled)
    return labels


def _soonest(problem: Problem) -> Array:
    def through(i: int, time: float) -> Array | float:
        if i == problem.end or time > problem.deadline[i] + SLACK:
            return np.inf
        return np.maximum(time + problem.service_hours[i] + problem.hours[i], problem.earliest)

    labels = np.full(problem.end + 1, np.inf)
    labels[START] = problem.earliest[START]
    return _dijkstra(labels, through)


def _last(problem: Problem) -> Array:
    def through(j: int, minus_time: float) -> Array | float:
        if j == START or -minus_time < problem.earliest[j] - SLACK:
            return np.inf
        leave_by = -minus_time - problem.hours[:, j]
        return -np.minimum(leave_by - problem.service_hours, problem.deadline)

    labels = np.full(problem.end + 1, np.inf)
    labels[problem.end] = -problem.deadline[problem.end]
    return -_dijkstra(labels, through)


def _fullest(problem: Problem) -> Array:
    fleet = problem.fleet
    fullest = np.full(problem.end + 1, -np.inf)
    fullest[START] = fleet.battery_kwh if problem.can_charge[START] else fleet.initial_kwh
    pending = {START}
    while pending:
        place = max(pending, key=fullest.__getitem__)
        pending.remove(place)
        arrival = fullest[place] - problem.kwh[place]
        leaving = np.where(problem.can_charge, fleet.battery_kwh, arrival)
        better = (arrival >= fleet.reserve_kwh - SLACK) & (leaving > fullest)
        better[START] = False
        fullest[better] = leaving[better]
        pending.update(np.flatnonzero(better[: problem.end]).tolist())
    return fullest


def _reserve(problem: Problem, fullest: Array) -> Array:
    refuge = problem.can_charge & np.isfinite(fullest)
    refuge[START], refuge[problem.end] = False, True

    def through(j: int, kwh: float) -> Array | float:
        return np.inf if j == START else kwh + problem.kwh[:, j]

    return _dijkstra(np.where(refuge, problem.fleet.reserve_kwh, np.inf), through)
