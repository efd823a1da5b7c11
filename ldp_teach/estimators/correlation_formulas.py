"""The classical estimators of the asset correlation, as formulas. Chapter 11 derives them.

In a year with k defaults among n obligors, x = k / n is the default rate. Over T years the rates
have the mean p and the sample variance s^2. Two obligors both default with the probability j(rho),
so j(rho) - p^2 is the covariance of their default indicators.

Years run along the last axis, so one call serves a history or all of its resamples. Where an
equation has no root between 0 and 1, the answer is the nearer end.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.data.history import DefaultHistory
from ldp_teach.estimators.likelihood import maximum_likelihood
from ldp_teach.models.one_factor import default_covariance
from ldp_teach.models.vasicek import Vasicek

_MATCHED_QUANTILE = 0.999
_TINY = 1e-15


@dataclass(frozen=True)
class Years:
    """Each year's counts, and its contribution to the autocovariances in `corrected_moments`.

    A year keeps that contribution, `lagged`, when it is resampled. Resampling shuffles the years,
    so the autocovariances could not be computed afterwards.
    """

    n: IntArray
    k: IntArray
    lagged: FloatArray

    @classmethod
    def of(cls, history: DefaultHistory, lags: int = 0) -> "Years":
        """Take the years that have obligors. Years with a gap between them are not neighbours."""
        observed = history.obligors > 0
        n, k, year = history.obligors[observed], history.defaults[observed], history.years[observed]
        u = k * (k - 1.0) / n / n
        deviation = u - u.mean()
        lagged = np.zeros(len(n))
        for lag in range(1, min(lags + 1, len(n))):
            earlier, later = np.isin(year + lag, year), np.isin(year - lag, year)
            lagged[earlier] += (1 - lag / len(n)) * deviation[earlier] * deviation[later]
        return cls(n, k, lagged)

    def __getitem__(self, positions: IntArray | tuple[int, ...]) -> "Years":
        return Years(self.n[positions], self.k[positions], self.lagged[positions])

    @property
    def x(self) -> FloatArray:
        """The yearly default rates."""
        return self.k / self.n

    @property
    def p(self) -> FloatArray:
        """The mean of the rates. It is kept just away from 0 and 1, which a resample can reach."""
        return np.clip(self.x.mean(axis=-1), _TINY, 1 - _TINY)

    @property
    def variance(self) -> FloatArray:
        """The sample variance of the rates."""
        x = self.x
        return (x - x[..., :1]).var(axis=-1, ddof=1)  # the shift makes equal rates give exactly 0


def matching_rho(
    p: FloatArray, covariance: FloatArray, other_p: FloatArray | None = None, *, lowest: float = 0.0
) -> FloatArray:
    """Solve j(rho) - p^2 = covariance for rho, by bisection. With `other_p`, the two PDs differ."""
    low, high = np.full(np.shape(p), lowest), np.ones(np.shape(p))
    for _ in range(44):
        middle = (low + high) / 2
        too_low = default_covariance(p, middle, other_p) < covariance
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.where(high == 1, 1.0, low)


def asymptotic_moments(years: Years) -> FloatArray:
    """Estimate rho as if all the variation of the rates came from the economy."""
    # j(rho) - p^2 = s^2
    return matching_rho(years.p, years.variance)


def finite_moments(years: Years) -> FloatArray:
    """Estimate rho from the variation that binomial noise does not explain (Gordy, 2000)."""
    p, inverse_n = years.p, np.mean(1 / years.n, axis=-1)
    # j - p^2 + mean(1/n) (p - j) = s^2, solved for j - p^2
    covariance = (years.variance - inverse_n * p * (1 - p)) / np.maximum(1 - inverse_n, _TINY)
    return matching_rho(p, covariance)


def joint_defaults(years: Years) -> FloatArray:
    """Estimate rho from the share of pairs that both defaulted (De Servigny and Renault, 2002)."""
    # j(rho) = mean(k (k - 1) / (n (n - 1)))
    j = np.mean(years.x * (years.k - 1) / (years.n - 1), axis=-1)
    return matching_rho(years.p, j - years.p**2)


def corrected_moments(years: Years) -> FloatArray:
    """Estimate rho by moments, and correct for the curvature of j (Frei and Wunsch, 2018)."""
    # j(r) = mean(u), where u = x^2 - x/n
    u = years.x * (years.k - 1) / years.n
    root = matching_rho(years.p, u.mean(axis=-1) - years.p**2)

    # The derivative j'(r) is the bivariate normal density at (c, c), where c = ndtri(p).
    r, c = np.minimum(root, 1 - _TINY), special.ndtri(years.p)
    j_prime = np.exp(-(c**2) / (1 + r)) / (2 * np.pi * np.sqrt(1 - r**2))
    second_over_first = r / (1 - r**2) + (c / (1 + r)) ** 2  # j'' / j'

    # Var(mean(u)) = (C_0 + 2 (sum over lags l of (1 - l/T) C_l)) / T, for u's autocovariances C_l.
    # A few sample autocovariances can add up to less than 0, which a variance cannot.
    variance = np.maximum(u.var(axis=-1) + 2 * years.lagged.mean(axis=-1), 0) / u.shape[-1]

    # rho = r + j'' / (2 j'^3) Var(mean(u))
    rho = root + second_over_first * variance / (2 * j_prime**2)
    return np.where(root == 0, 0.0, np.minimum(rho, 1))


def beta_matching(years: Years) -> FloatArray:
    """Estimate rho by matching a beta's 99.9% quantile (Botha and van Vuuren, 2010)."""
    # The distribution Beta(p w, (1 - p) w) has the mean p and the variance p (1 - p) / (w + 1).
    p, variance = years.p, years.variance
    w = np.clip(p * (1 - p) / np.maximum(variance, 1e-100) - 1, _TINY, 1e15)
    quantile = special.betaincinv(p * w, (1 - p) * w, _MATCHED_QUANTILE)

    # An infinite pool has that quantile if (c + sqrt(rho) z) / sqrt(1 - rho) = q.
    c, z, q = special.ndtri(p), special.ndtri(_MATCHED_QUANTILE), special.ndtri(quantile)
    # With rho = sin^2(a), that is z sin(a) - q cos(a) = -c. The left side is a sine wave in a,
    # and the angle below is the first at which it reaches -c.
    sine = -c / np.hypot(z, q)
    angle = np.arctan2(q, z) + np.arcsin(np.clip(sine, -1, 1))
    rho = np.sin(np.clip(angle, 0, np.pi / 2)) ** 2

    too_skewed = (sine > 1) | (quantile < p) | (variance >= p * (1 - p))
    return np.select([variance == 0, too_skewed], [0.0, 1.0], default=rho)


def asymptotic_likelihood(years: Years) -> FloatArray:
    """Estimate rho by maximum likelihood, as if the pool were infinite."""
    # The probit ndtri(x) is then normal, with the variance v = rho / (1 - rho).
    probits = special.ndtri(years.x)
    v = (probits - probits[..., :1]).var(axis=-1)
    return v / (1 + v)


def likelihood(years: Years) -> FloatArray:
    """Estimate rho by maximising the exact likelihood, with the PD held at p."""
    rho = np.zeros(years.n.shape[:-1])
    for resample in np.ndindex(rho.shape):
        sample = years[resample]
        if sample.k.any() and (sample.n > sample.k).any():
            history = DefaultHistory(sample.n, sample.k)
            rho[resample] = maximum_likelihood(Vasicek(pd=float(sample.p)), history).model.rho
    return rho


METHODS: dict[str, Callable[[Years], FloatArray]] = {
    "asymptotic-moments": asymptotic_moments,
    "finite-moments": finite_moments,
    "joint-defaults": joint_defaults,
    "corrected-moments": corrected_moments,
    "beta-matching": beta_matching,
    "asymptotic-likelihood": asymptotic_likelihood,
    "likelihood": likelihood,
}
