"""The commodities in one model, where they share the customers, and reading it back."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from ....backends import Mask
from ...problem.arrays import START
from ...problem.day import Day
from ...problem.schedule import Timing
from ..read_solution import Trip, value
from ..shared import new_model
from .battery import add_battery
from .commodity import Commodity, Key
from .cost import total_cost
from .driver_break import HEAD, STATION, TAIL
from .menus import add_menus
from .routes import add_load, add_routes
from .times import add_times


class Compact:
    """With one type its components are the model's. With more, each has a ``vehicle_type`` block.

    ``allowed`` says which customer or depot may follow which, in the numbering of any one type.
    ``for_users`` keeps the station paths that only a user's own reserve may need, and has a
    follower for each kind of a customer in place of the menu. ``unit`` is the day's unit of money,
    in the currency of ``cost``, ``rate`` and ``payment``.
    """

    def __init__(
        self, day: Day, allowed: Mask | None = None, for_users: bool = False, unit: float = 1.0
    ) -> None:
        self.day, self.unit, self.for_users = day, unit, for_users
        self.commodities = [Commodity(problem, allowed, for_users) for problem in day.types]

    def blocks(self, model: Any) -> list[tuple[Any, Commodity]]:
        blocks = [model] if len(self.commodities) == 1 else list(model.vehicle_type.values())
        return list(zip(blocks, self.commodities, strict=True))

    def build(self) -> Any:
        first, is_only_type = self.day.types[0], len(self.commodities) == 1
        model = new_model(first, self.unit, declares_kinds=self.for_users)
        if not is_only_type:
            model.vehicle_type = pyo.Block([problem.vehicles.id for problem in self.day.types])
        for block, own in self.blocks(model):
            if not is_only_type:
                block.customers = pyo.Set(initialize=list(model.customers))
                block.delay = pyo.Var(block.customers, domain=pyo.NonNegativeReals)
            add_routes(block, own, is_only_type)
            add_battery(block, own)
            add_times(block, own)
            add_load(block, own)
        if not is_only_type:
            self._share_customers(model)
        if first.incentives and not self.for_users:
            add_menus(model, first, self.unit)
        model.cost = pyo.Objective(
            expr=self.unit * total_cost(model, self.blocks(model), self.unit)
        )
        return model

    def _share_customers(self, model: Any) -> None:
        blocks, row = list(model.vehicle_type.values()), self.commodities[0].row
        required = self.day.types[0].required
        model.served = pyo.Var(
            model.customers, domain=pyo.Binary, bounds=lambda _, j: (int(required[row[j]]), 1)
        )

        @model.Constraint(model.customers)
        def served_by_one_type(m: Any, j: str) -> Any:
            return m.served[j] == sum(block.served[j] for block in blocks)

        @model.Constraint(model.customers)
        def delay_shared(m: Any, j: str) -> Any:
            return sum(block.delay[j] for block in blocks) <= m.delay[j]

        @model.Expression(model.customers)
        def service_start(_: Any, j: str) -> Any:
            return sum(block.service_start[j] for block in blocks)

    def add_public_variables(self, model: Any) -> None:
        """Sums of the flows of all types, by the ids of places; see `build_model`."""
        flows, charged, arrives, returns = (defaultdict[Any, list[Any]](list) for _ in range(4))
        for block, own in self.blocks(model):
            for key, arc in own.arcs.items():
                flows[key[:2]].append(block.drive[key])
                kwh = block.spare_kwh[key] + own.windows.reserve[arc.head] * block.drive[key]
                (arrives[key[1]] if key[1] in own.row else returns[key[0]]).append(kwh)
                if arc.tail == START:
                    charged[own.start].append(own.start_charge(block, key))
                    charged[own.start].append(own.night_charge(block, key))
            for j, kwh in block.charge.items():
                charged[j].append(kwh)
            for (i, j, n, k), kwh in block.station_charge.items():
                charged[own.names[own.arcs[i, j, n].stations[k]]].append(kwh)

        def totals(index: Iterable[Any], terms: dict[Any, list[Any]]) -> Any:
            return pyo.Expression(index, initialize={key: sum(terms[key]) for key in index})

        model.arc_flow = totals(model.pairs, flows)
        model.charge_kwh = totals(model.charging_places, charged)
        model.arrival_kwh = totals(model.customers, arrives)
        model.return_kwh = totals(model.customers, returns)

    def drives(self, model: Any, number: int, path: Sequence[int]) -> list[list[Any]]:
        """The variables of the arcs along a path of customers and depots, for that type."""
        block, own = self.blocks(model)[number]
        pairs = pairwise(own.names[place] for place in path)
        return [[block.drive[key] for pair in pairs for key in own.between.get(pair, ())]]

    def trips(self, model: Any) -> list[Trip]:
        return [trip for block, own in self.blocks(model) for trip in _trips(block, own)]


def _trips(block: Any, own: Commodity) -> Iterator[Trip]:
    driven = {key: round(value(x)) for key, x in block.drive.items() if value(x) > 0.5}
    onward = {key[0]: key for key in driven if key[0] != own.start}
    spots = block.takes_break.items() if own.driver_break else ()
    breaks = {spot[:3]: spot[3] for spot, x in spots if value(x) > 0.5}
    for first in (key for key in driven if key[0] == own.start):
        # Idle vehicles that take the same arc share its flows equally.
        share = driven[first]
        timing = Timing(pyo.value(own.night_charge(block, first)) / share)
        tour, charges = [START], [pyo.value(own.start_charge(block, first)) / share]
        charges[0] += timing.night_kwh
        key: Key | None = first
        while key is not None:
            arc, at = own.arcs[key], breaks.get(key)
            stop = len(tour) + {TAIL: -1, STATION: 0, HEAD: len(arc.stations), None: 0}[at]
            tour += [*arc.stations, arc.head]
            if at and tour[stop] not in (START, own.problem.end):
                timing = timing._replace(break_at=stop, break_before_service=at == HEAD)
            on_the_way = (block.station_charge[(*key, k)] for k in range(len(arc.stations)))
            charges += [value(kwh) / share for kwh in on_the_way]
            charges.append(value(block.charge[key[1]]) if key[1] in own.row else 0.0)
            key = onward.pop(key[1], None)
        yield from [Trip(own.problem.type, tuple(tour), charges, timing)] * share
