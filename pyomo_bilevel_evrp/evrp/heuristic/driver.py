"""The search for good plans: workers that anneal side by side, and meet after every restart."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Sequence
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
from ..problem.schedule import good_schedule, remember, schedule_cost
from .annealing.bookkeeping import MOST_TO_POOL_FULLY
from .arrays import Array, Arrays, to_arrays
from .earlier_plan import close_to, still_valid
from .evaluation.schedules import schedule_of
from .heat import is_selective, worth_of_room
from .incumbent import Incumbent
from .restarts import Restart
from .route_pool import RoutePool
from .worker import Route, Worker

#: A first plan is too much to go without for being a moment late.
_GRACE_SECONDS = 0.05
#: In customers: on such a day every good plan gets the best schedules at once.
_TINY_DAY = 12
#: Of the time, for the best schedules of the last plan.
_POLISH_SHARE = 0.04
#: With less than so many times `seconds_to_verify` left, only a replan's last plan gets schedules.
_HURRY = 10


class Heuristic:
    """``routes`` is where the next restart starts. It may still lack required customers."""

    def __init__(self, day: Day, control: Control) -> None:
        self.control, self.types = control, day.types
        self.day, self.incumbent = to_arrays(day), Incumbent(day)
        self.routes: list[Route] = []
        self.workers: list[Worker] = []
        self._value = math.inf
        #: For each type, the cost and the tour of an earlier way to its end without customers.
        self._ways_home = _ways_home(day, control.start)
        worker = self._worker(0)
        if control.keeps_close:
            self.day = worker.day = close_to(worker, self.incumbent.routes_of(control.start))
        self.pool = RoutePool(self.day, worker.fees, worker.fewest)
        #: How long the schedules of a whole new plan take.
        self.seconds_to_verify = 0.0
        self._is_verified = True
        is_paced = control.deadline.is_timed and control.iterations is None
        self._may_hurry = is_paced and self.day.change_price > 0
        self._seconds_to_polish = _POLISH_SHARE * control.deadline.seconds_left if is_paced else 0.0
        #: For each type that is paid for and can do without customers, its tour if it has none.
        self._idle_tours = {
            problem: self._idle_tour(problem.type)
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
        if self.control.start:
            self.adopt(self.control.start)
        worker, day, grace = self._worker(0), self.day, Deadline().within(_GRACE_SECONDS)

        def halted() -> bool:
            return self.deadline.expired and grace.expired

        kept = still_valid(worker, self.incumbent.routes_of(self.control.start), halted)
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
        if self.incumbent.tours is None and self._is_verified:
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

    @property
    def is_crowded(self) -> bool:
        return worth_of_room(self.day, self.routes) > 0

    def partition(self, columns: int, deadline: Deadline) -> None:
        costs = [self._worker(0).drive(route)[0] for route in self.routes]
        drives = zip(self.routes, costs - self._kept(self.routes), strict=True)
        self.pool.add((route, cost) for route, cost in drives if cost < math.inf)
        settings = replace(self.control.settings(), deadline=deadline, threads=1)
        plan = self.routes if self.incumbent.tours is not None else []
        # The search does without the mix if the solver fails.
        with suppress(SolverError):
            if (routes := self.pool.best_plan(plan, columns, settings)) is not None:
                self._consider(routes)

    def adopt(self, tours: Sequence[Tour], at_any_price: bool = False) -> None:
        """Take a plan from elsewhere, if it is valid and the best so far."""
        routes, began = self.incumbent.routes_of(tours), time.perf_counter()
        kept = self.incumbent.kept if at_any_price else self._kept(routes).sum()
        if self.incumbent.offer(self._with_idle([t for t in tours if len(t) > 2]), kept):
            self._verified_since(began)
            self._consider(routes)

    def verify(self) -> None:
        """Give ``routes`` their schedules, if that is still to do."""
        if not self._is_verified:
            began, kept = time.perf_counter(), self._kept(self.routes).sum()
            self.incumbent.offer(self._with_idle(list(map(self._tour, self.routes))), kept)
            self._is_verified = True
            self._verified_since(began)

    def _verified_since(self, began: float) -> None:
        self.seconds_to_verify = max(self.seconds_to_verify, time.perf_counter() - began)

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
            costs = np.array([cost for cost, _ in self._ways_home])
            self.workers.append(Worker(self.day, f"{self.control.seed} {len(self.workers)}", costs))
        return self.workers[number]

    def _kept(self, routes: Sequence[Route]) -> Array:
        """What each route keeps of the earlier plan, in money."""
        worker, first = self._worker(0), len(self.types)
        if not self.day.change_price:
            return np.zeros(len(routes))
        worker.load(routes)
        return worker.state.routes["kept"][first : first + len(routes)].copy()

    def _consider(self, routes: list[Route]) -> None:
        worker = self._worker(0)
        worker.load(routes)
        value = float(worker.counters.cost)
        if value >= self._value - tolerances.COST:
            return
        self.routes, self._value, self._is_verified = routes, value, not worker.is_valid()
        if not self._may_hurry or self.deadline.seconds_left > _HURRY * self.seconds_to_verify:
            self.verify()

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

    def _idle_tour(self, number: int) -> Tour:
        worker, (cost, tour) = self._worker(0), self._ways_home[number]
        route = worker.empty[number]
        return tour if cost < worker.drive(route)[0] else self._tour(route)

    def _with_idle(self, tours: Sequence[Tour]) -> list[Tour]:
        used = Counter(map(self.incumbent.day.type_of, tours))
        idle = ([t] * (each.fleet.vehicles - used[each]) for each, t in self._idle_tours.items())
        return [*tours, *(tour for some in idle for tour in some)]


def _ways_home(day: Day, tours: Sequence[Tour]) -> list[tuple[float, Tour]]:
    """The labels may miss one, as where the break needs a station at which nothing is charged."""
    ways: list[tuple[float, Tour]] = [(math.inf, ())] * len(day.types)
    for tour in tours:
        problem, own = day.split(tour)
        is_idle = len(own) > 2 and not any(place in day.customers for place in own)
        if (
            is_idle
            and problem.fleet.idle_vehicles == "paid"
            and (schedule := good_schedule(problem, own))
        ):
            ways[problem.type] = schedule_cost(problem, schedule) - problem.fleet.vehicle_cost, tour
    return ways


def _largest_first(day: Arrays) -> Array:
    """Fees under which a first plan takes the largest vehicles.

    Annealing soon finds that a smaller one would do, but seldom that larger ones save a route.
    """
    types = day.types
    sizes = list(zip(types["capacity"].tolist(), types["range_kwh"].tolist(), strict=True))
    larger = [sum(other > size for other in set(sizes)) for size in sizes]
    return types["vehicle_cost"].max() + np.array(larger) * day.penalty / 100
