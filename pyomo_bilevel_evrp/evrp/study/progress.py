"""Telling standard error how far a study or a simulation is."""

from __future__ import annotations

import sys
import time
from collections.abc import Generator, Iterable
from typing import TypeVar

T = TypeVar("T")

_SECONDS_BETWEEN_LINES = 10


def with_progress(
    results: Iterable[T], done: int, total: int, title: str = "Solving"
) -> Generator[T, None, None]:
    """A live bar on a terminal, and a line now and then in a log or a notebook."""
    if done:
        print(f"Resuming: {done:,} of {total:,} solves are stored.", file=sys.stderr)
    show = _bar if sys.stderr.isatty() else _lines
    return show(results, done, total, title)


def _bar(results: Iterable[T], done: int, total: int, title: str) -> Generator[T, None, None]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as progress:
        bar = progress.add_task(title, completed=done, total=total)
        for result in results:
            yield result
            progress.advance(bar)


def _lines(results: Iterable[T], done: int, total: int, title: str) -> Generator[T, None, None]:
    print(f"{title} {total - done:,} of {total:,} ...", file=sys.stderr, flush=True)
    began = shown = time.monotonic()
    for count, result in enumerate(results, done + 1):
        yield result
        now = time.monotonic()
        if count == total or now - shown >= _SECONDS_BETWEEN_LINES:
            shown = now
            print(f"{count:,} of {total:,} after {now - began:.0f} s", file=sys.stderr, flush=True)
