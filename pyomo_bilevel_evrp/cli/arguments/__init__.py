"""Every command's arguments. ``--help`` needs only these, so nothing heavy is imported here."""

from __future__ import annotations

import argparse
import math
from contextlib import suppress
from typing import Any

from ... import __version__
from ...backends import SOLVERS
from ...choices import METHODS, PRESETS, RUNS, SETTINGS, SIZES, TIME_LIMIT
from ..reading import add_instance_options
from . import values
from .experiments import add_simulate, add_study

OUTPUTS = {
    "out": "the plan, as JSON",
    "report": "a page with the map, timelines and offers, as HTML",
    "offers": "the offers to send, as .csv or .xlsx",
    "schedule": "every stop with its clock time, as .csv or .xlsx",
    "geojson": "routes and places, as GeoJSON",
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bilevel-evrp",
        description="Route and charge electric vans, and pay customers to accept a delay.",
        epilog="Exit codes: 0 done; 1 no plan, or a faulty one; 2 bad input or options; "
        "3 out of memory.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )
    for add in (
        _add_solve,
        _add_replan,
        add_simulate,
        _add_check,
        _add_generate,
        _add_convert,
        add_study,
        _add_solve_mibs,
    ):
        add(commands)
    for subparser in commands.choices.values():
        # An abbreviation would stop working as soon as a later option shared its start.
        subparser.allow_abbrev = False
    return parser


def _add_solve(commands: argparse._SubParsersAction) -> None:
    summary = "plan a day: routes, charging and offers"
    parser = commands.add_parser("solve", help=summary, description=summary)
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="the day, in any format (default: a Belgian day)"
    )
    add = _add_planning(parser, "1")
    add("--start", metavar="PLAN", help="begin with what is still valid of an earlier plan")
    parser.set_defaults(now=None, positions=None)
    add_instance_options(parser)


def _add_replan(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "replan",
        help="plan the rest of a day that is under way",
        description="Plan the rest of a day that is under way. What has happened stays, and as "
        "little changes as pays. Give the options that the day was read with before.",
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="the whole day, with new orders and without cancelled ones")
    add("start", metavar="PLAN", help="the plan that is being driven, as JSON")
    add("--now", required=True, metavar="HH:MM", help="the time of day")
    add("--positions", metavar="FILE", help="a table of the vans that are not where PLAN has them")
    _add_planning(parser, "that of PLAN")
    add_instance_options(parser)


def _add_planning(parser: argparse.ArgumentParser, usual_confidence: str) -> Any:
    """Returns the way to add to the options of solving."""
    outputs = parser.add_argument_group("files to write")
    for name, text in OUTPUTS.items():
        outputs.add_argument(f"--{name}", metavar="FILE", help=text)
    add = parser.add_argument_group("offers").add_argument
    add(
        "--confidence",
        type=values.confidence,
        metavar="P",
        help="count on a delay only if it is accepted with this chance, such as 0.8 or 80%% "
        f"(default: {usual_confidence})",
    )
    add("--answers", metavar="FILE", help="the offers table, with its answers filled in")
    add("--no-incentives", action="store_true", help="buy no delay")
    add(
        "--tie-margin",
        type=float,
        default=0.0,
        metavar="X",
        help="keep paid rates X away from those at which a customer is indifferent",
    )
    add = parser.add_argument_group("solving").add_argument
    add("--method", choices=METHODS, default="auto", help="default: auto")
    add("--solver", choices=SOLVERS, default="highs", help="default: highs")
    add("--time-limit", type=float, metavar="S", help="seconds (default: 60 for auto, else none)")
    add("--threads", type=int, metavar="N", help="default: all cores, up to 8")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add(
        "--iterations", type=int, metavar="N", help="end the search by count, for a repeatable plan"
    )
    return add


def _add_check(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "check",
        help="check a plan against the rules",
        description="Check a plan against the rules. Give the options that it was solved with.",
    )
    parser.add_argument("instance", metavar="INSTANCE", help="the day, in any format")
    parser.add_argument("plan", metavar="PLAN", help="the plan, as JSON")
    add_instance_options(parser)


def _add_generate(commands: argparse._SubParsersAction) -> None:
    summary = "draw a random Belgian day"
    parser = commands.add_parser("generate", help=summary, description=summary)
    add = parser.add_argument
    add("--customers", type=int, required=True, metavar="N", help="not counting the depots")
    add("--vehicles", type=int, default=3, metavar="K", help="default: 3")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add(
        "--preset",
        choices=PRESETS,
        default="paper",
        help="follow the paper's text (the default) or its authors' code",
    )
    add("--towns", metavar="FILE", help="places to draw from, depot first (default: 1,000 towns)")
    add("--out", required=True, metavar="FILE", help="where to write the instance, as JSON")


def _add_convert(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "convert",
        help="turn a table or a research file into an instance",
        description="Read a day from CSV, TSV, XLSX, JSON, VROOM, .vrp, .evrp, .tsp, Schneider, "
        "Solomon or VRP-REP XML, check it, and write it as a JSON instance.",
    )
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="FILE", help="the file to read")
    source.add_argument(
        "--sample",
        action="store_true",
        help="write the sample table as CSV, to fill with your own customers",
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="the file to write")
    add_instance_options(parser)


def _add_solve_mibs(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "solve-mibs",
        help="solve a bilevel problem in the format of MibS",
        description="Solve a mixed-integer bilevel problem in the format of MibS and BOBILib.",
    )
    parser.add_argument("mps", metavar="MPS", help="all variables and rows, plain or gzipped")
    parser.add_argument(
        "aux", metavar="AUX", nargs="?", help="the follower (default: MPS's stem with .aux or .txt)"
    )
    parser.add_argument(
        "--time-limit", metavar="S", type=values.seconds, help="stop with the best solution so far"
    )
    parser.add_argument(
        "--solver",
        choices=(*SOLVERS, "cbc", "cplex", "xpress"),
        help="default: the best for the problem",
    )
    parser.add_argument(
        "--pessimistic", action="store_true", help="the follower breaks ties against the leader"
    )
