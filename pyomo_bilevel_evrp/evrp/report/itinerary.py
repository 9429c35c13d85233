"""What each vehicle does from minute to minute. Every output is drawn from this."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise, takewhile

from ..instance import Customer
from ..text import clock, printable, shorten, tenths, vehicle_name
from ..timeline.visit import (
    NOISE_KWH,
    OUT_OF_SERVICE,
    OVERTIME,
    Activity,
    TimedSession,
    Visit,
    called,
    name_of,
)
from ..vehicles import Vehicles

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
    #: When the day was last planned again.
    now: float | None = None
    #: The orders that stay on board.
    undelivered: tuple[Customer, ...] = ()

    @property
    def name(self) -> str:
        return vehicle_name(self.vehicle, self.vehicle_type.id)

    @property
    def customers(self) -> int:
        return sum(visit.customer is not None for visit in self.visits)

    @property
    def has_end(self) -> bool:
        return self.visits[-1].kind == "end"

    @property
    def state(self) -> str | None:
        """Whether it is out of service or in overtime."""
        states = {visit.state for visit in self.visits}
        return next((each for each in (OUT_OF_SERVICE, OVERTIME) if each in states), None)

    @property
    def trouble(self) -> str | None:
        if self.state == OUT_OF_SERVICE:
            last = self.visits[-1]
            return f"Out of service at {called(last.place)} since {clock(last.stop.time)}"
        if self.state == OVERTIME:
            rules = "its shift, break or reserve cannot be kept"
            return f"In overtime, as {rules}. It only drives to its end, by {clock(self.returns)}"
        return None

    def is_over(self, visit: Visit) -> bool:
        """Whether the vehicle had gone on from there by ``now``, or had come home."""
        if self.now is None or self.is_parked:
            return False
        if visit.is_last:
            return self.has_end and visit.arrives < self.now
        # It may wait at its start through several plans.
        return max(visit.leaves, self.leaves) < self.now

    def state_of(self, visit: Visit) -> str | None:
        return visit.state or ("done" if self.is_over(visit) else None)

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
        is_exempt = any(v.night for v in self.at_home) or self.vehicle_type.fleet.reserve_kwh
        visits = self.visits[len(self.at_home) if is_exempt else 0 :]
        return min((visit.stop.kwh for visit in visits), default=self.visits[-1].leaving_kwh)

    @property
    def has_battery(self) -> bool:
        """Whether its charge ever changes. If not, there is nothing to show."""
        fleet = self.vehicle_type.fleet
        return bool(fleet.battery_kwh and (fleet.kwh_per_km or self.sessions))

    @property
    def low_visits(self) -> list[Visit]:
        """The stops ahead at which its battery is nearly empty, or at its reserve."""
        fleet = self.vehicle_type.fleet
        low = max(_NEARLY_EMPTY * fleet.battery_kwh, fleet.reserve_kwh + _UNSEEN_KWH)
        found = (v for v in self.visits if fleet.kwh_per_km and v.km and v.stop.kwh < low)
        return [visit for visit in found if not (visit.position or self.is_over(visit))]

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
        elif kwh < reserve - _UNSEEN_KWH:
            state = "below its reserve"
        else:
            state = "down to its reserve" if kwh < reserve + _UNSEEN_KWH else "nearly empty"
        name = shorten(printable(name_of(visit.place)), 40)
        where = "the end of the route" if visit.kind == "end" else f'stop {visit.number}, "{name}"'
        # A type's own reserve wins over the option.
        option = "--reserve-kwh" + (", or the type's own," if self.vehicle_type.id else "")
        cure = f"Raise {option} for a wider" if reserve else "Use --reserve-kwh to keep a"
        warning = f"The battery is planned to run {state}: {tenths(kwh)} kWh at {where}."
        return warning if self.trouble else f"{warning} {cure} margin."

    @property
    def load(self) -> float:
        """What it sets out with."""
        return self.visits[0].on_board

    @property
    def leaves(self) -> float:
        return self.at_home[-1].leaves

    @property
    def at_home(self) -> list[Visit]:
        """The start, and the positions there before the vehicle leaves."""
        first, *others = self.visits
        return [first, *takewhile(lambda v: v.position and v.place is first.place, others)]

    @property
    def returns(self) -> float:
        return self.visits[-1].arrives

    @property
    def driver_break(self) -> Activity | None:
        breaks = (Activity("break", *v.driver_break, v) for v in self.visits if v.driver_break)
        return next(breaks, None)

    @property
    def is_parked(self) -> bool:
        """With nowhere to go. It may still charge."""
        if len(others := self.visits[len(self.at_home) :]) != self.has_end:
            return False
        return not others or (others[0].km == 0 and self.returns <= self.leaves)

    @property
    def is_paid(self) -> bool:
        is_free = self.vehicle_type.fleet.idle_vehicles == "free"
        return self.has_end or not (is_free and self.is_parked)

    def cost(self, value_of_time: float) -> float:
        """Its share of the plan's cost, revenue included."""
        fleet, visits = self.vehicle_type.fleet, self.visits
        hours = sum(visit.driving_hours for visit in visits)
        hours += sum(v.session.ends - v.session.begins for v in visits if v.session)
        sales = sum(v.customer.revenue - (v.stop.payment or 0.0) for v in visits if v.customer)
        running = fleet.cost_per_km * self.km + value_of_time * hours + self.electricity_cost
        return fleet.vehicle_cost * self.is_paid + running - sales

    def activities(self) -> list[Activity]:
        return [a for a in self._all_activities() if a.ends - a.begins > _NOISE_HOURS]

    def _all_activities(self) -> Iterator[Activity]:
        home = self.at_home
        for visit in home:
            yield from (Activity("charging", s.begins, s.ends, visit, s) for s in visit.sessions)
            if visit.driver_break:
                yield Activity("break", *visit.driver_break, visit)
        for before, visit in pairwise(self.visits[len(home) - 1 :]):
            yield Activity("driving", before.leaves, visit.arrives, visit)
            if self.has_end or not visit.is_last:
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
        # A report overrules what was planned to take until later.
        hours = [*accumulate((hour for hour, _ in reversed(corners)), min)][::-1]
        return [(hour, kwh) for hour, (_, kwh) in zip(hours, corners, strict=True)]
