"""Reading an instance from a file of any supported format."""

from __future__ import annotations

import gc
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from pydantic import ValidationError

from ..errors import InputError
from ..instance import Instance
from .defaults import end_benchmark_day, open_ended_windows
from .depot import require_own_depot
from .draft import Draft
from .faults import sentence
from .fleet_settings import settle_fleet
from .formats import foreign, json_files, schneider, solomon, vrprep
from .formats.vrplib import reading as vrplib
from .options import FILES, Options, can_be_read_again
from .remedies import combined, with_remedies
from .reshape import first_customers, with_dominant_vehicle_cost, with_open_ends
from .rounding import with_rounded_arcs
from .sense import review
from .sense.day import Day
from .source import Source
from .stated_units import apply_units
from .table import cells, delimited, workbook
from .table.fleet import reading as fleet
from .table.fleet.columns import VEHICLES
from .table.places import reading as places
from .table.places.columns import layout_for

_log = logging.getLogger(__name__)

# Each has recognises(head) and read(draft, text). Any other text is taken as a table.
_FORMATS = (foreign, vrprep, vrplib, schneider, solomon)
_HEAD = 2**16


def read_instance(path: str | os.PathLike[str], **settings: Any) -> Instance:
    """Read a day from JSON, a table (CSV, TSV, XLSX), or a file of the research literature.

    The format is recognised from the content. Notices, such as which defaults stand in for what
    the file lacks, are logged as warnings. Those that doubt whether the day makes sense come last,
    and begin with "Warning:".

    Parameters
    ----------
    path : str or path-like
        The file.
    **settings
        The command line's options of the same names. None counts as not given.

        - Any field of `Fleet`, and ``value_of_time``, override the file. Those that a table of
          vehicles spells as text may be such text: ``initial_kwh="80%"``, ``earliest="7:30"``,
          ``taper="80%: 11"`` or ``driver_break="12:00-13:00 30 min"``.
        - ``fleet`` is the path of a table with a row for each type of vehicle, which replaces the
          day's types. An empty cell takes the fleet's value. ``fleet_sheet`` names its sheet.
        - ``plugged_in`` is the hour from which vehicles may charge at their depots. ``"18:00"``
          or 18 is the evening before the shift, as is -6.
        - ``revenue``, ``max_delay``, ``delay_cost`` and ``required`` apply to the customers of a
          table or a Belgian ``.vrp`` file, where the file is silent. ``delay_cost`` may be a
          range, as ``"2-8"`` or ``(2, 8)``, which gives five equally likely ``responses``.
        - ``column`` says which column of a table holds a field, as ``{"id": "Order no"}`` or
          ``"id=Order no"``. ``depot`` is the id or the name of its depot's row, or a pair of
          coordinates. ``skip_rows`` leaves rows out, as ``[3, 7]`` or ``"3,7-9"``.
        - ``unit`` gives the unit of a field, as ``{"service": "min"}`` or ``"service=min"``.
          With ``open_windows=True``, a window without a closing time lasts until the day ends.
          ``date`` picks one of a table's days, and ``time_zone`` the clock for its UTC times.
        - ``encoding`` names the code page of a text file, ``decimal`` the decimal mark of a
          table, and ``sheet`` the sheet of a workbook.
        - ``first`` keeps only so many customers. ``round_arcs`` rounds each distance to so many
          decimals, and ``truncate_arcs`` cuts it off after them.
        - ``linear_charging=True`` replaces each charging curve of a VRP-REP file by its average
          power.
        - ``distances`` and ``durations`` are the paths of matrices: square or long tables, JSON, or
          an answer of OSRM or Valhalla. ``unit={"distances": "m", "durations": "s"}`` says what
          they, or the day's own matrices, are in.
        - ``osrm`` is the URL of your own OSRM server, which is sent the coordinates and asked for
          distances and travel times. Without it, nothing is sent anywhere.
        - ``prices`` is a table of prices by the hour, or a day-ahead download. ``prices_for`` picks
          its chargers, by ids or as ``"depots"``, ``"stations"`` or ``"customers"``. ``date`` picks
          its day, and ``surcharge`` is added for each kWh. ``time_zone``, ``price_unit``,
          ``price_area`` and ``price_times`` settle what it leaves open.

    Returns
    -------
    Instance
        The day.

    Raises
    ------
    InputError
        With all the faults of the settings, or else with all those of the file.
    OSError
        If the file cannot be read.

    Examples
    --------
    >>> from pyomo_bilevel_evrp import evrp
    >>> evrp.write_instance(evrp.generate(5), "day.json")
    >>> evrp.read_instance("day.json", vehicles=8).fleet.vehicles
    8
    """
    source = Source.read(path)
    instance, draft, notices = _read(source, Options(settings))
    day = Day(instance, draft, draft.options)
    doubts = review.warnings(day, partial(_trial, draft) if can_be_read_again(settings) else None)
    for notice in (*notices, *doubts):
        _log.warning("%s", notice)
    return instance


def read_quietly(source: Source, settings: Mapping[str, Any]) -> tuple[Instance, Draft]:
    """To try some settings: without notices, and without asking an OSRM server."""
    return _read(Source(source.path, source.content), Options({**settings, "osrm": None}))[:2]


def _trial(draft: Draft, more: Mapping[str, Any]) -> Day | None:
    try:
        instance, other = read_quietly(draft.source, combined(draft.options.stated, more))
    except (InputError, OSError):
        return None
    is_heeded = set(other.options.unused()) <= set(draft.options.unused())
    return Day(instance, other, draft.options) if is_heeded else None


def _read(source: Source, options: Options) -> tuple[Instance, Draft, list[str]]:
    try:
        return _day(source, options)
    except InputError as error:
        if mark := cells.likely_mark(error.faults):
            options.suggest("decimal", mark)
        raise with_remedies(error, options.remedies) from None


def _day(source: Source, options: Options) -> tuple[Instance, Draft, list[str]]:
    with _collector_paused():
        vehicles = _fleet_table(options, source)
        draft = _draft(source, options, vehicles)
        whole = draft.validated()
    instance = _shortened(whole, draft)
    notices: list[str] = []
    if draft.options.among("prices"):
        # Not at the top: most days have no such file.
        from .prices.reading import with_prices

        instance, notices = with_prices(instance, draft.options)
    # After all that can be refused, so that nobody waits for the server in vain.
    if options.among("osrm"):
        from .roads.osrm.day import with_osrm

        instance, about_roads = with_osrm(instance, draft)
        notices += about_roads
    try:
        instance = _reshaped(instance, draft)
    except ValidationError:
        raise draft.source.refusal("its distances are too large to work with") from None
    fleet_notices = vehicles.draft.source.notices if vehicles else ()
    about_fleet = [sentence(os.fspath(options.get("fleet")), "", text) for text in fleet_notices]
    return instance, draft, [*_notices(draft), *about_fleet, *draft.about_matrices, *notices]


def read_places(path: str | os.PathLike[str]) -> Instance:
    """An instance of which only the ids and coordinates count; the file needs no more."""
    return _draft(Source.read(path), Options({}, places_only=True)).validated()


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Thousands of new objects set off full collections, which cost as much as the reading."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _draft(source: Source, options: Options, vehicles: fleet.FleetTable | None = None) -> Draft:
    empty = {"name": source.stem, "fleet": {}, "customers": [], "stations": []}
    draft = Draft(source, options, empty, in_fleet_table=vehicles.stated if vehicles else ())
    if vehicles:
        draft.speeds = [record.get("speed_kmh") for record, _ in vehicles.rows]
    if source.is_workbook:
        places.read(draft, workbook.table_in(source, options.get("sheet"), layout_for(options)))
    else:
        text = _text(source, options)
        head = text.lstrip()[:_HEAD].replace("\r", "\n")
        if reader := next((each for each in _FORMATS if each.recognises(head)), None):
            draft.awaits_units = True
            reader.read(draft, text)
            apply_units(draft)
            require_own_depot(draft)
        else:
            places.read(draft, delimited.table_in(text, source, layout_for(options)))
    if options.among("distances", "durations") or options.stated.get("unit"):
        from .roads.matrix.day import add_matrices

        add_matrices(draft)
    end_benchmark_day(draft)
    open_ended_windows(draft)
    settle_fleet(draft, vehicles)
    return draft


def _fleet_table(options: Options, day: Source) -> fleet.FleetTable | None:
    if (path := options.get("fleet")) is None:
        return None
    source = Source.read(path)
    if source.is_workbook:
        sheet = options.get("fleet_sheet") or (None if day.is_workbook else options.get("sheet"))
        table = workbook.table_in(source, sheet, VEHICLES)
    elif json_files.recognises((text := _text(source, options)).lstrip()[:_HEAD]):
        raise source.refusal("this is JSON, and --fleet takes a table with a row for each type")
    else:
        table = delimited.table_in(text, source, VEHICLES)
    return fleet.read(Draft(source, options, {}), table)


def _text(source: Source, options: Options) -> str:
    """Of two files, --encoding is meant for one that is not UTF-8."""
    encoding = options.get("encoding")
    return source.text(None if encoding and options.among(*FILES) and source.is_utf8 else encoding)


def _shortened(instance: Instance, draft: Draft) -> Instance:
    if (count := draft.options.get("first")) is None:
        return instance
    if count > len(instance.customers):
        problem = f"--first is {count}, and the file has {len(instance.customers)} customers"
        raise draft.source.refusal(problem, first=None)
    return first_customers(instance, count)


def _reshaped(instance: Instance, draft: Draft) -> Instance:
    if draft.open_ends:
        instance = with_open_ends(instance, draft.open_ends)
    instance = with_rounded_arcs(instance, draft)
    if draft.fewest_vehicles_first:
        instance = with_dominant_vehicle_cost(instance)
        draft.lacks.append(
            f"prices (--cost-per-km {instance.fleet.cost_per_km:g} and --vehicle-cost "
            f"{instance.fleet.vehicle_cost:.0f}, so that the fewest vehicles come first)"
        )
    return instance


def _notices(draft: Draft) -> list[str]:
    notices = list(draft.source.notices)
    if draft.lacks:
        notices.append(f"defaults stand in, as the file has no {'; no '.join(draft.lacks)}")
    if unused := draft.options.unused():
        notices.append(f"options that do not apply to this file: {', '.join(unused)}")
    return [sentence(draft.source.path, "", text) for text in notices]
