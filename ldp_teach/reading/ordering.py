"""The order of grades whose labels do not settle it.

A table of counts lists its grades in an order that somebody chose. Rows of single obligors do not:
the grade that comes first is an accident of the sorting.
"""

import re
import string
from collections.abc import Mapping

import numpy as np
import pandas

from ldp_teach._caveats import Caveat, has_code
from ldp_teach._types import IntArray
from ldp_teach.data.grades import grade_key, is_lettered, scale_of
from ldp_teach.reading import numerals
from ldp_teach.reading.cells import Column, some
from ldp_teach.reading.grades import grades
from ldp_teach.reading.options import Options
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.years import read_year, years

#: With more distinct PDs than this, they are obligors' own and say little about the scale.
FEW_PDS = 2000


def _is_mixed(rows: Rows, place: IntArray) -> bool:
    """Whether the rows come other than grade by grade, even within each year."""
    dated = rows.data["year"].values if "year" in rows.data else [None]
    calendar = {(read_year(value) or (0,))[0] for value in dated}
    return bool((np.diff(place) < 0).sum() >= len(calendar))


def _stated(rows: Rows, options: Options) -> Mapping[str, float]:
    """Each grade's typical PD, by its key, as far as the caller or the file gives one.

    A median passes over defaulters' PDs of 100%, and an empty pool's 0% is left out. Each year's
    level is taken out too, since a grade may have obligors only before a recalibration.
    """
    if options.scale is not None:
        return {grade_key(label): pd for label, pd in options.scale.items()}
    if "pd" not in rows.data or not (filled := rows.data["pd"].each(numerals.is_number)).any():
        return {}
    data = {role: rows.data[role].only(filled) for role in {"grade", "pd", "year"} & set(rows.data)}
    try:
        pds = pandas.Series(next(iter(numerals.shares(data["pd"]).values()))[0])
        when = years(data["year"], []) if "year" in data else np.zeros(len(pds))
    except ValueError:  # only the report needs this column to be sound
        return {}
    same, keys = pandas.factorize(pandas.Index(map(grade_key, data["grade"].values)))
    logs = np.log(pds.where(pds > 0).groupby([when, same[data["grade"].codes]]).median().unstack())
    for _ in range(20):
        logs = logs.sub((logs - logs.mean()).mean(axis=1), axis=0)
    return dict(zip(keys, np.exp(logs.mean().round(9)).fillna(0), strict=True))


def _are_letters(keys: list[str]) -> bool:
    """Whether they run from A with no letter missing, as "class A1" to "class E2" might."""
    prefix = keys[0].rpartition(" ")[0]
    found = [re.fullmatch(rf"{re.escape(prefix)} ?([a-z])\d?", key) for key in keys]
    letters = "".join(sorted({each[1] if each else "?" for each in found}))
    return string.ascii_lowercase.startswith(letters)


def in_order(
    rows: Rows, column: Column, options: Options, notes: list[str]
) -> tuple[list[str], IntArray]:
    """The labels of `column`, best first, and every row's place among them."""
    before = len(notes)
    labels, place = grades(column, options.order, notes)
    if options.order is not None or len(labels) < 2 or is_lettered(labels):
        return labels, place
    keys = [grade_key(label) for label in labels]
    single, known = not {"obligors", "survivors", "weight"} & set(rows.data), scale_of(labels)
    as_text = not known and len(keys) > 2 and sorted(keys) in (keys, keys[::-1])
    accident = as_text or (single and not known and _is_mixed(rows, place))
    # A table has five words sorted, up or down, by chance once in 60 times.
    words = len(keys) >= 5 and all(len(key) > 1 and key.isalpha() for key in keys)
    few = "pd" not in rows.data or len(rows.data["pd"].values) <= FEW_PDS
    stated = _stated(rows, options) if few or accident else {}
    pds = np.array([stated.get(key, np.nan) for key in keys])

    how, order, doubts = "", np.arange(len(keys)), []
    if accident and _are_letters(keys) and (single or keys == sorted(keys)):
        how, order = "the alphabet", np.argsort(keys)
    elif accident and np.ptp(pds) > 0:
        how, order = "their stated PDs", np.argsort(pds, kind="stable")
        if (single or words) and (tied := [labels[i] for i in order if sum(pds == pds[i]) > 1]):
            doubts.append(
                Caveat(
                    "file",
                    f"Check the order of {some(tied)}: their stated PDs do not tell them apart. "
                    "List all the grades, best first, in the order option.",
                )
            )
    elif accident and (single or words):
        notes[-1] = Caveat(
            "grade-order-unknown",
            "Check the order of the grades: nothing gives it. They are on no known scale, and "
            f"were taken as they first appear: {', '.join(labels)}. List them, best first, in "
            "the order option.",
        )
    if np.ptp(pds) > 0 and (np.diff(pds[order]) <= 0).all():
        how, order = "their stated PDs", order[::-1]
    if how:
        labels, place = [labels[i] for i in order], np.argsort(order)[place]
        spelling = [note for note in notes[before:] if has_code([note], "grade-spelling")]
        notes[before:] = [*spelling, f"Grades were ordered by {how}: {', '.join(labels)}.", *doubts]
    return labels, place
