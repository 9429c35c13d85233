"""When a vehicle whose stops are given serves, charges and pauses, and what delays it buys."""

from .driving import Schedule, Timing, earliest_schedule, keeps_limits, schedule_cost
from .exact import (
    best_schedule,
    exact_cost,
    good_schedule,
    has_a_schedule,
    improve_schedule,
    known_schedule,
    remember,
    share_schedules,
)
