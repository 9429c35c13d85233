"""Where the vehicles are, held against the day and against the plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...geometry import unit_vectors
from ...instance import Instance, Place
from ...plan import Plan, Position
from ...problem.tolerances import LENIENCY
from ...text import clock, tenths
from ...timeline.route import Timeline
from ...vehicles import vehicles_by_type
from ..faults import shown
from .columns import POSITIONS
from .course import Course, is_at, km_between
from .names import Names, cancelled_in
from .reports import COORDINATES, Report, Reports
from .sheet import RowError, Sheet, split_off
from .sighting import Sighting, is_news

#: A place and coordinates that lie further apart contradict each other.
_FURTHEST_KM = 1.0


def positions_for(told: Any, instance: Instance, plan: Plan, now: float) -> tuple[Position, ...]:
    """The new reports, with all that they leave out taken from the plan.

    ``told`` is None, a path, rows, rows by vehicle, or `Position` objects. ``stops_done`` counts
    the stops of ``plan``, cancelled ones included.
    """
    if isinstance(told, Mapping) and all(isinstance(row, Mapping) for row in told.values()):
        told = [{"vehicle": number, **row} for number, row in told.items()]
    table, made = split_off(told, Position, POSITIONS)
    sheet = Sheet(table, POSITIONS, instance)
    # The offers and the schedule have vehicles and delays too.
    if {"rate", "payment"} <= {*sheet.table.header.ignored}:
        raise sheet.draft.source.refusal(POSITIONS.unrecognised)
    tracking = _Tracking(sheet, instance, plan, now)
    for row in sheet.rows:
        with sheet.reading(where := sheet.table.where(row)):
            tracking.add(tracking.reports.of(row), where)
    for number, position in enumerate(made, 1):
        with sheet.reading(where := f"position {number}"):
            tracking.add(_as_report(position, tracking.reports.names), where)
    if sheet.rows and not (tracking.positions or tracking.is_explained):
        sheet.notice("no row tells anything that the plan does not")
    sheet.close()
    return tuple(tracking.positions)


class _Tracking:
    def __init__(self, sheet: Sheet, instance: Instance, plan: Plan, now: float) -> None:
        self.sheet, self.instance, self.plan, self.now = sheet, instance, plan, now
        self.timeline = Timeline(instance)
        names = Names(instance.places, cancelled_in(plan, instance.places))
        self.reports = Reports(sheet, vehicles_by_type(instance), names, now)
        self.positions: list[Position] = []
        #: Whether a notice has said why a row changes nothing.
        self.is_explained = False
        self._rows: dict[int, str] = {}

    def add(self, report: Report, where: str) -> None:
        number, own = report.vehicle, self.reports.own(report.vehicle)
        try:
            if (first := self._rows.setdefault(number, where)) != where:
                raise RowError(f"is given twice (first: {first}). Keep the latest")
            for text in self._place(
                report, Course(self.timeline, self.plan, number, own, self.now)
            ):
                self.sheet.notice(f"vehicle {number} {text}")
        except RowError as error:
            raise RowError(f"vehicle {number} {error}") from None

    def _place(self, report: Report, course: Course) -> list[str]:
        """Adds its position, and returns the notices."""
        kwh, battery = report.kwh, course.own.fleet.battery_kwh
        if kwh is not None and not 0 <= kwh <= battery + LENIENCY:
            share = f". For a share, write {kwh:g}%" * (0 < kwh <= 100)
            raise RowError(f"has {kwh:g} kWh, but its battery holds 0 to {battery:g}{share}")
        spot = self._spot(report)
        place = spot and self._nearest(spot, course)
        if not is_news(course, report, place):
            return []
        sighting = Sighting(course, report, place, spot)
        if (position := sighting.position()) is None:
            if spot:
                return []
            self.is_explained = True
            back = f"is back since {clock(course.stops[-1].time)} by the plan"
            return [f"{back}, so its row changes nothing. If it is not back, give its place"]
        self.positions.append(position)
        notices = sighting.notices
        if place and spot and not is_at(place, spot):
            away = f"{shown(place.id)}, {tenths(km_between(place, spot))} km away"
            notices.append(f"is put at {away}, as the matrices know no nearer place")
        if not report.out_of_service:
            self._require_a_road(sighting.here, course.own.end)
        elif report.time is not None and report.time > self.now + 0.25:
            notices.append(f"is out of service from now on, and not from {clock(report.time)}")
        return notices

    def _spot(self, report: Report) -> Place | None:
        """The place of the day that it names, or else one of its own."""
        named, spot = self.timeline.places.get(report.place or ""), None
        if report.place is not None and named is None and report.spot is None:
            raise RowError(
                f"is at {shown(report.place)}, which is cancelled, so that the day no longer says "
                "where that is. Give coordinates, or a place nearby"
            )
        if report.spot is not None:
            key, *_ = report.spot
            if not any(getattr(place, key) is not None for place in self.instance.places):
                if named:
                    return named
                raise RowError(f"has {' and '.join(report.spot)}, but the day's places have none")
            try:
                spot = Place(id=", ".join(map(str, report.spot.values())), **report.spot)
            except ValueError:
                raise RowError(
                    f"has the impossible coordinates {[*report.spot.values()]}"
                ) from None
        if named and spot and _FURTHEST_KM < (km := km_between(named, spot)) < float("inf"):
            raise RowError(f"has coordinates {tenths(km)} km from {shown(named.id)}. Give only one")
        return named or spot

    def _nearest(self, spot: Place, course: Course) -> Place:
        """Matrices only know the day's places. Of several at one spot, its own are meant."""
        day = self.instance
        if spot.id in self.timeline.places or not (day.distance_km or day.travel_hours):
            return spot
        own = [self.timeline.places.get(stop.id) for stop in course.stops]
        keys = ("x", "y") if spot.lat is None else ("lat", "lon")
        places = [p for p in (*own, *day.places) if p and getattr(p, keys[0]) is not None]
        points = np.array([[getattr(place, key) for key in keys] for place in (spot, *places)])
        points = points if spot.lat is None else unit_vectors(*points.T)
        return places[np.linalg.norm(points[1:] - points[0], axis=1).argmin()]

    def _require_a_road(self, place: Place, end: Place) -> None:
        if place is end or (row := self.timeline.rows.get(place.id)) is None:
            return
        matrices = filter(None, (self.instance.distance_km, self.instance.travel_hours))
        roads = list(zip(*(matrix[row] for matrix in matrices), strict=True))
        if roads and all(None in road for to, road in enumerate(roads) if to != row):
            raise RowError(f"is at {shown(place.id)}, from which the day has no road")


def _as_report(position: Position, names: Names) -> Report:
    spot = {key: value for key in COORDINATES if (value := getattr(position, key)) is not None}
    if position.place is None and spot.keys() not in ({"lat", "lon"}, {"x", "y"}):
        raise RowError("give a place, lat and lon, or x and y")
    return Report(
        vehicle=position.vehicle,
        place=position.place and names.find(position.place, "place"),
        spot=spot or None,
        time=position.time,
        kwh=position.kwh,
        stops_done=position.stops_done,
        out_of_service=position.out_of_service,
    )
