"""Splits a plan at an hour: what has happened stays, and each vehicle goes on from somewhere."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from ..charging import Curve
from ..errors import InputError
from ..instance import Instance, Station
from ..plan import Plan, Position, Session, Stop
from ..problem.tolerances import LENIENCY
from ..text import clock, printable
from ..timeline.route import Timeline, at_its_start, routes_by_vehicle
from ..timeline.visit import Visit
from ..vehicles import Vehicles, vehicles_by_type
from .agreements import Answers, as_agreed
from .breaks import with_a_break_in_reach, without_a_break_after
from .cancelled import turned_back
from .same_day import fleet_faults
from .van import Van


def vans_at(
    instance: Instance, plan: Plan, now: float, answers: Answers, reports: Sequence[Position]
) -> list[Van]:
    """All vehicles of the fleet, by their numbers."""
    types = {number: own for own in vehicles_by_type(instance) for number in own.numbers}
    routes, timeline = routes_by_vehicle(plan), Timeline(instance)
    if faults := list(fleet_faults(routes, types)):
        raise InputError(faults)
    told, vans = {report.vehicle: report for report in reports}, []
    for number, own in types.items():
        stops = routes[number].stops if number in routes else (at_its_start(own),)
        positions = [position for position in plan.positions if position.vehicle == number]
        course = _Course(timeline, number, own, stops, positions, now, answers)
        try:
            van = course.reported(told[number]) if number in told else course.planned()
            vans.append(with_a_break_in_reach(timeline, van))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    return vans


class _Course:
    """One vehicle's route in the earlier plan."""

    def __init__(
        self,
        timeline: Timeline,
        number: int,
        own: Vehicles,
        stops: Sequence[Stop],
        positions: Sequence[Position],
        now: float,
        answers: Answers,
    ) -> None:
        self.timeline, self.number, self.own = timeline, number, own
        self.stops, self.positions = tuple(stops), tuple(positions)
        self.now, self.answers = now, answers
        self.known = timeline.known_visits(number, own, stops, positions)
        #: When the plan has it leave its start.
        self.leaves = _at_the_start(self.known)[-1].leaves

    def reported(self, report: Position) -> Van:
        done, place = report.stops_done, self.timeline.place_of(report)
        # An earlier report of a later hour was a forecast, and this one takes its place.
        hour = max(self.now, report.time)
        positions = [
            p
            for p in self.positions
            if p.stops_done < done or (p.stops_done == done and p.time <= hour)
        ]
        positions = [without_a_break_after(min(self.now, report.time), p) for p in positions]
        visits = self._visits(done, positions)
        home = _at_the_start(visits)
        if len(home) < len(visits):
            van = replace(self._after(visits), left_at=home[-1].leaves)
            # It has driven on before the break that was planned for its last stop.
            if place.id != van.done[-1].id:
                last = without_a_break_after(report.time, van.done[-1])
                van = replace(van, done=(*van.done[:-1], last))
        else:
            van = self._waiting(visits, min(self.now, report.time))
            if place.id != self.own.start.id:
                hours = self.timeline.drive(van.place, place, self.own.fleet.speed_kmh)[1]
                leaves = min(self.leaves, report.time - hours)
                van = _left(van, max(_ready(self.timeline, van), leaves))
        return replace(
            van,
            positions=(*van.positions, report),
            place=place,
            free_from=max(self.now, report.time),
            kwh=report.kwh,
            may_charge=not van.has_left,
            is_finished=report.out_of_service,
        )

    def planned(self) -> Van:
        if any(p.out_of_service or p.overtime for p in self.positions[-1:]):
            visits = self._visits(len(self.stops), self.positions)
            home = _at_the_start(visits)
            left_at = home[-1].leaves if len(home) < len(visits) else None
            return replace(self._after(visits), left_at=left_at, is_finished=True)
        known, leaves = self.known, self.leaves
        begun = [k for k, stop in enumerate(self.stops) if k and stop.time <= self.now]
        done = max([1, *(k + 1 for k in begun), *(p.stops_done for p in self.positions)])
        home = _at_the_start(known)
        is_away = any(v.position for v in known[len(home) :])
        stays = len(self.stops) <= 2 and not any(v.km or v.driving_hours for v in known)
        stays &= not is_away and self.stops[-1].id in (self.own.start.id, self.own.end.id)
        # A free vehicle has such a route only if it has set out and turned back.
        stays &= len(self.stops) == 1 or self.own.fleet.idle_vehicles == "paid"
        if stays and len(self.stops) == 2 and self.now > self.own.latest:
            return replace(self._after(known), is_finished=True)
        if stays or (done == 1 and leaves >= self.now and not is_away):
            return self._waiting(home, self.now)
        visits = self._visits(done, self.positions)
        van = self._after(visits)
        van = _left(van, leaves) if len(visits) == len(home) else replace(van, left_at=leaves)
        if done == len(self.stops):
            return replace(van, is_finished=True)
        if (last := van.position) and last != (still := without_a_break_after(self.now, last)):
            van = replace(van, positions=(*van.positions[:-1], still), pause_at=last.break_start)
            return replace(van, free_from=max(self.now, last.time))
        if van.free_from >= self.now:
            return van
        if len(known) == len(visits):
            return turned_back(self.timeline, van, self.now)
        return self._driving(van, known[: len(visits) + 1])

    def _visits(self, done: int, positions: Sequence[Position]) -> list[Visit]:
        """Of the first stops, which have to be in the day."""
        places = self.timeline.places
        gone = [(stop.id, stop.time) for stop in self.stops[:done] if stop.id not in places]
        gone += [(p.place, p.time) for p in positions if p.place and p.place not in places]
        if gone:
            raise InputError(
                f'Vehicle {self.number} was at "{printable(name)}" at {clock(time)}, but the day '
                "no longer has that place. What has happened stays, so keep it in the file. If the "
                "vehicle never got there, give its last_stop in the positions."
                for name, time in gone
            )
        return self.timeline.visits(self.number, self.own, self.stops[:done], positions)

    def _after(self, visits: Sequence[Visit]) -> Van:
        """It is done with the last of these."""
        last = visits[-1]
        return Van(
            number=self.number,
            own=self.own,
            done=self.stops[: last.number + 1],
            positions=tuple(visit.position for visit in visits if visit.position),
            ahead=self.stops[last.number + 1 :],
            place=last.place,
            free_from=last.leaves,
            kwh=last.leaving_kwh,
        )

    def _waiting(self, home: Sequence[Visit], until: float) -> Van:
        """It is at its start, where a session of the shift that has begun runs to its end."""
        van, last = self._after(home), home[-1]
        sessions = self._night_until(last, until)
        by_day = last.session if last.session and last.session.begins < until else None
        kwh = last.stop.charge_kwh if by_day else sum(each.kwh for each in sessions)
        if last.position:
            sessions = last.position.sessions if by_day else sessions
            van = van.marked(sessions=sessions, departure=None)
        else:
            time = last.stop.time if by_day else self.own.earliest
            start = replace(last.stop, time=time, charge_kwh=kwh, night=sessions, departure=None)
            van = replace(van, done=(start,))
        ready = [self.now, *(p.time for p in van.positions), *([by_day.ends] if by_day else [])]
        return replace(van, free_from=max(ready), kwh=last.stop.kwh + kwh, may_charge=not by_day)

    def _night_until(self, visit: Visit, hour: float) -> tuple[Session, ...]:
        if (charger := visit.place.charger) is None:
            return ()
        curve, level, kept = Curve.of(charger, self.own.fleet), visit.stop.kwh, []
        for session in sorted(visit.stop.night, key=lambda session: session.start):
            if session.start < hour:
                reached = curve.level_after(curve.hours_to(level) + hour - session.start)
                kept.append(replace(session, kwh=min(session.kwh, reached - level)))
                level += kept[-1].kwh
        return tuple(kept)

    def _driving(self, van: Van, visits: Sequence[Visit]) -> Van:
        """It finishes its drive to the last of ``visits``."""
        next_, pause = visits[-1], visits[-1].stop.break_start
        is_pausing = pause is not None and pause <= self.now
        if self._is_served_on_arrival(next_) or (is_pausing and isinstance(next_.place, Station)):
            after = self._after(visits)
            return replace(after, done=(*van.done, next_.stop), left_at=van.left_at)
        free_from = max(self.now, next_.arrives)
        van = replace(
            van, place=next_.place, free_from=free_from, kwh=next_.stop.kwh, is_heading=True
        )
        return van.pausing(pause) if pause is not None and is_pausing else van

    def _is_served_on_arrival(self, visit: Visit) -> bool:
        """Then no driver would turn round, unless an offer or the window has come into doubt."""
        stop = visit.stop
        if visit.customer is None or stop.time > visit.arrives + LENIENCY:
            return False
        # What it charges there, and its break, are still open.
        if visit.place.charger or visit.driver_break:
            return False
        agreed = as_agreed(visit.customer, self.answers)
        is_open = stop.id not in self.answers and (stop.delay or stop.picks or agreed.responses)
        return not is_open and agreed.earliest <= stop.time <= agreed.due + LENIENCY


def _at_the_start(visits: Sequence[Visit]) -> list[Visit]:
    """The start, and the positions there that follow it."""
    start = visits[0].place.id
    return [visits[0], *takewhile(lambda v: v.position and v.place.id == start, visits[1:])]


def _ready(timeline: Timeline, van: Van) -> float:
    last = timeline.visits(van.number, van.own, van.done, van.positions)[-1]
    return max(last.leaves, van.own.earliest)


def _left(van: Van, hour: float) -> Van:
    """It is on its first drive. The hour is written down, as the next stop may cease to tell it."""
    if van.position:
        van = van.marked(departure=hour)
    else:
        van = replace(van, done=(replace(van.done[0], departure=hour),))
    return replace(van, left_at=hour, free_from=hour)
