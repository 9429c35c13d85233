"""Which parts of a model a solver would obey now."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core import Block, Constraint, LogicalConstraint, Objective, SOSConstraint
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.gdp import Disjunct, Disjunction, GDP_Error
from pyomo.gdp.disjunct import DisjunctionData
from pyomo.gdp.util import get_transformed_constraints
from pyomo.mpec import Complementarity
from pyomo.mpec.complementarity import ComplementarityData

from ...backends.from_pyomo import interval
from ...backends.tolerances import FEASIBILITY
from .pyomo_compat import components_on, home_of, is_member, is_retired, members_of

_PARTS = (Objective, Constraint, SOSConstraint, LogicalConstraint, Disjunction, Complementarity)
_CONDITIONAL = (Disjunct, Complementarity)


def declared(block: BlockData) -> list[Any]:
    """The components on a block, without those that only refer to others."""
    return [each for each in components_on(block) if not each.is_reference()]


def parts_on(block: BlockData) -> list[Any]:
    """The objectives and constraints of any kind directly on a block, active or not."""
    return [part for each in declared(block) if each.ctype in _PARTS for part in members_of(each)]


def blocks_on(block: BlockData) -> Iterator[BlockData]:
    """The blocks directly on a block, but for those that state a condition."""
    for each in components_on(block):
        if isinstance(each, Block) and not (each.ctype in _CONDITIONAL or each.is_reference()):
            yield from members_of(each)


def is_on(part: Any) -> bool:
    return bool(part.active and part.parent_component().active)


def active_blocks(model: BlockData) -> list[BlockData]:
    """The model, and every block that is reached from it through active blocks."""
    blocks = [model]
    for block in blocks:
        blocks.extend(filter(is_on, blocks_on(block)))
    return blocks


class Scope:
    """The model that is being solved."""

    def __init__(self, model: BlockData) -> None:
        self.model, self.blocks = model, active_blocks(model)
        self._reached = set(map(id, self.blocks))
        self._intact: set[int] = set()

    def holds(self, part: Any) -> bool:
        """Whether the part, active or not, is on a block that is reached."""
        return is_member(part) and id(home_of(part)) in self._reached

    def has_active(self, part: Any) -> bool:
        return part is self.model or (self.holds(part) and is_on(part))

    def enforces(self, part: Any) -> bool:
        """Whether every solution obeys the part, as it stands or as Pyomo has restated it."""
        if isinstance(part, ConstraintData):
            return self.holds(part) and (is_on(part) or _always_holds(part))
        if isinstance(part, DisjunctionData):
            return self.holds(part) and self._enforces_choice(part)
        if isinstance(part, ComplementarityData) and self.holds(part):
            if part.ctype is Block:  # The transformations of pyomo.mpec write their rows in it.
                return bool(parts_on(part)) and self._is_intact(part)
            return is_on(part) or is_retired(part)
        return self.has_active(part)

    def _enforces_choice(self, disjunction: Any) -> bool:
        disjuncts, choice = disjunction.disjuncts, disjunction.algebraic_constraint
        if not all(map(self.holds, disjuncts)):
            return False
        rows = [row for disjunct in disjuncts for row in parts_on(disjunct)]
        if is_on(disjunction):
            return all(map(is_on, (*disjuncts, *rows))) and all(map(parts_on, disjuncts))
        if choice is None:  # gdp.fix_disjuncts makes plain blocks of them.
            return any(id(each) in self._reached and self._is_intact(each) for each in disjuncts)
        if not (self.holds(choice) and self._is_intact(home_of(choice))):
            return False
        return not isinstance(choice, ConstraintData) or all(map(self._is_restated, rows))

    def _is_restated(self, row: Any) -> bool:
        try:
            new = get_transformed_constraints(row)
        except (KeyError, GDP_Error):
            return False
        return all(self.holds(each) for each in new if isinstance(each, ConstraintData))

    def _is_intact(self, block: BlockData) -> bool:
        """Whether nothing has been switched off in a block that Pyomo wrote."""
        if id(block) not in self._intact:
            if id(block) not in self._reached or not all(map(self.enforces, parts_on(block))):
                return False
            if not all(map(self._is_intact, blocks_on(block))):
                return False
            self._intact.add(id(block))
        return True


def _always_holds(row: ConstraintData) -> bool:
    """Pyomo's preprocessing deactivates a row that fixed values or bounds make redundant."""
    if row.body.is_fixed():
        number = row.body(exception=False)
        return number is not None and row.slack() >= -FEASIBILITY * abs(number)
    if row.body.polynomial_degree() != 1:
        return False
    least, most = interval(*compute_bounds_on_expr(row.body))
    lower, upper = interval(row.lb, row.ub)
    return lower <= least and most <= upper
