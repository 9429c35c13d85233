"""The rows that were told, from a file or from Python, and the faults that are found in them."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

from ...errors import InputError
from ...instance import Instance
from ..draft import Draft
from ..faults import Unreadable, sentence, shown
from ..options import Options
from ..source import CODE_PAGES, Source
from ..table import cells, delimited, units, workbook
from ..table.columns import Layout, Table, TableRow, as_header, guesses, plain, titles_in
from ..table.rows import TOTALS, data_rows, name_columns
from .columns import ANSWERS, UNREAD

_log = logging.getLogger(__name__)
_MISSING = ("nan", "NaT", "<NA>")


class RowError(Exception):
    """Why the row that is being read is refused."""


def readable(value: Any) -> Any:
    if isinstance(value, Unreadable):
        raise RowError(value.reason)
    return value


class Sheet:
    """``told`` is a path, a data frame or mappings by column, or None if it has no rows."""

    def __init__(self, told: Any, layout: Layout, instance: Instance) -> None:
        is_file = isinstance(told, str | os.PathLike)
        source = Source.read(told) if is_file else Source(layout.holds, b"")
        self.draft = draft = Draft(source, Options({}), {})
        self.table = table = _in_file(source, layout, instance) if is_file else _of(told, layout)
        self.columns = table.header.columns
        self.rows: list[TableRow] = []
        draft.columns = {key: f"column {shown(c.title)}" for key, c in self.columns.items()}
        rows = iter(table.rows)
        if (first := next(rows, None)) is None:
            return
        if "id" not in self.columns or (layout is ANSWERS and not table.header.suffices):
            raise source.refusal(layout.unrecognised)
        for clash in table.header.clashes:
            draft.fault(table.where(table.header.row), clash)
        draft.stop_at_faults()
        table.rows = chain([first], rows)
        ids = {customer.id for customer in instance.customers}

        def is_total(row: TableRow, _: Table) -> bool:
            label = next(str(cell) for cell in row.cells if cell is not None)
            return plain(label) in TOTALS and label not in ids

        self.rows = data_rows(draft, table, is_total) if is_file else list(table.rows)
        usual = UNREAD.split() if layout is ANSWERS else ()
        ignored = [title for title in table.header.ignored if plain(title) not in usual]
        name_columns(draft, table.header, ignored, guesses(table.header))

    def cell(self, row: TableRow, key: str) -> Any:
        """None if it is blank, or the table has no such column."""
        cell = readable(self.table.cell(row, key))
        return None if cells.is_blank(cell) and (key != "id" or cell is None) else cell

    def column(self, key: str) -> list[Any]:
        found = (self.table.cell(row, key) for row in self.rows)
        return [cell for cell in found if not cells.is_blank(cell)]

    def unread(self, row: TableRow) -> Iterator[tuple[str, str, Any]]:
        """The cells outside the known columns, each after its title and its name in a message."""
        header, read = self.table.header, {column.index for column in self.columns.values()}
        titles = dict(enumerate(titles_in(header.row)))
        for index, cell in enumerate(row.cells):
            if index not in read and cell is not None:
                title = titles.get(index, "")
                yield title, f"column {shown(title) if title else index + 1}", cell

    def unit(self, key: str) -> str:
        """From the title, or from a row of units under it."""
        if key not in self.columns:
            return ""
        below = self.table.units and self.table.cell(self.table.units, key)
        return self.columns[key].unit or units.unit_in(str(below or ""))

    def number(self, cell: Any, key: str) -> float:
        """No rate, charge or coordinate of a vehicle is written with a mark for thousands."""
        value = readable(cells.as_number(cell, key, "," if "," in str(cell) else "."))
        if not abs(value) <= 1e9:
            raise RowError(f"{shown(cell)} is too large")
        return float(value)

    def notice(self, text: str) -> None:
        self.draft.source.notices.append(text)

    @contextmanager
    def reading(self, where: str) -> Iterator[None]:
        """Notes a row's fault, so that the next row is read too."""
        try:
            yield
        except RowError as error:
            self.draft.fault(where, str(error))

    def close(self) -> None:
        self.draft.stop_at_faults()
        for text in dict.fromkeys(self.draft.source.notices):
            _log.warning("%s", sentence(self.draft.source.path, "", text))


def split_off(told: Any, kind: type, layout: Layout) -> tuple[Any, list[Any]]:
    """What is a table, and what has been made in Python as a ``kind`` already."""
    if isinstance(told, str | os.PathLike):
        return told, []
    if hasattr(told, "columns") and hasattr(told, "reset_index"):
        told = told.reset_index(drop=not told.index.name or told.index.name in told.columns)
        told = told.to_dict("records")
    many = isinstance(told, Iterable) and not isinstance(told, Mapping | bytes)
    items = list(told) if many else [told] * (told is not None)
    if odd := [item for item in items if not isinstance(item, Mapping | kind)]:
        forms = f"the path of a table, its rows as mappings, or {kind.__name__} objects"
        raise InputError(sentence(layout.holds, "", f"must be {forms}, not {shown(odd[0])}"))
    return [i for i in items if isinstance(i, Mapping)], [i for i in items if isinstance(i, kind)]


def _in_file(source: Source, layout: Layout, instance: Instance) -> Table:
    if source.is_workbook:
        return workbook.table_in(source, None, layout)
    return delimited.table_in(source.text(_code_page(source, instance)), source, layout)


def _code_page(source: Source, instance: Instance) -> str | None:
    """The one that spells most of the day's names, which no other file can go by."""
    if source.is_utf8 or b"\0" in source.content:
        return None
    names = {name for p in instance.places for name in (p.id, p.name or "") if not name.isascii()}
    texts = {page: source.content.decode(page, "replace") for page in CODE_PAGES}
    pages = (page for page in CODE_PAGES if "\ufffd" not in texts[page])
    return max(pages, key=lambda page: sum(name in texts[page] for name in names))


def _of(records: Sequence[Mapping[Any, Any]], layout: Layout) -> Table:
    titles = list(dict.fromkeys(title for record in records for title in record))
    rows = (
        TableRow(number, [_as_cell(record.get(title)) for title in titles])
        for number, record in enumerate(records, 1)
    )
    filled = [row for row in rows if any(cell is not None for cell in row.cells)]
    return Table(as_header(TableRow(0, titles), layout), filled)


def _as_cell(value: Any) -> Any:
    """Without the numbers of NumPy, and the missing values of pandas."""
    if not isinstance(value, str) and str(value) in _MISSING:
        return None
    if hasattr(value, "shape"):
        value = value.item() if value.shape == () else str(value)
    # As text, a number that no float can hold is refused like any other nonsense.
    return str(value) if isinstance(value, int) and abs(value) > 1e300 else cells.tidy(value)
