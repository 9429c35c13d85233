import random

import pyomo.environ as pyo
import pytest

from pyomo_bilevel_evrp import Follower, verify
from tests.bilevel.solver.helpers import ending, solve


def buyer(money, amounts, power):
    """In shares t of each amount, the supplier's cost is t**power, and a rate is up to 3."""
    m = pyo.ConcreteModel()
    m.goods = pyo.RangeSet(0, len(amounts) - 1)
    m.rate = pyo.Var(m.goods, bounds=lambda _, j: (0, 3 * money / amounts[j]))
    m.f = Follower()
    m.f.sold = pyo.Var(m.goods, bounds=lambda _, j: (0, amounts[j]))
    m.paid = pyo.Expression(expr=sum(m.rate[j] * m.f.sold[j] for j in m.goods))
    shares = [m.f.sold[j] / amounts[j] for j in m.goods]
    m.f.loss = pyo.Objective(expr=money * sum(t**power for t in shares) - m.paid)
    m.cost = pyo.Objective(expr=m.paid - 1.4 * money * sum(shares))
    return m


@pytest.mark.parametrize("money", [1e-7, 1e-4, 1, 1e4])
@pytest.mark.parametrize("amounts", [[1], [1e4], [1e6], [1, 1e6]], ids=str)
@pytest.mark.parametrize(("power", "rate", "cost"), [(1, 1, -0.4), (2, 0.7, -0.245)])
def test_the_optimum_is_the_same_in_any_units(money, amounts, power, rate, cost):
    m = buyer(money, amounts, power)
    results = solve(m)
    assert ending(results) == "optimal"
    assert m.cost() / money == pytest.approx(cost * len(amounts), rel=1e-5)
    assert results.problem.lower_bound / money == pytest.approx(cost * len(amounts), rel=1e-4)
    assert [m.rate[j].value * amounts[j] / money for j in m.goods] == pytest.approx(
        [rate] * len(amounts), rel=1e-3
    )
    assert m.rate[0].ub == 3 * money / amounts[0]


def test_a_rescaled_model_keeps_its_shadow_prices_and_its_pessimism():
    def market():
        m = pyo.ConcreteModel()
        m.quota = pyo.Var(bounds=(0, 4e-7))
        m.f = Follower()
        m.f.clean, m.f.dirty = pyo.Var(bounds=(0, 3e-7)), pyo.Var(bounds=(0, 9e-7))
        m.f.cap = pyo.Constraint(expr=m.f.clean + m.f.dirty <= m.quota)
        m.f.gain = pyo.Objective(expr=5 * (m.f.clean + m.f.dirty), sense=pyo.maximize)
        m.aim = pyo.Objective(expr=2 * m.quota - m.f.dirty, sense=pyo.maximize)
        return m

    m = market()
    price = m.f.dual(m.f.cap)
    assert solve(m).solver.method.startswith("rescaled+")
    assert (m.aim() * 1e7, price.value) == pytest.approx((7, 5))
    m = market()
    assert ending(solve(m, pessimistic=True)) == "optimal"
    assert m.aim() * 1e7 == pytest.approx(4)


def test_a_large_bound_that_stands_for_none_changes_no_unit():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1e9))
    m.f = Follower()
    m.f.y = pyo.Var(bounds=(0, 1e9))
    m.f.loss = pyo.Objective(expr=(m.f.y - m.x) ** 2)
    m.enough = pyo.Constraint(expr=m.f.y >= 2)
    m.cost = pyo.Objective(expr=m.x)
    assert "rescaled" not in solve(m).solver.method
    assert m.x.value == pytest.approx(2)


@pytest.mark.parametrize("seed", range(60))
def test_verify_finds_the_gap_of_a_quadratic_follower_in_any_units(seed):
    draw = random.Random(seed)
    money = draw.choice([1e-7, 1e-4, 1, 1e4])
    amounts = draw.choices([1, 1e2, 1e4, 1e6], k=draw.randint(1, 3))
    m, gap = buyer(money, amounts, 2), 0
    for j, amount in enumerate(amounts):
        best, miss = draw.uniform(0.3, 0.7), draw.choice([0, 0, -0.2, 0.3])
        m.rate[j].value, m.f.sold[j].value = 2 * best * money / amount, (best + miss) * amount
        gap += miss**2
    report = verify(m)
    assert report.ok == (gap == 0)
    assert report.gaps["f"] / money == pytest.approx(gap, abs=1e-5)


def switch():
    """The follower switches on at a price of 2e-4."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 5e-4))
    m.f = Follower()
    m.f.y = pyo.Var(bounds=(0, 1))
    m.f.loss = pyo.Objective(expr=(2e-4 - m.x) * m.f.y)
    return m


def test_a_row_may_hold_the_objective_or_only_a_constant():
    m = switch()
    m.w, m.nothing = pyo.Var(bounds=(0, 9)), pyo.Expression(expr=0)
    m.cost = pyo.Objective(expr=-m.w - 1e4 * m.x)
    m.cap = pyo.Constraint(expr=m.cost + 2 * m.w <= 0)
    m.idle = pyo.Constraint(expr=m.nothing <= 5)
    assert ending(solve(m)) == "optimal"
    assert m.cost() == pytest.approx(-10)


def test_a_tiny_shadow_price_that_another_follower_sees_keeps_its_unit():
    m = pyo.ConcreteModel()
    m.demand = pyo.Var(bounds=(0.5, 2))
    m.market, m.entrant = Follower(), Follower()
    m.market.cheap, m.market.dear = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 5))
    m.market.met = pyo.Constraint(expr=m.market.cheap + m.market.dear >= m.demand)
    m.market.cost = pyo.Objective(expr=1e-4 * m.market.cheap + 3e-4 * m.market.dear)
    price = m.market.dual(m.market.met)
    price.bounds = (0, 5e-4)
    m.entrant.sold = pyo.Var(bounds=(0, 1))
    m.entrant.loss = pyo.Objective(expr=(2e-4 - price) * m.entrant.sold)
    m.cost = pyo.Objective(expr=m.demand - 2 * m.entrant.sold)
    assert ending(solve(m)) == "optimal"
    assert m.cost() == pytest.approx(-1)


@pytest.mark.parametrize(
    ("square", "status"), [(0, "optimal"), (1e-8, "optimal"), (1e-10, "other")]
)
def test_a_flat_objective_with_small_values_loses_no_optimum(square, status):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.NonNegativeReals)
    m.most = pyo.Constraint(expr=m.x <= 6)
    m.f = Follower()
    y = m.f.y = pyo.Var(domain=pyo.NonNegativeReals)
    m.f.rows = pyo.ConstraintList()
    for row in (-3 * y - m.x <= 0, -2 * y + 3 * m.x <= 4, y <= 5):
        m.f.rows.add(row)
    loss = y + square * y**2 if square else 1e-9 * (3 * y + (y - m.x) ** 2)
    m.f.loss = pyo.Objective(expr=loss)
    m.cost = pyo.Objective(expr=-3 * y)
    results = solve(m)
    assert ending(results) == status
    assert ("'f.loss'" in results.solver.message) == (status == "other")
    assert (m.x.value, m.cost()) == pytest.approx((14 / 3, -15))


def test_a_tiny_variable_beside_an_integer_keeps_its_unit():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 4))
    m.f = Follower()
    m.f.n, m.f.t = pyo.Var(domain=pyo.Integers, bounds=(0, 4)), pyo.Var(bounds=(0, 1e-7))
    m.f.room = pyo.Constraint(expr=m.f.n + m.f.t <= m.x)
    m.f.loss = pyo.Objective(expr=-2 * m.f.n - 3 * m.f.t)
    m.cost = pyo.Objective(expr=m.x - 2 * m.f.n)
    assert ending(solve(m)) == "optimal"
    assert m.cost() == pytest.approx(-4)
