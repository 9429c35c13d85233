import math

import pyomo.environ as pyo
import pytest

from pyomo_bilevel_evrp import verify
from pyomo_bilevel_evrp.bilevel.solver.job import Job
from pyomo_bilevel_evrp.bilevel.solver.kkt_methods import BIG_M, SOS1
from tests.bilevel import cases
from tests.bilevel.solver import oracle
from tests.bilevel.solver.helpers import assert_values, ending, solve
from tests.bilevel.solver.literature import PROBLEMS, as_case

SCALES = [(1, 1), (1e-4, 1), (1e4, 1), (1, 1e-4), (1, 1e4)]


def assert_right(name, *scales, **options):
    case = cases.load(name)
    m, expect = cases.build(case, *scales), case["expect"]
    results = solve(m, pessimistic=case["kind"] == "pessimistic", **options)
    assert ending(results) == expect["status"]
    if expect["status"] == "optimal":
        ends = [results.problem.lower_bound, pyo.value(m.objective), results.problem.upper_bound]
        assert ends == pytest.approx([expect["objective"]] * 3, rel=1e-6, abs=1e-6)
        assert_values(m, expect.get("values", {}))
        assert verify(m).ok


@pytest.mark.parametrize("name", cases.names())
def test_every_case_is_right_in_any_units(name):
    for scales in SCALES:
        assert_right(name, *scales)


@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi"])
def test_every_solver_can_be_chosen(solver):
    for name in cases.names("lp", "price", "dual", "pessimistic", *["qp"] * (solver != "highs")):
        assert_right(name, solver=solver)


@pytest.mark.parametrize("name", PROBLEMS)
def test_published_solutions_are_found_to_seven_digits(name):
    leader, follower, solution = PROBLEMS[name]
    for scales in SCALES[::2]:
        m = cases.build(as_case(leader, follower), *scales)
        assert ending(solve(m)) == "optimal"
        assert_values(m, solution)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_leaders_units_change_nothing(scale):
    for name in ("lp_bard_1983_max_max", "price_product_line", "qp_de_silva_1978"):
        case = cases.load(name)
        case["leader"]["objective"] = f"{scale} * ({case['leader']['objective']})"
        m = cases.build(case)
        assert ending(solve(m)) == "optimal"
        assert pyo.value(m.objective) / scale == pytest.approx(case["expect"]["objective"])


@pytest.mark.parametrize("scales", [(1, 1), (1e4, 1e-4), (1e-4, 1e4)])
@pytest.mark.parametrize(("term", "expected"), [("pi*y", -12), ("pi*y + abs(pi)", -9)])
def test_a_shadow_price_in_a_product_has_no_units_of_its_own(term, expected, scales):
    # The price is -3 while y = x, up to x = 4.
    case = as_case("x; x >= 0; x <= 9", "-3*y; y <= x; y <= 4; y >= 0")
    case["followers"][0]["duals"] = {"pi": 0}
    case["leader"]["objective"] = f"{term} + 0*x"
    m = cases.build(case, *scales)
    assert ending(solve(m, time_limit=10)) == "optimal"
    assert pyo.value(m.objective) == pytest.approx(expected)
    assert_values(m, {"x": 4, "y": 4, "pi": -3})


def test_a_ray_is_found_whichever_factor_of_each_product_grows():
    # At x = 0.4 the follower is indifferent, and the price is 0.
    case = as_case("x; x >= 0; x <= 5", "(x - 0.4)*y; y + x >= -6")
    case["followers"][0]["duals"] = {"pi": 0}
    case["leader"]["objective"] = "x - 6*y - x*y + pi*y"
    assert ending(solve(cases.build(case))) == "unbounded"


@pytest.mark.parametrize(
    "seeds",
    # 98 breaks the LP solver of SCIP, and Gurobi's defaults get the three after it wrong.
    [[*range(25), 98, 230, 2164, 2552], pytest.param(range(25, 600), marks=pytest.mark.slow)],
    ids=["few", "many"],
)
@pytest.mark.ci
def test_random_problems_without_bounds_agree_with_enumeration(seeds):
    seen = set()
    for seed in seeds:
        problem = oracle.random_problem(seed, followers=2 + seed % 2, rows=3 + seed % 3)
        expected, m = oracle.optimistic(problem), oracle.to_model(problem)
        status = {math.inf: "infeasible", -math.inf: "unbounded"}.get(expected, "optimal")
        results = solve(m)
        assert (ending(results), results.problem.upper_bound) == (status, pytest.approx(expected))
        for solver in ("scip", "highs", "gurobi"):
            outcome = SOS1.solve(Job(m, solver))
            assert (outcome.status, outcome.bound) == (status, pytest.approx(expected, abs=1e-6))
        seen.add(status)
    assert len(seen) == 3


def test_proven_ms_agree_with_enumeration():
    for seed in range(10):
        problem = oracle.random_problem(seed, boxed=True)
        outcome = BIG_M.solve(Job(oracle.to_model(problem)))
        assert outcome.objective == pytest.approx(oracle.optimistic(problem))
