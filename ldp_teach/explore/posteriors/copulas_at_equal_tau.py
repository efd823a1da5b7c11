"""Chapter 7: four copulas with the same Kendall's tau."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import JUMPS, Style
from ldp_teach.explore.narrow import Rows
from ldp_teach.models.copulas import FAMILIES, StudentT
from ldp_teach.plots import theme

_POINTS, _TAIL = 1000, 0.05
_CORNERS: dict[str, Style] = {
    "both in the lowest 5%": {"color": theme.RED, "marker": "v", "markersize": 3.5, "ls": ""},
    "both in the highest 5%": {"color": theme.GREEN, "marker": "^", "markersize": 3.5, "ls": ""},
}


class CopulasAtEqualTau(Explorer):
    description = (
        "Random pairs from the Gaussian, Student t, Frank and Clayton copulas at one value of "
        "Kendall's tau, as ranks and on a normal scale. Pairs that are both extreme are marked."
    )
    height = 430

    def __init__(self) -> None:
        chosen = {
            "nu": controls.steps("Student t: ν", [1, 2, 3, 4, 6, 10, 30], 4),
            "tau": controls.steps("Kendall's τ", [i / 20 for i in range(19)], 0.5, "{:.2f}".format),
        }
        super().__init__(chosen, play="tau", interval=250)

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplots(2, 4, sharex="row", sharey="row")
        for name, (ranks, scores) in zip(FAMILIES, self.panels.T, strict=True):
            ranks.set(title=name, xlabel="Rank u", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
            ranks.set(xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
            scores.set(xlabel="u on a normal scale", xlim=(-4, 4), ylim=(-4, 4))
            scores.set(xticks=[-3, 0, 3], yticks=[-3, 0, 3])
        self.panels[0, 0].set_ylabel("Rank v")
        self.panels[1, 0].set_ylabel("v on a normal scale")
        self.legend(_CORNERS, ncols=2, markerscale=2)

    def narrow_rows(self) -> Rows:
        return [(180, list(pair)) for pair in self.panels[0].reshape(2, 2)]

    def draw(self, tau: float, nu: float) -> str:
        tallies = []
        for (name, family), axes in zip(FAMILIES.items(), self.panels.T, strict=True):
            copula = family.from_tau(tau, **({"nu": nu} if family is StudentT else {}))
            ranks = copula.sample(_POINTS, rng=7)
            low, high = ranks.max(axis=1) < _TAIL, ranks.min(axis=1) > 1 - _TAIL
            for ax, points in zip(axes, (ranks, ndtri(ranks)), strict=True):
                ax.plot(*points.T, "s", color=theme.BLUE, markersize=1.3, mew=0)
                for corner, style in zip((low, high), _CORNERS.values(), strict=True):
                    ax.plot(*points[corner].T, mew=0, **style, **JUMPS)
            tallies.append(f"{name} {np.sum(low)} and {np.sum(high)}")
        return (
            f"Pairs in the low and the high corner, of {_POINTS:,}: {', '.join(tallies)}. "
            f"Independence would put {_POINTS * _TAIL**2:g} in each, on average."
        )


def copulas_at_equal_tau() -> Explorer:
    """Compare four copulas that have the same Kendall's tau but different tails (chapter 7).

    >>> copulas_at_equal_tau().sentence
    'Pairs in the low and the high corner, of 1,000: Gaussian ...'
    """
    return CopulasAtEqualTau()
