"""What a row of the table of positions says, before it is held against the plan."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...text import clock as shown_clock
from ...vehicles import Vehicles
from ..faults import shown
from ..table import cells, clock, terms, units
from ..table.columns import TableRow, plain
from ..table.places.values.pairs import as_pair
from . import hours
from .names import Names
from .sheet import RowError, Sheet, readable

COORDINATES = ("lat", "lon", "x", "y")

_OUT = (
    "outofservice outoforder notinservice oos out broken brokendown brokedown breakdown down "
    "defect defective unavailable inactive accident sick buitendienst kapot pech panne enpanne "
    "horsservice hs defekt kaputt ausserbetrieb ausgefallen fueradeservicio averiado"
)
_LATE = "late delayed telaat vertraagd enretard verspatet"
_RUNNING = (
    "ok inservice active available running working driving moving enroute onroute underway ontime "
    "idle waiting parked stopped charging delivering break done finished indienst onderweg "
    "enservice inbetrieb unterwegs"
)
_VEHICLE = re.compile(
    r"(?i)(?:vehicle|van|truck|route|voertuig|wagen|v[eé]hicule|fahrzeug|v)?[\s_-]*"
    r"(?:n[or]\.?|#)?\s*(\d{1,9})(?: ?\([^)]*\))?"
)
_MINUTES = 60
#: In order of trust.
_CHARGES: tuple[str, ...] = ("kwh", "soc")


@dataclass(kw_only=True)
class Report:
    """What is told of a vehicle. None stands for what is not."""

    vehicle: int
    place: str | None = None
    #: "lat" and "lon", or "x" and "y".
    spot: dict[str, Any] | None = None
    time: float | None = None
    late: float | None = None
    kwh: float | None = None
    last_stop: str | None = None
    stops_done: int | None = None
    out_of_service: bool = False

    @property
    def moves(self) -> bool:
        """Whether it tells where the vehicle is, or when."""
        told = self.place, self.spot, self.time, self.late, self.last_stop
        return any(each is not None for each in told)


class Reports:
    def __init__(self, sheet: Sheet, fleet: Sequence[Vehicles], names: Names, now: float) -> None:
        self.sheet, self.fleet, self.names, self.now = sheet, fleet, names, now
        self._scales = {key: self._scale(key) for key in _CHARGES if key in sheet.columns}
        if clock.look_like_dotted_clocks(sheet.column("time")):
            sheet.notice(clock.DOTTED_NOTICE)
        if "place" in sheet.columns and plain(sheet.columns["place"].title) == "id":
            sheet.notice(f"{sheet.draft.columns['place']} is read as the place")
        if re.search("utc|gmt", sheet.unit("time")):
            raise sheet.draft.fatal(
                sheet.draft.columns["time"], "give the times on the day's clock"
            )

    def own(self, number: int) -> Vehicles:
        if own := next((own for own in self.fleet if number in own.numbers), None):
            return own
        raise RowError(f"unknown vehicle {number}. The fleet has {self.fleet[-1].numbers[-1]}")

    def of(self, row: TableRow) -> Report:
        told = {key: self.sheet.cell(row, key) for key in self.sheet.columns}
        told = {key: cell for key, cell in told.items() if cell is not None}
        is_out = self._is_out(told)
        for _, column, cell in () if is_out else self.sheet.unread(row):
            if plain(str(cell)) in _OUT.split():
                advice = 'If the vehicle is out of service, say so under "status"'
                raise RowError(f"{column} holds {shown(cell)}. {advice}. If not, empty the cell")
        report = Report(vehicle=self._vehicle(told.get("id")), out_of_service=is_out)
        own = self.own(report.vehicle)
        self._locate(report, told, own)
        if told.keys() >= {"time", "late"}:
            raise RowError("give the time from which it can go on, or how late it is, but not both")
        if "time" in told:
            report.time = self._time(told["time"], own)
        if "late" in told:
            report.late = self._late(told["late"]) or None
        if key := next((key for key in self._scales if key in told), None):
            report.kwh = self._kwh(told[key], key, own.fleet.battery_kwh)
        if "last_stop" in told:
            report.last_stop = self._place(told["last_stop"], own)
        says_where = told.keys() & {"place", "lat", "x", "time", "late"}
        if plain(str(told.get("status"))) in _LATE.split() and not says_where:
            raise RowError('it is late, but by how much? Give the minutes under "late"')
        return report

    def _is_out(self, told: dict[str, Any]) -> bool:
        """Wherever the words stand, they are taken out of ``told``."""
        said = set()
        found = re.fullmatch(r"(.*\d)[\s,:;-]+(?:is )?(\D+)", str(told.get("id")))
        if found and plain(found[2]) in _OUT.split():
            told["id"] = found[1]
            said.add(True)
        for key, cell in list(told.items()):
            is_name = key in ("id", "last_stop") or (key == "place" and self.names.candidates(cell))
            if plain(str(cell)) in _OUT.split() and not is_name:
                said.add(bool(told.pop(key)))
            elif key in ("out_of_service", "in_service"):
                said.add(readable(cells.as_flag(cell)) == (key == "out_of_service"))
            elif key == "status" and plain(str(cell)) not in f"{_RUNNING} {_LATE}".split():
                raise RowError(f'unknown status {shown(cell)}. Write "out of service" or "ok"')
        if len(said) > 1:
            raise RowError("it is said to be both in service and out of service")
        return any(said)

    def _vehicle(self, cell: Any) -> int:
        """By its number, or by a type that has no other, such as a number plate."""
        if cell is None:
            raise RowError("the vehicle is missing. Give its number")
        text = str(cell).lstrip("'")
        text = (
            cells.as_id(cells.decimal(text) or text) if re.search("[.,e]", text.lower()) else text
        )
        named = [own.numbers for own in self.fleet if own.id and plain(own.id) == plain(text)]
        single = named[0][0] if [*map(len, named)] == [1] else None
        if found := _VEHICLE.fullmatch(text):
            number = int(found[1])
            if single in (None, number) or number > self.fleet[-1].numbers[-1]:
                return single or number
            if not text.isdigit():
                raise RowError(f"{shown(text)} is the type of vehicle {single}. Write the number")
            self.sheet.notice("vehicles go by their numbers in the plan, and not by their types")
            return number
        if single is None:
            raise RowError(f"unknown vehicle {shown(text)}. Give its number, as the plan has it")
        return single

    def _locate(self, report: Report, told: dict[str, Any], own: Vehicles) -> None:
        cell = told.get("place")
        if cell is not None and not self.names.candidates(cell):
            first, second, order = as_pair(cell)
            if all(re.match(r"[-+nsew ]*\d", str(half)) for half in (first, second)):
                on_globe = own.start.lat is not None or order == "latlon"
                keys = ("x", "y") if not on_globe else ("lat", "lon")[:: -1 if order == "xy" else 1]
                told, cell = dict(zip(keys, (first, second), strict=True)) | told, None
        for pair in (("x", "y"), ("lat", "lon")):
            if len(given := told.keys() & pair) == 1:
                raise RowError(f"give both {pair[0]} and {pair[1]}, or neither")
            if given and (report.spot is None or own.start.lat is not None):
                report.spot = {key: self._coordinate(told[key], key) for key in pair}
        if cell is None:
            return
        # Beside coordinates, a tracker gives the name of a street.
        if report.spot is None or self.names.candidates(cell):
            report.place = self._place(cell, own)
        else:
            self.sheet.notice("where the day has no such place, the coordinates count")

    def _place(self, cell: Any, own: Vehicles) -> str:
        # A depot's start and end have one name.
        found = set(self.names.candidates(cell))
        if found == {own.start.id, own.end.id} or (not found and plain(str(cell)) == "depot"):
            return own.start.id
        return self.names.find(cell, "place")

    def _coordinate(self, cell: Any, key: str) -> float:
        if key in ("lat", "lon"):
            return float(readable(cells.as_degrees(cell, key)))
        return self.sheet.number(cell, key) * (units.factor(self.sheet.unit(key), "length") or 1)

    def _time(self, cell: Any, own: Vehicles) -> float:
        if plain(str(cell)) == "now":
            return self.now
        hour: float = readable(hours.as_hour(cell))
        if hours.lacks_its_day(cell, hour):
            return hours.near(hour, self.now, own.latest)
        if hour > max(self.now, own.latest) + 24:
            raise RowError(f"the time {shown(cell)} is {shown_clock(hour)}. Write it as 11:30")
        return hour

    def _late(self, cell: Any) -> float:
        unit = self.sheet.unit("late")
        has_unit = units.kind_of(unit, "duration")
        per_hour = units.divisor(unit, "max_hours") if has_unit else _MINUTES
        text = cell.removeprefix("+") if isinstance(cell, str) else cell
        late: float = readable(clock.as_duration(text, per_hour))
        if not (has_unit or clock.is_clock(text)) and 0 < late * per_hour < 3 and late != 2 / 60:
            raise RowError(f'is it {shown(cell)} minutes late, or hours? Add "min" or "h"')
        if not abs(late) <= 24:
            raise RowError(f"{shown(cell)} is more than a day late")
        return late

    def _scale(self, key: str) -> tuple[str, float]:
        """The unit of the column's bare numbers, and what to multiply them by."""
        sheet, title = self.sheet, self.sheet.draft.columns[key]
        parts = [units.split(cell, "initial_kwh") for cell in sheet.column(key)]
        bare = [n for text, own in parts if not own and (n := cells.decimal(str(text)))]
        unit = sheet.unit(key) if units.is_unit(sheet.unit(key)) else "%" * (key == "soc")
        if unit and not units.fits(unit, "initial_kwh"):
            raise sheet.draft.fatal(title, f"{shown(unit)} is no unit of a charge. Use kWh or %")
        if unit == "%" and bare and max(bare) <= 1:
            sheet.notice(f"{title} holds fractions: {min(bare):g} is {min(bare):.0%}")
            return unit, 100
        is_plain = plain(sheet.columns[key].title) == "kwh" and not 0 < max(bare, default=0) < 1
        if not unit and bare and not is_plain:
            sheet.notice(f"{title} is read as kWh. For a share of the battery, write 80%")
        return unit, 1

    def _kwh(self, cell: Any, key: str, battery: float) -> float:
        unit, scale = self._scales[key]
        number, own = units.split(cell, "initial_kwh")
        if scale != 1 and not own:
            cell = self.sheet.number(number, key) * scale
        mark = "," if "," in str(cell) else "."
        # Only watt-hours come in thousands.
        mark = {",": ".", ".": ","}[mark] if (own or unit) == "wh" else mark
        value = readable(terms.as_term(cell, "initial_kwh", mark, unit))
        return value.of(battery) if isinstance(value, units.Share) else value
