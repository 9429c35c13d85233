"""One restart of one worker: settle the size of the fleet, then anneal."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...backends import Deadline
from ..problem.tolerances import RATIO
from .annealing.anneal import IMPROVE, REPAIR, Schedule
from .arrays import DEMAND, REQUIRED
from .heat import typical_cost, worth_of_room
from .worker import Route, Worker

#: A kernel cannot be interrupted, so it is called for about this long at a time.
_SLICE_SECONDS, _CLOCK_TICK = 0.02, 1e-6
#: Temperatures, in units of `typical_cost`. Every third restart starts warm instead of hot.
_HOT, _WARM, _COOL, _COLD = 5.0, 1.0, 0.2, 0.05
#: Hot, warm and cold for several types and required customers, without windows and with them.
_IF_MIXED, _IF_MIXED_WITH_WINDOWS = (1.5, 0.7, 0.03), (3.0, 1.5, 0.03)
#: Where only the legs count. Those from the depot set the scale, and are often far the longest.
_IF_NO_WINDOWS = 2.0, 1.0, 0.02
_IF_SELECTIVE = 3.0, 1.0, 0.1
#: Where changes have a price. A plan that had melted would not find its way back.
_IF_CLOSE = 1.0, 0.5, 0.05
#: The same where the plan has a `worth_of_room`.
_IF_CROWDED = 1.0, 0.9, 0.2
#: On a selective day, the temperatures from which on revenues count as they are. Restarts take
#: turns, since the lower keeps routes that barely pay, and the higher lets routes merge.
_SOBER = 0.3, 0.8
#: There: by how much revenues are marked up while it is hot, and the share of daring iterations.
_MARKUP, _DARING = 1.5, 0.5
#: For each customer: the iterations between two plans that go to the pool.
_BETWEEN_SAMPLES = 4
#: Short routes are quick to price, and so are priced at each insertion more often.
_SHORT_ROUTE, _CARE_IF_SHORT, _CARE_IF_LONG = 12, 0.6, 0.05
#: For long routes: where labels have to price them, and where customers are missing.
_CARE_IF_SLOW, _CARE_TO_REPAIR = 0.01, 0.2
#: With more customers, labels are too slow for that even on short routes.
_FEW_CUSTOMERS = 30
_SHARE_TO_SHRINK, _SHARE_TO_LEVEL, _SHARE_TO_FILL = 0.4, 0.35, 0.2
#: Of the time, to find room for missing customers: if the plan must have them, and if it need not.
_SHARE_TO_REPAIR, _SHARE_TO_TRY = 0.9, 0.4
#: While some are still missing, the share of iterations that try only those of them who are near.
_RESIGNED = 0.9
_FEW_MISSING = 3
#: On a selective day, one restart in so many begins by serving everybody.
_BETWEEN_FILLS = 6


@dataclass(frozen=True)
class Restart:
    """It cools over ``length`` iterations, and ends at the ``deadline`` at the latest."""

    number: int
    length: int
    deadline: Deadline
    #: Cools faster if need be, so as to be cold by the deadline, which has to be timed.
    paced: bool = False
    #: Starts so cool that it only refines the plan.
    polish: bool = False
    #: See `is_selective`.
    selective: bool = False
    #: A plan that lacks required customers is of use too, so its cost matters.
    may_break: bool = False
    #: Whether the plan has a `worth_of_room`.
    crowded: bool = False

    def run(self, worker: Worker, routes: Sequence[Route]) -> int:
        """Search from ``routes``, and return the number of iterations."""
        worker.load(routes)
        heat = max(typical_cost(worker, routes), worth_of_room(worker.day, routes))
        spent, cooled = 0, 0.0
        if worker.counters.missing:
            spent += self._repair(worker, heat)
        elif self._overserves(routes):
            until = self._share_ends(_SHARE_TO_FILL)
            worker.fill(lambda: until.expired, loss=worker.day.penalty / 100)
            heat = typical_cost(worker, worker.current())
        elif self._wants_fewer(worker, routes, heat):
            spent += self._shrink(worker, list(routes), heat)
        elif self._wants_more(worker, routes):
            worker.load(routes, len(routes) + 1, np.zeros_like(worker.fees))
            spent += self._work(worker, IMPROVE, heat, self.length // 3, self._share_ends(1 / 3))
            worker.load(worker.best())
        elif self._levels_fees(worker):
            cooled = _SHARE_TO_LEVEL
            worker.load(routes, fees=np.full_like(worker.fees, worker.fees.clip(0).mean()))
            _allow_overload(worker, heat)
            length, until = int(cooled * self.length), self._share_ends(cooled)
            spent += self._work(worker, IMPROVE, heat, length, until, (0.0, cooled))
            worker.load(worker.best())
        _allow_overload(worker, heat)
        length = self.length - spent
        return spent + self._work(worker, IMPROVE, heat, length, self.deadline, (cooled, 1.0))

    def _repair(self, worker: Worker, heat: float) -> int:
        _allow_overload(worker, heat)
        if not self.may_break:
            return self._work(worker, REPAIR, heat, self.length, self._share_ends(_SHARE_TO_REPAIR))
        # It makes room at any cost, and slowly. Near a good plan, annealing does better at first.
        spent, is_stuck = 0, self.number > 0 and worker.counters.missing <= _FEW_MISSING
        if is_stuck or not worker.day.change_price:
            length, until = int(_SHARE_TO_TRY * self.length), self._share_ends(_SHARE_TO_TRY)
            spent = self._work(worker, REPAIR, heat, length, until)
        if worker.counters.missing:
            worker.load(worker.best())
            worker.counters.resigned = _RESIGNED
        return spent

    def _overserves(self, routes: Sequence[Route]) -> bool:
        """A far town may pay only as a whole, and it is easier to drop a route than to form one."""
        is_due = not routes or self.number % _BETWEEN_FILLS == 1
        return self.selective and not self.polish and is_due

    def _levels_fees(self, worker: Worker) -> bool:
        """Larger vehicles pay only once they have saved a route, so at first all cost the same."""
        fees = worker.fees[worker.day.types["idle_is_free"] > 0]
        is_due = not (self.polish or worker.day.change_price) and self.number % 5 < 3
        return len(set(fees)) > 1 and is_due

    def _wants_fewer(self, worker: Worker, routes: Sequence[Route], heat: float) -> bool:
        fee = max((worker.fees[worker.type_of(route)] for route in routes), default=0.0)
        if fee <= 0 or not _has_room_to_spare(worker, routes):
            return False
        dominant = fee > heat * worker.day.customers and worker.day.place[:, REQUIRED].any()
        return bool(dominant) or (self.number % 3 == 1 and not self._levels_fees(worker))

    def _wants_more(self, worker: Worker, routes: Sequence[Route]) -> bool:
        """A new route may pay for its vehicle only once it is well filled."""
        unserved = sum(len(route) - 2 for route in routes) < worker.day.customers
        types = worker.day.types
        is_spare = worker.state.fleet["used"] < types["vehicles"]
        has_fee = (types["vehicle_cost"] * types["idle_is_free"])[is_spare].any()
        return bool(has_fee) and unserved and self.number % 3 != 1

    def _shrink(self, worker: Worker, routes: list[Route], heat: float) -> int:
        """Take out one route after another, for as long as the rest can serve all who must be."""
        spent, length = 0, int(self.length * _SHARE_TO_SHRINK)
        until = self._share_ends(_SHARE_TO_SHRINK)
        required = worker.day.place[:, REQUIRED]

        def rank(route: Route) -> tuple[bool, float]:
            saves_nothing = worker.fees[worker.type_of(route)] <= 0
            return bool(saves_nothing), (len(route) - 2) * (1 + worker.random.random())

        while _has_room_to_spare(worker, routes) and spent < length and not self.deadline.expired:
            rest = sorted(routes, key=rank)
            if not required[list(rest[0])].any():
                routes = rest[1:]
                break
            worker.load(rest[1:], len(rest) - 1)
            spent += self._work(worker, REPAIR, heat, length - spent, until)
            if not worker.is_valid():
                break
            routes = worker.current()
        worker.load(routes)
        return spent

    def _share_ends(self, share: float) -> Deadline:
        return self.deadline.within(share * self.deadline.seconds_left if self.paced else None)

    def _schedule(
        self, worker: Worker, aim: int, heat: float, length: int, part: tuple[float, float]
    ) -> Schedule:
        """``part`` is the stretch of a whole cooling, from 0 to 1, that it covers."""
        day, care = worker.day, _care(worker, aim)
        if aim == REPAIR:
            return Schedule(aim, max(length, 1), _WARM * heat, _WARM * heat, care)
        hot, warm, cold = _HOT, _WARM, _COLD
        if day.change_price:
            hot, warm, cold = _IF_CROWDED if self.crowded else _IF_CLOSE
        elif len(day.types) > 1 and day.place[:, REQUIRED].sum() == day.customers:
            hot, warm, cold = _IF_MIXED_WITH_WINDOWS if day.has_windows else _IF_MIXED
        elif self.selective:
            hot, warm, cold = _IF_SELECTIVE
        elif not day.has_windows and day.types["linear"].all():
            hot, warm, cold = _IF_NO_WINDOWS
        hot = _COOL if self.polish and not self.crowded else hot if self.number % 3 else warm
        first, last = (heat * hot * (cold / hot) ** share for share in part)
        schedule = Schedule(aim, max(length, 1), first, last, care)
        if not self.selective:
            return schedule
        sober = _SOBER[self.number % len(_SOBER)]
        return schedule._replace(
            markup=_MARKUP / (heat * (_IF_SELECTIVE[0] - sober)),
            sober=heat * sober,
            daring=_DARING,
            sampled=_BETWEEN_SAMPLES * day.customers,
        )

    def _work(
        self,
        worker: Worker,
        aim: int,
        heat: float,
        length: int,
        until: Deadline,
        part: tuple[float, float] = (0.0, 1.0),
    ) -> int:
        schedule = self._schedule(worker, aim, heat, length, part)
        done, step, seconds = 0, 1, until.seconds_left
        while done < schedule.length and (left := until.seconds_left):
            last, began = min(done + step, schedule.length), time.perf_counter()
            done = worker.advance(schedule, done, last, 1 - left / seconds if self.paced else 0.0)
            if done < last:
                break
            step = next_step(step, time.perf_counter() - began)
        return done


def next_step(step: int, seconds: float) -> int:
    """How many to do in the next call, if ``step`` took ``seconds``."""
    return max(1, int(step * min(2.0, _SLICE_SECONDS / max(seconds, _CLOCK_TICK))))


def _care(worker: Worker, aim: int) -> float:
    day, types = worker.day, worker.day.types
    if not (day.thorough or types["kwh_per_km"].any() or types["break_hours"].any()):
        return 0.0
    if day.customers / max(worker.counters.used, 1) < _SHORT_ROUTE:
        is_slow = not types["linear"].all() and worker.day.customers > _FEW_CUSTOMERS
        return _CARE_IF_LONG if is_slow and aim != REPAIR else _CARE_IF_SHORT
    if aim == REPAIR:
        return _CARE_TO_REPAIR
    return _CARE_IF_LONG if types["linear"].all() else _CARE_IF_SLOW


def _allow_overload(worker: Worker, heat: float) -> None:
    """The way from one mix of vehicles to another leads through routes that carry too much."""
    day, demand = worker.day, worker.day.place[:, DEMAND].sum()
    types = day.types[day.types["idle_is_free"] > 0] if day.change_price else day.types
    if len(types) > 1 and demand > types["capacity"].min():
        # About what the plan spends on a unit of load.
        fees = worker.state.fleet["used"] @ worker.fees.clip(0)
        worker.allow_overload((heat * day.customers + fees) / demand)


def _has_room_to_spare(worker: Worker, routes: Sequence[Route]) -> bool:
    """Whether the vehicles of ``routes``, but for the smallest, could carry all that they must."""
    required = worker.day.place[:, REQUIRED] > 0
    capacities = sorted(worker.day.types["capacity"][list(map(worker.type_of, routes))])
    load = worker.day.place[required, DEMAND].sum()
    return bool(len(routes) > required.any() and load <= sum(capacities[1:]) * (1 + RATIO))
