"""A year's count under each model, for thousands of histories and parameters at once.

A bootstrap refits the model to every simulated history, which the models' own likelihoods, built
for one history at a time, are too slow for. Each law has a level (pd or mu) and a spread (rho or
sigma); a spread of 0 gives the binomial or the Poisson. Counts have one row a history, and
parameters are columns.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.models.one_factor import default_covariance
from ldp_teach.numerics.binomial import log_kernel
from ldp_teach.numerics.transform import Transform

_Z, _W = special.roots_hermitenorm(16)
_W = _W / _W.sum()
_NEARLY_NORMAL = 15  # the least parameter of a beta whose logit is


@dataclass(frozen=True)
class VasicekLaw:
    """Binomial counts whose probit is normal, with mean m and deviation s."""

    n: IntArray
    names = ("pd", "rho")
    scale = Transform(0, 1)
    highest_spread = 0.95

    def level(self, k: IntArray) -> FloatArray:
        """The estimate of the level when the spread is 0."""
        return k.sum(axis=1, keepdims=True) / self.n.sum()

    def first_spread(self, level: FloatArray) -> FloatArray:
        """Where a search for the spread starts."""
        return np.full_like(level, 0.1)

    def moments(self, pd: FloatArray, rho: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each year's E K and E K (K - 1), the second as if obligors could default twice."""
        return self.n * pd, self.n**2.0 * (pd**2 + default_covariance(pd, rho))

    def log_probability(self, k: IntArray, pd: FloatArray, rho: FloatArray) -> FloatArray:
        """log P(K = k) but for a constant, by a Gauss-Hermite rule about the integrand's peak."""
        n = self.n
        if not rho.any():
            return log_kernel(k, n, pd)
        m, variance = special.ndtri(pd) / np.sqrt(1 - rho), rho / (1 - rho)
        seen = special.ndtri((k + 0.5) / (n + 1))
        trust = variance * (np.minimum(k, n - k) + 0.5) * (2.5 + seen**2)
        x = (m + trust * seen) / (1 + trust)
        for _ in range(4):  # Newton's method
            density = np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
            up, down = density / special.ndtr(x), density / special.ndtr(-x)
            slope = k * up - (n - k) * down - (x - m) / variance
            curvature = k * up * (up + x) + (n - k) * down * (down - x) + 1 / variance
            x = np.clip(x + slope / curvature, -30, 30)
        nodes = x + _Z[:, None, None] / np.sqrt(curvature)
        g = np.clip(special.ndtr(nodes), 1e-300, 1 - 1e-16)
        logs = k * np.log(g) + (n - k) * np.log1p(-g) - (nodes - m) ** 2 / (2 * variance)
        top = logs.max(axis=0)
        total = np.tensordot(_W * np.exp(_Z**2 / 2), np.exp(logs - top), 1)
        return top + np.log(total) - np.log(curvature * variance) / 2

    def at_least(self, k: IntArray, pd: FloatArray, rho: FloatArray) -> FloatArray:
        """P(K >= k) in each year, for a column of counts k.

        K >= k when the k-th smallest of n uniforms, a Beta(k, n - k + 1), is below the year's
        PD. That compares two random numbers, and the rule runs over the narrower of them.
        """
        sizes, year = np.unique(self.n, return_inverse=True)
        wanted, n, p, r = np.broadcast_arrays(k, sizes, pd, rho)
        possible = (wanted >= 1) & (wanted <= n)
        result, plain, mixed = np.zeros(wanted.shape), possible & (r == 0), possible & (r > 0)
        result[plain] = special.betainc(wanted[plain], (n - wanted + 1)[plain], p[plain])
        if mixed.any():
            result[mixed] = _mixed_tail(wanted[mixed], n[mixed], p[mixed], r[mixed])
        return np.where(wanted < 1, 1.0, np.where(wanted > n, 0.0, result))[:, year]


def _beta_rule(a: FloatArray, b: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nodes, as probits, and weights for the mean over each Beta(a, b), a row each."""
    probits, weights = np.empty((len(a), len(_Z))), np.tile(_W, (len(a), 1))
    few = np.minimum(a, b) < _NEARLY_NORMAL
    p, q, z = a[few, None], b[few, None], _Z[_Z < 0]
    lower = special.ndtri(special.betaincinv(p, q, special.ndtr(z)))
    upper = -special.ndtri(special.betaincinv(q, p, special.ndtr(z[::-1])))
    probits[few] = np.hstack([lower, upper])
    # Quantiles are dear. The logit is nearly normal, and the weights can make up the difference.
    p, q = a[~few, None], b[~few, None]
    logit = np.log(p / q) + np.sqrt(1 / p + 1 / q) * _Z
    logs = p * logit - (p + q) * np.logaddexp(0, logit) + _Z**2 / 2 + np.log(_W)
    weights[~few] = special.softmax(logs, axis=1) if len(logs) else logs
    probits[~few] = special.ndtri(special.expit(logit))
    return probits, weights


def _mixed_tail(k: IntArray, n: IntArray, pd: FloatArray, rho: FloatArray) -> FloatArray:
    m, s = special.ndtri(pd) / np.sqrt(1 - rho), np.sqrt(rho / (1 - rho))
    pairs, which = np.unique(k + 1j * (n - k + 1), return_inverse=True)
    probits, weights = (part[which] for part in _beta_rule(pairs.real, pairs.imag))
    tail, z = (special.ndtr((m[:, None] - probits) / s[:, None]) * weights).sum(axis=1), _Z[_Z < 0]
    narrow = s < (probits[:, len(z)] - probits[:, len(z) - 1]) / (-2 * z[-1])
    g = special.ndtr(m[narrow, None] + s[narrow, None] * _Z)
    tail[narrow] = special.betainc(k[narrow, None], (n - k + 1)[narrow, None], g) @ _W
    return tail


@dataclass(frozen=True)
class GammaLaw:
    """Poisson counts with a gamma intensity, scaled by each year's share of the mean pool."""

    n: IntArray
    names = ("mu", "sigma")
    scale = Transform(0, np.inf)
    highest_spread = 1e13

    def level(self, k: IntArray) -> FloatArray:
        """The estimate of the level when the spread is 0."""
        return k.mean(axis=1, keepdims=True)

    def first_spread(self, level: FloatArray) -> FloatArray:
        """Where a search for the spread starts."""
        return 0.7 * level

    def moments(self, mu: FloatArray, sigma: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each year's E K and E K (K - 1)."""
        share = self.n / self.n.mean()
        return share * mu, share**2 * (mu**2 + sigma**2)

    def _mean_and_shape(self, mu: FloatArray, sigma: FloatArray) -> tuple[Any, Any]:
        return self.moments(mu, sigma)[0], (mu / np.maximum(sigma, 1e-7 * mu)) ** 2

    def log_probability(self, k: IntArray, mu: FloatArray, sigma: FloatArray) -> FloatArray:
        """log P(K = k)."""
        mean, shape = self._mean_and_shape(mu, sigma)
        if not sigma.any():
            return stats.poisson.logpmf(k, mean)
        ways = -np.log(shape + k) - special.betaln(shape, k + 1)
        return ways - k * np.log1p(shape / mean) - shape * np.log1p(mean / shape)

    def at_least(self, k: IntArray, mu: FloatArray, sigma: FloatArray) -> FloatArray:
        """P(K >= k) in each year, for a column of counts k."""
        mean, shape = self._mean_and_shape(mu, sigma)
        least = np.maximum(k, 1)
        mixed = special.betainc(least, shape, mean / (mean + shape))
        return np.where(k < 1, 1.0, np.where(sigma > 0, mixed, special.gammainc(least, mean)))


Law = VasicekLaw | GammaLaw
