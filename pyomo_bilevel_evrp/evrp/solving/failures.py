"""A step that may fail, or run out of memory, without the loss of the plan."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from ...backends import SolverError
from ...bilevel import BilevelError
from ...memory import is_out_of_memory
from ..errors import InputError

_log = logging.getLogger(__name__)


@contextmanager
def unless_it_fails(consequence: str) -> Iterator[None]:
    """Turns a refusal, a solver's failure or a lack of memory into a warning."""
    try:
        yield
    except Exception as error:
        if is_out_of_memory(error):
            _log.warning("%s: there is not enough memory.", consequence)
        elif isinstance(error, BilevelError | InputError | SolverError):
            _log.warning("%s: %s", consequence, error)
        else:
            raise
