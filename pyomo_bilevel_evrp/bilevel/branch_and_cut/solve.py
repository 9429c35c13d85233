"""Solves a mixed-integer bilevel linear problem exactly."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap

from ... import backends
from ...backends import Deadline, Result, Status, Vector
from ...backends.limits import OutOfTime
from ...backends.tolerances import LP_VALUE, VISIBLE
from ...errors import BilevelError
from ..model.matrix_form import LinearBilevel
from ..model.to_matrices import to_matrices
from .cuts.rays import cost_is_bounded, linking_is_bounded
from .factor_tree import factor_tree
from .follower_problem import FollowerProblem
from .gcd import normalised, unit
from .milp_tree import milp_tree
from .presolve import with_dominated_fixed, without_idle_rows
from .separation import Separator, Unbounded
from .subproblems import Subsolver


def _require_separate_ties(problem: LinearBilevel) -> None:
    """Refuse unless the worst tie can be found follower by follower."""
    theirs, names = problem.followers_columns(), problem.column_names
    for level in problem.followers:
        if foreign := problem.borrowed(level):
            raise BilevelError(
                f"Follower '{level.name}' depends on '{foreign}', which another "
                "follower decides, and the worst equilibrium of such a game is not supported. "
                "Solve the optimistic problem, or merge the followers."
            )
    for product in problem.products:
        if theirs[list(product.factors)].all():
            raise BilevelError(
                f"The leader uses '{names[product.column]}', a product of followers' variables, "
                "whose worst case is not supported. Solve the optimistic problem."
            )


def solve(
    model: Any,
    pessimistic: bool = False,
    solver: str | None = None,
    deadline: Deadline | None = None,
    tee: bool = False,
) -> Result:
    """Solve ``model`` exactly, and leave it as it was.

    Raises `BilevelError` for a model that is not linear, or if a continuous linking variable
    or an unbounded relaxation leaves the optimum unproven.
    """
    problem, deadline = to_matrices(model), deadline or Deadline()
    if not problem.variables:
        return backends.solve(problem.relaxation).mapped(lambda _: ComponentMap())
    if pessimistic:
        _require_separate_ties(problem)
    search = partial(_solve_exact, pessimistic, solver, deadline, tee)
    return factor_tree(problem, search, deadline).mapped(
        lambda vector: ComponentMap((v, float(vector[j])) for j, v in problem.variables.items())
    )


def _solve_exact(
    pessimistic: bool,
    solver: str | None,
    deadline: Deadline,
    tee: bool,
    problem: LinearBilevel,
    cutoff: float,
) -> Result:
    """Solve a problem without loose products, for a cost below ``cutoff``."""
    scale, scaled = unit(problem.relaxation.cost), normalised(problem)
    offset = problem.relaxation.offset

    def log(value: float) -> None:
        if tee:
            print(f"Solution with the objective {problem.sense * (value * scale + offset):.10g}")

    reduced = with_dominated_fixed(scaled)
    with suppress(OutOfTime):
        reduced = without_idle_rows(reduced, deadline)
    separator = Separator(reduced, Subsolver("highs", deadline), pessimistic, log)
    separator.value = (cutoff - offset) / scale
    try:
        status, best, ray = _search(separator, solver, tee), separator.best, None
    except Unbounded as proof:
        status, best, ray = "unbounded", proof.start, proof.ray
    bound = -math.inf if status == "unbounded" else separator.bound * scale + offset
    if best is None:
        return Result(status, bound=bound, solver=separator.searched_with)
    if status == "optimal":
        _verify(scaled, best)
    objective = problem.relaxation.value(best)
    return Result(status, best, objective, bound, separator.searched_with, ray=ray)


def _search(separator: Separator, solver: str | None, tee: bool) -> Status:
    """Run the search that suits the problem; the separator keeps the solution and the bound."""
    try:
        endless = not linking_is_bounded(separator)
        if (
            solver in (None, "scip")
            and separator.discrete
            and not endless
            and cost_is_bounded(separator)
        ):
            from .scip_search import branch_and_cut

            separator.searched_with = "scip"
            branch_and_cut(separator, tee)
        else:
            separator.searched_with = separator.subsolver.name = solver or "highs"
            _refuse_if_open(separator, milp_tree(separator, endless), endless)
    except OutOfTime:
        return separator.subsolver.deadline.status
    separator.prove(math.inf)
    return "infeasible" if separator.best is None else "optimal"


def _refuse_if_open(separator: Separator, undecided: float, endless: bool) -> None:
    if undecided == math.inf or separator.prunes(undecided):
        return
    program, names = separator.program, np.array(separator.problem.column_names)
    continuous = separator.linking & ~program.integer
    if undecided > -math.inf and continuous.any():
        raise BilevelError(
            f"A follower's response jumps with the continuous {_listed(names[continuous])}, so "
            "the leader's optimum may be approached but never attained, and none could be proven. "
            "Make each such variable an integer, in units as fine as you need."
        )
    open_ended = ~np.isfinite(program.lower) | ~np.isfinite(program.upper)
    if undecided == -math.inf:
        raise BilevelError(
            "Without the followers' optimality the leader's objective is unbounded, and whether "
            f"it is with it could not be decided. Bound {_listed(names[open_ended])}."
        )
    if endless:
        raise BilevelError(
            "The search does not come to an end, as "
            f"{_listed(names[open_ended & separator.linking])} "
            "can grow without limit. Give each such variable both bounds."
        )
    raise BilevelError(
        "The solver's tolerances hide the difference between two decisions. "
        "Bring the coefficients of each constraint and objective closer together in size."
    )


def _listed(names: np.ndarray) -> str:
    shown = ", ".join(f"'{name}'" for name in names[:5])
    return shown + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _verify(problem: LinearBilevel, point: Vector) -> None:
    """Solve each follower afresh, on the other solver and without the search's reductions."""
    for level in problem.followers:
        follower = FollowerProblem(problem, level, Subsolver("scip", Deadline()))
        response = follower.respond(point)
        value = follower.own_part(level.cost, point) @ point[level.columns]
        if response.values is None or value > response.objective + VISIBLE + LP_VALUE * abs(value):
            raise BilevelError(
                f"HiGHS and SCIP disagree on the best response of follower '{level.name}'. "
                "Bring its coefficients closer together in size."
            )
