"""Whether the values in a model keep the leader's rows, bounds and logic."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pyomo.core import Block, Constraint, SOSConstraint
from pyomo.core.base.var import VarData
from pyomo.core.expr import EqualityExpression
from pyomo.gdp import Disjunct
from pyomo.mpec import Complementarity

from ...backends.from_pyomo import interval, read_terms
from ...backends.model import evaluate
from ...backends.tolerances import FEASIBILITY, ZERO
from ..model.pyomo_compat import complementarity_arguments
from ..model.structure import Structure
from ..reformulation.expressions import slacks_of
from ..units.scaling import Scaling


class Term(NamedTuple):
    coefficient: float
    #: None at all for what is not quadratic.
    variables: tuple[Any, ...]
    value: float


def terms_of(part: Any, expression: Any) -> Iterator[Term]:
    """Each term that is not a constant, at the variables' values."""
    repn = read_terms(part, expression)
    factors = [*((variable,) for variable in repn.linear_vars), *repn.quadratic_vars]
    for c, variables in zip((*repn.linear_coefs, *repn.quadratic_coefs), factors, strict=True):
        yield Term(c, variables, c * math.prod(variable.value for variable in variables))
    if repn.nonlinear_expr is not None:
        yield Term(1.0, (), evaluate(repn.nonlinear_expr))


def broken_parts(structure: Structure, variables: Iterable[Any], scaling: Scaling) -> Iterator[str]:
    """Each one in words."""
    for variable in variables:
        if isinstance(variable, VarData):
            (lower, upper), number = interval(*variable.bounds), variable.value
            room = FEASIBILITY * max(scaling.grain(variable), abs(number))
            if not lower - room <= number <= upper + room:
                yield f"a bound of '{variable.name}'"
    for part in (*structure.constraints, *structure.other):
        if not _holds(part, scaling):
            yield f"'{part.name}'"


def is_within(
    scaling: Scaling,
    part: Any,
    expression: Any,
    lower: float | None,
    upper: float | None,
    shift: float = 0.0,
) -> bool:
    """Whether ``expression + shift`` is in the range, relative to the size of its terms."""
    level, (lower, upper) = evaluate(expression), interval(lower, upper)
    if lower <= level + shift <= upper:
        return True
    if not math.isfinite(level + shift):
        return False
    sizes, noise = [], 0.0
    for coefficient, variables, term in terms_of(part, expression):
        if not variables:
            sizes.append(max(abs(term), min(1.0, scaling.of_part(part))))
        elif scaling.is_noise(part, *variables):
            noise += abs(term)
        else:
            sizes.append(
                max(abs(term), abs(coefficient) * math.prod(map(scaling.grain, variables)))
            )
    # A row without a variable has no unit, and its constant may be a rounding error.
    room = noise + (FEASIBILITY * max(abs(level), *sizes) if sizes else ZERO * (1 + abs(level)))
    return lower - room <= level + shift <= upper + room


def _holds(part: Any, scaling: Scaling) -> bool:
    if part.ctype is Constraint:
        return is_within(scaling, part, part.body, part.lb, part.ub)
    if part.ctype is Disjunct:
        rows = part.component_data_objects((Constraint, Disjunct), True, descend_into=Block)
        return not part.indicator_var.value or all(_holds(row, scaling) for row in rows)
    if part.ctype is SOSConstraint:
        members = [v for v, _ in sorted(part.get_items(), key=lambda item: item[1])]
        used = [
            i for i, v in enumerate(members) if abs(v.value or 0) > FEASIBILITY * scaling.grain(v)
        ]
        return not used or used[-1] - used[0] < part.level
    # The rest holds only Booleans, which no tolerance and no unit can move.
    return part.ctype is not Complementarity or _is_complementary(part, scaling)


def _is_complementary(condition: Any, scaling: Scaling) -> bool:
    def between(expression: Any, lower: float | None, upper: float | None) -> bool:
        return is_within(scaling, condition, expression, lower, upper)

    arguments = complementarity_arguments(condition)
    for argument in arguments:
        if isinstance(argument, EqualityExpression):
            return between(argument.args[0] - argument.args[1], 0, 0)
    first, second = map(slacks_of, arguments)
    slacks = first + second
    tight = [between(slack, None, 0) for slack in slacks]
    if not all(between(slack, 0, None) for slack in slacks):
        return False
    if first and second:
        return any(tight)
    free = arguments[1] if first else arguments[0]
    return between(free, None if tight[1] else 0, None if tight[0] else 0)
