"""The typed table: each row's date and obligor, and the obligors and defaults it stands for."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas

from ldp_teach._types import BoolArray, IntArray
from ldp_teach.numerics.counting import bincount
from ldp_teach.reading.cleaning import FROM_ABOVE, ask_to_fill
from ldp_teach.reading.dates import (
    NEVER,
    are_regular,
    cohort_day,
    day_number,
    distinct_days,
    month_number,
    read_dates,
)
from ldp_teach.reading.job import Job
from ldp_teach.reading.numbers import (
    defaults_from_rates,
    parse_rate,
    read_counts,
    read_flags,
    whole_number,
)
from ldp_teach.reading.questions import Choices, ask
from ldp_teach.reading.table import Column, Table, quoted, some
from ldp_teach.reading.vocabulary import says

IN_DEFAULT = "in default already when the year began"
NOT_RATED = "not rated when the year began"
AS_STATES = "Each row gives the obligor's state on its date"
_SNAPSHOTS = {
    "sum": "Each date has the defaults of its own month or quarter",
    "first": "Each date has the defaults of the next twelve months: take the first",
    "last": "Take only each year's last date",
    "all": "Each date has different obligors: add them all up",
    "ytd": "Each date has the defaults since its year began",
}


@dataclass(frozen=True, eq=False)
class Rows:
    """The arrays have an entry for each row of `table`. `obligor` is a position in `names`."""

    table: Table
    year: IntArray
    day: IntArray
    obligor: IntArray
    obligors: IntArray
    defaults: IntArray
    #: Whether the days are real dates, and not just the starts of bare years.
    exact: bool
    names: list[str]
    #: If the days only begin calendar months, quarters or halves, how many months those last.
    months: int

    def __len__(self) -> int:
        return len(self.year)

    def without(self, drop: BoolArray, reason: str, job: Job) -> Self:
        """Set rows aside for a reason, with their defaults."""
        if not drop.any():
            return self
        if drop.all():
            raise ValueError(f"No row is left, since all were set aside as {reason}.")
        job.set_aside(reason, int(drop.sum()), int(self.defaults @ drop))
        arrays, at = ("year", "day", "obligor", "obligors", "defaults"), np.flatnonzero(~drop)
        kept = {name: getattr(self, name)[at] for name in arrays}
        return replace(self, table=self.table.only(~drop), **kept)

    def with_defaults(self, defaults: IntArray, job: Job) -> Self:
        """Return the rows with the defaults that they mark, and enter those in the account."""
        job.defaults += int(defaults.sum() - self.defaults.sum())
        return replace(self, defaults=defaults)

    def days_of_states(self, job: Job) -> IntArray:
        """A month's state is that of its last day, unless the cohorts need that of its first."""
        if not self.months:
            return self.day
        listed = month_number(distinct_days(self.day))
        cohort_month, day = cohort_day(job.options.cohort_date)
        opens = (listed % 12 + 1 == cohort_month) & (day == 1)
        step = np.gcd.reduce(listed - listed[0])  # 6, if the file lists only January and July
        skips_months = step > max(self.months, 2)
        if listed[0] % 12 == 0 or opens[0] or (opens.any() and skips_months):
            return self.day
        return day_number(0, month_number(self.day) + 1 + self.months) - 1

    def at_edge_of_year(self, last: bool = False) -> BoolArray:
        """Return whether each row is at the first date of its year, or at the `last`."""
        edge = np.full(self.year.max() + 1, -NEVER if last else NEVER)
        (np.maximum if last else np.minimum).at(edge, self.year, self.day)
        return self.day == edge[self.year]

    def has_several_dates_a_year(self) -> bool:
        """Return whether some year has more than one date."""
        return self.exact and not self.at_edge_of_year().all()

    def in_short_year(self) -> BoolArray:
        """Return whether each row's year has fewer dates than the fullest year."""
        year_of_day = np.full(np.ptp(self.day) + 1, -1)
        year_of_day[self.day - self.day.min()] = self.year
        n_dates = bincount(year_of_day[year_of_day >= 0])
        return n_dates[self.year] < n_dates.max()


def typed_rows(table: Table, job: Job) -> Rows:
    """Read the cells that every shape needs. A row with no count stands for one obligor."""
    if job.options.snapshots == "ytd" and "defaults" not in table:
        raise ValueError("snapshots is 'ytd', which needs a column that counts the defaults.")
    for column in table.having("year", "identifier"):
        _ask_about_empty_labels(column, column.name == table.roles.get("identifier"))
    dates, size = read_dates(table, job), len(table)
    each = np.arange(size, dtype=np.int64)
    obligor, names = _identify(table, job) if "identifier" in table else (each, [])
    ones, zeros = np.ones_like(each), np.zeros(size, dtype=np.int64)
    rows = Rows(
        table, dates.year, dates.day, obligor, ones, zeros, dates.exact, names, dates.months
    )
    if "end_grade" not in table and (sizes := table.having("weight", "obligors", "survivors")):
        rows = replace(rows, obligors=read_counts(sizes[0], table.separator, job))
    if "flag" in table:
        return rows.with_defaults(read_flags(table["flag"], job) * rows.obligors, job)
    if "rate" in table:
        return rows.with_defaults(defaults_from_rates(table["rate"], rows.obligors, job), job)
    return _with_counted_defaults(rows, job) if "defaults" in table else rows


def _ask_about_empty_labels(column: Column, is_name: bool) -> None:
    """A merged cell gives its label only once. One obligor with no name may be just that."""
    if "" not in column.values:
        return
    empty = np.flatnonzero(~column.where(bool))
    meanings = {FROM_ABOVE: "above"} if empty[0] else {}
    if is_name and len(empty) == 1:
        meanings["It is an obligor with no name"] = "unnamed"
    raise ask_to_fill(column, meanings)


def _with_counted_defaults(rows: Rows, job: Job) -> Rows:
    table, obligors = rows.table, rows.obligors
    if "" in table["defaults"].values:  # as a pivot table shows 0
        raise ask_to_fill(table["defaults"], {"It means 0": "0"})
    _ask_if_rates(table["defaults"], job)
    defaults = read_counts(table["defaults"], table.separator, job)
    if "survivors" in table:
        obligors = obligors + defaults
        both = " plus ".join(
            quoted(column.name) for column in table.having("survivors", "defaults")
        )
        job.note(f"Each pool is {both}.")
    if (defaults > obligors).any():
        first = int((defaults > obligors).argmax())
        raise ValueError(
            f"{table['defaults'].describe(first)}; defaults cannot exceed the "
            f"{obligors[first]:,} obligors."
        )
    return replace(rows, obligors=obligors).with_defaults(defaults, job)


def _ask_if_rates(column: Column, job: Job) -> None:
    fractional = column.mostly(lambda t: whole_number(t) is None and parse_rate(t) is not None)
    if fractional and job.options.defaults is None:
        text = f"Column {quoted(column.name)} does not hold whole numbers. Are they default rates?"
        raise ask(text, {"They are": {"rate": column.name}})


def _identify(table: Table, job: Job) -> tuple[IntArray, list[str]]:
    """Return a number for each row's obligor, and the names that the numbers stand for."""
    job.uses("ties", "loose_names")
    column = table["identifier"]
    obligor, names = _with_spellings_joined(column, job)
    for name in (job.options.identifier or ())[:-1]:
        outer = table.called(name, "identifier")
        obligor, pairs = pandas.factorize(outer.codes * np.int64(len(names)) + obligor)
        names = [f"{outer.values[p // len(names)]}: {names[p % len(names)]}" for p in pairs]
    return obligor.astype(np.int64, copy=False), names


def _with_spellings_joined(column: Column, job: Job) -> tuple[IntArray, list[str]]:
    text = "\n" + "\n".join(column.values)
    uniform = "\n0" not in text and (text == text.upper() or text == text.lower())
    if uniform or job.options.loose_names is False:
        return column.codes, column.values
    loose = re.sub(r"\n0+(?=\d)", "\n", text.casefold())
    if loose == text or len(set(keys := loose.split("\n")[1:])) == len(keys):
        return column.codes, column.values
    same = pandas.factorize(np.array(keys, dtype=object))[0]
    names = np.array(column.values, dtype=object)
    if job.options.loose_names is None:
        alike = names[same == bincount(same).argmax()]
        raise ask(
            f"Column {quoted(column.name)} has names such as {some(map(quoted, alike))}. Are they "
            "one obligor?",
            {"They are different": {"loose_names": False}, "They are one": {"loose_names": True}},
        )
    return same[column.codes], names[np.unique(same, return_index=True)[1]].tolist()


def ask_about_dates(rows: Rows, impossible: str = "") -> ValueError:
    """Return the question about several dates in a year, without the `impossible` answer."""
    ways = [how for how in _SNAPSHOTS if how != impossible]
    if "defaults" not in rows.table:
        ways.remove("ytd")
    elif says("part_year", rows.table["defaults"].name):
        ways.reverse()
    choices: Choices = {_SNAPSHOTS[how]: {"snapshots": how} for how in ways}
    if "identifier" in rows.table:
        states: Choices = {AS_STATES: {"cohort_date": "01-01"}}
        choices = choices | states if are_regular(rows.day) else states | choices
    name = quoted(rows.table.having("period", "year")[0].name)
    return ask(f"Column {name} has several dates in a year. What do their defaults cover?", choices)


def one_date_a_year(rows: Rows, job: Job) -> Rows:
    """Apply the snapshots option, or ask for it, where rows do not follow named obligors."""
    if not (how := job.options.snapshots):
        raise ask_about_dates(rows)
    if how == "all":
        job.note("The rows of all the dates in a year were added up.")
        return rows
    if how in ("first", "last"):
        job.note(f"Of each year's dates, only the {how} was read.")
        return rows.without(~rows.at_edge_of_year(how == "last"), f"not the year's {how} date", job)
    dates = "its last date" if how == "ytd" else "all its dates"
    job.note(f"Each year has the obligors of its first date, and the defaults of {dates}.")
    rows = without_short_years(rows, job)
    if how == "ytd":
        earlier = rows.defaults * ~rows.at_edge_of_year(last=True)
        job.set_aside("counted again at the year's last date", defaults=int(earlier.sum()))
        rows = replace(rows, defaults=rows.defaults - earlier)
    return replace(rows, obligors=rows.obligors * rows.at_edge_of_year())


def without_short_years(rows: Rows, job: Job) -> Rows:
    """Leave out the years that lack some of their months or quarters."""
    if (short := rows.in_short_year()).any():
        job.note(
            f"Left out, as they lack some of their dates: {some(np.unique(rows.year[short]))}."
        )
    return rows.without(short, "in a year that lacks some of its dates", job)
