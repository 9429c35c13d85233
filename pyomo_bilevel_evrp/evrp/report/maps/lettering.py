"""Text on a map, set so that none of it covers another."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from ...text import printable, shorten
from .frame import WIDTH, Frame
from .marks import RADIUS
from .projection import Point

FONT_SIZE = 12
LONGEST_NAME = 28

Rectangle = tuple[float, float, float, float]


class MapLabel(NamedTuple):
    """Text that is set ``offset`` away from ``spot``."""

    text: str
    spot: Point
    offset: Point = (0, 0)

    @property
    def anchor(self) -> str:
        """The end nearest the spot is fixed, whatever the width of the reader's font."""
        return "middle" if self.offset[0] == 0 else "start" if self.offset[0] > 0 else "end"

    @property
    def box(self) -> Rectangle:
        width, up = 0.6 * FONT_SIZE * len(self.text), 0.55 * FONT_SIZE
        x, y = self.spot[0] + self.offset[0], self.spot[1] + self.offset[1]
        left = x - width * {"start": 0, "middle": 0.5, "end": 1}[self.anchor]
        return left, y - up, left + width, y + up


class Lettering:
    """Sets names beside their spots, first come first served, and drops those that do not fit."""

    def __init__(self, frame: Frame, markers: Iterable[Point]) -> None:
        self._frame = frame
        scale_bar = (0.0, frame.height - 40.0, 180.0, float(frame.height))
        self._taken: list[Rectangle] = [scale_bar, *map(_square, markers)]

    def set(self, name: str, spot: Point, gap: float) -> MapLabel | None:
        name = shorten(printable(name), LONGEST_NAME)
        rise = gap + 0.6 * FONT_SIZE
        # Near the right edge a name runs inwards, so that it has room to grow on a phone.
        side = -gap if spot[0] > 0.75 * WIDTH else gap
        for offset in ((side, 0), (-side, 0), (0, -rise), (0, rise)):
            label = MapLabel(name, spot, offset)
            box = label.box
            if self._frame.holds([box[:2], box[2:]]).all() and self.take(box):
                return label
        return None

    def set_with_marker(self, name: str, spot: Point, gap: float) -> MapLabel | None:
        """For a spot whose own marker needs room too."""
        label = self.set(name, spot, gap) if self._is_free(_square(spot)) else None
        if label:
            self._taken.append(_square(spot))
        return label

    def take(self, box: Rectangle) -> bool:
        """If it is free."""
        if is_free := self._is_free(box):
            self._taken.append(box)
        return is_free

    def _is_free(self, box: Rectangle) -> bool:
        left, top, right, bottom = box
        return not any(
            left < c and a < right and top < d and b < bottom for a, b, c, d in self._taken
        )


def _square(spot: Point) -> Rectangle:
    return spot[0] - RADIUS, spot[1] - RADIUS, spot[0] + RADIUS, spot[1] + RADIUS
