"""Whether followers that each have one best response to the others have one equilibrium.

They do if no row ties them together, and positive weights on their objectives make the Jacobian of
their gradients positive definite (Rosen 1965). Only followers on a cycle need the test.
"""

from __future__ import annotations

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables
from scipy import linalg
from scipy.sparse.csgraph import connected_components

from ....backends import Vector
from ....backends.model import as_matrix
from ....backends.tolerances import PIVOT, ZERO
from ...model.standard_form import Pairs, StandardForm


def why_not_unique(forms: list[StandardForm]) -> str | None:
    owners = {id(v): i for i, form in enumerate(forms) for v in form.variables}
    links = {
        (i, owners[id(variable)]): 1.0
        for i, form in enumerate(forms)
        for item in form.given
        for variable in identify_variables(item)
        if id(variable) in owners
    }
    if not links:
        return None
    _, labels = connected_components(as_matrix(links, len(forms), len(forms)), connection="strong")
    for label in np.flatnonzero(np.bincount(labels) > 1):
        players = [forms[i] for i in np.flatnonzero(labels == label)]
        if not _is_strictly_monotone(players):
            return (
                f"'{players[0].name}' and '{players[1].name}' respond to each other, and may have "
                "several equilibria. pessimistic=True does not find the worst one of a game "
                "between followers. Merge them into one, or solve the model optimistically."
            )
    return None


def _is_strictly_monotone(players: list[StandardForm]) -> bool:
    variables = [variable for form in players for variable in form.variables]
    column = {id(variable): j for j, variable in enumerate(variables)}
    entries: Pairs = {}
    equalities: list[dict[int, float]] = []
    for form in players:
        own = [column[id(variable)] for variable in form.variables]
        seen = {
            k: item
            for k, item in enumerate(form.given)
            if any(id(variable) in column for variable in identify_variables(item))
        }
        in_rows = {k for row in form.rows for k in (*row.given, *(k for _, k in row.mixed))}
        if any(k in in_rows or not isinstance(item, VarData) for k, item in seen.items()):
            return False
        entries |= {(own[i], own[j]): c for (i, j), c in form.hessian.items()}
        entries |= {
            (own[j], column[id(seen[k])]): c for (j, k), c in form.prices.items() if k in seen
        }
        constant = (row for row in form.rows if row.equality and not row.mixed)
        equalities += ({own[j]: c for j, c in row.own.items()} for row in constant)
    size, player = (
        len(variables),
        np.repeat(range(len(players)), [len(f.variables) for f in players]),
    )
    jacobian = as_matrix(entries, size, size).toarray()
    jacobian *= _balancing_weights(jacobian, player)[player, None]
    terms = {(i, j): c for i, row in enumerate(equalities) for j, c in row.items()}
    steps = linalg.null_space(as_matrix(terms, len(equalities) + 1, size).toarray(), rcond=PIVOT)
    curvatures = np.linalg.eigvalsh(steps.T @ (jacobian + jacobian.T) @ steps)
    is_continuous = all(variable.is_continuous() for variable in variables)
    return is_continuous and bool(curvatures.min(initial=np.inf) > ZERO * np.abs(jacobian).max())


def _balancing_weights(jacobian: Vector, player: np.ndarray) -> Vector:
    """Weights under which any two players pull about equally hard on each other."""
    members = np.equal.outer(player, np.unique(player)).astype(float)
    pulls = np.sqrt(members.T @ jacobian**2 @ members)
    first, second = np.nonzero(np.triu(pulls * pulls.T, 1))
    differences = np.eye(len(pulls))[first] - np.eye(len(pulls))[second]
    ratios = np.log(pulls[second, first] / pulls[first, second])
    return np.exp(np.linalg.lstsq(differences, ratios, rcond=None)[0])
