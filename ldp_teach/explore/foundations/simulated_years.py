"""Chapter 1: simulated years, and the capital that their default rate implies."""

import numpy as np
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from ldp_teach import _inputs
from ldp_teach._types import Seed
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent
from ldp_teach.risk import irb_risk_weight

_YEARS, _HISTORIES = 50, 10
_FLOORS = {"none": 0.0, "0.03% (Basel II)": 0.0003, "0.05% (2017 reforms)": 0.0005}


class SimulatedYears(Explorer):
    description = (
        "Above, the defaults in fifty simulated years. Below, the risk weight from the recent "
        "default rate, which jumps above and below the constant risk weight from the true PD."
    )
    height = 400

    def __init__(self, rng: Seed) -> None:
        # Each year keeps its random number, so a higher PD or a larger pool only adds defaults.
        self.uniforms = _inputs.generator(rng).random((_HISTORIES, _YEARS))
        self.years = np.arange(1, _YEARS + 1)
        super().__init__(
            {
                "true_pd": controls.pd_slider("True PD", 0.0002, 0.01, 0.001),
                "obligors": controls.pool_slider("Obligors", 50, 500, 100),
                "window": controls.count_slider("Years averaged", 1, 20, 5),
                "history": controls.count_slider("Another history", 1, _HISTORIES, 1),
                "floor": controls.choice("PD floor", _FLOORS),
            }
        )

    def set_up(self, figure: Figure) -> None:
        self.counts, self.capital = figure.subplots(2, sharex=True, height_ratios=[2, 3])
        self.counts.set(title="Fifty years with the same true PD", ylabel="Defaults")
        self.counts.set(ylim=(-0.6, 15), yticks=[0, 5, 10, 15])
        self.capital.set(title="The resulting risk weight", xlabel="Year", ylabel="Risk weight")
        self.capital.set(xlim=(0, _YEARS + 1), ylim=(-0.04, 1.8), yticks=[0, 0.5, 1, 1.5])
        in_percent(self.capital.yaxis)
        key = {
            "year with defaults": {"color": theme.DEFAULTS, "marker": "X", "linestyle": ""},
            "from the recent default rate": {"color": theme.PURPLE},
            "from the true PD": theme.TRUTH,
        }
        self.legend(key, ncols=3)

    def draw(self, true_pd: float, obligors: int, window: int, history: int, floor: float) -> str:
        self.jump_on(history)
        defaults = stats.binom.ppf(self.uniforms[history - 1], obligors, true_pd)
        hit = defaults > 0
        self.counts.plot(self.years[~hit], defaults[~hit], "o", color=theme.GREY, markersize=3)
        self.counts.vlines(self.years[hit], 0, defaults[hit], color=theme.DEFAULTS, linewidth=1)
        self.counts.plot(self.years[hit], defaults[hit], "X", color=theme.DEFAULTS, markersize=7)

        rates = sliding_window_view(defaults, window).mean(axis=1) / obligors
        weights, true_weight = (
            np.asarray(irb_risk_weight(rates, floor=floor)),
            irb_risk_weight(true_pd),
        )
        edges = np.arange(window, _YEARS + 2) - 0.5
        self.capital.stairs(weights, edges, color=theme.PURPLE, alpha=0.2, fill=True, linewidth=0)
        self.capital.stairs(weights, edges, color=theme.PURPLE, linewidth=2, baseline=None)
        self.capital.axhline(float(true_weight), **theme.TRUTH)
        low, high = f"{weights.min():.0%}", f"{weights.max():.0%}"
        spread = f"{low} throughout" if low == high else f"between {low} and {high}"
        clean = (1 - true_pd) ** (window * obligors)
        shown = f"{clean:.0%}" if clean >= 0.01 else "below 1%"
        return (
            f"The true PD gives a risk weight of {true_weight:.0%}. In this history the "
            f"estimate gives {spread}. The probability of no default in {window * obligors:,} "
            f"obligor-years is {shown}."
        )


def simulated_years(*, rng: Seed = 1) -> Explorer:
    """Hold the true PD still, and watch capital follow the default rate (chapter 1).

    Defaults are independent. Risk weights are for a loss given default of 45% and 2.5 years.

    >>> simulated_years().sentence
    'The true PD gives a risk weight of 30%. ... in 500 obligor-years is 61%.'
    """
    return SimulatedYears(rng)
