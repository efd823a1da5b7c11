"""The binomial probability in logs."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from ldp_teach._types import FloatArray, Floats


def log_kernel(k: Floats, n: Floats, p: Floats) -> FloatArray:
    """Return log(p^k (1 - p)^(n - k)), with 0 log 0 = 0."""
    return special.xlogy(k, p) + special.xlog1py(n - k, -p)


def log_choose(n: ArrayLike, k: ArrayLike) -> FloatArray:
    """Return the log of the binomial coefficient C(n, k).

    The usual three log-gammas cancel, and leave only seven decimals when n is ten million. The
    binomial probability at p = k / n is known to full precision, so this starts from that.
    """
    rate = np.divide(k, np.maximum(n, 1))
    return np.log(stats.binom.pmf(k, n, rate)) - log_kernel(k, n, rate)
