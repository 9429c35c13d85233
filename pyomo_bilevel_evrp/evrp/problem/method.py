"""What every solution method is given, and what it returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace

from ...backends import Deadline, Settings
from ..plan import Plan
from .arrays import Tour


@dataclass(frozen=True)
class Control:
    """The limits of one solve, and the way to tell its caller how it goes."""

    deadline: Deadline = field(default_factory=Deadline)
    solver: str = "highs"
    threads: int = 1
    seed: int = 0
    #: Ends a search after this much work, so that the clock has no say in the plan.
    iterations: int | None = None
    #: Tours of an earlier plan. They may break today's rules, but name only today's places.
    start: Sequence[Tour] = ()
    #: The plan that they come from, if any.
    earlier: Plan | None = None
    #: Drivers and customers know that plan, so a change to it has to pay.
    keeps_close: bool = False
    #: Takes the best cost (inf if none), the bound (-inf if none) and the cost of the vehicles.
    report: Callable[[float, float, float], None] = lambda *_: None
    #: Entered for as long as the search is being compiled.
    while_compiling: Callable[[], AbstractContextManager[object]] = nullcontext
    #: Whether ``auto`` may turn to a search that has yet to be compiled.
    may_compile: bool = True

    def extended_by(self, seconds: float) -> Control:
        return replace(self, deadline=self.deadline.earlier_by(-seconds))

    def reporting_in(self, unit: float) -> Control:
        """For a method that counts money in ``unit``."""
        return replace(self, report=lambda *amounts: self.report(*(unit * a for a in amounts)))

    def settings(self) -> Settings:
        return Settings(self.solver, self.deadline, self.threads, self.seed)


@dataclass(frozen=True)
class Outcome:
    """A tour for every vehicle that is paid for, if a plan was found, and a proven bound.

    A bound of ``inf`` proves that no plan exists.
    """

    tours: Sequence[Tour] | None = None
    bound: float = -math.inf
    #: The bound is one solver's word, on a matter on which that is not enough.
    is_doubtful: bool = False
    #: With `Day.may_break` and no ``tours``: the best that leave required customers out.
    short_tours: Sequence[Tour] | None = None
