"""Reasons after answers and replanning, on the line of `test_reasons`."""

from dataclasses import replace

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.report.unserved import reasons_for
from tests.evrp.report.unserved.test_reasons import FIRST, LATE, day

#: The van leaves at 08:00, serves the first at 09:00, and this one at 10:00.
SECOND = {"x": 20, "earliest": 10, "latest": 10, "revenue": 99, "demand": 1}


def reason(instance, plan, name):
    return str(reasons_for(instance, plan)[name])


@pytest.mark.parametrize(
    ("new", "now", "words"),
    [
        # It lies on the way out, but the van has passed it, and is back there at 11:30.
        ({"x": 5, "latest": 10}, 9.5, "no room: no vehicle has the time for it"),
        ({"x": 5, "latest": 9}, 9.5, "too late: service had to start by 09:00"),
        ({"x": 5, "demand": 1}, 9.5, "without a vehicle: its load needs a vehicle that has not"),
        ({"x": 5}, 13, "without a vehicle: no vehicle is still at work"),
        ({"x": 27}, 9.5, "the cheapest way to add it costs 14.00: 5.00 short"),
        ({"x": 27, "required": True, "latest": 10}, 9.5, "out of reach: service must start"),
    ],
)
def test_a_new_order_is_tried_on_what_is_left_of_the_day(new, now, words):
    later = day(FIRST, SECOND, new)
    plan = evrp.replan(later, evrp.solve(day(FIRST, SECOND), "compact"), now, method="compact")
    assert words in reason(later, plan, "c2")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"status": "out of service"}, "without a vehicle: its vehicle is out of service"),
        ({"late": 30}, "no room: no vehicle carrying its load has the time for it"),
    ],
)
def test_a_load_waits_for_no_other_vehicle(row, words):
    both = day(FIRST, SECOND | {"required": True}, vehicles=2)
    earlier = evrp.solve(both, "compact")
    plan = evrp.replan(both, earlier, 9, positions=[{"vehicle": 1, **row}], method="compact")
    assert reason(both, plan, "c1") == f"{words}. Its load stays on vehicle 1"


def test_no_delay_is_counted_on_from_one_who_declined():
    both = day(FIRST, LATE | {"revenue": 99})
    plan = evrp.solve(both, "compact", answers={"c1": "no"})
    assert reason(both, plan, "c1").startswith("out of reach: service must start by 09:30, and")
    assert reason(both, plan, "c1").endswith("It declined the offer")


def test_a_delay_is_priced_at_the_confidence_of_the_plan():
    kinds = [evrp.Response(probability=0.5, inconvenience=[(slope, 0)]) for slope in (2, 8)]
    both = day(FIRST, LATE)
    both = replace(
        both,
        customers=[
            both.customers[0],
            replace(both.customers[1], inconvenience=(), responses=kinds),
        ],
    )
    # The detour costs 20. A rate of 2 buys half an hour from one kind; at 8 that one takes it all.
    for confidence, cost in ((0.5, "20.50"), (1, "26.00")):
        plan = evrp.solve(both, "compact", confidence=confidence)
        assert f"costs {cost}, delays included" in reason(both, plan, "c1")
