"""What the histories of one pool and of several grades have in common."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas
from numpy.typing import ArrayLike

from ldp_teach import _inputs
from ldp_teach._caveats import Caveat, warn
from ldp_teach._display import Tabular, counted
from ldp_teach._types import IntArray
from ldp_teach.data.years import calendar_years

#: For each fate of a file's rows: its name, and how many rows and defaults had it.
Reconciliation: TypeAlias = tuple[tuple[str, int, int], ...]


def reconciliation_table(entries: Reconciliation) -> pandas.DataFrame | None:
    """Return a reconciliation as a table, or None if there is none."""
    if not entries:
        return None
    table = pandas.DataFrame(entries, columns=["reason", "rows", "defaults"])
    return table.set_index("reason")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class History(Tabular):
    """Counts with one row a year, in order of time.

    `notes` says what `read_history` set aside or decided. Equal counts are equal histories,
    whatever their source, limits and notes.
    """

    obligors: IntArray
    defaults: IntArray
    years: IntArray
    source: str = field(default="")
    limits: str = field(default="")
    notes: tuple[str, ...] = field(default=())
    _reconciliation: Reconciliation = field(default=(), init=False)

    def _store(self, n: IntArray, k: IntArray, years: ArrayLike | None, **rest: Any) -> None:
        if n.shape != k.shape:
            sizes = [" x ".join(map(str, counts.shape)) for counts in (n, k)]
            raise ValueError(
                f"obligors has length {sizes[0]} and defaults has length {sizes[1]}; "
                "give one of each for every year."
            )
        if n.size == 0:
            raise ValueError("obligors is empty; a history needs at least one year.")
        when = _checked_years(years, len(n))
        for index in np.argwhere(k > n)[:1]:
            grade = f", grade {rest['grades'][index[1]]!r}" if n.ndim == 2 else ""
            raise ValueError(
                f"Year {when[index[0]]}{grade} has {k[tuple(index)]} defaults among "
                f"{n[tuple(index)]} obligors; defaults cannot exceed obligors."
            )
        if not n.any():
            raise ValueError("obligors is 0 in every year; a history needs at least one obligor.")
        order = np.argsort(when)
        arrays = {"obligors": n[order], "defaults": k[order], "years": when[order]}
        for array in arrays.values():
            array.flags.writeable = False
        for name, value in (arrays | rest).items():
            object.__setattr__(self, name, value)

    @property
    def caveats(self) -> tuple[Caveat, ...]:  # type: ignore[override]
        """The notes that give a reason to check the file."""
        return tuple(note for note in self.notes if isinstance(note, Caveat))

    @property
    def reconciliation(self) -> pandas.DataFrame | None:
        """What became of the file's rows and defaults, or None if this is not a file's history.

        The first row counts what is in the file. The other rows add up to it: what was used, and
        what was left out for each reason.
        """
        return reconciliation_table(self._reconciliation)

    def with_account(self, notes: Sequence[str], reconciliation: Reconciliation) -> Self:
        """Return the same history, with the account of the file that it was read from."""
        history = copy.copy(self)
        vars(history).update(notes=tuple(notes), _reconciliation=reconciliation)
        return history

    @property
    def obligor_years(self) -> int:
        """The pool sizes, added up."""
        return int(self.obligors.sum())

    @property
    def total_defaults(self) -> int:
        """The defaults, added up."""
        return int(self.defaults.sum())

    @property
    def default_rate(self) -> float:
        """Defaults over obligor-years: the naive estimate of the PD."""
        return self.total_defaults / self.obligor_years

    @property
    def _provenance(self) -> dict[str, Any]:
        return {"source": self.source, "limits": self.limits, "notes": self.notes}

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        arrays = (self.obligors, self.defaults, self.years)
        return (getattr(self, "grades", None), *(array.tobytes() for array in arrays))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, History) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __len__(self) -> int:
        return len(self.years)

    def _totals(self) -> str:
        first, last = self.years[0], self.years[-1]
        span = f"year {first}" if first == last else f"years {first}-{last}"
        defaults = counted(self.total_defaults, "default")
        notes = f", {counted(len(self.notes), 'note')}" if self.notes else ""
        return f"{span}, {defaults} in {self.obligor_years:,} obligor-years{notes}"

    def _footnote(self) -> str:
        notes = [note for note in self.notes if note not in self.caveats]
        parts = {"Source": self.source, "Limits": self.limits, "Notes": " ".join(notes)}
        return " ".join(f"{name}: {text}" for name, text in parts.items() if text)

    def _rows_between(self, first: Any, last: Any) -> Any:
        low = self.years[0] if first is None else _one_year("first", first)
        high = self.years[-1] if last is None else _one_year("last", last)
        rows = (self.years >= low) & (self.years <= high)
        if not rows.any():
            raise ValueError(f"No year lies between {low} and {high} in {self!r}.")
        return rows


def _checked_years(years: ArrayLike | None, length: int) -> IntArray:
    if years is None:
        return np.arange(1, length + 1, dtype=np.int64)
    when = calendar_years("years", years)
    if when.shape != (length,):
        raise ValueError(f"years has length {when.size}, but the counts cover {length} years.")
    distinct, times = np.unique(when, return_counts=True)
    if (times > 1).any():
        raise ValueError(f"Year {distinct[times > 1][0]} appears more than once; keep one.")
    steps = np.diff(when)
    if when.max() <= 99 and (wraps := np.abs(steps) > 90).sum() == 1 and length > 2:
        first, second = when[wraps.argmax() :][:2]
        if np.all(steps[~wraps] * steps[wraps] < 0):
            warn(
                Caveat(
                    "two-digit-years",
                    f"The years {first} and {second} were taken to be {abs(first - second)} years "
                    "apart. If they stand for years around 2000, write them in four digits.",
                )
            )
    return when


def _one_year(name: str, value: Any) -> float:
    if isinstance(value, int | float | np.integer | np.floating) and not 9999 < value < np.inf:
        return np.asarray(value).item()
    return int(_inputs.single(name, calendar_years(name, value).squeeze()))
