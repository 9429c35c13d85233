"""``bilevel.response_curve``: a follower that sees one price becomes its staircase."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

from pyomo.common.config import ConfigDict, document_kwargs_from_configdict
from pyomo.core import Binary, ConstraintList, TransformationFactory, VarList
from pyomo.core.base.block import BlockData

from ...backends.tolerances import CANCELLATION, LARGEST_M
from ...errors import UnprovenBoundError
from ..model.stale_check import guard
from ..model.standard_form import StandardForm
from ..model.structure import Structure, mark_replaced
from ..record import record
from ..reformulation.bilinear_terms import Split, key, rewrite, with_products
from ..reformulation.expressions import Term, add_row, new_block, row_terms, weighted_sum
from ..reformulation.parametric_lp import Corner, price_of, quantity_of, staircase
from .base import BilevelTransformation, followers_to_replace


@TransformationFactory.register(
    "bilevel.response_curve", doc="Replace followers that see one price with their response curves."
)
@document_kwargs_from_configdict("CONFIG")
class ResponseCurveTransformation(BilevelTransformation):
    """``bilevel.response_curve``: a linear follower that sees one price becomes its staircase.

    Price, quantity, the follower's cost and the payment are all linear along each segment.
    Segments fill in order, with a binary between neighbours, so no dual is needed.

    Raises
    ------
    BilevelError
        From ``apply_to`` or ``create_using``, which then leave the model as it was,
        for a follower without a response curve, or with a step too long for a solver.
    """

    CONFIG = BilevelTransformation.CONFIG()

    def _transform(self, model: BlockData, structure: Structure, config: ConfigDict) -> None:
        chosen = followers_to_replace(model, structure, config.targets)
        forms = chosen.forms
        curves = [staircase(form) for form in forms]
        for form, corners in zip(forms, curves, strict=True):
            _require_short_steps(form, corners)
        splits = with_products(structure.rewritable())
        holders: dict[tuple[int, int], list[Split]] = {}
        for split in splits:
            for product in split.products:
                holders.setdefault(product, []).append(split)

        for form, corners in zip(forms, curves, strict=True):
            payment = _write_curve(form, corners)
            mark_replaced(form.problem)
            record(form.problem.block).snapshot.watch_ranges(form.given)
            for j, k in list(form.prices)[:1]:
                for split in holders.get(key(form.variables[j], form.given[k]), ()):
                    _replace_payment(split, form, payment)
        rewrite(model, splits, forms)
        chosen.warn_of_numbers()
        guard(model)


def _require_short_steps(form: StandardForm, corners: tuple[Corner, ...]) -> None:
    """A step's length is the M of the binaries beside it."""
    if len(corners) < 3:
        return
    unit = max(map(abs, quantity_of(form).values()))
    ties = [abs(a.price) for a, b in pairwise(corners) if a.quantity != b.quantity]
    for a, b in pairwise(corners):
        if b.quantity - a.quantity > LARGEST_M * unit:
            step = f"its quantity moves by {b.quantity - a.quantity:.3g} at a price of {a.price:g}"
        elif b.price - a.price > LARGEST_M * max([1.0, *ties]):
            step = f"its price '{price_of(form)}' runs from {a.price:g} to {b.price:g}"
        else:
            continue
        raise UnprovenBoundError(
            f"In one step of the response curve of '{form.name}', {step}. A step so long would "
            "leak through a solver's integrality tolerance. If values of that size are real, "
            "state the model in larger units, such as thousands. Otherwise tighten the "
            "variables' bounds, or use SolverFactory('bilevel')."
        )


def _write_curve(form: StandardForm, corners: tuple[Corner, ...]) -> Any:
    """Write the follower's rows and its curve. Returns price * quantity, which is now linear."""
    block = new_block(form.problem.block, "response")
    block.fill, block.full = VarList(bounds=(0, 1)), VarList(domain=Binary)
    block.rows = rows = ConstraintList()
    fills = [block.fill.add() for _ in corners[1:]]
    for earlier, later in pairwise(fills):
        full = block.full.add()
        add_row(rows, [(1, earlier), (-1, full)], 0)
        add_row(rows, [(1, full), (-1, later)], 0)
    for row in (*form.rows, *form.leader_rows):
        if not row.is_bound:
            add_row(rows, row_terms(form, row), row.rhs, row.equality)

    def steps(values: list[float]) -> list[Term]:
        return [
            (b - a, fill) for (a, b), fill in zip(pairwise(values), fills, strict=True) if a != b
        ]

    def follow(terms: list[Term], values: list[float], equality: bool) -> None:
        """``terms`` equals, or is at most, the value at the chosen point of the curve."""
        if size := max((abs(c) for c, _ in terms), default=0):
            excess = [(c / size, v) for c, v in steps(values)] + [(-c / size, v) for c, v in terms]
            add_row(rows, excess, -values[0] / size, equality)

    prices, quantities, costs = map(list, zip(*corners, strict=True))
    if (price := price_of(form)) is not None:
        follow([(1.0, price)], prices, True)
    follow([(c, form.variables[j]) for j, c in quantity_of(form).items()], quantities, True)
    # No feasible answer with this quantity costs less, so those that cost no more are optimal.
    follow([(c, form.variables[j]) for j, c in form.cost.items()], costs, False)
    payments = [corner.price * corner.quantity for corner in corners]
    return weighted_sum(steps(payments), payments[0])


def _replace_payment(split: Split, form: StandardForm, payment: Any) -> None:
    """Replace a multiple of price * quantity, if the split holds one."""
    price, quantity = price_of(form), quantity_of(form)
    shares = [split.coefficient(price, form.variables[j]) / c for j, c in quantity.items()]
    if all(math.isclose(share, shares[0], rel_tol=CANCELLATION) for share in shares):
        for j in quantity:
            split.products.pop(key(price, form.variables[j]), None)
        split.rest.append(shares[0] * payment)
        split.changed = True
