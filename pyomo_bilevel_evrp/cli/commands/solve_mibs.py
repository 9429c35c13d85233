"""``bilevel-evrp solve-mibs``."""

from __future__ import annotations

import argparse
import math
from typing import Any

from pyomo.environ import SolverFactory, TerminationCondition, value

from ...backends import Deadline
from ...backends.tolerances import ZERO
from ...bilevel import read_mibs
from ..tables import terminal_text

_STATUSES = {
    TerminationCondition.optimal: "optimal",
    TerminationCondition.infeasible: "infeasible",
    TerminationCondition.unbounded: "unbounded",
    TerminationCondition.maxTimeLimit: "time limit",
    TerminationCondition.userInterrupt: "interrupted",
}


def run(args: argparse.Namespace) -> int:
    deadline = Deadline().within(args.time_limit)
    model = read_mibs(args.mps, args.aux)
    results = SolverFactory("bilevel").solve(
        model, solver=args.solver, time_limit=deadline.seconds_left, pessimistic=args.pessimistic
    )
    condition = results.solver.termination_condition
    sides = results.problem.lower_bound, results.problem.upper_bound
    bound, objective = sides if model.objective.is_minimizing() else sides[::-1]
    solved = math.isfinite(objective)
    lines = [f"Status: {_STATUSES.get(condition, f'not proven. {results.solver.message}')}"]
    if solved:
        lines.append(f"Objective: {objective + 0.0:.10g}")
    if condition != TerminationCondition.optimal and math.isfinite(bound):
        lines.append(f"Bound: {bound:.10g}")
    if solved:
        lines.append(f"Follower's objective: {value(model.follower.objective) + 0.0:.10g}")
        lines += _values("Leader", model.x) + _values("Follower", model.follower.y)
    print(terminal_text("\n".join(lines)))
    return 0 if solved else 1


def _values(player: str, variables: Any) -> list[str]:
    shown = {name: v.value for name, v in variables.items() if abs(v.value or 0) > ZERO}
    heading = f"{player}'s nonzero variables:" + ("" if shown else " none")
    return [heading, *(f"  {name} = {number:.10g}" for name, number in shown.items())]
