"""Chapter 9: the CreditRisk+ Jeffreys prior when the sum over counts stops early."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ldp_teach import CreditRiskPlus, DefaultHistory, fisher_information
from ldp_teach._types import FloatArray
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.plots import theme

_CUTS = (5, 10, 20, 30, 50, 100, 200, 500)
_POWERS = np.linspace(-1, 2, 49)  # of ten, for both mu and sigma
_LEVELS = range(-6, 1)
_SHARES = {"under 50%": "#D55E00", "50-90%": "#EBA877", "90-99%": "#FAE6D5"}
_PROBE = CreditRiskPlus(10, 10)


def _log_density(cut: int | None) -> FloatArray:
    """Return the prior's log to base ten, with a row for each sigma and a column for each mu."""
    model, year, values = CreditRiskPlus(), DefaultHistory(1, 0), 10**_POWERS
    # A row at a time keeps the arrays small.
    if cut is None:
        rows = [model._information(year, mu=values, sigma=s) for s in values]
    else:
        rows = [model._truncated_information(year, cut, mu=values, sigma=s) for s in values]
    return np.array([row.log_determinant for row in rows]) / (2 * np.log(10))


class CuttingTheSum(Explorer):
    description = (
        "Contours of the Jeffreys prior over mu and sigma, exact and with the sum over counts cut "
        "short, beside a map of where the cut loses part of the prior's height."
    )

    def __init__(self) -> None:
        self.exact = _log_density(None)
        self.log_densities = {cut: _log_density(cut) for cut in _CUTS}
        cut = controls.steps("Last count summed", _CUTS, 50)
        super().__init__({"cut": cut}, play="cut", interval=600)

    def set_up(self, figure: Figure) -> None:
        self.surface, self.loss = figure.subplots(1, 2, sharey=True)
        labels = ["0.1", "1", "10", "100"]
        for ax in (self.surface, self.loss):
            ax.set(xlim=(-1, 2), ylim=(-1, 2), xlabel="μ, mean defaults a year")
            ax.set_xticks(range(-1, 3), labels)
            ax.set_yticks(range(-1, 3), labels)
        self.surface.set(
            title="The prior: contours a factor 10 apart", ylabel="σ, standard deviation"
        )
        self.loss.set(title="Cut prior, as a share of the exact one")
        self.surface.contourf(_POWERS, _POWERS, self.exact, _LEVELS, extend="both", alpha=0.75)
        key = {"exact (darker is higher)": Patch(color=theme.SKY), "cut": theme.PRIOR}
        self.legend(key | {label: Patch(color=c) for label, c in _SHARES.items()}, ncols=5)

    def draw(self, cut: int) -> str:
        grid, log_density = (_POWERS, _POWERS), self.log_densities[cut]
        self.surface.contour(*grid, log_density, _LEVELS, colors=theme.ORANGE, linestyles="--")
        share_left, colours = 10 ** (log_density - self.exact), list(_SHARES.values())
        self.loss.contourf(*grid, share_left, [-1, 0.5, 0.9, 0.99], colors=colours)
        self.loss.plot(1, 1, "o", color=theme.INK)
        short, whole = (fisher_information(_PROBE, 1, cut=c).root_determinant for c in (cut, None))
        return (
            f"At the dot, μ = σ = 10, summing up to {cut} defaults gives a height of {short:.4f}, "
            f"which is {short / whole:.0%} of the exact {whole:.4f}."
        )


def cutting_the_sum() -> Explorer:
    """See where a sum over counts that stops early gets the Jeffreys prior wrong (chapter 9).

    >>> cutting_the_sum().sentence
    'At the dot, μ = σ = 10, summing up to 50 defaults gives a height of 0.0102, which is 83% ...'
    """
    return CuttingTheSum()
