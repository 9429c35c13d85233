"""What a drive takes, what a delay costs, and the least that energy can. ``van`` is a `TYPE`."""

from __future__ import annotations

from typing import Any

from ...jit.decorators import inner
from ...problem.tolerances import HEURISTIC_SLACK as SLACK
from ..arrays import DUE, LEAST, MOST, RATE, REST, SHARE, Arrays

#: A record of `Arrays.types`.
Van = Any


@inner
def drive_hours(day: Arrays, van: Van, i: int, j: int) -> float:
    return day.hours[i, j] * van.slowness


@inner
def drive_kwh(day: Arrays, van: Van, i: int, j: int) -> float:
    return day.km[i, j] * van.kwh_per_km


@inner
def drive_cost(day: Arrays, van: Van, i: int, j: int) -> float:
    return day.km[i, j] * van.cost_per_km + day.hours[i, j] * van.cost_per_hour


@inner
def payment(day: Arrays, customer: int, time: float) -> float:
    """What it costs to start the service at ``time``, which is within the deadline."""
    lateness = time - day.place[customer, DUE]
    if lateness <= SLACK:
        return 0.0
    k = 0
    while k + 1 < day.offers.shape[1] and lateness > day.offers[customer, k, MOST] + SLACK:
        k += 1
    return offer_payment(day, customer, k, lateness)


@inner
def offer_payment(day: Arrays, customer: int, k: int, lateness: float) -> float:
    """`Offer.payment` of the customer's offer ``k``, for a lateness that it covers."""
    hours = day.offers[customer, k, SHARE] * max(lateness, day.offers[customer, k, LEAST])
    return day.offers[customer, k, RATE] * (hours + day.offers[customer, k, REST])


@inner
def least_energy_cost(day: Arrays, van: Van, kwh: float) -> float:
    """No charging for a route that uses ``kwh`` costs less, unless it earns within the shift."""
    cost, missing, step = -van.most_earned, (kwh - van.free_kwh) * van.pays_for_energy, 0
    while missing > 0:
        cost += min(missing, day.energy[van.number, step, 0]) * day.energy[van.number, step, 1]
        missing, step = missing - day.energy[van.number, step, 0], step + 1
    return cost
