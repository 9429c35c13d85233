"""The tables on types, sessions and breaks that the page and the terminal share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..text import clock, duration, money, price, tenths, window
from ..timeline.visit import Activity
from ..vehicles import Vehicles
from .itinerary import Itinerary
from .summary import Summary

TYPE_HEADER = ("Type", "At work", "Customers", "km", "Charged kWh", "Electricity", "Cost")
PAUSE_HEADER = ("Charging and break", "Starts", "Ends", "kWh", "Per kWh", "Cost")


class TypeRow(NamedTuple):
    name: str
    traits: str
    cells: list[str]


class PauseRow(NamedTuple):
    what: str
    where: str
    cells: list[str]


def type_rows(summary: Summary) -> list[TypeRow]:
    """A row for each type, and below several the total. Their costs add up to the plan's."""

    def cells(vehicles: int, routes: Sequence[Itinerary]) -> list[str]:
        return [
            f"{sum(route.customers > 0 for route in routes):,} of {vehicles:,}",
            f"{sum(route.customers for route in routes):,}",
            tenths(sum(route.km for route in routes)),
            tenths(sum(route.charged_kwh for route in routes)),
            money(sum(route.electricity_cost for route in routes)),
            money(sum(route.cost(summary.instance.value_of_time) for route in routes)),
        ]

    rows = []
    for own in summary.types:
        if own.id is not None:
            routes = [route for route in summary.itineraries if route.vehicle_type.id == own.id]
            rows.append(TypeRow(own.id, _traits(own), cells(own.fleet.vehicles, routes)))
    if rows and (owed := sum(offer.payment for offer in summary.outlook.owed)):
        rows.append(TypeRow("Owed", "to customers who are not served", [*[""] * 5, money(owed)]))
    if len(rows) > 1:
        everyone = cells(summary.instance.fleet.vehicles, summary.itineraries)
        everyone[-1] = money(summary.plan.cost or 0.0)
        rows.append(TypeRow("Total", "", everyone))
    return rows


def _traits(own: Vehicles) -> str:
    first, last = own.numbers[0], own.numbers[-1]
    parts = [
        f"vehicle {first}" if first == last else f"vehicles {first} to {last}",
        f"{own.fleet.battery_kwh:,g} kWh" if own.fleet.battery_kwh and own.fleet.kwh_per_km else "",
        f"from {own.start.id}",
        f"shift {shift(own)}",
    ]
    return ", ".join(filter(None, parts))


def shift(own: Vehicles) -> str:
    longest = own.fleet.max_hours
    limit = "" if longest is None else f", at most {duration(longest)}"
    return window(own.earliest, own.latest) + limit


def pause_rows(route: Itinerary) -> list[PauseRow]:
    """The sessions and the break, in the order in which they start."""
    pauses = [a for a in route.activities() if a.kind in ("charging", "break")]
    return [_pause_row(pause) for pause in sorted(pauses, key=lambda pause: pause.begins)]


def _pause_row(pause: Activity) -> PauseRow:
    where, times = pause.visit.place.id, [clock(pause.begins), clock(pause.ends)]
    if (session := pause.session) is None:
        return PauseRow("Break", where, [*times, "", "", ""])
    amounts = [f"+{tenths(session.kwh)}", price(session.cost / session.kwh), money(session.cost)]
    return PauseRow("Night" if session.is_night else "Charging", where, times + amounts)
