"""A customer's menu: for each lateness, the cheapest offer that covers it with the confidence.

A higher rate shortens no kind's delay, so the lowest rate that covers a lateness is the cheapest.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

from ...errors import InputError
from ...instance import Customer
from ..tolerances import PROBABILITY, RATIO, SCHEDULE_SLACK
from .curves import Lines, best_delays, steps, steps_by_shape
from .offer import NO_OFFER, Offer
from .ties import TooManySums, offers_at, paid_offer

#: `bilevel.response_curve` refuses a longer step, which would leak through integer tolerances.
LONGEST_DELAY = 1e5


def offers_for(
    customer: Customer, tie_margin: float = 0.0, confidence: float = 1.0
) -> tuple[Offer, ...]:
    """The offers worth making, by rising delay. The first, and no other, has the rate 0."""
    if customer.max_delay == 0:
        return (NO_OFFER._replace(ranges=((0.0, 0.0),) * len(customer.responses)),)
    if customer.max_delay > LONGEST_DELAY:
        raise InputError(
            f'The max_delay of "{customer.id}" is {customer.max_delay:g} hours, and delays are '
            f"priced exactly only up to {LONGEST_DELAY:g}. For no limit, give the day's length."
        )
    kinds = tuple((kind.probability, kind.inconvenience) for kind in customer.kinds)
    try:
        return _menu(kinds, customer.max_delay, tie_margin, may_decline(customer, confidence))
    except TooManySums:
        raise InputError(
            f'Too many of the responses of "{customer.id}" share a slope to find the cheapest '
            "offer exactly. Round their probabilities to four decimals, or give a tie margin."
        ) from None


def may_decline(customer: Customer, confidence: float) -> float:
    """The most probability that the kinds who decline may have. Some kind has to accept.

    Counting those who decline lets three times 0.333333 meet a confidence of 1.
    """
    probabilities = [kind.probability for kind in customer.responses if kind.probability] or [1.0]
    return min(1 - confidence + PROBABILITY, math.fsum(probabilities) - min(probabilities) / 2)


@lru_cache(maxsize=8192)
def _menu(
    kinds: tuple[tuple[float, Lines], ...], max_delay: float, tie_margin: float, budget: float
) -> tuple[Offer, ...]:
    probabilities, trace = [p for p, _ in kinds], steps if len(kinds) == 1 else steps_by_shape
    curves = [trace(lines, max_delay) for _, lines in kinds]
    rates = {
        step.rate for p, curve in zip(probabilities, curves, strict=True) if p for step in curve
    }
    if tie_margin:
        slopes = sorted(slope for p, lines in kinds if p for slope, _ in lines)
        rates = {0.0, *(_clear_of(slopes, rate, tie_margin) for rate in rates)}
    menu: list[Offer] = []
    for rate in sorted(rates):
        ranges = tuple(best_delays(curve, rate) for curve in curves)
        if tie_margin:
            # With nothing paid there may still be a tie, and only its shortest delay is sure.
            ranges = tuple((shortest, shortest) for shortest, _ in ranges)
        least, most = (_counted(ends, probabilities, budget) for ends in zip(*ranges, strict=True))
        if rate == 0:
            menu.append(Offer(0.0, least, most, ranges=ranges))
        elif most > least:
            menu += offers_at(rate, least, most, ranges, probabilities, budget)
        elif most > menu[-1].most + SCHEDULE_SLACK and tie_margin:
            menu.append(paid_offer(rate, most, most, ranges, probabilities, set()))
    return tuple(menu)


def _counted(picks: Sequence[float], probabilities: Sequence[float], budget: float) -> float:
    """The longest delay of which the kinds who pick less have no more than ``budget``."""
    declined, ranked = (
        0.0,
        sorted(kind for kind in zip(picks, probabilities, strict=True) if kind[1]),
    )
    for pick, probability in ranked:
        declined += probability
        if declined > budget:
            return pick
    return ranked[-1][0]


def _clear_of(slopes: Sequence[float], rate: float, margin: float) -> float:
    """The lowest rate from ``rate`` on that is ``margin`` away from each of the sorted slopes."""
    for slope in slopes:
        if abs(rate - slope) < margin * (1 - RATIO):
            rate = slope + margin
    return rate
