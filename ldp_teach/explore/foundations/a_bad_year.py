"""Chapter 4: one systematic factor moves every obligor towards the same threshold."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr, ndtri

from ldp_teach import _inputs, conditional_pd, percent
from ldp_teach._types import Seed
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent

_OBLIGORS, _REACH = 500, 3.5
_THRESHOLD: Style = {"color": theme.DEFAULTS, "linestyle": "--", "linewidth": 1.5}


class ABadYear(Explorer):
    description = (
        "On the left, 500 asset returns. They all fall when the systematic factor falls, so that "
        "more of them are below the default threshold. On the right, the point-in-time PD "
        "against the factor."
    )
    height = 360

    def __init__(self, rng: Seed) -> None:
        # One shock from each of 500 equally likely slices, so that the cloud is not lumpy.
        self.shocks = ndtri((_inputs.generator(rng).permutation(_OBLIGORS) + 0.5) / _OBLIGORS)
        self.factors = np.linspace(-_REACH, _REACH, 141)
        super().__init__(
            {
                "factor": controls.slider("Factor y", -_REACH, _REACH, -2, 0.1, "+.1f"),
                "rho": controls.slider("Correlation ρ", 0, 0.6, 0.24, 0.02),
                "pd": controls.pd_slider("Average PD", 0.001, 0.02, 0.01),
            }
        )

    def set_up(self, figure: Figure) -> None:
        self.cloud, self.curve = figure.subplots(1, 2, width_ratios=[5, 4])
        self.cloud.set(title="500 obligors in one year", xlabel="Obligor", ylabel="Asset return")
        self.cloud.set(xlim=(-5, _OBLIGORS + 5), ylim=(-5, 5))
        self.cloud.grid(visible=False, axis="x")
        self.curve.set(title="The year's PD", xlabel="Factor y (low is bad)", yscale="log")
        self.curve.set(
            ylabel="Point-in-time PD", xlim=(-_REACH - 0.2, _REACH + 0.2), ylim=(1e-5, 1)
        )
        in_percent(self.curve.yaxis)
        key = {
            "default": {"color": theme.DEFAULTS, "marker": "X", "linestyle": ""},
            "threshold": _THRESHOLD,
            "mean return": {"color": theme.BLUE},
            "through-the-cycle PD": theme.TRUTH,
        }
        self.legend(key, ncols=4)

    def draw(self, factor: float, rho: float, pd: float) -> str:
        systematic = np.sqrt(rho) * factor
        returns, obligors = systematic + np.sqrt(1 - rho) * self.shocks, np.arange(_OBLIGORS)
        defaulted = returns < ndtri(pd)
        self.cloud.plot(obligors, returns, "o", color=theme.GREY, markersize=2.5)
        self.cloud.plot(
            obligors[defaulted], returns[defaulted], "X", color=theme.DEFAULTS, markersize=6
        )
        self.cloud.axhline(ndtri(pd), **_THRESHOLD)
        self.cloud.axhline(systematic, color=theme.BLUE)

        year_pd = float(conditional_pd(pd, rho, factor))
        self.curve.plot(self.factors, conditional_pd(pd, rho, self.factors), color=theme.BLUE)
        self.curve.axhline(pd, **theme.TRUTH)
        self.handle(
            self.curve, "factor", at=lambda y: (y, max(float(conditional_pd(pd, rho, y)), 1e-5))
        )
        shown = percent(year_pd) if year_pd >= 1e-5 else "below 0.001%"
        return (
            f"One year in {1 / ndtr(-abs(factor)):,.0f} is this "
            f"{'good or better' if factor > 0 else 'bad or worse'}. Its point-in-time PD is "
            f"{shown}, and {defaulted.sum()} of the {_OBLIGORS} obligors default. "
            f"The through-the-cycle PD is {controls.as_percent(pd)}."
        )


def a_bad_year(*, rng: Seed = 0) -> Explorer:
    """Move the economy, and watch all obligors move with it (chapter 4).

    >>> a_bad_year().set(factor=-2, rho=0.12).sentence
    'One year in 44 is this bad or worse. Its point-in-time PD is 4.08%, and 20 of the 500 ...'
    """
    return ABadYear(rng)
