"""What a route keeps of an earlier plan. Each thing that it keeps is worth `Arrays.change_price`.

There are two such things for a customer: the vehicle, and the stop that comes before.
"""

from __future__ import annotations

from ...jit.decorators import inner
from ..arrays import BEFORE, TYPE_NUMBER, VEHICLE, Arrays
from .state import State


@inner
def count_kept(day: Arrays, state: State, r: int) -> None:
    """The vehicles of a type are alike, so a route is taken for the one that most of it had.

    That one is found by the majority vote of Boyer and Moore.
    """
    route, stops, earlier = state.routes[r], state.stops[r], day.earlier
    vehicle, lead, kept = -1, 0, 0
    for j in stops[1 : route.length - 1]:
        if earlier[j, TYPE_NUMBER] == route.type:
            vehicle = vehicle if lead else earlier[j, VEHICLE]
            lead += 1 if earlier[j, VEHICLE] == vehicle else -1
    for k in range(1, route.length - 1 if vehicle >= 0 else 0):
        kept += earlier[stops[k], VEHICLE] == vehicle
    for k in range(1, route.length - 1):
        kept += earlier[stops[k], BEFORE] == stops[k - 1]
    route.vehicle, route.kept = vehicle, kept * day.change_price


@inner
def kept_by_inserting(day: Arrays, state: State, r: int, i: int, customer: int, j: int) -> float:
    """About how much more route ``r`` keeps with ``customer`` between i and j."""
    route, own, before_j = state.routes[r], day.earlier[customer], day.earlier[j, BEFORE]
    is_home = own[TYPE_NUMBER] == route.type if route.vehicle < 0 else own[VEHICLE] == route.vehicle
    pairs = int(own[BEFORE] == i) + int(before_j == customer) - int(before_j == i)
    return day.change_price * (int(is_home) + pairs)
