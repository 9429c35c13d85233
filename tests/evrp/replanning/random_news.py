"""Small days, awkward hours at which to plan them again, and what may have happened by then."""

import math
from dataclasses import replace

from pyomo_bilevel_evrp import evrp
from tests.evrp import days, fleet_days
from tests.evrp.replanning.standing import standings, stops_of


def random_day(rng):
    seed = rng.randrange(10**6)
    if rng.random() < 0.2:
        day = days.random_day(seed, customers=3, stations=rng.choice([0, 1]))
    else:
        day = fleet_days.random_day(seed, rng.choice([2, 3, 3]), stations=rng.choice([0, 0, 1]))
        if rng.random() < 0.3:
            day = fleet_days.on_a_grid(day)
        if rng.random() < 0.1:
            day = fleet_days.at_an_edge(day, seed)
        if rng.random() < 0.1:
            day = fleet_days.with_closed_roads(day, seed)

    def livelier(customer):
        customer = replace(customer, revenue=customer.revenue + 15)
        if rng.random() < 0.6:
            return customer
        shares = rng.choice([(0.5, 0.5), (0.25, 0.75), (0.25, 0.25, 0.5)])
        lines = rng.sample(days.INCONVENIENCES, len(shares))
        kinds = [
            evrp.Response(probability=share, inconvenience=each)
            for share, each in zip(shares, lines, strict=True)
        ]
        return replace(customer, inconvenience=(), responses=kinds)

    return replace(day, customers=[*map(livelier, day.customers)])


def random_hour(rng, day, plan):
    """Half of them are the very moment at which something begins or ends."""
    points = [*(stop for route in plan.routes for stop in route.stops), *plan.positions]
    keys = ("time", "break_start", "departure", "charge_start")
    moments = [getattr(point, key, None) for point in points for key in keys]
    moments += [
        s.start for p in points for s in getattr(p, "night", None) or getattr(p, "sessions", ())
    ]
    moments += [each.departure for each in standings(day, plan, math.inf).values()]
    first = -7 if plan.now is None else plan.now
    moments = [hour for hour in moments if hour is not None and hour >= first] or [max(first, 8)]
    some = rng.choice([min(rng.choices(moments, k=2)), rng.choice(moments)])
    shift = rng.choice(
        [0, 0, 0, 0, rng.uniform(-1, 1), rng.uniform(-1, 1), 0.05, rng.uniform(-9, 9)]
    )
    return max(first, some + shift)


def changed_orders(rng, day, plan, served, now):
    customers, rows, seen_at = [], [0], {position.place for position in plan.positions}
    for row, customer in enumerate(day.customers, 1):
        if customer.id not in served and rng.random() < (0.7 if customer.id in seen_at else 0.12):
            continue
        if customer.id not in served and rng.random() < 0.12:
            earliest = max(0, customer.earliest + rng.choice([-1, -0.25, 0.5, 2]))
            customer = replace(customer, earliest=earliest, latest=None)
        customers.append(customer)
        rows.append(row)
    if len(customers) - len(served) < 3 and rng.random() < 0.6:
        earliest = max(now, day.start.earliest) + rng.choice([0, 0.5, 1, 2])
        new = evrp.Customer(
            id=f"new{rng.randrange(10**6)}",
            x=12.5 * rng.randint(0, 4),
            y=rng.choice([0, 20]),
            revenue=rng.choice([10, 40]),
            earliest=earliest,
            latest=earliest + rng.choice([0, 1, 3]),
            max_delay=1,
            inconvenience=[(2, 0)],
            demand=rng.choice([0, 0, 2]),
            required=rng.random() < 0.25,
        )
        customers.append(new)
        rows.append(rng.randrange(len(day.places)))
    rows += range(len(day.customers) + 1, len(day.places))
    matrices = {
        key: [[matrix[i][j] for j in rows] for i in rows]
        for key in ("distance_km", "travel_hours")
        if (matrix := getattr(day, key))
    }
    return replace(day, customers=customers, **matrices)


def random_answers(rng, day, plan, served):
    waiting = {c.id: c for c in day.customers if c.id not in {a.id for a in plan.answers}}
    answers = {}
    for stop in (stop for route in plan.routes for stop in route.stops):
        if stop.id in waiting and stop.delay and rng.random() < 0.6:
            other = waiting[stop.id].max_delay * rng.choice([0.3, 1])
            answers[stop.id] = (
                "yes" if stop.id in served else rng.choice(["yes", "yes", "no", other])
            )
    return answers


def random_positions(rng, day, plan, now):
    rows = []
    for vehicle, at in standings(day, plan, now).items():
        is_out = any(p.vehicle == vehicle and p.out_of_service for p in plan.positions)
        if is_out or rng.random() > (0.5 if vehicle in stops_of(plan) and not at.is_done else 0.15):
            continue
        near = {"x": at.place.x + rng.choice([-3, 0, 2]), "y": at.place.y + 1}
        choices = [
            {"late": rng.choice([10, 30, 120, 600])},
            {"late": 30},
            {"kwh": at.kwh * rng.choice([0, 0.3, 0.8])},
            {"status": "out of service"},
            {"place": rng.choice(day.places).id, "time": now + rng.choice([0, 0.5, 1])},
            {"place": rng.choice(day.stations or day.places).id, "time": now + 0.5, "kwh": 1},
            {"last_stop": rng.choice(at.stops).id, "time": now},
            near,
            {**near, "status": "out of service"},
        ]
        rows.append({"vehicle": vehicle, **rng.choice(choices)})
    return rows
