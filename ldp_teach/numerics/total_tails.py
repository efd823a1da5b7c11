"""The two tails of a total count of defaults, without correlation and with it."""

import numpy as np
from scipy import signal, special, stats

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics.total_count import probability_at_most

#: The smallest tail of a correlated total that is resolved. Smaller ones are shown as this.
SMALLEST_CORRELATED = 1e-8
_NEGLIGIBLE = 745.0  # exp(-745) is the smallest float


def independent_tails(k: int, n: IntArray, p: FloatArray) -> tuple[float, float]:
    """Return P(K <= k) and P(K >= k) for a sum of binomials.

    All but the last are convolved, over the counts where Bernstein's inequality leaves them
    any probability. The last one's own tails then finish the sum.
    """
    if p.min() == p.max():
        size = int(n.sum())
        if 0 <= k <= size:  # the tails of one binomial, by the rule below
            at_most = special.betaincc(k + 1, size - k, p[0]) if k < size else 1
            return float(at_most), float(special.betainc(k, size - k + 1, p[0]) if k else 1)
        return float(k > size), float(k < 0)
    first, mass = 0, np.ones(1)
    for size, pd in zip(n[:-1], p[:-1], strict=True):
        mean = size * pd
        reach = _NEGLIGIBLE + np.sqrt(2 * _NEGLIGIBLE * mean)
        counts = np.arange(int(max(mean - reach, 0)), int(min(mean + reach, size)) + 1)
        # The direct sum keeps tiny tails exact. Only millions of defaults need the transform.
        method = "direct" if len(mass) * len(counts) < 1e9 else "fft"
        mass = signal.convolve(mass, stats.binom.pmf(counts, size, pd), method=method)
        nonzero = np.flatnonzero(mass)  # the far tails underflow, and need not be carried
        first, mass = first + int(counts[0] + nonzero[0]), mass[nonzero[0] : nonzero[-1] + 1]
    remaining = k - first - np.arange(len(mass))
    size, pd = n[-1], p[-1]
    # For 1 <= j <= n, a binomial count reaches j when a Beta(j, n - j + 1) is below the PD.
    j = np.minimum(np.maximum([remaining + 1, remaining], 1), max(size, 1))
    at_most = special.betaincc(j[0], size - j[0] + 1, pd)
    at_least = special.betainc(j[1], size - j[1] + 1, pd)
    low = mass @ np.where((remaining >= 0) & (remaining < size), at_most, remaining >= size)
    high = mass @ np.where((remaining > 0) & (remaining <= size), at_least, remaining <= 0)
    return max(float(low), 0.0), max(float(high), 0.0)


def correlated_at_most(
    k: int, pools: IntArray, years: IntArray, pd: float | FloatArray, rho: float, theta: float
) -> float:
    """Return P(K <= k) for the total of a Vasicek model with rho > 0, for any whole number k."""
    if not 0 <= k < pools.sum():
        return float(k >= 0)
    return probability_at_most(k, pools, years, pd, rho, theta)


def correlated_tails(
    k: int,
    pools: IntArray,
    years: IntArray,
    p: FloatArray,
    rho: float,
    theta: float,
    *,
    lower: bool = True,
) -> tuple[float, float]:
    """Return P(K <= k) and P(K >= k) in the Vasicek model, neither below `SMALLEST_CORRELATED`.

    `pools` has a row for each year and a column for each PD in `p`. Without `lower`, the first
    tail is not computed, which halves the time, and its bound of 1 may be returned.
    """
    if rho == 0:
        return independent_tails(k, pools.sum(axis=0), p)
    n, pd = (pools.sum(axis=1), p[0]) if np.ptp(p) == 0 else (pools, p)
    at_most = correlated_at_most(k, n, years, pd, rho, theta) if lower else 1.0
    fewer = correlated_at_most(k - 1, n, years, pd, rho, theta)
    return max(at_most, SMALLEST_CORRELATED), max(1 - fewer, SMALLEST_CORRELATED)
