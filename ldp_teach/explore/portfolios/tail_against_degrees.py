"""Chapter 14: the same PDs and rho under a t copula, as its degrees of freedom vary."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from scipy import special, stats

from ldp_teach import percent
from ldp_teach._types import FloatArray
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent
from ldp_teach.risk import LossDistribution, Portfolio, loss_distribution, tail_dependence

_DEGREES = (2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 100, 300)
_OBLIGORS, _YEARS, _LEVEL = 100, 1500, 0.999
_GAUSSIAN: Style = {"color": theme.GREY, "linestyle": "--", "linewidth": 2}
_STUDENT: Style = {"color": theme.BLUE, "linestyle": "-", "linewidth": 2.4}


@cache
def _losses(pd: float, rho: float, nu: int | None) -> LossDistribution:
    return loss_distribution(Portfolio(np.ones(_OBLIGORS), pd, rho=rho, nu=nu))


class TailAgainstDegrees(Explorer):
    description = (
        "On the left, two obligors' fortunes in many simulated years under a t copula, with joint "
        "defaults marked. On the right, the tail of the loss of 100 such obligors on a log scale, "
        "against the Gaussian copula's. Fewer degrees of freedom make the tail far heavier."
    )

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
        self.pair, self.tail = figure.subplots(1, 2, width_ratios=[4, 5])
        self.pair.set(title=f"Two obligors, {_YEARS:,} years", xlim=(-4, 4), ylim=(-4, 4))
        self.pair.set(xlabel="First obligor's normal score", ylabel="Second obligor's normal score")
        self.tail.set(title=f"{_OBLIGORS} obligors: the tail of the loss", xlabel="Defaults")
        self.tail.set(ylabel="Chance of at least so many", yscale="log")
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

    def _scores(self, rho: float, nu: int) -> FloatArray:
        """Restate the t-distributed asset values as the normal ones of the same rank."""
        values = np.sqrt(rho) * self.shocks[0] + np.sqrt(1 - rho) * self.shocks[1:]
        return special.ndtri(special.stdtr(nu, values / self.scales[nu]))

    def draw(self, pd: float, rho: float, nu: int) -> str:
        scores, c = self._scores(rho, nu), special.ndtri(pd)
        self.pair.plot(*scores, ".", color=theme.BLUE, markersize=3, alpha=0.45, markeredgewidth=0)
        self.pair.fill([-4, c, c, -4], [-4, -4, c, c], color=theme.DEFAULTS, alpha=0.12, lw=0)
        self.pair.plot(*scores[:, (scores < c).all(axis=0)], "X", color=theme.DEFAULTS, ms=5)

        counts, risks = np.arange(_OBLIGORS + 1), []
        for degrees, style in ((None, _GAUSSIAN), (nu, _STUDENT)):
            losses = _losses(pd, rho, degrees)
            self.tail.plot(counts, np.maximum(losses.tail_probability(counts), 1e-9), **style)
            var = losses.value_at_risk(_LEVEL)
            self.tail.plot(var, 1 - _LEVEL, "o", color=style["color"], markersize=8)
            variance = float(losses.probabilities @ (losses.losses - losses.mean()) ** 2)
            rho_d = max(variance / (_OBLIGORS * pd * (1 - pd)) - 1, 0) / (_OBLIGORS - 1)
            risks.append((var, losses.expected_shortfall(_LEVEL), rho_d))
        (var, shortfall, rho_d), (t_var, t_shortfall, t_rho_d) = risks
        dependence = tail_dependence(rho, nu=nu)
        shown = percent(dependence, 2) if dependence > 1e-5 else "below 0.001%"
        return (
            f"Both copulas expect a loss of {_OBLIGORS * pd:g}. At 99.9%, the value at risk goes "
            f"from {var:g} (Gaussian) to {t_var:g} (t), and the expected shortfall from "
            f"{shortfall:.1f} to {t_shortfall:.1f}. The default correlation goes from {rho_d:.1%} "
            f"to {t_rho_d:.1%}, and the tail dependence is {shown}."
        )


def tail_against_degrees() -> Explorer:
    """Turn a Gaussian copula into a t copula, and watch the tail of the loss (chapter 14).

    >>> tail_against_degrees().sentence
    'Both copulas expect a loss of 5. At 99.9%, the value at risk goes from 20 (Gaussian) to ...'
    """
    return TailAgainstDegrees()
