import math
import subprocess
import sys
import threading
from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.backends import Deadline
from pyomo_bilevel_evrp.evrp.problem.day import Day
from pyomo_bilevel_evrp.evrp.problem.from_plan import tours_of
from pyomo_bilevel_evrp.evrp.problem.method import Control, Outcome
from pyomo_bilevel_evrp.evrp.problem.to_plan import plan_for
from pyomo_bilevel_evrp.evrp.solving import auto as automatic
from pyomo_bilevel_evrp.evrp.solving.baseline import solve_with_baseline
from pyomo_bilevel_evrp.evrp.solving.solve import solve_under
from tests.evrp.days import best_delays, case, known_optima, optimum, random_day
from tests.evrp.replanning.test_by_hand import order, road


def proven_cost(plan):
    assert plan.status in ("optimal", "infeasible")
    return math.inf if plan.status == "infeasible" else plan.cost


def customer_stops(day, plan):
    customers = {customer.id: customer for customer in day.customers}
    return [(customers[s.id], s) for r in plan.routes for s in r.stops if s.id in customers]


@pytest.mark.parametrize("method", ["compact", pytest.param("paper", marks=pytest.mark.ci), "auto"])
@pytest.mark.parametrize(("name", "incentives", "cost"), known_optima())
def test_known_optima(method, name, incentives, cost):
    plan = evrp.solve(case(name), method, incentives=incentives, threads=1)
    assert proven_cost(plan) == pytest.approx(cost, abs=1e-5)


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
@pytest.mark.parametrize("method", ["compact", "paper"])
def test_other_solvers_reach_a_known_optimum(solver, method):
    plan = evrp.solve(case("asymmetric-no-triangle-inequality"), method, solver=solver, threads=1)
    assert (proven_cost(plan), plan.solver) == (pytest.approx(342.93333, abs=1e-5), solver)


@pytest.mark.parametrize("method", ["compact", "paper"])
@pytest.mark.parametrize("incentives", [True, False])
def test_the_authors_instance(shared_data, method, incentives):
    day = evrp.read_instance(shared_data / "authors" / "authors-11.json")
    plan = evrp.solve(day, method, incentives=incentives, threads=1)
    assert proven_cost(plan) == pytest.approx(595.36268, abs=1e-5)


@pytest.mark.parametrize(
    "seed", [*range(12), *(pytest.param(k, marks=pytest.mark.ci) for k in range(12, 36))]
)
def test_both_formulations_agree_with_enumeration(seed):
    day, margin = random_day(seed, customers=4, stations=0), [0, 0, 0.3, 1.2][seed % 4]
    for method in ("compact", "paper"):
        plan = evrp.solve(day, method, tie_margin=margin, threads=1)
        assert proven_cost(plan) == pytest.approx(optimum(day, True, margin), abs=1e-6)


@pytest.mark.parametrize("name", ["plain", "customers-like-some-delay", "idle-vehicles-free"])
def test_plans_are_tidy(name):
    day = case(name)
    plan = evrp.solve(day)
    paid = [(customer, stop) for customer, stop in customer_stops(day, plan) if stop.payment]
    assert paid or name == "customers-like-some-delay"
    for customer, stop in paid:
        assert stop.time == pytest.approx(customer.due + stop.delay, abs=1e-9)
    for _, stop in customer_stops(day, plan):
        assert stop.payment or stop.rate == 0
        for number in (stop.kwh, stop.charge_kwh, stop.delay, stop.payment):
            assert number > 1e-7 or str(number) == "0.0"


@pytest.mark.parametrize("name", ["plain", "three-slopes-unsorted-one-redundant"])
@pytest.mark.parametrize("margin", [0.01, 0.6])
def test_a_tie_margin_leaves_each_paid_customer_one_best_delay(name, margin):
    day = case(name)
    plan = evrp.solve(day, tie_margin=margin)
    stops = customer_stops(day, plan)
    assert plan.cost > evrp.solve(day).cost
    for customer, stop in stops:
        shortest, longest = best_delays(customer, stop.rate)
        assert stop.delay == pytest.approx(shortest)
        if stop.rate:
            assert shortest == longest
            assert min(abs(stop.rate - s) for s, _ in customer.inconvenience) >= margin - 1e-12


@pytest.mark.parametrize("method", ["compact", "paper"])
def test_a_solve_stopped_at_once_still_gives_a_checked_plan_and_a_bound(method):
    day, stop = evrp.generate(60), threading.Event()
    stop.set()
    plan = solve_under(Control(deadline=Deadline(stop=stop)), day, method, True, 0)
    assert (plan.status, plan.cost) == ("feasible", 3 * 199)
    assert plan.bound == pytest.approx(3 * 199 - sum(c.revenue for c in day.customers))


def test_a_stopped_solve_with_required_customers_is_unknown_not_infeasible():
    plan = evrp.solve(case("windows-service-required"), "compact", time_limit=1e-9)
    assert (plan.status, plan.cost, plan.routes) == ("unknown", None, ())
    assert plan.bound <= 551.11348


@pytest.mark.parametrize(("shift", "bound"), [(-1, 312.91748), (1, None)])
def test_only_a_bound_that_meets_the_cost_makes_a_plan_optimal(shift, bound):
    day = case("plain")
    best = evrp.solve(day)
    plan = plan_for(Day.of(day), Outcome(tours_of(day, best), best.cost + shift), ())
    assert plan.status == "feasible"
    assert plan.bound == (bound and pytest.approx(bound, abs=1e-5))


def test_an_earlier_plan_is_kept_when_there_is_no_time_to_beat_it():
    day = case("plain")
    earlier = evrp.solve(day)
    gone = earlier.routes[0].stops[1].id
    today = replace(day, customers=[c for c in day.customers if c.id != gone])
    plan = evrp.solve(today, "compact", time_limit=1e-9, start=earlier)
    assert plan.unserved == earlier.unserved


def test_a_plan_is_never_worse_than_the_baseline_beside_it():
    # Too little time for the paper's model of this day, and ample for the baseline.
    day, control = evrp.generate(25), Control(deadline=Deadline().within(3))
    plan, baseline = solve_with_baseline(control, day, "paper", 0, True, lambda: None)
    assert plan.cost <= baseline.cost
    assert not any(stop.delay for _, stop in customer_stops(day, baseline))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "fast"}, "Unknown method"),
        ({"time_limit": 0}, "time limit must be above 0"),
        ({"time_limit": math.nan}, "time limit must be above 0"),
        ({"threads": -1}, "threads must be above 0"),
        ({"tie_margin": -1}, "tie margin"),
        ({"tie_margin": math.nan}, "tie margin"),
        ({"method": "paper", "iterations": 5}, "has no iterations"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(evrp.InputError, match=message):
        evrp.solve(case("plain"), **options)


def test_auto_hands_a_day_that_compact_has_not_proven_to_the_search(monkeypatch):
    day = evrp.generate(25, 2, seed=3)
    proven = evrp.solve(day, "search", threads=1)
    assert proven.status == "optimal"
    monkeypatch.setattr(automatic, "_HEAD_START_SECONDS", 0)
    plan = evrp.solve(day, threads=1)
    assert (plan.method, proven_cost(plan)) == ("search", pytest.approx(proven.cost))


def test_auto_proves_a_small_day_without_loading_the_compiler():
    code = (
        "import sys; from pyomo_bilevel_evrp import evrp;"
        "print(evrp.solve(evrp.generate(6)).method, {'numba', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "compact set()\n"


def test_vehicles_keep_their_numbers_where_the_baseline_has_the_better_routes(monkeypatch):
    late = order("b", -100, 9, max_delay=1, inconvenience=[(2, 0)], revenue=0)
    day = road(order("a", 50, 9), order("c", 75, 10), late, vehicles=2)
    poor = evrp.solve(replace(day, customers=day.customers[:1]), "compact")
    poor = replace(poor, routes=[replace(poor.routes[0], vehicle=2)], bound=None)
    plans = iter([poor, evrp.solve(day, "compact", incentives=False)])
    monkeypatch.setattr(
        "pyomo_bilevel_evrp.evrp.solving.baseline.solve_under", lambda *_: next(plans)
    )
    plan, _ = solve_with_baseline(Control(), day, "compact", 0, True, lambda: None)
    assert [(route.vehicle, len(route.stops)) for route in plan.routes] == [(2, 4)]
