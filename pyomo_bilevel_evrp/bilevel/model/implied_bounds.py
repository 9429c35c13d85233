"""Bounds that linear rows imply, for a product's factor that declares none."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

from ...backends import PersistentLP
from ...backends.from_pyomo import Numbering, read_bounds, read_row
from ...backends.scaling import largest
from ...backends.tolerances import FEASIBILITY
from ...errors import NumericalError
from .structure import Structure


class ImpliedBounds:
    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._owners = {id(v): each for each in structure.followers for v in each.variables}

    def is_leaders(self, variable: Any) -> bool:
        return id(variable) not in self._owners

    def of(self, variable: Any) -> tuple[float, float]:
        """Bounds that hold in every solution, and for every choice that is open to a follower.

        A follower ignores the others' rows, so those on its own variables do not count for it.
        """
        owner, number, lp, rows = self._owners.get(id(variable)), Numbering(), PersistentLP(), []
        target = number(variable)
        for level, repn, low, high in self._rows:
            theirs = (self._owners.get(id(each)) is owner for each in repn.linear_vars)
            if owner is None or owner is level or not any(theirs):
                terms, size = number.linear(repn), largest(repn.linear_coefs)
                rows.append(({j: c / size for j, c in terms.items()}, low / size, high / size))
        for each in number.items:
            lp.column(*read_bounds(each))
        for row in rows:
            lp.row(*row)
        try:
            low, high = -lp.maximise({target: -1.0}), lp.maximise({target: 1.0})
        except NumericalError:
            return read_bounds(variable)
        if high == -math.inf:  # Nothing is feasible, so any bounds hold.
            return 0.0, 0.0
        return -_whole_above(-low, variable), _whole_above(high, variable)

    @cached_property
    def _rows(self) -> list[tuple[Any, Any, float, float]]:
        """Each linear row, after the follower whose it is, or None for the leader."""
        levels: list[tuple[Any, Any]] = [(None, self._structure.constraints)]
        levels += [(each, each.constraints) for each in self._structure.followers]
        rows = ((level, *read_row(row, False)) for level, theirs in levels for row in theirs)
        return [row for row in rows if row[1].is_linear() and row[1].linear_vars]


def _whole_above(most: float, variable: Any) -> float:
    """A whole upper bound, clear of the noise in ``most``."""
    if math.isinf(most):
        return most
    return math.floor(most + FEASIBILITY * (1 + abs(most))) + (0 if variable.is_integer() else 1)
