"""The offers of a plan: what is asked, what has been answered, and how likely a yes is."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..instance import Customer, Instance
from ..news import owed
from ..plan import Plan
from ..text import chance, clock, count, duration, money, rate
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
    def accepts(self) -> str:
        if self.answer:
            return self.answer if self.visit else f"{self.answer}, owed"
        return chance(self.acceptance) if self.is_open else "no answer"

    def cells(self) -> list[str]:
        """The time due, the time agreed, the delay, the rate, the payment, and the chance."""
        times = [clock(self.customer.due), clock(self.latest), duration(self.delay)]
        return [*times, rate(self.rate), money(self.expected_payment), self.accepts]


class Outlook:
    """All offers of a plan, in the words and figures that the outputs share."""

    def __init__(self, instance: Instance, plan: Plan, visits: Sequence[Visit]) -> None:
        self.plan = plan
        self.agreements = list(_agreements(instance, plan, visits))
        #: Without those that were declined.
        self.offers = [offer for offer in self.agreements if offer.answer != "no"]
        #: The accepted offers of customers who are not served.
        self.owed = [offer for offer in self.offers if offer.visit is None]
        self.paid = sum(offer.expected_payment for offer in self.offers)
        self.is_uncertain = any(customer.responses for customer in instance.customers)
        #: Whether some payment is a mean over kinds.
        self.is_expected = any(o.customer.responses and not o.answer for o in self.offers)

    def chance(self, vehicle: int | None = None) -> float:
        """That a route or the whole plan holds, if customers decide independently."""
        offers = (offer for offer in self.offers if vehicle in (None, offer.vehicle))
        return math.prod((offer.acceptance for offer in offers if offer.is_open), start=1.0)

    @property
    def sentences(self) -> str | None:
        if not self.is_uncertain or self.plan.cost is None:
            return None
        chances = [offer.acceptance for offer in self.offers if offer.is_open]
        risk = "Each kind of customer accepts its offer." if chances else "No offer is open."
        if doubtful := sum(each < 1 for each in chances):
            risk = (
                f"{count(doubtful, 'offer')} may be declined: the chance that every route holds "
                f"as planned is {chance(self.chance())}"
            )
            risk += ", if customers decide independently." if doubtful > 1 else "."
        payments = " Payments are expected values." * self.is_expected
        return f"Planned at a confidence of {chance(self.plan.confidence)}. {risk}{payments}"

    @property
    def header(self) -> tuple[str, ...]:
        """For the name, and as many of `Agreement.cells` as the day needs."""
        if not (self.is_uncertain or self.plan.answers or self.plan.now is not None):
            return "Customer", "Due", "Agreed", "Delay", "Rate/h", "Payment"
        payment = "Expected" if self.is_expected else "Payment"
        return "Customer", "Due", "Until", "Delay", "Rate/h", payment, "Accepts"

    @property
    def total(self) -> str:
        declined = len(self.agreements) - len(self.offers)
        if not self.offers:
            return "No customer is asked to wait." + f" {declined:,} declined." * bool(declined)
        paid = money(self.paid) + " expected" * self.is_expected
        words = f"{count(len(self.offers), 'customer')}, {paid} in all"
        return words + f"; {declined:,} more declined" * bool(declined)


def _agreements(instance: Instance, plan: Plan, visits: Sequence[Visit]) -> Iterator[Agreement]:
    """In the order of the visits, and last the answers of those who are not served."""
    answers = {answer.id: answer for answer in plan.answers}
    served: dict[str, Visit | None] = {v.place.id: v for v in visits if v.customer}
    customers = {customer.id: customer for customer in instance.customers}
    for name, visit in (served | {name: served.get(name) for name in answers}).items():
        if (customer := customers.get(name)) is None:
            continue
        if said := answers.get(name):
            word, sure = "yes" if said.delay else "no", float(said.delay > 0)
            yield Agreement(customer, visit, said.rate, said.delay, sure, owed(said), word)
        elif visit and ((stop := visit.stop).delay or stop.payment):
            yield Agreement(
                *(customer, visit, stop.rate or 0.0, stop.delay or 0.0),
                acceptance=1.0 if stop.acceptance is None else stop.acceptance,
                expected_payment=stop.payment or 0.0,
                is_open=plan.now is None or stop.time > plan.now,
            )
