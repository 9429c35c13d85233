"""Orders that stay with a vehicle, and drivers who have long been on duty."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.backends import Deadline
from pyomo_bilevel_evrp.evrp.heuristic.driver import Heuristic
from pyomo_bilevel_evrp.evrp.heuristic.restarts import Restart
from pyomo_bilevel_evrp.evrp.problem.day import Day
from pyomo_bilevel_evrp.evrp.problem.method import Control
from tests.evrp.heuristic.days import deliveries, worker_for, working_day


@pytest.mark.parametrize("count", [8, 70])
def test_no_move_gives_a_customer_to_a_type_that_may_not_serve_it(count):
    rng = random.Random(count)
    spots = [(rng.uniform(-9, 9), rng.uniform(-9, 9), 1) for _ in range(count)]
    types = [{"vehicles": 2, "capacity": count // 3 + k, "vehicle_cost": 9 * k} for k in range(3)]
    day = Day.of(deliveries(spots, types))
    barred = np.array([-1, *(rng.randint(-1, 2) for _ in spots), -1])
    day = Day(tuple(replace(each, serves=barred != each.type) for each in day.types))
    # The start breaks the rule as well.
    heuristic = Heuristic(day, Control(start=[(0, *range(1, count // 3), count + 1)]))
    heuristic.build()
    for number in range(3):
        heuristic.run_restart(Restart(number, 1000, Deadline()), 1)
    pooled = [route for _, route in heuristic.pool._routes.values()]
    assert heuristic.incumbent.tours is not None
    for route in [*heuristic.incumbent.tours, *heuristic.routes, *pooled]:
        assert day.type_of(route).type not in barred[list(route[1:-1])]


@pytest.mark.parametrize("count", [1, 14])
@pytest.mark.parametrize(
    ("opens", "window", "back_by", "needs"),
    [
        (12, (12.5, 12.5), 19, None),  # Only leaving late would do.
        (12, (12.5, 13.3), 19, "a break before the service"),
        (11, (11.5, 11.5), 19, "a break after the service"),
        (11, (11.5, 11.5), 14.2, None),
    ],
)
def test_a_driver_on_duty_cannot_do_without_the_break(count, opens, window, back_by, needs):
    """The drive takes half an hour each way, the service 1.5 hours, and the break 0.75."""
    day = working_day(0)
    pause = evrp.DriverBreak(earliest=opens, latest=13, hours=0.75)
    only = evrp.Customer(
        id="c", x=20, y=0, revenue=0, earliest=window[0], latest=window[1], service_hours=1.5
    )
    day = replace(
        day,
        fleet=replace(day.fleet, driver_break=pause, max_hours=None, initial_kwh=24),
        start=replace(day.start, earliest=opens, charger=None),
        end=replace(day.end, latest=back_by),
        customers=[only, *day.customers[1:count]],
    )
    (problem,) = Day.of(day).types
    for on_duty in (False, True):
        worker = worker_for(Day((replace(problem, on_duty=on_duty),)))
        worker.load([route := (0, 1, problem.end)])
        can_drive = bool(needs) or not on_duty
        assert worker.is_valid() == (worker.drive(route)[0] < math.inf) == can_drive
