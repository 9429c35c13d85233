"""``bilevel-evrp check``."""

from __future__ import annotations

import argparse

from ... import evrp
from ...evrp.text import money
from ..reading import instance_from
from ..tables import terminal_text


def run(args: argparse.Namespace) -> int:
    instance, plan = instance_from(args, args.instance), evrp.read_plan(args.plan)
    try:
        evrp.check(instance, plan)
    except evrp.PlanError as error:
        print(terminal_text(f"{args.plan} is not valid:\n{error}"))
        return 1
    customers = len(instance.customers)
    served = f"{customers - len(plan.unserved)} of {customers} customers served"
    print(terminal_text(f"{args.plan} is valid: cost {money(plan.cost or 0)}, {served}."))
    return 0
