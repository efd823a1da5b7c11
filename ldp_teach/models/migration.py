"""Ratings as a Markov chain: where an obligor goes next depends on its present grade alone.

The states are the grades, best first, and then default, which nobody leaves.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy import linalg

from ldp_teach import _inputs, _labels
from ldp_teach._caveats import emit, with_caveats
from ldp_teach._display import Tabular, percent
from ldp_teach._types import FloatArray, Seed
from ldp_teach.data.grades import in_default, is_lettered, means
from ldp_teach.data.migrations import EXITS
from ldp_teach.models.rating_paths import SimulatedRatings, simulate_paths

#: How far a row of a published, rounded table may miss its total.
_ROUNDING = 0.002
#: The change in a one-year probability beyond which a mended generator is another model.
_MISFIT = 0.01


def _by_grade(name: str, table: Any, grades: Sequence[str] | None) -> tuple[list[str], FloatArray]:
    """The grades, and a row for each with a column for each state."""
    values = _inputs.numbers(name, table := _labels.as_pandas(table))
    if values.ndim != 2 or values.shape[1] < 2 or values.shape[1] - len(values) not in (0, 1):
        raise ValueError(
            f"{name} has shape {values.shape}; give a row for each grade, and a column for each "
            "grade and then default. For counts or withdrawals, use read_migrations."
        )
    size = values.shape[1] - 1
    if isinstance(table, pandas.DataFrame) and list(table.columns) == list(range(size + 1)):
        values = _labels.in_order(name, table, range(len(table)), "its columns").to_numpy(float)
    elif isinstance(table, pandas.DataFrame):
        failed = in_default(list(table.columns), (), letters=True)
        if means("withdrawn", table.columns[-1]) or (any(failed) and not failed[-1]):
            raise ValueError(
                f"The last column of {name} must be default, not {table.columns[-1]!r}. For "
                "withdrawals, give the counts to read_migrations."
            )
        if any(in_default(others := list(table.columns[:-1]), (), is_lettered(others))):
            raise ValueError(f"{name} has several states of default. Add them up into the last.")
        grades = list(table.columns[:-1] if grades is None else grades)
        states = [*grades, table.columns[-1]]
        table = _labels.in_order(name, table, states, "the scale", axis=1)
        values = _labels.in_order(name, table, states[: len(table)], "the scale").to_numpy(float)
    if values[size:, :size].any():
        raise ValueError(f"The last state of {name} must be default, which nobody leaves.")
    names = [str(grade) for grade in (range(1, size + 1) if grades is None else grades)]
    if len(names) != size or len(set(names) - set(EXITS)) != size:
        raise ValueError(f"grades is {names}; give {size} different names of performing grades.")
    return names, values[:size].copy()


def exponential(rates: FloatArray, years: float) -> FloatArray:
    """The grades' rows of exp(years Q), for one table of `rates` or for a stack of them."""
    square = np.concatenate([rates, np.zeros_like(rates[..., :1, :])], axis=-2)
    return np.clip(linalg.expm(years * square)[..., :-1, :], 0, 1)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class _Chain(Tabular):
    """`values` has a row for each of the `grades`, and a column for each and for default."""

    grades: tuple[str, ...]
    values: FloatArray
    notes: tuple[str, ...] = ()

    def _store(self, **fields: Any) -> None:
        vars(self).update(fields)
        self.values.flags.writeable = False

    def _after(self, years: Any) -> FloatArray:
        raise NotImplementedError

    def _labelled(self, values: FloatArray) -> pandas.DataFrame:
        index = pandas.Index(self.grades, name="from")
        return with_caveats(
            pandas.DataFrame(values, index, [*self.grades, "default"]), self.caveats
        )

    def table(self) -> pandas.DataFrame:
        """The `values`, with a row for each opening grade."""
        return self._labelled(self.values.copy())

    def after(self, years: float) -> pandas.DataFrame:
        """The chance of being in each state after `years`, with a row for each opening grade."""
        return self._labelled(self._after(years))

    def pd(self, years: ArrayLike = 1) -> Any:
        """Each grade's chance of default within `years`: a Series, or for several a DataFrame."""
        index = pandas.Index(self.grades, name="grade")
        if np.ndim(years) == 0:
            return pandas.Series(self._after(years)[:, -1], index, name="pd")
        columns = {each: self._after(each)[:, -1] for each in np.ravel(years).tolist()}
        return with_caveats(
            pandas.DataFrame(columns, index).rename_axis(columns="years"), self.caveats
        )

    def _footnote(self) -> str:
        return " ".join(self.notes)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(grades {list(self.grades)})"


class MigrationMatrix(_Chain):
    """P[i, j] is the chance that an obligor in grade i is in state j a year later (chapter 21).

    Adding over the states in between gives the chances after t years as the power P^t.
    A DataFrame names the grades in its columns, best first, and its last column is default.

    >>> matrix = MigrationMatrix([[0.9, 0.1, 0], [0.1, 0.8, 0.1]], grades=["A", "B"])
    >>> matrix.pd(years=2).round(4).to_dict()
    {'A': 0.01, 'B': 0.18}
    """

    def __init__(
        self, probabilities: Any, grades: Sequence[str] | None = None, *, notes: Sequence[str] = ()
    ) -> None:
        names, values = _by_grade("probabilities", probabilities, grades)
        totals = _inputs.fractions("probabilities", values).sum(axis=1)
        _inputs.require("The sum of row", totals, abs(totals - 1) <= _ROUNDING, "it must be 1")
        self._store(grades=tuple(names), values=values / totals[:, None], notes=tuple(notes))

    def _square(self) -> FloatArray:
        return np.vstack([self.values, np.eye(len(self.grades) + 1)[-1]])

    def _after(self, years: Any) -> FloatArray:
        if _inputs.positive("years", years, zero=True) % 1:
            raise ValueError(f"years is {years}, but a matrix takes whole years. Use generator().")
        return np.linalg.matrix_power(self._square(), _inputs.count("years", years))[:-1]

    def generator(self) -> MigrationGenerator:
        """The rates Q = log P, mended where they are negative (chapter 21).

        A negative rate is set to 0 and its row's diagonal is rebalanced, so exp(Q) is only close
        to P. The result lists those rates in `mended`, and warns if it is not close.

        >>> MigrationMatrix([[0.9, 0.1, 0], [0.1, 0.8, 0.1]], ["A", "B"]).generator().mended
        from  to
        A     default   -0.006...
        Name: rate, dtype: float64
        """
        roots = np.linalg.eigvals(self._square())
        if ((roots.real < 1e-8) & (abs(roots.imag) < 1e-8)).any():
            raise ValueError(
                "The matrix has an eigenvalue that is 0 or negative, so its logarithm gives no "
                "rates. That happens when few obligors keep their grade. Merge thin grades, or "
                "use duration_generator on dated ratings."
            )
        logarithm = linalg.logm(self._square()).real[:-1]
        moves = np.where(np.eye(*logarithm.shape) + (abs(logarithm) < 1e-13), 0, logarithm)
        result = MigrationGenerator(np.maximum(moves, 0), self.grades)
        i, j = np.nonzero(moves < 0)
        states = np.array([*self.grades, "default"])
        index = pandas.MultiIndex.from_arrays([states[i], states[j]], names=["from", "to"])
        misfit = abs(result._after(1) - self.values).max()
        note = f"From a matrix's logarithm. Negative rates set to 0: {len(i)}."
        if len(i):
            note += f" That moves no one-year probability by more than {percent(misfit, 2)}."
        doubt = (
            f"The mended generator does not fit the matrix. A one-year probability moved by "
            f"{percent(misfit, 2)}. Use the matrix itself, or merge thin grades."
        )
        result._store(
            _mended=pandas.Series(moves[i, j], index, name="rate"),
            notes=(*self.notes, note),
            caveats=emit([doubt] if misfit > _MISFIT else []),
        )
        return result


class MigrationGenerator(_Chain):
    """Q[i, j] is the yearly rate at which obligors in grade i move to state j (chapter 21).

    In a short time h that move has the chance h Q[i, j], and the diagonal makes each row add up
    to 0; leave it at 0 to have it filled in. Many short steps give the chances after t years:

        P(t) = lim (I + t Q / n)^n = exp(t Q).

    >>> rates = MigrationGenerator([[0, 0.1, 0], [0.1, 0, 0.1]], grades=["A", "B"])
    >>> rates.pd().round(5).to_dict()
    {'A': 0.00453, 'B': 0.09078}
    """

    _mended: pandas.Series | None = None

    def __init__(
        self, rates: Any, grades: Sequence[str] | None = None, *, notes: Sequence[str] = ()
    ) -> None:
        names, values = _by_grade("rates", rates, grades)
        given = values.diagonal().copy()
        np.fill_diagonal(values, 0)
        leaving = _inputs.positives("rates", values, zero=True).sum(axis=1)
        rule = "it must be 0, or minus the rest of its row. For probabilities use MigrationMatrix"
        fits = (given == 0) | (abs(given + leaving) <= _ROUNDING)
        _inputs.require("The diagonal", given, fits, rule)
        np.fill_diagonal(values, 0 - leaving)
        self._store(grades=tuple(names), values=values, notes=tuple(notes))

    @property
    def mended(self) -> pandas.Series:
        """The negative rates that `MigrationMatrix.generator` set to 0, by move."""
        return pandas.Series(name="rate", dtype=float) if self._mended is None else +self._mended

    def _after(self, years: Any) -> FloatArray:
        return exponential(self.values, _inputs.positive("years", years, zero=True))

    def simulate(
        self,
        obligors: Any,
        years: int = 10,
        *,
        first_year: int = 2015,
        withdrawal: Any = 0.0,
        refill: bool = False,
        rho: float = 0.0,
        factor: ArrayLike | None = None,
        momentum: float = 1.0,
        rng: Seed = None,
    ) -> SimulatedRatings:
        """Dated ratings of invented obligors, from 1 January of `first_year` (chapter 21).

        `obligors` and the yearly rate of `withdrawal` are one number for all grades, or one for
        each. With `refill`, leavers are replaced each 1 January, in the opening mix of grades.

        Two options break the chain's assumptions. With `rho`, a yearly factor scales each rate
        of downgrade or default as it scales a PD of that size in chapter 4, and upgrades the
        other way; the average rates stay. The `factor` is drawn unless you give one for each
        year, and a low one is a bad year. `momentum` multiplies the rates of downgrade and
        default of an obligor whose last move was down.

        >>> rates = MigrationGenerator([[0, 0.1, 0], [0.1, 0, 0.1]], grades=["A", "B"])
        >>> rates.simulate({"A": 60, "B": 40}, years=3, refill=True, rng=1)
        Simulated Migrations(grades ['A', 'B'], 3 yearly cohorts, 300 obligor-years)
        """
        options = first_year, withdrawal, refill, rho, factor, momentum, rng
        return simulate_paths(self.grades, self.values, obligors, years, *options)
