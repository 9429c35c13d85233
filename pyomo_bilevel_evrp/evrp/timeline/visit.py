"""A stop of a plan with its times, and the charging and the break that take place there."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..charging import Curve, Tariff
from ..fleet import Fleet
from ..instance import LABELS, Customer, Place
from ..plan import Position, Stop
from ..text import clock, duration, printable, shorten, tenths

#: Where one session follows another, a gap or an overlap this short is a rounding error.
SEAM_HOURS = 1e-5
NOISE_KWH = 1e-6
OUT_OF_SERVICE, OVERTIME = "out of service", "in overtime"
_LONGEST_NAME = 60


class Span(NamedTuple):
    begins: float
    ends: float


class Flow(NamedTuple):
    """A time of constant power."""

    begins: float
    ends: float
    kw: float


@dataclass(frozen=True)
class TimedSession:
    """Unbroken charging that adds ``kwh`` to ``level``, with a flow for each step of the taper."""

    place: Place
    tariff: Tariff
    is_night: bool
    level: float
    kwh: float
    cost: float
    flows: tuple[Flow, ...]

    @property
    def begins(self) -> float:
        return self.flows[0].begins

    @property
    def ends(self) -> float:
        return self.flows[-1].ends

    def battery(self) -> list[tuple[float, float]]:
        corners = [(self.begins, self.level)]
        for begins, ends, kw in self.flows[:-1]:
            corners.append((ends, corners[-1][1] + kw * (ends - begins)))
        return [*corners, (self.ends, self.level + self.kwh)]


@dataclass(frozen=True)
class Visit:
    """A stop of the plan, with the times and the distance that follow from it."""

    vehicle: int
    vehicle_type: str | None
    #: The place in its route, from 0 at the start depot. A position has that of the stop before.
    number: int
    #: start, customer, station, end or position. One depot may be both the start and the end.
    kind: str
    place: Place
    stop: Stop
    #: The drive from the stop before.
    km: float
    driving_hours: float
    arrives: float
    served_by: float
    leaves: float
    night: tuple[TimedSession, ...]
    #: The one within the shift.
    session: TimedSession | None
    driver_break: Span | None
    #: The load with which the vehicle leaves: all that it has yet to deliver.
    on_board: float
    #: Where it is no stop of the route. ``stop`` then only repeats its time and its charge.
    position: Position | None = None
    #: Whether the vehicle goes no further: at its end, or where a route without one stops.
    is_last: bool = False

    @property
    def delivered(self) -> float:
        return self.customer.demand if self.customer else 0.0

    @property
    def customer(self) -> Customer | None:
        return self.place if isinstance(self.place, Customer) and not self.position else None

    @property
    def sessions(self) -> tuple[TimedSession, ...]:
        return (*self.night, self.session) if self.session else self.night

    @property
    def leaving_kwh(self) -> float:
        return self.stop.kwh + self.stop.charge_kwh

    @property
    def electricity_cost(self) -> float:
        return sum(session.cost for session in self.sessions)

    @property
    def state(self) -> str:
        """At a position: why the vehicle is there. Otherwise nothing."""
        if (position := self.position) is None:
            return ""
        if position.out_of_service or position.overtime:
            return OUT_OF_SERVICE if position.out_of_service else OVERTIME
        return "reported" if position.reported else "planned again"

    def waits(self) -> list[Span]:
        """The times between arriving and leaving in which nothing else goes on."""
        busy = [Span(self.stop.time, self.served_by), Span(self.leaves, self.leaves)]
        busy += [Span(part.begins, part.ends) for part in (self.session, self.driver_break) if part]
        waits, free_from = [], self.arrives
        for begins, ends in sorted(busy):
            if begins > free_from:
                waits.append(Span(free_from, begins))
            free_from = max(free_from, ends)
        return waits

    def cells(self) -> list[str]:
        """Arrival, start of service or charging, departure, battery, charging and delay."""
        stop = self.stop
        return [
            "" if self.kind == "start" else clock(self.arrives),
            clock(stop.time) if self.customer or self.session else "",
            "" if self.is_last else clock(self.leaves),
            tenths(stop.kwh),
            f"+{tenths(stop.charge_kwh)}" if stop.charge_kwh else "",
            duration(stop.delay) if stop.delay else "",
        ]


class Activity(NamedTuple):
    """``kind`` is driving, waiting, service, charging, break or delay.

    A break may overlap charging, and a delay anything.
    """

    kind: str
    begins: float
    ends: float
    visit: Visit
    session: TimedSession | None = None


def sessions_at(
    place: Place, fleet: Fleet, stop: Stop, served_by: float
) -> tuple[tuple[TimedSession, ...], TimedSession | None]:
    """Those of the night, and the one within the shift."""
    # A solver's noise is no session: it would start the battery's curve hours before the drive.
    if place.charger is None or stop.charge_kwh <= NOISE_KWH:
        return (), None
    curve, tariff = Curve.of(place.charger, fleet), Tariff.of(place.charger)

    def timed(start: float, level: float, kwh: float, is_night: bool) -> TimedSession:
        cost, flows = tariff.bill(curve, start, level, kwh), []
        for part, kw in curve.steps(level, kwh):
            flows.append(Flow(start, start := start + part / kw, kw))
        return TimedSession(place, tariff, is_night, level, kwh, cost, tuple(flows))

    night: list[TimedSession] = []
    charged = 0.0
    for part in sorted(stop.night, key=lambda part: part.start):
        if part.kwh > NOISE_KWH:
            session = timed(part.start, stop.kwh + charged, part.kwh, is_night=True)
            if night and session.begins - night[-1].ends <= SEAM_HOURS:
                session = _joined(night.pop(), session)
            night.append(session)
        charged += part.kwh
    rest = stop.charge_kwh - charged
    if stop.night and rest <= NOISE_KWH:
        return tuple(night), None
    start = served_by if stop.charge_start is None else stop.charge_start
    return tuple(night), timed(start, stop.kwh + charged, rest, is_night=False)


def _joined(first: TimedSession, second: TimedSession) -> TimedSession:
    """A plan may cut the night at each change of price, where the charger goes on."""
    kwh, cost = first.kwh + second.kwh, first.cost + second.cost
    return replace(first, kwh=kwh, cost=cost, flows=first.flows + second.flows)


def kind_of(place: Place) -> str:
    """start, customer, station, end or depot."""
    return type(place).__name__.lower()


def labels_of(place: Place) -> dict[str, str]:
    """Those of its name, address and notes that it has, as the user wrote them."""
    return {key: label for key in LABELS if (label := getattr(place, key))}


def name_of(place: Place) -> str:
    """What people call it, on one line."""
    return " ".join((place.name or "").split()) or place.id


def called(place: Place) -> str:
    """Its name and its id, of a length that suits a sentence."""
    name, own = (shorten(printable(each), _LONGEST_NAME) for each in (name_of(place), place.id))
    return name if name_of(place) == place.id else f"{name} ({own})"
