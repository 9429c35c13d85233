"""The longest day, the break and the range, tested in constant time for a route that changes.

The test is optimistic: a break may be taken anywhere on the road, and charging takes no detour.
"""

from __future__ import annotations

import math

from ...jit.decorators import inner
from ...problem.tolerances import HEURISTIC_SLACK as SLACK
from ..arrays import DEADLINE, EARLIEST, SERVICE, Array, Arrays, Integers
from ..evaluation.costs import Van, drive_hours

# The columns of a route's timetable, which has a row for each stop: the soonest and the latest
# start of service, and the cost and the hours of the drive there.
SOONEST, LATEST, LEG_COST, LEG_HOURS = range(4)
# A type with a duty also has the soonest service with the break behind, and the latest with it
# still ahead; the hours of driving and service so far; the latest departure from the start that is
# in time so far; and the soonest end that the windows from here on allow.
RESTED, OWING, BUSY, LEAVE_BY, BACK = range(4, 9)
PLAIN_COLUMNS, DUTY_COLUMNS = 4, 9


@inner
def fill_duty(day: Arrays, van: Van, stops: Integers, size: int, times: Array, kwh: float) -> bool:
    """Complete a timetable that has its plain columns, and say whether the route passes."""
    last, place = size - 1, day.place
    rested, busy, leave_by = max(times[0, SOONEST], van.excused_from), 0.0, math.inf
    times[0, RESTED], times[0, BUSY], times[0, LEAVE_BY] = rested, busy, leave_by
    pauses = van.break_earliest < math.inf
    for k in range(1, size):
        i, j = stops[k - 1], stops[k]
        service, hours = place[i, SERVICE], times[k, LEG_HOURS]
        if pauses:
            free = times[k - 1, SOONEST] + service
            rested = _served(day, j, _rested_arrival(van, free, rested + service, hours))
        busy += service + hours
        leave_by = min(leave_by, place[j, DEADLINE] - busy)
        times[k, RESTED], times[k, BUSY], times[k, LEAVE_BY] = rested, busy, leave_by
    ends, owing, back = times[last, SOONEST], min(times[last, LATEST], van.break_latest), -math.inf
    times[last, OWING], times[last, BACK] = owing, back
    for k in range(last - 1, 0, -1):
        i, opens = stops[k], place[stops[k], EARLIEST]
        if pauses:
            hours, by = times[k + 1, LEG_HOURS], times[k + 1, LATEST] - van.break_hours
            leaves = owing - hours
            if van.break_earliest <= by + SLACK:
                leaves = max(leaves, min(van.break_latest, by - hours))
            owing = min(leaves - place[i, SERVICE], place[i, DEADLINE])
            owing = owing if owing >= opens - SLACK else -math.inf
        back = max(back, opens + busy - times[k, BUSY])
        times[k, OWING], times[k, BACK] = owing, back
    if rested == math.inf and ends > van.break_latest + SLACK:
        return False
    return _is_short_enough(van, busy, kwh, leave_by, ends)


@inner
def duty_admits(
    day: Arrays,
    van: Van,
    stops: Integers,
    size: int,
    times: Array,
    customer: int,
    position: int,
    kwh: float,
) -> bool:
    """Whether the route still passes with ``customer`` before ``position``, and uses ``kwh``."""
    i, before, after = stops[position - 1], times[position - 1], times[position]
    there = day.hours_into[customer, i] * van.slowness
    onward = drive_hours(day, van, customer, stops[position])
    last_service, service = day.place[i, SERVICE], day.place[customer, SERVICE]
    free, rested = before[SOONEST] + last_service, before[RESTED] + last_service
    rested = _served(day, customer, _rested_arrival(van, free, rested, there)) + service
    free = max(free + there, day.place[customer, EARLIEST]) + service
    is_rested = _rested_arrival(van, free, rested, onward) <= after[LATEST] + SLACK
    if not is_rested and free + onward > after[OWING] + SLACK:
        return False
    busy, rest = before[BUSY] + last_service + there, times[size - 1, BUSY] - after[BUSY]
    leave_by = min(before[LEAVE_BY], day.place[customer, DEADLINE] - busy)
    busy += service + onward
    leave_by, ends = min(leave_by, after[LATEST] - busy), max(free + onward + rest, after[BACK])
    return _is_short_enough(van, busy + rest, kwh, leave_by, ends)


@inner
def _rested_arrival(van: Van, free: float, rested: float, hours: float) -> float:
    """With the break behind, after a drive that can begin at ``free``, or rested at ``rested``."""
    if free > van.break_latest + SLACK:
        return rested + hours
    return min(rested + hours, max(free + hours, van.break_earliest) + van.break_hours)


@inner
def _served(day: Arrays, place: int, arrival: float) -> float:
    is_in_time = arrival <= day.place[place, DEADLINE] + SLACK
    return max(arrival, day.place[place, EARLIEST]) if is_in_time else math.inf


@inner
def _is_short_enough(van: Van, busy: float, kwh: float, leave_by: float, ends: float) -> bool:
    standing = 0.0
    if leave_by < van.break_earliest - SLACK and ends > van.break_latest + SLACK:
        standing = van.break_hours
    if kwh > van.range_kwh + SLACK:
        standing = max(standing, (kwh - van.range_kwh) * van.pace_on_the_way)
    return max(busy + standing, ends - leave_by) <= van.longest_day + SLACK
