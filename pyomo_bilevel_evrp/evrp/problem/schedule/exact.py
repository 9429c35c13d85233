"""The best schedule of each tour, and the best that is known where that would take too long."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np

from .... import backends
from ....backends.tolerances import FEASIBILITY, REMOTE
from ....errors import SolverBreakdown
from ..arrays import Problem, Tour
from ..tolerances import COST, LENIENCY, SCHEDULE_LEEWAY, SCHEDULE_SLACK
from .driving import Schedule, cannot_carry, earliest_schedule, keeps_limits, schedule_cost
from .program import ScheduleProgram, soonest_times

_EXACT = backends.Settings(absolute_gap=COST, tolerance=SCHEDULE_SLACK, heuristics=False)
#: How long `good_schedule` looks for the first schedule of a tour.
_PATIENCE_SECONDS = 2.0


@dataclass
class _Known:
    #: By the tour and the leniency.
    best: dict[tuple, Schedule | None] = field(default_factory=dict)
    good: dict[tuple, Schedule] = field(default_factory=dict)


#: The plan needs the schedules of tours that its method has tested.
_KNOWN: WeakKeyDictionary[Problem, _Known] = WeakKeyDictionary()


def _known(problem: Problem) -> _Known:
    return _KNOWN.setdefault(problem, _Known())


def best_schedule(problem: Problem, tour: Tour, leniency: float = 0.0) -> Schedule | None:
    """The optimum for ``tour``, as far as a solver can tell, or None if it cannot be driven.

    If need be, a limit is missed by ``leniency`` hours, kWh or load. No bound allows for that.
    """
    improve_schedule(problem, tour, backends.Deadline(), leniency)
    known, key = _known(problem), (*tour, leniency)
    return known.best.get(key, known.good.get(key))


def exact_cost(problem: Problem, tour: Tour) -> float:
    """The `schedule_cost` of the best schedule, or inf if the tour cannot be driven."""
    schedule = best_schedule(problem, tour)
    return math.inf if schedule is None else schedule_cost(problem, schedule)


def good_schedule(problem: Problem, tour: Tour, leniency: float = 0.0) -> Schedule | None:
    """The best under the paper's rules, where that is quick. Otherwise the best that is known."""
    known, key = _known(problem), (*tour, leniency)
    if problem.is_linear:
        return best_schedule(problem, tour, leniency)
    if key not in known.good:
        improve_schedule(problem, tour, backends.Deadline().within(_PATIENCE_SECONDS), leniency)
    return known.good.get(key)


def known_schedule(problem: Problem, tour: Tour) -> Schedule | None:
    """The best that has been found so far, without looking any further."""
    return _known(problem).good.get((*tour, 0.0))


def has_a_schedule(problem: Problem) -> bool:
    """Whether one has been found for any tour, without leniency."""
    return any(key[-1] == 0 for key in _known(problem).good)


def share_schedules(problem: Problem, twin: Problem) -> Problem:
    """Return ``twin``, which differs in nothing that a schedule depends on."""
    _KNOWN[twin] = _known(problem)
    return twin


def remember(problem: Problem, schedule: Schedule) -> None:
    """Tell `good_schedule` of one that was found in another way. An invalid one is passed over."""
    for leniency, slack in ((0.0, SCHEDULE_SLACK), (LENIENCY, LENIENCY)):
        if keeps_limits(problem, schedule, slack):
            _keep(problem, schedule, leniency)


def _keep(problem: Problem, schedule: Schedule, leniency: float) -> None:
    good, key = _known(problem).good, (*schedule.tour, leniency)
    if key not in good or schedule_cost(problem, schedule) < schedule_cost(problem, good[key]):
        good[key] = schedule


def improve_schedule(
    problem: Problem, tour: Tour, deadline: backends.Deadline, leniency: float = 0.0
) -> bool:
    """Look for the best schedule until the ``deadline``, and say whether it is now known."""
    known, key = _known(problem), (*tour, leniency)
    if key in known.best:
        return True
    schedule, is_best = None, True
    if not cannot_carry(problem, tour, leniency):
        schedule, is_best = _best_within(problem, tour, 0.0, deadline)
        if schedule is None and is_best:
            schedule, is_best = _best_within(problem, tour, leniency or SCHEDULE_LEEWAY, deadline)
    if schedule is not None:
        _keep(problem, schedule, leniency)
    if is_best:
        known.best[key] = known.good.get(key)
    return is_best


def _best_within(
    problem: Problem, tour: Tour, leeway: float, deadline: backends.Deadline
) -> tuple[Schedule | None, bool]:
    """The best schedule found, and whether there is no better one."""
    if leeway:
        problem = replace(problem, due=problem.due + leeway, deadline=problem.deadline + leeway)
    soonest = soonest_times(problem, tour)
    if (soonest > problem.deadline[list(tour)] + SCHEDULE_SLACK).any():
        return None, True
    program = ScheduleProgram(problem, tour, soonest, leeway)
    if program.has_no_choices:
        return earliest_schedule(problem, tour, [0.0] * len(tour)), True
    built, result = program.build(), backends.Result("unproven")
    is_trusted = problem.is_linear or is_well_scaled(built)
    with suppress(*(() if is_trusted else (SolverBreakdown,))):
        result = backends.solve(built, replace(_EXACT, deadline=deadline))
    is_best = is_trusted and not result.stopped
    if result.values is None:
        return None, is_best
    values = _cleaned(built, result.values)
    charges, timing = program.decisions(values)
    schedule = earliest_schedule(problem, tour, charges, timing=timing)
    if problem.is_linear:
        return schedule, is_best
    if not keeps_limits(problem, schedule, leeway + LENIENCY):
        return None, False
    # If the solver owed its value to a leak, other choices may be better.
    leak = built.value(values) - result.objective
    return schedule, is_best and leak <= FEASIBILITY * (1 + abs(result.objective))


def is_well_scaled(program: backends.Program) -> bool:
    """With larger entries, a solver's bound and its ``infeasible`` prove nothing."""
    return bool(np.abs(program.matrix.data).max(initial=0) <= REMOTE)


def _cleaned(program: backends.Program, values: np.ndarray) -> np.ndarray:
    """Solve again with the choices fixed, so that nothing leaks through their tolerance."""
    if not program.integer.any():
        return values
    fixed = program.with_fixed(program.integer, values.round()).relaxed()
    clean = backends.solve(fixed, _EXACT).values
    return values if clean is None else clean
