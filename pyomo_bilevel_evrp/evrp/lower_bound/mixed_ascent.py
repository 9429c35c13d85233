"""The grid for each type of a mixed fleet, under one set of duals for the customers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from ..problem.arrays import Array
from ..problem.day import Day
from ..problem.preprocessing import may_serve, pairs_served, usable_arcs
from ..problem.relaxation.fleet_mix import least_fixed_costs, least_idle_cost
from ..problem.relaxation.optimistic import best_of
from .fleet_bounds import customers_part
from .time_indexed.dual_ascent import FIRST_STAGES, LAST_STAGES, Ascent
from .time_indexed.grid_pricing import GridPricing
from .time_indexed.load_pricing import LoadPricing
from .time_indexed.time_grid import link_places
from .time_slices import Work

#: The heat, the steps per hop and the iterations. Each type takes its time, so these are few.
_SHORT_STAGES = ((0.3, 2, 20), (0.15, 3, 25), (0.08, 3, 40))
#: The choice among types is smoothed at this many times the temperature of a walk.
_FLEET_HEAT = 4.0
#: Over all types. Each takes about 100 bytes.
_MOST_LINKS = 5e6
_KEYS = ("vehicle_cost", "cost_per_km", "capacity", "kwh_per_km", "speed_kmh")


def suits(day: Day) -> bool:
    """Whether one optimistic type would flatter the fleet by much, and the links fit in memory."""
    fleets = ((each.fleet, each.vehicles.earliest, each.vehicles.latest) for each in day.types)
    kinds = {(*(getattr(fleet, key) for key in _KEYS), *shift) for fleet, *shift in fleets}
    masks = np.array([may_serve(each) for each in day.types])
    differ = len(kinds) > 1 or (masks != masks[0]).any()
    return bool(differ and pairs_served(day.types) <= _MOST_LINKS)


def ascend_by_type(day: Day, prove: Callable[[float], None]) -> Work[None]:
    """``prove`` gets lower bounds on the cost of every plan."""
    types, fees = [], []
    for each in day.types:
        problem, (fee,) = best_of([each])
        yield
        links = yield from link_places(problem, usable_arcs(problem))
        kind = LoadPricing if LoadPricing.suits(problem, links) else GridPricing
        types.append(kind(problem, links))
        fees.append(fee)
        yield
    ascent = _MixedAscent(day, types, np.array(fees), prove)
    for stage in _SHORT_STAGES:
        yield from ascent.stage(*stage)
        yield from ascent.prove()
    yield from ascent.run_stages(FIRST_STAGES[-1:] + LAST_STAGES)


class _MixedAscent(Ascent):
    """A vehicle of each type costs its one of ``fees``, beside its route."""

    def __init__(
        self, day: Day, types: Sequence[GridPricing], fees: Array, prove: Callable[[float], None]
    ) -> None:
        super().__init__(types)
        self._day, self._fees, self._prove = day, fees, prove
        self._vehicles = np.array([problem.fleet.vehicles for problem in day.types])
        self._is_paid = np.array([problem.fleet.idle_vehicles == "paid" for problem in day.types])
        self._idle = np.array([least_idle_cost(problem) for problem in day.types])
        is_enough = least_fixed_costs(day, fees, self._idle) < math.inf
        self._fewest = max(int(is_enough.argmax()), int(day.types[0].required.any()))
        self._share_the_fees()

    def _share_the_fees(self) -> None:
        """The first duals. From those of usual arcs it would be a long way up."""
        first = self._day.types[0]
        rooms = np.array([problem.fleet.capacity or math.inf for problem in self._day.types])
        per_load = max((self._fees / rooms)[~self._is_paid].min(initial=math.inf), 0.0)
        if per_load < math.inf:
            self.duals = np.minimum(self.duals + per_load * first.demand, self._upper)
            for pricing, room in zip(self.types, rooms, strict=True):
                pricing.capacity_dual = per_load * room if pricing.shares.any() else 0.0

    def _fleet(self, values: Array, temperature: float) -> tuple[float, Array]:
        """A free vehicle drives with a chance that falls with its net cost, but enough do."""
        costs, scale = self._fees + values, _FLEET_HEAT * temperature
        is_able = costs < math.inf
        paid, free = is_able & self._is_paid, is_able & ~self._is_paid
        counts, vehicles = self._vehicles * paid.astype(float), self._vehicles[free]
        total = costs[paid] @ counts[paid]
        wanted = min(self._fewest - counts.sum(), vehicles.sum() - 1e-3)

        def drive(bonus: float) -> Array:
            return vehicles * expit((bonus - costs[free]) / scale)

        bonus = 0.0
        if drive(bonus).sum() < wanted:
            highest = max(costs[free].max(), 0.0) + 30 * scale
            bonus = brentq(lambda x: drive(x).sum() - wanted, 0.0, highest, xtol=1e-6 * scale)
        counts[free] = drive(bonus)
        gains = scale * np.logaddexp(0, (bonus - costs[free]) / scale)
        return float(total + bonus * wanted - vehicles @ gains), counts

    def _record(self, cheapest: list[float]) -> None:
        busy = self._fees + cheapest
        # The way of a paid vehicle without customers is among its walks.
        idle = np.where(self._is_paid, np.maximum(self._idle, busy), 0.0)
        if (idle < math.inf).all():
            first = self._day.types[0]
            least = least_fixed_costs(self._day, busy, idle)[self._fewest :].min(initial=math.inf)
            self._prove(customers_part(first, self.duals) + float(least))
