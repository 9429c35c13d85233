"""The type and range of each field of a day. `day_faults` has the rules across its parts."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Annotated

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationInfo,
    WrapValidator,
)

MOST_PLACES = 5000
#: Beyond this, a solver's tolerances swallow whole units.
LARGEST = 1e9

NO_UNKNOWN_KEYS = ConfigDict(extra="forbid")


def _whole(value: object) -> object:
    """Spreadsheets and JSON writers turn 3 into 3.0."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0:
        return math.floor(value)
    return value


Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Number = Annotated[Finite, Field(ge=-LARGEST, le=LARGEST)]
Amount = Annotated[Finite, Field(ge=0, le=LARGEST)]
Positive = Annotated[Finite, Field(ge=1 / LARGEST, le=LARGEST)]
Count = Annotated[int, Field(strict=True, ge=1, le=MOST_PLACES), BeforeValidator(_whole)]
Probability = Annotated[Finite, Field(ge=0, le=1)]
Confidence = Annotated[Finite, Field(gt=0, le=1)]
Flag = Annotated[bool, Field(strict=True)]
Text = Annotated[str, Field(strict=True, min_length=0)]
Id = Annotated[str, Field(strict=True, min_length=1)]
Steps = tuple[tuple[float, float], ...]


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _pair(form: str) -> BeforeValidator:
    def checked(step: object) -> object:
        if not _is_list(step) or (isinstance(step, list | tuple) and len(step) != 2):
            raise ValueError(f"each step must be a pair of its own, as in {form}")
        return step

    return BeforeValidator(checked)


def _share(share: float) -> float:
    if not 0 <= share <= 1:
        hint = f"; write {share:g}% as {share / 100:g}" * (1 < share <= 100)
        raise ValueError(f"a share of the battery is from 0 to 1, not {share:g}{hint}")
    return share


def _tapers(steps: Steps) -> Steps:
    for (share, kw), (next_share, next_kw) in pairwise(steps):
        if next_share <= share:
            raise ValueError(f"the shares must rise, but {next_share:g} follows {share:g}")
        if next_kw > kw:
            rise = f"the power rises from {kw:g} to {next_kw:g} kW at the share {next_share:g}"
            raise ValueError(f"{rise}; in a taper it can only fall")
    return steps


def _follow_the_clock(steps: Steps) -> Steps:
    if not steps:
        raise ValueError("needs at least one [hour, price] step, or one price for the whole day")
    for (hour, _), (later, _) in pairwise(steps):
        if later <= hour:
            hint = "; the evening before has negative hours, and the next day 24 and more"
            raise ValueError(
                f"the hours must rise, but {later:g} follows {hour:g}{hint * (later < hour)}"
            )
    return steps


_Share = Annotated[Finite, AfterValidator(_share)]
_TaperStep = Annotated[tuple[_Share, Positive], _pair("[[share, kw], [share, kw]]")]
_PriceStep = Annotated[tuple[Number, Number], _pair("[[hour, price], [hour, price]]")]
_ONE_PRICE: TypeAdapter[float] = TypeAdapter(Amount)
_TARIFF: TypeAdapter[Steps] = TypeAdapter(tuple[_PriceStep, ...])


def _price(value: object, _: object) -> float | Steps:
    """Only the form that was meant is tried, so that a fault is told once."""
    # The usual case comes first, as a day may have thousands of chargers.
    if type(value) is float and 0 <= value <= LARGEST:
        return value
    if _is_list(value):
        return _follow_the_clock(_TARIFF.validate_python(value))
    if isinstance(value, Mapping):
        raise ValueError("must be a number, or a list of [hour, price] steps")
    if isinstance(value, int | float) and -LARGEST <= value < 0:
        hint = f"only a price in a list may be negative, as in [[0, {value:g}]]"
        raise ValueError(f"must be at least 0, not {value}; {hint}")
    return _ONE_PRICE.validate_python(value)


Taper = Annotated[
    tuple[_TaperStep, ...],
    BeforeValidator(lambda steps: () if steps is None else steps),
    AfterValidator(_tapers),
]
Price = Annotated[float | Steps, WrapValidator(_price)]


def too_many(places: int) -> str:
    return f"{places:,} places are more than the limit of {MOST_PLACES:,}; split the day"


def overfills(kwh: float, battery_kwh: float) -> str:
    return f"{kwh:g} is more than battery_kwh, {battery_kwh:g}"


def ends_too_soon(what: str, earliest: float, latest: float) -> str:
    return f"the {what} ends at {latest:g}, before it starts at {earliest:g}"


def follows_earliest(what: str, latest: float | None, info: ValidationInfo) -> float | None:
    earliest = info.data.get("earliest")
    if latest is not None and earliest is not None and latest < earliest:
        raise ValueError(ends_too_soon(what, earliest, latest))
    return latest
