"""``bilevel-evrp solve``."""

from __future__ import annotations

import argparse
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from ... import evrp
from ...backends.limits import OutOfTime
from ...evrp import report
from ...evrp.report.spreadsheet import encoder_for
from ...evrp.report.unserved import remember_terms
from ...evrp.solving.baseline import solve_with_baseline
from ...evrp.solving.solve import control_for, solve_under, validate_options
from ...files import is_same_file, require_writable
from ..arguments import OUTPUTS
from ..main import NO_PLAN
from ..messages import LiveLine, tell
from ..reading import INPUTS, instance_from
from ..roads import shapes_for
from ..tables import print_plan

DEMO_DAY = Path(evrp.__file__).parent / "data" / "belgian-day.json"


def run(args: argparse.Namespace) -> int:
    # Before the reading, which may wait for a server.
    _validate_paths(args)
    if args.osrm:
        validate_options(args.method, args.time_limit, args.solver, args.threads, args.iterations)
    start = evrp.read_plan(args.start) if args.start else None
    instance = instance_from(args, args.file or DEMO_DAY)
    report.validate_outputs(instance, geojson=args.geojson)
    try:
        plan, baseline = _solve(args, instance, start, time.monotonic() - args.began)
    except OutOfTime:
        # Stopped while compiling: there is no plan yet that should replace a file.
        raise KeyboardInterrupt from None
    shapes = cache(partial(shapes_for, args, instance, plan))
    remember_terms(plan, not args.no_incentives, args.tie_margin)
    # Files first: they must not be lost to a failure in printing.
    writers: dict[str, Callable[[str], None]] = {
        "out": partial(evrp.write_plan, plan),
        "report": lambda path: report.write_report(instance, plan, path, baseline, shapes=shapes()),
        "offers": partial(report.write_offers, instance, plan),
        "schedule": partial(report.write_schedule, instance, plan),
        "geojson": lambda path: report.write_geojson(instance, plan, path, shapes=shapes()),
    }
    paths = {name: path for name in OUTPUTS if (path := getattr(args, name))}
    kept = [path for path in paths.values() if _is_empty(plan) and _is_worth_keeping(path)]
    for name, path in paths.items():
        if path not in kept and (plan.cost is not None or name == "out"):
            # The path may be a pipe, whose reader need not read it all.
            with suppress(BrokenPipeError):
                writers[name](path)
    print_plan(instance, replace(plan, reason=None), baseline)
    if plan.reason:
        tell(plan.reason)
    if kept:
        found = "no plan" if plan.cost is None else "no plan that serves anyone"
        tell(f"This run found {found}. Kept as before: {', '.join(kept)}.")
    return NO_PLAN if kept or plan.cost is None else 0


def _is_empty(plan: evrp.Plan) -> bool:
    """No plan, or the one that serves nobody because the run ended before it found another."""
    # Only a stop at a customer has a rate.
    serves = any(stop.rate is not None for route in plan.routes for stop in route.stops)
    return plan.status != "optimal" and not serves


def _is_worth_keeping(path: str) -> bool:
    """Anything in a file is, but for the empty result of an earlier run."""
    if not os.path.isfile(path) or not os.path.getsize(path):
        return False
    with suppress(evrp.InputError, OSError):
        return not _is_empty(evrp.read_plan(path))
    return True


def _validate_paths(args: argparse.Namespace) -> None:
    taken = {args.file: "the input file"} if args.file else {}
    taken |= {getattr(args, key): f"the file of --{key}" for key in INPUTS if getattr(args, key)}
    for name in OUTPUTS:
        if (path := getattr(args, name)) is None:
            continue
        require_writable(path)
        start = {args.start: "the plan of --start"} if args.start and name != "out" else {}
        for other, what in (taken | start).items():
            if is_same_file(path, other):
                raise evrp.InputError(
                    f"--{name} {path} would overwrite {what}. Choose another name."
                )
        taken[path] = f"the file of --{name}"
    for table in filter(None, (args.offers, args.schedule)):
        encoder_for(table)


def _solve(
    args: argparse.Namespace, instance: evrp.Instance, start: evrp.Plan | None, spent: float
) -> tuple[evrp.Plan, evrp.Plan | None]:
    control = control_for(
        instance,
        *(args.method, args.time_limit, args.solver, args.threads, args.seed),
        *(start, args.iterations),
    )
    # A limit that is too short to be kept should still give a plan.
    spent = min(spent, control.deadline.seconds_left / 2)
    with LiveLine() as line, control.deadline.stopping_on_ctrl_c(owns_process=True):
        control = replace(
            control.extended_by(-spent), report=line.report, while_compiling=line.compiling
        )
        plans: tuple[evrp.Plan, evrp.Plan | None]
        if args.no_incentives:
            plans = solve_under(control, instance, args.method, False, args.tie_margin), None
        else:
            plans = solve_with_baseline(
                *(control, instance, args.method, args.tie_margin),
                insist=bool(args.report),
                on_baseline=lambda: line.begin("without incentives"),
            )
    if control.deadline.stop.is_set():
        tell("Interrupted: this is the best found so far.")
    return plans
