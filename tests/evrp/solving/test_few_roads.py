"""Days whose matrices lack roads: tiny ones against the enumeration, and large ones."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.geometry import as_matrix, straight_km
from pyomo_bilevel_evrp.evrp.heuristic.arrays import to_arrays
from pyomo_bilevel_evrp.evrp.heuristic.heat import typical_cost
from pyomo_bilevel_evrp.evrp.heuristic.worker import Worker
from pyomo_bilevel_evrp.evrp.problem.day import Day
from tests.evrp.fleet_days import FEATURES, best_plan, optimum, random_day, with_closed_roads

from .test_fleets import seeds

SEARCH = {"method": "search", "iterations": 6000, "threads": 1}


@pytest.mark.parametrize("seed", seeds(8, 40))
def test_every_method_finds_the_optimum(seed):
    is_printed = seed % 2 == 0
    day = random_day(seed, 3, seed % 4 == 1, () if is_printed else FEATURES)
    if seed % 3 == 0:
        day = replace(day, end=replace(day.end, latest=1e9))
    # It may well take a road that is then closed.
    start = best_plan(day) if seed % 4 > 1 else None
    day = with_closed_roads(day, seed)
    best = optimum(day)
    for settings in [SEARCH, {"method": "compact"}, *[{"method": "paper"}] * is_printed]:
        plan = evrp.solve(day, start=start, **settings)
        if best == math.inf:
            assert plan.status == "infeasible"
        else:
            assert (plan.status, plan.cost) == ("optimal", pytest.approx(best, rel=1e-6, abs=1e-6))


def town(is_closed, required=False, latest=10, stations=0):
    """Forty customers, of whom each earns more than the longest drive costs."""
    points = np.random.default_rng(0).uniform(-10, 10, (40 + stations, 2)).tolist()
    terms = {"revenue": 30, "earliest": 0, "latest": latest, "required": required}
    charger = evrp.Charger(kw=50, price=0)
    day = evrp.Instance(
        name="town",
        value_of_time=0,
        fleet=evrp.Fleet(
            vehicles=3,
            battery_kwh=90,
            initial_kwh=90,
            kwh_per_km=0.1,
            speed_kmh=40,
            vehicle_cost=5,
            cost_per_km=1,
            idle_vehicles="free",
        ),
        start=evrp.Start(id="start", x=0, y=0, earliest=0),
        end=evrp.End(id="end", x=0, y=0, latest=latest),
        customers=[
            evrp.Customer(id=f"c{k}", x=x, y=y, **terms) for k, (x, y) in enumerate(points[:40])
        ],
        stations=[evrp.Station(id=f"s{x}", x=x, y=y, charger=charger) for x, y in points[40:]],
    )
    km = straight_km(day.places)
    km[is_closed(*np.indices(km.shape))] = np.nan
    return replace(day, distance_km=as_matrix(km))


@pytest.mark.ci
@pytest.mark.parametrize("required", [False, True])
def test_routes_form_where_nobody_can_be_served_alone(required):
    day = town(lambda i, j: ((i == 0) & (j > 5)) | ((j == 41) & (i < 35)), required)
    plan = evrp.solve(day, **SEARCH)
    assert plan.routes
    assert not plan.unserved


def test_the_way_round_by_a_station_does_not_heat_the_search():
    day = town(lambda i, j: (i == 0) & (j == 1), latest=1e6, stations=1)
    worker = Worker(to_arrays(Day.of(day)), "")
    assert typical_cost(worker, [(0, *range(1, 41), 42)]) < 20 * math.sqrt(2)
