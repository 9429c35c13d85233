"""What is not linear in a tour. Each has its ``cells``, as rows (lower, coefficients, upper)."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from pyomo_bilevel_evrp import evrp

INF, EPS = math.inf, 1e-9


class Session:
    """Charging that may last from ``first`` to ``last``, for a battery with ``lowest`` or more."""

    def __init__(self, charger, van, first, last, lowest, per_hour):
        self.per_hour, self.first, self.last = per_hour, first, max(first, last)
        limits = [(0, charger.kw), (0, van.max_charge_kw or INF), *charger.taper, *van.taper]
        limits = [(share * van.battery_kwh, kw) for share, kw in limits]
        self.steps = _steps(
            lowest,
            van.battery_kwh,
            [level for level, _ in limits],
            lambda level: min(kw for at, kw in limits if at <= level),
        )
        self.periods = periods(charger, self.first, self.last)
        self.size = 2 + len(self.steps) * len(self.periods)

    def state(self, variables):
        """Take variables, and return the rows that hold in every cell."""
        self.start, self.level = next(variables), next(variables)
        self.flow = np.array([[next(variables) for _ in self.periods] for _ in self.steps])
        takes = self.flow / np.array([kw for *_, kw in self.steps])[:, None, None]
        self.kwh, self.hours = self.flow.sum(axis=(0, 1)), takes.sum(axis=(0, 1))
        bill = np.array([price for *_, price in self.periods]) @ self.flow.sum(axis=0)
        self.cost = bill + self.per_hour * self.hours
        return [
            (self.first, self.start, INF),
            (-INF, self.start + self.hours, self.last),
            *((0, self.flow[i].sum(axis=0), b - a) for i, (a, b, _) in enumerate(self.steps)),
            *((0, takes[:, p].sum(axis=0), b - a) for p, (a, b, _) in enumerate(self.periods)),
        ]

    def truth(self, x):
        """The hours and the bill, from one change of power or price to the next."""
        time, level, left, bill = self.start @ x, self.level @ x, self.kwh @ x, 0
        while left > 1e-12:
            top, kw = _next_change(self.steps, level)
            end, price = _next_change(self.periods, time)
            kwh = min(left, top - level, (end - time) * kw)
            time, level, left, bill = time + kwh / kw, level + kwh, left - kwh, bill + kwh * price
        return time - self.start @ x, bill

    def is_right(self, x):
        hours, bill = self.truth(x)
        return hours <= self.hours @ x + EPS and bill + self.per_hour * hours <= self.cost @ x + EPS

    @cached_property
    def cells(self):
        return [
            [(low, self.level, INF), (begin, self.start, INF), *rows]
            for i, (low, _, _) in enumerate(self.steps)
            for p, (begin, _, _) in enumerate(self.periods)
            for rows in self._ways_on(i, p, self.level, self.start)
        ]

    def _ways_on(self, i, p, level, time):
        """In step i and period p the session ends, or the step does, or the period does."""
        (_, top, kw), (_, end, _) = self.steps[i], self.periods[p]
        level, time = level + self.flow[i, p], time + self.flow[i, p] / kw
        yield [(-INF, level, top), (-INF, time, end), (0, self.level + self.kwh - level, 0)]
        if i + 1 < len(self.steps):
            yield from ([(top, level, top), *r] for r in self._ways_on(i + 1, p, level, time))
        if p + 1 < len(self.periods):
            yield from ([(end, time, end), *r] for r in self._ways_on(i, p + 1, level, time))


def periods(charger, first, last):
    prices = charger.price if isinstance(charger.price, tuple) else [(0, charger.price)]

    def price_at(hour):
        return [prices[0][1], *(price for at, price in prices if at <= hour)][-1]

    return _steps(first, last, [hour for hour, _ in prices], price_at)


def _steps(first, last, marks, value_at):
    """(from, to, value) of each stretch on which the value is constant."""
    edges = [first]
    for mark in sorted(marks):
        if first < mark < last and value_at(mark) != value_at(edges[-1]):
            edges.append(mark)
    return [(a, b, value_at(a)) for a, b in pairwise([*edges, last])]


def _next_change(steps, at):
    return next(((b, v) for _, b, v in steps[:-1] if at < b - 1e-12), (INF, steps[-1][2]))


class Offer:
    """``menu`` has a (rate, shortest delay, longest delay) for each rate that is worth offering."""

    def __init__(self, menu, due, time, payment):
        self.menu, self.due, self.time, self.payment = menu, due, time, payment
        self.cells = [
            [(-INF, time, due + b), (q * a, payment, INF), (-q * due, payment - q * time, INF)]
            for q, a, b in menu
        ]
        free = max(b for q, _, b in menu if q == 0)
        least = min((q for q, _, b in menu if b > free), default=0)
        self.rows = [(-least * (due + free), payment - least * time, INF)]

    def truth(self, x):
        """The payment, the rate and the delay."""
        late = self.time @ x - self.due
        offers = [(q, min(max(a, late), b)) for q, a, b in self.menu if late <= b + 10 * EPS]
        return min((rate * delay, rate, delay) for rate, delay in offers)

    def is_right(self, x):
        return self.truth(x)[0] <= self.payment @ x + EPS


class Break:
    def __init__(self, tour, start):
        rule, self.start, self.tour = tour.van.driver_break, start, tour
        self.excuses = [(rule.earliest, tour.leave[0], INF)] * (not tour.van.on_duty)
        self.excuses.append((-INF, tour.time[-1], rule.latest))
        self.ways = []
        for k, place in enumerate(tour.places[1:-1], 1):
            window = (rule.earliest, start, rule.latest)
            arrived = (tour.hours[k - 1], start - tour.leave[k - 1], INF)
            stays = (rule.hours, tour.leave[k] - start, INF)
            if isinstance(place, evrp.Customer):
                self.ways.append((k, [window, arrived, (rule.hours, tour.time[k] - start, INF)]))
                arrived = (place.service_hours, start - tour.time[k], INF)
            self.ways.append((k, [window, arrived, stays]))
        self.cells = [[row] for row in self.excuses] + [rows for _, rows in self.ways]

    def is_right(self, x):
        return any(_hold([row], x) for row in self.excuses)

    def position(self, x):
        return None if self.is_right(x) else next(k for k, rows in self.ways if _hold(rows, x))


def _hold(rows, x):
    return all(low - 10 * EPS <= row @ x <= high + 10 * EPS for low, row, high in rows)
