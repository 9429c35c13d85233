"""The MILP that schedules one tour. Under the paper's rules only its offers need integers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .... import backends
from ..arrays import Array, Legs, Problem, Tour
from ..offers import Offer
from ..preprocessing import excused_from
from ..tolerances import SCHEDULE_SLACK
from .driving import Timing
from .sessions import Span, add_night, add_session

#: Less charging than this is what a solver leaves of 0.
_NO_KWH = SCHEDULE_SLACK / 1000


def soonest_times(problem: Problem, tour: Tour, legs: Legs | None = None) -> Array:
    """When service starts at each stop, if the vehicle neither charges nor pauses."""
    stops = list(tour)
    gaps = problem.service_hours[stops[:-1]] + (legs or problem.legs(stops[:-1], stops[1:])).hours
    times = problem.earliest[stops].tolist()
    for k, gap in enumerate(gaps.tolist()):
        times[k + 1] = max(times[k] + gap, times[k + 1])
    return np.array(times)


class Pause(NamedTuple):
    """A place for the break: from ``gap`` hours after the column ``since``, up to ``until``."""

    stop: int
    before_service: bool
    since: int
    gap: float
    until: int


class ScheduleProgram:
    """Its cost is that of charging and delays. A limit may be missed by ``leeway``.

    A relaxation may give its own ``legs``, and the ``stations`` at which it charges on them.
    """

    #: The most that such legs take beyond their length.
    spare_kwh = spare_hours = 0.0

    def __init__(
        self,
        problem: Problem,
        tour: Tour,
        soonest: Array,
        leeway: float,
        legs: Legs | None = None,
        stations: Iterable[int] = (),
    ) -> None:
        self.problem, self.tour, self.soonest, self.leeway = problem, list(tour), soonest, leeway
        self.legs = legs or problem.legs(tour[:-1], tour[1:])
        self.service, self.places = problem.service_hours[self.tour], [*tour, *stations]
        #: The charge on arrival, if nothing is charged.
        self.levels = problem.fleet.initial_kwh - np.append(0, self.legs.kwh).cumsum()
        self.shortfall = problem.fleet.reserve_kwh - self.levels[-1]
        night = problem.night
        self.earns = bool(night and (np.diff(night.costs) < 0).any())
        self.earns |= bool((problem.cost_per_kwh[self.places] < 0).any())

    @property
    def has_no_choices(self) -> bool:
        """Charging and waiting only cost, so doing without them is best where that works."""
        fleet, rule = self.problem.fleet, self.problem.fleet.driver_break
        leaves, ends = self.soonest[[0, -1]]
        if rule and leaves < excused_from(self.problem) and ends > rule.latest:
            return False
        if fleet.max_hours is not None and ends - leaves > fleet.max_hours:
            return False
        return not self.earns and self.shortfall <= SCHEDULE_SLACK + self.leeway

    def build(self) -> backends.Program:
        problem, tour, soonest = self.problem, self.tour, self.soonest
        self.builder = builder = backends.Builder()
        self.last = last = self._last_times(most := self._most_kwh() + self.spare_kwh)
        self.times = [builder.column(*window) for window in zip(soonest, last, strict=True)]
        self.ready, self.gone = (soonest + self.service)[:-1], last[1:] - self.legs.hours
        self.gone = np.maximum(self.gone, self.ready)
        self.leaves = [builder.column(*pair) for pair in zip(self.ready, self.gone, strict=True)]
        self.ranges = dict(zip(self.times, map(Span, soonest, last), strict=True))
        self.ranges |= zip(self.leaves, map(Span, self.ready, self.gone), strict=True)
        self._add_charging(most)
        for k, j in enumerate(tour[1:]):
            builder.row({self.times[k + 1]: 1, self.leaves[k]: -1}, self.legs.hours[k])
            if last[k + 1] > problem.due[j]:
                _buy_delay(builder, problem.offers[j], self.times[k + 1], problem.due[j])
        if (hours := problem.fleet.max_hours) is not None:
            builder.row({self.times[-1]: 1, self.leaves[0]: -1}, upper=hours + self.leeway)
        self.breaks: dict[tuple[int, bool], int] = {}
        self._add_break()
        return builder.program()

    def _most_kwh(self) -> float:
        """No more is bought, in some best schedule. That keeps a limit of 1e9 from the solver."""
        problem, needed = self.problem, 1 + max(self.shortfall, 0.0)
        if not self.earns:
            return needed
        kw = max(curve.kw[0] for i in self.places if (curve := problem.curves[i]))
        to_earn = kw * self._earning_hours() + (problem.night.kwh[-1] if problem.night else 0.0)
        # After that, the whole tour may still have to be charged for.
        most = needed + to_earn + self.legs.kwh.sum()
        return float(min(most, problem.fleet.battery_kwh - self.levels[-1]))

    def _earning_hours(self) -> float:
        """From the start of the shift until no price is negative any more."""
        begin, tariffs = self.soonest[0], {self.problem.tariffs[i] for i in self.places}
        periods = (each for t in tariffs if t for each in t.periods(begin, self.problem.due[-1]))
        return float(max((end - begin for _, end, price in periods if price < 0), default=0.0))

    def _last_times(self, most_kwh: float) -> Array:
        """No stop need be later, in some best schedule."""
        problem, tour, soonest = self.problem, self.tour, self.soonest
        gaps, rule = self.service[:-1] + self.legs.hours, problem.fleet.driver_break
        paces = [1 / curve.kw[-1] for i in self.places if (curve := problem.curves[i])]
        slowest = soonest + most_kwh * max(paces, default=0.0) + self.spare_hours
        if not problem.is_linear:
            # Nothing is worth waiting for once all windows are open, and no price falls any more.
            falls = (
                hour
                for tariff in filter(None, {problem.tariffs[i] for i in self.places})
                for hour, (old, new) in zip(tariff.changes, pairwise(tariff.prices), strict=True)
                if new < old and hour < problem.due[-1]
            )
            waits = max(soonest[-1], *falls, rule.earliest if rule else 0.0)
            slowest[:] = (
                slowest[-1] + (waits - soonest[-1]) + gaps.sum() + (rule.hours if rule else 0)
            )
        last = np.minimum(problem.deadline[tour], slowest)
        for k in reversed(range(len(gaps))):
            last[k] = min(last[k], last[k + 1] - gaps[k])
        last[0] = soonest[0]
        return np.maximum(last, soonest)

    def _add_charging(self, most: float) -> None:
        """``bought`` is all that has been charged so far, and ``span`` its range."""
        problem, builder, fleet = self.problem, self.builder, self.problem.fleet
        self.sessions = []
        span = Span(0.0, min(problem.night.kwh[-1], most) if problem.night else 0.0)
        self.night = bought = builder.column(*span)
        if problem.night:
            add_night(builder, problem.night, bought, span.high)
        for k, i in enumerate(self.tour[:-1]):
            curve, tariff, level = problem.curves[i], problem.tariffs[i], self.levels[k]
            needed = fleet.reserve_kwh - self.levels[k + 1] - self.leeway
            before, had, session = bought, span, None
            stays = {self.leaves[k]: 1.0, self.times[k]: -1.0}
            if curve and tariff:
                span = Span(had.low, max(had.high, min(fleet.battery_kwh - level, most)))
                bought = builder.column(*span)
                session = add_session(
                    builder,
                    curve,
                    tariff.periods(self.ready[k], self.gone[k]),
                    problem.instance.value_of_time,
                    (before, bought),
                    level,
                    (had, span),
                )
                charging = {column: -hours for column, hours in session.hours.items()}
                stays |= charging
                if session.wait:
                    starts = dict.fromkeys(session.wait, 1.0)
                    builder.row(starts | {self.times[k]: -1}, -self.soonest[k])
                    ends = charging | dict.fromkeys(session.wait, -1.0)
                    builder.row(ends | {self.leaves[k]: 1}, self.ready[k])
            builder.row(stays, self.service[k])
            self.sessions.append((before, bought, session))
            bought, span = self._on_the_way(k, bought, span, most)
            if needed > span.low:
                builder.row({bought: 1}, needed)
                span = Span(min(needed, span.high), span.high)

    def _on_the_way(self, k: int, bought: int, had: Span, most: float) -> tuple[int, Span]:
        """The two after leg ``k``. On a straight drive nothing is charged."""
        return bought, had

    def _pauses(self) -> Iterator[Pause]:
        for k in range(1, len(self.tour) - 1):
            yield Pause(k, False, self.times[k], self.service[k], self.leaves[k])
            if self.tour[k] in self.problem.customers:
                yield Pause(k, True, self.leaves[k - 1], self.legs.hours[k - 1], self.times[k])

    def _add_break(self) -> None:
        """A binary for each side of each stop, and for each of the two ways to need no break."""
        builder, rule, ranges = self.builder, self.problem.fleet.driver_break, self.ranges
        excused = excused_from(self.problem)
        if rule is None or self.soonest[0] >= excused or self.last[-1] <= rule.latest:
            return
        latest, over = rule.latest + self.leeway, rule.earliest + rule.hours

        def option(before: int | None, most: float, after: int | None, least: float) -> int:
            """If it is chosen, ``before`` is at ``most`` and ``after`` at ``least``."""
            chosen = builder.column(0, 1, integer=True)
            if before is not None and (excess := ranges[before][1] - most) > 0:
                builder.row({before: 1, chosen: excess}, upper=most + excess)
            if after is not None and (lack := least - ranges[after][0]) > 0:
                builder.row({after: 1, chosen: -lack}, least - lack)
            return chosen

        for k, is_before, before, gap, after in self._pauses():
            may_start = ranges[before][0] + gap <= latest + SCHEDULE_SLACK
            if may_start and ranges[after][1] >= over - SCHEDULE_SLACK:
                chosen = self.breaks[k, is_before] = option(before, latest - gap, after, over)
                builder.row({after: 1, before: -1, chosen: -rule.hours}, gap)
        excuses = [option(self.times[-1], latest, None, 0.0)]
        if excused < math.inf:
            excuses.append(option(None, 0.0, self.leaves[0], excused))
        builder.row(dict.fromkeys([*self.breaks.values(), *excuses], 1), 1, 1)

    def decisions(self, values: Array) -> tuple[list[float], Timing]:
        night = _amount(values[self.night])
        charges = [_amount(values[bought] - values[before]) for before, bought, _ in self.sessions]
        charges[0] += night
        starts = [
            float(ready + values[session.wait].sum()) if session and session.wait else -math.inf
            for ready, (*_, session) in zip(self.ready, self.sessions, strict=True)
        ]
        pause = next((key for key, x in self.breaks.items() if values[x] > 0.5), (None, False))
        return [*charges, 0.0], Timing(night, [*starts, -math.inf], *pause)


def _amount(kwh: float) -> float:
    return float(kwh) if kwh > _NO_KWH else 0.0


def _buy_delay(builder: backends.Builder, offers: Sequence[Offer], time: int, due: float) -> None:
    """Service at ``time`` lies within the delay of one chosen offer."""
    if len(offers) == 1:
        return
    chosen = [builder.column(0, 1, cost=offer.rate * offer.rest, integer=True) for offer in offers]
    delays = [builder.column(cost=offer.rate * offer.share) for offer in offers]
    builder.row(dict.fromkeys(chosen, 1), 1, 1)
    builder.row({time: 1} | dict.fromkeys(delays, -1), upper=due)
    for offer, choice, delay in zip(offers, chosen, delays, strict=True):
        builder.row({delay: 1, choice: -offer.least}, lower=0)
        builder.row({delay: 1, choice: -offer.most}, upper=0)
