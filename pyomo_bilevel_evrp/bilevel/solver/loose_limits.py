"""Spares the solvers the limits that are far larger than anything else in a well-scaled model.

Every solution of the model stays one of what is left, so a bound, or a proof that there is no
solution, carries over. A solution need not, and the caller checks it.

A limit that provably cannot bind is dropped. So is a remote one of the leader. Dropping one of a
follower could leave it without an optimal response, so there a new variable of the leader stands
in for the limit, and may take any large value.
"""

from __future__ import annotations

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import ConstraintList, Var, VarList
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables

from ...backends import Result
from ...backends.from_pyomo import Numbering, interval, read_row
from ...backends.model import evaluate
from ...backends.scaling import largest, scaled
from ...backends.tolerances import LOOSE, REMOTE, ZERO
from ..bounds.intervals import Box, Inequality, Interval, declared_range, propagate, span
from ..bounds.propagation import bound_slacks
from ..bounds.proven_bounds import Needs, ProvenBounds
from ..bounds.relaxation import Relaxation
from ..model.convexity import is_convex
from ..model.standard_form import StandardForm, standard_form
from ..model.structure import take_as_given
from ..record import FollowerModel, peek
from ..reformulation.expressions import new_block
from .checks import loaded
from .integer import decides_integers
from .scaled_copy import ScaledCopy, set_bounds, set_sides

_NODES = 200
#: The name of a row or a variable, and +1 for its upper side or -1 for its lower.
Key = tuple[str, int]


@dataclass(eq=False)
class _Limit:
    """``sign * body / size <= room``"""

    source: Any
    sign: int
    size: float
    room: float
    #: The left-hand side by column, or None if it is not linear.
    terms: dict[int, float] | None
    follower: FollowerModel | None

    @property
    def key(self) -> Key:
        return self.source.name, self.sign

    @property
    def body(self) -> Any:
        return self.source if isinstance(self.source, VarData) else self.source.body

    def move(self, room: float = math.inf) -> None:
        side = None if room == math.inf else self.sign * self.size * room
        is_bound = isinstance(self.source, VarData)
        lower, upper = self.source.bounds if is_bound else (self.source.lb, self.source.ub)
        lower, upper = (lower, side) if self.sign > 0 else (side, upper)
        if is_bound:
            set_bounds(self.source, lower, upper)
        else:
            set_sides(self.source, lower, self.body, upper)


class LooseLimits:
    """Changes a scaled copy, but keeps the limits named in ``binding``."""

    def __init__(self, copy: ScaledCopy, binding: Container[Key]) -> None:
        # The job of the copy must not read the model before it has changed.
        self._job = job = replace(copy.scaled_job)
        self._number = Numbering()
        self._rows: list[Inequality] = []
        #: The limits that are gone without a proof that they cannot bind.
        self._relaxed: list[_Limit] = []
        #: A remote limit that solvers still see.
        self.remote: Any = None
        limits = list(self._read(copy.variables))
        box = [_without_loose_ends(item) for item in self._number.items]
        propagate(self._rows, box)
        idle: set[tuple[int, int]] = set()
        for follower in {id(each.follower): each.follower for each in limits}.values():
            if follower and not job.deadline.expired:
                idle |= _idle_sides(follower, self._number, box)
        for limit in limits:
            self._loosen(limit, (id(limit.source), limit.sign) in idle, limit.key in binding, box)

    @property
    def relaxed(self) -> set[Key]:
        return {limit.key for limit in self._relaxed}

    def reached(self, result: Result) -> set[Key]:
        """The relaxed limits that a solution of the copy comes near, or that its ray runs into."""
        return {limit.key for limit in self._relaxed if self._is_reached(limit, result)}

    def must_be_kept(self, result: Result) -> set[Key]:
        """The relaxed limits whose absence a result may owe to, though it passes every check."""
        if self._job.pessimistic and result.status == "unbounded":
            # The ray does not show where the other optimal responses go.
            return self.relaxed
        # A response that only a stand-in has stopped can be optimal within the tolerance.
        stood_in = (limit for limit in self._relaxed if limit.follower)
        return {limit.key for limit in stood_in if self._is_reached(limit, result)}

    def _is_reached(self, limit: _Limit, result: Result) -> bool:
        if result.values is None:
            return False
        used = identify_variables(limit.body, include_fixed=False)
        with loaded(ComponentMap((v, result.values.get(v, 0.0)) for v in used)):
            level = limit.sign / limit.size * evaluate(limit.body)
        terms, ray, items = limit.terms or {}, result.ray or ComponentMap(), self._number.items
        return level > LOOSE / 2 or sum(c * ray.get(items[j], 0.0) for j, c in terms.items()) > ZERO

    def _read(self, variables: list[VarData]) -> Iterator[_Limit]:
        structure = self._job.structure
        owners = {id(x): f for f in structure.followers for x in (*f.variables, *f.constraints)}
        for row in (
            *structure.constraints,
            *(r for f in structure.followers for r in f.constraints),
        ):
            repn, lower, upper = read_row(row)
            size = largest([*repn.linear_coefs, *repn.quadratic_coefs])
            terms = self._number.linear(repn) if repn.is_linear() else None
            for sign, room in ((-1, -lower / size), (1, upper / size)):
                signed = None if terms is None else scaled(terms, sign / size)
                if LOOSE < room < math.inf and lower != upper:
                    yield _Limit(row, sign, size, room, signed, owners.get(id(row)))
                elif signed and room < math.inf:
                    self._rows.append((scaled(signed, -1), -room))
        for variable in variables:
            j, (lower, upper) = self._number(variable), interval(*variable.bounds)
            for sign, room in ((-1, -lower), (1, upper)):
                if LOOSE < room < math.inf and lower != upper:
                    yield _Limit(variable, sign, 1.0, room, {j: sign}, owners.get(id(variable)))

    def _loosen(self, limit: _Limit, is_idle: bool, binds: bool, box: Box) -> None:
        follower = limit.follower
        most = math.inf if limit.terms is None else span(limit.terms, box)[1]
        if is_idle:
            limit.move()
        elif follower is None and 2 * most < LOOSE:
            # Disjunctions take their Ms from the bounds.
            limit.move(math.ceil(2 * max(most, 0)) + 1)
        elif limit.room <= REMOTE:
            return
        elif binds or (follower and not _takes_stand_in(follower, limit)):
            self.remote = limit.source
        else:
            self._relaxed.append(limit)
            limit.move()
            if follower:
                self._add_stand_in(follower, limit)

    def _add_stand_in(self, follower: FollowerModel, limit: _Limit) -> None:
        ours = new_block(self._job.model, "remote_limit")
        ours.room = Var(bounds=(LOOSE, None))
        theirs = new_block(follower.block, "remote_limit")
        theirs.rows = ConstraintList()
        theirs.rows.add(limit.sign / limit.size * limit.body <= ours.room)
        take_as_given(follower.block, ours.room)


def _takes_stand_in(follower: FollowerModel, limit: _Limit) -> bool:
    """Branch and cut needs bounded linking variables, and a shadow price needs its own row."""
    is_priced = not isinstance(limit.source, VarData) and limit.source in peek(follower.block).duals
    return not (is_priced or decides_integers(follower))


def _without_loose_ends(item: Any) -> Interval:
    lower, upper = declared_range(item)
    return -math.inf if lower < -LOOSE else lower, math.inf if upper > LOOSE else upper


def _idle_sides(follower: FollowerModel, number: Numbering, box: Box) -> set[tuple[int, int]]:
    """The follower's loose limits that no optimal response comes near, however large they are."""
    decided = set(map(id, follower.variables))

    def start(item: Any) -> Interval:
        # The leader's rows say nothing of the responses that a follower could choose from.
        is_known = id(item) not in decided and item in number
        return box[number(item)] if is_known else _without_loose_ends(item)

    idle: set[tuple[int, int]] = set()
    continuous = [variable for variable in follower.variables if variable.is_continuous()]
    ranges: dict[int, Interval] = {}
    # Linear programs come second, and hold for each value of the integers.
    for problem in (follower, replace(follower, variables=continuous)):
        form, loose = _with_stand_ins(standard_form(problem), idle)
        if not loose:
            break
        known, items = ProvenBounds(form, Needs()), [*form.variables, *form.given]
        known.box = [ranges.get(id(item)) or start(item) for item in items]
        if is_convex(form):
            bound_slacks(known, "")
        else:
            propagate(known.inequalities(), known.box)
        ranges = dict(zip(map(id, items), known.box, strict=True))
        relaxation = None if problem is follower else _optimality_conditions(known)
        for row in loose:
            terms = scaled(known.columns(row), -1)
            most = span(terms, known.box)[1]
            if relaxation and not most < -row.rhs / 2:
                relaxation.allow(_NODES)
                most = relaxation.maximise(terms, LOOSE / 2, _NODES).bound
            if most < min(-row.rhs, REMOTE) / 2 and not row.mixed:
                idle.add(_side(row))
    return idle


def _side(row: Any) -> tuple[int, int]:
    return id(row.source), -1 if row.factor > 0 else 1


def _with_stand_ins(form: StandardForm, idle: Container[Any]) -> tuple[StandardForm, list[Any]]:
    """The follower with a given value in place of each loose limit, and the rows that had them."""
    given, loose = list(form.given), []
    stand_ins = VarList(bounds=(LOOSE, None))
    stand_ins.construct()

    def opened(rows: list[Any]) -> Iterator[Any]:
        for row in rows:
            if row.equality or row.rhs >= -LOOSE:
                yield row
            elif _side(row) not in idle:
                loose.append(row)
                given.append(stand_ins.add())
                yield replace(row, given=row.given | {len(given) - 1: 1.0}, rhs=0.0)

    rows, leader_rows = list(opened(form.rows)), list(opened(form.leader_rows))
    return replace(form, given=given, rows=rows, leader_rows=leader_rows), loose


def _optimality_conditions(known: ProvenBounds) -> Relaxation:
    relaxation = Relaxation(known.box, known.inequalities())
    relaxation.add_conditions(known, list(range(len(known.box))))
    return relaxation
