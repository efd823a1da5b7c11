"""The long table: columns of text that remember where each cell came from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas
from numpy.typing import ArrayLike, NDArray

from ldp_teach._types import BoolArray, IntArray
from ldp_teach.data.grades import default_labels
from ldp_teach.data.text import text_of, words
from ldp_teach.reading.questions import Choices

Result = TypeVar("Result", bool, int, float, str)
#: The roles of the columns that say how many obligors a row stands for.
COUNTS = ("obligors", "survivors", "weight")
_SAMPLE_SIZE = 300


class Shape(Enum):
    """What one row of the table is."""

    POOLS = auto()  # a pool, with its numbers of obligors and defaults
    MOVES = auto()  # an opening and a closing grade, of one obligor or of several
    ANONYMOUS = auto()  # an obligor with no name, or several with the same outcome
    NAMED = auto()  # a named obligor, or one of its loans, at a date


class Number(str):
    """The text of a cell that was stored as a number, so that its point is a decimal point."""


class Amount(Number):
    """A number that a workbook shows with the sign of a currency."""


def cell_text(cell: object) -> str:
    """Return any cell as trimmed text.

    >>> cell_text(7.0), cell_text(None), cell_text(pandas.Timestamp("2021-08-30"))
    ('7', '', '2021-08-30')
    """
    if isinstance(cell, Number):
        return cell
    if isinstance(cell, float | np.floating):
        return Number(text_of(float(cell)))
    return text_of(cell).removesuffix(" 00:00:00")


def quoted(text: str) -> str:
    """Return a cell for a message, cut short if it is long."""
    return repr(str(text) if len(text) <= 60 else text[:57] + "...")


def column_choices(role: str, headers: Iterable[str]) -> Choices:
    """Return the answers that each give a role to one of these columns."""
    return {f"Column {quoted(header)}": {role: header} for header in headers}


def some(items: Iterable[object], most: int = 6) -> str:
    """Return the first few items for a message, and how many more there are."""
    every = list(items)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(str, every[:most])) + more


def group_numbers(keys: list[IntArray]) -> IntArray:
    """Number the combinations of the keys, in the order in which the rows first show them."""
    return pandas.Series(keys[0]).groupby(keys, sort=False).ngroup().to_numpy()


def varies_within(groups: IntArray, values: IntArray) -> bool:
    """Return whether some group has more than one value."""
    return bool((pandas.Series(values).groupby(groups).nunique() > 1).any())


def _are_trimmed(cells: list[object]) -> bool:
    """Return whether `cell_text` would change no cell. This is quick for a million names."""
    try:
        joined = f"|{'|'.join(cells)}|"  # type: ignore[arg-type]
    except TypeError:
        return False
    loose = " " in joined and any(gap in joined for gap in ("| ", " |", "  ", " 00:00:00"))
    return joined.isascii() and joined.isprintable() and not loose


def _factorized(cells: pandas.Series) -> tuple[IntArray, pandas.Index]:
    """Number the distinct cells. Names that were copied for each year are looked at only once."""
    if cells.index.is_monotonic_increasing:
        return pandas.factorize(cells)
    size = len(cells) // int((cells.index == cells.index[0]).sum())
    first, *copies = (cells.iloc[i : i + size] for i in range(0, len(cells), size))
    if not all(map(first.equals, copies)):
        return pandas.factorize(cells)
    codes, distinct = pandas.factorize(first)
    return np.tile(codes, 1 + len(copies)), distinct


@dataclass(frozen=True, eq=False)
class Column:
    """A column's `cells`. Their index holds row numbers, which `locate` turns into words.

    Row i holds `values[codes[i]]`. The stages interpret each distinct value once, so that a long
    file costs little more than a short one.
    """

    name: str
    cells: pandas.Series
    locate: Callable[[int], str]

    @cached_property
    def _distinct(self) -> tuple[IntArray, list[str]]:
        codes, distinct = _factorized(self.cells)
        values = distinct.tolist()
        if (codes < 0).any():
            codes, values = np.where(codes < 0, len(values), codes), [*values, ""]
        if _are_trimmed(values):
            return codes, values
        same, texts = pandas.factorize(np.array(list(map(cell_text, values)), dtype=object))
        return same[codes], texts.tolist()

    @property
    def codes(self) -> IntArray:
        """Each row's position in `values`."""
        return self._distinct[0]

    @property
    def values(self) -> list[str]:
        """The distinct texts, in the order in which they first appear."""
        return self._distinct[1]

    @cached_property
    def sample(self) -> list[str]:
        """The distinct texts in a few hundred evenly spaced rows, without the empty one."""
        spread = self.cells.iloc[:: max(1, len(self.cells) // _SAMPLE_SIZE)].tolist()
        texts = spread if _are_trimmed(spread) else map(cell_text, spread)
        return list(dict.fromkeys(filter(None, texts)))

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Return whether most of the sample passes a test. A footnote does not spoil that."""
        return 2 * sum(bool(test(text)) for text in self.sample) > len(self.sample)

    def each(self, function: Callable[[str], Result]) -> NDArray[np.generic]:
        """Return `function` of every row's text."""
        return np.array([function(value) for value in self.values])[self.codes]

    def grouped_by(self, key: Callable[[str], str]) -> IntArray:
        """Return a number for each row, which is the same where the `key` of the text is."""
        return pandas.factorize(np.array(list(map(key, self.values))))[0][self.codes]

    def where(self, test: Callable[[str], object]) -> BoolArray:
        """Return whether each row's text passes a test."""
        return np.array([bool(test(value)) for value in self.values], dtype=bool).take(self.codes)

    def in_default(self, named: Sequence[str] | None) -> BoolArray:
        """Return whether each row's label plainly means default, or is `named` as a default."""
        return np.array(default_labels(self.values, named or ()), dtype=bool)[self.codes]

    def only(self, keep: BoolArray | IntArray) -> Column:
        """Return some of the rows."""
        return replace(self, cells=self.cells.iloc[keep])

    def filled(self, text: str) -> Column:
        """Put a text into the empty cells. The text "above" stands for the nearest one above."""
        if (given := self.where(bool)).all():
            return self
        if text.casefold() != "above":
            return replace(self, cells=self.cells.astype(object).where(given, text))
        above = np.maximum.accumulate(np.where(given, np.arange(len(given)), 0))
        return replace(self, cells=self.cells.iloc[above].set_axis(self.cells.index))

    def filled_down(self, others: Iterable[Column] = ()) -> Column:
        """Fill the gaps under labels that are given once for a run of rows, as if merged.

        A label may be given again, if it is given with each new label of one of the `others`.
        """
        given = self.where(bool)
        if given.all() or not given[0]:
            return self
        again = np.diff(self.codes[given]) == 0
        for other in (other for other in others if other is not self):
            begins = other.where(bool) & (np.diff(other.codes, prepend=-1) != 0)
            if given[begins].all():
                again &= ~begins[given][1:]
        return self if again.any() else self.filled("above")

    def row_name(self, position: int) -> str:
        """Return a row as the file's owner would look for it."""
        return self.locate(self.cells.index[position])

    def describe(self, position: int) -> str:
        """Return the opening of a message about one cell."""
        text = self.values[self.codes[position]]
        holds = f"holds {quoted(text)}" if text else "is empty"
        return f"In {self.row_name(position)}, column {quoted(self.name)} {holds}"

    def require(self, sound: ArrayLike, fix: str) -> None:
        """Raise at the first row whose value is not sound. `sound` has an entry for each value."""
        if not np.all(sound):
            position = int(np.argmin(np.asarray(sound)[self.codes]))
            raise ValueError(f"{self.describe(position)}; {fix}.")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length, by header. `table["year"]` is the column that has that role."""

    columns: Mapping[str, Column]
    #: The titles above the data, and the footnotes under them.
    remarks: tuple[str, ...] = ()
    #: The header of the column that has each role.
    roles: Mapping[str, str] = field(default_factory=dict)
    #: The separator and the encoding, if the table came from a text file.
    separator: str = ""
    encoding: str = ""
    #: What a row is. Like the roles, this is decided once, by `assign_roles`.
    shape: Shape | None = None

    def __len__(self) -> int:
        return len(self.first.cells)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __getitem__(self, role: str) -> Column:
        return self.columns[self.roles[role]]

    def having(self, *roles: str) -> list[Column]:
        """Return the columns of those of the `roles` that the table has."""
        return [self[role] for role in roles if role in self]

    @property
    def first(self) -> Column:
        """The leftmost column."""
        return next(iter(self.columns.values()))

    @property
    def years_ran_across(self) -> bool:
        """Whether one row of the file became several rows here, as with a column for each year."""
        return not self.first.cells.index.is_unique

    @property
    def unused(self) -> list[Column]:
        """The columns that have no role."""
        return [c for name, c in self.columns.items() if name not in self.roles.values()]

    def called(self, name: str, option: str) -> Column:
        """Return the column that an option names."""
        if (header := find_header(name, self.columns)) is None:
            raise ValueError(
                f"{option} names {name!r}, but no column has that name. The columns are "
                f"{some(map(quoted, self.columns), 20)}."
            )
        return self.columns[header]

    def has_one_row_each(self, names: list[str]) -> bool:
        """Return whether no two of the first rows have the same cells in these columns."""
        if not names:
            return len(self) == 1
        top = pandas.DataFrame({name: self.columns[name].cells.iloc[:5000].array for name in names})
        return not top[(top.notna() & top.ne("")).any(axis=1)].duplicated().any()

    def only(self, keep: BoolArray) -> Table:
        """Return some of the rows."""
        if len(at := np.flatnonzero(keep)) == len(self):
            return self
        return replace(self, columns={name: c.only(at) for name, c in self.columns.items()})


def find_header(name: str, headers: Iterable[str]) -> str | None:
    """Return the header that `name` means: the same to the letter, or else word for word."""
    alike = [header for header in headers if header == name or words(header) == words(name) != ""]
    return name if name in alike else next(iter(alike), None)
