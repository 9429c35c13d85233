"""Where a plan has each vehicle at some hour, by the checker's clock and not by the timeline."""

from dataclasses import dataclass, replace

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.checker.charging import session
from pyomo_bilevel_evrp.evrp.checker.customers import Offers, began
from pyomo_bilevel_evrp.evrp.checker.roads import Roads
from pyomo_bilevel_evrp.evrp.checker.vehicles import kinds_of
from pyomo_bilevel_evrp.evrp.checker.walk import Walk


@dataclass
class Standing:
    """From ``time`` on the vehicle is free to go on from ``place``, unless it ``is_done``."""

    stops: list
    place: object
    time: float
    #: The hour of its last report, which may lie before its shift.
    since: float
    kwh: float
    #: Of driving and charging so far.
    cost: float
    #: None until it has left.
    departure: float | None
    may_charge: bool
    is_rested: bool
    is_done: bool
    #: The customer that it drives to, if it does not have to wait there.
    serves_next: str | None


def stops_of(plan):
    return {route.vehicle or k: route.stops for k, route in enumerate(plan.routes, 1)}


def standings(day, plan, now, reports=()):
    told = {report.vehicle: report for report in reports}
    return {
        number: _Vehicle(day, plan, kind, number).at(now, told.get(number))
        for kind in kinds_of(day)
        for number in kind.numbers
    }


class _Vehicle:
    def __init__(self, day, plan, kind, number):
        self.roads, self.kind, self.offers = Roads(day), kind, Offers(plan, 1)
        self.opens, self.start = self.walk([]).shift_start, self.roads.places[kind.start]
        parked = evrp.Stop(id=kind.start, time=self.opens, kwh=kind.fleet.initial_kwh, charge_kwh=0)
        self.points = points = []
        for done, stop in enumerate(stops_of(plan).get(number, [parked]), 1):
            points += [
                stop,
                *(p for p in plan.positions if (p.vehicle, p.stops_done) == (number, done)),
            ]
        home = self.home = sum(not self.walk(points[: k + 1]).has_left for k in range(len(points)))
        self.leaves = self.walk(points[:home]).ready
        if home < len(points) and points[home - 1].departure is None:
            self.leaves = max(
                self.leaves, began(points[home]) - self.drive(self.start, points[home])[1]
            )

    def walk(self, points):
        walk = Walk(self.roads, self.kind, self.offers)
        for point in points:
            if _is_stop(point):
                list(walk.stop_faults(point, is_end=False))
            else:
                list(walk.position_faults(point, self.roads.place_of(point)))
        return walk

    def drive(self, here, point):
        there = self.roads.places[point.id] if _is_stop(point) else self.roads.place_of(point)
        return [each or 0 for each in self.roads.drive(here, there, self.kind.fleet.speed_kmh)]

    def at(self, now, report):
        points, home, serves_next = self.points, self.home, None
        fixed = [k for k, p in enumerate(points) if not _is_stop(p) or p.time <= now]
        past = points[: max(fixed, default=0) + 1]
        if report:
            ends = [k for k, p in enumerate(points) if _is_stop(p)] + [len(points)]
            past = points[: ends[report.stops_done]]
            while not _is_stop(past[-1]) and past[-1].time > max(now, report.time):
                past.pop()
            if _is_stop(last := past[-1]) and (last.break_start or 0) > report.time:
                past[-1] = last if last.id == report.place else replace(last, break_start=None)
            home, now = min(home, len(past)), min(now, report.time)
        if not _is_stop(last := past[-1]) and (last.break_start or 0) > now:
            past[-1] = replace(last, break_start=None)
        is_idle = len(points) == home + 1 and _is_stop(points[-1])
        is_idle &= self.kind.fleet.idle_vehicles == "paid"
        is_idle = home == len(points) or (is_idle and not any(self.drive(self.start, points[-1])))
        if is_idle or (len(past) <= home and (report or self.leaves >= now)):
            past = [*points[: home - 1], self._so_far(points[home - 1], now)]
            if report and report.place != self.start.id:
                latest = min(self.leaves, report.time - self.drive(self.start, report)[1])
                self.leaves = max(self.walk(past).ready, latest)
        elif not report and len(past) < len(points) and (walk := self.walk(past)).ready < now:
            ahead = points[len(past)]
            time = (self.leaves if len(past) == home else walk.ready) + self.drive(
                walk.place, ahead
            )[1]
            pause = ahead.break_start if began(ahead) <= now else None
            if pause is not None and ahead.rate is None:
                past = [*past, ahead]
            else:
                keys = {"vehicle": 1, "stops_done": 1, "kwh": ahead.kwh, "reported": False}
                past = [*past, evrp.Position(place=ahead.id, time=time, break_start=pause, **keys)]
                serves_next = (
                    ahead.id if ahead.rate is not None and ahead.time < time + 1e-6 else None
                )
        return self._standing([*past, report] if report else past, now, serves_next)

    def _standing(self, past, now, serves_next):
        walk, pause = self.walk(past), self.kind.fleet.driver_break
        stops, positions = [*filter(_is_stop, past)], [p for p in past if not _is_stop(p)]
        parts = ("distance", "travel_time", "charging_time", "electricity")
        is_back = len(stops) > 1 and stops[-1].id == self.kind.end
        return Standing(
            stops=stops,
            place=walk.place,
            time=max(walk.ready, now),
            since=max((p.time for p in positions), default=now),
            kwh=walk.level,
            cost=sum(walk.totals[part] for part in parts),
            departure=self.leaves if walk.has_left else None,
            may_charge=not walk.has_left and walk.unplugged <= self.opens + 1e-6,
            is_rested=not pause
            or any(p.break_start is not None for p in past)
            or any(p.reported and p.time > pause.latest for p in positions),
            is_done=is_back or any(p.out_of_service or p.overtime for p in positions[-1:]),
            serves_next=serves_next,
        )

    def _so_far(self, point, now):
        """A point at the start. A session of the shift stays whole, and the night is cut."""
        point = replace(point, departure=None)
        parts = point.night if _is_stop(point) else point.sessions
        night = [each for each in parts if each.start < self.opens]
        by_day = [each.start for each in parts[len(night) :]]
        if _is_stop(point) and point.charge_kwh > sum(each.kwh for each in night) + 1e-6:
            by_day = [point.time]
        if by_day and by_day[0] < now:
            return point
        kept = []
        for each in (each for each in night if each.start < now):
            level, low, high = point.kwh + sum(each.kwh for each in kept), 0, each.kwh
            for _ in range(40):
                kwh = (low + high) / 2
                hours = session(self.start.charger, self.kind.fleet, each.start, level, kwh)[0]
                low, high = (kwh, high) if each.start + hours <= now else (low, kwh)
            kept.append(replace(each, kwh=high))
        if _is_stop(point):
            return replace(point, time=self.opens, night=kept, charge_kwh=sum(s.kwh for s in kept))
        return replace(point, sessions=kept)


def _is_stop(point):
    return isinstance(point, evrp.Stop)
