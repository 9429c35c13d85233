"""What every method solves: a `Problem` for each type of vehicle, over one set of roads."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..charging import Curve, Tariff
from ..errors import InputError
from ..geometry import distances_km, travel_hours
from ..instance import Instance
from ..validation import LARGEST
from ..vehicles import Vehicles, vehicles_by_type
from .arrays import START, Array, Problem, Roads, Tour
from .money import in_unit, money_unit
from .night import Night
from .offers import NO_OFFER, offers_for
from .schedule import share_schedules

#: A solver cannot tell a smaller margin from a tie.
SMALLEST_MARGIN = 1e-6


class Terms(NamedTuple):
    """On which delays are bought: the arguments of `Day.of`, after the instance."""

    incentives: bool = True
    tie_margin: float = 0.0
    confidence: float = 1.0


@dataclass(frozen=True, eq=False)
class Day:
    """Its places are those of the first type, and then a start and an end for each other type.

    So the first place of a tour tells its type, and with one type the numbering is that type's.
    """

    types: tuple[Problem, ...]
    #: How many of the required customers a plan may leave out. To leave out fewer beats any cost.
    may_break: int = 0

    @property
    def instance(self) -> Instance:
        return self.types[0].instance

    @property
    def unit(self) -> float:
        return self.types[0].unit

    @property
    def customers(self) -> range:
        return self.types[0].customers

    @property
    def is_linear(self) -> bool:
        """Whether it has one type, and that keeps to the paper's rules."""
        return len(self.types) == 1 and self.types[0].is_linear

    def type_of(self, tour: Tour) -> Problem:
        return self.types[max(0, (tour[0] - self.types[0].end + 1) // 2)]

    def split(self, tour: Tour) -> tuple[Problem, tuple[int, ...]]:
        """The type that drives ``tour``, and the tour in that type's numbering."""
        problem = self.type_of(tour)
        return problem, (START, *tour[1:-1], problem.end)

    def left_out(self, tours: Iterable[Tour]) -> set[int]:
        """The required customers that are on none of ``tours``."""
        return set(np.flatnonzero(self.types[0].required).tolist()).difference(*tours)

    def not_requiring(self, customers: Iterable[int]) -> Day:
        required = self.types[0].required.copy()
        required[list(customers)] = False
        return Day(tuple(share_schedules(p, replace(p, required=required)) for p in self.types))

    def fleet_cost(self, tours: Iterable[Tour]) -> float:
        return sum(self.type_of(tour).fleet.vehicle_cost for tour in tours)

    @classmethod
    def of(
        cls,
        instance: Instance,
        incentives: bool = True,
        tie_margin: float = 0.0,
        confidence: float = 1.0,
    ) -> Day:
        validate_confidence(confidence)
        km = distances_km(instance)
        hours = travel_hours(instance, km)
        unit = money_unit(instance, km, hours)
        smallest = SMALLEST_MARGIN * min(1.0, unit)
        if not (tie_margin == 0 or smallest <= tie_margin <= LARGEST):
            raise InputError(
                f"The tie margin must be 0, or from {smallest:g} to {LARGEST:g}, not {tie_margin}."
            )
        instance, tie_margin = in_unit(instance, unit), tie_margin / unit
        types, customers = vehicles_by_type(instance), instance.customers
        roads = _renumbered(_closed(Roads(km, hours), instance, types), instance, types)
        inner, others = (*customers, *instance.stations), len(instance.stations) + 1
        end = len(inner) + 1

        def padded(values: Array, elsewhere: float = 0.0) -> Array:
            return np.concatenate([[elsewhere], values, [elsewhere] * others])

        keys = "service_hours", "demand", "revenue", "required", "earliest", "due"
        column = {key: np.array([getattr(c, key) for c in customers], float) for key in keys}
        menus = (
            offers_for(c, tie_margin, confidence) if incentives else (NO_OFFER,) for c in customers
        )
        offers = ((NO_OFFER,), *menus, *[(NO_OFFER,)] * others)
        shared: dict[str, Any] = {
            key: padded(column[key]) for key in ("service_hours", "demand", "revenue")
        }
        longest_delays = np.array([menu[-1].most for menu in offers])
        tariffs = {p.charger: Tariff.of(p.charger) for p in instance.places if p.charger}
        # A replan has a type for each vehicle, so no type looks up every place's charger again.
        kinds = {charger: k for k, charger in enumerate([None, *tariffs])}
        kinds_inside = [kinds[place.charger] for place in inner]

        def problem(number: int, vehicles: Vehicles) -> Problem:
            rows, due = np.arange(end + 1), padded(column["due"], vehicles.latest)
            if number:
                rows[[START, end]] = end + 2 * number - 1, end + 2 * number
            own = [kinds[vehicles.start.charger], *kinds_inside, kinds[None]]
            curves = [None, *(Curve.of(charger, vehicles.fleet) for charger in tariffs)]
            return Problem(
                instance=instance,
                incentives=incentives,
                tie_margin=tie_margin,
                type=number,
                vehicles=vehicles,
                roads=roads,
                rows=rows,
                earliest=padded(column["earliest"], vehicles.earliest),
                due=due,
                deadline=due + longest_delays,
                **shared,
                required=padded(column["required"]) > 0,
                offers=offers,
                curves=tuple(map(curves.__getitem__, own)),
                tariffs=tuple(map([None, *tariffs.values()].__getitem__, own)),
                night=Night.of(vehicles),
                unit=unit,
                confidence=float(confidence),
            )

        return cls(tuple(problem(number, vehicles) for number, vehicles in enumerate(types)))


def validate_confidence(confidence: float) -> None:
    if not isinstance(confidence, Real):
        raise InputError(f"The confidence must be one number, such as 0.8, not {confidence!r}.")
    if not 0 < confidence <= 1:
        hint = f" Write {confidence:g}% as {confidence / 100:g}." * (1 < confidence <= 100)
        raise InputError(f"The confidence must be above 0 and at most 1, not {confidence:g}.{hint}")


def only_type(instance: Instance, incentives: bool = True, tie_margin: float = 0.0) -> Problem:
    """The `Problem` of a day whose vehicles are all alike."""
    (problem,) = Day.of(instance, incentives, tie_margin).types
    return problem


def _closed(roads: Roads, instance: Instance, types: tuple[Vehicles, ...]) -> Roads:
    """Where there is no road, the drive outlasts every shift, so no method needs a rule for it."""
    if instance.distance_km is None and instance.travel_hours is None:
        return roads
    closed = np.isnan(roads.km) | np.isnan(roads.hours)
    if closed.any():
        hours = 2 * max((each.latest - each.earliest + 1) / each.slowness for each in types)
        km = hours * instance.fleet.speed_kmh
        if instance.travel_hours is not None:
            km = 2 * roads.km.max(where=~closed, initial=1.0)
        roads.km[closed], roads.hours[closed] = km, hours
    return roads


def _renumbered(roads: Roads, instance: Instance, types: tuple[Vehicles, ...]) -> Roads:
    row = {place.id: row for row, place in enumerate(instance.places)}
    first, *ends = (row[place.id] for each in types for place in (each.start, each.end))
    order = [first, *range(1, row[instance.end.id]), *ends]
    if order == list(range(len(row))):
        return roads
    return Roads(*(matrix[np.ix_(order, order)] for matrix in roads))
