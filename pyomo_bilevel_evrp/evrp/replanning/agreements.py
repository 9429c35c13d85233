"""What an answer makes of a customer, and of that customer's stop."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..instance import Customer
from ..news import Answer, owed
from ..plan import Stop

Answers = Mapping[str, Answer]


def as_agreed(customer: Customer, answers: Answers) -> Customer:
    """The payment is owed in any case, so what is left of a yes is a promise of a longer window."""
    if (answer := answers.get(customer.id)) is None:
        return customer
    return replace(
        customer,
        latest=customer.due + answer.delay,
        max_delay=0.0,
        inconvenience=(),
        responses=(),
        required=customer.required or answer.delay > 0,
    )


def as_answered(stop: Stop, answers: Answers) -> Stop:
    if (answer := answers.get(stop.id)) is None:
        return stop
    rate = answer.rate if answer.delay else 0.0
    return replace(
        stop, rate=rate, delay=answer.delay, payment=owed(answer), acceptance=None, picks=()
    )
