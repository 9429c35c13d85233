"""The visits of one route, with the positions that lie between its stops."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate, pairwise, takewhile

from ..geometry import great_circle_km
from ..instance import Customer, Instance, Place
from ..plan import Plan, Position, Route, Stop
from ..vehicles import Vehicles
from .visit import Span, Visit, kind_of, sessions_at


class Timeline:
    """Follows routes through one day."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.places = {place.id: place for place in instance.places}
        self.rows = {name: row for row, name in enumerate(self.places)}
        # A replan follows each route several times.
        self._great_circle_km = cache(lambda lat, lon: float(great_circle_km(lat, lon)[0, 1]))

    def visits(
        self, vehicle: int, own: Vehicles, stops: Sequence[Stop], positions: Sequence[Position] = ()
    ) -> list[Visit]:
        """``stops`` may be the beginning of a route. Other vehicles' positions are passed over."""
        points = list(self._points(own, stops, [p for p in positions if p.vehicle == vehicle]))
        legs = [(0.0, 0.0)]
        for (_, here, _, before), (_, there, _, after) in pairwise(points):
            stays = here.id == there.id and (before or after)
            legs.append((0.0, 0.0) if stays else self.drive(here, there, own.fleet.speed_kmh))
        served = [p if isinstance(p, Customer) and not at else None for _, p, _, at in points]
        # Summed from the end, so that the vehicle comes home with exactly nothing.
        demands = (customer.demand if customer else 0.0 for customer in served[:0:-1])
        on_board = [*accumulate(demands, initial=0.0)][::-1]
        found, leaves, is_home = list[Visit](), stops[0].time, True
        for k, (number, place, stop, position) in enumerate(points):
            customer, (km, hours) = served[k], legs[k]
            arrives = min(leaves + hours, needed_from(stop))
            served_by = stop.time + (customer.service_hours if customer else 0.0)
            night, session = sessions_at(place, own.fleet, stop, served_by)
            pause = None
            if stop.break_start is not None and own.fleet.driver_break:
                pause = Span(stop.break_start, stop.break_start + own.fleet.driver_break.hours)
            leaves = max([served_by, *(part.ends for part in (session, pause) if part)])
            is_home = is_home and number == 0 and place is points[0][1]
            if stop.departure is not None:
                leaves = max(leaves, stop.departure)
            elif is_home and k + 1 < len(points):
                # Waiting is free anywhere, and a driver would rather not do it at the first door.
                leaves = max(leaves, needed_from(points[k + 1][2]) - legs[k + 1][1])
            role = "position" if position else "start" if k == 0 else kind_of(place)
            found.append(
                Visit(
                    vehicle=vehicle,
                    vehicle_type=own.id,
                    number=number,
                    kind="end" if k and role in ("start", "depot") else role,
                    place=place,
                    stop=stop,
                    km=km,
                    driving_hours=hours,
                    arrives=arrives,
                    served_by=served_by,
                    leaves=leaves,
                    night=night,
                    session=session,
                    driver_break=pause,
                    on_board=on_board[k],
                    position=position,
                    is_last=k == len(points) - 1,
                )
            )
        return found

    def known_visits(
        self, vehicle: int, own: Vehicles, stops: Sequence[Stop], positions: Sequence[Position]
    ) -> list[Visit]:
        """Up to the first order that is cancelled."""
        known = list(takewhile(lambda stop: stop.id in self.places, stops))
        positions = [p for p in positions if p.place is None or p.place in self.places]
        start, *rest = self.visits(vehicle, own, known, positions)
        if rest or len(stops) == 1 or start.stop.departure is not None:
            return [start, *rest]
        # That is its first, and only the battery still tells how far it was.
        used, fleet = start.leaving_kwh - stops[1].kwh, own.fleet
        hours = used / fleet.kwh_per_km / fleet.speed_kmh if fleet.kwh_per_km else math.inf
        return [replace(start, leaves=max(start.leaves, needed_from(stops[1]) - hours))]

    def place_of(self, position: Position) -> Place:
        if position.place is not None:
            return self.places[position.place]
        spot = {key: getattr(position, key) for key in ("lat", "lon", "x", "y")}
        return Place(id=", ".join(str(v) for v in spot.values() if v is not None), **spot)

    def has_road(self, here: Place, there: Place) -> bool:
        matrices = filter(None, (self.instance.distance_km, self.instance.travel_hours))
        return all(each[self.rows[here.id]][self.rows[there.id]] is not None for each in matrices)

    def drive(self, here: Place, there: Place, speed_kmh: float) -> tuple[float, float]:
        """Kilometres and hours, without the cost of the whole matrix. No road counts as 0."""
        day = self.instance
        if day.distance_km is not None:
            km = day.distance_km[self.rows[here.id]][self.rows[there.id]] or 0.0
        elif here.lat is None:
            km = math.dist((here.x or 0, here.y or 0), (there.x or 0, there.y or 0))
        else:
            km = self._great_circle_km((here.lat, there.lat), (here.lon, there.lon))
        if day.travel_hours is not None:
            return km, day.travel_hours[self.rows[here.id]][self.rows[there.id]] or 0.0
        return km, km / speed_kmh

    def _points(
        self, own: Vehicles, stops: Sequence[Stop], positions: Sequence[Position]
    ) -> Iterator[tuple[int, Place, Stop, Position | None]]:
        for number, stop in enumerate(stops):
            yield number, self.places[stop.id], stop, None
            for position in positions:
                if position.stops_done == number + 1:
                    place = self.place_of(position)
                    yield number, place, as_stop(position, place.id, own.earliest), position


def routes_by_vehicle(plan: Plan) -> dict[int, Route]:
    return {route.vehicle or place: route for place, route in enumerate(plan.routes, 1)}


def at_its_start(own: Vehicles) -> Stop:
    """The only stop of a vehicle that has no route."""
    return Stop(id=own.start.id, time=own.earliest, kwh=own.fleet.initial_kwh, charge_kwh=0)


def needed_from(stop: Stop) -> float:
    """When the vehicle has to be there."""
    return stop.time if stop.break_start is None else min(stop.time, stop.break_start)


def as_stop(position: Position, name: str, shift_start: float) -> Stop:
    by_day = [each.start for each in position.sessions if each.start >= shift_start]
    return Stop(
        id=name,
        time=position.time,
        kwh=position.kwh,
        charge_kwh=sum(each.kwh for each in position.sessions),
        charge_start=by_day[0] if by_day else None,
        break_start=position.break_start,
        departure=position.departure,
        night=tuple(each for each in position.sessions if each.start < shift_start),
    )
