"""The project's own JSON formats for instances and plans."""

from __future__ import annotations

import json
import logging
import os
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, TypeGuard

from pydantic import TypeAdapter, ValidationError

from ....files import write_atomically
from ...errors import InputError
from ...instance import LABELS, Instance
from ...plan import Plan
from ...vehicles import keys_of_version_2
from ..draft import Draft, Fields
from ..faults import Unreadable, dotted, explain, sentence, shown
from ..source import Source

_log = logging.getLogger(__name__)

#: The latest. A file is written in the first version that can state it.
VERSION = 2
_INSTANCE, _PLAN = "bilevel-evrp-instance", "bilevel-evrp-plan"
_CALLED = {_INSTANCE: "an instance", _PLAN: "a plan"}
_NEW_STOP_KEYS = {"charge_start", "break_start", "departure", "night", "acceptance", "picks"}
_NEW_PLAN_KEYS = ("confidence", "answers", "broken", "now", "positions", "on_board", "changes")


def recognises(head: str) -> bool:
    # A table may start with a title in square brackets.
    opening = re.match(r'\s*(\{|\[\s*([\[{\]"]|[\d.]+\s*[,\]]))', head)
    return bool(opening or re.search(r'"format"\s*:\s*"bilevel-evrp-', head))


def read(draft: Draft, text: str) -> None:
    draft.data = _document(text, draft.source, _INSTANCE)
    for key in ("distance_km", "travel_hours"):
        if _lacks_only_the_end(rows := draft.data.get(key), draft):
            end = [path for path, _ in draft.places()].index(("end",))
            order = [*range(end), 0, *range(end, len(rows))]
            draft.data[key] = [[rows[i][j] for j in order] for i in order]
            draft.data[key][0][end] = draft.data[key][end][0] = 0


def _lacks_only_the_end(rows: Any, draft: Draft) -> TypeGuard[list[list[Any]]]:
    """One row will do for a depot at which the day starts and ends."""
    spots = {
        at: [place.get(key) for key in ("lat", "lon", "x", "y")] for at, place in draft.places()
    }
    size, paths = len(spots) - 1, list(spots)
    if not isinstance(rows, list) or len(rows) != size or spots["start",] != spots["end",]:
        return False
    if not all(isinstance(row, list) and len(row) == size for row in rows):
        return False
    # If its last stop is no distance from the start, that is the end, and a stop is missing.
    last = paths.index(("end",)) - 1
    return spots[paths[last]] == spots["start",] or not rows[0][last] == rows[last][0] == 0


def read_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a plan file. Use `check` to hold the plan against its day.

    Parameters
    ----------
    path : str or path-like
        A JSON file such as `write_plan` writes.

    Returns
    -------
    Plan
        The plan as the file states it.

    Raises
    ------
    InputError
        With all the faults of the file.
    OSError
        If the file cannot be read.
    """
    source = Source.read(path)
    data = _document(source.text(), source, _PLAN)
    faults = []
    if data.pop("reason", None) is not None:
        faults.append(sentence(source.path, "reason", "is not a key of a plan file; remove it"))
    try:
        plan = TypeAdapter(Plan).validate_python(data)
    except ValidationError as error:
        faults += [sentence(source.path, dotted(at), text) for at, text in explain(error, Plan)]
    if faults:
        raise InputError(faults)
    for notice in source.notices:
        _log.warning("%s", sentence(source.path, "", notice))
    return plan


def write_instance(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write a day as JSON, at full precision. It is of version 1 if that can state the day.

    Parameters
    ----------
    instance : Instance
        The day.
    path : str or path-like
        The file, which is replaced in one step.

    Raises
    ------
    OSError
        If the file cannot be written.
    """
    data = TypeAdapter(Instance).dump_python(instance, exclude_none=True)
    # A type's 0 or empty taper is kept, as it overrides the fleet's.
    _drop_empty(data["fleet"], "reserve_kwh", "taper")
    places = [data["start"], *data["customers"], *data["stations"], data["end"], *data["depots"]]
    for place in places:
        _drop_empty(place, "inconvenience", "responses")
        _drop_empty(place.get("charger", {}), "taper")
    _drop_empty(data, "stations", "vehicle_types", "depots")
    matrices = (*data.get("distance_km", ()), *data.get("travel_hours", ()))
    is_new = keys_of_version_2(instance) or any(p.keys() & set(LABELS) for p in places)
    _write(_INSTANCE, 2 if is_new or any(None in row for row in matrices) else 1, data, path)


def write_plan(plan: Plan, path: str | os.PathLike[str]) -> None:
    """Write a plan as JSON, at full precision.

    Parameters
    ----------
    plan : Plan
        The plan. Its ``reason`` is left out.
    path : str or path-like
        The file, which is replaced in one step.

    Raises
    ------
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> from pyomo_bilevel_evrp import evrp
    >>> day = evrp.generate(4, vehicles=1)
    >>> plan = evrp.solve(day, "compact")
    >>> evrp.write_plan(plan, "plan.json")
    >>> evrp.read_plan("plan.json") == plan
    True
    """
    adapter = TypeAdapter(Plan)
    data = adapter.dump_python(plan, exclude={"reason", *_NEW_PLAN_KEYS})
    news = adapter.dump_python(plan, include={*_NEW_PLAN_KEYS}, exclude_defaults=True)
    data["routes"] = adapter.dump_python(plan, include={"routes"}, exclude_none=True)["routes"]
    stops = [stop for route in data["routes"] for stop in route["stops"]]
    for stop in stops:
        _drop_empty(stop, "night", "picks")
    if any("picks" in stop for stop in stops):
        news = {"confidence": plan.confidence} | news
    is_new = bool(news) or any(len(route) > 1 for route in data["routes"])
    is_new = is_new or any(stop.keys() & _NEW_STOP_KEYS for stop in stops)
    _write(_PLAN, 2 if is_new else 1, data | news, path)


def _drop_empty(fields: Fields, *keys: str) -> None:
    for key in keys:
        if not fields.get(key):
            fields.pop(key, None)


def _document(text: str, source: Source, expected: str) -> Fields:
    """The keys of a file of the expected format and version, without those two."""
    data = parsed(text, source)
    if not isinstance(data, dict):
        raise source.refusal(f"{_CALLED[expected]} is a JSON object, and this is {shown(data)}")
    found, version = data.pop("format", None), data.pop("version", None)
    if found != expected:
        if isinstance(found, str) and found in _CALLED:
            problem = f"this file is {_CALLED[found]}, where {_CALLED[expected]} is needed"
            raise source.refusal(f"{problem}. Are the files in the right order?", "format")
        raise source.refusal(f'{_stated(found)}; it must be "{expected}"', "format")
    if type(version) in (int, float) and version > VERSION:
        problem = f"the file is of version {shown(version)}, and this program reads up to"
        raise source.refusal(f"{problem} version {VERSION}. Upgrade pyomo-bilevel-evrp", "version")
    if version not in (1, VERSION) or version is True:
        raise source.refusal(f"{_stated(version)}; it must be 1 or {VERSION}", "version")
    return data


def _stated(value: object) -> str:
    if isinstance(value, Unreadable):
        return value.reason
    return "is missing" if value is None else f"is {shown(value)}"


def parsed(text: str, source: Source) -> object:
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        cut_short = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
        problem = "the file ends too soon" if cut_short else error.msg.removesuffix(" at")
        if text.strip() and not text[: error.pos].strip():
            problem = 'remove what stands before the opening "{"'
        elif text[: error.pos].rstrip().endswith(",") and text.startswith(("]", "}"), error.pos):
            problem = f'remove the comma before this "{text[error.pos]}"'
        where = f"line {error.lineno}, column {error.colno}"
        raise source.refusal(f"this is not valid JSON: {problem}", where) from None
    except RecursionError:
        raise source.refusal("the JSON is nested too deeply for an instance or a plan") from None
    except ValueError:
        raise source.refusal("a number in the file has thousands of digits") from None


def _object(pairs: list[tuple[str, Any]]) -> Fields:
    fields = dict(pairs)
    if not all(map(str.isascii, fields)):
        # A key with a lone surrogate would stop validation before it could be named.
        fields = {key.encode(errors="backslashreplace").decode(): value for key, value in pairs}
    if len(fields) < len(pairs):
        for key, uses in Counter(key for key, _ in pairs).items():
            if uses > 1 and key in fields:
                fields[key] = Unreadable(f"is a duplicate key, given {uses} times; keep one")
    return fields


def _write(kind: str, version: int, data: Fields, path: str | os.PathLike[str]) -> None:
    document = {"format": kind, "version": version, **data}
    entries = (f'  "{key}": {"".join(_laid_out(value, "  "))}' for key, value in document.items())
    write_atomically(path, "{\n" + ",\n".join(entries) + "\n}\n")


def _laid_out(value: Any, indent: str) -> Iterator[str]:
    """One line for each place, stop or matrix row."""
    if isinstance(value, dict) and "stops" in value:
        # The route's other keys come first, on its opening line.
        head = {key: item for key, item in value.items() if key != "stops"}
        yield json.dumps({**head, "stops": []}, ensure_ascii=False).removesuffix("[]}")
        yield from (*_laid_out(value["stops"], indent), "}")
    elif isinstance(value, tuple) and value and isinstance(value[0], dict | tuple):
        inner = f"{indent}  "
        lines = (inner + "".join(_laid_out(item, inner)) for item in value)
        yield from ("[\n", ",\n".join(lines), f"\n{indent}]")
    else:
        yield json.dumps(value, ensure_ascii=False, allow_nan=False)
