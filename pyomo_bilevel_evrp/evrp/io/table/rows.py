"""Telling the rows of a table that hold places or vehicles from those that do not."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from ...validation import MOST_PLACES
from ..draft import Draft
from ..faults import listed, shown
from .columns import HEADER_ROWS, Header, Table, TableRow, guesses, plain, with_suggestion

MOST_LISTED = 20
TOTALS = ("total", "totals", "grandtotal", "subtotal", "sum", "totaal", "summe", "gesamt", "totaux")
_ORDER_NUMBER = re.compile(r"#\s?[\w./-]*\d[\w./-]*")
UNIT_LABELS = ("", "unit", "units", "eenheid", "unite", "einheit")


def check_header(draft: Draft, table: Table) -> None:
    header = table.header
    for clash in header.clashes:
        draft.fault(table.where(header.row), clash)
    draft.stop_at_faults()
    name_columns(draft, header, header.ignored, guesses(header))


def name_columns(
    draft: Draft,
    header: Header,
    ignored: Sequence[str | int],
    read: Sequence[str],
    option: str = "",
) -> None:
    """The notice of the columns that were passed over, by title or number, or guessed at."""
    titles = [with_suggestion(t, header) if isinstance(t, str) else str(t) for t in ignored]
    lists = {"ignored columns": titles, "read": read}
    if said := [f"{title}: {listed(own, MOST_LISTED)}" for title, own in lists.items() if own]:
        # What is said of the cells is read after what is said of their columns.
        draft.source.notices.insert(0, "; ".join(said) + f". {option} changes that" * bool(option))


def data_rows(
    draft: Draft, table: Table, is_total: Callable[[TableRow, Table], bool]
) -> list[TableRow]:
    """The rows without repeated headers, units, totals and notes."""
    rows: list[TableRow] = []
    skipped, holds = [], table.header.layout.holds
    for count, row in enumerate(table.rows):
        if count >= MOST_PLACES + HEADER_ROWS:
            raise draft.source.refusal(
                f"the table has more rows than the limit of {MOST_PLACES:,} {holds}; split the day"
            )
        if count == 0 and _gives_units(row, table):
            table.units = row
            skipped.append(row)
        elif _is_note(row, table) or is_total(row, table):
            skipped.append(row)
        elif list(row.cells) != list(table.header.row.cells) and _fits(draft, row, table):
            rows.append(row)
    if skipped:
        firsts = (next(cell for cell in row.cells if cell is not None) for row in skipped)
        named = [f"{row.number} ({shown(cell)})" for row, cell in zip(skipped, firsts, strict=True)]
        draft.source.notices.append(f"rows skipped as units, totals or notes: {listed(named)}")
    if not rows:
        raise draft.fatal("", f"there are no {holds} under the header")
    return rows


def _gives_units(row: TableRow, table: Table) -> bool:
    wordy = not any(re.search(r"\d", re.sub(r"m3|[12][24] ?h", "", str(c))) for c in row.cells)
    return wordy and all(
        plain(str(table.cell(row, k) or "")) in UNIT_LABELS for k in ("id", "type")
    )


def _is_note(row: TableRow, table: Table) -> bool:
    first, *others = (str(cell) for cell in row.cells if cell is not None)
    if _ORDER_NUMBER.fullmatch(first) or table.header.layout.is_record(first):
        return False
    if others:
        return first.startswith("#") and table.cell(row, *table.header.layout.anchors) is None
    return first.startswith("#") or ":" in first or len(first.split()) > 3 or not plain(first)


def _fits(draft: Draft, row: TableRow, table: Table) -> bool:
    """Whether the cells are under their titles, which a delimiter inside one would spoil."""
    width = len(table.header.row.cells)
    if table.delimiter is None or len(row.cells) <= width:
        return True
    problem = f"there are {len(row.cells)} cells under {width} titles"
    if any(row.cells[width:]):
        advice = f"Put quotes around a cell that holds {shown(table.delimiter)}"
        draft.fault(table.where(row), f"{problem}. {advice}")
        return False
    whole = (str(cell).isdigit() for cell in row.cells)
    if table.delimiter == "," and any(map(all, pairwise(whole))):
        notice = "some rows have more cells than titles. A decimal comma needs quotes around it"
        if notice not in draft.source.notices:
            draft.source.notices.append(notice)
    return True
