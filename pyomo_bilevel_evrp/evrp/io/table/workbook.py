"""Tables in an Excel workbook (.xlsx)."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any

from ...errors import InputError
from ...validation import MOST_PLACES
from ..faults import Unreadable, listed, shown, unknown
from ..source import MOST_BYTES, Source
from . import merged, units
from .cells import tidy
from .columns import HEADER_ROWS, SPREADSHEET_ROWS, Layout, Table, TableRow, find_table

# A real sheet packs to about a tenth of its size, and a bomb to a thousandth.
_MOST_COMPRESSION = 100
_SMALL_BYTES = 8 * 2**20
_NO_VALUE = Unreadable(
    "the formula has no stored value. Open the workbook in a spreadsheet program and save it"
)
#: A stored 0, as each number format returns it.
_ZEROS = (0, dt.time(), dt.timedelta())
_TO_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def table_in(source: Source, sheet: str | None, layout: Layout) -> Table:
    with _opened(source) as book:
        return book.table(sheet, layout)


def sheets_in(source: Source) -> dict[str, list[TableRow]]:
    """The rows of each visible sheet, by its title."""
    with _opened(source) as book:
        return book.sheets()


@contextmanager
def _opened(source: Source) -> Iterator[_Workbook]:
    try:
        _inspect_archive(source)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.simplefilter("ignore")
            yield _Workbook(source)
    except InputError:
        raise
    except Exception as error:
        # A damaged archive surfaces as almost any exception of zipfile, zlib, XML or openpyxl.
        problem = f"the workbook is damaged or incomplete ({shown(str(error))}). Save it again"
        raise source.refusal(problem) from error


def _inspect_archive(source: Source) -> None:
    """Only the directory is read; zipfile never unpacks more than it declares."""
    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        members = archive.infolist()
    size = sum(member.file_size for member in members)
    if size > min(MOST_BYTES, max(_SMALL_BYTES, _MOST_COMPRESSION * len(source.content))):
        raise source.refusal(
            f"the workbook is too large: it unpacks to {size >> 20:,} MB, and the limit is "
            f"{MOST_BYTES >> 20} MB or {_MOST_COMPRESSION} times its compressed size. "
            "Save the table alone, as CSV"
        )
    names = {member.filename for member in members}
    if "xl/workbook.bin" in names:
        kind = "a binary workbook (.xlsb)"
    elif "content.xml" in names:
        kind = "an OpenDocument file (.ods)"
    elif not any(name.startswith("xl/") for name in names):
        kind = "a zip archive that is no Excel workbook"
    else:
        return
    raise source.refusal(f"{kind} is not supported. Save the table as .xlsx or CSV")


def _picking(layout: Layout | None, sheet: str | None) -> dict[str, Any]:
    option = layout.sheet_option if layout else ""
    return {option[2:].replace("-", "_"): sheet} if option else {}


class _Workbook:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._reader = self._load(data_only=False)
        self._formulas = self._reader.wb
        #: By sheet, the merged ranges that gave a row a value, and the row at which each starts.
        self._filled: dict[str | None, dict[str, int]] = {}

    @cached_property
    def _values(self) -> Any:
        return self._load(data_only=True).wb

    @cached_property
    def _is_uncalculated(self) -> bool:
        """A program that cannot calculate stores 0 for each formula, and asks the next to do it."""
        archive = self._reader.archive
        names = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        return any(_TO_RECALCULATE.search(archive.read(name)) for name in names)

    def _load(self, data_only: bool) -> Any:
        """What `openpyxl.load_workbook` does, but its reader also knows each sheet's XML."""
        from openpyxl.reader.excel import ExcelReader

        stream = io.BytesIO(self._source.content)
        reader = ExcelReader(stream, read_only=True, data_only=data_only, keep_links=False)
        reader.read()
        return reader

    def table(self, wanted: str | None, layout: Layout) -> Table:
        tables = [
            table
            for title in self._titles(wanted, layout)
            if (table := find_table(self._rows(title, layout), layout, sheet=title))
        ]
        if not tables:
            raise self._source.refusal(f"no sheet has a header row with {layout.needs}")
        main = [table for table in tables if not layout.is_annex(str(table.sheet))]
        tables = main if any(table.header.suffices for table in main) else tables
        located = [table for table in tables if table.header.suffices]
        if len(located) > 1:
            titles = ", ".join(shown(table.sheet) for table in located)
            problem = f"several sheets hold {layout.holds}: {titles}"
            option = layout.sheet_option
            advice = f"Pick one with {option}" if option else "Hide or delete all but one"
            raise self._source.refusal(f"{problem}. {advice}", **_picking(layout, located[0].sheet))
        table = max(tables, key=lambda table: table.header.merit)
        table.rows = list(islice(table.rows, MOST_PLACES + HEADER_ROWS + 1))
        if filled := self._filled.get(table.sheet, {}):
            below = [name for name, row in filled.items() if row > table.header.row.number]
            text = f"merged cells hold for each of their rows: {listed(below, most=5)}"
            self._source.notices += [text] * bool(below)
        if wanted is None and len(self._formulas.worksheets) > 1:
            self._source.notices.append(f"only the sheet {shown(table.sheet)} is read")
        return table

    def sheets(self) -> dict[str, list[TableRow]]:
        return {title: list(self._rows(title)) for title in self._titles(None)}

    def _titles(self, wanted: str | None, layout: Layout | None = None) -> list[str]:
        sheets = self._formulas.worksheets
        if wanted is None:
            return [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
        titles = [sheet.title for sheet in sheets]
        if chosen := [title for title in titles if title.casefold() == wanted.casefold()]:
            return chosen
        raise self._source.refusal(unknown("sheet", wanted, titles), **_picking(layout, None))

    def _rows(self, title: str, layout: Layout | None = None) -> Iterator[TableRow]:
        rows = self._stored_rows(title, bool(layout and layout.has_shares))
        # A sheet that is only read keeps its merged ranges to itself.
        parts = {sheet.name: link.target for sheet, link in self._reader.parser.find_sheets()}
        ranges = merged.ranges_in(self._reader.archive.read(parts[title]))
        if ranges and layout:
            rows = merged.with_one_header(rows, ranges, layout)
        return merged.filled_down(rows, ranges, self._filled.setdefault(title, {}))

    def _stored_rows(self, title: str, has_shares: bool) -> Iterator[TableRow]:
        stored = None
        for number, cells in _numbered(self._formulas[title]):
            results = cells
            if any(cell.data_type == "f" for cell in cells):
                # Stored results take a second pass, which a sheet without formulas is spared.
                stored = stored or _numbered(self._values[title])
                results = next(row for index, row in stored if index == number)
            values = [
                _NO_VALUE if self._lacks_value(cell, result) else _value(result, has_shares)
                for cell, result in zip(cells, results, strict=True)
            ]
            if any(value is not None for value in values):
                yield TableRow(number, values)

    def _lacks_value(self, cell: Any, result: Any) -> bool:
        if cell.data_type != "f":
            return False
        if result.value is None:
            # A formula whose result is empty text has the type "str".
            return bool(result.data_type != "str")
        return result.value in _ZEROS and result.data_type != "b" and self._is_uncalculated


def _numbered(sheet: Any) -> Iterator[tuple[int, Any]]:
    # Some programs declare a smaller sheet than they write.
    sheet.reset_dimensions()
    return enumerate(islice(sheet.iter_rows(), SPREADSHEET_ROWS), 1)


def _value(result: Any, has_shares: bool) -> Any:
    if result.data_type == "e":
        return Unreadable(f"the cell holds the error {result.value}")
    if type(result.value) in (int, float):
        is_share, unit = _shown_with(result.number_format or "")
        if is_share and has_shares:
            return f"{100 * result.value:.10f}%"
        if unit:
            return f"{result.value:.10f} {unit}"
    return tidy(result.value)


@lru_cache(maxsize=256)
def _shown_with(number_format: str) -> tuple[bool, str]:
    """Whether a format shows a percentage, and the unit that it prints: 0 "min" shows 5 min."""
    # A per cent sign in quotes or after a backslash is only printed, and does not scale.
    literal = r'"([^"]*)"|\\(.)'
    printed = "".join(map("".join, re.findall(literal, number_format.partition(";")[0]))).strip()
    scaling = re.sub(literal, "", number_format)
    # A comma at the end shows thousands, so that the unit is not the stored number's.
    is_unit = units.kind_of(printed, "duration", "length", "mass", "power")
    return "%" in scaling, printed if is_unit and not re.search(r",(?![#0])", scaling) else ""
