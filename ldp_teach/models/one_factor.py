"""The formulas of the one-factor Gaussian model. Derived in chapter 4."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from scipy.special import ndtr, ndtri

from ldp_teach import _inputs
from ldp_teach._labels import elementwise
from ldp_teach._types import Floats, plain

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)  # a Gauss-Legendre rule on (-1, 1)


@elementwise
def merton_pd(
    assets: ArrayLike,
    debt: ArrayLike,
    drift: ArrayLike,
    volatility: ArrayLike,
    horizon: ArrayLike = 1.0,
) -> Floats:
    """Return the probability that a firm's assets end below its debt (Merton, 1974; chapter 4).

    With drift m and volatility v, log assets after t years are normal, with mean
    log(assets) + (m - v^2 / 2) t and variance v^2 t. So

        PD = Phi((log(debt / assets) - (m - v^2 / 2) t) / (v sqrt(t))).

    >>> round(merton_pd(assets=100, debt=60, drift=0.05, volatility=0.2), 5)
    0.00342
    """
    leverage = _inputs.positives("debt", debt) / _inputs.positives("assets", assets)
    m, v = _inputs.numbers("drift", drift), _inputs.positives("volatility", volatility)
    for name, rate in (("drift", m), ("volatility", v)):
        _inputs.require(name, rate, np.abs(rate) < 3, "it is a yearly fraction: 0.2 for 20%")
    t = _inputs.positives("horizon", horizon)
    return plain(ndtr((np.log(leverage) - (m - v**2 / 2) * t) / (v * np.sqrt(t))))


@elementwise
def conditional_pd(pd: ArrayLike, rho: ArrayLike, factor: ArrayLike) -> Floats:
    """Return the default probability in a year whose systematic factor Y is known.

    Default means sqrt(rho) Y + sqrt(1 - rho) e < c, where c = ndtri(pd) and e is the obligor's
    own standard normal shock. Put Y = y and ask how likely e is to be low enough:

        G(y) = Phi((c - sqrt(rho) y) / sqrt(1 - rho)).

    Bad years have low factors. Derived in chapter 4; Vasicek (2002).

    >>> round(conditional_pd(0.01, rho=0.12, factor=-2), 4)
    0.0408
    """
    c = ndtri(_inputs.fractions("pd", pd))
    rho = _inputs.fractions("rho", rho, one=False)
    y = _inputs.numbers("factor", factor)
    # G(y) = Phi((c - sqrt(rho) y) / sqrt(1 - rho))
    return plain(ndtr((c - np.sqrt(rho) * y) / np.sqrt(1 - rho)))


@elementwise
def default_covariance(pd: ArrayLike, rho: ArrayLike, other_pd: ArrayLike | None = None) -> Floats:
    """Return the covariance of two default indicators, Phi2(c, d; rho) - pd * other_pd.

    The derivative of Phi2 in rho is the bivariate normal density, so the covariance is that
    density's integral from 0 to rho. Substituting rho = sin(a) leaves

        1 / (2 pi) * integral of exp(-(c^2 - 2 c d sin a + d^2) / (2 cos^2 a)) da,

    in which nothing is subtracted, so it stays accurate for tiny PDs. `rho` may be negative.
    Derived in chapter 4.

    >>> round(default_covariance(0.5, 0.5), 6)  # arcsin(0.5) / (2 pi)
    0.083333
    """
    c = ndtri(_inputs.fractions("pd", pd, zero=False, one=False))[..., None]
    d = c
    if other_pd is not None:
        d = ndtri(_inputs.fractions("other_pd", other_pd, zero=False, one=False))[..., None]
    rho = _inputs.numbers("rho", rho)
    _inputs.fractions("rho", np.abs(rho))
    upper_limit = np.arcsin(rho)
    a = upper_limit[..., None] * (_NODES + 1) / 2
    # This is the integrand above, rearranged so that it stays accurate as cos(a) nears 0.
    integrand = np.exp(-((c - d) ** 2) / (2 * np.cos(a) ** 2) - c * d / (1 + np.sin(a)))
    return plain(integrand @ _WEIGHTS * upper_limit / (4 * np.pi))


@elementwise
def default_correlation(pd: ArrayLike, rho: ArrayLike, other_pd: ArrayLike | None = None) -> Floats:
    """Return the correlation of two obligors' default indicators, given their asset correlation.

    It is `default_covariance` over the two standard deviations sqrt(pd (1 - pd)), and for low
    PDs it is far smaller than `rho`. Derived in chapter 4.

    >>> round(default_correlation(0.01, rho=0.12), 4)
    0.0118
    """
    covariance = default_covariance(pd, _inputs.fractions("rho", rho), other_pd)
    p = np.asarray(pd, dtype=float)
    q = p if other_pd is None else np.asarray(other_pd, dtype=float)
    # rho_D = (Phi2(c, d; rho) - p q) / sqrt(p (1 - p) q (1 - q))
    return plain(covariance / np.sqrt(p * (1 - p) * q * (1 - q)))


def asset_correlation(pd: float, default_correlation: float) -> float:
    """Return the `rho` that gives two obligors with this PD the stated default correlation.

    The covariance rises with rho, from 0 to pd (1 - pd), so there is one root (chapter 4).

    >>> round(asset_correlation(0.01, default_correlation=0.0118), 3)
    0.12
    """
    p = _inputs.level("pd", pd)
    target = _inputs.fraction("default_correlation", default_correlation)
    variance = default_covariance(p, 1.0)

    def excess(rho: float) -> float:
        return default_covariance(p, rho) / variance - target

    return optimize.brentq(excess, 0, 1, xtol=1e-18)


@dataclass(frozen=True)
class LargePortfolio:
    """The yearly default rate of an infinitely large pool (Vasicek, 2002; chapter 4).

    The obligors' own shocks average out, so the rate is the conditional PD G(Y). G falls in Y, so

        P(rate <= x) = Phi((sqrt(1 - rho) ndtri(x) - ndtri(pd)) / sqrt(rho)).

    At rho = 0 the rate is `pd` every year.

    >>> round(LargePortfolio(pd=0.01, rho=0.12).quantile(0.999), 4)
    0.0903
    """

    pd: float
    rho: float

    def __post_init__(self) -> None:
        _inputs.level("pd", self.pd)
        _inputs.fraction("rho", self.rho, one=False)

    def mean(self) -> float:
        """Return the mean default rate, which is the PD."""
        return self.pd

    def std(self) -> float:
        """Return the rate's standard deviation. Its variance is the covariance of two defaults."""
        return float(np.sqrt(default_covariance(self.pd, self.rho)))

    def quantile(self, probability: ArrayLike) -> Floats:
        """Return the rate that is not exceeded with this probability."""
        q = _inputs.fractions("probability", probability, zero=False, one=False)
        return conditional_pd(self.pd, self.rho, -ndtri(q))

    def _minus_factor(self, probit: Floats) -> Floats:
        """Return -y for the factor y at which the rate G(y) is Phi(probit)."""
        return (np.sqrt(1 - self.rho) * probit - ndtri(self.pd)) / np.sqrt(self.rho)

    def cdf(self, rate: ArrayLike) -> Floats:
        """Return the probability of a default rate of at most `rate`."""
        x = _inputs.fractions("rate", rate)
        if self.rho == 0:
            return plain(x >= self.pd)
        # P(rate <= x) = Phi((sqrt(1 - rho) ndtri(x) - c) / sqrt(rho))
        return plain(ndtr(self._minus_factor(ndtri(x))))

    def pdf(self, rate: ArrayLike) -> Floats:
        """Return the density, which is the derivative of `cdf`."""
        if self.rho == 0:
            raise ValueError("rho is 0, so the rate always equals pd and has no density.")
        probit = ndtri(_inputs.fractions("rate", rate, zero=False, one=False))
        # f(x) = sqrt((1 - rho) / rho) phi(y) / phi(ndtri(x)), where G(y) = x
        density_ratio = np.exp((probit**2 - self._minus_factor(probit) ** 2) / 2)
        return plain(np.sqrt((1 - self.rho) / self.rho) * density_ratio)
