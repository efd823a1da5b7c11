"""Named obligors as events: on some day an obligor enters a state. Cohorts are formed from these.

A row either gives an obligor's state on its date (`dated_ratings`), or its grade at the start of a
year with its outcome in that year (`yearly_rows`). `form_cohorts` counts the events of both.
"""

from typing import NamedTuple

import numpy as np

from ldp_teach._types import BoolArray, IntArray
from ldp_teach.data.migrations import Cohorts
from ldp_teach.reading.job import Job
from ldp_teach.reading.questions import ask
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.scale import Scale
from ldp_teach.reading.table import quoted
from ldp_teach.reading.tally import Tally


class Events(NamedTuple):
    """On `day`, `obligor` enters `state`, as row number `row` of the table says or implies."""

    obligor: IntArray
    day: IntArray
    state: IntArray
    row: IntArray

    def take(self, which: BoolArray | IntArray) -> "Events":
        """Return some of the events."""
        return Events(*(array[which] for array in self))

    @property
    def key(self) -> IntArray:
        """A number for each obligor and day, which sorts by obligor and then by day."""
        return self.obligor.astype(np.int64) * (np.ptp(self.day) + 1) + self.day

    @property
    def follows(self) -> BoolArray:
        """Whether each event has the same obligor as the one before it."""
        return np.append(False, self.obligor[1:] == self.obligor[:-1])


def merged(*parts: Events) -> Events:
    """Return all the events in order. On one day, those of a later part come later."""
    events = Events(*map(np.concatenate, zip(*parts, strict=True)))
    return events.take(np.argsort(events.key, kind="stable"))


def in_order(rows: Rows, day: IntArray, state: IntArray, scale: Scale, job: Job) -> Events:
    """Return an event for each row, in order. Of an obligor's rows of one day, the last holds."""
    order = np.argsort(rows.obligor * (np.ptp(day) + 1) + day)
    # Narrow integers are quicker to move about.
    arrays = [array.astype(np.int32).take(order) for array in (rows.obligor, day, state)]
    events = Events._make([*arrays, order])
    tied = events.follows[1:] & (np.diff(events.day) == 0)
    if not tied.any():
        return events
    # Default is worse than any grade, and a withdrawal yields to any grade.
    badness = np.where(events.state == scale.withdrawn, -1, events.state).astype(np.int64)
    ranks = {"last": events.row, "first": -events.row, "worst": badness * len(rows) + events.row}
    rank, group = ranks[job.options.ties or "worst"], np.append(0, ~tied).cumsum(dtype=np.int64)
    events = events.take(np.argsort(group * (np.ptp(rank) + 1) + rank, kind="stable"))
    disputed = tied & (np.diff(events.state) != 0)
    if rows.table.having("flag", "default_date"):  # an obligor defaults if any of its loans does
        disputed &= events.state[1:] != scale.default
    if disputed.any() and job.options.ties is None:
        column, first = rows.table["grade"], int(disputed.argmax())
        both = " and ".join(column.row_name(row) for row in sorted(events.row[first : first + 2]))
        raise ask(
            f"In {both}, one obligor has different grades in column {quoted(column.name)} at one "
            "date. Which grade should be used?",
            {
                "The worst grade": {"ties": "worst"},
                "The last row": {"ties": "last"},
                "The first row": {"ties": "first"},
            },
        )
    return events


def tally_of(cohorts: Cohorts, events: Events, years: IntArray, rows: Rows, scale: Scale) -> Tally:
    """Return the members of the cohorts that begin in `years` as a tally."""
    return Tally(
        rows.table,
        scale,
        row=events.row[cohorts.event],
        year=years[cohorts.cohort],
        grade=events.state[cohorts.event],
        obligors=np.ones(len(cohorts.event), dtype=np.int64),
        defaults=(cohorts.outcome == scale.default).astype(np.int64),
        outcome=cohorts.outcome,
    )
