"""The negative binomial distribution with mean mu and shape s. Derived in chapter 8.

Searches and priors reach shapes like 1e-200 and 1e200 (the Poisson limit), where the textbook
formula loses all its digits. So the functions here take log mu and log s, as arrays that broadcast.
"""

import numpy as np
from scipy import special

from ldp_teach._types import FloatArray, Floats, IntArray

_POISSON_LOG_SHAPE = 400.0  # beyond it, nothing changes
_UNDERFLOW = 1e-290
_STEP = 0.45  # of the trapezoid rule in `log_shape_information`


def log_shape(mu: Floats, sigma: Floats) -> FloatArray:
    """Return log s = log(mu^2 / sigma^2) for mu > 0. It is finite even at sigma = 0."""
    with np.errstate(divide="ignore"):
        return np.minimum(2 * (np.log(mu) - np.log(sigma)), _POISSON_LOG_SHAPE)


def _stirling_error(x: FloatArray) -> FloatArray:
    """Return log Gamma(x) minus Stirling's formula, for x of 30 or more."""
    r = (1 / x) ** 2
    return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / x


def log_gamma_ratio(k: Floats, log_s: Floats) -> FloatArray:
    """Return log(Gamma(s + k) / (Gamma(s) s^k)), which tends to 0 as s grows."""
    s, later_factors = np.exp(log_s), np.maximum(k - 1, 0)
    direct = special.gammaln(s + 1 + later_factors) - special.gammaln(s + 1) - later_factors * log_s
    large = np.maximum(s, 30)
    stirling = (large + k - 0.5) * np.log1p(k / large) - k
    return np.where(s < 30, direct, stirling + _stirling_error(large + k) - _stirling_error(large))


def log_probability(k: Floats, log_mu: Floats, log_s: Floats) -> FloatArray:
    """Return log P(K = k) = log(Gamma(s + k) / (Gamma(s) s^k) mu^k / k! (1 + mu / s)^-(s + k))."""
    decay = (np.exp(log_s) + k) * np.logaddexp(0, log_mu - log_s)
    return log_gamma_ratio(k, log_s) + k * log_mu - special.gammaln(k + 1) - decay


def log_tail(k: Floats, log_mu: Floats, log_s: Floats, *, above: bool) -> FloatArray:
    """Return log P(K > k) if `above` is true, and log P(K < k) otherwise.

    Both are incomplete beta functions of x = mu / (s + mu), or of 1 - x where that is smaller. A
    tail below 1e-290 is summed as a geometric series from its first two terms.
    """
    log_s = np.clip(log_s, np.maximum(log_mu - 690, -400), np.maximum(log_mu, 0) + 35)
    k, log_mu, log_s = np.broadcast_arrays(k, log_mu, log_s)
    s, x, flipped = np.exp(log_s), special.expit(-np.abs(log_mu - log_s)), log_mu > log_s
    count = k + 1 if above else np.maximum(k, 1)
    a, b = np.where(flipped, s, count), np.where(flipped, count, s)
    lower, mass = flipped != above, np.empty(s.shape)
    mass[lower] = special.betainc(a[lower], b[lower], x[lower])
    mass[~lower] = special.betaincc(a[~lower], b[~lower], x[~lower])

    log_mass, lost = np.log(np.fmax(mass, _UNDERFLOW)), ~(mass > _UNDERFLOW)
    if lost.any():
        direction = 1 if above else -1
        counts = k[lost] + direction * np.array([[1], [2]])
        first, second = log_probability(np.maximum(counts, 0), log_mu[lost], log_s[lost])
        ratio = np.where(counts[1] >= 0, np.exp(np.minimum(second - first, -1e-12)), 0)
        log_mass[lost] = np.minimum(first - np.log1p(-ratio), 0)
    return log_mass if above else np.where(k == 0, -np.inf, log_mass)


def log_tails(k: Floats, log_mu: Floats, log_s: Floats) -> tuple[FloatArray, FloatArray]:
    """Return log P(K < k) and log P(K > k)."""
    return log_tail(k, log_mu, log_s, above=False), log_tail(k, log_mu, log_s, above=True)


def upper_quantile(log_u: FloatArray, log_mu: FloatArray, log_s: Floats, cap: IntArray) -> IntArray:
    """Return the least k with P(K > k) <= u, or `cap` if that is smaller, by bisection."""
    too_few, enough = np.full(len(cap), -1), cap.copy()
    while (undecided := enough - too_few > 1).any():
        # Most counts are small, so double up from 0 and do not halve down from the cap.
        k = np.minimum((too_few + enough) // 2, 2 * too_few + 2)[undecided]
        is_enough = log_tail(k, log_mu[undecided], log_s, above=True) <= log_u[undecided]
        too_few[undecided] = np.where(is_enough, too_few[undecided], k)
        enough[undecided] = np.where(is_enough, k, enough[undecided])
    return enough


def normal_interval(k: Floats, log_mu: Floats, log_s: Floats) -> tuple[FloatArray, FloatArray]:
    """Return ndtri(P(K < k)) and ndtri(P(K <= k)), each computed from its smaller tail."""
    equal, (below, above) = log_probability(k, log_mu, log_s), log_tails(k, log_mu, log_s)

    def normal_quantile(log_left: FloatArray, log_right: FloatArray) -> FloatArray:
        z = special.ndtri_exp(np.minimum(np.minimum(log_left, log_right), -np.log(2)))
        return np.where(log_left < log_right, z, -z)

    low = normal_quantile(below, np.logaddexp(equal, above))
    high = normal_quantile(np.logaddexp(below, equal), above)
    return low, high


def log_shape_information(log_mu: FloatArray, log_s: FloatArray) -> FloatArray:
    """Return log(s^2 I_s), the Fisher information about log s, with no cut-off (chapter 9).

    Minus the mean second derivative is I_s = E[trigamma(s) - trigamma(s + K)] - x / s, with
    x = mu / (s + mu). Its two parts nearly cancel. It expands into the sum over j >= 2
    of x^j B(j, s) / j, and writing the beta function B as an integral sums the series:

        I_s = integral over (0, 1) of (1 - u)^(s - 1) (-log(1 - x u) - x u) / u du.

    This integrand is positive. The trapezoid rule runs in v = logit(u), until the bracket has
    stopped changing. The nodes beyond that form a geometric series.
    """
    result_shape, log_mu, log_s = log_mu.shape, log_mu.ravel(), log_s.ravel()
    s, x = np.exp(np.maximum(log_s, -700)), special.expit(log_mu - log_s)
    plateau = np.minimum(np.logaddexp(0, log_mu - log_s), 680)  # -log(1 - x)
    start = -np.log1p(s) - 11
    end = np.minimum(plateau + 19, np.log(np.expm1(45 / np.maximum(s, 0.065))) + 1)
    node_counts = 16 * np.ceil((end - start) / _STEP / 16).astype(int)
    total = np.empty(len(s))
    for count in np.unique(node_counts):
        members = np.flatnonzero(node_counts == count)
        for rows in np.array_split(members, 1 + len(members) * count // 30_000):
            odds = np.exp(start[rows, None]) * np.exp(_STEP * np.arange(count))  # exp(v)
            one_minus_u, shape = 1 / (1 + odds), s[rows, None]
            u = odds * one_minus_u
            xu = x[rows, None] * u
            direct = -np.log(np.exp(-plateau[rows, None]) + x[rows, None] * one_minus_u) - xu
            series = 1 / 2 + xu * (1 / 3 + xu * (1 / 4 + xu / 5))
            bracket = np.where(xu < 3e-3, series, direct / np.maximum(xu, 3e-3) ** 2)  # over (xu)^2
            integrand = np.exp(-shape * np.log1p(odds)) * ((1 + shape) * u) ** 2 * bracket
            beyond = integrand[:, -1] / special.exprel(_STEP * s[rows])
            total[rows] = _STEP * s[rows] * integrand.sum(axis=1) + beyond
    log_x = special.log_expit(log_mu - log_s)
    return (np.log(total) + log_s + 2 * (log_x - np.log1p(s))).reshape(result_shape)
