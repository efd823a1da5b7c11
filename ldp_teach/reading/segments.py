"""Choosing one portfolio, or any other part of the rows, with the `where` option."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas

from ldp_teach.data.text import text_of
from ldp_teach.reading.cells import Column, quoted, some
from ldp_teach.reading.headers import columns_called
from ldp_teach.reading.heads import BLOCK
from ldp_teach.reading.numerals import is_number
from ldp_teach.reading.options import several
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.vocabulary import is_segment, says

_MOST_SEGMENTS = 50
_SAMPLE = 2000


def segment_column(rows: Rows, name: str) -> Column:
    """An unused column. A label that is given once for a run of rows holds for all of them."""
    column = rows.other(name)
    given = column.each(lambda cell: bool(text_of(cell)))
    merged = given[0] and not given.all() and np.diff(column.codes[given]).all()
    return column.filled_down() if merged else column


def labels_in(column: Column) -> list[str]:
    """The distinct labels, in the file's order."""
    _, first = np.unique(column.codes, return_index=True)
    return list(dict.fromkeys(text_of(column.values[column.codes[i]]) for i in np.sort(first)))


def divisions(rows: Rows) -> dict[str, list[str]]:
    """The unused columns that have a few labels each, and those labels."""
    found = {}
    for name, cells in rows.others.items():
        if cells.iloc[:_SAMPLE].nunique() <= _MOST_SEGMENTS:
            labels = labels_in(segment_column(rows, name))
            named = is_segment(name) or says("horizon", name)
            if 1 < len(labels) <= _MOST_SEGMENTS and (named or not all(map(is_number, labels))):
                found[name] = labels
    return found


def choose_from(name: str, labels: list[str]) -> str:
    """The mend for rows that belong to several portfolios."""
    return f"Choose with the where option, as in where={{{name!r}: {labels[0]!r}}}"


def selected(rows: Rows, where: dict[str, Any], notes: list[str]) -> Rows:
    """The rows in which each column of `where` has its value, or one of its values."""
    for key, wanted in where.items():
        known = {column.name: column for column in rows.data.values()}
        names = [*rows.others, *known]
        found = [names[i] for i in columns_called(key, names)]
        if not found and BLOCK in rows.others and is_segment(key):
            found = [BLOCK]
        if not found:
            raise ValueError(f"where names {key!r}; choose one of {some(map(quoted, names), 20)}.")
        column = known.get(name := found[0]) or segment_column(rows, name)
        held = [text_of(value).casefold() for value in column.values]
        labels = [text_of(value).casefold() for value in several(wanted)]
        if not labels or not set(labels) <= set(held):
            offered = some(map(quoted, labels_in(column)), 20)
            raise ValueError(f"where asks for {wanted!r}, but column {quoted(name)} has {offered}.")
        keep = np.isin(held, labels)[column.codes]
        notes.append(
            f"Only the rows with {some(map(quoted, several(wanted)))} in column {quoted(name)} "
            f"were read: {keep.sum():,} of {len(keep):,}."
        )
        others = dict(rows.others)
        if name in others:
            others[name] = pandas.Series(column.each(text_of), others[name].index)
        rows = replace(rows, totals={}, others=others).only(keep)
    return rows
