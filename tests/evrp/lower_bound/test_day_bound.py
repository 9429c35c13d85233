import math
from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.lower_bound import bound_for, day_bound, last_resort
from pyomo_bilevel_evrp.evrp.lower_bound.mixed_ascent import ascend_by_type
from pyomo_bilevel_evrp.evrp.lower_bound.time_indexed.load_pricing import LoadPricing
from pyomo_bilevel_evrp.evrp.lower_bound.time_slices import finish
from pyomo_bilevel_evrp.evrp.problem.day import Day
from pyomo_bilevel_evrp.evrp.problem.from_plan import tours_of
from pyomo_bilevel_evrp.evrp.problem.method import Control
from tests.evrp.days_under_way import customer, random_rest, small_day, under_way
from tests.evrp.fleet_days import best_plan, case, known_optima, optimum
from tests.evrp.problem.tours import seeds, varied_day


@pytest.fixture
def without_compact(monkeypatch):
    def refuse(*_):
        raise evrp.InputError("refused")

    monkeypatch.setattr(last_resort, "solve_milp", refuse)


def by_type(instance):
    day, bounds = Day.of(instance), [-math.inf]
    finish(ascend_by_type(day, bounds.append))
    return max(bounds) * day.unit


@pytest.mark.parametrize("tiny", [5, 0])
@pytest.mark.parametrize(("name", "cost"), known_optima())
def test_proves_the_known_optima_without_a_plan_or_a_clock(name, cost, tiny, monkeypatch):
    monkeypatch.setattr(day_bound, "_TINY_DAY", tiny)
    day = Day.of(case(name))
    lower = bound_for(day, Control(iterations=1))
    lower.work()
    assert lower.finished
    assert (lower.bound, lower.best[0]) == pytest.approx((cost / day.unit,) * 2, abs=1e-5)


@pytest.mark.parametrize("seed", seeds(10, 50))
@pytest.mark.usefixtures("without_compact")
def test_no_relaxation_passes_the_optimum(seed, caplog):
    instance = varied_day(seed, customers=3, stations=seed // 4 % 2)
    day, plan = Day.of(instance), best_plan(instance)
    lower = day_bound.DayBound(day, Control(iterations=1))
    if plan and seed % 3:
        lower.offer(tours_of(instance, plan), plan.cost / day.unit)
    lower.work()
    assert lower.finished
    assert -math.inf < lower.bound * day.unit <= optimum(instance) + 1e-6
    assert "refutes" not in caplog.text


@pytest.mark.parametrize("seed", seeds(6, 30))
def test_the_grid_of_loads_never_passes_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(LoadPricing, "suits", lambda problem, _: problem.demand.any())
    instance = varied_day(seed, customers=3, stations=0)
    loads = [replace(c, demand=c.demand * (1 + seed % 2 / 7)) for c in instance.customers]
    instance = replace(instance, fleet=replace(instance.fleet, capacity=5), customers=loads)
    assert by_type(instance) <= optimum(instance) + 1e-6


@pytest.mark.parametrize("seed", seeds(3, 12))
@pytest.mark.usefixtures("without_compact")
def test_no_relaxation_passes_the_optimum_of_a_day_under_way(seed):
    instance, rules = random_rest(seed, customers=3, stations=seed % 2)
    day, plan = under_way(instance, **rules), best_plan(instance, **rules)
    lower = bound_for(day, Control(iterations=1))
    lower.work()
    assert lower.bound * day.unit <= (plan.cost if plan else math.inf) + 1e-6


@pytest.mark.usefixtures("without_compact")
def test_the_bound_knows_which_van_has_the_load():
    """Each van stands at the door of the other's order, 20 km from its own."""
    day = small_day(
        [customer("west", -10, at=9, required=True), customer("east", 10, at=9, required=True)],
        vehicles=2,
    )
    depots = [evrp.Depot(id=f"at {x}", x=x, y=0) for x in (-10, 10)]
    types = [evrp.VehicleType(id=each.id, vehicles=1, start=each.id) for each in depots]
    day = under_way(replace(day, depots=depots, vehicle_types=types), [(0, "west"), (1, "east")])
    lower = bound_for(day, Control(iterations=1))
    lower.work()
    assert lower.bound * day.unit == pytest.approx(60, rel=1e-3)


def test_each_type_pays_for_its_own_capacity():
    """All parcels go 10 km. Twelve cost 6 × 30 by cart, or 2 × 100 by lorry."""
    parcel = {"x": 10, "y": 0, "revenue": 0, "earliest": 0, "latest": 1e4, "demand": 1}
    keys = {"battery_kwh": 1, "initial_kwh": 1, "kwh_per_km": 0, "speed_kmh": 1, "vehicle_cost": 0}
    day = evrp.Instance(
        name="test",
        value_of_time=0,
        fleet=evrp.Fleet(vehicles=12, idle_vehicles="free", **keys),
        vehicle_types=[
            evrp.VehicleType(id="cart", vehicles=8, capacity=2, vehicle_cost=10, cost_per_km=1),
            evrp.VehicleType(id="lorry", vehicles=4, capacity=6, vehicle_cost=40, cost_per_km=3),
        ],
        start=evrp.Start(id="start", x=0, y=0, earliest=0),
        end=evrp.End(id="end", x=0, y=0, latest=1e4),
        customers=[evrp.Customer(id=str(k), required=True, **parcel) for k in range(12)],
    )
    assert 0.95 * 180 < by_type(day) <= 180 + 1e-6


def test_a_plan_below_the_bound_withdraws_it(caplog):
    instance = case("two-depots")
    lower = bound_for(Day.of(instance), Control())
    lower.offer(tours_of(instance, best_plan(instance)), lower.bound - 1)
    assert (lower.bound, lower.finished) == (-math.inf, True)
    assert "refutes" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cost", "share"), [("X101-FSMFD", 35170.24, 0.8), ("X120-FSMF", 26778.84, 0.9)]
)
def test_comes_near_published_plans_of_mixed_fleets(shared_data, name, cost, share):
    bound = by_type(evrp.read_instance(shared_data / "hfvrp" / f"{name}.vrp")) / 100
    assert share * cost < bound <= cost
