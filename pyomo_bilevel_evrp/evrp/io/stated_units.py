"""What ``--unit`` does to a file that is no table. A table's reader heeds it column by column."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ..day_faults import parts
from .draft import Draft, Fields
from .faults import sentence, shown
from .options import UNIT_FIELDS
from .table import units
from .table.places.values import globe, pairs

#: A dict or a list, and a key of it.
_Slot = tuple[Any, Any]


def apply_units(draft: Draft) -> None:
    """Convert the file's own numbers, once, and so before any default stands among them."""
    if not draft.awaits_units:
        return
    draft.awaits_units = False
    if not draft.options.stated["unit"]:
        return
    places = [place for _, place in draft.places()]
    chargers = _objects(places, "charger")
    kinds = places + [kind for place in places for _, kind in parts(place, "responses")]
    fleets = [part for _, part in parts(draft.data, "fleet", "vehicle_types")]
    tariffs = list(_pairs(chargers, "price"))
    timed = [*places, *fleets, *_objects(fleets, "driver_break")]
    depot_hours = {key: list(value) for key, value in draft.depot_hours.items()}
    depot_slots = {
        end: [(pair, 0) for (_, key), pair in depot_hours.items() if key == end]
        for end in ("earliest", "latest")
    }
    fields: dict[str, tuple[str, list[_Slot]]] = {
        "service_hours": ("duration", _slots(places, "service_hours")),
        "max_delay": ("duration", _slots(places, "max_delay")),
        "earliest": ("duration", _slots(timed, "earliest") + depot_slots["earliest"]),
        "latest": ("duration", _slots(timed, "latest") + depot_slots["latest"]),
        "window": ("duration", _slots(chargers, "plugged_in") + [(pair, 0) for pair in tariffs]),
        "charger_kw": (
            "power",
            _slots(chargers, "kw") + [(p, 1) for p in _pairs(chargers, "taper")],
        ),
        "charger_price": ("money/energy", _slots(chargers, "price") + [(p, 1) for p in tariffs]),
        "revenue": ("money", _slots(places, "revenue")),
        "delay_cost": ("money/duration", [(p, 0) for p in _pairs(kinds, "inconvenience")]),
    }
    for key, (kind, slots) in fields.items():
        if slots and (unit := draft.options.unit(key)) and _is_known(draft, key, unit, kind):
            # The reader may have taken the times for seconds.
            undone = draft.per_hour if kind == "duration" else 1
            _change(slots, partial(_converted, unit=unit, kind=kind, undone=undone))
    draft.depot_hours = {key: (hour, where) for key, (hour, where) in depot_hours.items()}
    _place(draft, places)


def _place(draft: Draft, places: list[Fields]) -> None:
    keys = ("x", "y") if _slots(places, "x") else ("lon", "lat")
    located = [place for place in places if all(_is_number(place.get(key)) for key in keys)]
    if not located or not (unit := draft.options.unit("coordinates")):
        return
    order = {"xy": "lonlat", "yx": "latlon"}.get(order := pairs.order_in(unit), order)
    unit = "deg" if order else unit
    if not _is_known(draft, "coordinates", unit, "angle", "length"):
        return
    kind = units.kind_of(unit, "angle", "length") or ""
    points: list[Any] = [
        tuple(_converted(place.pop(key), unit, kind) for key in keys) for place in located
    ]
    if kind == "length":
        names = "x", "y"
    elif keys[0] == "lon":
        # The latitude is written first, so "lonlat" says that the two are swapped.
        names = ("lat", "lon") if order == "lonlat" else ("lon", "lat")
    else:
        order = order or globe.order_of(points, draft.source.notices.append)
        names = ("lon", "lat") if order == "lonlat" else ("lat", "lon")
    for place, point in zip(located, points, strict=True):
        place.update(zip(names, point, strict=True))


def _is_known(draft: Draft, key: str, unit: str, *kinds: str) -> bool:
    if units.kind_of(unit, *kinds):
        return True
    known = ", ".join(each for kind in kinds for each in units.examples(kind))
    problem = f"{shown(unit)} is not one of its units, such as {known}"
    draft.faults.append(sentence("", f"--unit {UNIT_FIELDS[key]}", problem))
    return False


def _converted(value: float, unit: str, kind: str, undone: float = 1) -> float:
    return units.convert(value if undone == 1 else round(value * undone, 6), unit, kind)


def _change(slots: list[_Slot], change: Callable[[float], float]) -> None:
    # Places may share a charger.
    for owner, key in {(id(owner), key): (owner, key) for owner, key in slots}.values():
        if _is_number(owner[key]):
            owner[key] = change(owner[key])


def _is_number(value: object) -> bool:
    """Anything else is left for validation."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _slots(owners: list[Fields], *keys: str) -> list[_Slot]:
    return [(owner, key) for owner in owners for key in keys if owner.get(key) is not None]


def _objects(owners: list[Fields], key: str) -> list[Fields]:
    return [owner[key] for owner in owners if isinstance(owner.get(key), dict)]


def _pairs(owners: list[Fields], key: str) -> Iterator[list[Any]]:
    """The steps or the lines under a key, as lists that can be changed."""
    for owner in {id(owner): owner for owner in owners}.values():
        if isinstance(owner.get(key), list | tuple):
            owner[key] = [list(each) if isinstance(each, tuple) else each for each in owner[key]]
            yield from (each for each in owner[key] if isinstance(each, list) and len(each) == 2)
