"""Which numbers of a model a plain solver, with its absolute tolerances, cannot resolve.

The limits are where HiGHS begins to go wrong on random models, with a margin.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables

from ...backends.tolerances import INFINITY
from ..model.standard_form import StandardForm, reach
from .scaling import Scaling
from .statements import Kind

#: Logarithms to base 2: the sizes of a variable, and how far apart those in one follower may be.
_SMALLEST, _LARGEST, _WIDEST_SPREAD = -6, 17, 15
#: The least size of a row or an objective of the leader, and of a coefficient in each.
_SMALLEST_PART, _FAINTEST_IN_ROW, _FAINTEST_COST = -7, -23, -17
#: A limit that is further than this from its terms rounds them away in a solver's presolve.
_FURTHEST_LIMIT = 30


def unresolved(scaling: Scaling, forms: list[StandardForm], leader: Iterable[Any]) -> Iterator[str]:
    """Each fault in words, with the name of a variable."""
    sizes = scaling.sizes
    logs = {
        id(item): min(float(log), math.log2(reach(item) or math.inf))
        for item, log, is_free in zip(sizes.items, sizes.likely, sizes.is_free, strict=True)
        if is_free and isinstance(item, VarData)
    }

    def size_of(item: Any) -> str:
        return f"'{item.name}' is about {2 ** logs[id(item)]:.0e} in size"

    extreme = [item for item in sizes.items if not _SMALLEST <= logs.get(id(item), 0) <= _LARGEST]
    # One whose bounds agree with its size is the likeliest cause.
    extreme.sort(key=lambda item: abs(math.log2(reach(item) or 1) - logs[id(item)]))
    yield from map(size_of, extreme)
    for form in forms:
        in_rows = (form.given[k] for row in form.rows for k in row.given)
        items = sorted(
            (item for item in (*form.variables, *in_rows) if id(item) in logs),
            key=lambda item: logs[id(item)],
        )
        if items and logs[id(items[-1])] - logs[id(items[0])] > _WIDEST_SPREAD:
            yield f"{size_of(items[0])}, while {size_of(items[-1])}"
    wanted, terms = set(map(id, leader)), sizes.terms
    is_leaders = np.array([id(source) in wanted for source in sizes.sources], bool)
    counted = (sizes.kind == Kind.TERM) & is_leaders[terms.row] & ~sizes.is_noise
    scaled = np.where(counted, sizes.scaled(sizes.likely), -np.inf)
    faintest = np.where(sizes.is_objective, _FAINTEST_COST, _FAINTEST_IN_ROW)[terms.row]
    is_small = terms.row_maxima(scaled)[terms.row] < _SMALLEST_PART
    for e in np.flatnonzero(counted & ((terms.log < faintest) | is_small)):
        variable, part = sizes.variables_of(e)[0], sizes.sources[terms.row[e]]
        yield f"'{variable.name}' has a coefficient of {sizes.size[e]:.0e} in '{part.name}'"
    is_far = (sizes.kind == Kind.LIMIT) & (scaling.constant_logs > _FURTHEST_LIMIT)
    for e in np.flatnonzero(is_far & (sizes.size < INFINITY)):
        source = sizes.sources[terms.row[e]]
        variable = next(identify_variables(source if sizes.is_bound[terms.row[e]] else source.body))
        yield f"'{variable.name}' has a limit of {sizes.size[e]:.0e}, where none would be better"
