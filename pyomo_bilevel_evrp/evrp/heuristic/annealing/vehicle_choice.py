"""Which vehicle suits a route best: its own, a spare one, or that of another route."""

from __future__ import annotations

import math

from ...jit.decorators import inner
from ..arrays import Arrays
from .routes import assign, driving_cost
from .state import State, is_spare, may_serve_all


@inner
def refit(day: Arrays, state: State, r: int) -> None:
    """Trade the vehicle of route ``r``, if that seems to pay and keeps both routes in time.

    A route of an earlier plan keeps its vehicle, or all its customers would change theirs.
    """
    types, gains, own = len(day.types), state.ranks, state.routes[r].type
    if state.routes[r].length == 2 or state.routes[r].kept > 0:
        return
    best, partner, is_wanted, now = 0.0, -1, False, _cost_for(day, state, r, own)
    for number in range(types):
        gains[number] = 0.0 if number == own else now - _cost_for(day, state, r, number)
        if not is_spare(day, state, number):
            is_wanted |= gains[number] > 0
        elif gains[number] > best:
            best, partner = gains[number], number
    for other in range(types, state.counters[0].rows if is_wanted else 0):
        number = state.routes[other].type
        if gains[number] > 0 and state.routes[other].length > 2 and state.routes[other].kept == 0:
            loss = _cost_for(day, state, other, own) - _cost_for(day, state, other, number)
            if gains[number] - loss > best:
                best, partner = gains[number] - loss, other
    if partner >= 0:
        trade(day, state, r, partner)
        if state.routes[r].late or state.routes[partner].late:
            trade(day, state, r, partner if partner >= types else own)


@inner
def refit_all(day: Arrays, state: State) -> None:
    for t in range(state.counters[0].touched):
        refit(day, state, state.touched[t])


@inner
def trade(day: Arrays, state: State, r: int, partner: int) -> None:
    """Swap vehicles with another route, or take a spare one."""
    own = state.routes[r].type
    assign(day, state, r, state.routes[partner].type)
    if partner >= len(day.types):
        assign(day, state, partner, own)


@inner
def upgrade_cost(day: Arrays, state: State, r: int, load: float) -> float:
    """About what a spare vehicle from the same place would add, if it is to carry ``load``."""
    route, least = state.routes[r], math.inf
    if state.counters[0].used >= state.counters[0].most or route.kept > 0:
        return least
    own = day.types[route.type]
    for van in day.types:
        if van.capacity >= load and is_spare(day, state, van.number):
            added = state.fleet[van.number].fee + (van.cost_per_km - own.cost_per_km) * route.km
            if added < least and day.km[own.start, van.start] == 0:
                least = added
    return max(least - state.fleet[route.type].fee, 0.0)


@inner
def _cost_for(day: Arrays, state: State, r: int, number: int) -> float:
    """About what route ``r`` would cost that type; inf if it would need more charging on the way.

    Only pricing could tell whether there is time for that.
    """
    route, van, weight = state.routes[r], day.types[number], state.counters[0].weight
    if not may_serve_all(day, number, state.stops[r], 1, route.length - 1):
        return math.inf
    own, first, last = day.types[route.type], state.stops[r, 1], state.stops[r, route.length - 2]
    km = route.km + day.km[van.start, first] - day.km[own.start, first]
    km += day.km_into[van.end, last] - day.km_into[own.end, last]
    short = max(km * van.kwh_per_km - van.range_kwh, 0.0)
    own_short = max(route.km * own.kwh_per_km - own.range_kwh, 0.0)
    if short > own_short and number != route.type:
        return math.inf
    hours = route.hours
    if van.cost_per_hour > 0:
        hours += day.hours[van.start, first] - day.hours[own.start, first]
        hours += day.hours_into[van.end, last] - day.hours_into[own.end, last]
    cost, excess = driving_cost(day, van, km, hours), route.load - van.capacity
    # A vehicle that need not stop to charge is taken to save all of the surcharge.
    if short > 0:
        cost += route.surcharge
    if excess > 0:
        cost += weight * excess if weight > 0 else day.penalty
    return state.fleet[number].fee + cost
