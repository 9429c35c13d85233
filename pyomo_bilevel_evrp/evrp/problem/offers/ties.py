"""Which of the kinds that are tied at a rate oblige: the cheapest set that meets the confidence.

A kind that obliges picks the delay counted on, and any other its shortest. Choosing those who
decline is a knapsack problem, whose profits are linear in the delay.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..tolerances import SCHEDULE_SLACK
from .offer import Offer, Ranges

#: Probabilities are added in whole multiples of this, so that equal sums are seen to be equal.
_GRAIN = 1e-13
_MOST_SUMS = 2**20


class TooManySums(Exception):
    """The probabilities of the tied kinds have too many different sums to try them all."""


class _Decliners(NamedTuple):
    """A set of tied kinds. Their declining saves ``probability * delay - hours`` paid hours."""

    probability: float
    hours: float
    #: A bit for each kind.
    members: int


def offers_at(
    rate: float,
    least: float,
    most: float,
    ranges: Ranges,
    probabilities: Sequence[float],
    budget: float,
) -> list[Offer]:
    """For the delays from ``least`` to ``most``. Those who decline may have ``budget`` in all."""
    inner = {end for each in ranges for end in each if least < end < most}
    offers: list[Offer] = []
    for low, high in pairwise([least, *sorted(inner), most]):
        kinds = [(k, p, *ranges[k]) for k, p in enumerate(probabilities) if p]
        spare = budget - math.fsum(p for _, p, _, longest in kinds if longest < high)
        tied = {k: (p, shortest) for k, p, shortest, longest in kinds if shortest < high <= longest}
        for until, members in _upper_envelope(_sets(tied, spare), low, high):
            obliging = {k for k in tied if not members >> k & 1}
            offer = paid_offer(rate, least, until, ranges, probabilities, obliging)
            if offers and offers[-1].ranges == offer.ranges:
                offers[-1] = offers[-1]._replace(most=until)
            elif until > (start := offers[-1].most if offers else least) + SCHEDULE_SLACK:
                offers.append(offer._replace(least=start))
    return offers


def paid_offer(
    rate: float,
    least: float,
    most: float,
    ranges: Ranges,
    probabilities: Sequence[float],
    obliging: set[int],
) -> Offer:
    share = math.fsum(probabilities[k] for k in obliging)
    rest = math.fsum(p * ranges[k][0] for k, p in enumerate(probabilities) if k not in obliging)
    own = tuple(each if k in obliging else (each[0], each[0]) for k, each in enumerate(ranges))
    return Offer(rate, least, most, share, rest, own)


def _sets(tied: dict[int, tuple[float, float]], spare: float) -> list[_Decliners]:
    """For each sum of probabilities up to ``spare``, the set that saves most."""
    best = {0: _Decliners(0.0, 0.0, 0)}
    for k, (p, shortest) in tied.items():
        grains = round(p / _GRAIN)
        for total, (probability, hours, members) in list(best.items()):
            more = _Decliners(probability + p, hours + p * shortest, members | 1 << k)
            if more.probability <= spare:
                rival = best.get(total + grains)
                if rival is None or more.hours < rival.hours:
                    best[total + grains] = more
        if len(best) > _MOST_SUMS:
            raise TooManySums
    return list(best.values())


def _upper_envelope(sets: list[_Decliners], low: float, high: float) -> Iterator[tuple[float, int]]:
    """Each set that saves most somewhere from ``low`` to ``high``, after the delay up to which."""
    best = max(sets, key=lambda each: (each.probability * low - each.hours, each.probability))
    while sets := [each for each in sets if each.probability > best.probability]:
        crossing, steeper = min(
            ((each.hours - best.hours) / (each.probability - best.probability), each)
            for each in sets
        )
        if crossing >= high - SCHEDULE_SLACK:
            break
        if crossing > low:
            yield crossing, best.members
        best, low = steeper, max(low, crossing)
    yield high, best.members
