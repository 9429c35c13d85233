"""One thread's search, as Python sees it."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..generator import generate
from ..problem.day import Day
from ..problem.tolerances import TINY
from .annealing.anneal import BUILD, Schedule, advance
from .annealing.state import new_state
from .arrays import DEMAND, EARLIEST, REQUIRED, REVENUE, Array, Arrays, to_arrays
from .evaluation.route import route_cost
from .evaluation.workspace import new_work

#: A tour without its stations: a type's start, customers, and that type's end.
Route = tuple[int, ...]

#: Of its first weight: overload that was all but free would have to be undone again.
_LIGHTEST = 0.3
#: A kernel cannot be interrupted, so it gets only this many customers to insert at a time.
_BATCH = 4


class Worker:
    """A plan that is changed step by step, and the best that it has been since it was loaded."""

    def __init__(self, day: Arrays, seed: str, ways_home: Array | float = math.inf) -> None:
        """``ways_home`` has, for each type, the cost of a tour without customers that is known."""
        self.day = day
        self.work, self.state = new_work(day), new_state(day)
        self.counters = self.state.counters[0]
        self.random = random.Random(seed)
        self.counters.random = int(self.random.random() * 2**53)
        self.counters.record = math.inf
        types = day.types
        #: For each type, the route with no customer.
        self.empty: list[Route] = list(
            zip(types["start"].tolist(), types["end"].tolist(), strict=True)
        )
        self._numbers = {start: number for number, (start, _) in enumerate(self.empty)}
        self._is_free = types["idle_is_free"] > 0
        idle = np.minimum([self.drive(route)[0] for route in self.empty], ways_home)
        # A vehicle that is paid for, and cannot reach its end without customers, must have some.
        must_serve = ~self._is_free & np.isinf(idle)
        idle = np.where(self._is_free, 0.0, np.where(must_serve, day.penalty, idle))
        #: For each type, what a vehicle costs more with a route, and how many must have one.
        self.fees = types["vehicle_cost"] * self._is_free - idle
        self.fewest = self.state.fleet["fewest"] = types["vehicles"] * must_serve
        self.counters.idle = types["vehicles"] @ (types["vehicle_cost"] * ~self._is_free + idle)

    @property
    def most_routes(self) -> int:
        return len(self.state.routes) - len(self.empty)

    def type_of(self, route: Route) -> int:
        return self._numbers[route[0]]

    def load(
        self, routes: Sequence[Route], most: int | None = None, fees: Array | None = None
    ) -> None:
        """Go on from ``routes``, with at ``most`` so many, and other ``fees`` for unpaid types."""
        state, counters, rows = self.state, self.counters, [*self.empty, *routes]
        numbers = list(map(self.type_of, rows))
        for r, stops in enumerate(rows):
            state.stops[r, : len(stops)] = stops
        state.stops[len(rows) : counters.rows, 1] = 0
        state.routes["length"], state.routes["surcharge"], state.visits["absences"] = 2, 0.0, 0
        state.routes["length"][: len(rows)] = list(map(len, rows))
        state.routes["type"][: len(rows)] = numbers
        state.fleet["used"] = np.bincount(numbers) - 1
        state.fleet["fee"] = self.fees if fees is None else np.where(self._is_free, fees, self.fees)
        counters.rows, counters.used, counters.pretends = len(rows), len(routes), fees is not None
        counters.most = self.most_routes if most is None else most
        counters.best, counters.weight, counters.resigned = math.inf, 0.0, 0.0
        self.insert(())

    def fill(self, halted: Callable[[], bool], loss: float = TINY) -> None:
        """Serve whoever there is room for, unless an optional one adds more than ``loss``."""
        place = self.day.place
        waiting = (np.flatnonzero(self.state.visits["route"][1:] < 0) + 1).tolist()
        waiting.sort(key=lambda j: (-place[j, REQUIRED], -place[j, REVENUE], place[j, EARLIEST]))
        for first in range(0, len(waiting), _BATCH):
            if halted():
                break
            self.insert(waiting[first : first + _BATCH], loss)

    def insert(self, customers: Sequence[int], loss: float = TINY) -> None:
        self.state.queue[: len(customers)] = customers
        self.counters.queued = len(customers)
        self.advance(Schedule(BUILD, 1, loss, loss, 1.0), 0, 1)

    def allow_overload(self, weight: float) -> None:
        """Until the next `load`, a route may carry too much, at first at ``weight`` for a unit."""
        if not self.counters.weight:
            self.counters.weight, self.counters.lightest = weight, _LIGHTEST * weight

    def advance(self, schedule: Schedule, first: int, last: int, floor: float = 0.0) -> int:
        return advance(self.day, self.work, self.state, schedule, first, last, floor)

    def is_valid(self) -> bool:
        if self.counters.missing or self.counters.overload:
            return False
        can_drive = self.state.routes["surcharge"].max() < self.day.penalty
        return bool(can_drive and (self.state.fleet["used"] >= self.fewest).all())

    def best(self) -> list[Route]:
        return self._read(self.state.best_stops[: self.counters.best_rows])

    def current(self) -> list[Route]:
        return self._read(self.state.stops[: self.counters.rows])

    def _read(self, rows: np.ndarray) -> list[Route]:
        last = self.day.customers
        used = rows[(rows[:, 1] > 0) & (rows[:, 1] <= last)]
        return [tuple(row[: 2 + (row[1:] > last).argmax()].tolist()) for row in used]

    def drive(self, route: Route) -> tuple[float, tuple[int, ...]]:
        """The cost of ``route`` without its vehicle, and its tour with stations."""
        stops, number = np.array(route, np.int32), self.type_of(route)
        if self.day.place[stops, DEMAND].sum() > self.day.types["capacity"][number]:
            return math.inf, ()
        if self.day.is_restricted and not self.day.serves[stops, number].all():
            return math.inf, ()
        cost = route_cost(self.day, self.work, number, stops, len(stops))
        return cost, tuple(self.work.tour[: self.work.status[0]["size"]].tolist())

    def drain(self) -> Iterator[tuple[Route, float]]:
        """The routes that have come up since the last call, with their costs."""
        stops = self.state.pool[: self.counters.pooled]
        self.counters.pooled = 0
        begins, ends = np.flatnonzero((stops == 0) | (stops > self.day.customers)).reshape(-1, 2).T
        costs, flat = self.state.pool_costs[begins].tolist(), stops.tolist()
        for begin, end, cost in zip(begins.tolist(), ends.tolist(), costs, strict=True):
            yield tuple(flat[begin : end + 1]), cost


def warm_up() -> None:
    """Call each entry kernel of the heuristic."""
    day = to_arrays(Day.of(generate(1, towns=[("a", 0, 0), ("b", 0, 0)]), incentives=False))
    Worker(day, "").load([])
