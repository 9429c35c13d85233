"""The transformations' warnings to a modeller who will hand the model to a plain solver."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_wanted = ContextVar("advice", default=True)


def advise(message: str) -> None:
    if is_advice_wanted():
        logging.getLogger("pyomo.bilevel").warning(message, stacklevel=2)


def is_advice_wanted() -> bool:
    return _wanted.get()


@contextmanager
def without_advice() -> Iterator[None]:
    """For code that chooses the solver itself, and checks its answer."""
    token = _wanted.set(False)
    try:
        yield
    finally:
        _wanted.reset(token)
