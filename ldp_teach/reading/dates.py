"""Years, dates and numbered periods. A day is a number, counted from 1 January 1970."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas
from numpy.typing import ArrayLike

from ldp_teach._types import BoolArray, IntArray
from ldp_teach.data.text import bare, words
from ldp_teach.reading.job import Job
from ldp_teach.reading.questions import ask
from ldp_teach.reading.table import Column, Table, column_choices, quoted, some
from ldp_teach.reading.vocabulary import DATA, says, senses

#: The day of what never happens, such as the default of a survivor.
NEVER = 10**6
_LONGEST_GAP = 50  # years

_YEAR = r"(?P<year>(?:1[89]|2[01])\d\d)"
_MONTH = rf"(?:{'|'.join(DATA['calendar']['months'])})[a-zéûç]*\.?"
_PART = rf"(?:[0-3]?\d(?:st|nd|rd|th)?|{_MONTH}|[qt][1-4]|[1-4]q|h[12]|ytd)"
_GAP = r"[-/., ]{1,2}"
_PREFIX = r"(?:fy|cy|ye|y|x|gj|year|cohort|jahr)[- '_]?"
_ISO = re.compile(rf"{_YEAR}[-/.](\d\d?)[-/.](\d\d?)(?:[T ]\d\d?:.*)?")
_YEAR_LAST = re.compile(r"([0-3]?\d)([-/.]) ?([0-3]?\d)\2 ?((?:1[89]|2[01])?\d\d)")
_PLAIN = re.compile(rf"(?:{_PREFIX}|')?(\d{{1,3}}|[12][,. ]?\d{{3}})(?:[.,]0*)?(?: ?fy)?")
_SPAN = re.compile(rf"(?:{_PREFIX})?{_YEAR} ?[-/–] ?(\d\d|\d{{4}})")
#: Other dates: a year with up to two parts, such as a month's name and a day, on one side of it.
_WORDED = (
    re.compile(rf"{_YEAR}(?P<rest>(?:{_GAP}{_PART}){{1,2}}|q[1-4]|h[12]|m[01]?\d|[01]\d(?:\d\d)?)"),
    re.compile(rf"(?P<rest>(?:{_PART}{_GAP}){{1,2}}|\d\d?{_MONTH}|[1-4]q){_YEAR}"),
    re.compile(rf"(?P<rest>(?:\d\d?[-/. ]?)?{_MONTH}[-/. ]?|{_MONTH} \d\d?, )(?P<year>\d\d)"),
    re.compile(r"(?P<rest>[1-4]q[-/ ']?|q[1-4][-/ ']{1,2})(?P<year>\d\d)"),
)
_EXCEL_EPOCH, _EXCEL_DAYS = date(1899, 12, 30), range(18_264, 73_051)  # 1950 to 2099
#: The forms of a `Moment` that give no date within the year.
_BARE = frozenset({"year", "span", "number"})


class Moment(NamedTuple):
    """What one cell says about time. In the form "day first", day and month may be swapped."""

    year: int
    month: int = 1
    day: int = 1
    form: str = "date"  # or "year", "span", "number", "serial", "day first", "dotted"
    #: If the cell names a month, a quarter or a half and no day, how many months that is.
    months: int = 0


def _full_year(digits: str) -> int:
    return int(digits) if len(digits) > 2 else 1950 + (int(digits) - 50) % 100


def month_in(text: str) -> int | None:
    """Return the month that a name gives, or the first month of a quarter or a half."""
    if found := re.search(r"(?<![a-z])(?:([qth])([1-4])|([1-4])q)", text):
        return (6 if found[1] == "h" else 3) * (int(found[2] or found[3]) - 1) + 1
    names = enumerate(DATA["calendar"]["months"], 1)
    return next((i for i, name in names if re.search(rf"(?<![a-z])(?:{name})", text)), None)


@lru_cache(2**15)
def parse_date(text: str) -> Moment | None:
    """Return the year, date or period's number in a cell, or None.

    >>> parse_date("FY2008").year, parse_date("31DEC2008")[:3], parse_date("2003-2010")
    (2008, (2008, 12, 31), None)
    """
    if found := _ISO.fullmatch(text):
        return Moment(*map(int, found.groups()))  # type: ignore[arg-type]
    text = re.sub(r" ?[(\[](\w|prov\w*\.?|est\w*\.?)[)\]]$|[t :]\d\d?:\d\d.*", "", bare(text))
    text = re.sub(r"^([12])[.,](\d{3})0*e\+?0?3$", r"\1\2", text).lstrip("'")
    if found := _YEAR_LAST.fullmatch(text):
        form = "dotted" if found[2] == "." else "day first"
        return Moment(_full_year(found[4]), int(found[3]), int(found[1]), form)
    return _parse_year(text) or _parse_worded(text) or _parse_period(text)


def _parse_period(text: str) -> Moment | None:
    """Return the first day of a period such as "01/01/2019 - 31/12/2019", if it lasts a year."""
    if len(ends := re.split(" (?:[-–]|to|bis) ", text)) != 2:
        return None
    first, last = map(parse_date, ends)
    if not first or not last or "year" in (first.form, last.form):
        return None
    day_first = day_number(*last[:3]) - day_number(*first[:3])
    swapped = [day_number(end.year, end.day, end.month) for end in (first, last)]
    return first if 330 < day_first < 370 or 330 < swapped[1] - swapped[0] < 370 else None


def _parse_year(text: str) -> Moment | None:
    if found := re.fullmatch(r"fy ?'?(\d\d)", text):
        return Moment(_full_year(found[1]), form="year")
    if found := _PLAIN.fullmatch(text):
        number = int(re.sub(r"\D", "", found[1]))
        return Moment(number, form="year" if number >= 1800 else "number")
    if (found := _SPAN.fullmatch(text)) and (int(found[2]) - int(found[1])) % 100 == 1:
        return Moment(int(found[1]), int(found[2]), 1, "span", 1)  # 2008-09 may be a month
    if (found := re.fullmatch(r"(?:fy ?)?(\d\d)/(\d\d)", text)) and int(found[2]) - int(
        found[1]
    ) == 1:
        return Moment(_full_year(found[1]), form="year")
    if (found := re.fullmatch(r"(\d{5})([.,]\d*)?", text)) and int(found[1]) in _EXCEL_DAYS:
        day = _EXCEL_EPOCH + timedelta(int(found[1]))
        return Moment(day.year, day.month, day.day, "serial")
    return None


def _parse_worded(text: str) -> Moment | None:
    text = re.sub(r"(?<=\d{6})[.,]0*$", "", text)
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _WORDED)), None)
    if not found:
        return None
    year, rest = _full_year(found["year"]), found["rest"]
    numbers = [int(n) for n in re.findall(r"\d\d?", re.sub(r"(?<![a-z])[qth]\d|\dq", "", rest))]
    if month := month_in(rest):
        months = 6 if re.search(r"\bh\d", rest) else 3 if re.search(r"\b[qt]\d|\dq", rest) else 1
        return Moment(year, month, numbers[0]) if numbers else Moment(year, month, months=months)
    if found.start("year") > 0:
        numbers.reverse()
    month, day = [*numbers, 1, 1][:2]
    return Moment(year, month, day, months=int(len(numbers) == 1)) if month <= 12 else None


def calendar_year(text: str) -> int | None:
    """Return the year, if a cell can only be a calendar year or a date."""
    found = parse_date(text)
    if not found or found.form in ("number", "serial") or not 1900 <= found.year < 2100:
        return None
    return None if re.fullmatch(r"\d[,. ]\d{3}", text) else found.year


def is_date(text: str) -> bool:
    """Return whether a cell gives more than a year."""
    return (found := parse_date(text)) is not None and found.form not in _BARE


def is_ever_earlier(first: Column, second: Column) -> bool:
    """Return whether one column has an earlier date than another in some row."""

    def in_order(text: str) -> float:
        found = parse_date(text)
        return found.year + found.month / 100 + found.day / 10_000 if found else np.nan

    return bool((first.each(in_order).astype(float) < second.each(in_order)).any())


def differ_in_years(first: Column, second: Column) -> bool:
    """Return whether two columns give different calendar years in some row."""
    a, b = (column.each(lambda text: calendar_year(text) or 0) for column in (first, second))
    return bool(((a != b) & a.astype(bool) & b.astype(bool)).any())


def day_number(year: ArrayLike, month: ArrayLike = 1, day: ArrayLike = 1) -> IntArray:
    """Return the numbers of days. A month past 12 lies in a later year."""
    months = np.asarray((np.asarray(year, int) - 1970) * 12 + np.asarray(month, int) - 1)
    first_days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return first_days + np.asarray(day, np.int64) - 1


def month_number(days: ArrayLike) -> IntArray:
    """Return each day's month, counted from January of the year 0."""
    months = np.asarray(days).astype("datetime64[D]").astype("datetime64[M]")
    return months.astype(np.int64) + 1970 * 12


def years_between(first: int, last: int) -> IntArray:
    """Return the years from that of one day to that of another."""
    return np.arange(int(month_number(first)) // 12, int(month_number(last)) // 12 + 1)


def a_year_after(days: IntArray) -> IntArray:
    """Return the same days of the next year."""
    month = month_number(np.arange(days.min(), days.max() + 1)) + 1
    return days + (day_number(1, month) - day_number(0, month))[days - days.min()]


def as_text(day: int) -> str:
    """Return a day as in 2021-08-30."""
    return str(np.datetime64(int(day), "D"))


def distinct_days(days: IntArray) -> IntArray:
    """Return the days that occur, in order."""
    return np.sort(pandas.unique(days))


def are_regular(days: IntArray) -> bool:
    """Return whether dates are evenly spaced, by a month or more, but for any that are missing."""
    steps = np.diff(distinct_days(days))
    if not steps.size or steps.min() < 26:
        return not steps.size
    months = np.rint(steps / 30.44)
    return bool(
        np.allclose(steps, 30.44 * months, rtol=0, atol=5) and not (months % months.min()).any()
    )


def option_day(name: str, text: str, month: int, day: int) -> int:
    """Return the day that an option gives. A bare year stands for that `month` and `day`."""
    found = parse_date(text)
    if not found or found.form == "span" or not _exists(*found[:3]):
        raise ValueError(f"{name} is {text!r}; give a date, as in '2024-{month:02}-{day:02}'.")
    if found.form in ("year", "number"):
        return int(day_number(found.year, month, day))
    return int(day_number(*found[:3]))


def cohort_day(text: str | None) -> tuple[int, int]:
    """Return the month and the day that the cohort_date option gives, or else 1 January."""
    found = re.fullmatch(r"(\d\d?)-(\d\d?)", text or "01-01")
    if not found or not _exists(2001, int(found[1]), int(found[2])):
        raise ValueError(f"cohort_date is {text!r}; give a month and a day, as in '07-01'.")
    return int(found[1]), int(found[2])


def _exists(year: int, month: int, day: int) -> bool:
    try:
        date(max(year, 1), month, day)
    except ValueError:
        return False
    return True


def _days(column: Column, moments: list[Moment], job: Job) -> IntArray:
    """Return the day of each value. The order of day and month is settled for the whole column."""
    forms = {moment.form for moment in moments}
    if "date" not in forms:
        moments = [Moment(m.year) if m.form == "span" else m for m in moments]
    as_read = [m[:3] for m in moments]
    swapped = [(m[0], m[2], m[1]) if m.form in ("day first", "dotted") else m[:3] for m in moments]
    readings = {True: as_read, False: swapped}
    sound = {key: [_exists(*parts) for parts in reading] for key, reading in readings.items()}
    dayfirst = job.options.dayfirst
    if dayfirst is None:
        if "day first" in forms and as_read != swapped and all(sound[True] + sound[False]):
            raise ask(
                f"Do the dates in column {quoted(column.name)} have the day first, or the month?",
                {"The day first": {"dayfirst": True}, "The month first": {"dayfirst": False}},
            )
        dayfirst = sum(sound[True]) >= sum(sound[False])
    column.require(sound[dayfirst], "write a date, such as 2021-08-30")
    if forms - _BARE:
        job.uses("dayfirst")
    return day_number(*np.array(readings[dayfirst]).T)


@lru_cache(2**14)
def is_placeholder(text: str) -> bool:
    """Return whether a cell stands for no date, as 9999-12-31 does."""
    found = parse_date(text)
    if found and found.form != "number":
        return not 1900 < found.year < 2099
    worded = says("missing", text) or says("open_ended", text)
    return worded or bool(re.search(r"[2-9]999|0001|1900|4712", text))


def open_spells(ends: Column) -> BoolArray:
    """Return the rows that have no end date, or else those that end on the file's last day."""
    if (endless := ends.where(is_placeholder)).any():
        return endless
    last = max(ends.values, key=lambda text: (parse_date(text) or ())[:3])
    return ends.where(last.__eq__)


def read_optional_days(column: Column, job: Job) -> IntArray:
    """Return each row's day, and `NEVER` for an empty cell or a placeholder such as 9999-12-31."""
    absent = np.array([is_placeholder(text) for text in column.values])
    moments = [Moment(1970) if absent[i] else parse_date(t) for i, t in enumerate(column.values)]
    column.require([m is not None for m in moments], "write a date, such as 2021-08-30")
    # A bare year stands for its middle, which lies in that year by any rule.
    days = [Moment(m.year, 7) if m.form == "year" else m for m in filter(None, moments)]
    return np.where(absent, NEVER, _days(column, days, job))[column.codes]


class Dates(NamedTuple):
    """Each row's year and day. If they are not `exact`, each day is 1 January of a bare year."""

    year: IntArray
    day: IntArray
    exact: bool
    #: If the days only begin calendar months, quarters or halves, how many months those last.
    months: int = 0


def read_dates(table: Table, job: Job) -> Dates:
    """Return when each row is for. A table with no year column is for the year 1."""
    if "year" not in table:
        job.note("No year column was found, so all rows were read as one year.")
        return Dates(np.ones(len(table), np.int64), np.full(len(table), day_number(1)), False)
    dates = _read_column(table["year"], job)
    if "period" not in table or dates.exact:
        return dates
    period = table["period"]
    if all(calendar_year(text) or is_date(text) for text in period.values):
        return _with_finer_dates(dates, table, job)
    step = 12 // (_periods_in_header(period.name) or 12)
    month = period.each(
        lambda t: step * (int(t) - 1) + 1 if t.isdecimal() else month_in(bare(t)) or 0
    ).astype(float)
    if not _periods_in_header(period.name) or month.min() < 1 or month.max() > 12:
        return dates
    return Dates(dates.year, day_number(dates.year, month.astype(np.int64)), True, step)


def _with_finer_dates(dates: Dates, table: Table, job: Job) -> Dates:
    """Beside the years there are dates. They may be those of other events, or of fiscal years."""
    finer = _read_column(table["period"], job)
    if np.array_equal(finer.year, dates.year):
        return finer
    if not np.ptp(finer.year - dates.year) or not are_regular(finer.day):
        return dates
    if job.options.year:
        return finer._replace(year=dates.year) if "obligors" in table else dates
    names = [table["period"].name, table["year"].name]
    raise ask(
        f"Columns {some(map(quoted, names))} give different years. Which should be used?",
        column_choices("year", names),
    )


def _read_column(column: Column, job: Job) -> Dates:
    parsed = [parse_date(text) for text in column.values]
    worded = [text for text in column.values if not re.search(r"\d", text)]
    if 0 < len(worded) <= len(parsed) / 2:
        raise _ask_to_leave_out(column, worded, "is no year or date")
    fix = "write one year, such as 2008, or a date, or remove the row with the exclude option"
    column.require([moment is not None for moment in parsed], fix)
    moments = list(filter(None, parsed))
    forms = {moment.form for moment in moments}
    if forms == {"number"} and (per_year := _periods_per_year(column, job)) > 1:
        numbers = np.array([moment.year for moment in moments])
        days = day_number(1, (numbers - numbers.min()) * (12 // per_year) + 1)
        job.note(f"Column {quoted(column.name)} numbers periods, of which {per_year} make a year.")
        return Dates((month_number(days) // 12)[column.codes], days[column.codes], True)
    years = np.array([moment.year for moment in moments])
    _check_years(column, years, [moment.form for moment in moments])
    days, exact = _days(column, moments, job), bool(forms - _BARE)
    if forms == {"serial"}:
        job.note(f"Column {quoted(column.name)} holds Excel's day numbers.")
    if "span" in forms and not exact:
        job.note(f"In column {quoted(column.name)}, 2008/09 counts under its first year.")
    months = min(moment.months for moment in moments) if exact else 0
    return Dates(years[column.codes], days[column.codes], exact, months)


def _ask_to_leave_out(column: Column, labels: list[str], trouble: str) -> ValueError:
    return ask(
        f"Column {quoted(column.name)} holds {quoted(labels[0])}, which {trouble}. "
        "If you cannot correct it, should such rows be left out?",
        {"Leave them out": {"exclude": {column.name: labels}}},
    )


def _check_years(column: Column, years: IntArray, forms: list[str]) -> None:
    fix = "write the year in four digits"
    if set(forms) != {"serial"}:
        column.require([form != "serial" for form in forms], fix)
    # A date such as 08/12/31 cannot lie in the future. If it seems to, its year comes first.
    short = np.array([not re.search(r"\d{4}", text) for text in column.values])
    column.require(~short | (years <= date.today().year + 1), fix)
    distinct = np.unique(years)
    if (jumps := np.flatnonzero(np.diff(distinct) > _LONGEST_GAP)).size:
        early = years <= distinct[jumps[0]]
        apart = ~early if early.mean() > 0.5 else early
        if set(years[apart]) <= {1899, 1900}:  # as Excel shows an empty date
            labels = np.array(column.values)[apart].tolist()
            raise _ask_to_leave_out(column, labels, "may stand for an empty date")
        column.require(
            ~apart, f"that is over {_LONGEST_GAP} years from the others, so check it and {fix}"
        )


def _periods_in_header(name: str) -> int | None:
    """Return how many periods make a year, if a header names months, quarters or halves."""
    if "month" not in senses(name):
        return None
    if re.search("quart|qtr|trim|kwart", words(name)):
        return 4
    return 2 if re.search("semest|halb", words(name)) else 12


def _periods_per_year(column: Column, job: Job) -> int:
    job.uses("periods_per_year")
    if stated := job.options.periods_per_year or _periods_in_header(column.name):
        return stated
    if "year" in senses(column.name) or len(column.values) == 1:
        return 1
    lengths = {"Years": 1, "Quarters": 4, "Months": 12}
    raise ask(
        f"Column {quoted(column.name)} numbers its periods. What are they?",
        {label: {"periods_per_year": count} for label, count in lengths.items()},
    )
