"""One solve of a study, and the record of how it ended."""

from __future__ import annotations

import dataclasses
import platform
from functools import cache
from importlib import metadata
from typing import Any, Literal, NamedTuple

from pydantic.dataclasses import dataclass

from ..instance import Instance
from ..plan import Plan
from ..solving.solve import solve
from ..validation import NO_UNKNOWN_KEYS, Finite
from .design import SolveKey

_PACKAGES = ("pyomo-bilevel-evrp", "pyomo", "numpy", "scipy", "numba")
_SOLVER_PACKAGES = {"highs": "highspy", "scip": "pyscipopt", "gurobi": "gurobipy"}
_STATUS = {"feasible": "stopped", "unknown": "stopped"}


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class JournalRow:
    """A line of the journal. This is a stored format: a new field needs a default."""

    nodes: int
    run: int
    max_delay: Finite
    gamma: Finite | None
    status: Literal["optimal", "stopped", "infeasible", "failed", "pending"]
    seed: int | None = None
    cost: Finite | None = None
    bound: Finite | None = None
    gap: Finite | None = None
    cost_vehicles: Finite | None = None
    cost_distance: Finite | None = None
    cost_travel_time: Finite | None = None
    cost_charging_time: Finite | None = None
    cost_electricity: Finite | None = None
    cost_incentives: Finite | None = None
    cost_revenue: Finite | None = None
    served: int | None = None
    paid: int | None = None
    fees_of_paid: Finite | None = None
    seconds: Finite | None = None
    method: str | None = None
    note: str | None = None

    @property
    def key(self) -> SolveKey:
        return SolveKey(self.nodes, self.run, self.max_delay, self.gamma)


class Task(NamedTuple):
    """Carries its day, so that a worker needs no file and draws nothing itself."""

    key: SolveKey
    day: Instance
    solver: str
    time_limit: float

    def perform(self) -> TaskResult:
        """Never raises: whatever goes wrong in one solve becomes its row."""
        try:
            incentives = self.key.gamma is not None
            plan = solve(
                self.day, "auto", self.time_limit, incentives, solver=self.solver, threads=1
            )
            return TaskResult(_row(self, plan), versions(self.solver))
        except Exception as error:
            return self.failed(f"{type(error).__name__}: {error}")

    def failed(self, note: str) -> TaskResult:
        return failure(self.key, note)

    def repeated(self, result: TaskResult, note: str) -> TaskResult:
        note = f"{note} It was repeated. {result.row.note or ''}".strip()
        return result._replace(row=dataclasses.replace(result.row, note=note))


class TaskResult(NamedTuple):
    """``versions`` are those of the process that solved, which may run on another machine."""

    row: JournalRow
    versions: dict[str, str] | None = None


def failure(key: SolveKey, note: str) -> TaskResult:
    return TaskResult(JournalRow(**key._asdict(), status="failed", note=" ".join(note.split())))


def _row(task: Task, plan: Plan) -> JournalRow:
    fields: dict[str, Any] = task.key._asdict()
    fields.update(status=_STATUS.get(plan.status, plan.status), note=plan.reason)
    if fields["status"] == "stopped":
        fields["note"] = f"No proof of an optimum within {task.time_limit:g} s."
    if plan.costs is not None:
        fees = {customer.id: customer.revenue for customer in task.day.customers}
        paid = [stop.id for route in plan.routes for stop in route.stops if stop.payment]
        fields.update({f"cost_{k}": part for k, part in dataclasses.asdict(plan.costs).items()})
        fields.update(
            served=len(fees) - len(plan.unserved),
            paid=len(paid),
            fees_of_paid=sum(fees[name] for name in paid),
        )
    fields.update(cost=plan.cost, bound=plan.bound, gap=plan.gap)
    return JournalRow(**fields, seconds=plan.seconds, method=plan.method)


@cache
def versions(solver: str) -> dict[str, str]:
    found = {"python": platform.python_version()}
    found["system"] = f"{platform.system()} {platform.machine()}"
    for package in dict.fromkeys((*_PACKAGES, "highspy", _SOLVER_PACKAGES[solver])):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found
