"""What a method is asked."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ...backends import Deadline, Result
from ..model.standard_form import StandardForm, standard_form
from ..model.structure import Structure, read_structure
from ..units.scaling import Scaling


@dataclass(frozen=True)
class Job:
    """A model, which no method changes, and the modeller's options."""

    model: Any
    solver: str | None = None
    pessimistic: bool = False
    tee: bool = False
    deadline: Deadline = field(default_factory=Deadline)
    #: The units in which answers are checked. A scaled copy has the unit 1 throughout.
    scaling: Scaling = field(default_factory=Scaling.suited_to)
    #: The modeller's objective is this times that of ``model``.
    unit: float = 1.0
    #: The solver may then be one that cannot take the whole model.
    is_second_opinion: bool = False

    def but(self, **changes: Any) -> Job:
        """Other options for the same model, which is not read again."""
        other = replace(self, **changes)
        vars(other).update(vars(self) | changes)
        return other

    @cached_property
    def structure(self) -> Structure:
        return read_structure(self.model)

    @cached_property
    def forms(self) -> list[StandardForm]:
        return list(map(standard_form, self.structure.followers))

    @cached_property
    def all_forms(self) -> list[StandardForm]:
        """With the followers that a transformation has replaced."""
        return [*self.forms, *map(standard_form, self.structure.replaced)]

    @property
    def sense(self) -> int:
        """1 if the leader minimises, and -1 if it maximises."""
        return next((int(objective.sense) for objective in self.structure.objectives), 1)

    @property
    def objective_unit(self) -> float:
        return next(map(self.scaling.of_part, self.structure.objectives), 1.0)

    def say(self, text: str) -> None:
        if self.tee:
            print(f"bilevel: {text}", flush=True)


@dataclass(eq=False)
class Method:
    """``solve`` may still raise `BilevelError` for what shows only during the work."""

    #: As ``results.solver.method`` gives it.
    name: str
    #: The reason why the method does not apply, or None.
    why_not: Callable[[Job], str | None]
    solve: Callable[[Job], Result]
