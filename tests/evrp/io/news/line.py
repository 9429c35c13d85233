"""A day on a straight road at 60 km/h and 0.2 kWh/km, and a plan for it that is worked by hand.

Vehicle 1 leaves at 8:30, serves "a" from 9:00 to 9:15, waits at "007" from 9:45, serves it from
10:00 to 10:15, charges from 10:30 to 11:00, serves "c" from 11:15 to 11:30, and is back at 13:00.
Vehicle 2 has no route.
"""

from dataclasses import replace

from pyomo_bilevel_evrp import evrp


def _customer(name, x, due, /, **more):
    terms = {"revenue": 50, "max_delay": 1.5, "inconvenience": [(4, 0)], "service_hours": 0.25}
    return evrp.Customer(id=name, x=x, y=0, earliest=due, **terms | more)


def _stop(name, time, kwh, **more):
    return evrp.Stop(id=name, time=time, kwh=kwh, **{"charge_kwh": 0} | more)


DAY = evrp.Instance(
    name="line",
    value_of_time=1,
    fleet=evrp.Fleet(
        vehicles=2, battery_kwh=60, initial_kwh=50, kwh_per_km=0.2, speed_kmh=60, vehicle_cost=0
    ),
    start=evrp.Start(id="depot", x=0, y=0, earliest=8),
    end=evrp.End(id="garage", x=0, y=0, latest=18),
    customers=[
        _customer("a", 30, 8.5, name="Łódź Bakery"),
        _customer("007", 60, 10),
        _customer("c", 90, 11.25 - 1 / 3, inconvenience=[(13 / 3, 0)]),
    ],
    stations=[evrp.Station(id="s", x=75, y=0, charger=evrp.Charger(kw=20, price=0.3))],
)
STOPS = (
    _stop("depot", 8, 50),
    _stop("a", 9, 44, rate=4, delay=0.5, payment=2),
    _stop("007", 10, 38, rate=0, delay=0, payment=0),
    _stop("s", 10.5, 35, charge_kwh=10),
    _stop("c", 11.25, 42, rate=13 / 3, delay=1 / 3, payment=13 / 9),
    _stop("garage", 13, 24),
)
PLAN = evrp.Plan(instance="line", status="feasible", routes=[evrp.Route(stops=STOPS)])


def without(name):
    return replace(DAY, customers=[c for c in DAY.customers if c.id != name])
