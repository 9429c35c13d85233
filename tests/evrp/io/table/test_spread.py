"""A range under delay_cost is five equally likely kinds, from one end to the other."""

import datetime as dt
import json

import pytest

from pyomo_bilevel_evrp import evrp

from .test_workbook import workbook
from .values.tables import rows, table

KINDS = [(0.2, ((cost, 0),)) for cost in (2, 3.5, 5, 6.5, 8)]


def kinds(day, number=0):
    return [(kind.probability, kind.inconvenience) for kind in day.customers[number].responses]


def columns(*cells, title="delay_cost"):
    return {"max_delay": [None, *[1] * len(cells)], title: [None, *cells]}


@pytest.mark.parametrize(
    "cell",
    [
        *("2-8", "2 - 8", "2–8", "2 to 8", "2 TO 8", "2..8", "2...8", "from 2 to 8", "2 bis 8"),
        *("€2-€8", "2-8 €", "EUR 2 - EUR 8", "2,00-8,00", "2,- - 8,-", "'2-8", "8-2", "02-08"),
        *("2-8/h", "2 €/h - 8 €/h", "0.5-2 /15 min", "200-800 ct", "20e-1-8", "2\xa0-\xa08"),
    ],
)
def test_spellings_of_a_range_in_a_cell_and_in_the_option(read, cell):
    day = read(table(columns(cell, "4/h", None)), delay_cost=cell)
    assert kinds(day) == kinds(day, 2) == KINDS
    assert (day.customers[1].inconvenience, day.customers[1].responses) == (((4, 0),), ())


@pytest.mark.parametrize(
    ("title", "cell", "settings", "ends"),
    [
        ("delay_cost", "2,5-8", {}, (2.5, 8)),
        ("Cost of delay", "2-8", {}, (2, 8)),
        ("delay cost (EUR/min)", "0.1-0.5", {}, (6, 30)),
        ("delay_cost", "0.1-0.5 per minute", {}, (6, 30)),
        ("delay_cost", "0.1-0.5", {"unit": "delay_cost=/min"}, (6, 30)),
        ("delay_cost", "1,250-2,5", {}, (1.25, 2.5)),
        ("delay_cost", None, {"delay_cost": (0, 4)}, (0, 4)),
    ],
)
def test_both_ends_are_read_as_any_amount_is(read, title, cell, settings, ends):
    found = kinds(read(table(columns(cell, title=title)), **settings))
    assert (found[0][1][0][0], found[-1][1][0][0]) == ends


@pytest.mark.parametrize(
    "titles", [("delay_cost_min", "delay_cost_max"), ("Max delay cost", "Min delay cost")]
)
def test_ends_in_two_columns_are_not_taken_for_one_cost(refusal, titles):
    content = table(columns(2, title=titles[0]) | columns(8, title=titles[1]))
    assert "one end of a range" in refusal(content)


def test_a_range_of_one_value_is_a_known_cost(read):
    assert read(table(columns("5-5"))) == read(table(columns(5)))


@pytest.mark.parametrize("title", ["delay_cost", "Cost of delay"])
@pytest.mark.parametrize(
    "cell",
    ["8-Feb", "02-Aug", "Feb-15", "02. Aug", "8-févr.", "8-Feb-25", "2/8/2025", "2025-02-08"],
)
def test_a_range_that_has_become_a_date_is_refused(refusal, title, cell):
    message = refusal(table(columns(cell, title=title)), delay_cost=5)
    assert f'row 3, column "{title}": "{cell}" is a date' in message
    assert '"2 to 8"' in message


def test_a_date_cell_is_refused_and_its_bare_number_is_doubted(read, refusal, caplog):
    def finish(book, sheet):
        sheet.write_datetime("G3", dt.date(2025, 2, 8), book.add_format({"num_format": "d-mmm"}))

    assert '"2025-02-08" is a date' in refusal(workbook(rows(columns(5)), finish))
    read(table(columns(45696, 50000)))
    assert "1 customer has a delay_cost that looks like the number of a date" in caplog.text


@pytest.mark.parametrize(
    "cell", ["2-", "-2-8", "2--8", "2-5-8-9", "2-8 kg", "2-1e12", "2-x", "50ct-2€"]
)
def test_a_faulty_range_is_one_fault(refusal, cell):
    for message in (
        refusal(table(columns(cell))),
        refusal(table(columns(None)), delay_cost=cell),
    ):
        assert f'"{cell}"' in message
        assert "\n" not in message


def test_the_kinds_survive_json_and_take_its_unit(read, tmp_path, caplog):
    day = read(table(columns("2-8")))
    evrp.write_instance(day, path := tmp_path / "day.json")
    assert evrp.read_instance(path) == day
    assert kinds(evrp.read_instance(path, unit="delay_cost=/min"))[0][1] == ((120, 0),)
    data = json.loads(path.read_text())
    data["customers"][0]["responses"][1]["inconvenience"] = [[-1, 0]]
    read(json.dumps(data))
    assert "delay_cost below 0" in caplog.text


@pytest.mark.parametrize(
    ("responses", "fault"),
    [
        ([(0.5, [[2, 0]])], 'responses ("A"): the probabilities add up to 0.5'),
        ([(50, [[2, 0]])], 'responses[0].probability ("A"): must be at most 1'),
        ([(1, [])], 'responses[0].inconvenience ("A"): must not be empty'),
        ([(1, [2])], 'responses[0].inconvenience[0] ("A"): must be a list'),
    ],
)
def test_a_fault_of_a_kind_is_named_once_by_its_key(read, refusal, tmp_path, responses, fault):
    evrp.write_instance(read(table(columns("2-8"))), path := tmp_path / "day.json")
    data = json.loads(path.read_text())
    data["customers"][0]["responses"] = [
        {"probability": probability, "inconvenience": lines} for probability, lines in responses
    ]
    (message,) = refusal(json.dumps(data)).splitlines()
    assert f"customers[0].{fault}" in message
