"""The search for good plans: workers that anneal side by side, and meet after every restart."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ...backends import Deadline, SolverError
from ..problem import tolerances
from ..problem.arrays import Tour
from ..problem.day import Day
from ..problem.method import Control
from ..problem.schedule import remember
from .annealing.bookkeeping import MOST_TO_POOL_FULLY
from .arrays import Array, Arrays, to_arrays
from .evaluation.schedules import schedule_of
from .incumbent import Incumbent
from .restarts import Restart, is_selective
from .route_pool import RoutePool
from .worker import Route, Worker

#: A first plan is too much to go without for being a moment late.
_GRACE_SECONDS = 0.05
#: In customers: on such a day every good plan gets the best schedules at once.
_TINY_DAY = 12
#: Of the time, for the best schedules of the last plan.
_POLISH_SHARE = 0.04


class Heuristic:
    """``routes`` is where the next restart starts. It may still lack required customers."""

    def __init__(self, day: Day, control: Control) -> None:
        self.control, self.types = control, day.types
        self.day, self.incumbent = to_arrays(day), Incumbent(day)
        self.routes: list[Route] = []
        self.workers: list[Worker] = []
        self._value = math.inf
        worker = self._worker(0)
        self.pool = RoutePool(self.day, worker.fees, worker.fewest)
        #: How long the schedules of a whole new plan take.
        self.seconds_to_verify = 0.0
        is_paced = control.deadline.is_timed and control.iterations is None
        self._seconds_to_polish = _POLISH_SHARE * control.deadline.seconds_left if is_paced else 0.0
        #: For each type that is paid for and can do without customers, its tour if it has none.
        self._idle_tours = {
            problem: self._tour(worker.empty[problem.type])
            for problem in day.types
            if problem.fleet.idle_vehicles == "paid" and not worker.fewest[problem.type]
        }

    @property
    def deadline(self) -> Deadline:
        """The last plan gets its schedules here, and once more from the caller."""
        polishing = self._seconds_to_polish if self.incumbent.rough else 0.0
        return self.control.deadline.earlier_by(2 * self.seconds_to_verify + polishing)

    def build(self) -> None:
        """A first plan, from what is still valid of the earlier one."""
        worker, day, grace = self._worker(0), self.day, Deadline().within(_GRACE_SECONDS)

        def halted() -> bool:
            return self.deadline.expired and grace.expired

        if self.control.start:
            self.adopt(self.control.start)
        kept = self._still_valid(self.incumbent.routes_of(self.control.start), halted)
        worker.load(kept, fees=_largest_first(day))
        worker.fill(halted)
        self._consider(worker.current())
        self.adopt([])

    def run_restart(self, restart: Restart, workers: int) -> int:
        """Return the iterations that one worker made."""
        team = [self._worker(k) for k in range(workers)]
        run = partial(restart.run, routes=self.routes)
        if (threads := min(workers, self.control.threads)) == 1:
            counts = list(map(run, team))
        else:
            with ThreadPoolExecutor(threads) as pool:
                counts = list(pool.map(run, team))
        if self.incumbent.tours is None:
            # Until there is a plan, going on is better than going back.
            self._value = math.inf
        self._consider(min(team, key=lambda worker: worker.counters.best).best())
        for worker in team if self.partitions else ():
            self.pool.add(worker.drain())
        return max(counts)

    def lowest_cost(self) -> float:
        """Of any plan so far, also of one that a worker has not yet handed in."""
        return min(self.incumbent.cost, *(float(each.counters.record) for each in self.workers))

    @property
    def partitions(self) -> bool:
        return self.day.customers <= MOST_TO_POOL_FULLY or self.is_selective

    @property
    def is_selective(self) -> bool:
        return is_selective(self.day, self.routes)

    def partition(self, columns: int, deadline: Deadline) -> None:
        drives = ((route, self._worker(0).drive(route)[0]) for route in self.routes)
        self.pool.add((route, cost) for route, cost in drives if cost < math.inf)
        settings = replace(self.control.settings(), deadline=deadline, threads=1)
        plan = self.routes if self.incumbent.tours is not None else []
        # The search does without the mix if the solver fails.
        with suppress(SolverError):
            if (routes := self.pool.best_plan(plan, columns, settings)) is not None:
                self._consider(routes)

    def adopt(self, tours: Sequence[Tour]) -> None:
        """Take a plan from elsewhere, if it is valid and the best so far."""
        if self.incumbent.offer(self._with_idle([tour for tour in tours if len(tour) > 2])):
            self._consider(self.incumbent.routes_of(tours))

    def short_tours(self) -> list[Tour]:
        """Those of ``routes``, for want of a plan that serves all who are required."""
        return self._with_idle(list(map(self._tour, self.routes)))

    def polish(self) -> None:
        """Give the last plan the best schedules that there is time for."""
        seconds, self._seconds_to_polish = self._seconds_to_polish, 0.0
        self.incumbent.polish(self._for_schedules(seconds), self.control.threads)

    def _for_schedules(self, seconds: float) -> Deadline:
        """With a count of iterations, the clock has no say until the time runs out."""
        return self.deadline.within(seconds or None)

    def _worker(self, number: int) -> Worker:
        while len(self.workers) <= number:
            self.workers.append(Worker(self.day, f"{self.control.seed} {len(self.workers)}"))
        return self.workers[number]

    def _consider(self, routes: list[Route]) -> None:
        worker = self._worker(0)
        worker.load(routes)
        value = float(worker.counters.cost)
        if value >= self._value - tolerances.COST:
            return
        if worker.is_valid():
            began = time.perf_counter()
            self.incumbent.offer(self._with_idle(list(map(self._tour, routes))))
            self.seconds_to_verify = max(self.seconds_to_verify, time.perf_counter() - began)
        self.routes, self._value = routes, value

    def _tour(self, route: Route) -> Tour:
        """With its stations. Where the exact schedule is slow, the labels' own stands in for it."""
        worker = self._worker(0)
        (cost, tour), problem = worker.drive(route), self.types[worker.type_of(route)]
        if cost == math.inf:
            return route
        if not problem.is_linear:
            remember(problem, schedule_of(problem, worker.work))
            if self.day.customers <= _TINY_DAY:
                self.incumbent.improve([tour], self._for_schedules(self._seconds_to_polish))
        return tour

    def _with_idle(self, tours: Sequence[Tour]) -> list[Tour]:
        used = Counter(map(self.incumbent.day.type_of, tours))
        idle = ([t] * (each.fleet.vehicles - used[each]) for each, t in self._idle_tours.items())
        return [*tours, *(tour for some in idle for tour in some)]

    def _still_valid(self, routes: Sequence[Route], halted: Callable[[], bool]) -> list[Route]:
        """Each route as it is if it can be driven, or else the customers of it that fit in."""
        worker, seen, kept = self._worker(0), set[int](), list[Route]()
        spare = self.day.types["vehicles"].copy()
        for start, *customers, end in sorted(routes, key=len, reverse=True):
            wanted = [j for j in dict.fromkeys(customers) if j not in seen]
            route: Route = (start, *wanted, end)
            if worker.drive(route)[0] == math.inf:
                route = (start, end)
                for customer in wanted:
                    longer = (*route[:-1], customer, end)
                    if not halted() and worker.drive(longer)[0] < math.inf:
                        route = longer
            if len(route) > 2 and spare[worker.type_of(route)]:
                spare[worker.type_of(route)] -= 1
                seen.update(route)
                kept.append(route)
        return kept


def _largest_first(day: Arrays) -> Array:
    """Fees under which a first plan takes the largest vehicles.

    Annealing soon finds that a smaller one would do, but seldom that larger ones save a route.
    """
    types = day.types
    sizes = list(zip(types["capacity"].tolist(), types["range_kwh"].tolist(), strict=True))
    larger = [sum(other > size for other in set(sizes)) for size in sizes]
    return types["vehicle_cost"].max() + np.array(larger) * day.penalty / 100
