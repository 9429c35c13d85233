"""Tiny days with the rules of the rest of a day, and their best plans from the `enumeration`."""

import random
from dataclasses import replace

import numpy as np

from pyomo_bilevel_evrp import evrp
from pyomo_bilevel_evrp.evrp.problem.day import Day

from .enumeration.plans import best_plan
from .fleet_days import random_day


def under_way(instance, barred=(), on_duty=()):
    """The `Day` with the rules that `best_plan` takes."""

    def ruled(problem):
        serves = np.array([(problem.type, place.id) not in barred for place in problem.places])
        serves = None if serves.all() else serves
        return replace(problem, serves=serves, on_duty=problem.type in on_duty)

    return Day(tuple(map(ruled, Day.of(instance).types)))


def random_rest(seed, promised=0.0, **sizes):
    """An instance, and its rules. About the share ``promised`` of its customers become required."""
    rng, day = random.Random(f"rest {seed}"), random_day(seed, **sizes)
    types = range(len(day.vehicle_types) or 1)
    on_duty = tuple(k for k in types if rng.random() < 0.7)
    if rng.random() < 0.5:
        opens = rng.choice([8, 8, 9.75])
        pause = evrp.DriverBreak(earliest=opens, latest=opens + rng.choice([0.5, 2]), hours=0.5)
        own = [replace(each, earliest=None, driver_break=None) for each in day.vehicle_types]
        fleet = replace(day.fleet, earliest=None, driver_break=pause)
        day = replace(day, fleet=fleet, vehicle_types=own)
    customers = [replace(c, required=c.required or rng.random() < promised) for c in day.customers]
    barred = tuple((k, c.id) for k in types for c in customers if rng.random() < 0.25)
    return replace(day, customers=customers), {"barred": barred, "on_duty": on_duty}


def most_faithful(instance, rules):
    """The number of promises that must be broken and the least cost then, or None."""
    for broken in range(1 + sum(customer.required for customer in instance.customers)):
        if plan := best_plan(instance, may_break=broken, **rules):
            return broken, plan.cost
    return None


def broken_by(plan, instance):
    """The number of required customers that it leaves out. It has to keep every other rule."""
    optional = [replace(each, required=False) for each in instance.customers]
    evrp.check(replace(instance, customers=optional), plan)
    return sum(each.required and each.id in plan.unserved for each in instance.customers)


def customer(name, x, y=0, at=None, revenue=0, **keys):
    window = {"earliest": 8, "latest": 16} if at is None else {"earliest": at}
    return evrp.Customer(id=name, x=x, y=y, revenue=revenue, **window, **keys)


def small_day(customers, stations=(), end=0, **fleet):
    """A km costs 1, and takes 0.02 hours and 0.2 kWh."""
    usual = {"vehicles": 1, "battery_kwh": 50, "initial_kwh": 50, "kwh_per_km": 0.2}
    usual |= {"speed_kmh": 50, "vehicle_cost": 0, "cost_per_km": 1, "idle_vehicles": "free"}
    return evrp.Instance(
        name="small",
        value_of_time=0,
        fleet=evrp.Fleet(**usual | fleet),
        start=evrp.Start(id="start", x=0, y=0, earliest=8),
        end=evrp.End(id="end", x=end, y=0, latest=16),
        customers=customers,
        stations=stations,
    )
