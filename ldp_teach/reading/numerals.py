"""Counts, flags and rates, however they are spelt."""

import re
from decimal import Decimal
from typing import Any

import numpy as np
from scipy.special import pdtr, pdtrc

from ldp_teach._caveats import Caveat
from ldp_teach._inputs import MAX_COUNT
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.data.text import FOOTNOTE, bare
from ldp_teach.reading.cells import Column, quoted
from ldp_teach.reading.vocabulary import says

_DASHES = ("-", "–", "—")
_UNITS = {"fraction": 1.0, "percent": 1e-2, "per mille": 1e-3, "basis points": 1e-4}
_UNIT_WORDS = {
    "percent": r"%|percent|per cent|pct|pro[zc]ent|pourcent|porcent",
    "per mille": r"‰|promille",
    "basis points": r"(?<![a-z])bps?\b|basis ?p[ou]|‱",
    "fraction": r"fraction|decimal",
}


def _number(cell: Any, point: str) -> Decimal | None:
    """A number that is not negative, if `point` is the decimal mark."""
    text = FOOTNOTE.sub("", bare(cell)).lstrip("'+")
    point = point if isinstance(cell, str) else "."
    if re.fullmatch(r"\d[.,]\d+e[-+]?\d+", text):  # a mantissa has no thousands
        point = text[1]
    group = "[ '’" + ("," if point == "." else ".") + "]"
    whole = rf"\d*|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    parts = re.fullmatch(rf"({whole})(?:[{point}](\d*))?(e[-+]?\d{{1,2}})?", text)
    if not parts or not (parts[1] or parts[2]):
        return None
    return Decimal(re.sub(r"\D", "", parts[1]) + "." + (parts[2] or "") + (parts[3] or ""))


def whole_number(cell: Any, point: str) -> int | None:
    """A count, if `point` is the decimal mark.

    >>> whole_number("1.234", ","), whole_number("1.234", "."), whole_number("1 234,0", ",")
    (1234, None, 1234)
    """
    number = _number(cell, point)
    return int(number) if number is not None and number == int(number) else None


def is_number(cell: Any) -> bool:
    """Whether a cell is meant as a number, sound or not."""
    return bool(re.fullmatch(r"[-+(]?[\d.,'’ ]*\d[-+\de%‰‱bps) ]*", FOOTNOTE.sub("", bare(cell))))


def flag_of(cell: Any) -> int | None:
    """1 for a default, 0 for a survivor, and None for what is no flag."""
    text = re.sub(r"[.,]0*$", "", bare(cell))
    if not text[:1].isalnum() or not text[-1].isalnum():
        return None
    return 1 if says("yes", text) else 0 if says("no", text) else None


def is_numeric(cell: Any) -> bool:
    """Whether a cell is meant as a number or a flag, sound or not."""
    return is_number(cell) or flag_of(cell) is not None


def counts(column: Column, decimal: str | None, separator: str, notes: list[str]) -> IntArray:
    """Whole numbers. Whether 1.000 is one or a thousand is settled for the column as a whole."""
    dashes = [bare(value) in _DASHES for value in column.values]
    if any(dashes) and all(whole_number(value, ".") != 0 for value in column.values):
        notes.append(f"A dash in column {quoted(column.name)} was read as 0, as Excel means it.")
        values = [0 if dash else value for dash, value in zip(dashes, column.values, strict=True)]
    else:
        values = column.values
    readings = {
        point: [whole_number(value, point) for value in values] for point in decimal or ".,"
    }
    possible = {point: numbers for point, numbers in readings.items() if None not in numbers}
    if not possible:
        sound = np.array([[n is not None for n in numbers] for numbers in readings.values()])
        mend = "write a whole number, and 0 for none, or remove the row"
        column.require(sound.any(axis=0), mend)
        column.require(sound[sound.sum(axis=1).argmax()], mend + ", with one style of separator")
    numbers: Any = max(possible.values(), key=lambda numbers: sum(filter(None, numbers)))
    if decimal is None:
        _check_thousands(column, numbers, separator, notes)
    column.require([n <= MAX_COUNT for n in numbers], f"the limit is {MAX_COUNT:,}")
    return np.array(numbers, dtype=np.int64)[column.codes]


def _check_thousands(column: Column, numbers: list[int], separator: str, notes: list[str]) -> None:
    """Refuse to read 125.000 as thousands if that is unusual for the file and a poor fit too."""
    unusual = "," if separator == ";" else "."
    pairs = list(zip(map(bare, column.values), numbers, strict=True))
    odd = [n >= 1000 and bool(re.fullmatch(rf"\d{{1,3}}[{unusual}]\d{{3}}", t)) for t, n in pairs]
    if not any(odd):
        return
    grouped = np.array(numbers)[odd]
    others = np.array(numbers)[np.logical_not(odd)]
    if grouped.min() > 100 * others.max() if others.size else not (grouped % 1000).any():
        column.require(
            np.logical_not(odd),
            f"{unusual!r} may mark thousands or decimals; remove it, or give the decimal option",
        )
    notes.append(f"In column {quoted(column.name)}, {unusual!r} was read as marking thousands.")


def flags(column: Column) -> IntArray:
    """1 for a default, and 0 for a survivor."""
    marks = [flag_of(value) for value in column.values]
    column.require([mark is not None for mark in marks], "write 1 for a default and 0 for none")
    return np.array(marks, dtype=np.int64)[column.codes]


def _unit_in(text: str) -> str | None:
    return next((unit for unit, word in _UNIT_WORDS.items() if re.search(word, text)), None)


def shares(column: Column, unit: str | None = None) -> dict[str, tuple[FloatArray, FloatArray]]:
    """For each unit that the column may be in, its values as fractions and their rounding error."""
    numbers, units = [], []
    for value in column.values:
        units.append(_unit_in(bare(value)))
        text = re.sub(r" ?([%‰‱]|bps?)$", "", bare(value))
        numbers.append(_number(text, "," if "," in text else "."))
    column.require([n is not None for n in numbers], "write a rate, such as 0.0025 or 0.25%")
    sound = [number for number in numbers if number is not None]
    last_digit = 10.0 ** min(0, *(int(number.as_tuple().exponent) for number in sound))
    stated = unit or _unit_in(bare(column.name))
    if any(units) and not stated:
        marked = [bool(own) or number == 0 for own, number in zip(units, sound, strict=True)]
        column.require(marked, "other rows give a unit, so give one here too")
    readings = {}
    for name in [stated or "fraction"] if stated or any(units) else ["fraction", "percent"]:
        scale = np.array(
            [_UNITS[own or stated or next(filter(None, units), name)] for own in units]
        )
        values = np.array(sound, dtype=float) * scale
        readings[name] = (
            values[column.codes],
            (0.5001 * last_digit * scale + 1e-7 * values)[column.codes],
        )
    return readings


def defaults_from_rates(
    column: Column, obligors: IntArray, notes: list[str], unit: str | None = None
) -> IntArray:
    """Rate x pool size. Bare rates are fractions or percent, whichever gives whole defaults."""
    readings = list(shares(column, unit).values())
    ks = [np.rint(np.minimum(rate, 1) * obligors).astype(np.int64) for rate, _ in readings]
    impossible, wrong = [], []
    for k, (rate, rounding) in zip(ks, readings, strict=True):
        impossible.append((rate > 1) | ((k == 0) & (rate > 0)))
        wrong.append(impossible[-1] | (np.abs(k - rate * obligors) > rounding * obligors))
    best = int(np.argmin([rows.sum() for rows in wrong]))
    k, rounding, other = ks[best], readings[best][1], ks[-1 - best]
    if wrong[best].any():
        first = int(wrong[best].argmax())
        raise column.fault(
            first,
            f"no whole number of defaults among {obligors[first]:,} obligors has that rate, so "
            "check its unit or add a column of default counts",
        )
    # Coarse rates fit any large count, so their fitting is no evidence against the other unit.
    decisive = wrong[-1 - best].any() and (rounding * obligors).max() < 0.005
    if (k != other).any() and not (impossible[-1 - best].any() or decisive):
        first = int((k != other).argmax())
        raise column.fault(
            first,
            f"that is {ks[0][first]:,} defaults as a fraction and {ks[1][first]:,} in percent, so "
            "add '(fraction)' or '(%)' to the header, or give the rate_unit option",
        )
    doubt = int((rounding * obligors + 0.49).max())
    notes.append(
        f"Defaults were worked out as {quoted(column.name)} x pool size: {k.sum():,} in all."
        + (f" If the rates are rounded, a count may be off by {doubt:,}." if doubt else "")
    )
    return k


def stated_pds(
    column: Column,
    notes: list[str],
    unit: str | None = None,
    seen: tuple[IntArray, int] | None = None,
) -> FloatArray:
    """PDs as fractions. Bare numbers are judged by the pools and total defaults `seen`."""
    readings = {name: values for name, (values, _) in shares(column, unit).items()}
    chosen = next(iter(readings))
    if len(readings) > 1:
        chosen = _likelier_unit(column, readings["fraction"], *seen, notes) if seen else chosen
        spelt = "fractions" if chosen == "fraction" else chosen
        notes.append(f"Column {quoted(column.name)} has no unit, and was read as {spelt}.")
    if ((pds := readings[chosen]) > 1).any():
        raise column.fault(
            int((pds > 1).argmax()), "a PD is at most 1, so for percent add '(%)' to the header"
        )
    return pds


def _likelier_unit(column: Column, pds: FloatArray, n: IntArray, k: int, notes: list[str]) -> str:
    """A unit fits if PDs within a factor of three of the stated ones could give `k` defaults."""
    if pds.max() > 1:
        return "percent"
    expected = float(n @ pds)
    # A small pool cannot refute anything, but PDs this high are no low-default portfolio's.
    implausible = expected > 0.05 * n.sum() and k < expected / 3
    if pdtr(k, expected / 3) > 0.01 and not implausible:
        return "fraction"
    doubt = (
        f"the unit of column {quoted(column.name)}. As fractions its PDs expect {expected:,.1f} "
        f"defaults, and in percent {expected / 100:,.2f}; there were {k:,}. Give the pd_unit "
        "option, 'percent' or 'fraction', or add '(%)' or '(fraction)' to the header."
    )
    if k < 3 or pdtr(k, expected / 3) > 0.01 or pdtrc(k - 1, 3 * expected / 100) < 0.01:
        raise ValueError(f"The defaults do not settle {doubt}")
    notes.append(Caveat("file", f"Check {doubt}"))
    return "percent"
