"""Which years a file of dated ratings has observed.

A rating holds until the next. So a year that the file does not cover looks just like a year in
which nothing went wrong.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from ldp_teach._types import BoolArray, IntArray
from ldp_teach.data.migrations import Cohorts
from ldp_teach.numerics.counting import bincount
from ldp_teach.reading.dates import (
    as_text,
    day_number,
    distinct_days,
    month_number,
    option_day,
    years_between,
)
from ldp_teach.reading.events import Events
from ldp_teach.reading.job import Job
from ldp_teach.reading.questions import ask
from ldp_teach.reading.scale import Scale
from ldp_teach.reading.table import some

#: A file of rating actions seldom has one on the very last day that it covers.
_GRACE_DAYS = 31
#: A year is asked about if it has under this share of the usual obligors, or of the usual rows.
_SHARE = 0.1
#: With fewer rows expected in a year, chance alone may leave it empty.
_ENOUGH_ROWS = 10


class Window(NamedTuple):
    """Observation runs from day `first` to day `last`. The last of `starts` only ends a cohort."""

    first: int
    last: int
    starts: IntArray

    @property
    def years(self) -> IntArray:
        """The year in which each cohort begins."""
        return month_number(self.starts) // 12


def observation(
    events: Events,
    scale: Scale,
    last_row: int,
    ends: IntArray | None,
    cohort_date: tuple[int, int],
    job: Job,
) -> Window:
    """Return the span of observation, and the cohorts that run for a whole year inside it."""
    options, first = job.options, int(events.day.min())
    if options.since is not None:
        first = max(first, option_day("since", options.since, 1, 1))
    is_new = (events.state == scale.default) & events.follows
    is_new &= np.roll(events.state, 1) != scale.default
    last = int(events.day[is_new].max(initial=last_row))
    if options.until is not None:
        last = option_day("until", options.until, 12, 31)
    years = years_between(first, max(first, last) + 3 * 366)
    days = day_number(years, *cohort_date)
    days = days[days >= first]
    starts = days[days <= last + (_GRACE_DAYS if options.until is None else 1)]

    if options.until is None and len(starts):
        # The last whole year may lie later than the last row, if defaults or spells suggest it.
        later = (
            days[len(starts)] if len(starts) < 2 or (events.day[is_new] > starts[-1]).any() else 0
        )
        later = _end_of_spells(ends, cohort_date, starts[-1]) or later
        if later:
            raise _ask_for_last_day(last, starts, later)
    if len(starts) < 2:
        raise ValueError(
            f"The ratings run from {as_text(first)} and end on {as_text(last)}, before any cohort "
            "has run for a year. Give the end of observation with the until option, or change the "
            "cohort_date option."
        )
    return Window(first, last, starts)


def _end_of_spells(ends: IntArray | None, cohort_date: tuple[int, int], last_start: int) -> int:
    """Return the end of the last cohort that the end dates reach, if it is after `last_start`."""
    if ends is None:
        return 0
    today = day_number(*date.today().timetuple()[:3])
    reach = ends[ends <= today].max(initial=last_start) + _GRACE_DAYS
    days = day_number(years_between(last_start, reach), *cohort_date)
    end = int(days[days <= reach].max())
    return end if end > last_start else 0


def _ask_for_last_day(last: int, starts: IntArray, later: int) -> ValueError:
    ends = [starts[-1], later] if len(starts) > 1 else [later]
    return ask(
        f"The last rating is dated {as_text(last)}, before the end of a cohort's year. Up to "
        "which day is the file complete?",
        {f"Up to {as_text(end - 1)}": {"until": as_text(end - 1)} for end in ends},
    )


def check_coverage(
    events: Events,
    cohorts: Cohorts,
    window: Window,
    snapshots: IntArray | None,
    scale: Scale,
    job: Job,
) -> BoolArray:
    """Return which cohorts were observed. Ask about first or last years that look unobserved."""
    starts = window.starts
    sizes = bincount(cohorts.cohort, minlength=len(starts) - 1)
    observed = np.ones(len(sizes), dtype=bool)
    if snapshots is not None:
        # A cohort needs a snapshot in the year before it, and a row in its own year.
        opened = np.diff(np.searchsorted(snapshots, [starts - 365, starts], "right"), axis=0)[0] > 0
        closed = np.diff(np.searchsorted(distinct_days(events.day), starts, "right")) > 0
        observed = opened[:-1] & closed
        if (missed := ~observed & (sizes > 0)).any():
            job.note(f"Left out, as the snapshots skip them: {some(window.years[:-1][missed])}.")
    if not (sizes * observed).any():
        raise ValueError("No obligor was performing at the start of a year that the file covers.")
    if job.options.since is None:
        exits = bincount(cohorts.cohort, cohorts.outcome >= scale.default, len(sizes))
        _ask_about_first_years(sizes, exits > 0, window)
    if snapshots is None:
        _check_silent_years(events, sizes, window, scale, job)
    return observed


def _ask_about_first_years(sizes: IntArray, has_exits: BoolArray, window: Window) -> None:
    """A file often keeps old ratings only for those that survived."""
    usual = np.average(sizes, weights=sizes)  # the cohort that a typical obligor-year is in
    early = np.arange(len(sizes)) < sizes.argmax()
    thin = np.flatnonzero(early & (sizes > 0) & (sizes < _SHARE * usual))
    if thin.size and not has_exits[thin].any():
        days = [as_text(window.starts[thin[-1] + 1]), as_text(window.first)]
        raise ask(
            f"The cohorts of {some(window.years[thin])} hold at most {sizes[thin].max():,} "
            f"obligors, where about {usual:,.0f} are usual, and none of them left. From which day "
            "is the file complete?",
            {f"From {day}": {"since": day} for day in days},
        )


def _check_silent_years(
    events: Events, sizes: IntArray, window: Window, scale: Scale, job: Job
) -> None:
    """A year in which hardly any rating changes may be missing its defaults too."""
    news = events.day[events.follows & (events.state != scale.default)]
    n_rows = bincount(np.searchsorted(window.starts, news), minlength=len(sizes) + 2)[1:-1]
    expected = sizes * (n_rows.sum() / sizes.sum())
    silent = (expected >= _ENOUGH_ROWS) & (n_rows <= _SHARE * expected)
    if not silent.any():
        return
    which = f"hardly any obligor has a row during {some(window.years[:-1][silent])}"
    if silent[-1] and job.options.until is None:
        days = [
            as_text(window.starts[np.flatnonzero(~silent)[-1] + 1] - 1),
            as_text(window.starts[-1] - 1),
        ]
        raise ask(
            f"The file looks incomplete: {which}. Up to which day is it complete?",
            {f"Up to {day}": {"until": day} for day in days},
        )
    job.warn(f"Check the years: {which}, so their defaults may be missing too.")
