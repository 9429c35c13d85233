"""How a plan differs from the one that it replaces, in sentences for the dispatcher."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple, get_args, get_type_hints

from ..instance import Instance
from ..news import Change
from ..plan import Plan, Stop
from ..text import clock, count, duration, rate, tenths, whole_minutes
from ..timeline.route import routes_by_vehicle

_BY_URGENCY = get_args(get_type_hints(Change)["kind"])
#: Less than is shown.
_UNSEEN_KWH = 0.05


class _Call(NamedTuple):
    vehicle: int
    stop: Stop

    def __str__(self) -> str:
        return f"vehicle {self.vehicle} at {clock(self.stop.time)}"


def changes_from(earlier: Plan, plan: Plan, instance: Instance) -> tuple[Change, ...]:
    """The most urgent come first."""
    found = [*_of_orders(earlier, plan, instance), *_of_vehicles(earlier, plan)]
    return tuple(sorted(found, key=lambda change: _BY_URGENCY.index(change.kind)))


def _calls(plan: Plan) -> dict[str, _Call]:
    routes = routes_by_vehicle(plan).items()
    return {s.id: _Call(n, s) for n, route in routes for s in route.stops if s.rate is not None}


def _of_orders(earlier: Plan, plan: Plan, instance: Instance) -> Iterator[Change]:
    before, after = _calls(earlier), _calls(plan)
    known, today = {*before, *earlier.unserved}, [customer.id for customer in instance.customers]
    answered = {answer.id for answer in plan.answers}
    newly_broken = set(plan.broken) - set(earlier.broken)

    def change(kind: Any, name: str, text: str) -> Change:
        return Change(kind=kind, id=name, text=f'"{name}" {text}.')

    for name in sorted(known - set(today)):
        was = f"; it was for {before[name]}" if name in before else ""
        yield change("cancelled", name, f"is cancelled{was}")
    for name in today:
        old, new = before.get(name), after.get(name)
        was = f"; it was for {old}" if old else ""
        if new is None:
            if name in newly_broken:
                yield change("broken", name, f"is promised, but cannot be served{was}")
            elif old:
                yield change("dropped", name, f"is no longer served{was}")
            elif name not in known:
                yield change("declined", name, "is a new order, and is not served")
        elif old is None:
            origin = "was left out" if name in known else "is a new order"
            yield change("added", name, f"{origin}, and goes to {new}")
        elif new.vehicle != old.vehicle:
            yield change("moved", name, f"moves from {old} to {new}")
        elif whole_minutes(new.stop.time) != whole_minutes(old.stop.time):
            times = f"from {clock(old.stop.time)} to {clock(new.stop.time)}"
            yield change("retimed", name, f"moves {times}, on vehicle {new.vehicle}")
        if name not in answered and (text := _of_offer(old, new)):
            yield change("offer", name, text)


def _of_offer(old: _Call | None, new: _Call | None) -> str | None:
    was, now = (call.stop if call and call.stop.delay else None for call in (old, new))
    if now is None:
        return "had an offer, which is withdrawn" if was else None
    terms = now.rate or 0.0, now.delay or 0.0
    if was and all(map(math.isclose, terms, (was.rate or 0.0, was.delay or 0.0))):
        return None
    offer = f"{rate(terms[0])} an hour for {duration(terms[1])}"
    return f"gets {'another' if was else 'an'} offer: {offer}"


def _of_vehicles(earlier: Plan, plan: Plan) -> Iterator[Change]:
    before, after = routes_by_vehicle(earlier), routes_by_vehicle(plan)
    known = {(p.vehicle, p.out_of_service, p.overtime) for p in earlier.positions}
    trouble = {}
    for position in (
        p for p in plan.positions if (p.vehicle, p.out_of_service, p.overtime) not in known
    ):
        if position.out_of_service:
            cause = "" if position.reported else "cannot reach its end on its battery, and "
            trouble[position.vehicle] = f"{cause}is out of service"
        elif position.overtime:
            trouble[position.vehicle] = (
                "cannot keep its shift, its break or its reserve, and only drives to its end"
            )
    for number in sorted({*before, *after, *trouble}):
        old, new = (routes[number].stops if number in routes else () for routes in (before, after))
        had, has = (sum(stop.rate is not None for stop in stops) for stops in (old, new))
        text = trouble.get(number)
        if text is None and bool(had) != bool(has):
            text = f"now sets out, to {count(has, 'customer')}" if has else "has no customer left"
        if text := text or _of_charging(old, new):
            yield Change(kind="vehicle", id=str(number), text=f"Vehicle {number} {text}.")


def _of_charging(old: tuple[Stop, ...], new: tuple[Stop, ...]) -> str | None:
    was, now = (
        Counter((s.id, tenths(s.charge_kwh)) for s in stops if s.charge_kwh > _UNSEEN_KWH)
        for stops in (old, new)
    )
    if was == now:
        return None
    if fresh := [f'{kwh} kWh at "{name}"' for name, kwh in now - was]:
        return f"now charges {', '.join(fresh)}"
    gone = (f'"{name}"' for name, _ in was - now)
    return f"no longer charges at {', '.join(gone)}"
