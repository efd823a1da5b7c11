"""The audit of dated ratings: did the file observe each cohort, and no default beyond them?

A rating holds until the next, so a year that the file does not cover looks like a year in which
nothing went wrong.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from ldp_teach._caveats import Caveat
from ldp_teach._types import IntArray
from ldp_teach.reading.cells import some
from ldp_teach.reading.options import Options

#: A year is doubted if it has under this share of the usual obligors, or of the usual rows.
_SHARE = 0.1
#: With fewer rows expected in a year, chance alone may leave it empty.
_ENOUGH_ROWS = 10


def audit_cohorts(
    ratings: tuple[Any, Any, Any], starts: IntArray, counts: IntArray, last: int, options: Options
) -> Iterator[str]:
    """Notes on the cohorts between `starts`. `ratings` are the sorted obligors, days and states."""
    (who, day, state), default = ratings, counts.shape[1]
    years = np.array([date.fromordinal(start).year for start in starts[:-1]])
    sizes, again = counts.sum(axis=(1, 2)), np.r_[False, who[1:] == who[:-1]]

    usual = sizes @ sizes / sizes.sum()  # the cohort that a typical obligor-year is in
    thin = (sizes > 0) & (sizes < _SHARE * usual) & (years < years[sizes.argmax()])
    if thin.any() and options.since is None and not counts[thin, :, default:].any():
        yield (
            Caveat(
                "file",
                f"Check the first years: the cohorts of {some(years[thin])} hold at most "
                f"{sizes[thin].max():,} obligors, where about {usual:,.0f} are usual, and none "
                "left. A file often keeps old ratings only for those who survived, and each year "
                "counts alike in the long-run average. Give the first day that it covers in full "
                "with the since option.",
            )
        )

    cohort = np.searchsorted(starts, day[again & (state != default)])
    rows = np.bincount(cohort, minlength=len(starts) + 1)[1:-1]
    expected = sizes * rows.sum() / sizes.sum()
    if (silent := (expected >= _ENOUGH_ROWS) & (rows <= _SHARE * expected)).any():
        yield (
            Caveat(
                "file",
                f"Check the cohorts of {some(years[silent])}: hardly any obligor has a row during "
                f"them ({rows[silent].sum():,}, where the other years suggest "
                f"{sizes[silent].sum() * rows[~silent].sum() / sizes[~silent].sum():,.0f}), so "
                "their defaults may be missing too. Add the rows, or leave those years out with "
                "the since and until options. For snapshots, move the cohort_date option to just "
                "after them.",
            )
        )

    failed = day[again & (state == default) & (np.roll(state, 1) != default)]
    if late := int((failed > starts[-1]).sum()):
        mend = "If it is complete, give the until option."
        if options.until is not None:
            mend = f"To leave it out on purpose, give until='{date.fromordinal(starts[-1])}'."
        yield (
            Caveat(
                "file",
                f"Check the last year: the ratings end on {date.fromordinal(last)}, so its cohort "
                f"was left out, with {late:,} of the defaults. {mend}",
            )
        )
    if outside := len(failed) - late - int(counts[:, :, default].sum()):
        yield f"Defaults not counted, being repeats or outside every cohort: {outside:,}."
