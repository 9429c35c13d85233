"""A time of day on a day that may run over midnight."""

from __future__ import annotations

import datetime as dt
import logging
import numbers
import re
from typing import Any

from ... import text
from ...errors import InputError
from ...instance import Instance
from ...validation import LARGEST
from ...vehicles import vehicles_by_type
from ..faults import Unreadable, sentence, shown
from ..table import clock, terms

#: How far off a time is that is told to the minute.
HALF_A_MINUTE = 1 / 120

_log = logging.getLogger(__name__)
_OTHER_DAY = re.compile(r"(?i)(.*?) ?\(?([+\-−]\d{1,3}) ?d(?:ays?)?\)?")


def hour_of(now: Any, instance: Instance | None = None) -> float:
    """Hours since midnight. On a day that is in full swing at 01:30 +1d, "01:30" means that."""
    hour = as_hour(now)
    if isinstance(hour, Unreadable):
        raise InputError(sentence("", "--now", hour.reason))
    if isinstance(now, str) and clock.look_like_dotted_clocks([now]):
        _log.warning("%s", sentence("", "--now", clock.DOTTED_NOTICE))
    if instance is None:
        return hour
    shifts = vehicles_by_type(instance)
    opens, closes = min(s.earliest for s in shifts), max(s.latest for s in shifts)
    if lacks_its_day(now, hour) and hour < opens and hour + 24 <= closes:
        _log.warning("%s", sentence("", "--now", f"read as {text.clock(hour + 24)}"))
        return hour + 24
    typed = now.strip() if isinstance(now, str) else ""
    if re.fullmatch(r"\d\d?[0-5]\d", typed) and hour > closes + 24:
        problem = f"{typed} hours is long after the day. Write {typed[:-2]}:{typed[-2:]}"
        raise InputError(sentence("", "--now", problem))
    if re.fullmatch(r"[1-5](:\d\d)?", typed) and hour < opens <= hour + 12 <= closes:
        doubt = f"{typed} is before the day. For the afternoon, write {text.clock(hour + 12)}"
        _log.warning("%s", sentence("", "--now", doubt))
    return hour


def as_hour(cell: Any) -> float | Unreadable:
    """Also "01:30 +1d" and "22:00 -1d", as the schedule has them."""
    if found := isinstance(cell, str) and _OTHER_DAY.fullmatch(cell.strip()[:100]):
        hour = terms.as_hour(found[1])
        hour = hour + 24 * int(found[2].replace("−", "-")) if isinstance(hour, float) else None
    else:
        # As text, NumPy's numbers read like any other.
        hour = terms.as_hour(str(cell) if isinstance(cell, numbers.Real) else cell)
    if isinstance(hour, float) and abs(hour) <= LARGEST:
        return hour
    return Unreadable(f'{shown(cell)} is not a time. Write 11:30, 11.5, or "01:30 +1d"')


def lacks_its_day(cell: Any, hour: float) -> bool:
    """Whether a cell only tells what the clock shows."""
    is_text = isinstance(cell, str) and clock.is_clock(cell) and not _OTHER_DAY.fullmatch(cell)
    return 0 <= hour < 24 and (is_text or isinstance(cell, dt.time | dt.datetime | dt.timedelta))


def near(hour: float, now: float, shift_ends: float) -> float:
    """What the clock shows at ``hour``, on the day that is nearest to ``now``."""
    moved = hour + 24 * round((now - hour) / 24)
    is_meant = moved <= max(now, shift_ends) + 6 if moved >= hour else now < 0 and hour >= 12
    return moved if is_meant else hour
