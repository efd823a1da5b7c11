"""Chapter 14: the same PDs and rho under a t copula, as its degrees of freedom vary."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats

from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.explore.narrow import Rows
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent
from ldp_teach.risk import LossDistribution, Portfolio, loss_distribution

_DEGREES = (2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 100, 300)
_OBLIGORS, _YEARS, _LEVEL = 100, 1200, 0.999
_GAUSSIAN: Style = {"color": theme.GREY, "linestyle": "--", "linewidth": 2}
_STUDENT: Style = {"color": theme.BLUE, "linestyle": "-", "linewidth": 2.4}


@cache
def _losses(pd: float, rho: float, nu: int | None) -> LossDistribution:
    return loss_distribution(Portfolio(np.ones(_OBLIGORS), pd, rho=rho, nu=nu))


class TailAgainstDegrees(Explorer):
    description = (
        "The returns of two obligors in many simulated years, under the Gaussian copula and under "
        "the t copula. Beside them, the tail of the loss of 100 such obligors under each copula."
    )
    height = 330

    def __init__(self) -> None:
        rng = np.random.default_rng(4)
        self.shocks, uniforms = rng.standard_normal((3, _YEARS)), rng.random(_YEARS)
        self.scales = {nu: np.sqrt(stats.chi2.ppf(uniforms, nu) / nu) for nu in _DEGREES}
        chosen = {
            "pd": controls.pd_slider("PD", 0.001, 0.1, 0.05),
            "rho": controls.slider("Asset correlation", 0, 0.5, 0.05, 0.05),
            "nu": controls.steps("Degrees of freedom", _DEGREES, 5),
        }
        super().__init__(chosen, play="nu", interval=500)

    def set_up(self, figure: Figure) -> None:
        *self.clouds, self.tail = figure.subplots(1, 3, width_ratios=[3, 3, 4])
        ticks = special.ndtri([0.05, 0.95]), ["5%", "95%"]
        for ax, title in zip(self.clouds, ("Gaussian", "t copula"), strict=True):
            ax.set(title=title, xlabel="Obligor 1", xlim=(-4, 4), ylim=(-4, 4))
            ax.set_xticks(*ticks)
            ax.set_yticks(*ticks)
        self.clouds[0].set_ylabel("Obligor 2 (percentile)")
        self.tail.set(title=f"The loss of {_OBLIGORS} loans", xlabel="Loss")
        self.tail.set(ylabel="Probability of at least this loss", yscale="log")
        self.tail.set(xlim=(0, _OBLIGORS), ylim=(1e-5, 1.3))
        self.tail.axhline(1 - _LEVEL, **theme.TRUTH)
        in_percent(self.tail.yaxis)
        key = {
            "both default": {"color": theme.DEFAULTS, "marker": "X", "linestyle": ""},
            "Gaussian copula": _GAUSSIAN,
            "t copula": _STUDENT,
            "99.9% value at risk": {"marker": "o", **theme.TRUTH},
        }
        self.legend(key, ncols=4)

    def narrow_rows(self) -> Rows:
        return [(185, self.clouds), (220, [self.tail])]

    def draw(self, pd: float, rho: float, nu: int) -> str:
        normal = np.sqrt(rho) * self.shocks[0] + np.sqrt(1 - rho) * self.shocks[1:]
        student = special.ndtri(special.stdtr(nu, normal / self.scales[nu]))  # on the same scale
        c = special.ndtri(pd)
        for ax, pair, style in zip(
            self.clouds, (normal, student), (_GAUSSIAN, _STUDENT), strict=True
        ):
            ax.plot(*pair, ".", color=style["color"], markersize=3, alpha=0.5, markeredgewidth=0)
            ax.fill([-4, c, c, -4], [-4, -4, c, c], color=theme.DEFAULTS, alpha=0.12, lw=0)
            ax.plot(*pair[:, (pair < c).all(axis=0)], "X", color=theme.DEFAULTS, ms=5)

        counts, risks = np.arange(_OBLIGORS + 1), []
        for degrees, style in ((None, _GAUSSIAN), (nu, _STUDENT)):
            losses = _losses(pd, rho, degrees)
            self.tail.plot(counts, np.maximum(losses.tail_probability(counts), 1e-9), **style)
            var = losses.value_at_risk(_LEVEL)
            self.tail.plot(var, 1 - _LEVEL, "o", color=style["color"], markersize=8)
            variance = float(losses.probabilities @ (losses.losses - losses.mean()) ** 2)
            rho_d = max(variance / (_OBLIGORS * pd * (1 - pd)) - 1, 0) / (_OBLIGORS - 1)
            risks.append((var, rho_d))
        (var, rho_d), (t_var, t_rho_d) = risks
        return (
            f"The 99.9% value at risk is {var:g} under the Gaussian copula, and {t_var:g} under "
            f"the t copula. The default correlations are {rho_d:.1%} and {t_rho_d:.1%}. Both "
            f"models have an expected loss of {_OBLIGORS * pd:g}."
        )


def tail_against_degrees() -> Explorer:
    """Turn a Gaussian copula into a t copula, and watch the tail of the loss (chapter 14).

    >>> tail_against_degrees().sentence
    'The 99.9% value at risk is 20 under the Gaussian copula, and 43 under the t copula. ...'
    """
    return TailAgainstDegrees()
