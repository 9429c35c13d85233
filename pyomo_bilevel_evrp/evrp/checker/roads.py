"""The places of a day by their ids, and the drives between them."""

from __future__ import annotations

import math
from typing import Any

from ..instance import Instance, Place
from ..plan import Position


class Roads:
    def __init__(self, day: Instance) -> None:
        self.day = day
        self.places = {place.id: place for place in day.places}
        self.rows = {name: row for row, name in enumerate(self.places)}

    def drive(self, here: Place, there: Place, speed_kmh: float) -> tuple[float | None, ...]:
        """The kilometres and the hours. Where either is None, there is no road."""
        day = self.day
        if day.distance_km is None:
            km: float | None = _distance(here, there)
        else:
            km = day.distance_km[self.rows[here.id]][self.rows[there.id]]
        if day.travel_hours is None:
            return km, km and km / speed_kmh
        return km, day.travel_hours[self.rows[here.id]][self.rows[there.id]]

    def place_of(self, position: Position) -> Place:
        """For a position without a `spot_fault`."""
        if position.place is not None:
            return self.places[position.place]
        return Place(id="the position", **_coordinates(position))

    def spot_fault(self, position: Position) -> str | None:
        given, day = _coordinates(position), self.day
        if position.place is not None:
            if position.place not in self.places:
                return f'is at "{position.place}", which is not a place of this instance'
            return "has both a place and coordinates" if given else None
        if day.distance_km is not None or day.travel_hours is not None:
            return "must name a place, as the day has a matrix"
        if given.keys() != (keys := _coordinates(day.start).keys()):
            return f"must have a place, or {' and '.join(keys)}"
        try:
            self.place_of(position)
        except ValueError:
            return "has coordinates that are out of range"
        return None


def _coordinates(point: Place | Position) -> dict[str, Any]:
    keys = ("lat", "lon", "x", "y")
    return {key: value for key in keys if (value := getattr(point, key)) is not None}


def _distance(a: Place, b: Place) -> float:
    if a.lat is None or a.lon is None or b.lat is None or b.lon is None:
        return math.hypot((a.x or 0) - (b.x or 0), (a.y or 0) - (b.y or 0))
    north, east = math.radians(b.lat - a.lat), math.radians(b.lon - a.lon)
    width = math.cos(math.radians(a.lat)) * math.cos(math.radians(b.lat))
    haversine = math.sin(north / 2) ** 2 + width * math.sin(east / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(min(1, haversine)))
