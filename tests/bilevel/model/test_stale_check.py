"""An edit after a transformation is either honoured or refused."""

import gc
import pickle

import pyomo.environ as pyo
import pytest

from pyomo_bilevel_evrp import BilevelError, Follower, big_ms, verify
from pyomo_bilevel_evrp.bilevel.record import peek
from tests.bilevel import cases
from tests.bilevel.model import random_edits
from tests.bilevel.solving import ROUTES, reformulate, solve, transform


def delay_model():
    m = pyo.ConcreteModel()
    m.rate = pyo.Var(bounds=(0, 5))
    m.f = f = Follower()
    f.delay = pyo.Var(bounds=(0, 2))
    f.bother = pyo.Expression(expr=1.5 * f.delay)
    f.rows = pyo.ConstraintList()
    f.rows.add(f.delay <= 3)
    f.loss = pyo.Objective(expr=f.bother - m.rate * f.delay)
    m.paid = pyo.Expression(expr=m.rate * f.delay)
    m.budget = pyo.Constraint(expr=m.paid <= 1.5)
    m.cost = pyo.Objective(expr=m.paid - 4 * f.delay)
    return m


def new_objective(m, expression):
    for objective in m.component_data_objects(pyo.Objective, active=True):
        objective.deactivate()
    m.other = pyo.Objective(expr=expression)


@pytest.mark.parametrize("name", ["bilevel.kkt", "bilevel.response_curve"])
@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda m: m.cost.set_value(m.rate), "'cost' has changed"),
        (lambda m: m.cost.set_sense(pyo.maximize), "'cost' has changed"),
        (lambda m: m.paid.set_value(m.rate), "'paid' has changed"),
        (lambda m: m.budget.set_value(m.paid <= 3), "'budget' has changed"),
        (lambda m: m.del_component(m.budget), "'budget' has been deleted"),
        (lambda m: m.f.bother.set_value(m.f.delay), "'f.bother' has changed"),
        (lambda m: m.f.loss.set_value(m.f.delay), "'f.loss' has changed"),
        (lambda m: m.f.rows[1].set_value(m.f.delay <= 0.5), r"'f.rows\[1\]' has changed"),
        (lambda m: m.f.rows.add(m.f.delay >= 0.5), r"'f.rows\[2\]' has been added"),
        (lambda m: m.f.delay.setlb(0.5), "'f.delay' have been tightened"),
        (lambda m: setattr(m.f.delay, "domain", pyo.Integers), "'f.delay' has been made integer"),
        (lambda m: m.f.deactivate(), "'f' has been deactivated"),
    ],
)
def test_an_edit_that_the_transformed_model_would_ignore_is_refused(name, edit, named):
    m = pickle.loads(pickle.dumps(transform(delay_model(), name).clone()))
    assert solve(m) == pytest.approx(-2.5)
    edit(m)
    with pytest.raises(BilevelError, match=named):
        solve(m)


@pytest.mark.parametrize("route", ROUTES)
def test_the_leader_may_add_a_row_and_swap_its_objective(route):
    m = reformulate(delay_model(), route)
    m.extra = pyo.Constraint(expr=m.f.delay >= 0.5)
    new_objective(m, m.rate + m.f.delay)
    m.del_component(m.cost)
    assert solve(m) == pytest.approx(2, abs=1e-4)


def test_a_solver_that_keeps_the_model_notices_too():
    m, solver = transform(delay_model(), "bilevel.kkt"), pyo.SolverFactory("highs")
    solver.solve(m)
    m.cost.set_value(m.rate)
    with pytest.raises(BilevelError, match="'cost' has changed"):
        solver.solve(m)


def capped_by_the_leader():
    """The follower tracks a leader variable that only a row of the leader bounds."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.NonNegativeReals)
    m.extra = pyo.Var(bounds=(0, 1))
    m.most, m.unrelated = (pyo.Param(initialize=3, mutable=True) for _ in range(2))
    m.cap = pyo.Constraint(expr=m.x <= m.most + m.extra)
    m.loose = pyo.Constraint(expr=m.extra <= m.unrelated)
    m.f = Follower()
    m.f.y = pyo.Var(domain=pyo.NonNegativeReals)
    m.f.row = pyo.Constraint(expr=m.f.y >= m.x - 1)
    m.f.cost = pyo.Objective(expr=m.f.y)
    m.gain = pyo.Objective(expr=m.f.y, sense=pyo.maximize)
    return m


@pytest.mark.parametrize("route", ["big_m", "hull", "mpec"])
@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda m: m.most.set_value(9), "'most' has changed"),
        (lambda m: m.cap.deactivate(), "'cap' has been deactivated"),
        (lambda m: m.del_component(m.cap), "'cap' has been deactivated or deleted"),
        (lambda m: m.cap.set_value(m.x <= 9), "'cap' has changed"),
        (lambda m: m.extra.setub(2), "'extra' have been widened"),
    ],
)
def test_a_leaders_row_that_an_m_rests_on_cannot_be_relaxed(route, edit, named):
    m = reformulate(capped_by_the_leader(), route)
    m.unrelated.set_value(0.5)
    assert solve(m) == pytest.approx(2.5)
    edit(m)
    with pytest.raises(BilevelError, match=named):
        solve(m)


def test_a_leaders_row_with_an_infinite_limit_does_not_hinder_the_proofs():
    m = capped_by_the_leader()
    m.none = pyo.Param(initialize=float("inf"), mutable=True)
    m.idle = pyo.Constraint(expr=m.x <= m.none + m.extra)
    transform(m, "bilevel.kkt")
    m.idle.deactivate()
    assert solve(m) == pytest.approx(3)


def test_gdpopt_may_restate_a_row_that_an_m_rests_on():
    m = transform(capped_by_the_leader(), "bilevel.kkt", complementarity="disjunction")
    pyo.SolverFactory("gdpopt.enumerate").solve(m, mip_solver="highs", nlp_solver="highs")
    assert pyo.value(m.gain) == pytest.approx(3)


def test_a_bound_inside_a_nonlinear_term_cannot_be_widened():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 2))
    m.f = Follower()
    m.f.y = pyo.Var(domain=pyo.NonNegativeReals)
    m.f.row = pyo.Constraint(expr=m.f.y >= m.x**2 - 1)
    m.f.cost = pyo.Objective(expr=m.f.y)
    m.gain = pyo.Objective(expr=m.f.y, sense=pyo.maximize)
    assert solve(transform(m, "bilevel.kkt")) == pytest.approx(3, abs=1e-4)
    m.x.setub(3)
    with pytest.raises(BilevelError, match="'x' have been widened"):
        solve(m)


@pytest.mark.parametrize("route", ["big_m", "hull", "mpec"])
@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda m: m.x.fix(100), "'x' has been fixed"),
        (lambda m: m.x.setlb(100), "'x' have been tightened"),
        (lambda m: m.add_component("far", pyo.Constraint(expr=m.x >= 100)), "'far' has been added"),
        (lambda m: m.objective.set_value(-m.x), "'objective' has changed"),
        (lambda m: new_objective(m, -m.x), "'objective' has been deactivated"),
    ],
)
def test_a_proof_from_the_leaders_objective_allows_no_edit(route, edit, named):
    m = reformulate(cases.build("lp_relaxation_unbounded"), route).clone()
    assert solve(m) == pytest.approx(cases.load("lp_relaxation_unbounded")["expect"]["objective"])
    edit(m)
    with pytest.raises(BilevelError, match=named):
        solve(m)


def test_a_block_does_not_take_its_objective_for_the_whole_story():
    m = pyo.ConcreteModel()
    m.inner = cases.build("lp_relaxation_unbounded")
    m.far = pyo.Constraint(expr=m.inner.x >= 100)
    with pytest.raises(BilevelError, match="No valid bound"):
        transform(m.inner, "bilevel.kkt")


def test_a_variable_fixed_between_two_transformations_counts_at_its_value():
    def model():
        m = cases.build("lp_relaxation_unbounded")
        m.x.fix(100)
        return m

    m = transform(cases.build("lp_relaxation_unbounded"), "bilevel.kkt", complementarity="mpec")
    m.x.fix(100)
    transform(m, "bilevel.big_m")
    assert not any("objective" in entry.origin for entry in big_ms(m))
    assert solve(m) == pytest.approx(solve(transform(model(), "bilevel.kkt")))


def covered():
    """The follower answers y = 2 x, and the leader wants y large."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, None))
    m.limit = pyo.Constraint(expr=m.x <= 10)
    m.f = f = Follower()
    f.y = pyo.Var(bounds=(0, None))
    f.cover = pyo.Constraint(expr=f.y >= m.x)
    f.reserve = pyo.Constraint(expr=f.y >= 2 * m.x)
    f.cost = pyo.Objective(expr=f.y)
    m.gain = pyo.Objective(expr=f.y, sense=pyo.maximize)
    return m


def covered_and_capped(by):
    """The component of this name keeps x <= 2, and so the Ms rest on it."""
    m = covered()
    if by == "g":
        m.g = Follower()
        m.g.z = pyo.Var(bounds=(0, 2))
        m.g.cover = pyo.Constraint(expr=m.g.z >= m.x)
        m.g.cost = pyo.Objective(expr=m.g.z)
    elif by == "policy":
        m.policy = pyo.Block()
        m.policy.cap = pyo.Constraint(expr=m.x <= 2)
    elif by == "cuts":
        m.cuts = pyo.ConstraintList()
        m.cuts.add(m.x <= 2)
    else:
        m.cap = pyo.Constraint(expr=1e-7 * m.x <= 2e-7)
    return m


def move_to_the_leader(m):
    row = m.f.reserve
    m.f.del_component(row)
    m.coupling = row
    row.activate()


@pytest.mark.parametrize("solver", ["highs", "bilevel"])
@pytest.mark.parametrize(
    ("by", "edit", "named"),
    [
        ("g", lambda m: m.g.deactivate(), "'g' has been deactivated"),
        ("g", lambda m: m.del_component(m.g), "'g' has been deactivated or deleted"),
        ("policy", lambda m: m.policy.deactivate(), "'policy.cap' has been deactivated"),
        ("cuts", lambda m: m.del_component(m.cuts), r"'cuts\[1\]' has been deactivated or deleted"),
        ("cuts", lambda m: m.cuts.clear(), r"'cuts\[1\]' has been deactivated or deleted"),
        ("cap", lambda m: m.cap.deactivate(), "'cap' has been deactivated"),
        ("cap", lambda m: (m.x.fix(9), m.cap.deactivate()), "'cap' has been deactivated"),
        ("cuts", lambda m: m.f.del_component(m.f.reserve), "'f.reserve' has been deleted"),
        ("cuts", lambda m: m.f.reserve.deactivate(), "'f.reserve' has been deactivated"),
        ("cuts", move_to_the_leader, "has been moved out"),
        ("cuts", lambda m: m.f.y.fix(9), "'f.y' has been fixed"),
        ("cuts", lambda m: m.f.kkt.stationarity.clear(), r"'f.kkt.stationarity\[1\]' has been"),
    ],
)
def test_every_solver_refuses_once_a_premise_is_gone(solver, by, edit, named):
    m = transform(covered_and_capped(by), "bilevel.kkt")
    edit(m)
    gc.collect(1)
    with pytest.raises(BilevelError, match=named):
        pyo.SolverFactory(solver).solve(m)


@pytest.mark.parametrize("solver", ["highs", "bilevel"])
@pytest.mark.parametrize(
    ("edit", "best"),
    [
        (lambda m: None, 4),
        (lambda m: (m.x.fix(1), m.cuts.deactivate()), 2),
        (lambda m: m.add_component("held", pyo.Constraint(expr=m.f.y == 3)), 3),
        (lambda m: m.f.reserve.activate(), 4),
    ],
)
def test_a_harmless_edit_is_honoured(solver, edit, best):
    m = transform(covered_and_capped("cuts"), "bilevel.kkt")
    edit(m)
    pyo.SolverFactory(solver).solve(m)
    assert m.gain() == pytest.approx(best)


def test_a_follower_may_take_its_own_shadow_price_as_given():
    """The price of 'reserve' is at most the follower's cost of 1, so the new row is slack."""
    m = covered()
    price = m.f.dual(m.f.reserve)
    price.bounds = (0, 5)
    m.f.floor = pyo.Constraint(expr=m.f.y >= price)
    assert solve(transform(m, "bilevel.kkt")) == pytest.approx(20)


def test_an_objective_cannot_be_activated_beside_its_new_form():
    m = transform(delay_model(), "bilevel.kkt")
    m.cost.activate()
    with pytest.raises(BilevelError, match="'cost' has been activated"):
        solve(m)


@pytest.mark.parametrize("names", [[], ["bilevel.kkt"]])
@pytest.mark.parametrize("deleted", ["part.extra[1]", "part.extra", "part"])
def test_a_deleted_variable_that_is_still_in_use_is_refused(names, deleted):
    m = covered()
    m.part = part = pyo.Block()
    part.extra = pyo.Var([1], bounds=(0, 1))
    m.link = pyo.Constraint(expr=part.extra[1] <= m.x)
    for name in names:
        transform(m, name)
    random_edits.delete(m.find_component(deleted))
    with pytest.raises(BilevelError, match="'link' uses a variable that has been deleted"):
        pyo.SolverFactory("bilevel").solve(m)


def test_a_pickle_whose_records_have_fewer_fields_is_solved_and_guarded():
    m = transform(delay_model(), "bilevel.kkt")
    for block in (m, m.f, m.f.kkt, m.linearized):
        del peek(block).shared
        for name in ("integers", "retired", "written", "homes"):
            delattr(peek(block).snapshot, name)
    m = pickle.loads(pickle.dumps(m))
    assert solve(m) == pytest.approx(-2.5)
    m.f.rows.clear()
    with pytest.raises(BilevelError, match=r"'f.rows\[1\]' has been deleted"):
        solve(m)


@pytest.mark.parametrize(
    "seeds", [range(22), pytest.param(range(22, 200), marks=pytest.mark.ci)], ids=["few", "many"]
)
def test_after_a_random_edit_a_model_is_refused_or_gives_the_fresh_answer(seeds):
    trials = {seed: trial for seed in seeds if (trial := random_edits.trial(seed))}
    allowed = {*random_edits.NO_CLAIM, "same"}
    assert {seed: each for seed, each in trials.items() if not set(each[1]) <= allowed} == {}
    # Refusing every edit would pass too.
    assert sum(outcomes == ["same"] * 2 for _, outcomes in trials.values()) >= len(seeds) / 4


@pytest.mark.parametrize(
    "edit",
    [
        lambda f: f.add_component("late", pyo.Constraint(expr=f.y >= 30)),
        lambda f: f.del_component(f.reserve),
        lambda f: f.reserve.deactivate(),
    ],
)
def test_verify_reads_new_numbers_and_refuses_other_rows(edit):
    m = transform(covered(), "bilevel.kkt")
    solve(m)
    m.f.reserve.set_value(m.f.y >= 1.5 * m.x)
    assert verify(m).gaps["f"] == pytest.approx(5)
    edit(m.f)
    with pytest.raises(BilevelError, match="Since the follower 'f' was transformed"):
        verify(m)
