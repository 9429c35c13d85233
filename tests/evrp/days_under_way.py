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
