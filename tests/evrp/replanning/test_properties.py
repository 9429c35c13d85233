"""What holds for every replan, on random days with random news, several times in a row."""

import math
import random
from dataclasses import dataclass, replace
from functools import cached_property

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.checker.customers import began
from pyomo_bilevel_evrp.evrp.io.news import positions_for
from pyomo_bilevel_evrp.evrp.replanning.cancelled import with_known_places
from tests.evrp.replanning import random_news
from tests.evrp.replanning.brute_force import best_rest
from tests.evrp.replanning.standing import standings, stops_of

TOLERANCE = 1e-5


@dataclass
class Step:
    """One replan: from ``earlier`` on the day as it was, to ``plan`` on the day as it is."""

    was: evrp.Instance
    earlier: evrp.Plan
    now: float
    day: evrp.Instance
    answers: dict
    positions: list
    plan: evrp.Plan = None

    @cached_property
    def reports(self):
        seen = positions_for(
            self.positions or None,
            self.day,
            with_known_places(self.day, self.earlier, self.now),
            self.now,
        )
        return {each.vehicle: each for each in seen}

    @cached_property
    def before(self):
        return standings(self.was, self.earlier, self.now, self.reports.values())

    def is_lost(self, vehicle):
        """It has been at an order that is cancelled, or drives there. That place is gone."""
        gone = {c.id for c in self.was.customers} - {c.id for c in self.day.customers}
        places = {p.place for p in self.earlier.positions if p.vehicle == vehicle}
        if self.was.travel_hours or not self.was.fleet.kwh_per_km:
            # Nothing tells how long the first drive took, and so whether it has left.
            places |= {stop.id for stop in stops_of(self.earlier).get(vehicle, ())[1:2]}
        return bool(gone & {self.before[vehicle].place.id, *places})

    @property
    def loads(self):
        orders, before = {c.id for c in self.day.customers if c.demand}, self.before
        loads = {
            stop.id: vehicle
            for vehicle, stops in stops_of(self.earlier).items()
            for stop in stops
            if before[vehicle].departure is not None
        }
        return {k: v for k, v in (loads | dict(self.earlier.on_board)).items() if k in orders}


def steps(seed):
    rng = random.Random(seed)
    day = random_news.random_day(rng)
    plan = evrp.solve(day, "compact", confidence=rng.choice([1, 0.75, 0.5]))
    for _ in range(0 if plan.cost is None else 3):
        now = random_news.random_hour(rng, day, plan)
        step = Step(day, plan, now, day, {}, [])
        if rng.random() < 0.75:
            step.positions = random_news.random_positions(rng, day, plan, now)
            # With a report, a stop counts as made once its break has begun.
            stops = (stop for route in plan.routes for stop in route.stops if stop.rate is not None)
            served = {s.id for s in stops if (began(s) if step.positions else s.time) <= now}
            served |= {
                s.id
                for at in standings(day, plan, now).values()
                for s in at.stops
                if s.rate is not None
            }
            step.day = random_news.changed_orders(rng, day, plan, served, now)
            step.answers = random_news.random_answers(rng, step.day, plan, served)
        yield step
        day, plan = step.day, step.plan


def replan(step, **options):
    try:
        news = {"answers": step.answers or None, "positions": step.positions or None}
        step.plan = evrp.replan(step.day, step.earlier, step.now, **news, **options)
    except evrp.InputError:
        # A place that is drawn at random may be out of the vehicle's reach.
        rows = [row for row in step.positions if not row.keys() & {"place", "x", "last_stop"}]
        if rows == step.positions:
            raise
        step.positions = rows
        replan(step, **options)


def begun_stops_stay(step):
    new, answered = stops_of(step.plan), {answer.id for answer in step.plan.answers}

    def facts(stop):
        offer = dict.fromkeys(("rate", "delay", "payment", "acceptance"))
        return replace(stop, **offer, picks=()) if stop.id in answered else stop

    for vehicle, at in step.before.items():
        done = at.stops[1:]
        kept = new[vehicle][1 : len(at.stops)] if done else ()
        assert [*map(facts, kept)] == [*map(facts, done)]


def nothing_new_happens_before_now(step):
    just_before = step.now - TOLERANCE
    old = standings(step.was, step.earlier, just_before)
    new = standings(step.day, step.plan, just_before)
    for vehicle, at in step.before.items():
        ahead = stops_of(step.plan).get(vehicle, ())[len(at.stops) :]
        is_idle = (
            len(ahead) == 1
            and at.departure is None
            and ahead == stops_of(step.earlier).get(vehicle, ())[1:]
        )
        first = step.now if step.is_lost(vehicle) else at.time
        assert is_idle or all(stop.time >= first - TOLERANCE for stop in ahead)
        a, b = old[vehicle], new[vehicle]
        if vehicle in step.reports or step.is_lost(vehicle) or len(a.stops) < len(at.stops):
            continue
        assert (a.departure is None) == (b.departure is None)
        assert (b.kwh, b.cost) == pytest.approx((a.kwh, a.cost), abs=TOLERANCE)
        if a.departure is not None:
            assert (a.place.x, a.place.y) == (b.place.x, b.place.y)
            assert b.departure == pytest.approx(a.departure, abs=TOLERANCE)


def answers_bind(step):
    orders = {customer.id for customer in step.day.customers}
    assert {a for a in step.earlier.answers if a.id in orders} <= {*step.plan.answers}
    answers = {answer.id: answer for answer in step.plan.answers}
    offers = {stop.id: stop for route in step.earlier.routes for stop in route.stops}
    for name, said in step.answers.items():
        hours = {"yes": offers[name].delay, "no": 0}.get(said, said)
        assert answers[name].delay == pytest.approx(hours, abs=1e-12)
        assert said == "no" or answers[name].rate == offers[name].rate
    assert step.plan.confidence == step.earlier.confidence


def loads_stay_on_board(step):
    loads, before = step.loads, step.before
    drivers = {stop.id: vehicle for vehicle, stops in stops_of(step.plan).items() for stop in stops}
    for name in (customer.id for customer in step.day.customers if customer.demand):
        if name in loads:
            assert drivers.get(name, dict(step.plan.on_board).get(name)) == loads[name]
        else:
            assert name not in dict(step.plan.on_board)
            assert name not in drivers or before[drivers[name]].departure is None


def no_news_is_never_worse(step):
    earlier, plan = step.earlier, step.plan
    if step.day != step.was or step.answers or step.positions:
        return
    assert len(plan.broken) <= len(earlier.broken)
    if len(plan.broken) == len(earlier.broken):
        assert plan.cost <= earlier.cost + TOLERANCE
        if plan.cost >= earlier.cost - TOLERANCE:
            assert plan.changes == ()
            assert stops_of(plan) == stops_of(earlier)


def the_bound_is_true(step):
    plan = step.plan
    if any(map(step.is_lost, step.before)) or any(p.overtime for p in step.earlier.positions):
        return None
    broken, cost = best_rest(
        step.day, step.before, step.now, plan.answers, step.loads, plan.confidence
    )
    if cost < math.inf:
        given_up = (
            p for p in plan.positions if p.overtime or (p.out_of_service and not p.reported)
        )
        assert set(given_up) <= set(step.earlier.positions)
    if plan.status == "optimal":
        assert len(plan.broken) <= broken
    if plan.bound is not None and len(plan.broken) == broken:
        assert plan.bound <= cost + 1e-4
    return broken, cost


def is_valid(step):
    assert step.plan.status in ("optimal", "feasible")
    assert step.plan.now == step.now
    evrp.check(step.day, step.plan)


PROPERTIES = (
    is_valid,
    begun_stops_stay,
    nothing_new_happens_before_now,
    answers_bind,
    loads_stay_on_board,
    no_news_is_never_worse,
    the_bound_is_true,
)


@pytest.mark.parametrize(
    "seeds",
    [
        range(3),
        pytest.param(range(3, 25), marks=pytest.mark.ci),
        pytest.param(range(25, 400), marks=pytest.mark.slow),
    ],
)
def test_every_replan_has_the_properties(seeds, tmp_path):
    for step in (step for seed in seeds for step in steps(seed)):
        replan(step, method="compact")
        for holds in PROPERTIES:
            holds(step)
        evrp.write_plan(step.plan, tmp_path / "plan.json")
        assert evrp.read_plan(tmp_path / "plan.json") == step.plan
