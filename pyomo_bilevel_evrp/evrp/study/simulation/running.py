"""Running a simulation from its options to its table."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from contextlib import ExitStack, closing
from functools import partial
from itertools import count, islice, takewhile
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from ....choices import CONFIDENCES
from ...errors import InputError
from ...instance import Instance
from ...problem.day import validate_confidence
from ...solving.solve import usable_cores, validate_options
from ..cluster import connect, solve_on_cluster
from ..processes import solve_in_processes
from ..progress import with_progress
from ..workers import validate_workers
from .draws import Policies, drawn_kinds
from .solves import Solves, Workers
from .table import table_of

if TYPE_CHECKING:
    import pandas as pd

_log = logging.getLogger(__name__)

#: In customers. On a larger day no two draws are alike, and each solve takes all of its time.
_SMALL_DAY = 25
#: The default draws, and seconds for a solve that starts from a plan.
_IF_SMALL, _IF_LARGE = (100, 10.0), (20, 2.0)
_FIRST_PLAN_SECONDS = 30.0


def simulate(
    instance: Instance,
    confidence: float | Iterable[float] = CONFIDENCES,
    draws: int | None = None,
    seed: int = 0,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    solver: str = "highs",
    tie_margin: float = 0.0,
    iterations: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Find what a day costs at each confidence, once the customers have answered.

    Each draw gives every customer one of its ``responses``. The offers of a plan are answered by
    those kinds, and the day is planned again until no offer is open. All confidences meet the same
    draws. Ctrl-C returns the result of the draws that are finished, if there are two or more.

    Parameters
    ----------
    instance : Instance
        The day.
    confidence : float or iterable of float
        The confidences to compare, each as for `solve`.
    draws : int, optional
        By default 100, and 20 on a day of over 25 customers.
    seed : int
        Another seed draws other kinds.
    method, solver, tie_margin, iterations
        As for `solve`.
    time_limit : float, optional
        Seconds for each solve. By default 30 for a first plan, and for each later solve 10, or 2 on
        a day of over 25 customers.
    jobs : int, optional
        Worker processes; by default one for each core. Each solve has one thread.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then solve in place of ``jobs``.
    progress : bool
        False shows no progress on standard error.

    Returns
    -------
    pandas.DataFrame
        A row for the day with ``"no incentives"``, one for the ``"offers"`` at each confidence, and
        one for ``"full knowledge"`` of the kinds. :doc:`replanning` explains the columns. If a
        draw has no plan, its row has no means, and a ``note``.

    Raises
    ------
    InputError
        If an option is out of range, the method cannot take this day, or no scheduler answers.
    SolverError
        If the solver is not installed.
    ConnectionError
        If the scheduler is lost.
    """
    confidences = _confidences(confidence)
    usual_draws, usual_limit = _IF_SMALL if len(instance.customers) <= _SMALL_DAY else _IF_LARGE
    draws = usual_draws if draws is None else draws
    if not (isinstance(draws, Integral) and draws >= 1):
        raise InputError(f"draws must be a whole number of at least 1, not {draws}.")
    validate_options(method, time_limit, solver, 1, iterations)
    validate_workers(jobs, scheduler)
    if not any(
        customer.max_delay and len(customer.responses) > 1 for customer in instance.customers
    ):
        _log.warning(
            "No customer's cost of delay is uncertain, so all draws and confidences are alike. "
            'Give customers a max_delay and "responses", or a delay_cost such as 2-8.'
        )
    options = {"method": method, "solver": solver, "tie_margin": tie_margin}
    options |= {"iterations": iterations, "time_limit": time_limit or usual_limit}
    policies = Policies(instance, confidences, options, time_limit or _FIRST_PLAN_SECONDS)
    kinds = islice(drawn_kinds(instance, int(seed)), draws)
    solves = Solves([policies.outcomes(each) for each in kinds])
    try:
        with ExitStack() as stack:
            workers: Workers = partial(solve_in_processes, jobs=jobs or usable_cores())
            if scheduler is not None:
                workers = partial(solve_on_cluster, client=stack.enter_context(connect(scheduler)))
            ended = stack.enter_context(closing(solves.run(policies.first, workers)))
            if progress:
                ended = stack.enter_context(closing(with_progress(ended, 0, draws, "Simulating")))
            for _ in ended:
                pass
    except KeyboardInterrupt:
        # Later draws that are finished too are the quick ones, and would bias the means.
        finished = sum(1 for _ in takewhile(solves.found.__contains__, count()))
        if finished < 2:
            raise
        _log.warning(f"Interrupted: these are the first {finished:,} of {draws:,} draws.")
        draws = finished
    return table_of([solves.found[number] for number in range(draws)], solves.solved)


def _confidences(given: Any) -> list[float]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(given) if is_list else [given]
    if not values or not all(isinstance(value, Real) for value in values):
        raise InputError(f"Give one confidence or several, such as 0.8, not {given!r}.")
    for value in values:
        validate_confidence(float(value))
    return sorted(set(map(float, values)))
