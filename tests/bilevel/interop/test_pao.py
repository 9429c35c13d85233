import pickle

import pyomo.environ as pyo
import pytest

from pyomo_bilevel_evrp import BilevelError, SubModel, verify
from tests.bilevel.solver.helpers import solve


def bard(fixed=lambda m: m.x):
    """Bard (1998), example 5.1.1: x = y = 4. Both variables are declared on the top model."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var([1], bounds=(0, None)), pyo.Var(bounds=(0, None))
    x, y = m.x[1], m.y
    m.cost = pyo.Objective(expr=x - 4 * y)
    m.lower = SubModel(fixed=fixed(m))
    m.lower.cost = pyo.Objective(expr=y)
    rows = [x + y >= 3, y <= 2 * x, 2 * x + y <= 12, 3 * x - 2 * y <= 4]
    m.lower.rows = pyo.Constraint(range(4), rule=lambda _, i: rows[i])
    return m


@pytest.mark.parametrize(
    "fixed",
    [
        lambda m: m.x,
        lambda m: m.x[1],
        lambda m: [m.x],
        lambda m: (m.x[1],),
        lambda m: m.x.values(),
        lambda m: m.x[:],
    ],
)
def test_fixed_takes_variables_in_any_form(fixed):
    m = bard(fixed)
    solve(m)
    assert (m.x[1].value, m.y.value) == pytest.approx((4, 4))


def test_with_nothing_fixed_the_follower_decides_all_that_it_uses():
    m = bard(lambda m: [])
    solve(m)
    assert (m.x[1].value, m.y.value) == pytest.approx((2, 1))


def test_without_fixed_or_a_variable_of_its_own_it_is_refused():
    with pytest.raises(BilevelError, match=r"'lower' has no fixed=.*List the leader's variables"):
        solve(bard(lambda m: None))


def test_without_fixed_an_objective_in_outside_variables_alone_is_refused():
    m = bard(lambda m: None)
    m.lower.spare = pyo.Var(bounds=(0, 1))
    m.lower.link = pyo.Constraint(expr=m.lower.spare <= m.y)
    with pytest.raises(BilevelError, match=r"'lower' has no fixed=, and optimises no variable"):
        solve(m)


class Foreign:
    class SubModel(pyo.ScalarBlock):
        """Like PAO's class, it has a ctype of its own and keeps ``fixed`` as it is given."""

        def __init__(self, fixed=None):
            super().__init__(ctype=type(self))
            self._fixed = fixed


def bard_as_in_the_book(kind, **keywords):
    m = pyo.ConcreteModel()
    m.x, m.idle = pyo.Var(bounds=(0, None)), pyo.Var()
    m.lower = kind(**{name: listed(m) for name, listed in keywords.items()})
    m.lower.part = pyo.Block()
    m.lower.part.y = y = pyo.Var(bounds=(0, None))
    m.lower.cost = pyo.Objective(expr=y)
    rows = [m.x + y >= 3, y <= 2 * m.x, 2 * m.x + y <= 12, 3 * m.x - 2 * y <= 4]
    m.lower.rows = pyo.Constraint(range(4), rule=dict(enumerate(rows)))
    m.cost = pyo.Objective(expr=m.x - 4 * y)
    return m


@pytest.mark.parametrize("kind", [SubModel, Foreign.SubModel])
@pytest.mark.parametrize(
    ("keywords", "best"),
    [({}, -12), ({"fixed": lambda m: []}, -2), ({"fixed": lambda m: [m.idle]}, -2)],
)
def test_only_without_fixed_does_the_place_of_a_declaration_count(kind, keywords, best):
    """A follower that decides x too picks x = 2 and y = 1."""
    m = bard_as_in_the_book(kind, **keywords)
    assert solve(m).problem.upper_bound == pytest.approx(best)
    single = pyo.TransformationFactory("bilevel.kkt").create_using(m)
    pyo.SolverFactory("highs").solve(single)
    assert single.cost() == pytest.approx(best)


def test_a_foreign_submodel_is_guarded_once_it_is_transformed():
    m = bard_as_in_the_book(Foreign.SubModel)
    pyo.TransformationFactory("bilevel.kkt").apply_to(m)
    del m.lower.rows[3]
    with pytest.raises(BilevelError, match=r"'lower.rows\[3\]' has been deleted"):
        pyo.SolverFactory("highs").solve(m)


def test_a_variable_that_is_declared_inside_and_not_used_there_is_the_leaders():
    m = bard()
    m.lower.bonus = pyo.Var(bounds=(0, 2))
    m.cost.expr -= m.lower.bonus
    assert solve(m, pessimistic=True).problem.upper_bound == pytest.approx(-14)


def test_clones_transform_and_an_untransformed_model_raises():
    m = bard()
    with pytest.raises(BilevelError, match="'lower' has not been transformed"):
        pyo.SolverFactory("highs").solve(m)
    single = pyo.TransformationFactory("bilevel.kkt").create_using(m)
    pyo.SolverFactory("highs").solve(single)
    assert verify(single).ok
    assert pyo.value(single.cost) == pytest.approx(-12)


def fill(lower):
    m = lower.model()
    lower.cost = pyo.Objective(expr=m.y)
    lower.floor = pyo.Constraint(expr=m.y >= m.x)


def test_a_rule_builds_it_and_it_can_be_pickled():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 3)), pyo.Var()
    m.cost = pyo.Objective(expr=-m.y)
    m.lower = SubModel(fixed=m.x, rule=fill)
    assert solve(pickle.loads(pickle.dumps(m))).problem.upper_bound == pytest.approx(-3)


def test_mistakes_are_named():
    with pytest.raises(BilevelError, match="index"):
        SubModel([1, 2])
    with pytest.raises(BilevelError, match=r"no var=.*fixed="):
        bard_as_in_the_book(SubModel, var=lambda m: m.x)
    with pytest.raises(BilevelError, match="not a Var"):
        solve(bard(lambda m: [m.cost]))
    m = bard()
    m.lower.lowest = SubModel(fixed=m.y)
    with pytest.raises(BilevelError, match="three levels"):
        solve(m)
