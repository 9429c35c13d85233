"""Given stops, under the paper's rules: each shortfall is bought where a kWh then costs least.

The result is always the cost of a schedule that keeps the rules, and seldom above the optimum.
"""

from __future__ import annotations

import math

from ...jit.decorators import inner
from ...problem.tolerances import HEURISTIC_SLACK as SLACK
from ..arrays import (
    DEADLINE,
    DUE,
    EARLIEST,
    LEAST,
    MOST,
    PACE,
    PRICE,
    RATE,
    REVENUE,
    SERVICE,
    SHARE,
    Array,
    Arrays,
    Integers,
)
from .costs import Van, drive_cost, drive_hours, drive_kwh, offer_payment, payment

# The columns of the sheet, which has a row for each stop. LEVEL is the charge on arrival before
# any charging, and BOUGHT all that is charged up to and at the stop. An hour's later service costs
# SLOPE for the next SPAN hours, after a step up of JUMP. PUSH_* are the same for a later departure.
TIME, WAIT, LEVEL, BOUGHT, SLOPE, SPAN, JUMP, PUSH_SLOPE, PUSH_SPAN, PUSH_JUMP = range(10)
SHEET_COLUMNS = 10

#: A price for an hour that outweighs any price of electricity.
_HURRY = 1e9
#: A wait this short absorbs no delay.
_NO_WAIT = SLACK / 100


@inner
def tour_cost(day: Arrays, van: Van, tour: Integers, size: int, sheet: Array) -> float:
    """The cost of ``tour[:size]`` without its vehicle, or inf if no way to drive it is found."""
    for price_of_time in (0.0, _HURRY):
        cost = _drive(day, van, tour, size, sheet)
        if cost == math.inf:
            break
        if sheet[size - 1, LEVEL] < -SLACK:
            cost += _charge(day, van, tour, size, sheet, price_of_time)
        if cost < math.inf:
            for k in range(1, size - 1):
                cost += payment(day, tour[k], sheet[k, TIME])
            return cost
    return math.inf


@inner
def _drive(day: Arrays, van: Van, tour: Integers, size: int, sheet: Array) -> float:
    """Fill in the schedule with no charging, and return the driving cost less the revenue."""
    time, level, cost = day.place[van.start, EARLIEST], van.initial, 0.0
    sheet[0, LEVEL], sheet[0, BOUGHT] = level, 0.0
    for k in range(1, size):
        i, j = tour[k - 1], tour[k]
        arrival = time + day.place[i, SERVICE] + drive_hours(day, van, i, j)
        time = max(arrival, day.place[j, EARLIEST])
        if time > day.place[j, DEADLINE] + SLACK:
            return math.inf
        level -= drive_kwh(day, van, i, j)
        cost += drive_cost(day, van, i, j) - day.place[j, REVENUE]
        sheet[k, TIME], sheet[k, WAIT] = time, time - arrival
        sheet[k, LEVEL], sheet[k, BOUGHT], sheet[k, SPAN] = level, 0.0, -1.0
    return cost


@inner
def _charge(
    day: Arrays, van: Van, tour: Integers, size: int, sheet: Array, price_of_time: float
) -> float:
    """Charge until the tour can be driven, and return the cost of it."""
    cost, short, stale = 0.0, 1, size - 1
    while True:
        bought = sheet[size - 1, BOUGHT]
        missing = -sheet[size - 1, LEVEL] - bought
        if missing <= SLACK:
            return cost
        while -sheet[short, LEVEL] - bought <= SLACK:
            short += 1
        source, best, amount, room = -1, math.inf, 0.0, math.inf
        for k in range(max(stale, short) - 1, -1, -1):
            if k < short:
                room = min(room, van.battery - sheet[k, LEVEL] - sheet[k, BOUGHT])
                if room <= SLACK:
                    break
            _price_departure(day, tour, size, sheet, k)
            if k < short:
                price = _unit_price(day, van, tour[k], sheet, k, missing, price_of_time)
                # On a tie the earlier charger wins: that leaves later waiting for later needs.
                if price < math.inf and price <= best:
                    source, best = k, price
                    amount = min(room, sheet[k, PUSH_SPAN] / day.rates[van.number, tour[k], PACE])
        if source < 0:
            return math.inf
        reach = short
        while reach < size - 1 and -sheet[reach, LEVEL] - bought < amount:
            if _unit_price(day, van, tour[reach], sheet, reach, missing, price_of_time) < best:
                break
            reach += 1
        amount = min(amount, -sheet[reach, LEVEL] - bought)
        cost += amount * day.rates[van.number, tour[source], PRICE]
        for k in range(source, size):
            sheet[k, BOUGHT] += amount
        stale = _postpone(sheet, size, source, amount * day.rates[van.number, tour[source], PACE])


@inner
def _postpone(sheet: Array, size: int, stop: int, hours: float) -> int:
    """Leave ``stop`` later, and return the last stop that notices."""
    for k in range(stop + 1, size):
        if sheet[k, WAIT] > _NO_WAIT:
            sheet[k, WAIT] -= hours
            return k
        sheet[k, TIME] += hours
        sheet[k, SPAN] = -1.0
    return size - 1


@inner
def _price_departure(day: Arrays, tour: Integers, size: int, sheet: Array, k: int) -> None:
    slope, span, jump = 0.0, sheet[k + 1, WAIT], 0.0
    if span <= _NO_WAIT:
        if sheet[k + 1, SPAN] < 0:
            _price_service(day, tour[k + 1], sheet, k + 1)
        slope, span, jump = sheet[k + 1, SLOPE], sheet[k + 1, SPAN], sheet[k + 1, JUMP]
        if k + 2 < size:
            slope += sheet[k + 1, PUSH_SLOPE]
            span = min(span, sheet[k + 1, PUSH_SPAN])
            jump += sheet[k + 1, PUSH_JUMP]
    sheet[k, PUSH_SLOPE], sheet[k, PUSH_SPAN], sheet[k, PUSH_JUMP] = slope, span, jump


@inner
def _price_service(day: Arrays, place: int, sheet: Array, k: int) -> None:
    lateness = sheet[k, TIME] - day.place[place, DUE]
    slope, span, jump = 0.0, 0.0, 0.0
    for offer in range(day.offers.shape[1]):
        rate, least = day.offers[place, offer, RATE], day.offers[place, offer, LEAST]
        if lateness < day.offers[place, offer, MOST] - SLACK:
            if rate > 0 and lateness < least - SLACK:
                span = least - lateness
            else:
                slope = rate * day.offers[place, offer, SHARE]
                span = day.offers[place, offer, MOST] - lateness
            jump = offer_payment(day, place, offer, lateness) - payment(day, place, sheet[k, TIME])
            break
    sheet[k, SLOPE], sheet[k, SPAN], sheet[k, JUMP] = slope, span, jump


@inner
def _unit_price(
    day: Arrays, van: Van, place: int, sheet: Array, k: int, missing: float, price_of_time: float
) -> float:
    """The cost of one more kWh at stop ``k``, with the delays that it causes."""
    pace = day.rates[van.number, place, PACE]
    if pace == 0 or sheet[k, PUSH_SPAN] == 0:
        return math.inf
    price = day.rates[van.number, place, PRICE]
    if sheet[k + 1, WAIT] <= _NO_WAIT:
        price += pace * (sheet[k, PUSH_SLOPE] + price_of_time)
        if sheet[k, PUSH_JUMP] > 0:
            price += sheet[k, PUSH_JUMP] / min(missing, van.battery)
    return price
