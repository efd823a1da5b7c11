"""The long-run average of one-year rates whose windows overlap. Chapter 20 derives it."""

from dataclasses import dataclass, field

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy import linalg, special, stats

from ldp_teach import _inputs, _labels
from ldp_teach._display import Result
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics.factor_posterior import THETAS, FactorPosterior, factor_posterior


@dataclass(frozen=True, repr=False)
class WindowAverage(Result):
    """The average default rate that `overlapping_windows` found, and its error (chapter 20).

    The `windows` are worth `effective_windows` independent ones. The average has the same variance
    as the rate of one binomial sample of `effective_obligors`.

    >>> steady = overlapping_windows([100] * 5, [1] * 5, per_year=1)
    >>> round(steady.effective_obligors), round(steady.standard_error, 4)
    (500, 0.0044)
    """

    value: float
    standard_error: float
    windows: int
    effective_windows: float
    effective_obligors: float
    degrees_of_freedom: float
    _posterior: FactorPosterior | None = field(default=None, compare=False)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return an interval for the long-run PD.

        If `theta` was given, it is Clopper and Pearson's for the `effective_obligors`, widened
        since the standard error is estimated. Otherwise, or with no default, it also covers the
        interval of the one-factor model, as in `cohort_bootstrap`.
        """
        tail = (1 - _inputs.level("level", level)) / 2
        n = self.effective_obligors
        if 0 < self.value < 1:
            # A sample that is smaller by (z / t)^2 gives an interval that is wider by t / z.
            n *= (special.ndtri(tail) / stats.t.ppf(tail, self.degrees_of_freedom)) ** 2
        k = self.value * n  # not a whole number, and it may lie between 0 and 1
        low = special.betaincinv(k, n - k + 1, tail) if k > 0 else 0
        high = special.betaincinv(k + 1, n - k, 1 - tail) if k < n else 1
        if self._posterior is not None:
            model_low, model_high = self._posterior.pd_quantile([tail, 1 - tail])
            low, high = min(low, model_low), max(high, model_high)
        return float(low), float(high)

    def _table(self) -> pandas.DataFrame:
        names = ["long-run average", "standard error", "2.5%", "97.5%", "effective windows"]
        row = [self.value, self.standard_error, *self.interval(), self.effective_windows]
        return pandas.DataFrame([row], index=["rate"], columns=names)

    def __repr__(self) -> str:
        return (
            f"WindowAverage({self.value:.4g} from {self.windows} windows, "
            f"worth {self.effective_windows:.1f})"
        )


def overlapping_windows(
    obligors: ArrayLike, defaults: ArrayLike, *, per_year: int = 4, theta: float | None = None
) -> WindowAverage:
    """Average the default rates of W one-year windows that start `per_year` times a year.

    Each window has its obligors at the start, and those of them who default within a year. With m
    windows a year, those that start in periods i and j share m - |i - j| periods. So they have
    the correlation R_ij = 1 - |i - j| / m, or 0 if they do not overlap. It is higher if periods a
    year apart have the correlation `theta`. Chapter 20 derives the standard error.

    If you give no `theta`, the standard error takes it as 0, and the interval as unknown.

    >>> overlapping_windows([500] * 9, [1, 1, 2, 2, 1, 1, 0, 0, 1])
    WindowAverage(0.002 from 9 windows, worth 2.6)
    """
    per_year = _inputs.count("per_year", per_year, least=1)
    stated = None if theta is None else _inputs.fraction("theta", theta, one=False)
    n, k = _checked_counts(obligors, defaults, per_year)
    rates, windows = k / n, len(n)
    mean = float(rates.mean())

    # W_eff = W^2 / (sum of R_ij)
    correlations = _window_correlations(windows, per_year, stated or 0.0)
    effective_windows = float(windows**2 / correlations.sum())
    # Var(mean) = mean((rate - mean)^2) / (W_eff - 1), which is unbiased
    variance = rates.var() / (effective_windows - 1)

    # A binomial sample of n_eff obligors has the variance mean (1 - mean) / n_eff. Independent
    # obligors give the least variance that we accept, and so the largest n_eff.
    overlap = _window_correlations(windows, per_year, theta=0.0)
    effective_obligors = windows**2 / (n**-0.5 @ overlap @ n**-0.5)
    if variance > 0:
        effective_obligors = min(effective_obligors, mean * (1 - mean) / variance)

    # Satterthwaite's degrees of freedom are trace(A)^2 / trace(A^2), for A = R less its means.
    centred = correlations - correlations.mean(axis=0)

    posterior = None
    if stated is None or not k.any():  # The model takes the windows that do not overlap.
        rows = np.arange((windows - 1) % per_year, windows, per_year)
        thetas = THETAS if stated is None else [stated]
        posterior = factor_posterior(n[rows], k[rows], np.arange(len(rows)), thetas)
    return WindowAverage(
        value=mean,
        standard_error=float(np.sqrt(mean * (1 - mean) / effective_obligors)),
        windows=windows,
        effective_windows=effective_windows,
        effective_obligors=float(effective_obligors),
        degrees_of_freedom=float(np.trace(centred) ** 2 / (centred * centred.T).sum()),
        _posterior=posterior,
    )


def _window_correlations(windows: int, per_year: int, theta: float) -> FloatArray:
    """Return the matrix R, if periods that are a year apart have the correlation `theta`."""
    # Of two windows that start `lag` periods apart, m - |d| pairs of periods are lag + d apart.
    lags, d = np.arange(windows)[:, None], np.arange(1 - per_year, per_year)
    covariances = theta ** (np.abs(lags + d) / per_year) @ (per_year - np.abs(d))
    return linalg.toeplitz(covariances / covariances[0])


def _checked_counts(
    obligors: ArrayLike, defaults: ArrayLike, per_year: int
) -> tuple[IntArray, IntArray]:
    """Match the counts by label, and check that they are enough windows of one pool."""
    given = _labels.together({"obligors": obligors, "defaults": defaults})
    for counts in given.values():
        _check_spacing(_labels.axis_of(counts), per_year)
    n = _inputs.counts("obligors", given["obligors"], least=1)
    k = _inputs.counts("defaults", given["defaults"])
    if n.ndim != 1 or k.shape != n.shape:
        raise ValueError(
            f"obligors has shape {n.shape} and defaults {k.shape}; give one of each for every "
            "window, for one grade or pool."
        )
    _inputs.require("defaults", k.astype(float), k <= n, "it cannot exceed the window's obligors")
    if len(n) <= per_year:
        raise ValueError(
            f"There are {len(n)} windows, and at {per_year} a year they all overlap. An error "
            f"needs two that do not, so give at least {per_year + 1}."
        )
    return n, k


def _check_spacing(starts: pandas.Index | None, per_year: int) -> None:
    """Raise if the labels are dates that are not in order, or not `per_year` to a year."""
    if isinstance(starts, pandas.PeriodIndex):
        starts = starts.to_timestamp()
    if starts is None or starts.inferred_type not in ("datetime64", "datetime", "date"):
        return
    days = np.abs(np.diff(pandas.to_datetime(starts)) / np.timedelta64(1, "D"))
    in_order = starts.is_monotonic_increasing or starts.is_monotonic_decreasing
    if not in_order or (np.abs(days * per_year / 365.25 - 1) > 0.2).any():
        raise ValueError(
            f"per_year is {per_year}, but the windows start {days.min():.0f} to "
            f"{days.max():.0f} days apart. Give them in order, evenly spaced, with no gap."
        )
