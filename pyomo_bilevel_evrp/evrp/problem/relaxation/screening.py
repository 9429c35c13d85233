"""Quick arithmetic on a tour with a choice of ways: a bound, and the ways that are of no use."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..arrays import Problem, Tour
from ..offers import cheapest_offer
from ..schedule.program import soonest_times
from ..tolerances import BOUND_SLACK
from .earnings import most_earned
from .open_program import least_legs
from .ways import Way

#: The ways of each leg.
Choices = Sequence[Sequence[Way]]


class Screening:
    """For the tours that serve the customers of ``tour``."""

    def __init__(self, problem: Problem, tour: Tour) -> None:
        self._problem, places = problem, [*tour, *problem.stations]
        #: What they all cost alike.
        self.fixed = float(problem.fleet.vehicle_cost - problem.revenue[list(tour)].sum())
        self._earned = most_earned(problem, places)
        prices = [problem.cost_per_kwh[i] for i in places if problem.curves[i]]
        if problem.night:
            prices.append(problem.night.lowest_price)
        self._price = max(min(prices, default=0.0), 0.0)

    def screen(self, tour: Tour, choices: Choices, cutoff: float) -> tuple[float, Choices]:
        """Without the ways that no tour below ``cutoff`` takes. Empty if there is no such tour."""
        problem, fleet = self._problem, self._problem.fleet
        if not (choices := self._within_range(tour, choices)):
            return math.inf, []
        legs = least_legs(choices)
        soonest = soonest_times(problem, tour, legs)
        bound = self.fixed + legs.cost.sum() - self._earned
        for j, lateness in zip(tour, soonest - problem.due[list(tour)], strict=True):
            offer = cheapest_offer(problem.offers[j], lateness - BOUND_SLACK)
            bound += offer.payment(lateness)
        short = fleet.reserve_kwh + legs.kwh.sum() - fleet.initial_kwh
        spare_hours = math.inf if fleet.max_hours is None else fleet.max_hours + BOUND_SLACK
        spare_hours -= legs.hours.sum() + problem.service_hours[list(tour)].sum()

        def with_way(k: int, way: Way) -> float:
            kwh = max(short + way.whole.kwh - legs.kwh[k], 0.0)
            return float(bound + way.whole.cost - legs.cost[k] + self._price * kwh)

        kept, last = list(choices), math.inf
        for k in reversed(range(len(choices))):
            last = min(last, problem.deadline[tour[k + 1]]) - problem.service_hours[tour[k]]
            hours = min(last - soonest[k] + BOUND_SLACK, legs.hours[k] + spare_hours)
            kept[k] = [w for w in choices[k] if w.whole.hours <= hours and with_way(k, w) < cutoff]
            last -= legs.hours[k]
        if not all(kept) or (soonest > problem.deadline[list(tour)] + BOUND_SLACK).any():
            return math.inf, []
        return max(min(with_way(k, way) for way in ways) for k, ways in enumerate(kept)), kept

    def _within_range(self, tour: Tour, choices: Choices) -> Choices:
        """The ways whose first drive the fullest battery allows."""
        fleet, kept = self._problem.fleet, []
        fullest = fleet.initial_kwh
        for place, ways in zip(tour, choices, strict=False):
            fullest = fleet.battery_kwh if self._problem.curves[place] else fullest
            kept.append(
                [w for w in ways if fullest - w.first.kwh >= fleet.reserve_kwh - BOUND_SLACK]
            )
            if not kept[-1]:
                return []
            fullest = max(
                fleet.battery_kwh - way.last.kwh if way.chargers else fullest - way.first.kwh
                for way in kept[-1]
            )
        return kept
