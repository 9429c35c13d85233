"""The pricing problem: the cheapest ng-routes for given duals, by labelling."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ....backends import Mask
from ...problem.arrays import START, Array, Problem
from ..time_slices import Work
from .directed_network import build_network, first_label
from .labelling import (
    DONE,
    FINISHES,
    FULL,
    LABELS,
    PARENT,
    PLACE,
    QUEUED,
    STAMP,
    VISITS,
    Completions,
    LabelStore,
    Rules,
    run_labelling,
)
from .labels import VALUES
from .ng_sets import NgSets

_BYTES = 500e6
_QUEUE_LENGTH = 12_000_000
#: The stores start at this share of their limits, and grow by this factor when they are full.
_FIRST_SHARE, _GROWTH = 1 / 64, 4
#: The stores do not grow unless this much memory is left for the search for plans.
_SPARE_BYTES = 100_000_000
_EFFORT_BETWEEN_PAUSES = 500_000


class OutOfLabelsError(Exception):
    """A search outgrew its memory, so it proves nothing."""


@dataclass(frozen=True)
class PricedRoutes:
    """The routes that a search found, cheapest first. Good until the next search."""

    #: Lower bounds on their costs, less their duals.
    costs: Array
    _last_labels: np.ndarray
    _integers: np.ndarray
    _end: int

    def paths(self, count: int) -> np.ndarray:
        """The first routes as rows of places, without the depots and padded in front with 0."""
        labels, columns = self._last_labels[:count], list[np.ndarray]()
        while not columns or labels.any():
            columns.append(self._integers[labels, PLACE])
            labels = self._integers[labels, PARENT]
        return np.column_stack(columns[::-1])

    def tour(self, path: np.ndarray) -> tuple[int, ...]:
        return (START, *path[path > 0].tolist(), self._end)


class Pricing:
    """Call `set_duals`, and then any of the forward searches."""

    def __init__(self, problem: Problem, soonest: Array, prices: tuple[Array, Array]) -> None:
        self.problem, self._end = problem, problem.end
        self.ng_sets = NgSets(problem, soonest)
        self._forward = build_network(problem, soonest, prices, backward=False)
        self._backward = build_network(problem, soonest, prices, backward=True)
        self._firsts = [first_label(problem, each) for each in (self._forward, self._backward)]
        self._keys = np.random.default_rng(0).integers(1, 2**62, problem.end + 1)
        self._keys *= self._forward.is_customer
        width = len(self._firsts[0])
        self._most_labels = int(_BYTES / 8 / (width + VISITS + 3))
        labels = math.ceil(_FIRST_SHARE * self._most_labels)
        self._reals = np.empty((labels, width))
        self._integers = np.empty((labels, VISITS + 1), np.int64)
        self._finishes = np.empty((labels, 2))
        # The arcs of the first label are queued without a test for room.
        self._queue = np.empty((max(problem.end, int(_FIRST_SHARE * _QUEUE_LENGTH)), 4))

    @property
    def costs_are_exact(self) -> bool:
        """Whether neither energy nor delay costs anything, so that labels know a route's cost."""
        return len(self._forward.kwh_price) == 1

    @property
    def is_crowded(self) -> bool:
        """Whether the last `set_duals` took many labels for each place."""
        return len(self._completions.reals) > 50 * self._end

    def enforce_capacity(self) -> bool:
        """Keep to the capacity from now on. Says whether that is a change."""
        network, demand = self._forward, self.problem.demand
        if network.demand.any() or demand.sum() <= network.capacity:
            return False
        network.demand[:] = self._backward.demand[:] = demand
        return True

    def set_duals(self, duals: Array, arcs: Mask, tolerance: float = 0.0) -> Work[None]:
        """Find the completion bounds by a backward search. With a ``tolerance``, guess them."""
        np.subtract(self.problem.drive_cost, duals, out=self._forward.costs)
        np.subtract(self.problem.drive_cost.T, duals, out=self._backward.costs)
        known = np.zeros(len(arcs), bool)
        self._completions = Completions(known, known.astype(np.int64), self._firsts[1][None])
        store = yield from self._search(arcs, backward=True, merge=True, tolerance=float(tolerance))
        places = store.integers[: store.counts[LABELS], PLACE]
        order = np.argsort(places, kind="stable")
        starts = np.searchsorted(places[order], np.arange(len(arcs) + 1))
        reals = store.reals[order]
        # An arc's cost has the dual of its head in it already.
        reals[:, VALUES:] += duals[places[order], None]
        for begin, stop in pairwise(starts):
            np.minimum.accumulate(reals[begin:stop, VALUES:], out=reals[begin:stop, VALUES:])
        self._completions = Completions(~known, starts, reals)

    def arc_bounds(self, arcs: Mask, threshold: float) -> Work[Array]:
        """For each arc, a lower bound on the routes that use it."""
        store = yield from self._search(arcs, merge=True, threshold=float(threshold))
        bounds = np.full(arcs.shape, math.inf)
        bounds[arcs] = np.minimum(store.through, threshold)
        return bounds

    def cheapest(self, arcs: Mask, threshold: float, tolerance: float = 0.0) -> Work[PricedRoutes]:
        """Routes below ``threshold``. With no ``tolerance``, the cheapest is among them."""
        search = self._search(arcs, threshold=float(threshold), tolerance=float(tolerance))
        return self._routes((yield from search))

    def enumerate(self, arcs: Mask, threshold: float, each_order: bool) -> Work[PricedRoutes]:
        """All routes below ``threshold``, or else the cheapest for each set of customers."""
        rules: dict[str, Any] = {"elementary": True, "compare": not each_order}
        rules["neighbours"] = np.full((len(arcs), 1), -1)
        return self._routes((yield from self._search(arcs, threshold=float(threshold), **rules)))

    def _search(self, arcs: Mask, backward: bool = False, **changes: Any) -> Work[LabelStore]:
        """``changes`` are to the default `Rules`."""
        places, ng_sets = len(arcs), self.ng_sets
        network = self._backward if backward else self._forward
        first, last = (self._end, START) if backward else (START, self._end)
        tails, heads = np.divmod(np.flatnonzero(arcs.T if backward else arcs), places)
        starts = np.searchsorted(tails, np.arange(places + 1))
        rules = Rules(starts, heads, last, ng_sets.members, ng_sets.positions, self._keys)
        rules = rules._replace(**changes)
        store = LabelStore(
            reals=self._reals,
            integers=self._integers,
            newest=np.zeros(min(2**places, 1 << 22) if rules.elementary else places, np.int64),
            queue=self._queue,
            finishes=self._finishes,
            through=np.full(len(rules.heads), math.inf),
            counts=np.zeros(STAMP + 1, np.int64),
            spare=np.empty(len(network.kwh_price)),
            marks=np.full(places, -1),
        )
        store.reals[0], store.integers[0] = self._firsts[backward], 0
        store.integers[0, PLACE] = first
        ahead, effort = self._completions, _EFFORT_BETWEEN_PAUSES
        while (state := run_labelling(network, rules, ahead, store, effort)) != DONE:
            if state == FULL:
                store = self._grown(store)
            else:
                yield
        yield
        return store

    def _grown(self, store: LabelStore) -> LabelStore:
        """``store`` with more room in the part that is nearer to full."""
        labels, queued, finishes = store.counts[[LABELS, QUEUED, FINISHES]]
        if labels / len(self._reals) > queued / len(self._queue):
            self._reals = _longer(self._reals, labels, self._most_labels)
            self._integers = _longer(self._integers, labels, self._most_labels)
            self._finishes = _longer(self._finishes, finishes, self._most_labels)
        else:
            self._queue = _longer(self._queue, queued, _QUEUE_LENGTH)
        return store._replace(
            reals=self._reals, integers=self._integers, finishes=self._finishes, queue=self._queue
        )

    def _routes(self, store: LabelStore) -> PricedRoutes:
        costs, labels = store.finishes[: store.counts[FINISHES]].T
        order = np.argsort(costs, kind="stable")
        return PricedRoutes(costs[order], labels[order].astype(int), self._integers, self._end)


def _longer(rows: np.ndarray, used: int, most: int) -> np.ndarray:
    if len(rows) >= most:
        raise OutOfLabelsError
    longer = np.empty((min(_GROWTH * len(rows), most), rows.shape[1]), rows.dtype)
    # Raises a MemoryError here, and not in another thread, if too little is left.
    np.empty(_SPARE_BYTES, np.uint8)
    longer[:used] = rows[:used]
    return longer
