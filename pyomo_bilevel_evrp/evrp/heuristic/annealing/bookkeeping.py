"""What a plan costs, and what is kept of a good one: the best plan, and routes for the pool."""

from __future__ import annotations

from ...jit.decorators import inner, spliced
from ...problem import tolerances
from ..arrays import Arrays
from .state import State, memo_slot, route_key

#: In customers. The routes of all good plans of a larger day overlap too much to be recombined.
MOST_TO_POOL_FULLY = 300
#: The weight of overload settles where this share of the plans has none.
_SHARE_WITHIN_CAPACITY = 0.25
#: How fast it moves: in one iteration at least and at most, and over a whole cooling.
_SLOWEST_CHANGE, _FASTEST_CHANGE, _CHANGE_IN_ALL = 0.0005, 0.1, 60.0


@inner
def total_cost(day: Arrays, state: State) -> float:
    counters = state.counters[0]
    total = counters.idle + day.penalty * counters.missing
    for vehicles in state.fleet:
        total += vehicles.fee * vehicles.used
    for route in state.routes[len(day.types) : counters.rows]:
        total += route.cost_without_detours + route.surcharge + counters.weight * route.overload
    return total - _kept(day, state)


@inner
def _kept(day: Arrays, state: State) -> float:
    total = 0.0
    for r in range(len(day.types), state.counters[0].rows if day.change_price > 0 else 0):
        total += state.routes[r].kept
    return total


@inner
def accept(day: Arrays, state: State, pooling: bool) -> None:
    counters = state.counters[0]
    counters.cost, counters.overload = total_cost(day, state), 0.0
    for r in range(counters.rows if counters.weight > 0 else 0):
        counters.overload += state.routes[r].overload
    if counters.cost < counters.best - tolerances.COST and counters.overload == 0:
        counters.best, counters.best_rows = counters.cost, counters.rows
        valid = counters.missing == 0 and not counters.pretends
        for vehicles in state.fleet:
            valid &= vehicles.used >= vehicles.fewest
        for r in range(counters.rows):
            valid &= state.routes[r].surcharge < day.penalty
            for k in range(state.routes[r].length):
                state.best_stops[r, k] = state.stops[r, k]
        if valid:
            counters.record = min(counters.record, counters.cost + _kept(day, state))
    for t in range(counters.touched if pooling else 0):
        _lend(day, state, state.touched[t])


@spliced
def lend_all(day: Arrays, state: State) -> None:
    for r in range(state.counters[0].rows):
        _lend(day, state, r)


@inner
def _lend(day: Arrays, state: State, r: int) -> None:
    """Add a route to the pool, unless it is there."""
    route, counters = state.routes[r], state.counters[0]
    if route.length == 2 or route.overload > 0 or route.surcharge >= day.penalty:
        return
    key = route_key(state.stops[r], route.length)
    memo, cost = state.memo[memo_slot(state, key)], route.cost_without_detours + route.surcharge
    if memo.key != key or memo.is_limit:
        memo.key, memo.cost, memo.is_limit, memo.pooled = key, cost, 0, 0
    if not memo.pooled and counters.pooled + route.length < len(state.pool):
        memo.pooled, state.pool_costs[counters.pooled] = 1, cost - route.kept
        for k in range(route.length):
            state.pool[counters.pooled + k] = state.stops[r, k]
        counters.pooled += route.length


@spliced
def reweigh(day: Arrays, state: State, cooling_per_iteration: float) -> None:
    """Make overload dearer while there is some, and cheaper while there is none."""
    counters = state.counters[0]
    rate = min(max(_CHANGE_IN_ALL * cooling_per_iteration, _SLOWEST_CHANGE), _FASTEST_CHANGE)
    weight = counters.weight * (1 + rate * (_SHARE_WITHIN_CAPACITY - (counters.overload == 0)))
    if weight > counters.lightest and weight * counters.overload < day.penalty / 2:
        counters.cost += (weight - counters.weight) * counters.overload
        counters.weight = weight
