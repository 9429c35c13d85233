"""The known-answer cases in other units, and with limits that never bind."""

import copy
import re

import pyomo.environ as pyo

from tests.bilevel import cases

LOOSE = [1e6, 1e9, 1e12, 1e16, 1e19, 1e20, 1e30]


def draw_unit(draw):
    return 10 ** draw.uniform(-6, 8) if draw.random() < 0.7 else 1.0


def in_other_units(name, draw):
    """The model with a new unit for each variable, row and objective, and the leader's factor."""
    case = copy.deepcopy(cases.load(name))
    levels, substitutes = [case["leader"], *case["followers"]], {}
    for level in levels:
        for variable, spec in level["vars"].items():
            if spec["type"] == "real":
                unit = draw_unit(draw)
                substitutes[variable] = f"({variable} / {unit})"
                spec["lb"], spec["ub"] = (
                    None if spec[b] is None else spec[b] * unit for b in ("lb", "ub")
                )
    factors = [
        (draw_unit(draw), [draw_unit(draw) for _ in level["constraints"]]) for level in levels
    ]
    for level, (objective, rows) in zip(levels, factors, strict=True):
        for price, row in level.get("duals", {}).items():
            substitutes[price] = f"({price} * {rows[row] / objective})"

    def restated(text, factor):
        text = re.sub(
            r"(?<![\w.])[A-Za-z_]\w*", lambda word: substitutes.get(word[0], word[0]), text
        )
        parts = re.split(r"(<=|>=|==)", text)
        return "".join(part if i % 2 else f"{factor} * ({part})" for i, part in enumerate(parts))

    for level, (objective, rows) in zip(levels, factors, strict=True):
        level["objective"] = restated(level["objective"], objective)
        level["constraints"] = list(map(restated, level["constraints"], rows))
    return cases.build(case), factors[0][0]


def with_loose_limits(m, draw):
    """A huge bound, or a row, wherever a variable has no bound."""
    for variable in list(m.component_data_objects(pyo.Var)):
        block = variable.parent_block()
        if variable.parent_component().local_name == "shadow_price":
            continue
        if block.component("loose") is None:
            block.loose = pyo.ConstraintList()
        for sign, bound in zip((-1, 1), variable.bounds, strict=True):
            if bound is None and draw.random() < 0.3:
                block.loose.add(sign * variable <= draw.choice(LOOSE))
            elif bound is None:
                (variable.setub if sign > 0 else variable.setlb)(sign * draw.choice(LOOSE))
    return m
