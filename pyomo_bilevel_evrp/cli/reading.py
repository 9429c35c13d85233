"""The options of every command that reads an instance."""

from __future__ import annotations

import argparse
import os
import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..evrp import Instance


def _number_or_text(text: str) -> float | str:
    """Units and clock times are left to the reader, which knows them from tables."""
    try:
        return float(text)
    except ValueError:
        return text


#: The options that name a further file to read.
INPUTS = ("fleet", "prices", "distances", "durations")

_FLEET = (
    ("--fleet", str, "FILE", "a table with a row for each type of vehicle, as CSV or .xlsx"),
    ("--vehicles", int, "N", "how many vehicles there are (3)"),
    ("--battery-kwh", float, "KWH", "the size of a battery (90)"),
    ("--initial-kwh", _number_or_text, "KWH", "the first charge, in kWh or as a share (80%%)"),
    ("--kwh-per-km", float, "KWH", "the energy that driving takes (0.24)"),
    ("--speed-kmh", float, "KMH", "the average speed (60)"),
    ("--vehicle-cost", float, "COST", "the cost of a vehicle for the day (199)"),
    ("--cost-per-km", float, "COST", "the cost of a kilometre, electricity aside (0)"),
    ("--capacity", float, "LOAD", "the most demand on one route (no limit)"),
    ("--value-of-time", float, "COST", "the cost of an hour of driving or charging (1)"),
    ("--reserve-kwh", _number_or_text, "KWH", "the least charge on arrival, such as 5 or 10%% (0)"),
    ("--max-charge-kw", _number_or_text, "KW", "the most power that a vehicle takes (no limit)"),
    ("--taper", str, "STEPS", 'its most kW from each share on, as in "50%%: 30, 80%%: 10" (none)'),
    ("--earliest", _number_or_text, "TIME", "when the shift starts (when the depot opens)"),
    ("--latest", _number_or_text, "TIME", "when the shift ends (when the depot closes)"),
    ("--max-hours", _number_or_text, "HOURS", "the longest time away from the depot (no limit)"),
    (
        "--driver-break",
        str,
        "BREAK",
        'when it starts and how long it is: "12:00-13:00 30 min" (none)',
    ),
    (
        "--plugged-in",
        _number_or_text,
        "TIME",
        "from when parked vehicles charge: 18:00 is the evening before (never)",
    ),
)
_CUSTOMERS = (
    ("--revenue", float, "FEE", "what serving a customer earns"),
    ("--max-delay", float, "HOURS", "the longest delay that a customer may accept"),
    ("--delay-cost", _number_or_text, "COST", "what an hour of delay costs a customer: 5, or 2-8"),
)
_PRICES = (
    ("--prices", str, "FILE", "a table of times and prices, or a day-ahead download"),
    ("--prices-for", str, "A,B", "their chargers: ids, or depots, stations, customers (all)"),
    ("--date", str, "YYYY-MM-DD", "the day to plan, if the file has several"),
    ("--surcharge", float, "COST", "added for each kWh, such as grid fees and taxes (0)"),
    ("--time-zone", str, "NAME", "the fleet's clock, such as Europe/Brussels (the bidding zone's)"),
    ("--price-unit", str, "UNIT", "MWh, kWh, or cents for a kWh, if the file does not say"),
    ("--price-area", str, "NAME", "the bidding zone or the column, if the file has several"),
    ("--price-times", str, "KIND", "start, end, or elapsed since midnight, if that is unclear"),
)
_ROADS = (
    ("--distances", str, "FILE", "a matrix of distances: a table, or OSRM's or Valhalla's answer"),
    ("--durations", str, "FILE", "a matrix of travel times, in the same forms"),
    ("--osrm", str, "URL", "your own OSRM server, for both matrices and the roads on the map"),
)
_FILE = (
    ("--depot", str, "ID|LAT,LON", "the row that is the depot, or where the depot lies"),
    ("--skip-rows", str, "3,7-9", "the rows of a table to leave out, as messages number them"),
    ("--sheet", str, "NAME", "the sheet of a workbook that holds the day"),
    ("--fleet-sheet", str, "NAME", "the sheet that holds the vehicles of --fleet"),
    ("--encoding", str, "NAME", "the code page of a text file, such as cp1250"),
    ("--first", int, "N", "keep only the first N customers"),
    ("--truncate-arcs", int, "DECIMALS", "cut every distance off after so many decimals"),
    ("--round-arcs", int, "DECIMALS", "round every distance to so many decimals"),
)


def add_instance_options(parser: argparse.ArgumentParser) -> None:
    fleet = _group(
        parser,
        "fleet",
        "These override the day's file, and fill what the table of --fleet leaves empty. "
        "In brackets: the default for a table of places.",
        _FLEET,
    )
    fleet.add_argument(
        "--idle-vehicles",
        choices=("paid", "free"),
        help="whether an unused vehicle costs money too (paid)",
    )
    customers = _group(
        parser, "customers", "For a table or a Belgian .vrp file, where it is silent.", _CUSTOMERS
    )
    customers.add_argument(
        "--required", action="store_true", default=None, help="customers must be served"
    )
    _group(parser, "prices by the hour", "These replace the prices of the chargers.", _PRICES)
    _group(parser, "roads", "These replace straight lines.", _ROADS)
    # Before Python 3.14, argparse would take the value of "--depot -33.9,18.4" for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    file = _group(parser, "reading the file", None, _FILE)
    file.add_argument(
        "--column",
        action="append",
        metavar="FIELD=TITLE",
        help='the column that holds a field, such as "id=Order no"; repeat it for more',
    )
    file.add_argument(
        "--unit",
        action="append",
        metavar="FIELD=UNIT",
        help="the unit of a field, such as service=min or durations=s; repeat it for more",
    )
    file.add_argument(
        "--open-windows",
        action="store_true",
        default=None,
        help="a customer without a closing time may be served until the day ends",
    )
    file.add_argument(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help='the decimal mark of a table, "." or ",", for numbers such as 1.234',
    )
    file.add_argument(
        "--linear-charging",
        action="store_true",
        default=None,
        help="replace each charging curve of a VRP-REP file by its average power",
    )


def instance_from(args: argparse.Namespace, path: str | os.PathLike[str]) -> Instance:
    args.day = path
    # Not at the top: the parser imports this module.
    from ..evrp import read_instance
    from ..evrp.io.options import KEYS
    from .roads import waiting_for_osrm

    with waiting_for_osrm(args):
        return read_instance(path, **{key: getattr(args, key, None) for key in KEYS})


def _group(
    parser: argparse.ArgumentParser,
    title: str,
    description: str | None,
    options: tuple[tuple[str, Any, str, str], ...],
) -> argparse._ArgumentGroup:
    group = parser.add_argument_group(title, description)
    for name, kind, metavar, text in options:
        group.add_argument(name, type=kind, metavar=metavar, help=text)
    return group
