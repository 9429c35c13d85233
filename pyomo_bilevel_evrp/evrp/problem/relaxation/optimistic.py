"""One type of vehicle, under the paper's rules, that is as good as each of a day's types.

It can drive every route of theirs, at no higher a cost. docs/bound.md has the proof.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...charging import Curve, Tariff
from ...fleet import Fleet
from ..arrays import START, Array, Problem, Roads, Tour
from ..day import Day
from ..preprocessing import ResourceWindows, may_serve
from .earnings import most_earned
from .fleet_mix import least_fixed_costs, least_idle_cost


@dataclass(frozen=True, eq=False)
class Optimistic:
    """A plan with k routes costs at least as much as they do in ``problem``, plus ``fees[k]``."""

    day: Day
    #: Its vehicles cost as much as the cheapest type's, and ``fees`` has the rest.
    problem: Problem
    fees: Array

    @classmethod
    def of(cls, day: Day) -> Optimistic:
        problem, busy = best_of(day.types)
        counts_idle = problem.fleet.idle_vehicles == "paid"
        idle = np.array([0.0 if counts_idle else least_idle_cost(each) for each in day.types])
        fees = least_fixed_costs(day, busy, idle)
        return cls(day, problem, fees - problem.fleet.vehicle_cost * np.arange(len(fees)))

    def tours(self, tours: Sequence[Tour]) -> list[Tour]:
        """The routes that stand for a plan of the day."""
        counts_idle = self.problem.fleet.idle_vehicles == "paid"
        busy = (t for t in tours if counts_idle or any(j in self.day.customers for j in t[1:-1]))
        return [self.day.split(tour)[1] for tour in busy]


def best_of(types: Sequence[Problem]) -> tuple[Problem, Array]:
    """The optimistic type, and what a vehicle of each of ``types`` costs beside a route of that."""
    driving = _without_chargers(types)
    windows = ResourceWindows.of(driving)
    energy = [_Energy.of(problem, driving.fleet, windows) for problem in types]
    fees = np.add([problem.fleet.vehicle_cost for problem in types], [each.fee for each in energy])
    return _with_chargers(driving, energy, windows), fees


def _scale(fleet: Fleet, kwh_per_km: float) -> float:
    """What a kWh of ``fleet`` counts for, so that batteries are compared by their range."""
    return kwh_per_km / fleet.kwh_per_km if fleet.kwh_per_km else 0.0


def _best_fleet(fleets: list[Fleet]) -> Fleet:
    kwh_per_km = min(fleet.kwh_per_km for fleet in fleets)
    capacities = [math.inf if fleet.capacity is None else fleet.capacity for fleet in fleets]

    def most(key: str) -> float:
        return max(max(getattr(f, key) - f.reserve_kwh, 0) * _scale(f, kwh_per_km) for f in fleets)

    return Fleet(
        vehicles=sum(fleet.vehicles for fleet in fleets),
        battery_kwh=most("battery_kwh"),
        initial_kwh=most("initial_kwh"),
        kwh_per_km=kwh_per_km,
        speed_kmh=max(fleet.speed_kmh for fleet in fleets),
        vehicle_cost=min(fleet.vehicle_cost for fleet in fleets),
        idle_vehicles="paid" if all(f.idle_vehicles == "paid" for f in fleets) else "free",
        cost_per_km=min(fleet.cost_per_km for fleet in fleets),
        capacity=max(capacities) if max(capacities) < math.inf else None,
    )


def _without_chargers(types: Sequence[Problem]) -> Problem:
    """The quickest drives, from and to the nearest depots, within the longest shift."""
    first, end = types[0], types[0].end
    places = np.arange(end + 1)
    slowness = min(problem.vehicles.slowness for problem in types)
    km, hours = (matrix[: end + 1, : end + 1] for matrix in first.roads)
    km, hours = km.copy(), hours * slowness
    serves = np.array([may_serve(problem) for problem in types])
    # A place that no type may visit still needs a number.
    counts = serves | ~serves.any(axis=0)
    for arcs in ((places * 0 + START, places), (places, places * 0 + end)):
        legs = [problem.legs(*arcs) for problem in types]
        km[arcs] = np.where(counts, [each.km for each in legs], math.inf).min(axis=0)
        hours[arcs] = np.where(counts, [each.hours for each in legs], math.inf).min(axis=0)
    vehicles = replace(
        first.vehicles,
        fleet=_best_fleet([problem.fleet for problem in types]),
        earliest=min(problem.vehicles.earliest for problem in types),
        latest=max(problem.vehicles.latest for problem in types),
        slowness=1.0,
    )
    return replace(
        first,
        vehicles=vehicles,
        roads=Roads(km, hours),
        rows=places,
        earliest=np.min([problem.earliest for problem in types], axis=0),
        due=np.max([problem.due for problem in types], axis=0),
        deadline=np.max([problem.deadline for problem in types], axis=0),
        curves=(None,) * len(places),
        tariffs=(None,) * len(places),
        night=None,
        serves=None if serves.all() else np.logical_or.reduce(serves),
    )


@dataclass(frozen=True)
class _Energy:
    """How one type charges at best, in the kWh of the optimistic type."""

    #: At each place; 0 and inf where it cannot charge. The cost is with the time, and at least 0.
    kw: Array
    cost_per_kwh: Array
    night_kwh: float
    earliest: float
    #: The least that it pays to get up to its reserve, less the most that it earns.
    fee: float

    @classmethod
    def of(cls, problem: Problem, best: Fleet, windows: ResourceWindows) -> _Energy:
        fleet, shift, night = problem.fleet, problem.vehicles, problem.night
        first = np.maximum(windows.soonest + problem.service_hours, shift.earliest)
        last = np.minimum(windows.last, shift.latest)
        # A session may start long after the service.
        last[problem.customers] = shift.latest
        kw, costs = np.zeros(len(first)), np.full(len(first), math.inf)
        for j in np.flatnonzero(problem.can_charge & (first < math.inf)).tolist():
            if (curve := problem.curves[j]) and (tariff := problem.tariffs[j]):
                price = min(price for *_, price in tariff.periods(first[j], last[j]))
                kw[j], costs[j] = curve.kw[0], price + problem.instance.value_of_time / curve.kw[0]
        if night:
            costs[START] = min(costs[START], night.lowest_price)
        costs, fee = np.maximum(costs, 0.0), -most_earned(problem)
        if kw[START]:
            fee += costs[START] * max(fleet.reserve_kwh - fleet.initial_kwh, 0.0)
        scale = _scale(fleet, best.kwh_per_km)
        costs = costs / scale if scale else costs + math.inf
        return cls(kw * scale, costs, scale * night.kwh[-1] if night else 0.0, shift.earliest, fee)


def _with_chargers(driving: Problem, types: list[_Energy], windows: ResourceWindows) -> Problem:
    """The day starts early enough for the night's kWh, but nothing opens any sooner for that."""
    kw = np.max([each.kw for each in types], axis=0)
    costs = np.min([each.cost_per_kwh for each in types], axis=0)
    fleet, per_hour = driving.fleet, driving.instance.value_of_time
    earliest = np.maximum(driving.earliest, np.minimum(windows.soonest, driving.due))
    if kw[START]:
        room = fleet.battery_kwh - fleet.initial_kwh
        earliest[START] = min(e.earliest - min(e.night_kwh, room) / kw[START] for e in types)
    # The clock is put forward, so that no hour is negative.
    ahead = max(-earliest[START], 0.0)
    chargers = list(zip(kw.tolist(), costs.tolist(), strict=True))
    return replace(
        driving,
        vehicles=replace(
            driving.vehicles, earliest=earliest[START] + ahead, latest=driving.due[-1] + ahead
        ),
        earliest=earliest + ahead,
        due=driving.due + ahead,
        deadline=driving.deadline + ahead,
        curves=tuple(Curve((0.0,), (kw,)) if kw else None for kw, _ in chargers),
        tariffs=tuple(
            Tariff((), (cost - per_hour * (1 / kw),)) if kw else None for kw, cost in chargers
        ),
    )
