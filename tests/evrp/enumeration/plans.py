"""Every way to share the customers among the vehicles, and every tour for each share."""

import math
from collections import Counter
from functools import cache
from itertools import pairwise, permutations, product
from types import SimpleNamespace

from pyomo_bilevel_evrp import evrp

from ..days import offers_of
from .tours import Tour, best_schedule


def optimum(day, incentives=True, longest_chain=2):
    """The least cost of a planar day, or inf."""
    plan = best_plan(day, incentives, longest_chain)
    return math.inf if plan is None else plan.cost


def route_optimum(day, type_index, ids, incentives=True):
    """The least cost of one tour, or inf. The vehicle's cost and the revenue are part of it.

    ``ids`` run from the type's start to its end. A day without types has the one type 0.
    """
    return best_schedule([_Day(day, incentives).tour(type_index, ids)])[0]


def order_optimum(day, type_index, ids, longest_chain=2):
    """The least cost of serving these customers in this order, by way of any stations, or inf."""
    whole = _Day(day, True, longest_chain)
    van = whole.vans[type_index]
    ways = whole._ways_on(van, (van.start,), (*ids, van.end), van.earliest)
    return best_schedule([whole.tour(type_index, way) for way in ways])[0]


@cache
def best_plan(day, incentives=True, longest_chain=2, barred=(), on_duty=(), may_break=0):
    """A plan that costs the `optimum`, or None.

    ``barred`` has pairs of a type's index and a customer's id, and ``on_duty`` has indices of
    types. ``may_break`` required customers may be left out.
    """
    whole = _Day(day, incentives, longest_chain)
    for k in on_duty:
        whole.vans[k].on_duty = True
    types = [k for k, van in enumerate(whole.vans) for _ in range(van.vehicles)]
    vehicles, names = range(len(types)), [customer.id for customer in day.customers]

    @cache
    def tours(k, group):
        return [] if any((k, name) in barred for name in group) else list(whole.tours(k, group))

    @cache
    def best(k, group):
        return best_schedule(tours(k, group))

    def duties(owners):
        groups = [tuple(n for n, o in zip(names, owners, strict=True) if o == v) for v in vehicles]
        drives = [v for v in vehicles if groups[v] or whole.vans[types[v]].idle_vehicles == "paid"]
        return {v + 1: (types[v], groups[v]) for v in drives}

    def least(share):
        return sum(min((t.least for t in tours(*d)), default=math.inf) for d in share.values())

    def keeps_enough(owners):
        pairs = zip(day.customers, owners, strict=True)
        return sum(customer.required and owner is None for customer, owner in pairs) <= may_break

    choices = filter(keeps_enough, product([*vehicles, None], repeat=len(names)))
    cost, chosen = math.inf, None
    for share in sorted(map(duties, choices), key=least):
        if least(share) >= cost:
            break
        if (total := sum(best(*duty)[0] for duty in share.values())) < cost:
            cost, chosen = total, share
    if chosen is None:
        return None
    routes, costs = [], Counter(dict.fromkeys(evrp.Costs.__dataclass_fields__, 0))
    for number, duty in chosen.items():
        _, tour, x = best(*duty)
        stops, parts = tour.stops_and_costs(x)
        routes.append(evrp.Route(stops=stops, vehicle=number, vehicle_type=tour.van.id))
        costs.update(parts)
    served = {name for _, group in chosen.values() for name in group}
    return evrp.Plan(
        instance=day.name,
        status="feasible",
        cost=cost,
        costs=evrp.Costs(**costs),
        routes=routes,
        unserved=[name for name in names if name not in served],
    )


class _Day:
    def __init__(self, day, incentives, longest_chain=0):
        self.day = day
        self.places = {place.id: place for place in day.places}
        self.rows = {name: row for row, name in enumerate(self.places)}
        self.menus = {c.id: offers_of(c, incentives, 0) for c in day.customers}
        self.vans = [self._van(vars(each)) for each in day.vehicle_types] or [self._van({})]
        self.chains = [
            chain
            for length in range(longest_chain + 1)
            for chain in product([station.id for station in day.stations], repeat=length)
            if all(a != b for a, b in pairwise(chain))
        ]

    def _van(self, own):
        day = self.day
        keys = dict.fromkeys(("id", "max_charge_kw", "driver_break", "on_duty"))
        keys |= {"start": day.start.id, "end": day.end.id, "capacity": math.inf}
        keys |= {"earliest": day.start.earliest, "latest": day.end.latest, "max_hours": math.inf}
        for layer in (vars(day.fleet), own):
            keys |= {key: value for key, value in layer.items() if value is not None}
        return SimpleNamespace(**keys)

    def _drive(self, van, here, there):
        day, i, j = self.day, self.rows[here], self.rows[there]
        a, b = self.places[here], self.places[there]
        km = day.distance_km[i][j] if day.distance_km else math.hypot(a.x - b.x, a.y - b.y)
        if km is None or (day.travel_hours and day.travel_hours[i][j] is None):
            return math.inf, math.inf
        return km, day.travel_hours[i][j] if day.travel_hours else km / van.speed_kmh

    def tour(self, k, ids):
        van = self.vans[k]
        km, hours = zip(*(self._drive(van, *arc) for arc in pairwise(ids)), strict=True)
        menus = {at: self.menus[name] for at, name in enumerate(ids) if name in self.menus}
        places = [self.places[name] for name in ids]
        return Tour(van, places, km, hours, menus, self.day.value_of_time)

    def tours(self, k, group):
        van = self.vans[k]
        for order in permutations(group):
            for ids in self._ways_on(van, (van.start,), (*order, van.end), van.earliest):
                yield self.tour(k, ids)

    def _ways_on(self, van, ids, ahead, time):
        """Every way that reaches each customer in time, if it never charges."""
        head = self.places[ahead[0]]
        for chain in self.chains:
            way = (*ids, *chain, head.id)
            if len(ahead) == 1:
                yield way
                continue
            drives = (self._drive(van, *arc)[1] for arc in pairwise(way[len(ids) - 1 :]))
            if (
                start := max(time + sum(drives), head.earliest)
            ) <= head.due + head.max_delay + 1e-9:
                yield from self._ways_on(van, way, ahead[1:], start + head.service_hours)
