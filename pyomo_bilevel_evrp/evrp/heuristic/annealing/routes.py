"""Changes one route, keeps its timetable and its cost up to date, and takes the changes back."""

from __future__ import annotations

import math

from ...jit.decorators import inner
from ...problem.tolerances import HEURISTIC_SLACK as SLACK
from ..arrays import DEADLINE, DEMAND, DUE, EARLIEST, REVENUE, SERVICE, Arrays, Integers
from ..evaluation.costs import Van, least_energy_cost, payment
from ..evaluation.direct import direct_cost
from ..evaluation.route import find_tour
from ..evaluation.workspace import Workspace
from .closeness import count_kept
from .duty import LATEST, LEG_COST, LEG_HOURS, SOONEST, fill_duty
from .state import State, enqueue, is_required, may_serve_all, memo_slot, route_key


@inner
def refresh(day: Arrays, state: State, r: int) -> None:
    """Bring all that follows from the stops of route ``r`` up to date, but for its surcharge."""
    route, stops, times, visits = state.routes[r], state.stops[r], state.times[r], state.visits
    van, size, place, late = day.types[route.type], route.length, day.place, False
    all_km, all_hours, cost, load, km, hours = day.km, day.hours, 0.0, 0.0, 0.0, 0.0
    time = times[0, SOONEST] = place[van.start, EARLIEST]
    for k in range(1, size):
        i, j = stops[k - 1], stops[k]
        leg_km, leg_hours = all_km[i, j], all_hours[i, j]
        time = max(time + place[i, SERVICE] + leg_hours * van.slowness, place[j, EARLIEST])
        if time > place[j, DUE]:
            late |= time > place[j, DEADLINE] + SLACK
            cost += payment(day, j, time)
        cost, load = cost - place[j, REVENUE], load + place[j, DEMAND]
        km, hours = km + leg_km, hours + leg_hours
        times[k, SOONEST], times[k, LEG_HOURS] = time, leg_hours * van.slowness
        times[k, LEG_COST] = leg_km * van.cost_per_km + leg_hours * van.cost_per_hour
    time = times[size - 1, LATEST] = place[van.end, DEADLINE]
    for k in range(size - 2, 0, -1):
        i = stops[k]
        time = min(time - times[k + 1, LEG_HOURS] - place[i, SERVICE], place[i, DEADLINE])
        times[k, LATEST], visits[i].route, visits[i].position = time, r, k
    if not van.linear:
        late |= not fill_duty(day, van, stops, size, times, km * van.kwh_per_km)
    if day.is_restricted:
        route.barred = not may_serve_all(day, route.type, stops, 1, size - 1)
        late |= route.barred > 0
    if day.change_price > 0:
        count_kept(day, state, r)
    route.cost_without_detours = cost + driving_cost(day, van, km, hours)
    route.load, route.overload = load, max(load - van.capacity, 0.0)
    route.km, route.hours, route.late, route.priced = km, hours, late, 0
    if size == 2:
        route.cost_without_detours, route.surcharge, route.late, route.priced = 0.0, 0.0, 0, 1
        times[1, LEG_COST] = 0.0


@inner
def driving_cost(day: Arrays, van: Van, km: float, hours: float) -> float:
    """With the least that the energy can cost."""
    energy = least_energy_cost(day, van, km * van.kwh_per_km)
    return km * van.cost_per_km + hours * van.cost_per_hour + energy


@inner
def price(day: Arrays, work: Workspace, state: State, r: int, most: float) -> None:
    """Find the surcharge. One above ``most`` is as bad as no way to drive the route at all.

    That costs more than to leave out all its customers.
    """
    route, cost = state.routes[r], math.inf
    if route.priced:
        return
    may_fit = route.overload == 0 or state.counters[0].weight > 0
    if may_fit and not route.barred and (day.thorough or not route.late):
        van, limit = day.types[route.type], route.cost_without_detours + most
        cost = known_cost(day, work, state, van, state.stops[r], route.length, limit)
    penalty = day.penalty * (route.length - 1)
    route.surcharge = cost - route.cost_without_detours if cost < math.inf else penalty
    route.priced = 1


@inner
def known_cost(
    day: Arrays, work: Workspace, state: State, van: Van, stops: Integers, size: int, limit: float
) -> float:
    """Of ``stops[:size]``, without the vehicle. It may be inf if it is not below ``limit``."""
    cost = direct_cost(day, van, stops, size, state.trial_times)
    if cost < math.inf:
        return cost
    key = route_key(stops, size)
    memo = state.memo[memo_slot(state, key)]
    # Most routes are too dear, which a limit shows sooner. A price must not depend on it, though.
    if day.thorough or not day.stations or van.lowest_price < 0:
        limit = math.inf
    while memo.key != key or (memo.is_limit and memo.cost < limit):
        cost = find_tour(day, work, van, stops, size, limit)
        if cost < limit < math.inf:
            limit = math.inf
        else:
            memo.key, memo.cost, memo.is_limit, memo.pooled = (
                key,
                min(cost, limit),
                limit < math.inf,
                0,
            )
    return math.inf if memo.is_limit else memo.cost


@inner
def touch(state: State, r: int) -> None:
    """Remember route ``r`` before its first change."""
    route, counters = state.routes[r], state.counters[0]
    if route.saved_length == 0:
        route.saved_length, route.saved_type = route.length, route.type
        route.saved_surcharge = route.surcharge
        for k in range(route.length):
            state.saved_stops[r, k] = state.stops[r, k]
        state.touched[counters.touched] = r
        counters.touched += 1


@inner
def resize(state: State, r: int, size: int) -> None:
    route = state.routes[r]
    opened = int(size > 2) - int(route.length > 2)
    state.counters[0].used += opened
    state.fleet[route.type].used += opened
    route.length = size


@inner
def assign(day: Arrays, state: State, r: int, number: int) -> None:
    """Give route ``r`` a vehicle of that type."""
    route, size = state.routes[r], state.routes[r].length
    touch(state, r)
    resize(state, r, 2)
    route.type = number
    resize(state, r, size)
    state.stops[r, 0], state.stops[r, size - 1] = day.types[number].start, day.types[number].end
    refresh(day, state, r)


@inner
def open_route(day: Arrays, state: State, number: int) -> int:
    """An empty route for a spare vehicle of that type."""
    r, counters = len(day.types), state.counters[0]
    while state.routes[r].length > 2:
        r += 1
    counters.rows = max(counters.rows, r + 1)
    assign(day, state, r, number)
    return r


@inner
def take_out(day: Arrays, state: State, r: int, position: int) -> None:
    """Move a customer of a touched route to the queue. The route is then to be refreshed."""
    stops, size = state.stops[r], state.routes[r].length
    state.visits[stops[position]].route = -1
    state.counters[0].missing += is_required(day, stops[position])
    state.counters[0].earned -= day.place[stops[position], REVENUE]
    enqueue(state, stops[position])
    for k in range(position, size - 1):
        stops[k] = stops[k + 1]
    resize(state, r, size - 1)


@inner
def undo(day: Arrays, state: State) -> None:
    for t in range(state.counters[0].touched):
        r = state.touched[t]
        for k in range(1, state.routes[r].length - 1):
            state.visits[state.stops[r, k]].route = -1
    for t in range(state.counters[0].touched):
        r = state.touched[t]
        route = state.routes[r]
        resize(state, r, 2)
        route.type = route.saved_type
        resize(state, r, route.saved_length)
        for k in range(route.length):
            state.stops[r, k] = state.saved_stops[r, k]
        refresh(day, state, r)
        route.surcharge, route.priced = route.saved_surcharge, 1
