"""The best plan so far, of which every tour has a schedule that keeps the rules."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...backends import Deadline
from ..problem import tolerances
from ..problem.arrays import Tour
from ..problem.day import Day
from ..problem.schedule import good_schedule, improve_schedule, schedule_cost
from .worker import Route

#: In stops: where no clock ends it, the best schedule of a longer tour may take too long to find.
_SHORT_TOUR = 10


class Incumbent:
    def __init__(self, day: Day) -> None:
        self.day = day
        self.cost = math.inf
        #: What it is worth that the plan keeps so much of an earlier one.
        self.kept = 0.0
        self.tours: list[Tour] | None = None
        #: The tours for which a better schedule may exist, the most promising first.
        self.rough: list[Tour] = []
        self._required = set(np.flatnonzero(day.types[0].required).tolist())

    def offer(self, tours: Sequence[Tour], kept: float = 0.0) -> bool:
        """Keep ``tours``, which has one for every vehicle paid for, if it is valid and better."""
        served = [j for route in self.routes_of(tours) for j in route[1:-1]]
        if len(set(served)) < len(served) or not self._required.issubset(served):
            return False
        used = Counter(map(self.day.type_of, tours))
        for problem in self.day.types:
            most = problem.fleet.vehicles
            if not most * (problem.fleet.idle_vehicles == "paid") <= used[problem] <= most:
                return False
        cost = self._cost_of(tours)
        if not cost - kept < self.cost - self.kept - tolerances.COST:
            return False
        self.cost, self.kept, self.tours = cost, kept, list(tours)
        at_stake = {tour: self._at_stake(tour) for tour in map(tuple, tours)}
        self.rough = [t for t in sorted(at_stake, key=lambda t: -at_stake[t]) if at_stake[t]]
        return True

    def polish(self, deadline: Deadline, threads: int = 1) -> None:
        """Look for the best schedules of the plan."""
        if self.tours is not None and self.rough:
            self.improve(self.rough, deadline, threads)
            self.cost, self.rough = self._cost_of(self.tours), []

    def improve(self, tours: Sequence[Tour], deadline: Deadline, threads: int = 1) -> None:
        """Look for the best schedule of each tour in turn; with no clock, of the short ones."""

        def improve_one(number: int) -> None:
            is_short = len(tours[number]) <= _SHORT_TOUR
            if not deadline.expired and (deadline.is_timed or is_short):
                # One hard tour must not take the time of all the others.
                share = 1.0 if number + threads >= len(tours) else 0.5
                soon = deadline.within(share * deadline.seconds_left)
                improve_schedule(*self.day.split(tours[number]), soon)

        if threads == 1:
            list(map(improve_one, range(len(tours))))
        else:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(improve_one, range(len(tours))))

    def routes_of(self, tours: Sequence[Tour]) -> list[Route]:
        """Those that serve somebody."""
        customers = self.day.customers
        inner = ([j for j in map(int, tour) if j in customers] for tour in tours)
        return [(int(t[0]), *c, int(t[-1])) for t, c in zip(tours, inner, strict=True) if c]

    def fleet_cost(self) -> float:
        if self.tours is not None:
            return self.day.fleet_cost(self.tours)
        fleets = (problem.fleet for problem in self.day.types)
        return sum(f.vehicles * f.vehicle_cost for f in fleets if f.idle_vehicles == "paid")

    def _cost_of(self, tours: Sequence[Tour]) -> float:
        costs = []
        for tour, count in Counter(map(tuple, tours)).items():
            problem, own = self.day.split(tour)
            if (schedule := good_schedule(problem, own)) is None:
                return math.inf
            costs += [schedule_cost(problem, schedule)] * count
        return math.fsum(costs)

    def _at_stake(self, tour: Tour) -> float:
        """The money in a tour's schedule, if that is not known to be the best."""
        problem, own = self.day.split(tour)
        if problem.is_linear or (schedule := good_schedule(problem, own)) is None:
            return 0.0
        hours = problem.instance.value_of_time * schedule.charging_hours
        # Charging for nothing, or not at all, may forgo a negative price.
        may_earn = any(t and min(t.prices) < 0 for t in map(problem.tariffs.__getitem__, own))
        paid = abs(schedule.electricity) + schedule.payments
        return float(paid + hours + tolerances.COST * may_earn)
