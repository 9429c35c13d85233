"""A customer's window, and the response to an offer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from ..instance import Customer
from ..plan import Plan, Stop
from .tolerance import ROUNDING, TOLERANCE, differs, exceeds


def began(stop: Stop) -> float:
    return stop.time if stop.break_start is None else min(stop.time, stop.break_start)


class Offers:
    """What a plan may count on at a customer, given its answers and its confidence."""

    def __init__(self, plan: Plan, money: float) -> None:
        self.plan, self.money = plan, money
        self.answers = {answer.id: answer for answer in plan.answers}

    def faults(self, customer: Customer, stop: Stop) -> Iterator[str]:
        rate, delay, payment = stop.rate or 0, stop.delay or 0, stop.payment or 0
        if exceeds(customer.earliest, stop.time):
            yield f"service starts at {stop.time:.9g}, before the window opens"
        if exceeds(stop.time, agreed := customer.due + delay):
            yield f"service starts at {stop.time:.9g}, later than the agreed {agreed:.9g}"
        answer = self.answers.get(customer.id)
        is_open = answer is None and bool(customer.responses)
        if not is_open and (stop.picks or stop.acceptance is not None):
            yield "only a customer with responses who has not answered has picks or an acceptance"
        if not (is_open and stop.picks) and differs(payment, rate * delay, self.money):
            yield f"the payment is {payment:.9g}, but rate × delay is {rate * delay:.9g}"
        if answer is not None:
            owed = answer.rate if answer.delay else 0
            if differs(rate, owed, self.money) or differs(delay, answer.delay):
                said = (
                    f"agreed to {answer.delay:.9g} h at {owed:.9g}" if answer.delay else "said no"
                )
                yield f"the delay is {delay:.9g} h at a rate of {rate:.9g}, but the customer {said}"
        elif exceeds(0, rate, self.money):
            yield f"the rate is negative, {rate:.9g}"
        elif exceeds(0, delay) or exceeds(delay, customer.max_delay):
            yield f"the delay of {delay:.9g} h is outside 0 to {customer.max_delay:.9g} h"
        elif is_open:
            # No rate and no delay is how a plan without incentives serves anyone.
            if rate or delay or stop.picks or stop.acceptance is not None:
                yield from self._gamble_faults(customer, stop, rate, delay)
        elif (rate or delay) and not _is_best_delay(customer, customer.inconvenience, rate, delay):
            yield f"at a rate of {rate:.9g}, the customer would not choose a delay of {delay:.9g} h"

    def _gamble_faults(
        self, customer: Customer, stop: Stop, rate: float, delay: float
    ) -> Iterator[str]:
        if len(stop.picks) != len(customer.responses) or stop.acceptance is None:
            yield f"the offer needs an acceptance, and picks for {len(customer.responses)} kinds"
            return
        kinds = list(zip(customer.responses, stop.picks, strict=True))
        for number, (kind, pick) in enumerate(kinds, 1):
            is_allowed = not exceeds(0, pick) and not exceeds(pick, customer.max_delay)
            if not is_allowed or not _is_best_delay(customer, kind.inconvenience, rate, pick):
                yield f"at a rate of {rate:.9g}, kind {number} would not pick {pick:.9g} h"
        # Probabilities such as 0.333333 miss 1 a little, and that share may be counted either way.
        missing = abs(1 - sum(kind.probability for kind in customer.responses))
        expected = rate * sum(kind.probability * pick for kind, pick in kinds)
        if differs(
            payment := stop.payment or 0, expected, self.money + missing / TOLERANCE * expected
        ):
            yield f"the payment is {payment:.9g}, but rate × the mean pick is {expected:.9g}"
        declines = sum(kind.probability for kind, pick in kinds if exceeds(delay, pick))
        may_decline = sum(kind.probability for kind, pick in kinds if pick < delay)
        chance = f"the delay of {delay:.9g} h is accepted with a probability of {1 - declines:.9g}"
        refusal = 1 - stop.acceptance
        if exceeds(declines - missing, refusal) or exceeds(refusal, may_decline + missing):
            yield f"{chance}, not {stop.acceptance:.9g}"
        is_past = self.plan.now is not None and not exceeds(began(stop), self.plan.now)
        if not is_past and exceeds(declines * (1 - missing), 1 - self.plan.confidence):
            yield f"{chance}, below the confidence of {self.plan.confidence:.9g}"


def _is_best_delay(
    customer: Customer, lines: Sequence[tuple[float, float]], rate: float, delay: float
) -> bool:
    def loss(hours: float) -> float:
        return max((slope * hours + level for slope, level in lines), default=0) - rate * hours

    # A piecewise linear loss is least at an end of the range, or where two lines cross.
    crossings = [(d - b) / (a - c) for (a, b), (c, d) in combinations(lines, 2) if a != c]
    best = min(loss(h) for h in [0, customer.max_delay, *crossings] if 0 <= h <= customer.max_delay)
    scale = max([rate, *(abs(slope) for slope, _ in lines)])
    return loss(delay) - best <= TOLERANCE * min(scale, 1) + ROUNDING * (abs(best) + scale * delay)
