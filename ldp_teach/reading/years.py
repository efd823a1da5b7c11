"""Years, from numbers, labels and dates."""

import re
from datetime import date, timedelta
from typing import Any

import numpy as np

from ldp_teach._types import IntArray
from ldp_teach.data.text import bare
from ldp_teach.reading.cells import Column, quoted
from ldp_teach.reading.vocabulary import DATA

_YEAR = r"(?P<year>(?:1[89]|2[01])\d\d)"
_MONTH = rf"(?:{'|'.join(DATA['calendar']['months'])})[a-zéûç]*\.?"
_PART = rf"(?:[0-3]?\d(?:st|nd|rd|th)?|{_MONTH}|[qt][1-4]|[1-4]q|h[12]|ytd)"
_GAP = r"[-/., ]{1,2}"
_TIME = r"(?:[t ]\d\d?:\d\d.*)?"
_PREFIX = r"(?:fy|cy|ye|y|x|gj|year|cohort|jahr)[- ']?"
_PLAIN = re.compile(rf"(?:{_PREFIX}|')?(?P<year>\d{{1,3}}|[12][,. ]?\d{{3}})(?:[.,]0*)?(?: ?fy)?")
_SPAN = re.compile(rf"(?:{_PREFIX})?{_YEAR} ?[-/–] ?(?P<next>\d\d|\d{{4}})")
_DATES = (
    re.compile(
        rf"{_YEAR}(?:(?:{_GAP}{_PART}){{1,2}}|q[1-4]|h[12]|m[01]?\d|[01]\d(?:[0-3]\d)?){_TIME}"
    ),
    re.compile(rf"(?:{_PART}{_GAP}){{1,2}}{_YEAR}{_TIME}"),
    re.compile(rf"\d\d?{_MONTH}{_YEAR}"),
)
_SHORT = re.compile(rf"(?P<day>fy ?'?|{_MONTH}{_GAP}|(?:{_PART}{_GAP}){{2}})(?P<year>\d\d){_TIME}")
#: The two commonest forms of date. A long file has thousands, so these are tried first.
ISO = re.compile(rf"{_YEAR}-([01]\d)-([0-3]\d)(?:[T ]\d\d:.*)?")
YEAR_LAST = re.compile(rf"([0-3]?\d)[-/.]([0-3]?\d)[-/.]{_YEAR}(?: \d\d?:.*)?")
EXCEL_EPOCH, _EXCEL_DAYS = date(1899, 12, 30), range(18_264, 73_051)  # 1950 to 2099
_LONGEST_GAP = 50

_REMARKS = {
    "date": "holds dates, and each counts under its calendar year",
    "span": "holds spans such as 2008/09, and each counts under its first year",
    "short": "holds two-digit years, which were placed between 1950 and 2049",
    "serial": "holds Excel's day numbers, and each counts under its calendar year",
}


def read_year(cell: Any) -> tuple[int, str] | None:
    """The year in a cell, and the form that it has; None if there is none.

    >>> read_year("FY2008"), read_year("31.12.2008"), read_year("2003-2010")
    ((2008, 'plain'), (2008, 'date'), None)
    """
    if isinstance(cell, str) and (found := ISO.fullmatch(cell) or YEAR_LAST.fullmatch(cell)):
        return int(found["year"]), "date"
    if isinstance(cell, date) and cell == cell:  # pandas' missing date is unequal to itself
        return cell.year, "date"
    text = re.sub(r" ?[(\[](\w|prov\w*\.?|est\w*\.?)[)\]]$", "", bare(cell))
    text = re.sub(r"^([12])[.,](\d{3})0*e\+?0?3$", r"\1\2", text)
    if found := _SHORT.fullmatch(text):
        return 1950 + (int(found["year"]) - 50) % 100, "short"
    if found := _PLAIN.fullmatch(text):
        return int(re.sub(r"\D", "", found["year"])), "plain"
    if (found := _SPAN.fullmatch(text)) and (int(found["next"]) - int(found["year"])) % 100 == 1:
        return int(found["year"]), "span"
    for pattern in _DATES:
        if found := pattern.fullmatch(text):
            return int(found["year"]), "date"
    if (found := re.fullmatch(r"(\d{5})(\.\d*)?", text)) and int(found[1]) in _EXCEL_DAYS:
        return (EXCEL_EPOCH + timedelta(int(found[1]))).year, "serial"
    return None


def years(column: Column, notes: list[str]) -> IntArray:
    """Every row's year."""
    found = [read_year(value) for value in column.values]
    mend = "write one year, such as 2008, or a date, or remove the row"
    column.require([each is not None for each in found], mend)
    numbers, forms = zip(*filter(None, found), strict=True)
    mend = "write the year in four digits"
    if set(forms) != {"serial"}:
        column.require([form != "serial" for form in forms], mend)
    # In 08/12/31 the year may come first. It comes last if the day and month never change.
    shorts = [_SHORT.fullmatch(bare(value)) for value in column.values] if "short" in forms else []
    if len({short["day"] for short in shorts if short and short["day"][0].isdigit()}) > 1:
        column.require([not short for short in shorts], mend)

    distinct = np.unique(numbers)
    if (jumps := np.flatnonzero(np.diff(distinct) > _LONGEST_GAP)).size:
        early = np.array(numbers) <= distinct[jumps[0]]
        column.require(
            early if early.mean() > 0.5 else ~early,
            f"that is over {_LONGEST_GAP} years from the others, so check it and {mend}",
        )
    notes += [f"Column {quoted(column.name)} {_REMARKS[f]}." for f in _REMARKS if f in forms]
    return np.array(numbers, dtype=np.intp)[column.codes]
