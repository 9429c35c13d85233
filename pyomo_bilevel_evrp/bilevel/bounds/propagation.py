"""Bounds on a follower's variables and slacks, by arithmetic alone."""

from __future__ import annotations

import math

from ...backends.tolerances import FEASIBILITY, ZERO
from .intervals import meet, propagate, span
from .proven_bounds import ProvenBounds


def bound_slacks(known: ProvenBounds, origin: str) -> None:
    """Shrink the box, and read each slack's range from it."""
    rows = known.inequalities()
    propagate(rows, known.box)
    if not any(row.mixed for row in known.form.rows):
        if not _push_against_rows(known):
            known.rule_out()
            return
        propagate(rows, known.box)
    for i, row in enumerate(known.form.rows):
        if not row.equality:
            low, high = known.slack_range(i)
            known.bound_slack(i, high, origin)
            if low > FEASIBILITY * (1 + abs(row.rhs)):
                known.bound_multiplier(i, 1, 0.0, "the row is never tight")


def _push_against_rows(known: ProvenBounds) -> bool:
    """A variable whose cost keeps rising is pushed down until some row stops it.

    So it is no larger than the most that any such row can ask for; likewise upwards. Returns
    False if nothing stops a variable, for then the follower is unbounded.
    """
    holders: list[list[int]] = [[] for _ in range(known.size)]
    for i, row in enumerate(known.form.rows):
        for j in row.own:
            holders[j].append(i)
    # Where each row, if tight, can put a variable: from the box as it is before any change.
    box = list(known.box)
    for j in range(known.size):
        for sign in (1, -1):
            reach = _turning_point(known, j, sign)
            for i in holders[j]:
                if reach >= sign * box[j][sign > 0]:
                    break
                reach = max(reach, _reach_of_row(known, i, j, sign))
            if reach == -math.inf:
                return False
            # An integer moves in whole steps.
            reach += known.form.variables[j].is_integer()
            low, high = meet(box[j], (-math.inf, reach) if sign > 0 else (-reach, math.inf))
            box[j] = (low, max(low, high)) if sign > 0 else (min(low, high), high)
    known.box[:] = box
    return True


def _turning_point(known: ProvenBounds, j: int, sign: int) -> float:
    """The value of ``sign * y[j]`` beyond which the cost surely rises with it."""
    others = {k: sign * c for k, c in known.slopes[j].items() if k != j}
    least, _ = span(others, known.box, sign * known.form.cost.get(j, 0.0))
    if curvature := known.slopes[j].get(j):
        return -least / curvature
    return -math.inf if least > ZERO else math.inf


def _reach_of_row(known: ProvenBounds, i: int, j: int, sign: int) -> float:
    """The most that ``sign * y[j]`` can be while row i is tight and holds it up."""
    row = known.form.rows[i]
    weight = sign * row.own[j]
    if weight < 0 and not row.equality:
        return -math.inf
    if len(known.terms[i]) > 200:
        # Summing a long row once for each of its variables would take quadratic time.
        return math.inf
    others = {k: -c / weight for k, c in known.terms[i].items() if k != j}
    return span(others, known.box, row.rhs / weight)[1]
