"""What goes to standard error: errors, notices, and the live line of a long solve."""

from __future__ import annotations

import logging
import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..evrp.plan import OPTIMAL_GAP, relative_gap
from ..evrp.text import gap
from ..memory import if_out_of_memory
from .tables import terminal_text

_CLEAR_LINE = "\r\x1b[K"
_QUIET_SECONDS = 1.0
#: How often the line is redrawn on a terminal, and how often a log gets a new one.
_TERMINAL_SECONDS, _LOG_SECONDS = 0.2, 5.0


def tell(message: str) -> None:
    clear = _CLEAR_LINE if sys.stderr.isatty() else ""
    print(clear + terminal_text(message, sys.stderr), file=sys.stderr, flush=True)


class Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


class LiveLine:
    """Shows time, cost and gap while its ``with`` block runs."""

    def __init__(self, state: str = "no plan yet") -> None:
        self._state = state
        self._title = ""
        self._began = time.monotonic()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> LiveLine:
        with if_out_of_memory(self._done.set):
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._thread.is_alive():
            self._thread.join()

    def begin(self, title: str) -> None:
        self._title, self._state = f"{title}: ", "no plan yet"

    def show(self, state: str) -> None:
        self._state = state

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Counts the seconds of compiling apart, as the time limit leaves them out."""
        before, spent = self._state, time.monotonic() - self._began
        self._state, self._began = "compiling the search", time.monotonic()
        try:
            yield
        finally:
            self._state, self._began = before, time.monotonic() - spent

    def report(self, cost: float, bound: float, fleet_cost: float) -> None:
        parts = [f"cost {cost:,.2f}" if math.isfinite(cost) else "no plan yet"]
        if math.isfinite(bound):
            parts.append(f"bound {bound:,.2f}")
        if math.isfinite(cost - bound):
            is_closed = relative_gap(cost, bound, fleet_cost) <= OPTIMAL_GAP
            parts.append(f"gap {gap(cost, bound, is_closed)}")
        self._state = "  ".join(parts)

    def _show(self) -> None:
        terminal = sys.stderr.isatty()
        pause = _QUIET_SECONDS if terminal else 2 * _QUIET_SECONDS
        while not self._done.wait(pause):
            line = f"{time.monotonic() - self._began:4.0f} s  {self._title}{self._state}"
            sys.stderr.write(_CLEAR_LINE + line if terminal else line + "\n")
            sys.stderr.flush()
            pause = _TERMINAL_SECONDS if terminal else _LOG_SECONDS
        if terminal:
            sys.stderr.write(_CLEAR_LINE)
            sys.stderr.flush()
