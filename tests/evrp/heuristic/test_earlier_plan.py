"""The search from a plan that drivers and customers know."""

import math
from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.backends import Deadline
from pyomo_bilevel_evrp.evrp.heuristic.driver import Heuristic
from pyomo_bilevel_evrp.evrp.heuristic.restarts import Restart
from pyomo_bilevel_evrp.evrp.problem.day import Day
from pyomo_bilevel_evrp.evrp.problem.method import Control
from tests.evrp.heuristic.days import cost_of, deliveries, unaided, working_day

ARC = range(10, 171, 10)


def on_a_circle(degrees):
    return [(10 * math.cos(math.radians(a)), 10 * math.sin(math.radians(a)), 1) for a in degrees]


def km(*arcs):
    """From the centre along each arc, which is a list of degrees, and back."""
    steps = (b - a for arc in arcs for a, b in zip(sorted(arc), sorted(arc)[1:], strict=False))
    return 20 * len(arcs) + sum(20 * math.sin(math.radians(step / 2)) for step in steps)


@pytest.mark.parametrize("types", [1, 2])
@pytest.mark.parametrize(
    ("degrees", "keeps_close", "moves"), [(1, True, False), (1, False, True), (8, True, True)]
)
def test_a_customer_changes_van_only_for_a_gain_that_is_worth_it(
    types, degrees, keeps_close, moves
):
    """The southern van has a customer who is north of the line between the two.

    A leg is 2.8 km, so a move has to save over 0.56 km. It saves 0.35 km, or 2.8.
    """
    north, south = list(ARC), [-a for a in ARC]
    vans = [{"vehicles": 2 // types, "capacity": 18}] * types
    day = deliveries(on_a_circle([*north, degrees, *south]), vans)
    ends = (0, 36) if types == 1 else (37, 38)
    start = [(0, *range(1, 18), 36), (ends[0], *range(18, 36), ends[1])]
    heuristic = unaided(day, start=start, keeps_close=keeps_close)
    arcs = ([degrees, *north], south) if moves else (north, [degrees, *south])
    assert cost_of(heuristic) == pytest.approx(km(*arcs))
    assert heuristic.lowest_cost() <= heuristic.incumbent.cost


@pytest.mark.parametrize(("revenue", "served"), [(105, 1), (120, 37)])
def test_a_customer_is_dropped_only_for_one_who_is_worth_over_a_tenth_more(revenue, served):
    """The van is full, and a new order comes from next door to its first customer."""
    day = deliveries(on_a_circle([*range(0, 180, 5), 0]), [{"vehicles": 1, "capacity": 36}])
    *others, new = (replace(c, required=c.id not in ("c0", "c36")) for c in day.customers)
    customers = [replace(others[0], revenue=100), *others[1:], replace(new, revenue=revenue)]
    start = [(0, *range(1, 37), 38)]
    heuristic = unaided(replace(day, customers=customers), start=start, keeps_close=True)
    assert heuristic.incumbent.tours == [(0, served, *range(2, 37), 38)]


def test_a_small_day_takes_any_gain():
    day = deliveries(on_a_circle([10, 0.1, -10]), [{"vehicles": 2, "capacity": 2}])
    heuristic = unaided(day, start=[(0, 1, 4), (0, 2, 3, 4)], keeps_close=True)
    assert cost_of(heuristic) == pytest.approx(km([0.1, 10], [-10]))


@pytest.mark.parametrize("keeps_close", [False, True])
def test_the_rest_is_improved_while_a_promise_cannot_be_kept(keeps_close):
    """There is room for all but one, and leaving out the far one saves most."""
    degrees = list(range(0, 180, 5))
    day = deliveries([*on_a_circle(degrees), (0, -50, 1)], [{"vehicles": 1, "capacity": 36}])
    start = [(0, *range(1, 37, 2), *range(2, 36, 2), 37, 38)]
    heuristic = Heuristic(Day.of(day), Control(start=start, keeps_close=keeps_close))
    heuristic.build()
    for number in range(3):
        heuristic.run_restart(Restart(number, 2000, Deadline(), may_break=True), 1)
    (route,) = heuristic.routes
    assert list(route[1:-1]) in (list(range(1, 37)), list(range(36, 0, -1)))


def test_a_way_home_that_the_labels_miss_does_not_stop_the_search():
    """The second van has to pause at the station, with a full battery, and may serve nobody."""
    day, pause = working_day(0), evrp.DriverBreak(earliest=7, latest=7.5, hours=0.5)
    home = evrp.VehicleType(id="home", vehicles=1, start="far", idle_vehicles="paid")
    day = Day.of(
        replace(
            day,
            fleet=replace(day.fleet, vehicles=2, initial_kwh=24, driver_break=None, max_hours=None),
            vehicle_types=[
                evrp.VehicleType(id="van", vehicles=1),
                replace(home, driver_break=pause),
            ],
            depots=[evrp.Depot(id="far", x=40, y=0)],
            stations=[evrp.Station(id="s", x=30, y=0, charger=evrp.Charger(kw=50, price=1))],
        )
    )
    van, home = day.types
    serves = ~home.revenue.astype(bool)
    day = Day((van, replace(home, on_duty=True, serves=serves)))
    heuristic = Heuristic(day, Control(start=[(17, 15, 18)]))
    heuristic.build()
    assert (17, 15, 18) in heuristic.incumbent.tours
    assert heuristic.incumbent.routes_of(heuristic.incumbent.tours)
