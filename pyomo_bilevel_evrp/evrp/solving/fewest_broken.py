"""The best plan for a day on which a method has found none that serves all who are required.

``compact`` is solved with a limit on how many may be left out, and the least limit is searched for.
A bonus for serving them would need a guessed size, and would swamp the costs in every tolerance.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from ..formulations.run import solve_milp
from ..plan import Plan
from ..problem.arrays import Tour
from ..problem.day import Day
from ..problem.from_plan import tours_of
from ..problem.method import Control, Outcome
from ..problem.selection import best_schedules
from ..problem.to_plan import plan_of
from .auto import compact_may_finish
from .evidence import backed_plan
from .failures import unless_it_fails
from .makeshift import makeshift

#: A second search needs about this long to be of any use.
_SHORTEST_SEARCH_SECONDS = 0.8


def breaking_fewest(
    day: Day, control: Control, searched: Sequence[Tour] | None, is_proven: bool
) -> Plan:
    """``searched`` has the search's tours. ``is_proven`` says that somebody must be left out."""
    best = None if searched is None else best_schedules(day, searched, control.start)
    if best is None:
        best = best_schedules(day, None, makeshift(day, control.start))
    plan = plan_of(day, best, -math.inf)
    _report(day, control, plan)
    if searched is None or compact_may_finish(day, control):
        return _by_compact(day, control, plan, int(is_proven))
    if best is None or control.deadline.seconds_left < _SHORTEST_SEARCH_SECONDS:
        return _unproven(plan)
    return _for_the_same_promises(day, control, plan)


def _by_compact(day: Day, control: Control, plan: Plan, fewest: int) -> Plan:
    """No plan leaves out fewer than ``fewest``. Each success doubles the step towards that."""
    deadline, step = control.deadline, 1
    while fewest < (broken := _broken(day, plan)) and not deadline.expired:
        most = max(broken - step, (fewest + broken - 1) // 2)
        # Half of the time is kept for the cost, until that is proven.
        until = deadline.within(None if plan.status == "optimal" else deadline.seconds_left / 2)
        found = _leaving_out(most, day, replace(control, deadline=until), plan)
        if found.status == "infeasible":
            fewest = most + 1
            plan = found if most == day.may_break else plan
        elif found.costs is not None:
            plan, step = found, 2 * step
        elif most < broken - 1:
            step = 1
        else:
            break
    if plan.status in ("feasible", "unknown") and not deadline.expired:
        found = _leaving_out(min(_broken(day, plan), day.may_break), day, control, plan)
        plan = plan if found.costs is None else found
    return plan if _broken(day, plan) <= fewest else _unproven(plan)


def _leaving_out(most: int, day: Day, control: Control, known: Plan) -> Plan:
    """The cheapest plan that leaves out no more. The bound of ``known`` holds for it too."""
    day, began, outcome = replace(day, may_break=most), time.monotonic(), Outcome()
    control = replace(control, start=tours_of(day.instance, known))
    with unless_it_fails("It is not known whether more promises can be kept"):
        outcome = solve_milp(day, control, "compact")
    if known.bound is not None:
        outcome = replace(outcome, bound=max(outcome.bound, known.bound / day.unit))
    return backed_plan(day, control, outcome, time.monotonic() - began)


def _for_the_same_promises(day: Day, control: Control, plan: Plan) -> Plan:
    """The first search's bound was one for serving all, so another searches on without the rest."""
    from . import search

    control = replace(control, start=tours_of(day.instance, plan))
    day, began = day.not_requiring(day.left_out(control.start)), time.monotonic()
    found = backed_plan(day, control, search.run(day, control), time.monotonic() - began)
    return plan if found.costs is None else _unproven(found)


def _broken(day: Day, plan: Plan) -> int:
    """No plan at all is worse than any."""
    if plan.costs is None:
        return day.may_break + 1
    return len(day.left_out(tours_of(day.instance, plan)))


def _unproven(plan: Plan) -> Plan:
    return replace(plan, status="feasible") if plan.status == "optimal" else plan


def _report(day: Day, control: Control, plan: Plan) -> None:
    if plan.cost is not None and plan.costs is not None:
        control.report(plan.cost / day.unit, -math.inf, plan.costs.vehicles / day.unit)
