"""Tiny days with every key of version 2, and their optimum from the `enumeration`."""

import csv
import math
import random
from dataclasses import replace
from pathlib import Path

from pyomo_bilevel_evrp import evrp

from .days import INCONVENIENCES
from .enumeration.plans import best_plan, optimum, route_optimum  # noqa: F401

CASES = Path(__file__).parents[1] / "cases" / "fleets"
#: What `random_day` mixes.
FEATURES = (
    *("types", "depots", "shift", "max_hours", "driver_break", "reserve"),
    *("max_charge_kw", "taper", "tariff", "negative", "night", "matrices"),
)


def case(name):
    return evrp.read_instance(CASES / f"{name}.json")


def known_optima():
    """(name, cost) of each stored case."""
    with (CASES / "optima.csv").open() as stream:
        return [(row["instance"], float(row["cost"])) for row in csv.DictReader(stream)]


def random_day(seed, customers=None, stations=None, features=FEATURES):
    """Each of ``features`` comes by chance. Leaving one out changes nothing else of the day."""
    rng = random.Random(seed)
    stations = rng.choice([0, 0, 1, 1, 1, 2]) if stations is None else stations
    customers = rng.randint(2, 4 - min(stations, 2)) if customers is None else customers
    spots = []

    def has(feature, chance):
        return rng.random() < chance and feature in features

    def maybe(feature, chance, **keys):
        return keys if has(feature, chance) else {}

    def spot():
        fresh = {"x": round(rng.uniform(0, 60), 1), "y": round(rng.uniform(0, 60), 1)}
        spots.append(rng.choice(spots) if spots and rng.random() < 0.12 else fresh)
        return spots[-1]

    def taper():
        return rng.choice([[(0.5, 6)], [(0.8, 3)], [(0.4, 9), (0.75, 4)], [(0, 8), (0.6, 5)]])

    def charger(chance, is_depot=False):
        night = maybe("night", 0.6 * is_depot, plugged_in=rng.choice([-6, 2, 5, 6.5]))
        hours = rng.sample([h / 4 for h in range(33, 58)], rng.randint(1, 2))
        hours += rng.sample([-1, 3, 5.5, 6, 6.75, 7.5], 2 * bool(is_depot))
        lowest = -0.5 if has("negative", 0.35) else 0
        steps = [(hour, round(rng.uniform(lowest, 0.8), 2)) for hour in sorted([-6, *hours])]
        flat = rng.choice([0, 0.15, 0.3, 0.5])
        keys = {"kw": rng.choice([5, 11, 11, 22, 50]), **maybe("taper", 0.25, taper=taper())}
        keys["price"] = steps if has("tariff", 0.65) else flat
        return evrp.Charger(**keys, **night) if rng.random() < chance else None

    def customer(number):
        earliest = round(rng.uniform(8.5, 13.5), 2)
        return evrp.Customer(
            id=f"c{number}",
            **spot(),
            revenue=round(rng.uniform(8, 40), 2),
            earliest=earliest,
            latest=rng.choice([None, None, earliest + 0.5, earliest + 3]),
            max_delay=rng.choice([0, 1.5, 1.5, 2.5]),
            inconvenience=rng.choice(INCONVENIENCES),
            service_hours=rng.choice([0, 0.25, 0.5]),
            demand=rng.randint(0, 4),
            required=rng.random() < 0.15,
            charger=charger(0.25 if stations else 0.55),
        )

    def battery():
        size = rng.choice([14, 20, 30])
        return {"battery_kwh": size, "initial_kwh": size * rng.choice([0.1, 0.5, 0.8, 1, 1])}

    def rules(chance):
        opens = rng.choice([10.5, 11.5, 12])
        pause = evrp.DriverBreak(
            earliest=opens, latest=opens + rng.choice([0, 0.5, 1]), hours=rng.choice([0.5, 1])
        )
        return {
            **maybe("reserve", chance, reserve_kwh=rng.choice([0, 2, 3.5])),
            **maybe("max_charge_kw", chance, max_charge_kw=rng.choice([7, 10])),
            **maybe("taper", chance, taper=rng.choice([taper(), taper(), []])),
            **maybe("shift", chance * 0.7, earliest=rng.choice([7, 9, 9.75])),
            **maybe("shift", chance * 0.7, latest=rng.choice([13.5, 15, 18])),
            **maybe("max_hours", chance, max_hours=rng.choice([3, 4.5, 6])),
            **maybe("driver_break", chance * 1.2, driver_break=pause),
        }

    def vehicle_type(name):
        own = {
            "kwh_per_km": rng.choice([0.12, 0.28]),
            "speed_kmh": rng.choice([35, 70]),
            "vehicle_cost": rng.choice([0, 3, 12]),
            "idle_vehicles": rng.choice(["paid", "free"]),
            "cost_per_km": rng.choice([0, 0.08]),
            "capacity": rng.choice([4, 8]),
        }
        own = {key: value for key, value in own.items() if rng.random() < 0.3}
        home, other = rng.choices(["yard", "yard", "yard", "start", "end"], k=2)
        ends = rng.choice([{"start": home, "end": home}, {"start": home}, {"end": other}])
        own |= maybe("depots", 0.6, **ends) | maybe("types", 0.5, **battery()) | rules(0.25)
        return evrp.VehicleType(id=name, vehicles=rng.choice([1, 1, 1, 2]), **own)

    def matrix(scale):
        entries, size = [0, 10, 10, 25, 25, 40, 60, 120], range(customers + stations + 3)
        rows = [[scale * rng.choice(entries) * (i != j) for j in size] for i in size]
        kept = len(size) - (not depots)
        return [row[:kept] for row in rows[:kept]] if has("matrices", 0.15) else None

    types = [vehicle_type(name) for name in ("small", "large")[: rng.choice([1, 2, 2, 2])]]
    types = types if has("types", 0.6) else []
    start = evrp.Start(id="start", **spot(), earliest=8, charger=charger(0.8, True))
    end = evrp.End(
        id="end", **rng.choice([spots[0], spot()]), latest=16, charger=charger(0.3, True)
    )
    yard = evrp.Depot(id="yard", **spot(), charger=charger(0.8, True))
    depots = [yard] if any("yard" in (each.start, each.end) for each in types) else []
    vehicles = rng.choice([1, 1, 2])
    return evrp.Instance(
        name=f"fleet-{seed}",
        value_of_time=rng.choice([0, 1, 3]),
        fleet=evrp.Fleet(
            vehicles=sum(each.vehicles for each in types) or vehicles,
            **battery(),
            kwh_per_km=0.2,
            speed_kmh=50,
            vehicle_cost=rng.choice([0, 8]),
            idle_vehicles=rng.choice(["paid", "free", "free"]),
            cost_per_km=rng.choice([0, 0.03]),
            capacity=rng.choice([None, None, 6]),
            **rules(0.45),
        ),
        vehicle_types=types,
        start=start,
        end=end,
        depots=depots,
        customers=[customer(k) for k in range(customers)],
        stations=[evrp.Station(id=f"s{k}", **spot(), charger=charger(1)) for k in range(stations)],
        distance_km=matrix(1),
        travel_hours=matrix(1 / 50),
    )


def random_kinds(rng):
    """One to four kinds, with kinks, with shared, zero and negative slopes, and some impossible."""
    lines = [*INCONVENIENCES, [(1.5, 0)], [(4, 0)], [(12, 0)], [(0, 0), (2.5, -1)], [(0, 3)]]
    lines += [[(0, 0), (4, -1)], [(-2, 0), (2.5, -4.5), (6, -8.7)], [(1.5, 0), (4, -2)]]
    weights = [rng.choice([1, 1, 2, 3, 5]) for _ in range(rng.choice([1, 2, 3, 3, 4]))]
    weights += [0] * (rng.random() < 0.15)
    rng.shuffle(weights)
    return [
        evrp.Response(probability=weight / sum(weights), inconvenience=rng.choice(lines))
        for weight in weights
    ]


def with_responses(day, seed):
    """The same with `random_kinds` for most customers."""
    rng = random.Random(seed)
    customers = [
        replace(each, inconvenience=(), responses=random_kinds(rng)) if rng.random() < 0.8 else each
        for each in day.customers
    ]
    return replace(day, customers=customers)


def on_a_grid(day):
    """The same on a line, with drives and windows of quarter hours, so that ties abound."""

    def moved(place):
        hours = {key: getattr(place, key, None) for key in ("earliest", "latest")}
        hours = {key: round(hour * 4) / 4 for key, hour in hours.items() if hour is not None}
        return replace(place, x=round(place.x / 12.5) * 12.5, y=0, **hours)

    lists = {key: [*map(moved, getattr(day, key))] for key in ("customers", "stations", "depots")}
    return replace(day, start=moved(day.start), end=moved(day.end), **lists)


def with_closed_roads(day, seed):
    """The same with None in one matrix or in both, on the diagonal too."""
    rng, places = random.Random(seed), day.places
    km = day.distance_km or [[math.hypot(a.x - b.x, a.y - b.y) for b in places] for a in places]
    hours = day.travel_hours or [[each / 50 for each in row] for row in km]
    share = rng.choice([0.15, 0.3, 0.45])

    def closed(matrix):
        return [[None if rng.random() < share else each for each in row] for row in matrix]

    km, hours = rng.choice(
        [(closed(km), None), (closed(km), hours), (None, closed(hours)), (km, closed(hours))]
    )
    return replace(day, distance_km=km, travel_hours=hours)


def at_an_edge(day, seed):
    """The same with a few values at the ends of their ranges."""
    rng, size = random.Random(seed), len(day.places)

    def vehicles(**keys):
        types = [replace(each, **dict.fromkeys(keys)) for each in day.vehicle_types]
        return {"fleet": replace(day.fleet, **keys), "vehicle_types": types}

    def places(change):
        lists = {k: [*map(change, getattr(day, k))] for k in ("customers", "stations", "depots")}
        return {"start": change(day.start), "end": change(day.end), **lists}

    def chargers(**keys):
        return places(lambda p: replace(p, charger=p.charger and replace(p.charger, **keys)))

    def pause(earliest, latest, hours):
        return evrp.DriverBreak(earliest=earliest, latest=latest, hours=hours)

    def parked(charger):
        return charger and replace(charger, plugged_in=rng.choice([7, -30]))

    edges = [
        lambda: vehicles(driver_break=pause(11, 11, 0)),
        lambda: vehicles(driver_break=pause(9.75, 13.5, 3)),
        lambda: vehicles(earliest=8, latest=16, driver_break=pause(8, 16, 1)),
        lambda: vehicles(earliest=7, latest=40),
        lambda: vehicles(max_hours=rng.choice([0, 1, 1000])),
        lambda: vehicles(kwh_per_km=0),
        lambda: vehicles(battery_kwh=0, initial_kwh=0, reserve_kwh=0, kwh_per_km=0),
        lambda: vehicles(battery_kwh=20, initial_kwh=0, reserve_kwh=rng.choice([10, 20])),
        lambda: vehicles(battery_kwh=1000, initial_kwh=5, reserve_kwh=5),
        lambda: vehicles(idle_vehicles="paid"),
        lambda: vehicles(taper=rng.choice([[(0, 4)], [(1, 1)], [(0.5, 7), (0.9, 7)]])),
        lambda: vehicles(taper=[(0.5, 0.01)]),
        lambda: chargers(price=[(12, rng.choice([-0.25, 0]))]),
        lambda: chargers(price=[(8, 0.5), (12, -0.5), (12.001, 0.5), (16, -9)]),
        lambda: chargers(kw=rng.choice([0.5, 1000])),
        lambda: {"start": replace(day.start, charger=parked(day.start.charger))},
        lambda: {"customers": [replace(each, required=True) for each in day.customers]},
        lambda: {"customers": [replace(each, revenue=0) for each in day.customers]},
        lambda: {"distance_km": [[10] * size] * size},
        lambda: {"travel_hours": [[0] * size] * size},
        lambda: places(lambda place: replace(place, x=0, y=0)),
    ]
    for edge in rng.sample(edges, 2):
        day = replace(day, **edge())
    return day
