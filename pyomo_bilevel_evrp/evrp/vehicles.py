"""Each type of vehicle with nothing left to a default, and which keys of version 2 a day uses."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

from .fleet import Fleet, VehicleType
from .instance import Instance, Place

_FLEET_KEYS = tuple(field.name for field in fields(Fleet))
_NEW_FLEET_KEYS = _FLEET_KEYS[_FLEET_KEYS.index("reserve_kwh") :]


@dataclass(frozen=True)
class Vehicles:
    """The vehicles of one type. A day without types has one, whose ``id`` is None."""

    id: str | None
    numbers: range
    fleet: Fleet
    start: Place
    end: Place
    #: The shift.
    earliest: float
    latest: float
    #: Its time for any drive, over that of the day's fleet.
    slowness: float


def vehicles_by_type(instance: Instance) -> tuple[Vehicles, ...]:
    depots = {place.id: place for place in (instance.start, instance.end, *instance.depots)}
    whole = VehicleType(id="all", vehicles=instance.fleet.vehicles)
    found, first = [], 1
    for stated in instance.vehicle_types or (whole,):
        own = {key: value for key in _FLEET_KEYS if (value := getattr(stated, key)) is not None}
        fleet = replace(instance.fleet, **own)
        is_timed = instance.travel_hours is not None
        found.append(
            Vehicles(
                id=None if stated is whole else stated.id,
                numbers=range(first, first := first + stated.vehicles),
                fleet=fleet,
                start=depots[stated.start or instance.start.id],
                end=depots[stated.end or instance.end.id],
                earliest=instance.start.earliest if fleet.earliest is None else fleet.earliest,
                latest=instance.end.latest if fleet.latest is None else fleet.latest,
                slowness=1.0 if is_timed else instance.fleet.speed_kmh / fleet.speed_kmh,
            )
        )
    return tuple(found)


def keys_of_version_2(instance: Instance) -> list[str]:
    """Those that the day sets to something other than their default."""
    keys = [key for key in ("vehicle_types", "depots") if getattr(instance, key)]
    defaults = {field.name: field.default for field in fields(Fleet)}
    for vehicles in (instance.fleet, *instance.vehicle_types):
        keys += [k for k in _NEW_FLEET_KEYS if getattr(vehicles, k) not in (None, defaults[k])]
    for charger in (place.charger for place in instance.places if place.charger):
        keys += ["price"] * isinstance(charger.price, tuple) + ["taper"] * bool(charger.taper)
        keys += ["plugged_in"] * (charger.plugged_in is not None)
    keys += ["responses"] * any(customer.responses for customer in instance.customers)
    return list(dict.fromkeys(keys))
