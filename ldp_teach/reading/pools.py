"""Rows that each count a pool: a year, or a year of a grade."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas

from ldp_teach._caveats import Caveat
from ldp_teach._types import IntArray
from ldp_teach.data.grades import grade_key
from ldp_teach.data.text import text_of, words
from ldp_teach.reading import dates, numerals
from ldp_teach.reading.cells import quoted, some
from ldp_teach.reading.heads import BLOCK
from ldp_teach.reading.options import Options, several
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.segments import choose_from, divisions, segment_column
from ldp_teach.reading.subtotals import without_subtotals
from ldp_teach.reading.tally import Tally, performing, years_of
from ldp_teach.reading.vocabulary import is_segment, says
from ldp_teach.reading.years import read_year

SNAPSHOTS = (
    "Give the snapshots option: 'sum' if each date's defaults are those of its own month or "
    "quarter, 'first' if they look a year ahead, or 'last' for the year's last date alone."
)


def _repeats(*keys: Any) -> Any:
    return pandas.DataFrame(dict(enumerate(keys))).duplicated().to_numpy()


def _refuse_repeats(rows: Rows, keys: list[Any]) -> None:
    if not (again := _repeats(*keys)).any():
        return
    second = int(again.argmax())
    first = int(np.logical_and.reduce([key == key[second] for key in keys]).argmax())
    both = " and ".join(rows.first.row_name(rows.first.rows[i]) for i in (first, second))
    known = [rows.data[role] for role in ("year", "grade") if role in rows.data]
    same = " and ".join(f"{quoted(c.name)} ({text_of(c.values[c.codes[second]])})" for c in known)
    problem = f"have the same {same}" if same else "have no year to tell them apart"
    lacking = next((role for role in ("year", "grade") if role not in rows.data), None)
    found = divisions(rows)
    for name in sorted(found, key=lambda name: not is_segment(name)):
        codes = segment_column(rows, name).codes
        if codes[first] != codes[second]:
            raise ValueError(
                f"Both {both} {problem}, and column {quoted(name)} tells them apart: it has "
                f"{some(map(quoted, found[name]), 20)}. {choose_from(name, found[name])}; a list "
                "adds several up."
                + (
                    f" If it is the {lacking}, name it with the {lacking} option."
                    if lacking
                    else ""
                )
            )
    mend = f", or add a {lacking} column, or name it with the {lacking} option" if lacking else ""
    mend = mend or " and grade: add such rows up, or choose among them with the where option"
    hint = f" Columns not used: {', '.join(rows.unused)}." if rows.unused else ""
    raise ValueError(f"Both {both} {problem}; keep one row for each year{mend}.{hint}")


def by_snapshots(tally: Tally, day: IntArray, how: str, notes: list[str]) -> Tally:
    """One pool a year, from rows at several dates."""
    edge = dates.edge_of_year(tally.when, day, last=how == "last")
    if how != "sum":
        notes.append(f"Of each year's dates, only the {how} was read.")
        return tally.only(edge)
    notes.append("Each year has the obligors of its first date, and the defaults of all its dates.")
    if short := dates.short_years(tally.when, day):
        notes.append(f"Left out, as they lack some of their dates: {some(short)}.")
    return replace(tally, n=tally.n * edge).only(~np.isin(tally.when, short))


def _whole_years(tally: Tally, notes: list[str]) -> Tally:
    """Without a last row such as '2024 Q1' among whole years. An odd last date is pointed out."""
    column = tally.rows.data["year"]
    last = tally.when == tally.when.max()
    if last.all():
        return tally
    cell, earlier = column.only(last).values[0], column.only(~last).values
    forms = {(read_year(value) or (0, ""))[1] for value in earlier}
    keep = "To keep it as a whole year, give the snapshots option 'first'."
    if says("part_year", cell) and forms == {"plain"}:
        notes.append(
            Caveat("file", f"Check {quoted(cell)}: it is part of a year, and was left out. {keep}")
        )
        return tally.only(~last)
    if (read_year(cell) or (0, ""))[1] == "date":
        distinct = np.unique(dates.days(column, None, []))
        steps = np.diff(distinct)
        short = steps[-1] < 330 and (steps[:-1] > 360).all() and len(steps) > 1
        if 30 < steps[-1] - 365 < 330 if forms == {"plain"} else short:
            notes.append(
                Caveat(
                    "file",
                    f"Check {quoted(cell)}: it seems to end part of a year, and was counted as a "
                    f"whole one. Leave it out with the where option. {keep}",
                )
            )
    return tally


def _check_totals(tally: Tally, before: Tally, notes: list[str]) -> None:
    """A total may take in the grade of defaulters, or be the last year's alone."""
    for role, own in (("obligors", "n"), ("defaults", "k")):
        sums = [int(getattr(each, own).sum()) for each in (tally, before)]
        sums.append(int(getattr(before, own)[before.when == before.when[-1]].sum()))
        column = before.rows.totals.get(role)
        for row, code in zip(column.rows, column.codes, strict=True) if column else ():
            assert column is not None
            claims = {numerals.whole_number(column.values[code], point) for point in ".,"}
            if claims != {None} and not claims & set(sums):
                notes.append(
                    Caveat(
                        "file",
                        f"Check {column.row_name(row)}: its total of {quoted(column.name)} is "
                        f"{text_of(column.values[code])}, but the rows add up to {sums[0]:,}. "
                        "Look for a missing row, or choose rows with the where option.",
                    )
                )


def pools(rows: Rows, options: Options, separator: str, notes: list[str]) -> Tally:
    """Each row's obligors and defaults."""
    if "grade" in rows.data:  # these rows need not even be sound
        named = several(options.default_grade)
        measures = [c for role, c in rows.data.items() if role in ("defaults", "rate")]
        out = rows.data["grade"].each(
            lambda g: says("in_default", g) or says("part", g) or g in named
        )
        blank = out & measures[0].each(lambda cell: not numerals.is_number(cell))
        if blank.any() and not blank.all():
            labels = rows.data["grade"].only(blank).values
            notes.append(f"Set aside, with no defaults given: {some(map(quoted, labels))}.")
            rows = replace(rows.only(~blank), totals={})
    data, when = rows.data, years_of(rows, notes)

    def counted(role: str) -> IntArray:
        return numerals.counts(data[role], options.decimal, separator, notes)

    n = counted("obligors" if "obligors" in data else "survivors")
    day = dates.times(rows, when, options.dayfirst, notes)
    keys = [when] + ([data["grade"].each(grade_key)] if "grade" in data else [])
    if "grade" in data:  # one "of which" may follow each grade
        keys.append(np.arange(len(n)) * data["grade"].each(lambda g: says("part", g)))
    pooled = [name for name, v in (options.where or {}).items() if len(several(v)) > 1]
    keys += [
        rows.other(name).codes
        for name in rows.others
        if words(name) in map(words, pooled) or (pooled and name == BLOCK)
    ]
    if day is not None and not _repeats(*keys).any():
        day = None
    _refuse_repeats(rows, keys if day is None else [*keys, day])
    if day is not None and options.snapshots is None:
        column = data.get("period", data["year"])
        raise ValueError(f"Column {quoted(column.name)} has several dates in a year. {SNAPSHOTS}")

    if "rate" in data:
        k = numerals.defaults_from_rates(data["rate"], n, notes, options.rate_unit)
    else:
        k = counted("defaults")
    if "survivors" in data:
        n = n + k
        notes.append(
            f"Each pool is {quoted(data['survivors'].name)} plus {quoted(data['defaults'].name)}."
        )
    if (k > n).any():
        first = int((k > n).argmax())
        raise data["defaults"].fault(first, f"defaults cannot exceed the {n[first]:,} obligors")
    tally = Tally(rows, when, n, k)
    if day is not None and options.snapshots:
        return performing(by_snapshots(tally, day, options.snapshots, notes), options, notes)
    whole = without_subtotals(tally, options, notes) if "grade" in data else tally
    tally = performing(whole, options, notes)
    _check_totals(tally, whole, notes)
    return _whole_years(tally, notes) if "year" in data and not options.snapshots else tally
