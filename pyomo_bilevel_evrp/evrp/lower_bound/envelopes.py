"""Convex lower bounds on what a customer is paid for being served late."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..problem.arrays import Array
from ..problem.offers import Offer
from ..problem.tolerances import BOUND_SLACK

# The hull stands for a whole menu if it is this close, as a share of the largest payment.
_CLOSE = 0.02


@lru_cache(maxsize=8192)
def hull(offers: tuple[Offer, ...]) -> Array:
    """The corners of the convex envelope, as a row of lateness and a row of payments."""
    corners = [(0.0, 0.0)]
    for point in sorted((x, o.payment(x)) for o in offers for x in (o.least, o.most)):
        if point[0] > corners[-1][0]:
            while len(corners) > 1 and not _turns_up(corners[-2], corners[-1], point):
                corners.pop()
            corners.append(point)
    return np.array(corners).T


def pieces(offers: tuple[Offer, ...]) -> list[Array]:
    """Convex curves, one of which is at or below the payment for each lateness."""
    envelope = hull(offers)
    lateness = [offer.most for offer in offers[:-1]]
    jumps = [o.payment(late) for o, late in zip(offers[1:], lateness, strict=True)]
    if (jumps - np.interp(lateness, *envelope) <= _CLOSE * envelope[1, -1]).all():
        return [envelope]
    return [np.array([(x, o.payment(x)) for x in (0.0, o.least, o.most)]).T for o in offers]


def staircase(offers: tuple[Offer, ...]) -> Array:
    """The corners of the payment itself, with each jump as a steep ramp just after it."""
    corners = [(0.0, 0.0), (offers[0].most, 0.0)]
    for before, offer in pairwise(offers):
        if offer.most > before.most + 2 * BOUND_SLACK:
            ramp = before.most + 2 * BOUND_SLACK
            corners.append((before.most + BOUND_SLACK, corners[-1][1]))
            corners += [(x, offer.payment(x)) for x in (ramp, max(ramp, offer.least), offer.most)]
    return np.array([*corners, (offers[-1].most, corners[-1][1])]).T


def slopes(corners: Array) -> Array:
    return np.diff(corners[1]) / np.diff(corners[0])


def _turns_up(a: Sequence[float], b: Sequence[float], c: Sequence[float]) -> bool:
    return (b[1] - a[1]) * (c[0] - b[0]) < (c[1] - b[1]) * (b[0] - a[0])
