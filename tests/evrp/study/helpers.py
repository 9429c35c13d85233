"""A tiny study, tables with chosen figures, and a study in a process of its own."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import cache

import psutil

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.study.design import Design
from pyomo_bilevel_evrp.evrp.study.store import table_of
from pyomo_bilevel_evrp.evrp.study.task import JournalRow

TINY = {"sizes": (7, 9), "runs": 5, "settings": ((1.5, 1.5), (1.5, 5))}
TINY_SOLVES = 30


@cache
def tiny_results():
    return evrp.run_study(**TINY, jobs=1, progress=False)


def repeatable(results):
    """The columns that neither the clock nor a worker's fate has a say in."""
    return results.drop(columns=["seconds", "note"])


def design(**changes):
    options = {"preset": "authors", "towns": "", "vehicles": 3, "seed": 0, "solver": "highs"}
    return Design(**{**TINY, **options, **changes})


def made_up(figures, **changes):
    """A study's table in which ``figures(key)`` gives the fields of each row."""
    plan = design(**changes)
    usual = {"status": "optimal", "cost": 100, "cost_vehicles": 0, "cost_incentives": 0}
    usual |= {"cost_revenue": -50, "served": 5, "paid": 0, "fees_of_paid": 0, "seconds": 1}
    rows = {key: JournalRow(**key._asdict(), **usual | figures(key)) for key in plan.solves()}
    return table_of(plan, rows)


def local_cluster(**options):
    import distributed

    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    # Even with no dashboard the scheduler serves its health page, by default on a fixed port.
    health = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(**loopback, scheduler_kwargs=health, **options)


def journal(folder):
    path = folder / "journal.jsonl"
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [json.loads(line) for line in lines]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def script(folder, *lines):
    """Runs these lines as a script file with no __main__ guard."""
    path = folder / "script.py"
    path.write_text("\n".join(lines))
    command = [sys.executable, os.fspath(path)]
    options = {"cwd": folder, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()
