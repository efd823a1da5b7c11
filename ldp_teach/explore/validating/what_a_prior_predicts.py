"""Chapter 18: the default histories that a prior expects, before any data."""

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from ldp_teach import conditional_pd, percent
from ldp_teach._types import FloatArray
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import JUMPS, Style, counted, joined
from ldp_teach.plots import theme
from ldp_teach.priors import Pareto, Uniform

_REPLICATIONS, _YEARS, _SHOWN = 1000, 20, 10
_NONE = 1e-6  # where a rate of 0 is drawn: below one default among the most obligor-years
_QUANTILES = {
    "uniform to 100%": Uniform().quantile,
    "Jeffreys": stats.beta(0.5, 0.5).ppf,
    "Pareto 4": Pareto(4).quantile,
    "uniform to 1%": Uniform(0, 0.01).quantile,
    "lognormal around 0.1%": stats.lognorm(1, scale=0.001).ppf,
}
_NEWEST: Style = {"color": theme.DEFAULTS, "marker": "o", "markersize": 4}
_EARLIER: Style = {"color": theme.GREY, "linewidth": 0.8, "alpha": 0.6}
_LOW: Style = {"color": theme.GREEN, "linestyle": ":", "linewidth": 1.5}


class WhatAPriorPredicts(Explorer):
    description = (
        "On the left, several histories of twenty yearly default rates, simulated from the prior. "
        "On the right, the share of all simulated histories with each overall default rate."
    )

    def __init__(self) -> None:
        rng = np.random.default_rng(18)  # every prior gets the same random numbers
        self.of_pd, self.of_rho = rng.random((2, _REPLICATIONS, 1))
        self.factors = rng.standard_normal((_REPLICATIONS, _YEARS))
        chosen = {
            "prior": controls.choice("Prior for the PD", list(_QUANTILES)),
            "highest_rho": controls.slider("ρ uniform up to", 0, 1, 1, 0.1, ".0%"),
            "obligors": controls.pool_slider("Obligors a year", 50, 5000, 2000),
            "worlds": controls.pool_slider("Simulations", 1, _REPLICATIONS, _REPLICATIONS),
        }
        super().__init__(chosen, play="worlds", interval=500)

    def rates(self, prior: str, highest_rho: float, obligors: int) -> FloatArray:
        """Simulate yearly default rates, with a row for each draw from the prior."""
        pds = conditional_pd(_QUANTILES[prior](self.of_pd), highest_rho * self.of_rho, self.factors)
        return np.random.default_rng(1).binomial(obligors, pds) / obligors

    def set_up(self, figure: Figure) -> None:
        self.paths, self.shares = figure.subplots(1, 2, sharey=True, width_ratios=[5, 3])
        self.paths.set(title="The latest histories", xlabel="Year", yscale="log")
        self.paths.set(ylabel="Default rate (log scale)", ylim=(_NONE / 2.5, 1.5))
        self.paths.set(xlim=(0.5, _YEARS + 0.5), xticks=[1, 5, 10, 15, 20])
        self.paths.set_yticks(
            [_NONE, 1e-4, 1e-3, 0.01, 0.1, 1], ["none", "0.01%", "0.1%", "1%", "10%", "100%"]
        )
        self.paths.minorticks_off()
        self.shares.set(title="All histories", xlabel="Share of histories", xlim=(0, 1.04))
        self.shares.set_xticks([0, 0.5, 1], ["0%", "50%", "100%"])
        for ax in (self.paths, self.shares):
            ax.axhline(0.01, **_LOW)
        self.legend({"latest history": _NEWEST, "earlier ones": _EARLIER, "1%": _LOW}, ncols=3)

    def draw(self, prior: str, highest_rho: float, obligors: int, worlds: int) -> str:
        rates = self.rates(prior, highest_rho, obligors)[:worlds]
        years, shown = np.arange(1, _YEARS + 1), np.maximum(rates[-_SHOWN:], _NONE)
        self.paths.plot(*joined(years, shown[:-1]), **_EARLIER, **JUMPS)
        self.paths.plot(years, shown[-1], **_NEWEST, **JUMPS)

        overall = rates.mean(axis=1)
        edges = np.geomspace(1e-5, 1, 11)
        shares = np.histogram(np.maximum(overall[overall > 0], edges[0]), edges)[0] / worlds
        middles = [_NONE, *np.sqrt(edges[1:] * edges[:-1])]
        lengths = [np.mean(overall == 0), *shares]
        self.shares.hlines(middles, 0, lengths, color=theme.ORANGE, linewidth=14)
        return (
            f"In {counted(worlds, 'simulation')} the median default rate is "
            f"{percent(np.median(overall), 2)}. It is below 1% in {np.mean(overall < 0.01):.0%} "
            f"of them, {np.mean(overall == 0):.0%} have no default at all, and "
            f"{np.mean(rates.max(axis=1) > 0.1):.0%} have a year with a rate above 10%."
        )


def what_a_prior_predicts() -> Explorer:
    """Draw a PD and a correlation from their priors, and then twenty years (chapter 18).

    >>> what_a_prior_predicts().set(prior="uniform to 1%", highest_rho=0).sentence
    'In 1,000 simulations the median default rate is ... 0% have a year with a rate above 10%.'
    """
    return WhatAPriorPredicts()
