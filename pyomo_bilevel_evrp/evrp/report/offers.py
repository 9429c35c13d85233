"""The offers of a plan: what is asked, what has been answered, and how likely a yes is."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..instance import Customer, Instance
from ..plan import Plan
from ..text import chance, clock, duration, money, rate
from ..timeline.visit import Visit


class Agreement(NamedTuple):
    """A delay that is asked for or has been agreed, and what the customer gets for it."""

    customer: Customer
    #: None if the customer has answered, and is not served.
    visit: Visit | None
    rate: float
    delay: float
    acceptance: float
    #: Its share of the plan's cost.
    expected_payment: float
    #: yes, no, or empty.
    answer: str = ""
    #: Whether it can still be sent: it has no answer, and its service has not begun.
    is_open: bool = False

    @property
    def latest(self) -> float:
        return self.customer.due + self.delay

    @property
    def vehicle(self) -> int | None:
        return self.visit.vehicle if self.visit else None

    @property
    def payment(self) -> float:
        """What a yes earns."""
        return self.rate * self.delay

    @property
    def outlook(self) -> str:
        if self.answer:
            return self.answer if self.visit else f"{self.answer}, owed"
        return chance(self.acceptance) if self.is_open else "served"

    def cells(self) -> list[str]:
        """The time due, the time agreed, the delay, the rate, the payment, and the chance."""
        times = [clock(self.customer.due), clock(self.latest), duration(self.delay)]
        return [*times, rate(self.rate), money(self.expected_payment), self.outlook]


def agreements(instance: Instance, plan: Plan, visits: Sequence[Visit]) -> Iterator[Agreement]:
    """In the order of the visits, and last the answers of those who are not served."""
    answers = {answer.id: answer for answer in plan.answers}
    served: dict[str, Visit | None] = {v.place.id: v for v in visits if v.customer}
    customers = {customer.id: customer for customer in instance.customers}
    for name, visit in (served | {name: served.get(name) for name in answers}).items():
        if (customer := customers.get(name)) is None:
            continue
        if said := answers.get(name):
            word, owed = "yes" if said.delay else "no", said.rate * said.delay
            yield Agreement(
                customer, visit, said.rate, said.delay, float(said.delay > 0), owed, word
            )
        elif visit and ((stop := visit.stop).delay or stop.payment):
            yield Agreement(
                *(customer, visit, stop.rate or 0.0, stop.delay or 0.0),
                acceptance=1.0 if stop.acceptance is None else stop.acceptance,
                expected_payment=stop.payment or 0.0,
                is_open=plan.now is None or stop.time > plan.now,
            )


def chance_of_all(offers: Iterable[Agreement]) -> float:
    """That each open one is accepted, by customers who decide independently."""
    return math.prod(offer.acceptance for offer in offers if offer.is_open)
