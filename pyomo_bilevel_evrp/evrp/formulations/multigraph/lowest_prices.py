"""The least that a kWh can cost at each stop, with its time, in the hours that the stop can take.

Dominance among station paths needs prices of at least 0. So think of a deposit on each kWh, paid
with its price, and given back when it is used or at the end. That changes no route's cost but by a
constant, and lifts the prices. It may grow until a drive would cost nothing. A price that is still
negative then is raised, and each vehicle is credited with the most that it could lose by that.
A single station makes no chains, which could go on for ever, so there the deposit has no limit.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...problem.arrays import START, Problem
from ...problem.preprocessing import ResourceWindows
from ...problem.relaxation.earnings import most_earned


class LowestPrices:
    def __init__(self, problem: Problem, windows: ResourceWindows) -> None:
        self.problem, self.windows = problem, windows
        self.deposit, self.credit, self._floor = 0.0, 0.0, -math.inf
        self._between: dict[tuple[int, int], tuple[float, ...]] = {}
        tariffs = (problem.tariffs[station] for station in problem.stations)
        self._stations_vary = any(tariff and tariff.changes for tariff in tariffs)
        # The charge at the start comes before every path, so its price has no say among them.
        if problem.stations and (needed := -problem.cost_per_kwh[START + 1 :].min()) > 0:
            uses = (problem.kwh > 0) & (len(problem.stations) > 1)
            self.deposit = float((problem.drive_cost[uses] / problem.kwh[uses]).min(initial=needed))
            if self.deposit < needed:
                self._floor, self.credit = -self.deposit, self._most_lost()
        self._always = tuple(problem.cost_per_kwh[problem.stations].clip(self._floor).tolist())

    def at(self, place: int, leaves_by: float) -> float:
        """At a customer or the start."""
        return self._within(place, self._ready(place), leaves_by)

    def between(self, i: int, j: int) -> tuple[float, ...]:
        """At each station, for a vehicle on its way from i to j."""
        if not self._stations_vary:
            return self._always
        if (i, j) not in self._between:
            hours, stations = self.problem.hours, self.problem.stations
            begin = self._ready(i) + hours[i, stations].min()
            end = self.windows.last[j] - hours[stations, j].min()
            self._between[i, j] = tuple(self._within(each, begin, end) for each in stations)
        return self._between[i, j]

    def _ready(self, place: int) -> float:
        return float(self.windows.soonest[place] + self.problem.service_hours[place])

    def _within(self, place: int, begin: float, end: float) -> float:
        problem = self.problem
        if (tariff := problem.tariffs[place]) is None:
            return 0.0
        price = min(price for *_, price in tariff.periods(begin, end))
        cost = float(price + problem.instance.value_of_time * problem.hours_per_kwh[place])
        # A window of no length at the end of the shift would see a price from beyond it.
        cost = max(cost, problem.cost_per_kwh.item(place))
        return cost if place == START else max(cost, self._floor)

    def _most_lost(self) -> float:
        lifted = (
            tariff and tariff._replace(prices=tuple(np.add(tariff.prices, self.deposit).tolist()))
            for tariff in self.problem.tariffs[START + 1 :]
        )
        return float(most_earned(replace(self.problem, tariffs=(None, *lifted), night=None)))
