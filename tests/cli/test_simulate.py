import os
import signal

import pandas as pd
import psutil
import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.cli.main import main
from tests.evrp.study.helpers import has_ended, script, wait_until
from tests.evrp.study.simulation.helpers import UNCERTAIN, shares, with_customers, work_here


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    work_here(monkeypatch)

    def run(day, *options):
        evrp.write_instance(day, "day.json")
        return main(["simulate", "day.json", "--method", "compact", "--draws", "10", *options])

    return run


def test_the_figures_are_printed_and_written(simulate, capsys):
    assert simulate(UNCERTAIN, "--confidence", "50%", "--confidence", "1", "--out", "t.csv") == 0
    (out, err), cost = capsys.readouterr(), -24 * shares(UNCERTAIN, 10)[0,]
    assert f"Confidence 0.5 -24.50 {cost:.2f} ±" in " ".join(out.split())
    assert "ended with a proof" in out
    assert "10 of 10" in err
    assert list(pd.read_csv("t.csv").cost[:3]) == pytest.approx([0, cost, 0])


@pytest.mark.parametrize(("max_delay", "code"), [(1, 0), (0.25, 1)])
def test_a_missing_plan_is_explained(simulate, capsys, max_delay, code):
    day = with_customers({"required": True, "max_delay": max_delay})
    assert simulate(day, "--confidence", "1") == code
    assert "* No incentives" in capsys.readouterr().out


@pytest.mark.parametrize(("out", "words"), [("day.json", "would overwrite"), ("t.txt", ".xlsx")])
def test_a_bad_file_to_write_is_refused_first(simulate, capsys, out, words):
    assert simulate(UNCERTAIN, "--out", out) == 2
    err = capsys.readouterr().err
    assert words in err
    assert "Simulating" not in err


@pytest.mark.slow
def test_ctrl_c_before_any_draw_ends_the_workers(tmp_path):
    evrp.write_instance(evrp.generate(60), tmp_path / "day.json")
    call = 'raise SystemExit(main(["simulate", "day.json", "--method", "compact"]))'
    with script(tmp_path, "from pyomo_bilevel_evrp.cli.main import main", call) as process:
        wait_until(psutil.Process(process.pid).children)
        workers = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
        assert "Traceback" not in process.stderr.read()
    wait_until(lambda: all(map(has_ended, workers)))
