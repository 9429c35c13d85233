"""The labelling algorithm, which extends labels in order of time."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from ...jit.decorators import entry, inner
from ...problem.tolerances import BOUND_SLACK
from .labels import DRAINED, FULLEST, LOAD, READY, VALUES, Network, arrival, extend

#: The columns of a label's integers. ``CLOSED`` is ``MEMORY`` and all that is too late to reach.
PLACE, PARENT, NEXT, MEMORY, CLOSED, VISITED, VISITS = range(7)
#: The entries of `LabelStore.counts`.
LABELS, QUEUED, FINISHES, STAMP = range(4)
DONE, PAUSED, FULL = range(3)
#: A label that is better by no more than this is dominated.
_NOISE = 1e-11
#: Loads are in the user's unit, so their rounding is a share.
_SAME_LOAD = 1 + 1e-14


class Rules(NamedTuple):
    """Which routes are searched."""

    #: The arcs out of place ``i`` lead to ``heads[starts[i]:starts[i + 1]]``.
    starts: Any
    heads: Any
    last: int
    #: The customers that each place can remember, padded with -1, and their positions or -1.
    neighbours: Any
    positions: Any
    #: A random number for each customer, from which sets get their keys.
    keys: Any
    #: Only routes that cost less are wanted.
    threshold: float = math.inf
    #: Lower a label to all that differ only in their values. It is then no longer one path.
    merge: bool = False
    #: Above 0, the search is a heuristic: it drops a label that is no better than this.
    tolerance: float = 0.0
    #: Visit no customer twice, and compare only labels with the same customers.
    elementary: bool = False
    compare: bool = True


class Completions(NamedTuple):
    """Labels of the other direction, by place and time, each lowered to those before it."""

    known: Any
    starts: Any
    reals: Any


class LabelStore(NamedTuple):
    reals: Any
    integers: Any
    #: The newest label of each list of labels that are compared.
    newest: Any
    #: A heap of arcs yet to follow: time, rank, label, head.
    queue: Any
    #: Whole routes: cost, last label.
    finishes: Any
    #: For each arc, a lower bound on the wanted routes through it.
    through: Any
    counts: Any
    spare: Any
    #: The places on the path of the latest label hold the current stamp.
    marks: Any


@entry
def run_labelling(
    network: Network, rules: Rules, ahead: Completions, store: LabelStore, effort: int
) -> int:
    """Go on from the labels in ``store``. The first must be there, and not yet be in a list."""
    reals, integers, counts, queue = store.reals, store.integers, store.counts, store.queue
    if counts[LABELS] == 0:
        counts[LABELS] = 1
        _queue_arcs(network, rules, ahead, store, 0)
    while counts[QUEUED]:
        if effort <= 0:
            return PAUSED
        parent, j = int(queue[0, 2]), int(queue[0, 3])
        pieces = network.piece_starts[j + 1] - network.piece_starts[j]
        queued = counts[QUEUED] + pieces * len(network.opens)
        if counts[LABELS] + pieces > len(reals) or queued > len(queue):
            return FULL
        _pop(queue, counts)
        i = integers[parent, PLACE]
        for piece in range(network.piece_starts[j], network.piece_starts[j + 1]):
            label = counts[LABELS]
            effort -= 20
            if extend(network, reals[parent], reals[label], store.spare, i, j, piece):
                _update_memory(network, rules, store, parent, label, j)
                compared = _check_dominance(rules, store, label)
                effort -= abs(compared)
                if compared > 0:
                    counts[LABELS] += 1
                    effort -= 3 * (rules.starts[j + 1] - rules.starts[j])
                    _queue_arcs(network, rules, ahead, store, label)
    return DONE


@inner
def _update_memory(
    network: Network, rules: Rules, store: LabelStore, parent: int, label: int, j: int
) -> None:
    old, new = store.integers[parent], store.integers[label]
    memory, closed, ready = 0, 0, store.reals[label, READY]
    for position in range(rules.neighbours.shape[1]):
        other = rules.neighbours[j, position]
        if other < 0:
            break
        before = rules.positions[old[PLACE], other]
        if other == j or (before >= 0 and old[MEMORY] >> before & 1):
            memory |= 1 << position
        if ready + network.soonest[j, other] > network.closes[other] + BOUND_SLACK:
            closed |= 1 << position
    new[PLACE], new[PARENT], new[MEMORY], new[CLOSED] = j, parent, memory, memory | closed
    new[VISITED], new[VISITS] = old[VISITED] ^ rules.keys[j], old[VISITS] + network.is_customer[j]
    if rules.elementary:
        store.counts[STAMP] += 1
        while label > 0:
            store.marks[store.integers[label, PLACE]] = store.counts[STAMP]
            label = store.integers[label, PARENT]


@inner
def _check_dominance(rules: Rules, store: LabelStore, label: int) -> int:
    """The number of comparisons, with a minus sign if an earlier label dominates this one."""
    if not rules.compare:
        return 1
    reals, integers = store.reals, store.integers
    new, slot = reals[label], integers[label, PLACE]
    if rules.elementary:
        slot = (slot + integers[label, VISITED]) % len(store.newest)
    compared, other, margin = 1, store.newest[slot], rules.tolerance + _NOISE
    while other > 0:
        old = reals[other]
        compared += 1
        if (
            old[FULLEST] >= new[FULLEST] - _NOISE
            and old[DRAINED] <= new[DRAINED] + _NOISE
            and (rules.tolerance > 0 or integers[other, MEMORY] & ~integers[label, CLOSED] == 0)
            and (rules.tolerance > 0 or old[LOAD] <= new[LOAD] * _SAME_LOAD)
            and old[READY] <= new[READY]
            and (not rules.elementary or _same_visits(rules, store, other, label))
        ):
            k = VALUES
            while k < len(new) and old[k] <= new[k] + margin:
                k += 1
            if k == len(new):
                return -compared
            if rules.merge:
                for k in range(VALUES, len(new)):
                    new[k] = min(new[k], old[k])
        other = integers[other, NEXT]
    integers[label, NEXT], store.newest[slot] = store.newest[slot], label
    return compared


@inner
def _same_visits(rules: Rules, store: LabelStore, other: int, label: int) -> bool:
    integers = store.integers
    same = (
        integers[other, PLACE] == integers[label, PLACE]
        and integers[other, VISITED] == integers[label, VISITED]
        and integers[other, VISITS] == integers[label, VISITS]
    )
    while same and other > 0:
        place = integers[other, PLACE]
        same = rules.keys[place] == 0 or store.marks[place] == store.counts[STAMP]
        other = integers[other, PARENT]
    return same


@inner
def _queue_arcs(
    network: Network, rules: Rules, ahead: Completions, store: LabelStore, label: int
) -> None:
    """Queue each arc out of ``label`` that may be part of a wanted route."""
    real, counts = store.reals[label], store.counts
    i, memory = store.integers[label, PLACE], store.integers[label, MEMORY]
    for arc in range(rules.starts[i], rules.starts[i + 1]):
        j = rules.heads[arc]
        if rules.positions[i, j] >= 0 and memory >> rules.positions[i, j] & 1:
            continue
        if rules.elementary and network.is_customer[j] and store.marks[j] == counts[STAMP]:
            continue
        ready, fullest, _ = arrival(network, real, i, j, network.closes[j])
        if fullest < 0 or real[LOAD] + network.demand[j] > network.capacity:
            continue
        rank = real[VALUES] + network.costs[i, j]
        if ahead.known[j]:
            rank = _completion_bound(network, ahead, real, i, j, ready, rules.threshold)
            if rank >= rules.threshold:
                continue
            store.through[arc] = min(store.through[arc], rank)
        if j != rules.last:
            _push(store.queue, counts, ready, rank, label, j)
        elif not network.backward:
            store.finishes[counts[FINISHES], 0], store.finishes[counts[FINISHES], 1] = rank, label
            counts[FINISHES] += 1


@inner
def _completion_bound(
    network: Network, ahead: Completions, real: Any, i: int, j: int, ready: float, enough: float
) -> float:
    """A lower bound on the routes that go on from a label to ``j``."""
    low, high = ahead.starts[j], ahead.starts[j + 1]
    while low < high:
        middle = (low + high) >> 1
        if ahead.reals[middle, READY] + ready <= 2 * BOUND_SLACK:
            low = middle + 1
        else:
            high = middle
    if low == ahead.starts[j]:
        return math.inf
    rest, bound = ahead.reals[low - 1], -math.inf
    used, hours = network.kwh[i, j] + network.battery, network.hours[i, j]
    cost = network.costs[i, j]
    for k in range(len(network.kwh_price)):
        value = real[VALUES + k] + rest[VALUES + k] + cost
        bound = max(bound, value + network.kwh_price[k] * used + network.hour_price[k] * hours)
        if bound >= enough:
            break
    return bound


@inner
def _push(queue: Any, counts: Any, time: float, rank: float, label: int, head: int) -> None:
    hole = counts[QUEUED]
    counts[QUEUED] += 1
    while hole > 0:
        above = (hole - 1) >> 1
        if queue[above, 0] < time or (queue[above, 0] == time and queue[above, 1] <= rank):
            break
        _move(queue, above, hole)
        hole = above
    queue[hole, 0], queue[hole, 1], queue[hole, 2], queue[hole, 3] = time, rank, label, head


@inner
def _pop(queue: Any, counts: Any) -> None:
    counts[QUEUED] -= 1
    last, hole, below = counts[QUEUED], 0, 1
    while below < last:
        below += below + 1 < last and _precedes(queue, below + 1, below)
        if not _precedes(queue, below, last):
            break
        _move(queue, below, hole)
        hole, below = below, 2 * below + 1
    _move(queue, last, hole)


@inner
def _precedes(queue: Any, a: int, b: int) -> bool:
    return queue[a, 0] < queue[b, 0] or (queue[a, 0] == queue[b, 0] and queue[a, 1] < queue[b, 1])


@inner
def _move(queue: Any, source: int, target: int) -> None:
    for column in range(4):
        queue[target, column] = queue[source, column]
