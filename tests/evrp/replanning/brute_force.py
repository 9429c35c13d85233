"""The best rest of a tiny day, by the `enumeration` of all shares and tours.

It leaves out a few freedoms, such as overtime and ties among kinds. So no true bound is above it.
"""

import math
from dataclasses import replace
from functools import cache
from itertools import product
from types import SimpleNamespace

from pyomo_bilevel_evrp import evrp
from tests.evrp.days import best_delays
from tests.evrp.enumeration.plans import _Day
from tests.evrp.enumeration.tours import Tour, best_schedule


def best_rest(day, standings, now, answers, loads, confidence):
    """The fewest broken promises, and then the least cost of the whole day. Both may be inf."""
    rest = _Rest(day, standings, now, answers, confidence)
    past = {stop.id: stop for each in standings.values() for stop in each.stops}
    said = {answer.id: answer for answer in answers}
    fixed = sum(each.cost for each in standings.values()) + sum(a.rate * a.delay for a in answers)
    for customer in (each for each in day.customers if each.id in past):
        fixed += (0 if customer.id in said else past[customer.id].payment) - customer.revenue
    ahead = [each for each in day.customers if each.id not in past]

    def vans_for(customer):
        if customer.id in loads:
            return [loads[customer.id]]
        return [k for k, each in standings.items() if not customer.demand or each.departure is None]

    def outcome(owners):
        pairs = list(zip(ahead, owners, strict=True))
        left_out = [c for c, owner in pairs if owner is None]
        broken = sum(c.required or (c.id in said and said[c.id].delay > 0) for c in left_out)
        cost = sum(rest.cost(k, tuple(c.id for c, o in pairs if o == k)) for k in standings)
        return (broken, fixed + cost) if cost < math.inf else (math.inf, math.inf)

    return min(map(outcome, product(*([None, *vans_for(each)] for each in ahead))))


class _Rest(_Day):
    def __init__(self, day, standings, now, answers, confidence):
        super().__init__(day, True, longest_chain=1)
        self.standings, self.cost = standings, cache(self._cost)
        self.menus |= {c.id: _menu(c, confidence) for c in day.customers if c.responses}
        self.menus |= {answer.id: [(0, 0, answer.delay)] for answer in answers}
        kinds = [van for van in self.vans for _ in range(van.vehicles)]
        self.vans = {k: self._from_now(kinds[k - 1], k, now) for k in standings}

    def _from_now(self, van, number, now):
        van, at = SimpleNamespace(**vars(van)), self.standings[number]
        charger = at.place.charger if at.may_charge else None
        if charger and charger.plugged_in is not None:
            plugged_in = max(charger.plugged_in, at.since, now)
            charger = replace(charger, plugged_in=plugged_in if plugged_in < van.earliest else None)
        van.start, van.earliest, van.initial_kwh = f"van {number}", max(at.time, now), at.kwh
        # A second place at the same spot, for a break before the vehicle drives on.
        for name, plug in ((van.start, charger), (f"{van.start} pauses", None)):
            self.places[name] = evrp.Depot(id=name, x=at.place.x, y=at.place.y, charger=plug)
            self.rows[name] = self.rows.get(at.place.id, name)
        van.owes_break = False
        if at.departure is not None:
            van.latest, van.max_hours = min(van.latest, at.departure + van.max_hours), math.inf
            van.owes_break = not at.is_rested and at.departure < van.driver_break.earliest
            van.driver_break = van.driver_break if van.owes_break else None
            if van.capacity < math.inf:
                van.capacity -= sum(getattr(self.places[s.id], "demand", 0) for s in at.stops)
        return van

    def _drive(self, van, here, there):
        return (0, 0) if self.rows[here] == self.rows[there] else super()._drive(van, here, there)

    def _cost(self, number, group):
        van, at = self.vans[number], self.standings[number]
        stays = van.idle_vehicles == "free" and at.departure is None
        if at.is_done or (stays and not group):
            return math.inf if group else 0 if stays else van.vehicle_cost
        tours = list(self.tours(number, group))
        if at.serves_next:
            tours = [tour for tour in tours if tour.places[1].id == at.serves_next]
        if van.owes_break:
            ways = [[place.id for place in tour.places[1:]] for tour in tours]
            tours += [self.tour(number, [van.start, f"{van.start} pauses", *way]) for way in ways]
            for tour in tours:
                tour.__class__ = _UnderWay
        return best_schedule(tours)[0]


class _UnderWay(Tour):
    def _state(self):
        """Leaving late is no excuse for a vehicle that has left."""
        super()._state()
        del self.pause.excuses[0], self.pause.cells[0]


def _menu(customer, confidence):
    """Every kind takes its longest best delay. An entry's rate is the payment for each hour."""
    menu = []
    for rate in {0, *(s for kind in customer.responses for s, _ in kind.inconvenience if s > 0)}:
        kinds = [
            replace(customer, responses=(), inconvenience=k.inconvenience)
            for k in customer.responses
        ]
        picks = [best_delays(kind, rate)[1] for kind in kinds]
        chances = list(zip(picks, (kind.probability for kind in customer.responses), strict=True))
        delay = max(d for d in picks if sum(p for x, p in chances if x >= d) >= confidence - 1e-9)
        if delay or not rate:
            menu.append((rate and rate * sum(x * p for x, p in chances) / delay, delay, delay))
    return menu
