"""Which obligor each row belongs to."""

from typing import Any

import numpy as np
import pandas

from ldp_teach._types import IntArray
from ldp_teach.data.text import text_of
from ldp_teach.reading.rows import Rows


def identify(rows: Rows) -> tuple[IntArray, Any]:
    """A number for each row's obligor, and the identifiers that the numbers stand for."""
    ids = rows.identifiers
    assert ids is not None
    if isinstance(ids.dtype, pandas.CategoricalDtype):
        who, names = ids.array.codes.astype(np.intp), ids.array.categories
        if who.min() < 0 or not np.bincount(who, minlength=len(names)).all():
            who, used = pandas.factorize(ids)
            names = names[used.codes]
    else:
        who, names = pandas.factorize(ids)
    if not pandas.api.types.is_numeric_dtype(names):
        text = isinstance(names.dtype, pandas.StringDtype) or names.inferred_type == "string"
        written = names.tolist()
        trimmed = list(map(str.strip if text else text_of, written))
        if trimmed != written:
            same, names = pandas.factorize(pandas.Index(trimmed))
            who = np.where(who < 0, -1, same[who])
    if who.min() < 0:
        who, names = (
            np.where(who < 0, len(names), who),
            names.astype(object).append(pandas.Index([""])),
        )
    blank = np.flatnonzero(names == "").tolist()
    if blank and len(empty := np.flatnonzero(who == blank[0])) > 1:
        both = " and ".join(rows.first.row_name(rows.first.rows[i]) for i in empty[:2])
        raise ValueError(f"Both {both} have an empty identifier; give every row one.")
    return who.astype(np.int64, copy=False), names
