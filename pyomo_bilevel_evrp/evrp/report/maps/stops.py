"""Where the number of each stop stands, and where numbers are knotted together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from ...timeline.visit import Visit
from . import marks
from .frame import Frame
from .projection import Point

#: A knot has at least this many stops whose numbers have moved off their spots.
_LEAST_ASIDE = 8


class StopMark(NamedTuple):
    """A stop at ``spot``. If it is numbered, the number stands at ``badge``."""

    visit: Visit
    spot: Point
    badge: Point | None

    @property
    def offset(self) -> Point:
        x, y = self.badge or self.spot
        return round(x - self.spot[0], 1) + 0.0, round(y - self.spot[1], 1) + 0.0

    @property
    def needs_leader(self) -> bool:
        """Whether the number has moved off its spot."""
        return math.hypot(*self.offset) > marks.RADIUS


def mark_stops(
    visits: Sequence[Visit], spots: Mapping[str, Point], fixed: Sequence[Point], frame: Frame
) -> list[StopMark]:
    own = np.reshape([spots[visit.place.id] for visit in visits], (-1, 2))
    seen = np.flatnonzero(frame.holds(own)).tolist()
    step = marks.numbering_step(
        len(seen), len({visits[k].vehicle for k in seen}), frame.size.prod()
    )
    chosen = [k for k in seen if step and visits[k].number % step == 0]
    moved = marks.spread(own[chosen], np.reshape(fixed, (-1, 2)), frame.size)
    badges = {k: (x, y) for k, (x, y) in zip(chosen, moved.tolist(), strict=True)}
    return [StopMark(visit, spots[visit.place.id], badges.get(k)) for k, visit in enumerate(visits)]


def knots(stops: Sequence[StopMark]) -> list[list[StopMark]]:
    """The heaps of numbers that hide the legs between them, from the largest."""
    numbered = [stop for stop in stops if stop.badge]
    if not numbered:
        return []
    badges = [stop.badge for stop in numbered]
    size, heap_of = connected_components(cdist(badges, badges) < 1.1 * marks.SPACING)
    heaps = [[numbered[k] for k in np.flatnonzero(heap_of == heap)] for heap in range(size)]
    # Stops at one address stay on one spot at any scale, so they count once.
    dense = [h for h in heaps if len({s.spot for s in h if s.needs_leader}) >= _LEAST_ASIDE]
    return sorted(dense, key=len, reverse=True)
