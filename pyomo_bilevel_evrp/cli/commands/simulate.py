"""``bilevel-evrp simulate``: what each confidence costs once the customers have answered."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ... import evrp
from ...evrp.report.spreadsheet import Sheet, encoder_for, write_sheet
from ...evrp.study.simulation.solves import NO_INCENTIVES, OFFERS
from ...evrp.text import count, estimate
from ..main import NO_PLAN
from ..outputs import validate_paths
from ..reading import instance_from
from ..tables import print_table, terminal_text

_OPTIONS = (
    *("confidence", "draws", "seed", "method", "time_limit", "solver", "tie_margin"),
    *("iterations", "jobs", "scheduler"),
)
_COSTS = {
    "Planned": "planned_cost",
    "Mean cost": "cost",
    "Saving": "saving",
    "% of full\nknowledge's": "surviving_percent",
}
_ANSWERS = {
    "Broken\npromises": "broken",
    "Dropped\ncustomers": "dropped",
    "First offers,\nexpected": "expected_payments",
    "First offers,\npaid": "payments",
}


def run(args: argparse.Namespace) -> int:
    validate_paths(args)
    if args.out is not None:
        encoder_for(args.out)
    options = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    result = evrp.simulate(instance_from(args, args.file), **options)
    if args.out is not None:
        cells = result.astype(object).where(result.notna(), None).to_numpy().tolist()
        with suppress(BrokenPipeError):
            write_sheet(Sheet("Simulation", list(result), cells), args.out)
    rows = result.to_dict("records")
    offers = [row for row in rows if row["policy"] == OFFERS]
    title = f"Means of {count(rows[0]['draws'], 'draw')}, with 95% intervals"
    _print_figures(title, _COSTS, rows)
    _print_figures("In a day", _ANSWERS, offers)
    print(terminal_text("\n".join(_remarks(rows))))
    # That a day has no plan without incentives is a finding, if it is proven.
    lacking = (r for r in rows if r["without_plan"])
    return NO_PLAN if any(r["policy"] != NO_INCENTIVES or r["not_proven"] for r in lacking) else 0


def _name(row: dict[str, Any]) -> str:
    return (
        f"Confidence {row['confidence']:g}"
        if row["policy"] == OFFERS
        else row["policy"].capitalize()
    )


def _print_figures(title: str, columns: dict[str, str], rows: list[dict[str, Any]]) -> None:
    def cells(row: dict[str, Any]) -> Iterator[str]:
        yield _name(row) + " *" * bool(row["note"])
        for key in columns.values():
            interval = row.get(f"{key}_ci", 0)
            yield estimate(row[key], interval if round(interval, 2) else math.nan)

    print_table(title, ["", *columns], (list(cells(row)) for row in rows))
    print()


def _remarks(rows: list[dict[str, Any]]) -> Iterator[str]:
    names: dict[str, list[str]] = {}
    for row in rows:
        names.setdefault(row["note"], []).append(_name(row))
    yield from (f"* {', '.join(alike)}: {note}" for note, alike in names.items() if note)
    solves, open_ = (sum(row[key] for row in rows) for key in ("solves", "not_proven"))
    if open_:
        yield (
            f"{open_:,} of {count(solves, 'solve')} ended without a proof, so a small difference "
            "may be the search's luck. --time-limit gives each more time."
        )
    else:
        yield f"All {solves:,} solves ended with a proof."
