"""Runs every benchmark whose data is there, and says how to get the rest."""

import argparse
import subprocess
import sys

from . import data


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    data.add_option(parser)
    folder = parser.parse_args().data
    absent, given = data.missing(folder), ["--data", str(folder)]
    # The arguments of each, or None where its data is missing.
    benchmarks = {
        "start_up": [],
        "small_days": [],
        "large_days": given,
        "mixed_fleets": None if {"mdvrptw", "hfvrp"} <= set(absent) else given,
        "montoya": None if "montoya" in absent else given,
        "published_routes": None if {"schneider", "solomon"} <= set(absent) else given,
        "best_known": None if {"x", "cec2020", "pcvrptw"} <= set(absent) else given,
        "replanning": [],
        "study": [],
        "reading": [],
        "mibs": None if "mibs" in absent else given,
        "bobilib": None if "bobilib" in absent else given,
        "tolls": None if "netpricing" in absent else given,
        "bidding": None if "pglib" in absent else given,
        "kkt_scaling": [],
        "time_limits": given,
        "interdiction": [],
    }
    succeeded = {
        name: run(name, [sys.executable, "-m", f"benchmarks.{name}", *arguments])
        for name, arguments in benchmarks.items()
        if arguments is not None
    }
    succeeded["against_pao"] = run(
        "against_pao",
        ["bash", "-c", "bash .ci/pao && .venv-pao/bin/python -m benchmarks.against_pao"],
    )
    if absent:
        skipped = [name for name in benchmarks if name not in succeeded]
        print(f"\nLeft out: {', '.join([*skipped, 'any rows that need the missing data'])}.")
        print(data.advice(folder, absent))
    if failed := [name for name, ok in succeeded.items() if not ok]:
        print(f"\nFailed: {', '.join(failed)}.")
    return 1 if failed else 0


def run(name: str, command: list[str]) -> bool:
    print(f"\n## {name}\n", flush=True)
    return subprocess.run(command).returncode == 0


if __name__ == "__main__":
    raise SystemExit(main())
