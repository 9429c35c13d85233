"""What customers have answered, and what a new plan changes."""

from __future__ import annotations

from typing import Literal

from pydantic.dataclasses import dataclass

from .validation import NO_UNKNOWN_KEYS, Amount, Id, Text


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Answer:
    """What a customer has said to an offer. It binds both sides for the rest of the day.

    Attributes
    ----------
    id : str
        The id of the customer.
    rate : float
        What was offered for an hour of delay.
    delay : float
        The hours that the customer has agreed to, and 0 for a no. The rate times this is owed,
        also if the delay turns out not to be needed or the promise is broken.
    """

    id: Id
    rate: Amount = 0.0
    delay: Amount = 0.0


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Change:
    """One way in which a plan differs from the one before it.

    Attributes
    ----------
    kind : str
        For an order: ``"broken"`` (a promise), ``"dropped"``, ``"added"``, ``"declined"`` (a new
        order that is not served), ``"cancelled"``, ``"moved"`` (to another vehicle), ``"retimed"``
        or ``"offer"``. Otherwise ``"vehicle"``.
    id : str
        The id of the customer, or the number of the vehicle.
    text : str
        A sentence for the dispatcher.
    """

    kind: Literal[
        "broken",
        "dropped",
        "added",
        "declined",
        "cancelled",
        "moved",
        "retimed",
        "offer",
        "vehicle",
    ]
    id: Id
    text: Text


def owed(answer: Answer) -> float:
    return answer.rate * answer.delay
