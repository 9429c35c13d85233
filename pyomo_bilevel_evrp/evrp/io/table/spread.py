"""A cost of delay that is known only as a range, such as 2-8."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any

from ...validation import LARGEST
from ..faults import Unreadable, shown
from . import cells, units

_KINDS = 5
_RANGE = re.compile(
    r"(?i)(?:(?:from|van|von|de) )?(\D*\d.*?) ?"
    r"(?:(?<!\de)[-‐‑‒–—−~…]|\.{2,3}|(?<![a-z])(?:to|tot|bis|à)(?![a-z]))"
    rf" ?((?:{cells.CURRENCY.pattern[4:]})? ?[.,]?\d.*)"
)
_MONTH = r"[^\W\d]{3,9}\.?"
_DATE = re.compile(
    rf"\d\d?(?:-|\. ?){_MONTH}(?:[- ]\d+)?|{_MONTH}-\d\d|\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}(?: .*)?"
)
_LONGEST = 100


@dataclass(frozen=True)
class Spread:
    low: float
    high: float

    @property
    def responses(self) -> list[dict[str, Any]]:
        """Both ends are kinds, so that a confidence of 1 is safe for the whole range."""
        step = (self.high - self.low) / (_KINDS - 1)
        inner = (float(f"{self.low + n * step:.12g}") for n in range(1, _KINDS - 1))
        costs = self.low, *inner, self.high
        return [{"probability": 1 / _KINDS, "inconvenience": [[cost, 0]]} for cost in costs]


def ends_of(cell: Any) -> tuple[Any, Any]:
    """The two ends of a range, which share a unit that only one has. Any other cell is both."""
    is_text = isinstance(cell, str) and len(cell) <= _LONGEST
    if not (is_text and (found := _RANGE.fullmatch(" ".join(cell.split())))):
        return cell, cell
    own = [units.split(end, "delay_cost")[1] for end in found.groups()]
    is_in_cents = any(unit.startswith("ct") for unit in own)
    # In "50 ct - 2 EUR", the ends do not share one.
    if own[0] != own[1] and (all(own) or (is_in_cents and cells.currencies([cell]))):
        return cell, cell
    return found[1] + f" {own[1]}" * (not own[0]), found[2] + f" {own[0]}" * (not own[1])


def is_range(cell: Any) -> bool:
    """Whether it is one, or was before a spreadsheet took it for a date."""
    return ends_of(cell)[0] is not cell or _is_date(cell)


def _is_date(cell: Any) -> bool:
    return isinstance(cell, dt.date) or bool(_DATE.fullmatch(str(cell)[:_LONGEST]))


def between(cell: Any, first: Any, second: Any) -> Any:
    """A number, a `Spread` or a fault, from what was read at the two ends of ``cell``."""
    if fault := next((end for end in (first, second) if isinstance(end, Unreadable)), None):
        if _is_date(cell):
            return Unreadable(
                f"{shown(str(cell).removesuffix(' 00:00:00'))} is a date. A spreadsheet makes one "
                'of a range such as 2-8: write it as "2 to 8"'
            )
        if " is not a number" in fault.reason:
            units_known = " in a known unit" * ("unit" in fault.reason)
            return Unreadable(f"{shown(cell)} is not a number{units_known}, or a range such as 2-8")
        return fault
    if first == second:
        return first
    low, high = sorted((first, second))
    if low < 0 or high > LARGEST:
        return Unreadable(f"a range must lie from 0 to {LARGEST:,.0f}, and {shown(cell)} does not")
    return Spread(low, high)


def as_delay_cost(given: str | tuple | list, mark: str) -> Any:
    """What the option says: a text as in a cell, or the two ends."""
    ends = ends_of(given.strip()) if isinstance(given, str) else given
    if len(ends) != 2:
        return Unreadable("must be a number, or the two ends of a range")
    return between(given, *(_for_an_hour(end, mark) for end in ends))


def _for_an_hour(end: Any, mark: str) -> Any:
    number, unit = units.split(end, "delay_cost")
    value = cells.as_number(number, "delay_cost", mark)
    if not unit or isinstance(value, Unreadable):
        return value
    if not units.kind_of(unit, "money/duration"):
        return Unreadable(f"{shown(end)} is not a number in a known unit")
    return units.convert(value, unit, "money/duration")
