"""The cheapest charging and delays for a vehicle whose stops are given."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from ... import backends
from .arrays import Problem, Tour
from .offers import Offer, cheapest_offer
from .tolerances import COST, SCHEDULE_LEEWAY, SCHEDULE_OVERLOAD, SCHEDULE_SLACK

#: Less charging than this is what a solver leaves of 0.
_NO_KWH = SCHEDULE_SLACK / 1000
_EXACT = backends.Settings(absolute_gap=COST, tolerance=SCHEDULE_SLACK, heuristics=False)


@dataclass(frozen=True)
class Schedule:
    """A tour with the time, the charge on arrival, the charging and the offer at each stop."""

    tour: tuple[int, ...]
    times: tuple[float, ...]
    levels: tuple[float, ...]
    charges: tuple[float, ...]
    offers: tuple[Offer, ...]
    delays: tuple[float, ...]


#: The best schedules so far: the plan needs those of tours that its method has tested.
_KNOWN: WeakKeyDictionary[Problem, dict[tuple, Schedule | None]] = WeakKeyDictionary()


def best_schedule(problem: Problem, tour: Tour, leniency: float = 0.0) -> Schedule | None:
    """The exact optimum for ``tour``, or None if it cannot be driven.

    If need be, a limit is missed by ``leniency`` hours, kWh or load. No bound allows for that.
    """
    known, key = _KNOWN.setdefault(problem, {}), (*tour, leniency)
    if key not in known:
        known[key] = _best_schedule(problem, tour, leniency)
    return known[key]


def _best_schedule(problem: Problem, tour: Tour, leniency: float) -> Schedule | None:
    capacity, load = problem.instance.fleet.capacity, problem.demand[list(tour)].sum()
    most = math.inf if capacity is None else capacity
    if load > most * (1 + SCHEDULE_OVERLOAD) + leniency * min(1.0, most):
        return None
    leeway = max(leniency, SCHEDULE_LEEWAY)
    return _best_within(problem, tour, 0.0) or _best_within(problem, tour, leeway)


def _best_within(problem: Problem, tour: Tour, leeway: float) -> Schedule | None:
    if leeway:
        problem = replace(problem, due=problem.due + leeway, deadline=problem.deadline + leeway)
    # Charging only ever costs time and money, so doing without it is best where that works.
    plain = earliest_schedule(problem, tour, [0.0] * len(tour))
    if (plain.times > problem.deadline[list(tour)] + SCHEDULE_SLACK).any():
        return None
    if plain.levels[-1] >= -SCHEDULE_SLACK - leeway:
        return plain
    charges = _best_charges(problem, plain, leeway)
    return None if charges is None else earliest_schedule(problem, tour, charges)


def earliest_schedule(
    problem: Problem,
    tour: Tour,
    charges: Sequence[float],
    not_before: Sequence[float] | None = None,
) -> Schedule:
    """Drive ``tour`` as early as possible, and buy no more delay than that takes."""
    times, levels = [float(problem.earliest[tour[0]])], [problem.instance.fleet.initial_kwh]
    for k, (i, j) in enumerate(pairwise(tour)):
        leaves = times[k] + problem.service_hours[i] + charges[k] * problem.hours_per_kwh[i]
        opens = max(problem.earliest[j], not_before[k + 1] if not_before else 0)
        times.append(float(max(leaves + problem.hours[i, j], opens)))
        levels.append(float(levels[k] + charges[k] - problem.kwh[i, j]))
    lateness = (np.array(times) - problem.due[list(tour)]).tolist()
    offers = [cheapest_offer(problem.offers[i], x) for i, x in zip(tour, lateness, strict=True)]
    delays = [offer.delay(late) for offer, late in zip(offers, lateness, strict=True)]
    return Schedule(
        tuple(tour), tuple(times), tuple(levels), tuple(charges), tuple(offers), tuple(delays)
    )


def schedule_cost(problem: Problem, schedule: Schedule) -> float:
    """What the tour adds to a plan's cost, its vehicle included."""
    tour = list(schedule.tour)
    return float(
        problem.instance.fleet.vehicle_cost
        + problem.drive_cost[tour[:-1], tour[1:]].sum()
        + problem.cost_per_kwh[tour] @ schedule.charges
        + np.dot([offer.rate for offer in schedule.offers], schedule.delays)
        - problem.revenue[tour].sum()
    )


def exact_cost(problem: Problem, tour: Tour) -> float:
    """The `schedule_cost` of the best schedule, or inf if the tour cannot be driven."""
    schedule = best_schedule(problem, tour)
    return math.inf if schedule is None else schedule_cost(problem, schedule)


def _best_charges(problem: Problem, plain: Schedule, leeway: float) -> list[float] | None:
    battery, tour = problem.instance.fleet.battery_kwh, plain.tour
    builder = backends.Builder()
    # No more than the shortfall is bought, which keeps a limit such as 1e9 from the solver.
    most = 1 - plain.levels[-1]
    soonest = np.array(plain.times)
    slowest = soonest + most * problem.hours_per_kwh[list(tour)].max()
    last = problem.deadline[list(tour)].clip(soonest, slowest)

    times = [builder.column(*window) for window in zip(soonest, last, strict=True)]
    charges = [
        builder.column(0, most * problem.can_charge[i], problem.cost_per_kwh[i]) for i in tour
    ]
    level_before: dict[int, float] = {}
    for k, (i, j) in enumerate(pairwise(tour)):
        gap = problem.service_hours[i] + problem.hours[i, j]
        builder.row({times[k + 1]: 1, times[k]: -1, charges[k]: -problem.hours_per_kwh[i]}, gap)
        charged = builder.column()
        builder.row({charged: 1, charges[k]: -1} | level_before, 0, 0)
        room = min(battery - plain.levels[k], most)
        builder.row({charged: 1}, -plain.levels[k + 1] - leeway, room)
        level_before = {charged: -1}
        if last[k + 1] > problem.due[j]:
            _buy_delay(builder, problem.offers[j], times[k + 1], problem.due[j])
    values = _solve_cleanly(builder.program())
    if values is None:
        return None
    return [kwh if kwh > _NO_KWH else 0.0 for kwh in values[charges].tolist()]


def _buy_delay(builder: backends.Builder, offers: Sequence[Offer], time: int, due: float) -> None:
    """Service at ``time`` lies within the delay of one chosen offer."""
    if len(offers) == 1:
        return
    chosen = [builder.column(0, 1, integer=True) for _ in offers]
    delays = [builder.column(cost=offer.rate) for offer in offers]
    builder.row(dict.fromkeys(chosen, 1), 1, 1)
    builder.row({time: 1} | dict.fromkeys(delays, -1), upper=due)
    for offer, choice, delay in zip(offers, chosen, delays, strict=True):
        builder.row({delay: 1, choice: -offer.least}, lower=0)
        builder.row({delay: 1, choice: -offer.most}, upper=0)


def _solve_cleanly(program: backends.Program) -> np.ndarray | None:
    """Solve again with the choices fixed, so that nothing leaks through their tolerance."""
    values = backends.solve(program, _EXACT).values
    if values is None or not program.integer.any():
        return values
    fixed = program.with_fixed(program.integer, values.round()).relaxed()
    clean = backends.solve(fixed, _EXACT).values
    return values if clean is None else clean
