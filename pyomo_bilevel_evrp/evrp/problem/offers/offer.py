"""One entry of a customer's menu, and what it costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..tolerances import SCHEDULE_SLACK

#: For each kind of a customer, a shortest and a longest delay.
Ranges = tuple[tuple[float, float], ...]


class Offer(NamedTuple):
    """At ``rate``, the operator may count on any delay from ``least`` to ``most``.

    Along a menu the payment never falls. It may jump where an offer ends, and its slope may fall.
    """

    rate: float
    least: float
    most: float
    #: The mean of the kinds' picks is ``share * delay + rest``.
    share: float = 1.0
    rest: float = 0.0
    #: Each kind picks the delay in its range that is nearest to the one counted on.
    ranges: Ranges = ()

    def delay(self, lateness: float) -> float:
        """The delay to agree on with a customer who is served ``lateness`` hours late."""
        return min(max(lateness, self.least), self.most)

    def payment(self, lateness: float) -> float:
        """Expected over the kinds."""
        return self.rate * (self.share * self.delay(lateness) + self.rest)

    def picks(self, delay: float) -> tuple[float, ...]:
        return tuple(min(max(delay, shortest), longest) for shortest, longest in self.ranges)


NO_OFFER = Offer(0.0, 0.0, 0.0)


def cheapest_offer(offers: Sequence[Offer], lateness: float) -> Offer:
    """The first offer that covers ``lateness``, or else the one that comes nearest."""
    covering = (offer for offer in offers if lateness <= offer.most + SCHEDULE_SLACK)
    return next(covering, offers[-1])


def as_array(menus: Sequence[tuple[Offer, ...]]) -> NDArray[np.float64]:
    """By menu, offer and field, without ``ranges``. Each menu is padded with its last offer."""
    width = max(map(len, menus))
    padded = (menu + menu[-1:] * (width - len(menu)) for menu in menus)
    return np.array([[offer[:-1] for offer in menu] for menu in padded], float)
