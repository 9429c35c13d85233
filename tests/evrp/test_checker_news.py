"""A replanned day with all that can happen, worked out on paper, and each way to spoil it."""

import random
from dataclasses import fields, replace

import pytest

from pyomo_bilevel_evrp import evrp
from tests.evrp import test_checker_fleets as fleets
from tests.evrp.test_checker_fleets import faults, route

KINDS = [
    evrp.Response(probability=0.25, inconvenience=[(2, 0)]),
    evrp.Response(probability=0.5, inconvenience=[(4, 0), (12, -4)]),
    evrp.Response(probability=0.25, inconvenience=[(9, 0)]),
]


def order(name, x, earliest, **keys):
    keys = {"max_delay": 1, "responses": KINDS, **keys}
    return evrp.Customer(id=name, x=x, y=0, revenue=30, earliest=earliest, **keys)


DAY = evrp.Instance(
    name="all the news",
    value_of_time=2,
    fleet=evrp.Fleet(
        vehicles=7,
        battery_kwh=40,
        initial_kwh=20,
        reserve_kwh=4,
        kwh_per_km=0.2,
        speed_kmh=50,
        vehicle_cost=10,
        cost_per_km=0.1,
        idle_vehicles="free",
        max_hours=8,
        driver_break=evrp.DriverBreak(earliest=12, latest=13, hours=0.5),
    ),
    start=evrp.Start(
        id="start", x=0, y=0, earliest=8, charger=evrp.Charger(kw=10, price=0.5, plugged_in=0)
    ),
    end=evrp.End(id="end", x=0, y=0, latest=17),
    customers=[
        order("a", 50, 8.5),
        order("b", 75, 10.5),
        order("c", 30, 9, demand=1, required=True),
        order("d", 25, 11),
        order("e", 90, 9),
    ],
    stations=[
        evrp.Station(id="s", x=75, y=0, charger=evrp.Charger(kw=10, price=[(0, 1), (23, 2)]))
    ],
)


def at(name, time, kwh, charge_kwh=0, **keys):
    return evrp.Stop(id=name, time=time, kwh=kwh, charge_kwh=charge_kwh, **keys)


def seen(vehicle, time, kwh, stops_done=1, **keys):
    return evrp.Position(vehicle=vehicle, stops_done=stops_done, time=time, kwh=kwh, **keys)


def sessions(*pairs):
    return [evrp.Session(start=start, kwh=kwh) for start, kwh in pairs]


START = at("start", 8, 20)
# At a rate of 4 the kinds pick 1, 0.5 and 0 hours. That is 0.5 on average, and 3 in 4 wait so long.
A = at("a", 9, 10, rate=4, delay=0.5, payment=2, picks=(1, 0.5, 0), acceptance=0.75)
B = at("b", 11.3, 27, rate=3, delay=1, payment=3, break_start=12)
ROUTES = [
    [START, A, B, at("end", 14, 12)],
    [START],
    [START, at("end", 13.5, 10)],
    [at("start", 8, 20, 5, night=sessions((1, 5)))],
    [START, at("s", 17, 1, 15), at("end", 20, 1)],
    [START, at("end", 11, 25)],
]
POSITIONS = [
    seen(1, 11, 30, stops_done=2, x=60, y=0),
    seen(2, 10, 15, x=25, y=0, out_of_service=True),
    seen(3, 12.25, 15, place="d", reported=False, break_start=12),
    seen(4, 10, 25, place="start", reported=False),
    seen(5, 17, 1, place="s", overtime=True),
    seen(6, 10, 20, place="start", reported=False, sessions=sessions((10.5, 5)), departure=11),
    seen(7, 10, 20, place="start", out_of_service=True),
]
# Vehicles 1, 2, 3 and 5 drive 150, 25, 50 and 150 km. 4 and 7 stay, and d is paid for nothing.
COSTS = evrp.Costs(
    vehicles=50,
    distance=37.5,
    travel_time=2 * 7.5,
    charging_time=2 * (1.5 + 0.5),
    electricity=2.5 + 15 + 2.5,
    incentives=2 + 3 + 1,
    revenue=-60,
)
ANSWERS = [
    evrp.Answer(id="b", rate=3, delay=1),
    evrp.Answer(id="d", rate=2, delay=0.5),
    evrp.Answer(id="e", rate=4),
]
PLAN = evrp.Plan(
    instance=DAY.name,
    status="feasible",
    cost=72.5,
    costs=COSTS,
    routes=[evrp.Route(vehicle=number, stops=stops) for number, stops in enumerate(ROUTES, 1)],
    unserved=["c", "d", "e"],
    answers=ANSWERS,
    broken=["c", "d"],
    now=10,
    positions=POSITIONS,
    on_board=[("c", 2)],
)


def stop(number, at, plan=PLAN, **changes):
    return fleets.stop(number, at, plan, **changes)


def position(number, plan=PLAN, **changes):
    positions = list(plan.positions)
    positions[number - 1] = replace(positions[number - 1], **changes)
    return replace(plan, positions=positions)


def answered(*answers):
    return replace(PLAN, answers=[*answers, *ANSWERS[1:]])


def fleet(**changes):
    return replace(DAY, fleet=replace(DAY.fleet, **changes))


SPOILT_PLANS = {
    "kind 1 would not pick 0.5 h": stop(0, 1, picks=(0.5, 0.5, 0)),
    "kind 1 would not pick 2 h": stop(0, 1, picks=(2, 0.5, 0)),
    "needs an acceptance, and picks for 3 kinds": stop(0, 1, picks=(1, 0.5)),
    '"a": the offer needs an acceptance': stop(0, 1, picks=(), acceptance=None),
    "payment is 2, but rate × the mean pick is 1.5": stop(0, 1, picks=(1, 0.25, 0)),
    "probability of 0.75, not 1": stop(0, 1, acceptance=1),
    "probability of 0.75, not 0.25": stop(0, 1, acceptance=0.25),
    "probability of 0.75, below the confidence of 1": replace(PLAN, now=8.9),
    "below the confidence of 0.76": replace(PLAN, now=8.9, confidence=0.76),
    "only a customer has picks": stop(0, 3, acceptance=1),
    "who has not answered has picks": stop(0, 2, picks=(1, 0, 0)),
    "but the customer agreed to 1 h at 3": stop(0, 2, delay=0.8),
    "a rate of 2, but the customer agreed": stop(0, 2, rate=2),
    "but the customer said no": answered(evrp.Answer(id="b", rate=3)),
    '"b" has 2 answers': answered(ANSWERS[0], ANSWERS[0]),
    'answer of "s", who is not a customer': answered(ANSWERS[0], evrp.Answer(id="s")),
    '"c" is required, but is neither served nor named': replace(PLAN, broken=["d"]),
    '"d" has accepted an offer, but is neither': replace(PLAN, broken=["c"]),
    '"e" does not belong in broken': replace(PLAN, broken=["c", "d", "e"]),
    '"b" does not belong in broken': replace(PLAN, broken=["b", "c", "d"]),
    '"d" does not belong in broken, or stands there twice': replace(PLAN, broken=[*"cdd"]),
    "incentives is 5, but the routes give 6": replace(PLAN, costs=replace(COSTS, incentives=5)),
    'Only a plan with "now" has positions': replace(PLAN, now=None),
    "every route must give the number": route(5, PLAN, vehicle=None),
    "the fleet has only 7": position(7, vehicle=8),
    'is at "z", which is not a place': position(3, place="z"),
    "both a place and coordinates": position(1, place="a"),
    "must have a place, or x and y": position(1, x=None, y=None, lat=1, lon=1),
    "out of range": position(1, x=1e300),
    "has left or charged, but it has no route": position(7, sessions=sessions((11, 1))),
    "vehicle 7 shows that it has left": position(7, place="a", out_of_service=False),
    "41 kWh, which its battery cannot hold": position(7, kwh=41),
    "position after 4 stops, which is beyond its end": position(1, stops_done=4),
    "time is 8.9, before the last stop began at 9": position(1, time=8.9),
    "battery of 40 kWh cannot hold 41": position(2, kwh=41),
    "battery of 40 kWh cannot hold -1": position(2, kwh=-1),
    "the time is 11.3, but the vehicle arrives at 11.4": position(1, time=11.1),
    "the charge is given as 27 kWh, but is 26": position(1, kwh=29),
    "the charge is given as 30 kWh, but is 8": position(1, reported=False),
    "the time is 8.4, but the vehicle arrives at 8.5": position(3, time=8.4),
    "distance is 37.5, but the routes give 38": position(2, x=30),
    "vehicles is 50, but the routes give 60": position(4, place="end", out_of_service=True),
    'Route 2 must run from "start" to "end"': position(2, out_of_service=False),
    "goes out of service, with no end": position(1, out_of_service=True),
    "goes on after": route(1, PLAN, stops=[START, at("s", 11, 5)]),
    "in overtime serves nobody more": position(1, overtime=True),
    "Route 5 ends at 20, after the depot closes": position(5, overtime=False),
    "out from 8 to 20, longer than max_hours": position(5, overtime=False),
    '"end": the battery is below the reserve': position(5, overtime=False),
    "the battery is below empty": stop(4, 2, stop(4, 1, charge_kwh=13), kwh=-1),
    "Route 3 is out from 8 to 13.5, but lacks the break": position(3, break_start=None),
    "Route 1 has 2 breaks": position(1, break_start=12),
    "the time is 13.5, but the vehicle arrives at 13.75": position(3, break_start=12.75),
    "sessions only at the start's charger": position(5, sessions=sessions((17, 1))),
    "only the start of a route has a departure": position(1, departure=11),
    "starts at 9.5, before it can at 10": position(6, sessions=sessions((9.5, 5))),
    "starts at 1.2, before it can at 1.5": position(4, time=1, sessions=sessions((1.2, 1))),
    "2 sessions within the shift": position(6, sessions=sessions((10, 1), (10.5, 4))),
    "the charging is negative": position(6, sessions=sessions((10.5, -1))),
    "cannot hold 45": position(4, sessions=sessions((10, 20))),
    "ends at 8.25, after the shift starts": position(6, time=7, sessions=sessions((7.75, 5))),
    "leaves at 10.9, before it is ready at 11": position(6, departure=10.9),
    '"d" is no unserved order with a demand': replace(PLAN, on_board=[("d", 2)]),
    "stands twice in on_board": replace(PLAN, on_board=[("c", 2), ("c", 1)]),
    "vehicle 4, which has not left": replace(PLAN, on_board=[("c", 4)]),
}
SPOILT_DAYS = {
    'Route 4 must run from "start" to "end"': fleet(idle_vehicles="paid"),
    "must name a place, as the day has a matrix": replace(DAY, travel_hours=[[0] * 8] * 8),
}


def priced(plan, **changes):
    costs = replace(plan.costs, **{k: getattr(plan.costs, k) + v for k, v in changes.items()})
    return replace(plan, costs=costs, cost=plan.cost + sum(changes.values()))


VALID_PLANS = {
    "as it is": PLAN,
    "an offer ahead, at its confidence": replace(PLAN, now=8.9, confidence=0.75),
    "an offer at this very moment": replace(PLAN, now=9),
    "a report after the break's window": position(
        3, reported=True, time=13 + 1e-7, break_start=None
    ),
    "max_hours from the real departure": stop(5, 1, position(6, departure=13), time=17),
    "a night in parts": priced(
        position(4, time=1.5, sessions=sessions((1.5, 1), (3, 1))), electricity=1
    ),
    "two stops at a station": route(
        4,
        replace(PLAN, positions=[*POSITIONS, seen(5, 18, 11, 2, place="s", overtime=True)]),
        stops=[START, at("s", 17, 1, 10), at("s", 18, 11, 5), at("end", 20, 1)],
    ),
}


@pytest.mark.parametrize("name", VALID_PLANS)
def test_a_valid_plan_passes(name):
    evrp.check(DAY, VALID_PLANS[name])


@pytest.mark.parametrize("fault", SPOILT_PLANS)
def test_a_spoilt_plan_fails(fault):
    assert fault in faults(DAY, SPOILT_PLANS[fault])


@pytest.mark.parametrize("fault", SPOILT_DAYS)
def test_the_plan_fails_on_another_day(fault):
    assert fault in faults(SPOILT_DAYS[fault], PLAN)


def test_a_plan_without_news_has_none_of_their_freedoms():
    plain = replace(PLAN, now=None, positions=(), answers=())
    found = faults(DAY, plain)
    assert '"c" is required, but is not served' in found
    assert 'Route 4 must run from "start" to "end"' in found
    assert 'Only a plan with "now" has loads on_board' in found


def test_probabilities_that_miss_1_by_rounding_reach_full_confidence():
    thirds = [evrp.Response(probability=0.333333, inconvenience=[(s, 0)]) for s in (1, 2, 400)]
    day = replace(DAY, customers=[order("a", 25, 8, responses=thirds)])
    offer = at("a", 8.5, 15, rate=400, delay=0.5, picks=(1, 1, 0.5), acceptance=1)
    for payment in (1000 / 3, 333.333):
        stops = [START, replace(offer, payment=payment), at("end", 9, 10)]
        costs = replace(COSTS, **{part.name: 0 for part in fields(COSTS)})
        plan = evrp.Plan(
            instance="", status="feasible", cost=0, costs=costs, routes=[evrp.Route(stops=stops)]
        )
        parts = {"vehicles": 10, "distance": 5, "travel_time": 2, "revenue": -30}
        evrp.check(day, priced(plan, incentives=payment, **parts))


def test_any_plan_gives_faults_and_no_other_error():
    rng, numbers = random.Random(0), [-1e308, -1, 0, 1e-300, 12, 1e308]
    nights = [sessions((start, kwh)) for start in numbers for kwh in numbers]
    values = {
        **dict.fromkeys(("time", "kwh", "charge_kwh"), numbers),
        **dict.fromkeys(
            ("x", "lat", "break_start", "departure", "rate", "delay"), (None, *numbers)
        ),
        **dict.fromkeys(("reported", "out_of_service", "overtime"), (False, True)),
        **dict.fromkeys(("id", "place"), ("start", "end", "a", "s")),
        **dict.fromkeys(("vehicle", "stops_done"), range(1, 9)),
        **dict.fromkeys(("night", "sessions"), nights),
        "picks": [(), (1,), *((a, a, 0) for a in numbers)],
    }

    def spoilt(part):
        key = rng.choice([key for key in values if hasattr(part, key)])
        return replace(part, **{key: rng.choice(values[key])}) if rng.random() < 0.2 else part

    for _ in range(300):
        routes = [
            replace(each, stops=[spoilt(s) for s in each.stops if rng.random() < 0.95])
            for each in PLAN.routes
        ]
        assert faults(
            DAY, replace(PLAN, cost=0, routes=routes, positions=[*map(spoilt, POSITIONS)])
        )
