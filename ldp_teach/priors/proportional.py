"""A prior for CreditRisk+ that ties the rate's volatility to its mean. Derived in chapter 8."""

from dataclasses import dataclass

import numpy as np

from ldp_teach._types import FloatArray, Floats
from ldp_teach.priors.base import Prior, Range, as_prior


@dataclass(frozen=True)
class Proportional(Prior):
    """A joint prior for (mu, sigma), from independent priors for `mu` and the `ratio` sigma / mu.

    At a fixed mu the ratio changes by 1 / mu for each unit of sigma, so the density is

        pi_mu(mu) * pi_ratio(sigma / mu) / mu.

    So a tiny mu with a large sigma is an unlikely explanation of many defaults (chapter 8).

    >>> from ldp_teach.priors import Exponential
    >>> round(Proportional(mu=Exponential(1), ratio=Exponential(1)).pdf(2, 1), 5)
    0.04104
    """

    mu: Prior
    ratio: Prior

    def __post_init__(self) -> None:
        for name in ("mu", "ratio"):
            prior = as_prior(getattr(self, name))
            if prior.is_joint:
                raise ValueError(f"{name} is {prior!r}; give a prior for one parameter.")
            object.__setattr__(self, name, prior)
        if self.ratio.supports[0] != (0, np.inf):
            raise ValueError(
                f"ratio is {self.ratio!r}, but it must allow every value above 0, as "
                "Exponential(1) and scipy.stats.gamma(20, scale=0.05) do."
            )

    @property
    def supports(self) -> tuple[Range, ...]:
        return self.mu.supports[0], (0.0, np.inf)

    @property
    def kinks(self) -> tuple[tuple[float, ...], ...]:
        return self.mu.kinks[0], ()

    def _log_density(self, *values: FloatArray) -> Floats:
        mu = np.maximum(values[0], 1e-300)
        with np.errstate(over="ignore"):
            ratio = np.minimum(values[1] / mu, 1e150)
        # pi(mu, sigma) = pi_mu(mu) pi_ratio(sigma / mu) / mu
        return self.mu.log_density(mu) + self.ratio.log_density(ratio) - np.log(mu)
