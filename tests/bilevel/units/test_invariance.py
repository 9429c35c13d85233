"""The published answer, whatever the units and the loose limits, on each solver."""

import logging
import math
import random
import re
from contextlib import suppress

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements

from pyomo_bilevel_evrp import BilevelError, Follower, verify
from tests.bilevel import cases, solving
from tests.bilevel.solver.helpers import ending, model_of, solve
from tests.bilevel.solver.literature import as_case
from tests.bilevel.units.restating import in_other_units, with_loose_limits

BARDS_ROWS = "x + y >= 3; y <= 2*x; 2*x + y <= 12; 3*x - 2*y <= 4"
SOLVERS = ["highs", "scip", "gurobi"]
ROUNDS = [range(1), pytest.param(range(1, 25), marks=pytest.mark.slow)]


def takes(solver, name):
    return solver != "highs" or cases.load(name)["kind"] != "qp"


def assert_known_answer(name, m, factor, solver):
    case = cases.load(name)
    results = solve(m, solver=solver, pessimistic=case["kind"] == "pessimistic", time_limit=60)
    assert ending(results) == case["expect"]["status"], (name, results.solver.message)
    if ending(results) == "optimal":
        expected = pytest.approx(case["expect"]["objective"], rel=1e-5, abs=1e-5)
        assert m.objective() / factor == expected, name
        assert verify(m).ok, name


@pytest.mark.ci
@pytest.mark.parametrize("rounds", ROUNDS, ids=["few", "many"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_no_unit_changes_an_answer(solver, rounds):
    for seed in rounds:
        for name in (name for name in cases.names() if takes(solver, name)):
            draw = random.Random(f"{name} {solver} {seed}")
            assert_known_answer(name, *in_other_units(name, draw), solver)


@pytest.mark.ci
@pytest.mark.parametrize("rounds", ROUNDS, ids=["few", "many"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_no_loose_limit_changes_an_answer(solver, rounds):
    for seed in rounds:
        for name in (name for name in cases.names() if takes(solver, name)):
            # In the others, a limit gives an unbounded leader or follower an optimum.
            if cases.load(name)["expect"]["status"] == "optimal":
                m = with_loose_limits(cases.build(name), random.Random(f"{name} {solver} {seed}"))
                assert_known_answer(name, m, 1, solver)


def bard(limit=None):
    """Bard's example, whose optimum is -12 at (4, 4)."""
    m = model_of("x - 4*y", f"y; {BARDS_ROWS}")
    for variable in m.named.values():
        variable.bounds = (0, limit)
    return m


@pytest.mark.parametrize("limit", [1e9, 1e16, 1e18, 1e20, 1e30])
def test_a_huge_bound_is_no_bound(limit):
    m = bard(limit)
    assert (ending(solve(m)), m.objective()) == ("optimal", pytest.approx(-12))
    assert solving.solve(solving.reformulate(bard(limit), "big_m")) == pytest.approx(-12)
    m = model_of("0.5*x - y; x >= 0; x <= 1", "-y; y + y1 <= x; y1 >= 0; y1 <= 1")
    m.named["y"].bounds = (0, limit)
    assert (ending(solve(m)), m.objective()) == ("optimal", pytest.approx(-0.5))


@pytest.mark.parametrize(
    ("limit", "status"), [(1e8, "optimal"), (1e12, "optimal"), (1e20, "infeasible")]
)
def test_a_huge_bound_that_binds_is_kept_unless_it_is_infinity(limit, status):
    m = model_of("x + y; x >= 1; x <= 2", "-y; y >= x")
    m.named["y"].setub(limit)
    assert ending(solve(m)) == status
    assert m.named["y"].value == (pytest.approx(limit) if status == "optimal" else None)


def test_a_huge_bound_that_binds_for_other_decisions_still_counts():
    # Only at x = 1 does the follower run to its bound, and there the leader gains 5.
    m = model_of("-5*x; x >= 0; x <= 1", "(1 - 2*x)*y; y >= 0")
    m.named["x"].domain, m.named["y"].bounds = pyo.Binary, (0, 1e10)
    assert (ending(solve(m)), m.objective()) == ("optimal", pytest.approx(-5))


def test_a_demand_that_solvers_take_for_infinite_is_never_called_infeasible():
    m = bard()
    m.z = pyo.Var(domain=pyo.Integers, bounds=(1e25, None))
    m.uses = pyo.Constraint(expr=m.z >= m.named["x"])
    with pytest.raises(BilevelError, match=r"'z' asks for 1e\+25"):
        solve(m)


def test_watts_count_beside_gigawatts():
    # A need of 2 GW is met by x1 watts at 1 a gigawatt, or by x2 gigawatts at 10.
    m = model_of(
        "(x - 4)*y + 1e-9*x1 + 10*x2; x >= 0; x <= 5; x1 >= 0; x1 <= 1e11; x2 >= 0; x2 <= 1; "
        "1e-9*x1 + x2 >= 2",
        "(1.5 - x)*y; y >= 0; y <= 1.5",
    )
    assert (ending(solve(m)), m.objective()) == ("optimal", pytest.approx(-1.75))


@pytest.mark.parametrize("noise", [0.1 + 0.2 - 0.3, math.cos(math.pi / 2), -2e-16])
@pytest.mark.parametrize("block", ["leader", "follower"])
def test_rounding_noise_does_not_become_a_constraint(block, noise):
    m = bard()
    (m if block == "leader" else m.follower[0]).noise = pyo.Constraint(
        expr=abs(noise) * m.named["y"] <= 0
    )
    m.follower[0].rows[2] = 2 * m.named["x"] + (1 + noise) * m.named["y"] <= 12
    assert (ending(solve(m)), m.objective()) == ("optimal", pytest.approx(-12))


def add_sos(m, x, y):
    m.spare = pyo.Var(bounds=(0, None))
    m.short = pyo.Constraint(expr=m.spare >= x - 3)
    m.pick = pyo.SOSConstraint(rule=lambda m: [m.spare, m.named["y"]], sos=1)


def add_disjunction(m, x, y):
    m.either = Disjunction(expr=[[x <= 3], [y <= 1]])


def add_complementarity(m, x, y):
    m.spare = pyo.Var(bounds=(0, 9))
    m.short = pyo.Constraint(expr=m.spare >= x - 3)
    m.either = Complementarity(expr=complements(m.spare >= 0, y >= 0))


@pytest.mark.parametrize("add", [add_sos, add_disjunction, add_complementarity])
@pytest.mark.parametrize("seed", range(4))
def test_units_do_not_matter_beside_sets_and_disjunctions(add, seed):
    # Each keeps x at most 3, where the follower takes y = 2.5 and the leader gets -7; x = 1 ties.
    draw = random.Random(seed)
    a, b = 10 ** draw.uniform(-6, -3), 10 ** draw.uniform(4, 8)
    a, b = (a, b) if seed % 2 else (b, a)
    rows = "X + Y >= 3; Y <= 2*X; 2*X + Y <= 12; 3*X - 2*Y <= 4"
    levels = (
        t.replace("X", f"(x/{a})").replace("Y", f"(y/{b})") for t in ("X - 4*Y", f"Y; {rows}")
    )
    m = model_of(*levels)
    m.named["x"].bounds, m.named["y"].bounds = (0, 9 * a), (0, [9 * b, 1e25][seed < 2])
    add(m, m.named["x"] / a, m.named["y"] / b)
    assert (ending(solve(m)), m.objective()) == ("optimal", pytest.approx(-7))


@pytest.mark.parametrize("style", ["sos1", "mpec"])
def test_a_transformed_model_is_scaled_too(style):
    m = model_of(
        "1e-9*x - 4*y; x >= 0; x <= 9e9", "y; y >= 0; y <= 9; 3e-9*x - 2*y <= 4; 2e-9*x + y <= 12"
    )
    solving.transform(m, "bilevel.kkt", complementarity=style)
    assert (ending(solve(m)), m.objective()) == ("optimal", pytest.approx(-12))


@pytest.mark.parametrize("size", [1e-3, 1e6, 1e8])
def test_a_duopoly_has_its_textbook_optimum_in_a_market_of_any_size(size):
    margin = f"(0.8 - (x + y)/{size})"
    m = model_of(f"-{margin}*x; x >= 0", f"-{margin}*y; y >= 0")
    assert ending(solve(m)) == "optimal"
    found = m.named["x"].value, m.named["y"].value, -m.objective()
    assert found == pytest.approx((0.4 * size, 0.2 * size, 0.08 * size), rel=1e-6)


def test_a_price_times_a_quantity_near_a_million():
    m = pyo.ConcreteModel()
    m.b, m.x, m.f = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 3)), Follower()
    m.f.y, m.f.z = pyo.Var(bounds=(0, 1e6)), pyo.Var(bounds=(None, 3e6))
    y, z = m.f.y / 1e6, m.f.z / 1e6
    m.f.rows = pyo.ConstraintList()
    price = m.f.dual(m.f.rows.add((5 + 2 * m.b) * z - y <= 7))
    m.f.rows.add(3 * m.x + 2 * y <= 11)
    m.f.rows.add(3 * m.x + 4 * m.b + 3 * z - 2 * y >= 13)
    m.f.gain = pyo.Objective(expr=5 * z - 3 * y, sense=pyo.maximize)
    price.bounds = (-3, 6)
    m.gain = pyo.Objective(expr=2 + 2 * m.b + m.x + y + 5 * price * z, sense=pyo.maximize)
    # By enumeration in rational arithmetic.
    assert (ending(solve(m)), m.gain()) == ("optimal", pytest.approx(704 / 15))


def test_a_pessimistic_row_with_millions_and_ten_thousandths():
    texts = (
        "x - 2*B - 5*C + 3; x >= 0; x <= 3; 5*B <= 12; B + 5*C - x <= 27",
        "C; 3*A + 5*B + 5*C <= 47; A + x >= 4; A - B + C >= 5; 3*A - 2*B + 2*C + x >= 14; "
        "A >= 0; A <= 5; B >= 0; C >= 0; C <= 9",
    )
    units = str.maketrans({"A": "(y1/1e6)", "B": "(y2/1e-4)", "C": "(y3/1e6)"})
    m = model_of(*(text.translate(units) for text in texts))
    m.named["x"].domain = pyo.Integers
    # By enumeration in rational arithmetic.
    assert (ending(solve(m, pessimistic=True)), m.objective()) == ("optimal", pytest.approx(3))


@pytest.mark.parametrize(
    "name", ["bilevel.kkt", "bilevel.strong_duality", "bilevel.response_curve"]
)
@pytest.mark.parametrize(
    ("leader", "follower", "words"),
    [
        ("x - y", "(2e-6 - x)*y; y >= 0; y <= 1", r"'x' is about .e-06 in size"),
        (
            "1e-9*(x - y)",
            "(2 - x)*y; y >= 0; y <= 1",
            "'x' has a coefficient of 1e-09 in 'objective'",
        ),
        ("x - y; x1 <= 1e15; x1 >= y", "(2 - x)*y; y >= 0; y <= 1", r"'x1' has a limit of 1e\+15"),
    ],
)
def test_a_transformation_names_what_a_plain_solver_cannot_resolve(
    name, leader, follower, words, caplog
):
    m = model_of(leader, follower)
    m.named["x"].bounds = (0, 5e-6 if "e-6" in follower else 5)
    with caplog.at_level(logging.WARNING, "pyomo.bilevel"):
        solving.transform(m, name)
    assert re.search(words, caplog.text)


@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 600), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_a_plain_solver_is_right_or_has_been_warned_of(seeds, caplog):
    linear = cases.names("lp", "price", "dual")
    outcomes = set()
    for seed in seeds:
        name, draw = linear[seed % len(linear)], random.Random(seed)
        m, factor = in_other_units(name, draw) if seed % 3 else (cases.build(name), 1)
        caplog.clear()
        with suppress(BilevelError), caplog.at_level(logging.WARNING, "pyomo.bilevel"):
            solving.transform(m, "bilevel.kkt")
            outcomes.add(is_warned := "plain solver" in caplog.text)
            if not is_warned:
                expect, found = cases.load(name)["expect"], solving.solve(m)
                found = found if isinstance(found, str) else found / factor
                assert solving.agrees(found, expect.get("objective", expect["status"]), 1e-4), seed
    assert outcomes == {True, False}


@pytest.mark.parametrize("slope", [0.3, 4, 20])
def test_a_small_constant_does_not_make_an_ordinary_model_look_extreme(slope, caplog):
    follower = f"y1 - x*y; y >= 0; y <= 1.5; y1 >= 0.01; y1 >= {slope}*y - 0.01"
    m = model_of(f"(x - 4)*y; x >= 0; x <= {2 * slope}", follower)
    assert "rescaled" not in solve(m).solver.method
    solving.transform(m, "bilevel.kkt")
    assert not caplog.text


@pytest.mark.parametrize(("objective", "rows"), [(2**-33, 1), (2**-60, 1), (1, 2**-34), (1, 1e-14)])
def test_a_tiny_unit_is_not_taken_for_noise(objective, rows):
    m = cases.build(as_case("x - 4*y; x >= 0", f"y; y >= 0; {BARDS_ROWS}"), objective, rows)
    assert (ending(solve(m)), m.objective()) == ("optimal", pytest.approx(-12))


@pytest.mark.parametrize(
    ("leader", "follower", "least"),
    [
        (f"-y; x >= 0; x <= {8 * 2**30}", f"-y; y >= 1; y <= x/{2**30}", -8),
        ("-y; x >= 0; x <= 8e9", "-y; y >= 0; y <= 10; y <= x/1e9", -8),
        ("-y - 1e-14*x1; x >= 0; x <= 2; x1 >= 0; x1 <= 1e15", "-y; y <= x", -12),
    ],
)
def test_a_tiny_coefficient_of_a_large_variable_is_not_noise(leader, follower, least):
    m = model_of(leader, follower, integers=["x"])
    m.named["x"].setub(1e10)
    assert solve(m, time_limit=20).problem.lower_bound <= least + 1e-6
    assert m.objective() == pytest.approx(least)


def test_a_remote_row_holds_for_every_response_of_a_pessimist():
    m = model_of("-x; x >= 0; y <= 1e9", "0*y; y >= 0; y <= x + 2")
    assert ending(solve(m, pessimistic=True)) == "optimal"
    assert m.objective() == pytest.approx(2 - 1e9, abs=0.1)


def test_a_follower_that_barely_gains_runs_to_its_own_limit():
    m = model_of("x + y; x >= 0; x <= 1", "y1 - (1 + 1e-7)*y; y1 >= y + 1; y >= 0")
    m.named["y"].setub(1e10)
    solve(m)
    assert m.objective() == pytest.approx(1e10)


def test_a_fixed_shadow_price_is_scaled_with_its_row():
    # The dear source sets the price once demand reaches the 1e6 that the cheap one can give.
    case = as_case("x; x >= 0", "30*y + 90*y1; y + y1 >= x; y >= 0; y <= 1e6; y1 >= 0")
    m = cases.build(case)
    m.follower[0].dual(m.follower[0].rows[0]).fix(90)
    assert (ending(solve(m)), m.objective()) == ("optimal", pytest.approx(1e6))


def test_two_solvers_that_drop_the_same_term_confirm_nothing():
    # With x1 = 1e14 the row holds at Bard's optimum, but the other rows keep its unit near 1.
    rows = "; ".join(f"x1 + {i}*x2 >= {i + 1}" for i in range(1, 5))
    m = model_of(f"x - 4*y; x >= 0; x + 1e-14*x1 >= 5; x2 <= 2; {rows}", f"y; y >= 0; {BARDS_ROWS}")
    m.named["x1"].bounds = (0, 1e15)
    results = solve(m)
    assert results.problem.lower_bound <= -12 + 1e-6
