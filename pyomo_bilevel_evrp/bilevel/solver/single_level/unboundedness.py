"""Why a program has no optimum: a ray of ever better points, or a column that runs away."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .... import backends
from ....backends import Program, Result, Settings, Vector, solve_relaxation
from ....backends.tolerances import FEASIBILITY, ROUNDING, VISIBLE, ZERO
from .polish import linear_slice, polish, with_pattern

_LARGEST_DENOMINATOR = 10**6
_MOST_PROBES = 3
#: The multiples of a column's value at which it is probed.
_NEAR, _FAR = (1.05, 1.1), (2, 16)


def ray_from(program: Program, point: Vector, settings: Settings) -> Result | None:
    """A start and a ray with the pattern of ``point``. None rules one out in a linear program."""
    program, point = with_pattern(program, point), program.rounded(point)
    if not program.is_defined_at(point):
        return None
    for region, ray in _descents(program, point, settings):
        # The solver's point meets the rows only within its tolerances.
        start = solve_relaxation(region.with_fixed(program.integer, point).with_cost(0)).values
        start = point if start is None else start
        return Result("unbounded", start, program.value(start), ray=_whole(program, ray))
    return None


def _descents(
    program: Program, point: Vector, settings: Settings
) -> Iterator[tuple[Program, Vector]]:
    """Directions of descent, each with the linear region from any point of which it leads."""
    for side in (None, 0, 1) if program.nonlinear_parts else (0,):
        region = linear_slice(program, point, side)
        if (ray := _steepest(region.recession_cone(1.0))) is not None:
            yield region, ray
    if not program.has_only_quadratic_cost:
        return
    cone, hessian = program.relaxed().recession_cone(1.0), program.hessian()
    if (ray := _steepest(cone.with_rows(hessian, 0, 0))) is not None:
        yield program, ray
    curvature_alone = replace(cone.with_cost(0), nonlinear_cost=program.nonlinear_cost)
    margin = 100 * FEASIBILITY * abs(hessian).max()
    steepest = backends.solve(curvature_alone, replace(settings, tee=False, absolute_gap=margin))
    if steepest.objective < -margin:
        # A vertex of the cone meets its rows exactly, and the gradient leads to a good one.
        vertex = _steepest(cone.with_cost(hessian @ steepest.values))
        for ray in (vertex, polish(curvature_alone, steepest.values)):
            if ray is not None and curvature_alone.value(ray) < -margin / 2:
                yield program, ray


def _steepest(directions: Program) -> Vector | None:
    best = solve_relaxation(directions)
    return best.values if best.objective < -FEASIBILITY else None


def _whole(program: Program, ray: Vector) -> Vector:
    """With rational data, a ray from an integer point meets integer points without end."""
    ray = np.where(np.abs(ray) > ZERO * np.abs(ray).max(), ray, 0.0)
    if not (steps := ray[program.integer & (ray != 0)]).size:
        return ray
    least = np.abs(steps).min()
    shares = (Fraction(step).limit_denominator(_LARGEST_DENOMINATOR) for step in steps / least)
    multiple = min(math.lcm(*(share.denominator for share in shares)), 2**50)
    return program.rounded(ray / least * multiple)


def runaway_column(program: Program, point: Vector) -> int | None:
    """An unbounded column of a nonlinear term, with which the objective keeps improving.

    Solvers stop following such a column once the gain is within their tolerance.
    """
    is_open = np.isinf(np.where(point > 0, program.upper, program.lower)) & (
        np.abs(point) > VISIBLE
    )
    columns = sorted(
        (j for j in program.nonlinear_columns if is_open[j]), key=lambda j: -abs(point[j])
    )
    if not columns:
        return None
    program = with_pattern(program, point)
    for j in columns[:_MOST_PROBES]:
        previous = _best_with(program, point, j, 1)
        for factor in (*_NEAR, *_FAR):
            value = _best_with(program, point, j, factor)
            gain, noise = previous - value, ROUNDING * abs(previous)
            # Far out, the gain may be too small for a double.
            if not (gain > noise if factor in _NEAR else gain >= -noise):
                break
            previous = value
        else:
            return j
    return None


def _best_with(program: Program, point: Vector, j: int, factor: float) -> float:
    """The best value with column j multiplied, and with what it multiplies left free."""
    moved = point.copy()
    moved[j] *= factor
    if not program.is_defined_at(moved):
        return math.inf
    pairs = [term[:2] for row in program.nonlinear_parts for term in row.products]
    pairs += [pair[::-1] for pair in pairs]
    partners = {b for a, b in pairs if a == j}
    held = [j, *(b for a, b in pairs if a in partners and b not in partners)]
    program = program.with_fixed([*held, *np.flatnonzero(program.integer)], moved)
    best = solve_relaxation(linear_slice(program, moved)).values
    return math.inf if best is None else program.value(best)
