"""A start for the search on a day that lacks most roads.

The search begins each route with one customer, who needs a road from the start and one to the end.
Where hardly anybody has both, it first anneals a day on which a missing road is only dear.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...backends import Mask
from ..heuristic.arrays import DEADLINE, REVENUE, Arrays, to_arrays
from ..heuristic.restarts import Restart
from ..heuristic.worker import Route, Worker
from ..problem.arrays import START
from ..problem.day import Day
from ..problem.infeasibility import exclusions
from ..problem.method import Control
from ..problem.preprocessing import may_serve

#: If more than this share of the customers can begin a route, the search needs no help.
_FEW = 0.15
#: What a missing road costs, in units of the longest one that exists.
_DEAR = 10.0
#: The share of its stops that a start must keep once the missing roads are taken out.
_HELD = 0.6
_ITERATIONS_EACH, _MOST_ITERATIONS, _SHARE_OF_TIME = 300, 200_000, 0.3


def with_a_start(day: Day, control: Control) -> Control:
    """The search keeps what is valid of it, as of any earlier plan. Load the kernels first."""
    count = len(day.customers)
    is_straight = day.instance.distance_km is None and day.instance.travel_hours is None
    if control.start or not count or is_straight or _has_round_trip(day).mean() > _FEW:
        return control
    paced = control.deadline.is_timed and control.iterations is None
    until = control.deadline.within(
        _SHARE_OF_TIME * control.deadline.seconds_left if paced else None
    )
    worker = Worker(_with_all_roads(day), str(control.seed))
    worker.load([])
    worker.fill(lambda: until.expired)
    if until.expired:
        return control
    length = min(_ITERATIONS_EACH * count, control.iterations or _MOST_ITERATIONS)
    Restart(0, length, until, paced).run(worker, worker.current())
    routes = worker.best()
    start = [_on_roads(day, route) for route in routes]
    # Stumps of routes would only take up the few roads at the depot.
    has_held = sum(map(len, start)) >= _HELD * sum(map(len, routes))
    return replace(control, start=start) if has_held else control


def _longest_drive(day: Day) -> float:
    """In the hours of `Roads`. A longer one is as good as no road."""
    shifts = (problem.vehicles for problem in day.types)
    return max((each.latest - each.earliest) / each.slowness for each in shifts)


def _has_round_trip(day: Day) -> Mask:
    hours, customers = day.types[0].roads.hours, list(day.customers)
    trips = [
        np.maximum(hours[each.rows[START], customers], hours[customers, each.rows[-1]])
        for each in day.types
    ]
    allowed = np.array([may_serve(each)[customers] for each in day.types])
    return np.min(trips, axis=0, where=allowed, initial=np.inf) <= _longest_drive(day)


def _with_all_roads(day: Day) -> Arrays:
    """Only distance costs anything there. Driving uses no energy, or the dear roads would."""
    real = to_arrays(day)
    exists = real.hours <= _longest_drive(day)
    dear = _DEAR * real.km.max(where=exists, initial=1.0)
    km = np.where(exists, real.km, dear)
    hours = np.where(exists, real.hours, real.hours.sum(where=exists) / max(exists.sum(), 1))
    types, place = real.types.copy(), real.place.copy()
    types["cost_per_km"] = 1
    for key in ("kwh_per_km", "cost_per_hour", "vehicle_cost", "lowest_price"):
        types[key] = 0
    # A customer is worth any road that exists, and none that is missing.
    place[day.customers, REVENUE] = dear / 2
    place[list(exclusions(day, day.customers)), DEADLINE] = -1
    return real._replace(
        km=km,
        hours=hours,
        km_into=km.T.copy(),
        hours_into=hours.T.copy(),
        types=types,
        place=place,
        thorough=False,
        penalty=real.penalty + 100 * dear,
    )


def _on_roads(day: Day, route: Route) -> Route:
    """The most stops of ``route``, in its order, between which there are roads."""
    exists = day.types[0].roads.hours[np.ix_(route, route)] <= _longest_drive(day)
    longest: dict[int, Route] = {0: route[:1]}
    for k in range(1, len(route)):
        if ways := [way for before, way in longest.items() if exists[before, k]]:
            longest[k] = (*max(ways, key=len), route[k])
    return longest.get(len(route) - 1, (route[0], route[-1]))
