"""The customer's problem (Problem 2 of the paper): the one place where it is stated."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from .instance import Customer


def declare_customer(follower: Any, customer: Customer, rate: Any, kind: int = 0) -> None:
    """Fill a `Follower` with a kind of customer who is offered ``rate`` for each hour of delay."""
    lines = customer.kinds[kind].inconvenience
    follower.delay = pyo.Var(bounds=(0, customer.max_delay))
    follower.inconvenience = pyo.Var()

    @follower.Constraint(range(len(lines)))
    def above_line(f: Any, line: int) -> Any:
        slope, intercept = lines[line]
        return f.inconvenience >= slope * f.delay + intercept

    follower.loss = pyo.Objective(expr=follower.inconvenience - rate * follower.delay)


def highest_rate(customer: Customer, tie_margin: float = 0.0) -> float:
    """A rate above the steepest slope, and the margin, buys no more delay."""
    return max([0.0, *slopes_of(customer)]) + tie_margin


def slopes_of(customer: Customer) -> list[float]:
    """Of all the kinds that the customer may be of."""
    lines = (line for kind in customer.responses if kind.probability for line in kind.inconvenience)
    return [slope for slope, _ in (*customer.inconvenience, *lines)]
