"""A map on matplotlib's axes, as the page's `canvas.html` draws it."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ...timeline.visit import OUT_OF_SERVICE
from ..style import ACTIVITIES, RESERVE
from .frame import WIDTH
from .layout import MapLayout
from .lettering import MapLabel
from .marks import DOT_RADIUS, RADIUS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, GREY, PALE = "#141c28", "#7a8594", "#dfe4ea"


def plot_map(axes: Axes, layout: MapLayout, colours: Mapping[int, str]) -> None:
    axes.set(xlim=(0, WIDTH), ylim=(layout.height, 0), aspect="equal", xticks=[], yticks=[])
    axes.set_xlabel(textwrap.fill(layout.caption, 110), size=7, color=GREY)
    _draw_backdrop(axes, layout)
    _draw_routes(axes, layout, colours)
    _draw_stops(axes, layout, colours)
    _draw_places(axes, layout)
    _draw_positions(axes, layout, colours)
    for label, degrees, vehicle in layout.signposts:
        colour = INK if vehicle is None else colours[vehicle]
        axes.text(*label.spot, "→", c=colour, rotation=-degrees, ha="center", va="center")
        _write(axes, label, colour)


def _write(axes: Axes, label: MapLabel, colour: str) -> None:
    from matplotlib.patheffects import withStroke

    x, y = label.spot[0] + label.offset[0], label.spot[1] + label.offset[1]
    side = {"start": "left", "middle": "center", "end": "right"}[label.anchor]
    text = axes.text(x, y, label.text, c=colour, size=7, ha=side, va="center", parse_math=False)
    text.set(zorder=6, path_effects=[withStroke(linewidth=2, foreground="white")])


def _draw_backdrop(axes: Axes, layout: MapLayout) -> None:
    for line in layout.grid:
        axes.plot(*zip(*line, strict=True), color=PALE, linewidth=0.5, zorder=0)
    cities = [label.spot for label in layout.cities]
    for spots, colour in ((layout.towns, PALE), (cities, GREY)):
        axes.plot(*zip(*spots, strict=True), ".", color=colour, markersize=3, zorder=1)
    for label in (*layout.grid_labels, *layout.cities):
        _write(axes, label, GREY)
    for label in layout.names:
        _write(axes, label, INK)
    length, level = layout.bar_length, layout.height - 14
    axes.plot([20, 20 + length], [level] * 2, color=INK, solid_capstyle="butt")
    _write(axes, MapLabel(f"{layout.bar_km:,g} km", (20 + length / 2, level - 12)), INK)


def _draw_routes(axes: Axes, layout: MapLayout, colours: Mapping[int, str]) -> None:
    from matplotlib.collections import PolyCollection

    width = 0.6 if layout.is_dense else 1.2
    for vehicle, line in layout.lines.items():
        axes.plot(*zip(*line, strict=True), color=colours[vehicle], linewidth=width)
        heads = PolyCollection(layout.arrowheads[vehicle], fc=colours[vehicle], zorder=2.5)
        axes.add_collection(heads, autolim=False)


def _draw_stops(axes: Axes, layout: MapLayout, colours: Mapping[int, str]) -> None:
    """The circles are measured on the canvas, so that they stay apart at any size of figure."""
    from matplotlib.collections import PatchCollection
    from matplotlib.patches import Circle

    circles, amber = [], ACTIVITIES["delay"][1]
    for stop in layout.stops:
        visit, centre = stop.visit, stop.badge or stop.spot
        radius = RADIUS if stop.badge else DOT_RADIUS
        if visit.stop.delay:
            circles.append(Circle(centre, 1.3 * radius + 0.4, fc=amber))
        colour = GREY if (visit.vehicle, visit.number) in layout.past else colours[visit.vehicle]
        circles.append(Circle(centre, radius, fc=colour, ec="white", lw=radius / 16))
        if stop.needs_leader:
            leader = zip(stop.spot, centre, strict=True)
            axes.plot(*leader, ".-", color=INK, linewidth=0.4, ms=2.5, markevery=[0], zorder=2.7)
        if stop.badge:
            size = 4.2 if visit.number > 99 else 5.8
            number = axes.text(*centre, str(visit.number), c="white", size=size, weight="bold")
            number.set(ha="center", va="center_baseline", zorder=5, in_layout=False)
    axes.add_collection(PatchCollection(circles, match_original=True, zorder=3), autolim=False)
    if any(stop.visit.stop.delay for stop in layout.stops):
        axes.plot([], [], "o", mec=amber, mfc="none", mew=1.5, label="Delay bought")


def _draw_positions(axes: Axes, layout: MapLayout, colours: Mapping[int, str]) -> None:
    for visit in layout.positions:
        colour = RESERVE if visit.state == OUT_OF_SERVICE else colours.get(visit.vehicle, GREY)
        x, y = layout.spots[visit.place.id]
        axes.plot(x, y - 1.6 * RADIUS, "v", ms=8, mec="white", mfc=colour, zorder=5.5)
    if layout.positions:
        axes.plot([], [], "v", color=GREY, label="Position")


def _draw_places(axes: Axes, layout: MapLayout) -> None:
    size = 2.5 if layout.is_crowded else 6
    for name, places, marker, points, edge, face, depth in (
        ("Depot", layout.depots, "s", 8, INK, INK, 4),
        ("Station", layout.stations, "D", size, ACTIVITIES["charging"][1], "white", 2.8),
        ("Unserved", layout.unserved, "x", size, GREY, "none", 1.5),
    ):
        if places:
            xs, ys = zip(*(layout.spots[place.id] for place in places), strict=True)
            axes.plot(xs, ys, marker, ms=points, mec=edge, mfc=face, label=name, zorder=depth)
