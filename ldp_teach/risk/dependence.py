"""Whether defaults still come together when each of them is very rare."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ldp_teach import _inputs
from ldp_teach._types import Floats, plain
from ldp_teach.models import copulas
from ldp_teach.risk.portfolio import checked_nu


def tail_dependence(rho: ArrayLike | copulas.Copula, *, nu: float | None = None) -> Floats:
    """Return the limit of P(one obligor defaults | another does) as their PD falls to 0.

    Under the Gaussian copula it is 0 for every asset correlation `rho` below 1. Under the t
    copula, with F the distribution function of Student's t on nu + 1 degrees of freedom, it is

        2 F(-sqrt((nu + 1) (1 - rho) / (1 + rho))).

    A copula of chapter 7 may stand in place of `rho`. This is its lower coefficient: 0 for
    Frank's, and 2^(-1/kappa) for Clayton's. Clayton's upper one is 0; the other copulas are
    symmetric. Derived in chapter 14.

    >>> tail_dependence(0.2), round(tail_dependence(0.2, nu=5), 4)
    (0.0, 0.0924)
    >>> tail_dependence(copulas.Clayton(0.5))
    0.25
    """
    if isinstance(rho, copulas.Copula):
        if nu is not None:
            raise ValueError(f"nu is {nu!r}, but {rho!r} says all there is to say. Leave nu out.")
        if isinstance(rho, copulas.Gaussian | copulas.StudentT):
            return _gaussian_or_t(np.asarray(rho.kappa), getattr(rho, "nu", None))
        if isinstance(rho, copulas.Clayton) and rho.kappa > 0:
            return 2 ** (-1 / rho.kappa)
        return 0.0
    r = _inputs.numbers("rho", rho)
    _inputs.require("rho", r, r >= -1, "a correlation is at least -1")
    _inputs.fractions("rho", np.abs(r))
    return _gaussian_or_t(r, None if nu is None else checked_nu(nu))


def _gaussian_or_t(rho: Floats, nu: float | None) -> Floats:
    if nu is None:
        return plain(rho == 1)
    with np.errstate(divide="ignore"):
        # 2 F_(nu + 1)(-sqrt((nu + 1) (1 - rho) / (1 + rho)))
        return plain(2 * stats.t.cdf(-np.sqrt((nu + 1) * (1 - rho) / (1 + rho)), nu + 1))
