"""Chapter 9: the sharper the log-likelihoods at a PD, the higher the Jeffreys prior there.

Both share one plot. The log-likelihoods are never positive, so they lie below the zero line. The
prior stands above it, on a scale of its own.
"""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from scipy.special import xlogy

from ldp_teach import DefaultHistory, Vasicek
from ldp_teach._types import FloatArray
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.explore.narrow import Rows
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent
from ldp_teach.priors import Jeffreys

_PDS = np.sin(np.linspace(0, np.pi / 2, 162)[1:-1]) ** 2  # closer together near 0 and 1
_DEPTH, _CURVES = 3.0, 7
_UNIT = 14  # of the prior's height, for each unit of the vertical axis
_COUNT: Style = {"color": theme.GREY, "linewidth": 1.2}
_AVERAGE: Style = {"color": theme.GREEN, "linewidth": 3.2}
_ERROR: Style = {"color": theme.INK, "linewidth": 1.6, "marker": "|", "markersize": 8}
_PRIOR: Style = {"color": theme.ORANGE, "linewidth": 2.6}


@cache
def _tables(obligors: int, rho: float) -> tuple[FloatArray, FloatArray]:
    """Return ln P(K = k) with a row for each of `_PDS`, and the root of the information there."""
    pmfs = np.array([Vasicek(pd, rho).count_distribution(obligors) for pd in _PDS[:80]])
    prior = Jeffreys().bind(Vasicek(rho=rho), DefaultHistory(obligors, 0))
    return np.log(np.vstack([pmfs, pmfs[::-1, ::-1]]) + 1e-300), prior.pdf(_PDS)


class CurvatureBuildsThePrior(Explorer):
    description = (
        "Below a line are the log-likelihoods of the counts that the true PD is likely to give, "
        "and their average. Above the line, the square root of the average's curvature traces the "
        "Jeffreys prior. The prior is high near 0% and 100%, where the curves are narrow."
    )
    height = 460
    book_share = 2

    def __init__(self) -> None:
        pds = [i / 100 for i in (*range(1, 10), *range(10, 90, 2), *range(90, 100))]
        chosen = {
            "obligors": controls.steps("Obligors", [10, 20, 30], 20),
            "rho": controls.choice("Asset correlation", {"0": 0.0, "12%": 0.12, "24%": 0.24}),
            "pd": controls.steps("True PD", pds, 0.3, controls.as_percent),
        }
        super().__init__(chosen, play="pd", interval=140)

    def set_up(self, figure: Figure) -> None:
        self.ax = ax = figure.subplots()
        ax.set(title="A narrower curve gives a higher prior", xlabel="PD")
        ax.set(xlim=(-0.02, 1.02), ylim=(-_DEPTH, 57 / _UNIT))
        falls, roots = np.arange(-3, 1), np.arange(10, 60, 10)
        ax.set_yticks(
            [*falls, *roots / _UNIT], [f"{x}".replace("-", "−") for x in (*falls, *roots)]
        )
        for words, height in (("Log-likelihood", 0.21), ("√ curvature", 0.72)):
            place: Style = {"xycoords": "axes fraction", "textcoords": "offset points"}
            ax.annotate(words, (0, height), (-34, 0), rotation=90, va="center", **place)
        ax.axhline(0, color=theme.INK, linewidth=1)
        ax.grid(visible=False)
        in_percent(ax.xaxis)
        key = {"likely counts": _COUNT, "their average": _AVERAGE, "± 1 standard error": _ERROR}
        self.legend(key | {"Jeffreys prior": _PRIOR}, ncols=4)

    def narrow_rows(self) -> Rows:
        return [(400, [self.ax])]

    def _draw_log_likelihoods(self, logs: FloatArray, pmf: FloatArray) -> None:
        average = logs @ pmf - xlogy(pmf, pmf).sum()
        self.ax.plot(_PDS, np.maximum(average, -3 * _DEPTH), **_AVERAGE, zorder=3)
        for k in np.argsort(-pmf)[:_CURVES]:
            curve = np.maximum(logs[:, k] - logs[:, k].max(), -3 * _DEPTH)
            shade = round(0.6 * pmf[k] / pmf.max(), 2)
            self.ax.plot(_PDS[::2], curve[::2], **_COUNT, alpha=shade, gid=f"k={k}")

    def draw(self, obligors: int, rho: float, pd: float) -> str:
        logs, roots = _tables(obligors, rho)
        self._draw_log_likelihoods(logs, Vasicek(pd, rho).count_distribution(obligors))
        root = float(Jeffreys().bind(Vasicek(rho=rho), DefaultHistory(obligors, 0)).pdf(pd))
        # A parabola of this curvature has fallen by 1/2 at one standard error from its peak.
        self.ax.plot(
            np.clip([pd - 1 / root, pd + 1 / root], 0, 1), [-0.5, -0.5], **_ERROR, zorder=4
        )

        # The part of the prior that is not yet traced waits at the tip, so that the curve glides.
        traced = np.minimum(_PDS, pd), np.where(pd > _PDS, np.minimum(roots, 80), root) / _UNIT
        self.ax.fill_between(*traced, color=theme.ORANGE, alpha=0.25, linewidth=0)
        self.ax.plot(*traced, **_PRIOR)
        self.ax.plot([pd, pd], [0, root / _UNIT], **_PRIOR, marker="o", markevery=[1], gid="height")
        self.handle(self.ax, "pd", at=lambda p: (p, 0))
        return (
            f"At a true PD of {controls.as_percent(pd)}, the average log-likelihood has curvature "
            f"{root**2:,.0f}. Its square root, {root:.1f}, is the height of the prior. The "
            f"standard error is 1 / {root:.1f}, or {100 / root:.1f} percentage points."
        )


def curvature_builds_the_prior() -> Explorer:
    """Drag the true PD, and watch the curvature trace the Jeffreys prior (chapter 9).

    >>> curvature_builds_the_prior().set(pd=0.5).sentence  # 20 / (0.5 * 0.5)
    'At a true PD of 50%, the average log-likelihood has curvature 80. ...'
    """
    return CurvatureBuildsThePrior()
