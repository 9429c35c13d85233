"""What workers need of a task, on this machine or on a cluster."""

from __future__ import annotations

from typing import Protocol, TypeVar

from ..errors import InputError

Result = TypeVar("Result")


class Work(Protocol[Result]):
    """A solve that can be pickled, and has a result however it ends."""

    def perform(self) -> Result:
        """Runs in the worker, and never raises."""

    def failed(self, note: str) -> Result:
        """The result if no worker could finish it."""

    def repeated(self, result: Result, note: str) -> Result:
        """The result if a worker died on it before another finished it."""


def validate_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
        raise InputError(f"jobs must be a whole number of at least 1, not {jobs}.")
    if jobs is not None and scheduler is not None:
        raise InputError("Give jobs or a scheduler, not both: a cluster has its own workers.")
