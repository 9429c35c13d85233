"""Customers of several kinds, by every method, against a bilevel model that is written here."""

import math
import random
from dataclasses import replace

import pyomo.environ as pyo
import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.bilevel import Follower
from pyomo_bilevel_evrp.evrp.lower_bound import bound_for, day_bound
from pyomo_bilevel_evrp.evrp.problem.day import Day
from pyomo_bilevel_evrp.evrp.problem.method import Control
from pyomo_bilevel_evrp.evrp.solving.baseline import solve_with_baseline
from tests.evrp import days
from tests.evrp.fleet_days import case, random_day, with_responses
from tests.evrp.problem.tours import seeds

#: The confidence and the cost, and the rate, the picks and the acceptance. Service is 0.5 h late.
UNCERTAIN = {
    "uncertain-half": (0.5, -24.5, (2, (0.5, 0, 0), 0.5)),
    "uncertain-four-fifths": (0.8, -21.1, (6, (1, 0.5, 0), 0.8)),
    "uncertain-sure": (1, 0, None),
}


def offered(plan):
    stops = (stop for route in plan.routes for stop in route.stops if stop.picks)
    return next(((stop.rate, stop.picks, stop.acceptance) for stop in stops), None)


def uncertain_day(seed):
    """With a confidence. The windows come early, so that most plans buy a delay."""
    rng, stations = random.Random(seed), int(seed % 3 == 2)
    day = random_day(seed, 3, stations, ("types", "depots", "reserve", "night"))
    hours = [round(rng.uniform(8, 9.5), 2) for _ in day.customers]
    early = [
        replace(each, earliest=hour, latest=None, max_delay=each.max_delay or 2)
        for each, hour in zip(day.customers, hours, strict=True)
    ]
    return with_responses(replace(day, customers=early), seed), rng.choice([0.2, 0.5, 0.7, 0.9, 1])


def bilevel_optimum(day, confidence):
    """Only the routing is the package's: that of a day with the widest windows, and no offers."""
    wide = [replace(each, latest=each.due + each.max_delay) for each in day.customers]
    m = evrp.build_model(replace(day, customers=wide), incentives=False)
    kinds = {(c.id, k): (c, kind) for c in day.customers for k, kind in enumerate(c.kinds)}
    m.price = pyo.Var(m.customers, bounds=(0, 13))
    m.accepts = pyo.Var(list(kinds), domain=pyo.Binary)
    m.rows = pyo.ConstraintList()

    def declare(f, j, k):
        who, kind = kinds[j, k]
        f.hours, f.pain = pyo.Var(bounds=(0, who.max_delay)), pyo.Var()
        f.lines = pyo.ConstraintList(
            rule=(f.pain >= a * f.hours + b for a, b in kind.inconvenience)
        )
        f.loss = pyo.Objective(expr=f.pain - m.price[j] * f.hours)

    m.who = Follower(list(kinds), rule=declare)
    for (j, k), (who, _) in kinds.items():
        m.rows.add(m.service_start[j] <= who.due + m.who[j, k].hours + 3 * (1 - m.accepts[j, k]))
    for who in day.customers:
        chance = sum(kind.probability * m.accepts[who.id, k] for k, kind in enumerate(who.kinds))
        m.rows.add(chance >= confidence * m.served[who.id])
    m.cost.expr += sum(
        kind.probability * m.price[j] * m.who[j, k].hours for (j, k), (_, kind) in kinds.items()
    )
    results = pyo.SolverFactory("bilevel").solve(m, rel_gap=0)
    if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return math.inf
    pyo.assert_optimal_termination(results)
    return pyo.value(m.cost)


@pytest.mark.parametrize("method", ["compact", "paper", "search"])
@pytest.mark.parametrize("name", UNCERTAIN)
def test_the_known_optima_are_proven(name, method):
    confidence, cost, offer = UNCERTAIN[name]
    plan = evrp.solve(case(name), method=method, confidence=confidence)
    assert (plan.status, plan.cost, plan.confidence) == ("optimal", cost, confidence)
    assert offered(plan) == offer


@pytest.mark.parametrize("seed", seeds(2, 9))
def test_the_optimum_is_that_of_a_follower_for_each_kind(seed, monkeypatch):
    day, confidence = uncertain_day(seed)
    best = bilevel_optimum(day, confidence)
    for method in ("compact", "search"):
        plan = evrp.solve(day, method=method, confidence=confidence)
        assert plan.status == ("optimal" if best < math.inf else "infeasible")
        assert plan.cost is None or plan.cost == pytest.approx(best, abs=1e-4)
    # The relaxations, which a day this small would not need.
    monkeypatch.setattr(day_bound, "_TINY_DAY", 0)
    arrays = Day.of(day, confidence=confidence)
    lower = bound_for(arrays, Control(iterations=1))
    lower.work()
    assert lower.bound * arrays.unit <= best + 1e-4


@pytest.mark.parametrize("margin", [0, 0.25])
@pytest.mark.parametrize(
    "names",
    [
        ["bilevel.response_curve"],
        pytest.param(
            ["bilevel.kkt", "bilevel.linearize_prices", "bilevel.big_m"], marks=pytest.mark.ci
        ),
    ],
)
@pytest.mark.parametrize("formulation", ["compact", "paper"])
def test_a_built_model_is_transformed_and_read_back(formulation, names, margin):
    day = days.in_currency(case("uncertain-four-fifths"), 1000)
    model = evrp.build_model(day, formulation, tie_margin=1000 * margin, confidence=0.8).clone()
    for name in names:
        pyo.TransformationFactory(name).apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    plan = evrp.plan_from_model(model)
    # Clear of the tie, the second kind takes the whole hour too.
    assert offered(plan) == ((6250, (1, 1, 0), 0.8) if margin else (6000, (1, 0.5, 0), 0.8))
    assert plan.cost == pytest.approx(-20000 if margin else -21100) == pyo.value(model.cost)


def test_a_users_rate_is_kept_and_paid_to_kinds_whose_delay_is_not_needed():
    day = case("uncertain-sure")
    day = replace(day, customers=[replace(day.customers[0], latest=12)])
    model = evrp.build_model(day)
    model.generous = pyo.Constraint(expr=model.rate["a"] == 3)
    pyo.SolverFactory("bilevel").solve(model)
    plan = evrp.plan_from_model(model)
    assert (offered(plan), plan.cost) == ((3, (1, 0, 0), 1), -23.5)


@pytest.mark.parametrize("seed", seeds(2, 6))
def test_one_sure_kind_gives_the_plan_of_a_known_customer(seed):
    day = days.random_day(seed, customers=3)
    sure = [replace(c, inconvenience=(), responses=c.kinds) for c in day.customers]

    def terms(plan):
        served = (stop for route in plan.routes for stop in route.stops if stop.rate is not None)
        return plan.cost, {stop.id: (stop.rate, stop.delay, stop.payment) for stop in served}

    known = evrp.solve(day, method="compact")
    assert terms(evrp.solve(replace(day, customers=sure), method="compact")) == terms(known)


def test_without_incentives_no_kind_is_asked():
    day = case("uncertain-half")
    day = replace(day, customers=[replace(day.customers[0], latest=12)])
    plan, baseline = solve_with_baseline(Control(), day, "compact", 0, True, int, 0.5)
    assert (offered(plan), offered(baseline)) == ((0, (0, 0, 0), 1), None)
    assert plan.confidence == baseline.confidence == 0.5
