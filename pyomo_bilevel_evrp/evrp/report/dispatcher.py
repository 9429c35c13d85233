"""What a dispatcher has to act on, once customers have answered or the day is planned again."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..news import Change
from ..text import clock, count, money
from ..timeline.visit import called
from .summary import Summary

#: In the order in which they are shown: first those that customers will notice.
_TITLES = {
    "broken": "Promises broken",
    "dropped": "Orders dropped",
    "vehicle": "Vehicles",
    "offer": "Offers changed",
    "added": "Orders added",
    "declined": "New orders not taken",
    "moved": "Orders on another vehicle",
    "cancelled": "Orders cancelled",
    "retimed": "Orders at another time",
}


class ChangeGroup(NamedTuple):
    kind: str
    title: str
    changes: list[Change]


def change_groups(summary: Summary) -> list[ChangeGroup]:
    groups = (
        ChangeGroup(kind, title, [each for each in summary.plan.changes if each.kind == kind])
        for kind, title in _TITLES.items()
    )
    return [group for group in groups if group.changes]


def broken_promises(summary: Summary) -> Iterator[tuple[str, str]]:
    """To whom, and what was promised and why it is not kept."""
    owed = {offer.customer.id: offer for offer in summary.owed}
    for customer in summary.broken:
        promise = "is required"
        if offer := owed.get(customer.id):
            promise = f"agreed to wait until {clock(offer.latest)}"
            promise += f", and is still owed {money(offer.payment)}" * (offer.payment > 0)
        yield called(customer), f"{promise}. Not served, {summary.reasons[customer.id]}."


def vehicle_troubles(summary: Summary) -> Iterator[str]:
    """A line for each vehicle that is out of service, in overtime, or keeps a load on board."""
    for route in summary.itineraries:
        if route.trouble or route.undelivered:
            loads = ", ".join(map(called, route.undelivered))
            stays = f"{count(len(route.undelivered), 'load')} on board will not be delivered"
            sentences = (route.trouble, loads and f"{stays}: {loads}")
            yield f"{route.name}: " + " ".join(f"{each}." for each in sentences if each)
