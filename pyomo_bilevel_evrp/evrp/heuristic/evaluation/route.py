"""The cost of a route: labels along its customers, by way of any stations that are worth trying.

It is always the cost of a schedule that keeps the rules, and seldom above the optimum.
"""

from __future__ import annotations

import math

from ...jit.decorators import entry, inner, spliced
from ...jit.numba_compat import by_reference
from ...problem.tolerances import HEURISTIC_SLACK as SLACK
from ..arrays import DEADLINE, EARLIEST, HOURS, KM, REVENUE, SERVICE, Arrays, Integers
from .costs import Van, drive_cost, drive_hours, drive_kwh
from .dominance import thin
from .greedy import tour_cost
from .labels import drive, settle, stay
from .station_paths import detours_between
from .workspace import COST_AHEAD, FILLED, KWH_AHEAD, LATEST, STARTED, Workspace

# The sets of labels.
_LEAVING, _ARRIVED, _AT_STATION, _CHARGED = range(4)
#: How many departures are tried, where the hours of a day are limited.
_MOST_DEPARTURES = 4
#: In customers.
_LARGE_DAY = 100


@entry
def route_cost(day: Arrays, work: Workspace, number: int, stops: Integers, size: int) -> float:
    """What ``stops[:size]`` costs that type, without its vehicle. The tour stays in ``work``."""
    return find_tour(
        by_reference(day), by_reference(work), day.types[number], stops, size, math.inf
    )


@inner
def find_tour(
    day: Arrays, work: Workspace, van: Van, stops: Integers, size: int, limit: float
) -> float:
    """The same, or at least ``limit``. A limit changes which labels are kept, and so the cost."""
    status, best = work.status[0], math.inf
    for k in range(size):
        work.tour[k] = stops[k]
    status.size = size
    # Under the paper's rules, and with the stops given, a greedy choice is far quicker.
    if van.linear:
        best = tour_cost(day, van, stops, size, work.sheet)
        if day.stations == 0 or (best < math.inf and van.uniform and not day.thorough):
            return best
    ends, revenue = _look_ahead(day, work, van, stops, size)
    needs_charge = work.ahead[0, KWH_AHEAD] > van.initial - van.reserve or van.lowest_price < 0
    if not day.thorough and (ends == math.inf or (van.linear and not needs_charge)):
        return best
    greedy, overrun = best, math.inf
    status.departure = max(day.place[van.start, EARLIEST], ends - van.max_hours)
    if ends == math.inf:
        status.departure = day.place[van.start, EARLIEST]
    # The nearest station alone gives a cost that rules out most of the others at a glance.
    widest, width, tries = work.detours.shape[1], 1, 0
    is_large = day.customers > _LARGE_DAY
    if day.thorough or min(best, limit) < math.inf or not (needs_charge and day.stations):
        width = widest
    while tries < _MOST_DEPARTURES:
        bag = _label(day, work, van, stops, size, width, min(best, limit) + revenue - SLACK)
        cost, wanted = _finish(work, van, bag, stops, size, min(best, limit) + revenue - SLACK)
        best = min(best, cost - revenue)
        # Where detours may pay, no cost rules them out, and on a large day the nearest will do.
        if width < widest and not (van.lowest_price < 0 and cost < math.inf and is_large):
            width = widest
            continue
        # A later start pays for as long as it only takes the place of waiting.
        tries, excess = tries + 1, wanted - status.departure - van.max_hours
        if SLACK < excess < overrun - SLACK:
            status.departure, overrun = status.departure + excess, excess
        elif wanted < math.inf and status.departure < van.excused_from < math.inf:
            status.departure, overrun = van.excused_from, math.inf
        else:
            break
    if van.linear and best < greedy and not van.uniform:
        best = min(best, tour_cost(day, van, work.tour, status.size, work.sheet))
    return best


@spliced
def _look_ahead(
    day: Arrays, work: Workspace, van: Van, stops: Integers, size: int
) -> tuple[float, float]:
    """Return when the route ends if it neither charges nor pauses, or inf, and its revenue."""
    ahead, time, revenue = work.ahead, day.place[van.start, EARLIEST], 0.0
    ahead[size - 1, LATEST], ahead[size - 1, KWH_AHEAD] = day.place[van.end, DEADLINE], 0.0
    ahead[size - 1, COST_AHEAD] = van.lowest_price * van.reserve
    for k in range(size - 2, -1, -1):
        i, j = stops[k], stops[k + 1]
        kwh = drive_kwh(day, van, i, j)
        latest = ahead[k + 1, LATEST] - drive_hours(day, van, i, j) - day.place[i, SERVICE]
        ahead[k, LATEST] = min(math.inf if day.thorough else latest, day.place[i, DEADLINE])
        ahead[k, KWH_AHEAD] = ahead[k + 1, KWH_AHEAD] + kwh
        cost = drive_cost(day, van, i, j) + van.lowest_price * kwh
        ahead[k, COST_AHEAD] = ahead[k + 1, COST_AHEAD] + cost
    for k in range(1, size):
        i, j = stops[k - 1], stops[k]
        time = max(
            time + day.place[i, SERVICE] + drive_hours(day, van, i, j), day.place[j, EARLIEST]
        )
        time = time if time <= day.place[j, DEADLINE] + SLACK else math.inf
        revenue += day.place[j, REVENUE]
    return time, revenue


@spliced
def _label(
    day: Arrays, work: Workspace, van: Van, stops: Integers, size: int, width: int, limit: float
) -> int:
    """The set that has the ways to the end, through the first ``width`` detours of each arc."""
    status, counts, new = work.status[0], work.counts, work.new[0]
    status.events, counts[_ARRIVED], most = 1, 0, work.labels.shape[1] // 3
    _aim(day, work, van, stops[0], stops[1], 1, limit)
    status.position = 0
    for piece in range(van.night_pieces):
        level, reach = day.nights[van.number, piece, 0], day.nights[van.number, piece, 1]
        cost, price = day.nights[van.number, piece, 2], day.nights[van.number, piece, 3]
        if price < 0:
            level, cost = reach, cost + price * (reach - level)
        new.level, new.reach, new.time, new.pace = level, reach, day.place[van.start, EARLIEST], 0.0
        new.spent, new.price = cost - van.lowest_price * level, price - van.lowest_price
        new.used, new.rested, new.event = 0.0, van.excused_from <= status.departure, 0
        new.rested |= van.break_latest >= day.place[van.end, DEADLINE]
        settle(day, work, van, _ARRIVED, new, -math.inf, -1, False)
    arrived, leaving = _ARRIVED, _LEAVING
    for k in range(1, size):
        i, j, may_pause = stops[k - 1], stops[k], False
        _aim(day, work, van, i, j, k, limit)
        status.position, counts[leaving] = k - 1, 0
        if van.break_earliest + van.break_hours <= status.latest + SLACK:
            for label in work.labels[arrived, : counts[arrived]]:
                may_pause |= not label.rested
        if k == 1 or may_pause or day.chargers[i] >= 0:
            stay(day, work, van, arrived, leaving, i)
        else:
            arrived, leaving = leaving, arrived
        thin(work, leaving, most)
        counts[arrived] = 0
        _go_on(day, work, van, (leaving, arrived), i, j, k, width, limit)
        if counts[arrived] == 0:
            break
        thin(work, arrived, most if k + 1 < size else counts[arrived])
    return arrived


@spliced
def _go_on(
    day: Arrays,
    work: Workspace,
    van: Van,
    bags: tuple[int, int],
    i: int,
    j: int,
    k: int,
    width: int,
    limit: float,
) -> None:
    """From i to j, which is stop ``k``. Way 0 is the direct one."""
    status, counts, base, (leaving, arrived) = work.status[0], work.counts, day.customers + 1, bags
    enough, cheapest, soonest, fullest, slot, ways = status.useful, math.inf, math.inf, 0.0, 0, 0
    for label in work.labels[leaving, : counts[leaving] if day.stations else 0]:
        if label.level < enough:
            cheapest, soonest = min(cheapest, label.spent), min(soonest, label.time)
            fullest = max(fullest, label.reach)
    if cheapest < math.inf:
        slot = detours_between(day, work, van, i, j)
        ways = min(width, work.detours[slot, 0, 0])
    for way in range(ways + 1):
        bag, here, station, last = leaving, i, i, i
        if way > 0:
            station, last = base + work.detours[slot, way, 0], base + work.detours[slot, way, 1]
            kwh = drive_kwh(day, van, i, station)
            if fullest < van.reserve + kwh - SLACK:
                continue
            hours = drive_hours(day, van, i, station)
            cost = drive_cost(day, van, i, station) + van.lowest_price * kwh
            if last != station:
                link = day.links[van.links, station - base, last - base]
                hours += link[HOURS] * van.slowness
                cost += link[HOURS] * van.cost_per_hour + link[KM] * van.cost_per_km
            _aim(day, work, van, last, j, k, limit)
            if cheapest + cost > status.dearest or soonest + hours > status.latest + SLACK:
                continue
        while here != last and counts[bag] > 0:
            _aim(day, work, van, station, j, k, limit)
            status.enough, counts[_AT_STATION] = enough if here == i else math.inf, 0
            drive(day, work, van, bag, _AT_STATION, here, station)
            bag, here, counts[_CHARGED] = _CHARGED, station, 0
            stay(day, work, van, _AT_STATION, _CHARGED, station)
            station = base + day.link_onward[van.links, here - base, last - base]
        _aim(day, work, van, j, j, k, limit)
        drive(day, work, van, bag, arrived, here, j)


@inner
def _aim(day: Arrays, work: Workspace, van: Van, here: int, j: int, k: int, limit: float) -> None:
    """Set the limits for labels at ``here``, which is stop ``k`` or on the way to it."""
    status, hours, kwh, cost = work.status[0], 0.0, 0.0, 0.0
    if here != j:
        hours, kwh = drive_hours(day, van, here, j), drive_kwh(day, van, here, j)
        cost = drive_cost(day, van, here, j) + van.lowest_price * kwh
    status.position = k
    status.latest = work.ahead[k, LATEST] - (0.0 if day.thorough else hours)
    status.needed = status.useful = van.reserve + work.ahead[k, KWH_AHEAD] + kwh
    status.dearest = limit - work.ahead[k, COST_AHEAD] - cost
    # A detour may then be a short cut, or pay.
    if day.thorough or van.lowest_price < 0:
        status.useful, status.dearest = math.inf, math.inf


@spliced
def _finish(
    work: Workspace, van: Van, bag: int, stops: Integers, size: int, limit: float
) -> tuple[float, float]:
    """Trace the cheapest label that is in time, if it is below ``limit``.

    Return its cost, and the end of a cheaper one that would have to leave later, or inf.
    """
    latest, best, chosen, level = work.status[0].departure + van.max_hours + SLACK, limit, -1, 0.0
    labels, wanted, soonest, lowest = work.labels[bag], math.inf, math.inf, limit
    for k in range(work.counts[bag]):
        label, more = labels[k], 0.0
        price, cost = label.price + van.lowest_price, label.spent + van.lowest_price * label.level
        if label.time > latest:
            soonest = min(soonest, label.time)
            if cost < lowest:
                lowest, wanted = cost, label.time
            continue
        if price < 0:
            more = label.reach - label.level
            if label.pace > 0:
                more = min(more, max(latest - SLACK - label.time, 0.0) / label.pace)
        if cost + price * more < best:
            best, chosen, level = cost + price * more, k, label.level + more + label.used
    if chosen < 0 or not _trace(work, stops, size, labels[chosen].event, level):
        return math.inf, soonest
    return best, wanted if lowest < best else math.inf


@spliced
def _trace(work: Workspace, stops: Integers, size: int, last: int, filled: float) -> bool:
    """Write out the tour that ends with the event ``last``. False if there is no room for it."""
    status, count, number = work.status[0], size, last
    while number > 0:
        event = work.events[number]
        count, number = count + (event.place != stops[event.position]), event.parent
    if count > len(work.tour):
        return False
    status.size, status.pause_at, k, number = count, -1, size - 1, last
    for at in range(count - 1, -1, -1):
        event = work.events[number]
        is_station = number > 0 and event.position == k + 1 and event.place != stops[k + 1]
        work.tour[at] = event.place if is_station else stops[k]
        work.sessions[at, FILLED], work.sessions[at, STARTED] = -math.inf, -math.inf
        while number > 0 and (is_station or (event.position == k and event.place == stops[k])):
            if event.start < math.inf:
                work.sessions[at, FILLED], work.sessions[at, STARTED] = filled, event.start
                filled = event.last_filled
            if event.pause:
                status.pause_at, status.pause = at, event.pause
            number = event.parent
            event = work.events[number]
            if is_station:
                break
        k -= not is_station
    status.night_level = filled
    return True
