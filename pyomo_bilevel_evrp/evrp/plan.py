"""The answer to an `Instance`: routes, charging and offers."""

from __future__ import annotations

import dataclasses
from typing import Literal

from pydantic.dataclasses import dataclass

from .news import Answer, Change
from .validation import NO_UNKNOWN_KEYS, Confidence, Count, Finite, Flag, Id, Text

#: The largest gap at which a plan is called optimal.
OPTIMAL_GAP = 1e-6


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Session:
    """Unbroken charging at full power, before the shift or at a `Position`.

    Attributes
    ----------
    start : float
        In hours since midnight, and negative on the evening before.
    kwh : float
        What is charged.
    """

    start: Finite
    kwh: Finite


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Stop:
    """A visit to a place.

    Attributes
    ----------
    id : str
        The id of the place.
    time : float
        When service starts, in hours since midnight. At the start depot or a station it is when
        charging starts, and at the end depot when the vehicle is there.
    kwh : float
        The charge on arrival.
    charge_kwh : float
        What is charged here, the ``night`` included.
    rate : float, optional
        What the customer is offered for an hour of delay. Like the next two, it is None except
        at a customer.
    delay : float, optional
        The hours of delay that the plan counts on.
    payment : float, optional
        The rate times the delay, or with ``picks`` the expected payment over all kinds.
    charge_start : float, optional
        When charging starts at a customer, if that is later than the end of the service.
    break_start : float, optional
        When the driver's break starts, if it is taken here.
    departure : float, optional
        When the vehicle leaves the start depot, on a day with a break or with ``max_hours``.
        Otherwise, and at every other stop, it leaves as soon as all is done there.
    night : tuple of Session
        At the start depot: the part of ``charge_kwh`` that flows before the shift.
    acceptance : float, optional
        At a customer with ``responses`` who has not answered: the probability that the customer
        picks at least ``delay``.
    picks : tuple of float
        There: the delay that each kind picks at this rate, in the order of ``responses``.
    """

    id: Id
    time: Finite
    kwh: Finite
    charge_kwh: Finite
    rate: Finite | None = None
    delay: Finite | None = None
    payment: Finite | None = None
    charge_start: Finite | None = None
    break_start: Finite | None = None
    departure: Finite | None = None
    night: tuple[Session, ...] = ()
    acceptance: Finite | None = None
    picks: tuple[Finite, ...] = ()


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Route:
    """One vehicle's day.

    Attributes
    ----------
    stops : tuple of Stop
        In the order of the visits, from the start depot to the end depot. After replanning, the
        end is missing if the vehicle is out of service, or has charged and then stays.
    vehicle : int, optional
        The vehicle's number, from 1. None stands for the route's place in the plan.
    vehicle_type : str, optional
        The id of its type, if the day has types.
    """

    stops: tuple[Stop, ...]
    vehicle: Count | None = None
    vehicle_type: Id | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Position:
    """Where a vehicle stood when the day was planned again: a point between two of its stops.

    Attributes
    ----------
    vehicle : int
        Its number.
    stops_done : int
        How many stops of its route come before, the start included.
    place : str, optional
        The id of a place. Nobody is served there.
    lat, lon, x, y : float, optional
        In place of that, on a day without matrices.
    time : float
        From when it can go on.
    kwh : float
        Its charge then.
    reported : bool
        Whether time and charge were told. If not, they follow from the stop before.
    out_of_service : bool
        Whether its route ends here.
    overtime : bool
        Whether it can no longer keep its shift, break or reserve, and only drives to its end.
    sessions : tuple of Session
        What it charges here, if it has not yet left its start.
    break_start, departure : float, optional
        As at a `Stop`.
    """

    vehicle: Count
    stops_done: Count
    place: Id | None = None
    lat: Finite | None = None
    lon: Finite | None = None
    x: Finite | None = None
    y: Finite | None = None
    time: Finite
    kwh: Finite
    reported: Flag = True
    out_of_service: Flag = False
    overtime: Flag = False
    sessions: tuple[Session, ...] = ()
    break_start: Finite | None = None
    departure: Finite | None = None


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Costs:
    """The parts that add up to a plan's cost. All are amounts of money.

    Attributes
    ----------
    vehicles : float
        The ``vehicle_cost`` of each route.
    distance : float
        The kilometres driven, at ``cost_per_km``.
    travel_time : float
        The hours of driving, at ``value_of_time``.
    charging_time : float
        The hours of charging within the shift, at ``value_of_time``.
    electricity : float
        The kWh charged, at their chargers' prices.
    incentives : float
        The payments for delays.
    revenue : float
        What the served customers earn, with a minus sign.
    """

    vehicles: Finite
    distance: Finite
    travel_time: Finite
    charging_time: Finite
    electricity: Finite
    incentives: Finite
    revenue: Finite


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Plan:
    """Routes, charging and offers for a day, or the finding that there are none.

    Attributes
    ----------
    instance : str
        The name of the day.
    status : {"optimal", "feasible", "infeasible", "unknown"}
        A plan is ``"optimal"`` if its `gap` is at most 1e-6, and else ``"feasible"``. With
        ``"infeasible"`` it is proven that no plan exists, and with ``"unknown"`` none was found
        before the solve stopped.
    cost : float, optional
        The sum of ``costs``. None if there is no plan.
    bound : float, optional
        A proven lower bound on the cost of any plan for the day that has the same past and keeps
        the same promises.
    method : str, optional
        The method that found the plan.
    solver : str, optional
        The solver that it used.
    seconds : float, optional
        How long the solve took.
    costs : Costs, optional
        The parts of the cost.
    routes : tuple of Route
        One for each vehicle that is paid for.
    unserved : tuple of str
        The ids of the customers on no route.
    reason : str, optional
        Why there is no plan. It is not stored in files, and plays no part in comparisons.
    confidence : float
        The least probability with which a delay that the plan counts on is accepted.
    answers : tuple of Answer
        All that the customers have answered so far.
    broken : tuple of str
        Those of ``unserved`` who are required or have accepted an offer. Only a plan with
        ``answers`` or ``now`` may have any.
    now : float, optional
        The hour at which the day was last planned again.
    positions : tuple of Position
        Where vehicles stood then and at earlier such hours, unless the stops tell that.
    on_board : tuple of (str, int)
        Each unserved customer whose load is on a vehicle that has left, and that vehicle.
    changes : tuple of Change
        How the plan differs from the one that it replaces.
    """

    instance: Text
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    cost: Finite | None = None
    bound: Finite | None = None
    method: Text | None = None
    solver: Text | None = None
    seconds: Finite | None = None
    costs: Costs | None = None
    routes: tuple[Route, ...] = ()
    unserved: tuple[Id, ...] = ()
    reason: Text | None = dataclasses.field(default=None, compare=False)
    confidence: Confidence = 1.0
    answers: tuple[Answer, ...] = ()
    broken: tuple[Id, ...] = ()
    now: Finite | None = None
    positions: tuple[Position, ...] = ()
    on_board: tuple[tuple[Id, Count], ...] = ()
    changes: tuple[Change, ...] = ()

    @property
    def gap(self) -> float | None:
        """How far the cost may be from the optimum, as a share of the cost without the fleet's.

        That is ``(cost - bound) / max(1, abs(cost - costs.vehicles))``, or None if there is no
        plan or no bound.
        """
        if self.cost is None or self.bound is None or self.costs is None:
            return None
        return relative_gap(self.cost, self.bound, self.costs.vehicles)


def relative_gap(cost: float, bound: float, fleet_cost: float) -> float:
    """The fixed cost of the fleet is left out, so that it does not flatter the gap."""
    return max(0.0, cost - bound) / max(1.0, abs(cost - fleet_cost))
