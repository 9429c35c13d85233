"""A schedule, as it follows from a tour and the decisions on charging and on the break."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Legs, Problem, Tour
from ..offers import Offer, cheapest_offer
from ..preprocessing import excused_from
from ..tolerances import LENIENCY, SCHEDULE_OVERLOAD, SCHEDULE_SLACK


class Timing(NamedTuple):
    """What is decided besides the amounts that are charged."""

    #: The part of the charging at the start that comes before the shift.
    night_kwh: float = 0.0
    #: For each stop, or for none: the session starts no sooner.
    sessions_from: Sequence[float] = ()
    #: The stop of the break, if there is one.
    break_at: int | None = None
    break_before_service: bool = False


AT_ONCE = Timing()


@dataclass(frozen=True)
class Schedule:
    """A tour with the time, the charge on arrival, the charging and the offer at each stop."""

    #: The `Problem.type` in whose numbering the tour is.
    type: int
    tour: tuple[int, ...]
    #: When service starts; where there is none, when the vehicle is there.
    times: tuple[float, ...]
    levels: tuple[float, ...]
    charges: tuple[float, ...]
    offers: tuple[Offer, ...]
    delays: tuple[float, ...]
    session_starts: tuple[float, ...]
    night_kwh: float
    departure: float
    #: The stop and the hour.
    driver_break: tuple[int, float] | None
    charging_hours: float
    electricity: float

    @property
    def timing(self) -> Timing:
        at, hour = self.driver_break or (None, math.inf)
        is_before = at is not None and hour < self.times[at]
        return Timing(self.night_kwh, self.session_starts, at, is_before)

    @property
    def payments(self) -> float:
        return sum(map(Offer.payment, self.offers, self.delays))


def earliest_schedule(
    problem: Problem,
    tour: Tour,
    charges: Sequence[float],
    not_before: Sequence[float] | None = None,
    timing: Timing = AT_ONCE,
) -> Schedule:
    """Drive ``tour`` as early as possible, and buy no more delay than that takes.

    The vehicle leaves late only to keep to its hours, or to do without a break that it has not got.
    """
    fleet, legs = problem.fleet, problem.legs(tour[:-1], tour[1:])

    def driven(timing: Timing, departure: float = -math.inf) -> Schedule:
        first = _drive(problem, tour, legs, charges, not_before, timing, departure)
        if fleet.max_hours is None or first.times[-1] - first.departure <= fleet.max_hours:
            return first
        departure = first.times[-1] - fleet.max_hours
        return _drive(problem, tour, legs, charges, not_before, timing, departure)

    unbroken = driven(timing._replace(break_at=None))
    # Whoever decided against a break may have counted on a limit that is missed by a hair.
    slack = LENIENCY + SCHEDULE_SLACK if timing.break_at is None else 0.0
    if fleet.driver_break is None or not _needs_break(problem, unbroken, slack):
        return unbroken
    if timing.break_at is None and not problem.on_duty:
        return driven(timing, fleet.driver_break.earliest)
    return driven(timing)


def _needs_break(problem: Problem, schedule: Schedule, slack: float) -> bool:
    rule = problem.fleet.driver_break
    if rule is None or schedule.departure >= excused_from(problem) - slack:
        return False
    return schedule.times[-1] > rule.latest + slack


def _drive(
    problem: Problem,
    tour: Tour,
    legs: Legs,
    charges: Sequence[float],
    not_before: Sequence[float] | None,
    timing: Timing,
    departure: float,
) -> Schedule:
    stops, rule = list(tour), problem.fleet.driver_break
    opens = np.maximum(problem.earliest[stops], not_before or 0).tolist()
    service, drives = problem.service_hours[stops].tolist(), [*legs.hours.tolist(), 0.0]
    times, levels, starts, pause = [], [problem.fleet.initial_kwh], [], None
    for charge, used in zip(charges, legs.kwh.tolist(), strict=False):
        levels.append(float(levels[-1] + charge - used))
    night = timing.night_kwh
    time, busy, bill = opens[0], 0.0, problem.night.cost(night) if problem.night else 0.0
    for k, place in enumerate(stops):
        pauses = rule if k == timing.break_at else None
        if pauses and timing.break_before_service:
            pause = k, max(time, pauses.earliest)
            time = pause[1] + pauses.hours
        times.append(max(time, opens[k]))
        time = start = times[k] + service[k]
        curve, tariff, kwh = problem.curves[place], problem.tariffs[place], charges[k] - night
        if curve and tariff and kwh > 0:
            start = max(time, timing.sessions_from[k]) if timing.sessions_from else time
            hours = curve.duration(levels[k] + night, kwh)
            bill += tariff.bill(curve, start, levels[k] + night, kwh)
            time, busy = start + hours, busy + hours
        if pauses and not timing.break_before_service:
            pause = k, max(times[k] + service[k], pauses.earliest)
            time = max(time, pause[1] + pauses.hours)
        if k == 0:
            time = departure = max(time, departure)
        starts.append(start)
        time, night = time + drives[k], 0.0
    lateness = (np.array(times) - problem.due[stops]).tolist()
    offers = [cheapest_offer(problem.offers[i], x) for i, x in zip(tour, lateness, strict=True)]
    return Schedule(
        type=problem.type,
        tour=tuple(tour),
        times=tuple(times),
        levels=tuple(levels),
        charges=tuple(charges),
        offers=tuple(offers),
        delays=tuple(offer.delay(late) for offer, late in zip(offers, lateness, strict=True)),
        session_starts=tuple(starts),
        night_kwh=timing.night_kwh,
        departure=departure,
        driver_break=pause,
        charging_hours=busy,
        electricity=bill,
    )


def cannot_carry(problem: Problem, tour: Tour, leniency: float = 0.0) -> bool:
    """Whether the load is too much, or some of it is not this type's to take."""
    if problem.serves is not None and not problem.serves[list(tour)].all():
        return True
    most = math.inf if problem.fleet.capacity is None else problem.fleet.capacity
    load = problem.demand[list(tour)].sum()
    return bool(load > most * (1 + SCHEDULE_OVERLOAD) + leniency * min(1.0, most))


def keeps_limits(problem: Problem, schedule: Schedule, slack: float = SCHEDULE_SLACK) -> bool:
    """Whether no limit on time, charge or load is missed by more than ``slack``."""
    fleet, rule, tour = problem.fleet, problem.fleet.driver_break, list(schedule.tour)
    levels, charges = np.array(schedule.levels), np.array(schedule.charges)
    misses = [
        (schedule.times - problem.deadline[tour]).max(),
        fleet.reserve_kwh - levels[1:].min(),
        (levels + charges).max() - fleet.battery_kwh,
        (charges * ~problem.can_charge[tour]).max(),
        schedule.night_kwh - (problem.night.kwh[-1] if problem.night else 0.0),
    ]
    if fleet.max_hours is not None:
        misses.append(schedule.times[-1] - schedule.departure - fleet.max_hours)
    if rule and schedule.driver_break:
        misses.append(schedule.driver_break[1] - rule.latest)
    elif _needs_break(problem, schedule, slack):
        return False
    return max(misses) <= slack and not cannot_carry(problem, tour)


def schedule_cost(problem: Problem, schedule: Schedule) -> float:
    """What the tour adds to a plan's cost, its vehicle included."""
    tour = list(schedule.tour)
    return float(
        problem.fleet.vehicle_cost
        + problem.legs(tour[:-1], tour[1:]).cost.sum()
        + problem.instance.value_of_time * schedule.charging_hours
        + schedule.electricity
        + schedule.payments
        - problem.revenue[tour].sum()
    )
