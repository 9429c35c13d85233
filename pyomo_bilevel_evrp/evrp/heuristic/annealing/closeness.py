"""What a route keeps of an earlier plan, in money.

A customer's vehicle and the stop that comes before are each worth `Arrays.change_price`, and to be
served at all is worth a share of the revenue.
"""

from __future__ import annotations

from ...jit.decorators import inner
from ..arrays import BEFORE, REVENUE, TYPE_NUMBER, VEHICLE, Arrays
from .state import State

#: Of the revenue.
_PRICE_TO_DROP = 0.1


@inner
def count_kept(day: Arrays, state: State, r: int) -> None:
    """The vehicles of a type are alike, so a route is taken for the one that most of it had.

    That one is found by the majority vote of Boyer and Moore.
    """
    route, stops, earlier = state.routes[r], state.stops[r], day.earlier
    vehicle, lead, kept, served = -1, 0, 0, 0.0
    for j in stops[1 : route.length - 1]:
        served += _worth_of_serving(day, j)
        if earlier[j, TYPE_NUMBER] == route.type:
            vehicle = vehicle if lead else earlier[j, VEHICLE]
            lead += 1 if earlier[j, VEHICLE] == vehicle else -1
    for k in range(1, route.length - 1 if vehicle >= 0 else 0):
        kept += earlier[stops[k], VEHICLE] == vehicle
    for k in range(1, route.length - 1):
        kept += earlier[stops[k], BEFORE] == stops[k - 1]
    route.vehicle, route.kept = vehicle, kept * day.change_price + served


@inner
def kept_by_inserting(day: Arrays, state: State, r: int, i: int, customer: int, j: int) -> float:
    """About how much more route ``r`` keeps with ``customer`` between i and j."""
    route, own, before_j = state.routes[r], day.earlier[customer], day.earlier[j, BEFORE]
    is_home = own[TYPE_NUMBER] == route.type if route.vehicle < 0 else own[VEHICLE] == route.vehicle
    pairs = int(own[BEFORE] == i) + int(before_j == customer) - int(before_j == i)
    return day.change_price * (int(is_home) + pairs) + _worth_of_serving(day, customer)


@inner
def _worth_of_serving(day: Arrays, customer: int) -> float:
    return _PRICE_TO_DROP * day.place[customer, REVENUE] * (day.earlier[customer, VEHICLE] >= 0)
