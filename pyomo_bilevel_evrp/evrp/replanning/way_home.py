"""Makes sure that each vehicle can reach its end, so that one in trouble does not sink the plan."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import dropwhile, islice

import numpy as np

from ..instance import Customer, Instance
from ..plan import Plan, Route
from ..problem.arrays import START, Problem
from ..problem.day import Day, Terms
from ..problem.method import Control
from ..problem.preprocessing import may_serve
from ..problem.schedule import good_schedule
from ..problem.to_plan import assemble_plan
from ..problem.tolerances import LENIENCY
from ..solving.dispatch import plan_day
from ..timeline.route import Timeline
from .rest import Rest
from .van import Van

#: A late vehicle mostly catches up by leaving out its next few stops.
_MOST_SKIPPED = 8
#: With an empty battery it may first need another customer's charger. So many are tried, each with
#: these numbers of its own stops left out.
_MOST_CHARGERS, _SKIPPED_AFTER_A_CHARGER = 3, (1, 3, 6)
#: Of the time that is left, and at most, to find any route for one vehicle.
_SHARE, _MOST_SECONDS = 0.25, 10.0
#: The shortest that will do is taken, so that no driver waits all night for a cheap hour.
_HOURS_OF_OVERTIME = (1, 2, 4, 8, 16, 48)


@dataclass
class WaysHome:
    control: Control
    instance: Instance
    customers: Sequence[Customer]
    carriers: Mapping[str, int]
    terms: Terms
    #: For vehicles whose earlier route no longer gets them home, one that does.
    routes: dict[int, Route] = field(default_factory=dict)
    #: False if a vehicle was given up that may yet have a route within its rules.
    is_proven: bool = True
    #: The customers without whom some vehicle would not get home.
    _taken: set[str] = field(default_factory=set)

    def stuck(self, rest: Rest, day: Day) -> list[Van]:
        """Those that have to drive, and have no route within their rules."""
        found, unsure = [], []
        for problem, group in zip(day.types, rest.groups.values(), strict=True):
            is_paid = problem.fleet.idle_vehicles == "paid"
            if is_paid and good_schedule(problem, (START, problem.end)) is None:
                pause = rest.pauses.get(problem.vehicles.id or "")
                unsure += [v for v in group if not self._by_its_own_stops(day, problem, v, pause)]
        for van in unsure:
            number, name = next((k, n) for k, n in enumerate(rest.groups) if van in rest.groups[n])
            is_mended = self._by_another_charger(rest, day, day.types[number], van)
            if not is_mended and not self._by_any_stops(van, name):
                found.append(van)
        return found

    def in_overtime(self, van: Van) -> tuple[Van, Route | None]:
        """Its way to its end, if the battery has one. If not, it is out of service."""
        fleet = replace(van.own.fleet, reserve_kwh=0.0, max_hours=None, driver_break=None)
        fleet = replace(fleet, idle_vehicles="paid")
        for hours in _HOURS_OF_OVERTIME:
            latest = max(van.free_from, van.own.earliest) + hours
            freed = replace(van, own=replace(van.own, fleet=fleet, latest=latest))
            if routes := self._alone(freed, (), "compact").routes:
                return van.marked(overtime=True), routes[0]
        # A position of its own, as nobody has reported that.
        stranded = replace(van, is_heading=True).marked(out_of_service=True)
        return replace(stranded, is_finished=True), None

    def at_a_station(self, van: Van) -> Van | None:
        """One that is reported low may use its reserve to reach the nearest station."""
        fleet, timeline = van.own.fleet, Timeline(self.instance)
        is_told = any(p.reported and p.stops_done == len(van.done) for p in van.positions)
        if not (van.has_left and is_told) or van.may_charge:
            return None
        ways = [
            (*((0.0, 0.0) if s is van.place else timeline.drive(van.place, s, fleet.speed_kmh)), s)
            for s in self.instance.stations
            if s is van.place or timeline.has_road(van.place, s)
        ]
        km, hours, station = min(ways, key=lambda way: way[:2], default=(math.inf, 0.0, van.place))
        kwh, arrives = van.kwh - km * fleet.kwh_per_km, van.free_from + hours
        if not -LENIENCY <= kwh < fleet.reserve_kwh or arrives > van.latest:
            return None
        if (rule := fleet.driver_break) and van.owes_a_break and arrives > rule.latest:
            return self.at_a_station(van.pausing(max(van.free_from, rule.earliest)))
        self.is_proven = False
        ahead = tuple(dropwhile(lambda stop: stop.id == station.id, van.ahead))
        van = van.marked() if van.is_heading and station is not van.place else van
        return replace(
            van,
            place=station,
            free_from=arrives,
            kwh=kwh,
            ahead=ahead,
            is_heading=True,
            may_charge=True,
        )

    def _by_its_own_stops(
        self, day: Day, problem: Problem, van: Van, pause: Customer | None
    ) -> bool:
        rows = {place.id: row for row, place in enumerate(problem.places[1:-1], 1)}
        inner = [rows[stop.id] for stop in van.ahead if stop.id in rows]
        tours = [inner[skipped:] for skipped in range(min(len(inner), _MOST_SKIPPED))]
        if pause:
            tours = [way for tour in (*tours, []) for way in (tour, [rows[pause.id], *tour])]
        planned = inner if van.pause_at is None or not pause else [rows[pause.id], *inner]
        return any(self._takes(day, problem, van, stops, stops == planned) for stops in tours)

    def _by_another_charger(self, rest: Rest, day: Day, problem: Problem, van: Van) -> bool:
        """By the soonest one that no other vehicle needs, and then by its own stops."""
        others = [each for group in rest.groups.values() for each in group if each is not van]
        gone = {s.id for n, route in self.routes.items() if n != van.number for s in route.stops}
        needed = {stop.id for each in others for stop in each.ahead if stop.charge_kwh > 0}
        rows = {place.id: row for row, place in enumerate(problem.places[1:-1], 1)}
        barred = gone | needed
        free = (j for j in _chargers_in_reach(problem) if problem.places[j].id not in barred)
        firsts = list(islice(free, _MOST_CHARGERS))
        inner = [rows[stop.id] for stop in van.ahead if stop.id in rows and stop.id not in gone]
        tours = (
            [first, *(j for j in inner[skipped:] if j != first)]
            for skipped in (*_SKIPPED_AFTER_A_CHARGER, len(inner))
            for first in firsts
        )
        return any(self._takes(day, problem, van, stops, False) for stops in tours)

    def _takes(self, day: Day, problem: Problem, van: Van, stops: list[int], is_old: bool) -> bool:
        """Whether ``stops`` get it home. They are then its own."""
        tour = (START, *stops, problem.end)
        schedule = good_schedule(problem, tour) or good_schedule(problem, tour, LENIENCY)
        if schedule is not None:
            self._taken.update(problem.places[row].id for row in stops)
            if not is_old:
                self.routes[van.number] = assemble_plan(day, [schedule]).routes[0]
        return schedule is not None

    def _by_any_stops(self, van: Van, name: str) -> bool:
        free = [replace(c, required=False) for c in self.customers if c.id not in self._taken]
        plan = self._alone(van, free, "auto")
        if not plan.routes:
            self.is_proven &= plan.status == "infeasible" and len(free) == len(self.customers)
            return False
        self._taken.update(stop.id for stop in plan.routes[0].stops)
        self.routes[van.number] = replace(plan.routes[0], vehicle_type=name)
        return True

    def _alone(self, van: Van, customers: Sequence[Customer], method: str) -> Plan:
        deadline = self.control.deadline
        seconds = min(_SHARE * deadline.seconds_left, _MOST_SECONDS)
        # Without customers it takes a moment, and there is no plan without it.
        limit = deadline.within(seconds) if customers else Control().deadline
        control = Control(limit, self.control.solver, self.control.threads, may_compile=False)
        day = Rest(self.instance, [van], customers, self.carriers).day(self.terms)
        return plan_day(control, day, method)[0]


def _chargers_in_reach(problem: Problem) -> list[int]:
    """The customers at whom a vehicle can charge straight from its start, the soonest first."""
    places, fleet = np.array(problem.customers, int), problem.fleet
    legs = problem.legs([START], places)
    served = np.maximum(problem.earliest[START] + legs.hours, problem.earliest[places])
    fits = (problem.can_charge & may_serve(problem))[places] & (served <= problem.deadline[places])
    fits &= legs.kwh <= fleet.initial_kwh - fleet.reserve_kwh
    return places[fits][served[fits].argsort(kind="stable")].tolist()
