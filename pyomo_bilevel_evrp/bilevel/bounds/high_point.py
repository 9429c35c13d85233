"""The high-point relaxation: what the leader's rows and objective add to a proof."""

from __future__ import annotations

import math
import sys
from functools import cached_property
from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from ...backends.from_pyomo import Numbering, read_row, read_terms
from ...backends.scaling import scaled
from ...backends.tolerances import LARGEST_M
from ...errors import BilevelError
from ..model.standard_form import StandardForm, shadow_prices
from ..model.structure import Structure
from ..record import peek
from .intervals import Box, Inequality, declared_range, meet, propagate, span
from .proven_bounds import Needs, ProvenBounds
from .relaxation import Relaxation

_SEARCH_NODES = 2000

#: A column of the box, and whether its upper end is meant.
_End = tuple[int, bool]


class HighPoint:
    """The linear rows of both levels, over one numbering of the variables.

    ``complete`` says that the leader's rows and these followers are the entire problem.
    """

    def __init__(self, structure: Structure, forms: list[StandardForm], complete: bool) -> None:
        self._structure, self.forms, self._complete = structure, forms, complete
        self._number = Numbering()
        self.items = self._number.items
        #: id(form) -> the columns of its multipliers in ``relaxation``.
        self.multipliers: dict[int, list[int]] = {}
        #: A value that the leader's optimum is known to reach, if a proof relies on one.
        self.cutoff: float | None = None
        #: The leader's constraint, or the follower's block, behind each row.
        self._sources: list[Any] = []
        #: The rows that have shaped ``box``.
        self._helped: set[int] = set()
        #: The followers whose proofs got this far, by id, and the ends of ``box`` that they took.
        self.readers: dict[int, BlockData] = {}
        self._taken: list[tuple[_End, int]] = []
        self._relies_on_all = False

    def place(self, form: StandardForm) -> list[int]:
        """Where a follower's columns are in ``box``."""
        return [self._number(item) for item in (*form.variables, *form.given)]

    @cached_property
    def box(self) -> Box:
        rows = self._rows
        box = [declared_range(item) for item in self.items]
        self._helped = propagate(rows, box)
        return box

    def narrow(self, known: ProvenBounds) -> None:
        """Shrink a follower's box by what the rows of both levels imply."""
        box, place = self.box, self.place(known.form)
        narrower = [meet(mine, box[p]) for mine, p in zip(known.box, place, strict=True)]
        reader = known.form.problem.block
        self.readers[id(reader)] = reader
        for p, old, new in zip(place, known.box, narrower, strict=True):
            self._taken += [((p, up), id(reader)) for up in (False, True) if old[up] != new[up]]
        known.box = narrower

    def premises(self) -> list[Any]:
        """The leader's constraints, and the other followers, that a proof may have used."""
        if self._relies_on_all:
            found = [*(form.problem.block for form in self.forms), *self._sources]
        else:
            found = [self._sources[i] for i in sorted(self._rows_behind_the_ends())]
        return list({id(source): source for source in found}.values())

    def rely_on_all(self) -> None:
        self._relies_on_all = True

    def _rows_behind_the_ends(self) -> set[int]:
        """Trace the ends that were taken back through the rows that may have moved them."""
        movers: dict[_End, list[int]] = {}
        for i in self._helped:
            for j, c in self._rows[i][0].items():
                if self.box[j][c < 0] != declared_range(self.items[j])[c < 0]:
                    movers.setdefault((j, c < 0), []).append(i)
        found: set[int] = set()
        visitors: dict[_End | int, set[int]] = {}

        def is_news(node: _End | int, reader: int) -> bool:
            # Of two readers one is not the row's own follower, so a third would add nothing.
            seen = visitors.setdefault(node, set())
            if len(seen) > 1 or reader in seen:
                return False
            seen.add(reader)
            return True

        pending = list(self._taken)
        for end, reader in pending:
            for i in movers.get(end, ()) if is_news(end, reader) else ():
                if is_news(i, reader):
                    if id(self._sources[i]) != reader:
                        found.add(i)
                    pending += [((j, c > 0), reader) for j, c in self._rows[i][0].items()]
        return found

    @cached_property
    def relaxation(self) -> Relaxation:
        relaxation = Relaxation(self.box, self._rows)
        for form in self.forms:
            columns = relaxation.add_conditions(ProvenBounds(form, Needs()), self.place(form))
            self.multipliers[id(form)] = columns
            for variable, terms in _stand_ins(form) if columns else ():
                link = {columns[i]: c for i, c in terms.items()}
                relaxation.lp.row(link | {self._number(variable): -1.0}, 0, 0)
        relaxation.integers = [
            column
            for column, item in enumerate(self.items)
            if isinstance(item, VarData) and item.is_integer()
        ]
        return relaxation

    def cut_off(self) -> bool:
        """Confine the relaxation to points about as good as a known solution, if one is found."""
        if self.cutoff is None and self._gain:
            if math.isfinite(best := self._search(-math.inf)):
                # The margin keeps the optimum clear of the cut, whatever a solver's tolerances.
                self._cut(best - 1e-2 * max(abs(best), *map(abs, self._gain.values())))
            self._gain = {}  # One attempt is enough.
        return self.cutoff is not None

    def unbounded_pattern(self) -> list[set[int]] | None:
        """Each follower's tight rows on a ray along which the leader gains without limit."""
        if span(self._gain, self.box if self._gain else [])[1] < math.inf:
            return None
        if self._search(sys.float_info.max) < math.inf:
            return None
        self._cut(LARGEST_M * max(map(abs, self._gain.values())))
        support = self.relaxation.support
        multipliers = (self.multipliers[id(form)] for form in self.forms)
        return [{i for i, column in enumerate(each) if column in support} for each in multipliers]

    @cached_property
    def _gain(self) -> dict[int, float]:
        """What the leader maximises; empty unless the relaxation can describe it all."""
        objectives = self._structure.objectives
        if not self._complete or len(objectives) != 1:
            return {}
        repn = read_terms(objectives[0], objectives[0].expr, quadratic=False)
        if not (repn.is_linear() and self.box and self._complete):
            return {}
        self._sense, self._constant = int(objectives[0].sense), repn.constant
        return {j: -self._sense * c for j, c in self._number.linear(repn).items()}

    def _search(self, enough: float) -> float:
        relaxation = self.relaxation
        relaxation.allow(_SEARCH_NODES)
        return relaxation.maximise(self._gain, enough, _SEARCH_NODES).attained

    def _cut(self, floor: float) -> None:
        self.relaxation.add((self._gain, floor))
        self.cutoff = self._constant - self._sense * floor

    @cached_property
    def _rows(self) -> list[Inequality]:
        rows: list[Inequality] = []
        for form in self.forms:
            place = self.place(form)
            for terms, rhs in ProvenBounds(form, Needs()).inequalities():
                rows.append(({place[j]: c for j, c in terms.items()}, rhs))
                self._sources.append(form.problem.block)
            for variable, _ in _stand_ins(form):
                self._number(variable)
            self._complete &= not any(row.mixed for row in form.rows)
            self._complete &= all(isinstance(item, VarData) for item in form.given)
        for constraint in self._structure.constraints:
            try:
                repn, lower, upper = read_row(constraint, quadratic=False)
            except BilevelError:  # A relaxation may leave out any row, such as x <= infinity + y.
                repn = None
            if repn is None or not repn.is_linear():
                self._complete = False
                continue
            terms = self._number.linear(repn)
            if lower > -math.inf:
                rows.append((terms, lower))
            if upper < math.inf:
                rows.append((scaled(terms, -1), -upper))
            self._sources += [constraint] * (len(rows) - len(self._sources))
        for objective in self._structure.objectives:
            self._number.linear(read_terms(objective, objective.expr, quadratic=False))
        # The leader's rows read a fixed variable as a number, and a follower's do not.
        self._complete &= not any(isinstance(v, VarData) and v.fixed for v in self.items)
        return rows


def _stand_ins(form: StandardForm) -> list[tuple[VarData, dict[int, float]]]:
    """The model's variables that are weighted sums of this follower's multipliers, by row."""
    entry = peek(form.problem.block)
    written = entry.conditions.multipliers if entry.conditions else ()
    return [*shadow_prices(form), *((variable, {i: 1.0}) for i, variable in enumerate(written))]
