"""Chapter 4: correlation weakens one year's evidence."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from matplotlib.figure import Figure

from ldp_teach import DefaultHistory, Vasicek, _inputs, percent, posterior, upper_bound
from ldp_teach._caveats import headlines
from ldp_teach.estimators.comparison import PRIORS
from ldp_teach.estimators.marginal import QuadratureMarginal
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, round_up

_RHOS = [round(0.04 * step, 2) for step in range(13)]
_MOST_DEFAULTS = 3
_INDEPENDENT: Style = {"color": theme.GREY, "linewidth": 1.2}
_BOUND: Style = {"color": theme.PURPLE, "linestyle": "--"}


@dataclass(frozen=True)
class _Sweep:
    """This holds the results for one count and one prior, at every correlation."""

    posteriors: list[QuadratureMarginal]
    means: list[float]
    bounds: list[float]
    caveats: list[str]


class PosteriorAsRhoGrows(Explorer):
    description = (
        "The likelihood and the posterior of the PD after one year, which both spread to the "
        "right as the asset correlation grows. Beside them, the posterior mean and the 75% upper "
        "bound rise with the correlation."
    )
    height = 410

    def __init__(self, obligors: int, prior: object) -> None:
        self.obligors = _inputs.count("obligors", obligors, least=_MOST_DEFAULTS + 1)
        self.priors = controls.with_own_prior(prior, PRIORS)
        self.right = min(round_up(15 / self.obligors), 1)
        self.pds = self.right * np.linspace(0, 1, 122)[1:-1] ** 2  # dense where curves are steep
        self.pools = [DefaultHistory(self.obligors, k) for k in range(_MOST_DEFAULTS + 1)]
        log_values = np.array(
            [Vasicek().log_likelihood_at(k, pd=self.pds, rho=np.c_[_RHOS]) for k in self.pools]
        )
        self.likelihoods = np.exp(log_values - log_values.max(axis=-1, keepdims=True))
        self.sweeps = cache(self._sweeps)
        super().__init__(
            {
                "prior": controls.choice("Prior", list(self.priors)),
                "defaults": controls.count_slider("Defaults seen", 0, _MOST_DEFAULTS, 0),
                "rho": controls.steps("Correlation ρ", _RHOS, 0.12, "{:.2f}".format),
            },
            play="rho",
            interval=400,
        )

    def _sweeps(self, prior: str) -> list[_Sweep]:
        """Compute a sweep for each count."""
        models, sweeps = [Vasicek(rho=rho) for rho in _RHOS], []
        for pool in self.pools:
            results = [posterior(model, pool, self.priors[prior]) for model in models]
            sweep = _Sweep(
                posteriors=[result["pd"] for result in results],
                means=[result["pd"].mean() for result in results],
                bounds=[upper_bound(model, pool, 0.75) for model in models],
                caveats=[headlines(result.caveats) for result in results],
            )
            sweeps.append(sweep)
        return sweeps

    def set_up(self, figure: Figure) -> None:
        axes = figure.subplot_mosaic("le;pe", width_ratios=[3, 2], height_ratios=[2, 3])
        self.likelihood, self.posterior, self.estimates = (axes[key] for key in "lpe")
        self.likelihood.set(title="Likelihood", ylabel="Relative", ylim=(0, 1.08), yticks=[0, 1])
        self.posterior.set(title="Posterior", ylabel="Density, per 1%")
        self.posterior.set(xlabel="Through-the-cycle PD", ylim=(0, 0.0105 * self.obligors))
        for ax in (self.likelihood, self.posterior):
            ax.set(xlim=(0, self.right), xticks=np.linspace(0, self.right, 5))
            in_percent(ax.xaxis)
        self.estimates.set(title="Estimates", xlabel="Asset correlation ρ", ylabel="PD")
        self.estimates.set_xlim(-0.01, _RHOS[-1] + 0.02)
        in_percent(self.estimates.yaxis)
        key = {
            "if defaults were independent": _INDEPENDENT,
            "posterior mean": {"color": theme.BLUE, "marker": "o"},
            "75% upper bound": {"marker": "s", **_BOUND},
        }
        self.legend(key, ncols=3)

    def draw(self, prior: str, defaults: int, rho: float) -> str:
        self.jump_on(defaults)
        sweep, most = self.sweeps(prior)[defaults], self.sweeps(prior)[-1]
        i = _RHOS.index(rho)
        self.likelihood.plot(self.pds, self.likelihoods[defaults][0], **_INDEPENDENT)
        self.likelihood.plot(self.pds, self.likelihoods[defaults][i], **theme.LIKELIHOOD)

        result, mean, bound = sweep.posteriors[i], sweep.means[i], sweep.bounds[i]
        density = 0.01 * result.pdf(self.pds)
        self.posterior.plot(self.pds, 0.01 * sweep.posteriors[0].pdf(self.pds), **_INDEPENDENT)
        self.posterior.fill_between(self.pds, density, **theme.BAND)
        self.posterior.plot(self.pds, density, **theme.POSTERIOR)
        self.posterior.plot(mean, 0.01 * result.pdf(mean), "o", color=theme.BLUE, markersize=8)

        self.estimates.set_ylim(0, 1.05 * max(*most.bounds, *most.means))
        self.estimates.plot(_RHOS, sweep.means, color=theme.BLUE)
        self.estimates.plot(_RHOS, sweep.bounds, marker="s", markevery=[i], markersize=7, **_BOUND)
        self.handle(
            self.estimates, "rho", at=lambda r: (r, sweep.means[_RHOS.index(r)]), color=theme.BLUE
        )
        return (
            f"{defaults} of {self.obligors:,} defaulted. At ρ = {rho:.2f} the posterior mean is "
            f"{percent(mean)} and the 75% upper bound {percent(bound)}. With independent defaults "
            f"they are {percent(sweep.means[0])} and {percent(sweep.bounds[0])}. "
            f"{sweep.caveats[i]}"
        ).rstrip()


def posterior_as_rho_grows(*, obligors: int = 100, prior: object = None) -> Explorer:
    """Raise the asset correlation, and watch one year's posterior spread out (chapter 4).

    Your own `prior` joins the list.

    >>> posterior_as_rho_grows().sentence
    '0 of 100 defaulted. At ρ = 0.12 the posterior mean is 2.53% and the 75% upper bound 2.35%. ...'
    """
    return PosteriorAsRhoGrows(obligors, prior)
