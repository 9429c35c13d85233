"""Undoes each change to an earlier plan that gains nothing, as drivers and customers know that."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, zip_longest
from typing import NamedTuple

from ...backends import Deadline
from ..plan import Plan, Stop
from ..problem.arrays import START, Problem, Tour
from ..problem.day import Day
from ..problem.from_plan import stops_on, timing_of, tours_of
from ..problem.gaps import allowed_gap
from ..problem.method import Control
from ..problem.schedule import (
    Schedule,
    earliest_schedule,
    improve_schedule,
    keeps_limits,
    known_schedule,
    schedule_cost,
)
from ..problem.selection import left_out_by, total_cost
from ..problem.to_plan import plan_of
from ..problem.tolerances import COST, LENIENCY

#: For the best schedules of all earlier routes.
_PATIENCE_SECONDS = 2.0
#: A plan's rounded hours and kWh move a route's cost by less.
_TIE = 100 * COST


class _Route(NamedTuple):
    problem: Problem
    tour: tuple[int, ...]
    #: As a plan has them, one for each place of ``tour``.
    stops: Sequence[Stop]

    @property
    def customers(self) -> list[int]:
        return [place for place in self.tour if place in self.problem.customers]

    @property
    def times(self) -> dict[int, float]:
        """Of the customers, in their order."""
        pairs = zip(self.tour, self.stops, strict=True)
        return {place: stop.time for place, stop in pairs if place in self.problem.customers}


#: A vehicle's earlier route and its new one. None stands for staying where it is.
_Vehicle = tuple[_Route | None, _Route | None]


def close_to_earlier(day: Day, control: Control, plan: Plan) -> Plan:
    """Vehicles that trade customers keep their earlier routes, unless the new ones are better."""
    if control.earlier is None:
        return plan
    assert plan.cost is not None
    tours, deadline = tours_of(day.instance, plan), control.deadline.within(_PATIENCE_SECONDS)
    cost, spare = plan.cost / day.unit, 0.0
    bound = -math.inf if plan.bound is None else plan.bound / day.unit
    if plan.status == "optimal":
        # Costs that a proof cannot tell apart are a tie, for as long as the proof stands.
        spare = 0.9 * (allowed_gap(day.types[0], cost, day.fleet_cost(tours)) - (cost - bound))
    chosen: list[Schedule] = []
    for group in _groups(_vehicles(day, _routes(day, control.earlier), _routes(day, plan))):
        new = [_as_found(route) for _, route in group if route]
        gain = sum(_promises(b) - _promises(a) for a, b in group)
        for old in _earlier_schedules(group, deadline) if gain <= 0 else ():
            loss = total_cost(day, old) - total_cost(day, new)
            if gain < 0 or loss <= max(spare, len(group) * _TIE):
                chosen, spare = chosen + old, spare - max(loss, 0.0)
                break
        else:
            pairs = zip((a for a, b in group if b), new, strict=True)
            chosen += (_like(a, each, deadline) if a else each for a, each in pairs)
    breaks_others = left_out_by(day, chosen) - day.left_out(tours)
    close = plan_of(day, chosen, -math.inf if breaks_others and plan.status != "optimal" else bound)
    status = close.status if plan.status == "optimal" else plan.status
    return replace(close, status=status, method=plan.method)


def _routes(day: Day, plan: Plan) -> list[_Route]:
    """Those that are driven today."""
    found = []
    for route, whole in zip(plan.routes, tours_of(day.instance, plan), strict=True):
        problem, tour = day.split(whole)
        if len(route.stops) > 1:
            found.append(_Route(problem, tour, stops_on(problem, tour, route)))
    return [each for each in found if each.customers or _is_paid(each.problem)]


def _is_paid(problem: Problem) -> bool:
    return problem.fleet.idle_vehicles == "paid"


def _promises(route: _Route | None) -> int:
    return int(route.problem.required[list(route.tour)].sum()) if route else 0


def _vehicles(day: Day, earlier: list[_Route], new: list[_Route]) -> Iterator[_Vehicle]:
    """Within a type, routes that share a customer are taken to be one vehicle's."""
    for problem in day.types:
        own = [route for route in earlier if route.problem is problem][: problem.fleet.vehicles]
        left, unpaired = [route for route in new if route.problem is problem], []
        for old in own:
            customers = set(old.customers)
            match = max(left, key=lambda r: len(customers.intersection(r.tour)), default=None)
            if match and customers.intersection(match.tour):
                left.remove(match)
                yield old, match
            else:
                unpaired.append(old)
        yield from zip_longest(unpaired, left)


def _groups(vehicles: Iterable[_Vehicle]) -> list[list[_Vehicle]]:
    """No two of them share a customer."""
    groups: list[tuple[set[int], list[_Vehicle]]] = []
    for vehicle in vehicles:
        customers, members = {j for route in vehicle if route for j in route.customers}, [vehicle]
        for other in [group for group in groups if group[0] & customers]:
            groups.remove(other)
            customers, members = customers | other[0], other[1] + members
        groups.append((customers, members))
    return [members for _, members in groups]


def _earlier_schedules(group: list[_Vehicle], deadline: Deadline) -> Iterator[list[Schedule]]:
    """Just as they were, and then mended, if they can still be driven."""
    idle = [
        _best(new.problem, (START, new.problem.end), deadline)
        for old, new in group
        if new and not old and _is_paid(new.problem)
    ]
    for way in (lambda old, _: _if_valid(old.problem, _as_stated(old)), partial(_mended, deadline)):
        found = [*idle, *(way(old, new) for old, new in group if old)]
        if all(found):
            yield list(filter(None, found))


def _mended(deadline: Deadline, old: _Route, new: _Route | None) -> Schedule | None:
    """The best schedule for its customers in their order, with what is as good of the earlier."""
    problem, others = old.problem, list[Schedule | None]()
    if new is None or new.tour != old.tour:
        tours = dict.fromkeys([old.tour, (START, *old.customers, problem.end)])
        others += (_best(problem, tour, deadline) for tour in tours)
    if new is not None and new.customers == old.customers:
        others.append(_as_found(new))
    held = [_as_stated(old), *(_no_sooner(old, each) for each in others if each)]
    return _first_best(problem, [*(_if_valid(problem, each) for each in held), *others])


def _first_best(problem: Problem, schedules: list[Schedule | None]) -> Schedule | None:
    priced = [(each, schedule_cost(problem, each)) for each in schedules if each]
    least = min((cost for _, cost in priced), default=0.0)
    return next((each for each, cost in priced if cost <= least + _TIE), None)


def _if_valid(problem: Problem, schedule: Schedule) -> Schedule | None:
    return schedule if keeps_limits(problem, schedule, LENIENCY) else None


def _as_found(route: _Route) -> Schedule:
    """The schedule that a new route was made from, unless that is forgotten."""
    problem, stated = route.problem, _as_stated(route)
    known = known_schedule(problem, route.tour)
    return _first_best(problem, [known, _if_valid(problem, stated)]) or stated


def _like(old: _Route, new: Schedule, deadline: Deadline) -> Schedule:
    """Where it costs no more, a changed route goes round the same way, and keeps to its times."""
    problem, times = old.problem, old.times
    pairs = combinations([times[j] for j in new.tour if j in times], 2)
    if sum((a > b) - (a < b) for a, b in pairs) > 0:
        mirror = _best(problem, (START, *new.tour[-2:0:-1], problem.end), deadline)
        new = _first_best(problem, [mirror, new]) or new

    def moved(schedule: Schedule) -> int:
        visits = zip(schedule.tour, schedule.times, strict=True)
        return sum(abs(time - times[j]) > LENIENCY for j, time in visits if j in times)

    if moved(new) and moved(held := _no_sooner(old, new)) < moved(new):
        return _first_best(problem, [_if_valid(problem, held), new]) or new
    return new


def _best(problem: Problem, tour: Tour, deadline: Deadline) -> Schedule | None:
    if not deadline.expired:
        improve_schedule(problem, tour, deadline)
    return known_schedule(problem, tour)


def _as_stated(route: _Route) -> Schedule:
    problem, tour, stops = route
    charges, times = [max(stop.charge_kwh, 0.0) for stop in stops], route.times
    opens = [times.get(place, 0.0) for place in tour]
    return earliest_schedule(problem, tour, charges, opens, timing_of(problem, stops, tour))


def _no_sooner(old: _Route, new: Schedule) -> Schedule:
    times = old.times
    opens = [times.get(place, 0.0) for place in new.tour]
    return earliest_schedule(old.problem, new.tour, new.charges, opens, new.timing)
