"""Chapter 23: the credit cycle appears either in the grades or in each grade's default rate."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.special import ndtr, ndtri

from ldp_teach import percent
from ldp_teach._types import Floats
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent

RHO, STATED_PD, WORST_FACTOR = 0.12, 0.002, -1.5
#: The mean and the standard deviation of the obligors' default thresholds, which are normal.
THRESHOLDS = -2.9, 0.45
#: The highest PD of each of the grades 1 to 4.
GRADE_LIMITS = np.array([0.0004, 0.001, 0.004, 0.017])
_YEARS = np.linspace(0, 10, 81)
_FACTORS = WORST_FACTOR * -np.cos(2 * np.pi * _YEARS / 10)  # a boom, a recession and a boom
_COLOURS = theme.BLUE, theme.SKY, theme.PALE, theme.ORANGE, theme.RED


def threshold(pd: Floats, weight: float, factor: Floats) -> Floats:
    """Return the default threshold of an obligor to which the bank gives this PD.

    The rating knows `weight` times the systematic part of the asset return, and treats the rest
    as random. So pd = ndtr((threshold - weight sqrt(rho) factor) / sqrt(1 - weight^2 rho)).
    """
    return ndtri(pd) * np.sqrt(1 - weight**2 * RHO) + weight * np.sqrt(RHO) * factor


def default_rate(weight: float, factor: Floats) -> Floats:
    """Return the point-in-time PD of the obligors to which the bank gives `STATED_PD`."""
    return ndtr((threshold(STATED_PD, weight, factor) - np.sqrt(RHO) * factor) / np.sqrt(1 - RHO))


class RatingPhilosophy(Explorer):
    description = (
        "Two plots over one credit cycle. The first shows the shares of five grades, and the "
        "second shows the default rate of obligors with one stated PD. Through-the-cycle ratings "
        "keep the shares constant. Point-in-time ratings keep the default rate constant."
    )
    height = 340

    def __init__(self) -> None:
        slider = controls.slider("Cycle in the grades", 0, 1, 0.3, 0.02, ".0%")
        super().__init__({"weight": slider}, play="weight", interval=120)

    def set_up(self, figure: Figure) -> None:
        self.shares, self.rate = figure.subplots(1, 2)
        self.shares.set(title="The grades", ylabel="Share of the obligors", ylim=(0, 1))
        self.rate.set(title="Obligors with a PD of 0.2%", ylabel="Default rate", ylim=(0, 0.007))
        for ax in (self.shares, self.rate):
            ax.set(xlim=(0, 10), xlabel="One credit cycle")
            ax.set_xticks([1, 5, 9], ["boom", "recession", "boom"])
            in_percent(ax.yaxis)
        self.rate.axhline(STATED_PD, **theme.TRUTH)
        grades = {f"grade {g}": Patch(color=colour) for g, colour in enumerate(_COLOURS, 1)}
        self.legend({**grades, "stated PD": theme.TRUTH}, ncols=6)

    def draw(self, weight: float) -> str:
        mean, deviation = THRESHOLDS
        limits = threshold(GRADE_LIMITS[:, None], weight, _FACTORS)
        up_to_grade = ndtr((limits - mean) / deviation)  # grades x times
        shares = np.diff(up_to_grade, axis=0, prepend=0, append=1)
        self.shares.stackplot(_YEARS, shares[::-1], colors=_COLOURS[::-1], linewidth=0)

        rates = np.asarray(default_rate(weight, _FACTORS))
        self.rate.plot(_YEARS, rates, color=theme.INK)
        self.handle(self.rate, "weight", at=lambda w: (5, float(default_rate(w, WORST_FACTOR))))
        poor = shares[3:].sum(axis=0)
        return (
            f"Grades 4 and 5 hold {poor.min():.0%} of the obligors in the boom, and "
            f"{poor.max():.0%} in the recession. Obligors with a stated PD of 0.2% have a default "
            f"rate of {percent(rates.min(), 2)} in the boom, and {percent(rates.max(), 2)} in the "
            "recession."
        )


def rating_philosophy() -> Explorer:
    """Move from through-the-cycle ratings to point-in-time ratings (chapter 23).

    >>> rating_philosophy().set(weight=1).sentence
    'Grades 4 and 5 hold ... of 0.20% in the boom, and 0.20% in the recession.'
    """
    return RatingPhilosophy()
