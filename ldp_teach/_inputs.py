"""Checks of arguments. Each error names the argument, the value and the fix."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ldp_teach._types import FloatArray, IntArray, Seed

MAX_COUNT = 10**12


def numbers(name: str, value: Any) -> FloatArray:
    """Return `value` as an array of finite floats."""
    try:
        if value is None or isinstance(value, str | bytes) or np.iscomplexobj(value):
            raise TypeError
        if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):
            raise TypeError  # NumPy would count dates and durations in days or nanoseconds
        masked = isinstance(value, np.ma.MaskedArray)
        array = np.asarray(value.astype(float).filled(np.nan) if masked else value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a number or numbers, not {value!r}.") from None
    require(name, array, np.isfinite(array), "it must be a finite number")
    return array


def require(name: str, array: FloatArray, holds: ArrayLike, rule: str) -> None:
    """Raise on the first element of `array` for which `holds` is false."""
    if not np.asarray(holds).all():
        index = tuple(np.argwhere(~np.asarray(holds))[0])
        where = f"[{', '.join(map(str, index))}]" if index else ""
        value = "NaN" if np.isnan(array[index]) else f"{array[index]:.12g}"
        hint = " (nan marks a missing value)" if value == "NaN" else ""
        raise ValueError(f"{name}{where} is {value}{hint}, but {rule}.")


def single(name: str, array: ArrayLike) -> float:
    """Return the one number in an array that has passed another check."""
    if np.ndim(array) != 0:
        raise ValueError(f"{name} must be a single number, not {np.asarray(array).tolist()}.")
    return float(np.asarray(array))


def fractions(name: str, value: object, *, zero: bool = True, one: bool = True) -> FloatArray:
    """Check for numbers between 0 and 1. `zero` and `one` say whether the ends are allowed."""
    array = numbers(name, value)
    holds = (array >= 0 if zero else array > 0) & (array <= 1 if one else array < 1)
    if not holds.all():
        rule = f"it must be a fraction {'at least' if zero else 'above'} 0"
        rule += f" and {'at most' if one else 'below'} 1"
        first = array[~holds].flat[0]
        if 1 < first <= 100:
            rule += f". For {first:.12g}%, write {first / 100:.12g}"
        require(name, array, holds, rule)
    return array


def fraction(name: str, value: object, *, zero: bool = True, one: bool = True) -> float:
    """Check for one number between 0 and 1."""
    if type(value) is float and 0 < value < 1:  # the usual case, which searches meet many times
        return value
    return single(name, fractions(name, value, zero=zero, one=one))


def level(name: str, value: object) -> float:
    """Check for a confidence or credibility level, which lies strictly between 0 and 1."""
    return fraction(name, value, zero=False, one=False)


def positives(name: str, value: object, *, zero: bool = False) -> FloatArray:
    """Check for numbers above 0, or at least 0 if `zero` is allowed."""
    array = numbers(name, value)
    rule = "it cannot be negative" if zero else "it must be above 0"
    require(name, array, array >= 0 if zero else array > 0, rule)
    return array


def positive(name: str, value: object, *, zero: bool = False) -> float:
    """Check for one number above 0, or at least 0 if `zero` is allowed."""
    return single(name, positives(name, value, zero=zero))


def counts(name: str, value: object, *, least: int = 0) -> IntArray:
    """Check for whole numbers, none below `least`."""
    array = numbers(name, value)
    require(name, array, array >= 0, "it cannot be negative")
    require(name, array, array == np.floor(array), "it must be a whole number")
    require(name, array, array >= least, f"it must be at least {least}")
    require(name, array, array <= MAX_COUNT, f"the limit is {MAX_COUNT:,}")
    return array.astype(np.int64)


def count(name: str, value: object, *, least: int = 0) -> int:
    """Check for one whole number, not below `least`."""
    return int(single(name, counts(name, value, least=least)))


def generator(rng: Seed) -> np.random.Generator:
    """Return the generator that an `rng` argument asks for. A whole float is a seed too."""
    try:
        return np.random.default_rng(int(rng) if isinstance(rng, float) and rng % 1 == 0 else rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng is {rng!r}; give a whole number that is not negative, such as rng=1, "
            "or a NumPy Generator."
        ) from None


def names(name: str, value: object) -> list[Any]:
    """Return `value` as a list of names. A set is refused, because it has no order."""
    if isinstance(value, set | frozenset) or not isinstance(value, Iterable):
        raise ValueError(f"{name} is {value!r}; give a list of names, in order.")
    return list(value)


def one_of(name: str, value: object, options: Iterable[str]) -> str:
    """Check for one of a few named options."""
    allowed = list(options)
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} is {value!r}; choose one of {', '.join(map(repr, allowed))}.")
    return value
