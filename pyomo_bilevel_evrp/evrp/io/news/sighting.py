"""From a report to a whole `Position`: what it leaves out is as the plan has it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...instance import Place
from ...plan import Position
from ...text import clock, tenths
from ...timeline.route import needed_from
from ..faults import shown
from .course import SAME_SPOT_KM, Course, is_at, km_between
from .hours import HALF_A_MINUTE
from .reports import COORDINATES, Report
from .sheet import RowError

#: A vehicle may have been so many times faster than planned, and so many hours earlier.
_HASTE, _HEAD_START = 2, 0.25


def is_news(course: Course, report: Report, place: Place | None) -> bool:
    """A planner keeps one table all day."""
    is_out = any(position.out_of_service for position in course.earlier)
    if not (report.moves or report.out_of_service) and report.kwh is None:
        return False
    if report.out_of_service:
        if is_out:
            return False
    elif any(_repeats(course, report, place, position) for position in course.earlier):
        return False
    if is_out:
        raise RowError("is out of service already, for the rest of the day. Delete the row")
    return True


def _repeats(course: Course, report: Report, place: Place | None, earlier: Position) -> bool:
    if not earlier.reported or report.time is None or earlier.place not in (None, *course.places):
        return False
    last = [stop.id for stop in course.stops[: earlier.stops_done]][-1]
    return (
        abs(report.time - earlier.time) <= HALF_A_MINUTE
        and (place is None or is_at(place, course.timeline.place_of(earlier)))
        and report.kwh in (None, earlier.kwh)
        and report.last_stop in (None, last)
        and report.stops_done in (None, earlier.stops_done)
    )


class Sighting:
    """``spot`` is where the vehicle is, and ``place`` what stands for that on this day."""

    def __init__(
        self, course: Course, report: Report, place: Place | None, spot: Place | None
    ) -> None:
        self.course, self.report, self.spot, self.now = course, report, spot, course.now
        self.past = course.past(report, spot)
        self.last = last = self.past[-1]
        self.stays = place is None or is_at(place, last.place)
        # Anywhere but at its very start, it would count as having left.
        self.here = place if place and (last.number or not self.stays) else last.place
        self.notices: list[str] = []

    def position(self) -> Position | None:
        """None if the vehicle has finished."""
        course, report, last = self.course, self.report, self.last
        if not report.moves and course.has_finished(course.most, course.own.end, self.now):
            return None
        time, kwh, began = self._time(), report.kwh, self._began()
        self._require_reach(time, began)
        time = max(time, began, -math.inf if self.here is course.own.start else course.own.earliest)
        if guess := course.guess(report, self.spot, last, time):
            self.notices.append(guess)
        if onward := self._onward():
            self.here, time, kwh = onward
            self.stays = False
        elif self._is_on_its_first_drive():
            self.notices.append("is taken to be still at its start. If it has left, give its place")
        if course.has_finished(last.number + 1, self.here, time):
            return None
        where: dict[str, Any] = {"place": self.here.id}
        if course.places.get(self.here.id) is not self.here:
            where = {key: getattr(self.here, key) for key in COORDINATES}
        return Position(
            vehicle=report.vehicle,
            stops_done=last.number + 1,
            **where,
            time=time,
            kwh=self._kwh(time) if kwh is None else kwh,
            out_of_service=report.out_of_service,
        )

    def _time(self) -> float:
        report, last, now = self.report, self.last, self.now
        planned = last.leaves + self.course.drive(last.place, self.here)[1]
        if report.time is not None:
            return report.time
        if report.late is not None:
            return max(now, planned + report.late)
        if last.number and not last.position and needed_from(last.stop) > now:
            self.notices.append(
                f"is ahead of the plan, whose times stay, and goes on at {clock(planned)}"
            )
            return planned
        if report.out_of_service or not self.stays:
            return now
        # What has begun there goes on to its end, unless a charge is told in its place.
        parts = [last.driver_break, last.session if report.kwh is None else None]
        ends = [part.ends for part in parts if part and (last.number or part.begins < now)]
        is_held = last.customer or (last.position and self.spot is None)
        return max([now, *ends, last.served_by if is_held else now])

    def _onward(self) -> tuple[Place, float, float | None] | None:
        """One that is under way, and is only said to be late or low, finishes its drive."""
        course, report, last = self.course, self.report, self.last
        ahead, leaves = course.visits[len(self.past) :], last.leaves + (report.late or 0)
        is_placed = self.spot or report.time is not None or (report.last_stop and not report.late)
        if report.out_of_service:
            # At its start, its loads would be free for other vehicles.
            is_placed = not self._is_on_its_first_drive()
        if is_placed or not (ahead and course.drives) or leaves >= self.now:
            return None
        km, hours = course.drive(last.place, ahead[0].place)
        time, kwh = max(self.now, leaves + hours), report.kwh
        if kwh is not None and hours and not report.out_of_service:
            kwh -= km * course.own.fleet.kwh_per_km * (time - self.now) / hours
        return (ahead[0].place, time, kwh) if kwh is None or kwh >= 0 else None

    def _is_on_its_first_drive(self) -> bool:
        """By the plan, and nothing in the report says otherwise."""
        report, last = self.report, self.last
        if self.spot or report.last_stop or last.number or last.place is not self.course.own.start:
            return False
        hour = self.now if report.time is None else min(self.now, report.time)
        return self.course.drives and last.leaves + (report.late or 0) < hour

    def _kwh(self, time: float) -> float:
        last, fleet = self.last, self.course.own.fleet
        # At its start, it has only charged what has begun by now.
        level, until = last.stop.kwh, math.inf if last.number else min(self.now, time)
        for session in (each for each in last.sessions if each.begins < until):
            hour = until if session.is_night else time if self.stays else math.inf
            hours, levels = zip(*session.battery(), strict=True)
            level = float(np.interp(hour, hours, levels))
        used = self.course.drive(last.place, self.here)[0] * fleet.kwh_per_km
        return min(max(0.0, level - used), fleet.battery_kwh)

    def _began(self) -> float:
        """A report of a later hour was a forecast, which the next may correct."""
        told = (v.stop.time for v in self.past if v.position and v.position.reported)
        made = (needed_from(v.stop) for v in self.past if v.number and not v.position)
        return max([-math.inf, *made, *(min(time, self.course.planned_at) for time in told)])

    def _require_reach(self, time: float, began: float) -> None:
        course, own = self.course, self.course.own
        stop = course.stops[self.last.number]
        if self.last.position:
            # A vehicle that was ahead of the plan has made stops whose times are yet to come.
            began = min(began, course.planned_at)
        elif len(self.past) == 1 and course.drives and self.last.leaves < self.now:
            began = own.earliest - _HEAD_START
        if time < began - HALF_A_MINUTE:
            is_report = began > needed_from(stop) or self.last.position
            event = "its earlier report" if is_report else f"its stop at {shown(stop.id)}"
            raise RowError(
                f"has the time {clock(time)}, which is before {event} at "
                f"{clock(began if is_report else needed_from(stop))}. Check the time and last_stop"
            )
        # Where the plan only supposed it to be is no evidence.
        known = next(v for v in self.past[::-1] if not v.position or v.position.reported)
        km, hours = course.drive(known.place, self.here)
        aside = 0.0 if self.spot is None else km_between(self.here, self.spot)
        since, needed = max(began, own.earliest), hours + aside / own.fleet.speed_kmh
        if self.spot and km + aside > SAME_SPOT_KM and since + needed / _HASTE - _HEAD_START > time:
            raise RowError(
                f"cannot be there at {clock(time)}: that is {tenths(km + aside)} km from "
                f"{shown(known.place.id)}, where it is at {clock(since)}. Check the place, or give "
                "the last_stop that it has really made"
            )
