"""What each vehicle does from minute to minute. Every output is drawn from this."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from ..errors import InputError
from ..instance import Instance
from ..plan import Plan, Route
from ..text import printable, shorten, tenths, vehicle_name
from ..timeline.route import Timeline
from ..timeline.visit import (
    NOISE_KWH,
    Activity,
    TimedSession,
    Visit,
    name_of,
)
from ..vehicles import Vehicles, vehicles_by_type

_NOISE_HOURS = 1e-7
#: A battery with less than this share of its capacity is nearly empty.
_NEARLY_EMPTY = 0.05
#: Half of the last digit that is shown.
_UNSEEN_KWH = 0.05


@dataclass(frozen=True)
class Itinerary:
    """One vehicle's day. Vehicles are numbered from 1, and those that stay may have none."""

    vehicle: int
    vehicle_type: Vehicles
    visits: tuple[Visit, ...]

    @property
    def name(self) -> str:
        return vehicle_name(self.vehicle, self.vehicle_type.id)

    @property
    def customers(self) -> int:
        return sum(visit.customer is not None for visit in self.visits)

    @property
    def km(self) -> float:
        return sum(visit.km for visit in self.visits)

    @property
    def sessions(self) -> list[TimedSession]:
        return [s for visit in self.visits for s in visit.sessions if s.kwh > NOISE_KWH]

    @property
    def charged_kwh(self) -> float:
        return sum(visit.stop.charge_kwh for visit in self.visits)

    @property
    def electricity_cost(self) -> float:
        return sum(visit.electricity_cost for visit in self.visits)

    @property
    def lowest_kwh(self) -> float:
        """Without the first charge, where that is the evening's or need not keep the reserve."""
        is_exempt = self.visits[0].night or self.vehicle_type.fleet.reserve_kwh
        return min(visit.stop.kwh for visit in self.visits[1 if is_exempt else 0 :])

    @property
    def has_battery(self) -> bool:
        """Whether its charge ever changes. If not, there is nothing to show."""
        fleet = self.vehicle_type.fleet
        return bool(fleet.battery_kwh and (fleet.kwh_per_km or self.sessions))

    @property
    def low_visits(self) -> list[Visit]:
        """The stops that it reaches with a battery that is nearly empty, or at its reserve."""
        fleet = self.vehicle_type.fleet
        low = max(_NEARLY_EMPTY * fleet.battery_kwh, fleet.reserve_kwh + _UNSEEN_KWH)
        return [v for v in self.visits if fleet.kwh_per_km and v.km and v.stop.kwh < low]

    @property
    def runs_nearly_empty(self) -> bool:
        """Worse than to reach a reserve, which is a margin that somebody chose."""
        low = _NEARLY_EMPTY * self.vehicle_type.fleet.battery_kwh
        return any(visit.stop.kwh < low - NOISE_KWH for visit in self.low_visits)

    @property
    def battery_warning(self) -> str | None:
        """Where the battery is at its lowest, if that is low, and the cure."""
        if not (low := self.low_visits):
            return None
        visit = min(low, key=lambda visit: round(visit.stop.kwh, 3))
        kwh, reserve = visit.stop.kwh, self.vehicle_type.fleet.reserve_kwh
        if kwh < _UNSEEN_KWH:
            state = "empty"
        else:
            state = "down to its reserve" if kwh < reserve + _UNSEEN_KWH else "nearly empty"
        name = shorten(printable(name_of(visit.place)), 40)
        where = "the end of the route" if visit.kind == "end" else f'stop {visit.number}, "{name}"'
        # A type's own reserve wins over the option.
        option = "--reserve-kwh" + (", or the type's own," if self.vehicle_type.id else "")
        cure = f"Raise {option} for a wider" if reserve else "Use --reserve-kwh to keep a"
        return (
            f"The battery is planned to run {state}: {tenths(kwh)} kWh at {where}. {cure} margin."
        )

    @property
    def load(self) -> float:
        """What it sets out with."""
        return self.visits[0].on_board

    @property
    def leaves(self) -> float:
        return self.visits[0].leaves

    @property
    def returns(self) -> float:
        return self.visits[-1].arrives

    @property
    def driver_break(self) -> Activity | None:
        breaks = (Activity("break", *v.driver_break, v) for v in self.visits if v.driver_break)
        return next(breaks, None)

    @property
    def is_parked(self) -> bool:
        """Paid for, but with nowhere to go. It may still charge."""
        return len(self.visits) == 2 and self.km == 0 and self.returns <= self.leaves

    def cost(self, value_of_time: float) -> float:
        """Its share of the plan's cost, revenue included."""
        fleet, visits = self.vehicle_type.fleet, self.visits
        hours = sum(visit.driving_hours for visit in visits)
        hours += sum(v.session.ends - v.session.begins for v in visits if v.session)
        sales = sum(v.customer.revenue - (v.stop.payment or 0.0) for v in visits if v.customer)
        running = fleet.cost_per_km * self.km + value_of_time * hours + self.electricity_cost
        return fleet.vehicle_cost + running - sales

    def activities(self) -> list[Activity]:
        return [a for a in self._all_activities() if a.ends - a.begins > _NOISE_HOURS]

    def _all_activities(self) -> Iterator[Activity]:
        first = self.visits[0]
        yield from (Activity("charging", s.begins, s.ends, first, s) for s in first.sessions)
        for before, visit in pairwise(self.visits):
            yield Activity("driving", before.leaves, visit.arrives, visit)
            yield from (Activity("waiting", *wait, visit) for wait in visit.waits())
            yield Activity("service", visit.stop.time, visit.served_by, visit)
            if visit.driver_break:
                yield Activity("break", *visit.driver_break, visit)
            yield from (Activity("charging", s.begins, s.ends, visit, s) for s in visit.sessions)
            if visit.customer and visit.stop.delay:
                due = visit.customer.due
                yield Activity("delay", due, due + visit.stop.delay, visit)

    def battery(self) -> list[tuple[float, float]]:
        """The corners of the curve of charge against time."""
        corners = []
        for visit in self.visits:
            if visit.kind != "start":
                corners.append((visit.arrives, visit.stop.kwh))
            corners += [corner for session in visit.sessions for corner in session.battery()]
            corners.append((visit.leaves, visit.leaving_kwh))
        return corners


def itineraries(instance: Instance, plan: Plan) -> list[Itinerary]:
    """In the order of the vehicles' numbers."""
    timeline = Timeline(instance)
    for name in (*(stop.id for route in plan.routes for stop in route.stops), *plan.unserved):
        if name not in timeline.places:
            raise _for_another_day(f'"{printable(name)}"')
    types, found = vehicles_by_type(instance), []
    for position, route in enumerate(plan.routes, 1):
        vehicle = route.vehicle or position
        own = _type_of(route, vehicle, types)
        visits = timeline.visits(vehicle, own, route.stops, plan.positions)
        found.append(Itinerary(vehicle, own, tuple(visits)))
    return sorted(found, key=lambda itinerary: itinerary.vehicle)


def _for_another_day(stranger: str) -> InputError:
    return InputError(f"The plan is for another day: {stranger} is not in this one.")


def _type_of(route: Route, vehicle: int, types: tuple[Vehicles, ...]) -> Vehicles:
    name = route.vehicle_type
    for own in types:
        if (len(types) == 1 or vehicle in own.numbers) if name is None else own.id == name:
            return own
    stranger = f"vehicle {vehicle}" if name is None else f'the type "{printable(name)}"'
    raise _for_another_day(stranger)
