"""Chargers, nights and the chains between stations, as the tables that the kernels read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from ..charging import Curve, Tariff
from ..problem.arrays import START, Array, Problem
from ..problem.day import Day
from ..problem.tolerances import COST, TINY

Integers = NDArray[np.int32]

_LINKS_PER_STATION = 24
_MOST_ENERGY_STEPS = 4


class Chargers(NamedTuple):
    """Steps are rows of where they end and of their value. The last has no end, and is repeated."""

    #: For each place, the number of its kind of charger, or -1.
    kinds: Integers
    #: For each type and kind, levels and the hours for a kWh. For each kind, hours and prices.
    curves: Array
    tariffs: Array


def charger_tables(day: Day) -> Chargers:
    kinds, numbers = np.full(len(day.types[0].roads.km), -1, np.int32), dict[object, int]()
    curves, tariffs = dict[tuple[int, int], Curve](), dict[int, Tariff]()
    # Types differ only in their start, so one place of each kind is enough for the later ones.
    places: Iterable[int] = range(day.types[0].end)
    for problem in day.types:
        for i in places:
            if (curve := problem.curves[i]) and (tariff := problem.tariffs[i]):
                kind = numbers.setdefault(problem.places[i].charger, len(numbers))
                kinds[problem.rows[i]], tariffs[kind] = kind, tariff
                curves[problem.type, kind] = curve
        places = [START, *(1 + np.unique(kinds[1 : problem.end], return_index=True)[1]).tolist()]
    first = min(problem.vehicles.earliest for problem in day.types)
    last = max(problem.vehicles.latest for problem in day.types)
    unused, count = Curve((0.0,), (1.0,)), max(len(numbers), 1)
    powers = (curves.get((t, k), unused) for t in range(len(day.types)) for k in range(count))
    paces = _steps([(curve.levels[1:], [1 / kw for kw in curve.kw]) for curve in powers])
    periods = [tariff.periods(first, last) for tariff in tariffs.values()] or [[(0, 0, 0)]]
    prices = _steps([([p[1] for p in each[:-1]], [p[2] for p in each]) for each in periods])
    return Chargers(kinds, paces.reshape(len(day.types), count, -1, 2), prices)


def _steps(functions: Sequence[tuple[Sequence[float], Sequence[float]]]) -> Array:
    table = np.full((len(functions), max(len(values) for _, values in functions), 2), math.inf)
    for rows, (ends, values) in zip(table, functions, strict=True):
        rows[:, 1] = values[-1]
        rows[: len(ends), 0], rows[: len(values), 1] = ends, values
    return table


def night_pieces(problem: Problem, most: int) -> list[tuple[float, float, float, float]]:
    """Lines at or above the night's cost: their first and last level, first cost, and price."""
    first, night = problem.fleet.initial_kwh, problem.night
    if night is None or night.kwh[-1] <= 0:
        return [(first, first, 0.0, 0.0)]
    kwh, costs = night.kwh, night.costs
    kept = [0, len(kwh) - 1]
    while True:
        errors = costs - np.interp(kwh, kwh[kept], costs[kept])
        if len(kept) > most or np.abs(errors).max() < COST:
            break
        kept = sorted([*kept, int(np.abs(errors).argmax())])
    return [
        (
            first + kwh[a],
            first + kwh[b],
            costs[a] + errors[a : b + 1].max(),
            (costs[b] - costs[a]) / (kwh[b] - kwh[a]),
        )
        for a, b in pairwise(kept)
    ]


def energy_steps(problem: Problem) -> tuple[float, float, list[tuple[float, float]]]:
    """The kWh that cost nothing, the most that the night earns, and the next kWh and prices."""
    fleet, night, by_day = problem.fleet, problem.night, problem.cost_per_kwh[problem.can_charge]
    lowest, free = max(by_day.min(), 0.0) if len(by_day) else 0.0, fleet.initial_kwh
    earned, steps = 0.0, []
    if night and night.kwh[-1] > 0:
        lengths = np.diff(night.kwh)
        prices = np.diff(night.costs) / np.maximum(lengths, TINY)
        free += lengths[prices <= 0].sum()
        earned = -(prices * lengths)[prices < 0].sum()
        cheap = [k for k in prices.argsort() if 0 < prices[k] < lowest]
        groups = np.array_split(cheap, min(len(cheap), _MOST_ENERGY_STEPS)) if cheap else []
        steps = [(lengths[group].sum(), prices[group[0]]) for group in groups]
    return free - fleet.reserve_kwh, earned, [*steps, (math.inf, lowest)]


def station_links(problem: Problem) -> tuple[Array, Integers]:
    """The hours and km of the shortest chain between two stations, and its second station."""
    count, fleet = len(problem.stations), problem.fleet
    links = np.zeros((count, count, 2))
    if not count:
        return links, np.zeros((0, 0), np.int32)
    stations = np.array(problem.stations)
    legs = problem.legs(stations[:, None], stations)
    hop = np.stack([legs.hours / problem.vehicles.slowness, legs.km], axis=2)
    # The floor keeps a hop of no length from being read as no hop.
    length = TINY + legs.hours + legs.kwh * problem.hours_per_kwh[stations, None]
    usable = legs.kwh <= fleet.battery_kwh - fleet.reserve_kwh
    if count > 10 * _LINKS_PER_STATION:
        usable &= length <= np.partition(length, _LINKS_PER_STATION)[:, [_LINKS_PER_STATION]]
    backwards = sparse.csr_array((length * usable).T)
    total, onward = (each.T for each in csgraph.dijkstra(backwards, return_predecessors=True))
    links[np.isinf(total)] = math.inf
    # Nearest first, so that the chain from the second station is known.
    for first in total.argsort(axis=0, kind="stable")[1:]:
        last = np.flatnonzero(onward[first, np.arange(count)] >= 0)
        second = onward[first[last], last]
        links[first[last], last] = hop[first[last], second] + links[second, last]
    return links, np.ascontiguousarray(onward, np.int32)
