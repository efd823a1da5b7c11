"""Chapter 9: two rules for a prior, applied on a scale that the reader chooses."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from ldp_teach import DefaultHistory, percent
from ldp_teach._display import counted
from ldp_teach._types import FloatArray
from ldp_teach.data.history import one_pool
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import MAY_LEAVE
from ldp_teach.explore.narrow import Rows
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent

_ROOTS = np.arange(10, 51) / 10
_TOP = 3.0
#: Prior probabilities below each point of a curve, in ten bands of 10%.
_SHARES = np.clip((np.arange(10)[:, None] + np.linspace(0, 1, 16) ** 3) / 10, 1e-6, 1 - 1e-6)


class PriorOnAnotherScale(Explorer):
    description = (
        "A flat prior and the Jeffreys prior, each chosen for a power of the PD and then "
        "converted to the PD. The flat prior's estimate changes with the scale. The Jeffreys "
        "estimate does not."
    )
    height = 450

    def __init__(self, history: DefaultHistory | None) -> None:
        history = DefaultHistory(100, 0) if history is None else one_pool(history)
        self.n, self.k = history.obligor_years, history.total_defaults
        root = controls.steps("Scale ξ", _ROOTS.tolist(), 3.0, "{:.1f}".format)
        super().__init__({"root": root}, play="root", interval=140)

    def _mean(self, a: FloatArray | float, b: float) -> FloatArray:
        """Return the posterior mean under a Beta(a, b) prior."""
        return np.asarray((self.k + a) / (self.n + a + b))

    def set_up(self, figure: Figure) -> None:
        self.panels = figure.subplot_mosaic("abm;cdm", width_ratios=[1, 1, 1.1])
        titles = ["Flat prior for ψ", "The same, for the PD"]
        titles += ["Jeffreys prior for ψ", "The same, for the PD"]
        for key, title in zip("abcd", titles, strict=True):
            ax = self.panels[key]
            ax.set(title=title, xlim=(0, 1), ylim=(0, _TOP), xticks=[0, 0.5, 1], yticks=range(4))
            ax.grid(visible=False)
            if key in "ac":
                ax.set(xlabel=r"$\psi = \mathrm{PD}^{1/\xi}$", ylabel="Prior density")
            else:
                ax.set(xlabel="PD")
                in_percent(ax.xaxis)
        means = self.panels["m"]
        means.set(title="The estimate", xlabel="Scale ξ", ylabel="Posterior mean PD")
        highest = max(self._mean(1, 1), self._mean(0.5, 0.5))
        means.set(xlim=(0.85, 5.15), ylim=(0, 1.25 * highest), xticks=range(1, 6))
        in_percent(means.yaxis)
        means.plot([], [], color=theme.RED, linestyle="--", label="flat")
        means.plot([], [], color=theme.BLUE, label="Jeffreys")
        means.legend(loc="upper right")

    def _bands(self, ax: Axes, x: FloatArray, density: FloatArray, colour: str) -> None:
        """Draw a density as ten bands of equal probability, with the same shades on any scale."""
        y = np.minimum(density, 2 * _TOP)
        outlines = [
            [(across[0], 0), *zip(across, up, strict=True), (across[-1], 0)]
            for across, up in zip(x, y, strict=True)
        ]
        shades = [to_rgba(colour, 0.12 + 0.075 * band) for band in range(10)]
        bands = PolyCollection(outlines, facecolors=shades, edgecolors="white", lw=0.8, **MAY_LEAVE)
        ax.add_collection(bands)  # a density is infinite at a pole
        ax.plot(x.ravel(), y.ravel(), color=colour, linewidth=1.6)

    def narrow_rows(self) -> Rows:
        return [(180, [self.panels[key] for key in row]) for row in ("ab", "cd", "m")]

    def draw(self, root: float) -> str:
        def jacobian(psi: FloatArray) -> FloatArray:
            return root * psi ** (root - 1)  # of PD = psi^root

        psi = _SHARES
        self._bands(self.panels["a"], psi, np.ones_like(psi), theme.RED)
        self._bands(self.panels["b"], psi**root, 1 / jacobian(psi), theme.RED)

        # The information about psi is that about the PD, 1 / (p (1 - p)), times (dp/dpsi)^2.
        pd = np.sin(np.pi / 2 * _SHARES) ** 2
        psi = pd ** (1 / root)
        density = np.sqrt(jacobian(psi) ** 2 / (pd * (1 - pd))) / np.pi
        self._bands(self.panels["c"], psi, density, theme.BLUE)
        self._bands(self.panels["d"], pd, density / jacobian(psi), theme.BLUE)

        roots, means = _ROOTS[root >= _ROOTS], self.panels["m"]
        flat, jeffreys = self._mean(1 / roots, 1), self._mean(np.full_like(roots, 0.5), 0.5)
        for values, colour, dashes in ((flat, theme.RED, "--"), (jeffreys, theme.BLUE, "-")):
            means.plot(roots, values, dashes, color=colour, marker="o", ms=8, markevery=[-1])
        self.handle(
            means, "root", at=lambda xi: (xi, float(self._mean(1 / xi, 1))), color=theme.RED
        )
        return (
            f"After {counted(self.k, 'default')} in {self.n:,}, a flat prior for the PD to the "
            f"power 1/{root:g} gives a posterior mean of {percent(flat[-1])}. The Jeffreys prior "
            f"gives {percent(jeffreys[-1])} on every scale. Each band holds 10% of its prior."
        )


def prior_on_another_scale(history: DefaultHistory | None = None) -> Explorer:
    """Change the PD's scale, and see which prior keeps its estimate (chapter 9).

    The estimates are for 100 independent obligors and no default, unless you give a `history`.

    >>> prior_on_another_scale().set(root=4).sentence
    'After 0 defaults in 100, ... mean of 0.247%. The Jeffreys prior gives 0.495% on every ...'
    """
    return PriorOnAnotherScale(history)
