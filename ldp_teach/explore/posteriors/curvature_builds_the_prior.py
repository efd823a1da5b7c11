"""Chapter 9: the sharper the likelihoods at a PD, the higher the Jeffreys prior there."""

from functools import cache

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from scipy.special import xlogy

from ldp_teach import DefaultHistory, Vasicek
from ldp_teach._types import FloatArray
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent
from ldp_teach.priors import Jeffreys

_PDS = np.sin(np.linspace(0, np.pi / 2, 162)[1:-1]) ** 2  # closer together near 0 and 1
_DEPTH, _CURVES = 4.0, 9
_AVERAGE: Style = theme.LIKELIHOOD | {"linewidth": 3.0}
_PARABOLA: Style = {"color": theme.RED, "linewidth": 1.6}


@cache
def _tables(obligors: int, rho: float) -> tuple[FloatArray, FloatArray]:
    """Return P(K = k) with a row for each of `_PDS`, and the root of the information there."""
    pmfs = np.array([Vasicek(pd, rho).count_distribution(obligors) for pd in _PDS[:80]])
    prior = Jeffreys().bind(Vasicek(rho=rho), DefaultHistory(obligors, 0))
    return np.vstack([pmfs, pmfs[::-1, ::-1]]), prior.pdf(_PDS)


class CurvatureBuildsThePrior(Explorer):
    description = (
        "Above, the log-likelihoods of the counts that a PD tends to produce, with their average. "
        "Below, the root of that average's curvature traces the U-shaped Jeffreys prior."
    )
    height = 460

    def __init__(self) -> None:
        pds = [i / 100 for i in (*range(1, 10), *range(10, 90, 2), *range(90, 100))]
        chosen = {
            "obligors": controls.steps("Obligors", [10, 20, 30], 20),
            "rho": controls.choice("Asset correlation", {"0": 0.0, "12%": 0.12, "24%": 0.24}),
            "pd": controls.steps("True PD", pds, 0.3, controls.as_percent),
        }
        super().__init__(chosen, play="pd", interval=140)

    def set_up(self, figure: Figure) -> None:
        self.above, self.below = figure.subplots(2, 1, sharex=True)
        self.above.set(title="How sharply do the log-likelihoods bend?", ylim=(-_DEPTH, 0.3))
        self.above.set(ylabel="Relative log-likelihood", xlim=(-0.01, 1.01))
        self.below.set(title="The root of the curvature is the prior's height", ylim=(0, 60))
        self.below.set(xlabel="Probability of default", ylabel="Root of the information")
        in_percent(self.below.xaxis)
        key = {
            "likely counts": {"color": theme.GREY, "linewidth": 1.2},
            "average over all counts": _AVERAGE,
            "parabola of equal curvature": _PARABOLA,
            "Jeffreys prior": theme.PRIOR,
        }
        self.legend(key, ncols=4)

    def draw(self, obligors: int, rho: float, pd: float) -> str:
        pmfs, roots = _tables(obligors, rho)
        model, logs = Vasicek(pd, rho), np.log(pmfs + 1e-300)
        pmf = model.count_distribution(obligors)
        root = Jeffreys().bind(Vasicek(rho=rho), DefaultHistory(obligors, 0)).pdf(pd)

        likely = np.argsort(-pmf)[:_CURVES]
        curves = np.maximum(logs[:, likely] - logs[:, likely].max(axis=0), -3 * _DEPTH)
        shades = [to_rgba(theme.GREY, pmf[k] / pmf.max()) for k in likely]
        lines = [np.column_stack([_PDS, curve]) for curve in curves.T]
        self.above.add_collection(LineCollection(lines, colors=shades, linewidths=1.2))
        average = logs @ pmf - xlogy(pmf, pmf).sum()
        self.above.plot(_PDS, np.maximum(average, -3 * _DEPTH), **_AVERAGE)
        steps = np.linspace(-3, 3, 41)
        self.above.plot(pd + steps / root, -(steps**2) / 2, **_PARABOLA)

        built = np.append(_PDS[pd > _PDS], pd), np.append(roots[pd > _PDS], root)
        self.below.fill_between(*built, color=theme.ORANGE, alpha=0.2, linewidth=0)
        self.below.plot(*built, **theme.PRIOR)
        self.below.plot(pd, root, "o", color=theme.ORANGE, ms=9)
        for ax in (self.above, self.below):
            ax.axvline(pd, **theme.TRUTH)
        return (
            f"At a PD of {controls.as_percent(pd)}, the average log-likelihood has curvature "
            f"{root**2:,.0f}. Its root, {root:.1f}, is the height of the prior. The data can "
            f"resolve about {100 / root:.1f} percentage points of PD, which is 1 over the root."
        )


def curvature_builds_the_prior() -> Explorer:
    """Sweep the true PD, and watch the likelihoods' curvature trace the Jeffreys prior (chapter 9).

    >>> curvature_builds_the_prior().set(pd=0.5).sentence  # 20 / (0.5 * 0.5)
    'At a PD of 50%, the average log-likelihood has curvature 80. ...'
    """
    return CurvatureBuildsThePrior()
