"""How obligors moved between grades."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import pandas

from ldp_teach import _inputs
from ldp_teach._display import Tabular, counted
from ldp_teach._types import IntArray
from ldp_teach.data.history import RatingHistory

#: The two ways to leave the scale. They follow the grades in `Migrations.states`.
EXITS = ("default", "withdrawn")


def followed(
    who: Any, day: Any, state: Any, default: int, spans: Iterable[tuple[int, int]]
) -> Iterator[tuple[IntArray, IntArray]]:
    """For each span of days: the rows that rate its cohort, and those obligors' closing states.

    The rows are sorted by obligor and day, and a state holds from its own day on. The states
    below `default` are the grades, and the one above it is a withdrawal.
    """
    ends = np.where(np.r_[who[1:] == who[:-1], False], np.roll(day, -1), np.iinfo(np.int32).max)
    failed = np.flatnonzero(state == default)

    @lru_cache(2)  # one span's end is often the next one's start
    def in_force(when: int) -> IntArray:
        return np.flatnonzero((day <= when) & (ends > when))

    for start, end in spans:
        opening, closing = in_force(int(start)), in_force(int(end))
        opening, outcome = opening[state[opening] < default], np.empty(who[-1] + 1, dtype=np.intp)
        outcome[who[closing]] = state[closing]
        outcome[who[failed[(day[failed] > start) & (day[failed] <= end)]]] = default
        yield opening, outcome[who[opening]]


@dataclass(frozen=True, eq=False, repr=False)
class Migrations(Tabular):
    """What `read_migrations` gives. The performing `grades` run from best to worst.

    `counts[t, i, j]` obligors began cohort year `years[t]` in grade i and ended it in state j. One
    that defaulted during the year ends in default, even if it cured or was withdrawn afterwards.

    Dated ratings also give `paths`, and the day `until` which they were observed.
    """

    grades: tuple[str, ...]
    years: IntArray
    counts: IntArray
    until: date | None = None
    notes: tuple[str, ...] = ()
    _paths: pandas.DataFrame | None = None
    #: Whether the cohorts of `history` and `windows` "keep" their leavers, or "drop" them.
    withdrawn: str = field(default="keep", kw_only=True)

    def __post_init__(self) -> None:
        self.years.flags.writeable = self.counts.flags.writeable = False

    @property
    def states(self) -> tuple[str, ...]:
        """The grades, then default and withdrawal."""
        return (*self.grades, *EXITS)

    @property
    def paths(self) -> pandas.DataFrame:
        """A row for each change of state: `obligor`, `date` and `state`, by obligor and date.

        A state holds until the obligor's next row, or else to the end of observation.
        """
        if self._paths is None:
            raise ValueError("These moves have no dates. Paths need obligor, date and rating.")
        return self._paths.copy()

    def _drops(self, withdrawn: str | None) -> bool:
        return _inputs.one_of("withdrawn", withdrawn or self.withdrawn, ("keep", "drop")) == "drop"

    def history(self, withdrawn: str | None = None) -> RatingHistory:
        """The yearly cohorts and their defaults. Leavers stay in, unless `withdrawn` is 'drop'."""
        n = self.counts.sum(axis=2) - self._drops(withdrawn) * self.counts[:, :, -1]
        held = n.any(axis=0) | (not n.any())
        grades = np.array(self.grades)[held].tolist()
        defaults = self.counts[:, held, -2]
        return RatingHistory(n[:, held], defaults, self.years, grades=grades, notes=self.notes)

    def windows(
        self, per_year: int = 4, grades: str | Sequence[str] | None = None
    ) -> pandas.DataFrame:
        """The `obligors` and `defaults` of one-year cohorts that start `per_year` times a year.

        They are indexed by their first day, and pool the `grades`, by default all. A window that
        would end after `until` is left out. `overlapping_windows` takes the two columns.
        """
        if 12 % _inputs.count("per_year", per_year, least=1):
            raise ValueError(
                f"per_year is {per_year}; windows start a whole number of months apart."
            )
        names = self.grades if grades is None else np.atleast_1d(grades).tolist()
        chosen = [self.grades.index(_inputs.one_of("grade", str(g), self.grades)) for g in names]
        paths, size = self.paths, len(self.grades)
        who, state = pandas.factorize(paths["obligor"])[0], paths["state"].cat.codes.to_numpy()
        day = paths["date"].to_numpy().astype("datetime64[D]").astype(np.int64)
        first, last = np.datetime64(f"{self.years[0]}-01"), np.datetime64(self.until, "D") + 1
        months = np.arange(first, last.astype("datetime64[M]") - 11, 12 // per_year)
        starts, ends = (each.astype("datetime64[D]") for each in (months, months + 12))
        spans, counts = zip(starts.astype(np.int64), ends.astype(np.int64), strict=True), []
        for rows, outcome in followed(who, day, state, size, spans):
            outcome = outcome[np.isin(state[rows], chosen)]
            gone = self._drops(None) * (outcome > size).sum()
            counts.append([len(outcome) - gone, (outcome == size).sum()])
        index = pandas.DatetimeIndex(starts, name="start")
        table = pandas.DataFrame(counts, index, ["obligors", "defaults"], dtype=np.int64)
        return table[table["obligors"] > 0]

    def table(self) -> pandas.DataFrame:
        """The moves of all years, with a row for each opening grade."""
        index = pandas.Index(self.grades, name="from")
        return pandas.DataFrame(self.counts.sum(axis=0), index, list(self.states))

    def _footnote(self) -> str:
        return " ".join(self.notes)

    def __repr__(self) -> str:
        return (
            f"Migrations(grades {list(self.grades)}, {counted(len(self.years), 'yearly cohort')}, "
            f"{self.counts.sum():,} obligor-years)"
        )
