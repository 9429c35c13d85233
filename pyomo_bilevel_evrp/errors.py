"""What the plugin and the solvers' back ends raise."""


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
