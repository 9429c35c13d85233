"""The rest of a day: loads on board, drivers on duty, and promises that cannot all be kept."""

import math
from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.backends import Deadline
from pyomo_bilevel_evrp.evrp.problem.from_plan import tours_of
from pyomo_bilevel_evrp.evrp.problem.method import Control
from pyomo_bilevel_evrp.evrp.solving import promises
from pyomo_bilevel_evrp.evrp.solving.promises import plan_keeping_promises
from tests.evrp.days_under_way import (
    broken_by,
    customer,
    most_faithful,
    random_rest,
    small_day,
    under_way,
)

METHODS = ["compact", "search"]
FAST = evrp.Charger(kw=50, price=0)


def solved(day, method="compact", rules=None, **control):
    control = Control(iterations=2000 if method == "search" else None, **control)
    plan, _ = plan_keeping_promises(control, under_way(day, **rules or {}), method)
    return plan


def at_once():
    return Deadline().within(0)


def rivals():
    """One van can be at only one of the two at 9:00. It costs 20 to serve "near", and 40 "far"."""
    return [customer("near", 10, at=9, required=True), customer("far", -20, at=9, required=True)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "seed", [0, 2, 4, *(pytest.param(k, marks=pytest.mark.ci) for k in range(5, 16))]
)
def test_most_promises_and_then_the_least_cost_are_those_of_the_enumeration(seed, method):
    day, rules = random_rest(seed, promised=0.8, stations=seed % 2)
    plan, best = solved(day, method, rules), most_faithful(day, rules)
    if best is None:
        assert plan.status == "infeasible"
        return
    assert (plan.status, broken_by(plan, day)) == ("optimal", best[0])
    assert plan.cost == pytest.approx(best[1], abs=1e-5)


@pytest.mark.parametrize("method", [*METHODS, "auto", "paper"])
def test_of_two_rivals_the_cheaper_is_kept_and_progress_shows_true_costs(method):
    reports = []
    plan = solved(small_day(rivals()), method, report=lambda *news: reports.append(news))
    assert (plan.status, plan.cost, plan.unserved) == ("optimal", pytest.approx(20), ("far",))
    assert {round(cost, 6) for cost, *_ in reports if cost < math.inf} <= {20, 40}
    assert all(bound <= 20 + 1e-6 for _, bound, _ in reports)


def test_no_revenue_outweighs_a_promise():
    rich = customer("rich", 0, y=20, at=9, revenue=1e6)
    assert solved(small_day([*rivals(), rich])).unserved == ("far", "rich")


def test_a_plan_is_not_optimal_while_it_is_open_whether_more_can_be_kept():
    free = small_day(rivals(), cost_per_km=0)
    plan = solved(free, deadline=at_once())
    assert (plan.status, plan.cost, broken_by(plan, free)) == ("feasible", 0, 1)


def test_a_large_day_gets_a_bound_for_the_promises_that_it_keeps():
    others = [customer(f"c{k}", 10 + k, at=9 + k / 4, required=True) for k in range(1, 13)]
    plan = solved(small_day([*rivals(), *others]), "search")
    assert (plan.status, plan.unserved) == ("feasible", ("far",))
    assert 0 < plan.bound <= plan.cost == pytest.approx(44)


def test_a_hopeless_customer_takes_no_second_solve(monkeypatch):
    days, plan_day = [], promises.plan_day
    monkeypatch.setattr(promises, "plan_day", lambda c, d, m: days.append(d) or plan_day(c, d, m))
    late, loaded = customer("late", 90, at=9, required=True), customer("loaded", 1, required=True)
    plan = solved(small_day([late, loaded]), rules={"barred": [(0, "loaded")]})
    assert (plan.status, plan.unserved) == ("optimal", ("late", "loaded"))
    assert [day.may_break for day in days] == [0]


def test_a_customer_who_is_in_time_only_by_a_way_round_is_not_hopeless():
    day = small_day([customer("via", 5), customer("far", 10, at=9, required=True)])
    hours = [[0, 0.2, 5, 0], [0.2, 0, 0.2, 0.2], [0.2, 0.2, 0, 0.2], [0, 0.2, 5, 0]]
    assert solved(replace(day, travel_hours=hours)).unserved == ()


def test_when_stopped_at_once_a_late_van_keeps_what_it_can_and_takes_a_new_promise():
    before = small_day([customer(name, x, revenue=99) for name, x in (("a", 10), ("b", 20))])
    earlier = solved(before)
    missed = customer("a", 10, at=8, revenue=99)
    day = replace(
        before, customers=[missed, before.customers[1], customer("new", 5, required=True)]
    )
    close = {"start": tours_of(day, earlier), "earlier": earlier, "keeps_close": True}
    plan = solved(day, deadline=at_once(), **close)
    assert (plan.unserved, broken_by(plan, day)) == (("a",), 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("stations", [[60], [40, 80]])
def test_a_van_that_has_to_charge_on_its_way_home_has_a_plan_when_stopped_at_once(stations, method):
    chargers = [evrp.Station(id=f"s{x}", x=x, y=0, charger=FAST) for x in stations]
    kwh = 0.2 * stations[0]
    keys = {"idle_vehicles": "paid", "battery_kwh": kwh, "initial_kwh": kwh}
    day = small_day([customer("c", 0, y=500, required=True)], chargers, end=120, **keys)
    plan = solved(day, method, deadline=at_once())
    assert (plan.cost, broken_by(plan, day)) == (pytest.approx(120), 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("is_stopped", [False, True])
@pytest.mark.parametrize(("on_duty", "km"), [((), 80), ((0,), 100)])
def test_a_driver_on_duty_goes_round_for_the_break(on_duty, km, is_stopped, method):
    pause = evrp.DriverBreak(earliest=8, latest=9.25, hours=0.5)
    lay_by = evrp.Station(id="lay-by", x=40, y=30, charger=FAST)
    day = small_day([], [lay_by], end=80, idle_vehicles="paid", driver_break=pause)
    deadline = at_once() if is_stopped else Deadline()
    plan = solved(day, method, {"on_duty": on_duty}, deadline=deadline)
    assert (plan.cost, broken_by(plan, day)) == (pytest.approx(km), 0)


def test_the_printed_model_refuses_to_replan():
    day = small_day([customer("a", 10, revenue=99)])
    with pytest.raises(evrp.InputError, match="cannot go on from a later hour"):
        solved(day, "paper", {"barred": [(0, "a")]})
    with pytest.raises(evrp.InputError, match="cannot go on from a later hour"):
        evrp.replan(day, solved(day), 7, method="paper")
