"""Offers that may be declined, and the table that carries the answers."""

from dataclasses import replace

import openpyxl
import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.report import write_offers
from pyomo_bilevel_evrp.evrp.report.summary import Summary
from pyomo_bilevel_evrp.evrp.text import chance
from tests.evrp.report.fleet_plans import with_stop
from tests.evrp.report.news_plans import doubtful_day, replanned_day
from tests.evrp.report.plans import night_shift
from tests.evrp.report.test_tables import read_csv


def table(tmp_path, day, plan):
    write_offers(day, plan, tmp_path / "offers.csv")
    return [",".join([row[0], *row[3:]]) for row in read_csv(tmp_path / "offers.csv")[1:]]


def test_the_payment_is_what_a_yes_earns(tmp_path):
    assert table(tmp_path, *doubtful_day()) == [
        "c1,2,1,2,01:00,01:00,1,0.6,1.2,",
        "c3,2,3,6,03:00,03:00,1,0.6,3.6,",
        "c2,2,2,4,02:00,02:00,2,1,4,",
    ]


def test_a_yes_is_filled_in_and_a_no_or_an_offer_that_comes_too_late_is_left_out(tmp_path):
    assert table(tmp_path, *replanned_day()) == [
        "b,3,1,3,11:30,11:18,1,1,3,yes",
        "d,2,0.5,1,11:30,,,1,1,yes",
    ]


def test_no_digit_of_the_contract_is_lost(tmp_path):
    day, plan = night_shift()
    plan = with_stop(plan, 0, 4, rate=0.1 + 0.2, delay=1 / 3)
    assert [*map(float, table(tmp_path, day, plan)[0].split(",")[1:3])] == [0.1 + 0.2, 1 / 3]
    write_offers(day, plan, tmp_path / "offers.xlsx")
    page = openpyxl.load_workbook(tmp_path / "offers.xlsx").active
    assert (page["D2"].value, page["E2"].value) == (0.1 + 0.2, 1 / 3)
    (hint,) = page.data_validations.dataValidation
    assert (page["L1"].value, page["L2"].value, page["L2"].number_format) == ("answer", None, "@")
    assert "L2" in hint.sqref
    assert "yes, no" in hint.prompt


def test_a_route_holds_if_all_its_open_offers_are_accepted():
    day, plan = doubtful_day()
    summary = Summary(day, plan)
    assert [*map(summary.outlook.chance, (1, 2))] == pytest.approx([0.36, 1])
    assert "confidence of 50%. 2 offers may be declined" in summary.outlook.sentences
    assert "holds as planned is 36%" in summary.outlook.sentences
    assert Summary(day, replace(plan, now=1.5)).outlook.chance() == 0.6
    assert (
        Summary(day, replace(plan, answers=[evrp.Answer(id="c3", delay=3)])).outlook.chance() == 0.6
    )
    assert Summary(*night_shift()).outlook.sentences is None


def test_a_saving_that_can_be_declined_is_not_called_sure():
    day, plan = doubtful_day()
    plan, baseline = (replace(plan, status="optimal", cost=cost) for cost in (90, 100))
    saving = Summary(day, plan, baseline).saving
    assert "10.00 (10.00%) less" in saving
    assert "not sure" in saving
    assert "no saving follows" in Summary(day, replace(plan, now=9), baseline).saving


def test_no_chance_is_rounded_to_a_certainty():
    found = [*map(chance, (0, 1e-9, 1 / 3, 0.5, 0.99996, 1))]
    assert found == ["0%", "under 0.1%", "33.3%", "50%", "over 99.9%", "100%"]
