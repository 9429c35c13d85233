"""A table whose rows have changed must not silently be another day."""

from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.replanning.same_day import require_same_day

ROWS = ["Al,10,0,9,10", "Sam,20,5,11,12", "Sam,20,5,14,15", "Bo,5,30,16,17", "Cy,0,20,18,19"]
NEW = "Di,7,7,20,21"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(rows, name="day", **settings):
        path = tmp_path_factory.mktemp("day") / f"{name}.csv"
        path.write_text("\n".join(["name,x,y,earliest,latest", "depot,0,0,7,23", *rows]))
        usual = {"required": True, "vehicles": 1, "column": "id=name"}
        return evrp.read_instance(path, **usual | settings)

    return read


@pytest.fixture(scope="module")
def plan(read):
    return evrp.solve(read(ROWS), "compact", threads=1)


@pytest.mark.parametrize(
    "rows",
    [
        [*ROWS[1:], NEW],
        [*ROWS[:2], *ROWS[3:]],
        [*ROWS[:4], "Cy,9,25,18,19"],
        [row.replace("14,15", "13,13") for row in ROWS],
        [],
    ],
)
def test_news_is_the_same_day(read, plan, rows, caplog):
    day = read(rows, "noon") if rows else replace(read(ROWS), customers=[])
    caplog.clear()
    require_same_day(day, plan)
    assert not caplog.text


def test_a_repeated_id_may_not_pass_to_another_order(read, plan):
    with pytest.raises(evrp.InputError, match='"Sam": the plan has another place'):
        evrp.replan(read([ROWS[0], *ROWS[2:]]), plan, 6)


def test_rows_without_ids_may_be_added_or_skipped_but_not_shifted(read):
    plan = evrp.solve(read(ROWS, column="id="), "compact", threads=1)
    require_same_day(read([*ROWS, NEW], column="id=", skip_rows=[3]), plan)
    with pytest.raises(evrp.InputError, match=r'"row 3".*column "id"'):
        require_same_day(read([*ROWS[1:], NEW], column="id="), plan)


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        ([NEW], {}),
        (["Al,3,3,9,10", "Bo,40,3,16,17", "Cy,1,50,18,19"], {}),
        (ROWS[:1] + ROWS[3:], {"kwh_per_km": 0.3}),
    ],
)
def test_another_day_is_refused(read, plan, rows, settings):
    with pytest.raises(evrp.InputError, match="The plan is for another day"):
        require_same_day(read(rows, "tuesday", **settings), plan)


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"vehicles": None}, "597.00 for 3"), ({"vehicle_cost": 80}, "80.00 for 1")],
)
def test_another_fleet_is_doubted(read, plan, caplog, settings, words):
    require_same_day(read(ROWS, **settings), plan)
    assert f"the plan pays 199.00 for 1 vehicle, and this day {words}" in caplog.text
