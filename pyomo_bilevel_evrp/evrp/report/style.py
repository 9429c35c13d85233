"""The colours and the axes that the page and the figure share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..problem.tolerances import RATIO
from ..text import clock, price
from ..timeline.visit import Span, Visit
from .itinerary import Itinerary

ACTIVITIES = {
    "driving": ("Driving", "#4a6585"),
    "waiting": ("Waiting", "#dfe4ea"),
    "service": ("Service", "#141c28"),
    "charging": ("Charging", "#1fa971"),
    "break": ("Break", "#b07be0"),
    "delay": ("Delay bought", "#f2a516"),
}
OFF_SHIFT, RESERVE, PRICE = "#f8f3e6", "#d1453b", "#27408b"
_VEHICLE_COLOURS = (
    *("#2563c9", "#d1453b", "#7d4bc4", "#0b8793", "#b8560f", "#c2378f", "#5c7f14", "#27408b"),
    *("#8c564b", "#0f7355", "#9a7b00", "#8f1d3f", "#3d8fd1", "#e06c75", "#566273", "#a56de2"),
    *("#2e9c3f", "#e0701a", "#4b2a73", "#17505e"),
)
_TICK_HOURS = (0.25, 0.5, 1, 2, 3, 6, 12, 24)
_MOST_TICKS = 12
_MOST_PRICE_STEPS = 5
_MOST_NUMBERED = 20
#: The width of a digit, as a share of a timeline on a wide page.
_DIGIT_PERCENT = 0.65


def vehicle_colours(routes: Sequence[Itinerary]) -> dict[int, str]:
    """Each number has its own colour, but numbers may skip: none repeats while another is free."""
    colours: dict[int, str] = {}
    free: list[str] = []
    for route in routes:
        free = free or list(_VEHICLE_COLOURS)
        own = _VEHICLE_COLOURS[(route.vehicle - 1) % len(_VEHICLE_COLOURS)]
        colours[route.vehicle] = free.pop(free.index(own) if own in free else 0)
    return colours


def legend(routes: Sequence[Itinerary]) -> dict[str, tuple[str, str]]:
    is_used = {
        "break": any(route.driver_break for route in routes),
        "charging": any(route.has_battery for route in routes),
    }
    return {kind: key for kind, key in ACTIVITIES.items() if is_used.get(kind, True)}


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on, at any power of ten, that is ``least`` or more."""
    unit = 10.0 ** math.floor(math.log10(least))
    return next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least)


class TimeAxis(NamedTuple):
    begins: float
    ends: float
    step: float

    @classmethod
    def around(cls, routes: Sequence[Itinerary], reach: float = 0.0) -> TimeAxis:
        """The hours in which something happens, which may be few of those that the depot allows.

        It takes in the edges of the shifts that lie within ``reach`` hours of those.
        """
        return cls._over(routes, reach, [hour for route in routes for hour in _shift(route)])

    @classmethod
    def with_nights(cls, routes: Sequence[Itinerary]) -> TimeAxis:
        """The hours in which the vehicles could have charged, as far as they are near."""
        chargers = [route.vehicle_type.start.charger for route in routes]
        edges = [c.plugged_in for c in chargers if c and c.plugged_in is not None]
        return cls._over(routes, 24, edges + [hour for route in routes for hour in _shift(route)])

    @classmethod
    def _over(cls, routes: Sequence[Itinerary], reach: float, edges: list[float]) -> TimeAxis:
        times = [time for route in routes for time in (route.leaves, route.returns)]
        times += [time for r in routes for a in r.activities() for time in (a.begins, a.ends)]
        times += [time for route in routes for time, _ in route.battery()]
        first, last = min(times, default=0.0), max(times, default=24.0)
        near = [hour for hour in edges if first - reach <= hour <= last + reach]
        first, last = min([first, *near]), max([last, *near])
        least = max(last - first, 1.0) / _MOST_TICKS
        step = next((hours for hours in _TICK_HOURS if hours >= least), 24 * round_step(least / 24))
        begins = step * math.floor(first / step + RATIO)
        return cls(begins, max(step * math.ceil(last / step - RATIO), begins + step), step)

    def ticks(self) -> list[tuple[float, str]]:
        steps = round((self.ends - self.begins) / self.step)
        times = [self.begins + k * self.step for k in range(steps + 1)]
        # Midnight is named by its day, as is a start on the evening before. The rest stay short.
        return [
            (
                t,
                f"{t / 24:+.0f}d"
                if t and t % 24 == 0
                else clock(t if t == times[0] < 0 else t % 24),
            )
            for t in times
        ]

    def percent(self, hours: float) -> float:
        return round(100 * (hours - self.begins) / (self.ends - self.begins), 3)

    def numbered(self, route: Itinerary) -> list[Visit]:
        """The customers whose numbers have room above the timeline."""
        chosen, free_from = [], -math.inf
        for visit in route.visits if route.customers <= _MOST_NUMBERED else ():
            if visit.customer and (at := self.percent(visit.stop.time)) >= free_from:
                chosen.append(visit)
                free_from = at + _DIGIT_PERCENT * (len(str(visit.number + 1)) + 1)
        return chosen

    def off_shift(self, route: Itinerary) -> list[Span]:
        earliest, latest = _shift(route)
        sides = (
            Span(self.begins, min(earliest, self.ends)),
            Span(max(latest, self.begins), self.ends),
        )
        return [side for side in sides if side.begins < side.ends]

    def has_off_shift(self, routes: Sequence[Itinerary]) -> bool:
        return any(map(self.off_shift, routes))


def _shift(route: Itinerary) -> Span:
    return Span(route.vehicle_type.earliest, route.vehicle_type.latest)


class PriceAxis(NamedTuple):
    """From one round price to another. It holds 0, so that a negative price shows as one."""

    low: float
    high: float
    step: float

    @classmethod
    def around(cls, prices: Sequence[float]) -> PriceAxis:
        low, high = min(0.0, *prices), max(0.0, *prices)
        step = round_step((high - low or 1.0) / _MOST_PRICE_STEPS)
        low, high = step * math.floor(low / step + RATIO), step * math.ceil(high / step - RATIO)
        return cls(low, max(high, low + step), step)

    def ticks(self) -> list[tuple[float, str]]:
        steps = range(round(self.low / self.step), round(self.high / self.step) + 1)
        return [(k * self.step, price(k * self.step)) for k in steps]

    def percent(self, amount: float) -> float:
        """From the top."""
        return round(100 * (self.high - amount) / (self.high - self.low), 2)
