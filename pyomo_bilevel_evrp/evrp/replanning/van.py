"""One vehicle at the hour of replanning: what it has done, and from where it goes on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ..instance import Place
from ..plan import Position, Stop
from ..vehicles import Vehicles


@dataclass(frozen=True, kw_only=True)
class Van:
    number: int
    own: Vehicles
    #: The stops that stay, from its start on. There, only what has been charged so far.
    done: tuple[Stop, ...]
    #: The positions that stay.
    positions: tuple[Position, ...] = ()
    #: The earlier plan's further stops, cancelled ones included.
    ahead: tuple[Stop, ...] = ()
    place: Place
    free_from: float
    kwh: float
    #: Whether ``place`` is neither its last stop nor its last position, but one that it heads for.
    is_heading: bool = False
    #: None while it waits at its start.
    left_at: float | None = None
    #: Whether it may charge at ``place`` before it drives on.
    may_charge: bool = False
    #: When it would take its break where it stands, if it went on as planned.
    pause_at: float | None = None
    #: Whether there is nothing left to decide.
    is_finished: bool = False

    @property
    def has_left(self) -> bool:
        return self.left_at is not None

    @property
    def position(self) -> Position | None:
        """The one from which it goes on, if that is not a stop."""
        is_last = self.positions and self.positions[-1].stops_done == len(self.done)
        return self.positions[-1] if is_last and not self.is_heading else None

    @property
    def latest(self) -> float:
        """When it has to be at its end."""
        most = self.own.fleet.max_hours
        if most is None or self.left_at is None:
            return self.own.latest
        return min(self.own.latest, self.left_at + most)

    @property
    def owes_a_break(self) -> bool:
        """Whether one falls due if it is out for long enough."""
        rule = self.own.fleet.driver_break
        if rule is None or rule.latest >= self.latest:
            return False
        if any(p.reported and p.time > rule.latest for p in self.positions):
            return False
        points: tuple[Stop | Position, ...] = (*self.done, *self.positions)
        has_paused = any(point.break_start is not None for point in points)
        leaves = max(self.free_from, self.own.earliest) if self.left_at is None else self.left_at
        return not has_paused and leaves < rule.earliest

    def marked(self, **keys: Any) -> Van:
        """With a position where it stands, which has these keys."""
        if position := self.position:
            return replace(self, positions=(*self.positions[:-1], replace(position, **keys)))
        where: dict[str, Any] = {"place": self.place.id}
        if type(self.place) is Place:
            where = {key: getattr(self.place, key) for key in ("lat", "lon", "x", "y")}
        keys = {**where, "time": self.free_from, "kwh": self.kwh, "reported": False, **keys}
        position = Position(vehicle=self.number, stops_done=len(self.done), **keys)
        return replace(self, positions=(*self.positions, position), is_heading=False)

    def pausing(self, start: float) -> Van:
        """It takes its break where it stands."""
        rule = self.own.fleet.driver_break
        ends = start + (rule.hours if rule else 0.0)
        return replace(self.marked(break_start=start), free_from=max(self.free_from, ends))
