"""The best delays of one kind of customer at each rate, from the plugin's response curve."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import pyomo.environ as pyo

from ....bilevel import Follower, response_curve
from ...customer import declare_customer, highest_rate
from ...instance import Customer

Lines = tuple[tuple[float, float], ...]

#: Two rates that differ by this share differ only by rounding, as 0.1 + 0.2 and 0.3 do.
_SAME_RATE = 1e-12
#: Scaling over a wider range would bring the least slope, or the first kink, near a tolerance.
_WIDEST_SLOPES, _LONGEST_HORIZON = 1e3, 2**14


class Step(NamedTuple):
    """At ``rate``, every delay from ``shortest`` to ``longest`` is best."""

    rate: float
    shortest: float
    longest: float


@lru_cache(maxsize=8192)
def steps(lines: Lines, max_delay: float) -> tuple[Step, ...]:
    """One for the rate 0, and one for each tie: the delay grows nowhere else."""
    customer = Customer(id="any", revenue=0, earliest=0, max_delay=max_delay, inconvenience=lines)
    model = pyo.ConcreteModel()
    model.rate = pyo.Var(bounds=(0, highest_rate(customer)))
    model.customer = Follower()
    declare_customer(model.customer, customer, model.rate)
    corners = response_curve(model.customer).corners
    ties = [Step(0.0, corners[0][1], corners[0][1])]
    for (_, delay_before), (rate, delay) in pairwise(corners):
        if delay > delay_before:
            shortest = ties.pop().shortest if rate == ties[-1].rate else delay_before
            ties.append(Step(rate, shortest, delay))
    return tuple(ties)


def steps_by_shape(lines: Lines, max_delay: float) -> tuple[Step, ...]:
    """The same, but kinds that differ only in their units of money and time share one curve.

    Each rate is one of the slopes as given, so that kinds with a common slope tie together.
    """
    money, hours, shape, horizon = 1.0, 1.0, lines, max_delay
    sizes = [abs(slope) for slope, _ in lines if slope] or [1.0]
    if max(sizes) <= _WIDEST_SLOPES * min(sizes):
        money, top = max(sizes), max(intercept for _, intercept in lines)
        drops = [(top - intercept) / money for _, intercept in lines]
        hours = min(max(max(drops) or max_delay, max_delay / _LONGEST_HORIZON), max_delay)
        # The curve up to `max_delay` is the beginning of any longer one.
        horizon = 2.0 ** math.ceil(math.log2(max_delay / hours))
        # Slopes lie within ±1, so a line that starts over two horizons lower never counts.
        shape = tuple(
            (_rounded(slope / money), -_rounded(min(drop / hours, 3 * horizon)))
            for (slope, _), drop in zip(lines, drops, strict=True)
        )
    rates = [0.0, *(slope for slope, _ in lines if slope > 0)]

    def unscaled(step: Step) -> Step:
        rate = min(rates, key=lambda each: abs(each - step.rate * money))
        return Step(rate, *(min(delay * hours, max_delay) for delay in step[1:]))

    return tuple(map(unscaled, steps(shape, horizon)))


def best_delays(curve: tuple[Step, ...], rate: float) -> tuple[float, float]:
    """The shortest and the longest."""
    tied = [step for step in curve if math.isclose(step.rate, rate, rel_tol=_SAME_RATE)]
    if tied:
        return tied[0].shortest, tied[-1].longest
    delay = max(step.longest for step in curve if step.rate < rate)
    return delay, delay


def _rounded(value: float) -> float:
    return float(f"{value:.14g}")
