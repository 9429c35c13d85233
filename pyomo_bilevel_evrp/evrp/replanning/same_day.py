"""Whether a day is still the one that a plan was made for, apart from its news.

A plan knows its places only by their ids. But the energy of each drive tells how far apart they
lay, and so whether an id still stands for the same place.
"""

from __future__ import annotations

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from ..errors import InputError
from ..instance import Fleet, Instance
from ..io.faults import first_few, shown
from ..plan import Plan, Route
from ..text import count, money, printable
from ..timeline.route import Timeline, routes_by_vehicle
from ..vehicles import Vehicles, vehicles_by_type

_log = logging.getLogger(__name__)

#: What the reader of tables calls a place that has no id of its own.
_MADE_UP = re.compile(r"row \d+|(.*) \(\d+\)", re.DOTALL)
#: It takes so many customers to tell two days apart, or so few if their names differ too.
_MANY, _FEW = 8, 3
_MARGIN = 1e-4


def require_same_day(instance: Instance, plan: Plan) -> None:
    if plan.cost is None:
        raise InputError(
            f'There is no plan to go on from: its status is "{plan.status}". Solve the day first.'
        )
    fleets = {n: own.fleet for own in vehicles_by_type(instance) for n in own.numbers}
    served = {stop.id for route in plan.routes for stop in route.stops if stop.rate is not None}
    before, now = served | {*plan.unserved}, {customer.id for customer in instance.customers}
    fits = _fitting_drives(instance, plan, fleets)
    made_up = _made_up(before | now)
    shifted = {name for name in made_up if not all(fits[name])}
    # Two orders for one address differ only in their windows.
    shifted |= made_up & _out_of_their_windows(instance, plan) if made_up - now else set()
    if shifted:
        raise InputError(
            f"{first_few([*map(shown, sorted(shifted))])}: the plan has another place under this "
            "id. Ids that a table lacks or repeats come from the order of its rows, so they shift "
            'when an order is cancelled. Give the table a column "id" with the ids of the plan.'
        )
    is_renamed, fewer = plan.instance != instance.name, min(len(before), len(now))
    least, kept = _FEW if is_renamed else _MANY, len(before & now)
    if 3 * kept < fewer >= (1 if is_renamed and not kept else least):
        raise InputError(
            f"The plan is for another day: this one has {kept:,} of its "
            f"{count(len(before), 'customer')}. If their ids have changed, say which column holds "
            "them, with --column id=TITLE."
        )
    stayed = [any(fits[name]) for name in served if fits[name]]
    if 3 * sum(stayed) < len(stayed) >= least:
        raise InputError(
            "The plan is for another day: its drives take other amounts of energy on this one. "
            "Give the options that it was solved with, such as --fleet or --distances."
        )
    _doubt_the_fleet(plan, fleets)


def fleet_faults(routes: dict[int, Route], types: dict[int, Vehicles]) -> Iterator[str]:
    for number, route in routes.items():
        if (own := types.get(number)) is None:
            yield (
                f"The plan has a route for vehicle {number}, and the fleet has only {len(types)}. "
                "Give --vehicles or --fleet as before. If the vehicle cannot drive, put it out of "
                "service in the positions."
            )
        elif not route.stops or route.stops[0].id != own.start.id:
            start = printable(own.start.id)
            yield f'The plan is for another day: vehicle {number} does not start at "{start}".'
        elif route.vehicle_type not in (None, own.id):
            yield (
                f'Vehicle {number} is a "{printable(route.vehicle_type or "")}" in the plan, but '
                "not in the day. Add further vehicles after the others, so that all keep their "
                "numbers."
            )


def _fitting_drives(
    instance: Instance, plan: Plan, fleets: Mapping[int, Fleet]
) -> defaultdict[str, list[bool]]:
    """For each place, whether its drives still take the energy that the plan gives them."""
    timeline, fits = Timeline(instance), defaultdict[str, list[bool]](list)
    detours = {(position.vehicle, position.stops_done) for position in plan.positions}
    for number, route in routes_by_vehicle(plan).items():
        for done, (a, b) in enumerate(pairwise(route.stops), 1):
            here, there = timeline.places.get(a.id), timeline.places.get(b.id)
            if here and there and (fleet := fleets.get(number)) and (number, done) not in detours:
                kwh = timeline.drive(here, there, fleet.speed_kmh)[0] * fleet.kwh_per_km
                for stop in (a, b):
                    fits[stop.id].append(_is_close(a.kwh + a.charge_kwh - b.kwh, kwh))
    return fits


def _made_up(ids: set[str]) -> set[str]:
    """Of "Sam" and "Sam (2)", either may have become the other."""
    found = filter(None, map(_MADE_UP.fullmatch, ids))
    pairs = (each.group(0, 1) for each in found if each[1] is None or each[1] in ids)
    return {name for pair in pairs for name in pair if name}


def _out_of_their_windows(instance: Instance, plan: Plan) -> set[str]:
    stops = {stop.id: stop for route in plan.routes for stop in route.stops}
    return {
        customer.id
        for customer in instance.customers
        if (stop := stops.get(customer.id))
        and max(customer.earliest - stop.time, stop.time - customer.due - (stop.delay or 0))
        > _MARGIN
    }


def _doubt_the_fleet(plan: Plan, fleets: Mapping[int, Fleet]) -> None:
    """It may be news, but more likely an option has been left out and a default stands in."""
    routes = routes_by_vehicle(plan)
    paid = {number for number, fleet in fleets.items() if fleet.idle_vehicles == "paid"}
    # Whether a free vehicle with only its start is paid for depends on its positions.
    is_plain = all(n in paid or (n in fleets and len(routes[n].stops) > 1) for n in routes)
    if not (plan.costs and is_plain):
        return
    cost = sum(fleets[number].vehicle_cost for number in paid | routes.keys())
    if paid - routes.keys() or not _is_close(cost, plan.costs.vehicles):
        _log.warning(
            "Warning: the plan pays %s for %s, and this day %s for %s. Unless that is news, give "
            "--vehicles and the other options of the fleet as before.",
            *(money(plan.costs.vehicles), count(len(routes), "vehicle")),
            *(money(cost), len(paid | routes.keys())),
        )


def _is_close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_MARGIN, abs_tol=_MARGIN)
