"""The probability of at most k defaults in one correlated year.

Given the year's PD G, P(K <= k) = P(B > G) for B ~ Beta(k + 1, n - k), as in chapter 2. Write
W = ndtri(B) and G = Phi(m - sigma Y). Then P(K <= k) = P(W > m - sigma Y), with W and Y
independent. That is a mean over either of the two:

    P(K <= k) = E Phi((W - m) / sigma) = E P(B > Phi(m - sigma Y)).

The nodes of W do not depend on the PD, so a search for the PD lays them only once.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from ldp_teach._types import FloatArray
from ldp_teach.numerics import filter, grids
from ldp_teach.numerics.one_factor import log_probit_kernel

_LEFT_OUT = 1e-25  # the probability of W beyond each end of its nodes
_FACTOR_STEP = 0.5
_FACTORS: FloatArray = np.linspace(-10.5, 10.5, 43)


def at_most_in_one_year(k: int, n: int, m: float, sigma: float) -> float:
    """Return P(K <= k), for 0 <= k < n and sigma > 0."""
    if (nodes := _nodes_of_w(k, n, sigma)) is not None:
        w, weights = nodes
        return min(float(weights @ special.ndtr((w - m) / sigma)), 1.0)
    given_factor = special.betaincc(k + 1, n - k, special.ndtr(m - sigma * _FACTORS))
    return min(float(given_factor @ filter.normal_density(_FACTORS)) * _FACTOR_STEP, 1.0)


@lru_cache(maxsize=16)
def _nodes_of_w(k: int, n: int, sigma: float) -> tuple[FloatArray, FloatArray] | None:
    """Return nodes and weights for W, or None if sigma Y varies so little that Y needs fewer."""
    curvature = 1 + float(grids.count_feature(n, k)[1])
    if sigma**2 * curvature < 0.05:
        return None
    low = special.ndtri(special.betaincinv(k + 1, n - k, _LEFT_OUT))
    high = -special.ndtri(special.betaincinv(n - k, k + 1, _LEFT_OUT))
    w = np.arange(low, high, 0.5 / math.sqrt(curvature + 1 / sigma**2))
    # The density of W is proportional to Phi(w)^k (1 - Phi(w))^(n - k - 1) phi(w).
    log_density = log_probit_kernel(n - 1, k, w) - w * w / 2
    weights = np.exp(log_density - log_density.max())
    return w, weights / weights.sum()
