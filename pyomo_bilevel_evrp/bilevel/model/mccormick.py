"""Exact linear rows for a product in which one factor is a bounded integer."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...backends import Builder
from ...backends.model import Terms
from ...backends.tolerances import ZERO


class Column(NamedTuple):
    """A column's name, bounds and kind."""

    name: str
    lower: float
    upper: float
    integer: bool

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.lower) and math.isfinite(self.upper)


def envelope(
    low: float, high: float, whole: tuple[float, float] = (0.0, 1.0)
) -> list[tuple[float, float, float, float]]:
    """McCormick's rows for an integer in the range ``whole`` times a factor in this range.

    Each is the coefficients of the product, the integer and the factor, and their least sum.
    They are exact for a binary and a bounded factor.
    """
    return [
        (sign, -sign * bound, 0.0 - sign * end, 0.0 - sign * end * bound)
        for bound, side in ((low, 1.0), (high, -1.0))
        if math.isfinite(bound)
        for end, sign in zip(whole, (side, -side), strict=True)
    ]


class NamedBuilder:
    """Collects a program whose columns and rows have names."""

    def __init__(self) -> None:
        self.builder = Builder()
        self.columns: list[Column] = []
        self.row_names: list[str] = []

    def add_column(self, column: Column) -> int:
        self.columns.append(column)
        return self.builder.column(column.lower, column.upper, integer=column.integer)

    def add_row(self, name: str, terms: Terms, lower: float, upper: float) -> int:
        self.builder.row({j: value for j, value in terms.items() if value}, lower, upper)
        self.row_names.append(name)
        return len(self.row_names) - 1

    def add_product(self, whole: int, other: int) -> int:
        """A new column for the integer column ``whole`` times ``other``; both are bounded."""
        first, second = self.columns[whole], self.columns[other]
        name = f"{first.name}*{second.name}"
        lower, upper = math.ceil(first.lower - ZERO), math.floor(first.upper + ZERO)
        if (lower, upper) == (0, 1):
            return self._add_binary_product(name, whole, other)
        corners = [a * b for a in (lower, upper) for b in (second.lower, second.upper)]
        product = self.add_column(Column(name, min(corners), max(corners), second.integer))
        digits, parts = {whole: -1.0}, {product: -1.0, other: float(lower)}
        for place in range(max(upper - lower, 0).bit_length()):
            digit = self.add_column(Column(f"{name}:{place}", 0, 1, True))
            digits[digit] = parts[self._add_binary_product(name, digit, other)] = 2.0**place
        self.add_row(name, digits, -lower, -lower)
        self.add_row(name, parts, 0, 0)
        return product

    def _add_binary_product(self, name: str, binary: int, other: int) -> int:
        _, low, high, integer = self.columns[other]
        product = self.add_column(Column(name, min(low, 0), max(high, 0), integer))
        for of_product, of_binary, of_other, least in envelope(low, high):
            terms = {product: of_product, binary: of_binary}
            self.add_row(name, terms | {other: terms.get(other, 0.0) + of_other}, least, math.inf)
        return product
