"""The cells of a table as they are written, and all that is said of their units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ....draft import Draft
from ....faults import shown
from ....options import UNIT_FIELDS
from ... import cells, spread, units
from ...columns import Table, TableRow
from . import titles

#: The kinds of unit that each field takes, and its likeliest unit.
_FIELDS: dict[str, tuple[tuple[str, ...], str]] = {
    "coordinates": (("angle", "length"), "deg"),
    "window": (("time",), "min"),
    "plugged_in": (("time",), "h"),
    "service": (("duration",), "min"),
    "max_delay": (("duration",), "min"),
    "revenue": (("money",), "EUR"),
    "delay_cost": (("money/duration",), "/h"),
    "charger_price": (("money/energy",), "/kWh"),
    "charger_kw": (("power",), "kW"),
    "demand": (("mass", "volume"), "kg"),
}
_AMOUNTS = (*cells.MONEY, "demand", "charger_kw", "x", "y")
#: At no more than this speed, the units are those of a research instance.
_ABSTRACT_KMH = 3


class Written:
    """``cells`` has a list for each key, in which an empty cell is None."""

    def __init__(self, draft: Draft, table: Table, rows: Sequence[TableRow]) -> None:
        self.draft, self.table, self.options = draft, table, draft.options
        self.cells: dict[str, list[Any]] = {}
        for key, column in table.header.columns.items():
            values = [row.at(column.index) for row in rows]
            if key != "id":
                values = [None if cells.is_blank(value) else value for value in values]
            if column.unit_index is not None:
                named = (row.at(column.unit_index) for row in rows)
                values = list(map(_with_unit, values, named))
            self.cells[key] = values
        self._marks: dict[str, set[str]] = {}

    @property
    def is_abstract(self) -> bool:
        given = (self.options.get("speed_kmh"), *self.draft.speeds)
        return any(isinstance(speed, int | float) and speed <= _ABSTRACT_KMH for speed in given)

    def title(self, key: str) -> str:
        return self.draft.columns.get(key, f"column {shown(key)}")

    def notice(self, text: str) -> None:
        if text not in self.draft.source.notices:
            self.draft.source.notices.append(text)

    def unit(self, key: str, matters: bool = True) -> titles.Said:
        """The unit that ``--unit`` or else the title gives. One that is not known is a fault,
        unless it cannot matter, as where each cell has its own."""
        field, kinds = UNIT_FIELDS[key], _FIELDS[UNIT_FIELDS[key]][0]
        if given := self.options.unit(key):
            unit = titles.form_in(given, kinds) or given
            if unit in titles.FORMS.get(kinds[0], ()) or key == "demand" or self.kind(key, unit):
                return titles.Said(unit)
            problem = f"{shown(given)} is not one of its units, such as {_examples(kinds)}"
            self.draft.faults.append(f"--unit {field}: {problem}.")
            return titles.Said(is_known=False)
        said = self._in_header(key, kinds)
        # A load may be counted in anything but a multiple.
        if said.is_known or (key == "demand" and not re.search(r"\b[x×]?10+\b", said.unit)):
            return said
        # Degrees show what they are, whatever else their title says.
        matters = matters and not (said.hints and key in ("lat", "lon", "coordinates"))
        if matters:
            usual = "km" if key in ("x", "y") else _FIELDS[field][1]
            problem = f"{shown(said.unit)} is not a known unit of {field} ({_examples(kinds)})"
            self.ask(key, problem, usual)
        return titles.Said(is_known=not matters)

    def _in_header(self, key: str, kinds: Sequence[str]) -> titles.Said:
        column, row = self.table.header.columns[key], self.table.units
        if row and isinstance(text := row.at(column.index), str):
            said = titles.in_brackets(text.strip("()[]"), kinds)
            # That row may just as well repeat the titles in another language.
            if said.unit and (said.is_known or not self.table.header.layout.meanings([text])[0]):
                return said
        return titles.unit_of(titles.without_hemisphere(column, key), kinds)

    def kind(self, key: str, unit: str) -> str | None:
        return units.kind_of(unit, *titles.measured(_FIELDS[UNIT_FIELDS[key]][0]))

    def ask(self, key: str, doubt: str, *choices: str) -> None:
        """Stop for the user's word on a unit. The first choice is the likeliest."""
        field = UNIT_FIELDS[key]
        listed = " or ".join(f"--unit {field}={choice}" for choice in choices)
        self.draft.fault(self.title(key), f"{doubt}. Say what it is, as in {listed}")
        self.options.suggest("unit", {field: choices[0]})

    def assume(self, key: str, reading: str, other: str) -> None:
        self.notice(
            f"{self.title(key)} has no unit, and is read as {reading}; "
            f"--unit {UNIT_FIELDS[key]}={other} changes that"
        )

    def mark(self, key: str) -> str | None:
        """The decimal mark that the column shows, or else the other amounts, or the coordinates."""
        if stated := self.options.get("decimal"):
            return str(stated)
        for keys in ((key,), _AMOUNTS):
            if marks := self._shown_marks(keys):
                return marks.pop() if len(marks) == 1 else None
        marks = self._shown_marks(("lat", "lon"))
        # Coordinates are often pasted with points into a sheet that has decimal commas.
        if marks == {","} or (marks <= {"."} and self.table.delimiter == ","):
            return next(iter(marks), ".")
        return None

    def _shown_marks(self, keys: Sequence[str]) -> set[str]:
        for key in keys:
            if key not in self._marks:
                texts = {cell for cell in self.cells.get(key, ()) if isinstance(cell, str)}
                if key == "delay_cost":
                    texts = {end for text in texts for end in spread.ends_of(text)}
                self._marks[key] = cells.decimal_marks((units.split(t, key)[0] for t in texts), key)
        return set().union(*(self._marks[key] for key in keys))


def _with_unit(cell: Any, unit: Any) -> Any:
    is_bare = re.fullmatch(r"[\d.,' ]+", str(cell))
    return f"{cell} {unit}" if is_bare and not cells.is_blank(unit) else cell


def _examples(kinds: Sequence[str]) -> str:
    listed = [unit for kind in titles.measured(kinds) for unit in units.examples(kind)[:3]]
    listed = ["deg", *listed[3:]] if kinds[0] == "angle" else listed
    return ", ".join(listed + ["hhmm"] * (kinds[0] == "time"))
