"""What is proven so far for each number of vehicles, and the best plan known."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence

import numpy as np

from ...backends import Mask
from ..plan import OPTIMAL_GAP
from ..problem.arrays import Array, Problem, Tour
from ..problem.gaps import gap_scale, refutes
from ..problem.tolerances import RATIO


class FleetBounds:
    """``by_count[k]`` holds for the plans with ``k`` routes that are cheaper than the best one.

    Such a plan costs ``fees[k]`` more than its routes.
    """

    def __init__(self, problem: Problem, fees: Array | None = None) -> None:
        self.problem = problem
        fleet = problem.fleet
        self.fees = np.zeros(fleet.vehicles + 1) if fees is None else fees
        self.best: tuple[float, list[Tour]] | None = None
        self.by_count = np.full(fleet.vehicles + 1, math.inf)
        #: A plan has undercut a bound, so none of them is to be trusted.
        self.refuted = False
        #: A number of routes is ruled out by a solver's word, and not by duals that prove it.
        self.rests_on_solver = False
        self._lock = threading.Lock()
        self._ceiling = 1 + 2 * (
            _dearest_plan(problem) + self.fees[self.fees < np.inf].max(initial=0)
        )
        fewest, most = fleet.vehicles, fleet.vehicles
        if fleet.idle_vehicles == "free":
            fewest, most = int(problem.required.any()), min(most, len(problem.customers))
        if fleet.capacity:
            loads = problem.demand[problem.required].sum() / fleet.capacity
            fewest = max(fewest, math.ceil(loads - RATIO))
        self.by_count[fewest : most + 1] = -math.inf
        self.by_count[self.fees == np.inf] = math.inf
        if fewest == 0:
            self.by_count[0] = math.inf
            if not problem.required.any():
                self.best = float(self.fees[0]), []

    @property
    def best_cost(self) -> float:
        return math.inf if self.best is None else self.best[0]

    @property
    def overall(self) -> float:
        return -math.inf if self.refuted else min(float(self.by_count.min()), self.best_cost)

    @property
    def scale(self) -> float:
        """What a gap is measured against."""
        if self.best is None:
            return 1.0
        cost, tours = self.best
        return gap_scale(self.problem, cost, self.problem.fleet.vehicle_cost * len(tours))

    @property
    def goal(self) -> float:
        """A bound that proves the best plan optimal."""
        return self.best_cost - OPTIMAL_GAP / 2 * self.scale

    @property
    def closed(self) -> bool:
        return self.overall >= self.goal

    @property
    def open_counts(self) -> list[int]:
        """The numbers of routes that a better plan may have."""
        return np.flatnonzero(self.by_count < self.goal).tolist()

    @property
    def weakest(self) -> int:
        return int(self.by_count.argmin())

    def most_pressing(self, counts: Sequence[int]) -> int:
        """Counts near the best plan's come first, as their duals rule out those further off."""
        if best := self.best:
            used, dominant = len(best[1]), self.problem.fleet.vehicle_cost > self.scale
            if dominant and min(counts, default=used) < used:
                return max(count for count in counts if count < used)
            if used in counts:
                return used
        return min(counts, key=lambda count: self.by_count[count], default=self.weakest)

    def offer(self, tours: Sequence[Tour], cost: float) -> None:
        """``cost`` is that of the routes."""
        cost += float(self.fees[len(tours)])
        with self._lock:
            if cost < self.best_cost:
                self._test(cost, tours, min(float(self.by_count[len(tours)]), self.best_cost))
                self.best = cost, [tuple(tour) for tour in tours]

    def test_within(self, arcs: Mask, bound: float) -> None:
        """Hold the best plan against a bound on all plans that keep to these successions."""
        if best := self.best:
            stops = ([j for j in tour if j not in self.problem.stations] for tour in best[1])
            if all(arcs[each[:-1], each[1:]].all() for each in stops):
                self._test(*best, bound)

    def _test(self, cost: float, tours: Sequence[Tour], bound: float) -> None:
        fleet_cost = self.problem.fleet.vehicle_cost * len(tours)
        self.refuted = self.refuted or refutes(self.problem, cost, fleet_cost, bound)

    def lagrangian(self, duals: Array, cheapest: float) -> Array:
        """The bound for each count of routes, if none costs less than ``cheapest`` net of duals."""
        base = customers_part(self.problem, duals)
        each = self.problem.fleet.vehicle_cost + cheapest
        return base + self.fees + np.append(0, each * np.arange(1, len(self.by_count)))

    def record(self, duals: Array, cheapest: float) -> None:
        """Take the result of finished pricing."""
        values = self.lagrangian(duals, cheapest)
        self.by_count = np.fmax(self.by_count, np.where(values > self._ceiling, math.inf, values))

    def prove(self, count: int, bound: float) -> None:
        bound = math.inf if bound > self._ceiling else bound
        self.rests_on_solver |= bool(self.by_count[count] < bound == math.inf)
        self.by_count[count] = max(self.by_count[count], bound)


def customers_part(problem: Problem, duals: Array) -> float:
    """What the customers add to a Lagrangian bound."""
    margins = duals - problem.revenue
    return float(np.where(problem.required, margins, np.minimum(margins, 0)).sum())


def _dearest_plan(problem: Problem) -> float:
    """No plan costs more, so a bound above this proves that there is none."""
    fleet, chargers = problem.fleet, problem.can_charge
    chains = np.ix_(problem.stations, problem.stations)
    costs = np.append(problem.drive_cost[chains], problem.cost_per_kwh[chargers])
    hours = np.append(problem.hours[chains], problem.hours_per_kwh[chargers])
    if (costs[hours == 0] > 0).any():
        return math.inf
    hourly = (costs[hours > 0] / hours[hours > 0]).max(initial=0)
    day = hourly * (problem.due[-1] - problem.earliest[0]) + fleet.vehicle_cost
    legs = 2 * (len(problem.customers) + fleet.vehicles) * problem.drive_cost.max()
    payments = sum(menu[-1].payment(math.inf) for menu in problem.offers)
    return float(fleet.vehicles * day + legs + payments)
