"""The files of ``solve`` and ``replan``: none replaces an input, or what cannot be made again."""

from __future__ import annotations

import argparse
import os
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from .. import evrp
from ..evrp import report
from ..evrp.io.news.answers import has_other_answers
from ..evrp.report.spreadsheet import encoder_for
from ..files import is_same_file, require_writable, write_atomically
from .arguments import OUTPUTS
from .messages import tell
from .reading import INPUTS
from .roads import shapes_for


def validate_paths(args: argparse.Namespace) -> None:
    given = vars(args).get
    taken = {args.file: "the input file"} if args.file else {}
    for key in (*INPUTS, "answers", "positions"):
        if path := given(key):
            taken[path] = f"the file of --{key}"
    earlier = "the plan of --start" if given("now") is None else "the earlier plan"
    for name in OUTPUTS:
        if (path := given(name)) is None:
            continue
        require_writable(path)
        start = {args.start: earlier} if name != "out" and args.start else {}
        for other, what in (taken | start).items():
            if is_same_file(path, other):
                raise evrp.InputError(
                    f"--{name} {path} would overwrite {what}. Choose another name."
                )
        taken[path] = f"the file of --{name}"
    for table in filter(None, (given("offers"), given("schedule"))):
        encoder_for(table)


def write_outputs(
    args: argparse.Namespace, instance: evrp.Instance, plan: evrp.Plan, baseline: evrp.Plan | None
) -> list[str]:
    """Returns the files that are left as they were, for want of a plan to put in their place."""
    shapes = cache(partial(shapes_for, args, instance, plan))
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
        if path in kept or (plan.cost is None and (name != "out" or args.now is not None)):
            continue
        if name == "out" and _would_lose_a_plan(args, plan):
            tell(f"The earlier plan is kept as {_copied(path)}.")
        if name == "offers" and os.path.isfile(path) and has_other_answers(path, instance, plan):
            tell(f"{path} had answers that this plan has not heard. It is kept as {_copied(path)}.")
        # The path may be a pipe, whose reader need not read it all.
        with suppress(BrokenPipeError):
            writers[name](path)
    return kept


def _is_empty(plan: evrp.Plan) -> bool:
    """No plan, or the one that serves nobody because the run ended before it found another."""
    # Only a stop at a customer has a rate.
    serves = any(stop.rate is not None for route in plan.routes for stop in route.stops)
    return plan.status != "optimal" and not serves


def _is_worth_keeping(path: str) -> bool:
    """Anything in a file is, but for the empty result of an earlier run."""
    if not os.path.isfile(path) or not os.path.getsize(path):
        return False
    plan = plan_in(path)
    return plan is None or not _is_empty(plan)


def plan_in(path: str) -> evrp.Plan | None:
    with suppress(evrp.InputError, OSError):
        return evrp.read_plan(path) if os.path.isfile(path) else None
    return None


def _would_lose_a_plan(args: argparse.Namespace, plan: evrp.Plan) -> bool:
    """A plan may replace another that knows the same, unless it goes on from that one."""
    if (other := plan_in(args.out)) is None or other.cost is None:
        return False
    goes_on = (args.now is not None or args.answers) and args.start
    knows_the_same = (other.now, set(other.answers)) == (plan.now, set(plan.answers))
    return not knows_the_same or bool(goes_on and is_same_file(args.out, args.start))


def _copied(path: str) -> Path:
    """To ``plan.1.json``, and so on: the highest number is the latest."""
    file = Path(path)
    numbered = re.compile(rf"{re.escape(file.stem)}\.([0-9]+){re.escape(file.suffix)}", re.I)
    taken = (numbered.fullmatch(other.name) for other in file.parent.iterdir())
    number = 1 + max((int(found[1]) for found in taken if found), default=0)
    copy = file.with_name(f"{file.stem}.{number}{file.suffix}")
    write_atomically(copy, file.read_bytes())
    shutil.copymode(file, copy)
    return copy
