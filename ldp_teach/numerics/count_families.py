"""The distribution of a year's count, for thousands of histories and parameter values at once.

A bootstrap refits the model to every simulated history. The models' own likelihoods take one
history at a time, and are too slow for that. Each family here has a level (pd or mu) and a
dispersion (rho or sigma). A dispersion of 0 gives the binomial or the Poisson distribution.

`n` holds the yearly pool sizes. Counts have a row for each history, and parameters are columns.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special, stats

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics import negative_binomial
from ldp_teach.numerics.binomial import log_kernel
from ldp_teach.numerics.filter import normal_density
from ldp_teach.numerics.one_factor import probit_parameters
from ldp_teach.numerics.transform import Transform

# A Gauss-Hermite rule for the mean over a standard normal variable.
_NODES, _WEIGHTS = special.roots_hermitenorm(16)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_NEGATIVE_NODES = _NODES[_NODES < 0]
# A higher sigma needs more nodes for four decimals. The limits are rhos of 0.2, 0.5 and 0.75.
_SIGMA_LIMITS, _SINH_NODES = (0.5, 1.0, 1.73), (28, 44, 72)
_NEARLY_NORMAL = 15  # The logit of a beta variable is nearly normal if both shapes reach this.


@dataclass(frozen=True)
class ProbitBinomial:
    """The Vasicek model's counts: binomial, with a PD whose probit is normal."""

    n: IntArray
    names = ("pd", "rho")
    transform = Transform(0, 1)
    highest_dispersion = 0.95

    def first_level(self, k: IntArray) -> FloatArray:
        """Return the estimate of the level when the dispersion is 0."""
        return k.sum(axis=1, keepdims=True) / self.n.sum()

    def first_dispersion(self, level: FloatArray) -> FloatArray:
        """Return the dispersion from which a search starts."""
        return np.full_like(level, 0.1)

    def log_probability(self, k: IntArray, pd: FloatArray, rho: FloatArray) -> FloatArray:
        """Return log P(K = k) up to a constant, by quadrature around the integrand's mode."""
        n = self.n
        if not rho.any():
            return log_kernel(k, n, pd)
        m, sigma = probit_parameters(pd, rho)
        variance = sigma**2
        # The search for the mode starts from a weighted mean of m and the observed rate's probit.
        observed = special.ndtri((k + 0.5) / (n + 1))
        weight = variance * (np.minimum(k, n - k) + 0.5) * (2.5 + observed**2)
        x = (m + weight * observed) / (1 + weight)
        for _ in range(4):  # Newton's method
            density = normal_density(x)
            up, down = density / special.ndtr(x), density / special.ndtr(-x)
            score = k * up - (n - k) * down - (x - m) / variance
            information = k * up * (up + x) + (n - k) * down * (down - x) + 1 / variance
            x = np.clip(x + score / information, -30, 30)

        k, n, m, sigma, x, width = np.broadcast_arrays(k, n, m, sigma, x, information**-0.5)
        result = np.empty(x.shape)
        rules = [_hermite_rule, *(partial(_sinh_rule, nodes) for nodes in _SINH_NODES)]
        rule_of_cell = np.searchsorted(_SIGMA_LIMITS, sigma)
        for i in np.unique(rule_of_cell):
            cells = rule_of_cell == i
            k_c, n_c, m_c, sigma_c = k[cells], n[cells], m[cells], sigma[cells]
            probits, weights = rules[i](x[cells], width[cells], k_c, n_c, sigma_c)
            # `log_probit_kernel` keeps far tails that do not matter here, and is a third slower.
            g = np.clip(special.ndtr(probits), 1e-300, 1 - 1e-16)
            log_terms = k_c * np.log(g) + (n_c - k_c) * np.log1p(-g)
            log_terms -= ((probits - m_c) / sigma_c) ** 2 / 2
            largest = log_terms.max(axis=0)
            total = (weights * np.exp(log_terms - largest)).sum(axis=0)
            result[cells] = largest + np.log(total / sigma_c)
        return result

    def at_least(self, k: IntArray, pd: FloatArray, rho: FloatArray) -> FloatArray:
        """Return P(K >= k) in each year, for a column of counts k."""
        sizes, size_of_year = np.unique(self.n, return_inverse=True)
        k, n, pd, rho = np.broadcast_arrays(k, sizes, pd, rho)
        tail = np.where(k < 1, 1.0, 0.0)
        possible = (k >= 1) & (k <= n)
        binomial, mixed = possible & (rho == 0), possible & (rho > 0)
        tail[binomial] = special.betainc(k[binomial], (n - k + 1)[binomial], pd[binomial])
        if mixed.any():
            tail[mixed] = _mixed_tail(k[mixed], n[mixed], pd[mixed], rho[mixed])
        return tail[:, size_of_year]


def _hermite_rule(mode: FloatArray, width: FloatArray, *_: object) -> tuple[FloatArray, FloatArray]:
    """Return nodes, and weights over sqrt(2 pi), for an integrand that is nearly normal."""
    return mode + width * _NODES[:, None], width * (_WEIGHTS * np.exp(_NODES**2 / 2))[:, None]


def _sinh_rule(
    nodes: int, mode: FloatArray, width: FloatArray, k: IntArray, n: IntArray, sigma: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the same for a skewed integrand, by the trapezoid rule after a sinh transform.

    With no default, the integrand is a wide normal density that is cut off sharply where one
    default is expected. The nodes are densest at that cut. With no survivor it is the mirror image.
    """
    side = (k == 0).astype(float) - (k == n)  # the side of the mode on which the cut lies
    cut = side * special.ndtri(1 / (n + 2))
    centre = mode + side * np.clip(side * (cut - mode), 0, 4 * width)
    unit = 2 * np.minimum(width, 0.3)
    reach = np.where(side, 6 * sigma, np.minimum(6 * sigma, 11 * width))
    beyond_cut = np.minimum(7 * width, np.abs(centre - mode) + 5)
    low = np.arcsinh((mode - np.where(side < 0, beyond_cut, reach) - centre) / unit)
    high = np.arcsinh((mode + np.where(side > 0, beyond_cut, reach) - centre) / unit)
    stretch = np.exp(low + (high - low) * np.linspace(0, 1, nodes)[:, None])
    step = (high - low) / (nodes - 1) / np.sqrt(2 * np.pi)
    return centre + unit / 2 * (stretch - 1 / stretch), step * unit / 2 * (stretch + 1 / stretch)


def _mixed_tail(k: IntArray, n: IntArray, pd: FloatArray, rho: FloatArray) -> FloatArray:
    """Return P(K >= k) for rho > 0.

    K >= k when the k-th smallest of n uniforms, a Beta(k, n - k + 1), is below the year's PD.
    That compares two random numbers, and the quadrature runs over the narrower of them.
    """
    m, sigma = probit_parameters(pd, rho)
    # A complex number holds both shapes, so that np.unique finds the distinct pairs quickly.
    shapes, pair = np.unique(k + 1j * (n - k + 1), return_inverse=True)
    probits, weights = _beta_rule(shapes.real, shapes.imag)
    probits, weights = probits[pair], weights[pair]
    tail = (special.ndtr((m[:, None] - probits) / sigma[:, None]) * weights).sum(axis=1)

    middle = len(_NEGATIVE_NODES)
    beta_width = (probits[:, middle] - probits[:, middle - 1]) / (-2 * _NEGATIVE_NODES[-1])
    narrow = sigma < beta_width
    pds = special.ndtr(m[narrow, None] + sigma[narrow, None] * _NODES)
    tail[narrow] = special.betainc(k[narrow, None], (n - k + 1)[narrow, None], pds) @ _WEIGHTS
    return tail


def _beta_rule(a: FloatArray, b: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return nodes, as probits, and weights for the mean over each Beta(a, b), a row for each."""
    probits, weights = np.empty((len(a), len(_NODES))), np.tile(_WEIGHTS, (len(a), 1))
    skewed = np.minimum(a, b) < _NEARLY_NORMAL
    p, q, levels = a[skewed, None], b[skewed, None], special.ndtr(_NEGATIVE_NODES)
    lower = special.ndtri(special.betaincinv(p, q, levels))
    upper = -special.ndtri(special.betaincinv(q, p, levels[::-1]))
    probits[skewed] = np.hstack([lower, upper])
    if not skewed.all():
        # Quantiles are slow. The logit is nearly normal, and the weights correct the difference.
        p, q = a[~skewed, None], b[~skewed, None]
        logit = np.log(p / q) + np.sqrt(1 / p + 1 / q) * _NODES
        log_density = p * logit - (p + q) * np.logaddexp(0, logit)
        weights[~skewed] = special.softmax(log_density + _NODES**2 / 2 + np.log(_WEIGHTS), axis=1)
        probits[~skewed] = special.ndtri(special.expit(logit))
    return probits, weights


@dataclass(frozen=True)
class GammaPoisson:
    """The counts of CreditRisk+: negative binomial, with a mean in proportion to the pool."""

    n: IntArray
    names = ("mu", "sigma")
    transform = Transform(0, np.inf)
    highest_dispersion = 1e13

    def first_level(self, k: IntArray) -> FloatArray:
        """Return the estimate of the level when the dispersion is 0."""
        return k.mean(axis=1, keepdims=True)

    def first_dispersion(self, level: FloatArray) -> FloatArray:
        """Return the dispersion from which a search starts."""
        return 0.7 * level

    def log_probability(self, k: IntArray, mu: FloatArray, sigma: FloatArray) -> FloatArray:
        """Return log P(K = k)."""
        mean = self.n / self.n.mean() * mu
        if not sigma.any():
            return stats.poisson.logpmf(k, mean)
        log_shape = negative_binomial.log_shape(mu, sigma)
        return negative_binomial.log_probability(k, np.log(mean), log_shape)

    def at_least(self, k: IntArray, mu: FloatArray, sigma: FloatArray) -> FloatArray:
        """Return P(K >= k) in each year, for a column of counts k."""
        # `negative_binomial.log_tail` also keeps far tails, and would double the time of a test.
        mean, shape = self.n / self.n.mean() * mu, (mu / np.maximum(sigma, 1e-7 * mu)) ** 2
        mixed = special.betainc(np.maximum(k, 1), shape, mean / (mean + shape))
        poisson = special.gammainc(np.maximum(k, 1), mean)
        return np.where(k < 1, 1.0, np.where(sigma > 0, mixed, poisson))


CountFamily = ProbitBinomial | GammaPoisson
