"""The customers' answers, held against the day and against the plan that made the offers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import InputError
from ...instance import Customer, Instance
from ...news import Answer, owed
from ...plan import Plan, Position, Stop
from ...problem.tolerances import LENIENCY
from ...text import clock, duration, rate
from ...timeline.route import routes_by_vehicle
from ..faults import first_few, shown
from .columns import ANSWERS
from .names import Names, cancelled_in
from .replies import Figure, Replies, Reply
from .sheet import RowError, Sheet, split_off


def answers_for(
    told: Any,
    instance: Instance,
    earlier: Plan | None,
    now: float | None,
    positions: Sequence[Position] = (),
) -> tuple[Answer, ...]:
    """All answers so far: those of ``earlier`` and those told, less those of cancelled orders.

    ``told`` is None, a path, a mapping from ids to answers, rows, or `Answer` objects. Without
    ``now`` the day has not begun, and ``earlier`` only supplies what a row leaves out.
    ``positions`` tell which services have not begun, whatever the plan says.
    """
    is_by_id = isinstance(told, Mapping) or (
        hasattr(told, "items") and not hasattr(told, "columns")
    )
    if is_by_id:
        told = [{"id": name, "answer": said} for name, said in told.items()]
    table, made = split_off(told, Answer, ANSWERS)
    sheet = Sheet(table, ANSWERS, instance)
    replies = Replies(sheet, are_hours=is_by_id)
    hearing = _Hearing(sheet, replies, instance, earlier, now, positions)
    for row in sheet.rows:
        with sheet.reading(where := "" if is_by_id else sheet.table.where(row)):
            if reply := replies.of(row):
                hearing.hear(sheet.cell(row, "id"), reply, where)
    for answer in made:
        with sheet.reading(""):
            hearing.hear(answer.id, Reply(Figure(answer.delay), Figure(answer.rate)), "")
    answers = hearing.all_answers()
    sheet.close()
    return answers


def has_other_answers(path: str, instance: Instance, plan: Plan) -> bool:
    """Whether a file is a table with an answer, or an attempt at one, that ``plan`` lacks."""
    try:
        sheet = Sheet(path, ANSWERS, instance)
    except (InputError, OSError):
        return False
    delays, names = {each.id: each.delay for each in plan.answers}, Names(instance.customers, ())
    try:
        replies = Replies(sheet, are_hours=False)
        for row in sheet.rows:
            if reply := replies.of(row):
                delay = delays.get(names.find(sheet.cell(row, "id"), "customer"))
                if delay is None or not (reply.agreed.fits(delay) if reply.agreed else delay):
                    return True
    except (InputError, RowError):
        return True
    return bool(sheet.draft.faults)


class _Hearing:
    def __init__(
        self,
        sheet: Sheet,
        replies: Replies,
        instance: Instance,
        plan: Plan | None,
        now: float | None,
        positions: Sequence[Position],
    ) -> None:
        self.sheet, self.replies, self.has_plan = sheet, replies, plan is not None
        self.binds = plan is not None and now is not None
        self.customers = {customer.id: customer for customer in instance.customers}
        self.names = Names(instance.customers, cancelled_in(plan, instance.places))
        self.before = {answer.id: answer for answer in plan.answers} if plan else {}
        routes = plan.routes if plan else ()
        self.stops = {stop.id: stop for route in routes for stop in route.stops}
        self.begun = _begun(plan, now, positions) if plan and now is not None else set()
        self.heard: dict[str, tuple[Answer, str]] = {}
        self.cancelled: list[str] = []

    def hear(self, cell: Any, reply: Reply, where: str) -> None:
        if cell is None:
            raise RowError("the answer has no id")
        name = self.names.find(cell, "customer")
        if name not in self.customers:
            self.cancelled.append(shown(name))
            return
        try:
            answer = self._answer(self.customers[name], reply)
            first, at = self.heard.setdefault(name, (answer, where))
            if not _is_same(first, answer):
                both = f"{_told(first)}{f' ({at})' * bool(at)} and {_told(answer)}"
                raise RowError(f"has two different answers, {both}. Keep one")
        except RowError as error:
            raise RowError(f"{shown(name)} {error}") from None

    def all_answers(self) -> tuple[Answer, ...]:
        if self.cancelled:
            orders = first_few(self.cancelled)
            self.sheet.notice(f"the answers of cancelled orders are left out: {orders}")
        found = self.before | {name: answer for name, (answer, _) in self.heard.items()}
        answers = tuple(answer for name, answer in found.items() if name in self.customers)
        for answer in answers:
            if answer.delay > (longest := self.customers[answer.id].max_delay) + LENIENCY:
                self.sheet.draft.fault(
                    "",
                    f"by the plan, {shown(answer.id)} has accepted {_told(answer)}, but its "
                    f"max_delay is now {_hours(longest)}. Give it its earlier max_delay",
                )
        return answers

    def _answer(self, customer: Customer, reply: Reply) -> Answer:
        stop, before = self.stops.get(customer.id), self.before.get(customer.id)
        offer = before
        if before is None and stop and (stop.delay or stop.rate or any(stop.picks)):
            offer = Answer(id=stop.id, rate=stop.rate or 0.0, delay=stop.delay or 0.0)
        if reply.agreed and not reply.agreed.value:
            offered = offer.rate if offer else reply.rate.value if reply.rate else 0.0
            answer = Answer(id=customer.id, rate=offered)
        else:
            if self.binds and not before:
                _require_offer(offer, reply)
            answer = self._accepted(customer, reply, offer, stop)
        if self.binds and before and not _is_same(before, answer):
            raise RowError(_changed_mind(before, _told(answer)))
        used = stop.time - customer.due if stop and stop.id in self.begun else 0.0
        if stop and answer.delay < used - LENIENCY:
            raise RowError(
                f"answers {_told(answer)}, but the service began at {clock(stop.time)}, with a "
                f"delay of {duration(used)}. If it did not, give the vehicle's last_stop in the "
                "positions"
            )
        return before if before and _is_same(before, answer) else answer

    def _accepted(
        self, customer: Customer, reply: Reply, offer: Answer | None, stop: Stop | None
    ) -> Answer:
        longest, is_refused = customer.max_delay, customer.id in self.before
        if offer and is_refused and not offer.delay:
            if self.binds:
                raise RowError(_changed_mind(offer, "a yes"))
            offer = None
        asked = offer.delay if offer else None
        if reply.asked and not (asked is not None and reply.asked.fits(asked)):
            asked = self.replies.unrounded(reply.asked, longest)
        agreed = self._unless_yes(reply, asked)
        hourly = reply.rate.snapped([offer.rate] if offer else []) if reply.rate else None
        hourly = offer.rate if hourly is None and offer else hourly
        if hourly is None or (agreed is None and asked is None):
            lacks = "rate" if hourly is None else "delay_hours"
            cause = "the plan has no such offer" if self.has_plan else "there is no plan to tell it"
            raise RowError(f"has no {lacks}, and {cause}. Use the table that --offers wrote")
        known = [
            *filter(None, (offer.delay if offer else None, asked)),
            *(stop.picks if stop else ()),
        ]
        delay = agreed.snapped(known) if agreed else asked or 0.0
        if not delay and agreed is None:
            raise RowError("says yes, but was asked for no delay. Write the delay that is agreed")
        if delay > longest and not (agreed or reply.asked or Figure(delay)).fits(longest):
            minutes = f'. For minutes, write "{delay:g} min"' * (1 <= delay <= 60 * longest)
            raise RowError(
                f"accepts a delay of {_hours(delay)}, but its max_delay is {_hours(longest)}"
                + minutes * (agreed is not None and delay % 1 == 0)
            )
        answer = Answer(id=customer.id, rate=hourly, delay=min(delay, longest))
        self._doubt_payment(answer, reply)
        return answer

    def _unless_yes(self, reply: Reply, asked: float | None) -> Figure | None:
        """A bare 1 may be a yes, or an hour."""
        if not reply.bare_one or asked == 1:
            return reply.agreed
        if reply.bare_one == "either":
            raise RowError('answers 1, which may be a yes or one hour. Write "yes" or "1 h"')
        if reply.bare_one == "hour":
            self.sheet.notice('an answer of 1 is read as one hour. For a yes, write "yes"')
            return reply.agreed
        self.sheet.notice('an answer of 1 is read as a yes. For one hour, write "1 h"')
        return None

    def _doubt_payment(self, answer: Answer, reply: Reply) -> None:
        if not (paid := reply.payment):
            return
        delays = filter(None, (Figure(answer.delay), reply.asked))
        if not any(
            abs(answer.rate * hours - paid.value) <= 0.01 + answer.rate * error + 0.005 * hours
            for hours, error in delays
        ):
            self.sheet.notice(
                f"{shown(answer.id)} is owed the rate times the delay, "
                f"{owed(answer):.2f}, and not the row's payment of {paid.value:g}"
            )


def _require_offer(offer: Answer | None, reply: Reply) -> None:
    if offer is None:
        raise RowError("accepts, but the plan makes it no offer. Is the table of another plan?")
    if reply.rate and not reply.rate.fits(offer.rate):
        raise RowError(
            f"has the rate {rate(reply.rate.value)}, but the plan offers {rate(offer.rate)}. Is "
            "the table of another plan?"
        )
    if reply.asked and not reply.asked.fits(offer.delay):
        raise RowError(
            f"is asked for {_hours(reply.asked.value)}, but the plan asks for "
            f'{_hours(offer.delay)}. Write a delay that was agreed under "answer"'
        )


def _begun(plan: Plan, now: float, positions: Sequence[Position]) -> set[str]:
    done = {position.vehicle: position.stops_done for position in positions}
    return {
        stop.id
        for number, route in routes_by_vehicle(plan).items()
        for stop in route.stops[: done.get(number)]
        if stop.time <= now or number in done
    }


def _is_same(one: Answer, other: Answer) -> bool:
    return one.delay == other.delay and (one.rate == other.rate or not one.delay)


def _changed_mind(before: Answer, now: str) -> str:
    return f"has answered {_told(before)} before, and that binds. It cannot become {now}"


def _told(answer: Answer) -> str:
    return f"{_hours(answer.delay)} at a rate of {rate(answer.rate)}" if answer.delay else "no"


def _hours(delay: float) -> str:
    return f"{delay:.6g} h"
