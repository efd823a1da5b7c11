"""A history's arguments, put in one order by their years and grades."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas

from ldp_teach import _inputs, _labels
from ldp_teach._caveats import Caveat, warn
from ldp_teach.data.years import calendar_years, holds_years


def by_year(obligors: Any, defaults: Any, years: Any) -> tuple[Any, Any, Any]:
    """The three with their rows in step. Without `years`, an index of years supplies them."""
    given = {"obligors": obligors, "defaults": defaults, "years": years}
    given = {name: _labels.as_pandas(value) for name, value in given.items()}
    if _labels.axis_of(given["years"]) is not None:
        given = _labels.together(given)  # columns of one table, whatever its index means
        if any(given["years"].index.equals(_labels.axis_of(given[c])) for c in list(given)[:2]):
            return given["obligors"], given["defaults"], given["years"]
    years = given.pop("years")
    dated = {name: _dated(value, guess=years is None) for name, value in given.items()}
    indexes = [each.index for each in dated.values() if each is not None]
    if len(indexes) == 2 and indexes[1].equals(indexes[0] + 1):
        warn(
            Caveat(
                "paired-by-position",
                "Each year's obligors were paired with the next year's defaults. That is right "
                "if the obligors were counted at the end of the year before. If so, give both "
                "one index.",
            )
        )
        return given["obligors"], given["defaults"], indexes[1] if years is None else years
    counts = {name: given[name] if each is None else each for name, each in dated.items()}
    n, k = _labels.together(counts).values()
    if not indexes or years is None:
        return n, k, indexes[0] if indexes else years
    own, stated = indexes[0].to_numpy(), calendar_years("years", years)
    if stated.shape != own.shape or np.array_equal(np.argsort(own), np.argsort(stated)):
        return n, k, stated
    if set(own) == set(stated):
        return n, k, own
    warn(
        Caveat(
            "paired-by-position",
            "years was paired with the counts by position. Their index holds other years, in "
            "another order. Leave years out to use the index; if the positions are right, use "
            ".to_numpy().",
        )
    )
    return n, k, stated


def _dated(counts: Any, *, guess: bool) -> Any:
    """`counts` indexed by whole years, or None if its index does not give one year to each row."""
    if (index := _labels.axis_of(counts)) is None or not holds_years(index):
        return None
    try:
        years = calendar_years("index", index)
    except ValueError:
        years = np.zeros(0, dtype=np.int64)
    if len(set(years)) != len(index):
        if guess:
            warn(
                Caveat(
                    "index-as-years",
                    "The counts' index was not used, since it does not have one row a year. Each "
                    "row was taken as a year, in the order given. Add the rows up by year, or "
                    "give years=.",
                )
            )
        return None
    column = index.name is None and index.dtype.kind == "i" and getattr(counts, "name", None)
    if guess and column and np.array_equal(index, years) and np.any(np.abs(np.diff(years)) != 1):
        warn(
            Caveat(
                "index-as-years",
                f"The unnamed index from {years.min()} to {years.max()} was read as years. If it "
                'holds row numbers, use .to_numpy(). If they are years, name the index "year".',
            )
        )
    return counts.set_axis(pandas.Index(years, name="year"))


def by_grade_and_year(
    obligors: Any, defaults: Any, years: Any, grades: Sequence[str]
) -> tuple[Any, Any, Any]:
    """As `by_year`, with the columns in the order of `grades`. A Series is one year's row."""
    given = {"obligors": _grid(obligors, grades), "defaults": _grid(defaults, grades)}
    n, k = _labels.under(given, grades, "grades", axis=1).values()
    return by_year(n, k, years)


def _grid(counts: Any, grades: Sequence[str]) -> Any:
    counts = _labels.as_pandas(counts)
    if isinstance(counts, pandas.Series):
        stacked = counts.index.nlevels == 2  # as from grouping by year and grade
        counts = (
            counts.unstack(fill_value=0)
            if stacked
            else pandas.DataFrame([counts.array], columns=counts.index)
        )
    if not isinstance(counts, pandas.DataFrame):
        return counts
    while counts.columns.nlevels > 1 and counts.columns.get_level_values(0).nunique() == 1:
        counts = counts.droplevel(0, axis=1)  # a pivot's name for its values
    rows, columns = (set(map(str, axis)) == set(grades) for axis in counts.axes)
    return counts.T if rows and not columns and not _labels.numbered(counts.index) else counts


def no_defaults(obligors: Any) -> Any:
    """Zeros with the shape and the labels of `obligors`."""
    pools = _labels.as_pandas(obligors)
    zeros = np.zeros(_inputs.counts("obligors", pools).shape, dtype=np.int64)
    return zeros if _labels.axis_of(pools) is None else type(pools)(zeros, *pools.axes)
