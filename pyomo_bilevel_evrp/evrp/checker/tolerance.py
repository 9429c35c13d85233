"""When two numbers count as different."""

from __future__ import annotations

from ..instance import Instance
from ..plan import Plan

#: In hours, kWh, load or money. It grows only by a share for the rounding of very large numbers,
#: and shrinks with a capacity below 1, or on a day whose amounts of money are all below 1.
TOLERANCE, ROUNDING = 1e-6, 1e-11


def exceeds(value: float, limit: float, unit: float = 1.0) -> bool:
    return not value <= limit + TOLERANCE * unit + ROUNDING * abs(limit)


def differs(value: float, expected: float, unit: float = 1.0) -> bool:
    return exceeds(value, expected, unit) or exceeds(expected, value, unit)


def unit_of_money(day: Instance, plan: Plan) -> float:
    """1, or the day's largest amount if that is less."""
    amounts = [day.value_of_time, day.fleet.vehicle_cost, day.fleet.cost_per_km]
    for vehicles in day.vehicle_types:
        amounts += [vehicles.vehicle_cost or 0, vehicles.cost_per_km or 0]
    for price in (place.charger.price for place in day.places if place.charger):
        amounts += [abs(step[1]) for step in price] if isinstance(price, tuple) else [price]
    for customer in day.customers:
        amounts.append(customer.revenue)
        for kind in customer.responses or [customer]:
            amounts += [abs(slope) for slope, _ in kind.inconvenience]
    amounts += [answer.rate for answer in plan.answers if answer.delay]
    return min(1.0, max(amounts)) or 1.0
