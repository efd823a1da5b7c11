"""Obligors of unequal size and quality, tied together by a Gaussian or t copula."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy import stats

from ldp_teach import _inputs, _labels
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray, IntArray

_LEAST_OWN_RISK = 1e-6
_NU_RANGE = (1, 1e6)


@dataclass(frozen=True)
class Classes:
    """A portfolio in which identical obligors are counted together as a class.

    Given independent standard normal factors z and the t copula's scale s, each of a class's
    obligors defaults with probability Phi(threshold * s - slopes . z). Obligors that never
    lose anything are left out, and those sure to default add up to `certain`.
    """

    counts: IntArray
    losses: FloatArray
    thresholds: FloatArray
    slopes: FloatArray
    certain: float
    nu: float | None

    @property
    def at_stake(self) -> float:
        """The most that can be lost on top of `certain`."""
        return float(self.counts @ self.losses)

    def probits(self, factors: FloatArray, scales: FloatArray) -> FloatArray:
        """Return the probit of the conditional PD, as scenarios x classes."""
        return np.column_stack([scales, factors]) @ np.vstack([self.thresholds, -self.slopes.T])


def per_obligor(name: str, values: FloatArray, obligors: int) -> FloatArray:
    """Return one value for each obligor. A single value is repeated for all."""
    if values.shape not in ((), (obligors,)):
        raise ValueError(
            f"{name} has shape {values.shape} for {obligors:,} exposures; "
            "give one number for all, or one for each."
        )
    return np.broadcast_to(values.copy(), obligors)


def checked_exposures(exposures: ArrayLike) -> FloatArray:
    """Check that the exposures are a flat list of amounts, none of them negative."""
    amounts = _inputs.positives("exposures", exposures, zero=True)
    if amounts.ndim != 1 or not amounts.size:
        raise ValueError(
            f"exposures has shape {amounts.shape}; give a flat list with one amount for each "
            "obligor, such as [1] * 100."
        )
    return per_obligor("exposures", amounts, len(amounts))


def checked_nu(nu: float) -> float:
    """Check the degrees of freedom of the t copula."""
    value = _inputs.positive("nu", nu)
    if not _NU_RANGE[0] <= value <= _NU_RANGE[1]:
        raise ValueError(
            f"nu is {value:.12g}, but the degrees of freedom must lie between 1 and a million. "
            "Leave nu out for the Gaussian copula."
        )
    return value


def _checked_correlation(given: ArrayLike | None, factors: int) -> FloatArray:
    if given is None:
        return np.eye(factors)
    matrix = _inputs.numbers("factor_correlation", given).copy()
    if matrix.shape != (factors, factors):
        raise ValueError(
            f"factor_correlation has shape {matrix.shape}, but the loadings have {factors} "
            f"factor(s); give a {factors} x {factors} matrix."
        )
    off_diagonal = ~np.eye(factors, dtype=bool)
    rules = {
        "a factor's correlation with itself is 1": off_diagonal | (np.abs(matrix - 1) < 1e-9),
        "a correlation is a fraction between -1 and 1": np.abs(matrix) <= 1 + 1e-9,
        "the matrix must be symmetric": np.abs(matrix - matrix.T) < 1e-9,
    }
    for rule, holds in rules.items():
        _inputs.require("factor_correlation", matrix, holds, rule)
    if (smallest := np.linalg.eigvalsh(matrix)[0]) < 1e-10:
        raise ValueError(
            f"factor_correlation is not positive definite: its smallest eigenvalue is "
            f"{smallest:.3g}. Shrink the correlations towards 0, or merge factors that are the "
            "same."
        )
    return matrix


def _by_factor(matrix: ArrayLike | None, loadings: ArrayLike | None) -> ArrayLike | None:
    """Put both axes of a labelled correlation matrix in the order of the loadings' columns."""
    name = "factor_correlation"
    table = _labels.as_pandas(matrix)
    if not isinstance(table, pandas.DataFrame):
        return table
    table = _labels.in_order(name, table, _labels.axis_of(loadings, 1), "loadings", axis=1)
    return _labels.in_order(name, table, table.columns, "its columns")


def _checked_loadings(
    rho: ArrayLike | None, loadings: ArrayLike | None, obligors: int
) -> FloatArray:
    if (rho is None) == (loadings is None):
        raise ValueError(
            "Give either rho, for one factor, or loadings, for several; "
            f"you gave {'neither' if rho is None else 'both'}. For independence, write rho=0."
        )
    if rho is not None:
        shares = per_obligor("rho", _inputs.fractions("rho", rho, one=False), obligors)
        return np.sqrt(shares)[:, None]
    table = _inputs.numbers("loadings", loadings)
    if table.ndim != 2 or len(table) not in (1, obligors) or not table.size:
        raise ValueError(
            f"loadings has shape {table.shape} for {obligors:,} exposures; give a row for each "
            "obligor (or one row for all) and a column for each factor."
        )
    return np.broadcast_to(table, (obligors, table.shape[1])).copy()


@dataclass(frozen=True, repr=False, eq=False, init=False)
class Portfolio(Tabular):
    """Obligor i loses exposure x lgd when its asset value falls below a threshold:

        (a_i . Y + sqrt(1 - rho_i) e_i) / S < c_i,       rho_i = a_i' C a_i.

    The factors Y are standard normal with the correlation matrix C, `factor_correlation`, and
    a_i is a row of `loadings`. For one factor give `rho`, whose root is the loading. Under the
    Gaussian copula S = 1. Under the t copula nu S^2 is chi-squared with `nu` degrees of freedom
    and shared by all. Either way c_i is set to give the PD. Derived in chapter 14.

    Series, DataFrames and dicts are matched by label, both for obligors and for factors.

    >>> Portfolio([5, 10, 25], pd=[0.02, 0.01, 0.001], rho=0.2, nu=5)
    Portfolio(3 obligors, exposure 40, expected loss 0.225, 1 factor, t copula with nu=5)
    """

    exposures: FloatArray
    pd: FloatArray
    lgd: FloatArray
    loadings: FloatArray
    factor_correlation: FloatArray
    nu: float | None

    def __init__(
        self,
        exposures: ArrayLike,
        pd: ArrayLike,
        *,
        rho: ArrayLike | None = None,
        loadings: ArrayLike | None = None,
        factor_correlation: ArrayLike | None = None,
        nu: float | None = None,
        lgd: ArrayLike = 1.0,
    ) -> None:
        given = {"exposures": exposures, "pd": pd, "lgd": lgd, "rho": rho, "loadings": loadings}
        exposures, pd, lgd, rho, loadings = _labels.together(given).values()
        amounts = checked_exposures(exposures)
        table = _checked_loadings(rho, loadings, len(amounts))
        arrays = {
            "exposures": amounts,
            "pd": per_obligor("pd", _inputs.fractions("pd", pd), len(amounts)),
            "lgd": per_obligor("lgd", _inputs.fractions("lgd", lgd), len(amounts)),
            "loadings": table,
            "factor_correlation": _checked_correlation(
                _by_factor(factor_correlation, loadings), table.shape[1]
            ),
        }
        for name, array in arrays.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "nu", None if nu is None else checked_nu(nu))
        if self.rho.max() > 1 - _LEAST_OWN_RISK * (1 - 1e-6):
            worst = int(self.rho.argmax())
            raise ValueError(
                f"loadings[{worst}] is {table[worst].tolist()}, so the factors explain "
                f"{self.rho[worst]:.8g} of that obligor's variance and leave it no own risk. "
                "Scale the loadings down until that share is below 1."
            )

    @property
    def rho(self) -> FloatArray:
        """The share of each obligor's variance that the factors explain."""
        return ((self.loadings @ self.factor_correlation) * self.loadings).sum(axis=1)

    @property
    def expected_loss(self) -> float:
        """The sum of exposure x lgd x PD, which no copula changes."""
        return float((self.exposures * self.lgd) @ self.pd)

    @cached_property
    def classes(self) -> Classes:
        """The classes of identical obligors, on independent factors z with Y = cholesky(C) z."""
        losses = self.exposures * self.lgd
        random = (losses > 0) & (self.pd > 0) & (self.pd < 1)
        # G_i = Phi((c_i S - a_i . Y) / sqrt(1 - rho_i)), where c_i is the PD's quantile
        idiosyncratic = np.sqrt(1 - self.rho[random])
        marginal = stats.norm if self.nu is None else stats.t(self.nu)
        loadings = self.loadings[random] @ np.linalg.cholesky(self.factor_correlation)
        slopes = loadings / idiosyncratic[:, None]
        thresholds = np.clip(marginal.ppf(self.pd[random]), -1e100, 1e100) / idiosyncratic
        rows = np.column_stack([losses[random], thresholds, slopes])
        rows = rows[np.lexsort(rows.T[::-1])]  # np.unique sorts rows several times more slowly
        firsts = np.flatnonzero(np.diff(rows, axis=0, prepend=np.nan).any(axis=1))
        rows, counts = rows[firsts], np.diff(firsts, append=len(rows))
        certain = float(losses[self.pd == 1].sum())
        return Classes(counts, rows[:, 0].copy(), rows[:, 1], rows[:, 2:], certain, self.nu)

    def table(self) -> pandas.DataFrame:
        """Return a row for each obligor."""
        columns = {"exposure": self.exposures, "lgd": self.lgd, "pd": self.pd, "rho": self.rho}
        return pandas.DataFrame(columns).rename_axis("obligor")

    def __repr__(self) -> str:
        obligors, factors = self.loadings.shape
        copula = "Gaussian copula" if self.nu is None else f"t copula with nu={self.nu:g}"
        size = "1 obligor" if obligors == 1 else f"{obligors:,} obligors"
        drivers = "1 factor" if factors == 1 else f"{factors} factors"
        return (
            f"Portfolio({size}, exposure {self.exposures.sum():,.10g}, "
            f"expected loss {self.expected_loss:,.6g}, {drivers}, {copula})"
        )


def a_portfolio(portfolio: object) -> Portfolio:
    """Check that `portfolio` is a Portfolio, and return it."""
    if not isinstance(portfolio, Portfolio):
        raise ValueError(
            f"portfolio is of type {type(portfolio).__name__}; make one with "
            "Portfolio(exposures, pd, rho=...)."
        )
    return portfolio
