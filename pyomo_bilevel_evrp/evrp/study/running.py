"""Running a study from its options to its files."""

from __future__ import annotations

import io
import os
import tempfile
from collections.abc import Generator, Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ... import backends
from ...choices import RUNS, SETTINGS, SIZES, TIME_LIMIT
from ...files import write_atomically
from ..errors import InputError
from ..solving.solve import usable_cores
from ..towns import bundled_towns, read_towns
from .cluster import SchedulerLost, connect, solve_on_cluster
from .days import Days
from .design import Design, SolveKey, fingerprint
from .figures import FIGURES, plot_study
from .means import summarize
from .processes import solve_in_processes
from .progress import with_progress
from .store import RESULTS, SUMMARY, StudyStore, open_store, table_of
from .task import Task, TaskResult
from .workers import validate_workers

if TYPE_CHECKING:
    import pandas as pd


def run_study(
    out: str | os.PathLike[str] | None = None,
    *,
    sizes: Iterable[int] = SIZES,
    runs: int = RUNS,
    settings: Iterable[tuple[float, float]] = SETTINGS,
    preset: str = "authors",
    towns: str | os.PathLike[str] | Sequence[tuple[str, float, float]] | None = None,
    vehicles: int = 3,
    seed: int = 0,
    solver: str = "highs",
    time_limit: float = TIME_LIMIT,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    progress: bool = True,
) -> pd.DataFrame:
    """Run the paper's experiment, or resume it where an earlier call stopped.

    Parameters
    ----------
    out : str or path-like, optional
        The folder for the results and figures. With None, nothing is kept.
    sizes : iterable of int
        Numbers of nodes, both depots included.
    runs : int
        Random days of each size. Every setting is solved on the same days.
    settings : iterable of (float, float)
        Pairs ``(max_delay, gamma)``. Each day is also solved without incentives.
    preset : {"authors", "paper"}
        As for `generate`.
    towns : path or sequence of (str, float, float), optional
        As for `generate`.
    vehicles : int
        The size of the fleet.
    seed : int
        Another seed draws other days.
    solver : {"highs", "scip", "gurobi"}
        The MILP solver.
    time_limit : float
        Seconds for each solve.
    jobs : int, optional
        Worker processes; by default one for each core. Each solve has one thread.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then solve in place of ``jobs``.
    retry : bool
        Whether to solve again what failed or was stopped in an earlier call.
    progress : bool
        False keeps standard error quiet.

    Returns
    -------
    pandas.DataFrame
        A row for each solve, with the columns of ``results.csv``. A solve that fails raises
        nothing: its row has the status ``"failed"``, and a note.

    Raises
    ------
    InputError
        If an option is out of range, no scheduler answers, or the folder is in use, is damaged
        or holds a study with other settings.
    SolverError
        If the solver is not installed.
    ConnectionError
        If the scheduler is lost. The finished solves are kept in ``out``.
    OSError
        If a file cannot be read or written.
    """
    if not time_limit > 0:
        raise InputError(f"The time limit must be above 0, not {time_limit}.")
    validate_workers(jobs, scheduler)
    if isinstance(towns, str | os.PathLike):
        towns = read_towns(towns)
    pool = bundled_towns() if towns is None else tuple(towns)
    design = Design.of(
        sizes=sizes,
        runs=runs,
        settings=settings,
        preset=preset,
        towns=fingerprint(pool),
        vehicles=vehicles,
        seed=seed,
        solver=solver,
    )
    # What would fail every solve is refused before the folder is bound to this design.
    backends.require_solver(solver)
    for setting in design.settings:
        Days(design, pool).drawn(SolveKey(design.sizes[-1], 1, *setting), seed)
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        store = stack.enter_context(open_store(Path(folder), design))
        if left := _left_to_do(store, retry):
            days = Days(design, pool, store.rows.values())
            tasks = (Task(key, days.day(key), solver, time_limit) for key in left)
            if client is None:
                results = solve_in_processes(tasks, min(len(left), jobs or usable_cores()))
            else:
                results = solve_on_cluster(tasks, client)
            _record(results, store, days, len(left), progress)
        table = table_of(design, store.rows)
        if out is not None:
            _write_outputs(store.folder, table)
    return table


def _left_to_do(store: StudyStore, retry: bool) -> list[SolveKey]:
    again = ("pending", "failed", "stopped") if retry else ("pending",)
    rows = store.rows
    return [key for key in store.design.solves() if key not in rows or rows[key].status in again]


def _record(
    results: Generator[TaskResult, None, None],
    store: StudyStore,
    days: Days,
    left: int,
    progress: bool,
) -> None:
    total = sum(1 for _ in store.design.solves())
    shown = with_progress(results, total - left, total) if progress else results
    try:
        with closing(results), closing(shown):
            for row, versions in shown:
                store.add(TaskResult(replace(row, seed=days.seed(row.key)), versions))
    except SchedulerLost as error:
        advice = "Every finished solve is kept: run the study again to resume it."
        raise ConnectionError(f"{error} {advice}") from error


def _write_outputs(folder: Path, table: pd.DataFrame) -> None:
    for name, content in ((RESULTS, table), (SUMMARY, summarize(table))):
        write_atomically(folder / name, content.to_csv(index=False, lineterminator="\n"))
    for name in FIGURES:
        picture = io.BytesIO()
        plot_study(table, name).savefig(picture, format="png", dpi=150)
        write_atomically(folder / f"{name}.png", picture.getvalue())
