"""The report: one HTML file that needs nothing else."""

from __future__ import annotations

import os
from functools import cache, partial
from typing import TYPE_CHECKING

from ....files import write_atomically
from ... import text
from ...charging import Tariff
from ...geometry import Shapes
from ...instance import Instance
from ...plan import Plan
from ...timeline.visit import name_of
from .. import dispatcher, fleet_rows, style
from ..maps import marks
from ..maps.frame import WIDTH
from ..maps.layout import MapLayout
from ..maps.scene import Scene
from ..summary import Summary
from . import sheet

if TYPE_CHECKING:
    from jinja2 import Template

#: An edge of a shift that lies further from all activity would squeeze the timelines.
_SHIFT_REACH_HOURS = 2


def write_report(
    instance: Instance,
    plan: Plan,
    path: str | os.PathLike[str],
    baseline: Plan | None = None,
    *,
    shapes: Shapes | None = None,
) -> None:
    """Write a page with the map, each vehicle's timeline and battery, the costs and the offers.

    It ends with a sheet for each driver, which prints on a page of its own. On a day of version 2
    it also sums up each type of vehicle, and shows the fleet's charging against each tariff. A
    plan that was made again opens with its broken promises and its changes.

    Parameters
    ----------
    instance : Instance
        The day.
    plan : Plan
        A plan for that day.
    path : str or path-like
        The HTML file. It needs no other file and no network.
    baseline : Plan, optional
        The plan of the same day without incentives, to compare the costs with.
    shapes : mapping, optional
        The course of the road from one place to another, by their ids, as rows of latitude and
        longitude. A leg that has one is drawn along it, and the others are straight.

    Raises
    ------
    InputError
        If the plan names a place that the day lacks.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> from pyomo_bilevel_evrp import evrp
    >>> from pyomo_bilevel_evrp.evrp import report
    >>> day = evrp.generate(4, vehicles=1)
    >>> plan = evrp.solve(day, "compact")
    >>> report.write_report(day, plan, "plan.html")
    """
    summary = Summary(instance, plan, baseline)
    scene = Scene(summary, shapes)
    layout = MapLayout(scene)
    page = _template().render(
        instance=instance,
        plan=plan,
        summary=summary,
        layout=layout,
        close_ups=list(layout.close_ups()),
        map_of=partial(MapLayout, scene),
        colours=style.vehicle_colours(summary.busy),
        legend=style.legend(summary.busy),
        axis=style.TimeAxis.around(summary.busy, _SHIFT_REACH_HOURS if summary.is_detailed else 0),
    )
    write_atomically(path, page)


@cache
def _template() -> Template:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        # Autoescape deals with markup, and this with control characters.
        finalize=lambda value: text.printable(value) if type(value) is str else value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        text=text,
        style=style,
        dispatcher=dispatcher,
        fleet_rows=fleet_rows,
        tariff_of=Tariff.of,
        activities=style.ACTIVITIES,
        width=WIDTH,
        marks=marks,
        measures={name: value for name, value in vars(marks).items() if name.isupper()},
        name_of=name_of,
        sheet=sheet,
    )
    return environment.get_template("report.html")
