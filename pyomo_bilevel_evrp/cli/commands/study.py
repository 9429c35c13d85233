"""``bilevel-evrp study``: the paper's experiment, from the days to the figures."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from ...evrp import run_study
from ...evrp.study import summarize
from ...evrp.text import estimate
from ..main import INTERRUPTED

_OPTIONS = (
    *("sizes", "runs", "settings", "preset", "towns", "vehicles", "seed", "solver"),
    *("time_limit", "jobs", "scheduler", "retry"),
)


def run(args: argparse.Namespace) -> int:
    options = {name: getattr(args, name) for name in _OPTIONS}
    for name in ("sizes", "settings"):
        options[name] = [value for word in options[name] for value in word]
    try:
        results = run_study(args.out, **options)
    except KeyboardInterrupt:
        print("Stopped. Finished solves are kept; the same command resumes.", file=sys.stderr)
        return INTERRUPTED
    _print_summary(summarize(results))
    counts = results.status.value_counts()
    print(f"{len(results):,} solves: {', '.join(f'{n:,} {what}' for what, n in counts.items())}.")
    if redraws := results.groupby(["nodes", "run"]).redraws.first().sum():
        print(f"Days that had no plan at all, and were drawn again: {redraws}.")
    print(f"The tables and figures are in {args.out}.")
    if counts.get("optimal", 0) == len(results):
        return 0
    print(
        "A day with a solve that is not proven optimal is left out of every mean. The note in "
        "results.csv says why; --retry, with a longer --time-limit if needed, solves it again.",
        file=sys.stderr,
    )
    return 1


def _print_summary(summary: Any) -> None:
    table = Table(
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
        caption="Means, with 95% confidence intervals",
    )
    titles = "Nodes", "Max\ndelay", "Gamma", "Days", "Cost", "Saving %"
    for title in (*titles, "Fee saving %\nof the paid", "Fee saving %\nof all served"):
        table.add_column(title, justify="right")
    for row in summary.itertuples():
        savings = (
            estimate(row.saving_percent, row.saving_percent_ci),
            estimate(row.fee_saving_paid, row.fee_saving_paid_ci),
            estimate(row.fee_saving_served, row.fee_saving_served_ci),
        )
        table.add_row(
            str(row.nodes),
            *((f"{row.max_delay:g}", f"{row.gamma:g}") if row.incentives else ("none", "")),
            f"{row.days}/{row.days + row.left_out}" if row.left_out else str(row.days),
            estimate(row.cost),
            *(savings if row.incentives else ()),
        )
    Console().print(table)
