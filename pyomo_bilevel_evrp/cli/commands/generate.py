"""``bilevel-evrp generate``."""

from __future__ import annotations

import argparse

from ... import evrp
from ..messages import tell


def run(args: argparse.Namespace) -> int:
    instance = evrp.generate(
        args.customers, args.vehicles, seed=args.seed, preset=args.preset, towns=args.towns
    )
    evrp.write_instance(instance, args.out)
    tell(f"Wrote {args.out}: {args.customers} customers, {args.vehicles} vehicles.")
    return 0
