"""Four copulas: ways to make two uniform numbers depend on each other (chapter 7; Nelsen, 2006).

By Sklar's theorem a joint density is D(F(x), H(y)) f(x) h(y). Here f and h are the marginal
densities, F and H are their distribution functions, and D is the density of a copula C.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy import optimize, special

from ldp_teach import _inputs
from ldp_teach._display import Tabular
from ldp_teach._labels import elementwise
from ldp_teach._types import FloatArray, Floats, Seed, plain

__all__ = ["Clayton", "Frank", "Gaussian", "StudentT"]

_EDGES = 1e-100, 1 - 2.0**-53  # most densities have no limit in a corner, so stop just short
_NEGLIGIBLE = 1e-9  # a parameter this close to 0 means independence


def _check_correlation(name: str, value: object) -> float:
    """Check for one number strictly between -1 and 1."""
    array = _inputs.numbers(name, value)
    number = _inputs.single(name, array)
    percent = f". For {number:g}%, write {number / 100:g}" if 1 < abs(number) < 100 else ""
    _inputs.require(name, array, abs(array) < 1, f"it must lie strictly between -1 and 1{percent}")
    return number


@dataclass(frozen=True)
class Copula(Tabular):
    """A distribution on the unit square whose two marginals are uniform (chapter 7).

    `kappa` sets the strength of the dependence. It means something different in each family, so
    compare families at equal `tau`. A family writes `tau` and the three private methods below.
    """

    kappa: float

    @property
    def tau(self) -> float:
        """Kendall's tau is P(two random points slope upwards) - P(they slope downwards)."""
        raise NotImplementedError

    @classmethod
    def from_tau(cls, tau: float, **others: float) -> Self:
        """Return the member of this family that has Kendall's `tau`.

        >>> Clayton.from_tau(0.5)
        Clayton(kappa=2.0)
        """
        return cls(float(cls._kappa_from_tau(_check_correlation("tau", tau))), **others)

    @elementwise
    def log_density(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """Return log D(u, v), for arrays that broadcast."""
        u = np.clip(_inputs.fractions("u", u), *_EDGES)
        v = np.clip(_inputs.fractions("v", v), *_EDGES)
        return plain(self._log_density(u, v))

    def pdf(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """Return D(u, v): how many times likelier this pair is than under independence."""
        return plain(np.exp(self.log_density(u, v)))

    def sample(self, size: int, *, rng: Seed = None) -> FloatArray:
        """Draw `size` random pairs, and return a row for each.

        Draw u and an independent uniform w, and take for v the w-quantile of V given U = u. So
        the same seed gives every family the same u and w, and their pictures can be compared.
        """
        pairs = _inputs.generator(rng).random((_inputs.count("size", size), 2))
        u, w = np.clip(pairs, *_EDGES).T
        v = np.clip(self._conditional_quantile(u, w), *_EDGES)
        return np.column_stack([u, v])

    def table(self) -> pandas.DataFrame:
        """Return the parameters and Kendall's tau."""
        return pandas.DataFrame(asdict(self) | {"tau": self.tau}, index=[type(self).__name__])

    @staticmethod
    def _kappa_from_tau(tau: float) -> float:
        raise NotImplementedError

    def _log_density(self, u: FloatArray, v: FloatArray) -> FloatArray:
        raise NotImplementedError

    def _conditional_quantile(self, u: FloatArray, w: FloatArray) -> FloatArray:
        """Return the v at which P(V <= v | U = u) = w."""
        raise NotImplementedError


@dataclass(frozen=True)
class _Elliptical(Copula):
    """`kappa` is a correlation, and tau = (2 / pi) arcsin(kappa) whatever the tails."""

    def __post_init__(self) -> None:
        _check_correlation("kappa", self.kappa)

    @property
    def tau(self) -> float:
        return float(2 / np.pi * np.arcsin(self.kappa))

    @staticmethod
    def _kappa_from_tau(tau: float) -> float:
        return np.sin(np.pi / 2 * tau)


@dataclass(frozen=True)
class Gaussian(_Elliptical):
    """The ranks of two normal variables with correlation `kappa` (chapter 7).

    Given the first, x, the second is normal with mean kappa x and variance 1 - kappa^2. The
    copula's density is that conditional density over the unconditional one.

    >>> round(Gaussian(0.5).tau, 4), round(Gaussian(0.6).pdf(0.5, 0.5), 4)
    (0.3333, 1.25)
    """

    def _log_density(self, u: FloatArray, v: FloatArray) -> FloatArray:
        x, y, variance = special.ndtri(u), special.ndtri(v), 1 - self.kappa**2
        # D(u, v) = N(y; kappa x, 1 - kappa^2) / N(y; 0, 1)
        return (y**2 - (y - self.kappa * x) ** 2 / variance - np.log(variance)) / 2

    def _conditional_quantile(self, u: FloatArray, w: FloatArray) -> FloatArray:
        noise = np.sqrt(1 - self.kappa**2) * special.ndtri(w)
        return special.ndtr(self.kappa * special.ndtri(u) + noise)


@dataclass(frozen=True)
class StudentT(_Elliptical):
    """The ranks of two correlated normals that share one random scale (chapter 7).

    The shared scale makes extremes come together, the more so the fewer degrees of freedom `nu`.
    Given the first, x, the second is kappa x plus a t variable with nu + 1 degrees, scaled by
    sqrt((1 - kappa^2) (nu + x^2) / (nu + 1)).

    >>> StudentT(0.5, nu=4).pdf(0.001, 0.001) > 3 * Gaussian(0.5).pdf(0.001, 0.001)
    True
    """

    nu: float = 4.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if _inputs.positive("nu", self.nu) < 1:
            raise ValueError(f"nu is {self.nu:g}, but it must be at least 1.")

    def _centre_and_scale(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the centre and the scale of the second variable, given the first one's rank."""
        x = special.stdtrit(self.nu, u)  # stdtrit is the quantile function of Student's t
        return self.kappa * x, np.sqrt((1 - self.kappa**2) * (self.nu + x**2) / (self.nu + 1))

    def _log_density(self, u: FloatArray, v: FloatArray) -> FloatArray:
        def log_t(z: FloatArray, nu: float) -> FloatArray:
            constant = np.log(nu) / 2 + special.betaln(nu / 2, 0.5)
            return -(nu + 1) / 2 * np.log1p(z**2 / nu) - constant

        centre, scale = self._centre_and_scale(u)
        y = special.stdtrit(self.nu, v)
        # D(u, v) = (the density of y given x) / (the density of y)
        return log_t((y - centre) / scale, self.nu + 1) - np.log(scale) - log_t(y, self.nu)

    def _conditional_quantile(self, u: FloatArray, w: FloatArray) -> FloatArray:
        centre, scale = self._centre_and_scale(u)
        return special.stdtr(self.nu, centre + scale * special.stdtrit(self.nu + 1, w))


@dataclass(frozen=True)
class Frank(Copula):
    """C(u, v) = -log(1 + g(u) g(v) / g(1)) / kappa, with g(u) = exp(-kappa u) - 1 (chapter 7).

    Its dependence is strong in the middle and weak in both tails. A negative `kappa` mirrors v.

    >>> round(Frank.from_tau(0.5).kappa, 3)
    5.736
    """

    def __post_init__(self) -> None:
        _inputs.single("kappa", _inputs.numbers("kappa", self.kappa))

    @property
    def tau(self) -> float:
        k = abs(self.kappa)
        if k < 0.1:  # the terms below nearly cancel here, so use their Taylor series
            return self.kappa * (1 / 9 - k**2 / 900 + k**4 / 52920)
        # tau = 1 - 4 / k + 4 / k^2 * (the integral of t / (e^t - 1) from 0 to k)
        integral = special.spence(np.exp(-k))
        return float(np.copysign(1 - 4 / k + 4 * integral / k / k, self.kappa))

    @staticmethod
    def _kappa_from_tau(tau: float) -> float:
        bound = 5 / (1 - abs(tau))
        return optimize.brentq(lambda k: Frank(k).tau - tau, -bound, bound, xtol=1e-15)

    def _log_density(self, u: FloatArray, v: FloatArray) -> FloatArray:
        k = abs(self.kappa)
        if k < _NEGLIGIBLE:
            return np.zeros_like(u + v)
        if self.kappa < 0:
            u = 1 - u
        # D(u, v) = k (1 - e^-k) / (a + b)^2, where a = e^(k (v - u) / 2) (1 - e^(-k v))
        #                                       and b = e^(k (u - v) / 2) (1 - e^(-k (1 - v)))
        log_a = k * (v - u) / 2 + np.log(-np.expm1(-k * v))
        log_b = k * (u - v) / 2 + np.log(-np.expm1(-k * (1 - v)))
        return np.log(-k * np.expm1(-k)) - 2 * np.logaddexp(log_a, log_b)

    def _conditional_quantile(self, u: FloatArray, w: FloatArray) -> FloatArray:
        if abs(self.kappa) < _NEGLIGIBLE:
            return w
        # v = log((r + 1) / (r + e^-kappa)) / kappa, where r = e^(-kappa u) (1 - w) / w
        log_r = -special.logit(w) - self.kappa * u
        return (np.logaddexp(log_r, 0) - np.logaddexp(log_r, -self.kappa)) / self.kappa


@dataclass(frozen=True)
class Clayton(Copula):
    """C(u, v) = (u^-kappa + v^-kappa - 1)^(-1 / kappa), for kappa from 0 up (chapter 7).

    Its dependence is strong between low values, and weak between high values.

    >>> Clayton(0.5).tau
    0.2
    """

    def __post_init__(self) -> None:
        _inputs.positive("kappa", self.kappa, zero=True)

    @property
    def tau(self) -> float:
        return self.kappa / (self.kappa + 2)

    @staticmethod
    def _kappa_from_tau(tau: float) -> float:
        if tau < 0:
            raise ValueError(
                f"tau is {tau:g}, but a Clayton copula that fills the square has no negative tau. "
                "Use Frank, Gaussian or StudentT."
            )
        return 2 * tau / (1 - tau)

    def _log_density(self, u: FloatArray, v: FloatArray) -> FloatArray:
        k = self.kappa
        if k < _NEGLIGIBLE:
            return np.zeros_like(u + v)
        # u^-k and v^-k can overflow, so log(u^-k + v^-k - 1) is computed from their logarithms.
        larger, smaller = -k * np.log(np.minimum(u, v)), -k * np.log(np.maximum(u, v))
        log_sum = larger + np.log1p(-np.exp(smaller - larger) * np.expm1(-smaller))
        # D(u, v) = (1 + k) (u v)^(-k - 1) (u^-k + v^-k - 1)^(-2 - 1/k)
        return np.log1p(k) + (1 + 1 / k) * (larger + smaller) - (2 + 1 / k) * log_sum

    def _conditional_quantile(self, u: FloatArray, w: FloatArray) -> FloatArray:
        k = self.kappa
        if k < _NEGLIGIBLE:
            return w
        # v^-k = 1 + u^-k (w^(-k / (1 + k)) - 1)
        log_excess = np.log(np.expm1(-k / (1 + k) * np.log(w))) - k * np.log(u)
        return np.exp(-np.logaddexp(0, log_excess) / k)


#: Each family under the name that pictures give it.
FAMILIES: dict[str, type[Copula]] = {
    "Gaussian": Gaussian,
    "Student t": StudentT,
    "Frank": Frank,
    "Clayton": Clayton,
}
