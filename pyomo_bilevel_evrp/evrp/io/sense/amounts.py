"""Loads, distances, chargers and money against what the fleet can do."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...instance import Charger, Customer
from ...vehicles import Vehicles
from .day import Array, Cure, Day, Doubt, Indices, amount, counted, customers_where, unit_cures

_STRONGEST_KW, _WEAKEST_KW = 1500, 0.5
_DEAREST_KWH = 3
_SPEEDS_KMH = 3, 200
_THIRSTIEST_KWH_PER_KM = 4


def power_off_scale(day: Day) -> Doubt | None:
    # Some research files count energy in Wh, the battery's included.
    battery = max(each.fleet.battery_kwh for each in day.types)
    if not day.has_units or not any(each.fleet.kwh_per_km for each in day.types):
        return None
    if odd := _chargers(day, lambda c: c.kw > max(_STRONGEST_KW, 20 * battery)):
        units = {"W": "watts"}
    elif odd := _chargers(day, lambda c: c.kw < min(_WEAKEST_KW, battery / 100)):
        units = {"MW": "megawatts"}
    else:
        return None
    powers = {index: f"{amount(charger.kw)} kW" for index, charger in odd.items()}
    return _of_chargers(day, "charger_kw", "a power that no van charges at", powers, units)


def price_off_scale(day: Day) -> Doubt | None:
    """130 for a kWh is fair in forints, and then the vehicles and the fees are dear too."""
    battery = max(each.fleet.battery_kwh for each in day.types)
    usual = max([*(each.fleet.vehicle_cost for each in day.types), *day.column("revenue")])
    if not day.has_units or not battery:
        return None
    limit = max(_DEAREST_KWH, 3 * usual / battery)
    # A file of --prices knows its currency, and has a warning of its own.
    is_listed = bool(day.options.among("prices"))
    odd = _chargers(day, lambda c: _dearest(c) > limit and not (is_listed and _has_tariff(c)))
    if not odd:
        return None
    units = {"/MWh": "for a MWh", "ct/kWh": "in cents"}
    if max(map(_dearest, odd.values())) < 80:
        units = dict(reversed(units.items()))
    prices = {index: amount(_dearest(charger)) for index, charger in odd.items()}
    return _of_chargers(day, "charger_price", "a very high price for a kWh", prices, units)


def _of_chargers(
    day: Day, field: str, problem: str, values: dict[int, str], units: dict[str, str]
) -> Doubt:
    named = day.named(list(values), values.__getitem__)
    text = f"{counted(len(values), 'charger', 'has', 'have')} {problem}: {named}"
    return Doubt(text, unit_cures(field, "these are", **units), "Check the unit", unit_of=field)


def delay_is_welcome(day: Day) -> Doubt | None:
    """One of several lines may fall, but a single one is more likely a slip of the sign."""
    if not len(odd := customers_where(min(_delay_costs(c), default=0) < 0 for c in day.customers)):
        return None
    return Doubt(
        f"{counted(len(odd), 'customer', 'has', 'have')} a delay_cost below 0, and so would take "
        f"the longest delay for nothing: {day.named(odd)}"
    )


def delay_cost_is_a_date(day: Day) -> Doubt | None:
    """A cell that has been a date keeps the date's number when its format is changed back."""
    odd = customers_where(
        any(_is_date_number(cost) and cost > 50 * c.revenue for cost in _delay_costs(c))
        for c in day.customers
    )
    if not len(odd):
        return None
    return Doubt(
        f"{counted(len(odd), 'customer', 'has', 'have')} a delay_cost that looks like the number "
        f"of a date, as a spreadsheet makes of a range such as 2-8: {day.named(odd)}",
        otherwise='Write a range as "2 to 8"',
    )


def _is_date_number(cost: float) -> bool:
    """From 2020 to 2049. A round one is more likely meant to rule a delay out."""
    return 43_831 <= cost < 54_789 and cost % 1 == 0 and cost % 500 != 0


def _delay_costs(customer: Customer) -> list[float]:
    """Those of its kinds that have a single line."""
    lines = [kind.inconvenience for kind in customer.responses] or [customer.inconvenience]
    return [own[0][0] for own in lines if len(own) == 1]


def speed_off_scale(day: Day) -> Doubt | None:
    speeds = [each.fleet.speed_kmh for each in day.types]
    odd = [speed for speed in speeds if not _SPEEDS_KMH[0] <= speed <= _SPEEDS_KMH[1]]
    if not odd or not day.is_geographic or day.instance.travel_hours is not None:
        return None
    return Doubt(f"vehicles drive at {amount(odd[0])} km/h", otherwise="--speed-kmh gives another")


def too_heavy(day: Day) -> Doubt | None:
    fleets = [each.fleet for each in day.types]
    capacities = [math.inf if fleet.capacity is None else fleet.capacity for fleet in fleets]
    demands, largest = day.column("demand"), max(capacities)
    if len(odd := customers_where(demands > largest * (1 + 1e-9))):
        named = day.named(odd, lambda index: amount(demands[index - 1]))
        return Doubt(
            f"{counted(len(odd), 'customer', 'has', 'have')} a demand above the capacity of "
            f"{amount(largest)}, and cannot be served: {named}",
            otherwise="Both must be in the same unit; --capacity gives another",
        )
    room = sum(fleet.vehicles * each for fleet, each in zip(fleets, capacities, strict=True))
    if (needed := float(demands @ day.column("required"))) <= room * (1 + 1e-9):
        return None
    return Doubt(
        f"the required customers have a demand of {amount(needed)}, and the fleet carries "
        f"{amount(room)} in all",
        [Cure("For a fleet that has the room,", {"vehicles": math.ceil(1.1 * needed / largest)})],
        "Add vehicles, or check the unit of the demand",
    )


def too_far_for_the_shift(day: Day) -> Doubt | None:
    trips = [_round_trips(day, each, day.hours) * each.slowness for each in day.types]
    is_far = np.all([hours > shift for hours, shift in zip(trips, day.shifts, strict=True)], axis=0)
    if not _is_most(is_far):
        return None
    odd, shortest = customers_where(is_far), np.min(trips, axis=0)
    cures = []
    if day.has_units and day.instance.travel_hours is not None:
        both = {"unit": {"distances": "m", "durations": "s"}}
        if day.instance.distance_km is not None and np.nanmedian(shortest) > 100:
            cures.append(Cure("If the matrices are in metres and seconds,", both))
        cures += unit_cures("durations", "travel times are in", min="minutes", s="seconds")
    elif day.has_units and day.instance.distance_km is not None:
        cures = unit_cures("distances", "distances are in", m="metres")
    # With coordinates, a matrix that has come this far agrees with them.
    cures = [] if day.is_geographic else _unless_stated(day, cures)
    named = day.named(odd, lambda index: f"{amount(shortest[index - 1])} h")
    shift = f"a shift of {amount(max(day.shifts))} h"
    text = f"{_share(day, odd)} too far to get there and back in {shift}: {named}"
    return Doubt(text, cures, "Check the depot's position, the shift and --speed-kmh")


def too_far_for_the_battery(day: Day) -> Doubt | None:
    chargers = np.array(list(_chargers(day, lambda _: True)), np.intp)
    is_far, ranges = np.ones(len(day.customers), bool), []
    for each in day.types:
        fleet = each.fleet
        if not fleet.kwh_per_km:
            return None
        kwh = (fleet.battery_kwh if len(chargers) else fleet.initial_kwh) - fleet.reserve_kwh
        ranges.append(kwh / fleet.kwh_per_km)
        is_far &= _round_trips(day, each, day.km) > ranges[-1]
    if _is_most(is_far) and len(chargers):
        # At best, a van comes full from the nearest charger or depot, and goes on to such a place.
        depots = [day.index(place) for each in day.types for place in (each.start, each.end)]
        bases, odd = np.union1d(chargers, depots), np.setdiff1d(customers_where(is_far), chargers)
        is_far[:] = False
        there, back = (
            np.fmin.reduce(km, axis=0) for km in (day.km(bases, odd), day.km(odd, bases).T)
        )
        is_far[odd - 1] = there + back > max(ranges)
    if not _is_most(is_far) or too_far_for_the_shift(day):
        return None
    odd, thirst = customers_where(is_far), day.instance.fleet.kwh_per_km
    cures = []
    if day.has_units and thirst > _THIRSTIEST_KWH_PER_KM:
        by, unit = (1000, "Wh for a km") if thirst > 80 else (100, "kWh for 100 km")
        cures.append(Cure(f"If {thirst:g} is in {unit},", {"kwh_per_km": thirst / by}))
    if day.has_units and not day.is_geographic and day.instance.distance_km is not None:
        cures += _unless_stated(day, unit_cures("distances", "distances are in", m="metres"))
    return Doubt(
        f"{_share(day, odd)} out of reach of a battery that lasts {amount(max(ranges))} km: "
        f"{day.named(odd)}",
        cures,
        "Check --battery-kwh, --initial-kwh and --kwh-per-km, or add chargers",
    )


def nothing_pays(day: Day) -> Doubt | None:
    """A route earns at most the fees of all who lie no farther out than its farthest customer."""
    if not day.customers or day.column("required").any():
        return None
    revenue = day.column("revenue")
    for each in day.types:
        ends = [day.index(each.start)], [day.index(each.end)]
        is_paid = each.fleet.idle_vehicles == "paid"
        costs = np.full(len(revenue), 0.0 if is_paid else each.fleet.vehicle_cost)
        rates = (
            (day.km, each.fleet.cost_per_km),
            (day.hours, day.instance.value_of_time * each.slowness),
        )
        for measure, rate in rates:
            costs += rate * (_round_trips(day, each, measure) - is_paid * measure(*ends)[0, 0])
        # Where there is no direct road, the cost is not known.
        order = np.argsort(costs := np.nan_to_num(costs))
        if (np.cumsum(revenue[order]) > costs[order]).any():
            return None
    total = f"the revenue is {amount(revenue.sum())} in all"
    text = f"no customer is required, and no route earns what it costs: {total}"
    otherwise = "Check the revenue, --vehicle-cost, --cost-per-km and --value-of-time"
    return Doubt(text, [Cure("To serve them all the same,", {"required": True})], otherwise)


def _round_trips(
    day: Day, vehicles: Vehicles, measure: Callable[[Indices, Indices], Array]
) -> Array:
    customers = np.arange(1, len(day.customers) + 1)
    start, end = day.index(vehicles.start), day.index(vehicles.end)
    return measure([start], customers)[0] + measure(customers, [end])[:, 0]


def _is_most(mask: Array) -> bool:
    return bool(2 * mask.sum() > len(mask))


def _share(day: Day, odd: Indices) -> str:
    if len(day.customers) == 1:
        return "the only customer is"
    return f"{len(odd):,} of {len(day.customers):,} customers are"


def _unless_stated(day: Day, cures: list[Cure]) -> list[Cure]:
    return [c for c in cures if not any(map(day.options.unit, c.settings["unit"]))]


def _chargers(day: Day, is_odd: Callable[[Charger], bool]) -> dict[int, Charger]:
    return {i: p.charger for i, p in enumerate(day.places) if p.charger and is_odd(p.charger)}


def _has_tariff(charger: Charger) -> bool:
    return isinstance(charger.price, tuple)


def _dearest(charger: Charger) -> float:
    price = charger.price
    return max(each for _, each in price) if isinstance(price, tuple) else price
