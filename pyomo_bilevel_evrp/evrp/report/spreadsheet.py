"""A table as a CSV or XLSX file, in which text never turns into a formula."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from ...files import write_atomically
from ..errors import InputError
from ..text import MINUTES_A_DAY, clock, printable, whole_minutes


class Time(NamedTuple):
    """A cell that shows hours since midnight as a clock time."""

    hours: float


class Lines(NamedTuple):
    """A cell of text that keeps its line breaks."""

    text: str

    def __str__(self) -> str:
        return "\n".join(map(printable, _LINE_BREAK.split(self.text)))


class Exact(float):
    """A number that is read back, and so keeps every digit."""


class Entry(NamedTuple):
    """A cell to fill in, with a word of our own or none."""

    text: str
    hint: str


Cell = str | float | Time | Lines | Entry | None


class Sheet(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


# Where the list separator is a semicolon, a spreadsheet starts a new cell after one, and
# takes no notice of the quotes around a line break.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])", re.MULTILINE)
_LINE_BREAK = re.compile(r"\r\n|[\r\n\u2028\u2029]")
_WIDEST_COLUMN = 40


def write_sheet(sheet: Sheet, path: str | os.PathLike[str], more: Iterable[Sheet] = ()) -> None:
    """Only a workbook has room for ``more``."""
    write_atomically(path, encoder_for(path)(chain([sheet], more)))


def encoder_for(path: str | os.PathLike[str]) -> Callable[[Iterator[Sheet]], bytes]:
    encoder = {".csv": _as_csv, ".xlsx": _as_xlsx}.get(Path(path).suffix.lower())
    if encoder is None:
        raise InputError(f"{path}: a table is written as CSV or XLSX. End it in .csv or .xlsx.")
    return encoder


def _as_csv(sheets: Iterator[Sheet]) -> bytes:
    sheet, stream = next(sheets), io.StringIO()
    csv.writer(stream).writerows([sheet.header, *(map(_csv_cell, row) for row in sheet.rows)])
    # Without the byte-order mark, Excel reads UTF-8 in the local code page.
    return stream.getvalue().encode("utf-8-sig")


def _csv_cell(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, Time):
        return clock(cell.hours)
    if isinstance(cell, str | Lines):
        return _FORMULA_START.sub(r"\1'", _text(cell))
    if isinstance(cell, Entry):
        return cell.text
    return repr(cell + 0.0).removesuffix(".0") if isinstance(cell, Exact) else f"{cell + 0.0:.13g}"


def _text(cell: str | Lines) -> str:
    return printable(cell) if isinstance(cell, str) else str(cell)


def _as_xlsx(sheets: Iterator[Sheet]) -> bytes:
    from openpyxl import Workbook

    book, stream = Workbook(), io.BytesIO()
    book.remove(book.active)
    for sheet in sheets:
        _fill_page(book.create_sheet(sheet.title), sheet)
    book.save(stream)
    return stream.getvalue()


def _fill_page(page: Any, sheet: Sheet) -> None:
    from openpyxl.styles import Alignment, Font
    from openpyxl.worksheet.datavalidation import DataValidation

    wrapped = Alignment(wrap_text=True)
    for column, cells in enumerate(zip(sheet.header, *sheet.rows, strict=True), 1):
        for row, cell in enumerate(cells, 1):
            _fill(page.cell(row, column), cell)
            if isinstance(cell, Lines):
                page.cell(row, column).alignment = wrapped
        heading = page.cell(1, column)
        heading.font = Font(bold=True)
        width = max(len(_csv_cell(cell)) for cell in cells) + 4
        page.column_dimensions[heading.column_letter].width = min(width, _WIDEST_COLUMN)
        if isinstance(last := cells[-1], Entry):
            span = f"{heading.column_letter}2:{heading.column_letter}{len(cells)}"
            hint = DataValidation(sqref=span, prompt=last.hint, showInputMessage=True)
            page.add_data_validation(hint)
    page.freeze_panes = "A2"
    page.auto_filter.ref = page.dimensions


def _fill(target: Any, cell: Cell) -> None:
    if isinstance(cell, Time):
        minutes = whole_minutes(cell.hours)
        days = minutes // MINUTES_A_DAY
        # Excel shows no negative time, so the evening before is told by its format alone.
        target.value = (minutes % MINUTES_A_DAY if days < 0 else minutes) / MINUTES_A_DAY
        # Excel holds about 200 number formats, so far days share one that counts hours.
        other_days = f'hh:mm" {days:+}d"' if days < 100 else "[h]:mm"
        target.number_format = other_days if days else "hh:mm"
    elif isinstance(cell, str | Lines):
        target.value = _text(cell)
        # openpyxl takes "=1+1" for a formula; the prefix keeps it text when it is edited, too.
        target.data_type = "s"
        target.quotePrefix = True
    elif isinstance(cell, Entry):
        # As text, "1/2" does not become a date, nor "0:30" a share of a day.
        target.value, target.number_format = cell.text or None, "@"
    elif isinstance(cell, Exact):
        # openpyxl writes a float to 16 digits, and some need 17.
        target.value = _csv_cell(cell)
        target.data_type = "n"
    else:
        target.value = cell
