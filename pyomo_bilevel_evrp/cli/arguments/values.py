"""Reading the value of an option."""

from __future__ import annotations

import argparse
import math
from contextlib import suppress


def confidence(text: str) -> float:
    number, is_percent, rest = text.replace(",", ".").partition("%")
    with suppress(ValueError):
        share = round(float(number) / 100, 14) if is_percent else float(number)
        if 0 < share <= 1 and not rest.strip():
            return share
    raise argparse.ArgumentTypeError(
        f'"{text}" is not a chance above 0 and up to 1. Write it as 0.8 or 80%'
    )


def sizes(text: str) -> list[int]:
    try:
        return [int(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number, such as 13') from None


def settings(text: str) -> list[tuple[float, float]]:
    try:
        pairs = [part.split(":") for part in text.replace(",", " ").split()]
        return [(float(delay), float(gamma)) for delay, gamma in pairs]
    except ValueError:
        raise argparse.ArgumentTypeError(f'"{text}" is not DELAY:GAMMA, such as 1.5:5') from None


def seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a positive number of seconds")
