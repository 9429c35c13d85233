"""A day as the vehicles of one type see it: arrays, and the offers open to the operator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..charging import Curve, Tariff
from ..fleet import Fleet
from ..instance import Instance, Place
from ..vehicles import Vehicles
from .night import Night
from .offers import Offer

Array = NDArray[np.float64]

#: The places that one vehicle visits, as indices, from its start to its end.
Tour = Sequence[int]

START = 0


class Roads(NamedTuple):
    """The matrices that all types share, numbered as in `Day`."""

    km: Array
    #: At the speed of the day's fleet.
    hours: Array


class Legs(NamedTuple):
    km: Array
    hours: Array
    kwh: Array
    cost: Array


@dataclass(frozen=True, eq=False)
class Problem:
    """Every array has an entry for the type's start, each customer and station, and its end.

    All money is counted in ``unit``, that of ``instance`` too.
    """

    #: The whole day, of which ``fleet`` and ``places`` are this type's part.
    instance: Instance
    incentives: bool
    tie_margin: float
    #: The position of the type among those of the day.
    type: int
    vehicles: Vehicles
    roads: Roads
    #: The row of each place in ``roads``.
    rows: NDArray[np.intp]
    earliest: Array
    #: The last start of service that costs nothing.
    due: Array
    #: The last start of service that any offer buys.
    deadline: Array
    service_hours: Array
    demand: Array
    revenue: Array
    required: NDArray[np.bool_]
    offers: tuple[tuple[Offer, ...], ...]
    #: These two are None where there is no charger.
    curves: tuple[Curve | None, ...]
    tariffs: tuple[Tariff | None, ...]
    night: Night | None
    #: In the user's currency.
    unit: float = 1.0
    confidence: float = 1.0
    #: For each place, whether this type may visit it; None for all. A load stays on its vehicle.
    serves: NDArray[np.bool_] | None = None
    #: Its vehicles left long ago, so they cannot do without the break by leaving late.
    on_duty: bool = False

    @property
    def fleet(self) -> Fleet:
        return self.vehicles.fleet

    @cached_property
    def places(self) -> tuple[Place, ...]:
        day = self.instance
        return (self.vehicles.start, *day.customers, *day.stations, self.vehicles.end)

    @property
    def customers(self) -> range:
        return range(1, 1 + len(self.instance.customers))

    @property
    def stations(self) -> range:
        return range(self.customers.stop, self.end)

    @property
    def end(self) -> int:
        return len(self.due) - 1

    def in_day(self, tour: Tour) -> tuple[int, ...]:
        """``tour`` in the numbering of the whole `Day`."""
        return tuple(self.rows[list(tour)].tolist())

    def legs(self, tails: ArrayLike, heads: ArrayLike) -> Legs:
        """A few drives, for which the type's own matrices need not be made."""
        arcs = self.rows[np.asarray(tails, int)], self.rows[np.asarray(heads, int)]
        km, hours = self.roads.km[arcs], self.roads.hours[arcs] * self.vehicles.slowness
        return Legs(km, hours, self.fleet.kwh_per_km * km, self.cost_of(km, hours))

    @cached_property
    def km(self) -> Array:
        return self._own(self.roads.km)

    @cached_property
    def hours(self) -> Array:
        hours, slowness = self._own(self.roads.hours), self.vehicles.slowness
        return hours if slowness == 1 else hours * slowness

    @cached_property
    def kwh(self) -> Array:
        return self.fleet.kwh_per_km * self.km

    @cached_property
    def drive_cost(self) -> Array:
        """The cost of driving each arc: its distance and its time."""
        return self.cost_of(self.km, self.hours)

    def durations(self) -> Array:
        """The hours from the start of service at one place to the arrival at the next."""
        return self.hours + self.service_hours[:, None]

    @cached_property
    def can_charge(self) -> NDArray[np.bool_]:
        return self.hours_per_kwh > 0

    @cached_property
    def hours_per_kwh(self) -> Array:
        """The least time that a kWh takes; 0 where there is no charger."""
        return np.array([1 / curve.kw[0] if curve else 0.0 for curve in self.curves])

    @cached_property
    def cost_per_kwh(self) -> Array:
        """The least that a kWh costs within the shift, with its time. It may be negative."""
        shift = self.vehicles.earliest, self.vehicles.latest
        lowest = {t: min(p for *_, p in t.periods(*shift)) for t in set(self.tariffs) if t}
        prices = np.array([lowest[tariff] if tariff else 0.0 for tariff in self.tariffs])
        return prices + self.instance.value_of_time * self.hours_per_kwh

    @cached_property
    def is_linear(self) -> bool:
        """Whether the rules are the paper's: each kWh takes and costs the same, and no more."""
        fleet = self.fleet
        if self.night or fleet.driver_break or fleet.max_hours is not None or fleet.reserve_kwh:
            return False
        chargers = zip(filter(None, self.curves), filter(None, self.tariffs), strict=True)
        return all(len(c.kw) == len(t.prices) == 1 and t.prices[0] >= 0 for c, t in chargers)

    def _own(self, matrix: Array) -> Array:
        return matrix if len(matrix) == len(self.rows) else matrix[np.ix_(self.rows, self.rows)]

    def cost_of(self, km: Array, hours: Array) -> Array:
        return self.fleet.cost_per_km * km + self.instance.value_of_time * hours
