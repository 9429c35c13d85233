"""From what a method found to the plan that is returned, or to the finding that there is none."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from ...backends.tolerances import ROUNDING
from ..plan import OPTIMAL_GAP, Costs, Plan, Route, Stop
from .arrays import START, Problem, Tour
from .gaps import allowed_gap, refutes
from .method import Outcome
from .schedule import Schedule, best_schedule, schedule_cost
from .tolerances import COST, SCHEDULE_SLACK

#: A plan shows fewer hours or kWh as 0.
_NOISE = 5e-9
#: In hours, kWh or load: an earlier plan may miss a limit by this much, which the checker allows.
_LENIENCY = 5e-7
#: How many unserved customers are tried on a vehicle of their own.
_MOST_TRIALS = 3


def plan_for(problem: Problem, outcome: Outcome, earlier: Sequence[Tour]) -> Plan:
    return plan_of(problem, best_schedules(problem, outcome.tours, earlier), outcome.bound)


def plan_of(problem: Problem, schedules: Sequence[Schedule] | None, bound: float) -> Plan:
    if schedules is None:
        return no_plan(problem, bound, None)
    return assemble_plan(problem, schedules, max(bound, _trivial_bound(problem)))


def best_schedules(
    problem: Problem, tours: Sequence[Tour] | None, earlier: Sequence[Tour]
) -> list[Schedule] | None:
    """The best of a method's tours, an earlier plan, and serving nobody; None if none is valid."""
    candidates = [
        None if tours is None else _schedules(problem, tours),
        _schedules(problem, earlier, _LENIENCY) if earlier else None,
        _schedules(problem, []),
    ]
    valid = [schedules for schedules in candidates if schedules is not None]
    if not valid:
        return None
    best = min(valid, key=lambda schedules: _cost(problem, schedules))
    # A method that has overlooked so plain a gain has lost its bound as well.
    return best if tours is None else _with_a_spare_vehicle(problem, best)


def _cost(problem: Problem, schedules: Sequence[Schedule]) -> float:
    return math.fsum(schedule_cost(problem, schedule) for schedule in schedules)


def _schedules(
    problem: Problem, tours: Sequence[Tour], leniency: float = 0.0
) -> list[Schedule] | None:
    """Those ``tours`` that can be driven, and idle vehicles, if they make a valid plan."""
    fleet = problem.instance.fleet

    def scheduled(tour: Tour) -> Schedule | None:
        if best_schedule(problem, tour) is None and leniency:
            return best_schedule(problem, tour, leniency)
        return _without_needless_stops(problem, tour)

    driven = [schedule for tour in tours if len(tour) > 2 and (schedule := scheduled(tour))]
    if len(driven) > fleet.vehicles:
        driven.sort(key=lambda schedule: schedule_cost(problem, schedule))
        del driven[fleet.vehicles :]
    served = {place for schedule in driven for place in schedule.tour}
    if any(problem.required[j] and j not in served for j in problem.customers):
        return None
    if fleet.idle_vehicles == "paid" and len(driven) < fleet.vehicles:
        if (idle := scheduled((START, problem.end))) is None:
            return None
        driven += [idle] * (fleet.vehicles - len(driven))
    return driven


def _with_a_spare_vehicle(problem: Problem, schedules: list[Schedule]) -> list[Schedule]:
    """The same plan, or a better one in which an idle vehicle serves one more customer."""
    fleet = problem.instance.fleet
    working = [schedule for schedule in schedules if len(schedule.tour) > 2]
    if len(working) == fleet.vehicles:
        return schedules
    idle = [schedule for schedule in schedules if len(schedule.tour) == 2]
    saved = _cost(problem, idle[:1])
    drives = problem.drive_cost[START] + problem.drive_cost[:, problem.end]
    gains = saved + problem.revenue - drives - fleet.vehicle_cost
    gains[[place for schedule in working for place in schedule.tour]] = 0
    hopeful = [j for j in np.argsort(-gains).tolist() if j in problem.customers and gains[j] > 0]
    for j in hopeful[:_MOST_TRIALS]:
        alone = best_schedule(problem, (START, j, problem.end))
        if alone and schedule_cost(problem, alone) < saved - COST:
            return [*working, alone, *idle[1:]]
    return schedules


def _without_needless_stops(problem: Problem, tour: Tour) -> Schedule | None:
    """A station that sells nothing stays only where it is a short cut."""
    schedule = best_schedule(problem, tour)
    for k in reversed(range(1, len(tour) - 1)):
        if schedule and tour[k] in problem.stations and schedule.charges[k] < SCHEDULE_SLACK:
            shorter = best_schedule(problem, schedule.tour[:k] + schedule.tour[k + 1 :])
            most = schedule_cost(problem, schedule) + COST
            if shorter and schedule_cost(problem, shorter) <= most:
                schedule = shorter
    return schedule


def _trivial_bound(problem: Problem) -> float:
    """All revenue at no cost but the fleet's: the bound of a method that was stopped at once."""
    fleet = problem.instance.fleet
    vehicles = fleet.vehicles if fleet.idle_vehicles == "paid" else 0
    return vehicles * fleet.vehicle_cost - float(problem.revenue.sum())


def no_plan(problem: Problem, bound: float, cause: str | None) -> Plan:
    name = problem.instance.name
    if bound < math.inf:
        reason = "No plan was found before the search stopped. Allow more time or more vehicles."
        bound = max(bound, _trivial_bound(problem)) * problem.unit
        return Plan(instance=name, status="unknown", bound=bound, reason=reason)
    if cause is None and problem.required.any():
        cause = (
            f"{problem.instance.fleet.vehicles} vehicle(s) cannot serve all "
            f"{problem.required.sum()} required customers within the times, charge and capacity."
        )
    cause = cause or "Not every vehicle can reach the end depot in time on its battery."
    return Plan(instance=name, status="infeasible", reason=cause)


def refuted_by(problem: Problem, schedules: Sequence[Schedule], bound: float) -> bool:
    fleet_cost = problem.instance.fleet.vehicle_cost * len(schedules)
    return refutes(problem, _cost(problem, schedules), fleet_cost, bound)


def assemble_plan(
    problem: Problem, schedules: Sequence[Schedule], bound: float = -math.inf
) -> Plan:
    """A plan in the user's currency. It is optimal if ``bound`` says so, and is not refuted."""
    ordered = sorted(schedules, key=lambda each: (len(each.tour) == 2, each.times[1:]))
    routes = tuple(_route(problem, schedule) for schedule in ordered)
    costs = _costs(problem, ordered, routes)
    cost = _money(math.fsum(astuple(costs)), max(map(abs, astuple(costs))))
    served = {place for schedule in ordered for place in schedule.tour}
    places = problem.instance.places
    plan = Plan(
        instance=problem.instance.name,
        status="feasible",
        cost=cost,
        costs=costs,
        routes=routes,
        unserved=tuple(places[j].id for j in problem.customers if j not in served),
    )
    if bound == -math.inf or refuted_by(problem, ordered, bound):
        return plan
    unit = problem.unit
    plan = replace(plan, bound=min(_money(bound * unit, unit), cost))
    if cost / unit - bound > allowed_gap(problem, cost / unit, costs.vehicles / unit):
        return plan
    # Near a cost of 0 the plan's own gap is a share of 1, which in some currencies is mere noise.
    is_met = (plan.gap or 0) <= OPTIMAL_GAP
    return replace(plan, status="optimal", bound=plan.bound if is_met else cost)


def _tidy(value: float) -> float:
    """Drop rounding noise such as -1e-13, and the sign of zero."""
    return 0.0 if abs(value) < _NOISE else _money(value)


def _money(amount: float, largest_term: float = 0.0) -> float:
    """The same for money, in which no amount is small except beside a larger one."""
    if abs(amount) <= ROUNDING * largest_term:
        return 0.0
    return float(f"{amount:.13g}") if abs(amount) < 1e4 else round(float(amount), 9)


def _route(problem: Problem, schedule: Schedule) -> Route:
    places, stops = problem.instance.places, []
    for k, place in enumerate(schedule.tour):
        stop = Stop(
            id=places[place].id,
            time=_tidy(schedule.times[k]),
            kwh=_tidy(schedule.levels[k]),
            charge_kwh=_tidy(schedule.charges[k]),
        )
        if place in problem.customers:
            rate, delay = _money(schedule.offers[k].rate * problem.unit), _tidy(schedule.delays[k])
            stop = replace(stop, rate=rate, delay=delay, payment=_money(rate * delay))
        stops.append(stop)
    return Route(stops=tuple(stops))


def _costs(problem: Problem, schedules: Sequence[Schedule], routes: Sequence[Route]) -> Costs:
    instance = problem.instance
    tails = [place for schedule in schedules for place in schedule.tour[:-1]]
    heads = [place for schedule in schedules for place in schedule.tour[1:]]
    charges = [stop.charge_kwh for route in routes for stop in route.stops[:-1]]
    prices = [place.charger.price if place.charger else 0.0 for place in instance.places]
    parts = {
        "vehicles": instance.fleet.vehicle_cost * len(schedules),
        "distance": instance.fleet.cost_per_km * problem.km[tails, heads].sum(),
        "travel_time": instance.value_of_time * problem.hours[tails, heads].sum(),
        "charging_time": instance.value_of_time * (problem.hours_per_kwh[tails] @ charges),
        "electricity": np.take(prices, tails) @ charges if tails else 0.0,
        "revenue": -problem.revenue[heads].sum(),
    }
    return Costs(
        incentives=_money(sum(stop.payment or 0 for route in routes for stop in route.stops)),
        **{part: _money(float(amount) * problem.unit) for part, amount in parts.items()},
    )
