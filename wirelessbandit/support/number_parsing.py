"""Numbers as people type them: with a decimal comma, or a percent sign."""

import math
import numbers
import re
import unicodedata
from typing import Any

NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?|inf(init[ey])?")


def read_number(cell: Any) -> tuple[float, bool]:
    """Return a cell's number, or NaN, and whether it has a percent sign."""
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return (math.inf if abs(cell) > 1e308 else float(cell)), False  # type: ignore[operator]
    text = unicodedata.normalize("NFKC", str(cell)).strip().lower()
    digits = text.removesuffix("%").rstrip()
    if len(digits) > 100 or not NUMBER.fullmatch(digits):
        return math.nan, False
    return float(digits[:3] if digits[0] == "i" else digits.replace(",", ".")), digits != text


def is_number(cell: Any) -> bool:
    """Say whether `read_number` can read a cell."""
    return not math.isnan(read_number(cell)[0])


def from_percent(value: float) -> float:
    """Divide by 100, so that 58.3% is the very number 0.583."""
    return float(f"{value / 100:.15g}")
