"""Offer, hear and replan from the command line, in which no file that counts is ever lost."""

from pathlib import Path

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.cli.main import main

# On a line at 60 km/h, the van is at b half an hour late. Kinds 2, 3.5 and 5 take that for 5.
DAY = """id,type,x,y,earliest,latest,revenue,max_delay,delay_cost,required
depot,depot,0,0,07:00,18:00,,,,
a,,30,0,08:00,08:00,50,0,,
b,,60,0,08:00,08:00,50,0.5,2-8,
c,,90,0,14:00,14:30,50,0,,yes
"""
QUICK = "--vehicles=1", "--method=compact", "--threads=1"


def run(command):
    return main([*command.split(), *QUICK])


def files():
    return {file.name: file.read_bytes() for file in Path().iterdir()}


def answer(word, name="offers.csv"):
    Path(name).write_bytes(Path("offers.csv").read_bytes().rstrip() + word.encode())


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("morning"))
        Path("day.csv").write_text(DAY)
        assert run("solve day.csv --confidence 60% --out plan.json --offers offers.csv") == 0
        return files()


@pytest.fixture(autouse=True)
def folder(morning, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, content in morning.items():
        Path(name).write_bytes(content)
    capsys.readouterr()


def test_the_loop_keeps_each_earlier_plan(morning, capsys):
    offer = evrp.read_plan("plan.json").routes[0].stops[2]
    assert (offer.id, offer.rate, offer.acceptance) == ("b", 5, pytest.approx(0.6))
    answer("yes")
    assert run("solve day.csv --answers offers.csv --confidence 0,6 --out plan.json") == 0
    heard = Path("plan.json").read_bytes()
    Path("day.csv").write_text(DAY + "d,,45,0,16:00,17:00,50,0,,")
    assert run("replan day.csv plan.json --now 8:10 --out plan.json") == 0
    assert (files()["plan.1.json"], files()["plan.2.json"]) == (morning["plan.json"], heard)
    assert "The earlier plan is kept as plan.2.json" in capsys.readouterr().err
    plan = evrp.read_plan("plan.json")
    assert (plan.confidence, plan.answers) == (0.6, (evrp.Answer(id="b", rate=5, delay=0.5),))
    assert plan.cost == pytest.approx(199 + 3 + 2.5 - 200)
    assert main(["check", "day.csv", "plan.json", "--vehicles=1"]) == 0


@pytest.mark.ci
def test_a_run_replaces_its_own_result_but_a_fresh_solve_keeps_the_past():
    for _ in range(2):
        assert run("replan day.csv plan.json --now 12:00 --out noon.json") == 0
    noon = files()
    assert run("solve day.csv --out noon.json") == 0
    assert files().keys() - noon.keys() == {"noon.1.json"}
    assert files()["noon.1.json"] == noon["noon.json"]


def test_a_solve_says_that_it_does_not_take_the_confidence_of_its_start(capsys):
    assert run("solve day.csv --start plan.json") == 0
    assert "For that of plan.json, give --confidence 0.6." in capsys.readouterr().err


def test_a_broken_promise_is_named_and_is_no_failure(capsys):
    Path("vans.csv").write_text("vehicle,status\n1,out of service")
    assert run("replan day.csv plan.json --now 8:45 --positions vans.csv --out new.json") == 0
    assert 'breaks its promise to "c"' in capsys.readouterr().err
    assert evrp.read_plan("new.json").broken == ("c",)


@pytest.mark.ci
def test_answers_that_the_plan_has_not_heard_are_not_overwritten(capsys):
    answer("yes")
    filled = files()["offers.csv"]
    assert run("solve day.csv --answers offers.csv --out heard.json") == 0
    assert run("replan day.csv heard.json --now 7:00 --offers offers.csv") == 0
    assert "offers.1.csv" not in files()
    Path("offers.csv").write_bytes(filled)
    assert run("solve day.csv --offers offers.csv") == 0
    assert files()["offers.1.csv"] == filled
    assert "kept as offers.1.csv" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plan.json --now noon-ish", '--now: "noon-ish" is not a time'),
        ("plan.json --now 9 --report plan.json", "would overwrite the earlier plan"),
        ("plan.json --now 9 --answers offers.csv --offers offers.csv", "the file of --answers"),
        ("plan.json --now 9 --positions vans.csv --schedule vans.csv", "the file of --positions"),
        ("plan.json --now 9 --positions vans.csv", "vans.csv, row 2"),
        ("plan.json --now 7 --answers odd.csv", "odd.csv, row 2"),
        ("plan.json --now 1130", "Write 11:30"),
        ("plan.json --now 9 --positions offers.csv", "not a table of positions"),
        ("none.json --now 9", 'its status is "infeasible"'),
    ],
)
def test_a_refusal_writes_nothing(capsys, words, message):
    Path("vans.csv").write_text("vehicle,late\n7,30")
    answer("perhaps", "odd.csv")
    evrp.write_plan(evrp.Plan(instance="day", status="infeasible"), "none.json")
    before = files()
    assert run(f"replan day.csv {words} --out {words.split()[0]}") == 2
    assert message in capsys.readouterr().err
    assert files() == before


def test_the_day_comes_before_the_plan(capsys):
    assert run("replan plan.json day.csv --now 9") == 2
    assert "Give the day first" in capsys.readouterr().err


def test_an_hour_that_may_be_the_afternoons_is_doubted(capsys):
    assert run("replan day.csv plan.json --now 2:15") == 0
    assert "For the afternoon, write 14:15" in capsys.readouterr().err


@pytest.mark.parametrize("chance", ["80", "0", "nan", "120%", "high", "8%0"])
def test_a_confidence_is_a_chance(capsys, chance):
    with pytest.raises(SystemExit, match="2"):
        run(f"solve day.csv --confidence {chance}")
    assert "0.8 or 80%" in capsys.readouterr().err
