"""What a dispatcher has to act on, once customers have answered or the day is planned again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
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
    """A plan knows only ids. Here customers go by their names too."""
    named = {customer.id: customer for customer in summary.instance.customers if customer.name}
    groups = {kind: ChangeGroup(kind, title, []) for kind, title in _TITLES.items()}
    for change in summary.plan.changes:
        if change.kind != "vehicle" and change.id in named:
            text = change.text.replace(f'"{change.id}"', called(named[change.id]), 1)
            change = replace(change, text=text)
        groups[change.kind].changes.append(change)
    return [group for group in groups.values() if group.changes]


def broken_promises(summary: Summary) -> Iterator[tuple[str, str]]:
    """To whom, and what was promised and why it is not kept."""
    owed = {offer.customer.id: offer for offer in summary.outlook.owed}
    for customer in summary.broken:
        offer, why = owed.get(customer.id), summary.reasons[customer.id].details
        promise = f"agreed to wait until {clock(offer.latest)}" if offer else "is required"
        debt = f" It is still owed {money(offer.payment)}." if offer and offer.payment else ""
        yield called(customer), f"{promise}, but is not served: {why}.{debt}"


def vehicle_troubles(summary: Summary) -> Iterator[str]:
    """A line for each vehicle that is out of service, in overtime, or keeps a load on board."""
    for route in summary.itineraries:
        if route.trouble or route.undelivered:
            loads = ", ".join(map(called, route.undelivered))
            stays = f"{count(len(route.undelivered), 'load')} on board will not be delivered"
            sentences = (route.trouble, loads and f"{stays}: {loads}")
            yield f"{route.name}: " + " ".join(f"{each}." for each in sentences if each)
