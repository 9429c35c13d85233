"""How fast a vehicle charges, and what that costs at each hour. The checker has its own."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from .fleet import Fleet
from .instance import Charger


@dataclass(frozen=True)
class Curve:
    """From each of ``levels``, in kWh, to the next, the battery takes that one of ``kw``.

    The first level is 0, and the power falls at each. The last step has no end.
    """

    levels: tuple[float, ...]
    kw: tuple[float, ...]

    @classmethod
    def of(cls, charger: Charger, fleet: Fleet) -> Curve:
        steps = {0.0: min(charger.kw, fleet.max_charge_kw or math.inf)}
        for share, kw in sorted(charger.taper + fleet.taper):
            level = share * fleet.battery_kwh
            if kw < min(steps.values()) and (share == 0 or level < fleet.battery_kwh):
                steps[level] = kw
        return cls(tuple(steps), tuple(steps.values()))

    @cached_property
    def hours(self) -> tuple[float, ...]:
        """From empty to each level."""
        steps = zip(pairwise(self.levels), self.kw, strict=False)
        return tuple(accumulate(((high - low) / kw for (low, high), kw in steps), initial=0.0))

    def hours_to(self, level: float) -> float:
        k = max(bisect_right(self.levels, level) - 1, 0)
        return self.hours[k] + (level - self.levels[k]) / self.kw[k]

    def level_after(self, hours: float) -> float:
        k = max(bisect_right(self.hours, hours) - 1, 0)
        return self.levels[k] + (hours - self.hours[k]) * self.kw[k]

    def steps(self, level: float, kwh: float) -> list[tuple[float, float]]:
        """The kWh and the kW of each step of a session that adds ``kwh`` to ``level``."""
        ends = [*(min(max(high - level, 0.0), kwh) for high in self.levels[1:]), kwh]
        parts = (high - low for low, high in pairwise([0.0, *ends]))
        return [(part, kw) for part, kw in zip(parts, self.kw, strict=True) if part > 0]

    def duration(self, level: float, kwh: float) -> float:
        return sum(part / kw for part, kw in self.steps(level, kwh))


class Tariff(NamedTuple):
    """The price changes at each of ``changes``, so there is one more of ``prices``."""

    changes: tuple[float, ...]
    prices: tuple[float, ...]

    @classmethod
    def of(cls, charger: Charger) -> Tariff:
        if not isinstance(charger.price, tuple):
            return cls((), (charger.price,))
        steps = [later for earlier, later in pairwise(charger.price) if later[1] != earlier[1]]
        return cls(tuple(h for h, _ in steps), (charger.price[0][1], *(p for _, p in steps)))

    def periods(self, begin: float, end: float) -> list[tuple[float, float, float]]:
        """The first hour, the last hour and the price of each period from ``begin`` to ``end``."""
        first = bisect_right(self.changes, begin)
        edges = [begin, *(hour for hour in self.changes[first:] if hour < end), max(begin, end)]
        return [(*pair, self.prices[k]) for k, pair in enumerate(pairwise(edges), first)]

    def bill(self, curve: Curve, start: float, level: float, kwh: float) -> float:
        """For a session that begins at the hour ``start``, and adds ``kwh`` to ``level``."""
        total = 0.0
        for part, kw in curve.steps(level, kwh):
            *before, (_, _, last_price) = self.periods(start, start := start + part / kw)
            # By kWh and not by hours, so that a flat price is met to the last digit.
            total += part * last_price
            total += sum(kw * (end - begin) * (price - last_price) for begin, end, price in before)
        return total
