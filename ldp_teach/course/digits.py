"""This module reads a student's numbers, and compares them to three significant digits."""

import re
from typing import Any

import numpy as np

from ldp_teach._types import FloatArray

_WRITTEN = re.compile(r"([-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d*)(?:\.\d*)?(?:e[-+]?\d+)?)\s*(%|bp|)")
# "0,24" and "0,994" have a decimal comma. "1,250" is read as in English, and is 1250.
_DECIMAL_COMMA = re.compile(r"^([-+]?(?![1-9]\d{0,2},\d{3}(?!\d))\d+),(?=\d)")
_UNIT = {"": 1, "%": 100, "bp": 10_000}
_ROUNDING = 1e-12  # what arithmetic leaves of an exact zero


def _number(value: Any) -> float:
    if isinstance(value, complex | np.complexfloating):
        raise TypeError("a complex number")
    if isinstance(value, str):
        text = _DECIMAL_COMMA.sub(r"\1.", value.strip().lower().replace("−", "-"))
        written = _WRITTEN.fullmatch(text)
        if written is None:
            raise ValueError(value)
        return float(written[1].replace(",", "")) / _UNIT[written[2]]
    return float(value)


def as_numbers(answer: object) -> FloatArray | None:
    """Return the answer as an array, or None if it is not numbers. Text like "0.994%" counts.

    >>> as_numbers(["25%", "50 bp", "0,5", "1,250", 3]).tolist(), as_numbers("half")
    ([0.25, 0.005, 0.5, 1250.0, 3.0], None)
    """
    try:
        values = np.asarray(answer, dtype=object)
        return np.reshape([_number(value) for value in values.flat], values.shape)
    except (TypeError, ValueError, OverflowError):
        return None


def advice_on_type(answer: object) -> str:
    """Say how to get numbers from an answer that `as_numbers` cannot read, or return ""."""
    for part in answer if isinstance(answer, list | tuple) else [answer]:
        if isinstance(part, str) and as_numbers(part) is None:
            return 'Text must read like "1.25%" or "30 bp".'
        if callable(part):
            return "That is a function. Call it, by putting brackets after its name."
        if hasattr(part, "mean") and not hasattr(part, "shape"):
            return (
                "That is a whole distribution. Take from it the number that the question asks "
                "for. For example, .mean() gives its mean."
            )
    return ""


def same_digits(given: Any, right: Any) -> bool:
    """Say whether each number rounds as the right one does, or is within half its third digit.

    >>> same_digits(0.00994, 0.0099404), same_digits(0.00995, 0.0099404), same_digits(0.313, 0.3125)
    (True, False, True)
    """

    def same(x: float, y: float) -> bool:
        if not (np.isfinite(x) and np.isfinite(y)):
            return bool(x == y or (np.isnan(x) and np.isnan(y)))
        if y == 0:
            return abs(x) < _ROUNDING
        rounded = f"{y:.2e}"
        third = 10.0 ** (np.floor(np.log10(abs(y)) + 1e-9) - 2)
        return f"{x:.2e}" == rounded or bool(abs(x - y) <= 0.500001 * third)

    given, right = np.ravel(given), np.ravel(right)
    return len(given) == len(right) and all(map(same, given, right))
