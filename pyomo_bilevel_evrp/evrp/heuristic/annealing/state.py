"""A plan under change: routes of customers, the vehicles in use, and what is known of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...jit.decorators import inner
from ..arrays import REQUIRED, Array, Arrays, Integers
from .duty import DUTY_COLUMNS, PLAIN_COLUMNS

#: The cost without detours is what a route would cost if charging took no time, no detour and only
#: the lowest price, and there were no break. The surcharge is the rest, and only a guess until the
#: route is priced. Neither has the vehicle. ``km`` and ``hours`` are sums of the shared matrices.
#: A late route fails the tests that need no pricing, and a barred one has a customer whom its type
#: may not serve. For ``kept`` and ``vehicle``, see `closeness`.
ROUTE = np.dtype(
    [
        *((name, float) for name in ("cost_without_detours", "surcharge", "saved_surcharge")),
        *((name, float) for name in ("load", "overload", "km", "hours", "kept")),
        *((name, np.int32) for name in ("length", "type", "saved_length", "saved_type")),
        *((name, np.int32) for name in ("priced", "late", "barred", "vehicle")),
    ]
)
VISIT = np.dtype([(name, np.int32) for name in ("route", "position", "absences", "queued")])
#: If it ``is_limit``, the cost is only one below which nothing was found.
MEMO = np.dtype([("key", np.uint64), ("cost", float), ("is_limit", np.int32), ("pooled", np.int32)])
#: For each type: what a vehicle costs more with a route than without, and how many have one.
FLEET = np.dtype([("fee", float), ("used", np.int64), ("fewest", np.int64)])
#: ``idle`` is what the fleet costs with no route, ``best`` the lowest cost since the plan was
#: loaded, and ``record`` that of any valid plan so far, unless the search ``pretends`` other fees.
#: A unit of overload costs ``weight``, never below ``lightest``; at 0 there may be none. At most
#: ``most`` routes are used, all in the first ``rows``. The present change has ``earned`` so much.
#: The share ``resigned`` of the iterations makes no special effort for missing customers.
_AMOUNTS = (
    *("idle", "cost", "best", "record"),
    *("weight", "lightest", "overload", "earned", "resigned"),
)
_COUNTS = (
    *("most", "used", "rows", "best_rows", "pretends"),
    *("missing", "touched", "queued", "pooled"),
)
COUNTERS = np.dtype(
    [
        ("random", np.uint64),
        *((name, float) for name in _AMOUNTS),
        *((name, np.int64) for name in _COUNTS),
    ]
)

_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_HALF = np.uint64(32)


class State(NamedTuple):
    """One thread's plan. Routes hold both depots and no stations.

    Route ``t`` stays empty, and stands for the spare vehicles of type ``t``.
    """

    stops: Integers
    saved_stops: Integers
    best_stops: Integers
    #: The timetable of each route, if nothing is charged.
    times: Array
    routes: NDArray
    fleet: NDArray
    #: Each customer's route, or -1.
    visits: NDArray
    touched: Integers
    #: Customers who wait to be inserted.
    queue: Integers
    ranks: Array
    options: Array
    #: Room for one more route, and for its times.
    trial: Integers
    trial_times: Array
    #: The costs of routes seen before, by their keys.
    memo: NDArray
    #: The routes of good plans, one after another, and their costs at their first stops.
    pool: Integers
    pool_costs: Array
    counters: NDArray


def new_state(day: Arrays) -> State:
    count, types = day.customers, len(day.types)
    shape = (types + min(int(day.types["vehicles"].sum()), count), count + 2)
    return State(
        stops=np.zeros(shape, np.int32),
        saved_stops=np.zeros(shape, np.int32),
        best_stops=np.zeros(shape, np.int32),
        times=np.zeros((*shape, DUTY_COLUMNS if not day.types["linear"].all() else PLAIN_COLUMNS)),
        routes=np.zeros(shape[0], ROUTE),
        fleet=np.zeros(types, FLEET),
        visits=np.zeros(count + 1, VISIT),
        touched=np.zeros(shape[0], np.int32),
        queue=np.zeros(count + 1, np.int32),
        ranks=np.zeros(count + types),
        options=np.zeros((2 * count + types + 200, 4)),
        trial=np.zeros(count + 3, np.int32),
        trial_times=np.zeros(count + 3),
        memo=np.zeros(1 << (14 if count < 8 else 20), MEMO),
        pool=np.zeros(1 << 18, np.int32),
        pool_costs=np.zeros(1 << 18),
        counters=np.zeros(1, COUNTERS).view(np.recarray),
    )


@inner
def uniform(state: State) -> float:
    """A draw from between 0 and 1, by Knuth's linear congruential generator."""
    counters = state.counters[0]
    counters.random = counters.random * _MULTIPLIER + _INCREMENT
    return (float(counters.random >> _HALF) + 0.5) / 2.0**32


@inner
def route_key(stops: Integers, size: int) -> np.uint64:
    key = _INCREMENT
    for k in range(size):
        key = (key + np.uint64(stops[k])) * _MULTIPLIER
        key ^= key >> _HALF
    return key


@inner
def memo_slot(state: State, key: np.uint64) -> int:
    return int(key >> _HALF) & (len(state.memo) - 1)


@inner
def enqueue(state: State, customer: int) -> None:
    counters = state.counters[0]
    if not state.visits[customer].queued:
        state.visits[customer].queued = 1
        state.queue[counters.queued] = customer
        counters.queued += 1


@inner
def is_required(day: Arrays, customer: int) -> int:
    return int(day.place[customer, REQUIRED] > 0)


@inner
def may_serve(day: Arrays, number: int, customer: int) -> bool:
    return not day.is_restricted or bool(day.serves[customer, number])


@inner
def may_serve_all(day: Arrays, number: int, stops: Integers, first: int, end: int) -> bool:
    """Whether that type may serve ``stops[first:end]``."""
    while day.is_restricted and first < end and day.serves[stops[first], number]:
        first += 1
    return not day.is_restricted or first >= end


@inner
def is_spare(day: Arrays, state: State, number: int) -> bool:
    """Whether a vehicle of that type has no route."""
    return state.fleet[number].used < day.types[number].vehicles
