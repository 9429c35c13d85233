"""A vehicle that cannot get home by the stops that it was to make."""

import pytest

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.replanning.way_home import WaysHome


def test_a_late_van_that_misses_its_charger_takes_the_next_one_without_a_search(monkeypatch):
    """Along one road, at 10 km and 10 kWh an hour. The battery lasts just to ``planned``."""

    def customer(name, x, window, price=None):
        charger = price and evrp.Charger(kw=100, price=price)
        return evrp.Customer(
            id=name, x=x, y=0, earliest=window[0], latest=window[1], revenue=9, charger=charger
        )

    day = evrp.Instance(
        name="road",
        value_of_time=0,
        fleet=evrp.Fleet(
            vehicles=1, battery_kwh=60, initial_kwh=20, kwh_per_km=1, speed_kmh=10, vehicle_cost=0
        ),
        start=evrp.Start(id="start", x=0, y=0, earliest=0),
        end=evrp.End(id="end", x=60, y=0, latest=12),
        customers=[
            customer("first", 10, (1, 1)),
            customer("dear", 19, (2.2, 3), price=1),
            customer("planned", 20, (2, 2), price=0.1),
            customer("last", 50, (8, 9)),
        ],
    )
    plan = evrp.solve(day, "compact")
    monkeypatch.delattr(WaysHome, "_by_any_stops")
    later = evrp.replan(day, plan, 1, positions=[{"vehicle": 1, "late": 30}], method="compact")
    assert [stop.id for stop in later.routes[0].stops[1:-1]] == ["first", "dear", "last"]
    assert later.cost == pytest.approx(40 - 3 * 9)
