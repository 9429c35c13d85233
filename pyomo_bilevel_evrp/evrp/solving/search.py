"""Shares the time and the threads between the search for plans and the proof of a bound.

Importing this module imports Numba.
"""

from __future__ import annotations

import logging
import math
import threading
import time
from concurrent import futures
from dataclasses import replace
from pathlib import Path

from ...memory import if_out_of_memory, is_out_of_memory
from .. import lower_bound
from ..heuristic import worker
from ..heuristic.driver import Heuristic
from ..heuristic.restarts import Restart
from ..jit.compilation import Library
from ..problem import tolerances
from ..problem.day import Day
from ..problem.gaps import allowed_gap
from ..problem.method import Control, Outcome
from .auto import compact_may_finish

_log = logging.getLogger(__name__)

_POLL_SECONDS = 0.02
#: With a count of iterations the workers are this many, so that threads have no say in the plan.
_COUNTED_WORKERS = 2
#: Restarts grow by this factor, from the first to the last length. Both are per customer.
_GROWTH, _FIRST_LENGTH, _LAST_LENGTH = 6, 8, 3000
#: Charging that bends or changes its price makes deep local optima. Up to that many customers, the
#: routes of many short restarts then mix into a better plan than a few long ones reach.
_LAST_LENGTH_IF_RUGGED, _MOST_IF_RUGGED = 500, 200
#: The part of the time for which a bound that cannot close then keeps a thread.
_THREAD_SHARE_IF_RUGGED = 0.25
#: So does that of a replan with less than this for each customer, as it would not get far.
_HURRIED_SECONDS = 0.01
#: Short restarts also mix well where many customers are left out. There they grow by this much.
_STEP_IF_SELECTIVE = 35
#: With no limit of any kind, the iterations per customer and in all.
_DEFAULT_EFFORT, _MOST_EFFORT = 3000, 1_000_000
_ENDLESS = 2**60
#: Of the time of a restart.
_PARTITION_SHARE, _PROOF_SHARE = 0.15, 0.3
#: With more customers, a day that is not linear gets only the bound of an optimistic version. That
#: stays short of the plan however long it is worked on.
_MOST_TO_CLOSE, _RELAXED_PROOF_SHARE = 30, 0.06
#: With `Day.may_break`, a search that still leaves required customers out keeps this share of its
#: time for a bound on the rest, if that is a second or more. Once it is proven that some must be
#: left out, a small day goes to ``compact`` after so many restarts.
_SHARE_IF_SHORT, _RESTARTS_IF_SHORT = 0.1, 3
#: Every file that has a say in the kernels' machine code.
_SOURCES = (
    *("heuristic/*/*.py", "heuristic/arrays.py", "heuristic/charging_tables.py"),
    *("heuristic/worker.py", "jit/*.py", "lower_bound/column_generation/*.py"),
    *("lower_bound/time_indexed/dp.py", "lower_bound/time_indexed/time_grid.py"),
    *("problem/arrays.py", "problem/tolerances.py"),
)


def _warm_up() -> None:
    worker.warm_up()
    lower_bound.warm_up()


KERNELS = Library(_warm_up, Path(__file__).parents[1], _SOURCES)


def run(day: Day, control: Control) -> Outcome:
    """The best plan and bound within the limits of ``control``. Load the kernels first."""
    return _Run(day, control).supervise()


class _Run:
    def __init__(self, day: Day, control: Control) -> None:
        self.problem, self.asked = day.types[0], control
        may_close = day.is_linear or len(day.customers) <= _MOST_TO_CLOSE
        self.proof_share = _PROOF_SHARE if may_close else _RELAXED_PROOF_SHARE
        is_rugged = not may_close and len(day.customers) <= _MOST_IF_RUGGED
        is_rugged &= bool(self.problem.stations)
        self.last_length = _LAST_LENGTH_IF_RUGGED if is_rugged else _LAST_LENGTH
        share = _THREAD_SHARE_IF_RUGGED * control.deadline.seconds_left
        is_hurried = control.deadline.seconds_left < _HURRIED_SECONDS * len(day.customers)
        is_brief = is_rugged or (control.keeps_close and is_hurried)
        self.proof_thread_ends = control.deadline.within(share if is_brief else None)
        self.halt = threading.Event()
        self.control = replace(control, deadline=replace(control.deadline, stop=self.halt))
        self.counted = control.iterations is not None
        self.heuristic = Heuristic(day, self.control)
        self.incumbent = self.heuristic.incumbent
        self.lower_bound = lower_bound.bound_for(
            replace(day, may_break=0), replace(self.control, threads=1)
        )
        self.may_break, self.restarts = bool(day.may_break), 0
        self.hands_over = compact_may_finish(day, control)
        kept = _SHARE_IF_SHORT * control.deadline.seconds_left
        self.ends_if_short = control.deadline.earlier_by(kept if kept >= 1 else 0.0)
        self.threads = futures.ThreadPoolExecutor(2, "search")
        self.proof: futures.Future[None] | None = None
        self.reported = (math.inf, -math.inf)

    def supervise(self) -> Outcome:
        """The calling thread only watches, so that it can always take a Ctrl-C."""
        with self.threads:
            try:
                search = self.threads.submit(self._search)
                while not futures.wait([search], _POLL_SECONDS).done:
                    self._watch()
            finally:
                self.halt.set()
        try:
            search.result()
            if self.proof is not None:
                self.proof.result()
            self._take_from_bound()
        except Exception as error:
            if self.incumbent.tours is None or not is_out_of_memory(error):
                raise
            _log.warning("The search ran out of memory. This is the best plan found until then.")
        self._report(self.incumbent.cost)
        bound = self.lower_bound
        if self.may_break and self.incumbent.tours is None:
            proven = -math.inf if bound.is_doubtful else bound.bound
            return Outcome(None, proven, short_tours=self.heuristic.short_tours())
        return Outcome(self.incumbent.tours, bound.bound, bound.is_doubtful)

    def _watch(self) -> None:
        if self.asked.deadline.stop.is_set() or (not self.counted and self._is_settled()):
            self.halt.set()
        self._report(self.heuristic.lowest_cost())

    def _report(self, cost: float) -> None:
        news = (min(cost, self.reported[0]), self.lower_bound.bound)
        if news != self.reported:
            self.reported = news
            self.control.report(*news, self.incumbent.fleet_cost())

    def _is_settled(self) -> bool:
        """Whether the best plan is proven optimal, or no plan is proven to exist."""
        lowest, found = self.lower_bound.bound, self.lower_bound.best
        cost = min(self.incumbent.cost, found[0] if found else math.inf)
        if cost == math.inf and self.may_break:
            is_due = self.hands_over and self.restarts >= _RESTARTS_IF_SHORT
            return self.ends_if_short.expired or (is_due and lowest == math.inf)
        if cost == math.inf:
            return lowest == math.inf
        return cost - lowest <= 0.9 * allowed_gap(self.problem, cost, self.incumbent.fleet_cost())

    def _search(self) -> None:
        self.heuristic.build()
        self._give_to_bound()
        count = len(self.problem.customers)
        effort: float = math.inf
        if self.control.iterations is not None:
            effort = -(-self.control.iterations // _COUNTED_WORKERS)
        elif not self.control.deadline.is_timed:
            effort = min(_DEFAULT_EFFORT * count, _MOST_EFFORT)
        if count:
            self._run_restarts(effort)
        self.heuristic.verify()
        if not self._is_settled():
            self.heuristic.polish()
            self._give_to_bound()
        self._finish_proof()

    def _run_restarts(self, effort: float) -> None:
        """Short restarts give early plans; the last is stretched to use up what is left."""
        count = len(self.problem.customers)
        length, pace, spent, number, polish = _FIRST_LENGTH * count, 0.0, 0.0, 0, False
        paced = self.control.deadline.is_timed and not self.counted
        while effort > 0 and not self.heuristic.deadline.expired and not self._is_settled():
            deadline = self.heuristic.deadline
            seconds = deadline.seconds_left / (1 + self._other_shares())
            if 2.5 * length > effort:
                length = int(effort)
            elif paced and 2.5 * length * pace > seconds:
                length = _ENDLESS
            # To heat up again is of no use with less time than the last restart had.
            polish |= paced and spent > seconds
            began = time.perf_counter()
            until = deadline.within(seconds) if paced else deadline
            kind = self.heuristic.is_selective, self.may_break, self.heuristic.is_crowded
            restart = Restart(number, length, until, paced, polish, *kind)
            done = self._run_restart(restart)
            spent = time.perf_counter() - began
            self._between_restarts(spent)
            effort, pace, number = effort - length, spent / max(done, 1), number + 1
            self.restarts = number
            polish |= length == _ENDLESS
            length = min(_GROWTH * length, self._longest(number) * count)

    def _longest(self, number: int) -> int:
        """For each customer, the most iterations of the restart with that number."""
        if self.heuristic.is_selective:
            return min(self.last_length, _STEP_IF_SELECTIVE * number)
        return self.last_length

    def _run_restart(self, restart: Restart) -> int:
        if self.control.threads > 1:
            with if_out_of_memory(self._keep_to_one_thread):
                return self.heuristic.run_restart(restart, self._start_proof())
        return self.heuristic.run_restart(restart, self._start_proof())

    def _keep_to_one_thread(self) -> None:
        _log.warning("There is not enough memory for more threads. The search goes on with one.")
        self.control = self.heuristic.control = replace(self.control, threads=1)

    def _other_shares(self) -> float:
        in_turns = self.control.threads == 1 and not self.lower_bound.finished
        return _PARTITION_SHARE * self.heuristic.partitions + self.proof_share * in_turns

    def _start_proof(self) -> int:
        """Give the bound a thread if it has a use for one, and return the number of workers."""
        if self.counted:
            return _COUNTED_WORKERS
        if self.proof is not None and self.proof.done():
            self.proof.result()
            self.proof = None
        seconds = 0.0 if self.lower_bound.finished else self.proof_thread_ends.seconds_left
        if self.proof is None and self.control.threads > 1 and seconds > 0:
            self.proof = self.threads.submit(self._prove, seconds)
        return max(1, self.control.threads - (self.proof is not None))

    def _between_restarts(self, spent: float) -> None:
        deadline = self.heuristic.deadline
        if self.heuristic.partitions and not deadline.expired:
            soon = deadline.within(max(0.2, _PARTITION_SHARE * spent))
            # Annealing needs no more memory than it has, so it can go on without the mix.
            with if_out_of_memory(lambda: None):
                self.heuristic.partition(*((300, deadline) if self.counted else (1500, soon)))
        self._give_to_bound()
        if self.control.threads == 1 and not self.counted and self.proof is None:
            # The bound can make little of a turn that is much shorter than a second.
            least = min(1.0, deadline.seconds_left / 20) * self.proof_share / _PROOF_SHARE
            self._prove(max(self.proof_share * spent, least))
        self._take_from_bound()

    def _finish_proof(self) -> None:
        if self.proof is not None:
            self.proof.result()
        self._prove()

    def _prove(self, seconds: float | None = None) -> None:
        self.lower_bound.work(self.heuristic.deadline.within(seconds))

    def _give_to_bound(self) -> None:
        if self.incumbent.tours is not None:
            self.lower_bound.offer(self.incumbent.tours, self.incumbent.cost)

    def _take_from_bound(self) -> None:
        found = self.lower_bound.best
        if found is not None and found[0] < self.incumbent.cost - tolerances.COST:
            self.heuristic.adopt(found[1], at_any_price=self._is_settled())
