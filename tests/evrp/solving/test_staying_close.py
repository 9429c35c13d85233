"""Ties go to the earlier plan, and gains do not."""

import math
from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.problem.day import Day
from pyomo_bilevel_evrp.evrp.problem.from_plan import tours_of
from pyomo_bilevel_evrp.evrp.problem.method import Control, Outcome
from pyomo_bilevel_evrp.evrp.problem.to_plan import plan_for
from pyomo_bilevel_evrp.evrp.solving.promises import plan_keeping_promises
from pyomo_bilevel_evrp.evrp.solving.staying_close import close_to_earlier
from tests.evrp.days_under_way import customer, random_rest, small_day, under_way
from tests.evrp.enumeration.plans import best_plan

SPOTS = {"a": (10, 0), "b": (10, 10), "c": (0, 10), "d": (-10, 0), "e": (-10, -10), "f": (0, -10)}


def day_of(names, **fleet):
    customers = [customer(name, *SPOTS[name], required=True) for name in names]
    return small_day(customers, vehicles=2, **fleet)


def plan_with(day, *orders):
    rows = {place.id: row for row, place in enumerate(day.places)}
    tours = [[0, *map(rows.get, order), len(rows) - 1] for order in orders]
    return plan_for(Day.of(day), Outcome(tours), ())


def closer(day, earlier, *orders):
    plan = close_to_earlier(Day.of(day), Control(earlier=earlier), plan_with(day, *orders))
    evrp.check(day, plan)
    return plan


def orders(plan):
    return {"".join(stop.id for stop in route.stops[1:-1]) for route in plan.routes} - {""}


@pytest.mark.parametrize("idle", ["free", "paid"])
@pytest.mark.parametrize(
    ("old", "today", "new", "kept"),
    [
        (["abc", "def"], "abcdef", ["cba", "fed"], {"abc", "def"}),
        (["abc", "def"], "acdef", ["ca", "fed"], {"ac", "def"}),
        (["bac", "def"], "abcdef", ["abc", "fed"], {"abc", "def"}),
        (["ac", "def"], "abcdef", ["cba", "fed"], {"abc", "def"}),
        (["ca", "def"], "abcdef", ["abc", "fed"], {"cba", "def"}),
        (["a", "d"], "ad", ["ad"], {"a", "d"}),
        (["ad"], "ad", ["a", "d"], {"ad"}),
        (["a", "b"], "ab", ["ab"], {"ab"}),
    ],
)
def test_only_what_gains_is_changed(old, today, new, kept, idle):
    earlier = plan_with(day_of("".join(old), idle_vehicles=idle), *old)
    assert orders(closer(day_of(today, idle_vehicles=idle), earlier, *new)) == kept


def test_a_cancellation_moves_nobody_else():
    earlier = plan_with(day_of("abc"), "abc")
    plan = closer(day_of("ac"), earlier, "ac")
    assert [stop.time for stop in plan.routes[0].stops[1:3]] == pytest.approx([8.2, 8.6])
    assert plan.cost == pytest.approx(20 + math.sqrt(200))


def test_an_earlier_route_may_have_no_end():
    day = day_of("abc")
    whole = plan_with(day, "abc")
    earlier = replace(whole, routes=[evrp.Route(stops=whole.routes[0].stops[:-1])])
    assert orders(closer(day, earlier, "cba")) == {"abc"}


def test_charging_that_is_no_longer_needed_is_given_up():
    def with_a_charger(names):
        day = day_of(names, initial_kwh=3)
        first = replace(day.customers[0], charger=evrp.Charger(kw=10, price=1))
        return replace(day, customers=[first, *day.customers[1:]])

    plan = closer(with_a_charger("ac"), plan_with(with_a_charger("abc"), "abc"), "ac")
    a, c = plan.routes[0].stops[1:3]
    assert (a.charge_kwh, c.time) == pytest.approx((0.2 * (20 + math.sqrt(200)) - 3, 9.1))


@pytest.mark.parametrize(
    "seed", [1, 2, *(pytest.param(k, marks=pytest.mark.ci) for k in range(3, 10))]
)
def test_with_no_news_an_optimal_plan_of_the_enumeration_comes_back(seed):
    def decisions(plan):
        def of(stop):
            return stop.id, round(stop.charge_kwh, 6), stop.rate is not None and round(stop.time, 6)

        return sorted([*map(of, route.stops)] for route in plan.routes)

    day, rules = random_rest(seed, stations=seed % 2)
    if earlier := best_plan(day, **rules):
        control = Control(start=tours_of(day, earlier), earlier=earlier, keeps_close=True)
        plan, _ = plan_keeping_promises(control, under_way(day, **rules), "compact")
        assert (plan.status, decisions(plan)) == ("optimal", decisions(earlier))
