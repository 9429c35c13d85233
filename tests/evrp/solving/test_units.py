"""The currency of a day, and its other units, change nothing."""

import math
import random
from dataclasses import replace

import pyomo.environ as pyo
import pytest

from pyomo_bilevel_evrp import evrp
from tests.evrp.days import case, in_currency, in_other_units, optimum, random_day

SOLVERS = "highs", "scip", "gurobi"


def seeds(quick, in_ci):
    later = (
        pytest.param(seed, marks=pytest.mark.ci if seed < in_ci else pytest.mark.slow)
        for seed in range(quick, 40)
    )
    return pytest.mark.parametrize("seed", [*range(quick), *later])


def proven_cost(day, method, solver="highs", **options):
    plan = evrp.solve(day, method, solver=solver, threads=1, **options)
    assert plan.status in ("optimal", "infeasible")
    return math.inf if plan.cost is None else plan.cost


def costs_by_every_method(day, solvers=SOLVERS, **options):
    methods = ["compact", "search"] + ["paper"] * (not day.stations)
    return [proven_cost(day, method, solver, **options) for method in methods for solver in solvers]


def small_day(seed):
    return random_day(seed, customers=3, stations=int(seed % 4 == 3))


@seeds(2, 12)
def test_the_currency_changes_nothing(seed, caplog):
    day, factor = small_day(seed), (1e5, 1e-5, 25_000, 1e5, 0.004, 730, 1e3)[seed % 7]
    margin = 0.3 * (seed % 3 == 2)
    for cost in costs_by_every_method(in_currency(day, factor), tie_margin=margin * factor):
        assert cost / factor == pytest.approx(optimum(day, True, margin), abs=1e-6)
    assert not caplog.records


@seeds(2, 6)
def test_the_units_of_energy_and_load_change_nothing(seed):
    day, rng = small_day(seed), random.Random(seed)
    day = replace(day, fleet=replace(day.fleet, capacity=4))
    other = in_other_units(day, energy=rng.choice([1e-3, 1e3]), load=(1e-9, 1e8)[seed % 2])
    for cost in costs_by_every_method(other, [SOLVERS[seed % 3]]):
        assert cost == pytest.approx(optimum(day), abs=1e-6)


@seeds(2, 6)
def test_one_huge_revenue_does_not_drown_the_other_amounts(seed):
    day = small_day(seed)
    day = replace(day, customers=[replace(day.customers[0], revenue=1e9), *day.customers[1:]])
    for cost in costs_by_every_method(day, [SOLVERS[seed % 3]]):
        assert cost == pytest.approx(optimum(day), abs=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("method", ["auto", "compact", "paper", "search"])
def test_one_customer_in_a_currency_of_large_numbers(method, solver):
    lines = [(-50_000, -75_000), (-50_000, -12_500), (0, -25_000), (0, -12_500)]
    shop = {"revenue": 15_000, "earliest": 3, "max_delay": 1.5, "inconvenience": lines}
    day = evrp.Instance(
        name="one",
        value_of_time=0,
        fleet=evrp.Fleet(
            vehicles=1, battery_kwh=60, initial_kwh=60, kwh_per_km=0.2, speed_kmh=50, vehicle_cost=0
        ),
        start=evrp.Start(id="depot", x=0, y=0, earliest=0),
        end=evrp.End(id="end", x=0, y=0, latest=18),
        customers=[evrp.Customer(id="shop", x=30, y=40, required=True, **shop)],
    )
    # The drive is free and in time, which leaves the revenue.
    assert proven_cost(day, method, solver) == -15_000


def day_of_eight():
    """Its optimum is -52.57."""
    rows = [
        # kW, price, revenue, earliest, latest, longest delay, hours of service, inconvenience
        (150, 0.8, 0, 4.5, 4.5, 1.5, 0.6, [(-2, -1.5), (12, -3.5), (-2, -3.5)]),
        (4, 0.8, 5, 5.5, 5.5, 0, 0, [(-0.05, -2.5), (4, -0.5)]),
        (10, 0.05, 25, 8, 20, 4, 0, [(4, -3.5)]),
        (10, 0.1, 10, 4, 4, 1.5, 0.25, [(-2, -3), (-2, -0.5), (0, -1), (0, -0.5)]),
        (50, 0.8, 0, 1, 1, 1.5, 0.25, [(12, 0.5), (-0.05, -4)]),
        (10, 0.3, 20, 1, 13, 1.5, 0.6, [(-0.05, -0.5), (-0.05, -4)]),
        (20, 0, 15, 5.5, 5.5, 0.5, 0.6, [(0, -3.5), (12, -1.5), (0, 0), (12, -0.5)]),
        (4, 0.1, 15, 7, 7, 4, 0.25, [(4, 0), (1.5, 0.5), (1.5, -3.5), (0.5, -2)]),
    ]
    keys = "revenue", "earliest", "latest", "max_delay", "service_hours", "inconvenience"
    km = """
          0  45   0   0  0 160   0 40  70 200  40
         40   0   0  85 30  40  55 30  35 240   0
         10   5   0   0 30  60  35 10  55   0  10
        200   0  60   0  0   0  15  0  20   0  70
          5  30  30  45  0   5  40  5  40 125  40
         60  10   0  40 20   5  20  5  45  40  30
         10  35  10  55 40   5   0 40 105  55  20
         20   0 115  30  0  35 165  0  60 125 165
          0  10  35 280 40  30  70 65   0  70   0
         20   5  60   0 30 165  80 45  70   0 280
         45  35  35 280 60  45  70 45   5  70   0
    """

    def place(name, kw, price):
        return {"id": name, "x": 0, "y": 0, "charger": evrp.Charger(kw=kw, price=price)}

    van = {"battery_kwh": 12, "initial_kwh": 9, "kwh_per_km": 0.2, "speed_kmh": 40}
    return evrp.Instance(
        name="eight",
        value_of_time=6,
        fleet=evrp.Fleet(vehicles=3, vehicle_cost=10, idle_vehicles="free", **van),
        start=evrp.Start(**place("start", 150, 0.05), earliest=0),
        end=evrp.End(id="end", x=0, y=0, latest=10),
        customers=[
            evrp.Customer(**place(f"c{k}", *row[:2]), **dict(zip(keys, row[2:], strict=True)))
            for k, row in enumerate(rows)
        ],
        stations=[evrp.Station(**place("s0", 4, 0.8))],
        distance_km=[list(map(float, line.split())) for line in km.strip().splitlines()],
    )


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "method", ["compact", "search", pytest.param("auto", marks=pytest.mark.ci)]
)
def test_eight_customers_in_a_currency_of_large_numbers(method, solver):
    day = in_currency(day_of_eight(), 25_000)
    assert proven_cost(day, method, solver) == pytest.approx(-1_314_250, abs=1e-3)


@pytest.mark.ci
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_papers_model_of_the_eight_customers_without_their_unused_station(solver):
    day = in_currency(day_of_eight(), 25_000)
    km = [[*row[:9], row[10]] for k, row in enumerate(day.distance_km) if k != 9]
    day = replace(day, stations=[], distance_km=km)
    assert proven_cost(day, "paper", solver) == pytest.approx(-1_314_250, abs=1e-3)


@pytest.mark.parametrize("factor", [1e-5, 1e5])
@pytest.mark.parametrize("formulation", ["compact", "paper"])
def test_a_built_model_is_in_the_days_own_currency(formulation, factor):
    day = small_day(6)
    model = evrp.build_model(in_currency(day, factor), formulation)
    pyo.TransformationFactory("bilevel.response_curve").apply_to(model)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0, "mip_abs_gap": 0})
    plan = evrp.plan_from_model(model)
    assert plan.cost == pytest.approx(optimum(day) * factor) == pyo.value(model.cost)
    paid = [stop for route in plan.routes for stop in route.stops if stop.payment]
    assert paid
    for stop in paid:
        assert stop.rate == pytest.approx(model.rate[stop.id].value)
        assert stop.payment == pytest.approx(pyo.value(model.payment[stop.id]))


def test_the_check_finds_a_wrong_cost_in_a_currency_of_small_numbers():
    day = in_currency(case("plain"), 1e-8)
    plan = evrp.solve(day, "compact")
    assert plan.cost == pytest.approx(313.91748e-8, rel=1e-7)
    with pytest.raises(evrp.PlanError, match="The cost is"):
        evrp.check(day, replace(plan, cost=1.01 * plan.cost))


def test_the_check_finds_an_overload_in_a_large_unit_of_load():
    day = case("plain")
    day = replace(day, customers=[replace(each, demand=1e-8) for each in day.customers])
    plan = evrp.solve(day, "compact")
    with pytest.raises(evrp.PlanError, match="more than the capacity"):
        evrp.check(replace(day, fleet=replace(day.fleet, capacity=1e-8)), plan)
