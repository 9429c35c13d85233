"""Takes strings of customers out of neighbouring routes, and swaps the tails of two of them."""

from __future__ import annotations

import math

from ...jit.decorators import inner, spliced
from ...problem.tolerances import HEURISTIC_SLACK as SLACK
from ..arrays import DEMAND, SERVICE, Arrays
from ..evaluation.costs import drive_hours
from .duty import LATEST, SOONEST
from .routes import refresh, resize, take_out, touch
from .state import State, enqueue, is_required, may_serve_all, uniform

_LONG_STRING, _SHORT_STRING, _SHARE_OF_SHORT = 10.0, 3.0, 0.6
_MOST_STRINGS, _MOST_OUTSIDERS, _MOST_MISSING = 3, 8, 20
_SHARE_OF_SWAPS, _SHARE_OF_WHOLE_ROUTES, _SHARE_REVERSED = 0.8, 0.01, 0.25


@inner
def ruin(day: Arrays, state: State) -> tuple[int, int]:
    """Those taken out join the queue, and so do unserved customers nearby.

    Return where the first two routes that it touched were cut, or 0.
    """
    counters = state.counters[0]
    seed = _seed(day, state)
    longest = _SHORT_STRING if uniform(state) < _SHARE_OF_SHORT else _LONG_STRING
    strings = 1 + int(uniform(state) * _MOST_STRINGS)
    outsiders = 1 + int(uniform(state) * _MOST_OUTSIDERS)
    crossing, first_cut, second_cut = uniform(state) < _SHARE_OF_SWAPS, 0, 0
    if uniform(state) < 0.5:
        strings = max(strings, 2)
    for customer in day.neighbours[seed]:
        r = state.visits[customer].route
        if r < 0:
            if outsiders > 0 and not state.visits[customer].queued:
                enqueue(state, customer)
                outsiders -= 1
        elif counters.touched < strings and state.routes[r].saved_length == 0:
            touch(state, r)
            if not day.has_windows and uniform(state) < _SHARE_REVERSED:
                _reverse(state, r)
            cut = _remove_string(day, state, customer, longest)
            if counters.touched == 1:
                first_cut = cut
            elif crossing:
                crossing = not _cross(day, state, state.touched[0], first_cut, r, cut)
            second_cut = cut if counters.touched == 2 else second_cut
        elif counters.touched >= strings and outsiders == 0:
            break
    return first_cut, second_cut


@inner
def _seed(day: Arrays, state: State) -> int:
    """Any customer; while required ones are missing they all queue, and are picked more often."""
    counters = state.counters[0]
    seed = 1 + int(uniform(state) * day.customers)
    if counters.missing > 0 and (counters.resigned == 0 or uniform(state) > counters.resigned):
        for k in range(day.customers):
            customer = 1 + (seed + k) % day.customers
            if state.visits[customer].route < 0 and is_required(day, customer):
                enqueue(state, customer)
                if counters.queued >= _MOST_MISSING:
                    break
        if uniform(state) < 0.5:
            seed = state.queue[int(uniform(state) * counters.queued)]
    return seed


@spliced
def _reverse(state: State, r: int) -> None:
    """The route is then to be refreshed."""
    stops, last = state.stops[r], state.routes[r].length - 1
    for k in range(1, (last + 1) // 2):
        stops[k], stops[last - k] = stops[last - k], stops[k]
        state.visits[stops[k]].position, state.visits[stops[last - k]].position = k, last - k


@inner
def _remove_string(day: Arrays, state: State, customer: int, longest: float) -> int:
    """Remove a string around ``customer``, maybe but for its middle. Return where it began."""
    r, position = state.visits[customer].route, state.visits[customer].position
    served = state.routes[r].length - 2
    length, spared = 1 + int(uniform(state) * min(served, longest)), 0
    if 1 < length < served and uniform(state) < 0.5:
        spared = 1
        while length + spared < served and uniform(state) > 0.3:
            spared += 1
    if uniform(state) < _SHARE_OF_WHOLE_ROUTES * min(1, 10 / served):
        length, spared = served, 0
    lowest = max(1, position - length - spared + 1)
    highest = min(position, served - length - spared + 1)
    begin = lowest + int(uniform(state) * (highest - lowest + 1))
    before_spared = 1 + int(uniform(state) * (length - 1))
    for k in range(length):
        take_out(day, state, r, begin if k < before_spared else begin + spared)
    refresh(day, state, r)
    return begin


@spliced
def _cross(day: Arrays, state: State, a: int, cut_a: int, b: int, cut_b: int) -> bool:
    """Swap all from the two cuts on, if the windows, the loads and the types allow it."""
    if not (can_join(day, state, a, cut_a, b, cut_b) and can_join(day, state, b, cut_b, a, cut_a)):
        return False
    first, second = state.routes[a], state.routes[b]
    if not may_serve_all(day, second.type, state.stops[a], cut_a, first.length):
        return False
    if not may_serve_all(day, first.type, state.stops[b], cut_b, second.length):
        return False
    most_a, most_b = day.types[first.type].capacity, day.types[second.type].capacity
    if min(most_a, most_b) < math.inf:
        moved = 0.0
        for k in range(cut_a, first.length):
            moved += day.place[state.stops[a, k], DEMAND]
        for k in range(cut_b, second.length):
            moved -= day.place[state.stops[b, k], DEMAND]
        if first.load - moved > most_a or second.load + moved > most_b:
            return False
    swap_tails(day, state, a, cut_a, b, cut_b)
    # Only now is it known what another end, a break or the longest day make of it.
    if (first.late or second.late) and not day.thorough:
        swap_tails(day, state, a, cut_a, b, cut_b)
        return False
    return True


@inner
def swap_tails(day: Arrays, state: State, a: int, cut_a: int, b: int, cut_b: int) -> None:
    """Each of the two touched routes keeps its vehicle, and so its end."""
    tail_a, tail_b = state.routes[a].length - cut_a, state.routes[b].length - cut_b
    for k in range(tail_a):
        state.trial[k] = state.stops[a, cut_a + k]
    for k in range(tail_b):
        state.stops[a, cut_a + k] = state.stops[b, cut_b + k]
    for k in range(tail_a):
        state.stops[b, cut_b + k] = state.trial[k]
    for r, size in ((a, cut_a + tail_b), (b, cut_b + tail_a)):
        resize(state, r, size)
        state.stops[r, size - 1] = day.types[state.routes[r].type].end
        refresh(day, state, r)


@inner
def can_join(day: Arrays, state: State, head: int, end: int, tail: int, begin: int) -> bool:
    i, j, van = (
        state.stops[head, end - 1],
        state.stops[tail, begin],
        day.types[state.routes[head].type],
    )
    leaves = state.times[head, end - 1, SOONEST] + day.place[i, SERVICE]
    return leaves + drive_hours(day, van, i, j) <= state.times[tail, begin, LATEST] + SLACK
