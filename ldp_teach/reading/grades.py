"""A column of rating grades: their labels, best first, and the grade of each row."""

import re
from collections.abc import Sequence

import numpy as np
import pandas

from ldp_teach._caveats import Note
from ldp_teach._types import IntArray
from ldp_teach.data.grades import BY_NUMBER, MAX_GRADES, grade_key, known_order
from ldp_teach.data.text import text_of
from ldp_teach.reading import files
from ldp_teach.reading.cells import Column, quoted

#: What other scripts, and UTF-8's accents, turn into when they are read as Windows-1252.
_GARBLED = re.compile(r"[^ -~]{3}|[ÂÃ][^ -~]|\ufffd")


def grades(
    column: Column, order: Sequence[str] | None, notes: list[str]
) -> tuple[list[str], IntArray]:
    """The grades' labels, best first, and every row's place among them."""
    keys = [grade_key(value) for value in column.values]
    column.require([bool(key) for key in keys], "give every row a grade")
    if len(set(keys)) > MAX_GRADES:
        raise ValueError(
            f"Column {quoted(column.name)} has {len(set(keys)):,} different grades, and the limit "
            f"is {MAX_GRADES}. Group them, or name another column with the grade option."
        )
    if files.GUESSED_CODE_PAGE in notes:
        legible = [not _GARBLED.search(text_of(value)) for value in column.values]
        column.require(legible, f"that looks like another code page, so {files.RECODE}")
    labels: dict[str, str] = {}
    for code in pandas.unique(column.codes):
        label = text_of(column.values[code])
        if labels.setdefault(keys[code], label) != label:
            text = f"Grade {quoted(label)} was read as {quoted(labels[keys[code]])}."
            notes.append(Note("grade-spelling", text))

    if order is not None:
        ranked = [] if isinstance(order, str) else list(dict.fromkeys(map(grade_key, order)))
        column.require([key in ranked for key in keys], "list that grade in the order option")
        ranked = [key for key in ranked if key in labels]
    elif known := known_order(list(labels)):
        scale, ranked = known
        if ranked != list(labels) or scale == BY_NUMBER:
            notes.append(
                f"Grades were ordered by {scale}: {', '.join(map(labels.__getitem__, ranked))}."
            )
    else:
        ranked = list(labels)
        if len(ranked) > 1:
            notes.append(
                Note(
                    "grades-in-file-order",
                    "The grades are on no known scale, so they keep the file's order, taken as "
                    f"best first: {', '.join(labels.values())}. The order option sets another.",
                )
            )
    places = np.array([ranked.index(key) for key in keys], dtype=np.intp)
    return [labels[key] for key in ranked], places[column.codes]
