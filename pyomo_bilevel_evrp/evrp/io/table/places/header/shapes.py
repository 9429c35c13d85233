"""What the cells of a column look like. Reading them is left to `records`."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ....faults import Unreadable, shown
from ... import cells, spread
from ...columns import TableColumn, TableRow
from ..values import ranges, weekdays
from .titles import Title

_SAMPLE = 200
#: So small a share of fitting cells shows that a title means something else, and not that the
#: others are mistakes.
_FEW = 0.2
_DEGREES = r"[-+−]?\d{1,3}[.,]\d{2,}°? ?[NSEW]?"
_CLOCK = r"\d{1,2}(?:[:.hu]\d\d)?(?::\d\d)? ?(?:[ap]\.?m\.?|h|u|uhr|uur)?"
_MONTH = r"[a-zé]{3,9}\.?"
_PATTERNS = {
    "number": r"\W{0,3}(?:[a-z]{1,3}\W{0,2})?\d[\d\s.,'’]*(?:e[-+]?\d+)?[^\d]{0,12}3?",
    "degrees": r"\W?[nsewo]? ?[-+−]?\d[\d\s.,°º'′’\"″”]*(?:e[-+]?\d+)?(?:deg)? ?[nsewo]?",
    "decimals": _DEGREES,
    "pair": rf"(?:srid=\d+;)?point ?z? ?\(.*\)|[(\[]? ?{_DEGREES} ?[,; /] ?{_DEGREES} ?[)\]]?",
    "two numbers": r"\D*\d.*[\s,;/].*\d.*",
    "time": r".*\d[:hu]\d\d.*|[-<>=≤≥\s]*\d[\d\s.,–—-]*"
    r"(?:(?:[ap]\.?m?\.?|h\w*|u\w*|min\w*|s|sec\w*|std|to|tot|bis|à)\b[\d\s.,–—-]*)*",
    "clock": r"(?:\S+[ t])?(?:[01]?\d|2[0-4])(?:[:hu]\d\d|(?= ?[ap]\.?m)).{0,16}",
    "range": rf"(?:{weekdays.PREFIX})?"
    rf"(?:{_CLOCK} ?(?:[-–—]|to|tot|bis|à) ?{_CLOCK}(?:[ ,;/&|]+|$)){{1,4}}",
    "date": r"(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|20\d\d[01]\d[0-3]\d"
    rf"|\d{{1,2}}[-. ]+{_MONTH}[-, ]+\d{{2,4}}|{_MONTH} \d{{1,2}},? \d{{4}})"
    r"(?:[ t]00:00(?::00)?z?)?",
    "whole": r"\d+(?:\.0)?",
    "code": r"[a-z#]{1,8}[-_ ]?\d[\d_-]*|[\da-f]{8}-[\da-f-]{27}",
    "words": r".*[^\W\d_].*",
}
_SHAPES = {shape: re.compile(text, re.IGNORECASE | re.DOTALL) for shape, text in _PATTERNS.items()}
_SHAPE_OF = (
    dict.fromkeys(("x", "y", "revenue", "delay_cost", "demand"), "number")
    | dict.fromkeys(("charger_kw", "charger_price"), "number")
    | dict.fromkeys(("earliest", "latest", "window", "service_hours", "max_delay"), "time")
    | {"lat": "degrees", "lon": "degrees", "coordinates": "two numbers"}
)


@dataclass(eq=False)
class Column:
    """A column with its cells, and what its title says, if anything."""

    index: int
    text: str
    title: Title | None
    rows: list[TableRow]
    is_given: bool = False
    #: Enough of the cells that hold something.
    filled: list[Any] = field(init=False)

    def __post_init__(self) -> None:
        self.look_at(self.rows)

    def look_at(self, rows: list[TableRow]) -> None:
        found = [cell for row in rows if (cell := row.at(self.index)) is not None]
        sample = found[:: len(found) // _SAMPLE + 1]
        self.rows, self.filled = rows, [cell for cell in sample if not cells.is_blank(cell)]

    @property
    def key(self) -> str:
        return self.title.key if self.title else ""

    @property
    def rank(self) -> int:
        return self.title.rank if self.title else 0

    @property
    def concepts(self) -> frozenset[str]:
        return self.title.concepts if self.title else frozenset()

    @property
    def others(self) -> tuple[str, ...]:
        return self.title.others if self.title else ()

    @property
    def is_certain(self) -> bool:
        """Whether an option or the documented title says what it holds."""
        return self.title is not None and not self.title.rank

    @property
    def option(self) -> str:
        """What --column calls it."""
        return self.text or str(self.index + 1)

    @property
    def shown(self) -> str:
        return shown(self.text) if self.text else f"column {self.index + 1}"

    def texts(self, rows: list[TableRow]) -> list[str | None]:
        found = (row.at(self.index) for row in rows)
        return [None if c is None or isinstance(c, Unreadable) else cells.as_id(c) for c in found]

    def share(self, shape: str) -> float:
        fits = sum(has_shape(cell, shape) for cell in self.filled)
        return fits / len(self.filled) if self.filled else 0

    def holds(self, shape: str) -> bool:
        return self.share(shape) > 1 / 2

    def holds_flags(self) -> bool:
        return bool(self.filled) and all(type(cells.as_flag(c)) is bool for c in self.filled)

    def holds_clocks(self) -> bool:
        """Times of day. Durations such as 0:15 look alike, but are all small."""
        is_small = (re.match(r"0?[0-3]:[\d:]+$", str(cell)) for cell in self.filled)
        return self.share("clock") == 1 and not all(is_small) and not self._holds_dates()

    def could_be(self, key: str) -> bool:
        """Whether the cells bear out a title that stands for ``key``."""
        if not self.filled or any(isinstance(cell, Unreadable) for cell in self.filled):
            return True
        if key in ("earliest", "latest", "window") and self._holds_dates():
            return False
        # As under "Open" or "Ready?".
        if key in ("earliest", "latest") and {*map(str, self.filled)} in ({"1"}, {"0", "1"}):
            return "window" in self.concepts or "time" in self.concepts or len(self.filled) < 3
        # In German, "KW" is the week of the year, which every order has.
        if key == "charger_kw" and "KW" in self.text and not self.concepts & {"charger", "power"}:
            is_week = all(re.fullmatch(r"[0-4]?\d|5[0-3]", str(cell)) for cell in self.filled)
            return not (is_week and len(self.filled) >= min(0.75 * len(self.rows), _SAMPLE / 2))
        if key == "required":
            return any(type(cells.as_flag(cell)) is bool for cell in self.filled)
        if key == "delay_cost" and any(map(spread.is_range, self.filled)):
            return True
        # A "window" of "morning" is still one, and to pass it over would open it all day.
        if key == "window" and "window" in self.concepts:
            return True
        return key not in _SHAPE_OF or self.share(_SHAPE_OF[key]) >= _FEW

    def _holds_dates(self) -> bool:
        # A spreadsheet counts the days of this century from about 36,500 on.
        serials = all(re.fullmatch(r"4\d{4}", str(cell)) for cell in self.filled)
        return self.share("date") == 1 or (serials and "date" in self.concepts)

    def as_table_column(self) -> TableColumn:
        unit = self.title.unit if self.title else ""
        return TableColumn(self.index, self.text or str(self.index + 1), self.rank, unit)


def has_shape(cell: Any, shape: str) -> bool:
    if isinstance(cell, dt.timedelta):
        return shape == "time"
    if len(text := str(cell)) > 200:
        return False
    return bool(_SHAPES[shape].fullmatch(text)) or (shape == "time" and ranges.is_understood(text))


def is_data(row: Sequence[Any]) -> bool:
    """Whether a row has numbers that no header would."""
    texts = [text for cell in row[:100] if any(map(str.isdigit, text := str(cell)[:60]))]
    has_degrees = any(has_shape(text, "decimals") or has_shape(text, "pair") for text in texts)
    filled = sum(cell not in (None, "") for cell in row[:100])
    return has_degrees or 2 * sum(has_shape(text, "whole") for text in texts) > max(2, filled)
