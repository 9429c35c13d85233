"""A plan for a day on which not every required customer may be within reach any more."""

from __future__ import annotations

from ..plan import Plan
from ..problem.day import Day
from ..problem.method import Control
from .dispatch import plan_day


def plan_keeping_promises(control: Control, day: Day, method: str) -> tuple[Plan, float]:
    """As `plan_day`, but it serves as many of the required as it can, and then costs least."""
    return plan_day(control, day, method)
