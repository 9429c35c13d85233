"""The least that it costs to add each customer at each position of a route, all at once.

The route keeps its order of customers, and may change its stations, charging and offers. The bound
is that of a vehicle which takes no break, and can charge anywhere, at the best power and price of
the chargers that the route could use. Such a vehicle does best to charge while it waits, and
otherwise only when it must.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....backends import Mask
from ...problem.arrays import START, Array, Problem
from ...problem.offers import as_array
from ...problem.preprocessing import may_serve
from ...problem.relaxation.earnings import most_earned
from ...problem.tolerances import LENIENCY
from .duties import Duty, time_windows

Places = NDArray[np.intp]

#: The plan itself may miss a limit by as much as the checker allows.
_SLACK = 2 * LENIENCY


class Bounds(NamedTuple):
    #: A row for each position, and a column for each customer; inf where it cannot be added.
    least: Array
    #: No bound, but a better guide to the positions that are worth a trial.
    guess: Array
    #: For each customer: whether its demand fits, and whether its time does too, charging aside.
    has_capacity: Mask
    has_time: Mask


class _Drives(NamedTuple):
    """The least that each leg takes, straight or by way of stations."""

    hours: Array
    kwh: Array
    cost: Array
    #: What it costs more to pass a station.
    detour: Array

    def at(self, position: int) -> _Drives:
        return _Drives(*(measure[position] for measure in self))


class _State(NamedTuple):
    """At the start of a service. Each measure is the best that any way there allows."""

    time: Array
    level: Array
    paid: Array
    #: The charge if no station is visited; -inf once that has not been enough.
    unaided: Array
    #: The hours of driving and service so far, and the last departure that meets each deadline.
    busy: Array
    departure: Array


class InsertionBounds:
    """For the routes of one type of vehicle."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.earned = problem, most_earned(problem)
        self.stations = problem.rows[problem.stations]
        self.to_stations = [self._to_stations(matrix) for matrix in problem.roads]
        self.offers = as_array(problem.offers).transpose(1, 2, 0)

    def of(self, duty: Duty, customers: Places) -> Bounds:
        problem, fleet = self.problem, self.problem.fleet
        stops = np.array([START, *duty.order, problem.end])
        room = np.inf if fleet.capacity is None else fleet.capacity + _SLACK
        has_capacity = problem.demand[stops].sum() + problem.demand[customers] <= room
        has_capacity &= may_serve(problem)[customers]
        own = self._drives(stops[:-1], stops[1:])
        there = self._drives(stops[:-1, None], customers)
        back = self._drives(customers, stops[1:, None])

        service = problem.service_hours
        first, last = time_windows(problem, stops.tolist(), service[stops[:-1]] + own.hours)
        arrives = (first + service[stops])[:-1, None] + there.hours
        starts_by = last[1:, None] - back.hours - service[customers]
        fits = np.maximum(arrives, problem.earliest[customers]) <= _SLACK + np.minimum(
            starts_by, problem.deadline[customers]
        )
        has_time = has_capacity & fits.any(axis=0)

        least, guess = np.full((2, *fits.shape), np.inf)
        if has_time.any():
            there, back = (_Drives(*(x[:, has_time] for x in each)) for each in (there, back))
            costs = self._costs(duty, stops, customers[has_time], own, there, back)
            least[:, has_time], guess[:, has_time] = costs
        return Bounds(least, guess, has_capacity, has_time)

    def _costs(
        self, duty: Duty, stops: Places, added: Places, own: _Drives, there: _Drives, back: _Drives
    ) -> tuple[Array, Array]:
        problem, fleet = self.problem, self.problem.fleet
        pace = self._best(problem.hours_per_kwh, stops, added, otherwise=1.0)
        price = self._best(problem.cost_per_kwh, stops, added, otherwise=0.0)
        price = np.minimum(price, problem.night.lowest_price if problem.night else np.inf).clip(0)
        ended, paid_before = self._sweep(stops, added, own, there, back, pace)

        drive = there.cost + back.cost - own.cost[:, None]
        kwh = there.kwh + back.kwh - own.kwh[:, None]
        short = (own.kwh.sum() + kwh + fleet.reserve_kwh - fleet.initial_kwh).clip(0)
        detour = np.minimum(np.minimum(there.detour, back.detour), own.detour.min())
        least = drive + ended.paid + price * short + np.where(ended.unaided < -_SLACK, detour, 0)
        least += fleet.vehicle_cost + own.cost.sum() - problem.revenue[stops].sum()
        least -= self.earned + duty.cost
        if fleet.max_hours is not None:
            hours = np.maximum(ended.busy, ended.time - ended.departure)
            least[hours > fleet.max_hours + _SLACK] = np.inf
        guess = drive + ended.paid - paid_before + price * kwh
        guess += fleet.vehicle_cost if duty.vehicle is None else 0.0
        return least, np.where(least < np.inf, guess, np.inf)

    def _best(self, values: Array, stops: Places, added: Places, otherwise: float) -> Array:
        """For each added customer, the least among the chargers that its route could use."""
        values = np.where(self.problem.can_charge, values, np.inf)
        best = np.minimum(values[[*stops, *self.problem.stations]].min(), values[added])
        return np.where(best < np.inf, best, otherwise)

    def _sweep(
        self, stops: Places, added: Places, own: _Drives, there: _Drives, back: _Drives, pace: Array
    ) -> tuple[_State, Array]:
        """The state at the end for each position, and the least that the route pays as it is."""
        problem, fleet = self.problem, self.problem.fleet
        level = fleet.initial_kwh + (problem.night.kwh[-1] if problem.night else 0.0)
        first = [problem.earliest[START], level, 0.0, fleet.initial_kwh, 0.0, np.inf]
        as_it_is = np.outer(first, np.ones(len(added)))
        states = np.empty((len(first), len(stops) - 1, len(added)))
        for k, (tail, head) in enumerate(pairwise(stops)):
            states[:, k] = as_it_is
            self._advance(states[:, k], tail, added, there.at(k), pace)
            self._advance(states[:, k], added, head, back.at(k), pace)
            self._advance(states[:, :k], tail, head, own.at(k), pace)
            self._advance(as_it_is, tail, head, own.at(k), pace)
        paid = _State(*as_it_is).paid
        return _State(*states), np.where(paid < np.inf, paid, 0.0)

    def _advance(
        self, state: Array, tail: Places, head: Places, drive: _Drives, pace: Array
    ) -> None:
        problem, fleet = self.problem, self.problem.fleet
        time, level, paid, unaided, busy, departure = state
        gap = problem.service_hours[tail] + drive.hours
        time += gap
        if fleet.kwh_per_km or fleet.reserve_kwh:
            level -= drive.kwh
            lacking = (fleet.reserve_kwh - _SLACK - level).clip(0)
            time += lacking * pace
            level += lacking + (problem.earliest[head] - time).clip(0) / pace
            np.minimum(level, fleet.battery_kwh, out=level)
            unaided[problem.can_charge[tail] & (unaided > -np.inf)] = fleet.battery_kwh
            unaided -= drive.kwh
            unaided[unaided < fleet.reserve_kwh - _SLACK] = -np.inf
        np.maximum(time, problem.earliest[head], out=time)
        lateness, payment = time - problem.due[head], np.array(np.inf)
        for rate, least, most, share, rest in self.offers[::-1, :, head]:
            price = rate * (share * lateness.clip(least, most) + rest) if rate.any() else 0.0
            payment = np.where(lateness <= most + _SLACK, price, payment)
        paid += payment
        if fleet.max_hours is not None:
            busy += gap
            np.minimum(departure, problem.deadline[head] - busy, out=departure)

    def _to_stations(self, matrix: Array) -> Array:
        """A row for each station: the shortest way to it, through any others, from each place."""
        ways, instance = matrix[:, self.stations].T.copy(), self.problem.instance
        # Only a matrix can make the way round shorter than the straight drive.
        if instance.distance_km is not None or instance.travel_hours is not None:
            for k, station in enumerate(self.stations):
                np.minimum(ways, ways[k] + ways[:, [station]], out=ways)
        return ways

    def _drives(self, tails: Places, heads: Places) -> _Drives:
        problem, fleet = self.problem, self.problem.fleet
        tails, heads = problem.rows[tails], problem.rows[heads]
        least, round_about = [], []
        for matrix, to_stations in zip(problem.roads, self.to_stations, strict=True):
            straight = matrix[tails, heads]
            through = np.full_like(straight, np.inf)
            for station, to_station in zip(self.stations, to_stations, strict=True):
                np.minimum(through, to_station[tails] + matrix[station, heads], out=through)
            least.append(np.minimum(straight, through))
            round_about.append(through)

        def cost(km: Array, hours: Array) -> Array:
            return problem.cost_of(km, hours * problem.vehicles.slowness)

        (km, hours), driving = least, cost(*least)
        detour = cost(*round_about) - driving if len(self.stations) else round_about[0]
        return _Drives(hours * problem.vehicles.slowness, fleet.kwh_per_km * km, driving, detour)
