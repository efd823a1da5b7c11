"""The long-run average of one-year rates whose windows overlap. Derived in chapter 20."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas
from scipy import special, stats

from ldp_teach import _inputs, _labels
from ldp_teach._caveats import emit, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray


@dataclass(frozen=True, repr=False)
class WindowAverage(Tabular):
    """What `overlapping_windows` found (chapter 20).

    The `windows` are worth `effective_windows` independent ones. The interval takes the average
    for the rate of one binomial sample of `effective_obligors`, which has the same variance.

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
    caveats: tuple[str, ...] = ()

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Clopper and Pearson's interval, widened since the standard error is itself estimated."""
        tail, n = (1 - _inputs.level("level", level)) / 2, self.effective_obligors
        if 0 < self.value < 1:
            n *= (special.ndtri(tail) / stats.t.ppf(tail, self.degrees_of_freedom)) ** 2
        k = self.value * n
        low = special.betaincinv(k, n - k + 1, tail) if k > 0 else 0
        return float(low), float(special.betaincinv(k + 1, n - k, 1 - tail) if k < n else 1)

    def table(self) -> pandas.DataFrame:
        """The average, its standard error and its 95% interval."""
        names = ["long-run average", "standard error", "2.5%", "97.5%", "effective windows"]
        row = [self.value, self.standard_error, *self.interval(), self.effective_windows]
        return with_caveats(pandas.DataFrame([row], index=["rate"], columns=names), self.caveats)

    def __repr__(self) -> str:
        return (
            f"WindowAverage({self.value:.4g} from {self.windows} windows, "
            f"worth {self.effective_windows:.1f})"
        )


def _correlations(windows: int, per_year: int, theta: float) -> FloatArray:
    """Between sums of `per_year` periods in a row, if periods a year apart correlate by theta."""
    lags, within = np.arange(windows), np.arange(1 - per_year, per_year)
    by_lag = theta ** (np.abs(lags[:, None] + within) / per_year) @ (per_year - np.abs(within))
    return by_lag[np.abs(lags[:, None] - lags)] / by_lag[0]


def _in_time_order(obligors: Any, defaults: Any, per_year: int) -> tuple[Any, Any]:
    """The counts by label. Where the labels are dates, their spacing is checked."""
    given = _labels.together({"obligors": obligors, "defaults": defaults})
    for index in map(_labels.axis_of, given.values()):
        if isinstance(index, pandas.PeriodIndex):
            index = index.to_timestamp()
        if index is not None and index.inferred_type in ("datetime64", "datetime", "date"):
            days = np.abs(np.diff(pandas.to_datetime(index)) / np.timedelta64(1, "D"))
            steady = index.is_monotonic_increasing or index.is_monotonic_decreasing
            if not steady or (np.abs(days * per_year / 365.25 - 1) > 0.2).any():
                raise ValueError(
                    f"per_year is {per_year}, but the windows start {days.min():.0f} to "
                    f"{days.max():.0f} days apart. Give them in order, evenly spaced, with no gap."
                )
    return given["obligors"], given["defaults"]


def overlapping_windows(
    obligors: Any, defaults: Any, *, per_year: int = 4, theta: float = 0.0
) -> WindowAverage:
    """The mean of N one-year default rates, from windows that start `per_year` times a year.

    Each window has its obligors at the start, and those of them who default within a year. With m
    windows a year, two that start j apart share m - j periods, so their correlation R is 1 - j / m.
    It is higher if periods a year apart have the correlation `theta`. With s^2 the rates' variance,

        N_eff = N^2 / sum(R),      Var(mean) = s^2 (N - 1) / (N (N_eff - 1)),

    which is unbiased, and is never taken to be below the binomial variance. Derived in chapter 20.

    >>> overlapping_windows([500] * 9, [1, 1, 2, 2, 1, 1, 0, 0, 1])
    WindowAverage(0.002 from 9 windows, worth 2.6)
    """
    per_year = _inputs.count("per_year", per_year, least=1)
    theta = _inputs.fraction("theta", theta, one=False)
    obligors, defaults = _in_time_order(obligors, defaults, per_year)
    n, k = _inputs.counts("obligors", obligors, least=1), _inputs.counts("defaults", defaults)
    if n.ndim != 1 or k.shape != n.shape:
        raise ValueError(
            f"obligors has shape {n.shape} and defaults {k.shape}; give one of each for every "
            "window, for one grade or pool."
        )
    _inputs.require("defaults", k.astype(float), k <= n, "it cannot exceed the window's obligors")
    if (size := len(n)) <= per_year:
        raise ValueError(
            f"There are {size} windows, and at {per_year} a year they all overlap. An error "
            f"needs two that do not, so give at least {per_year + 1}."
        )
    rates, together = k / n, _correlations(size, per_year, theta)
    mean, effective = float(rates.mean()), float(size**2 / together.sum())
    variance = rates.var() / (effective - 1)
    worth = size**2 / (n**-0.5 @ _correlations(size, per_year, 0.0) @ n**-0.5)
    if variance > 0:
        worth = min(worth, mean * (1 - mean) / variance)
    centred = together - together.mean(axis=0)
    freedom = np.trace(centred) ** 2 / (centred * centred.T).sum()  # Satterthwaite's
    doubt = (
        "With no default, the interval takes the obligors to be independent. It is too short if "
        "they are not. Use upper_bound with a stated rho, on windows that do not overlap."
    )
    error = float(np.sqrt(mean * (1 - mean) / worth))
    caveats = emit([] if k.any() else [doubt])
    return WindowAverage(mean, error, size, effective, float(worth), float(freedom), caveats)
