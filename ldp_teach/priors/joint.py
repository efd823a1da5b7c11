"""A prior for two parameters, from a prior for each and a copula. Derived in chapter 7."""

from dataclasses import dataclass

import numpy as np

from ldp_teach._types import FloatArray, Floats, Seed
from ldp_teach.models.copulas import Copula
from ldp_teach.priors.base import Prior, Range, SinglePrior, as_prior


@dataclass(frozen=True)
class Joint(Prior):
    """The density c(F(x), G(y)) f(x) g(y) of Sklar's theorem (chapter 7).

    f and g are the densities of the priors `first` and `second`, F and G their distribution
    functions, and c the density of `copula`. Whatever the copula, each parameter on its own
    keeps its prior. Give it under a tuple of names, as in `{("pd", "rho"): Joint(...)}`.

    >>> from ldp_teach.models.copulas import Clayton
    >>> from ldp_teach.priors import Uniform
    >>> round(Joint(Clayton(1), Uniform(0, 0.1), Uniform(0, 1)).pdf(0.05, 0.5), 3)  # 320 / 27
    11.852
    """

    copula: Copula
    first: SinglePrior
    second: SinglePrior

    def __post_init__(self) -> None:
        if not isinstance(self.copula, Copula):
            raise ValueError(
                f"copula is {self.copula!r}; give one such as copulas.Clayton(0.5). "
                "The order is Joint(copula, first, second)."
            )
        for name in ("first", "second"):
            prior = as_prior(getattr(self, name))
            if not isinstance(prior, SinglePrior):
                raise ValueError(f"{name} is {prior!r}; give a proper prior for one parameter.")
            prior.quantile(0.5)  # This raises if the prior is improper.
            object.__setattr__(self, name, prior)

    @property
    def supports(self) -> tuple[Range, ...]:
        return self.first.supports + self.second.supports

    @property
    def kinks(self) -> tuple[tuple[float, ...], ...]:
        return self.first.kinks + self.second.kinks

    def _log_density(self, *values: FloatArray) -> Floats:
        x, y = values
        log_f, log_g = self.first.log_density(x), self.second.log_density(y)
        log_c = self.copula.log_density(self.first.cdf(x), self.second.cdf(y))
        # Where one density is infinite and the other is 0, the product counts as 0.
        zero = np.isneginf(log_f) | np.isneginf(log_g)
        # pi(x, y) = c(F(x), G(y)) f(x) g(y)
        return log_c + np.where(zero, -np.inf, log_f) + np.where(zero, 0, log_g)

    def sample(self, size: int, *, rng: Seed = None) -> FloatArray:
        """Draw `size` pairs, a row each, by turning the copula's ranks into each prior's values."""
        u, v = self.copula.sample(size, rng=rng).T
        return np.column_stack([self.first.quantile(u), self.second.quantile(v)])
