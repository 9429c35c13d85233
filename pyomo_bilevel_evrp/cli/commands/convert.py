"""``bilevel-evrp convert``: any supported file to the JSON format."""

from __future__ import annotations

import argparse
import os
from importlib import resources
from pathlib import Path

from ...evrp import InputError, write_instance
from ...files import MOST_BYTES, is_same_file, require_writable, write_atomically
from ..messages import tell
from ..reading import INPUTS, instance_from


def run(args: argparse.Namespace) -> int:
    require_writable(args.out)
    if args.sample:
        return _write_sample(args.out)
    if Path(args.out).suffix.lower() in (".csv", ".tsv", ".xlsx"):
        raise InputError(f"--out {args.out}: convert writes JSON; give a name that ends in .json.")
    inputs = filter(None, (args.file, *(getattr(args, key) for key in INPUTS)))
    if os.path.isfile(args.out) and any(is_same_file(path, args.out) for path in inputs):
        raise InputError(f"--out {args.out} would replace the file being read; give another name.")
    instance = instance_from(args, args.file)
    write_instance(instance, args.out)
    if os.path.isfile(args.out):
        more = f", types: {len(instance.vehicle_types):,}" * bool(instance.vehicle_types)
        more += f", depots: {1 + len(instance.depots):,}" * bool(instance.depots)
        print(
            f"Wrote {args.out}. Customers: {len(instance.customers):,}, "
            f"stations: {len(instance.stations):,}, vehicles: {instance.fleet.vehicles:,}{more}."
        )
        if os.path.getsize(args.out) > MOST_BYTES:
            tell(
                f"{args.out} is over the limit of {MOST_BYTES >> 20} MB, and cannot be read back. "
                f"Solve {args.file} itself, with the same options."
            )
    return 0


def _write_sample(path: str) -> int:
    if Path(path).suffix.lower() in (".json", ".xlsx"):
        raise InputError(f"--out {path}: the sample is CSV; give a name that ends in .csv.")
    if os.path.isfile(path):
        raise InputError(f"--out {path} exists, and may hold your own table; give another name.")
    sample = resources.files("pyomo_bilevel_evrp.evrp") / "data" / "sample.csv"
    write_atomically(path, sample.read_bytes())
    if os.path.isfile(path):
        print(f"Wrote {path}. Plan it with: bilevel-evrp solve {path}")
    return 0
