"""How labels follow a drive and a stop. Every state that they hold can really be reached."""

from __future__ import annotations

import math

from ...jit.decorators import inner, spliced
from ...problem.tolerances import HEURISTIC_SLACK as SLACK
from ..arrays import DUE, EARLIEST, LEAST, MOST, PRICE, RATE, SERVICE, SHARE, Array, Arrays
from .costs import Van, drive_cost, drive_hours, drive_kwh, offer_payment, payment
from .dominance import Label, copy_label, keep, raise_level
from .workspace import AFTER_SERVICE, BEFORE_SERVICE, NO_PAUSE, Workspace

# The columns of a curve's and of a tariff's steps.
_UNTIL, _VALUE = range(2)


@inner
def drive(day: Arrays, work: Workspace, van: Van, bag: int, into: int, i: int, j: int) -> None:
    """Take the labels of ``bag`` from i to j, and through the service there."""
    hours, kwh, new = drive_hours(day, van, i, j), drive_kwh(day, van, i, j), work.new[0]
    cost, needed = drive_cost(day, van, i, j) + van.lowest_price * kwh, van.reserve + kwh
    opens, status = day.place[j, EARLIEST], work.status[0]
    # A drive alone changes nothing between labels, so in an empty set they need no comparing.
    is_empty = work.counts[into] == 0
    for k in range(work.counts[bag]):
        old = work.labels[bag, k]
        # Who has enough for the rest of the route needs no station.
        is_done = day.customers < j <= day.customers + day.stations and old.level >= status.enough
        if old.reach < needed - SLACK or is_done:
            continue
        for pauses in range(1 if old.rested or j > day.customers else 2):
            copy_label(new, old)
            raise_level(new, max(new.level, min(needed, new.reach)))
            new.level, new.reach, new.used = new.level - kwh, new.reach - kwh, new.used + kwh
            new.time, new.spent, not_before = new.time + hours, new.spent + cost, opens
            if pauses:
                not_before = max(opens, van.break_earliest + van.break_hours)
                if not_before > status.latest + SLACK or not _pause(van, new):
                    break
                _note(work, new, j, BEFORE_SERVICE, math.inf)
            is_empty &= not pauses and new.time >= not_before and new.level < status.useful
            settle(day, work, van, into, new, not_before, j, is_empty)


@inner
def stay(day: Arrays, work: Workspace, van: Van, bag: int, into: int, place: int) -> None:
    """Let the labels of ``bag`` charge, pause, do both at once, or do neither."""
    status, new, arrived = work.status[0], work.new[0], work.new[2]
    is_start, is_station = place == van.start, day.customers < place <= day.customers + day.stations
    first = status.departure if is_start else -math.inf
    for k in range(work.counts[bag]):
        old = work.labels[bag, k]
        for pauses in range(1 if old.rested else 2):
            copy_label(arrived, old)
            # To leave the start late enough is as good as a break, and takes no hours.
            hours = van.break_hours if pauses and not is_start else 0.0
            over = van.excused_from if is_start else van.break_earliest + hours
            not_before = max(first, over) if pauses else first
            pause = AFTER_SERVICE if pauses and not is_start else NO_PAUSE
            if not_before > status.latest + SLACK:
                break
            if pause and not _not_after(arrived, van.break_latest):
                break
            arrived.rested |= pauses
            if day.chargers[place] >= 0:
                _charge(day, work, van, into, arrived, place, pause, not_before)
            if day.thorough or not is_station:
                copy_label(new, arrived)
                new.time += hours
                if pause or is_station:
                    _note(work, new, place, pause, math.inf)
                settle(day, work, van, into, new, not_before, -1, False)


@spliced
def _charge(
    day: Arrays,
    work: Workspace,
    van: Van,
    into: int,
    old: Label,
    place: int,
    pause: int,
    not_before: float,
) -> None:
    """Charge from each end of ``old``, at once, or to begin or end with a cheap period.

    Where one charger takes over from another, the best level to switch at is such an end.
    """
    charger, latest = day.chargers[place], work.status[0].latest
    curve, tariff, span = (
        day.curves[van.number, charger],
        day.tariffs[charger],
        old.reach - old.level,
    )
    price = day.rates[van.number, place, PRICE] - van.lowest_price
    low, high = True, span > 0
    if high and not pause:
        is_flat = tariff[0, _UNTIL] == math.inf
        slowest = curve[_step_at(curve, old.reach - SLACK), _VALUE]
        dearest = price + day.value_of_time * (slowest - curve[0, _VALUE])
        high = not is_flat or slowest > old.pace or dearest > old.price + SLACK
        low = not high or curve[_step_at(curve, old.level), _VALUE] < old.pace or price < old.price
    for end in range(0 if low else 1, 2 if high else 1):
        level, ready = old.level + end * span, old.time + end * span * old.pace
        spent, period = old.spent + end * span * old.price, _step_at(tariff, ready)
        over = max(not_before, ready + van.break_hours) if pause else not_before
        start, in_time, cheapest = ready, math.inf, tariff[period, _VALUE]
        while start < latest:
            _session(day, work, van, into, old, place, pause, (level, start, spent, over))
            start, in_time = in_time, math.inf
            while start == math.inf and tariff[period, _UNTIL] < latest:
                period += 1
                now, until = tariff[period, _VALUE], min(tariff[period, _UNTIL], latest)
                if day.thorough:
                    is_worth_it = now < tariff[period - 1, _VALUE]
                else:
                    is_lowest = until == latest or now < tariff[period + 1, _VALUE]
                    is_worth_it = is_lowest and now < cheapest
                if is_worth_it:
                    start, cheapest = tariff[period - 1, _UNTIL], now
                    sooner = until - _hours_to(
                        curve, level, min(van.battery, work.status[0].needed)
                    )
                    in_time = sooner if ready < sooner < start else math.inf


@spliced
def _hours_to(curve: Array, level: float, target: float) -> float:
    hours, step = 0.0, _step_at(curve, level)
    while level < target:
        reach = min(target, curve[step, _UNTIL])
        hours, level, step = hours + (reach - level) * curve[step, _VALUE], reach, step + 1
    return hours


@spliced
def _session(
    day: Arrays,
    work: Workspace,
    van: Van,
    into: int,
    old: Label,
    place: int,
    pause: int,
    begin: tuple[float, float, float, float],
) -> None:
    """A label for each stretch of one power and one price."""
    level, time, spent, not_before = begin
    status, charger, new = work.status[0], day.chargers[place], work.new[0]
    curve, tariff = day.curves[van.number, charger], day.tariffs[charger]
    full, step = min(van.battery, status.useful), _step_at(curve, level)
    if level >= full - SLACK or spent > status.dearest:
        return
    copy_label(new, old)
    new.level = level
    _note(work, new, place, pause, time)
    event, period = new.event, _step_at(tariff, time)
    while level < full and time < status.latest and spent <= status.dearest:
        pace = curve[step, _VALUE]
        price = tariff[period, _VALUE] + day.value_of_time * pace - van.lowest_price
        by_price = level + (tariff[period, _UNTIL] - time) / pace
        reach = max(level, min(full, curve[step, _UNTIL], by_price))
        new.level, new.reach, new.time, new.pace = level, reach, time, pace
        new.spent, new.price, new.used, new.rested, new.event = spent, price, 0.0, old.rested, event
        settle(day, work, van, into, new, not_before, -1, False)
        time, spent = time + (reach - level) * pace, spent + (reach - level) * price
        level, step, period = (
            reach,
            step + (reach >= curve[step, _UNTIL]),
            period + (reach >= by_price),
        )


@inner
def settle(
    day: Arrays,
    work: Workspace,
    van: Van,
    bag: int,
    new: Label,
    not_before: float,
    place: int,
    is_new: bool,
) -> None:
    """Keep ``new`` within the limits, after it has waited, and served ``place`` unless that is -1.

    It is split where the waiting ends, and where the payment bends.
    """
    status, part = work.status[0], work.new[1]
    service = day.place[place, SERVICE] if place >= 0 else 0.0
    latest = status.latest if new.rested else min(status.latest, van.break_latest - service)
    if new.event < 0 or not_before > latest + SLACK or not _not_after(new, latest):
        return
    if new.level > status.useful:
        spare = new.level - status.useful
        new.level, new.used = status.useful, new.used + spare
        new.spent += spare * van.lowest_price
    new.reach = max(new.level, min(new.reach, status.useful))
    pays = day.sells_delay and 0 < place <= day.customers
    while new.spent <= status.dearest:
        copy_label(part, new)
        until, rate = math.inf, 0.0
        if part.time < not_before - SLACK:
            until, part.time, part.pace = not_before, not_before, 0.0
            part.spent += payment(day, place, not_before) if pays else 0.0
        elif pays:
            until, paid, rate = _payment_from(day, place, part.time, part.pace > 0)
            part.spent += paid
        if new.pace > 0:
            part.reach = min(new.reach, new.level + (until - new.time) / new.pace)
        part.time, part.price = max(part.time, not_before) + service, part.price + rate * part.pace
        keep(work, bag, part, is_new)
        if part.reach >= new.reach:
            return
        raise_level(new, part.reach)
        new.time = max(new.time, until)


@spliced
def _payment_from(
    day: Arrays, customer: int, time: float, rises: bool
) -> tuple[float, float, float]:
    """Until when the payment is linear, what it is at ``time``, and its slope."""
    due, paid = day.place[customer, DUE], payment(day, customer, time)
    lateness, until, slope = time - due, math.inf, 0.0
    for k in range(day.offers.shape[1] if rises else 0):
        rate, least = day.offers[customer, k, RATE], day.offers[customer, k, LEAST]
        if lateness < day.offers[customer, k, MOST] - SLACK:
            paid = offer_payment(day, customer, k, lateness)
            if rate > 0 and lateness < least - SLACK:
                until = due + least
            else:
                until = due + day.offers[customer, k, MOST]
                slope = rate * day.offers[customer, k, SHARE]
            break
    return until, paid, slope


@inner
def _not_after(label: Label, latest: float) -> bool:
    """Drop the levels that take until after ``latest``, and say whether any is left."""
    if label.time + label.pace * (label.reach - label.level) > latest and label.pace > 0:
        label.reach = label.level + max(latest - label.time, 0.0) / label.pace
    return label.time <= latest + SLACK


@spliced
def _pause(van: Van, label: Label) -> bool:
    is_in_time = _not_after(label, van.break_latest)
    label.time, label.rested = label.time + van.break_hours, 1
    return is_in_time


@inner
def _note(work: Workspace, label: Label, place: int, pause: int, start: float) -> None:
    """Add an event to the label's past. Without room for it, the label is lost."""
    status = work.status[0]
    if status.events == len(work.events):
        label.event = -1
        return
    event = work.events[status.events]
    event.parent, event.position, event.place = label.event, status.position, place
    event.pause, event.start, event.last_filled = pause, start, label.level + label.used
    label.event, status.events = status.events, status.events + 1


@inner
def _step_at(steps: Array, value: float) -> int:
    step = 0
    while steps[step, _UNTIL] <= value:
        step += 1
    return step
