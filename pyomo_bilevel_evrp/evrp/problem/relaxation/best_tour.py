"""The least cost of serving customers in a given order, over all ways through stations.

A best-first branch and bound. A node is a tour with a choice of ways for each leg, and its bound
is that of `OpenProgram`. It branches on a station that the program has chosen: either that becomes
a stop of the tour, with all its rules, or that way is ruled out.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .... import backends
from ....backends.tolerances import ROUNDING, SOLVER, VISIBLE
from ....errors import SolverBreakdown
from ..arrays import START, Problem
from ..schedule import improve_schedule, known_schedule, schedule_cost
from ..schedule.driving import cannot_carry
from ..schedule.exact import is_well_scaled
from ..tolerances import BOUND_SLACK, COST
from .open_program import OpenProgram, least_legs
from .screening import Choices, Screening
from .ways import Way, Ways

_SETTINGS = backends.Settings(absolute_gap=COST, tolerance=BOUND_SLACK, heuristics=False)
#: Chains have no limit in length, so the tree may have no end.
_MOST_PROGRAMS = 200
#: Our own tree measures costs by the largest, and beside a larger one would overlook a price.
_LARGEST_COST = 1e3


class BestTour(NamedTuple):
    #: Proven: no tour with these customers in this order has a lower `schedule_cost`.
    bound: float
    #: The best tour found, in the type's numbering, and its cost; inf if there is none.
    tour: tuple[int, ...]
    cost: float


#: The exact model may be started afresh many times on one day.
_KNOWN: WeakKeyDictionary[Problem, dict[tuple[int, ...], BestTour]] = WeakKeyDictionary()


def best_tour(problem: Problem, order: Sequence[int], deadline: backends.Deadline) -> BestTour:
    """The bound equals the cost, unless time, the limit on programs, or bad numbers intervene."""
    tour = (START, *order, problem.end)
    if cannot_carry(problem, tour):
        return BestTour(math.inf, tour, math.inf)
    known = _KNOWN.setdefault(problem, {})
    found = known.get(tour) or _Tree(problem, tour, deadline).search()
    if found.bound == found.cost or not deadline.expired:
        known[tour] = found
    return found


class _Node(NamedTuple):
    tour: tuple[int, ...]
    choices: Choices
    #: Whether some leg has a chain. If not, no leg has one among its choices.
    has_chain: bool = False


class _Tree:
    def __init__(
        self, problem: Problem, tour: tuple[int, ...], deadline: backends.Deadline
    ) -> None:
        self.problem, self.deadline = problem, deadline
        self.screening = Screening(problem, tour)
        self.tour, self.cost = tour, math.inf
        self.heap: list[tuple[float, bool, int, _Node]] = []
        self.serial, self.programs = count(), 0
        #: The least bound of a node that was left open.
        self.unresolved = math.inf

    @property
    def cutoff(self) -> float:
        return self.cost - SOLVER - ROUNDING * abs(self.cost) if self.cost < math.inf else math.inf

    def search(self) -> BestTour:
        ways, legs = Ways(self.problem), pairwise(self.tour)
        every = [[ways.straight(*leg), *ways.through_stations(*leg)] for leg in legs]
        bound, choices = self.screening.screen(self.tour, every, math.inf)
        if choices:
            self._push_halves(bound, _Node(self.tour, choices))
            if all(each[0].station is None for each in choices):
                self._try(self.tour)
        while self.heap and self.heap[0][0] < self.cutoff:
            if self.deadline.expired or self.programs >= _MOST_PROGRAMS:
                self.unresolved = min(self.unresolved, self.heap[0][0])
                break
            bound, _, _, node = heapq.heappop(self.heap)
            self._explore(bound, node)
        bound = self.unresolved if self.unresolved < self.cutoff else self.cost
        return BestTour(float(bound), self.tour, self.cost)

    def _push(self, bound: float, node: _Node) -> None:
        heapq.heappush(self.heap, (bound, node.has_chain, -next(self.serial), node))

    def _push_halves(self, bound: float, node: _Node) -> None:
        """Tours without a chain come first. They are finite in number, and mostly the best."""
        plain = [[way for way in ways if not way.is_chain] for ways in node.choices]
        self._push(bound, _Node(node.tour, plain))
        self._push(bound, node._replace(has_chain=True))

    def _try(self, tour: tuple[int, ...]) -> bool:
        """Says whether the tour's best schedule is known."""
        is_exact = improve_schedule(self.problem, tour, self.deadline)
        schedule = known_schedule(self.problem, tour)
        if schedule and (cost := schedule_cost(self.problem, schedule)) < self.cost - COST:
            self.tour, self.cost = tour, cost
        return is_exact

    def _explore(self, bound: float, node: _Node) -> None:
        least, choices = self.screening.screen(node.tour, node.choices, self.cutoff)
        if not choices or node.has_chain > any(way.is_chain for each in choices for way in each):
            return
        node, bound = node._replace(choices=choices), max(bound, least)
        if not any(way.chargers for each in choices for way in each):
            if not self._try(node.tour):
                self.unresolved = min(self.unresolved, bound)
            return
        least, detours = self._relax(node, bound)
        if (bound := max(bound, least)) >= self.cutoff:
            return
        before = self.cost
        if detours is not None and not any(way.is_chain for way in detours.values()):
            self._try(_with_stations(node.tour, detours))
        if detours:
            k = min(detours, key=lambda k: not detours[k].is_chain)
            self._branch(bound, node, k, detours[k])
        elif self.cost < before:
            self._push(bound, node)
        else:
            # The program is exact for a tour without detours: time or a tolerance leaves this gap.
            self.unresolved = min(self.unresolved, bound)

    def _relax(self, node: _Node, bound: float) -> tuple[float, dict[int, Way] | None]:
        """A higher ``bound``, and the detours of the program's solution if it has one."""
        self.programs += 1
        relaxation = OpenProgram(self.problem, node.tour, node.choices)
        program = relaxation.build()
        if node.has_chain:
            program = relaxation.with_a_chain(program)
        rough = relaxation.rough(program) if self.programs == 1 and not node.has_chain else None
        if rough and (values := self._solve(rough).values) is not None:
            # A good tour early on cuts the solver's tree short, and is there if time runs out.
            self._try(_with_stations(node.tour, relaxation.detours(values)))
        fixed = self.screening.fixed + float(least_legs(node.choices).cost.sum())
        # The solver's gap is a share of the objective, which is thus 0 where it matters.
        origin = self.cost if self.cost < math.inf else bound
        if self.cost < math.inf and _has_modest_costs(program):
            most = self.cost - fixed
            program = program.with_rows(program.cost, -math.inf, most + VISIBLE * (1 + abs(most)))
        result = self._solve(replace(program, offset=fixed - origin))
        detours = None if result.values is None else relaxation.detours(result.values)
        if not is_well_scaled(program):
            return bound, detours
        return math.inf if result.status == "infeasible" else origin + result.bound, detours

    def _solve(self, program: backends.Program) -> backends.Result:
        settings = replace(_SETTINGS, deadline=self.deadline)
        if _has_modest_costs(program):
            with suppress(SolverBreakdown):
                return backends.solve(program, replace(settings, best_first=True))
        with suppress(SolverBreakdown):
            return backends.solve(program, settings)
        return backends.Result("unproven")

    def _branch(self, bound: float, node: _Node, k: int, chosen: Way) -> None:
        before, ways, after = node.choices[:k], node.choices[k], node.choices[k + 1 :]
        others = [way for way in ways if way.key != chosen.key]
        self._push(bound, node._replace(choices=[*before, others, *after]))
        legs = chosen.among.by_its_station(chosen, *node.tour[k : k + 2])
        child = _Node(_with_stations(node.tour, {k: chosen}), [*before, *legs, *after])
        (self._push_halves if chosen.is_chain else self._push)(bound, child)


def _has_modest_costs(program: backends.Program) -> bool:
    return bool(np.abs(program.cost).max() <= _LARGEST_COST)


def _with_stations(tour: tuple[int, ...], detours: dict[int, Way]) -> tuple[int, ...]:
    stops = ((place, detours[k].station if k in detours else None) for k, place in enumerate(tour))
    return tuple(place for pair in stops for place in pair if place is not None)
