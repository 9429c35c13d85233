"""``bilevel-evrp solve``, and ``replan``, which has an hour in ``now``."""

from __future__ import annotations

import argparse
import time
from dataclasses import replace
from pathlib import Path

from ... import evrp
from ...backends.limits import OutOfTime
from ...evrp import report
from ...evrp.io.faults import listed, shown
from ...evrp.io.news import answers_for
from ...evrp.problem.day import Terms
from ...evrp.problem.method import Control
from ...evrp.replanning.entry import replan_under
from ...evrp.replanning.whole_day import replanned
from ...evrp.report.unserved import remember_terms
from ...evrp.solving.baseline import solve_with_baseline
from ...evrp.solving.solve import control_for, solve_under, validate_options
from ..main import NO_PLAN
from ..messages import LiveLine, tell
from ..outputs import plan_in, validate_paths, write_outputs
from ..reading import instance_from
from ..tables import print_plan

DEMO_DAY = Path(evrp.__file__).parent / "data" / "belgian-day.json"


def run(args: argparse.Namespace) -> int:
    # Before the reading, which may wait for a server.
    validate_paths(args)
    if args.osrm:
        validate_options(args.method, args.time_limit, args.solver, args.threads, args.iterations)
    earlier = _earlier_plan(args)
    instance = instance_from(args, args.file or DEMO_DAY)
    report.validate_outputs(instance, geojson=args.geojson)
    _name_what_is_unused(args, instance, earlier)
    try:
        plan, baseline = _solve(args, instance, earlier, time.monotonic() - args.began)
    except OutOfTime:
        # Stopped while compiling: there is no plan yet that should replace a file.
        raise KeyboardInterrupt from None
    remember_terms(plan, not args.no_incentives, args.tie_margin)
    # Files first: they must not be lost to a failure in printing.
    kept = write_outputs(args, instance, plan, baseline)
    print_plan(instance, replace(plan, reason=None), baseline)
    if plan.reason:
        tell(plan.reason)
    if plan.broken:
        tell(f"Warning: this plan breaks its promise to {listed([*map(shown, plan.broken)])}.")
    if kept:
        found = "no plan" if plan.cost is None else "no plan that serves anyone"
        tell(f"This run found {found}. Kept as before: {', '.join(kept)}.")
    return NO_PLAN if kept or plan.cost is None else 0


def _earlier_plan(args: argparse.Namespace) -> evrp.Plan | None:
    if args.now is None:
        return evrp.read_plan(args.start) if args.start else None
    try:
        return evrp.read_plan(args.start)
    except evrp.InputError:
        if plan_in(args.file):
            raise evrp.InputError(
                f"{args.file} is a plan. Give the day first, and then the plan."
            ) from None
        raise


def _name_what_is_unused(
    args: argparse.Namespace, instance: evrp.Instance, earlier: evrp.Plan | None
) -> None:
    is_uncertain = any(customer.responses for customer in instance.customers)
    if args.confidence not in (None, 1) and not is_uncertain:
        tell("--confidence changes nothing: no customer has responses, or a range as delay_cost.")
    if earlier and args.now is None and earlier.now is not None:
        tell(f"The day is planned from its start. To keep the past of {args.start}, use replan.")
    is_default = args.now is None and args.confidence is None and not args.no_incentives
    if earlier and earlier.confidence < 1 and is_default and is_uncertain:
        option = f"--confidence {earlier.confidence:g}"
        tell(f"The confidence is 1. For that of {args.start}, give {option}.")


def _solve(
    args: argparse.Namespace, instance: evrp.Instance, earlier: evrp.Plan | None, spent: float
) -> tuple[evrp.Plan, evrp.Plan | None]:
    control = control_for(
        instance,
        *(args.method, args.time_limit, args.solver, args.threads, args.seed),
        *(earlier if args.now is None else None, args.iterations),
    )
    # A limit that is too short to be kept should still give a plan.
    spent = min(spent, control.deadline.seconds_left / 2)
    with LiveLine() as line, control.deadline.stopping_on_ctrl_c(owns_process=True):
        control = replace(
            control.extended_by(-spent), report=line.report, while_compiling=line.compiling
        )
        plans = _plans(args, control, instance, earlier, line)
    if control.deadline.stop.is_set():
        tell("Interrupted: this is the best found so far.")
    return plans


def _plans(
    args: argparse.Namespace,
    control: Control,
    instance: evrp.Instance,
    earlier: evrp.Plan | None,
    line: LiveLine,
) -> tuple[evrp.Plan, evrp.Plan | None]:
    """The second is the one without incentives, which is no choice once offers are out."""
    task = control, instance, args.method
    terms = Terms(not args.no_incentives, args.tie_margin, args.confidence or 1.0)
    if earlier and args.now is not None:
        terms = terms._replace(confidence=args.confidence or earlier.confidence)
        return replan_under(*task, terms, earlier, args.now, args.answers, args.positions), None
    if heard := answers_for(args.answers, instance, earlier, None):
        if args.answers is None:
            tell(f"The answers that {args.start} has heard still hold.")
        return replanned(*task, terms, earlier, None, heard, ()), None
    if args.no_incentives:
        return solve_under(*task, *terms), None
    return solve_with_baseline(
        *task,
        args.tie_margin,
        insist=bool(args.report),
        on_baseline=lambda: line.begin("without incentives"),
        confidence=terms.confidence,
    )
