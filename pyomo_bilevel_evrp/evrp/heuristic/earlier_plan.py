"""What the search makes of an earlier plan: the routes that still hold, and a price on changes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from .arrays import Arrays
from .heat import typical_cost
from .worker import Route, Worker

#: Of what a leg of the earlier plan costs.
_CHANGE_PRICE = 0.1
#: In customers. Such a day can be proven, and a price would stand in the way of that.
_SMALL_DAY = 30


def close_to(worker: Worker, routes: Sequence[Route]) -> Arrays:
    """The day of ``worker``, on which it is worth something to keep ``routes`` as they are."""
    day = worker.day
    if day.customers <= _SMALL_DAY or not routes:
        return day
    earlier = day.earlier.copy()
    for vehicle, route in enumerate(routes):
        for before, customer in pairwise(route[:-1]):
            earlier[customer] = vehicle, worker.type_of(route), before
    return day._replace(earlier=earlier, change_price=_CHANGE_PRICE * typical_cost(worker, routes))


def still_valid(worker: Worker, routes: Sequence[Route], halted: Callable[[], bool]) -> list[Route]:
    """Each route as it is if it can be driven, or else the customers of it that fit in."""
    seen, kept, spare = set[int](), list[Route](), worker.day.types["vehicles"].copy()
    for start, *customers, end in sorted(routes, key=len, reverse=True):
        wanted = [j for j in dict.fromkeys(customers) if j not in seen]
        route: Route = (start, *wanted, end)
        if worker.drive(route)[0] == math.inf:
            route = (start, end)
            for customer in wanted:
                longer = (*route[:-1], customer, end)
                if not halted() and worker.drive(longer)[0] < math.inf:
                    route = longer
        if len(route) > 2 and spare[worker.type_of(route)]:
            spare[worker.type_of(route)] -= 1
            seen.update(route)
            kept.append(route)
    return kept
