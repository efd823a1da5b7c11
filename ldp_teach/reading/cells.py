"""Columns of cells. Each distinct value is interpreted once, so a long file costs little more."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas

from ldp_teach._types import IntArray
from ldp_teach.data.text import text_of


class Amount(float):
    """A number that a workbook shows with a currency's sign."""


def quoted(cell: Any) -> str:
    """A cell for a message, cut short if it is long."""
    text = text_of(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(items: Iterable[Any], most: int = 6) -> str:
    """The first few items for a message, and how many more there are."""
    every = list(items)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(str, every[:most])) + more


def unpacked(cells: Any) -> pandas.Categorical | None:
    """Texts from bytes of one width, a multiple of 8. None if one may have been cut short.

    Each is numbered by a hash of its bytes, which is checked, and decoded only once.
    """
    first, *rest = cells.view(np.uint64).reshape(len(cells), -1).T
    odd = np.uint64(0x9E3779B97F4A7C15)
    rest, hashes = [word for word in rest if word.any()], first * odd
    for word in rest:
        hashes += word
        hashes *= odd
    codes, distinct = pandas.factorize(hashes, size_hint=len(cells) // 16)
    example = np.empty(len(distinct), dtype=np.intp)
    example[codes] = np.arange(len(codes))
    texts = cells[example]
    # The multiplier is odd, so where the hash and the other words agree, the first word does.
    if texts.view(np.uint8)[cells.itemsize - 1 :: cells.itemsize].any() or not all(
        np.array_equal(word[example][codes], word) for word in rest
    ):
        return None
    names = pandas.Index(b"\0".join(texts.tolist()).decode().split("\0"), dtype=object)
    return pandas.Categorical.from_codes(codes, names)


@dataclass(frozen=True)
class Column:
    """Row `rows[i]` of the sheet holds `values[codes[i]]`."""

    name: str
    values: list[Any]
    codes: IntArray
    rows: IntArray
    row_name: Callable[[int], str]

    @classmethod
    def of(cls, name: str, cells: pandas.Series, row_name: Callable[[int], str]) -> Column:
        """The column of `cells`, whose index numbers the sheet's rows."""
        if isinstance(cells.dtype, pandas.CategoricalDtype):
            codes, values = cells.cat.codes.to_numpy(), cells.cat.categories
        else:
            codes, values = pandas.factorize(cells)
        codes = codes.astype(np.intp)
        codes[codes < 0] = len(values)
        return cls(name, [*values.tolist(), None], codes, cells.index.to_numpy(), row_name)

    def only(self, keep: Any) -> Column:
        """Some of the rows, and just the values that they hold."""
        keep = (
            slice(None)
            if isinstance(keep, np.ndarray) and keep.dtype == bool and keep.all()
            else keep
        )
        codes = self.codes[keep]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        values = [self.values[i] for i in np.flatnonzero(used).tolist()]
        if not used[: len(values)].all():
            codes = (used.cumsum() - 1)[codes]
        return replace(self, values=values, codes=codes, rows=self.rows[keep])

    def each(self, function: Callable[[Any], Any]) -> Any:
        """`function` of every row's cell, as an array."""
        return np.array([function(value) for value in self.values])[self.codes]

    def filled_down(self) -> Column:
        """Each empty cell takes the value above it, as under a merged cell."""
        given = self.each(lambda cell: bool(text_of(cell)))
        source = np.maximum.accumulate(np.where(given, np.arange(len(given)), 0))
        return replace(self, codes=self.codes[source]).only(slice(None))

    def fault(self, position: int, mend: str) -> ValueError:
        """The error for one row's cell."""
        cell, row = self.values[self.codes[position]], self.row_name(self.rows[position])
        holds = f"holds {quoted(cell)}" if text_of(cell) else "is empty"
        return ValueError(f"In {row}, column {quoted(self.name)} {holds}; {mend}.")

    def require(self, sound: Any, mend: str) -> None:
        """Raise at the first row whose value is not sound. `sound` has an entry for each value."""
        if not np.all(sound):
            raise self.fault(int(np.argmin(np.asarray(sound)[self.codes])), mend)
