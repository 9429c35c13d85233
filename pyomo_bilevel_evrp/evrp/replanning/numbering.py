"""Which vehicle drives which of the new routes, so that each keeps most of its customers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..instance import Instance
from ..plan import Plan, Route
from ..timeline.route import routes_by_vehicle
from ..vehicles import vehicles_by_type


def assigned(
    routes: Sequence[Route], vehicles: Sequence[int], earlier: Mapping[int, Route]
) -> dict[int, Route]:
    """For vehicles that are alike, of which there are no fewer than routes."""
    from scipy.optimize import linear_sum_assignment

    driver = {
        stop.id: column
        for column, number in enumerate(vehicles)
        for stop in (earlier[number].stops if number in earlier else ())
        if stop.rate is not None
    }
    # Among equals, a new route goes to a driver who had one, and then to the lowest number.
    had_one = np.array([number in earlier for number in vehicles])
    preference = had_one - np.arange(len(vehicles)) / len(vehicles)
    kept = np.tile(preference / (2 * len(routes) + 1), (len(routes), 1))
    for row, route in enumerate(routes):
        np.add.at(kept[row], [driver[s.id] for s in route.stops if s.id in driver], 1)
    rows, columns = linear_sum_assignment(kept, maximize=True)
    return {vehicles[column]: routes[row] for row, column in zip(rows, columns, strict=True)}


def keeping_numbers(instance: Instance, plan: Plan, earlier: Plan | None) -> Plan:
    """Routes state their numbers only if they did, or if their order no longer tells them."""
    if earlier is None or not plan.routes:
        return plan
    before, found = routes_by_vehicle(earlier), dict[int, Route]()
    for own in vehicles_by_type(instance):
        found |= assigned([r for r in plan.routes if r.vehicle_type == own.id], own.numbers, before)
    is_numbered = plan.routes[0].vehicle is not None or max(found) > len(found)
    routes = (replace(found[n], vehicle=n if is_numbered else None) for n in sorted(found))
    return replace(plan, routes=tuple(routes))
