"""What a plan says about how hot to search it: the cost of its legs, and who is left out."""

from __future__ import annotations

from collections.abc import Sequence

from .arrays import REQUIRED, REVENUE, Arrays
from .worker import Route, Worker

#: Of the customers: with fewer left out, long restarts gain more than a better choice does.
_SHARE_UNSERVED = 0.1
#: Of the revenue that is forgone for each customer.
_HEAT_IF_CROWDED = 0.6
#: Keeps the temperature above 0 on a day when nothing costs anything.
_LOWEST_HEAT = 1e-6
#: In the problem's unit: a higher revenue stands for "must serve", and sets no temperature.
_HIGHEST_REVENUE = 1e4


def typical_cost(worker: Worker, routes: Sequence[Route]) -> float:
    """About what one leg of the plan costs: the scale of the temperature."""
    day, total = worker.day, 0.0
    for route in routes:
        van, legs = day.types[worker.type_of(route)], (route[:-1], route[1:])
        per_km = van["cost_per_km"] + max(van["lowest_price"], 0.0) * van["kwh_per_km"]
        costs = per_km * day.km[legs] + van["cost_per_hour"] * day.hours[legs]
        # Where there is no road, the route goes by way of a station.
        total += costs.sum(where=day.hours[legs] * van["slowness"] <= van["longest_day"])
    served = sum(len(route) - 2 for route in routes)
    leg = float(total) / max(served + len(routes), 1)
    revenues = day.place[:, REVENUE]
    revenue = float(revenues[revenues <= _HIGHEST_REVENUE].sum()) / max(day.customers, 1)
    return max(leg, 0.1 * revenue * (served < day.customers), _LOWEST_HEAT)


def is_selective(day: Arrays, routes: Sequence[Route]) -> bool:
    """Whether ``routes`` leave many optional customers out, although a vehicle is spare."""
    if day.change_price:
        return False
    is_spare = len(routes) < day.types["vehicles"].sum()
    return bool(is_spare and len(_left_out(day, routes)) > _SHARE_UNSERVED * day.customers)


def worth_of_room(day: Arrays, routes: Sequence[Route]) -> float:
    """Where a replan's full fleet leaves many out, a better route is revenues away and not legs."""
    if not day.change_price or len(routes) < day.types["vehicles"].sum():
        return 0.0
    revenues = day.place[_left_out(day, routes), REVENUE]
    if len(revenues) <= _SHARE_UNSERVED * day.customers:
        return 0.0
    return _HEAT_IF_CROWDED * float(revenues[revenues <= _HIGHEST_REVENUE].sum()) / day.customers


def _left_out(day: Arrays, routes: Sequence[Route]) -> list[int]:
    """The optional customers on no route."""
    served = {j for route in routes for j in route}
    return [j for j in range(1, day.customers + 1) if not (j in served or day.place[j, REQUIRED])]
