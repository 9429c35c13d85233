"""Times, amounts and users' names as people read them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

# Control characters, line separators, overrides of the writing direction, and what XML forbids.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)

MINUTES_A_DAY = 24 * 60
EVENING_BEFORE = "A time with -1d is on the evening before."


def printable(text: str) -> str:
    """Spell out each character that would act on a terminal or break a file."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def whole_minutes(hours: float) -> int:
    # The nudge keeps two times that differ by rounding noise in the same minute.
    return math.floor(hours * 60 + 0.5001)


def clock(hours: float) -> str:
    """``09:30``, ``01:30 +1d`` on the next day, or ``22:00 -1d`` on the evening before."""
    days, minutes = divmod(whole_minutes(hours), MINUTES_A_DAY)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f" {days:+}d" if days else "")


def window(opens: float, closes: float) -> str:
    first, last = clock(opens), clock(closes)
    # A dash beside "-1d" would not read.
    between = " to " if whole_minutes(opens) < 0 else "-"
    return first if first == last else f"{first}{between}{last}"


def duration(hours: float) -> str:
    whole, minutes = divmod(whole_minutes(hours), 60)
    if whole:
        return f"{whole:,} h {minutes:02}"
    return "<1 min" if hours > 0 and not minutes else f"{minutes} min"


def money(amount: float, sign: str = "") -> str:
    return f"{amount:{sign},.2f}" if round(amount, 2) else "0.00"


def estimate(mean: float, interval: float = math.nan) -> str:
    """``12.30 ±0.45``, or as much of that as is known."""
    if math.isnan(mean):
        return "-"
    # Adding 0.0 turns a rounded -0.0 into 0.0.
    return f"{round(mean, 2) + 0.0:.2f}" + ("" if math.isnan(interval) else f" ±{interval:.2f}")


def difference(amount: float, other: float) -> float:
    """As a reader works it out, from the two as `money` shows them."""
    return round(round(amount, 2) - round(other, 2), 2)


def gap(cost: float, bound: float, is_optimal: bool) -> str:
    """``28.97% (217.20)``: the cost less the bound, as a share of the cost and in money."""
    room, whole = max(difference(cost, bound), 0.0), abs(round(cost, 2))
    if not room:
        return ("0.00%" if whole else "0.00") if is_optimal else "under 0.01"
    # Revenue can bring a cost near 0, of which any amount is an absurd share.
    return f"{percent(room / whole)} ({money(room)})" if room <= whole else money(room)


def rate(amount: float) -> str:
    """In full: a rate rounded to cents may fall on the wrong side of the customer's tie."""
    return f"{amount:.2f}" if round(amount, 2) == amount else f"{amount:.12g}"


def bill(cost: float) -> str:
    """What follows an amount of kWh. At negative prices, charging earns money."""
    return f"earning {money(-cost)}" if round(cost, 2) < 0 else f"for {money(cost)}"


def price(amount: float) -> str:
    """Of a kWh: in cents, or to three digits where that takes more."""
    rounded = round(float(f"{amount:.3g}"), 8)
    if abs(rounded) >= 1 or round(rounded, 2) == rounded:
        return money(amount)
    return f"{rounded:.8f}".rstrip("0")


def price_range(amounts: Sequence[float]) -> str:
    low, high = min(amounts), max(amounts)
    return rate(low) if low == high else f"{price(low)} to {price(high)}"


def tenths(amount: float) -> str:
    return f"{round(amount, 1) + 0.0:,.1f}"


def percent(share: float) -> str:
    return "under 0.01%" if 0 < share < 1e-4 else f"{share:.2%}"


def chance(probability: float) -> str:
    """Never rounded to a certainty."""
    if 0 < probability < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < probability < 1 - 1e-9 else f"{round(100 * probability, 1):g}%"


def load(amount: float) -> str:
    """In the unit of the input, which may be pieces, kilograms or cubic metres."""
    return f"{round(amount, 6):,.12g}"


def vehicle_name(number: int, vehicle_type: str | None) -> str:
    named = "" if vehicle_type is None else f" ({shorten(printable(vehicle_type), 24)})"
    return f"Vehicle {number}{named}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
