"""Dates as day numbers, for the shapes in which the day matters."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas

from ldp_teach._caveats import Caveat
from ldp_teach._types import IntArray
from ldp_teach.data.text import bare, words
from ldp_teach.reading.cells import Column, quoted
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.vocabulary import DATA, says, senses
from ldp_teach.reading.years import EXCEL_EPOCH, ISO, YEAR_LAST, read_year

#: Days are counted as `date.toordinal` counts them. This one never comes.
NEVER = date.max.toordinal()
_UNIX = date(1970, 1, 1).toordinal()


def _month_in(text: str) -> int | None:
    """The month that a name gives, or the first month of a quarter or a half."""
    if found := re.search(r"(?<![a-z])(?:([qth])([1-4])|([1-4])q)", text):
        return (6 if found[1] == "h" else 3) * (int(found[2] or found[3]) - 1) + 1
    names = enumerate(DATA["calendar"]["months"], 1)
    return next((i for i, name in names if re.search(rf"(?<![a-z])(?:{name})", text)), None)


def _parts(cell: Any) -> tuple[int, int, int, bool] | None:
    """Year, month and day, and whether the last two may be the other way round."""
    if isinstance(cell, str):
        if found := ISO.fullmatch(cell):
            return int(found[1]), int(found[2]), int(found[3]), False
        if found := YEAR_LAST.fullmatch(cell):
            return int(found[3]), int(found[2]), int(found[1]), "." not in cell[:3]
    if not (read := read_year(cell)):
        return None
    (year, form), text = read, re.sub(r"[t ]\d\d?:\d\d.*", "", bare(cell))
    if form == "serial":
        cell = EXCEL_EPOCH + timedelta(int(text[:5]))
    if isinstance(cell, date):
        return cell.year, cell.month, cell.day, False
    if form in ("plain", "span"):
        return year, 1, 1, False
    rest = text[:-2] if form == "short" else text.replace(str(year), " ", 1)
    numbers = [int(n) for n in re.findall(r"\d\d?", re.sub(r"[qth][1-4]|[1-4]q", "", rest))]
    if month := _month_in(rest):
        return year, month, (numbers or [1])[0], False
    if len(numbers) < 2 or text.startswith(str(year)):
        return year, *[*numbers, 1, 1][:2], False  # type: ignore[return-value]
    return year, numbers[1], numbers[0], "." not in text


def _ordinal(year: int, month: int, day: int) -> int:
    with suppress(ValueError):
        return date(year, month, day).toordinal()
    return 0


def days(
    column: Column, dayfirst: bool | None, notes: list[str], optional: bool = False
) -> IntArray:
    """Every row's date. A year, month or quarter stands for its first day.

    In an `optional` column, an empty cell or a placeholder such as 9999-12-31 gives `NEVER`.
    """
    parts = [_parts(value) for value in column.values]
    absent = [
        optional
        and (p is None or p[0] <= 1900)
        and (says("missing", v) or bool(re.search(r"[29]999|1900|1899|0001", words(v))))
        for v, p in zip(column.values, parts, strict=True)
    ]
    readings = []
    for swap in (False, True):
        readings.append(
            [
                NEVER
                if gone
                else 0
                if p is None
                else _ordinal(p[0], p[2], p[1])
                if swap and (p[3] or (dayfirst is False and p[1] > 12))
                else _ordinal(*p[:3])
                for p, gone in zip(parts, absent, strict=True)
            ]
        )
        if not any(p and p[3] for p in parts) and dayfirst is None:
            break
    if dayfirst is not None:
        readings = [readings[not dayfirst]]
    best = min(readings, key=lambda reading: reading.count(0))
    column.require(np.array(best) > 0, "write a date, such as 2021-08-30")
    if len(readings) > 1 and readings[0] != readings[1] and all(readings[0]) and all(readings[1]):
        notes.append(
            Caveat(
                "file",
                f"Check the dates in column {quoted(column.name)}. They were read with the day "
                "first, and could as well have the month first. Say which with the dayfirst "
                "option.",
            )
        )
    return np.array(best, dtype=np.int64)[column.codes]


def given(option: str, day: Any, day_of_year: str) -> int:
    """The `day` that an option gives. A bare year stands for its `day_of_year`."""
    if re.fullmatch(r"\d{4}", str(day)):
        day = f"{day}-{day_of_year}"
    try:
        return int(days(Column.of("", pandas.Series([day]), str).only([0]), None, [])[0])
    except ValueError:
        raise ValueError(f"{option} is {day!r}; give a date, as in '2024-{day_of_year}'.") from None


def as_dates(ordinals: IntArray) -> Any:
    """Day numbers as NumPy's dates."""
    return (ordinals - _UNIX).astype("datetime64[D]")


def month_of(ordinals: IntArray) -> IntArray:
    """Each day's month, from 1 to 12."""
    return as_dates(ordinals).astype("datetime64[M]").astype(np.int64) % 12 + 1


def a_year_after(ordinals: IntArray) -> IntArray:
    """The same day of the next year."""
    months = as_dates(ordinals).astype("datetime64[M]")
    later = (months + 12).astype("datetime64[D]") + (as_dates(ordinals) - months)
    return later.astype(np.int64) + _UNIX


def are_snapshots(distinct: IntArray) -> bool:
    """Whether sorted dates are evenly spaced, by a month or more, but for any that are missing."""
    steps = np.diff(distinct)
    if not steps.size or steps.min() < 26:
        return not steps.size
    months = np.rint(steps / 30.44)
    return bool((np.abs(steps - 30.44 * months) < 5).all() and not (months % months.min()).any())


def are_years(column: Column) -> bool:
    """Whether the column names years, and no days in them."""
    forms = {read_year(v) for v in column.values if not bare(v).startswith("fy")}
    return all(form in ("plain", "span") for _, form in filter(None, forms))


def close_years(column: Column, dayfirst: bool | None) -> bool:
    """Whether all the column's cells are dates in December."""
    if None in map(_parts, column.values):
        return False
    return bool((month_of(days(column, dayfirst, [])) == 12).all())


def times(rows: Rows, when: IntArray, dayfirst: bool | None, notes: list[str]) -> IntArray | None:
    """Every row's date, if some year has several. A month or quarter may have its own column."""
    if "year" not in rows.data:
        return None
    column = rows.data.get("period", rows.data["year"])
    present = np.flatnonzero(np.bincount(when))
    if "period" in rows.data and not all((read_year(v) or (0,))[0] > 1800 for v in column.values):
        step = 3 if words(column.name)[:1] in "qkt" else 6 if "sem" in words(column.name) else 1
        months = column.each(
            lambda c: (
                step * (int(bare(c)) - 1) + 1 if bare(c).isdigit() else _month_in(bare(c)) or 0
            )
        )
        if "month" not in senses(column.name) or months.min() < 1 or months.max() > 12:
            return None
        starts = ((when - 1970) * 12 + months - 1).astype("datetime64[M]")
        found = starts.astype("datetime64[D]").astype(np.int64) + _UNIX
    elif len(column.values) == len(present) or None in map(_parts, column.values):
        return None
    else:
        found = days(column, dayfirst, notes if len(column.values) <= 12 * len(present) else [])
    return found if len(np.unique(found)) > len(present) else None


def edge_of_year(when: IntArray, day: IntArray, last: bool = False) -> Any:
    """Whether each row is at the first date of its year, or at the `last`."""
    edge = np.full(when.max() + 1, 0 if last else NEVER)
    (np.maximum if last else np.minimum).at(edge, when, day)
    return day == edge[when]


def short_years(when: IntArray, day: IntArray) -> list[int]:
    """The years that have fewer snapshots than the fullest."""
    _, first = np.unique(day, return_index=True)
    counts = np.bincount(when[first])
    return np.flatnonzero((counts > 0) & (counts < counts.max())).tolist()
