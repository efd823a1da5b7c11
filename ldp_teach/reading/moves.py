"""Rows that give a grade at the start of a year, and a state at its end or in the next year."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ldp_teach._caveats import Caveat
from ldp_teach._types import IntArray
from ldp_teach.data.grades import default_labels, grade_key, is_lettered
from ldp_teach.data.migrations import Migrations
from ldp_teach.data.text import text_of
from ldp_teach.reading import dates, numerals
from ldp_teach.reading.cells import Column, quoted, some
from ldp_teach.reading.default_dates import fates
from ldp_teach.reading.identifiers import identify
from ldp_teach.reading.loans import loans
from ldp_teach.reading.options import Options, several
from ldp_teach.reading.ordering import in_order
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.tally import NO_YEAR, years_of
from ldp_teach.reading.vocabulary import role_of, says


class Members(NamedTuple):
    """Row `rows[i]` of the data put `n[i]` obligors into `cells[i]` of the flattened counts."""

    rows: IntArray
    cells: IntArray
    n: IntArray


def states(
    rows: Rows, column: Column, options: Options, flagged: bool, notes: list[str]
) -> tuple[list[str], IntArray]:
    """The performing grades, and each row's place among them, default and withdrawal."""
    listed = {grade_key(label) for label in several(options.order)}
    named = several(options.default_grade)
    free = np.array([grade_key(value) not in listed for value in column.values])
    said = np.array(default_labels(column.values, named, d_is_default=not named))
    failed = said & (
        free
        | np.array(default_labels(column.values, named, d_is_default=False))
        | (not any(says("default_letter", g) for g in listed))
    )
    gone = (
        np.array(
            [
                says("withdrawn", v) or (says("missing", v) and text_of(v) != "0")
                for v in column.values
            ]
        )
        & free
        & ~failed
    )
    rated = ~(failed | gone)[column.codes]
    if not rated.any():
        raise ValueError(f"Column {quoted(column.name)} has no performing grade.")
    labels, place = in_order(rows, column.only(rated), options, notes)
    state = np.where(failed, len(labels), len(labels) + 1)[column.codes]
    state[rated] = place
    for meaning, which in (("default", failed), ("a withdrawal", gone)):
        if which.any():
            spelt = dict.fromkeys(quoted(column.values[i]) for i in np.flatnonzero(which))
            notes.append(f"Read as {meaning}: {some(spelt)}.")
    if not failed.any() and not flagged and not named and not is_lettered(labels):
        notes.append(
            Caveat(
                "file",
                f"Check column {quoted(column.name)}: none of its grades was taken for default, "
                "so there are no defaults. Name that grade with the default_grade option, or a "
                "column of defaults with the flag option.",
            )
        )
    elif (
        {"a", "b", "c"} == set(map(grade_key, labels))
        and not named
        and not listed
        and "d" in map(grade_key, column.values)
        and any(default_labels(column.values, d_is_default=False))
    ):
        notes.append(
            Caveat(
                "file",
                f"Check column {quoted(column.name)}: D was taken for default. If it is a "
                "performing grade, list it in the order option.",
            )
        )
    return labels, state


def _weights(rows: Rows, cell: IntArray, options: Options, separator: str, notes: list[str]) -> Any:
    """How many obligors made each move. `cell` numbers the rows of the migration table."""
    column = rows.data["weight"]
    sizes = None
    if "obligors" in rows.data:
        try:
            sizes = numerals.counts(rows.data["obligors"], options.decimal, separator, [])
        except ValueError:  # a total of shares, such as 100.0%
            sizes = None
    try:
        n: Any = numerals.counts(column, options.decimal, separator, [])
        whole = True
    except ValueError:
        n, whole = next(iter(numerals.shares(column).values()))[0], False
    sums = np.bincount(cell, n)[cell]
    live = sums[sums > 0]
    hundred = live.size > 0 and (np.abs(live - 100) <= (1.5 if len(set(cell)) > 1 else 0)).all()
    scale = 100 if hundred else 1 if not whole and (np.abs(live - 1) < 0.02).all() else None
    if sizes is not None and scale and (np.abs(sizes - sums)[sums > 0] > 2).any():
        exact = n / scale * sizes
        notes.append(
            f"The moves were worked out as shares of {quoted(rows.data['obligors'].name)}."
        )
        if (np.abs(exact - np.rint(exact)) > 0.25).any():
            notes.append(
                Caveat(
                    "file",
                    "Check the migration table: its shares give no whole numbers of obligors, "
                    "and were rounded. If they are adjusted for withdrawals, give counts with "
                    "the weight option.",
                )
            )
        return np.rint(exact).astype(np.int64)
    if scale and (not whole or "weight" not in options.named):
        raise ValueError(
            f"The moves from each grade add up to {scale}, so they are percentages or shares, not "
            "counts. Add a column of obligors with each grade's pool size. If they are counts, "
            f"name column {quoted(column.name)} with the weight option."
        )
    n = numerals.counts(column, options.decimal, separator, notes)
    if sizes is not None and (sizes != sums).any():
        first = int((sizes != sums).argmax())
        notes.append(
            Caveat(
                "file",
                f"Check {column.row_name(column.rows[first])}: its moves add up to "
                f"{sums[first]:,.0f}, and its total is {sizes[first]:,}. The moves were used. Put "
                "any leavers in a column headed NR, or set the total aside with the ignore "
                "option.",
            )
        )
    return n


def start_and_end(
    rows: Rows, options: Options, separator: str, notes: list[str]
) -> tuple[Migrations, Members]:
    """The moves of single obligors, or of as many as a column of counts says."""
    data, when = rows.data, years_of(rows, notes)
    start, end = data["grade"], data["end_grade"]
    start.require(
        [bool(text_of(v)) or "weight" not in data for v in start.values], "give every row a grade"
    )
    both = replace(
        end,
        values=[*start.values, *end.values],
        codes=np.r_[start.codes, end.codes + len(start.values)],
        rows=np.r_[start.rows, end.rows],
    )
    flagged = bool({"flag", "default_date"} & set(data))
    labels, state = states(rows, both, options, flagged, notes)
    size, (i, j) = len(labels), np.split(state, 2)
    if "flag" in data:
        j = np.where(numerals.flags(data["flag"]), size, j)
    elif "default_date" in data:
        at_risk, failed = fates(rows, options, notes)
        i, j = np.where(at_risk, i, size), np.where(failed, size, j)
    if flagged and "end_grade" not in options.named and role_of(end.name) == "grade":
        notes.append(
            Caveat(
                "file",
                f"Check column {quoted(end.name)}: it was taken as the closing rating, so "
                f"defaults count under {quoted(start.name)}. If so, name it with the end_grade "
                "option. If the defaults came after it, name the other column in the ignore "
                "option.",
            )
        )
    calendar, year = np.unique(when, return_inverse=True)
    cell = (year * (size + 2) + i).astype(np.intp)
    n = np.ones(len(i), dtype=np.int64)
    if "weight" in data:
        n = _weights(rows, cell, options, separator, notes)
    elif rows.identifiers is not None:
        key = identify(rows)[0] * len(calendar) + year
        order = np.lexsort((-i, j != size, key))  # a default first, and then the worst grade
        n[order[1:]] = np.diff(key[order]) != 0
        if not n.all():
            notes.append(
                "An obligor with several rows in a year counts once, in default if any is."
            )
    if dates.times(rows, when, options.dayfirst, []) is not None:
        notes.append(
            Caveat(
                "file",
                f"Check column {quoted(data['year'].name)}: it has several dates in a year, and "
                "each row was taken as a whole year's move. Choose dates with the where option. "
                "If the rows are rating actions, give the cohort_date option.",
            )
        )
    if "year" not in data:
        notes.append(NO_YEAR)
    if aside := int(n[i >= size].sum()):
        notes.append(f"Left out, as in default or unrated at the start: {aside:,} obligor-years.")
    at = np.flatnonzero((i < size) & (n > 0))
    return _counted(labels, calendar, at, year[at], i[at], j[at], n[at])


def _counted(
    labels: list[str], calendar: Any, rows: Any, year: Any, i: Any, j: Any, n: Any
) -> tuple[Migrations, Members]:
    shape = len(calendar), len(labels), len(labels) + 2
    cells = np.ravel_multi_index((year, i, j), shape)
    counts = np.bincount(cells, n, np.prod(shape)).reshape(shape).astype(np.int64)
    return Migrations(tuple(labels), calendar.astype(np.int64), counts), Members(rows, cells, n)


def year_to_year(rows: Rows, options: Options, separator: str, notes: list[str]) -> Migrations:
    """The moves of obligors that have a row for each year, with that year's default.

    The cohorts are those of `read_history`. A survivor's closing grade is its next opening one.
    """
    tally = loans(rows, options, separator, notes)
    tally = tally.only(tally.n > 0)
    column, counted = tally.rows.data["grade"], np.unique(tally.when)
    tally = tally.only(~column.each(lambda label: says("withdrawn", label)))
    labels, i = in_order(tally.rows, tally.rows.data["grade"], options, notes)
    key = identify(tally.rows)[0] * (tally.when.max() + 2) + tally.when
    order = np.argsort(key)
    later = order[np.minimum(np.searchsorted(key, key + 1, sorter=order), len(key) - 1)]
    j = np.where(key[later] == key + 1, i[later], len(labels) + 1)
    j[tally.k > 0] = len(labels)
    closed = np.isin(tally.when + 1, counted)
    if not closed.any():
        raise ValueError(
            "The file has no moves between grades: no whole year follows another. If each row "
            "gives an obligor's state on its date, give the cohort_date option."
        )
    notes.append(
        "A survivor ends a year in its grade of the next, and is withdrawn if it has none. Left "
        f"out of the moves, as no whole year follows: {some(np.unique(tally.when[~closed]))}, with "
        f"{tally.k[~closed].sum():,} of the defaults."
    )
    at = np.flatnonzero(closed)
    calendar, year = np.unique(tally.when[at], return_inverse=True)
    return _counted(labels, calendar, at, year, i[at], j[at], tally.n[at])[0]
