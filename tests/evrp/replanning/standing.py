"""Where a plan has each vehicle at some hour. It uses the checker's clock, and not the timeline."""

from dataclasses import dataclass, replace

from pyomo_bilevel_evrp import evrp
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
    kwh: float
    plug_is_free: float
    #: Of driving and charging so far.
    cost: float
    #: None until it has left.
    departure: float | None
    is_rested: bool
    is_done: bool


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
        opens = self.walk([]).shift_start
        parked = evrp.Stop(id=kind.start, time=opens, kwh=kind.fleet.initial_kwh, charge_kwh=0)
        self.points = []
        for done, stop in enumerate(stops_of(plan).get(number, [parked]), 1):
            self.points.append(stop)
            self.points += [p for p in plan.positions if (p.vehicle, p.stops_done) == (number, done)]

    def walk(self, points):
        walk = Walk(self.roads, self.kind, self.offers)
        for point in points:
            if isinstance(point, evrp.Stop):
                list(walk.stop_faults(point, is_end=False))
            else:
                list(walk.position_faults(point, self.roads.place_of(point)))
        return walk

    def at(self, now, report):
        points = self.points
        fixed = [k for k, p in enumerate(points) if isinstance(p, evrp.Position) or began(p) <= now]
        past = points[: max(fixed, default=0) + 1]
        home = sum(not self.walk(points[: k + 1]).has_left for k in range(len(points)))
        if len(past) <= home or self._goes_nowhere(home):
            stays = self._goes_nowhere(home) or home == len(points) or self._leaves(home) >= now
            past = [_so_far(p, now, self.walk([])) for p in points[:home]] if stays else past
        else:
            stays = False
        if isinstance(last := past[-1], evrp.Position) and (last.break_start or 0) > now:
            past[-1] = replace(last, break_start=None)
        if report:
            ends = [k for k, p in enumerate(past) if isinstance(p, evrp.Stop)] + [len(past)]
            past = [*past[: ends[min(report.stops_done, len(ends) - 1)]], report]
        elif not stays and len(past) < len(points) and self.walk(past).ready < now:
            walk = self.walk(past)
            if len(past) + 1 == len(points):
                past = points
            else:
                ahead = points[len(past)]
                time = self._leaves(home) if len(past) == home else walk.ready
                time += self._drive(walk.place, ahead)[1]
                keys = {"vehicle": 1, "stops_done": 1, "kwh": ahead.kwh, "reported": False}
                past = [*past, evrp.Position(place=ahead.id, time=time, **keys)]
        return self._standing(past, now, home)

    def _standing(self, past, now, home):
        walk, pause = self.walk(past), self.kind.fleet.driver_break
        positions = [p for p in past if isinstance(p, evrp.Position)]
        stops = [p for p in past if isinstance(p, evrp.Stop)]
        parts = ("distance", "travel_time", "charging_time", "electricity")
        is_back = len(stops) > 1 and stops[-1].id == self.kind.end
        return Standing(
            stops=stops,
            place=walk.place,
            time=max(walk.ready, now),
            kwh=walk.level,
            plug_is_free=walk.unplugged,
            cost=sum(walk.totals[part] for part in parts),
            departure=self._leaves(home) if walk.has_left else None,
            is_rested=not pause
            or any(p.break_start is not None for p in past)
            or any(p.reported and p.time > pause.latest for p in positions),
            is_done=is_back or any(p.out_of_service for p in positions),
        )

    def _drive(self, here, point):
        is_stop = isinstance(point, evrp.Stop)
        there = self.roads.places[point.id] if is_stop else self.roads.place_of(point)
        return [each or 0 for each in self.roads.drive(here, there, self.kind.fleet.speed_kmh)]

    def _goes_nowhere(self, home):
        ahead, start = self.points[home:], self.roads.places[self.kind.start]
        is_idle = len(ahead) == 1 and isinstance(ahead[0], evrp.Stop)
        return is_idle and not any(self._drive(start, ahead[0]))

    def _leaves(self, home):
        walk = self.walk(self.points[:home])
        if home == len(self.points) or self.points[home - 1].departure is not None:
            return walk.ready
        return max(walk.ready, began(self.points[home]) - self._drive(walk.place, self.points[home])[1])


def _so_far(point, now, walk):
    """A point at the start, without what has yet to begin there."""
    if isinstance(point, evrp.Position):
        sessions = [each for each in point.sessions if each.start <= now]
        return replace(point, sessions=sessions, departure=None)
    if point.time <= now:
        return replace(point, departure=None)
    night = [each for each in point.night if each.start <= now]
    kwh = sum(each.kwh for each in night)
    return replace(point, time=walk.shift_start, night=night, charge_kwh=kwh, departure=None)
