"""Random small models, and random edits of them before and after a transformation.

``python -m tests.bilevel.model.random_edits FIRST LAST`` counts the outcomes of these seeds.
"""

import gc
import logging
import pickle
import random
import sys
from collections import Counter

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.base.block import BlockData
from pyomo.gdp import Disjunct, Disjunction, GDP_Error
from pyomo.mpec import Complementarity, complements

from pyomo_bilevel_evrp import BilevelError, Follower, SubModel
from pyomo_bilevel_evrp.bilevel.model.structure import read_structure
from tests.bilevel.solving import ROUTES, agrees, is_linear, transform

WAYS = {
    **ROUTES,
    "gdp_bigm": [("bilevel.kkt", {"complementarity": "disjunction"}), ("gdp.bigm", {})],
    "curve": [("bilevel.response_curve", {})],
    "one_by_one": [("bilevel.kkt", {"targets": "first"}), ("bilevel.kkt", {})],
    "curve_then_kkt": [("bilevel.response_curve", {"targets": "first"}), ("bilevel.kkt", {})],
    "cutoff": [("bilevel.kkt", {})],
    "own_condition": [("bilevel.kkt", {}), ("bilevel.big_m", {})],
}
#: SCIP leaves a few of the non-convex models of strong duality unproven, edited or not.
NO_CLAIM = ("refused", "other")


def build(seed, way):
    """The leader's x is bounded by rows of either level, so that the Ms rest on those."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    pick = rng.randint
    kinds = ["price" if rng.random() < 0.3 else "rows" for _ in range(pick(1, 2))]
    if way == "cutoff":
        kinds = ["rows"]
    if "curve" in way:
        kinds[: 2 if way == "curve" else 1] = ["price"] * (len(kinds) if way == "curve" else 1)
    m.x = pyo.Var([0, 1], bounds={i: (0, rng.choice([None, None, 6])) for i in (0, 1)})
    m.rate = pyo.Var([0, 1], bounds=(0, 4))
    m.on, m.held = pyo.Var(domain=pyo.Binary), pyo.Var(bounds=(0, 3))
    m.held.fix(1)
    m.p = pyo.Param(range(4), initialize={i: pick(1, 3) for i in range(4)}, mutable=True)
    m.both = pyo.Expression(expr=m.x[0] + m.x[1])
    m.limit = pyo.Constraint(expr=m.both <= pick(8, 14))
    m.cuts = pyo.ConstraintList()
    m.cuts.add(m.x[0] <= m.p[0] + pick(0, 2) + m.on)
    m.cuts.add(m.rate[0] + m.x[1] >= 1)
    m.policy = pyo.Block([0])
    m.policy[0].cap = pyo.Constraint(expr=m.x[1] <= m.held + pick(1, 4))
    m.spare = pyo.Constraint(expr=m.both <= 2)
    m.spare.deactivate()
    if way == "own_condition":
        m.pair = Complementarity(expr=complements(m.rate[1] >= m.p[3] - 1, m.on + m.held >= 1))

    m.y = pyo.Var(range(len(kinds)), [0, 1], domain=pyo.NonNegativeReals)
    layout = rng.choice(["indexed", "nested", "listed", "book"])
    if layout == "indexed":
        m.f = Follower(range(len(kinds)))
    else:
        m.site = pyo.Block(range(len(kinds)))
    cost = sum(pick(-3, 2) * v for v in (*m.x.values(), m.on)) + m.p[2] * m.rate[1]
    paid = 0
    for i, kind in enumerate(kinds):
        y = [m.y[i, 0], m.y[i, 1]]
        if layout == "book":
            m.site[i].f = SubModel()
        elif layout != "indexed":
            m.site[i].f = Follower(variables=y if layout == "listed" else ())
        f = m.f[i] if layout == "indexed" else m.site[i].f
        if layout != "listed":
            f.y = pyo.Var([0, 1], domain=pyo.NonNegativeReals)
            y = list(f.y.values())
        f.rows, f.part = pyo.ConstraintList(), pyo.Block()
        if kind == "price":
            y[0].setub(pick(2, 4))
            f.rows.add(y[1] >= m.p[1] * y[0] - pick(0, 2))
            f.part.row = pyo.Constraint(expr=y[1] >= 0.5 * y[0])
            f.cost = pyo.Objective(expr=y[1] - m.rate[i] * y[0])
            paid += m.rate[i] * y[0]
            cost += -pick(2, 5) * y[0]
        else:
            y[1].setub(pick(2, 5))
            y[0].setub(rng.choice([None, None, 3]))
            f.rows.add(y[0] + y[1] >= m.x[i] - pick(0, 1) * m.held)
            f.rows.add(y[1] <= m.p[1] + pick(0, 1) * m.x[1 - i])
            switch = m.on if rng.random() < 0.25 and way != "cutoff" else 1
            f.part.row = pyo.Constraint(expr=y[0] + switch * y[1] >= pick(0, 2))
            f.cost = pyo.Objective(expr=pick(1, 3) * y[0] + pick(-2, 3) * y[1])
            cost += pick(-3, 1) * y[0] + pick(-2, 2) * y[1]
            if rng.random() < 0.25:
                price = f.dual(f.rows[1])
                price.bounds = (-4, 4)
                cost += pick(-2, 2) * price
        f.spare = pyo.Constraint(expr=y[0] >= 1.5)
        f.spare.deactivate()
    if way == "cutoff":
        # Only the leader's objective keeps this follower's slacks from growing without limit.
        m.far, m.g = pyo.Var(bounds=(0, None)), Follower()
        m.g.z = pyo.Var(bounds=(0, None))
        m.g.cover = pyo.Constraint(expr=m.g.z >= m.far - m.x[0])
        m.g.cost = pyo.Objective(expr=m.g.z)
        cost += 3 * m.g.z - 2 * m.far
    if "price" in kinds:
        m.budget = pyo.Constraint(expr=paid <= pick(1, 6))
    m.cost = pyo.Objective(expr=cost + paid)
    return m


def reformulate(m, steps):
    for name, options in steps:
        if "targets" in options:
            options = {"targets": [each.block for each in read_structure(m).followers[:1]]}
        transform(m, name, **options)
    return m


def delete(part):
    if part.parent_component() is part:
        part.parent_block().del_component(part)
    else:
        del part.parent_component()[part.index()]


def _members(m, *ctypes):
    return list(m.component_data_objects(ctypes, descend_into=(pyo.Block, Disjunct)))


def _has_variables(block):
    return any(True for _ in block.component_data_objects(pyo.Var))


def _add_row(block, row):
    block.add_component(f"added{len(block.component_map())}", pyo.Constraint(expr=row))


def _move_to_the_leader(row):
    m = row.model()
    delete(row)
    m.moved = row
    row.activate()


def _add_follower(m):
    m.late = Follower()
    m.late.z = pyo.Var(bounds=(0, 1))
    m.late.cover = pyo.Constraint(expr=m.late.z >= m.x[0] - 1)
    m.late.cost = pyo.Objective(expr=m.late.z)


def _swap_objective(m):
    for objective in _members(m, pyo.Objective):
        where = objective.parent_block()
        if objective.active and (where is m or where.name.startswith("linearized")):
            objective.deactivate()
    m.other = pyo.Objective(expr=-m.both - m.rate[0])


def draw_edit(rng, m):
    """An edit of the bilevel model: its kind, the name of what it edits, and how."""
    structure = read_structure(m)
    owned = {id(v) for follower in structure.followers for v in follower.variables}
    variables = [
        v for v in _members(m, pyo.Var) if v.parent_component() is not m.y or id(v) in owned
    ]
    rows, blocks = _members(m, pyo.Constraint), _members(m, pyo.Block)
    objectives, conditions = _members(m, pyo.Objective), _members(m, Complementarity)
    lists = [each for each in m.component_objects(pyo.Constraint) if each.is_indexed()]
    number = rng.choice([0, 0.5, 1, 2, 3, 7, 20])
    domain = rng.choice([pyo.Reals, pyo.Integers, pyo.Binary, pyo.UnitInterval])

    def shift(row):
        lower, body, upper = row.to_bounded_expression()
        row.set_value((lower, body + offset, upper))

    offset = rng.choice([-4, -1, 1])
    edits = {
        "deactivate": (rows + conditions, lambda part: part.deactivate()),
        "deactivate block": (blocks, lambda part: part.deactivate()),
        "deactivate list": (lists, lambda part: part.deactivate()),
        "activate": (rows + objectives, lambda part: part.activate()),
        "delete": (rows + lists + objectives + conditions, delete),
        "delete block": (blocks, delete),
        "delete variable": (variables, delete),
        "move": ([r for r in rows if r.parent_component() is r], _move_to_the_leader),
        "clear": (lists, lambda part: part.clear()),
        "restate": (rows, shift),
        "sense": (objectives, lambda part: part.set_sense(pyo.maximize)),
        "objective": (objectives, lambda o: o.set_value(o.expr - 2 * o.model().x[0])),
        "expression": ([m.both], lambda e: e.set_value(0.25 * e.expr)),
        "param": (list(m.p.values()), lambda p: p.set_value(number)),
        "upper": (variables, lambda v: v.setub(number or None)),
        "lower": (variables, lambda v: v.setlb(number - 2)),
        "domain": (variables, lambda v: setattr(v, "domain", domain)),
        "relax": ([m.on], lambda v: setattr(v, "domain", pyo.UnitInterval)),
        "fix": (variables, lambda v: v.fix(number)),
        "unfix": ([m.held], lambda v: v.unfix()),
        "add": ([m.x[0], m.x[1]], lambda v: _add_row(v.model(), v <= number)),
        "add within": (blocks, lambda b: _add_row(b, b.model().both <= number)),
        "add follower": ([m.on], lambda v: _add_follower(v.model())),
        "swap objective": ([m.on], lambda v: _swap_objective(v.model())),
    }
    kind = rng.choice([name for name, (parts, _) in edits.items() if parts])
    return kind, rng.choice(edits[kind][0]).name, edits[kind][1]


def edit_what_was_written(rng, stale, original):
    """The bilevel model has no such parts, so its answer must not change."""
    kinds = (pyo.Constraint, pyo.SOSConstraint, pyo.Block, Disjunction, Disjunct)
    theirs = {part.name for part in _members(original, *kinds)}
    parts = [part for part in _members(stale, *kinds) if part.active and part.name not in theirs]
    # Deactivating a leader's row in its new form is the documented way to drop it.
    part = rng.choice([p for p in parts if not p.parent_block().name.startswith("linearized")])
    name = part.name
    keeps_variables = isinstance(part, BlockData) and _has_variables(part)
    part.deactivate() if keeps_variables or rng.random() < 0.5 else delete(part)
    return name


def plain_answer(m, solvers=None):
    has_sos = any(m.component_objects(pyo.SOSConstraint, active=True))
    name = "highs" if is_linear(m) and not has_sos else "scip_direct"
    solver = ({} if solvers is None else solvers).setdefault(name, SolverFactory(name))
    results = solver.solve(
        m, load_solutions=False, raise_exception_on_nonoptimal_result=False, rel_gap=1e-7
    )
    status = results.termination_condition.name
    if status == "convergenceCriteriaSatisfied":
        return results.incumbent_objective or 0.0
    return {"provenInfeasible": "infeasible"}.get(status, status)


def bilevel_answer(m):
    results = pyo.SolverFactory("bilevel").solve(m, load_solutions=False)
    status = str(results.solver.termination_condition)
    return results.problem.upper_bound if status == "optimal" else status


def _or_refused(answer, m):
    try:
        return answer(m)
    except (BilevelError, GDP_Error):
        return "refused"


def _fresh_answer(edited, way):
    """Where the same way no longer applies, the solver for bilevel models decides."""
    found = _or_refused(lambda m: plain_answer(reformulate(m, WAYS[way])), edited())
    return _or_refused(bilevel_answer, edited()) if isinstance(found, str) else found


def _copy(rng, m):
    return rng.choice([lambda: m, m.clone, lambda: pickle.loads(pickle.dumps(m))])()


def trial(seed):
    """What was done, and for each solver one of ``NO_CLAIM``, "same", or how its answer differs."""
    rng, way = random.Random(seed), list(WAYS)[seed % len(WAYS)]
    steps, edits, done = WAYS[way], [], [way]
    # Some edits come between two transformations.
    cut = rng.randint(1, len(steps)) if rng.random() < 0.3 else len(steps)

    def edited():
        m = build(seed, way)
        for name, edit in edits:
            edit(m.find_component(name))
        return m

    stale = _or_refused(lambda m: reformulate(m, steps[:cut]), build(seed, way))
    if isinstance(stale, str):
        return None
    stale, solvers = _copy(rng, stale), {}
    if cut == len(steps) and rng.random() < 0.2:
        plain_answer(stale, solvers)  # HiGHS then keeps the model, and looks only for changes.
    if cut == len(steps) and rng.random() < 0.12:
        done += ["generated", edit_what_was_written(rng, stale, edited())]
    else:
        for _ in range(rng.choice([1, 1, 1, 2])):
            kind, name, edit = draw_edit(rng, edited())
            edit(stale.find_component(name))
            edits.append((name, edit))
            done += [kind, name]
            if kind not in ("param", "upper", "lower", "fix", "add", "deactivate block"):
                break
    gc.collect(1)
    # Pyomo cannot copy a model that uses a deleted variable.
    if not (solvers or {"delete block", "delete variable"}.intersection(done)):
        stale = _copy(rng, stale)
    stale = _or_refused(lambda m: reformulate(m, steps[cut:]), stale)
    answers = (lambda m: plain_answer(m, solvers), bilevel_answer)
    found = [stale if isinstance(stale, str) else _or_refused(each, stale) for each in answers]
    if found == ["refused"] * 2:
        return done, found
    right = _fresh_answer(edited, way)
    return done, [
        x if x in NO_CLAIM else "same" if agrees(x, right, 1e-4) else f"{x}, not {right}"
        for x in found
    ]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    counts = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        try:
            done, outcomes = trial(seed) or ((), ["not transformed"])
        except Exception as error:
            done, outcomes = [repr(error)], ["crashed"]
        counts[tuple(outcomes)] += 1
        if done and not set(outcomes) <= {*NO_CLAIM, "same"}:
            print(seed, done, outcomes, flush=True)
    print(counts)
