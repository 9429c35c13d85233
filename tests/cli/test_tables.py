import io
import sys
from dataclasses import replace

import pytest

from pyomo_bilevel_evrp.cli.messages import LiveLine
from pyomo_bilevel_evrp.cli.tables import print_plan, terminal_text
from pyomo_bilevel_evrp.evrp import Change
from tests.evrp.report.fleet_plans import earning_fleet, mixed_fleet
from tests.evrp.report.news_plans import doubtful_day, replanned_day
from tests.evrp.report.plans import AWKWARD_NAMES, awkward_day, large_day, night_shift, unusual_days


@pytest.fixture
def printed(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(*arguments, encoding="utf-8"):
        stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            print_plan(*arguments)
        return stream.buffer.getvalue().decode(encoding)

    return run


def test_a_plan_reads_in_80_columns(printed):
    day, plan = night_shift()
    output = printed(day, plan, replace(plan, status="optimal", cost=110.801))
    assert {
        "night shift: feasible, cost 100.80, bound 100.00, gap 0.79% (0.80)",
        "plug 21:30 21:30 22:15 9.0 +30.0",
        "Cy 00:30 +1d 00:30 +1d 01:00 +1d 21.0 1 h 00",
        "Cy 23:30 00:30 +1d 1 h 00 1.501 1.50",
        "- Far: out of reach: service must start by 20:00, and no vehicle can be there",
        "before 09:00 +1d",
        "Total 100.80 110.80 -10.00",
        "Incentives save at least 10.00 (9.03%): without them the day costs 110.80.",
    } <= {" ".join(line.split()) for line in output.splitlines()}


def test_a_mixed_fleet_shows_types_sessions_and_breaks(printed):
    assert {
        "Charging: 85.0 kWh (35.0 at night) for 18.65, at 0.219 a kWh on average.",
        "Vehicle 3 (large): 1 customer, 90.0 km",
        "yard 06:00 10:00 20.0 +11.0",
        "Night at home 23:00 -1d 00:30 +15.0 0.133 2.00",
        "Break at Ada 12:15 12:45",
        "A time with -1d is on the evening before.",
        "large 1 of 1 1 90.0 36.0 15.25 83.25",
    } <= {" ".join(line.split()) for line in printed(*mixed_fleet()).splitlines()}


@pytest.mark.parametrize("vehicles", [1, 3])
def test_names_of_types_stay_text_in_either_layout(printed, vehicles):
    output = printed(*earning_fleet(names=AWKWARD_NAMES, vehicles=vehicles), encoding="ascii")
    assert all(line.isprintable() and len(line) <= 80 for line in output.splitlines())
    assert "[bold]B[/bold]" in output and ("Routes" in output) == (vehicles == 3)


@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "cp1252", "cp437"])
def test_names_stay_text_on_any_console(printed, encoding):
    output = printed(*awkward_day(), encoding=encoding)
    assert all(line.isprintable() and len(line) <= 80 for line in output.splitlines())
    assert "[bold]B[/bold]" in output and ":smile:" in output and r"\x1b[31mred" in output
    assert ("Łódź" if encoding == "utf-8" else r"\u0141") in output


def test_a_large_day_is_condensed(printed):
    output = printed(*large_day())
    assert len(output.splitlines()) < 100
    assert "900 of 1,000 customers served by 20 vehicles" in output
    assert "and 870 smaller" in output and "100 worth adding, with a revenue of 900.00" in output
    assert "... and 97 more" in output


def test_names_stand_beside_ids_and_stay_text(printed):
    day, plan = night_shift()
    names = ["[red]Ada's\nshop", "Bob", "Cy & \x1b[2JCo", ":smile: Ltd"]
    named = [replace(c, name=name) for c, name in zip(day.customers, names, strict=True)]
    output = " ".join(printed(replace(day, customers=named), plan).split())
    assert "[red]Ada's shop (Ada) 22:45" in output and "Bob (" not in output
    assert r"Cy & \x1b[2JCo (Cy) 23:30" in output and "- :smile: Ltd (Far): out of reach" in output


def test_a_battery_that_runs_low_is_flagged(printed):
    day, plan = night_shift()
    assert "--reserve-kwh" not in printed(day, plan)
    output = printed(replace(day, fleet=replace(day.fleet, reserve_kwh=3)), plan)
    assert "Vehicle 1: The battery is planned to run down to its reserve: 3.0 kWh" in output
    assert "Battery" not in printed(*awkward_day())


def test_the_live_line_shows_the_same_gap():
    line = LiveLine()
    line.report(749.65, 532.45, fleet_cost=360)
    assert line._state == "cost 749.65  bound 532.45  gap 28.97% (217.20)"


def test_any_day_is_printed_with_its_status_and_reason(printed):
    for name, day, plan in unusual_days():
        output = printed(day, plan)
        assert plan.status in output and (plan.reason or "") in output, name
        assert ("Total" in output) == (plan.cost is not None), name


def test_a_message_keeps_its_lines_and_loses_its_escapes():
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    assert terminal_text("é\x1b[2J\r\n[b]", stream) == "\\xe9\\x1b[2J\\r\n[b]"


def test_a_replanned_day_opens_with_what_needs_a_call(printed):
    output = " ".join(printed(*replanned_day()).split())
    parts = [
        "Planned again at 10:00.",
        "2 broken promises - c is required, but is not served: its vehicle is out of service.",
        "d agreed to wait until 11:30, but is not served",
        "It is still owed 1.00.",
        "Vehicle 2: Out of service at 25.0, 0.0 since 10:00. 1 load on board",
        "Orders cancelled: 1",
        "a, done",
    ]
    assert sorted(parts, key=output.index) == parts
    assert "\x1b" not in output


def test_many_changes_stay_short(printed):
    changes = [Change(kind="retimed", id=f"c{k}", text="It moves.") for k in range(1000)]
    output = printed(*replanned_day(changes=changes))
    assert output.count("It moves.") == 3
    assert "... and 997 more" in output


def test_each_route_and_each_offer_has_its_chance(printed):
    output = " ".join(printed(*doubtful_day()).split())
    assert "360.0 km. Holds as planned: 36%" in output
    assert "c3 00:00 03:00 3 h 00 2.00 3.60 60%" in output
    assert "Paid for delays (expected) 8.80" in output
