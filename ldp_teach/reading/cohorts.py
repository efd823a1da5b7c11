"""Dated ratings as yearly cohorts.

The rule is the EBA's (EBA/GL/2017/16, paragraphs 73-77): a cohort holds the obligors that are
performing on its first day, each defaulter counts once, and those that leave stay in.
"""

import re
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas

from ldp_teach._caveats import Caveat
from ldp_teach._types import IntArray
from ldp_teach.data.migrations import EXITS, Migrations, followed
from ldp_teach.reading import dates, numerals
from ldp_teach.reading.audit_cohorts import audit_cohorts
from ldp_teach.reading.cells import quoted
from ldp_teach.reading.identifiers import identify
from ldp_teach.reading.moves import Members, states
from ldp_teach.reading.options import Options
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.years import years

#: A file of rating actions seldom has one on the very last day that it covers.
_GRACE_DAYS = 31


def _cohort_day(text: Any) -> tuple[int, int]:
    found = re.fullmatch(r"(\d\d?)-(\d\d?)", str(text))
    try:
        day = date(2001, int(found[1]), int(found[2])) if found else None
    except ValueError:
        day = None
    if day is None:
        raise ValueError(f"cohort_date is {text!r}; give a month and a day, as in '07-01'.")
    return day.month, day.day


def _packed(who: Any, day: Any, state: Any) -> IntArray:
    """Sorting one packed number is several times quicker than sorting three columns by a key."""
    return (who << 30) | (day.astype(np.int64, copy=False) << 8) | state


def _in_order(who: Any, day: Any, state: Any, default: int) -> tuple[Any, Any, Any, int]:
    """One row for each obligor and day, sorted, and how often a day's rows disagreed."""
    packed = np.sort(_packed(who, day, state))
    key, state = packed >> 8, (packed & 255).astype(np.int16)
    firsts = np.flatnonzero(np.r_[True, key[1:] != key[:-1]])
    disputed = 0
    if len(firsts) < len(key):  # default beats the worst grade, which beats a withdrawal
        rank = np.where(state > default, -1, state)
        worst = np.maximum.reduceat(rank, firsts)
        best = np.minimum.reduceat(np.where(rank < 0, default, rank), firsts)
        disputed = int(((best < worst) & (worst < default)).sum())
        state, key = np.where(worst < 0, default + 1, worst), key[firsts]
    return key >> 22, (key & (2**22 - 1)).astype(np.int32), state, disputed


def _leavers(who: Any, day: Any, state: Any, default: int) -> tuple[Any, Any] | None:
    """If the file lists every obligor at regular dates: who is missing from the next, and when."""
    rated = day[state < default]
    distinct = np.flatnonzero(np.bincount((rated - day.min()).astype(np.intp))) + day.min()
    if len(distinct) < 2 or not dates.are_snapshots(distinct):
        return None
    listed = np.isin(day, distinct)  # a default or a withdrawal may have a date of its own
    explained = np.r_[(who[1:] == who[:-1]) & ~listed[1:], False][listed]
    who, day, state = who[listed], day[listed], state[listed]
    step, same = np.searchsorted(distinct, day), who[1:] == who[:-1]
    next_too = same & (np.diff(step) == 1)
    unchanged = next_too & (state[1:] == state[:-1])
    if next_too.sum() < 0.8 * same.sum() or unchanged.sum() <= 0.2 * same.sum():
        return None
    leaves = ~np.r_[next_too, False] & (step < len(distinct) - 1) & (state < default) & ~explained
    return who[leaves], distinct[step[leaves] + 1]


def _changes(
    rows: Rows, listed: tuple[Any, Any, Any], default: int, options: Options, notes: list[str]
) -> tuple[Any, Any, Any]:
    """The `listed` obligors, days and states in order, with rows for leavers and default dates."""
    who, day, state, disputed = _in_order(*listed, default)
    if disputed:
        notes.append(
            Caveat(
                "file",
                f"Check column {quoted(rows.data.get('end_grade', rows.data['grade']).name)}: in "
                f"{disputed:,} cases an obligor has several grades on one day, and was given the "
                "worst. Choose rows with the where option.",
            )
        )
    more, leavers = [], _leavers(who, day, state, default)
    if "default_date" in rows.data:
        failed = dates.days(rows.data["default_date"], options.dayfirst, notes, optional=True)
        known = failed < dates.NEVER
        more.append((listed[0][known], failed[known], default))
        if leavers is not None:  # a defaulter that was never rated D keeps its old grade: no cure
            still = (failed <= listed[1]) & ~np.isin(listed[0], listed[0][listed[2] == default])
            more.append((listed[0][still], listed[1][still], default))
            stayed = ~np.isin(leavers[0], listed[0][known])
            leavers = leavers[0][stayed], leavers[1][stayed]
    if leavers is not None and (left := leavers[0].size):
        notes.append(f"Obligors missing from the next snapshot, taken as withdrawn: {left:,}.")
        more.append((*leavers, default + 1))
    if not more:
        return who, day, state
    added = [(w, d, np.full(len(w), s)) for w, d, s in more]
    who, day, state = map(np.concatenate, zip((who, day, state), *added, strict=True))
    return _in_order(who, day, state, default)[:3]


def _starts(first: int, last: int, options: Options) -> IntArray:
    """The days on which the cohorts begin, and on which the last of them ends."""
    month, day = _cohort_day(options.cohort_date or "01-01")
    span = range(date.fromordinal(first).year, date.fromordinal(last).year + 3)
    starts = np.array([date(year, month, day).toordinal() for year in span], dtype=np.int64)
    grace = _GRACE_DAYS if options.until is None else 1
    return starts[(starts >= first) & (starts <= last + grace)]


def dated_ratings(
    rows: Rows, options: Options, notes: list[str], paths: bool
) -> tuple[Migrations, Members | None]:
    """The moves of each cohort that was observed for a whole year, with the `paths` if asked.

    The cohorts' members are given only if their stated PDs are wanted.
    """
    data = rows.data
    rating, flagged = data.get("end_grade", data["grade"]), {"flag", "default_date"} & set(data)
    labels, state = states(rows, rating, options, bool(flagged), notes)
    size, (who, names) = len(labels), identify(rows)
    years(data["year"], [])  # refuses a date that is far from the others
    if "flag" in data:
        state = np.where(numerals.flags(data["flag"]), size, state)
    listed = who, dates.days(data["year"], options.dayfirst, notes), state
    who, day, state = _changes(rows, listed, size, options, notes)

    last = int(day.max()) if options.until is None else dates.given("until", options.until, "12-31")
    first = int(day.min())
    if options.since is not None:
        first = max(first, dates.given("since", options.since, "01-01"))
    starts, width = _starts(first, last, options), size * (size + 2)
    seen = day <= starts.max(initial=last)  # the snapshot of 1 January closes the old year
    if options.since is not None:  # of the earlier rows, only those still in force matter
        seen &= ~np.r_[(who[1:] == who[:-1]) & (day[1:] <= first), False]
    if not seen.all():
        who, day, state = who[seen], day[seen], state[seen]
    counts = np.zeros((max(len(starts) - 1, 0), size, size + 2), dtype=np.int64)
    priced, members = options.stated and "pd" in data, list[tuple[IntArray, IntArray]]()
    for t, (opening, outcome) in enumerate(
        followed(who, day, state, size, pairwise(starts)) if len(counts) else ()
    ):
        cells = state[opening].astype(np.intp) * (size + 2) + outcome
        counts[t] = np.bincount(cells, minlength=width).reshape(size, -1)
        if priced and len(cells):
            members.append((opening, len(members) * width + cells))
    if not (held := counts.any(axis=(1, 2))).any():
        raise ValueError(
            f"The ratings run from {date.fromordinal(first)} and end on {date.fromordinal(last)}, "
            "before any cohort has run for a year. Give the end of observation with the until "
            "option, or change the cohort_date option."
        )
    days = [date.fromordinal(start) for start in starts[:-1][held]]
    notes.append(
        f"Each cohort holds the obligors performing on {days[0].day} {days[0]:%B}, and each "
        "defaulter counts once; the cohort_date option moves the day. Observation ends on "
        f"{date.fromordinal(last)}; the until option changes that."
    )
    notes.extend(audit_cohorts((who, day, state), starts, counts, last, options))
    calendar = np.array([start.year for start in days], dtype=np.int64)
    frame = _paths(who, day, state, (first, last), names, labels) if paths else None
    moves = Migrations(tuple(labels), calendar, counts[held], date.fromordinal(last), (), frame)
    if not priced:
        return moves, None
    opening, cells = map(np.concatenate, zip(*members, strict=True))
    order = np.argsort(keys := _packed(*listed))
    source = order[np.searchsorted(keys[order], _packed(who, day, state)[opening])]
    return moves, Members(source, cells, np.ones_like(cells))


def _paths(
    who: Any, day: Any, state: Any, span: tuple[int, int], names: Any, labels: list[str]
) -> pandas.DataFrame:
    changed = np.r_[True, (who[1:] != who[:-1]) | (state[1:] != state[:-1])] & (day <= span[1])
    day = np.maximum(day, span[0])
    columns = {
        "obligor": pandas.Categorical.from_codes(who[changed], names),
        "date": dates.as_dates(day[changed]).astype("datetime64[s]"),
        "state": pandas.Categorical.from_codes(state[changed], [*labels, *EXITS]),
    }
    return pandas.DataFrame(columns)
