"""Chapter 8: the posterior of CreditRisk+ jumps to another region as one year's defaults grow."""

from functools import cache

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import stats

from ldp_teach import CreditRiskPlus, DefaultHistory, posterior
from ldp_teach.estimators.log_posterior import LogPosterior
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import contour_levels
from ldp_teach.plots import theme
from ldp_teach.plots.axes import round_up
from ldp_teach.priors import Exponential, Gumbel, MarshallOlkin, Proportional

_MOST = 30  # defaults
_SHADES = {0.95: 0.18, 0.8: 0.45, 0.5: 0.85}  # by the probability that a region holds
_PRIORS = {
    "exponential priors": {"mu": Exponential(1), "sigma": Exponential(1)},
    "heavy tail for μ": {"mu": stats.lomax(2), "sigma": Exponential(1)},
    "prior on σ/μ": Proportional(Exponential(1), stats.gamma(4, scale=0.25)),
    "Marshall-Olkin": MarshallOlkin(),
    "Gumbel": Gumbel(),
}


class PosteriorFlips(Explorer):
    description = (
        "On the left, the joint posterior of μ and σ after one year. On the right, the posterior "
        "mean of μ for each number of defaults. Under exponential priors it rises and then falls."
    )
    height = 380

    def __init__(self, prior: object) -> None:
        self.priors = ({} if prior is None else {"your own": prior}) | _PRIORS
        self.axis = (np.arange(1, 121) / 120) ** 2  # finer towards 0, where the ridge is narrow
        self.means = cache(self._means)
        chosen = {
            "prior": controls.choice("Prior", list(self.priors)),
            "defaults": controls.count_slider("Defaults, k", 0, _MOST, 20),
        }
        super().__init__(chosen, play="defaults", interval=350)

    def set_up(self, figure: Figure) -> None:
        self.map, self.curve = figure.subplots(1, 2)
        self.map.set(title="The joint posterior", xlabel="μ, mean defaults a year")
        self.map.set(ylabel="σ, volatility")
        self.curve.set(title="The estimate of μ", xlim=(-0.7, _MOST + 0.7))
        self.curve.set(xlabel="Defaults in the year, k", ylabel="Posterior mean of μ")
        key = {
            f"{p:.0%} of the posterior": Patch(color=theme.BLUE, alpha=a)
            for p, a in _SHADES.items()
        }
        self.legend({**key, "posterior mean of μ": theme.TRUTH}, ncols=4)

    def _means(self, prior: str) -> list[float]:
        years = (DefaultHistory(1000, k) for k in range(_MOST + 1))
        results = (posterior(CreditRiskPlus(), year, self.priors[prior]) for year in years)
        return [result["mu"].mean() for result in results]

    def draw(self, prior: str, defaults: int) -> str:
        self.jump_on(defaults)
        means = self.means(prior)
        top = round_up(0.8 * max(means))
        self.curve.set_ylim(0, max(top, 1.08 * max(means)))
        self.map.set(xlim=(0, 2 * top), ylim=(0, 2 * top))

        edges = 8 * top * self.axis
        year = DefaultHistory(1000, defaults)
        target = LogPosterior.of(CreditRiskPlus(), year, self.priors[prior])
        log_density = target.at(edges, edges[:, None])
        density, widths = np.exp(log_density - log_density.max()), np.sqrt(self.axis)
        levels = contour_levels(density, np.outer(widths, widths), list(_SHADES))
        colours = [to_rgba(theme.BLUE, shade) for shade in _SHADES.values()]
        self.map.contourf(edges, edges, density, [*levels, 2], colors=colours, antialiased=True)

        mean = means[defaults]
        self.map.axvline(mean, **theme.TRUTH)
        self.curve.plot(means, **theme.POSTERIOR)
        self.handle(self.curve, "defaults", at=lambda k: (k, means[k]))
        peak = int(np.argmax(means[: defaults + 1]))
        said = f"With k = {defaults}, the posterior mean of μ is {mean:.2f}."
        if peak == defaults:
            return f"{said} No smaller count gives a higher estimate."
        return f"{said} With only {peak} defaults it was higher, at {means[peak]:.2f}."


def posterior_flips(prior: object = None) -> Explorer:
    """Watch more defaults lower the CreditRisk+ estimate, and see why (chapter 8).

    Your own `prior` for mu and sigma joins the list.

    >>> posterior_flips().set(defaults=20).sentence
    'With k = 20, the posterior mean of μ is 1.42. With only 9 defaults it was higher, at 3.09.'
    """
    return PosteriorFlips(prior)
