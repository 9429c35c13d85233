"""The unit of money in which every method sees a day, so that its currency changes nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..charging import Tariff
from ..customer import slopes_of
from ..instance import Instance
from ..validation import LARGEST
from ..vehicles import vehicles_by_type

#: A day whose usual amount lies in this range is left as it is; any other's is brought to about 4.
_LOWEST, _AIM, _HIGHEST = 1 / 16, 4, 64
_SAMPLED_ROWS = 50


def money_unit(instance: Instance, km: NDArray, hours: NDArray) -> float:
    """A power of two, so that changing to it and back rounds nothing."""
    usual = _usual_amount(instance, km, hours)
    if not usual or _LOWEST <= usual <= _HIGHEST:
        return 1.0
    # The day has to stay a valid one in its new unit.
    return 2.0 ** math.ceil(math.log2(max(usual / _AIM, max(_amounts(instance)) / LARGEST)))


def _usual_amount(instance: Instance, km: NDArray, hours: NDArray) -> float:
    """The median of a revenue, a drive, its charging and an hour's delay, which no outlier moves.

    In doubt it is the smaller amount, which makes the tolerances stricter.
    """
    fleet = vehicles_by_type(instance)[0].fleet
    rows = slice(None, None, 1 + len(km) // _SAMPLED_ROWS)
    # The lower quartile, as a matrix may give a huge distance for every closed road.
    leg_km, leg_hours = _quantile(km[rows], 0.25), _quantile(hours[rows], 0.25)
    price = _quantile(list(_prices(instance)))
    late = (customer for customer in instance.customers if customer.max_delay)
    kinds = [
        _quantile([customer.revenue for customer in instance.customers]),
        fleet.cost_per_km * leg_km + instance.value_of_time * leg_hours,
        price * fleet.kwh_per_km * leg_km,
        _quantile([abs(slope) for customer in late for slope in slopes_of(customer)]),
    ]
    return _quantile(kinds) or fleet.vehicle_cost


def _quantile(values: ArrayLike, share: float = 0.5) -> float:
    """Of those above 0, or 0 if there are none."""
    values = np.asarray(values)
    positive = np.sort(values[values > 0])
    return float(positive[int(share * (len(positive) - 1))]) if len(positive) else 0.0


def _prices(instance: Instance) -> Iterator[float]:
    for charger in (place.charger for place in instance.places if place.charger):
        yield from map(abs, Tariff.of(charger).prices)


def _amounts(instance: Instance) -> Iterator[float]:
    yield instance.value_of_time
    yield from (instance.fleet.vehicle_cost, instance.fleet.cost_per_km)
    for each in instance.vehicle_types:
        yield from (each.vehicle_cost or 0.0, each.cost_per_km or 0.0)
    yield from _prices(instance)
    for customer in instance.customers:
        yield customer.revenue
        for lines in (customer.inconvenience, *(kind.inconvenience for kind in customer.responses)):
            yield from (abs(amount) for line in lines for amount in line)


def in_unit(instance: Instance, unit: float) -> Instance:
    """The same day, with every amount of money divided by ``unit``."""
    if unit == 1:
        return instance

    def converted(place: Any, **amounts: Any) -> Any:
        if charger := place.charger:
            if isinstance(charger.price, tuple):
                charger = replace(charger, price=[(h, price / unit) for h, price in charger.price])
            else:
                charger = replace(charger, price=charger.price / unit)
        return replace(place, charger=charger, **amounts)

    def lines(owner: Any) -> tuple[tuple[float, float], ...]:
        return tuple((slope / unit, intercept / unit) for slope, intercept in owner.inconvenience)

    def vehicles(fleet: Any) -> Any:
        costs = {key: getattr(fleet, key) for key in ("vehicle_cost", "cost_per_km")}
        return replace(fleet, **{key: cost and cost / unit for key, cost in costs.items()})

    return replace(
        instance,
        value_of_time=instance.value_of_time / unit,
        fleet=vehicles(instance.fleet),
        vehicle_types=tuple(map(vehicles, instance.vehicle_types)),
        depots=tuple(map(converted, instance.depots)),
        start=converted(instance.start),
        end=converted(instance.end),
        stations=tuple(map(converted, instance.stations)),
        customers=tuple(
            converted(
                customer,
                revenue=customer.revenue / unit,
                inconvenience=lines(customer),
                responses=[replace(kind, inconvenience=lines(kind)) for kind in customer.responses],
            )
            for customer in instance.customers
        ),
    )
