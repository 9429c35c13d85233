"""Solving on a Dask cluster. Only this machine writes files."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any
from uuid import uuid4

from ..errors import InputError
from .workers import Result, Work

_CONNECT_SECONDS = 15


class SchedulerLost(ConnectionError):
    """No further result will come."""


@contextmanager
def connect(address: str) -> Generator[Any, None, None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install it with: pip install "pyomo-bilevel-evrp[dask]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f'No Dask scheduler answers at "{address}" ({error}). '
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        yield client


def solve_on_cluster(
    tasks: Iterable[Work[Result]], client: Any, more: Callable[[], Iterable[Work[Result]]] = tuple
) -> Generator[Result, None, None]:
    """As `solve_in_processes`. Dask repeats a dead worker's task, but only a few times."""
    from distributed import as_completed

    under_way: dict[Any, Work[Result]] = {}
    finished = as_completed(loop=client.loop)

    def submit(tasks: Iterable[Work[Result]]) -> None:
        for task in tasks:
            # Bound to its task, the call is opaque: Dask would take a tuple of arguments apart.
            future = client.submit(partial(task.perform), key=f"solve-{uuid4()}")
            under_way[future] = task
            finished.add(future)

    submit(chain(tasks, more()))
    for future in finished:
        task = under_way.pop(future)
        try:
            result = future.result()
        except (CancelledError, Exception) as error:
            # Only an error of the task itself is a finding about this solve.
            if future.status != "error":
                raise SchedulerLost(
                    "The Dask scheduler was lost, or cancelled the work."
                ) from error
            result = task.failed(f"{type(error).__name__}: {error}")
        yield result
        future.release()
        submit(more())
