"""The map and the timelines as a matplotlib figure, for notebooks and papers."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ..geometry import Shapes
from ..instance import Instance
from ..plan import Plan
from ..text import clock, count, money, price, printable, shorten
from .electricity import Purchase
from .maps.layout import MapLayout
from .maps.plot import GREY, INK, PALE, plot_map
from .maps.scene import Scene
from .style import ACTIVITIES, OFF_SHIFT, PRICE, RESERVE, TimeAxis, legend, vehicle_colours
from .summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The top and the height of a bar. A break reaches below the others, to show while charging.
_BANDS = {"delay": (-0.34, 0.1), "break": (-0.2, 0.52)}
_MOST_TARIFFS = 3
_MOST_LABELS = 30


def plot_plan(instance: Instance, plan: Plan, *, shapes: Shapes | None = None) -> Figure:
    """Draw the routes on a map, beside a timeline for each vehicle.

    Where prices change by the hour, the fleet's charging stands beneath the timelines, against
    each of the three tariffs under which it charges most.

    Parameters
    ----------
    instance : Instance
        The day.
    plan : Plan
        A plan for that day.
    shapes : mapping, optional
        The course of the road from one place to another, by their ids, as rows of latitude and
        longitude. A leg that has one is drawn along it, and the others are straight.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it when it is the value of a cell; ``savefig`` writes it to a file.

    Raises
    ------
    InputError
        If the plan names a place that the day lacks.
    """
    from matplotlib import pyplot

    summary = Summary(instance, plan)
    tariffs = [purchase for purchase in summary.purchases if purchase.tariff][:_MOST_TARIFFS]
    figure, panels = pyplot.subplot_mosaic(
        [["map", str(row)] for row in range(1 + len(tariffs))],
        height_ratios=[4, *[1] * len(tariffs)],
        figsize=(13, 6.2 + 0.8 * len(tariffs)),
        layout="constrained",
    )
    # Left open, pyplot would keep it for ever, and a notebook would show it twice.
    pyplot.close(figure)
    left, right, *below = panels.values()
    plot_map(left, MapLayout(Scene(summary, shapes)), vehicle_colours(summary.busy))
    _add_legend(left)
    axis = TimeAxis.with_nights(summary.busy) if tariffs else TimeAxis.around(summary.busy)
    _draw_timelines(right, axis, summary)
    for axes, purchase in zip(below, tariffs, strict=True):
        _draw_tariff(axes, axis, purchase)
    title = f"{shorten(printable(instance.name), 60)}: {plan.status}"
    if plan.cost is not None:
        customers = count(len(instance.customers), "customer")
        title += f", cost {money(plan.cost)}, {summary.served:,} of {customers} served"
    if plan.now is not None:
        title += f", planned again at {clock(plan.now)}"
    figure.suptitle(title, parse_math=False)
    return figure


def _draw_timelines(axes: Axes, axis: TimeAxis, summary: Summary) -> None:
    routes, keys = summary.busy, legend(summary.busy)
    for row, route in enumerate(routes):
        activities = route.activities()
        for kind, (_, colour) in keys.items():
            spans = [(a.begins, a.ends - a.begins) for a in activities if a.kind == kind]
            top, height = _BANDS.get(kind, (-0.2, 0.4))
            depth = 0.9 if kind == "break" else 1
            axes.broken_barh(spans, (row + top, height), facecolors=colour, zorder=depth)
        # Service may take no time, and must show all the same.
        starts = [visit.stop.time for visit in route.visits if visit.customer]
        axes.vlines(starts, row - 0.2, row + 0.2, color=INK, linewidth=1)
    if summary.is_detailed and axis.has_off_shift(routes):
        keys["off shift"] = "Outside the shift", OFF_SHIFT
        for row, route in enumerate(routes):
            spans = [(begins, ends - begins) for begins, ends in axis.off_shift(route)]
            axes.broken_barh(spans, (row - 0.5, 1), facecolors=OFF_SHIFT, zorder=0)
    for name, colour in keys.values():
        axes.plot([], [], "s", color=colour, label=name)
    if (now := summary.plan.now) is not None:
        axes.axvspan(axis.begins, max(now, axis.begins), color="white", alpha=0.55, zorder=2.5)
        axes.axvline(now, color=RESERVE, linewidth=1, zorder=3)
    _draw_clock(axes, axis)
    rows = range(0, len(routes), max(1, math.ceil(len(routes) / _MOST_LABELS)))
    axes.set_yticks(rows, [routes[row].name for row in rows], size=8, parse_math=False)
    colours = vehicle_colours(routes)
    for label, row in zip(axes.get_yticklabels(), rows, strict=True):
        label.set_color(colours[routes[row].vehicle])
    axes.set_ylim(max(len(routes), 3) - 0.4, -0.6)
    axes.set_xlabel(summary.parked or "", size=8, color=GREY)
    _add_legend(axes, 5 if len(keys) <= 5 else 4)


def _draw_tariff(axes: Axes, axis: TimeAxis, purchase: Purchase) -> None:
    """The price as steps, in front of the fleet's power."""
    green, periods = ACTIVITIES["charging"][1], purchase.periods(axis.begins, axis.ends)
    edges = [axis.begins, *(period.ends for period in periods)]
    axes.stairs([period.price for period in periods], edges, baseline=None, color=PRICE)
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.set_ylabel("Price of a kWh", size=8, color=PRICE)
    _draw_clock(axes, axis)
    power = axes.twinx()
    hours = [hour for begins, ends, _ in purchase.load for hour in (begins, begins, ends, ends)]
    kw = [height for flow in purchase.load for height in (0, flow.kw, flow.kw, 0)]
    power.fill_between(hours, kw, color=green, alpha=0.45, linewidth=0)
    power.set_ylim(bottom=0)
    power.set_ylabel("kW", size=8, color=green)
    axes.set_zorder(1)
    axes.patch.set_visible(False)
    for each in (axes, power):
        each.tick_params(axis="y", labelsize=8)
    title = f"{purchase.chargers}: {price(purchase.average_price)} a kWh on average"
    axes.set_title(title, size=8, loc="left", pad=3, parse_math=False)


def _draw_clock(axes: Axes, axis: TimeAxis) -> None:
    times, names = zip(*axis.ticks(), strict=True)
    axes.set_xticks(times, names, size=8)
    axes.set(xlim=(axis.begins, axis.ends), axisbelow=True)
    axes.grid(axis="x", color=PALE, linewidth=0.5)


def _add_legend(axes: Axes, ncols: int = 5) -> None:
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=ncols, frameon=False, fontsize=8)
