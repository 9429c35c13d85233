"""What a driver's sheet says, beyond the times of each visit."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from ...instance import Place
from ...text import clock, count, load, tenths, window
from ...timeline.visit import OUT_OF_SERVICE, OVERTIME, Visit, called, labels_of
from ..fleet_rows import shift
from ..itinerary import Itinerary

#: In CSS pixels, as sheet.css prints them: the room on Letter, which is shorter than A4, once the
#: headings have theirs; a line and the padding of a row; and the letters on a line.
_ROOM, _LINE, _PADDING, _LETTERS = 840, 14, 6, 58
_LOWEST_MAP, _HIGHEST_MAP = 200, 460
_AT_A_POSITION = {
    "reported": "Not a stop. Reported here, free from {}",
    "planned again": "Not a stop. The new route goes on from here at {}",
    OVERTIME: "Not a stop. From {}, drive to the end",
    OUT_OF_SERVICE: "Out of service from {}",
}


def facts(route: Itinerary) -> str:
    own = route.vehicle_type
    fleet, capacity = own.fleet, own.fleet.capacity
    limit = "" if capacity is None else f" of {load(capacity)}"
    parts = [
        f"{count(route.customers, 'customer')}, {tenths(route.km)} km",
        f"Leaves at {clock(route.leaves)}" + f", ends at {clock(route.returns)}" * route.has_end,
        f"Shift {shift(own)}",
        f"Load {load(route.load)}{limit}" if route.load else "",
        f"Reserve {fleet.reserve_kwh:g} kWh" if fleet.reserve_kwh and route.has_battery else "",
        "" if route.now is None else f"Planned again at {clock(route.now)}",
    ]
    return " ".join(f"{part}." for part in parts if part)


def warnings(route: Itinerary) -> list[str]:
    """Other than on the battery."""
    loads = ", ".join(map(called, route.undelivered))
    return [f"{each}." for each in (route.trouble, loads and f"Do not deliver: {loads}") if each]


def agreement(visit: Visit) -> str:
    """On a delay that the plan counts on."""
    assert visit.customer and visit.stop.delay
    is_sure = visit.stop.acceptance is None or visit.stop.acceptance >= 1
    return (
        f"{'agreed' if is_sure else 'asked'} until {clock(visit.customer.due + visit.stop.delay)}"
    )


def place_of(route: Itinerary, visit: Visit) -> Place:
    """An end without labels, on the spot of the start, goes by the start's name and address."""
    start, place = route.visits[0].place, visit.place
    is_home = (place.lat, place.lon, place.x, place.y) == (start.lat, start.lon, start.x, start.y)
    has_spot = place.lat is not None or place.x is not None
    if visit.position:
        # They are for the delivery.
        return replace(place, notes=None)
    if visit.kind == "end" and has_spot and is_home and not labels_of(place):
        return replace(place, name=start.name, address=start.address)
    return place


def whereabouts(place: Place) -> list[str]:
    """The lines of its address. Without one, a driver needs the coordinates."""
    if place.lat is None or place.address or type(place) is Place:
        return lines(place.address)
    return [f"{place.lat:.5f}, {place.lon:.5f}"]


def lines(label: str | None) -> list[str]:
    return [" ".join(line.split()) for line in (label or "").splitlines() if line.strip()]


def pauses(visit: Visit) -> list[tuple[str, str]]:
    """The kind and the words of a position, each session and the break, in the order of time."""
    found = [
        (
            s.begins,
            "charging",
            f"Charge {tenths(s.kwh)} kWh, {window(s.begins, s.ends)}, "
            f"to {tenths(s.level + s.kwh)} kWh",
        )
        for s in visit.sessions
    ]
    if visit.position:
        found.append(
            (-math.inf, "position", _AT_A_POSITION[visit.state].format(clock(visit.stop.time)))
        )
    if pause := visit.driver_break:
        found.append((pause.begins, "break", f"Break {window(*pause)}"))
    return [(kind, words) for _, kind, words in sorted(found)]


class MapSize(NamedTuple):
    height: int
    is_printed: bool


def map_size(route: Itinerary) -> MapSize:
    """The map takes what the table is likely to leave of its last page, and no page for itself."""
    room = _ROOM - 3 * _LINE * (bool(route.battery_warning) + len(warnings(route)))
    full_pages, used = divmod(sum(_PADDING + _LINE * _printed_lines(v) for v in route.visits), room)
    # A table that barely runs on may not do so on A4.
    is_sure = not full_pages or used > room / 7
    if is_sure and room - used >= min(_LOWEST_MAP + 2 * len(route.visits), _HIGHEST_MAP):
        return MapSize(min(room - used, _HIGHEST_MAP), is_printed=True)
    return MapSize(_HIGHEST_MAP, is_printed=False)


def _printed_lines(visit: Visit) -> int:
    """Name, address and notes share a line where they fit on it."""
    place, found, used = visit.place, 0, math.inf
    for part in ([f"{place.name or ''}    {place.id}"], whereabouts(place), lines(place.notes)):
        if len(part) == 1 and used + len(part[0]) < _LETTERS:
            used += len(part[0]) + 2
        elif part:
            found += sum(math.ceil(len(line) / _LETTERS) for line in part)
            used = len(part[0]) + 2 if len(part) == 1 else math.inf
    return max(found + len(pauses(visit)), 2 if visit.stop.delay else 1)
