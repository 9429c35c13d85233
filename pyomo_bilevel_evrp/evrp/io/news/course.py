"""A vehicle's route in the plan, and the point on it that a report stands for."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import takewhile

import numpy as np

from ...geometry import straight_km
from ...instance import Customer, Place, Station
from ...plan import Plan, Position, Stop
from ...text import clock, tenths
from ...timeline.route import Timeline, needed_from
from ...timeline.visit import Visit
from ...vehicles import Vehicles
from ..faults import first_few, shown
from .reports import Report
from .sheet import RowError

#: A tracker that is this close to a place is there.
SAME_SPOT_KM = 0.05
#: A vehicle may have been so many times faster than planned, and so many hours earlier.
_HASTE, _HEAD_START = 2, 0.25
#: A time that is told is rounded to the minute.
_HALF_A_MINUTE = 1 / 120


def km_between(one: Place, other: Place) -> float:
    """As the crow flies, and infinite without coordinates."""
    if one.id == other.id:
        return 0.0
    if (one.lat is None or other.lat is None) and (one.x is None or other.x is None):
        return math.inf
    return float(straight_km([one, other])[0, 1])


class Course:
    """Its refusals and notices continue the words "vehicle 2"."""

    def __init__(
        self,
        timeline: Timeline,
        plan: Plan,
        number: int,
        own: Vehicles,
        now: float,
        notice: Callable[[str], None],
    ) -> None:
        self.timeline, self.number, self.own, self.now = timeline, number, own, now
        self.notice, self.planned_at = notice, plan.now
        start = Stop(id=own.start.id, time=own.earliest, kwh=own.fleet.initial_kwh, charge_kwh=0)
        routes = (r.stops for n, r in enumerate(plan.routes, 1) if (r.vehicle or n) == number)
        self.stops = stops = next(routes, ()) or (start,)
        self.earlier = [position for position in plan.positions if position.vehicle == number]
        places = timeline.places
        known = list(takewhile(lambda stop: stop.id in places, stops))
        if not known:
            raise RowError(f"starts at {shown(stops[0].id)}, so the plan is for another day")
        positions = [p for p in self.earlier if p.place is None or p.place in places]
        #: Up to the first order that is cancelled.
        self.visits = timeline.visits(number, own, known, positions)
        #: How many stops a position can follow, which it never does the end.
        self.most = len(stops) - (len(stops) > 1 and stops[-1].id == own.end.id)

    def position(self, report: Report, place: Place | None, spot: Place | None) -> Position | None:
        """None if it tells nothing new. ``place`` stands for ``spot``, where the vehicle is."""
        if self._is_old_news(report, place):
            return None
        if any(position.out_of_service for position in self.earlier):
            raise RowError("is out of service already, for the rest of the day. Delete the row")
        done = self._stops_done(report, spot)
        past = [visit for visit in self.visits if visit.number < done]
        if past[-1].number < done - 1:
            raise RowError(
                f"has been at {shown(self.stops[past[-1].number + 1].id)}, which the day no longer "
                "has. Keep it in the file, or give the last_stop that was really made"
            )
        last, here = past[-1], place
        if here is None or (done == 1 and km_between(here, last.place) <= 0):
            here = last.place
        km, hours = self._drive(last.place, here)
        time = self._time(report, last, here, hours)
        self._require_reach(past, here, spot or here, time, report)
        time = max(time, self._began(past))
        kwh = report.kwh
        if place is None and report.late is not None and not report.out_of_service:
            onward = self.visits[len(past) :]
            if onward and last.leaves + report.late < self.now:
                # It has left even so, and arrives that much later.
                here, (km, hours) = onward[0].place, self._drive(here, onward[0].place)
                time = max(self.now, last.leaves + hours + report.late)
                rest = min(1, (time - self.now) / hours) if hours else 0
                kwh = kwh and max(0, kwh - rest * km * self.own.fleet.kwh_per_km)
        if self._has_finished(done, here, time):
            return None
        if kwh is None:
            level = self._level(last, done, time if here is last.place else math.inf, time)
            kwh = min(max(0, level - km * self.own.fleet.kwh_per_km), self.own.fleet.battery_kwh)
        if report.last_stop is None and report.stops_done is None:
            self._tell_of_guesses(done, last, spot, time)
        is_named = self.timeline.places.get(here.id) is here
        where = {"place": here.id} if is_named else {k: getattr(here, k) for k in _COORDINATES}
        return Position(
            **{"vehicle": self.number, "stops_done": done, "time": time, "kwh": kwh} | where,
            out_of_service=report.out_of_service,
        )

    def _is_old_news(self, report: Report, place: Place | None) -> bool:
        """A planner keeps one table all day, and a finished vehicle cannot drop out."""
        if report.out_of_service and any(position.out_of_service for position in self.earlier):
            return True
        facts = (place, report.time, report.late or None, report.kwh, report.last_stop)
        if all(fact is None for fact in facts) and not report.out_of_service:
            return True
        if place is report.time is report.last_stop is None and not report.late:
            return self._has_finished(self.most, self.own.end, self.now)
        return any(
            position.reported
            and report.time is not None
            and abs(report.time - position.time) <= _HALF_A_MINUTE
            and (place is None or km_between(place, self.timeline.place_of(position)) == 0)
            and report.kwh in (None, position.kwh)
            and report.last_stop in (None, self.stops[position.stops_done - 1].id)
            and report.stops_done in (None, position.stops_done)
            and not report.out_of_service
            for position in self.earlier
            if position.place is None or position.place in self.timeline.places
        )

    def _has_finished(self, done: int, here: Place, time: float) -> bool:
        has_left = len(self.stops) > 2 or any(visit.km for visit in self.visits)
        is_back = has_left and self.most < len(self.stops) and self.stops[-1].time <= self.now
        is_there = km_between(here, self.own.end) <= SAME_SPOT_KM or (
            here is self.own.start and self._drive(here, self.own.end)[0] == 0
        )
        return is_back and done == self.most and time <= self.now and is_there

    def _stops_done(self, report: Report, spot: Place | None) -> int:
        if report.last_stop is not None or report.stops_done is not None:
            return self._stated(report)
        by_time = min(self.now, math.inf if report.time is None else report.time + _HALF_A_MINUTE)
        done, begun = self._begun(by_time), self._begun(self.now)
        if (at := self._stop_at(spot, begun)) is not None:
            done = at + 1 if at < done else min(at, begun)
        least = max([1, *(position.stops_done for position in self.earlier)])
        # An order that is cancelled has not been made.
        while done > least and self.stops[done - 1].id not in self.timeline.places:
            done -= 1
        return max(done, least)

    def _begun(self, hour: float) -> int:
        stops = enumerate(self.stops[: self.most], 1)
        return max([1, *(count for count, stop in stops if needed_from(stop) <= hour)])

    def _stop_at(self, spot: Place | None, begun: int) -> int | None:
        """The customer or station of its route at which it stands. Of several, the last begun."""
        places = [self.timeline.places.get(stop.id) for stop in self.stops]
        on_route = {k: p for k, p in enumerate(places) if isinstance(p, Customer | Station)}
        found = [k for k, place in on_route.items() if place is spot]
        if spot and self.timeline.places.get(spot.id) is not spot:
            found = [k for k, p in on_route.items() if km_between(p, spot) <= SAME_SPOT_KM]
        return max((k for k in found if k < begun), default=min(found, default=None))

    def _stated(self, report: Report) -> int:
        least = max([1, *(p.stops_done for p in self.earlier if p.reported)])
        done = report.stops_done
        if done is None:
            ids = [stop.id for stop in self.stops]
            found = [
                min(k + 1, self.most) for k, name in enumerate(ids) if name == report.last_stop
            ]
            if not found:
                raise RowError(f"has no stop at {shown(report.last_stop)} to be its last_stop")
            done = max((k for k in found if k <= self._begun(self.now)), default=found[0])
        if done > self.most:
            raise RowError(f"cannot have made {done} stops, as its route has {self.most} to make")
        if done < least:
            made = shown(self.stops[least - 1].id)
            raise RowError(f"had already made its stop at {made}, by an earlier report")
        return done

    def _drive(self, here: Place, there: Place) -> tuple[float, float]:
        if here.id == there.id:
            return 0.0, 0.0
        return self.timeline.drive(here, there, self.own.fleet.speed_kmh)

    def _time(self, report: Report, last: Visit, here: Place, hours: float) -> float:
        if report.time is not None:
            return report.time
        if report.late is not None:
            return max(self.now, last.leaves + hours + report.late)
        if last.number and needed_from(last.stop) > self.now and not last.position:
            time = last.leaves + hours
            self.notice(f"is ahead of the plan, whose times stay, and goes on at {clock(time)}")
            return time
        if here is not last.place or report.out_of_service:
            return self.now
        # What has begun there goes on to its end, unless the charge that is told cuts it short.
        parts = [last.driver_break, last.session if report.kwh is None else None]
        parts = [part for part in parts if part and (last.number or part.begins < self.now)]
        served = last.served_by if last.customer else self.now
        return max([self.now, served, *(part.ends for part in parts if part)])

    def _began(self, past: list[Visit]) -> float:
        """A report of a later hour was a forecast, which the next may correct."""
        told = [visit.stop.time for visit in past if visit.position and visit.position.reported]
        made = [needed_from(v.stop) for v in past if v.number and not v.position]
        planned_at = math.inf if self.planned_at is None else self.planned_at
        return max([-math.inf, *made, *(min(time, planned_at) for time in told)])

    def _require_reach(
        self, past: list[Visit], here: Place, spot: Place, time: float, report: Report
    ) -> None:
        stop = self.stops[past[-1].number]
        began = self._began(past)
        if len(past) == 1 and self.visits[0].leaves < self.now and len(self.stops) > 2:
            began = self.own.earliest - _HEAD_START
        if time < began - _HALF_A_MINUTE:
            event = (
                "its earlier report"
                if began > needed_from(stop)
                else f"its stop at {shown(stop.id)}"
            )
            raise RowError(
                f"has the time {clock(time)}, which is before {event} at "
                f"{clock(max(began, needed_from(stop)))}. Check the time, or its last_stop"
            )
        # Where the plan only supposed it to be is no evidence.
        known = next(v for v in past[::-1] if not v.position or v.position.reported)
        km, hours = self._drive(known.place, here)
        aside = km_between(here, spot)
        since = max(began, self.own.earliest)
        needed = (hours + aside / self.own.fleet.speed_kmh) / _HASTE
        if km + aside > SAME_SPOT_KM and since + needed - _HEAD_START > time:
            advice = "Check the place, or give the last_stop that it has really made"
            raise RowError(
                f"cannot be there at {clock(time)}: it is {tenths(km + aside)} km from "
                f"{shown(known.place.id)}, where it is at {clock(since)}. {advice}"
            )

    def _level(self, last: Visit, done: int, unplugged: float, time: float) -> float:
        """At its start, a vehicle has only charged what has begun by now."""
        level, until = last.stop.kwh, min(self.now, time) if done == 1 else math.inf
        for session in last.sessions:
            if session.begins < until:
                hour = until if session.is_night else unplugged
                level = float(np.interp(hour, *zip(*session.battery(), strict=True)))
        return level

    def _tell_of_guesses(self, done: int, last: Visit, spot: Place | None, time: float) -> None:
        """Which orders have been delivered is too grave a thing to guess at in silence."""
        begun = self._begun(self.now)
        at = self._stop_at(spot, begun)
        behind = (
            self.timeline.places.get(stop.id) for stop in self.stops[done : max(begun, at or 0)]
        )
        undone = [shown(place.id) for place in behind if isinstance(place, Customer)]
        lingers = at == done - 1 and last.customer and last.leaves + _HEAD_START < time
        is_home = spot and 1 < done < self.most and km_between(spot, self.own.start) <= SAME_SPOT_KM
        if undone or lingers or is_home:
            made = f"its stops up to {shown(self.stops[done - 1].id)}" if done > 1 else "no stop"
            rest = f", and has yet to serve {first_few(undone)}" * bool(undone)
            self.notice(f"is taken to have made {made}{rest}. If not so, give its last_stop")


_COORDINATES = ("lat", "lon", "x", "y")
