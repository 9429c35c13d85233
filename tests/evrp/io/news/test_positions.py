import datetime as dt
import math
from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.io.news import hour_of, positions_for

from .line import DAY, PLAN, STOPS, without


def found(told, now, plan=PLAN, day=DAY):
    """Stops done, place or x, time and charge."""
    [p] = positions_for(told, day, plan, now)
    return p.stops_done, p.place or p.x, round(p.time, 9), round(p.kwh, 9)


def refusal(told, now, plan=PLAN, day=DAY):
    with pytest.raises(evrp.InputError) as caught:
        positions_for(told, day, plan, now)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "now", "expected"),
    [
        ("vehicle,x,y\n1,45,0", 9.5, (2, 45, 9.5, 41)),
        ('vehicle,position\n1,"45.5, 0"', 9.5, (2, 45.5, 9.5, 40.9)),
        ("Van;Location;Time;SoC (%)\nvan 1;7;9:45;50", 9.75, (2, "007", 9.75, 30)),
        ("vehicle,place,kwh\nVehicle 1,łódź bakery,40.5", 10.5, (2, "a", 10.5, 40.5)),
        ("vehicle,place,time\n1,a,8:55", 9.1, (1, "a", round(8 + 55 / 60, 9), 44)),
        ("vehicle,place\n1,a", 9.1, (2, "a", 9.25, 44)),
        ("vehicle,place\n1,s", 11.5, (4, "s", 11.5, 45)),
        ("vehicle,place,time\n1,s,10:45", 10.75, (4, "s", 10.75, 40)),
        ("vehicle,place,last_stop\n1,007,a", 10.5, (2, "007", 10.5, 38)),
        ("vehicle,last stop\n1,007", 9.75, (3, "007", 10.25, 38)),
        ("vehicle,free from\n1,12:00", 10.1, (3, "007", 12, 38)),
        ("vehicle,time\n1,19:00", 10.1, (3, "007", 19, 38)),
        ("vehicle,late\n1,30", 9.5, (2, "a", 9.75, 44)),
        ("vehicle,minutes late\n1,10", 9.5, (2, "007", round(9.75 + 1 / 6, 9), 38)),
        ("vehicle,kwh\n1,20", 9.5, (2, "007", 9.75, 17)),
        ("vehicle,x,y\n1,0.01,0", 8.25, (1, "depot", 8.25, 50)),
        ("vehicle,battery\n,%\n2,50", 9, (1, "depot", 9, 30)),
        ("vehicle,late\n1,0:30", 8, (1, "depot", 9, 50)),
        ("vehicle,place,battery\n2,garage,25%", 7, (1, "depot", 7, 15)),
        ("van,id,time,charge\n1,007,9:45,30", 9.75, (2, "007", 9.75, 30)),
        ("id,van,time\n7,1,9:30", 9.5, (2, "a", 9.5, 44)),
        ("vehicle,soc\n2,0.5", 9, (1, "depot", 9, 30)),
    ],
)
def test_what_a_row_leaves_out_comes_from_the_plan(table, text, now, expected):
    assert found(table(text), now) == expected


@pytest.mark.parametrize(
    "text",
    [
        "vehicle,status\n1,Out of service\n2,ok",
        "vehicle,out_of_service\n1,yes\n2,no",
        "vehicle,available\n1,no",
        "vehicle,out\n1,yes",
        "vehicle,place,time\n1,broken down,",
        "vehicle,place,time\nvan 1 out of service,,",
        "vehicle\n1: out of service",
    ],
)
def test_out_of_service(table, text):
    expected = {"vehicle": 1, "stops_done": 2, "place": "a", "time": 9.5, "kwh": 44}
    assert positions_for(table(text), DAY, PLAN, 9.5) == (
        evrp.Position(**expected, out_of_service=True),
    )


def test_a_late_vehicle_has_not_made_the_later_stops(caplog):
    assert found([{"vehicle": 1, "place": "a"}], 11.5)[0] == 2
    assert 'up to "a", and has yet to serve "007", "c"' in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("vehicle,place\n3,a", "row 2: unknown vehicle 3"),
        ("vehicle,place\n1,nowhere", 'row 2: unknown place "nowhere"'),
        ("vehicle,place\n1,007\n1,007", "row 3: vehicle 1 is given twice"),
        ("vehicle,kwh\n1,80", "holds 0 to 60. For a share, write 80%"),
        ("vehicle,soc\n1,120", "from 0% to 100%"),
        ("vehicle,last_stop,time\n1,007,9:30", 'before its stop at "007" at 10:00'),
        ("vehicle,x,y\n1,200,0", "give the last_stop"),
        ("vehicle,lat,lon\n1,50,4", "the day's places have none"),
        ("vehicle,place,x,y\n1,007,70,0", 'coordinates 10.0 km from "007"'),
        ("vehicle,x,y\n1,60,", "both x and y"),
        ("vehicle,last_stop\n2,a", 'no stop at "a"'),
        ("vehicle,time\n1,1130", "Write it as 11:30"),
        ("vehicle,late\n1,0.5", "minutes late, or hours?"),
        ("vehicle,status\n1,late", "by how much?"),
        ("vehicle,kwh,note\n1,20,out of service", 'column "note" holds "out of service"'),
        ("vehicle,status\n1,yes", "unknown status"),
    ],
)
def test_refusals(table, text, cause):
    assert cause in refusal(table(text), 10.1)


def test_earlier_reports_stand():
    report = evrp.Position(vehicle=1, stops_done=2, x=45, y=0, time=9.5, kwh=30)
    plan = replace(PLAN, now=9.5, positions=[report])
    assert positions_for([report], DAY, PLAN, 9.5) == (report,)
    assert positions_for([{"vehicle": 1, "x": 45, "y": 0, "time": "9:30"}], DAY, plan, 11) == ()
    assert found({"vehicle": 1, "place": "007"}, 9.9, plan) == (2, "007", 9.9, 27)
    assert "before its earlier report at 09:30" in refusal({"vehicle": 1, "time": 9.2}, 10, plan)
    assert "already made" in refusal({"vehicle": 1, "last_stop": "depot"}, 10, plan)
    out = replace(plan, positions=[replace(report, out_of_service=True)])
    assert "out of service already" in refusal({"vehicle": 1, "place": "a"}, 10, out)
    assert positions_for({"vehicle": 1, "status": "out of service"}, DAY, out, 10) == ()


def test_a_vehicle_that_was_ahead_of_the_plan_may_still_drop_out():
    ahead = positions_for({"vehicle": 1, "last_stop": "c"}, DAY, PLAN, 10.5)
    plan = replace(PLAN, now=10.5, positions=ahead)
    assert found({"vehicle": 1, "status": "broken"}, 11, plan) == (5, "c", 11.25, 42)


def test_no_vehicle_is_away_before_its_shift():
    assert found({"vehicle": 2, "x": 5, "y": 0, "time": 7.9}, 8.1) == (1, 5, 8, 49)


def test_a_workbook_of_a_tracker_on_a_day_in_degrees(tmp_path):
    import openpyxl

    def on_the_equator(place):
        return replace(place, x=None, y=None, lat=0, lon=place.x / 111.195)

    moved = {key: on_the_equator(getattr(DAY, key)) for key in ("start", "end")}
    moved |= {key: [*map(on_the_equator, getattr(DAY, key))] for key in ("customers", "stations")}
    day = replace(DAY, **moved)
    page = (book := openpyxl.Workbook()).active
    page.append(["Van", "Latitude", "Longitude", "Timestamp", "Battery"])
    page.append([1, 0, 0.5, dt.time(9, 40), 0.6])
    page["E2"].number_format = "0%"
    book.save(path := tmp_path / "vans.xlsx")
    [position] = positions_for(path, day, PLAN, 9.75)
    assert (position.lon, position.time, position.kwh) == pytest.approx((0.5, 9 + 2 / 3, 36))
    timed = replace(day, travel_hours=[[0.5] * 6] * 6)
    assert found(path, 9.75, day=timed)[:2] == (2, "007")
    assert "cannot be there" in refusal({"vehicle": 1, "lat": 0.5, "lon": 0}, 9.2, day=day)


def test_a_finished_vehicle_stays_finished(caplog):
    for row in ({"place": "depot"}, {"kwh": 20}, {"status": "broken"}, {"late": 20}):
        assert positions_for({"vehicle": 1} | row, DAY, PLAN, 14) == ()
    assert caplog.text.count("vehicle 1 is back since 13:00") == 3
    assert found({"vehicle": 1, "late": 90}, 14) == (5, "garage", 14.5, 24)


def test_rows_may_go_by_vehicle():
    import pandas as pd

    frame = pd.DataFrame([{"vehicle": 1, "place": "a"}])
    for told in ({1: {"place": "a"}}, frame, frame.set_index("vehicle")):
        assert found(told, 9.1) == (2, "a", 9.25, 44)


def test_a_vehicle_is_late_by_its_planned_departure_also_if_its_first_order_is_cancelled():
    assert found({"vehicle": 1, "late": 20}, 8.25, day=without("a"))[2] == round(8.5 + 1 / 3, 9)


def test_cancelled_orders():
    day = without("007")
    assert found({"vehicle": 1, "x": 50, "y": 0}, 10.1, day=day) == (2, 50, 10.1, 40)
    assert "cancelled" in refusal({"vehicle": 1, "place": "007"}, 10.1, day=day)
    assert "no longer has" in refusal({"vehicle": 1, "place": "c"}, 11.3, day=day)


def test_on_a_day_with_matrices(caplog):
    km = [[math.dist((p.x, p.y), (q.x, q.y)) for q in DAY.places] for p in DAY.places]
    day = replace(DAY, distance_km=km)
    assert found({"vehicle": 1, "x": 55, "y": 0}, 9.7, day=day) == (2, "007", 9.7, 38)
    assert 'put at "007", 5.0 km away' in caplog.text
    assert "cannot be there" in refusal({"vehicle": 1, "x": 55, "y": 500}, 9.7, day=day)
    km[4] = [None] * 4 + [0, None]
    day = replace(DAY, distance_km=km)
    assert "has no road" in refusal({"vehicle": 2, "place": "s"}, 11, day=day)


def test_over_midnight():
    day = replace(DAY, start=replace(DAY.start, earliest=23), end=replace(DAY.end, latest=33))
    stops = [replace(stop, time=stop.time + 15) for stop in STOPS]
    plan = replace(PLAN, routes=[evrp.Route(stops=stops)])
    for time in ("00:30", "00:30 +1d", "24:30", 24.5, dt.datetime(2030, 1, 2, 0, 30)):
        assert found({"vehicle": 1, "time": time}, 24.25, plan, day) == (2, "a", 24.5, 44)
        assert hour_of(time, day) == 24.5


def test_the_hour():
    hours = {11.5: 11.5, "11:30": 11.5, "1:30 pm": 13.5, "01:30 +1d": 25.5, "22:00 -1d": -2}
    for now, hour in (hours | {dt.time(11, 30): 11.5, "11.5": 11.5, -2: -2, "07:00": 7}).items():
        assert hour_of(now) == hour_of(now, DAY) == hour
    for now in ("soon", None, True, math.nan, math.inf, "11:75", 10**400):
        with pytest.raises(evrp.InputError, match="is not a time"):
            hour_of(now)
