"""The cost of a route that has no reason to charge within the shift, which needs no labels.

All that is left to decide is the night's charge and the place of the break.
"""

from __future__ import annotations

import math

from ...jit.decorators import inner, spliced
from ...problem.tolerances import HEURISTIC_SLACK as SLACK
from ..arrays import DEADLINE, DUE, EARLIEST, REVENUE, SERVICE, Array, Arrays, Integers
from .costs import Van, drive_hours, payment

#: At once, as late as the longest day asks for, and later still for the break.
_MOST_DEPARTURES = 3


@inner
def direct_cost(day: Arrays, van: Van, stops: Integers, size: int, times: Array) -> float:
    """Without the vehicle; inf where only the labels can tell. ``times`` is room to work in."""
    if day.thorough or van.lowest_price < 0:
        return math.inf
    place, km, hours, revenue = day.place, 0.0, 0.0, 0.0
    for k in range(1, size):
        i, j = stops[k - 1], stops[k]
        km, hours, revenue = km + day.km[i, j], hours + day.hours[i, j], revenue + place[j, REVENUE]
    cost = _night_cost(day, van, km * van.kwh_per_km + van.reserve) - revenue
    if cost == math.inf:
        return cost
    cost += km * van.cost_per_km + hours * van.cost_per_hour
    times[0] = place[van.start, EARLIEST]
    for _ in range(_MOST_DEPARTURES):
        paid = _serve(day, van, stops, size, times)
        if paid == math.inf:
            break
        ends, latest = times[size - 1], times[0] + van.max_hours + SLACK
        if times[0] < van.excused_from and van.break_latest < ends <= latest:
            more, ends = _best_break(day, van, stops, size, times)
            paid += more
        if ends <= latest or paid == math.inf:
            return cost + paid
        times[0] = ends - van.max_hours
    return math.inf


@spliced
def _night_cost(day: Arrays, van: Van, needed: float) -> float:
    """Of leaving with that charge; inf unless the night gives it, and the day is no cheaper."""
    best, pieces = math.inf, day.nights[van.number]
    for piece in range(van.night_pieces):
        level, reach, price = pieces[piece, 0], pieces[piece, 1], pieces[piece, 3]
        if reach >= needed and (price <= van.lowest_price or level >= needed):
            wanted = reach if price < 0 else max(level, needed)
            best = min(best, pieces[piece, 2] + price * (wanted - level))
    return best


@inner
def _serve(day: Arrays, van: Van, stops: Integers, size: int, times: Array) -> float:
    """Write down the soonest times from the first one on, and return the payments, or inf."""
    place, paid = day.place, 0.0
    for k in range(1, size):
        i, j = stops[k - 1], stops[k]
        arrival = times[k - 1] + place[i, SERVICE] + drive_hours(day, van, i, j)
        times[k] = max(arrival, place[j, EARLIEST])
        if times[k] > place[j, DUE]:
            if times[k] > place[j, DEADLINE] + SLACK:
                return math.inf
            paid += payment(day, j, times[k])
    return paid


@spliced
def _best_break(
    day: Arrays, van: Van, stops: Integers, size: int, times: Array
) -> tuple[float, float]:
    """The least that the break adds to the payments, and when the route then ends."""
    opens, best, ends = van.break_earliest, math.inf, math.inf
    for k in range(1, size):
        free = times[k - 1] + day.place[stops[k - 1], SERVICE]
        hours = drive_hours(day, van, stops[k - 1], stops[k])
        if free > van.break_latest:
            break
        # It is taken on arrival if it can be, and else before the drive. At the start there is
        # none to take for a vehicle that waits until it is no longer owed.
        arrival = math.inf if k > 1 else van.excused_from + hours
        if k < size - 1 and free + hours <= van.break_latest:
            arrival = min(arrival, max(free + hours, opens) + van.break_hours)
        elif k > 1:
            arrival = max(free, opens) + van.break_hours + hours
        more, end = _postponed(day, van, stops, size, times, k, arrival, best)
        if more < best or (more == best and end < ends):
            best, ends = more, end
        if best == 0 and ends == times[size - 1]:
            break
    return best, ends


@spliced
def _postponed(
    day: Arrays,
    van: Van,
    stops: Integers,
    size: int,
    times: Array,
    first: int,
    arrival: float,
    most: float,
) -> tuple[float, float]:
    """What a later ``arrival`` at a stop adds to the payments, inf above ``most``, and the end."""
    place, more = day.place, 0.0
    for k in range(first, size):
        j = stops[k]
        if arrival <= times[k]:
            return more, times[size - 1]
        if arrival > place[j, DUE]:
            more += payment(day, j, arrival) - payment(day, j, times[k])
            if more > most or arrival > place[j, DEADLINE] + SLACK:
                return math.inf, math.inf
        if k < size - 1:
            arrival += place[j, SERVICE] + drive_hours(day, van, j, stops[k + 1])
    return more, arrival
