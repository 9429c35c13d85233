"""Where to draw each place, and what to draw around it, on a canvas of a fixed width."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...instance import Place, Station
from ...text import count
from ...timeline.visit import kind_of, name_of
from ..itinerary import Itinerary
from ..style import round_step
from . import backdrop, marks
from .frame import HEIGHT, WIDTH, Frame
from .lettering import LONGEST_NAME, Lettering, MapLabel
from .projection import Point
from .scene import Scene
from .stops import knots, mark_stops

#: With more letters than this, names would hide the routes. A sheet has them in its table.
_MOST_LETTERS, _MOST_ON_A_SHEET = 360, 120
#: How far a line may stray from its road: in the overview, which zooms, and on a vehicle's map.
_FINE, _COARSE = 0.04, 0.5
_MOST_BENDS = 8000
_MOST_SIGNPOSTS = 8
_CLOSE_UP_HEIGHT = 500
_ENDS = ("start", "end")


class Signpost(NamedTuple):
    """Points from the edge at a place beyond it, ``degrees`` clockwise from the right."""

    label: MapLabel
    degrees: float
    #: None for a depot.
    vehicle: int | None


class MapLayout:
    """The whole plan, one ``route``, or a close-up of the places in ``focus``."""

    def __init__(
        self,
        scene: Scene,
        route: Itinerary | None = None,
        height: int = HEIGHT,
        focus: Sequence[Place] = (),
    ) -> None:
        self._scene, self.height = scene, height
        summary, instance = scene.summary, scene.summary.instance
        self.routes = [route] if route else summary.moving
        whole = [visit for each in self.routes for visit in each.visits]
        visits = [visit for visit in whole if visit.kind in ("customer", "station")]
        self.positions = [visit for visit in (whole if route else summary.visits) if visit.position]
        #: The vehicle and the number of each stop that was over when the day was planned again.
        self.past = {
            (v.vehicle, v.number)
            for each in self.routes
            for v in each.visits
            if not v.position and each.is_over(v)
        }
        self.depots: Sequence[Place] = summary.depots
        self.stations: Sequence[Place] = instance.stations
        self.unserved = summary.unserved if summary.has_plan else instance.customers
        self.broken = set(summary.plan.broken)
        if route:
            self.depots, self.unserved = [v.place for v in whole if v.kind in _ENDS], ()
            self.stations = _once([v.place for v in visits if isinstance(v.place, Station)])
        stops = [visit.place for visit in visits]
        stands = [visit.place for visit in self.positions]
        places = _once([*self.depots, *stops, *self.unserved, *self.stations, *stands])
        self.is_crowded = len(places) > marks.MOST_NUMBERS

        is_overview = not (route or focus)
        # A few of the unserved may lie beyond the edge, but not most of the day.
        core = [*stops, *self.unserved] if len(self.unserved) > len(stops) else stops
        core = [*core, *(place for place in stands if place not in self.depots)]
        km = scene.km(places)
        ground = np.concatenate([km, *(scene.courses[each.vehicle].km for each in self.routes)])
        self._frame = frame = (
            Frame(scene.km(focus), height)
            if focus
            else Frame.around(scene.km(core), ground, height)
        )
        self.spots = dict(zip((place.id for place in places), frame.place(km, 2), strict=True))
        #: The corners of all that there is to see, which may reach beyond the canvas.
        self.extent = frame.place(np.array([ground.min(axis=0), ground.max(axis=0)]))
        self.per_km = frame.per_km
        #: The length of the scale bar on the ground, and on the canvas.
        self.bar_km = round_step(60 / frame.per_km)
        self.bar_length = round(self.bar_km * frame.per_km, 1)
        self.lines = self._lines(_FINE if is_overview else _COARSE)

        #: The markers that numbers and arrowheads make way for.
        self.landmarks = [p for p in (*self.depots, *_once(stops)) if kind_of(p) != "customer"]
        fixed = sorted({self.spots[place.id] for place in self.landmarks})
        self.stops = mark_stops(visits, self.spots, fixed, frame)
        taken = [*fixed, *(stop.badge for stop in self.stops if stop.badge)]
        #: Whether there are too many stops to number.
        self.is_dense = bool(visits) and not any(stop.badge for stop in self.stops)
        self.arrowheads = marks.arrowheads(self.lines, taken, frame.size, self.is_dense)

        lettering = Lettering(frame, taken if self.is_crowded else {*taken, *self.spots.values()})
        self.signposts = [] if focus else list(self._signposts(lettering))
        self._knots = list(self._name_knots(lettering)) if is_overview else []
        in_sight = [places[row] for row in np.flatnonzero(frame.holds(frame.canvas(km)))]
        letters = _MOST_ON_A_SHEET if route else _MOST_LETTERS
        self.names = list(self._names(in_sight, letters, lettering))
        self.caption = scene.caption(self.routes)
        if not focus and (beyond := int((~frame.holds(list(set(self.spots.values())))).sum())):
            self.caption += f" Beyond the edge: {count(beyond, 'place')}."
        self._add_backdrop(lettering, is_overview)

    def _lines(self, tolerance: float) -> dict[int, list[Point]]:
        """Thinned further if need be, so that a large day makes no large page."""
        courses = {route.vehicle: self._scene.courses[route.vehicle] for route in self.routes}
        bends = np.concatenate(
            [[0.0], *(c.salience[c.salience < np.inf] for c in courses.values())]
        )
        least = max(tolerance / self._frame.per_km, np.sort(bends)[-_MOST_BENDS:][0])
        digits = 2 if tolerance < 0.1 else 1
        return {v: self._frame.place(c.km[c.salience > least], digits) for v, c in courses.items()}

    def close_ups(self) -> Iterator[tuple[MapLabel, MapLayout]]:
        """For each knot its name on this map, and a map of its own."""
        for label, places in self._knots:
            yield label, MapLayout(self._scene, height=_CLOSE_UP_HEIGHT, focus=places)

    def _name_knots(self, lettering: Lettering) -> Iterator[tuple[MapLabel, list[Place]]]:
        for letter, knot in zip("ABCD", knots(self.stops), strict=False):
            places = [stop.visit.place for stop in knot]
            if Frame(self._scene.km(places), _CLOSE_UP_HEIGHT).per_km > 2 * self.per_km:
                x, y = np.mean([stop.spot for stop in knot], axis=0).round(1).tolist()
                name, gaps = f"Close-up {letter}", range(40, 200, 10)
                labels = (lettering.set(name, (x, y), gap) for gap in gaps)
                yield next(filter(None, labels), MapLabel(name, (x, y))), places

    def _depot_names(self) -> dict[Point, str]:
        """Depots on one spot share the name of the first that is used."""
        used = {v.place.id for route in self.routes for v in route.visits if v.kind in _ENDS}
        depots: dict[Point, Place] = {}
        for depot in sorted(self.depots, key=lambda place: place.id not in used):
            depots.setdefault(self.spots[depot.id], depot)
        return {
            spot: "Depot"
            if len(depots) == 1 and name_of(p) == kind_of(p) == "start"
            else name_of(p)
            for spot, p in depots.items()
        }

    def _signposts(self, lettering: Lettering) -> Iterator[Signpost]:
        frame = self._frame
        goals: list[tuple[Point, str, int | None]]
        goals = [(spot, name, None) for spot, name in self._depot_names().items()]
        goals += [(s.spot, f"stop {s.visit.number}", s.visit.vehicle) for s in self.stops]
        is_seen = frame.holds([spot for spot, _, _ in goals])
        for row in np.flatnonzero(~is_seen)[:_MOST_SIGNPOSTS]:
            spot, name, vehicle = goals[row]
            across, down = spot[0] - WIDTH / 2, spot[1] - self.height / 2
            km = math.hypot(across, down) / frame.per_km
            words = f"{km:,.{0 if km >= 10 else 1}f} km to {name}"
            posts = (frame.towards(spot, margin) for margin in range(12, self.height // 2, 18))
            labels = (lettering.set_with_marker(words, post, 12) for post in posts)
            if label := next(filter(None, labels), None):
                yield Signpost(label, round(math.degrees(math.atan2(down, across))), vehicle)

    def _names(
        self, places: Sequence[Place], letters: int, lettering: Lettering
    ) -> Iterator[MapLabel]:
        """Of the depots, and of the other places if there is room: their names, or else ids."""
        depots = {depot.id for depot in self.depots}
        aside = {
            stop.visit.place.id for stop in self.stops if stop.needs_leader and stop.visit.customer
        }
        others = [place for place in places if place.id not in depots and type(place) is not Place]
        wanted = list(self._depot_names().items())
        for names in ([name_of(p) for p in others], [p.id for p in others]):
            if not self.is_crowded and sum(len(n[:LONGEST_NAME]) for n in names) <= letters:
                pairs = zip(others, names, strict=True)
                wanted += [(self.spots[p.id], name) for p, name in pairs if p.id not in aside]
                break
        for spot, name in wanted:
            if self._frame.holds(spot)[0] and (label := lettering.set(name, spot, 13)):
                yield label

    def _add_backdrop(self, lettering: Lettering, is_overview: bool) -> None:
        scene, frame = self._scene, self._frame
        self.grid: list[list[Point]] = []
        self.grid_labels: list[MapLabel] = []
        self.towns: list[Point] = []
        self.cities: list[MapLabel] = []
        if scene.globe is None:
            return
        if is_overview:
            self.grid, labels = backdrop.grid(scene.globe, frame)
            self.grid_labels = [label for label in labels if lettering.take(label.box)]
            self.towns = [] if self.is_crowded else backdrop.towns(scene, frame)
        self.cities = backdrop.cities(scene, frame, lettering, self.names)
        if self.towns or self.cities:
            self.caption += f" {backdrop.TOWN_CREDIT}"


def _once(places: Sequence[Place]) -> list[Place]:
    return list({place.id: place for place in places}.values())
