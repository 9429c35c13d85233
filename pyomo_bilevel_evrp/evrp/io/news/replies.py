"""What a row of the table of answers says: the customer's reply, and the offer that it is to."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..faults import Unreadable, shown
from ..table import cells, clock, units
from ..table.columns import TableRow, plain
from .columns import replies_in
from .hours import HALF_A_MINUTE
from .sheet import RowError, Sheet, readable

_YES = (
    "accept accepts accepted agree agrees agreed confirmed approved ok okay yep akkoord "
    "geaccepteerd aanvaard accepte daccord akzeptiert angenommen einverstanden si sim tak aceptado"
)
_NO = (
    "decline declines declined refuse refuses refused reject rejects rejected denied nope "
    "notaccepted geweigerd afgewezen nietakkoord abgelehnt nao nie rechazado"
)
_OPEN = "open pending waiting unanswered noanswer noreply noresponse tbd geenantwoord offen"
_WORDS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_SIGNS = dict.fromkeys("✅👍", True) | dict.fromkeys("✗✘❌👎", False)
_FOURTH_DECIMAL = 5e-5


class Figure(NamedTuple):
    """A number from a cell, and by how much rounding may have changed it."""

    value: float
    error: float = 0.0

    def fits(self, exact: float) -> bool:
        return abs(exact - self.value) <= self.error + 1e-9 * max(1, exact)

    def snapped(self, exact: Iterable[float]) -> float:
        near = filter(self.fits, exact)
        return min(near, key=lambda each: abs(each - self.value), default=self.value)


class Reply(NamedTuple):
    """``agreed`` is None for a plain yes, and 0 for a no. The others are the row's offer."""

    agreed: Figure | None
    rate: Figure | None = None
    asked: Figure | None = None
    payment: Figure | None = None
    #: If ``agreed`` is a bare 1, what its column suggests: "yes", "hour", or "either".
    bare_one: str = ""


class Replies:
    """With ``are_hours``, a bare 1 is an hour beyond doubt."""

    def __init__(self, sheet: Sheet, are_hours: bool) -> None:
        self.sheet, self.are_hours = sheet, are_hours
        filled = [key for key in replies_in(sheet.table.header) if sheet.column(key)]
        # A "status" may as well be that of the order.
        self.keys = [key for key in filled if not key.startswith("outcome")] or filled
        for key in (key for key in self.keys if key.startswith("outcome")):
            sheet.notice(f"{sheet.draft.columns[key]} is read as the answers")
        self._ones = {key: self._bare_one(key) for key in self.keys}
        self._refuse_strays()
        texts = (cell for key in self.keys for cell in sheet.column(key) if isinstance(cell, str))
        if clock.look_like_dotted_clocks(t for t in texts if re.search(r"[.,]\d\d$", t)):
            sheet.notice("a delay such as 0.30 is read as 0.3 hours. For 30 minutes, write 0:30")

    def of(self, row: TableRow) -> Reply | None:
        """None if the offer is still open."""
        found = {key: self.sheet.cell(row, key) for key in self.keys}
        found = {key: cell for key, cell in found.items() if not _is_open(cell)}
        if not found:
            return None
        said = [self._said(cell, key) for key, cell in found.items()]
        # A delay beside a yes tells how much was accepted.
        delays = [reply for reply in said if reply.agreed and reply.bare_one != "yes"]
        reply = (delays or [reply for reply in said if reply.agreed] or said)[0]
        is_no = {reply.agreed is not None and not reply.agreed.value for reply in said}
        if len(is_no) > 1 or len({reply.agreed and reply.agreed.value for reply in delays}) > 1:
            both = " and ".join(map(shown, found.values()))
            raise RowError(f"there are two different answers, {both}. Empty one of the cells")
        return reply._replace(
            rate=self._money(row, "rate"),
            asked=self._asked(row),
            payment=self._money(row, "payment"),
        )

    def _said(self, cell: Any, key: str) -> Reply:
        if isinstance(word := _as_word(cell), bool):
            return Reply(None if word else Figure(0.0))
        # "yes, 30 min"
        if isinstance(cell, str) and (
            found := re.fullmatch(r"([^\W\d]+)[\s,:;(]+(\d.*?)\)?", cell)
        ):
            cell = found[2] if _as_word(found[1]) else cell
        if isinstance(delay := _as_delay(cell, self.sheet.unit(key)), Unreadable):
            raise RowError(f"{shown(cell)} is no answer. Write yes, no, or a delay such as 30 min")
        if delay.value < 0:
            raise RowError(f"a delay of {shown(cell)} is negative. Write yes, no, or a delay")
        return Reply(delay, bare_one=self._ones[key] * (cells.decimal(str(cell)) == 1))

    def _bare_one(self, key: str) -> str:
        """What a 1 in this column is likely to mean. Empty where it is an hour beyond doubt."""
        if self.are_hours or "delay" in key or units.kind_of(self.sheet.unit(key), "duration"):
            return ""
        texts = [str(cell) for cell in self.sheet.column(key) if not _is_open(cell)]
        numbers = {cells.decimal(text) for text in texts} - {None}
        if not key.startswith("answer"):
            return "yes" if numbers <= {0, 1} else "either"
        if len(texts) > 1 and set(texts) <= {"0", "1"}:
            return "either"
        return "hour" if numbers <= {0, 1} else ""

    def _money(self, row: TableRow, key: str) -> Figure | None:
        if (cell := self.sheet.cell(row, key)) is None:
            return None
        value = self.sheet.number(cell, "delay_cost")
        if value < 0:
            raise RowError(f"the {key} {shown(cell)} is negative")
        scale = units.factor(self.sheet.unit(key), "money/duration") or 1
        return Figure(value * scale, _rounding(value) * scale)

    def _asked(self, row: TableRow) -> Figure | None:
        cell = self.sheet.cell(row, "delay_hours")
        if cell is None:
            return None
        delay: Figure = readable(_as_delay(cell, self.sheet.unit("delay_hours")))
        if delay.value < 0:
            raise RowError(f"the delay {shown(cell)} is negative")
        return delay

    def unrounded(self, asked: Figure, longest: float) -> float:
        """Older tables have four decimals, and a delay that is rounded down cannot be kept."""
        columns, hours = self.sheet.columns, asked.value
        exact = 2 if "payment" in columns else 3
        if "acceptance" in columns or round(hours, 4) != hours or round(hours, exact) == hours:
            return hours
        likely = [round(60 * hours) / 60, longest]
        known = [each for each in likely if abs(each - hours) <= _FOURTH_DECIMAL]
        return known[-1] if known else hours + _FOURTH_DECIMAL

    def _refuse_strays(self) -> None:
        """An answer in a column that is not read would pass for an offer that is still open."""
        sheet, table = self.sheet, self.sheet.table
        for row in sheet.rows:
            is_open = all(_is_open(table.cell(row, key)) for key in self.keys)
            for title, column, cell in sheet.unread(row) if is_open else ():
                # Beside a column with answers, one with a title of its own is about something else.
                is_other = (title and self.keys) or title in ("name", "address")
                if not is_other and _as_word(cell) is not None:
                    problem = f"there is no answer, but {column} holds {shown(cell)}"
                    advice = 'Call that column "answer", or delete it'
                    raise sheet.draft.fatal(table.where(row), f"{problem}. {advice}")
        if sheet.rows and not self.keys and not self.are_hours:
            sheet.notice("no row has an answer, so those offers are still open")


def _is_open(cell: Any) -> bool:
    return cell is None or cell == "?" or plain(str(cell)) in _OPEN.split()


def _as_word(cell: Any) -> bool | None:
    if isinstance(cell, bool):
        return cell
    if not isinstance(cell, str) or re.search(r"[\d?]", cell):
        return None
    sign = cell.rstrip("\ufe0f.!")
    word = _SIGNS.get(sign, _WORDS.get(plain(sign), cells.as_flag(sign)))
    return word if isinstance(word, bool) else None


def _as_delay(cell: Any, unit: str) -> Figure | Unreadable:
    per_hour = units.divisor(unit, "max_hours")
    hours = clock.as_duration(cell, per_hour)
    if isinstance(hours, Unreadable) or not math.isfinite(hours):
        return Unreadable(f"{shown(cell)} is not a delay. Write 0.5, 0:30 or 30 min")
    in_minutes = per_hour > 1 or (
        clock.is_clock(cell) and abs(60 * hours - round(60 * hours)) < 1e-9
    )
    # However short an offer is, 0 is a no.
    return Figure(hours, bool(hours) * (HALF_A_MINUTE if in_minutes else _rounding(hours)))


def _rounding(value: float) -> float:
    """A spreadsheet that rounds shows at least two decimals, and drops the zeros at the end."""
    return 0.5 * 10.0 ** -next((n for n in range(2, 12) if round(value, n) == value), 12)
