"""The rules of a whole plan: who is served, and what it all costs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field

from ..errors import PlanError
from ..instance import Instance
from ..plan import Plan
from .customers import Offers
from .news import load_faults, position_faults, promise_faults
from .roads import Roads
from .route import RouteAudit
from .tolerance import TOLERANCE, differs, unit_of_money
from .vehicles import fleet_faults, kind_of, kinds_of

_CANCELLATION = 1e-12
#: The largest relative gap of a plan that is called optimal.
_OPTIMAL_GAP = 1e-6


def check(instance: Instance, plan: Plan) -> None:
    """Check that a plan keeps all the rules of its day, by plain arithmetic.

    That covers vehicles, routes, times, breaks, charge, load, each customer's response and the
    costs, to within 1e-6, with the answers and positions that the plan holds. It does not prove
    the bound: it only holds the status and the cost against it.

    Parameters
    ----------
    instance : Instance
        The day.
    plan : Plan
        A plan for it, from any source.

    Raises
    ------
    PlanError
        With every fault found. A status of ``"infeasible"`` or ``"unknown"`` is one.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from pyomo_bilevel_evrp import evrp
    >>> day = evrp.generate(4, vehicles=1)
    >>> plan = evrp.solve(day, "compact")
    >>> evrp.check(day, plan)
    >>> try:
    ...     evrp.check(day, replace(plan, bound=None))
    ... except evrp.PlanError as error:
    ...     print(error)
    The plan is called optimal, but its bound does not show that.
    """
    if faults := list(_Audit(instance, plan).faults()):
        raise PlanError(faults)


@dataclass
class _Audit:
    instance: Instance
    plan: Plan
    totals: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def __post_init__(self) -> None:
        self.money = unit_of_money(self.instance, self.plan)

    def faults(self) -> Iterator[str]:
        if self.plan.status in ("infeasible", "unknown"):
            yield f'There is no plan to check: the status is "{self.plan.status}".'
            return
        roads, kinds = Roads(self.instance), kinds_of(self.instance)
        visits = Counter(stop.id for route in self.plan.routes for stop in route.stops)
        if strangers := [name for name in visits if name not in roads.places]:
            yield from (f'"{name}" is not a place of this instance.' for name in strangers)
            return
        if misplaced := list(position_faults(self.plan, roads, kinds)):
            yield from misplaced
            return
        yield from fleet_faults(self.plan.routes, kinds)
        yield from self._coverage_faults(visits)
        yield from promise_faults(self.instance, self.plan, visits)
        offers, is_priced, have_left = Offers(self.plan, self.money), True, set()
        self.totals["incentives"] = sum(
            answer.rate * answer.delay for answer in self.plan.answers if not visits[answer.id]
        )
        for number, route in enumerate(self.plan.routes, 1):
            if (kind := kind_of(route, kinds)) is None:
                is_priced = False
                continue
            positions = [each for each in self.plan.positions if each.vehicle == route.vehicle]
            audit = RouteAudit(roads, kind, offers, route.stops, positions)
            yield from (f"Route {number}{fault}." for fault in audit.faults())
            for part, amount in audit.totals.items():
                self.totals[part] += amount
            if audit.walk.has_left:
                have_left.add(route.vehicle)
        yield from load_faults(self.instance, self.plan, have_left)
        if is_priced:
            yield from self._cost_faults()

    def _coverage_faults(self, visits: Counter[str]) -> Iterator[str]:
        for customer in self.instance.customers:
            if visits[customer.id] > 1:
                yield f'"{customer.id}" is served {visits[customer.id]} times.'
        left_out = Counter(c.id for c in self.instance.customers if not visits[c.id])
        listed = Counter(self.plan.unserved)
        for name in left_out - listed:
            yield f'"{name}" is on no route, but is missing from unserved.'
        for name in listed - left_out:
            yield f'"{name}" does not belong in unserved, or stands there twice.'

    def _cost_faults(self) -> Iterator[str]:
        plan = self.plan
        if plan.cost is None or plan.costs is None:
            yield "The plan states no cost, or not its parts."
            return
        for part, stated in asdict(plan.costs).items():
            if differs(stated, actual := self.totals[part], self.money):
                yield f"costs.{part} is {stated:.10g}, but the routes give {actual:.10g}."
        total = sum(self.totals.values())
        # Parts that cancel leave their rounding in the total.
        size = sum(map(abs, self.totals.values()))
        if differs(plan.cost, total, self.money + _CANCELLATION / TOLERANCE * size):
            yield f"The cost is {plan.cost:.10g}, but the routes give {total:.10g}."
        allowed = _OPTIMAL_GAP * max(1, abs(plan.cost - plan.costs.vehicles))
        if plan.bound is not None and plan.bound > plan.cost + allowed:
            yield f"The lower bound, {plan.bound:.10g}, is above the cost."
        if plan.status == "optimal" and (plan.bound is None or plan.cost - plan.bound > allowed):
            yield "The plan is called optimal, but its bound does not show that."
