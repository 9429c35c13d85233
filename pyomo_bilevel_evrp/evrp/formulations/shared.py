"""The parts that both formulations have: the customers, and the ban on cycles that take no time."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...bilevel import Follower
from ..customer import declare_customer, highest_rate
from ..instance import Customer
from ..problem.arrays import Array, Problem
from ..problem.offers import Offer, may_decline

#: A cycle of drives this short could hide in a solver's tolerance on the times.
INSTANT_HOURS = 1e-3
#: In this unit, a solver's tolerance on a row does not hide a probability's sixth decimal.
_PER_PROBABILITY = 1e3
#: The capacities that suit a solver's tolerances as they are.
_USUAL_CAPACITIES = 1, 4096


def new_model(problem: Problem, unit: float, declares_kinds: bool = True) -> Any:
    """A model with ``customers``, their ``delay`` and ``payment``, and with incentives ``rate``.

    The followers are ``customer``, and ``kind`` for those with ``responses``. Without
    ``declares_kinds`` the caller has to give the latter their ``delay`` and ``payment``.
    ``rate`` and ``payment`` are in a currency in which the problem's unit of money is ``unit``.
    """
    customers = {customer.id: customer for customer in problem.instance.customers}
    model = pyo.ConcreteModel(problem.instance.name or "day")
    model.customers = pyo.Set(initialize=list(customers))
    model.delay = pyo.Expression(model.customers, initialize=0)
    model.payment = pyo.Expression(model.customers, initialize=0)
    if not problem.incentives:
        return model
    highest = {j: highest_rate(customers[j], problem.tie_margin) for j in customers}
    rate = model.rate = pyo.Var(model.customers, bounds=lambda _, j: (0, unit * highest[j]))
    if unit != 1:
        # The followers, and so their duals and Ms, stay in the unit that suits a solver.
        rate = model.scaled_rate = pyo.Var(model.customers, bounds=lambda _, j: (0, highest[j]))
        model.rate_in_currency = pyo.Constraint(
            model.customers, rule=lambda m, j: m.rate[j] / unit == rate[j]
        )
    known = [j for j in customers if not customers[j].responses]
    model.customer = Follower(known, rule=lambda f, j: declare_customer(f, customers[j], rate[j]))
    for j in known:
        model.delay[j] = model.customer[j].delay
        model.payment[j] = unit * rate[j] * model.delay[j]
    uncertain = {j: each for j, each in customers.items() if each.responses and declares_kinds}
    if uncertain:
        _declare_kinds(model, uncertain, problem.confidence, rate, unit)
    if problem.tie_margin:
        rows = enumerate(customers.values(), 1)
        menus = {c.id: problem.offers[row] for row, c in rows if declares_kinds or not c.responses}
        _keep_clear_of_ties(model, menus, rate)
    return model


def _declare_kinds(
    model: Any, customers: Mapping[str, Customer], confidence: float, rate: Any, unit: float
) -> None:
    """A follower for each kind, all at the customer's one rate, and the chance constraint."""
    chance = {
        (j, k): kind.probability for j in customers for k, kind in enumerate(customers[j].responses)
    }
    budget = {j: may_decline(customers[j], confidence) for j in customers}
    model.kinds = pyo.Set(dimen=2, initialize=list(chance))
    model.kind = Follower(
        model.kinds, rule=lambda f, j, k: declare_customer(f, customers[j], rate[j], k)
    )
    model.counted_delay = pyo.Var(list(customers), bounds=lambda _, j: (0, customers[j].max_delay))
    model.declines = pyo.Var(
        model.kinds, domain=pyo.Binary, bounds=lambda _, j, k: (0, int(chance[j, k] <= budget[j]))
    )

    @model.Constraint(model.kinds)
    def accepts_or_declines(m: Any, j: str, k: int) -> Any:
        return m.counted_delay[j] <= m.kind[j, k].delay + customers[j].max_delay * m.declines[j, k]

    @model.Constraint(list(customers))
    def accepted_with_confidence(m: Any, j: str) -> Any:
        declined = sum(chance[j, k] * m.declines[j, k] for k in range(len(customers[j].responses)))
        return _PER_PROBABILITY * declined <= _PER_PROBABILITY * budget[j]

    for j, customer in customers.items():
        model.delay[j] = model.counted_delay[j]
        model.payment[j] = sum(
            unit * chance[j, k] * rate[j] * model.kind[j, k].delay
            for k in range(len(customer.responses))
        )


def _keep_clear_of_ties(model: Any, menus: Mapping[str, Sequence[Offer]], rate: Any) -> None:
    model.offers = pyo.Set(
        dimen=2, initialize=[(j, k) for j in menus for k in range(len(menus[j]))]
    )
    model.offered = pyo.Var(model.offers, domain=pyo.Binary)

    @model.Constraint(list(menus))
    def one_offer(m: Any, j: str) -> Any:
        return sum(m.offered[j, k] for k in range(len(menus[j]))) == 1

    @model.Constraint(list(menus))
    def rate_clear_of_slopes(m: Any, j: str) -> Any:
        return rate[j] == sum(offer.rate * m.offered[j, k] for k, offer in enumerate(menus[j]))

    @model.Constraint(list(menus))
    def no_tie_relied_on(m: Any, j: str) -> Any:
        """At the rate 0 a customer may be indifferent; the shortest such delay counts."""
        return m.delay[j] == sum(offer.most * m.offered[j, k] for k, offer in enumerate(menus[j]))


def loads(problem: Problem) -> tuple[Array, float]:
    """The demands and the capacity, or inf for none, in a unit that suits a solver."""
    capacity = problem.fleet.capacity
    if capacity is None:
        return problem.demand, math.inf
    if not capacity:
        return np.sign(problem.demand), 0.0
    lowest, highest = _USUAL_CAPACITIES
    unit = 1.0 if lowest <= capacity <= highest else 2.0 ** round(math.log2(capacity) - 6)
    # It does not matter by how much a demand exceeds the capacity.
    return problem.demand.clip(max=2 * capacity) / unit, capacity / unit


def forbid_instant_cycles(model: Any, instant_arcs: Mapping[tuple[str, str], Any]) -> None:
    """Time orders the visits, except between customers at one address: number those."""
    crowded = list(dict.fromkeys(customer for arc in instant_arcs for customer in arc))
    model.turn = pyo.Var(crowded, bounds=(1, len(crowded)))
    model.instant_arcs = pyo.Set(dimen=2, initialize=list(instant_arcs))

    @model.Constraint(model.instant_arcs)
    def takes_turns(m: Any, i: str, j: str) -> Any:
        return m.turn[j] >= m.turn[i] + 1 - len(crowded) * (1 - instant_arcs[i, j])
