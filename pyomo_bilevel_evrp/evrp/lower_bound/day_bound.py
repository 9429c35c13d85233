"""The bound of a day with several types, or with rules that are not the paper's."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from ...backends import SolverError
from ...bilevel import BilevelError
from ...memory import if_out_of_memory
from ..errors import InputError
from ..problem.arrays import Tour
from ..problem.day import Day
from ..problem.gaps import allowed_gap, refutes
from ..problem.method import Control, Outcome
from ..problem.preprocessing import contract_stations, usable_arcs
from ..problem.relaxation.optimistic import Optimistic
from ..problem.schedule import exact_cost
from ..problem.selection import best_schedules, total_cost, tours_in
from . import mixed_ascent
from .column_generation.set_partitioning import milp_size
from .driver import Bound, LowerBound
from .fleet_bounds import FleetBounds
from .last_resort import MOST_ARCS_FOR_THE_MILP, solve_compact, unless_it_fails
from .relaxations import MOST_CUSTOMERS_FOR_LABELS, Relaxations, step_limit
from .time_slices import Work

#: In customers. The exact model proves such a day sooner than any relaxation is solved.
_TINY_DAY = 5


def bound_for(day: Day, control: Control) -> Bound:
    """Its tours are in the numbering of the ``day``."""
    return LowerBound(day.types[0], control) if day.is_linear else DayBound(day, control)


def _most_arcs(control: Control) -> float:
    """Correcting the exact model can take far longer than a few iterations are meant to."""
    asked = math.inf if control.iterations is None else 50 + control.iterations / 1000
    return min(asked, milp_size(control, MOST_ARCS_FOR_THE_MILP))


def _set_up_seconds(day: Day) -> float:
    """Generously, since it cannot be interrupted."""
    return 1e-6 * len(day.customers) * (len(day.customers) + 10 * len(day.types))


class DayBound(Bound):
    """Bounds the `Optimistic` version of the day, and then solves a small day itself."""

    def __init__(self, day: Day, control: Control) -> None:
        super().__init__(control)
        self._day, self._steps = day, self._prove()
        self._best: tuple[float, list[Tour]] | None = None
        self._lock = threading.Lock()
        #: What is proven beside the optimistic day's bounds.
        self._proven = -math.inf
        self._is_refuted = False
        self._relaxed: FleetBounds | None = None
        # A replan is in a hurry, and has a type for each vehicle. The plan comes first there.
        if not control.keeps_close:
            with if_out_of_memory(self._give_up):
                self._set_up()

    def _set_up(self) -> None:
        self._optimistic = optimistic = Optimistic.of(self._day)
        self._relaxed = FleetBounds(optimistic.problem, optimistic.fees)
        self._relaxations = Relaxations(self._relaxed, self._slices)

    @property
    def bound(self) -> float:
        cost = math.inf if self._best is None else self._best[0]
        return -math.inf if self._is_refuted else min(self._highest, cost)

    @property
    def _highest(self) -> float:
        return max(self._proven, self._relaxed.overall if self._relaxed else -math.inf)

    @property
    def is_doubtful(self) -> bool:
        relaxed = self._relaxed
        is_sure = relaxed and relaxed.overall == math.inf and not relaxed.rests_on_solver
        return self.bound == math.inf and not is_sure

    @property
    def best(self) -> tuple[float, list[Tour]] | None:
        return self._best

    @property
    def _is_closed(self) -> bool:
        if self._is_refuted or self._best is None:
            return self._is_refuted or self.bound == math.inf
        cost, tours = self._best
        gap = allowed_gap(self._day.types[0], cost, self._day.fleet_cost(tours))
        return self.bound >= cost - gap / 2

    def offer(self, tours: Sequence[Tour], cost: float) -> None:
        with self._lock:
            if self._best is None or cost < self._best[0]:
                self._best = cost, [tuple(tour) for tour in tours]
        self._test()

    def _test(self) -> None:
        if (best := self._best) and not self._is_refuted:
            fleet_cost = self._day.fleet_cost(best[1])
            self._is_refuted = refutes(self._day.types[0], best[0], fleet_cost, self._highest)

    def _prove(self) -> Work[None]:
        if self._relaxed is None:
            if self._slices.control.deadline.seconds_left < _set_up_seconds(self._day):
                return
            self._set_up()
            yield
        problem, control = self._optimistic.problem, self._slices.control
        is_tiny = len(problem.customers) <= _TINY_DAY
        if is_tiny:
            yield from self._solve_compact()
        steps, types = step_limit(problem, control), len(self._day.types)
        has_labels = len(problem.customers) <= MOST_CUSTOMERS_FOR_LABELS
        if is_by_type := mixed_ascent.suits(self._day):
            yield from islice(mixed_ascent.ascend_by_type(self._day, self._raise_to), steps)
        if has_labels or not is_by_type:
            yield from islice(self._solve_relaxations(), steps)
            self._test()
        if has_labels and not is_tiny:
            arcs = contract_stations(problem, usable_arcs(problem)).sum() * types
            if arcs <= _most_arcs(control):
                yield from self._solve_compact()

    def _solve_relaxations(self) -> Work[None]:
        bounds, known = self._relaxations.bounds, None
        for _ in self._relaxations.solve():
            if (best := self._best) and best is not known:
                known = best
                yield from self._offer_relaxed(*best)
            if bounds.closed or bounds.refuted:
                return
            yield

    def _offer_relaxed(self, cost: float, tours: list[Tour]) -> Work[None]:
        """The lower its cost, the more arcs it rules out. The time grid rules out none."""
        problem, bounds = self._optimistic.problem, self._relaxations.bounds
        tours = self._optimistic.tours(tours)
        routes = cost - float(bounds.fees[len(tours)])
        if len(problem.customers) <= MOST_CUSTOMERS_FOR_LABELS:
            costs = []
            for tour in tours:
                costs.append(exact_cost(problem, tour))
                yield
            if math.inf in costs:
                return
            routes = math.fsum(costs)
        bounds.offer(tours, routes)

    def _solve_compact(self) -> Work[None]:
        def from_the_best(control: Control) -> Control:
            return replace(control, start=self._best[1]) if self._best else control

        with unless_it_fails(SolverError, InputError, BilevelError):
            yield from solve_compact(self._day, self._slices, None, self._take, from_the_best)

    def _take(self, opinions: list[Outcome]) -> None:
        day = self._day
        for tours in (each.tours for each in opinions if each.tours is not None):
            if (schedules := best_schedules(day, tours, ())) is not None:
                self.offer(tours_in(day, schedules), total_cost(day, schedules))
        self._raise_to(min(each.bound for each in opinions))

    def _raise_to(self, bound: float) -> None:
        self._proven = max(self._proven, bound)
        self._test()
