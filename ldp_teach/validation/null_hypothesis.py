"""The model that `goodness_of_fit` tests: how it is fitted, simulated and sorted into bins."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from ldp_teach._types import BoolArray, FloatArray, IntArray
from ldp_teach.data.history import DefaultHistory
from ldp_teach.models.base import Model, a_model
from ldp_teach.models.one_factor import default_covariance
from ldp_teach.numerics.count_families import CountFamily, GammaPoisson, ProbitBinomial

MAX_BINS = 8
_BIN_LEVELS = (0.1, 0.3, 0.5, 0.7, 0.85, 0.95)
_RARE = 0.05  # The last bin starts at a count that about this share of histories reach.
_LONG_GAP = 100_000  # After this many years, even the most persistent factor starts afresh.


@dataclass(frozen=True)
class NullHypothesis:
    """The claim that `model` produces the counts, in the years and pool sizes of `pools`.

    The model's level is pd or mu, and its dispersion is rho or sigma. Arrays of counts have a
    row for each history, and a column for each year that has obligors.
    """

    model: Model
    pools: DefaultHistory

    def __post_init__(self) -> None:
        names = tuple(a_model(self.model).parameters)[:2]
        if names not in (("pd",), ProbitBinomial.names, GammaPoisson.names):
            raise ValueError(f"Test Binomial, Vasicek or CreditRiskPlus, not {self.model!r}.")
        if "theta" in self.model.unknowns:
            raise ValueError(
                f"{self.model!r} leaves theta unknown, but these tests ignore the years' order "
                "and cannot estimate it. Give theta, for instance from maximum_likelihood."
            )
        if self.level == 0 or self.model.known.get("pd") == 1:
            raise ValueError(f"{self.model!r} leaves nothing to chance, so it needs no test.")
        years, unknowns = np.count_nonzero(self.pools.obligors), len(self.model.unknowns)
        if years <= unknowns:
            raise ValueError(
                f"Testing {self.model!r} needs more years than unknown parameters: at least "
                f"{unknowns + 1}, not {years}. Give the parameters, or use backtest on a stated PD."
            )

    @property
    def family(self) -> CountFamily:
        """The distribution of the yearly counts."""
        n = self.pools.obligors[self.pools.obligors > 0]
        return GammaPoisson(n) if "mu" in self.model.parameters else ProbitBinomial(n)

    @property
    def level(self) -> float | None:
        """The given pd or mu, or None if it is to be estimated."""
        return getattr(self.model, self.family.names[0])

    @property
    def dispersion(self) -> float | None:
        """The given rho or sigma, or None if it is to be estimated. `Binomial` has rho = 0."""
        return getattr(self.model, self.family.names[1], 0.0)

    def testable(self, k: IntArray) -> BoolArray:
        """Tell which histories can be tested. A PD that is estimated as 0 or 1 fits perfectly."""
        if self.level is not None:
            return np.ones(len(k), dtype=bool)
        total = k.sum(axis=1)
        return (total > 0) & (total < self.pools.obligor_years)

    def fitted(self, level: float, dispersion: float) -> Model:
        """Return the model with these estimates in place of its unknowns."""
        estimates = dict(zip(self.family.names, (level, dispersion), strict=True))
        return replace(self.model, **{name: estimates[name] for name in self.model.unknowns})

    def draw(self, model: Model, size: int, rng: np.random.Generator) -> IntArray:
        """Simulate `size` histories from `model`, as one long history with very long gaps."""
        observed = self.pools.obligors > 0
        n, years = np.tile(self.pools.obligors[observed], size), self.pools.years[observed]
        starts = (years[-1] + _LONG_GAP) * np.arange(size)[:, None]
        joined = DefaultHistory(n, np.zeros_like(n), (starts + years).ravel())
        return model._draw(joined, rng).reshape(size, -1)

    def bin_edges(self, level: FloatArray, dispersion: FloatArray) -> IntArray:
        """Return each bin's lowest count, for columns of estimates. A repeat leaves a bin empty.

        The bins come from the fitted model, and never from the counts that they will judge.
        Each count has its own bin if that makes at most `MAX_BINS`. Otherwise the edges are
        quantiles of the negative binomial with the mean and variance of a random year's count.
        """
        n = self.family.n
        # A year's count has the mean exposure x rate, where the rate is random with mean `level`.
        if isinstance(self.family, GammaPoisson):
            exposure, rate_variance = n / n.mean(), dispersion**2
        else:
            exposure, rate_variance = n.astype(float), default_covariance(level, dispersion)
        mean = (exposure * level).mean(axis=1, keepdims=True)
        mean_square = (exposure**2 * (level**2 + rate_variance)).mean(axis=1, keepdims=True)
        shape = 1 / np.maximum(mean_square / mean**2 - 1, 1e-8)

        levels = [*_BIN_LEVELS, 1 - _RARE / max(len(n), 2)]
        edges = stats.nbinom.ppf(levels, shape, shape / (shape + mean)).astype(np.int64) + 1
        last = edges[:, -1:]
        edges = np.where(last < MAX_BINS, np.minimum(np.arange(1, MAX_BINS), last), edges)
        return np.hstack([np.zeros_like(last), edges])
