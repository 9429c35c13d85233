"""The master problem of a logic-based Benders decomposition: a formulation and its cuts.

A cut takes one route, a type and an order of customers, out of the formulation's arcs. Unless it
cannot be driven, it comes back as a column that costs the route's proven bound. Each plan is then
still a solution that costs no more than the plan, and no cut needs an M.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ... import backends
from ...backends.from_pyomo import Compiled
from ...backends.model import Vector, as_matrix
from ..problem.arrays import START
from .compact import Compact
from .paper import Paper
from .read_solution import Trip
from .subproblems import Route


class Master:
    def __init__(self, formulation: Compact | Paper, model: Any, compiled: Compiled) -> None:
        self.formulation, self.model, self.compiled = formulation, model, compiled
        self._numbers = {id(variable): k for k, variable in enumerate(compiled.variables)}
        #: What each route that has been cut costs at least; inf if it cannot be driven.
        self.bounds: dict[Route, float] = {}
        self._columns: list[Route] = []
        #: The columns of each cut's arcs, and how many of them may be driven.
        self._cuts: list[tuple[list[int], int]] = []
        self.changes = 0

    def cut(self, route: Route, bound: float) -> None:
        """A route may be cut again, with a higher bound. ``paper`` has no room for a column."""
        if bound <= self.bounds.get(route, -math.inf):
            return
        if bound < math.inf and isinstance(self.formulation, Paper):
            return
        if route not in self.bounds:
            self._forbid(route.type, (START, *route.order, self.formulation.day.types[0].end))
            if bound < math.inf:
                self._columns.append(route)
        self.bounds[route] = bound
        self.changes += 1

    def forbid_prefix(self, prefix: Route) -> None:
        """No route of that type begins with these customers."""
        self._forbid(prefix.type, (START, *prefix.order))

    def _forbid(self, number: int, path: Sequence[int]) -> None:
        for variables in self.formulation.drives(self.model, number, path):
            self._cuts.append((self._numbered(variables), len(path) - 2))

    def program(self) -> backends.Program:
        program = self.compiled.program
        if self.formulation.day.may_break:
            program = self._with_most_served(program)
        elif self._columns:
            program = self._with_columns(program)
        if not self._cuts:
            return program
        entries = {(row, k): 1.0 for row, (arcs, _) in enumerate(self._cuts) for k in arcs}
        rows = as_matrix(entries, len(self._cuts), len(program.cost))
        return program.with_rows(rows, -math.inf, np.array([most for _, most in self._cuts], float))

    def known_part(self, program: backends.Program) -> backends.Program | None:
        """``program`` with no routes but its columns, or None if it has none."""
        if not self._columns:
            return None
        return program.with_fixed(self._counters(), np.zeros(len(program.cost)))

    def solution(self, values: Vector) -> tuple[list[Trip], list[Route]]:
        """The routes along the arcs, and those of the columns."""
        first = len(self.compiled.variables)
        self.compiled.load(values[:first])
        counts = zip(self._columns, values[first:].round().astype(int), strict=False)
        chosen = [route for route, count in counts for _ in range(count)]
        return self.formulation.trips(self.model), chosen

    def _with_columns(self, program: backends.Program) -> backends.Program:
        """A column serves its customers and takes a vehicle, in place of the arcs."""
        counters, first = self._counters(), len(program.cost)
        customers = len(self.model.customers)
        entries = dict.fromkeys(enumerate(counters), 1.0)
        for k, route in enumerate(self._columns, first):
            entries |= {(row - 1, k): 1.0 for row in route.order}
            entries[customers + route.type, k] = 1.0
        costs = np.array([self.bounds[route] for route in self._columns])
        most = [program.upper[counters[customers + route.type]] for route in self._columns]
        wider = program.with_columns(np.zeros(len(costs)), np.isfinite(costs) * np.array(most))
        wider.cost[first:], wider.integer[first:] = np.where(np.isfinite(costs), costs, 0), True
        wider.lower[counters] = 0
        rows = as_matrix(entries, len(counters), len(wider.cost))
        return wider.with_rows(rows, program.lower[counters], program.upper[counters])

    def _with_most_served(self, program: backends.Program) -> backends.Program:
        """One row, over arcs and columns, stands for the bound of each required customer."""
        day, served = self.formulation.day, self._numbered(list(self.model.served.values()))
        required, lower = day.types[0].required, program.lower.copy()
        row = np.zeros(len(lower))
        lower[served], row[served] = 0, required[day.customers]
        program = replace(program, lower=lower)
        if self._columns:
            program = self._with_columns(program)
        row = np.append(row, [required[list(route.order)].sum() for route in self._columns])
        return program.with_rows(row, float(required.sum() - day.may_break), math.inf)

    def _counters(self) -> list[int]:
        """Whether each customer is served along the arcs, and how many of each type drive them."""
        assert isinstance(self.formulation, Compact)
        used = [block.vehicles_used for block, _ in self.formulation.blocks(self.model)]
        return self._numbered([*self.model.served.values(), *used])

    def _numbered(self, variables: Sequence[Any]) -> list[int]:
        return [self._numbers[id(variable)] for variable in variables]
