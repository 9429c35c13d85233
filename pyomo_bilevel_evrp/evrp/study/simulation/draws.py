"""What becomes of a day under each policy, once the customers' kinds are drawn."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...instance import Instance
from ...news import Answer, owed
from ...plan import Plan, Stop
from ...problem.tolerances import SCHEDULE_SLACK
from .solves import FULL_KNOWLEDGE, NO_INCENTIVES, OFFERS, Chain, Key, Policy, Solve


class Outcome(NamedTuple):
    """One draw under one policy. If a solve gave no plan, nothing is known of it."""

    cost: float = math.nan
    #: What the answers to the first plan's offers cost.
    payments: float = math.nan
    broken: float = math.nan
    broken_required: float = math.nan
    dropped: float = math.nan


def drawn_kinds(instance: Instance, seed: int) -> Iterator[tuple[int, ...]]:
    """Draw after draw of each customer's kind. A kind cannot matter where no delay is allowed."""
    chance = random.Random(seed)
    odds = [
        [kind.probability for kind in customer.responses if customer.max_delay] or [1.0]
        for customer in instance.customers
    ]
    while True:
        yield tuple(chance.choices(range(len(each)), each)[0] for each in odds)


class Policies:
    """``options`` are those of `solve`. A first plan has ``first_limit`` in place of their time."""

    def __init__(
        self,
        instance: Instance,
        confidences: Sequence[float],
        options: dict[str, Any],
        first_limit: float,
    ) -> None:
        self._instance, self._options = instance, options
        self._required = {customer.id for customer in instance.customers if customer.required}
        terms: dict[Policy, dict[str, Any]] = {Policy(NO_INCENTIVES): {"incentives": False}}
        terms |= {Policy(OFFERS, p): {"confidence": p} for p in confidences}
        self.first = [
            Solve(Key(policy), instance, options | own | {"time_limit": first_limit})
            for policy, own in terms.items()
        ]

    def outcomes(self, kinds: Sequence[int]) -> Chain[dict[Policy, Outcome]]:
        kind_of = {c.id: kind for c, kind in zip(self._instance.customers, kinds, strict=True)}
        outcomes: dict[Policy, Outcome] = {}
        complete: list[tuple[float, Plan]] = []
        for first in self.first:
            outcome, plan = yield from self._hear(first, kind_of)
            outcomes[first.key.policy] = outcome
            if plan and not outcome.broken_required:
                complete.append((outcome.cost, plan))
        # Full knowledge could reach each of these outcomes, so it starts from the best of them.
        best = min(complete, key=lambda each: each[0], default=None)
        start = best and replace(best[1], answers=(), broken=())
        key = Key(Policy(FULL_KNOWLEDGE), (tuple(kinds),))
        plan = (yield Solve(key, self._instance, self._options | {"start": start}, kinds)).plan
        outcomes[key.policy] = Outcome()
        if plan and plan.cost is not None and plan.costs:
            outcomes[key.policy] = Outcome(plan.cost, plan.costs.incentives, 0, 0, 0)
        return outcomes

    def _hear(self, first: Solve, kind_of: Mapping[str, int]) -> Chain[tuple[Outcome, Plan | None]]:
        """Offers, hears and plans again. That ends, as nobody is asked twice."""
        key, planned = first.key, (yield first).plan
        plan = planned
        while planned and plan and plan.cost is not None:
            offers = _open_offers(plan)
            answers = tuple(_answer(stop, kind_of[stop.id]) for stop in offers)
            agreed = sum(map(owed, answers))
            if plan is planned:
                payments = agreed
            # If each takes just the delay that was counted on, no plan is possible that was not
            # before, and all that keep the promises have changed in cost by the same amount.
            if all(
                abs(answer.delay - (stop.delay or 0.0)) <= SCHEDULE_SLACK
                for answer, stop in zip(answers, offers, strict=True)
            ):
                cost = plan.cost + agreed - sum(stop.payment or 0.0 for stop in offers)
                broken = set(plan.broken)
                dropped = set(plan.unserved) - set(planned.unserved) - broken
                counts = map(len, (broken, broken & self._required, dropped))
                return Outcome(cost, payments, *counts), plan
            key = key._replace(known=(*key.known, answers))
            news = {"start": plan, "answers": answers, "confidence": key.policy.confidence}
            plan = (yield Solve(key, self._instance, self._options | news)).plan
        return Outcome(), None


def _open_offers(plan: Plan) -> list[Stop]:
    answered = {answer.id for answer in plan.answers}
    stops = (stop for route in plan.routes for stop in route.stops)
    return [stop for stop in stops if (stop.delay or stop.payment) and stop.id not in answered]


def _answer(offer: Stop, kind: int) -> Answer:
    """A customer whose inconvenience is known has no ``picks``, and says yes."""
    delay = offer.picks[kind] if offer.picks else offer.delay
    return Answer(id=offer.id, rate=offer.rate or 0.0, delay=delay or 0.0)
