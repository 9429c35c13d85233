"""The rest of a day as a day of its own, with a type and a depot for each vehicle under way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

import numpy as np

from ..fleet import Fleet, VehicleType
from ..instance import Charger, Customer, Depot, Instance, Matrix
from ..plan import Plan, Route, Session, Stop
from ..problem.day import Day, Terms
from .van import Van

#: The id of a place, and the type of vehicles that stands there if it is a copy for them.
_Spot = tuple[str, str | None]


class Rest:
    """``carriers`` gives the vehicle of each load that has left the depot."""

    def __init__(
        self,
        instance: Instance,
        vans: Sequence[Van],
        customers: Sequence[Customer],
        carriers: Mapping[str, int],
    ) -> None:
        alike: dict[object, list[Van]] = {}
        for van in vans:
            state = van.own.id, van.free_from, van.kwh, van.may_charge
            alike.setdefault(van.number if van.has_left else state, []).append(van)
        #: The vehicles of each type, by its id.
        self.groups = {
            _unused(f"vehicle {vans[0].number}", instance): vans for vans in alike.values()
        }
        #: A break needs a stop, so an order of no value lies where a driver who owes one stands.
        self.pauses = {
            name: _pause(_unused(f"{name} pauses", instance), van)
            for name, (van, *_) in self.groups.items()
            if van.has_left and van.owes_a_break
        }
        owners = {pause.id: self.groups[name][0].number for name, pause in self.pauses.items()}
        self.carriers = {**carriers, **owners}
        self.instance = self._stated(instance, customers)

    def day(self, terms: Terms) -> Day:
        day, customers = Day.of(self.instance, *terms), self.instance.customers
        has_load = np.array([c.demand > 0 or c.id in self.carriers for c in customers], bool)
        carrier = np.array([self.carriers.get(customer.id, 0) for customer in customers], int)
        types = []
        for problem, (van, *_) in zip(day.types, self.groups.values(), strict=True):
            serves = np.ones(problem.end + 1, bool)
            serves[1 : len(customers) + 1] = ~has_load | (carrier == van.number * van.has_left)
            mask = None if serves.all() else serves
            types.append(replace(problem, serves=mask, on_duty=van.has_left))
        return Day(tuple(types))

    def earlier(self, starts: Mapping[int, Stop], routes: Mapping[int, Route]) -> Plan:
        """The earlier plan's part of it, but for the vehicles that have one of ``routes``.

        ``starts`` has the planned charging of those that have not left.
        """
        found, taken = [], {s.id for r in routes.values() for s in r.stops if s.rate is not None}
        for name, group in self.groups.items():
            for van in group:
                start = _start(van, name, starts.get(van.number))
                stops = start, *(stop for stop in van.ahead if stop.id not in taken)
                if van.pause_at is not None and name in self.pauses:
                    pause = replace(start, id=self.pauses[name].id, break_start=van.pause_at)
                    stops = start, pause, *stops[1:]
                if van.number in routes:
                    found.append(routes[van.number])
                elif van.ahead:
                    found.append(Route(stops=stops, vehicle_type=name))
        return Plan(instance=self.instance.name, status="feasible", routes=tuple(found))

    def _stated(self, whole: Instance, customers: Sequence[Customer]) -> Instance:
        demand = {customer.id: customer.demand for customer in whole.customers}
        types = [_type(name, group, demand) for name, group in self.groups.items()]
        firsts = {name: group[0] for name, group in self.groups.items()}
        depots = [
            Depot(id=name, lat=p.lat, lon=p.lon, x=p.x, y=p.y, charger=_charger(van))
            for name, van in firsts.items()
            for p in [van.place]
        ]
        # A type cannot switch off a rule of the fleet, so the fleet has none.
        fleet = Fleet(
            vehicles=sum(each.vehicles for each in types),
            battery_kwh=0,
            initial_kwh=0,
            kwh_per_km=0,
            vehicle_cost=0,
            speed_kmh=whole.fleet.speed_kmh,
        )
        last = (*whole.stations, whole.end, *whole.depots)
        spots: list[_Spot] = [(place.id, None) for place in (whole.start, *customers)]
        spots += [(firsts[name].place.id, name) for name in self.pauses]
        spots += [(place.id, None) for place in last]
        spots += [(van.place.id, name) for name, van in firsts.items()]
        return replace(
            whole,
            fleet=fleet,
            vehicle_types=tuple(types),
            customers=(*customers, *self.pauses.values()),
            depots=(*whole.depots, *depots),
            distance_km=_part(whole, whole.distance_km, spots),
            travel_hours=_part(whole, whole.travel_hours, spots),
        )


def carriers_of(instance: Instance, plan: Plan, vans: Sequence[Van]) -> dict[str, int]:
    """The vehicle of each load that has left the depot."""
    ahead = {stop.id: van.number for van in vans if van.has_left for stop in van.ahead}
    loads = {customer.id for customer in instance.customers if customer.demand}
    # A report may show that a vehicle has not left after all.
    away = {van.number for van in vans if van.has_left}
    carriers = {name: number for name, number in plan.on_board if number in away} | ahead
    return {name: number for name, number in carriers.items() if name in loads}


def _pause(name: str, van: Van) -> Customer:
    p, hour = van.place, max(van.free_from, van.own.earliest)
    return Customer(id=name, lat=p.lat, lon=p.lon, x=p.x, y=p.y, revenue=0, earliest=hour)


def _unused(name: str, instance: Instance) -> str:
    taken = {place.id for place in instance.places}
    while name in taken:
        name += "'"
    return name


def _type(name: str, group: Sequence[Van], demand: Mapping[str, float]) -> VehicleType:
    van, fleet = group[0], group[0].own.fleet
    keys = {field.name: getattr(fleet, field.name) for field in fields(Fleet)}
    earliest, pause = max(van.free_from, van.own.earliest), fleet.driver_break
    if pause and van.owes_a_break:
        opens = min(max(pause.earliest, earliest), pause.latest)
        keys["driver_break"] = replace(pause, earliest=opens)
    else:
        keys["driver_break"] = None
    if van.has_left:
        keys |= {"idle_vehicles": "paid", "max_hours": None}
    # What is paid whatever happens belongs to the past.
    if keys["idle_vehicles"] == "paid":
        keys["vehicle_cost"] = 0.0
    if fleet.capacity is not None:
        delivered = sum(demand.get(stop.id, 0.0) for stop in van.done)
        keys["capacity"] = max(fleet.capacity - delivered, 0.0)
    keys |= {
        "vehicles": len(group),
        "initial_kwh": min(max(van.kwh, 0.0), fleet.battery_kwh),
        "earliest": earliest,
        "latest": max(van.latest, earliest),
    }
    return VehicleType(id=name, start=name, end=van.own.end.id, **keys)


def _charger(van: Van) -> Charger | None:
    charger = van.place.charger if van.may_charge else None
    if charger is None or charger.plugged_in is None:
        return charger
    hour = max(charger.plugged_in, van.free_from)
    return replace(charger, plugged_in=hour if hour < van.own.earliest else None)


def _part(whole: Instance, matrix: Matrix | None, spots: Sequence[_Spot]) -> Matrix | None:
    """From where a vehicle stands, its own place is no way. No road leads there from elsewhere."""
    if matrix is None:
        return None
    row = {place.id: number for number, place in enumerate(whole.places)}
    order, copies = [row[name] for name, _ in spots], [k for k, s in enumerate(spots) if s[1]]
    part = []
    for i, (_, owner) in zip(order, spots, strict=True):
        entries = [0.0 if owner and i == j else matrix[i][j] for j in order]
        for k in copies:
            entries[k] = 0.0 if spots[k][1] == owner else None
        part.append(tuple(entries))
    return tuple(part)


def _start(van: Van, name: str, planned: Stop | None) -> Stop:
    """With what the earlier plan has yet to charge there."""
    time = max(van.free_from, van.own.earliest)
    if planned is None or van.has_left or not van.may_charge:
        return Stop(id=name, time=time, kwh=van.kwh, charge_kwh=0)
    kwh = max(planned.kwh + planned.charge_kwh - van.kwh, 0.0)
    by_day = planned.charge_kwh - sum(each.kwh for each in planned.night)
    night = (Session(start=van.free_from, kwh=kwh - by_day),) if kwh > by_day else ()
    time = max(time, planned.time if planned.charge_start is None else planned.charge_start)
    return Stop(id=name, time=time, kwh=van.kwh, charge_kwh=kwh, night=night)
