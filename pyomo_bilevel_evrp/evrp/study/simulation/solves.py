"""The solves of a simulation. Each waits for those before it, and equal ones are solved once."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import count
from typing import Any, Generic, NamedTuple, TypeVar

from ...errors import InputError
from ...instance import Instance
from ...plan import Plan
from ...solving.solve import solve

T = TypeVar("T")

NO_INCENTIVES, OFFERS, FULL_KNOWLEDGE = "no incentives", "offers", "full knowledge"


class Policy(NamedTuple):
    """A way to plan, and a row of the result. Only `OFFERS` has a confidence."""

    name: str
    confidence: float | None = None


class Key(NamedTuple):
    """``known`` is all that the operator has learnt of the customers, and so decides the solve."""

    policy: Policy
    known: tuple[Hashable, ...] = ()


class Solved(NamedTuple):
    """Without a plan, ``note`` says why. ``is_refused`` if the day or an option is at fault."""

    key: Key
    plan: Plan | None
    is_proven: bool = False
    note: str = ""
    is_refused: bool = False


class Solve(NamedTuple):
    key: Key
    instance: Instance
    options: dict[str, Any]
    #: Each customer's kind, if the operator knows them.
    kinds: Sequence[int] | None = None

    def perform(self) -> Solved:
        try:
            day = self.instance if self.kinds is None else _revealed(self.instance, self.kinds)
            plan = solve(day, threads=1, **self.options)
        except InputError as error:
            return Solved(self.key, None, note=str(error), is_refused=True)
        except Exception as error:
            return self.failed(f"{type(error).__name__}: {error}")
        is_proven = plan.status in ("optimal", "infeasible")
        if plan.cost is None:
            return Solved(self.key, None, is_proven, plan.reason or "No plan was found.")
        return Solved(self.key, plan, is_proven)

    def failed(self, note: str) -> Solved:
        return Solved(self.key, None, note=" ".join(note.split()))

    def repeated(self, result: Solved, note: str) -> Solved:
        return result


def _revealed(instance: Instance, kinds: Sequence[int]) -> Instance:
    customers = tuple(
        replace(each, responses=(), inconvenience=each.responses[kind].inconvenience)
        if each.responses
        else each
        for each, kind in zip(instance.customers, kinds, strict=True)
    )
    return replace(instance, customers=customers)


#: Yields each solve that it needs, is sent how that ended, and returns what it has found.
Chain = Generator[Solve, Solved, T]
Workers = Callable[..., Generator[Solved, None, None]]


class Solves(Generic[T]):
    """Runs many chains at once, the first ones first."""

    def __init__(self, chains: Sequence[Chain[T]]) -> None:
        self.solved: dict[Key, Solved] = {}
        self.found: dict[int, T] = {}
        self._chains = chains
        self._waiting: dict[Key, list[int]] = {}
        self._queue: list[tuple[int, int, Solve]] = []
        self._handed_out: set[Key] = set()
        self._tickets = count()

    def run(self, first: Iterable[Solve], workers: Workers) -> Generator[int, None, None]:
        """The chains' numbers as they end. All need ``first``, so these are solved side by side."""
        first = list(first)
        self._handed_out = {each.key for each in first}
        yield from self._advance(range(len(self._chains)), None)
        with closing(workers(first, more=self._next_solves)) as results:
            for solved in results:
                if solved.is_refused and not solved.key.known:
                    raise InputError(solved.note)
                self.solved[solved.key] = solved
                yield from self._advance(sorted(self._waiting.pop(solved.key, ())), solved)

    def _next_solves(self) -> Iterator[Solve]:
        while self._queue:
            needed = heapq.heappop(self._queue)[-1]
            if needed.key not in self._handed_out:
                self._handed_out.add(needed.key)
                yield needed

    def _advance(self, numbers: Iterable[int], news: Any) -> Iterator[int]:
        for number in numbers:
            chain = self._chains[number]
            try:
                needed = chain.send(news)
                while needed.key in self.solved:
                    needed = chain.send(self.solved[needed.key])
            except StopIteration as end:
                self.found[number] = end.value
                yield number
            else:
                # Also if it is queued already: that may be for a later chain, far down the queue.
                heapq.heappush(self._queue, (number, next(self._tickets), needed))
                self._waiting.setdefault(needed.key, []).append(number)
