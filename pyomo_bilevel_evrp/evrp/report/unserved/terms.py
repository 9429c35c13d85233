"""The terms on which a plan could buy delays. Its file does not state them."""

from __future__ import annotations

from weakref import WeakKeyDictionary

from ...customer import slopes_of
from ...errors import InputError
from ...plan import Plan
from ...problem.day import SMALLEST_MARGIN, Day, Terms
from .scope import Scope

_TOLD: WeakKeyDictionary[Plan, tuple[bool, float]] = WeakKeyDictionary()


def remember_terms(plan: Plan, incentives: bool, tie_margin: float) -> None:
    """For whoever made the plan, and can spare its reasons a doubt."""
    _TOLD[plan] = incentives, tie_margin


def day_of(scope: Scope, plan: Plan) -> tuple[Day, bool]:
    """The day on the plan's terms, and whether these are known. If not, they are the widest."""
    if plan in _TOLD:
        return scope.day(Terms(*_TOLD[plan], plan.confidence)), True
    # With a margin, every paid rate lies just that far above a slope of the inconvenience.
    margins = [
        min(abs(rate - slope) for slope in slopes)
        for route in scope.routes
        for visit in route.visits
        if visit.customer and (rate := visit.stop.rate) and (slopes := slopes_of(visit.customer))
    ]
    margin = float(f"{min(margins, default=0.0):.9g}")
    try:
        margin = margin if margin >= SMALLEST_MARGIN else 0.0
        return scope.day(Terms(True, margin, plan.confidence)), bool(margins)
    except InputError:
        # Delays that cannot be priced were not for sale.
        return scope.day(Terms(incentives=False)), True


def rules_out(plan: Plan, gain: float) -> bool:
    """Whether its bound shows that the plan was made on terms that do not allow this gain."""
    if plan.status == "optimal":
        return True
    return plan.cost is not None and plan.bound is not None and plan.cost - gain < plan.bound - 0.01
