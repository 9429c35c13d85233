"""Unbounded regions, where disjunctions about single responses would never come to an end.

A step that improves a follower's cost does so wherever it is feasible, so in a solution some row
or bound forbids it. That one disjunction covers infinitely many responses.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ....backends import Program, Vector
from ....backends.tolerances import FEASIBILITY, ZERO
from ..follower_problem import FollowerProblem
from ..gcd import common_step
from ..separation import Separator, Unbounded, with_disjuncts
from ..strict_inequalities import inner_point
from .disjunction import Disjunction, Form, cuts_off, repeats
from .pessimistic import CouplingRow


def linking_is_bounded(separator: Separator) -> bool:
    """Whether the relaxation confines every linking column."""
    program, cone = separator.program, separator.program.recession_cone()
    below, above = np.isfinite(program.lower), np.isfinite(program.upper)
    directions = [separator.linking * (above.astype(float) - below)]
    for column in np.flatnonzero(separator.linking & ~below & ~above):
        free = separator.problem.mask([column]).astype(float)
        directions += [free, -free]
    return not any(_descends(separator, cone.with_cost(cost)) for cost in directions)


def cost_is_bounded(separator: Separator) -> bool:
    """Whether no ray of the relaxation lowers the leader's cost."""
    return not _descends(separator, separator.program.recession_cone())


def _descends(separator: Separator, cone: Program) -> bool:
    if not cone.cost[cone.lower < cone.upper].any():
        return False
    return (
        separator.subsolver.solve(cone.relaxed().with_rows(cone.cost, -1.0, -1.0)).status
        == "optimal"
    )


def improving_step_disjunction(separator: Separator, point: Vector) -> Disjunction | None:
    """A disjunction that forbids the step from ``point`` to an integer follower's response."""
    for follower in separator.followers:
        response = follower.respond(point)
        if follower.all_integer and not follower.prices.any() and response.status == "optimal":
            step = response.values - point[follower.level.columns]
            if follower.program.cost @ step < -FEASIBILITY:
                here = point[follower.level.columns]
                shortest = _shortened(separator, follower.program_at(point), here, step)
                disjunction = _forbidden(follower, shortest)
                if cuts_off(disjunction, point):
                    return disjunction
    return None


def disjunction_against_ray(separator: Separator, imposed: Disjunction) -> Disjunction | None:
    """A disjunction against the far end of a ray of an unbounded node, or None if none is known.

    Raises :class:`Unbounded` if all points along the ray are solutions.
    """
    node = with_disjuncts(separator.program, imposed)
    start = inner_point(separator, imposed)
    if start is None or any(
        follower.respond(start).status == "unbounded" for follower in separator.followers
    ):
        return []
    if (ray := separator.subsolver.ray(node)) is None:
        return None
    for follower in separator.followers:
        here = start[follower.level.columns]
        far = _far_along(follower, start, ray)
        step = _better(separator, far, here)
        if step is None and separator.coupling_rows:
            ties = far.with_rows(far.cost, -np.inf, far.cost @ here)
            step = _better(
                separator, replace(ties, cost=-follower.own_part(node.cost, start)), here
            )
        if step is not None:
            return _exact(follower, step) or _along(separator, imposed, start, ray)
    rows = separator.coupling_rows[1:]
    steps = max((_steps_until_kept(separator, row, start, ray) for row in rows), default=0.0)
    if steps < math.inf:
        raise Unbounded(start + steps * ray, ray)
    return _along(separator, imposed, start, ray)


def _steps_until_kept(separator: Separator, row: CouplingRow, start: Vector, ray: Vector) -> float:
    """How many whole steps along a ray of solutions make the leader's row hold for every tie.

    Moved back to ``start``, each such tie is one of the problem without the limits left behind.
    """
    worst = float(row.vector @ start)
    for follower in separator.followers:
        far, here = _far_along(follower, start, ray), start[follower.level.columns]
        harm = follower.own_part(row.vector, start)
        answer = separator.subsolver.solve(
            replace(far, cost=-harm).with_rows(far.cost, -np.inf, far.cost @ here)
        )
        if answer.status != "optimal":
            return math.inf
        worst += float(harm @ (answer.values - here))
    if row.limit is None or worst <= row.limit + FEASIBILITY:
        return 0.0
    relief = -float(row.vector @ ray)
    return math.ceil((worst - row.limit) / relief) if relief > FEASIBILITY else math.inf


def _along(
    separator: Separator, imposed: Disjunction, start: Vector, ray: Vector
) -> Disjunction | None:
    """A new disjunction against some point of the ray, the farther out the better."""
    for distance in (1e3, 1e1, 0.0, 1e5):
        disjunction = separator.separate(start + distance * ray)
        if disjunction is not None and not repeats(disjunction, imposed):
            return disjunction
    return None


def _exact(follower: FollowerProblem, step: Vector) -> Disjunction | None:
    """The disjunction against ``step``, if it is valid everywhere and has no strict disjunct."""
    if follower.problem.products:  # They make the worth of a step depend on the point.
        return None
    disjunction = _forbidden(follower, step)
    return None if any(disjunct.strict for disjunct in disjunction) else disjunction


def _far_along(follower: FollowerProblem, start: Vector, ray: Vector) -> Program:
    """The follower's problem at ``start`` without the limits that the ray leaves behind."""
    program, own = follower.program_at(start), ray[follower.level.columns]
    slackening = follower.given @ ray + follower.own @ own < -ZERO
    return replace(
        program,
        row_upper=np.where(slackening, np.inf, program.row_upper),
        lower=np.where(own > ZERO, -np.inf, program.lower),
        upper=np.where(own < -ZERO, np.inf, program.upper),
    )


def _better(separator: Separator, program: Program, here: Vector) -> Vector | None:
    """A feasible step from ``here`` that lowers the program's cost, if there is one."""
    value = program.cost @ here
    answer = separator.subsolver.solve(program)
    if answer.status == "unbounded":
        answer = separator.subsolver.solve(
            program.with_cost(0).with_rows(program.cost, -np.inf, value - 1.0)
        )
    if answer.status != "optimal" or program.cost @ answer.values >= value - FEASIBILITY:
        return None
    return _shortened(separator, program, here, answer.values - here)


def _shortened(separator: Separator, program: Program, here: Vector, step: Vector) -> Vector:
    """The shortest whole step that improves on ``here``; else ``step``, which is one that does.

    A short step fits in more places, and only finitely many can be the shortest.
    """
    gain = common_step(program.cost) if program.integer.all() else None
    if gain is None or np.abs(step).sum() <= 1:
        return step
    levels, size = program.matrix @ here, len(here)
    up_and_down = Program(
        np.ones(2 * size),
        sparse.csr_array(sparse.hstack([program.matrix, -program.matrix])),
        program.row_lower - levels,
        program.row_upper - levels,
        np.zeros(2 * size),
        np.maximum(np.append(program.upper - here, here - program.lower), 0.0),
        np.ones(2 * size, bool),
    )
    costs = np.append(program.cost, -program.cost) / gain
    answer = separator.subsolver.solve(up_and_down.with_rows(costs, -np.inf, -1.0))
    return answer.values[:size] - answer.values[size:] if answer.status == "optimal" else step


def _forbidden(follower: FollowerProblem, step: Vector) -> Disjunction:
    """Some row or bound of the follower rules out taking ``step``."""
    integer, program = follower.problem.relaxation.integer, follower.program
    rows = follower.given.copy()
    rows[:, follower.level.columns] = follower.own
    use = follower.own @ step
    disjunction = [
        Form(rows[row], integer).above(follower.limit[row] - use[row])
        for row in np.flatnonzero(use > 0)
    ]
    for item in np.flatnonzero(step):
        sign, bound = (1.0, program.upper[item]) if step[item] > 0 else (-1.0, program.lower[item])
        if np.isfinite(bound):
            vector = np.where(follower.problem.mask([follower.level.columns[item]]), sign, 0.0)
            disjunction.append(Form(vector, integer).above(sign * (bound - step[item])))
    return disjunction
