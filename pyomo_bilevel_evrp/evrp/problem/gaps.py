"""When a bound proves a plan optimal, and when a plan refutes a bound."""

from __future__ import annotations

import logging
import math

from ...backends.tolerances import ROUNDING
from ..plan import OPTIMAL_GAP
from .arrays import Problem

_log = logging.getLogger(__name__)

#: More than a usual day earns or spends at one place, in the problem's unit of money.
_MOST_PER_PLACE = 100


def gap_scale(problem: Problem, cost: float, fleet_cost: float) -> float:
    """What a gap is a share of. Neither the fleet nor a revenue such as 1e9 may flatter it."""
    at_stake = min(abs(cost - fleet_cost), _MOST_PER_PLACE * (problem.end + 1))
    return max(1.0, at_stake, ROUNDING / OPTIMAL_GAP * abs(cost))


def allowed_gap(problem: Problem, cost: float, fleet_cost: float) -> float:
    """A bound that is this close to a plan's cost, on either side, meets it."""
    return OPTIMAL_GAP * gap_scale(problem, cost, fleet_cost)


def refutes(problem: Problem, cost: float, fleet_cost: float, bound: float) -> bool:
    """Whether a valid plan of this cost shows ``bound`` to be wrong. The user is told if so."""
    if bound <= cost + allowed_gap(problem, cost, fleet_cost):
        return False
    claim = "exists" if bound == math.inf else f"costs less than {bound * problem.unit:,.13g}"
    _log.warning(
        "A valid plan that costs %s refutes the finding that none %s. That finding is withdrawn. "
        "Look for very large or very small numbers in the day, and for a limit that is only just "
        "met.",
        f"{cost * problem.unit:,.13g}",
        claim,
    )
    return True
