"""Where a customer could be inserted, and about what that would cost."""

from __future__ import annotations

import math

from ...jit.decorators import inner, spliced
from ...problem.tolerances import HEURISTIC_SLACK as SLACK
from ...problem.tolerances import TINY
from ..arrays import DEADLINE, DEMAND, DUE, EARLIEST, REVENUE, SERVICE, TAKERS, Arrays
from ..evaluation.costs import Van, drive_hours, least_energy_cost, payment
from .closeness import kept_by_inserting
from .duty import LATEST, LEG_COST, SOONEST, duty_admits
from .state import State, is_required, is_spare, may_serve, uniform
from .vehicle_choice import upgrade_cost

# The columns of `State.options`. EXTRA is the estimate's part for a vehicle, overload or change.
ESTIMATE, ROUTE, POSITION, EXTRA = range(4)
#: Whose fee an insertion overlooks, if not that of one type.
NO_TYPE, EVERY_TYPE = -1, -2

#: The share of places that are overlooked on purpose, so that the greedy choice varies.
_BLINK, _THOROUGH_BLINK = 0.01, 0.1
#: On a day with more customers than this, mostly the places beside the nearest are tried. Where
#: windows rule out most places at a glance, that pays only on a larger day.
_LARGE_DAY, _LARGE_DAY_WITH_WINDOWS, _SHARE_OF_NEAR = 60, 150, 0.97
#: How many neighbours that is: at least, and at most on routes with room and on those without.
_FEWEST_NEAREST, _NEAREST, _NEAREST_FULL = 5, 14, 6


@inner
def list_options(
    day: Arrays, state: State, customer: int, waived: int, most: float, careful: bool
) -> int:
    """List places where the quick tests let ``customer`` in, and count them.

    Unless ``careful``, each adds less than ``most`` and than the one before.
    """
    is_large = day.customers > (_LARGE_DAY_WITH_WINDOWS if day.has_windows else _LARGE_DAY)
    is_near = is_large and uniform(state) < _SHARE_OF_NEAR
    # An order on board has only one route to look at.
    is_near &= not day.is_restricted or day.place[customer, TAKERS] > 1
    while True:
        listed = _beside_neighbours(day, state, customer) if is_near else 0
        if listed == 0:
            listed, is_near = _everywhere(day, state, customer), False
        listed = _on_spare_vehicles(day, state, customer, waived, listed)
        count = _estimate(day, state, customer, listed, most, careful)
        shares_a_route = count > 0 and state.options[0, ROUTE] >= len(day.types)
        if shares_a_route or not is_near or not is_required(day, customer):
            return count
        is_near = False


@inner
def _overload_cost(day: Arrays, state: State, r: int, customer: int) -> float:
    """What the customer's load adds in overload or for a larger vehicle; 0 only if it fits."""
    route, weight = state.routes[r], state.counters[0].weight
    if not may_serve(day, route.type, customer):
        return math.inf
    load = route.load + day.place[customer, DEMAND]
    excess = load - day.types[route.type].capacity
    if excess <= 0 or weight == 0:
        return 0.0 if excess <= 0 else math.inf
    upgrade = upgrade_cost(day, state, r, load) if route.length > 2 else math.inf
    return max(min(weight * excess, upgrade) - weight * route.overload, TINY)


@inner
def _along(
    day: Arrays,
    state: State,
    customer: int,
    r: int,
    first: int,
    last: int,
    extra: float,
    count: int,
) -> int:
    """Add the places of a route, from ``first`` to ``last``, with the cost of their drives."""
    stops, times, options, place = (
        state.stops[r],
        state.times[r],
        state.options,
        day.place[customer],
    )
    van, km_into, km = day.types[state.routes[r].type], day.km_into[customer], day.km[customer]
    opens, closes = place[EARLIEST] + place[SERVICE] - SLACK, place[DEADLINE] + SLACK
    if day.thorough:
        opens, closes = -math.inf, math.inf
    for position in range(first, last + 1):
        if times[position - 1, SOONEST] > closes:
            break
        if times[position, LATEST] >= opens:
            i, j = stops[position - 1], stops[position]
            added = (km_into[i] + km[j]) * van.cost_per_km - times[position, LEG_COST]
            if van.cost_per_hour > 0:
                added += (day.hours_into[customer, i] + day.hours[customer, j]) * van.cost_per_hour
            more = extra
            if day.change_price > 0:
                more -= kept_by_inserting(day, state, r, i, customer, j)
            options[count, ESTIMATE], options[count, EXTRA] = added + more - place[REVENUE], more
            options[count, ROUTE], options[count, POSITION] = r, position
            count += 1
    return count


@spliced
def _beside_neighbours(day: Arrays, state: State, customer: int) -> int:
    """Counts none where too few of the neighbours are served to go by."""
    count, seen, full, visits = 0, 0, 0, state.visits
    for other in day.neighbours[customer]:
        r, at = visits[other].route, visits[other].position
        extra = _overload_cost(day, state, r, customer) if r >= 0 else math.inf
        if extra == math.inf or (extra > 0 and full >= _NEAREST_FULL):
            continue
        count = _along(day, state, customer, r, at, at + 1, extra, count)
        seen, full = seen + int(extra == 0), full + int(extra > 0)
        if seen == _NEAREST:
            break
    return count if seen + full >= _FEWEST_NEAREST else 0


@spliced
def _everywhere(day: Arrays, state: State, customer: int) -> int:
    count = 0
    for r in range(len(day.types), state.counters[0].rows):
        size, extra = state.routes[r].length, _overload_cost(day, state, r, customer)
        if size > 2 and extra < math.inf:
            count = _along(day, state, customer, r, 1, size - 1, extra, count)
    return count


@spliced
def _on_spare_vehicles(day: Arrays, state: State, customer: int, waived: int, count: int) -> int:
    for number in range(len(day.types) if state.counters[0].used < state.counters[0].most else 0):
        if is_spare(day, state, number):
            fee, extra = state.fleet[number].fee, _overload_cost(day, state, number, customer)
            if day.types[number].idle_is_free and waived in (number, EVERY_TYPE):
                fee = 0.0
            if extra < math.inf:
                count = _along(day, state, customer, number, 1, 1, fee + extra, count)
    return count


@inner
def _estimate(
    day: Arrays, state: State, customer: int, listed: int, most: float, careful: bool
) -> int:
    """Keep the places that are in time, each with what it adds to the cost without detours."""
    count, options, most = 0, state.options, math.inf if careful else most
    for k in range(listed):
        added = options[k, ESTIMATE]
        if added >= most:
            continue
        r, position = int(options[k, ROUTE]), int(options[k, POSITION])
        route, i, j = state.routes[r], state.stops[r, position - 1], state.stops[r, position]
        van, kwh = day.types[route.type], 0.0
        time = state.times[r, position - 1, SOONEST] + day.place[i, SERVICE]
        time = max(time + day.hours_into[customer, i] * van.slowness, day.place[customer, EARLIEST])
        arrival = time + day.place[customer, SERVICE] + drive_hours(day, van, customer, j)
        if van.kwh_per_km > 0:
            detour = day.km_into[customer, i] + day.km[customer, j] - day.km[i, j]
            kwh = (route.km + detour) * van.kwh_per_km
        # A thorough search tries even a late one: the way through a station may be faster.
        if not (careful and day.thorough):
            if time > day.place[customer, DEADLINE] + SLACK:
                continue
            if arrival > state.times[r, position, LATEST] + SLACK:
                continue
            if not van.linear and not duty_admits(
                day, van, state.stops[r], route.length, state.times[r], customer, position, kwh
            ):
                continue
        if uniform(state) < (_THOROUGH_BLINK if day.thorough else _BLINK):
            continue
        if van.pays_for_energy:
            before = route.km * van.kwh_per_km if route.length > 2 else 0.0
            added += least_energy_cost(day, van, kwh) - least_energy_cost(day, van, before)
        if day.sells_delay:
            added += payment(day, customer, time) + _knock_on(day, state, van, r, position, arrival)
        if added < most:
            options[count, ESTIMATE], options[count, EXTRA] = added, options[k, EXTRA]
            options[count, ROUTE], options[count, POSITION] = r, position
            count, most = count + 1, most if careful else added
    return count


@inner
def _knock_on(day: Arrays, state: State, van: Van, r: int, position: int, arrival: float) -> float:
    """What the rest of the route is paid in addition, if ``position`` is reached at ``arrival``."""
    added = 0.0
    for k in range(position, state.routes[r].length - 1):
        j, soonest = state.stops[r, k], state.times[r, k, SOONEST]
        if arrival <= soonest:
            break
        if arrival > day.place[j, DUE]:
            added += payment(day, j, arrival) - payment(day, j, soonest)
        arrival += day.place[j, SERVICE] + drive_hours(day, van, j, state.stops[r, k + 1])
    return added
