"""The stability statistics of the ECB's instructions for reporting validation results (2019)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas
from scipy import special

from ldp_teach import _inputs, _labels
from ldp_teach._caveats import collect_caveats, emit, warn, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import IntArray
from ldp_teach.data.grades import in_default, is_lettered, means, misordered
from ldp_teach.validation.many_tests import adjust_p_values

#: A rise in the concentration index below this is no finding, whatever its p-value.
SLIGHT_RISE = 0.01
_TOTALS = {"all", "total", "sum"}


@dataclass(frozen=True, eq=False, repr=False)
class MigrationStability(Tabular):
    """The bandwidths and z-tests of `migration_stability` (chapter 22).

    The upper bandwidth is that of the downgrades, and the lower that of the upgrades. Each is 0
    if there was no such move. `z_tests` has a row for each cell that can be tested.

    >>> moves = {"A": {"A": 90, "B": 10}, "B": {"A": 5, "B": 95}}
    >>> migration_stability(moves).z_tests["z"].round(1).tolist()
    [13.3, 20.6]
    """

    upper_bandwidth: float
    lower_bandwidth: float
    z_tests: pandas.DataFrame
    exits: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()

    def table(self) -> pandas.DataFrame:
        """The z-tests, by opening and closing grade."""
        return with_caveats(self.z_tests.copy(), self.caveats)

    def _footnote(self) -> str:
        note = "A small p-value says that a move is more common than the next shorter one."
        return note + f" Taken as leaving the scale: {', '.join(self.exits)}." * bool(self.exits)

    def __repr__(self) -> str:
        return (
            f"MigrationStability(bandwidth {self.upper_bandwidth:.3f} for downgrades and "
            f"{self.lower_bandwidth:.3f} for upgrades; {(self.z_tests['p-value'] <= 0.05).sum()} "
            f"of {len(self.z_tests)} z-tests reject at 5%)"
        )


def _is_exit(label: str) -> bool:
    return means("withdrawn", label) or in_default([label], (), letters=False)[0]


def _performing(table: pandas.DataFrame) -> list[str]:
    """The rows that are grades. Default may have a row too, under any name."""
    grades = [label for label in table.index if not _is_exit(label)]
    others = [label for label in table if label not in grades]
    if not grades or any(in_default(others, (), letters=True)):
        return grades
    last, lettered = grades[-1], in_default(grades, (), letters=True)[-1]
    absorbing = table.loc[last].sum() == table.loc[last, last] > 0
    if lettered and (absorbing or is_lettered(grades[:-1])):
        return grades[:-1]
    entered = table[last].sum() > table.loc[last, last]
    if lettered or (absorbing and entered and not is_lettered(grades)):
        warn(
            f"{last!r} was taken for a performing grade, but no other state is default. If it is "
            "default, drop its row. If not, add a column headed 'default', of zeros if need be."
        )
    return grades


def _from_to(moves: Any) -> pandas.DataFrame:
    """The counts, with a row for each performing grade, and those grades as the first columns."""
    table = moves.table() if isinstance(moves, Tabular) else _labels.as_pandas(moves)
    if not isinstance(table, pandas.DataFrame):
        raise ValueError(
            f"moves is of type {type(moves).__name__}. Give a DataFrame of counts, with the "
            "opening grades as its index, best first, and the closing states as its columns."
        )
    table = table.rename(index=str, columns=str)
    if table.index.has_duplicates or table.columns.has_duplicates:
        raise ValueError("moves repeats a label. Give each state one row and one column.")
    if totals := [name for name in (*table.index, *table) if name.lower() in _TOTALS]:
        raise ValueError(f"moves has a margin, {totals[0]!r}. Leave the totals out.")
    if missing := [g for g in table.index if g not in table and not _is_exit(g)]:
        raise ValueError(
            f"moves has no column for the grades {missing}; it has {list(table)}. Index it by "
            "the opening grade, and give each grade a column, of zeros if need be."
        )
    table = pandas.DataFrame(_inputs.counts("moves", table), table.index, table.columns)
    grades = _performing(table)
    if len(grades) < 2:
        raise ValueError(f"moves has the performing grades {grades}; give two or more.")
    return table.loc[grades, grades + [state for state in table if state not in grades]]


def _bandwidth(moves: IntArray) -> float:
    i, j = np.indices(moves.shape)
    longest = (np.maximum(i, len(moves) - 1 - i) * moves).sum()
    return float((abs(i - j) * moves).sum() / longest) if longest else 0.0


def migration_stability(moves: Any) -> MigrationStability:
    """How far ratings moved, and whether longer moves are rarer, by the ECB's statistics.

    `moves` counts obligors by opening grade (its index, best first) and closing state (its
    columns, matched by label). A column with no row, such as default, is a way to leave the scale.
    With K grades and N_ij moves from i to j, over the cells on one side of the diagonal,

        bandwidth = sum |i - j| N_ij / sum max(K - i, i - 1) N_ij.

    A cell holds a share b of the N_i who began in its row, and its neighbour towards the diagonal
    a share a. The p-value of a >= b is Phi(z), where

        z = (a - b) / sqrt((a (1 - a) + b (1 - b) + 2 a b) / N_i).

    A pair with no variance, as when both cells are empty, has no test. Since the counts are often
    tiny, "exact" is the binomial p-value of the same claim, given the pair's total, and "adjusted"
    is that after Holm's rule. Chapter 22.

    >>> moves = {"A": [90, 2, 8], "B": [5, 90, 5], "C": [0, 10, 90]}
    >>> migration_stability(pandas.DataFrame(moves, index=list("ABC")).T)
    MigrationStability(bandwidth 0.920 for downgrades and 0.600 for upgrades; 1 of 6 z-tests ...)
    """
    with collect_caveats() as doubts:
        table = _from_to(moves)
    grades, counts = list(table.index), table.to_numpy()
    among = counts[:, : len(grades)]
    i, j = np.nonzero(~np.eye(len(grades), dtype=bool))
    far, near, size = among[i, j], among[i, j + np.sign(i - j)], counts.sum(axis=1)[i]
    a, b = near / np.maximum(size, 1), far / np.maximum(size, 1)
    variance = (a * (1 - a) + b * (1 - b) + 2 * a * b) / np.maximum(size, 1)
    cell = pandas.MultiIndex.from_arrays([table.index[i], table.index[j]], names=["from", "to"])
    kept = variance > 0
    z = (a - b)[kept] / np.sqrt(variance[kept])
    exact = special.bdtr(near[kept], (near + far)[kept], 0.5)
    columns = {"moves": far[kept], "nearer": near[kept], "z": z, "p-value": special.ndtr(z)}
    tests = pandas.DataFrame(
        columns | {"exact": exact, "adjusted": adjust_p_values(exact)}, cell[kept]
    )
    caveats = emit([*doubts, *misordered(grades)])
    widths = _bandwidth(np.triu(among, 1)), _bandwidth(np.tril(among, -1))
    return MigrationStability(*widths, tests, tuple(table.columns[len(grades) :]), caveats)


@dataclass(frozen=True, eq=False, repr=False)
class Concentration(Tabular):
    """The result of `concentration`: the coefficient of variation `cv`, and `index` (chapter 22).

    >>> round(concentration([10, 80, 10]).p_value(concentration([30, 40, 30])), 2)
    0.16
    """

    cv: float
    grades: int

    @property
    def index(self) -> float:
        """The ECB's Herfindahl index: 0 for even shares, and 1 if one grade holds everything."""
        return math.log1p(self.cv**2) / math.log(self.grades)

    def p_value(self, initial: "float | Concentration") -> float:
        """The ECB's test against the `initial` index. Small means that concentration has risen.

            1 - Phi(sqrt(K - 1) (CV - initial CV) / sqrt(CV^2 (0.5 + CV^2))).

        The number of obligors does not enter, so with few grades it hardly ever rejects.
        From an even start, though, it rejects the least rise, and then warns.
        """
        if isinstance(initial, Concentration):
            if initial.grades != self.grades:
                raise ValueError(
                    f"initial has {initial.grades} grades, and this has {self.grades}. Use one "
                    "scale for both, with 0 for an empty grade."
                )
            initial = min(initial.index, 1.0)
        start = _inputs.fraction("initial", initial)
        rise = self.cv - math.sqrt(self.grades**start - 1)
        error = self.cv * math.sqrt((0.5 + self.cv**2) / (self.grades - 1))
        p = float(special.ndtr(-rise / error)) if error else 1.0
        if p <= 0.05 and self.index - start < SLIGHT_RISE:
            warn(
                f"The concentration test rejects, but the index rose by only "
                f"{self.index - start:.1g}. The test's standard error shrinks with the index, so "
                "from an even start any rise looks sure. Go by the index itself."
            )
        return p

    def table(self) -> pandas.DataFrame:
        """One row, with the index and the coefficient of variation."""
        row = {"index": self.index, "coefficient of variation": self.cv, "grades": self.grades}
        return pandas.DataFrame([row], ["concentration"])

    def __repr__(self) -> str:
        return f"Concentration(index {self.index:.3f} over {self.grades} grades)"


def concentration(sizes: Any) -> Concentration:
    """How unevenly obligors, or exposures, are spread over the K performing grades (chapter 22).

    `sizes` has a number for each grade, empty ones included. With shares R_i,

        CV = sqrt(K sum (R_i - 1 / K)^2),    index = 1 + ln((CV^2 + 1) / K) / ln K.

    >>> concentration([13, 14, 23, 20, 11, 10, 9])
    Concentration(index 0.057 over 7 grades)
    """
    values = _inputs.positives("sizes", _labels.as_pandas(sizes), zero=True)
    if values.ndim != 1 or len(values) < 2 or not values.any():
        raise ValueError(
            "sizes must have one number for each of two or more grades, and not all 0. "
            "For a panel's last year, give panel.obligors[-1]."
        )
    return Concentration(float(values.std() / values.mean()), len(values))
