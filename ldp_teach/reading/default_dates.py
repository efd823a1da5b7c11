"""Rows that give the date of a default, and not a flag. Each is followed for twelve months."""

from typing import Any

import numpy as np

from ldp_teach._caveats import Caveat
from ldp_teach._types import IntArray
from ldp_teach.data.grades import default_labels
from ldp_teach.reading import dates
from ldp_teach.reading.cells import quoted, some
from ldp_teach.reading.identifiers import identify
from ldp_teach.reading.options import Options, several
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.tally import Tally

#: A stretch with no default is doubted if so many were expected. Chance does that once in 50.
_MISSED_DEFAULTS = 4


def rated_in_default(rows: Rows, options: Options) -> Any:
    """Whether each row's grade is one that means default. After A, B and C, a D may not."""
    grade, named = rows.data["grade"], several(options.default_grade)
    failed = default_labels(grade.values, named, d_is_default=False if named else None)
    return np.array(failed)[grade.codes]


def fates(rows: Rows, options: Options, notes: list[str]) -> tuple[Any, Any]:
    """Whether each row is at risk, and whether its obligor defaults in the year that it begins."""
    who = np.arange(len(rows)) if rows.identifiers is None else identify(rows)[0]
    column = rows.data["default_date"]
    own = dates.days(column, options.dayfirst, notes, optional=True)
    if "year" not in rows.data:
        if np.ptp(own[own < dates.NEVER]) > 366 if (own < dates.NEVER).any() else False:
            raise ValueError(
                f"The dates in column {quoted(column.name)} span more than a year, and no column "
                "says which year each row is for. Add one, or name it with the year option."
            )
        return np.ones(len(own), dtype=bool), own < dates.NEVER
    start = dates.days(rows.data["year"], options.dayfirst, notes)
    opening = dates.as_dates(start) == dates.as_dates(start).astype("datetime64[Y]")
    start = start - opening  # the year 2021 takes in 1 January
    end = dates.a_year_after(start)
    events = np.unique((who * dates.NEVER + own)[own < dates.NEVER])
    after, until = (np.searchsorted(events, who * dates.NEVER + t, "right") for t in (start, end))
    at_risk = own > start
    if not at_risk.all():
        key = who * dates.NEVER + start
        if "grade" in rows.data:  # a performing grade after a D is a cure, though the date stays
            seen = np.sort(key[out := rated_in_default(rows, options)])
            at_risk |= ~out & (seen.searchsorted(key) > seen.searchsorted(key - start + own))
        at_risk = ~np.isin(key, key[~at_risk])  # one loan in default puts its obligor there
    k = (until > after) & at_risk
    notes.append(f"A row defaulted if {quoted(column.name)} falls in the year that the row begins.")
    if gone := int((~at_risk).sum()):
        notes.append(f"Left out, as in default already and so not at risk: {gone:,} rows.")
    missed = np.setdiff1d(who[own < dates.NEVER], who[k])
    earliest = np.full(who.max() + 1, dates.NEVER)
    np.minimum.at(earliest, who, own)
    within = (earliest[missed] > start.min() - 366 * (not k.any())) & (
        earliest[missed] <= end.max() + 366 * (not k.any())
    )
    if within.any() and (rows.identifiers is not None or not k.any()):
        notes.append(
            Caveat(
                "file",
                f"Check column {quoted(column.name)}: {within.sum():,} of its defaults fall in no "
                "year of their obligor's rows, and were not counted. Give each row the date on "
                "which its year begins, or name a column of 0 and 1 with the flag option.",
            )
        )
    return at_risk, k


def aligned(when: IntArray, day: IntArray, last: bool, notes: list[str]) -> Any:
    """The rows of the years that have the fullest year's first date, or its `last`.

    The twelve months of any other year would overlap its neighbour's.
    """
    edge = dates.edge_of_year(when, day, last)
    month = dates.month_of(day)
    usual = month[edge & ~np.isin(when, dates.short_years(when, day))][0]
    odd = np.unique(when[edge & (month != usual)])
    if (odd != (when.max() if last else when.min())).any():
        notes.append(
            Caveat(
                "file",
                f"Check the years {some(odd)}: they were left out, as their dates are not those "
                "of the others. To form cohorts on one day of every year, give the cohort_date "
                "option.",
            )
        )
    elif len(odd):
        notes.append(f"Left out, as they lack some of their dates: {some(odd)}.")
    return ~np.isin(when, odd)


def doubt_the_end(rows: Rows, counted: Tally, options: Options, notes: list[str]) -> None:
    """Note it if the file's `rows` stop before the last `counted` year has run."""
    last = counted.when == counted.when.max(initial=0)
    ends = dates.a_year_after(dates.days(counted.rows.data["year"], options.dayfirst, [])[last])
    if options.until is not None:
        if (ends > dates.given("until", options.until, "12-31") + 1).any():
            notes.append(
                Caveat(
                    "file",
                    "Check the last year: it runs past the end of observation, so it is only "
                    "part of a year. Leave it out with the where option, or give the cohort_date "
                    "option.",
                )
            )
        return
    if not counted.n[~last].any():
        return
    failed = dates.days(rows.data["default_date"], options.dayfirst, [], optional=True)
    failed = failed[failed < dates.NEVER] + 365 * dates.are_years(rows.data["default_date"])
    seen = failed.max(initial=dates.days(rows.data["year"], options.dayfirst, []).max())
    unseen = (ends - seen).clip(0) / 365
    expected = counted.n[last] @ unseen * counted.k[~last].sum() / counted.n[~last].sum()
    if expected >= _MISSED_DEFAULTS:
        notes.append(
            Caveat(
                "file",
                f"Check the last year: nothing is dated after {dates.as_dates(seen)}, where the "
                f"other years suggest {expected:,.0f} more defaults in its twelve months. If it "
                "is only part of a year, leave it out with the where option. If it is whole, "
                "give the end of observation with the until option.",
            )
        )
