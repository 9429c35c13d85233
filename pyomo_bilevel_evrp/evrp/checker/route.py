"""The rules of a route as a whole: its depots, its shift and its load."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..instance import Customer, Station
from ..plan import Position, Stop
from .customers import Offers
from .roads import Roads
from .tolerance import differs, exceeds
from .vehicles import Kind
from .walk import Walk


class RouteAudit:
    """``totals`` holds the parts of the route's cost, once `faults` has run."""

    def __init__(
        self,
        roads: Roads,
        kind: Kind,
        offers: Offers,
        stops: Sequence[Stop],
        positions: Sequence[Position],
    ) -> None:
        self.roads, self.kind, self.stops, self.positions = roads, kind, stops, positions
        self.fleet, self.money, self.walk = kind.fleet, offers.money, Walk(roads, kind, offers)
        self.places = [roads.places[stop.id] for stop in stops]
        self.is_replanned = offers.plan.now is not None
        is_home = len(stops) == 1 and all(each.place == kind.start for each in positions)
        stays = self.is_replanned and is_home and self.fleet.idle_vehicles == "free"
        self.has_end = not stays and not any(each.out_of_service for each in positions)
        self.totals = self.walk.totals
        self.totals["vehicles"] = 0.0 if stays else self.fleet.vehicle_cost

    def faults(self) -> Iterator[str]:
        """Each continues the words "Route 1"."""
        if fault := self._depot_fault() or self._order_fault():
            yield fault
            return
        for done, stop in enumerate(self.stops, 1):
            faults = self.walk.stop_faults(stop, self.has_end and done == len(self.stops))
            yield from (f', at "{stop.id}": {fault}' for fault in faults)
            for position in (each for each in self.positions if each.stops_done == done):
                faults = self.walk.position_faults(position, self.roads.place_of(position))
                yield from (f', at its position after "{stop.id}": {fault}' for fault in faults)
        yield from self._shift_faults()
        fleet, customers = self.fleet, [p for p in self.places if isinstance(p, Customer)]
        if differs(first := self.stops[0].kwh, fleet.initial_kwh):
            yield f" starts with {first:.9g} kWh, not with {fleet.initial_kwh:.9g}"
        load = sum(customer.demand for customer in customers)
        if fleet.capacity is not None and exceeds(load, fleet.capacity, min(1, fleet.capacity)):
            yield f" carries {load:.9g}, more than the capacity of {fleet.capacity:.9g}"
        stays = fleet.idle_vehicles == "free" and not customers and not self.is_replanned
        if stays and exceeds(earned := -sum(self.totals.values()), 0, self.money):
            yield f" earns {earned:.9g} by charging, but a free vehicle without customers stays"

    def _depot_fault(self) -> str | None:
        start, end, names = self.kind.start, self.kind.end, [stop.id for stop in self.stops]
        between = slice(1, -1 if self.has_end else None)
        if names[:1] != [start] or {start, end} & {*names[between]}:
            return self._wrong_ends()
        if self.has_end and (len(names) < 2 or names[-1] != end):
            return self._wrong_ends()
        for place in self.places[between]:
            if not isinstance(place, Customer | Station):
                return f' passes the depot "{place.id}", where a route can only start or end'
        return None

    def _wrong_ends(self) -> str:
        if self.has_end:
            return (
                f' must run from "{self.kind.start}" to "{self.kind.end}", with neither in between'
            )
        return f' must run from "{self.kind.start}" to where it goes out of service, with no end'

    def _order_fault(self) -> str | None:
        for position in self.positions:
            if position.stops_done > len(self.stops) - self.has_end:
                return f" has a position after {position.stops_done} stops, which is beyond its end"
            if position.out_of_service and position.stops_done < len(self.stops):
                return " goes on after its vehicle is out of service"
        return None

    def _shift_faults(self) -> Iterator[str]:
        fleet, walk, begins, back = self.fleet, self.walk, self.stops[0].time, self.stops[-1].time
        if exceeds(walk.shift_start, begins):
            opening = "the depot opens" if fleet.earliest is None else "the shift starts"
            yield f" starts at {begins:.9g}, before {opening} at {walk.shift_start:.9g}"
        breaks = sum(stop.break_start is not None for stop in self.stops)
        breaks += sum(position.break_start is not None for position in self.positions)
        if fleet.driver_break and breaks > 1:
            yield f" has {breaks} breaks, where the driver takes one"
        if walk.overtime or not self.has_end:
            return
        if exceeds(back, latest := walk.day.end.latest if fleet.latest is None else fleet.latest):
            closing = "the depot closes" if fleet.latest is None else "the shift ends"
            yield f" ends at {back:.9g}, after {closing} at {latest:.9g}"
        out = f" is out from {walk.departure:.9g} to {back:.9g}"
        if fleet.max_hours is not None and exceeds(back, walk.departure + fleet.max_hours):
            yield f"{out}, longer than max_hours, {fleet.max_hours:.9g}"
        if breaks or (pause := fleet.driver_break) is None:
            return
        if any(each.reported and each.time > pause.latest for each in self.positions):
            return
        if exceeds(pause.earliest, walk.departure) and exceeds(back, pause.latest):
            window = f"between {pause.earliest:.9g} and {pause.latest:.9g}"
            yield f"{out}, but lacks the break that has to start {window}"
