import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.study.design import SolveKey
from pyomo_bilevel_evrp.evrp.study.task import Task

KEY = SolveKey(4, 1, 1.5, 2.0)


def late_customer(end_km=0):
    """Serving the first at 1:00 makes the van an hour late for the second."""
    common = {"y": 0, "max_delay": 1.5, "inconvenience": [(2, 0)]}
    return evrp.Instance(
        name="late",
        value_of_time=0,
        fleet=evrp.Fleet(
            vehicles=1, battery_kwh=90, initial_kwh=90, kwh_per_km=0.1, speed_kmh=60, vehicle_cost=7
        ),
        start=evrp.Start(id="start", x=0, y=0, earliest=0),
        end=evrp.End(id="end", x=end_km, y=0, latest=24),
        customers=[
            evrp.Customer(id="first", x=60, earliest=1, revenue=20, **common),
            evrp.Customer(id="second", x=120, earliest=1, revenue=8, **common),
        ],
    )


def test_a_row_holds_the_cost_and_who_was_paid():
    row = Task(KEY, late_customer(), "highs", 60).perform().row
    assert (row.status, row.served, row.paid, row.fees_of_paid) == ("optimal", 2, 1, 8)
    assert (row.cost, row.cost_incentives, row.cost_revenue) == pytest.approx((-19, 2, -28))


def test_no_gamma_means_no_incentives():
    row = Task(SolveKey(4, 1, 0, None), late_customer(), "highs", 60).perform().row
    assert (row.cost, row.served, row.paid) == (pytest.approx(-13), 1, 0)


def test_a_day_with_no_plan_is_a_row():
    row = Task(KEY, late_customer(end_km=5000), "highs", 60).perform().row
    assert (row.status, row.cost) == ("infeasible", None)
    assert row.note


def test_an_error_is_a_row():
    row = Task(KEY, late_customer(), "no such solver", 60).perform().row
    assert row.status == "failed"
    assert "no such solver" in row.note
