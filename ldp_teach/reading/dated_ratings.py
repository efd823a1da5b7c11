"""Named obligors whose rows give their state on a day: rating actions, snapshots and spells."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas

from ldp_teach._types import BoolArray, IntArray
from ldp_teach.data.migrations import EXITS, Cohorts, form_cohorts
from ldp_teach.reading.coverage import check_coverage, observation
from ldp_teach.reading.dates import (
    NEVER,
    are_regular,
    as_text,
    cohort_day,
    distinct_days,
    read_optional_days,
)
from ldp_teach.reading.default_dates import rated_in_default
from ldp_teach.reading.events import Events, in_order, merged, tally_of
from ldp_teach.reading.job import Job
from ldp_teach.reading.leavers import marked_leavers
from ldp_teach.reading.own_codes import (
    ask_about_flagged_grade,
    ask_about_own_codes,
    in_flagged_grade,
)
from ldp_teach.reading.questions import ask
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.scale import Scale, read_scale
from ldp_teach.reading.table import quoted
from ldp_teach.reading.tally import Tally
from ldp_teach.reading.vocabulary import says
from ldp_teach.reading.yearly_rows import cohort_date_for


def rows_are_states(rows: Rows, job: Job) -> bool:
    """Return whether a row says what the obligor is on its date, and not what will become of it."""
    table, options = rows.table, job.options
    if "year" not in table:
        return False
    if options.cohort_date or "end_date" in table or not table.having("flag", "default_date"):
        return True
    if options.snapshots or options.cumulative is not None:
        return False
    if "default_date" in table:
        return table.years_ran_across or (len(rows.names) < len(rows) and not are_regular(rows.day))
    if _flags_repeat_the_grade(rows, rated_in_default(rows, job)):
        return True
    followed = len(rows.names) < len(rows)
    if followed and rows.exact and rows.defaults.any() and not are_regular(rows.day):
        raise ask(
            f"The dates in column {quoted(table['year'].name)} are uneven. What does a flag mean?",
            {
                "The obligor defaulted on that date": {"cohort_date": "01-01"},
                "The obligor defaulted in the year after it": {"cumulative": False},
            },
        )
    return False


def _flags_repeat_the_grade(rows: Rows, in_default: BoolArray) -> bool:
    """Return whether obligors move into a grade of default, and only that grade is flagged."""
    flagged = rows.defaults > 0
    if not flagged.any() or (flagged & ~in_default).any():
        return False
    return bool(np.isin(rows.obligor[flagged], rows.obligor[~in_default]).any())


def count_dated_ratings(rows: Rows, job: Job) -> Tally:
    """Return the tally of the cohorts that were observed for a whole year."""
    job.uses("cohort_date", "since", "until", "withdrawn", "absent")
    ends = read_optional_days(rows.table["end_date"], job) if "end_date" in rows.table else None
    fails_at_end = (rows.defaults > 0) & (ends is not None and _flags_end_spells(rows, job))
    flagged = (rows.defaults > 0) & ~fails_at_end
    scale = read_scale(rows, job, moving=True, rated=~flagged if flagged.any() else None)
    ask_about_flagged_grade(rows, scale, job)
    state = np.where(flagged, scale.default, scale.of(rows.table))
    state[marked_leavers(rows.table, job) & (state < scale.default)] = scale.withdrawn
    if ends is None:
        rows = replace(rows, day=rows.days_of_states(job))
    events = in_order(rows, rows.day, state, scale, job)
    ask_about_own_codes(events, (rows.defaults > 0)[events.row], rows, scale, job)

    _ask_about_empty_grades(events, rows, scale, job)
    snapshots = None if ends is not None else _snapshot_days(events, scale, job)
    if "default_date" in rows.table:
        events = _with_default_dates(events, rows, scale, snapshots is not None, job)
    last_day = int(events.day.max())
    if ends is not None:
        events = _with_ends_of_spells(events, ends, fails_at_end, scale)
    elif snapshots is not None:
        events = _with_leavers(events, snapshots, scale, job)

    window = observation(events, scale, last_day, ends, _cohort_date(snapshots, job), job)
    cohorts = form_cohorts(events.obligor, events.day, events.state, scale.default, window.starts)
    observed = check_coverage(events, cohorts, window, snapshots, scale, job)
    _account_for_defaults(events, cohorts, window.starts, observed, rows, scale, job)
    tally = tally_of(cohorts, events, window.years, rows, scale)
    tally = tally if observed.all() else tally.only(observed[cohorts.cohort])
    start = date.fromisoformat(as_text(window.starts[1]))
    job.note(
        f"Each cohort holds the obligors performing on {start.day} {start:%B}, and each defaulter "
        f"counts once. Observation ends on {as_text(window.last)}."
    )
    paths = _paths(events, window.first, window.last, rows, scale) if "moves" in job.wants else None
    return replace(tally, paths=paths, until=date.fromisoformat(as_text(window.last)))


def _ask_about_empty_grades(events: Events, rows: Rows, scale: Scale, job: Job) -> None:
    """Between two ratings of an obligor, an empty cell may be a withdrawal or just a gap."""
    table = rows.table
    if "" not in scale.states or table.having("flag", "default_date", "end_date"):
        return
    if table.years_ran_across or "" in (job.options.withdrawn_grade or ()):
        return
    empty = ~table["grade"].where(bool)[events.row]
    before, after = events.follows & ~np.roll(empty, 1), np.roll(events.follows & ~empty, -1)
    gaps = empty & before & np.isin(events.obligor, events.obligor[empty & after])
    if gaps.any():
        name, cell = table["grade"].name, table["grade"].describe(events.row[gaps.argmax()])
        raise ask(
            f"{cell}, between two ratings of one obligor. Why?",
            {
                "The obligor had no rating then": {"withdrawn_grade": [""]},
                "It was not filled in: leave those rows out": {"exclude": {name: [""]}},
            },
        )


def _flags_end_spells(rows: Rows, job: Job) -> bool:
    """Decide whether a flagged spell ends in default, or is itself a spell in default."""
    if not rows.defaults.any() or says("state_flag", rows.table["flag"].name):
        return False
    if _flags_repeat_the_grade(rows, rated_in_default(rows, job) | in_flagged_grade(rows)):
        return False
    name = rows.table["end_date"].name
    if job.options.end_date is None:
        raise ask(
            f"Did a flagged obligor default on the day in column {quoted(name)}?",
            {"Yes, the default ends its row": {"end_date": name}, "No": {"ignore": [name]}},
        )
    return True


def _snapshot_days(events: Events, scale: Scale, job: Job) -> IntArray | None:
    """Return the dates at which the file lists every obligor, or None if it lists only changes."""
    if job.options.absent == "unchanged":
        return None
    rated = events.take(events.state < scale.default)
    days = distinct_days(rated.day)
    if not len(days) or not (job.options.absent or are_regular(days)):
        return None
    if not job.options.absent and (len(days) < 2 or np.diff(days).min() > 400):
        return None
    steps = np.diff(np.searchsorted(days, rated.day))[rated.follows[1:]]
    repeats = (np.diff(rated.state) == 0)[rated.follows[1:]][steps == 1]
    has_gaps = (steps > 1).any()
    # Snapshots repeat an unchanged grade at the next date. A list of changes never does.
    if job.options.absent or (repeats.any() and (steps > 1).sum() <= len(steps) / 5):
        return days
    if not steps.size or (has_gaps and not repeats.any()):
        return None
    raise ask(
        "The dates are evenly spaced. What of an obligor that has no row at one of them?",
        {
            "It has left": {"absent": "withdrawn"},
            "Its rating is unchanged": {"absent": "unchanged"},
        },
    )


def _cohort_date(snapshots: IntArray | None, job: Job) -> tuple[int, int]:
    text = job.options.cohort_date
    yearly = snapshots is not None and len(snapshots) > 1 and np.diff(snapshots).min() > 330
    if text is None and snapshots is not None and yearly:
        own = max(cohort_date_for(day) for day in snapshots)
        if own != "01-01":
            raise ask(
                "The yearly ratings are not dated at the turn of the year. When do cohorts begin?",
                {"On those dates": {"cohort_date": own}, "On 1 January": {"cohort_date": "01-01"}},
            )
    return cohort_day(text)


def _with_default_dates(
    events: Events, rows: Rows, scale: Scale, in_snapshots: bool, job: Job
) -> Events:
    failed_on = read_optional_days(rows.table["default_date"], job)[events.row]
    if in_snapshots or not scale.grades:
        # A defaulter that is never rated D just keeps its old grade on its rows. That is no cure.
        rated_default = np.isin(events.obligor, events.obligor[events.state == scale.default])
        still = (failed_on <= events.day) & ~rated_default
        events = events._replace(state=np.where(still, scale.default, events.state))
    defaults = events._replace(day=failed_on, state=np.full(len(failed_on), scale.default))
    defaults = defaults.take(failed_on < NEVER)
    if not len(defaults.day):
        return events
    return merged(events, defaults.take(np.unique(defaults.key, return_index=True)[1]))


def _with_ends_of_spells(events: Events, ends: IntArray, fails: BoolArray, scale: Scale) -> Events:
    """A spell that no other follows at once ends in a withdrawal, unless the file ends there."""
    end, fails = ends[events.row], fails[events.row]
    next_start = np.where(np.roll(events.follows, -1), np.roll(events.day, -1), NEVER)
    # With no open spell, the latest end is only the day on which the file was made.
    file_ends = max(end.max(), events.day.max() + 1)
    leaves = (end + 1 < next_start) & (end < file_ends) & (events.state < scale.default) & ~fails
    # If most spells are followed on the day after their end, that end is still a rated day.
    inclusive = (end + 1 == next_start).sum() > (end == next_start)[end < NEVER].sum()
    exits = events._replace(
        day=end + (inclusive & ~fails), state=np.where(fails, scale.default, scale.withdrawn)
    )
    if (fails & (end == NEVER)).any():
        raise ValueError("A row that is flagged as a default has no end date; give it one.")
    one_day = end <= events.day
    return merged(exits.take(fails & ~one_day), events, exits.take(leaves | (fails & one_day)))


def _with_leavers(events: Events, snapshots: IntArray, scale: Scale, job: Job) -> Events:
    """An obligor with no event by the next snapshot is withdrawn there."""
    due = np.append(snapshots, NEVER)[np.searchsorted(snapshots, events.day, "right")]
    next_day = np.where(np.roll(events.follows, -1), np.roll(events.day, -1), NEVER)
    leaves = (next_day > due) & (events.state < scale.default)
    if not leaves.any():
        return events
    job.note(f"Obligors missing from the next snapshot, taken as withdrawn: {leaves.sum():,}.")
    exits = events._replace(day=due, state=np.full(len(due), scale.withdrawn))
    return merged(events, exits.take(leaves))


def _account_for_defaults(
    events: Events,
    cohorts: Cohorts,
    starts: IntArray,
    observed: BoolArray,
    rows: Rows,
    scale: Scale,
    job: Job,
) -> None:
    """Give each event of default that no cohort counts its reason."""
    failed = np.flatnonzero(events.state == scale.default)
    day, hit = events.day[failed], cohorts.hit
    job.defaults += len(failed) - int(rows.defaults.sum())
    repeated = np.append(False, (hit[1:] == hit[:-1]) & (hit[1:] >= 0))[: len(hit)]
    goes_on = events.follows[failed] & (events.state[failed - 1] == scale.default)
    reasons = {
        "the same default as in an earlier row": goes_on,
        "a second default in one year": repeated,
        "before the first cohort began": day <= starts[0],
        "after the last whole year": day > starts[-1],
        "of an obligor that was not performing when the year began": hit < 0,
        "in a year that the file does not cover": ~observed[np.append(cohorts.cohort, 0)[hit]],
    }
    unexplained = np.ones(len(failed), dtype=bool)
    for reason, applies in reasons.items():
        job.set_aside(reason, defaults=int((applies & unexplained).sum()))
        unexplained &= ~applies
    if outside := int((~unexplained & ~goes_on).sum()):
        job.note(f"Defaults not counted, because they are repeats or in no cohort: {outside:,}.")
    job.set_aside("after the last whole year", int((rows.day > starts[-1]).sum()))


def _paths(events: Events, first: int, last: int, rows: Rows, scale: Scale) -> pandas.DataFrame:
    """Return a row for each change of state while the obligors were observed."""
    events = events._replace(day=np.maximum(events.day, first)).take(events.day <= last)
    replaced = np.roll(events.follows, -1) & (np.roll(events.day, -1) == events.day)
    events = events.take(~replaced | ((events.state == scale.default) & (events.day > first)))
    events = events.take(~events.follows | (events.state != np.roll(events.state, 1)))
    states = [*(scale.grades or ["performing"]), *EXITS]
    return pandas.DataFrame(
        {
            "obligor": pandas.Categorical.from_codes(events.obligor, list(map(str, rows.names))),
            "date": events.day.astype("datetime64[D]").astype("datetime64[s]"),
            "state": pandas.Categorical.from_codes(events.state, states),
        }
    )
