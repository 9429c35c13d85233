"""Finding the header of a table, whatever its columns are called."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

from ..faults import nearest, shown

#: A header must come within so many rows that hold something.
HEADER_ROWS = 50
SPREADSHEET_ROWS = 2**20


class TableRow(NamedTuple):
    number: int
    cells: Sequence[Any]

    def at(self, index: int) -> Any:
        return self.cells[index] if index < len(self.cells) else None


class Meaning(NamedTuple):
    """What a title stands for. The documented name has the ``rank`` 0, and synonyms follow.

    ``unit`` is the part of the title that did not serve to recognise it, brackets included.
    """

    key: str
    rank: int
    unit: str = ""


@dataclass(frozen=True)
class Layout:
    """A kind of table: what its rows are, and how its header is known."""

    holds: str
    needs: str
    unrecognised: str
    sheet_option: str
    names: Mapping[str, tuple[str, int]]
    meanings: Callable[[Sequence[str]], list[Meaning | None]]
    suffices: Callable[[Header], bool]
    #: A row that has nothing under the first of these may be a note.
    anchors: tuple[str, ...]
    #: The columns whose synonyms surprise nobody.
    evident: tuple[str, ...] = ()
    #: Which of the first rows is the top of a table, if none is known as a header.
    top_row: Callable[[Sequence[TableRow]], int | None] = lambda rows: None
    #: Whether a sheet of this name only adds to another.
    is_annex: Callable[[str], bool] = lambda sheet: False
    #: Whether a workbook's 80% differs from its 0.8.
    has_shares: bool = False
    #: Whether a row that has only this cell is no note.
    is_record: Callable[[str], bool] = lambda cell: False


@dataclass(frozen=True)
class TableColumn:
    index: int
    title: str
    rank: int
    unit: str
    #: Another column, which has the unit of each cell.
    unit_index: int | None = None


@dataclass
class Header:
    layout: Layout
    row: TableRow
    columns: dict[str, TableColumn]
    ignored: list[str]
    clashes: list[str]

    @property
    def suffices(self) -> bool:
        return self.layout.suffices(self)

    @property
    def merit(self) -> tuple[bool, int]:
        return self.suffices, len(self.columns)


@dataclass
class Table:
    """A header and the rows below it, each of which holds something."""

    header: Header
    rows: Iterable[TableRow]
    sheet: str | None = None
    delimiter: str | None = None
    #: The row under the header that gives units, once `rows.data_rows` has found it.
    units: TableRow | None = None
    #: What stands over the header, such as a title.
    above: Sequence[TableRow] = ()

    def where(self, row: TableRow) -> str:
        sheet = "" if self.sheet is None else f"sheet {shown(self.sheet)}, "
        return f"{sheet}row {row.number}"

    def cell(self, row: TableRow, *keys: str) -> Any:
        """The cell of ``row`` under the first of these columns that the table has."""
        columns = self.header.columns
        return next((row.at(columns[key].index) for key in keys if key in columns), None)


def plain(text: str) -> str:
    """Lower-case letters and digits only, without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def ranked(synonyms: Mapping[str, str]) -> dict[str, tuple[str, int]]:
    """The key and the rank of each name."""
    return {
        name: (key, rank)
        for key, others in synonyms.items()
        for rank, name in enumerate(dict.fromkeys([key.replace("_", ""), *others.split()]))
    }


def find_table(rows: Iterator[TableRow], layout: Layout, **origin: Any) -> Table | None:
    """The table under the first row that suffices as a header. Failing that, under the best row,
    so that a message can say what it lacks."""
    best, head = None, []
    for row in islice(rows, HEADER_ROWS):
        header = as_header(row, layout)
        head.append(row)
        if len(header.columns) > 1 and (best is None or header.merit > best.merit):
            best = header
            if header.suffices:
                break
    top = layout.top_row(head) if best is None else head.index(best.row)
    if top is None:
        return None
    below = chain(head[top + 1 :], rows)
    return Table(best or as_header(head[top], layout), below, above=head[:top], **origin)


def guesses(header: Header) -> list[str]:
    """The columns that were taken by a synonym, where that might surprise."""
    return [
        f"{shown(column.title)} as {key}"
        for key, column in header.columns.items()
        if column.rank and key not in header.layout.evident
    ]


def with_suggestion(title: str, header: Header) -> str:
    names = header.layout.names
    absent = (name for name, (key, _) in names.items() if key not in header.columns)
    guess = nearest(plain(title), absent, cutoff=0.8)
    if guess in (None, plain(title)):
        return shown(title)
    return f'{shown(title)} (did you mean "{names[str(guess)][0]}"?)'


def titles_in(row: TableRow) -> list[str]:
    return ["" if cell is None else " ".join(str(cell).split())[:200] for cell in row.cells]


def as_header(row: TableRow, layout: Layout) -> Header:
    header = Header(layout, row, {}, [], [])
    found: dict[str, list[TableColumn]] = {}
    titles = titles_in(row)
    for index, (title, meaning) in enumerate(zip(titles, layout.meanings(titles), strict=True)):
        if meaning:
            found.setdefault(meaning.key, []).append(TableColumn(index, title, *meaning[1:]))
        elif title:
            header.ignored.append(title)
    for key, columns in found.items():
        best, *rest = sorted(columns, key=lambda column: column.rank)
        header.columns[key] = best
        header.ignored += [column.title for column in rest]
        # The documented name outranks a synonym, and the synonyms of id are in order of trust.
        if rest and (rest[0].rank == best.rank or (best.rank and key != "id")):
            twins = f"{shown(best.title)} and {shown(rest[0].title)}"
            header.clashes.append(f'{twins} are duplicate columns for "{key}"; rename one')
    return header
