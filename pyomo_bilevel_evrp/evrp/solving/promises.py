"""A plan for a day on which not every required customer may be within reach any more."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..plan import Plan
from ..problem.arrays import START, Array
from ..problem.day import Day
from ..problem.method import Control
from ..problem.preprocessing import may_serve
from ..problem.tolerances import LENIENCY
from .dispatch import plan_day
from .staying_close import close_to_earlier

#: The seconds that undoing needless changes takes, for each customer and for each type.
_SECONDS_PER_CUSTOMER, _SECONDS_PER_TYPE = 1e-4, 3e-3


def plan_keeping_promises(control: Control, day: Day, method: str) -> tuple[Plan, float]:
    """As `plan_day`, but it serves as many of the required as it can, and then costs least.

    It is optimal if no plan serves more of them, and none that serves as many costs less. Its bound
    holds at least for the plans that serve the same ones.
    """
    if hopeless := _hopeless(day):
        day = day.not_requiring(hopeless)
    day = replace(day, may_break=int(day.types[0].required.sum()))

    def report(cost: float, bound: float, fleet_cost: float) -> None:
        # Until there is a plan, it is open which promises a bound has to allow for.
        control.report(cost, -math.inf if day.may_break and cost == math.inf else bound, fleet_cost)

    after = _SECONDS_PER_CUSTOMER * len(day.customers) + _SECONDS_PER_TYPE * len(day.types)
    after = min(after, 0.2 * control.deadline.seconds_left)
    sooner = control.extended_by(-after * control.keeps_close)
    plan, compiling = plan_day(replace(sooner, report=report), day, method)
    if control.keeps_close and plan.costs is not None:
        plan = close_to_earlier(day, control.extended_by(compiling), plan)
    return plan, compiling


def _hopeless(day: Day) -> list[int]:
    """The required customers for whom no vehicle that may serve them has the time.

    Unlike `exclusions` it needs no matrices for each type, which would take a replan too long.
    """
    first = day.types[0]
    hours, required = first.roads.hours, np.flatnonzero(first.required)
    starts, ends = np.array([problem.rows[[START, -1]] for problem in day.types]).T
    shifts = [(p.vehicles.earliest, p.vehicles.latest, p.vehicles.slowness) for p in day.types]
    opens, closes, slowness = np.array(shifts).T
    allowed = np.array([may_serve(problem) for problem in day.types])

    def fits(j: int, there: Array, back: Array) -> bool:
        served = np.maximum(opens + slowness * there[starts], first.earliest[j])
        last = closes - slowness * back[ends] - first.service_hours[j]
        return bool(
            (served <= np.minimum(last, first.deadline[j]) + 2 * LENIENCY)[allowed[:, j]].any()
        )

    inner = np.arange(1, first.end)
    return [
        j
        for j in required.tolist()
        if not fits(j, hours[:, j], hours[j])
        and not fits(j, _least_from(j, hours.T, inner), _least_from(j, hours, inner))
    ]


def _least_from(origin: int, hours: Array, inner: NDArray[np.intp]) -> Array:
    """To each place, by way of any of ``inner``. A way round may be quicker than the drive."""
    least, changed = hours[origin], inner
    while len(changed):
        lower = np.minimum(least, (least[changed, None] + hours[changed]).min(axis=0))
        least, changed = lower, inner[lower[inner] < least[inner]]
    return least
