"""``bilevel.big_m``: ``Complementarity`` to ``Disjunction`` to ``gdp.bigm``, with proven Ms."""

from __future__ import annotations

import math
from itertools import chain
from typing import Any, Literal, NamedTuple

from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigDict, document_kwargs_from_configdict
from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, ConstraintList, TransformationFactory
from pyomo.core.base.block import BlockData
from pyomo.core.expr import EqualityExpression
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity

from ...backends.from_pyomo import read_terms
from ...backends.scaling import largest
from ...backends.tolerances import LARGEST_M
from ...errors import BilevelError, UnprovenBoundError
from ..bounds.derive import prove
from ..bounds.high_point import HighPoint
from ..bounds.intervals import declared_range
from ..bounds.proven_bounds import Needs
from ..bounds.report import BigM, listed, require_complete
from ..model.pyomo_compat import complementarity_arguments, retire
from ..model.stale_check import guard
from ..model.structure import Structure, lineage
from ..record import peek, record
from ..reformulation.complementarity import enforce_decided
from ..reformulation.dual_bounds import DUAL_BOUNDS, read_dual_bounds, record_premises
from ..reformulation.expressions import new_block, slacks_of
from ..reformulation.optimality import Conditions
from ..snapshot import Snapshot
from .base import BilevelTransformation

#: Expressions that are at most zero in one branch, each with the most that it can be otherwise.
Branch = list[tuple[Any, float]]


class _Plain(NamedTuple):
    """A ``Complementarity`` of the modeller's own."""

    condition: Any
    always: list[Any]
    branches: list[Branch]
    entries: list[BigM]


@TransformationFactory.register(
    "bilevel.big_m", doc="Make Complementarity conditions linear, with a proven M for each side."
)
@document_kwargs_from_configdict("CONFIG")
class BigMTransformation(BilevelTransformation):
    """``bilevel.big_m``: ``Complementarity`` to ``Disjunction`` to ``gdp.bigm``, with proven Ms.

    It takes the conditions that ``bilevel.kkt`` wrote with ``complementarity="mpec"``, and any
    that the modeller declared.

    Raises
    ------
    BilevelError
        From ``apply_to`` or ``create_using``, which then leave the model as it was,
        for an M without a proof, or a follower that has no conditions yet.
    """

    CONFIG = BilevelTransformation.CONFIG()
    CONFIG.declare("dual_bounds", DUAL_BOUNDS())

    def _transform(self, model: BlockData, structure: Structure, config: ConfigDict) -> None:
        for problem in structure.followers if config.targets is None else ():
            raise BilevelError(
                f"The follower '{problem.block.name}' has no complementarity conditions yet. "
                "Apply bilevel.kkt, or name what to transform in targets=."
            )
        conditions = _targeted(structure, config.targets)
        written = {id(c.block): c for p in structure.replaced if (c := peek(p.block).conditions)}
        homes = [written.get(id(condition.parent_block())) for condition in conditions]
        followers = list({id(home): home for home in homes if home}.values())
        plain = [_read(c) for c, home in zip(conditions, homes, strict=True) if not home]
        alone = len(conditions) == len(structure.other) and not plain and not structure.followers
        alone &= model.parent_block() is None
        high_point = HighPoint(structure, [follower.form for follower in followers], alone)
        vouched = read_dual_bounds(config.dual_bounds, structure.replaced)
        proofs = []
        for follower in followers:
            bounds = _merged(follower, vouched)
            proofs.append(prove(follower.form, Needs(pairs=True), high_point, bounds))
            require_complete(proofs[-1])
        if not conditions:
            return

        target = _Disjunctions(new_block(model, "bilevel_big_m"))
        for follower, known in zip(followers, proofs, strict=True):
            for i in enforce_decided(follower, known):
                slack = (follower.slacks[i], follower.most_slack(i, known))
                target.add([[slack], [(follower.multipliers[i], known.dual[1][i].value)]])
            follower.block.complementarity.deactivate()
            record(follower.block).big_ms = listed(known)
            follower.watch_ranges()
            own = [*follower.form.variables, *follower.multipliers]
            record(follower.form.problem.block).snapshot.watch_ranges(own)
        for each in plain:
            for row in each.always:
                target.block.always.add(row)
            target.add(each.branches)
            each.condition.deactivate()
            record(target.block).big_ms += each.entries
        for component in {id(c): c.parent_component() for c in conditions}.values():
            if not any(member.active for member in component.values()):
                component.deactivate()
        for condition in (c for each in followers for c in each.block.complementarity.values()):
            retire(condition)
        _watch(record(target.block).snapshot, followers, [each.condition for each in plain])
        record_premises(model, structure, high_point)
        TransformationFactory("gdp.bigm").apply_to(target.block, bigM=target.ms)
        guard(model)


def _watch(snapshot: Snapshot, followers: list[Conditions], plain: list[Any]) -> None:
    """The new rows stand apart from the conditions, and would outlast them."""
    snapshot.watch_in_force([follower.form.problem.block for follower in followers])
    snapshot.watch_statements(plain)
    snapshot.retire(plain)
    # An equality is restated as it is, and has no M.
    pairs = map(complementarity_arguments, plain)
    with_ms = [p for p in pairs if not any(isinstance(side, EqualityExpression) for side in p)]
    snapshot.watch_data(chain(*with_ms))
    snapshot.watch_ranges(chain(*with_ms))


class _Disjunctions:
    def __init__(self, block: Any) -> None:
        self.block, self.ms = block, ComponentMap()
        block.always = ConstraintList()
        block.branch, block.choice = Disjunct(AnyIndex), Disjunction(AnyIndex)

    def add(self, branches: list[Branch]) -> None:
        number = len(self.block.choice)
        disjuncts = [self.block.branch[number, side] for side in range(len(branches))]
        for disjunct, branch in zip(disjuncts, branches, strict=True):
            disjunct.zero = Constraint(range(len(branch)))
            for i, (expression, most) in enumerate(branch):
                disjunct.zero[i] = (None, expression, 0)
                self.ms[disjunct.zero[i]] = (None, most)
        if disjuncts:
            self.block.choice[number] = disjuncts


def _targeted(structure: Structure, targets: Any) -> list[Any]:
    conditions = [part for part in structure.other if part.ctype is Complementarity]
    if targets is None:
        return conditions
    wanted = {id(target) for target in targets}
    chosen = [part for part in conditions if not wanted.isdisjoint(map(id, lineage(part)))]
    if wanted and not chosen:
        raise BilevelError(
            "The targets hold no active Complementarity. Apply bilevel.kkt with "
            'complementarity="mpec" to them first.'
        )
    return chosen


def _merged(follower: Conditions, vouched: ComponentMap) -> ComponentMap:
    """The bounds given here, and otherwise those that were given to ``bilevel.kkt``."""
    sources = [row.source for row in follower.form.rows]
    both = (follower.vouched, vouched)
    return ComponentMap((s, bounds[s]) for bounds in both for s in sources if s in bounds)


def _read(condition: Any) -> _Plain:
    """The cases of a condition, as Pyomo defines them."""
    arguments = complementarity_arguments(condition)
    always = [arg for arg in arguments if isinstance(arg, EqualityExpression)]
    if always:
        return _Plain(condition, always[:1], [], [])
    entries: list[BigM] = []

    def zero(expression: Any, position: int) -> tuple[Any, float]:
        side: Literal["first", "second"] = "second" if position else "first"
        most = max(0.0, declared_range(expression)[1])
        size = largest(read_terms(condition, expression).linear_coefs)
        if most > LARGEST_M * size:
            known = "has no bound" if most == math.inf else f"can reach {most:.3g}, too large an M"
            raise UnprovenBoundError(
                f"In '{condition.name}', {expression} {known}. Give its variables tight bounds."
            )
        entries.append(BigM(condition, side, "slack", most, "the bounds of the variables"))
        return expression / size, most / size

    slacks = [slacks_of(arg) for arg in arguments]
    always = [slack >= 0 for each in slacks for slack in each]
    counts = [len(each) for each in slacks]
    if counts == [1, 1]:
        return _Plain(condition, always, [[zero(slacks[p][0], p)] for p in (0, 1)], entries)
    if sorted(counts) != [0, 2]:
        raise BilevelError(
            f"'{condition.name}' must have exactly two bounds: write two inequalities, or a "
            "range and a free expression."
        )
    ranged, free = counts.index(2), counts.index(0)
    at_lower, at_upper = (zero(slack, ranged) for slack in slacks[ranged])
    falls, rises = (zero(sign * arguments[free], free) for sign in (1, -1))
    return _Plain(
        condition, always, [[at_lower, rises], [at_upper, falls], [falls, rises]], entries
    )
