"""What the plugin and the solvers' back ends raise."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager


class BilevelError(Exception):
    """Base of every refusal.

    The message names the component and a way out. The model is left as it was.
    """


class UnprovenBoundError(BilevelError):
    """A big-M has no proof, or is too large for a solver's tolerances."""


class NumericalError(BilevelError):
    """HiGHS could not finish a linear program."""


class SolverError(RuntimeError):
    """A solver is missing, is not licensed for a model of this size, or has failed."""


class SolverBreakdown(SolverError):
    """A solver that is there has failed on the numbers of one program. Another may not."""


@contextmanager
def unlogged_by_pyomo(kind: type[BaseException]) -> Iterator[None]:
    """Pyomo logs whatever passes through a rule as an error of that rule."""

    def is_news(_: logging.LogRecord) -> bool:
        return not isinstance(sys.exc_info()[1], kind)

    log = logging.getLogger("pyomo.core")
    log.addFilter(is_news)
    try:
        yield
    finally:
        log.removeFilter(is_news)
