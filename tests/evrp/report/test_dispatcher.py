"""Each output of a day that was planned again."""

import csv
import json
from dataclasses import replace

import openpyxl
import pytest

from pyomo_bilevel_evrp.evrp import report
from pyomo_bilevel_evrp.evrp.report.summary import Summary
from tests.evrp.report.news_plans import replanned_day


def test_the_vehicles_and_what_is_owed_add_up_to_the_cost():
    summary = Summary(*replanned_day())
    # Van 1: 10 + 15 + 6 + 5 - 60. Van 5: 10 + 15 + 6 + 3 + 15. Van 6: 10 + 1 + 2.5.
    costs = [route.cost(2) for route in summary.itineraries]
    assert costs == pytest.approx([-24, 13.5, 17, 2.5, 49, 13.5, 0])
    assert [offer.payment for offer in summary.outlook.owed] == [1]
    assert summary.parked.startswith("3 vehicles stay at the depot: 2 at no cost, 1 paid")


def test_optimal_is_among_plans_with_the_same_past():
    verdict = Summary(*replanned_day(status="optimal")).verdict
    assert verdict.startswith("Planned again at 10:00.")
    assert "the same past and keeps the same promises" in verdict


def test_the_schedule_has_positions_and_payments_without_a_stop(tmp_path):
    report.write_schedule(*replanned_day(), tmp_path / "schedule.csv")
    with (tmp_path / "schedule.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    keys = ("vehicle", "id", "type", "leaves", "delivered", "on_board", "state")
    assert {
        "1,a,customer,09:00,0,0,done",
        "1,60.0, 0.0,position,11:00,,0,reported",
        "1,b,customer,12:30,0,0,",
        "2,25.0, 0.0,position,,,1,out of service",
        "3,d,position,12:30,,0,planned again",
        "5,s,position,17:00,,0,in overtime",
        "6,start,position,11:00,,0,planned again",
        "7,start,position,,,0,out of service",
        ",d,owed,,0,,",
    } <= {",".join(row[key] for key in keys) for row in rows}
    for key, total in {"km": 375, "payment": 6, "electricity_cost": 20, "charge_kwh": 25}.items():
        assert sum(float(row[key] or 0) for row in rows) == pytest.approx(total)


def test_the_workbook_lists_the_changes_from_the_most_urgent(tmp_path):
    report.write_schedule(*replanned_day(), tmp_path / "schedule.xlsx")
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    assert book.sheetnames == ["Schedule", "Changes", "Unserved"]
    assert [cell.value for cell in book["Changes"]["B"]] == ["id", "c", "=z", "b"]


def test_geojson_has_positions_and_serves_nobody_there(tmp_path):
    def on_earth(each):
        return each if each.x is None else replace(each, x=None, y=None, lat=0, lon=each.x / 111.2)

    day, plan = replanned_day()
    lists = {key: [*map(on_earth, getattr(day, key))] for key in ("customers", "stations")}
    day = replace(day, start=on_earth(day.start), end=on_earth(day.end), **lists)
    plan = replace(plan, positions=[*map(on_earth, plan.positions)])
    report.write_geojson(day, plan, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    found = [feature["properties"] for feature in features]
    assert [each["vehicle"] for each in found if each["type"] == "position"] == [*range(1, 8)]
    assert (found[1]["returns"], found[1]["end"]) == (None, None)
    orders = {each["id"]: each for each in found if each["type"] == "customer"}
    assert [orders["d"][key] for key in ("served", "broken", "payment")] == [False, True, 1]
    assert (orders["c"]["on_board_of"], orders["e"]["answer"]) == (2, "no")


def test_the_figure_tells_the_hour():
    assert "planned again at 10:00" in report.plot_plan(*replanned_day()).get_suptitle()
