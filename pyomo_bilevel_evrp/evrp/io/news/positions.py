"""Where the vehicles are, held against the day and against the plan."""

from __future__ import annotations

from typing import Any

from ...instance import Instance, Place
from ...plan import Plan, Position
from ...problem.tolerances import LENIENCY
from ...text import clock, tenths
from ...timeline.route import Timeline
from ...vehicles import vehicles_by_type
from ..faults import shown
from .columns import POSITIONS
from .course import SAME_SPOT_KM, Course, km_between
from .names import Names, cancelled_in
from .reports import Report, Reports
from .sheet import RowError, Sheet, split_off

#: A place and coordinates that lie further apart contradict each other.
_FURTHEST_KM = 1.0


def positions_for(told: Any, instance: Instance, plan: Plan, now: float) -> tuple[Position, ...]:
    """The new reports, with all that they leave out taken from the plan.

    ``told`` is None, a path, rows, or `Position` objects. ``stops_done`` counts the stops of
    ``plan``, cancelled ones included.
    """
    table, made = split_off(told, Position, POSITIONS)
    sheet = Sheet(table, POSITIONS, instance)
    tracking = _Tracking(sheet, instance, plan, now)
    for row in sheet.rows:
        with sheet.reading(where := sheet.table.where(row)):
            tracking.add(tracking.reports.of(row), where)
    for number, position in enumerate(made, 1):
        with sheet.reading(where := f"position {number}"):
            tracking.add(_as_report(position, tracking.reports.names), where)
    sheet.close()
    return tuple(tracking.positions)


class _Tracking:
    def __init__(self, sheet: Sheet, instance: Instance, plan: Plan, now: float) -> None:
        self.sheet, self.instance, self.plan, self.now = sheet, instance, plan, now
        self.timeline = Timeline(instance)
        names = Names(instance.places, cancelled_in(plan, instance.places))
        self.reports = Reports(sheet, vehicles_by_type(instance), names, now)
        self.positions: list[Position] = []
        self._rows: dict[int, str] = {}

    def add(self, report: Report, where: str) -> None:
        number, own = report.vehicle, self.reports.own(report.vehicle)

        def notice(text: str) -> None:
            self.sheet.notice(f"vehicle {number} {text}")

        try:
            if (first := self._rows.setdefault(number, where)) != where:
                raise RowError(f"is given twice (first: {first}). Keep the latest")
            battery = own.fleet.battery_kwh
            if report.kwh is not None and not 0 <= report.kwh <= battery + LENIENCY:
                share = f". For a share, write {report.kwh:g}%" * (0 < report.kwh <= 100)
                raise RowError(
                    f"has {report.kwh:g} kWh, but its battery holds 0 to {battery:g}{share}"
                )
            course = Course(self.timeline, self.plan, number, own, self.now, notice)
            spot = self._spot(report)
            place = self._nearest(spot, course) if spot and report.place is None else spot
            position = course.position(report, place, spot)
            if position and place and not position.out_of_service:
                self._require_a_road(place, own.end)
        except RowError as error:
            raise RowError(f"vehicle {number} {error}") from None
        if position is None:
            return
        if place and spot and km_between(place, spot) > SAME_SPOT_KM:
            away = f"{tenths(km_between(place, spot))} km away"
            notice(f"is put at {shown(place.id)}, {away}, as the matrices know no nearer place")
        if report.out_of_service and report.time is not None and report.time > self.now + 0.25:
            notice(
                f"is out of service from now to the day's end, whatever {clock(report.time)} means"
            )
        self.positions.append(position)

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
        report.place = named and named.id
        return named or spot

    def _nearest(self, spot: Place, course: Course) -> Place:
        """Matrices only know the day's places. Of several at one spot, its own are meant."""
        if self.instance.distance_km is None and self.instance.travel_hours is None:
            return spot
        own = [self.timeline.places.get(stop.id) for stop in course.stops]
        places = [*filter(None, own), *self.instance.places]
        return min(places, key=lambda place: km_between(place, spot))

    def _require_a_road(self, place: Place, end: Place) -> None:
        if place is end or (row := self.timeline.rows.get(place.id)) is None:
            return
        matrices = filter(None, (self.instance.distance_km, self.instance.travel_hours))
        roads = list(zip(*(matrix[row] for matrix in matrices), strict=True))
        if roads and all(None in road for to, road in enumerate(roads) if to != row):
            raise RowError(f"is at {shown(place.id)}, from which the day has no road")


def _as_report(position: Position, names: Names) -> Report:
    spot = {
        key: value
        for key in ("lat", "lon", "x", "y")
        if (value := getattr(position, key)) is not None
    }
    return Report(
        vehicle=position.vehicle,
        place=position.place and names.find(position.place, "place"),
        spot=spot or None,
        time=position.time,
        kwh=position.kwh,
        stops_done=position.stops_done,
        out_of_service=position.out_of_service,
    )
