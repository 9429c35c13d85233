"""From an instance to a checked plan, by any method."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ... import backends
from ...choices import METHODS
from ..checker import check
from ..errors import InputError
from ..instance import Instance
from ..io.news import answers_for
from ..plan import Plan
from ..problem.day import Day, Terms
from ..problem.from_plan import tours_of
from ..problem.method import Control
from ..replanning.numbering import keeping_numbers
from ..replanning.whole_day import replanned
from .dispatch import plan_day

#: How long ``auto`` runs when it is given no limit.
AUTO_SECONDS = 60.0

#: A table of answers or positions, or what it says.
Told = str | os.PathLike[str] | Iterable[Any]


def solve(
    instance: Instance,
    method: str = "auto",
    time_limit: float | None = None,
    incentives: bool = True,
    *,
    solver: str = "highs",
    threads: int | None = None,
    seed: int = 0,
    tie_margin: float = 0.0,
    start: Plan | None = None,
    iterations: int | None = None,
    confidence: float = 1.0,
    answers: Told | None = None,
) -> Plan:
    """Plan a day: the best routes, charging and offers found in the time, with a proven bound.

    Every plan that is returned has passed `check`.

    Parameters
    ----------
    instance : Instance
        The day to plan.
    method : {"auto", "compact", "paper", "search"}
        ``"compact"`` is a tight MILP, ``"paper"`` is the paper's model as printed, and
        ``"search"`` is a heuristic beside a lower bound, for large days. ``"auto"`` tries
        ``"compact"`` for a few seconds on a day of up to 25 customers, and otherwise searches.
    time_limit : float, optional
        Seconds for the whole call. The first search on a machine compiles for about half a minute,
        which is logged and does not count. With no limit and no ``iterations``, ``"auto"`` stops
        after a minute; the other methods stop when they are done.
    incentives : bool
        False makes every rate and every delay 0.
    solver : {"highs", "scip", "gurobi"}
        The MILP solver.
    threads : int, optional
        By default all cores, up to eight.
    seed : int
        Seeds the search and the solver.
    tie_margin : float
        Keeps every paid rate this far from the slopes of the customer's inconvenience, so that the
        plan does not rely on a customer who is indifferent.
    start : Plan, optional
        An earlier plan, of which what is still valid is kept. Vehicles keep their numbers, and the
        answers that it has heard still hold.
    iterations : int, optional
        Ends the search after this much work. The same seed then gives the same plan, unless the
        time runs out first. With it, ``"auto"`` always searches.
    confidence : float
        Where customers have ``responses``, the plan counts on a delay only if it is accepted with
        at least this probability.
    answers : path, or iterable of Answer or of mappings, optional
        The offers table with its answers, or its rows. With ``start``, a mapping from ids to
        ``"yes"``, ``"no"`` or hours of delay will do. Once anyone has answered, promises that
        cannot be kept are named in the plan's ``broken``.

    Returns
    -------
    Plan
        Its ``status`` is ``"optimal"`` if its cost meets the bound, and otherwise ``"feasible"``.
        It is ``"infeasible"`` if a proof, or two solvers, show that no plan exists, and
        ``"unknown"`` if none was found in the time; the plan then has no routes and no cost, and
        its ``reason`` says why.

    Raises
    ------
    InputError
        If an option is out of range, or the method cannot take this day.
    SolverError
        If the solver is unknown, is not installed, or fails.
    PlanError
        If the plan that was found fails the check, which would be a fault of this package.

    Examples
    --------
    >>> from pyomo_bilevel_evrp import evrp
    >>> day = evrp.generate(6)
    >>> plan = evrp.solve(day)
    >>> plan.status
    'optimal'
    >>> plan.cost <= evrp.solve(day, incentives=False).cost + 0.01
    True
    """
    control = control_for(instance, method, time_limit, solver, threads, seed, start, iterations)
    with backends.Session(solver).opened():
        terms = Terms(incentives, tie_margin, confidence)
        if heard := answers_for(answers, instance, start, None):
            return replanned(control, instance, method, terms, start, None, heard, ())
        return solve_under(control, instance, method, *terms)


def control_for(
    instance: Instance,
    method: str,
    time_limit: float | None,
    solver: str,
    threads: int | None,
    seed: int,
    start: Plan | None,
    iterations: int | None,
) -> Control:
    """Validates the options of `solve`, and starts the clock."""
    validate_options(method, time_limit, solver, threads, iterations)
    if time_limit is None:
        time_limit = AUTO_SECONDS if method == "auto" and iterations is None else math.inf
    return Control(
        deadline=backends.Deadline().within(time_limit),
        solver=solver,
        threads=threads or min(8, usable_cores()),
        seed=seed % 2**31,
        iterations=iterations,
        start=tours_of(instance, start) if start else (),
        earlier=start,
    )


def validate_options(
    method: str, time_limit: float | None, solver: str, threads: int | None, iterations: int | None
) -> None:
    if method not in METHODS:
        raise InputError(f'Unknown method "{method}". Choose from {", ".join(METHODS)}.')
    for name, number in (
        ("time limit", time_limit),
        ("threads", threads),
        ("iterations", iterations),
    ):
        if number is not None and not number > 0:
            raise InputError(f"The {name} must be above 0, not {number}.")
    if iterations is not None and method in ("compact", "paper"):
        raise InputError(f'The method "{method}" has no iterations. Use "search".')
    backends.require_solver(solver)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def solve_under(
    control: Control,
    instance: Instance,
    method: str,
    incentives: bool,
    tie_margin: float,
    confidence: float = 1.0,
) -> Plan:
    """Time spent compiling extends the deadline, and is left out of the plan's seconds.

    Raises `OutOfTime` if it is stopped while it compiles, and has no plan yet.
    """
    began = time.monotonic()
    plan, compiling = plan_day(
        control, Day.of(instance, incentives, tie_margin, confidence), method
    )
    if plan.costs is not None:
        plan = keeping_numbers(instance, plan, control.earlier)
        check(instance, plan)
    return replace(plan, solver=control.solver, seconds=time.monotonic() - began - compiling)
