"""Reading a solved model back as a plan."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pyomo.environ as pyo

from ..problem.arrays import Problem
from ..problem.offers import Offer
from ..problem.schedule import Schedule, Timing, earliest_schedule


class Trip(NamedTuple):
    """What a solved model says of one vehicle."""

    #: The `Problem.type` in whose numbering the tour is.
    type: int
    tour: tuple[int, ...]
    #: The kWh charged at each stop.
    charges: Sequence[float]
    timing: Timing = Timing()


#: In money an hour, or in hours: a solver's value this close to an offer's is that offer's.
_SOLVER_NOISE = 1e-6


def value(variable: Any) -> float:
    """A variable that no row mentions gets no value from the solver."""
    return pyo.value(variable, exception=False) or 0.0


def schedule_as_solved(problem: Problem, model: Any, trip: Trip) -> Schedule:
    """Keeps the model's own times, charging and rates, which a user's constraints may shape."""
    places, tour = problem.places, trip.tour
    customers = {k: places[i].id for k, i in enumerate(tour) if i in problem.customers}
    not_before = [0.0] * len(tour)
    for k, name in customers.items():
        not_before[k] = value(model.service_start[name])
    charges = [max(0.0, kwh) for kwh in trip.charges]
    schedule = earliest_schedule(problem, tour, charges, not_before, trip.timing)
    offers, delays = list(schedule.offers), list(schedule.delays)
    for k, name in customers.items() if problem.incentives else ():
        offers[k] = _offer_as_solved(problem, model, tour[k], name)
        delays[k] = offers[k].delay(schedule.times[k] - problem.due[tour[k]])
    return replace(schedule, offers=tuple(offers), delays=tuple(delays))


def _offer_as_solved(problem: Problem, model: Any, place: int, name: str) -> Offer:
    menu, kinds = problem.offers[place], problem.instance.customers[place - 1].responses
    rate, delay = value(model.rate[name]) / problem.unit, value(model.delay[name])
    picks = [value(model.kind[name, k].delay) for k in range(len(kinds))]
    if min(rate, max([delay, *picks])) <= _SOLVER_NOISE:
        return menu[0]
    rate = _snapped(rate, [offer.rate for offer in menu])
    # Where an hour is worth much, the noise in a delay would be worth money.
    ends = [end for offer in menu for end in (offer.least, offer.most)]
    ends += [end for offer in menu for each in offer.ranges for end in each]
    delay = _snapped(delay, ends)
    picks = [_snapped(pick, [delay, *ends]) for pick in picks]
    if not kinds:
        return Offer(rate, delay, delay)
    mean = sum(kind.probability * pick for kind, pick in zip(kinds, picks, strict=True))
    return Offer(rate, delay, delay, 0.0, mean, tuple(zip(picks, picks, strict=True)))


def _snapped(solved: float, exact: list[float]) -> float:
    return next((each for each in exact if abs(each - solved) <= _SOLVER_NOISE), solved)
