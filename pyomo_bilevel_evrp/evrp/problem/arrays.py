"""An instance as arrays, with the offers open to the operator: what every method solves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..geometry import distances_km, travel_hours
from ..instance import Instance
from ..validation import LARGEST
from .money import in_unit, money_unit
from .offers import NO_OFFER, Offer, offers_for

Array = NDArray[np.float64]

#: The places that one vehicle visits, as indices, from the start depot to the end depot.
Tour = Sequence[int]

START = 0
#: A solver cannot tell a smaller margin from a tie.
SMALLEST_MARGIN = 1e-6


@dataclass(frozen=True, eq=False)
class Problem:
    """Places are numbered as in `Instance.places`, and every array has an entry for each.

    All money is counted in ``unit``, that of ``instance`` too.
    """

    instance: Instance
    incentives: bool
    tie_margin: float
    km: Array
    hours: Array
    kwh: Array
    #: The cost of driving each arc: its distance and its time.
    drive_cost: Array
    earliest: Array
    #: The last start of service that costs nothing.
    due: Array
    #: The last start of service that any offer buys.
    deadline: Array
    service_hours: Array
    demand: Array
    revenue: Array
    required: NDArray[np.bool_]
    can_charge: NDArray[np.bool_]
    #: The time that one kWh takes, and its cost with that time; 0 where there is no charger.
    hours_per_kwh: Array
    cost_per_kwh: Array
    offers: tuple[tuple[Offer, ...], ...]
    #: In the user's currency.
    unit: float = 1.0

    @property
    def customers(self) -> range:
        return range(1, 1 + len(self.instance.customers))

    @property
    def stations(self) -> range:
        return range(self.customers.stop, self.end)

    @property
    def end(self) -> int:
        return len(self.due) - 1

    def durations(self) -> Array:
        """The hours from the start of service at one place to the arrival at the next."""
        return self.hours + self.service_hours[:, None]

    @classmethod
    def of(cls, instance: Instance, incentives: bool = True, tie_margin: float = 0.0) -> Problem:
        km = distances_km(instance)
        hours = travel_hours(instance, km)
        unit = money_unit(instance, km, hours)
        smallest = SMALLEST_MARGIN * min(1.0, unit)
        if not (tie_margin == 0 or smallest <= tie_margin <= LARGEST):
            raise InputError(
                f"The tie margin must be 0, or from {smallest:g} to {LARGEST:g}, not {tie_margin}."
            )
        instance, tie_margin = in_unit(instance, unit), tie_margin / unit
        fleet, customers = instance.fleet, instance.customers
        others = len(instance.stations) + 1

        def column(field: str, elsewhere: float = 0.0) -> Array:
            values = (getattr(customer, field) for customer in customers)
            return np.array([elsewhere, *values, *[elsewhere] * others], float)

        menus = (offers_for(c, tie_margin) if incentives else (NO_OFFER,) for c in customers)
        offers = ((NO_OFFER,), *menus, *[(NO_OFFER,)] * others)
        chargers = [*(place.charger for place in instance.places[:-1]), None]
        hours_per_kwh = np.array([1 / charger.kw if charger else 0.0 for charger in chargers])
        price = np.array([charger.price if charger else 0.0 for charger in chargers])
        due = column("due", instance.end.latest)
        return cls(
            instance=instance,
            incentives=incentives,
            tie_margin=tie_margin,
            km=km,
            hours=hours,
            kwh=fleet.kwh_per_km * km,
            drive_cost=fleet.cost_per_km * km + instance.value_of_time * hours,
            earliest=column("earliest", instance.start.earliest),
            due=due,
            deadline=due + [menu[-1].most for menu in offers],
            service_hours=column("service_hours"),
            demand=column("demand"),
            revenue=column("revenue"),
            required=column("required") > 0,
            can_charge=hours_per_kwh > 0,
            hours_per_kwh=hours_per_kwh,
            cost_per_kwh=price + instance.value_of_time * hours_per_kwh,
            offers=offers,
            unit=unit,
        )
