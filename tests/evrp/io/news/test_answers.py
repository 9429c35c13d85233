import datetime as dt
from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.io.news import answers_for
from pyomo_bilevel_evrp.evrp.report import write_offers

from .line import DAY, PLAN, without

YES = evrp.Answer(id="a", rate=4, delay=0.5)
THIRD = evrp.Answer(id="c", rate=13 / 3, delay=1 / 3)


def heard(told, plan=PLAN, now=8, day=DAY):
    return {a.id: (a.rate, a.delay) for a in answers_for(told, day, plan, now)}


def refusal(*args, **keys):
    with pytest.raises(evrp.InputError) as caught:
        heard(*args, **keys)
    return str(caught.value)


@pytest.mark.parametrize(
    ("cells", "delay"),
    [
        ("yes|Y|TRUE|x|Ja|oui|Accepted|✓|OK.|0.5|0,50|0:30|30 min|00:30:00", 0.5),
        ("no|N|FALSE|nee|declined|0|0.0|0:00|not accepted", 0),
        ("0.75|45 min|45'|0:45|yes, 45 min|0,75 h", 0.75),
        ("1 h|1:00|60 min", 1),
        ("|-|n/a|pending|?", None),
    ],
)
def test_a_cell(table, cells, delay):
    for cell in cells.split("|"):
        expected = {} if delay is None else {"a": (4, delay)}
        assert heard(table(f"id;answer\na;{cell}\n")) == expected, cell


@pytest.mark.parametrize(
    "text",
    [
        "id,rate,delay_hours,payment,acceptance,answer\nc,4.33,0.33,1.44,0.8,yes\n",
        "Offers for Friday\n\nCustomer;Rate (EUR/h);Delay (min);Reply\nC;€ 4,33;20;ja\n",
        "id,rate,answer,answer\nc,4.333,,yes\na,4,,\nTotal,8.3,,\n",
        "id,answer,Accepted?\nc,,TRUE\n",
        "id,accepted,agreed delay (min)\nc,yes,20\n",
        "id,answer\nc,yes\nc,0.3333\n",
        "id,answer\n,min\nc,20\n",
        "id,status,answer\nc,sent,yes\na,ok,\n",
    ],
)
def test_rounded_figures_are_the_plans(table, text):
    assert answers_for(table(text), DAY, PLAN, 8) == (THIRD,)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_offers_table_needs_no_plan(tmp_path, caplog, ending):
    import openpyxl

    path = tmp_path / f"offers.{ending}"
    costs = evrp.Costs(**dict.fromkeys(evrp.Costs.__dataclass_fields__, 0))
    write_offers(DAY, replace(PLAN, cost=0, costs=costs), path)
    if ending == "csv":
        path.write_bytes(path.read_bytes().replace(b",\r\n", b",yes\r\n"))
    else:
        page = (book := openpyxl.load_workbook(path)).active
        page.cell(2, page.max_column, dt.time(0, 30))
        page.cell(3, page.max_column, True)
        book.save(path)
    found = heard(path, None, None)
    assert found == {"a": (4, 0.5), "c": pytest.approx((13 / 3, 1 / 3), abs=1e-14)}
    assert not caplog.text


@pytest.mark.parametrize("delay", [1 / 3, 2 / 3, 0.41234, 0.41204, 0.5])
def test_an_older_table_keeps_the_offered_time_in_reach(table, delay):
    path = table(f"id,rate,delay_hours,payment,answer\na,4,{delay:.4f},{4 * delay:.4f},yes\n")
    assert delay <= heard(path, None, None)["a"][1] <= delay + 1e-4


def test_ids_that_a_spreadsheet_has_changed(table):
    assert heard(table("id,answer\n7,no\n")) == {"007": (0, 0)}
    assert heard(table("name,answer\nŁódź Bakery,yes\n", "cp1250")) == {"a": (4, 0.5)}


def test_from_python():
    assert heard({"a": True, "c": "no", 7: None}) == {"a": (4, 0.5), "c": (13 / 3, 0)}
    assert heard({"a": 1}) == {"a": (4, 1)}
    assert heard([{"id": "a", "answer": "yes"}, {"id": "c", "answer": float("nan")}]).keys() == {
        "a"
    }
    assert answers_for([YES, THIRD], DAY, PLAN, 8) == (YES, THIRD)
    assert heard(None) == heard([]) == heard({}) == {}
    assert "must be the path of a table" in refusal([("a", "yes")])


def test_a_bare_1(table, caplog):
    assert "may be a yes or one hour" in refusal(table("id,answer\na,1\nc,0\n"))
    assert heard(table("id,answer\na,1\nc,0.25\n"))["a"] == (4, 1)
    assert heard(table("id,answer (hours)\na,1\n"))["a"] == (4, 1)
    assert heard(table("id,accepted\na,1\nc,0\n"))["a"] == (4, 0.5)
    assert "1 is read as a yes" in caplog.text and "read as one hour" not in caplog.text
    assert heard(table("id,answer\na,1\nc,no\n"))["a"] == (4, 1)
    assert "1 is read as one hour" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,answer\nnobody,yes", 'row 2: unknown customer "nobody"'),
        ("id,answer\na,yes\na,no", 'row 3: "a" has two different answers'),
        ("id,answer,reply\na,yes,no", "two different answers"),
        ("id,answer\na,30", 'max_delay is 1.5 h. For minutes, write "30 min"'),
        ("id,answer\na,-1", "negative"),
        ("id,answer\na,maybe", '"maybe" is no answer'),
        ("id,answer\n007,yes", "the plan makes it no offer"),
        ("id,rate,answer\na,4.01,yes", "the plan offers 4.00"),
        ("id,delay_hours,answer\na,0.75,yes", "the plan asks for 0.5 h"),
        ("id,answer,Jan says\na,,yes", 'column "Jan says" holds "yes"'),
        ("id,answer,\na,yes,\nc,,no", 'column 3 holds "no"'),
        ("id,rate,delay_hours\na,4,0.5", "not a table of answers"),
    ],
)
def test_refusals(table, text, cause):
    assert cause in refusal(table(text))


def test_all_faults_come_at_once(table):
    assert refusal(table("id,answer\nb,yes\na,7\nc,hm\n")).count("news.csv, row") == 3


def test_an_earlier_answer_binds_once_the_day_has_begun(table):
    plan = replace(PLAN, answers=[replace(YES, delay=0.75), replace(THIRD, delay=0)])
    older = table("id,rate,delay_hours,answer\na,4,0.5,45 min\nc,4.33,0.33,no\n")
    assert answers_for(older, DAY, plan, 8) == answers_for({"a": "yes"}, DAY, plan, 8)
    assert answers_for(older, DAY, plan, 8) == plan.answers
    for told in ({"a": "no"}, {"a": 0.5}, {"c": "yes"}):
        assert "before, and that binds" in refusal(told, plan)
    assert heard(table("id,rate,delay,answer\na,5,1,yes\n"), plan, None)["a"] == (5, 1)
    longer = replace(PLAN, answers=[replace(YES, delay=2)])
    assert "its max_delay is now 1.5 h" in refusal(None, longer)


def test_without_a_plan_a_yes_needs_its_figures():
    assert "has no rate" in refusal({"a": "yes"}, None, None)
    assert heard({"a": "no"}, None, None) == {"a": (0, 0)}


def test_a_cancelled_order_takes_its_answer_along(caplog):
    assert heard({"a": "yes"}, replace(PLAN, answers=[YES]), day=without("a")) == {}
    assert 'cancelled orders are left out: "a"' in caplog.text


def test_a_service_that_has_begun_has_used_its_delay():
    assert "the service began at 09:00" in refusal({"a": "no"}, now=9)
    assert heard({"a": 0.75}, now=9) == {"a": (4, 0.75)}
    late = evrp.Position(vehicle=1, stops_done=1, place="depot", time=9, kwh=50)
    assert answers_for({"a": "no"}, DAY, PLAN, 9, [late])[0].delay == 0
