"""The ``dual_bounds`` option, and the proofs that the duality-based transformations ask for."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigValue
from pyomo.core import Constraint, Var
from pyomo.core.base.block import BlockData

from ...errors import BilevelError
from ..bounds.high_point import HighPoint
from ..model.stale_check import modellers_parts
from ..model.structure import Structure
from ..record import FollowerModel, record
from ..snapshot import Snapshot
from .expressions import new_block

DUAL_BOUNDS = ConfigValue(
    description="Maps followers' constraints to bounds on the size of their duals, which you "
    "vouch for. A variable, in a ComponentMap, stands for its bounds."
)


def read_dual_bounds(given: Any, followers: list[FollowerModel]) -> ComponentMap:
    """The vouched bound of each constraint or variable; a member's own entry wins."""
    vouched = ComponentMap()
    if given is None:
        return vouched
    if not isinstance(given, Mapping):
        raise BilevelError(
            f"dual_bounds must map constraints to numbers, as in {{m.follower.row: 100}}, and is "
            f"{given!r}. There is no bound for all duals at once."
        )
    ours = {id(part) for each in followers for part in (*each.constraints, *each.variables)}
    for component in given:
        if getattr(component, "ctype", None) not in (Constraint, Var):
            raise BilevelError(
                f"The key {component!r} of dual_bounds is not a constraint. Pass the component "
                "itself, as in {m.follower.row: 100}."
            )
    for component, bound in sorted(given.items(), key=lambda item: not item[0].is_indexed()):
        members = list(component.values()) if component.is_indexed() else [component]
        if members and not any(id(member) in ours for member in members):
            raise BilevelError(
                f"'{component.name}' in dual_bounds is not an active part of a follower of this "
                "model. Remove it."
            )
        if not isinstance(bound, Real) or not 0 <= float(bound) < math.inf:
            raise BilevelError(
                f"The bound {bound!r} for '{component.name}' in dual_bounds is not a finite "
                "number of at least 0. Give a bound on the dual's absolute value."
            )
        vouched.update((member, float(bound)) for member in members)
    return vouched


def record_premises(model: BlockData, structure: Structure, high_point: HighPoint) -> None:
    """Note what the proofs took from the leader, so that a later edit of it is refused."""
    if premises := high_point.premises():
        snapshot = Snapshot()
        snapshot.watch_in_force(premises)
        # A follower among them watches its own rows and ranges.
        rows = [part for part in premises if part.ctype is Constraint]
        snapshot.watch_parts(rows)
        snapshot.watch_ranges(row.expr for row in rows)
        for reader in high_point.readers.values():
            record(reader).shared.append(snapshot)
    if high_point.cutoff is not None:
        (objective,) = structure.objectives
        sense = int(objective.sense)
        block = new_block(model, "bilevel_cutoff")
        block.row = Constraint(expr=sense * objective.expr <= sense * high_point.cutoff)
        # Any restriction may remove the known solution, and with it all points that were kept.
        cutoff = Snapshot()
        cutoff.watch_in_force(list(modellers_parts(model)))
        cutoff.watch_parts([objective, *structure.constraints])
        cutoff.watch_ranges((v for v in high_point.items if not v.fixed), whole=True)
        for holder in (block, *(form.problem.block for form in high_point.forms)):
            record(holder).cutoff = cutoff
