"""Random changes to the mix of vehicles, and so also to the depots that routes start from."""

from __future__ import annotations

from ...jit.decorators import inner, spliced
from ..arrays import Arrays
from .recreate import put_in
from .routes import open_route, refresh, take_out
from .ruin import can_join, swap_tails
from .state import State, is_spare, may_serve, uniform
from .vehicle_choice import refit_all, trade

#: One draw picks the move: a trade below the first number, a split below the second, and so on.
_TRADE, _SPLIT, _MERGE, _CROSS = 0.1, 0.12, 0.14, 0.19
_SHARE_WITH_NEIGHBOUR = 0.3


@inner
def shake_fleet(day: Arrays, state: State, cut: int, second_cut: int) -> None:
    """At times, make a change to the ruined routes that no insertion would.

    The first gets another type, is split, or joins or crosses the second whatever the loads.
    Customers who then no longer fit go to the queue. A route of an earlier plan is left alone.
    """
    counters, draw, a = state.counters[0], uniform(state), state.touched[0]
    if cut == 0 or state.routes[a].length == 2 or draw > _CROSS or state.routes[a].kept > 0:
        return
    b, size = state.touched[1], state.routes[a].length
    if draw < _TRADE:
        b = _partner(day, state, a)
        if b < 0 or state.routes[b].kept > 0:
            return
        trade(day, state, a, b)
    else:
        if draw < _SPLIT:
            number = state.routes[a].type
            if not is_spare(day, state, number) or uniform(state) < 0.5:
                number = int(uniform(state) * len(day.types))
            if counters.used >= counters.most or not is_spare(day, state, number):
                return
            b, second_cut = open_route(day, state, number), 1
        elif second_cut == 0:
            return
        elif draw < _MERGE:
            cut, second_cut = size - 1, 1
        if not can_join(day, state, a, cut, b, second_cut):
            return
        swap_tails(day, state, a, cut, b, second_cut)
        refit_all(day, state)
    for t in range(counters.touched):
        if state.touched[t] == a or state.touched[t] == b:
            _shed(day, state, state.touched[t], cut if state.touched[t] == a else second_cut)


@spliced
def _partner(day: Arrays, state: State, r: int) -> int:
    """A spare vehicle or else a route, of another type that tends to be of a like size; or -1."""
    own, types = state.routes[r].type, len(day.types)
    number = (own + 1 + int(uniform(state) * (types - 1))) % types
    other = (own + 1 + int(uniform(state) * (types - 1))) % types
    capacity = day.types[own].capacity
    if abs(day.types[other].capacity - capacity) < abs(day.types[number].capacity - capacity):
        number = other
    if state.counters[0].touched > 1 and uniform(state) < _SHARE_WITH_NEIGHBOUR:
        neighbour = state.routes[state.touched[1]]
        if neighbour.type != own and neighbour.length > 2:
            return state.touched[1]
    if is_spare(day, state, number):
        return number
    skipped = int(uniform(state) * state.fleet[number].used)
    for partner in range(types, state.counters[0].rows):
        if state.routes[partner].type == number and state.routes[partner].length > 2:
            if skipped == 0:
                return partner
            skipped -= 1
    return -1


@spliced
def _shed(day: Arrays, state: State, r: int, cut: int) -> None:
    """Take out customers at the cut, or at one end, until the route passes the quick tests."""
    route = state.routes[r]
    if cut == 0 or route.late:
        cut = 1 if uniform(state) < 0.5 else route.length
    while route.overload > 0 or route.late:
        take_out(day, state, r, min(cut, route.length - 2))
        refresh(day, state, r)


@inner
def start_route(day: Arrays, state: State, customer: int) -> bool:
    """Give ``customer`` a spare vehicle of any type, which may pay only once others have joined."""
    number, counters = int(uniform(state) * len(day.types)), state.counters[0]
    if counters.used >= counters.most or not is_spare(day, state, number):
        return False
    if not may_serve(day, number, customer):
        return False
    put_in(day, state, customer, number, 1)
    return True
