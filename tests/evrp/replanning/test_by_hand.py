"""Replans of days on a straight road, worked out on paper. A km costs 1, and 50 take an hour."""

from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp

LUNCH = evrp.DriverBreak(earliest=10, latest=10.5, hours=0.5)


def order(name, x, earliest, latest=None, **keys):
    keys = {"revenue": 500, "earliest": earliest, "latest": latest, **keys}
    return evrp.Customer(id=name, x=x, y=0, **keys)


def road(*customers, stations=(), **fleet):
    keys = {"battery_kwh": 60, "initial_kwh": 60, "kwh_per_km": 0.2, "speed_kmh": 50}
    keys |= {"vehicles": 1, "vehicle_cost": 10, "cost_per_km": 1, "idle_vehicles": "free"}
    return evrp.Instance(
        name="road",
        value_of_time=0,
        fleet=evrp.Fleet(**keys | fleet),
        start=evrp.Start(id="start", x=0, y=0, earliest=8),
        end=evrp.End(id="end", x=0, y=0, latest=18),
        customers=customers,
        stations=stations,
    )


def solve(day):
    return evrp.solve(day, "compact")


def replan(day, plan, now, *positions, orders=None):
    day = day if orders is None else replace(day, customers=orders)
    return evrp.replan(day, plan, now, positions=positions or None, method="compact")


def visits(plan):
    return {route.vehicle: [stop.id for stop in route.stops[1:]] for route in plan.routes}


A, B = order("a", 50, 9), order("b", 100, 11, 11.5, required=True)


@pytest.mark.parametrize(
    ("demand", "routes", "cost"),
    [(0, {1: ["a"], 2: ["b", "end"]}, 20 + 50 + 200 - 1000), (1, {1: ["a"]}, 10 + 50 - 500)],
)
def test_a_spare_van_takes_over_from_a_broken_one_unless_the_load_is_on_that(demand, routes, cost):
    day = road(A, replace(B, demand=demand), vehicles=2)
    plan = replan(day, solve(day), 9, {"vehicle": 1, "status": "out of service"})
    assert (visits(plan), plan.cost, plan.status) == (routes, pytest.approx(cost), "optimal")
    assert (plan.broken, plan.on_board) == ((("b",), (("b", 1),)) if demand else ((), ()))


def test_a_van_that_is_too_late_for_a_promise_drives_home():
    day = road(A, B)
    plan = replan(day, solve(day), 9, {"vehicle": 1, "late": 120})
    assert (plan.broken, plan.cost) == (("b",), pytest.approx(10 + 100 - 500))


def test_a_driver_pauses_on_the_spot_where_only_that_reaches_a_new_order():
    # As planned, it is home at 10:30 without a break. The new order is 1.5 hours on.
    day = road(replace(A, service_hours=0.5), driver_break=LUNCH)
    plan = replan(day, solve(day), 9.25, orders=[*day.customers, order("c", 125, 12)])
    assert [(each.place, each.break_start) for each in plan.positions] == [("a", 10)]
    assert plan.cost == pytest.approx(10 + 250 - 1000)
    # The order is cancelled before the break, which is still due as the van has waited for it.
    again = replan(day, plan, 9.75)
    assert again.routes[0].stops[-1].time == pytest.approx(10 + 0.5 + 1)


def test_a_break_that_has_begun_stays_in_its_stop():
    day = road(order("a", 50, 9), order("b", 75, 12), driver_break=LUNCH)
    plan = solve(day)
    for now in (9.2, 10, 10.2, 10.5, 11):
        again = replan(day, plan, now)
        assert (again.routes, again.positions) == (plan.routes, ())


def test_charging_at_the_next_stop_is_still_open():
    day = road(replace(A, charger=evrp.Charger(kw=50, price=1)), B, initial_kwh=20)
    plan = replan(day, solve(day), 8.5, orders=day.customers[:1])
    assert (plan.costs.electricity, plan.cost) == (0, pytest.approx(10 + 100 - 500))


def test_a_van_that_is_reported_low_uses_its_reserve_to_reach_a_station():
    station = evrp.Station(id="s", x=60, y=0, charger=evrp.Charger(kw=100, price=1))
    day = road(A, B, stations=[station], reserve_kwh=5)
    plan = replan(day, solve(day), 9, {"vehicle": 1, "kwh": 4})
    # It arrives with 2 kWh, and needs 28 for 140 km and 5 to be left.
    assert (plan.broken, plan.cost) == ((), pytest.approx(10 + 200 + 31 - 1000))
    for now in (9, 9.1, 9.3):
        assert replan(day, plan, now).cost == pytest.approx(plan.cost)


def test_a_van_that_cannot_get_home_is_named():
    day = road(A, B)
    plan = replan(day, solve(day), 9, {"vehicle": 1, "kwh": 4})
    assert (visits(plan), plan.broken) == ({1: ["a"]}, ("b",))
    assert "Vehicle 1 cannot reach its end on its battery" in plan.changes[-1].text


def test_an_order_may_be_cancelled_where_a_van_was_reported(caplog):
    c = order("c", 75, 14, 16)
    day = road(A, B, c)
    plan = replan(day, solve(day), 10.5, {"vehicle": 1, "place": "b"})
    again = replan(day, plan, 10.75, orders=[A, c])
    assert visits(again) == {1: ["a", "c", "end"]}
    assert 'set out for "b", which is cancelled, so it is taken to be at "a"' in caplog.text


def test_a_van_that_turned_back_is_not_thought_to_have_driven_on():
    day = road(A, B)
    plan = replan(day, solve(day), 9.5, orders=[A])
    assert replan(day, plan, 9.5, orders=[A]).routes == plan.routes


@pytest.mark.parametrize(("max_hours", "home"), [(None, 12.5), (4.25, 12.1)])
def test_a_van_whose_last_order_is_cancelled_drives_home_from_now_if_its_shift_allows(
    max_hours, home
):
    first = order("a", 50, 9, 9)
    day = road(first, order("b", 5, 12, 12), max_hours=max_hours)
    plan = replan(day, solve(day), 11.5, orders=[first])
    assert plan.routes[0].stops[-1].time == pytest.approx(home)
    assert not any(position.overtime for position in plan.positions)


def test_arguments_that_make_no_sense_are_named():
    plan = solve(day := road(A))
    for confidence in (0, 80, "80%", [0.8]):
        with pytest.raises(evrp.InputError, match="The confidence must be"):
            evrp.replan(day, plan, 9, confidence=confidence)
    with pytest.raises(TypeError, match="read_plan"):
        evrp.replan(day, "plan.json", 9)


def test_an_idle_van_is_not_in_overtime_after_its_shift():
    day = road(A, vehicles=2, idle_vehicles="paid")
    assert replan(day, solve(day), 20).changes == ()


def test_a_new_report_corrects_a_forecast_and_ends_the_overtime():
    day = road(A, B)
    late = replan(day, solve(day), 9, {"vehicle": 1, "time": 20})
    assert late.positions[-1].overtime
    plan = replan(day, late, 9.5, {"vehicle": 1, "place": "a", "time": 10})
    assert (plan.broken, [each.time for each in plan.positions]) == ((), [10])


def test_a_van_that_is_seen_elsewhere_before_its_break_still_takes_one():
    day = road(A, order("b", 100, 11.5), driver_break=replace(LUNCH, earliest=9.5, latest=9.5))
    plan = replan(day, solve(day), 9.25, {"vehicle": 1, "x": 60, "y": 0})
    assert [point.break_start for point in (plan.routes[0].stops[1], *plan.positions)] == [
        None,
        9.5,
    ]


def test_one_of_two_equal_sessions_is_listed_as_dropped():
    station = evrp.Station(id="s", x=50, y=0, charger=evrp.Charger(kw=50, price=1))
    day = road(order("a", 75, 9.75, 12), stations=[station], initial_kwh=10, battery_kwh=10)
    plan = solve(day)
    assert [stop.charge_kwh for stop in plan.routes[0].stops] == pytest.approx([0, 10, 0, 10, 0])
    again = replan(day, plan, plan.routes[0].stops[1].time, orders=[order("c", 50, 9, 12)])
    assert 'Vehicle 1 no longer charges at "s".' in [change.text for change in again.changes]


def test_a_van_may_be_stranded_below_its_reserve_between_two_places():
    day = road(A, B, reserve_kwh=5)
    plan = replan(day, solve(day), 9.25, {"vehicle": 1, "x": 60, "y": 0, "kwh": 4})
    assert (plan.positions[-1].out_of_service, plan.cost) == (True, pytest.approx(10 + 60 - 500))


def test_the_answers_that_a_start_has_heard_still_hold():
    # After "a", the van is an hour late at "b".
    day = road(A, order("b", 100, 9, max_delay=1, inconvenience=[(2, 0)]))
    for said, cost in ("yes", 10 + 200 + 2 - 1000), ("no", 10 + 100 - 500):
        heard = evrp.solve(day, "compact", start=solve(day), answers={"b": said})
        again = evrp.solve(day, "compact", start=heard)
        assert (again.answers, again.cost) == (heard.answers, pytest.approx(cost))


def test_a_table_without_answers_excuses_no_promise():
    day = road(order("far", 500, 9, required=True))
    assert evrp.solve(day, "compact", answers=[]).status == "infeasible"


def test_a_van_that_was_seen_at_a_cancelled_order_serves_the_next_at_that_address():
    twin, closed = order("twin", 100, 11), order("b", 100, 10.5)
    day = road(A, closed, twin)
    plan = replan(day, solve(day), 11, {"vehicle": 1, "place": "b", "last_stop": "a"})
    assert visits(replan(day, plan, 11, orders=[A, twin])) == {1: ["a", "twin", "end"]}


def test_a_paid_van_that_was_seen_away_has_left_even_if_that_order_is_cancelled():
    day = road(A, idle_vehicles="paid")
    plan = replan(day, solve(day), 9.5, {"vehicle": 1, "place": "a", "last_stop": "start"})
    again = replan(day, plan, 9.75, orders=[order("c", 50, 12, demand=1)])
    assert (visits(again), again.routes[0].stops[-1].kwh) == ({1: ["end"]}, pytest.approx(40))


def test_a_van_that_breaks_down_on_its_first_drive_keeps_its_loads(caplog):
    day = road(A, replace(B, demand=1), vehicles=2)
    plan, out = solve(day), {"vehicle": 1, "status": "out of service"}
    assert replan(day, plan, 8.5, out).on_board == (("b", 1),)
    assert replan(day, plan, 8.5, out | {"place": "start"}).broken == ()
    assert not caplog.text
    assert replan(day, plan, 8.5, {"vehicle": 1, "kwh": 0}).broken == ()
    assert "is taken to be still at its start" in caplog.text
