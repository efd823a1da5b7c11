"""Chapter 2: which counts give an interval that covers the truth, and how often they occur."""

from functools import cache, partial

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from ldp_teach import coverage
from ldp_teach.estimators.intervals import METHODS
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.explore.narrow import Rows
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent

_LOW, _HIGH = 0.0001, 0.4
_ROWS = 11
_NOMINAL: Style = {"color": theme.PURPLE, "linestyle": "--", "linewidth": 1.5}


class IntervalCoverage(Explorer):
    description = (
        "Above, the confidence interval for each default count, and that count's probability. "
        "Below, the total probability of the intervals that contain the true PD. This coverage "
        "jumps wherever an interval begins or ends."
    )
    height = 460

    def __init__(self) -> None:
        self.pds, self.counts = np.geomspace(_LOW, _HIGH, 900), np.arange(_ROWS)
        self.coverages = cache(partial(coverage, self.pds))
        levels = (0.8, 0.9, 0.95, 0.99)
        super().__init__(
            {
                "method": controls.choice("Interval", {name.title(): name for name in METHODS}),
                "true_pd": controls.pd_slider("True PD", 0.0002, 0.01, 0.002),
                "obligors": controls.pool_slider("Obligors", 50, 500, 100),
                "confidence": controls.steps("Confidence", levels, 0.95, controls.as_percent),
            }
        )

    def set_up(self, figure: Figure) -> None:
        axes = figure.subplot_mosaic("ic;s.", width_ratios=[5, 1])
        self.intervals, self.bars, self.curve = (axes[key] for key in "ics")
        self.intervals.set(title="The interval that each count gives", ylabel="Defaults")
        self.bars.set(title="How likely?", xlabel="Probability", xlim=(0, 1), xticks=[0, 1])
        for ax in (self.intervals, self.bars):
            ax.set(ylim=(_ROWS - 0.4, -0.6), yticks=self.counts[::2])
            ax.grid(visible=False, axis="y")
        self.curve.set(title="How often the interval contains the true PD", ylabel="Coverage")
        for ax in (self.intervals, self.curve):
            ax.set(xscale="log", xlim=(_LOW, _HIGH), xlabel="PD")
        in_percent(self.intervals.xaxis, self.bars.xaxis, self.curve.xaxis, self.curve.yaxis)
        key = {
            "true PD": theme.TRUTH,
            "contains it": {"color": theme.BLUE, "linewidth": 6},
            "misses it": {"color": theme.ORANGE, "linewidth": 3},
            "confidence level": _NOMINAL,
        }
        self.legend(key, ncols=4)

    def narrow_rows(self) -> Rows:
        return [(190, [self.intervals]), (170, [self.bars]), (170, [self.curve])]

    def draw(self, method: str, true_pd: float, obligors: int, confidence: float) -> str:
        low, high = METHODS[method](self.counts, obligors, (1 - confidence) / 2)
        covers = (low <= true_pd) & (true_pd <= high)
        colours = np.where(covers, theme.BLUE, theme.ORANGE).tolist()
        pmf = stats.binom.pmf(self.counts, obligors, true_pd)
        ends, widths = np.maximum([low, high], _LOW), np.where(covers, 6, 3)
        for ax, (left, right) in ((self.intervals, ends), (self.bars, (0, pmf))):
            ax.hlines(self.counts, left, right, colours, linewidth=widths, capstyle="butt")
        if high[0] == 0:
            note = self.intervals.text(1.05 * _LOW, 0, "← just the point 0", va="center", size=9)
            note.set_bbox({"color": "white", "pad": 0})  # hides the true PD's line behind it

        covered = coverage(true_pd, obligors, confidence=confidence, method=method)
        coverages = self.coverages(obligors, confidence=confidence, method=method)
        self.curve.plot(self.pds, coverages, color=theme.BLUE, linewidth=1.5)
        # Only Wald's coverage falls far. The others need a closer look to show their teeth.
        self.curve.set_ylim((-0.04, 1.04) if method == "wald" else (0.69, 1.012))
        self.curve.axhline(confidence, **_NOMINAL)
        self.curve.plot(true_pd, covered, "o", color=theme.INK, markersize=7)
        for ax in (self.intervals, self.curve):
            ax.axvline(true_pd, **theme.TRUTH)
        return (
            f"With {obligors:,} obligors and a true PD of {controls.as_percent(true_pd)}, the "
            f"{confidence:.0%} {method.title()} interval contains it with probability "
            f"{covered:.1%}. A year with no default has probability {pmf[0]:.1%}."
        )


def interval_coverage() -> Explorer:
    """See whether three kinds of confidence interval reach their stated coverage (chapter 2).

    >>> interval_coverage().sentence
    'With 100 obligors and a true PD of 0.2%, the 95% Wald interval ... probability 18.1%. ...'
    """
    return IntervalCoverage()
