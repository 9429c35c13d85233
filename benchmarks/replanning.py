"""A quick replan against a long one: ``python -m benchmarks.replanning``.

Each day has 1,000 customers. At noon it gets 20 new orders and 10 cancellations, and the van with
the most stops ahead is 30 minutes late. The quick replan runs twice: in a process that has done
nothing else, and in one that has planned the morning.
"""

from __future__ import annotations

import argparse
import logging
import random
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pyomo_bilevel_evrp import evrp

from .large_days import apart, compile_kernels
from .mixed_fleets import with_mixed_fleet
from .targets import report_targets

CUSTOMERS, NEW, CANCELLED, NOON, MINUTES_LATE = 1000, 20, 10, 12.0, 30
QUICK_SECONDS, MOST_EXCESS = 2.0, 0.01


def paper(seed: int, vehicles: int) -> evrp.Instance:
    return evrp.generate(CUSTOMERS + NEW, vehicles, seed=seed, towns=_towns(seed, 1.0))


def parcels(seed: int, hours: int = 2, capacity: int | None = 120) -> evrp.Instance:
    """Required stops around Brussels, each with a window of so many ``hours``.

    Without a ``capacity`` they have no loads, so that any van can take any of them.
    """
    rng, towns = random.Random(seed), _towns(seed, 0.45)
    customers = [
        evrp.Customer(
            id=name,
            lat=lat,
            lon=lon,
            revenue=0,
            required=True,
            earliest=(opens := rng.randrange(8, 19 - hours, 2)),
            latest=opens + hours,
            service_hours=0.1,
            demand=rng.randint(1, 5) * (capacity is not None),
            max_delay=1,
            inconvenience=[(3, 0)],
        )
        for name, lat, lon in towns[1 : 1 + CUSTOMERS + NEW]
    ]
    charger, (_, lat, lon) = evrp.Charger(kw=50, price=0.55), towns[0]
    return evrp.Instance(
        name="parcels",
        value_of_time=25,
        fleet=evrp.Fleet(
            vehicles=105,
            battery_kwh=60,
            initial_kwh=60,
            kwh_per_km=0.3,
            speed_kmh=40,
            vehicle_cost=80,
            idle_vehicles="free",
            capacity=capacity,
            cost_per_km=0.1,
        ),
        start=evrp.Start(id="start", lat=lat, lon=lon, earliest=7),
        end=evrp.End(id="end", lat=lat, lon=lon, latest=19),
        customers=customers,
        stations=[
            evrp.Station(id=f"s{k}", lat=each.lat, lon=each.lon, charger=charger)
            for k, each in enumerate(customers[:8])
        ],
    )


def _towns(seed: int, degrees: float) -> list[tuple[str, float, float]]:
    """Brussels, and then places up to so many ``degrees`` of latitude from it."""
    rng = random.Random(f"towns {seed}")
    spots = [(rng.triangular(-1, 1), rng.triangular(-1, 1)) for _ in range(CUSTOMERS + NEW + 50)]
    return [
        (f"c{k}", 50.84 + degrees * north, 4.35 + 1.6 * degrees * east)
        for k, (north, east) in enumerate([(0, 0), *spots])
    ]


DAYS: dict[str, Callable[[int], evrp.Instance]] = {
    **{f"paper-{vans}": partial(paper, vehicles=vans) for vans in (3, 8, 20, 50)},
    "parcels": parcels,
    "parcels-wide": partial(parcels, hours=5),
    "no-loads": partial(parcels, capacity=None),
    "small-vans": partial(parcels, capacity=34),
    "mixed-fleet": lambda seed: with_mixed_fleet(parcels(seed)),
}


class Noon(NamedTuple):
    """The day as it then stands, the morning's plan, and the van that is late."""

    day: evrp.Instance
    plan: evrp.Plan
    late: int

    @classmethod
    def of(cls, whole: evrp.Instance, seconds: float, seed: int) -> Noon:
        rng = random.Random(seed)
        new = {c.id for c in rng.sample([c for c in whole.customers if c.due > NOON + 2], NEW)}
        known = [c for c in whole.customers if c.id not in new]
        plan = evrp.solve(replace(whole, customers=known), time_limit=seconds, seed=seed)
        ahead = [
            [stop.id for stop in route.stops if stop.rate is not None and stop.time > NOON]
            for route in plan.routes
        ]
        gone = rng.sample([name for names in ahead for name in names], CANCELLED)
        out = [k for k, route in enumerate(plan.routes) if route.stops[1].time <= NOON]
        late = max(out, key=lambda k: len(ahead[k]))
        day = replace(whole, customers=[c for c in whole.customers if c.id not in gone])
        return cls(day, plan, plan.routes[late].vehicle or late + 1)

    def replan(self, limit: float, seed: int) -> tuple[evrp.Plan, float]:
        # Notices about the late van would stand between the rows.
        logging.disable(logging.WARNING)
        began, late = time.monotonic(), [{"vehicle": self.late, "late": MINUTES_LATE}]
        plan = evrp.replan(self.day, self.plan, NOON, positions=late, time_limit=limit, seed=seed)
        return plan, time.monotonic() - began


def excess(plan: evrp.Plan, best: evrp.Plan) -> float:
    """As a share of the cost of ``best``. A promise that it keeps is beyond price."""
    if len(plan.broken) != len(best.broken):
        return float("inf") * (len(plan.broken) - len(best.broken))
    return (plan.cost - best.cost) / abs(best.cost)


def moved(plan: evrp.Plan) -> int:
    return sum(change.kind in ("moved", "dropped") for change in plan.changes)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", nargs="+", choices=DAYS, default=list(DAYS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--seconds", type=float, default=60.0, help="the morning gets half")
    options = parser.parse_args()
    compile_kernels()
    print("| Day | Seed | Long: cost | moved or dropped | Quick: excess | moved or dropped", end="")
    print(f" | seconds | Fresh process: excess | seconds |\n|---{'|--:' * 8}|")
    in_time = is_near = True
    for name in options.days:
        for seed in options.seeds:
            noon = Noon.of(DAYS[name](seed), options.seconds / 2, seed)
            quick, seconds = noon.replan(QUICK_SECONDS, seed)
            fresh, fresh_seconds = apart(noon.replan, QUICK_SECONDS, seed)
            best, _ = noon.replan(options.seconds, seed)
            in_time &= seconds <= QUICK_SECONDS
            is_near &= excess(quick, best) <= MOST_EXCESS
            print(
                f"| {name} | {seed} | {best.cost:.2f} | {moved(best)} "
                f"| {excess(quick, best):.2%} | {moved(quick)} | {seconds:.2f} "
                f"| {excess(fresh, best):.2%} | {fresh_seconds:.2f} |",
                flush=True,
            )
    targets = {
        f"a checked plan in {QUICK_SECONDS:g} s": in_time,
        f"within {MOST_EXCESS:.0%} of the plan after {options.seconds:g} s": is_near,
    }
    return 0 if report_targets(targets) else 1


if __name__ == "__main__":
    raise SystemExit(main())
