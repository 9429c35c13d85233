"""Which place a cell names, after a spreadsheet or a typist has had its way with the id."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from ...instance import Place
from ...plan import Plan
from ...text import printable
from ..faults import first_few, nearest, shown
from ..roads.matrix.places import folded
from ..table.cells import as_id, decimal
from .sheet import RowError

_MOST_GUESSED = 5


class Names:
    """``cancelled`` are the ids that the plan has, and the day no longer."""

    def __init__(self, places: Iterable[Place], cancelled: Iterable[str] = ()) -> None:
        self._labels = {place.id: place.name for place in places} | dict.fromkeys(cancelled)
        self._misses = 0

    def candidates(self, cell: Any) -> list[str]:
        """By id, or else by name. A number may have been any of "7", "07" and "7.0"."""
        if isinstance(cell, str) and cell in self._labels:
            return [cell]
        key = _key(as_id(cell))
        return next((tier[key] for tier in self._tiers if key in tier), [])

    def find(self, cell: Any, noun: str) -> str:
        if len(found := self.candidates(cell)) == 1:
            return found[0]
        if found:
            ids = first_few([shown(name) for name in found])
            raise RowError(f"{shown(cell)} may be any of {ids}. Write its id, as text")
        # The table of another day would cost a search of all ids for each of its rows.
        self._misses += 1
        known = self._tiers[0] if self._misses <= _MOST_GUESSED else ()
        guess = nearest(_key(as_id(cell)), known, cutoff=0.8)
        advice = f". Did you mean {shown(self._tiers[0][guess][0])}?" if guess else ""
        raise RowError(f"unknown {noun} {shown(as_id(cell))}{advice}")

    @cached_property
    def _tiers(self) -> tuple[dict[str, list[str]], ...]:
        by_id, by_name = defaultdict(list), defaultdict(list)
        for name, label in self._labels.items():
            by_id[_key(name)].append(name)
            if label:
                by_name[_key(label)].append(name)
        return by_id, by_name


def cancelled_in(plan: Plan | None, places: Iterable[Place]) -> set[str]:
    if plan is None:
        return set()
    named = {stop.id for route in plan.routes for stop in route.stops} | {*plan.unserved}
    named |= {change.id for change in plan.changes if change.kind == "cancelled"}
    return named - {place.id for place in places}


def _key(name: str) -> str:
    # The offers table spells out control characters, and keeps a formula from starting.
    text = folded(printable(" ".join(name.split())).replace(";'", ";"))
    # A spreadsheet keeps 15 digits, and turns 1.10 into 1.1 and 1E3 into 1000.
    number = decimal(text) if len(text) <= 15 else None
    return text if number is None else as_id(number)
