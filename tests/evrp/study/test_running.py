import json
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from pyomo_bilevel_evrp import evrp
from tests.evrp.study.helpers import (
    TINY,
    TINY_SOLVES,
    has_ended,
    journal,
    repeatable,
    script,
    tiny_results,
    wait_until,
)


@pytest.mark.ci
def test_a_row_can_be_repeated_from_its_seed():
    results = tiny_results()
    assert (len(results), set(results.status)) == (TINY_SOLVES, {"optimal"})
    assert results.filter(like="cost_").sum(axis=1).tolist() == pytest.approx(results.cost.tolist())
    row = results.loc[results.cost_incentives.idxmax()]
    assert row.paid > 0
    setting = {"gamma": row.gamma, "max_delay": row.max_delay}
    day = evrp.generate(row.nodes - 2, seed=int(row.seed), preset="authors", **setting)
    assert evrp.solve(day, "paper").cost == pytest.approx(row.cost)


@pytest.mark.ci
def test_a_killed_script_resumes_on_more_workers_with_the_same_results(tmp_path):
    folder = tmp_path / "study"
    call = f"evrp.run_study('study', jobs=1, **{TINY})"
    with script(tmp_path, "from pyomo_bilevel_evrp import evrp", call) as process:
        wait_until(lambda: len(journal(folder)) >= 2)
        (first_worker,) = psutil.Process(process.pid).children()
        first_worker.kill()
        wait_until(lambda: any(row["note"] for row in journal(folder)))
        (second_worker,) = psutil.Process(process.pid).children()
        process.kill()
        wait_until(lambda: has_ended(second_worker), seconds=20)
    kept = journal(folder)
    assert len(kept) < TINY_SOLVES

    results = evrp.run_study(folder, **TINY, jobs=2, progress=False)
    assert journal(folder)[: len(kept)] == kept
    assert len(journal(folder)) == TINY_SOLVES
    assert results.note.str.contains("A worker died").sum() == 1
    pd.testing.assert_frame_equal(repeatable(results), repeatable(tiny_results()))

    assert pd.read_csv(folder / "results.csv").cost.tolist() == pytest.approx(results.cost.tolist())
    assert len(pd.read_csv(folder / "summary.csv")) == 6
    assert [picture.read_bytes()[1:4] for picture in folder.glob("*.png")] == [b"PNG"] * 4
    (versions,) = json.loads((folder / "study.json").read_text())["versions"]
    assert {"python", "pyomo", "highspy", "pyomo-bilevel-evrp"} <= set(versions)


@pytest.mark.slow
def test_a_worker_ends_in_mid_solve_when_the_study_is_killed(tmp_path):
    call = "evrp.run_study('study', sizes=[1000], preset='paper', jobs=1)"
    with script(tmp_path, "from pyomo_bilevel_evrp import evrp", call) as process:
        parent = psutil.Process(process.pid)
        wait_until(lambda: any(child.cpu_times().user > 8 for child in parent.children()))
        (worker,) = parent.children()
        process.kill()
        wait_until(lambda: has_ended(worker), seconds=10)
    assert journal(tmp_path / "study") == []


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, pyomo_bilevel_evrp.evrp; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "matplotlib", "dask", "distributed"} & set(loaded)
