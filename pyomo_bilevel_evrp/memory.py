"""Running out of memory, in the many forms in which Python and compiled libraries report it."""

from __future__ import annotations

import errno
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .errors import unlogged_by_pyomo

#: A thread needs memory for its stack, and a library for its code.
_SIGNS = re.compile(
    r"MemoryError|MemoryLimit|bad_alloc|out of memory|insufficient memory|cannot allocate memory"
    r"|memory allocation|can't start new thread|can't allocate lock|failed to map segment"
    r"|cannot map zero-fill pages|resource temporarily unavailable",
    re.IGNORECASE,
)


def speaks_of_memory(message: str) -> bool:
    return _SIGNS.search(message) is not None


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether ``error``, or one that led to it, comes from a lack of memory."""
    if error is None:
        return False
    if isinstance(error, MemoryError):
        return True
    if isinstance(error, OSError) and error.errno is not None:
        return error.errno == errno.ENOMEM
    # Other kinds of error may quote a user's names.
    if isinstance(error, RuntimeError | ImportError | OSError) and speaks_of_memory(str(error)):
        return True
    return is_out_of_memory(error.__cause__ or error.__context__)


@contextmanager
def if_out_of_memory(react: Callable[[], object]) -> Iterator[None]:
    """Leave the block and call ``react``, where it would raise for a lack of memory."""
    try:
        yield
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        react()


@contextmanager
def without_echoes() -> Iterator[None]:
    """Pyomo's log and Python's clean-up both print a `MemoryError` that passes through them."""
    hook = sys.unraisablehook

    def tell_unraisable(event: Any) -> None:
        if not isinstance(event.exc_value, MemoryError):
            hook(event)

    sys.unraisablehook = tell_unraisable
    try:
        with unlogged_by_pyomo(MemoryError):
            yield
    finally:
        sys.unraisablehook = hook
