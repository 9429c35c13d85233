"""What stands in for the things that a table or a research file does not say."""

from __future__ import annotations

import math
from typing import TypeGuard

from ..validation import LARGEST
from .draft import Draft, Fields
from .options import flag
from .remedies import SOME_DELAY_COST
from .stated_units import apply_units
from .table.spread import Spread
from .table.units import Share

DAY_HOURS = 24.0
_KM_A_DEGREE = 112
PAPER_FEE = 9.05
PAPER_FLEET_SETTINGS: Fields = {
    "vehicles": 3,
    "battery_kwh": 90,
    "initial_kwh": 72,
    "kwh_per_km": 0.24,
    "speed_kmh": 60,
    "vehicle_cost": 199,
}


def use_paper_fleet(draft: Draft) -> None:
    """The paper's fleet and value of time, where neither the file nor an option gives them."""
    defaults: Fields = {**PAPER_FLEET_SETTINGS, "value_of_time": 1}
    fleet = draft.data["fleet"]
    share = Share(defaults["initial_kwh"], defaults["battery_kwh"])
    battery = draft.options.get("battery_kwh", fleet.get("battery_kwh", defaults["battery_kwh"]))
    listed = {key: f"{value:g}" for key, value in defaults.items()}
    is_one = is_amount(battery) and not draft.options.among("fleet")
    listed["initial_kwh"] = f"{share.of(battery):g}" if is_one else f"{share.of(100):g}%"
    if draft.options.among("durations", "osrm"):
        del listed["speed_kmh"]
    if used := [
        f"{flag(k)} {v}" for k, v in listed.items() if k not in fleet and not draft.is_given(k)
    ]:
        draft.lacks.append(f"fleet settings (the paper's: {' '.join(used)})")
    has_loads = any(customer.get("demand") for customer in draft.data["customers"])
    if has_loads and "capacity" not in fleet and not draft.is_given("capacity", "fleet"):
        draft.lacks.append("--capacity (no limit, so the demands do not count)")
    draft.data["value_of_time"] = defaults.pop("value_of_time")
    draft.data["fleet"] = defaults | {"initial_kwh": share} | fleet


def delay_terms(max_delay: object, delay_cost: object) -> Fields:
    if isinstance(delay_cost, Spread):
        return {"max_delay": max_delay, "responses": delay_cost.responses}
    lines = None if delay_cost is None else [[delay_cost, 0]]
    return {"max_delay": max_delay, "inconvenience": lines}


def offer_terms(draft: Draft, revenue: float) -> Fields:
    """Give the customers the terms of the options, or this ``revenue``, where the file has none."""
    apply_units(draft)
    options = draft.options
    terms = {"revenue": options.get("revenue", revenue), "required": options.get("required")}
    terms |= delay_terms(options.get("max_delay"), options.get("delay_cost"))
    if terms["max_delay"] and not options.among("delay_cost"):
        problem = "--max-delay needs --delay-cost, the cost of an hour's delay"
        raise draft.source.refusal(problem, delay_cost=SOME_DELAY_COST)
    for customer in draft.data["customers"]:
        customer |= {k: v for k, v in terms.items() if v is not None and k not in customer}
    return terms


def state_paper_day(draft: Draft) -> None:
    """Complete a file of real places as a day of the paper: each customer is optional."""
    options, terms = draft.options, offer_terms(draft, PAPER_FEE)
    if not options.among("revenue"):
        optional = "" if terms["required"] else ", and optional without --required"
        draft.lacks.append(f"revenue ({PAPER_FEE} for each customer{optional})")
    if not options.among("max_delay"):
        draft.lacks.append("delays (none on offer; see --max-delay and --delay-cost)")
    if not draft.data["stations"]:
        draft.lacks.append("chargers (none)")
    use_paper_fleet(draft)
    _open_windows(draft, DAY_HOURS)


def state_benchmark(draft: Draft, aim: str, hops: int = 1) -> None:
    """Complete a research instance in its own units: all customers are required, and idle
    vehicles and electricity are free. ``aim`` is "vehicles", "distance" or "time". A day
    without an end has time for ``hops`` drives from each place to the next."""
    apply_units(draft)
    customers, fleet = draft.data["customers"], draft.data["fleet"]
    for customer in customers:
        # As in PyVRP, a customer with a prize may be left out.
        is_prized = customer.setdefault("revenue", 0)
        customer["required"] = customer.get("required") or not is_prized
    if not any(customer.get("max_delay") for customer in customers):
        draft.lacks.append(
            "revenue or delays (every customer is required, and on time)"
            if all(customer["required"] for customer in customers)
            else "delays (every customer who is served is served on time)"
        )
    if "vehicles" not in fleet and not draft.is_given("vehicles"):
        draft.lacks.append("fleet size (one vehicle for each customer, free when idle)")
    stated = {key for own in (fleet, *draft.data.get("vehicle_types", ())) for key in own}
    has_load = any(customer.get("demand") for customer in customers)
    if has_load and "capacity" not in stated and not draft.is_given("capacity"):
        draft.lacks.append("capacity (no limit)")
    if "battery_kwh" not in stated and not draft.is_given("kwh_per_km"):
        draft.lacks.append("battery (driving uses no energy)")
    defaults = {"vehicles": max(1, len(customers)), "battery_kwh": 1, "kwh_per_km": 0}
    defaults |= {"speed_kmh": 1, "vehicle_cost": 0, "cost_per_km": int(aim != "time")}
    draft.data["fleet"] = {**defaults, "idle_vehicles": "free", "initial_kwh": Share(100), **fleet}
    draft.data["value_of_time"] = int(aim == "time")
    draft.fewest_vehicles_first = aim == "vehicles" and not draft.is_given("vehicle_cost")
    if not draft.fewest_vehicles_first:
        unit = "hour of driving or charging" if aim == "time" else "unit of distance"
        if "cost_per_km" not in stated and not draft.is_given("cost_per_km", "value_of_time"):
            draft.lacks.append(f"prices (1 for each {unit})")
    draft.hops = hops


def end_benchmark_day(draft: Draft) -> None:
    """A research instance that has no end gets one, once its matrices are final."""
    if draft.hops:
        _open_windows(draft, _ample_time(draft, draft.hops))


def name_prizes(draft: Draft) -> None:
    """Say how a cost compares with the published ones, which count the prizes that are lost."""
    prizes = [customer["revenue"] for customer in draft.data["customers"]]
    if any(prizes) and all(map(is_amount, prizes)):
        required = f" Customers without one ({prizes.count(0)}) are required." * (0 in prizes)
        draft.source.notices.append(
            f"a customer with a prize is optional, and earns it.{required} To count the prizes "
            f"that are lost instead, as published values do, add {sum(prizes):.10g} to the cost"
        )


def open_ended_windows(draft: Draft) -> None:
    """With ``open_windows``, a customer without a closing time may be served until the day ends."""
    end = draft.data.get("end")
    closes = end.get("latest") if isinstance(end, dict) else None
    if draft.options.get("open_windows") and is_amount(closes):
        for path, place in draft.places():
            opens = place.get("earliest")
            if path[0] == "customers" and place.get("latest") is None and is_amount(opens):
                place["latest"] = max(opens, closes)


def is_amount(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and 0 <= value <= LARGEST


def _open_windows(draft: Draft, horizon: float) -> None:
    """A place without a window is open all day."""
    start, end = draft.data["start"], draft.data["end"]
    start.setdefault("earliest", 0)
    if "latest" not in end:
        times = [start["earliest"], *(hour for hour, _ in draft.depot_hours.values())]
        times += [customer.get("latest") for customer in draft.data["customers"]]
        last = max(filter(is_amount, times), default=0)
        end["latest"] = horizon if "lat" in start else horizon + last
        draft.lacks.append(f"end of the day ({end['latest']:g})")
    unbounded = [customer for customer in draft.data["customers"] if "latest" not in customer]
    for customer in unbounded:
        customer.setdefault("earliest", 0)
        customer["latest"] = end["latest"] if is_amount(end["latest"]) else horizon
    if unbounded:
        draft.lacks.append("time windows (any time of the day)")


def _ample_time(draft: Draft, hops: int) -> float:
    """Enough time for one vehicle to serve everybody, in any order."""
    places = [place for _, place in draft.places()]
    longest = 0.0
    for axis, km in (("x", 1), ("y", 1), ("lat", _KM_A_DEGREE), ("lon", _KM_A_DEGREE)):
        values = [p[axis] for p in places if isinstance(p.get(axis), float)]
        longest += km * (max(values, default=0) - min(values, default=0))
    longest = max(longest, _longest(draft.data.get("distance_km")))
    # Rounding may make a distance longer.
    longest += bool(draft.rounding or draft.options.among("round_arcs"))
    speed = draft.options.get("speed_kmh", draft.data["fleet"]["speed_kmh"])
    longest /= speed if is_amount(speed) and speed else 1
    longest = max(longest, _longest(draft.data.get("travel_hours")))
    service = sum(p["service_hours"] for p in places if is_amount(p.get("service_hours")))
    return float(math.ceil(min(LARGEST / 10, len(places) * hops * longest + service)))


def _longest(matrix: object) -> float:
    rows = matrix if isinstance(matrix, list) else ()
    return max((entry for row in rows for entry in row if is_amount(entry)), default=0)
