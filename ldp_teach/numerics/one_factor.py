"""The one-factor model as a probit model, which is the form that the engines work in.

The conditional PD of chapter 4 is Phi((ndtri(pd) - sqrt(rho) y) / sqrt(1 - rho)). That is

    G(y) = Phi(m - sigma y),    m = ndtri(pd) / sqrt(1 - rho),    sigma = sqrt(rho / (1 - rho)).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from ldp_teach._types import FloatArray, Floats


def probit_parameters(pd: ArrayLike, rho: ArrayLike) -> tuple[Floats, Floats]:
    """Return the intercept m and the slope sigma of the probit form."""
    idiosyncratic_variance = np.subtract(1, rho)
    return ndtri(pd) / np.sqrt(idiosyncratic_variance), np.sqrt(rho / idiosyncratic_variance)


def log_probit_kernel(n: ArrayLike, k: ArrayLike, probit: FloatArray) -> FloatArray:
    """Return log(G^k (1 - G)^(n - k)) for G = Phi(probit), accurately in both tails.

    This is the term that every integral over the factor has under its integral sign.
    """
    return k * log_ndtr(probit) + np.subtract(n, k) * log_ndtr(-probit)
