"""What it takes to call a plan optimal, or a day infeasible, on a method's word."""

from __future__ import annotations

import logging
import math
from dataclasses import replace

from ..formulations.run import second_opinion
from ..plan import Plan
from ..problem.arrays import Problem
from ..problem.method import Control, Outcome
from ..problem.to_plan import best_schedules, no_plan, plan_of, refuted_by
from .failures import unless_it_fails

_log = logging.getLogger(__name__)

#: With no time limit, a second opinion gets this long, or twice as long as the first took.
_PATIENCE_SECONDS = 60.0
_UNCONFIRMED = (
    "One solver found that no plan exists, and a second did not confirm that. "
    "Allow more time, or try another method."
)


def backed_plan(problem: Problem, control: Control, outcome: Outcome, seconds: float) -> Plan:
    """The best plan, without any claim that is refuted, or is doubtful and not confirmed.

    ``seconds`` is how long ``outcome`` took.
    """
    best = best_schedules(problem, outcome.tours, control.start)
    plan = plan_of(problem, best, outcome.bound)
    is_refuted = best is not None and plan.bound is None
    if not (is_refuted or outcome.is_doubtful):
        return plan

    if not control.deadline.is_timed:
        patience = control.deadline.within(max(_PATIENCE_SECONDS, 2 * seconds))
        control = replace(control, deadline=patience)
    second = Outcome()
    with unless_it_fails("A second solver gave no opinion"):
        second = second_opinion(problem, control)
    best = best_schedules(problem, second.tours, [each.tour for each in best or ()])
    if best is None:
        plan = no_plan(problem, min(outcome.bound, second.bound), None)
        is_unconfirmed = second.bound < outcome.bound == math.inf
        return replace(plan, reason=_UNCONFIRMED) if is_unconfirmed else plan

    if is_refuted or refuted_by(problem, best, outcome.bound):
        # Where one solver has gone wrong on bad numbers, the other's word is no proof either.
        return plan_of(problem, best, -math.inf if second.is_doubtful else second.bound)
    if refuted_by(problem, best, second.bound):
        return plan_of(problem, best, -math.inf)
    agreed = plan_of(problem, best, min(outcome.bound, second.bound))
    if agreed.bound != plan.bound and agreed.status != "optimal":
        _log.warning(
            "The numbers of this day differ widely in size, and a second solver did not confirm "
            "the first one's bound. The lower of the two is given."
        )
    return agreed
