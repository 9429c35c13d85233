"""Runs the method that was asked for on a `Day`, and backs what it finds."""

from __future__ import annotations

import math
import time
from dataclasses import replace

from ...backends.limits import OutOfTime
from ..formulations.run import solve_milp
from ..plan import Plan
from ..problem.day import Day
from ..problem.from_plan import remember_schedules, tours_of
from ..problem.infeasibility import evident_cause
from ..problem.method import Control
from ..problem.selection import best_schedules
from ..problem.to_plan import no_plan, plan_of, refuted_by
from . import auto
from .evidence import backed_plan
from .failures import unless_it_fails
from .fewest_broken import breaking_fewest
from .makeshift import makeshift

#: Loading the search takes about this long.
_TOO_SHORT_SECONDS = 1.0


def plan_day(control: Control, day: Day, method: str) -> tuple[Plan, float]:
    """A plan that is yet to be checked, and the seconds by which compiling extended the deadline.

    Raises `OutOfTime` if it is stopped while it compiles, and has no plan yet.
    """
    if control.earlier:
        remember_schedules(day, control.earlier)
    control = control.reporting_in(day.unit)
    if cause := evident_cause(day):
        # An earlier plan that misses a limit by a hair still passes the check.
        earlier = best_schedules(day, None, control.start) if control.start else None
        plan = no_plan(day, math.inf, cause) if earlier is None else plan_of(day, earlier, math.inf)
        return replace(plan, method=method), 0.0
    if method in ("compact", "paper"):
        return _by(method, day, control), 0.0
    if method == "auto" and auto.begins_with_compact(day, control):
        return _compact_then_search(day, control)
    return _compile_then_search(day, control)


def _compact_then_search(day: Day, control: Control) -> tuple[Plan, float]:
    plan = None
    with (
        unless_it_fails('The search takes over from "compact"'),
        auto.until_search_takes_over(control) as interruptible,
    ):
        plan = _by("compact", day, interruptible)
    if plan is not None:
        is_proven = plan.status in ("optimal", "infeasible")
        if is_proven or control.deadline.seconds_left < _TOO_SHORT_SECONDS:
            return plan, 0.0
        if plan.routes:
            control = replace(control, start=tours_of(day.instance, plan))
        with unless_it_fails('The search could not run, so the plan is that of "compact"'):
            return _compile_then_search(day, control, plan)
        return plan, 0.0
    return _compile_then_search(day, control)


def _compile_then_search(
    day: Day, control: Control, earlier: Plan | None = None
) -> tuple[Plan, float]:
    """The plan, and the seconds spent compiling. If that is stopped, ``earlier`` stands."""
    from .search import KERNELS

    compiling = 0.0
    if not KERNELS.load():
        if not control.may_compile:
            if earlier is None:
                raise OutOfTime
            return earlier, 0.0
        began = time.monotonic()
        try:
            with control.while_compiling():
                KERNELS.compile(replace(control.deadline, moment=math.inf))
        except OutOfTime:
            if earlier is None:
                raise
            return earlier, time.monotonic() - began
        compiling = time.monotonic() - began
    bound = -math.inf if earlier is None or earlier.bound is None else earlier.bound / day.unit
    return _by("search", day, control.extended_by(compiling), bound), compiling


def _by(method: str, day: Day, control: Control, known_bound: float = -math.inf) -> Plan:
    # Schedules and the check come after the method, within the same limit.
    kept_back = min(0.1 * control.deadline.seconds_left, 0.05 + 0.001 * len(day.customers))
    control = replace(control, deadline=control.deadline.earlier_by(kept_back))
    began, strict = time.monotonic(), replace(day, may_break=0)
    if method == "search":
        from . import few_roads, search

        outcome = search.run(day, few_roads.with_a_start(day, control))
    else:
        if control.keeps_close:
            # If time runs out, a van that is late loses a stop or two, and not its route.
            control = replace(control, start=makeshift(day, control.start))
        outcome = solve_milp(strict, control, method)
    if known_bound > outcome.bound:
        best = best_schedules(strict, outcome.tours, control.start)
        if best is None or not refuted_by(day, best, known_bound):
            outcome = replace(outcome, bound=known_bound)
    plan = backed_plan(strict, control, outcome, time.monotonic() - began)
    if plan.costs is None and day.may_break:
        plan = breaking_fewest(day, control, outcome.short_tours, plan.status == "infeasible")
        method = "compact" if method == "paper" else method
    return replace(plan, method=method)
