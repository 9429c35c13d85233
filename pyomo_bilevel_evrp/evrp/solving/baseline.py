"""A plan beside the plan without incentives, within one time limit."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from ...backends.limits import OutOfTime
from ..checker import check
from ..instance import Instance
from ..plan import Plan
from ..problem.day import Day, Terms
from ..problem.from_plan import remember_schedules, tours_of
from ..problem.method import Control, Outcome
from ..problem.to_plan import plan_for
from ..replanning.numbering import keeping_numbers
from .failures import unless_it_fails
from .solve import solve_under

#: The part of the time limit that a baseline gets when it is asked for.
_RESERVED_SHARE = 0.25
#: A baseline that nobody asked for may take this long, or as long as the plan did.
_CHEAP_SECONDS = 5.0


def solve_with_baseline(
    control: Control,
    instance: Instance,
    method: str,
    tie_margin: float,
    insist: bool,
    on_baseline: Callable[[], None],
    confidence: float = 1.0,
) -> tuple[Plan, Plan | None]:
    """The baseline is None if it is not cheap to have, unless the caller insists."""
    terms = Terms(True, tie_margin, confidence)
    if not any(customer.max_delay for customer in instance.customers):
        return solve_under(control, instance, method, *terms), None
    deadline, began = control.deadline, time.monotonic()
    if insist and deadline.is_timed:
        deadline = deadline.earlier_by(_RESERVED_SHARE * deadline.seconds_left)
    plan = solve_under(replace(control, deadline=deadline), instance, method, *terms)
    seconds = plan.seconds or 0.0
    # What the plan's seconds leave out was spent compiling.
    control = control.extended_by(time.monotonic() - began - seconds)
    cheap = plan.status == "optimal" and control.deadline.seconds_left > min(seconds, 1)
    if plan.cost is None or not control.deadline.seconds_left or not (insist or cheap):
        return plan, None
    on_baseline()
    if not insist or not control.deadline.is_timed:
        control = replace(control, deadline=control.deadline.within(max(_CHEAP_SECONDS, seconds)))
    control = replace(control, start=tours_of(instance, plan), earlier=plan, may_compile=insist)
    with suppress(OutOfTime), unless_it_fails("The plan without incentives is left out"):
        baseline = solve_under(
            control, instance, method if method == "search" else "auto", False, 0, confidence
        )
        if baseline.cost is not None and baseline.cost < plan.cost:
            plan = _with_tours_of(baseline, plan, instance, terms)
        return plan, baseline
    return plan, None


def _with_tours_of(baseline: Plan, plan: Plan, instance: Instance, terms: Terms) -> Plan:
    """Routes that need no delay are open to an operator with incentives too."""
    day = Day.of(instance, *terms)
    for each in (baseline, plan):
        remember_schedules(day, each)
    bound = -math.inf if plan.bound is None else plan.bound / day.unit
    better = plan_for(day, Outcome(tours_of(instance, baseline), bound), tours_of(instance, plan))
    better = keeping_numbers(instance, better, plan)
    check(instance, better)
    return replace(better, method=plan.method, solver=plan.solver, seconds=plan.seconds)
