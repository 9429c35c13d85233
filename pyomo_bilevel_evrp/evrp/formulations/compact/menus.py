"""The menu of a customer with ``responses``, as the convex hull of a disjunction of its offers."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from ...problem.arrays import Problem


def add_menus(model: Any, problem: Problem, unit: float) -> None:
    """Gives ``delay`` and ``payment`` to those customers, for whom the model has no followers."""
    customers = enumerate(problem.instance.customers, 1)
    menus = {each.id: problem.offers[row] for row, each in customers if each.responses}
    offers = {(j, k): offer for j, menu in menus.items() for k, offer in enumerate(menu)}
    model.menu_entries = pyo.Set(dimen=2, initialize=list(offers))
    model.chosen = pyo.Var(model.menu_entries, domain=pyo.Binary)
    model.beyond_least = pyo.Var(model.menu_entries, domain=pyo.NonNegativeReals)

    @model.Constraint(list(menus))
    def one_offer_if_served(m: Any, j: str) -> Any:
        return sum(m.chosen[j, k] for k in range(len(menus[j]))) == m.served[j]

    @model.Constraint(model.menu_entries)
    def within_offer(m: Any, j: str, k: int) -> Any:
        return m.beyond_least[j, k] <= (offers[j, k].most - offers[j, k].least) * m.chosen[j, k]

    for j, menu in menus.items():
        terms = [(o, model.chosen[j, k], model.beyond_least[j, k]) for k, o in enumerate(menu)]
        model.delay[j] = sum(o.least * chosen + more for o, chosen, more in terms)
        model.payment[j] = unit * sum(
            o.payment(o.least) * chosen + o.rate * o.share * more for o, chosen, more in terms
        )
