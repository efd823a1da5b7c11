"""One-year forecasts, each made from the years before it alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas

from ldp_teach import _inputs
from ldp_teach._display import Result
from ldp_teach._progress import progress
from ldp_teach._types import BoolArray, FloatArray, Seed
from ldp_teach.data.history import DefaultHistory, one_pool
from ldp_teach.estimators.likelihood import maximum_likelihood
from ldp_teach.estimators.log_posterior import LogPosterior
from ldp_teach.models.base import Model, a_model
from ldp_teach.risk.losses import LossDistribution
from ldp_teach.risk.parameters import Lattice, Points, parameter_points
from ldp_teach.risk.predictive import require_one_factor, yearly_rate
from ldp_teach.sampling.posterior import sample_posterior


@dataclass(frozen=True, repr=False, eq=False)
class Forecasts(Result):
    """The years that were forecast, and for each the distribution of its default rate.

    `plots.forecast_bands` draws them. Introduced in chapter 13.

    >>> from ldp_teach import Binomial
    >>> rolling_forecasts(Binomial(pd=0.1), DefaultHistory([50] * 3, [5, 4, 20]), first=1)
    Forecasts(2 years: 1 inside the 50% band, 1 inside the 90% band)
    """

    outcomes: DefaultHistory
    distributions: tuple[LossDistribution, ...]

    def quantile(self, level: float) -> FloatArray:
        """Return each year's forecast rate that is not exceeded with this probability."""
        return np.array([each.value_at_risk(level) for each in self.distributions])

    def band(self, level: float) -> tuple[FloatArray, FloatArray]:
        """Return the ends of each year's equal-tailed band. Both belong to it."""
        level = _inputs.level("level", level)
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    def inside(self, level: float) -> BoolArray:
        """Tell, for each year, whether its default rate fell in the band."""
        low, high = self.band(level)
        return (low <= self.outcomes.rates) & (self.outcomes.rates <= high)

    def coverage(self, level: float) -> float:
        """Return the share of the years that fell in the band."""
        return float(self.inside(level).mean())

    def expected_coverage(self, level: float) -> float:
        """Return the share that the forecasts themselves expect in the band.

        Counts are whole numbers, so it is above `level`, and far above where defaults are few.
        """
        bands = zip(self.distributions, *self.band(level), strict=True)
        # P(a <= X <= b) = P(X <= b) + P(X >= a) - 1
        return float(np.mean([each.cdf(b) + each.tail_probability(a) - 1 for each, a, b in bands]))

    def _table(self) -> pandas.DataFrame:
        rates, table = self.outcomes.rates, self.outcomes.table()
        table["rate"] = rates
        for level in (0.05, 0.25, 0.5, 0.75, 0.95):
            table[f"{level:.0%}"] = self.quantile(level)
        pairs = zip(self.distributions, rates, strict=True)
        table["P(at least)"] = [each.tail_probability(rate) for each, rate in pairs]
        return table

    def __repr__(self) -> str:
        counts = (f"{self.inside(x).sum()} inside the {x:.0%} band" for x in (0.5, 0.9))
        years = "1 year" if len(self.outcomes) == 1 else f"{len(self.outcomes)} years"
        return f"Forecasts({years}: {', '.join(counts)})"


def _parameters_after(
    model: Model, pasts: list[DefaultHistory], prior: object, rng: Seed
) -> Iterator[Points]:
    """Yield the estimate or the posterior of the parameters, given each history in turn."""
    frames, generator = None, _inputs.generator(rng)
    for past in pasts:
        if prior is None:
            yield parameter_points(maximum_likelihood(model, past) if model.unknowns else model)
        elif len(model.unknowns) > 2:
            chains = sample_posterior(model, past, prior, rng=generator, progress=False)
            yield parameter_points(chains, model)
        else:
            lattice = Lattice.of(LogPosterior.of(model, past, prior), frames, coarse=True)
            frames = lattice.frames  # One more year moves the posterior only a little.
            yield lattice.points


def rolling_forecasts(
    model: Model,
    history: DefaultHistory,
    prior: object = None,
    *,
    first: int = 10,
    rng: Seed = None,
) -> Forecasts:
    """Learn from the `first` years, forecast the next, add it, and go on (chapter 13).

    With a `prior` each forecast is posterior predictive. Without one it is the plug-in forecast
    from that year's maximum likelihood fit, or from the model itself if nothing is unknown.
    Only three unknowns need sampling, and so `rng`. After Pinera-Esquivel (2024).

    >>> from ldp_teach import Binomial, datasets, priors
    >>> moodys = datasets.moodys_investment_grade()
    >>> rolling_forecasts(Binomial(), moodys, priors.Conservative()).coverage(0.9) < 0.7
    True
    """
    require_one_factor(a_model(model))
    history, first = one_pool(history), _inputs.count("first", first, least=1)
    observed = np.flatnonzero(history.obligors)
    if first >= len(observed):
        raise ValueError(
            f"first is {first}, but the history has only {len(observed)} year(s) with obligors, "
            "which leaves none to forecast. Learn from fewer years, or give a longer history."
        )
    n, k, years = (x[observed] for x in (history.obligors, history.defaults, history.years))
    pasts = [history.between(last=year) for year in years[first - 1 : -1]]
    parameters = _parameters_after(model, pasts, prior, rng)
    distributions = []
    for t in progress(range(first, len(observed)), "Forecasting"):
        # P(X_t > x | the years before t) = the mean of P(X_t > x | psi) over their posterior
        rate = yearly_rate(next(parameters), pasts[t - first], ahead=years[t] - years[t - 1])
        distributions.append(rate.finite(n[t]))
    return Forecasts(DefaultHistory(n[first:], k[first:], years[first:]), tuple(distributions))
