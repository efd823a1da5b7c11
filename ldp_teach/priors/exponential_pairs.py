"""Two joint priors for the mu and sigma of CreditRisk+. Derived in chapter 8."""

from dataclasses import dataclass

import numpy as np

from ldp_teach import _inputs
from ldp_teach._types import FloatArray, Floats
from ldp_teach.priors.base import Prior, Range


@dataclass(frozen=True, kw_only=True)
class _ExponentialPair(Prior):
    """Two exponential priors with these `rates`, whose dependence grows with `eta`."""

    rates: tuple[float, float] = (1.0, 1.0)
    eta: float = 0.5

    def __post_init__(self) -> None:
        rates = _inputs.positives("rates", self.rates)
        if rates.shape != (2,):
            raise ValueError(f"rates is {self.rates!r}; give two, as in rates=(1, 1).")
        object.__setattr__(self, "rates", tuple(rates.tolist()))
        object.__setattr__(self, "eta", _inputs.positive("eta", self.eta, zero=True))

    @property
    def supports(self) -> tuple[Range, ...]:
        return ((0.0, np.inf),) * 2


@dataclass(frozen=True, kw_only=True)
class MarshallOlkin(_ExponentialPair):
    """Two waiting times, each ended by a shock of its own or by a shared one (chapter 8).

    With `rates` (r, s) for the own shocks and `eta` for the shared one (Marshall and Olkin, 1967),

        P(X > x, Y > y) = exp(-r x - s y - eta max(x, y)).

    The shared shock comes first with probability eta / (r + s + eta), and then X = Y. That part
    has no density. Like Zoutendijk (2018) we leave it out, and we rescale the rest to a mass of 1.

    >>> round(MarshallOlkin(eta=0.5).pdf(0, 0), 3)  # 1.5 / 0.8
    1.875
    """

    def _log_density(self, *values: FloatArray) -> Floats:
        (x, y), (r, s), eta = values, self.rates, self.eta
        # Differentiate P(X > x, Y > y) in x and y, and divide by P(X != Y).
        constant = np.where(x >= y, s * (r + eta), r * (s + eta)) * (r + s + eta) / (r + s)
        return np.log(constant) - r * x - s * y - eta * np.maximum(x, y)


@dataclass(frozen=True, kw_only=True)
class Gumbel(_ExponentialPair):
    """Gumbel's (1960) first bivariate exponential, which seldom has both values large (chapter 8).

    In the units u = r x and v = s y, where `rates` is (r, s), and for `eta` from 0 to 1,

        P(U > u, V > v) = exp(-u - v - eta u v).

    Differentiate in both, and the density is ((1 + eta u) (1 + eta v) - eta) times that.

    >>> Gumbel(eta=0.5).pdf(0, 0)
    0.5
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.eta > 1:
            raise ValueError(f"eta is {self.eta:g}, but above 1 the density would be negative.")

    def _log_density(self, *values: FloatArray) -> Floats:
        (r, s), eta = self.rates, self.eta
        u, v = np.minimum(r * values[0], 1e150), np.minimum(s * values[1], 1e150)
        # pi(x, y) = r s ((1 + eta u) (1 + eta v) - eta) exp(-u - v - eta u v)
        return np.log(r * s * (1 - eta + eta * (u + v + eta * u * v))) - u - v - eta * u * v
