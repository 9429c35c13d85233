"""What a plan amounts to, in the words and figures that the page and the terminal share."""

from __future__ import annotations

from dataclasses import asdict
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from ..instance import Instance
from ..plan import Plan
from ..text import clock, difference, gap, money, percent
from ..vehicles import keys_of_version_2, vehicles_by_type
from .electricity import Purchase, purchases_by_tariff
from .from_plan import itineraries
from .offers import Outlook
from .unserved import Reason, reasons_for

_HALF_A_CENT = 0.005
_COST_LABELS = {
    "vehicles": "Vehicles",
    "distance": "Distance",
    "travel_time": "Driving time",
    "charging_time": "Charging time",
    "electricity": "Electricity",
    "incentives": "Paid for delays",
    "revenue": "Revenue",
    "total": "Total",
}


class CostRow(NamedTuple):
    label: str
    amount: float
    without_incentives: float | None

    def cells(self) -> list[str]:
        other = self.without_incentives
        compared = (
            [] if other is None else [money(other), money(difference(self.amount, other), "+")]
        )
        return [self.label, money(self.amount), *compared]


class Summary:
    """``baseline`` is the plan of the same day without incentives."""

    def __init__(self, instance: Instance, plan: Plan, baseline: Plan | None = None) -> None:
        self.instance, self.plan, self.baseline = instance, plan, baseline
        self.itineraries = itineraries(instance, plan)
        #: Whether the day has more to show than version 1 of the format can state.
        self.is_detailed = bool(keys_of_version_2(instance))
        self.types = vehicles_by_type(instance)
        self.depots = (instance.start, instance.end, *instance.depots)
        self.moving = [route for route in self.itineraries if not route.is_parked]
        #: Those with a timeline: a vehicle that stays may charge, for a negative price.
        self.busy = [route for route in self.itineraries if route.sessions or not route.is_parked]
        self.electricity = Purchase(tuple(s for route in self.busy for s in route.sessions))
        self.purchases = purchases_by_tariff(self.electricity.sessions) if self.is_detailed else []
        self.visits = [visit for route in self.itineraries for visit in route.visits]
        self.outlook = Outlook(instance, plan, self.visits)
        self.offers = self.outlook.offers
        left_out = set(plan.unserved)
        self.unserved = [customer for customer in instance.customers if customer.id in left_out]
        self.broken = [customer for customer in self.unserved if customer.id in plan.broken]
        self.served = sum(route.customers for route in self.itineraries)
        self.working = sum(route.customers > 0 for route in self.itineraries)
        self.km = sum(route.km for route in self.itineraries)
        self.charged_kwh = sum(route.charged_kwh for route in self.itineraries)
        self.revenue_forgone = sum(customer.revenue for customer in self.unserved)

    @property
    def has_plan(self) -> bool:
        return self.plan.cost is not None

    @property
    def is_compared(self) -> bool:
        return self.baseline is not None and self.baseline.costs is not None

    @property
    def gap(self) -> str:
        """For a plan that has a cost and a bound."""
        return gap(self.plan.cost or 0.0, self.plan.bound or 0.0, self.plan.status == "optimal")

    @cached_property
    def reasons(self) -> dict[str, Reason]:
        """Why each of the unserved is left out, by its id."""
        return reasons_for(self.instance, self.plan)

    @property
    def reasons_caveat(self) -> str | None:
        if self.plan.status == "optimal" or all(r.is_proof for r in self.reasons.values()):
            return None
        return "Room and cost are for adding each one alone to this plan. A better plan may differ."

    @property
    def reasons_by_kind(self) -> dict[str, list[Reason]]:
        groups = groupby(self.reasons.values(), key=lambda reason: reason.kind)
        return {kind: list(reasons) for kind, reasons in groups}

    @property
    def verdict(self) -> str:
        plan = self.plan
        if plan.cost is None:
            finding = (
                "No plan exists for this day with these settings."
                if plan.status == "infeasible"
                else "The search stopped before it found a plan. One may still exist."
            )
            if plan.bound is not None:
                finding += f" None costs less than {money(plan.bound)}."
            return f"{finding} {plan.reason or ''}".strip()
        again = "" if plan.now is None else f"Planned again at {clock(plan.now)}. "
        like = " that keeps the same promises" * bool(plan.answers)
        like = like if plan.now is None else " that has the same past and keeps the same promises"
        if plan.status == "optimal":
            scope = f": no plan{like} costs less" if like else ""
            return f"{again}This plan is proven optimal for these settings{scope}."
        found = f"{again}This is the best plan found."
        if plan.bound is None:
            return f"{found} How far it is from the optimum is not known."
        room = money(max(difference(plan.cost, plan.bound), 0.01))
        return f"{found} A better one{like} would save at most {room}."

    @property
    def provenance(self) -> str:
        plan = self.plan
        parts = [
            plan.method and f"method {plan.method}",
            plan.solver and f"solver {plan.solver}",
            plan.seconds is not None and f"{plan.seconds:,.1f} s",
        ]
        return ", ".join(part for part in parts if part)

    @property
    def parked(self) -> str | None:
        """A sentence on the vehicles that go nowhere."""
        paid = sum(route.is_parked and route.is_paid for route in self.itineraries)
        free = self.instance.fleet.vehicles - len(self.moving) - paid
        if not (number := paid + free) or not self.has_plan:
            return None
        subject = "1 vehicle stays" if number == 1 else f"{number:,} vehicles stay"
        if paid and free:
            return f"{subject} at the depot: {free:,} at no cost, {paid:,} paid for all the same."
        return f"{subject} at the depot, {'paid for all the same' if paid else 'at no cost'}."

    @property
    def saving(self) -> str | None:
        """A sentence that claims no more than the two plans and their bounds prove."""
        baseline, cost = self.baseline, self.plan.cost
        if baseline is None or cost is None:
            return None
        if (baseline.now, baseline.broken) != (self.plan.now, self.plan.broken) and baseline.costs:
            return (
                "The plan without incentives has another past or other promises: no saving follows."
            )
        if baseline.status == "infeasible":
            return "Without incentives, no plan exists for this day."
        if baseline.cost is None:
            return "No plan without incentives was found in time, so the saving is not known."
        saved, other = difference(baseline.cost, cost), money(baseline.cost)
        if saved <= -_HALF_A_CENT:
            return f"The plan without incentives is cheaper by {money(-saved)}: it costs {other}."
        both_proven = self.plan.status == baseline.status == "optimal"
        if saved < _HALF_A_CENT:
            if both_proven:
                where = "at this confidence" if self.outlook.is_uncertain else "on this day"
                return f"Incentives save nothing {where}: it costs {other} without them too."
            return f"No saving was found: the best plan found without incentives costs {other} too."
        # A share of a cost that revenue has brought near zero, or below it, would mislead.
        share = f" ({percent(saved / round(baseline.cost, 2))})" if cost >= _HALF_A_CENT else ""
        amount = money(saved) + share
        if self.outlook.chance() < 1:
            return (
                f"As planned, this costs {amount} less than the plan without incentives, {other}. "
                "That is not sure: it leaves out what a declined offer costs. "
                "The command simulate estimates that."
            )
        amount += " on average" * self.outlook.is_expected
        if baseline.status == "optimal":
            least = "" if both_proven else "at least "
            return f"Incentives save {least}{amount}: without them the day costs {other}."
        found = f"This plan costs {amount} less than the best found without incentives, {other}."
        if baseline.bound is not None and (proven := difference(baseline.bound, cost)) > 0:
            return f"{found} A saving of {money(proven)} is proven."
        return f"{found} That one is not proven optimal, so the true saving may be smaller."

    @property
    def cost_rows(self) -> list[CostRow]:
        """The parts that are not zero in both plans, and last the total."""
        ours, theirs = _parts(self.plan), _parts(self.baseline)
        labels = dict(_COST_LABELS)
        if any(parts.get("electricity", 0) <= -_HALF_A_CENT for parts in (ours, theirs)):
            labels["electricity"] = "Electricity (below 0: earned)"
        if self.outlook.is_expected:
            labels["incentives"] += " (expected)"
        return [
            CostRow(labels[part], amount, theirs.get(part))
            for part, amount in ours.items()
            if amount or theirs.get(part) or part == "total"
        ]


def _parts(plan: Plan | None) -> dict[str, float]:
    if plan is None or plan.costs is None or plan.cost is None:
        return {}
    return asdict(plan.costs) | {"total": plan.cost}
