"""What the fleet charges under each tariff, and when."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ..charging import Tariff
from ..text import bill, price, price_range, printable, shorten, tenths
from ..timeline.visit import SEAM_HOURS, Flow, Span, TimedSession

_MOST_NAMED = 3


class Period(NamedTuple):
    """A time of one price, and what is charged in it."""

    begins: float
    ends: float
    price: float
    kwh: float


@dataclass(frozen=True)
class Purchase:
    """Some sessions together. If they share a ``tariff`` that changes by the hour, it is given."""

    sessions: tuple[TimedSession, ...]
    tariff: Tariff | None = None

    @property
    def kwh(self) -> float:
        return sum(session.kwh for session in self.sessions)

    @property
    def night_kwh(self) -> float:
        return sum(session.kwh for session in self.sessions if session.is_night)

    @property
    def cost(self) -> float:
        return sum(session.cost for session in self.sessions)

    @property
    def average_price(self) -> float:
        return self.cost / self.kwh

    @property
    def outcome(self) -> str:
        """``for 9.77, at 0.23 a kWh``, or what it earns."""
        return f"{bill(self.cost)}, at {price(self.average_price)} a kWh"

    @property
    def sentence(self) -> str:
        kwh, night = tenths(self.kwh), tenths(self.night_kwh)
        share = f" ({'all' if night == kwh else night} at night)" if self.night_kwh else ""
        return f"{kwh} kWh{share} {self.outcome} on average."

    @property
    def prices(self) -> str:
        return price_range([each for s in self.sessions for each in s.tariff.prices])

    @property
    def chargers(self) -> str:
        """Their names, from the one that gives most."""
        kwh: dict[str, float] = defaultdict(float)
        for session in self.sessions:
            kwh[session.place.id] += session.kwh
        names = sorted(kwh, key=lambda name: -kwh[name])
        listed = ", ".join(shorten(printable(name), 24) for name in names[:_MOST_NAMED])
        return listed + (f" and {more:,} more" if (more := len(names[_MOST_NAMED:])) else "")

    @cached_property
    def load(self) -> list[Flow]:
        """The power of all sessions together, in the times when there is any."""
        changes: dict[float, float] = defaultdict(float)
        for begins, ends, kw in self._flows():
            changes[begins] += kw
            changes[ends] -= kw
        load, kw = [], 0.0
        for begins, ends in pairwise(sorted(changes)):
            kw += changes[begins]
            if round(kw, 9) > 0 and ends - begins > SEAM_HOURS:
                load.append(Flow(begins, ends, kw))
        return load

    @property
    def peak_kw(self) -> float:
        return max(flow.kw for flow in self.load or self._flows())

    def periods(self, begins: float, ends: float) -> list[Period]:
        if (tariff := self.tariff) is None:
            return []
        kwh: dict[int, float] = defaultdict(float)
        for flow in self._flows():
            for first, last, _ in tariff.periods(flow.begins, flow.ends):
                kwh[bisect_right(tariff.changes, first)] += flow.kw * (last - first)
        return [
            Period(*period, kwh[bisect_right(tariff.changes, period[0])])
            for period in tariff.periods(begins, ends)
        ]

    def prices_paid(self) -> list[tuple[float, float, float]]:
        """The periods of the tariff, cut down to the times when something charges."""
        if self.tariff is None:
            return []
        spans: list[Span] = []
        for begins, ends, _ in self.load:
            goes_on = bool(spans) and begins - spans[-1].ends <= SEAM_HOURS
            spans.append(Span(spans.pop().begins if goes_on else begins, ends))
        return [period for span in spans for period in self.tariff.periods(*span)]

    def mean_price(self, begins: float, ends: float) -> float:
        """What charging evenly through these hours would cost for a kWh."""
        periods = self.periods(begins, ends)
        return sum(each.price * (each.ends - each.begins) for each in periods) / (ends - begins)

    def _flows(self) -> list[Flow]:
        return [flow for session in self.sessions for flow in session.flows]


def purchases_by_tariff(sessions: Iterable[TimedSession]) -> list[Purchase]:
    """From the largest, and last one for all fixed prices, which have no curve to tell apart."""
    groups = defaultdict(list)
    for session in sessions:
        groups[session.tariff if session.tariff.changes else None].append(session)
    found = [Purchase(tuple(group), tariff) for tariff, group in groups.items()]
    return sorted(found, key=lambda purchase: (purchase.tariff is None, -purchase.kwh))
