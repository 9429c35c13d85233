"""A plan in kilometres on a plane, worked out once for the overview and for each vehicle's map."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...geometry import Shapes
from ...instance import Instance, Place
from ...towns import bundled_towns
from ..itinerary import Itinerary
from ..summary import Summary
from .courses import ROAD_CREDIT, roads_of, saliences
from .projection import Globe, Points, sketch

#: No map shows a bend of less than half a metre.
_FINEST_KM = 0.0005


class Course(NamedTuple):
    """The line of a route, and for each point the tolerance up to which it is drawn."""

    km: Points
    salience: NDArray[np.float64]
    legs: int
    legs_on_roads: int


class Scene:
    def __init__(self, summary: Summary, shapes: Shapes | None = None) -> None:
        self.summary = summary
        km, self.globe, self._bearings = _flatten(summary.instance)
        self._km = dict(zip((place.id for place in summary.instance.places), km, strict=True))
        for place in (v.place for v in summary.visits if v.place.id not in self._km):
            spot = np.array([(place.lat, place.lon) if self.globe else (place.x, place.y)], float)
            self._km[place.id] = (self.globe.project(spot) if self.globe else spot)[0]
        shapes = shapes if self.globe else None
        self.courses = {route.vehicle: self._course(route, shapes) for route in summary.moving}

    def km(self, places: Sequence[Place]) -> Points:
        return np.array([self._km[place.id] for place in places]).reshape(-1, 2)

    def caption(self, routes: Sequence[Itinerary]) -> str:
        courses = [self.courses[route.vehicle] for route in routes]
        on_roads = sum(course.legs_on_roads for course in courses)
        if not on_roads:
            return f"{self._bearings} Lines join the stops; they are not roads."
        straight = sum(course.legs for course in courses) - on_roads
        but = f", but for {straight:,} drawn straight" if straight else ""
        return f"{self._bearings} The legs follow the roads{but}. {ROAD_CREDIT}"

    @cached_property
    def towns(self) -> Points:
        return self._settlements("towns")

    @cached_property
    def cities(self) -> Points:
        return self._settlements("cities")

    def _settlements(self, kind: str) -> Points:
        assert self.globe is not None
        return self.globe.project(np.array([town[1:] for town in bundled_towns(kind)]))

    def _course(self, route: Itinerary, shapes: Shapes | None) -> Course:
        stops = self.km([visit.place for visit in route.visits])
        roads = roads_of(route, shapes)
        sizes = np.array([len(road) for road in roads])
        line = stops
        if self.globe and sizes.any():
            bends = self.globe.project(np.concatenate(roads))
            line = np.insert(stops, np.repeat(np.arange(1, len(stops)), sizes), bends, axis=0)
        at_stops = np.cumsum([0, *(sizes + 1)])
        # Between two stops at one address there is no road to miss.
        legs = np.diff(stops, axis=0).any(axis=1) | (sizes > 0)
        salience = saliences(line, at_stops, _FINEST_KM)
        return Course(line, salience, int(legs.sum()), int((sizes > 0).sum()))


def _flatten(instance: Instance) -> tuple[Points, Globe | None, str]:
    places = instance.places
    if all(place.lat is not None for place in places):
        degrees = np.array([(place.lat, place.lon) for place in places], float)
        globe = Globe(degrees)
        return globe.project(degrees), globe, "North is up."
    if all(place.x is not None for place in places):
        km = np.array([(place.x, place.y) for place in places], float)
        return km, None, "x runs to the right and y upwards."
    caption = "Coordinates are missing, so this is a sketch from the distances, with no north."
    return sketch(instance.distance_km or ()), None, caption
