"""Build a formulation, transform it, and solve the MILP."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

from ... import backends
from ...advice import without_advice
from ...backends.from_pyomo import Compiled, compile_milp
from ...backends.limits import OutOfTime
from ...backends.scaling import equilibrate, in_units, middle
from ...backends.tolerances import ZERO
from ..problem.day import Day
from ..problem.method import Control, Outcome
from .benders import Benders
from .compact import Compact, only_relaxed
from .master import Master
from .paper import Paper

# Transforming and compiling cannot be interrupted, and take about as long as building.
_SHARE_FOR_BUILDING = 0.35
#: In customers: of any day, and of one with several types or a break.
_SMALL_DAY, _SMALL_BULKY_DAY = 25, 12
_TRANSFORMATIONS: dict[str, dict[str, dict[str, str]]] = {
    # The paper's way: Complementarity, then strong duality, then Disjunction and gdp.bigm.
    "paper": {
        "bilevel.kkt": {"complementarity": "mpec"},
        "bilevel.linearize_prices": {},
        "bilevel.big_m": {},
    },
    "compact": {"bilevel.response_curve": {}},
}
#: With a larger number in a row, or in the objective, one solver's bound is not believed.
_LARGEST_ENTRY, _LARGEST_COST = 2e4, 1e7


def solve_milp(
    day: Day,
    control: Control,
    method: str,
    allowed: backends.Mask | None = None,
    rescaled: bool = False,
) -> Outcome:
    """With ``allowed``, the bound holds only for plans that keep to those arcs.

    It is in the numbering of one type, and holds for each.
    """
    problem = day.types[0]
    building = control.deadline.within(_SHARE_FOR_BUILDING * control.deadline.seconds_left)
    try:
        with building.imposed():
            formulation = Paper(day) if method == "paper" else Compact(day, allowed)
            model = formulation.build()
            building.check()
    except OutOfTime:
        return Outcome()
    if problem.incentives and (len(model.customer) or model.component("kind") is not None):
        for name, options in _TRANSFORMATIONS[method].items():
            with without_advice():
                pyo.TransformationFactory(name).apply_to(model, **options)
    compiled = compile_milp(model)
    is_badly_scaled = _is_badly_scaled(compiled.program)
    if rescaled:
        compiled = _in_other_units(compiled)
    is_exact = isinstance(formulation, Paper) or not only_relaxed(formulation)
    benders = Benders(day, control, Master(formulation, model, compiled), is_exact)
    # Types and the break multiply the rows, and cuts from those cost more time than they save.
    is_bulky = len(day.types) > 1 or problem.fleet.driver_break is not None
    # On a small day the tight model finds its plans by branching, in half the time.
    small = _SMALL_BULKY_DAY if is_bulky else _SMALL_DAY
    heuristics = method == "paper" or len(problem.customers) > small
    settings = replace(
        control.settings(),
        heuristics=heuristics,
        probing=not problem.stations,
        branches_early=is_bulky and not heuristics,
    )
    benders.run(settings, may_tighten=not is_badly_scaled)
    is_doubtful = is_badly_scaled or (benders.bound == math.inf and allowed is None)
    return Outcome(benders.tours, benders.bound, is_doubtful)


def second_opinion(day: Day, control: Control, allowed: backends.Mask | None = None) -> Outcome:
    """``compact`` by a solver other than that of ``control``, and in other units."""
    other = "highs" if control.solver == "scip" else "scip"
    return solve_milp(day, replace(control, solver=other), "compact", allowed, rescaled=True)


def _is_badly_scaled(program: backends.Program) -> bool:
    entry, cost = (np.abs(part).max(initial=0) for part in (program.matrix.data, program.cost))
    return bool(entry > _LARGEST_ENTRY or cost > _LARGEST_COST)


def _in_other_units(compiled: Compiled) -> Compiled:
    """Each continuous column and each row in a unit of its own, which brings its entries near 1."""
    program, matrix = compiled.program, compiled.program.matrix
    entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    rows = [entries[begin:stop] for begin, stop in pairwise(matrix.indptr)]
    columns = np.where(program.integer, 1.0, equilibrate(rows, len(program.cost))[1])
    sizes = [middle([abs(c) * columns[j] for j, c in row if abs(c) > ZERO]) for row in rows]
    return replace(compiled, program=in_units(program, np.array(sizes), columns), units=columns)
