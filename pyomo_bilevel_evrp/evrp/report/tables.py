"""The offers to send to customers, and the schedule to hand to drivers."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence

from ..instance import LABELS, Customer, Instance, Place
from ..plan import Plan
from ..timeline.visit import Span, TimedSession, Visit, labels_of
from .dispatcher import change_groups
from .itinerary import Itinerary
from .offers import Agreement
from .spreadsheet import Cell, Entry, Exact, Lines, Sheet, Time, write_sheet
from .summary import Summary

_OFFER_COLUMNS = (
    *("id", "earliest", "latest", "rate", "delay_hours", "payment"),
    *("new_latest", "service_starts", "vehicle"),
)
_ANSWER_COLUMNS = ("acceptance", "expected_payment", "answer")
_ANSWER_HINT = "yes, no, or a delay with its unit, such as 30 min. Empty: no answer yet."
_SCHEDULE_COLUMNS = (
    *("vehicle", "stop", "id", "type", "arrives", "starts", "leaves", "km"),
    *("kwh_on_arrival", "charge_kwh", "charge_minutes", "electricity_cost"),
    *("rate", "delay_hours", "payment"),
)
_DETAILED_COLUMNS = (
    *("vehicle_type", "charge_starts", "charge_ends", "price_per_kwh"),
    *("break_starts", "break_ends"),
)
_DRIVER_COLUMNS = ("earliest", "latest", "delivered", "on_board", *LABELS)
_UNSERVED_COLUMNS = (
    *("id", "reason", "details", "short", "revenue"),
    *("earliest", "latest", "demand", *LABELS),
)

_Row = dict[str, Cell]


def write_offers(instance: Instance, plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write a row for each offer that is to be sent, or has been accepted.

    A row has the window, the rate, the delay, the payment, the new latest time, the start of
    service and the vehicle, and the name and the address if the day's customers have them. Then
    come the chance of a yes, the expected payment, and the answer. With that filled in, the table
    is the ``answers`` of `solve` and `replan`.

    Parameters
    ----------
    instance : Instance
        The day.
    plan : Plan
        A plan for that day.
    path : str or path-like
        The table. Its ending, ``.csv`` or ``.xlsx``, chooses the format.

    Raises
    ------
    InputError
        If the plan names a place that the day lacks, or the path has another ending.
    OSError
        If the file cannot be written.
    """
    labels = (
        key for key in ("name", "address") if any(getattr(c, key) for c in instance.customers)
    )
    offers = Summary(instance, plan).outlook.offers
    rows = (_offer_row(offer) for offer in offers if offer.is_open or offer.answer)
    write_sheet(_sheet("Offers", (*_OFFER_COLUMNS, *labels, *_ANSWER_COLUMNS), rows), path)


def write_schedule(instance: Instance, plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write a row for each stop of each vehicle, with its times, distance, charging and offer.

    On a day of version 2, further columns give the vehicle's type and the times of charging and of
    the break, and each session of the night has a row of its own. The last columns have the window,
    the load, the place's name, address and notes, and its coordinates. A workbook has a second
    sheet if customers are unserved, with the reason for each, and one with the changes of a plan
    that was made again. Positions have rows too, and so has a payment that is owed without a stop.

    Parameters
    ----------
    instance : Instance
        The day.
    plan : Plan
        A plan for that day.
    path : str or path-like
        The table. Its ending, ``.csv`` or ``.xlsx``, chooses the format.

    Raises
    ------
    InputError
        If the plan names a place that the day lacks, or the path has another ending.
    OSError
        If the file cannot be written.
    """
    summary = Summary(instance, plan)
    header = (*_SCHEDULE_COLUMNS, *(_DETAILED_COLUMNS if summary.is_detailed else ()))
    header += (*_DRIVER_COLUMNS, *_coordinates(instance))
    header += ("acceptance",) * summary.outlook.is_uncertain + ("state",) * (plan.now is not None)
    rows = [
        row
        for route in summary.itineraries
        for visit in route.visits
        for row in _schedule_rows(route, visit)
    ]
    rows += map(_owed_row, summary.outlook.owed)
    write_sheet(_sheet("Schedule", header, rows), path, _further_sheets(summary))


def _sheet(title: str, header: Sequence[str], rows: Iterable[_Row]) -> Sheet:
    return Sheet(title, header, [[row.get(column) for column in header] for row in rows])


def _coordinates(instance: Instance) -> tuple[str, ...]:
    keys = ("lat", "lon", "x", "y")
    return tuple(k for k in keys if any(getattr(place, k) is not None for place in instance.places))


def _about(place: Place, is_order: bool = True) -> _Row:
    row: _Row = {key: getattr(place, key) for key in ("id", "lat", "lon", "x", "y")}
    row |= {key: Lines(label) for key, label in labels_of(place).items()}
    if is_order and isinstance(place, Customer):
        row |= {"earliest": Time(place.earliest), "latest": Time(place.due)}
        row |= {"revenue": place.revenue, "demand": place.demand, "delivered": place.demand}
    return row


def _further_sheets(summary: Summary) -> Iterator[Sheet]:
    if changes := [each for group in change_groups(summary) for each in group.changes]:
        lines = [(each.kind, each.id, Lines(each.text)) for each in changes]
        yield Sheet("Changes", ("change", "id", "details"), lines)
    if reasons := summary.reasons.values():
        rows = (
            _about(r.customer) | {"reason": r.kind, "details": Lines(r.details), "short": r.short}
            for r in reasons
        )
        yield _sheet("Unserved", (*_UNSERVED_COLUMNS, *_coordinates(summary.instance)), rows)


def _offer_row(offer: Agreement) -> _Row:
    return {
        **_about(offer.customer),
        "rate": Exact(offer.rate),
        "delay_hours": Exact(offer.delay),
        "payment": offer.payment,
        "new_latest": Time(offer.latest),
        "service_starts": Time(offer.visit.stop.time) if offer.visit else None,
        "vehicle": offer.vehicle,
        "acceptance": offer.acceptance,
        "expected_payment": offer.expected_payment,
        "answer": Entry(offer.answer, _ANSWER_HINT),
    }


def _owed_row(offer: Agreement) -> _Row:
    amounts = {"delay_hours": _rounded(offer.delay), "payment": _rounded(offer.payment)}
    return {**_about(offer.customer), "type": "owed", "rate": offer.rate, **amounts, "delivered": 0}


def _schedule_rows(route: Itinerary, visit: Visit) -> Iterator[_Row]:
    """Each kWh stands in one row, so that the columns add up to the plan's."""
    stop = visit.stop
    shared = _about(visit.place, is_order=not visit.position)
    shared |= {"vehicle": visit.vehicle, "vehicle_type": visit.vehicle_type, "stop": visit.number}
    shared |= {"km": round(visit.km, 3), "state": route.state_of(visit)}
    for session in visit.night:
        yield {
            **shared,
            "type": "night",
            "starts": Time(session.begins),
            "kwh_on_arrival": round(session.level, 3),
            **_charging(session),
        }
    yield {
        **shared,
        "type": visit.kind,
        "arrives": None if visit.kind == "start" else Time(visit.arrives),
        "starts": Time(stop.time),
        "leaves": None if visit.is_last else Time(visit.leaves),
        "kwh_on_arrival": round(stop.kwh + sum(session.kwh for session in visit.night), 3),
        **_charging(visit.session),
        "rate": stop.rate,
        "delay_hours": _rounded(stop.delay),
        "payment": _rounded(stop.payment),
        **_times("break", visit.driver_break),
        "acceptance": stop.acceptance,
        "on_board": round(visit.on_board, 9),
    }


def _charging(session: TimedSession | None) -> _Row:
    if session is None:
        return {"charge_kwh": 0, "charge_minutes": 0, "electricity_cost": 0}
    return {
        "charge_kwh": round(session.kwh, 3),
        "charge_minutes": round(60 * (session.ends - session.begins), 1),
        "electricity_cost": _rounded(session.cost),
        "price_per_kwh": round(session.cost / session.kwh, 5),
        **_times("charge", session),
    }


def _times(name: str, span: Span | TimedSession | None) -> _Row:
    return {f"{name}_starts": Time(span.begins), f"{name}_ends": Time(span.ends)} if span else {}


def _rounded(amount: float | None) -> float | None:
    return None if amount is None else round(amount, 4)
