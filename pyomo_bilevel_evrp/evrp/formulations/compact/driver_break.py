"""The break. A vehicle sets out owing it, and settles that on exactly one arc of its route.

It does so at the arc's tail after the service, at one of its stations, or at its head before the
service. At the start, that is to leave late enough to need no break; at the end, to be back early.
"""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from ...fleet import DriverBreak
from ...problem.arrays import START
from ...problem.preprocessing import SLACK, excused_from
from .commodity import Commodity, Key

TAIL, STATION, HEAD = "tail", "station", "head"


def add_break(block: Any, own: Commodity, rule: DriverBreak) -> None:
    # A vehicle that is ready to leave only after the window owes nothing any more.
    owing = [
        key
        for key, arc in own.arcs.items()
        if arc.tail == START or own.ready(arc.tail) <= rule.latest + SLACK
    ]
    spots = {key: _spots(own, rule, key) for key in owing}
    block.owing = pyo.Set(dimen=3, initialize=owing)
    block.spots = pyo.Set(dimen=4, initialize=[(*a, at) for a in owing for at in spots[a]])
    block.takes_break = pyo.Var(block.spots, domain=pyo.NonNegativeIntegers)
    # The vehicles on the arc that still owe the break after it.
    block.owes = pyo.Var(block.owing, domain=pyo.NonNegativeReals)
    pausing = [
        key
        for key in owing
        if STATION in spots[key] or (HEAD in spots[key] and own.arcs[key].head != own.problem.end)
    ]
    block.pausing = pyo.Set(dimen=3, initialize=pausing)
    block.pause = pyo.Var(block.pausing, domain=pyo.NonNegativeReals)
    _add_debt(block, own, spots)
    _add_window(block, own, rule, spots)
    _add_length(block, own, rule)


def _spots(own: Commodity, rule: DriverBreak, key: Key) -> dict[str, float]:
    """Where the break can be, and the soonest that the arc is then over."""
    arc, over = own.arc(key), rule.earliest + rule.hours
    ready, hours = own.ready(arc.tail), own.problem.hours
    leaves = excused_from(own.problem) if arc.tail == START else max(over, ready + rule.hours)
    found = {TAIL: arc.hours + leaves}
    if arc.stations and ready + hours[arc.tail, arc.stations[0]] <= rule.latest + SLACK:
        found[STATION] = max(
            over + hours[arc.stations[-1], arc.head], ready + arc.hours + rule.hours
        )
    if (there := ready + arc.hours) <= rule.latest + SLACK:
        found[HEAD] = there if arc.head == own.problem.end else max(over, there + rule.hours)
    return {at: time for at, time in found.items() if time <= own.windows.last[arc.head] + SLACK}


def _taken(m: Any, key: tuple, *where: str) -> Any:
    return sum(m.takes_break[(*key, at)] for at in where if (*key, at) in m.spots)


def _add_debt(block: Any, own: Commodity, spots: dict[Key, dict[str, float]]) -> None:
    def owed(key: tuple) -> Any:
        return block.owes[key] + _taken(block, key, TAIL, STATION, HEAD)

    for key in (key for key in spots if own.arcs[key].head == own.problem.end):
        block.owes[key].setub(0)

    @block.Constraint(block.owing)
    def owed_if_driven(m: Any, *key: Any) -> Any:
        """All who leave the start owe the break."""
        return owed(key) == m.drive[key] if key[0] == own.start else owed(key) <= m.drive[key]

    @block.Constraint(block.customers)
    def debt_conserved(m: Any, j: str) -> Any:
        before = [m.owes[key] for key in own.into[j] if key in spots]
        after = [owed(key) for key in own.out_of[j] if key in spots]
        return sum(before) == sum(after) if before or after else pyo.Constraint.Skip

    idle = [spot for spot in block.spots if spot[:2] == (own.start, own.end)]
    block.idle_spots = pyo.Set(dimen=4, initialize=idle)
    block.idle_break = pyo.Var(block.idle_spots, domain=pyo.Binary)

    @block.Constraint(block.idle_spots)
    def idle_break_chosen(m: Any, *spot: Any) -> Any:
        return m.takes_break[spot] <= own.problem.fleet.vehicles * m.idle_break[spot]

    @block.Constraint(list(dict.fromkeys(spot[:3] for spot in idle)))
    def idle_vehicles_alike(m: Any, *key: Any) -> Any:
        """Those on one arc share its flows equally, so they must do the same."""
        return sum(m.idle_break[(*key, at)] for at in spots[key]) <= 1


def _add_window(
    block: Any, own: Commodity, rule: DriverBreak, spots: dict[Key, dict[str, float]]
) -> None:
    """Each time is held to its limit for those who take the break, and to its range for others."""
    problem, windows = own.problem, own.windows

    @block.Constraint(block.customers)
    def break_starts_after_service(m: Any, j: str) -> Any:
        """Who still owes the break after a service has ended that within the window."""
        excess = windows.last[own.row[j]] + problem.service_hours[own.row[j]] - rule.latest
        owing = [m.owes[key] for key in own.into[j] if key in spots]
        if excess <= 0 or not owing:
            return pyo.Constraint.Skip
        return m.service_start[j] <= windows.last[own.row[j]] * m.served[j] - excess * sum(owing)

    @block.Constraint(block.owing)
    def break_starts_on_the_way(m: Any, *key: Any) -> Any:
        """The first station, or else the head, is reached within the window."""
        arc = own.arc(key)
        slack, spare = own.slack(arc), rule.latest - own.ready(arc.tail)
        first = problem.hours[arc.tail, arc.stations[0]] if arc.stations else arc.hours
        sooner = max(0.0, slack - spare + first) * _taken(m, key, STATION)
        sooner += max(0.0, slack - spare + arc.hours) * (_taken(m, key, HEAD) + m.owes[key])
        return m.leaves_late[key] <= slack * m.drive[key] - sooner

    @block.Constraint([key for key in spots if own.arcs[key].stations])
    def break_starts_after_charging(m: Any, *key: Any) -> Any:
        """Likewise the head, with the charging on the way."""
        arc = own.arc(key)
        excess = max(0.0, windows.last[arc.head] - rule.latest)
        sooner = excess * (_taken(m, key, HEAD) + m.owes[key])
        charged = m.leaves_late[key] + own.charging_hours(m, key)
        return charged <= own.slack(arc) * m.drive[key] - sooner

    @block.Constraint(block.arcs)
    def leaves_after_break(m: Any, *key: Any) -> Any:
        """Who owes nothing has paused, or has left the start after the window opened."""
        arc = own.arc(key)
        if key not in spots:
            return pyo.Constraint.Skip
        ready = own.ready(arc.tail)
        rested = m.drive[key] - m.owes[key] - _taken(m, key, TAIL, STATION, HEAD)
        late = max(0.0, rule.earliest + problem.service_hours[arc.tail] - ready) * rested
        if TAIL in spots[key]:
            late += (spots[key][TAIL] - arc.hours - ready) * m.takes_break[(*key, TAIL)]
        return m.leaves_late[key] >= late

    @block.Constraint(block.pausing)
    def arrives_after_break(m: Any, *key: Any) -> Any:
        arc = own.arc(key)
        unhindered = own.ready(arc.tail) + arc.hours
        late = ((time - unhindered) * m.takes_break[(*key, at)] for at, time in spots[key].items())
        return own.arrives_after(m, key, unhindered) >= sum(late)


def _add_length(block: Any, own: Commodity, rule: DriverBreak) -> None:
    @block.Constraint(block.customers)
    def pauses_at_tail(m: Any, j: str) -> Any:
        """The break follows the service, and may overlap the charging."""
        if not own.into[j] or not any((*key, TAIL) in m.spots for key in own.out_of[j]):
            return pyo.Constraint.Skip
        late = m.service_start[j] - own.windows.soonest[own.row[j]] * m.served[j]
        pause = rule.hours * sum(_taken(m, key, TAIL) for key in own.out_of[j])
        return late + pause <= sum(m.leaves_late[key] for key in own.out_of[j])

    @block.Constraint(block.pausing, (STATION, HEAD))
    def pauses_on_the_way(m: Any, i: str, j: str, n: int, at: str) -> Any:
        """At a station the break may overlap the charging: in a chain, that of all stations."""
        if (i, j, n, at) not in m.spots or (at == HEAD and j not in own.row):
            return pyo.Constraint.Skip
        overlap = own.charging_hours(m, (i, j, n)) if at == STATION else 0
        return m.pause[i, j, n] + overlap >= rule.hours * m.takes_break[i, j, n, at]
