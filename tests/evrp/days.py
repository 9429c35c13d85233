"""Small days with every feature, and their optimum by enumeration.

The enumeration shares no code with the package: it has its own distances, offers and timing.
"""

import csv
import math
import random
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise, permutations, product
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

from pyomo_bilevel_evrp import evrp

CASES = Path(__file__).parents[1] / "cases" / "routing"
INCONVENIENCES = [
    [(0, 0.01), (1.5, -0.01)],
    [(2.5, 0)],
    [(-1, 0.5), (3, -1.5)],
    [(2, -0.75), (1, -5), (6, -6.75), (0.5, 0)],
    [(0, 0), (4, -2)],
]


def case(name):
    return evrp.read_instance(CASES / f"{name}.json")


def known_optima():
    """(name, incentives, cost) of each stored case; an infeasible one costs inf."""
    with (CASES / "optima.csv").open() as stream:
        return [
            (row["instance"], incentives, float(row[column].replace("infeasible", "inf")))
            for row in csv.DictReader(stream)
            for incentives, column in ((True, "cost"), (False, "cost_without_incentives"))
        ]


def random_day(seed, customers=None, stations=None):
    rng = random.Random(seed)
    stations = rng.choice([0, 0, 1, 2]) if stations is None else stations
    customers = (3 if stations else 5) if customers is None else customers
    spots = []

    def spot():
        fresh = {"x": round(rng.uniform(0, 100), 1), "y": round(rng.uniform(0, 100), 1)}
        spots.append(rng.choice(spots) if spots and rng.random() < 0.15 else fresh)
        return spots[-1]

    def charger(chance):
        kw, price = rng.choice([(150, 0.3), (22, 0.13), (11, 0.02), (50, 0.2)])
        return evrp.Charger(kw=kw, price=price) if rng.random() < chance else None

    def customer(number):
        earliest = round(rng.uniform(0.5, 5), 2)
        return evrp.Customer(
            id=f"c{number}",
            **spot(),
            revenue=round(rng.uniform(0, 25), 2),
            earliest=earliest,
            latest=rng.choice([None, None, earliest + 0.5, earliest + 4]),
            max_delay=rng.choice([0, 1.5, 1.5, 2.5]),
            inconvenience=rng.choice(INCONVENIENCES),
            service_hours=rng.choice([0, 0, 0.25]),
            demand=rng.randint(0, 4),
            required=rng.random() < 0.15,
            charger=charger(0.2 if stations else 0.6),
        )

    battery = rng.choice([20, 30, 45])
    start = evrp.Start(id="start", **spot(), earliest=rng.choice([0, 0.3]), charger=charger(0.5))
    size = customers + stations + 2

    def matrix(scale):
        if rng.random() > 0.2:
            return None
        entries = [0, 15, 15, 40, 40, 60, 90, 200]
        return [[scale * rng.choice(entries) * (i != j) for j in range(size)] for i in range(size)]

    return evrp.Instance(
        name=f"random-{seed}",
        value_of_time=rng.choice([0, 1, 3]),
        fleet=evrp.Fleet(
            vehicles=rng.randint(1, 3),
            battery_kwh=battery,
            initial_kwh=battery * rng.choice([0.5, 0.8, 1]),
            kwh_per_km=0.24,
            speed_kmh=60,
            vehicle_cost=rng.choice([0, 8]),
            idle_vehicles=rng.choice(["paid", "free"]),
            cost_per_km=rng.choice([0, 0.03]),
            capacity=rng.choice([None, None, 6]),
        ),
        start=start,
        end=evrp.End(id="end", **rng.choice([spots[0], spot()]), latest=rng.choice([8, 12])),
        customers=[customer(k) for k in range(customers)],
        stations=[evrp.Station(id=f"s{k}", **spot(), charger=charger(1)) for k in range(stations)],
        distance_km=matrix(1),
        travel_hours=matrix(1 / 60),
    )


def in_currency(day, factor):
    """The same day, with every amount of money times ``factor``."""

    def priced(place, **amounts):
        charger = place.charger and replace(place.charger, price=place.charger.price * factor)
        return replace(place, charger=charger, **amounts)

    def lines(old):
        return [(slope * factor, level * factor) for slope, level in old.inconvenience]

    def customer(old):
        kinds = [replace(kind, inconvenience=lines(kind)) for kind in old.responses]
        return priced(old, revenue=old.revenue * factor, inconvenience=lines(old), responses=kinds)

    fleet = day.fleet
    return replace(
        day,
        value_of_time=day.value_of_time * factor,
        fleet=replace(
            fleet, vehicle_cost=fleet.vehicle_cost * factor, cost_per_km=fleet.cost_per_km * factor
        ),
        start=priced(day.start),
        end=priced(day.end),
        customers=[customer(each) for each in day.customers],
        stations=[priced(each) for each in day.stations],
    )


def in_other_units(day, energy=1, load=1):
    """The same day, with every kWh and every load counted as so many."""

    def counted(place, **amounts):
        old = place.charger
        charger = old and evrp.Charger(kw=old.kw * energy, price=old.price / energy)
        return replace(place, charger=charger, **amounts)

    fleet = day.fleet
    return replace(
        day,
        fleet=replace(
            fleet,
            battery_kwh=fleet.battery_kwh * energy,
            initial_kwh=fleet.initial_kwh * energy,
            kwh_per_km=fleet.kwh_per_km * energy,
            capacity=fleet.capacity and fleet.capacity * load,
        ),
        start=counted(day.start),
        customers=[counted(each, demand=each.demand * load) for each in day.customers],
        stations=[counted(each) for each in day.stations],
    )


def best_delays(customer, rate):
    """The shortest and the longest delay that the customer likes best at this rate."""
    lines = customer.inconvenience or [(0, 0)]
    corners = [(d - b) / (a - c) for (a, b), (c, d) in combinations(lines, 2) if a != c]
    delays = [h for h in [0, customer.max_delay, *corners] if 0 <= h <= customer.max_delay]
    loss = {h: max(a * h + b for a, b in lines) - rate * h for h in delays}
    best = [h for h in delays if loss[h] <= min(loss.values()) + 1e-10]
    return min(best), max(best)


def offers_of(customer, incentives, margin):
    if not incentives:
        return [(0, 0, 0)]
    slopes = [slope for slope, _ in customer.inconvenience]
    if not margin:
        return [(q, *best_delays(customer, q)) for q in {0, *slopes} if q >= 0]
    rates = {slope + margin for slope in slopes}
    clear = [q for q in rates if q > 0 and all(abs(q - s) >= margin - 1e-12 for s in slopes)]
    return [(q, *[best_delays(customer, q)[0]] * 2) for q in {0, *clear}]


@cache
def optimum(day, incentives=True, tie_margin=0.0, longest_chain=2):
    """The least cost of a planar day, or inf, with at most ``longest_chain`` stations in a row."""
    oracle = _Oracle(day, incentives, tie_margin, longest_chain)
    customers = range(1, len(day.customers) + 1)
    cost = {
        frozenset(group): oracle.best_route(group)
        for size in range(len(customers) + 1)
        for group in combinations(customers, size)
    }
    if day.fleet.idle_vehicles == "free":
        cost[frozenset()] = 0
    vehicles = range(day.fleet.vehicles)
    choices = [vehicles if customer.required else [*vehicles, None] for customer in day.customers]
    return min(
        sum(cost[frozenset(j for j in customers if owners[j - 1] == k)] for k in vehicles)
        for owners in product(*choices)
    )


class _Oracle:
    def __init__(self, day, incentives, margin, longest_chain):
        self.day, self.places = day, day.places
        self.km = day.distance_km or [
            [math.hypot(a.x - b.x, a.y - b.y) for b in self.places] for a in self.places
        ]
        self.hours = day.travel_hours or np.array(self.km) / day.fleet.speed_kmh
        self.menus = {j: offers_of(c, incentives, margin) for j, c in enumerate(day.customers, 1)}
        stations = range(len(day.customers) + 1, len(self.places) - 1)
        self.chains = [
            chain
            for length in range(longest_chain + 1)
            for chain in product(stations, repeat=length)
            if all(a != b for a, b in pairwise(chain))
        ]

    def best_route(self, group):
        day, fleet = self.day, self.day.fleet
        if (
            fleet.capacity is not None
            and sum(self.places[j].demand for j in group) > fleet.capacity
        ):
            return math.inf
        tours = [
            tour
            for order in permutations(group)
            for tour in self._tours((0,), [*order, len(self.places) - 1], day.start.earliest)
        ]
        best = math.inf
        for least, tour in sorted((self._least(tour), tour) for tour in tours):
            if least >= best:
                break
            menus = list(self._offers_in_time(tour))
            free_of_charge = [(0, 0, menu[-1][2]) for menu in menus if menu]
            if not all(menus) or self._charging_and_delays(tour, free_of_charge) == math.inf:
                continue
            for offers in product(*menus):
                if least + sum(rate * delay for rate, delay, _ in offers) < best:
                    best = min(best, self._driving(tour) + self._charging_and_delays(tour, offers))
        return best + fleet.vehicle_cost - sum(self.places[j].revenue for j in group)

    def _tours(self, tour, ahead, time):
        """Every way on that is in time without charging, and has no hop beyond a full battery."""
        if not ahead:
            yield tour
            return
        fleet, head = self.day.fleet, self.places[ahead[0]]
        deadline = head.latest if head is self.day.end else head.due + head.max_delay
        for chain in self.chains:
            hops = list(pairwise((tour[-1], *chain, ahead[0])))
            start = max(time + sum(self.hours[i][j] for i, j in hops), getattr(head, "earliest", 0))
            longest = max(self.km[i][j] for i, j in hops) * fleet.kwh_per_km
            if start <= deadline + 1e-9 and longest <= fleet.battery_kwh + 1e-9:
                leaves = start + getattr(head, "service_hours", 0)
                yield from self._tours((*tour, *chain, ahead[0]), ahead[1:], leaves)

    def _offers_in_time(self, tour):
        """For each customer, the offers that cover the delay of a vehicle that never charges."""
        time = self.day.start.earliest
        for i, j in pairwise(tour):
            time += getattr(self.places[i], "service_hours", 0) + self.hours[i][j]
            if j in self.menus:
                time = max(time, self.places[j].earliest)
                late = time - self.places[j].due - 1e-9
                yield sorted((q, max(a, late), b) for q, a, b in self.menus[j] if b >= late)

    def _driving(self, tour):
        per_km, per_hour = self.day.fleet.cost_per_km, self.day.value_of_time
        return sum(per_km * self.km[i][j] + per_hour * self.hours[i][j] for i, j in pairwise(tour))

    def _price(self, charger):
        return charger.price + self.day.value_of_time / charger.kw

    def _least(self, tour):
        fleet = self.day.fleet
        short = sum(self.km[i][j] for i, j in pairwise(tour)) * fleet.kwh_per_km - fleet.initial_kwh
        prices = [self._price(self.places[i].charger) for i in tour[:-1] if self.places[i].charger]
        return self._driving(tour) + (short * min(prices, default=math.inf) if short > 1e-9 else 0)

    def _charging_and_delays(self, tour, offers):
        """An LP in the time, the charging and the delay at each stop."""
        day, n, offers = self.day, len(tour), iter(offers)
        time, charge, delay = np.eye(3 * n).reshape(3, n, -1)
        cost, rows, level = np.zeros(3 * n), [], day.fleet.initial_kwh
        bounds = [(day.start.earliest, day.end.latest)] * n + [(0, 0)] * (2 * n)
        for k, (i, j) in enumerate(pairwise(tour)):
            place, pace = self.places[i], 0
            if place.charger:
                pace, bounds[n + k] = 1 / place.charger.kw, (0, None)
                cost += self._price(place.charger) * charge[k]
            if i in self.menus:
                rate, *bounds[2 * n + k] = next(offers)
                cost += rate * delay[k]
                rows += [(-time[k], -place.earliest), (time[k] - delay[k], place.due)]
            takes = getattr(place, "service_hours", 0) + self.hours[i][j]
            rows.append((time[k] + pace * charge[k] - time[k + 1], -takes))
            rows.append((charge[: k + 1].sum(axis=0), day.fleet.battery_kwh - level))
            level -= self.km[i][j] * day.fleet.kwh_per_km
            rows.append((-charge[: k + 1].sum(axis=0), level))
        solved = linprog(cost, *map(np.array, zip(*rows, strict=True)), bounds=bounds)
        return solved.fun if solved.success else math.inf
