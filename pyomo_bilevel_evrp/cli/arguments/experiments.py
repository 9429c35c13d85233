"""The arguments of the commands that solve many days."""

from __future__ import annotations

import argparse
from typing import Any

from ...backends import SOLVERS
from ...choices import CONFIDENCES, METHODS, PRESETS, RUNS, SETTINGS, SIZES, TIME_LIMIT
from ..reading import add_instance_options
from . import values


def add_simulate(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "simulate",
        help="find what each confidence costs once the customers have answered",
        description="Draw the customers' kinds, hear their answers and plan again, many times. "
        "Compare each confidence with no incentives, and with full knowledge of the kinds.",
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="the day, in any format")
    add(
        "--confidence",
        type=values.confidence,
        nargs="+",
        action="extend",
        metavar="P",
        help=f"those to compare ({' '.join(f'{each:g}' for each in CONFIDENCES)})",
    )
    add("--draws", type=int, metavar="N", help="(100, or 20 with over 25 customers)")
    add("--seed", type=int, default=0, metavar="N", help="another one draws other kinds (0)")
    add("--out", metavar="FILE", help="all figures, as .csv or .xlsx")
    add = parser.add_argument_group("how it runs").add_argument
    _add_workers(add)
    add(
        "--time-limit",
        type=float,
        metavar="S",
        help="seconds for each solve (30 for a first plan; then 10, or 2 with over 25 customers)",
    )
    add = parser.add_argument_group("as for solve").add_argument
    add("--method", choices=METHODS, default="auto")
    add("--solver", choices=SOLVERS, default="highs")
    add("--tie-margin", type=float, default=0.0, metavar="X")
    add("--iterations", type=int, metavar="N")
    add_instance_options(parser)


def add_study(commands: argparse._SubParsersAction) -> None:
    parser = commands.add_parser(
        "study",
        help="run the paper's experiment and draw its four figures",
        description="Solve random days with and without incentives, and write the results, a "
        "summary and the paper's four figures. The same command resumes a study that was stopped.",
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="the study's folder")
    _add_design(parser.add_argument_group("the design (by default the authors')").add_argument)
    _add_execution(parser.add_argument_group("how it runs").add_argument)


def _add_design(add: Any) -> None:
    sizes = " ".join(map(str, SIZES))
    settings = " ".join(f"{delay:g}:{gamma:g}" for delay, gamma in SETTINGS)
    add("--runs", type=int, default=RUNS, metavar="N", help=f"days of each size ({RUNS})")
    add(
        "--sizes",
        type=values.sizes,
        nargs="+",
        default=[SIZES],
        metavar="N",
        help=f"nodes, both depots included ({sizes})",
    )
    add(
        "--settings",
        type=values.settings,
        nargs="+",
        default=[SETTINGS],
        metavar="DELAY:GAMMA",
        help=f"the longest delay in hours, and what an hour of it costs a customer ({settings})",
    )
    add("--preset", choices=PRESETS, default="authors", help="how days are drawn (authors)")
    add("--towns", metavar="FILE", help="the places to draw from (1,000 Belgian towns)")
    add("--vehicles", type=int, default=3, metavar="K", help="the size of the fleet (3)")
    add("--seed", type=int, default=0, metavar="N", help="another one draws other days (0)")
    add("--solver", choices=SOLVERS, default="highs", help="(highs)")


def _add_execution(add: Any) -> None:
    _add_workers(add)
    add(
        "--time-limit",
        type=float,
        default=TIME_LIMIT,
        metavar="S",
        help=f"seconds for each solve ({TIME_LIMIT:g})",
    )
    add("--retry", action="store_true", help="solve again what failed or was stopped")


def _add_workers(add: Any) -> None:
    add("--jobs", type=int, metavar="N", help="worker processes (one for each core)")
    add("--scheduler", metavar="ADDRESS", help="solve on the workers of this Dask scheduler")
