"""What a user may say about a file: fleet settings, and how to read it."""

from __future__ import annotations

import dataclasses
import datetime as dt
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError
from pydantic.dataclasses import dataclass

from ..errors import InputError
from ..instance import Fleet
from ..validation import Amount, Flag, Text
from .faults import Unreadable, explain, sentence, shown, unknown
from .remedies import PAIRED, flag
from .table import spread, terms

FLEET_KEYS = tuple(field.name for field in dataclasses.fields(Fleet))
_SPELT_KEYS = {
    *("initial_kwh", "reserve_kwh", "max_charge_kw", "taper", "earliest", "latest", "max_hours"),
    *("driver_break", "plugged_in"),
}


@dataclass(frozen=True, kw_only=True)
class _Reading:
    revenue: Amount | None = None
    max_delay: Amount | None = None
    delay_cost: Amount | None = None
    required: Flag | None = None
    encoding: Text | None = None
    decimal: Literal[".", ","] | None = None
    sheet: Text | None = None
    fleet_sheet: Text | None = None
    first: Annotated[int, Field(strict=True, ge=0)] | None = None
    truncate_arcs: Annotated[int, Field(strict=True, ge=0, le=15)] | None = None
    round_arcs: Annotated[int, Field(strict=True, ge=0, le=15)] | None = None
    linear_charging: Flag | None = None
    open_windows: Flag | None = None
    osrm: Text | None = None


_READING_KEYS = tuple(field.name for field in dataclasses.fields(_Reading))
#: These are checked by `prices.settings`.
PRICE_KEYS = (
    *("prices", "prices_for", "date", "surcharge"),
    *("time_zone", "price_unit", "price_area", "price_times"),
)
FILES = {"fleet": "a table of vehicles", "distances": "a matrix", "durations": "a matrix"}
#: The names that ``--unit`` knows, each with the field that it is part of.
UNIT_FIELDS = {
    **dict.fromkeys(("coordinates", "lat", "lon", "x", "y"), "coordinates"),
    **dict.fromkeys(("window", "earliest", "latest"), "window"),
    **dict.fromkeys(("service", "service_hours"), "service"),
    **{key: key for key in ("max_delay", "revenue", "delay_cost", "demand", "plugged_in")},
    **{key: key for key in ("charger_kw", "charger_price", "distances", "durations")},
}
KEYS = (
    *(*FLEET_KEYS, "value_of_time", "plugged_in", "depot", "skip_rows"),
    *(*FILES, *PAIRED, *_READING_KEYS, *PRICE_KEYS),
)


def can_be_read_again(settings: Mapping[str, Any]) -> bool:
    """Whether none of the further files is a pipe, which would be empty or never answer."""
    paths = filter(None, map(settings.get, (*FILES, "prices")))
    return all(os.path.isfile(path) or not os.path.exists(path) for path in paths)


def _spelt(key: str, value: Any, mark: str) -> Any:
    """An option may be spelt as a cell of a table is. Any other value is left for validation."""
    if key == "plugged_in":
        return terms.as_plugged_in(value)
    if key == "driver_break" and isinstance(value, Mapping | list | tuple):
        value = dict(value) if isinstance(value, Mapping) else value
    elif not isinstance(value, str | dt.time | dt.timedelta):
        return value
    term = terms.as_term(value, key, mark)
    return terms.whole_break(term) if key == "driver_break" else term


def _pairs(given: Any) -> dict[str, str] | Unreadable:
    """From a mapping, or from one or more texts such as "id=Order"."""
    if not isinstance(given, Mapping):
        texts = given if isinstance(given, list | tuple) else [given]
        if odd := [text for text in texts if not isinstance(text, str) or "=" not in text]:
            return Unreadable(f"{shown(odd[0])} is not of the form FIELD=VALUE")
        given = dict(text.split("=", 1) for text in texts)
    return {
        str(field).strip().lower().replace("-", "_"): "" if value is None else str(value).strip()
        for field, value in given.items()
    }


class Options:
    """The settings given. It remembers which were asked for, so that none is dropped silently.

    With ``places_only``, a reader looks at ids and coordinates and at nothing else.
    """

    def __init__(self, settings: Mapping[str, Any], places_only: bool = False) -> None:
        faults = [unknown("setting", key, KEYS) for key in settings if key not in KEYS]
        self._given = {key: value for key, value in settings.items() if value is not None}
        if isinstance(cost := self._given.get("delay_cost"), str | tuple | list):
            self._given["delay_cost"] = spread.as_delay_cost(cost, self._given.get("decimal", "."))
        plain = {key: self._given.get(key) for key in _READING_KEYS}
        if isinstance(plain["delay_cost"], spread.Spread | Unreadable):
            del plain["delay_cost"]
        try:
            _Reading(**plain)
        except ValidationError as error:
            faults += [sentence("", flag(at[0]), text) for at, text in explain(error, _Reading)]
        for key in self._given.keys() & _SPELT_KEYS:
            self._given[key] = _spelt(key, self._given[key], self._given.get("decimal", "."))
        for key in self._given.keys() & PAIRED:
            self._given[key] = _pairs(self._given[key])
        faults += [
            sentence("", flag(key), value.reason)
            for key, value in self._given.items()
            if isinstance(value, Unreadable)
        ]
        if isinstance(units := self._given.get("unit"), dict):
            odd = [field for field in units if field not in UNIT_FIELDS]
            faults += [sentence("", "--unit", unknown("field", f, UNIT_FIELDS)) for f in odd]
        for key, kind in FILES.items():
            if not isinstance(path := self._given.get(key, ""), str | os.PathLike):
                problem = f"must be the path of {kind}, not {shown(path)}"
                faults.append(sentence("", flag(key), problem))
        if self._given.keys() >= {"round_arcs", "truncate_arcs"}:
            faults.append(sentence("", "--round-arcs", "clashes with --truncate-arcs; give one"))
        if faults:
            raise InputError(faults)
        #: As they were given, but for the pairs, to read a file again with.
        self.stated = {**settings, **{key: self._given.get(key) for key in PAIRED}}
        self._asked: set[str] = set()
        self.places_only = places_only
        self.remedies: dict[str, Any] = {}

    def get(self, key: str, default: Any = None) -> Any:
        self._asked.add(key)
        return self._given.get(key, default)

    def among(self, *keys: str) -> dict[str, Any]:
        return {key: self.get(key) for key in keys if key in self._given}

    def pair(self, key: str, field: str) -> str | None:
        """What ``--column`` or ``--unit`` says of one field."""
        self._asked.add(f"{key} {field}")
        return self._given.get(key, {}).get(field)

    def unit(self, key: str) -> str | None:
        """What ``--unit`` says of a column, by its own name or by its field's. Of a whole field,
        it may say so by any of its columns."""
        parts = [name for name, field in UNIT_FIELDS.items() if field == key]
        said = [self.pair("unit", name) for name in (key, UNIT_FIELDS[key], *parts)]
        return next(filter(None, said), None)

    def suggest(self, key: str, value: Any = True) -> None:
        """Name the likeliest option that mends a fault.

        One of `PAIRED` takes a mapping. None leaves the option out, and a `Placeholder` stands for
        a value that only the user can know.
        """
        if key in PAIRED:
            value = value | self.remedies.get(key, {})
            self.remedies[key] = value
        self.remedies.setdefault(key, value)

    def unused(self) -> list[str]:
        given = [k for k, value in self._given.items() if value is not False and k not in PAIRED]
        pairs = [f"{key} {field}" for key in PAIRED for field in self._given.get(key, ())]
        unused = [flag(key) for key in given if key not in self._asked]
        return unused + [f"--{pair}" for pair in pairs if pair not in self._asked]
