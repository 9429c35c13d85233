"""A step that fails does not take the plan with it."""

import pytest

from pyomo_bilevel_evrp import BilevelError, evrp
from pyomo_bilevel_evrp.evrp.heuristic.driver import Heuristic
from pyomo_bilevel_evrp.evrp.lower_bound import last_resort, relaxations
from pyomo_bilevel_evrp.evrp.lower_bound.column_generation import pricing
from pyomo_bilevel_evrp.evrp.problem.method import Control
from pyomo_bilevel_evrp.evrp.solving import baseline, dispatch
from pyomo_bilevel_evrp.evrp.solving import solve as solving
from tests.evrp.days import case

OPTIMUM = pytest.approx(313.91748, abs=1e-5)


def raises(error):
    def step(*_, **__):
        raise error

    return step


@pytest.mark.parametrize(
    "error", [evrp.InputError("no"), evrp.SolverError("no"), BilevelError("no"), MemoryError()]
)
def test_auto_searches_where_compact_fails(monkeypatch, caplog, error):
    monkeypatch.setattr(dispatch, "solve_milp", raises(error))
    plan = evrp.solve(case("plain"), threads=1)
    assert (plan.method, plan.status, plan.cost) == ("search", "optimal", OPTIMUM)
    assert "The search takes over" in caplog.text


def test_auto_searches_a_day_that_compact_refuses():
    van = {"battery_kwh": 60, "initial_kwh": 60, "kwh_per_km": 0.2, "speed_kmh": 50}
    day = evrp.Instance(
        name="long",
        value_of_time=1,
        fleet=evrp.Fleet(vehicles=1, vehicle_cost=0, **van),
        start=evrp.Start(id="depot", x=0, y=0, earliest=0),
        end=evrp.End(id="end", x=0, y=0, latest=1e9),
        customers=[
            evrp.Customer(id=str(hour), x=50, y=0, revenue=10, earliest=hour) for hour in (2, 1e8)
        ],
    )
    with pytest.raises(evrp.InputError):
        evrp.solve(day, "compact")
    plan = evrp.solve(day, time_limit=20, threads=1)
    assert (plan.method, plan.cost) == ("search", 2 - 20)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("step", ["usable_arcs", "Pricing"])
def test_the_plan_outlives_a_bound_that_runs_out_of_memory(monkeypatch, caplog, step, threads):
    monkeypatch.setattr(relaxations, step, raises(MemoryError()))
    plan = evrp.solve(case("plain"), "search", threads=threads)
    assert plan.cost == OPTIMUM
    assert plan.bound <= plan.cost
    assert "The lower bound ran out of memory" in caplog.text


def test_the_best_plan_outlives_a_search_that_runs_out_of_memory(monkeypatch, caplog):
    monkeypatch.setattr(Heuristic, "run_restart", raises(MemoryError()))
    day = case("plain")
    assert len(evrp.solve(day, "search", threads=1).unserved) < len(day.customers)
    assert "The search ran out of memory" in caplog.text


def test_the_plan_outlives_its_baseline(monkeypatch):
    def solve_under(control, day, method, incentives, *terms):
        if not incentives:
            raise MemoryError
        return solving.solve_under(control, day, method, incentives, *terms)

    monkeypatch.setattr(baseline, "solve_under", solve_under)
    plan, without = baseline.solve_with_baseline(Control(), case("plain"), "compact", 0, True, int)
    assert (plan.cost, without) == (OPTIMUM, None)


def test_labels_survive_the_growth_of_their_store(monkeypatch):
    monkeypatch.setattr(pricing, "_FIRST_SHARE", 1e-7)
    monkeypatch.setattr(last_resort, "solve_milp", raises(AssertionError("the labels fell short")))
    plan = evrp.solve(case("plain"), "search", threads=1)
    assert (plan.status, plan.cost) == ("optimal", OPTIMUM)
