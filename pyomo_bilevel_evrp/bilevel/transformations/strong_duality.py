"""``bilevel.strong_duality``: primal and dual feasibility, and no gap between them."""

from __future__ import annotations

from pyomo.common.config import ConfigDict, document_kwargs_from_configdict
from pyomo.core import ConstraintList, TransformationFactory
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from ..bounds.derive import prove
from ..bounds.high_point import HighPoint
from ..bounds.proven_bounds import Needs
from ..model.convexity import require_duality
from ..model.stale_check import guard
from ..model.standard_form import StandardForm
from ..model.structure import Structure
from ..reformulation.bilinear_terms import Split, rewrite, warn_of, with_products
from ..reformulation.dual_bounds import DUAL_BOUNDS, read_dual_bounds, record_premises
from ..reformulation.expressions import Term, add_row
from ..reformulation.optimality import Writer, is_binary, needs_of_products
from .base import BilevelTransformation, followers_to_replace

_MAGNIFICATION = 100.0


@TransformationFactory.register(
    "bilevel.strong_duality", doc="Replace followers with feasibility and a zero duality gap."
)
@document_kwargs_from_configdict("CONFIG")
class StrongDuality(BilevelTransformation):
    """``bilevel.strong_duality``: primal and dual feasibility, and no gap between them.

    It needs no complementarity; in exchange, the gap multiplies leader and follower values.

    Raises
    ------
    BilevelError
        From ``apply_to`` or ``create_using``, which then leave the model as it was,
        for an integer or non-convex follower.
    """

    CONFIG = BilevelTransformation.CONFIG()
    CONFIG.declare("dual_bounds", DUAL_BOUNDS())

    def _transform(self, model: BlockData, structure: Structure, config: ConfigDict) -> None:
        chosen = followers_to_replace(model, structure, config.targets)
        forms = list(map(require_duality, chosen.forms))
        vouched = read_dual_bounds(config.dual_bounds, structure.followers)
        high_point = HighPoint(structure, forms, complete=False)
        proofs = [prove(form, _needs(form), high_point, vouched) for form in forms]
        splits = with_products(structure.rewritable())

        writers = [Writer(known.form, "strong_duality", known) for known in proofs]
        for writer in writers:
            writer.write()
            writer.block.no_gap = ConstraintList()
            # A gap of e lets a quadratic follower stray by its root, so the row is magnified.
            scale = _MAGNIFICATION if writer.form.hessian else 1.0
            add_row(writer.block.no_gap, [(scale * c, t) for c, t in _dual_less_primal(writer)], 0)
        warn_of([product for writer in writers for product in writer.kept])
        record_premises(model, structure, high_point)
        _switch_leader_products(splits, writers)
        rewrite(model, splits, forms)
        chosen.warn_of_numbers()
        guard(model)


def _switch_leader_products(splits: list[Split], writers: list[Writer]) -> None:
    """Make the leader's products of a binary and a follower's bounded variable linear too."""
    owners = {id(v): (writer, j) for writer in writers for j, v in enumerate(writer.form.variables)}
    for split in splits:
        for name, product in list(split.products.items()):
            binary, factor = sorted((product.first, product.second), key=is_binary, reverse=True)
            if is_binary(binary) and id(factor) in owners:
                writer, j = owners[id(factor)]
                if isinstance(linear := writer.times_variable(binary, j, split.source), VarData):
                    del split.products[name]
                    split.rest.append(product.coefficient * linear)
                    split.changed = True


def _needs(form: StandardForm) -> Needs:
    """The factors that a binary multiplies, in the rows or in the gap."""
    in_rows = needs_of_products(form, pairs=False)
    rows = {i for i, r in enumerate(form.rows) if any(is_binary(form.given[k]) for k in r.given)}
    variables = {j for j, k in form.prices if is_binary(form.given[k])}
    return Needs(multipliers=in_rows.multipliers | rows, variables=in_rows.variables | variables)


def _dual_less_primal(writer: Writer) -> list[Term]:
    """Weak duality makes this at most zero, so asking for at least zero closes the gap."""
    form, y = writer.form, writer.form.variables
    objective = form.problem.objective
    terms: list[Term] = [(-c, y[j]) for j, c in form.cost.items()]
    terms += [
        (-c, writer.times_variable(form.given[k], j, objective))
        for (j, k), c in form.prices.items()
    ]
    for (i, j), c in form.hessian.items():
        if i <= j:
            terms.append((-c if i == j else -2 * c, y[i] * y[j]))
            writer.kept.append((y[i], y[j], objective))
    for i, row in enumerate(form.rows):
        terms.append((row.rhs, writer.multipliers[i]))
        terms += [
            (-c, writer.times_multiplier(form.given[k], i, row.source))
            for k, c in row.given.items()
        ]
    return terms
