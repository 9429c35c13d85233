"""From an earlier plan and the news to a checked plan for the whole day."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..checker import check
from ..errors import InputError, PlanError
from ..formulations.paper_scope import NO_REPLANNING
from ..instance import Customer, Instance
from ..news import Answer, owed
from ..plan import Plan, Position, Stop
from ..problem.day import Day, Terms, validate_confidence
from ..problem.from_plan import tours_of
from ..problem.method import Control
from ..problem.tolerances import LENIENCY
from ..solving.promises import plan_keeping_promises
from ..text import clock
from ..timeline.route import Timeline, as_stop, routes_by_vehicle
from .agreements import Answers, as_agreed, as_answered
from .changes import changes_from
from .joining import joined, unless_unchanged
from .numbering import assigned, keeping_numbers
from .past import vans_at
from .rest import Rest, carriers_of
from .totals import plan_of_vans, with_answers, with_bound_of
from .van import Van
from .way_home import WaysHome

#: For each customer, the seconds that joining and checking the plan take after the solve.
_SECONDS_AFTER = 1.5e-4


def replanned(
    control: Control,
    instance: Instance,
    method: str,
    terms: Terms,
    earlier: Plan | None,
    now: float | None,
    answers: Sequence[Answer],
    positions: Sequence[Position],
) -> Plan:
    """Without ``now`` the day has not begun, and ``earlier`` is only where the search starts.

    Time spent compiling is left out of the plan's seconds, as in `solve_under`.
    """
    validate_confidence(terms.confidence)
    began, by_id = time.monotonic(), {answer.id: answer for answer in answers}
    after = min(_SECONDS_AFTER * len(instance.customers), 0.1 * control.deadline.seconds_left)
    control = replace(control.extended_by(-after), keeps_close=earlier is not None)
    if earlier is None or now is None:
        plan, compiling = _before_the_day(control, instance, method, terms, earlier, by_id)
    else:
        replan = _Replan(control, instance, terms, earlier, now, by_id)
        plan, compiling = replan.run(method, positions)
    plan = replace(plan, confidence=terms.confidence, solver=control.solver)
    if plan.costs is not None:
        plan = replace(plan, changes=changes_from(earlier, plan, instance) if earlier else ())
        check(instance, plan)
    return replace(plan, seconds=time.monotonic() - began - compiling)


def _before_the_day(
    control: Control,
    instance: Instance,
    method: str,
    terms: Terms,
    earlier: Plan | None,
    answers: Answers,
) -> tuple[Plan, float]:
    agreed = replace(instance, customers=tuple(as_agreed(c, answers) for c in instance.customers))
    control = _starting_from(control, agreed, earlier, sum(map(owed, answers.values())))
    rest, compiling = plan_keeping_promises(control, Day.of(agreed, *terms), method)
    if rest.cost is None:
        return rest, compiling
    plan = with_bound_of(rest, with_answers(Timeline(instance), rest, answers))
    return keeping_numbers(instance, plan, earlier), compiling


def _starting_from(control: Control, day: Instance, earlier: Plan | None, spent: float) -> Control:
    def report(cost: float, bound: float, fleet_cost: float) -> None:
        control.report(cost + spent, bound + spent, fleet_cost)

    start = tours_of(day, earlier) if earlier else ()
    return replace(control, start=start, earlier=earlier, report=report)


class _Replan:
    def __init__(
        self,
        control: Control,
        instance: Instance,
        terms: Terms,
        earlier: Plan,
        now: float,
        answers: Answers,
    ) -> None:
        if earlier.now is not None and now < earlier.now:
            raise InputError(
                f"The plan was made at {clock(earlier.now)}, which is after {clock(now)}. Give a "
                "later hour, or the plan from before it."
            )
        self.control, self.instance, self.terms = control, instance, terms
        self.earlier, self.now, self.answers = earlier, now, answers
        self.timeline, self.routes = Timeline(instance), routes_by_vehicle(earlier)

    def run(self, method: str, reports: Sequence[Position]) -> tuple[Plan, float]:
        if method == "paper":
            raise InputError(NO_REPLANNING)
        found = vans_at(self.instance, self.earlier, self.now, self.answers, reports)
        vans, spent = {van.number: van for van in found}, self._spent(found)
        carriers = carriers_of(self.instance, self.earlier, found)
        customers = self._open_orders(found, carriers)
        ways = WaysHome(self.control, self.instance, customers, carriers, self.terms)
        rest, day, stuck = self._rest(found, ways)
        for van in stuck:
            vans[van.number] = joined(self.timeline, *ways.in_overtime(van))
        solved, compiling = Plan(instance="", status="optimal", cost=0, bound=0, method=method), 0.0
        if rest and day:
            earlier = rest.earlier(self._planned_starts(vans), ways.routes)
            control = _starting_from(self.control, rest.instance, earlier, spent)
            solved, compiling = plan_keeping_promises(control, day, method)
            if solved.cost is None:
                return solved, compiling
            for name, group in rest.groups.items():
                routes = [route for route in solved.routes if route.vehicle_type == name]
                routes_of = assigned(routes, [van.number for van in group], self.routes)
                for van in group:
                    vans[van.number] = joined(self.timeline, van, routes_of.get(van.number))
        whole = [self._unless_unchanged(van) for van in vans.values()]
        plan = plan_of_vans(self.timeline, whole, self.answers, self.now)
        plan = with_bound_of(solved if ways.is_proven else replace(solved, bound=None), plan)
        on_board = tuple((name, carriers[name]) for name in plan.unserved if name in carriers)
        return replace(plan, on_board=on_board), compiling

    def _spent(self, vans: Sequence[Van]) -> float:
        """What the past costs. It has to be a valid plan, had all vehicles stopped there."""
        stopped = [van if van.is_finished else van.marked(out_of_service=True) for van in vans]
        past = plan_of_vans(self.timeline, stopped, self.answers, self.now)
        try:
            check(self.instance, replace(past, confidence=self.terms.confidence))
        except PlanError as error:
            heading = (
                f"What the plan has done by {clock(self.now)} does not fit this day. Give the "
                "options that it was solved with, and change only what is yet to come."
            )
            raise InputError([heading, *error.faults]) from None
        return past.cost or 0.0

    def _open_orders(self, vans: Sequence[Van], carriers: dict[str, int]) -> list[Customer]:
        """Those that are not served, and that are neither too late nor on a van that is done."""
        served = {stop.id for van in vans for stop in van.done}
        free = {van.number * van.has_left for van in vans if not van.is_finished}
        agreed = (as_agreed(c, self.answers) for c in self.instance.customers if c.id not in served)
        return [
            customer
            for customer in agreed
            if customer.due + customer.max_delay >= self.now - LENIENCY
            and (not customer.demand or carriers.get(customer.id, 0) in free)
        ]

    def _rest(
        self, vans: Sequence[Van], ways: WaysHome
    ) -> tuple[Rest | None, Day | None, list[Van]]:
        """The day of the vehicles that can work on, and those that can only try to get home."""
        stuck, working = [], []
        for van in (van for van in vans if not van.is_finished):
            is_late = van.free_from > van.latest + LENIENCY
            if not is_late:
                working.append(van)
            elif van.has_left or van.own.fleet.idle_vehicles == "paid":
                stuck.append(van)
        as_found = {van.number: van for van in working}
        while working:
            rest = Rest(self.instance, working, ways.customers, ways.carriers)
            day = rest.day(self.terms)
            if not (more := ways.stuck(rest, day)):
                return rest, day, stuck
            working = [van for van in working if van not in more]
            for van in more:
                if charging := ways.at_a_station(van):
                    working.append(charging)
                else:
                    stuck.append(as_found[van.number])
        return None, None, stuck

    def _planned_starts(self, vans: Mapping[int, Van]) -> dict[int, Stop]:
        """The last point of each route at its start, which has the charging that is to come."""
        starts = {number: route.stops[0] for number, route in self.routes.items()}
        for position in self.earlier.positions:
            if position.departure is not None:
                own = vans[position.vehicle].own
                starts[position.vehicle] = as_stop(position, own.start.id, own.earliest)
        return starts

    def _unless_unchanged(self, van: Van) -> Van:
        van = replace(van, done=tuple(as_answered(stop, self.answers) for stop in van.done))
        before = tuple(p for p in self.earlier.positions if p.vehicle == van.number)
        return unless_unchanged(self.timeline, van, self.routes.get(van.number), before, self.now)
