"""A day as the flat arrays that the kernels read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..fleet import DriverBreak
from ..problem.arrays import START, Array, Problem
from ..problem.day import Day
from ..problem.offers import NO_OFFER, as_array
from ..problem.tolerances import HEURISTIC_OVERLOAD
from .charging_tables import Integers, charger_tables, energy_steps, night_pieces, station_links

# The columns of `Arrays.place`. A type's start and end have its shift. TAKERS counts the types that
# may serve a customer.
EARLIEST, DUE, DEADLINE, SERVICE, DEMAND, REVENUE, REQUIRED, TAKERS = range(8)
# The columns of `Arrays.earlier`.
VEHICLE, TYPE_NUMBER, BEFORE = range(3)
# The last axis of `Arrays.offers`.
RATE, LEAST, MOST, SHARE, REST = range(5)
# The last axis of `Arrays.rates`.
PACE, PRICE = range(2)
# The last axis of `Arrays.links`.
HOURS, KM = range(2)

_COUNTS = ("number", "start", "end", "vehicles", "links", "night_pieces")
_AMOUNTS = (
    *("battery", "initial", "reserve", "capacity", "vehicle_cost"),
    # Both ``slowness`` and ``cost_per_hour`` are for an hour of `Arrays.hours`.
    *("slowness", "kwh_per_km", "cost_per_km", "cost_per_hour"),
    # Without the rule these are inf, but for the hours of the break.
    *("max_hours", "break_earliest", "break_latest", "break_hours"),
    # A vehicle that leaves no sooner owes no break.
    "excused_from",
    # What a kWh costs at least within the shift; at most 0 in a thorough search.
    "lowest_price",
    # See `least_energy_cost`.
    *("free_kwh", "most_earned"),
    # The most kWh that a route can use without charging on the way, the fastest pace of that
    # charging, and the shorter of ``max_hours`` and the shift.
    *("range_kwh", "pace_on_the_way", "longest_day"),
)
#: A linear type keeps to the paper's rules. For a uniform one, chargers are also all alike and no
#: delay is for sale, so that the shortest tour is the cheapest. Routes of a type that is not linear
#: have to pass the tests of `annealing.duty`.
_FLAGS = ("idle_is_free", "linear", "uniform", "pays_for_energy")
TYPE = np.dtype(
    [*((name, float) for name in _AMOUNTS), *((name, np.int64) for name in _COUNTS + _FLAGS)]
)

#: In customers: the days that are searched thoroughly, always and where stations are short cuts.
_TINY_DAY, _SMALL_DAY = 12, 30
_NEIGHBOURS = 80
_WEIGHT_OF_WAITING = 0.2
_NIGHT_PIECES, _THOROUGH_NIGHT_PIECES = 5, 24


class Arrays(NamedTuple):
    """Places are numbered as in `Day`. The pace of a charger is in hours per kWh."""

    hours: Array
    km: Array
    #: The same with a row for each head, since a column of a large matrix is slow to read.
    hours_into: Array
    km_into: Array
    place: Array
    #: Each menu is padded with its last offer.
    offers: Array
    #: A `TYPE` for each.
    types: NDArray
    #: For each type and place, the fastest pace and the lowest cost of a kWh; 0 without a charger.
    rates: Array
    #: See `Chargers`.
    chargers: Integers
    curves: Array
    tariffs: Array
    #: For each type, its `night_pieces` and its `energy_steps`.
    nights: Array
    energy: Array
    #: The `station_links` of each range of vehicle.
    links: Array
    link_onward: Integers
    #: For each customer: itself, then the others by their nearness in space and time.
    neighbours: Integers
    #: For each place and type, as `Problem.serves`.
    serves: NDArray[np.bool_]
    #: For each customer, how an earlier plan served it, or -1. See `annealing.closeness`.
    earlier: Integers
    change_price: float
    customers: int
    stations: int
    value_of_time: float
    sells_delay: bool
    #: Some type may not serve some customer.
    is_restricted: bool
    #: Without windows, a route can be driven either way round.
    has_windows: bool
    #: Nothing is skipped on the strength of the triangle inequality.
    thorough: bool
    #: More than any plan can gain by breaking one rule.
    penalty: float


def to_arrays(day: Day) -> Arrays:
    first, count = day.types[0], len(day.customers)
    size = len(first.roads.km)
    place, rates = np.zeros((size, 8)), np.zeros((len(day.types), size, 2))
    offers = as_array([*first.offers, *[(NO_OFFER,)] * (size - len(first.offers))])
    serves = np.ones((size, len(day.types)), bool)
    for each in day.types:
        times = each.earliest, each.due, each.deadline, each.service_hours
        columns = *times, each.demand, each.revenue, each.required
        place[each.rows, :TAKERS] = np.column_stack(columns)
        if each.serves is not None:
            serves[1 : count + 1, each.type] = each.serves[1 : count + 1]
        rates[each.type, each.rows] = np.column_stack([each.hours_per_kwh, each.cost_per_kwh])
    place[:, TAKERS] = serves.sum(axis=1)
    stations = slice(first.stations.start, first.end)
    place[stations, EARLIEST], place[stations, DUE : DEADLINE + 1] = 0.0, place[:, DEADLINE].max()
    may_need_short_cuts = count <= _SMALL_DAY or _is_too_far_for_direct_ways(day)
    thorough = count <= _TINY_DAY or (may_need_short_cuts and _has_short_cuts(first))
    sells_delay, chargers = bool(offers[:, :, RATE].any()), charger_tables(day)

    pieces = _THOROUGH_NIGHT_PIECES if thorough else _NIGHT_PIECES
    nights = [night_pieces(each, pieces) for each in day.types]
    energy = [energy_steps(each) for each in day.types]
    ranges = {_range(each): each for each in day.types}
    links, onward = zip(*map(station_links, ranges.values()), strict=True)
    types = np.array([_record(each, thorough, sells_delay) for each in day.types], TYPE)
    types["links"] = [list(ranges).index(_range(each)) for each in day.types]
    types["night_pieces"] = list(map(len, nights))
    types["free_kwh"], types["most_earned"], steps = zip(*energy, strict=True)
    types["pays_for_energy"] = [each[-1][1] > 0 and not thorough for each in steps]
    return Arrays(
        hours=_matrix(first.roads.hours),
        km=_matrix(first.roads.km),
        hours_into=_transposed(first.roads.hours),
        km_into=_transposed(first.roads.km),
        place=place,
        offers=offers,
        types=types,
        rates=rates,
        chargers=chargers.kinds,
        curves=chargers.curves,
        tariffs=chargers.tariffs,
        nights=_padded(nights),
        energy=_padded(steps),
        links=np.array(links),
        link_onward=np.array(onward),
        neighbours=_neighbours(first),
        serves=serves,
        earlier=np.full((size, 3), -1, np.int32),
        change_price=0.0,
        customers=count,
        stations=len(first.stations),
        value_of_time=float(day.instance.value_of_time),
        sells_delay=sells_delay,
        is_restricted=not serves.all(),
        has_windows=len(np.unique(place[1 : count + 1, :DEADLINE], axis=0)) > 1,
        thorough=thorough,
        penalty=_penalty(day),
    )


def _record(problem: Problem, thorough: bool, sells_delay: bool) -> tuple:
    fleet, slowness, chargers = problem.fleet, problem.vehicles.slowness, problem.can_charge
    rates = set(zip(problem.hours_per_kwh[chargers], problem.cost_per_kwh[chargers], strict=True))
    lowest = min((price for _, price in rates), default=0.0)
    pause: DriverBreak | None = fleet.driver_break
    fullest = fleet.battery_kwh if chargers[START] else fleet.initial_kwh
    shift = problem.vehicles.latest - problem.vehicles.earliest
    values = {
        "number": problem.type,
        "start": problem.rows[START],
        "end": problem.rows[-1],
        "vehicles": fleet.vehicles,
        "battery": fleet.battery_kwh,
        "initial": fleet.initial_kwh,
        "reserve": fleet.reserve_kwh,
        "capacity": _limit(fleet.capacity) * (1 + HEURISTIC_OVERLOAD),
        "vehicle_cost": fleet.vehicle_cost,
        "slowness": slowness,
        "kwh_per_km": fleet.kwh_per_km,
        "cost_per_km": fleet.cost_per_km,
        "cost_per_hour": problem.instance.value_of_time * slowness,
        "max_hours": _limit(fleet.max_hours),
        "break_earliest": pause.earliest if pause else math.inf,
        "break_latest": pause.latest if pause else math.inf,
        "break_hours": pause.hours if pause else 0.0,
        "excused_from": pause.earliest if pause and not problem.on_duty else math.inf,
        "lowest_price": min(lowest, 0.0) if thorough else lowest,
        "range_kwh": fullest - fleet.reserve_kwh,
        "pace_on_the_way": problem.hours_per_kwh[1:].min(where=chargers[1:], initial=math.inf),
        "longest_day": min(_limit(fleet.max_hours), shift),
        "idle_is_free": fleet.idle_vehicles == "free",
        "linear": problem.is_linear,
        "uniform": problem.is_linear and len(rates) <= 1 and not sells_delay,
    }
    return tuple(values.get(name, 0) for name in TYPE.names or ())


def _limit(value: float | None) -> float:
    return math.inf if value is None else value


def _range(problem: Problem) -> float:
    """In km."""
    fleet = problem.fleet
    usable = fleet.battery_kwh - fleet.reserve_kwh
    return usable / fleet.kwh_per_km if fleet.kwh_per_km else math.inf


def _padded(tables: Sequence[Any]) -> Array:
    longest = max(map(len, tables))
    return np.array([rows + rows[-1:] * (longest - len(rows)) for rows in tables], float)


def _matrix(values: Array) -> Array:
    """Any other layout would be compiled for all over again."""
    return np.require(values, float, ["C_CONTIGUOUS", "WRITEABLE"])


def _transposed(values: Array) -> Array:
    return _matrix(values if np.array_equal(values, values.T) else values.T)


def _is_too_far_for_direct_ways(day: Day) -> bool:
    """Whether a required customer would be late on every straight trip from a start to an end."""
    late = day.types[0].required.copy()
    for each in day.types:
        places = np.arange(each.end + 1)
        served = np.maximum(each.earliest[0] + each.legs([START], places).hours, each.earliest)
        home = served + each.service_hours + each.legs(places, [each.end]).hours
        is_barred = False if each.serves is None else ~each.serves
        late &= (served > each.deadline) | (home > each.due[-1]) | is_barred
    return bool(late.any())


def _has_short_cuts(problem: Problem) -> bool:
    return any(
        (matrix[:, [station]] + matrix[station] < 0.99 * matrix).any()
        for matrix in problem.roads
        for station in problem.stations[:_SMALL_DAY]
    )


def _penalty(day: Day) -> float:
    first, per_hour, penalty = day.types[0], day.instance.value_of_time, 0.0
    stop = first.revenue.max() + max(menu[-1].payment(np.inf) for menu in first.offers)
    longest = [matrix.max() for matrix in first.roads]
    for problem in day.types:
        fleet, slowness, (km, hours) = problem.fleet, problem.vehicles.slowness, longest
        # A drive that outlasts the day, as a matrix may give for a closed road, is in no plan.
        if hours > (shift := (problem.deadline[-1] - problem.earliest[0]) / slowness):
            usable = first.roads.hours <= shift
            km, hours = (matrix.max(where=usable, initial=0) for matrix in first.roads)
        chargers = set(zip(problem.curves, problem.tariffs, strict=True))
        prices = (max(map(abs, t.prices)) + per_hour / c.kw[-1] for c, t in chargers if c and t)
        leg = (fleet.cost_per_km + fleet.kwh_per_km * max(prices, default=0.0)) * km
        leg += per_hour * slowness * hours
        penalty = max(penalty, float(1 + 10 * fleet.vehicle_cost + 100 * (leg + stop)))
    return penalty


def _neighbours(problem: Problem) -> Integers:
    count = len(problem.customers)
    kept = min(count, _NEIGHBOURS)
    neighbours = np.zeros((count + 1, kept), np.int32)
    everyone = slice(1, count + 1)
    for first in range(1, count + 1, 256):
        some = slice(first, min(first + 256, count + 1))
        apart = np.minimum(_apart(problem, some, everyone), _apart(problem, everyone, some).T)
        np.fill_diagonal(apart[:, first - 1 :], -1)
        near = np.argpartition(apart, kept - 1, axis=1)[:, :kept]
        order = np.take_along_axis(apart, near, 1).argsort(axis=1, kind="stable")
        neighbours[some] = 1 + np.take_along_axis(near, order, 1)
    return neighbours


def _apart(problem: Problem, tails: slice, heads: slice) -> Array:
    """Hours of driving, plus the waiting and the lateness that no timing can avoid."""
    hours = problem.roads.hours[tails, heads] * problem.vehicles.slowness
    gap = hours + problem.service_hours[tails, None]
    waiting = np.maximum(problem.earliest[heads] - gap - problem.due[tails, None], 0)
    lateness = np.maximum(problem.earliest[tails, None] + gap - problem.due[heads], 0)
    return hours + _WEIGHT_OF_WAITING * waiting + lateness
