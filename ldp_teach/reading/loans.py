"""Rows that are single obligors or their loans, or that a frequency table counts."""

from dataclasses import replace
from typing import Any

import numpy as np

from ldp_teach._caveats import Caveat
from ldp_teach._types import IntArray
from ldp_teach.reading import dates, numerals
from ldp_teach.reading.cells import quoted, some
from ldp_teach.reading.default_dates import aligned, doubt_the_end, fates
from ldp_teach.reading.grades import grades
from ldp_teach.reading.identifiers import identify
from ldp_teach.reading.layout import no_pool_sizes
from ldp_teach.reading.options import Options
from ldp_teach.reading.pools import SNAPSHOTS, by_snapshots
from ldp_teach.reading.repeats import flags_last
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.tally import Tally, defaulted_rows, performing, years_of


def _starts(*keys: Any) -> Any:
    """Whether each sorted row begins a new group."""
    return np.r_[True, np.logical_or.reduce([key[1:] != key[:-1] for key in keys])]


def _anonymous(tally: Tally, day: IntArray | None, options: Options, notes: list[str]) -> Tally:
    if "weight" not in tally.rows.data:
        notes.append(f"Each of the {len(tally.n):,} rows was counted as one obligor for one year.")
        notes.append("With no identifier column, an obligor listed twice in a year counts twice.")
    if day is not None and options.snapshots:
        return by_snapshots(tally, day, options.snapshots, notes)
    if day is not None and dates.are_snapshots(np.unique(day)):
        column = tally.rows.data.get("period", tally.rows.data["year"])
        notes.append(
            Caveat(
                "file",
                f"Check column {quoted(column.name)}: it has several dates in a year, so an "
                "obligor may count once for each. Name the obligors with the identifier option. "
                f"{SNAPSHOTS}",
            )
        )
    return tally


def _one_row_a_date(
    tally: Tally, who: IntArray, time: IntArray, options: Options, notes: list[str]
) -> tuple[Any, Any]:
    """One row for each obligor and date, in that order, and whether any loan is flagged."""
    order = np.argsort(who * (time.max() + 1) + time, kind="stable")
    new = _starts(who[order], time[order])
    if new.all():
        return order, tally.k[order] > 0
    firsts, group = np.flatnonzero(new), new.cumsum() - 1
    notes.append(
        f"{len(order):,} rows were joined into {len(firsts):,}: an obligor with several loans "
        "counts once, and defaults if any of them does."
    )
    chosen = order[firsts]
    if "grade" in tally.rows.data:
        place = grades(tally.rows.data["grade"], None, [])[1]
        place = np.where(defaulted_rows(tally, options), -1, place)[order]
        worst = np.maximum.reduceat(place, firsts)
        if split := len(np.unique(group[(place != worst[group]) & (place >= 0)])):
            notes.append(
                Caveat(
                    "file",
                    f"Check column {quoted(tally.rows.data['grade'].name)}: in {split:,} cases an "
                    "obligor has several grades at one date, and was given the worst. Name the "
                    "obligor's own with the grade option, or count loans with the identifier "
                    "option.",
                )
            )
        chosen[group[place == worst[group]]] = order[place == worst[group]]
    return chosen, np.maximum.reduceat(tally.k[order], firsts) > 0


def _all_differ(keys: IntArray) -> bool:
    """For keys from 0 up. Ticking them off is quicker than sorting, if they are not too sparse."""
    if keys.max() > 30 * len(keys):
        return bool(np.diff(np.sort(keys)).all())
    seen = np.zeros(keys.max() + 1, dtype=bool)
    seen[keys] = True
    return np.count_nonzero(seen) == len(keys)


def _identified(tally: Tally, day: IntArray | None, options: Options, notes: list[str]) -> Tally:
    """Each obligor once a year, unless it was in default when the year began."""
    ids, when = tally.rows.identifiers, tally.when
    if ids is not None and ids.dtype == np.int64 and 0 <= ids.min() <= ids.max() < 10**9:
        who = ids.to_numpy()  # numbered already
    else:
        who = identify(tally.rows)[0]
    once = _all_differ(who * (np.ptp(when) + 1) + (when - when.min()))
    out = defaulted_rows(tally, options)
    if once and not out.any():  # the usual case, in which only the defaulters need a look
        notes.append(f"Each of the {len(who):,} rows was counted as one obligor for one year.")
        rows = np.flatnonzero(tally.k)
        rows = rows[np.lexsort((when[rows], who[rows]))]
        again = (np.diff(who[rows]) == 0) & (np.diff(when[rows]) == 1)
        keep = np.ones(len(who), dtype=bool)
        keep[rows[1:]] = ~(again & flags_last(tally, who, int(again.sum()), options, notes))
        _note_defaulters(who[rows[keep[rows]]], int((~keep[rows]).sum()), notes)
        return tally if keep.all() else replace(tally, n=tally.n * keep, k=tally.k * keep)

    day = None if once else day
    if (
        day is not None
        and (options.snapshots in ("first", "last") or "default_date" in tally.rows.data)
        and dates.are_snapshots(np.unique(day))
    ):
        last = options.snapshots == "last"
        if "default_date" in tally.rows.data:
            keep = aligned(tally.when, day, last, notes)
            tally, day = tally.only(keep), day[keep]
        chosen = by_snapshots(tally, day, "last" if last else "first", notes)
        return _identified(chosen, None, options, notes)
    time = when if day is None else day
    rows, flagged = _one_row_a_date(tally, who, time, options, notes)
    regular = day is None or dates.are_snapshots(np.unique(day))
    step = when[rows] if day is None else np.unique(day[rows], return_inverse=True)[1]
    follows = ~_starts(who[rows]) & (np.r_[True, np.diff(step) == 1] | (not regular))
    stays = flagged & follows & np.r_[False, flagged[:-1]]
    if day is None and not out[rows][stays].any():
        stays &= flags_last(tally, who, int(stays.sum()), options, notes)
    # A grade of D on the date of a new default is that default. The grade before it was at risk.
    falls = out[rows] & flagged & ~stays & follows & np.r_[False, ~out[rows][:-1]]
    graded = np.where(falls, np.roll(rows, 1), rows)
    firsts = np.flatnonzero(_starts(who[rows], when[rows]))
    defaults = np.maximum.reduceat(flagged & ~stays, firsts)
    member = ~stays[firsts]
    if day is not None:
        member &= _in_cohort(tally, day, rows[firsts], defaults, regular, options, notes)
    _note_defaulters(who[rows[firsts]][member & defaults], int(stays[firsts].sum()), notes)
    chosen, k, data = rows[firsts][member], np.zeros_like(tally.k), dict(tally.rows.data)
    k[chosen] = defaults[member] * tally.n[chosen]
    if falls.any():
        codes = data["grade"].codes.copy()
        codes[rows] = codes[graded]
        data["grade"] = replace(data["grade"], codes=codes).only(slice(None))
        notes.append("A new default in a grade of defaulters counts under the grade before it.")
        if day is None and out[rows][flagged].all() and "flag" not in options.named:
            notes.append(
                Caveat(
                    "file",
                    "Check the grades: every defaulter is rated as one, so they may be those of "
                    "the years' ends. If so, give the cohort_date option, and each rating opens "
                    "a year. If not, name the column of defaults with the flag option.",
                )
            )
    keep = np.zeros(len(who), dtype=bool)
    keep[chosen] = True
    return replace(tally, rows=replace(tally.rows, data=data), k=k).only(keep)


def _in_cohort(
    tally: Tally,
    day: IntArray,
    first: Any,
    defaults: Any,
    regular: bool,
    options: Options,
    notes: list[str],
) -> Any:
    """Which obligors were there on their year's first date."""
    column = tally.rows.data.get("period", tally.rows.data["year"])
    how = "Each obligor counts once a year, in its first grade, and defaults if it is newly flagged"
    if options.snapshots:
        notes.append(f"{how}.")
    else:
        notes.append(
            Caveat(
                "file",
                f"Check column {quoted(column.name)}: it has several dates in a year. {how}, "
                f"which is the reading 'sum'. {SNAPSHOTS}",
            )
            + " If the rows are rating actions, give the cohort_date option." * (not regular)
        )
    if not regular:
        return np.ones(len(first), dtype=bool)
    present = dates.edge_of_year(tally.when, day)[first]
    if not present.all():
        notes.append(
            f"Left out of a year that they joined after its first date: {(~present).sum():,} "
            f"obligors, of which {defaults[~present].sum():,} defaulted."
        )
    if short := dates.short_years(tally.when, day):
        notes.append(f"Left out, as they lack some of their dates: {some(short)}.")
    return present & ~np.isin(tally.when[first], short)


def _note_defaulters(defaulters: IntArray, stayed: int, notes: list[str]) -> None:
    if stayed:
        notes.append(
            f"Left out, as still in default from the year before: {stayed:,} obligor-years."
        )
    if again := int((np.unique(defaulters, return_counts=True)[1] > 1).sum()):
        notes.append(f"Obligors that cure and default again, and count each time: {again:,}.")


def loans(rows: Rows, options: Options, separator: str, notes: list[str]) -> Tally:
    """Each row's obligors and defaults."""
    data, when = rows.data, years_of(rows, notes)
    if "flag" not in data:
        at_risk, failed = fates(rows, options, notes)
        tally = Tally(rows, when, np.ones(len(rows), np.int64), failed.astype(np.int64)).only(
            at_risk
        )
    else:
        # One row a year and grade may be counts that lack their pools, unless an obligor recurs.
        if len(rows) <= 20_000 and "weight" not in data and "flag" not in options.named:
            cell = when * len(rows) + (data["grade"].codes if "grade" in data else 0)
            unique = rows.identifiers is None or rows.identifiers.is_unique
            if unique and len(np.unique(cell)) == len(rows):
                raise no_pool_sizes(data["flag"].name)
        k = numerals.flags(data["flag"])
        tally = Tally(rows, when, np.ones_like(k), k)
    if "weight" in data:
        n = numerals.counts(tally.rows.data["weight"], options.decimal, separator, notes)
        notes.append(f"Each row stands for as many obligors as {quoted(data['weight'].name)} says.")
        tally = replace(tally, n=n, k=tally.k * n)
    day = dates.times(tally.rows, tally.when, options.dayfirst, notes)
    join = _anonymous if rows.identifiers is None else _identified
    tally = performing(join(tally, day, options, notes), options, notes)
    if "flag" not in data and "year" in data:
        doubt_the_end(rows, tally, options, notes)
    return tally
