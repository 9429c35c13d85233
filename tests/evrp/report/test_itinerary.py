from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.report.from_plan import itineraries
from pyomo_bilevel_evrp.evrp.report.style import TimeAxis, vehicle_colours
from pyomo_bilevel_evrp.evrp.text import (
    bill,
    clock,
    duration,
    money,
    price,
    printable,
    rate,
    window,
)
from tests.evrp.report.fleet_plans import earning_fleet, mixed_fleet, night, rounded, with_stop
from tests.evrp.report.plans import in_a_row, night_shift, on_earth, unusual_days


def test_activities_are_those_worked_out_by_hand():
    busy, idle = itineraries(*night_shift())
    assert [(a.kind, round(a.begins, 9), round(a.ends, 9)) for a in busy.activities()] == [
        ("charging", 18, 18.5),
        ("driving", 21, 21.5),
        ("charging", 21.5, 22.25),
        ("driving", 22.25, 22.75),
        ("service", 22.75, 23),
        ("driving", 23, 23.5),
        ("waiting", 23.5, 24),
        ("driving", 24, 24.5),
        ("service", 24.5, 25),
        ("delay", 23.5, 24.5),
        ("driving", 25, 26.5),
        ("charging", 26.5, 26.65),
        ("driving", 26.65, 27.15),
    ]
    assert (busy.km, busy.charged_kwh, busy.lowest_kwh, busy.customers) == (240, 41, 3, 3)
    assert idle.is_parked and not idle.activities()


def test_the_battery_rises_only_while_charging():
    corners = itineraries(*night_shift())[0].battery()
    assert corners == sorted(corners, key=lambda corner: round(corner[0], 9))
    assert {(18, 10), (18.5, 15), (21, 15), (21.5, 9), (22.25, 39), (25, 21)} <= set(corners)


def test_the_night_the_taper_and_the_break_are_those_worked_out_by_hand():
    small, large, spare = itineraries(*mixed_fleet())
    assert rounded(activity[:3] for activity in small.activities()) == [
        ("charging", -1, 0.5),
        ("charging", 3, 4),
        ("driving", 9.5, 10.5),
        ("waiting", 11, 11.5),
        ("service", 10.5, 11),
        ("break", 12.25, 12.75),
        ("charging", 11.5, 12.5),
        ("driving", 12.75, 13.25),
        ("delay", 13, 13.25),
        ("driving", 13.25, 14.75),
    ]
    assert rounded(activity[:3] for activity in large.activities()) == [
        ("charging", 6, 7),
        ("driving", 10, 11),
        ("waiting", 11, 11.5),
        ("break", 11.5, 12),
        ("charging", 12, 12.5),
        ("driving", 12.5, 13),
        ("driving", 13, 14.5),
    ]
    assert [session.cost for session in small.sessions] == pytest.approx([2, -0.5, 2.4])
    assert [visit.kind for visit in large.visits] == ["start", "station", "customer", "end"]
    assert spare.is_parked and spare.name == "Vehicle 4 (spare)"
    assert [route.cost(2) for route in (small, large, spare)] == pytest.approx([42.9, 83.25, 6.5])


def test_the_battery_bends_with_the_taper():
    small = itineraries(*mixed_fleet())[0]
    assert rounded(small.battery()) == [
        *[(-1, 5), (0, 15), (0.5, 20), (3, 20), (4, 30), (9.5, 30)],
        *[(10.5, 18), (11.5, 18), (12.1, 30), (12.5, 32), (12.75, 32)],
        *[(13.25, 26), (13.25, 26), (14.75, 8), (14.75, 8)],
    ]
    assert small.lowest_kwh == 8


def test_a_session_in_the_shift_goes_on_from_where_the_night_ended():
    day, plan = mixed_fleet()
    # 2 kWh more, above the taper's 30 kWh: 24 minutes at 5 kW, for 0.40 each.
    plan = with_stop(plan, 0, 0, charge_kwh=27, night=night((3, 10), (5, 0), (-1, 15)))
    sessions = itineraries(day, plan)[0].visits[0].sessions
    assert rounded((s.begins, s.ends, s.cost) for s in sessions) == [
        *[(-1, 0.5, 2), (3, 4, -0.5), (8, 8.4, 0.8)]
    ]


def test_without_a_departure_a_vehicle_leaves_in_time_for_its_break():
    day, plan = mixed_fleet()
    assert itineraries(day, with_stop(plan, 1, 0, departure=None))[1].leaves == 10.5


def test_vehicles_whose_numbers_skip_differ_in_colour():
    day, plan = earning_fleet(types=3, vehicles=20)
    routes = itineraries(day, replace(plan, routes=plan.routes[::-20]))
    assert [route.vehicle for route in routes] == [20, 40, 60]
    assert len(set(vehicle_colours(routes).values())) == 3


def test_a_plan_for_another_fleet_is_refused():
    day, plan = mixed_fleet()
    for name, words in (("bus", 'the type "bus"'), (None, "vehicle 9")):
        route = replace(plan.routes[0], vehicle=9, vehicle_type=name)
        with pytest.raises(evrp.InputError, match=f"another day: {words} is not"):
            itineraries(day, replace(plan, routes=[route]))


def test_matrices_overrule_coordinates_and_keep_their_direction():
    km, hours = [[0, 5, 0], [9, 0, 7], [0, 1, 0]], [[0, 2, 0], [9, 0, 3], [0, 1, 0]]
    spots = on_earth((50, 4), (51, 5))
    (route,) = itineraries(*in_a_row(spots, distance_km=km, travel_hours=hours))
    assert (route.km, route.returns) == (12, 5)


def test_a_degree_of_latitude_is_111_km():
    (route,) = itineraries(*in_a_row(on_earth((50, 4), (51, 4))))
    assert route.km == pytest.approx(2 * 111.195, abs=0.01)


def test_a_plan_of_another_day_is_refused():
    with pytest.raises(evrp.InputError, match='another day: "home"'):
        itineraries(in_a_row(on_earth((0, 0)))[0], night_shift()[1])


def test_the_time_axis_holds_every_activity_on_few_ticks():
    for name, day, plan in unusual_days():
        routes = itineraries(day, plan)
        axis = TimeAxis.around(routes)
        assert 2 <= len(axis.ticks()) <= 14, name
        for activity in (a for route in routes for a in route.activities()):
            assert 0 <= axis.percent(activity.begins) <= axis.percent(activity.ends) <= 100, name


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (clock(9.5), "09:30"),
        (clock(9.99999), "10:00"),
        (clock(23.9999), "00:00 +1d"),
        (clock(1236), "12:00 +51d"),
        (clock(-1.5), "22:30 -1d"),
        (clock(-1e-9), "00:00"),
        (window(-2, 1), "22:00 -1d to 01:00"),
        (price(0.1 + 0.2), "0.30"),
        (price(-0.08349), "-0.0835"),
        (price(-1e-13), "0.00"),
        (price(1234.5), "1,234.50"),
        (bill(-2), "earning 2.00"),
        (bill(-0.001), "for 0.00"),
        (duration(1.5), "1 h 30"),
        (duration(0.001), "<1 min"),
        (money(-1e-13), "0.00"),
        (rate(1.5), "1.50"),
        (rate(1.500001), "1.500001"),
        (printable("é\x1b\n\ud800"), r"é\x1b\n\ud800"),
    ],
)
def test_wording(written, expected):
    assert written == expected


@pytest.mark.parametrize(
    ("fleet", "kwh", "words"),
    [
        ({}, 3, None),
        ({}, 2, 'nearly empty: 2.0 kWh at stop 5, "plug". Use --reserve-kwh'),
        ({}, 1e-9, 'run empty: 0.0 kWh at stop 5, "plug". Use --reserve-kwh'),
        ({"reserve_kwh": 3}, 3, 'its reserve: 3.0 kWh at stop 5, "plug". Raise --reserve-kwh'),
        ({"reserve_kwh": 2.8}, 3, None),
        ({"kwh_per_km": 0}, 0, None),
    ],
)
def test_a_battery_is_low_under_a_twentieth_or_at_its_reserve(fleet, kwh, words):
    day, plan = night_shift()
    stops = [*plan.routes[0].stops]
    stops[5] = replace(stops[5], kwh=kwh)
    plan = replace(plan, routes=[evrp.Route(stops=stops), plan.routes[1]])
    busy, idle = itineraries(replace(day, fleet=replace(day.fleet, **fleet)), plan)
    assert words in busy.battery_warning if words else busy.battery_warning is None
    assert idle.battery_warning is None
