"""A vehicle's clock, battery and bill, followed from each stop or position to the next."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..instance import Charger, Customer, Place, Station
from ..plan import Position, Session, Stop
from .charging import rewards_a_second_session, session
from .customers import Offers, began
from .roads import Roads
from .tolerance import differs, exceeds
from .vehicles import Kind


class Walk:
    def __init__(self, roads: Roads, kind: Kind, offers: Offers) -> None:
        self.roads, self.offers, self.day, self.fleet = roads, offers, roads.day, kind.fleet
        self.totals: dict[str, float] = defaultdict(float)
        own = self.fleet.earliest
        self.shift_start = self.day.start.earliest if own is None else own
        #: When the vehicle reached the present place, and when all so far is over there.
        self.arrival = self.ready = self.shift_start
        #: When it left its start, and when it last stopped charging there.
        self.departure, self.unplugged = self.shift_start, -math.inf
        self.place, self.level = roads.places[kind.start], self.fleet.initial_kwh
        self.last: Stop | Position | None = None
        #: When the last stop began.
        self.began = -math.inf
        self.has_left = self.overtime = False
        #: Since its last stop. It may then need its reserve to reach a station.
        self.is_reported = False

    def stop_faults(self, stop: Stop, is_end: bool) -> Iterator[str]:
        place, is_first = self.roads.places[stop.id], self.last is None
        charger = None if is_end else place.charger
        if not is_first:
            self._leave()
            yield from self._drive_faults(place, stop)
        self.ready = stop.time
        if isinstance(place, Customer):
            self.totals["revenue"] -= place.revenue
            self.totals["incentives"] += stop.payment or 0
            self.ready += place.service_hours
            yield from self.offers.faults(place, stop)
            if self.overtime:
                yield "a vehicle in overtime serves nobody more"
        elif stop.rate or stop.delay or stop.payment:
            yield "only a customer has a rate, a delay or a payment"
        elif stop.picks or stop.acceptance is not None:
            yield "only a customer has picks or an acceptance"
        if stop.charge_start is not None:
            if charger is None or not isinstance(place, Customer):
                yield "only a customer with a charger has a charge_start"
            elif exceeds(self.ready, stop.charge_start):
                ends = f"before the service ends at {self.ready:.9g}"
                yield f"charging starts at {stop.charge_start:.9g}, {ends}"
            self.ready = max(self.ready, stop.charge_start)
        self.level = stop.kwh
        yield from self._charging_faults(stop, charger, is_first)
        if stop.break_start is not None:
            yield from self._break_faults(place, stop, stop.break_start)
        yield from self._departure_faults(stop)
        self.place, self.last, self.level = place, stop, stop.kwh + stop.charge_kwh
        self.began, self.is_reported = began(stop), False

    def position_faults(self, position: Position, place: Place) -> Iterator[str]:
        if place is not self.place:
            self._leave()
        yield from self._drive_faults(place, position, position.reported)
        if position.reported:
            self.unplugged, self.is_reported = -math.inf, True
            if self.has_left and exceeds(self.began, position.time):
                before = f"before the last stop began at {self.began:.9g}"
                yield f"the time is {position.time:.9g}, {before}"
        self.place, self.last, self.level = place, position, position.kwh
        self.overtime = position.overtime
        self.ready = max(position.time, self.shift_start, self.unplugged)
        if position.sessions and (self.has_left or place.charger is None):
            yield "a position has sessions only at the start's charger, before the vehicle leaves"
        elif position.sessions and place.charger:
            yield from self._home_charging_faults(position, place.charger)
        if exceeds(0, position.kwh) or exceeds(self.level, self.fleet.battery_kwh):
            held = position.kwh if position.kwh < 0 else self.level
            yield f"the battery of {self.fleet.battery_kwh:.9g} kWh cannot hold {held:.9g}"
        if position.break_start is not None:
            yield from self._break_faults(None, position, position.break_start)
        yield from self._departure_faults(position)

    def _leave(self) -> None:
        if not self.has_left:
            self.has_left, self.departure, self.unplugged = True, self.ready, -math.inf

    def _departure_faults(self, point: Stop | Position) -> Iterator[str]:
        if point.departure is None:
            return
        if self.has_left:
            yield "only the start of a route has a departure"
        elif exceeds(self.ready, point.departure):
            ready = f"before it is ready at {self.ready:.9g}"
            yield f"the vehicle leaves at {point.departure:.9g}, {ready}"
        self.ready = max(self.ready, point.departure)

    def _drive_faults(
        self, place: Place, there: Stop | Position, is_told: bool = False
    ) -> Iterator[str]:
        fleet, is_same = self.fleet, place == self.place
        stands = is_same and (isinstance(self.last, Position) or isinstance(there, Position))
        km, hours = (0.0, 0.0) if stands else self.roads.drive(self.place, place, fleet.speed_kmh)
        # A vehicle that is reported somewhere has found a way there, of which the day says nothing.
        if (km is None or hours is None) and not is_told:
            yield f'there is no road from "{self.place.id}"'
            self.arrival = there.time
            return
        km, hours = km or 0.0, hours or 0.0
        self.totals["distance"] += km * fleet.cost_per_km
        self.totals["travel_time"] += hours * self.day.value_of_time
        self.arrival = self.ready + hours
        if is_told or not self.has_left:
            self.arrival = min(self.ready, there.time)
        if is_told:
            return
        if exceeds(self.arrival, there.time):
            yield f"the time is {there.time:.9g}, but the vehicle arrives at {self.arrival:.9g}"
        if differs(there.kwh, level := self.level - km * fleet.kwh_per_km):
            yield f"the charge is given as {there.kwh:.9g} kWh, but is {level:.9g}"
        is_spared = self.overtime or stands or (self.is_reported and isinstance(place, Station))
        if exceeds(reserve := 0 if is_spared else fleet.reserve_kwh, there.kwh):
            least = f"the reserve of {reserve:.9g} kWh" if reserve else "empty"
            yield f"the battery is below {least}, at {there.kwh:.9g} kWh"
        stays = is_same and not stands and isinstance(place, Station)
        if stays and place.charger and rewards_a_second_session(place.charger):
            yield "the station comes twice in a row, but a stop has only one unbroken session"

    def _charging_faults(self, stop: Stop, charger: Charger | None, first: bool) -> Iterator[str]:
        battery, night = self.fleet.battery_kwh, 0.0
        if exceeds(0, stop.charge_kwh):
            yield f"the charging is negative, {stop.charge_kwh:.9g} kWh"
        if exceeds(stop.kwh + stop.charge_kwh, battery):
            yield f"the battery of {battery:.9g} kWh is filled to {stop.kwh + stop.charge_kwh:.9g}"
        if stop.night and first and charger and charger.plugged_in is not None:
            yield from self._night_faults(stop.night, charger, charger.plugged_in)
            if exceeds(night := sum(part.kwh for part in stop.night), stop.charge_kwh):
                whole = f"more than the {stop.charge_kwh:.9g} of charge_kwh, which includes it"
                yield f"the night adds {night:.9g} kWh, {whole}"
        elif stop.night:
            yield "only the start of a route has a night, and only if its charger has plugged_in"
        if charger is not None:
            self._charge_by_day(charger, stop.charge_kwh - night)
            if first and exceeds(stop.charge_kwh, night):
                self.unplugged = self.ready
        elif exceeds(stop.charge_kwh, 0):
            yield f"{stop.charge_kwh:.9g} kWh are charged, but there is no charger for that"

    def _home_charging_faults(self, position: Position, charger: Charger) -> Iterator[str]:
        parts = sorted(position.sessions, key=lambda part: (part.start, part.kwh))
        if exceeds(free := max(position.time, self.unplugged), parts[0].start):
            yield f"charging starts at {parts[0].start:.9g}, before it can at {free:.9g}"
        night = [part for part in parts if part.start < self.shift_start]
        if night and charger.plugged_in is None:
            yield "there is charging before the shift, but the charger has no plugged_in"
        elif charger.plugged_in is not None:
            yield from self._night_faults(night, charger, charger.plugged_in)
        if len(by_day := parts[len(night) :]) > 1:
            yield f"there are {len(by_day)} sessions within the shift, where one is allowed"
        for part in by_day:
            if exceeds(0, part.kwh):
                yield f"the charging is negative, {part.kwh:.9g} kWh"
            self.ready = part.start
            self._charge_by_day(charger, part.kwh)
            self.unplugged = self.ready

    def _charge_by_day(self, charger: Charger, kwh: float) -> None:
        hours, bill = session(charger, self.fleet, self.ready, self.level, kwh)
        self.totals["electricity"] += bill
        self.totals["charging_time"] += hours * self.day.value_of_time
        self.ready, self.level = self.ready + hours, self.level + kwh

    def _night_faults(
        self, night: Sequence[Session], charger: Charger, plugged_in: float
    ) -> Iterator[str]:
        free, event = plugged_in, "the vehicle is plugged in"
        for part in sorted(night, key=lambda part: (part.start, part.kwh)):
            name = f"the night's session from {part.start:.9g}"
            if exceeds(0, part.kwh):
                yield f"{name} is negative, {part.kwh:.9g} kWh"
            if exceeds(free, part.start):
                yield f"{name} starts before {event} at {free:.9g}"
            hours, bill = session(charger, self.fleet, part.start, self.level, part.kwh)
            self.totals["electricity"] += bill
            free, event = part.start + hours, "the one before it ends"
            self.level, self.unplugged = self.level + part.kwh, free
            if exceeds(free, self.shift_start):
                yield f"{name} ends at {free:.9g}, after the shift starts at {self.shift_start:.9g}"

    def _break_faults(
        self, place: Place | None, at: Stop | Position, start: float
    ) -> Iterator[str]:
        """``place`` is None at a position, where a driver may pause wherever that is."""
        if (pause := self.fleet.driver_break) is None:
            yield "there is a break, but this vehicle has no driver_break"
            return
        if not isinstance(place, Customer | Station | None):
            yield "a break is taken at a customer or a station, not at a depot"
            return
        if exceeds(pause.earliest, start) or exceeds(start, pause.latest):
            window = f"{pause.earliest:.9g} to {pause.latest:.9g}"
            yield f"the break starts at {start:.9g}, outside its window of {window}"
        if exceeds(self.arrival, start):
            yield f"the break starts at {start:.9g}, before the arrival at {self.arrival:.9g}"
        end = start + pause.hours
        if isinstance(place, Customer):
            served = at.time + place.service_hours
            if exceeds(end, at.time) and exceeds(served, start):
                service = f"the service from {at.time:.9g} to {served:.9g}"
                yield f"the break from {start:.9g} to {end:.9g} overlaps {service}"
        self.ready = max(self.ready, end)
