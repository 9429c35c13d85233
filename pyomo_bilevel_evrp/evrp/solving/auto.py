"""The method ``auto``: ``compact`` while that is the better bet, and then ``search``.

The search is the faster of the two on almost any day, once it is loaded, and on its first use
compiled. ``compact`` needs neither, and proves most small days before the search could begin.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ...memory import if_out_of_memory
from ..problem.day import Day
from ..problem.method import Control
from ..problem.preprocessing import pairs_served

#: In customers: what ``compact`` mostly proves within its head start.
_SMALL_DAY = 25
#: The same where no clock would end it.
_SMALL_DAY_IF_UNTIMED = 12
#: Every van under way is a type, so few customers may yet make a large model.
_FEW_PAIRS = 1500
_HEAD_START_SECONDS = 5.0
#: With less time left, a change of method would only lose what ``compact`` has done.
_WORTH_A_SEARCH_SECONDS = 2.0
_POLL_SECONDS = 0.05


def begins_with_compact(day: Day, control: Control) -> bool:
    is_small = control.iterations is None and len(day.customers) <= _SMALL_DAY
    is_small &= not control.keeps_close or pairs_served(day.types) <= _FEW_PAIRS
    return is_small or not (control.may_compile or _load_search())


def compact_may_finish(day: Day, control: Control) -> bool:
    """Whether a search should leave it to ``compact`` to prove which promises can be kept."""
    is_timed = control.iterations is None and control.deadline.is_timed
    most = _SMALL_DAY if is_timed else _SMALL_DAY_IF_UNTIMED
    return len(day.customers) <= most and pairs_served(day.types) <= _FEW_PAIRS


@contextmanager
def until_search_takes_over(control: Control) -> Iterator[Control]:
    """A control that also stops once the head start is over."""
    deadline, handover = control.deadline, threading.Event()
    head_start = deadline.within(min(_HEAD_START_SECONDS, deadline.seconds_left / 4))

    def watch() -> None:
        # Without the memory for a search, ``compact`` gets all of the time.
        no_room = threading.Event()
        while not handover.wait(_POLL_SECONDS):
            due = head_start.expired and deadline.seconds_left > _WORTH_A_SEARCH_SECONDS
            due &= not no_room.is_set()
            with if_out_of_memory(no_room.set):
                # Loading comes first, so that ``compact`` works on meanwhile.
                if deadline.stop.is_set() or (due and (_load_search() or control.may_compile)):
                    handover.set()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield replace(control, deadline=replace(deadline, stop=handover))
    finally:
        handover.set()
        watcher.join()


def _load_search() -> bool:
    from .search import KERNELS

    return KERNELS.load()
