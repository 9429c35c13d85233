import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.study import cluster as on_cluster
from pyomo_bilevel_evrp.evrp.study.design import SolveKey
from pyomo_bilevel_evrp.evrp.study.task import Task
from tests.evrp.study.helpers import (
    TINY,
    TINY_SOLVES,
    journal,
    local_cluster,
    repeatable,
    tiny_results,
    wait_until,
)

pytest.importorskip("distributed")


def start_study(threads, folder, cluster):
    address = cluster.scheduler_address
    return threads.submit(evrp.run_study, folder, **TINY, scheduler=address, progress=False)


@pytest.mark.ci
def test_a_killed_worker_changes_no_result(tmp_path):
    with (
        ThreadPoolExecutor(1) as threads,
        local_cluster(n_workers=2, threads_per_worker=2) as cluster,
    ):
        victim = psutil.Process(cluster.workers[0].pid)
        study = start_study(threads, tmp_path, cluster)
        wait_until(lambda: journal(tmp_path) or study.done())
        victim.kill()
        assert len(journal(tmp_path)) < TINY_SOLVES
        results = study.result(timeout=300)
    assert len(journal(tmp_path)) == TINY_SOLVES
    pd.testing.assert_frame_equal(repeatable(results), repeatable(tiny_results()))


@pytest.mark.slow
def test_a_lost_scheduler_leaves_no_failed_rows(tmp_path):
    with ThreadPoolExecutor(1) as threads:
        with local_cluster(n_workers=0) as cluster:
            study = start_study(threads, tmp_path, cluster)
            wait_until(lambda: len(cluster.scheduler.tasks) == TINY_SOLVES)
        with pytest.raises(ConnectionError, match="resume"):
            study.result(timeout=120)
    assert journal(tmp_path) == []


class Fatal:
    """Stands for a day on which the solver crashes."""

    @property
    def customers(self):
        psutil.Process().kill()

    places = fleet = distance_km = customers


@pytest.mark.slow
def test_a_solve_that_kills_every_worker_is_a_failed_row():
    task = Task(SolveKey(4, 1, 0, None), Fatal(), "highs", 60)
    with local_cluster(n_workers=1) as cluster:
        cluster.scheduler.allowed_failures = 0
        with on_cluster.connect(cluster.scheduler_address) as client:
            (result,) = on_cluster.solve_on_cluster([task], client)
    assert result.row.status == "failed"
    assert "KilledWorker" in result.row.note


def test_an_address_with_no_scheduler_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(on_cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent, pytest.raises(evrp.InputError, match="No Dask scheduler"):
        silent.bind(("127.0.0.1", 0))
        evrp.run_study(tmp_path / "study", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert not (tmp_path / "study").exists()


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(evrp.InputError, match=r"\[dask\]"):
        evrp.run_study(tmp_path, scheduler="unused")
