"""Money, power, loads and lengths: numbers whose unit is in the title or in the cell."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

from ....faults import Unreadable, shown
from ... import cells, spread, units
from ...columns import plain, titles_in
from .numbers import each_once
from .written import Written

AMOUNTS = ("revenue", "delay_cost", "charger_price", "charger_kw", "demand")
_ENDS = ("min", "max"), ("low", "high"), ("from", "to")
_COUNTED = re.compile(r"(?i)[^\W\d]{2,}\.?")


def amounts(written: Written, key: str) -> list[Any]:
    column = written.cells[key]
    if key != "delay_cost":
        return _amounts(written, key, column)
    _refuse_ends_apart(written)
    ends = _amounts(written, key, [end for cell in column for end in spread.ends_of(cell)])
    return list(map(spread.between, column, ends[::2], ends[1::2]))


def _refuse_ends_apart(written: Written) -> None:
    """One end would pass for the cost, and the "min" of its title for minutes."""
    header = written.table.header
    own = plain(header.columns["delay_cost"].title)
    twins = {own.replace(a, b) for pair in _ENDS for a, b in (pair, pair[::-1])} - {own}
    others = [title for title in titles_in(header.row) if plain(title) in twins]
    if others and not written.options.pair("column", "delay_cost"):
        problem = f"it is one end of a range, and {shown(others[0])} is the other"
        advice = 'Write both in one column "delay_cost", as "2 to 8"'
        written.draft.fault(written.title("delay_cost"), f"{problem}. {advice}")


def _amounts(written: Written, key: str, column: list[Any]) -> list[Any]:
    parts = _parts(written, key, column)
    has_bare = any(value and not unit for value, unit in parts)
    stated = written.unit(key, has_bare).unit
    if key == "demand":
        return _loads(written, parts, stated)
    return _converted(written, key, column, parts, stated)


def lengths(written: Written, key: str, unit: str) -> list[Any]:
    column = written.cells[key]
    return _converted(written, key, column, _parts(written, key, column), unit)


def _converted(
    written: Written, key: str, column: list[Any], parts: list[tuple[Any, str]], stated: str
) -> list[Any]:
    """A column in the model's unit. A cell's own unit outranks the ``stated`` one."""
    own = {unit for _, unit in parts if unit and written.kind(key, unit)}
    kind = written.kind(key, stated or min(own, default=""))
    sizes = {units.factor(unit, kind) for unit in own} if kind else set()
    if not stated and sizes - {1} and any(value and not unit for value, unit in parts):
        if len(sizes) > 1:
            mixed = f"some cells are in {' or '.join(sorted(own))}, and others have no unit"
            written.ask(key, mixed, *sorted(own))
        stated = min(own)
        written.notice(f"in {written.title(key)}, a number without a unit is in {stated} too")
    found = []
    for cell, (value, unit) in zip(column, parts, strict=True):
        if not isinstance(value, int | float) or not (unit or stated):
            found.append(value)
        elif kind := written.kind(key, unit or stated):
            found.append(units.convert(value, unit or stated, kind))
        else:
            found.append(Unreadable(f"{shown(cell)} is not a number in a known unit of {key}"))
    return found


def _parts(written: Written, key: str, column: list[Any]) -> list[tuple[Any, str]]:
    """The number and the unit of each cell."""
    # Few columns have a number that needs it.
    mark = cache(lambda: written.mark(key))

    def read(cell: Any) -> tuple[Any, str]:
        if cell is None:
            return None, ""
        if isinstance(cell, str) and cells.SIMPLE.fullmatch(cell):
            return float(cell), ""
        number, unit = units.split(cell, key)
        if unit and not isinstance(value := cells.as_number(number, key, mark()), Unreadable):
            return value, unit
        return cells.as_number(cell, key, mark()), ""

    return each_once(read, column)


def _loads(written: Written, parts: list[tuple[Any, str]], stated: str) -> list[Any]:
    """Loads keep their unit, which is the capacity's too. Several of one kind are made one."""
    own = sorted({unit for value, unit in parts if unit and value})
    is_load = (
        written.kind("demand", stated) or written.options.unit("demand") or units.is_count(stated)
    )
    stated = units.unit_in(stated, "mass") if is_load else ""
    unit = stated or ("kg" if "kg" in own else min(own, default=""))
    is_mixed = any(units.as_load(1, each, unit) != 1 for each in own)
    if not stated and is_mixed and any(value and not each for value, each in parts):
        mixed = f"some cells are in {' or '.join(own)}, and others have no unit"
        written.ask("demand", mixed, unit)
    written.draft.load_unit = unit
    found = []
    for cell, (value, each) in zip(written.cells["demand"], parts, strict=True):
        if isinstance(value, int | float) and value and each:
            if not (written.kind("demand", each) or _COUNTED.fullmatch(each)):
                value = Unreadable(f"{shown(cell)} is not a number")
            elif (value := units.as_load(value, each, unit)) is None:
                problem = f"{shown(cell)} cannot be added to loads in {plain(unit)}"
                value = Unreadable(f"{problem}. Use one unit, or no loads with --column demand=")
                written.options.suggest("column", {"demand": ""})
        found.append(value)
    return found
