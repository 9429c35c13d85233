"""Turning validation errors into sentences that say what is wrong and how to mend it."""

from __future__ import annotations

import dataclasses
import difflib
import json
import typing
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from ..day_faults import KeyPath

_LONGEST_SHOWN = 60
_EXPECTED = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "string_unicode": "valid Unicode text",
    "tuple_type": "a list",
    "dataclass_type": "an object",
    "greater_than_equal": "at least {ge:,.10g}",
    "less_than_equal": "at most {le:,.10g}",
    "literal_error": "{expected}",
    "too_long": "a list of {max_length}",
}


@dataclasses.dataclass(frozen=True)
class Unreadable:
    """Stands in for a value that could not be read. No field accepts it, so validation reports
    ``reason`` at the right place, along with every other fault."""

    reason: str


def shown(value: object) -> str:
    """A short form of a value from a file, for a message."""
    if isinstance(value, dict | list | tuple):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."


def listed(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def first_few(names: Sequence[str]) -> str:
    return listed(names, most=5)


def printable(text: str) -> str:
    """Escape whatever a terminal would obey, or could not encode."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def sentence(source: str, where: str, text: str) -> str:
    place = ", ".join(part for part in (source, where) if part)
    return printable(f"{place}: {text}{'' if text.endswith(('.', '?')) else '.'}")


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    matches = difflib.get_close_matches(word[:_LONGEST_SHOWN].lower(), list(known), 1, cutoff)
    return matches[0] if matches else None


def unknown(kind: str, word: str, known: Iterable[str]) -> str:
    known = list(known)
    guess = nearest(word, known)
    advice = f'Did you mean "{guess}"?' if guess else f"Known are: {', '.join(known)}."
    return f"unknown {kind} {shown(word)}. {advice}"


def dotted(path: KeyPath) -> str:
    parts = (f"[{key}]" if isinstance(key, int) else f".{key[:_LONGEST_SHOWN]}" for key in path)
    return "".join(parts).removeprefix(".")


def explain(error: ValidationError, root: type) -> Iterator[tuple[KeyPath, str]]:
    """The path and the cause of each fault found while validating a ``root``."""
    for detail in error.errors(include_url=False):
        # A list is also called empty if each of its entries has a fault of its own.
        if not (detail["type"] == "too_short" and detail["input"]):
            yield detail["loc"], _cause(detail, root)


def _cause(detail: Mapping[str, Any], root: type) -> str:
    kind, value, path = detail["type"], detail["input"], detail["loc"]
    if kind == "unexpected_keyword_argument":
        return unknown("key", str(path[-1]), _keys_at(root, path[:-1]))
    if isinstance(value, Unreadable):
        return value.reason
    if kind == "missing":
        return "is missing"
    if kind in ("string_too_short", "too_short"):
        return "must not be empty"
    if kind == "value_error":
        return str(detail["ctx"]["error"])
    if kind in _EXPECTED:
        expected = _EXPECTED[kind].format_map(detail.get("ctx", {})).replace("'", '"')
        return f"must be {expected}, not {shown(value)}"
    return str(detail["msg"])


def _keys_at(owner: Any, path: KeyPath) -> list[str]:
    for key in path:
        if isinstance(key, str):
            hint = typing.get_type_hints(owner)[key]
            owner = next(filter(dataclasses.is_dataclass, (hint, *typing.get_args(hint))))
    return [field.name for field in dataclasses.fields(owner) if field.compare]
