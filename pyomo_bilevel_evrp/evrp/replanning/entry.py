"""`replan`, as users call it."""

from __future__ import annotations

import datetime

from ... import backends
from ..instance import Instance
from ..io.news import answers_for, hour_of, positions_for
from ..plan import Plan
from ..problem.day import Terms
from ..problem.method import Control
from ..solving.solve import Told, control_for
from .cancelled import with_known_places
from .same_day import require_same_day
from .whole_day import replanned


def replan(
    instance: Instance,
    plan: Plan,
    now: float | str | datetime.time,
    *,
    positions: Told | None = None,
    answers: Told | None = None,
    confidence: float | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    incentives: bool = True,
    solver: str = "highs",
    threads: int | None = None,
    seed: int = 0,
    tie_margin: float = 0.0,
    iterations: int | None = None,
) -> Plan:
    """Plan the rest of a day that is under way, and change as little as pays.

    What has happened stays, each vehicle keeps its number, and a load stays on its vehicle. As many
    promises as possible are kept: required customers, and accepted offers.

    Parameters
    ----------
    instance : Instance
        The day as it now stands: with the new orders and those that are delivered, and without the
        cancelled ones.
    plan : Plan
        The plan that is being driven. It may itself come from `replan`.
    now : float, str or datetime.time
        Hours since midnight, or a time such as ``"11:30"``.
    positions : path, mapping, or iterable of mappings, optional
        A table of the vehicles that are not where the plan has them, or its rows, such as
        ``[{"vehicle": 2, "late": 30}]`` or ``{2: {"late": 30}}``.
    answers : path, mapping, or iterable of mappings, optional
        The offers table with its answers, its rows, or a mapping from ids to ``"yes"``, ``"no"``
        or hours of delay. The answers that ``plan`` has already heard still hold.
    confidence : float, optional
        By default that of ``plan``.
    method, time_limit, incentives, solver, threads, seed, tie_margin, iterations
        As in `solve`.

    Returns
    -------
    Plan
        For the whole day, and it has passed `check`. Its ``changes`` say what is new, and
        ``broken`` names the promises that cannot be kept. Its status and its bound are among the
        plans that have the same past.

    Raises
    ------
    InputError
        If an answer or a position is unknown, impossible or contradicts the plan, if what has
        happened does not fit ``instance``, or as in `solve`.
    SolverError, PlanError
        As in `solve`.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from pyomo_bilevel_evrp import evrp
    >>> day = evrp.generate(6)
    >>> plan = evrp.solve(day)
    >>> last = max((s for r in plan.routes for s in r.stops[1:-1]), key=lambda stop: stop.time)
    >>> day = replace(day, customers=[c for c in day.customers if c.id != last.id])
    >>> again = evrp.replan(day, plan, last.time - 1)
    >>> [change.id for change in again.changes if change.kind == "cancelled"] == [last.id]
    True
    """
    if not (isinstance(instance, Instance) and isinstance(plan, Plan)):
        raise TypeError("Give an Instance and then a Plan, as read_instance and read_plan return.")
    control = control_for(instance, method, time_limit, solver, threads, seed, None, iterations)
    terms = Terms(incentives, tie_margin, plan.confidence if confidence is None else confidence)
    with backends.Session(solver).opened():
        return replan_under(control, instance, method, terms, plan, now, answers, positions)


def replan_under(
    control: Control,
    instance: Instance,
    method: str,
    terms: Terms,
    plan: Plan,
    now: float | str | datetime.time,
    answers: Told | None,
    positions: Told | None,
) -> Plan:
    hour = hour_of(now, instance)
    require_same_day(instance, plan)
    plan = with_known_places(instance, plan, hour)
    seen = positions_for(positions, instance, plan, hour)
    heard = answers_for(answers, instance, plan, hour, seen)
    return replanned(control, instance, method, terms, plan, hour, heard, seen)
