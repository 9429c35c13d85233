"""A plan on the terminal."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import TextIO

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from ..evrp import Instance, Plan, text
from ..evrp.report import dispatcher, fleet_rows
from ..evrp.report.itinerary import Itinerary
from ..evrp.report.summary import Summary
from ..evrp.report.unserved import Reason
from ..evrp.timeline.visit import Visit, called

#: With more stops than this, each vehicle gets a line in place of a table.
_MOST_STOPS = 80
_MOST_ROWS = 30
#: With more unserved customers than this, each kind of reason gets a few examples.
_MOST_REASONS, _EXAMPLES = 15, 3
_LONGEST_NAME = 60


def terminal_text(message: str, stream: TextIO | None = None) -> str:
    """``message`` with control characters, and all that ``stream`` cannot encode, spelt out.

    Line breaks stay. Give the result to `print`, or to rich as a `Text`, which has no markup.
    """
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    lines = "\n".join(map(text.printable, message.split("\n")))
    return lines.encode(encoding, "backslashreplace").decode(encoding)


def print_plan(instance: Instance, plan: Plan, baseline: Plan | None = None) -> None:
    """Print ``plan`` to standard output. ``baseline`` is the plan without incentives."""
    summary = Summary(instance, plan, baseline)
    console = Console()
    sections = [_heading(summary)]
    if summary.has_plan:
        parts = _news, _routes, _batteries, _types, _offers, _unserved, _costs
        sections += [part(summary) for part in parts]
    for number, part in enumerate(part for section in sections for part in section):
        if number:
            console.print()
        console.print(part)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    Console().print(_table(title, header, rows))


def _text(message: str, style: str = "") -> Text:
    return Text(terminal_text(message), style)


def _name(name: str) -> str:
    return text.shorten(text.printable(name), _LONGEST_NAME)


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    """The first column holds names, and is the one that gives way in a narrow window."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.title, table.title_justify = _text(title, "bold"), "left"
    table.min_width = min(len(title), 78)
    for column, heading in enumerate(header):
        table.add_column(heading, justify="right" if column else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    return table


def _heading(summary: Summary) -> Iterator[RenderableType]:
    plan, instance = summary.plan, summary.instance
    status = f"{_name(instance.name) or 'Plan'}: {plan.status}"
    if plan.cost is not None:
        status += f", cost {text.money(plan.cost)}"
    if plan.bound is not None and plan.gap is not None:
        status += f", bound {text.money(plan.bound)}, gap {summary.gap}"
    lines = [_text(status, "bold"), _text(summary.verdict)]
    if summary.has_plan:
        totals = (
            f"{summary.served:,} of {text.count(len(instance.customers), 'customer')} served by "
            f"{text.count(summary.working, 'vehicle')}, {text.tenths(summary.km)} km, "
            f"{text.tenths(summary.charged_kwh)} kWh charged."
        )
        lines.append(_text(totals))
    if summary.outlook.sentences:
        lines.append(_text(summary.outlook.sentences))
    if summary.purchases:
        lines.append(_text(f"Charging: {summary.electricity.sentence}"))
    if summary.provenance:
        lines.append(_text(summary.provenance, "dim"))
    yield Text("\n").join(lines)


def _news(summary: Summary) -> Iterator[RenderableType]:
    if summary.broken:
        lines = [f"{name} {words}" for name, words in dispatcher.broken_promises(summary)]
        yield _list(text.count(len(lines), "broken promise"), _cut(lines, _MOST_ROWS), "bold red")
    if lines := list(dispatcher.vehicle_troubles(summary)):
        lines = [text.shorten(line, 4 * _LONGEST_NAME) for line in lines]
        yield _list("Vehicles to see to", _cut(lines, _MOST_ROWS), "bold yellow")
    # The broken promises stand above.
    groups = [group for group in dispatcher.change_groups(summary) if group.kind != "broken"]
    most = _EXAMPLES if sum(len(group.changes) for group in groups) > _MOST_ROWS else _MOST_ROWS
    for _, title, changes in groups:
        yield _list(f"{title}: {len(changes):,}", _cut([each.text for each in changes], most))
    if any(len(group.changes) > most for group in groups) or len(summary.broken) > _MOST_ROWS:
        yield _text("--report FILE and --schedule FILE.xlsx list them all.", "dim")
    if summary.plan.now is not None and not summary.plan.changes:
        yield _text("Changes: none to any order.")


def _cut(lines: Sequence[str], most: int) -> list[str]:
    return [*lines[:most], *[f"... and {len(lines) - most:,} more"] * (len(lines) > most)]


def _routes(summary: Summary) -> Iterator[RenderableType]:
    routes = summary.busy
    if sum(len(route.visits) for route in routes) <= _MOST_STOPS:
        for route in routes:
            yield _route(summary, route)
            if summary.is_detailed and (pauses := fleet_rows.pause_rows(route)):
                rows = ([f"{row.what} at {_name(row.where)}", *row.cells] for row in pauses)
                yield _table("", fleet_rows.PAUSE_HEADER, rows)
        if any(text.whole_minutes(s.begins) < 0 for s in summary.electricity.sessions):
            yield _text(text.EVENING_BEFORE, "dim")
    else:
        yield _route_lines(summary)
        hidden = len(routes) - _MOST_ROWS
        more = f"... and {hidden:,} more. " if hidden > 0 else ""
        yield _text(f"{more}--schedule FILE and --report FILE list every stop.", "dim")
    if summary.parked:
        yield _text(summary.parked)


def _stop(route: Itinerary, visit: Visit) -> str:
    name = called(visit.place)
    if visit.position:
        return f"{visit.state} at {name}"
    return f"{name}, done" if route.is_over(visit) else name


def _route(summary: Summary, route: Itinerary) -> Table:
    customers = text.count(route.customers, "customer")
    title = f"{route.name}: {customers}, {text.tenths(route.km)} km"
    if summary.outlook.is_uncertain and not (route.is_parked or route.state):
        title += f". Holds as planned: {text.chance(summary.outlook.chance(route.vehicle))}"
    header = ("Stop", "Arrives", "Starts", "Leaves", "Battery\nkWh", "Charges\nkWh", "Delay")
    rows = [header, *([_stop(route, visit), *visit.cells()] for visit in route.visits)]
    shown = [route.has_battery or "kWh" not in heading for heading in header]
    first, *others = (list(compress(row, shown)) for row in rows)
    return _table(title, first, others)


def _route_lines(summary: Summary) -> Table:
    lines = [_route_line(summary, route) for route in summary.busy[:_MOST_ROWS]]
    titles = [title for title in lines[0] if any(line[title] for line in lines)]
    # The type and the break need the room of the longest titles.
    is_tight = summary.is_detailed or summary.outlook.is_uncertain
    header = [title.replace(" kWh", "\nkWh") if is_tight else title for title in titles]
    return _table("Routes", header, ([line[title] for title in titles] for line in lines))


def _route_line(summary: Summary, route: Itinerary) -> dict[str, str]:
    pause = route.driver_break
    return {
        "Vehicle": route.name.removeprefix("Vehicle "),
        "Customers": f"{route.customers:,}",
        "Leaves": text.clock(route.leaves),
        "Break": text.clock(pause.begins) if pause else "",
        "Returns": text.clock(route.returns) if route.has_end else "-",
        "km": text.tenths(route.km),
        "Charged kWh": text.tenths(route.charged_kwh) if route.has_battery else "",
        "Lowest kWh": text.tenths(route.lowest_kwh) if route.has_battery else "",
        "Holds": text.chance(summary.outlook.chance(route.vehicle))
        if summary.outlook.is_uncertain
        else "",
    }


def _batteries(summary: Summary) -> Iterator[RenderableType]:
    """The cure is the same for all, so only the lowest is spelt out."""
    if not (low := [route for route in summary.busy if route.low_visits]):
        return
    worst = min(low, key=lambda route: round(min(v.stop.kwh for v in route.low_visits), 3))
    warning = f"{worst.name}: {worst.battery_warning}"
    if others := [str(route.vehicle) for route in low if route is not worst]:
        which = "Vehicle {} runs" if len(others) == 1 else "Vehicles {} run"
        more = f" and {len(others) - _MOST_ROWS:,} more" if len(others) > _MOST_ROWS else ""
        warning += f" {which.format(', '.join(others[:_MOST_ROWS]) + more)} low too."
    yield _text(warning, "yellow")


def _types(summary: Summary) -> Iterator[RenderableType]:
    if rows := [[_name(row.name), *row.cells] for row in fleet_rows.type_rows(summary)]:
        header = [title.replace(" kWh", "\nkWh") for title in fleet_rows.TYPE_HEADER]
        yield _table("Types of vehicle", header, rows)


def _offers(summary: Summary) -> Iterator[RenderableType]:
    offers = summary.offers
    if not offers:
        yield _text(f"Offers: none. {summary.outlook.total}")
        return
    header = summary.outlook.header
    hidden = len(offers) - _MOST_ROWS
    if hidden > 0:
        offers = sorted(offers, key=lambda o: (not o.is_open, -o.expected_payment))[:_MOST_ROWS]
    rows = [[called(offer.customer), *offer.cells()][: len(header)] for offer in offers]
    yield _table(f"Offers: {summary.outlook.total}", header, rows)
    if hidden > 0:
        rest = "smaller. --offers" if all(o.is_open for o in summary.offers) else "more. --report"
        yield _text(f"... and {hidden:,} {rest} FILE lists them all.", "dim")


def _unserved(summary: Summary) -> Iterator[RenderableType]:
    if not summary.unserved:
        return
    number = text.count(len(summary.unserved), "customer")
    title = f"Unserved: {number}, with a revenue of {text.money(summary.revenue_forgone)}"
    notes = [summary.reasons_caveat]
    if len(summary.reasons) <= _MOST_REASONS:
        yield _list(title, (f"{called(r.customer)}: {r}" for r in summary.reasons.values()))
    else:
        yield _text(title, "bold")
        yield from (_examples(*group) for group in summary.reasons_by_kind.items())
        notes.append("--report FILE and --schedule FILE.xlsx give each one's reason.")
    if any(notes):
        yield _text("\n".join(filter(None, notes)), "dim")


def _examples(kind: str, reasons: Sequence[Reason]) -> Group:
    lines = _cut([f"{called(each.customer)}: {each.details}" for each in reasons], _EXAMPLES)
    revenue = text.money(sum(each.customer.revenue for each in reasons))
    return _list(f"{len(reasons):,} {kind}, with a revenue of {revenue}", lines)


def _list(title: str, lines: Iterable[str], style: str = "bold") -> Group:
    items = Table.grid(Column(no_wrap=True), Column(overflow="fold"))
    for line in lines:
        items.add_row("- ", _text(text.printable(line)))
    return Group(_text(title, style), items)


def _costs(summary: Summary) -> Iterator[RenderableType]:
    header = ["Part", "This plan", *(["No incentives", "Change"] if summary.is_compared else [])]
    yield _table("Costs", header, (row.cells() for row in summary.cost_rows))
    if summary.saving:
        yield _text(summary.saving, "bold")
