"""A vehicle's route in the plan, and how far along it the vehicle has come."""

from __future__ import annotations

import math

from ...geometry import straight_km
from ...instance import Customer, Place, Station
from ...plan import Plan
from ...timeline.route import Timeline, at_its_start, needed_from, routes_by_vehicle
from ...timeline.visit import Visit
from ...vehicles import Vehicles
from ..faults import first_few, shown
from .hours import HALF_A_MINUTE
from .reports import Report
from .sheet import RowError

#: A tracker that is this close to a place is there.
SAME_SPOT_KM = 0.05
_SLIGHTLY_LATE = 0.25


def km_between(one: Place, other: Place) -> float:
    """As the crow flies, and infinite without coordinates."""
    if one.id == other.id:
        return 0.0
    if (one.lat is None or other.lat is None) and (one.x is None or other.x is None):
        return math.inf
    return float(straight_km([one, other])[0, 1])


def is_at(one: Place, other: Place) -> bool:
    return km_between(one, other) <= SAME_SPOT_KM


class Course:
    """Its refusals and notices continue the words "vehicle 2"."""

    def __init__(
        self, timeline: Timeline, plan: Plan, number: int, own: Vehicles, now: float
    ) -> None:
        self.timeline, self.places, self.own, self.now = timeline, timeline.places, own, now
        self.planned_at = now if plan.now is None else plan.now
        route = routes_by_vehicle(plan).get(number)
        self.stops = stops = route.stops if route and route.stops else (at_its_start(own),)
        if stops[0].id != own.start.id:
            raise RowError(f"starts at {shown(stops[0].id)} in the plan, which is for another day")
        self.earlier = [position for position in plan.positions if position.vehicle == number]
        self.visits = timeline.known_visits(number, own, stops, self.earlier)
        #: How many stops a position can follow, which it never does the end.
        self.most = len(stops) - (len(stops) > 1 and stops[-1].id == own.end.id)
        self.drives = len(stops) > 2 or any(visit.km for visit in self.visits)

    def drive(self, here: Place, there: Place) -> tuple[float, float]:
        if here.id == there.id:
            return 0.0, 0.0
        return self.timeline.drive(here, there, self.own.fleet.speed_kmh)

    def has_finished(self, done: int, here: Place, time: float) -> bool:
        """Whether the plan has it back at its end, and this agrees."""
        is_back = self.drives and self.most < len(self.stops) and self.stops[-1].time <= self.now
        end = self.own.end
        is_there = is_at(here, end) or (here is self.own.start and not any(self.drive(here, end)))
        return is_back and is_there and done == self.most and time <= self.now

    def past(self, report: Report, spot: Place | None) -> list[Visit]:
        """The stops that it has made, and its earlier positions."""
        is_stated = report.last_stop is not None or report.stops_done is not None
        done = self._stated(report) if is_stated else self._inferred(report, spot)
        past = [visit for visit in self.visits if visit.number < done]
        if (missing := past[-1].number + 1) < done:
            raise RowError(
                f"has been at {shown(self.stops[missing].id)}, which the day no longer has. Keep "
                "it in the file, or give the last_stop that was really made"
            )
        return past

    def guess(self, report: Report, spot: Place | None, last: Visit, time: float) -> str | None:
        """Which orders have been delivered is too grave a thing to guess at in silence."""
        if report.last_stop is not None or report.stops_done is not None:
            return None
        done, begun, at = last.number + 1, self._begun(self.now), self._stop_at(spot)
        behind = (self.places.get(stop.id) for stop in self.stops[done : max(begun, at or 0)])
        undone = [shown(place.id) for place in behind if isinstance(place, Customer)]
        # Had it been as late on arriving at its last stop, it would not have served that yet.
        lag = time - last.leaves if at == last.number else report.late or 0
        is_recent = at == last.number or last.stop.time + lag > self.now
        may_be_arriving = last.customer and is_recent and lag > _SLIGHTLY_LATE
        may_not_have_left = spot and 1 < done < self.most and is_at(spot, self.own.start)
        if not (undone or may_be_arriving or may_not_have_left):
            return None
        made = f"its stops up to {shown(self.stops[done - 1].id)}" if done > 1 else "no stop"
        rest = f", and has yet to serve {first_few(undone)}" * bool(undone)
        return f"is taken to have made {made}{rest}. If not so, give its last_stop"

    def _inferred(self, report: Report, spot: Place | None) -> int:
        time = math.inf if report.time is None else report.time + HALF_A_MINUTE
        done = self._begun(min(self.now, time))
        if (at := self._stop_at(spot)) is not None:
            done = at + 1 if at < done else min(at, self._begun(self.now))
        least = max([1, *(position.stops_done for position in self.earlier)])
        # An order that is cancelled has not been made.
        while done > least and self.stops[done - 1].id not in self.places:
            done -= 1
        return max(done, least)

    def _stated(self, report: Report) -> int:
        if (done := report.stops_done) is None:
            stops = enumerate(self.stops, 1)
            found = [min(k, self.most) for k, stop in stops if stop.id == report.last_stop]
            if not found:
                raise RowError(f"has no stop at {shown(report.last_stop)} to be its last_stop")
            done = max((k for k in found if k <= self._begun(self.now)), default=found[0])
        if done > self.most:
            raise RowError(f"cannot have made {done} stops, as it has {self.most} before its end")
        if done < (least := max([1, *(p.stops_done for p in self.earlier if p.reported)])):
            made = shown(self.stops[least - 1].id)
            raise RowError(f"had already made its stop at {made}, by an earlier report")
        return done

    def _begun(self, hour: float) -> int:
        stops = enumerate(self.stops[: self.most], 1)
        return max([1, *(count for count, stop in stops if needed_from(stop) <= hour)])

    def _stop_at(self, spot: Place | None) -> int | None:
        """The customer or station of its route at which it stands. Of several, the last begun."""
        if spot is None:
            return None
        is_named, begun = self.places.get(spot.id) is spot, self._begun(self.now)
        found = [
            number
            for number, stop in enumerate(self.stops)
            if isinstance(place := self.places.get(stop.id), Customer | Station)
            and (place is spot if is_named else is_at(place, spot))
        ]
        return max((k for k in found if k < begun), default=min(found, default=None))
