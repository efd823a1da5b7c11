"""Adding rows up by year and grade."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ldp_teach._caveats import Caveat
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.data.grades import default_labels, grade_key, is_lettered
from ldp_teach.data.text import text_of
from ldp_teach.reading import numerals
from ldp_teach.reading.cells import Column, quoted, some
from ldp_teach.reading.options import Options, several
from ldp_teach.reading.ordering import FEW_PDS, in_order
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.years import years

NO_YEAR = "No year column was found, so all rows were read as one year."
_CERTAIN = re.compile(r"100([.,]0+)? ?%|100[.,]0+")


@dataclass(frozen=True)
class Tally:
    """For each of `rows`: its year, and the obligors `n` and defaults `k` that it adds."""

    rows: Rows
    when: IntArray
    n: IntArray
    k: IntArray

    def only(self, keep: Any) -> "Tally":
        """Some of the rows."""
        if keep.all():
            return self
        if not keep.any():
            raise ValueError("No row is left of obligors that were performing at a year's start.")
        return Tally(self.rows.only(keep), self.when[keep], self.n[keep], self.k[keep])


@dataclass(frozen=True)
class Counts:
    """Obligors `n` and defaults `k`, by year and grade. One pool has no `labels`."""

    years: IntArray
    labels: list[str]
    n: IntArray
    k: IntArray
    pds: FloatArray | None = None
    #: The stated PDs by year and grade, where they change from year to year.
    yearly_pds: FloatArray | None = None


def years_of(rows: Rows, notes: list[str]) -> IntArray:
    """Every row's year, which is 1 if there is no such column."""
    if "year" in rows.data:
        return years(rows.data["year"], notes)
    return np.ones(len(rows), dtype=np.intp)


def defaulted_rows(tally: Tally, options: Options) -> Any:
    """Which rows are in a grade of obligors that had defaulted already."""
    if "grade" not in tally.rows.data:
        return np.zeros(len(tally.n), dtype=bool)
    column = tally.rows.data["grade"]
    labels, named = column.values, several(options.default_grade)
    sure = np.array(default_labels(labels, named, d_is_default=False))
    lettered = np.array(default_labels(labels, named, d_is_default=True)) & ~sure
    if lettered.any():  # D is the fourth of some scales, and then has the worst default rate
        rows = lettered[column.codes]
        n, k = tally.n[rows].sum(), tally.k[rows].sum()
        others = [label for label, out in zip(labels, sure | lettered, strict=True) if not out]
        agency = is_lettered(others)
        numbered = all(grade_key(label)[:1].isdigit() for label in others)
        sure |= lettered & bool(others) & (k == n or numbered or (k == 0 and agency))
    if "pd" in tally.rows.data and len(tally.rows.data["pd"].values) <= FEW_PDS:
        certain = tally.rows.data["pd"].each(lambda c: bool(_CERTAIN.fullmatch(text_of(c))))
        if certain.any() and "bp" not in tally.rows.data["pd"].name.casefold():
            sure |= np.bincount(column.codes[~certain], minlength=len(labels)) == 0
    if not sure.any():
        return np.zeros(len(tally.n), dtype=bool)
    listed = {grade_key(label) for label in several(options.order)} - {*map(grade_key, named)}
    sure &= [grade_key(label) not in listed for label in labels]
    return sure[column.codes]


def performing(tally: Tally, options: Options, notes: list[str]) -> Tally:
    """Without the grades of obligors that were in default when the year began."""
    if not (out := defaulted_rows(tally, options)).any():
        return tally
    names = some(map(quoted, tally.rows.data["grade"].only(out).values))
    notes.append(
        f"Left out, as in default already and so not at risk: grade {names} "
        f"({tally.n[out].sum():,} obligor-years)."
    )
    if tally.k[out].any() and not tally.k[~out].any():
        notes.append(
            Caveat(
                "file",
                f"Check grade {names}: it held every default in the file. If the grades are those "
                "at the year's end, name the column of opening grades with the grade option. To "
                "count it as it stands, list it in the order option.",
            )
        )
    return tally.only(~out)


def added_up(tally: Tally, options: Options, notes: list[str]) -> Counts:
    """The counts by year and grade, best grade first, with the stated PDs if asked."""
    data, when = tally.rows.data, tally.when
    labels, place = (
        in_order(tally.rows, data["grade"], options, notes) if "grade" in data else ([], 0 * when)
    )
    if "year" not in data:
        notes.append(NO_YEAR)
    present = np.bincount(when) > 0
    calendar, width = np.flatnonzero(present), max(len(labels), 1)
    cell = ((present.cumsum() - 1) * width).astype(np.intp)[when]
    cell += place

    def added(weights: Any) -> Any:
        return np.bincount(cell, weights, len(calendar) * width).reshape(-1, width)

    rows, failed = added(None), np.flatnonzero(tally.k)
    n = (rows if (tally.n == 1).all() else added(tally.n)).astype(np.int64)
    k = np.bincount(cell[failed], tally.k[failed], n.size).reshape(n.shape).astype(np.int64)
    if gaps := sorted(set(range(calendar[0], calendar[-1])) - set(calendar)):
        notes.append(f"Years with no rows, taken as unobserved: {some(gaps)}.")
    if holes := [f"{labels[j]} in {calendar[i]}" for i, j in np.argwhere(rows == 0)]:
        notes.append(f"Grades with no row, taken to have no obligors: {some(holes)}.")
    held = n.any(axis=0) | (not n.any())
    if not held.all():
        notes.append(f"Left out, having no obligors: grade {', '.join(np.array(labels)[~held])}.")
    if options.cumulative and tally.rows.identifiers is None:
        k = np.diff(k, axis=0, prepend=0)
        if (k < 0).any():
            raise ValueError("cumulative is True, but the defaults fall from one year to the next.")
        notes.append("The defaults are cumulative, so each year has the rise since the last.")
    counts = Counts(
        calendar, [g for g, h in zip(labels, held, strict=False) if h], n[:, held], k[:, held]
    )
    if not (options.stated and "pd" in data and n.any()):
        return counts
    return with_pds(counts, held, data["pd"], cell, tally.n, options, notes)


def with_pds(
    counts: Counts,
    held: Any,
    column: Column,
    cell: IntArray,
    n: IntArray,
    options: Options,
    notes: list[str],
) -> Counts:
    """`counts`, with the PDs of `column`, whose rows each stand for `n` obligors in a `cell`.

    The cells are numbered by year and grade. `held` says which of their grades `counts` has.
    """
    pds = numerals.stated_pds(column, notes, options.pd_unit, (n, int(counts.k.sum())))
    grade = cell % len(held)
    certain = (pds == 1) & np.isin(grade, grade[(pds < 1) & (n > 0)])
    if certain.any():
        notes.append(
            Caveat(
                "file",
                f"Check column {quoted(column.name)}: {n[certain].sum():,} performing obligors "
                "have a PD of 100%, which was left out of their grades' means. The column may "
                "hold the PDs of the year's end, and a back-test needs those of its start.",
            )
        )
    if len(set(zip(grade[~certain].tolist(), pds[~certain].tolist(), strict=True))) > len(held):
        notes.append("The stated PDs differ between rows; each grade has its weighted mean.")
    shape, n = (len(counts.years), len(held)), n * ~certain
    sizes, expected = (
        np.bincount(cell, weights, np.prod(shape)).reshape(shape)[:, held]
        for weights in (n, n * pds)
    )
    means = expected.sum(axis=0) / sizes.sum(axis=0)
    yearly = np.where(sizes > 0, expected / np.maximum(sizes, 1), means)
    steady = np.allclose(yearly, means, rtol=1e-9, atol=0)
    return replace(counts, pds=means, yearly_pds=None if steady else yearly)
