"""Chapter 2: an upper bound is the last PD that a test does not reject."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import special, stats

from ldp_teach import Binomial, DefaultHistory, percent, upper_bound
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent

_LAST_BAR = 12  # it holds every higher count too
_LOW, _HIGH = 0.0005, 0.15
_LEVELS = (0.5, 0.75, 0.9, 0.95, 0.99)
_REJECTED: Style = {"color": theme.PURPLE, "alpha": 0.18, "linewidth": 0}
_CUT_OFF: Style = {"color": theme.PURPLE, "linestyle": "--", "linewidth": 1.5}
_MOST_SEEN = 5


class InvertingTheTest(Explorer):
    description = (
        "On the left, the distribution of the default count under the tested PD, with the counts "
        "up to the observed one marked. On the right, their total probability, the p-value, falls "
        "as the tested PD rises. It crosses the significance level at the upper bound."
    )
    height = 350

    def __init__(self) -> None:
        self.pds = np.geomspace(_LOW, _HIGH, 200)
        candidates = controls.two_digits(self.pds[4:-4:4])
        super().__init__(
            {
                "obligors": controls.pool_slider("Obligors", 100, 1000, 100),
                "defaults": controls.count_slider("Defaults seen", 0, _MOST_SEEN, 0),
                "confidence": controls.steps("Confidence", _LEVELS, 0.75, controls.as_percent),
                "candidate": controls.steps("Tested PD", candidates, 0.003, controls.as_percent),
            },
            play="candidate",
            interval=200,
        )

    def set_up(self, figure: Figure) -> None:
        self.counts, self.tail = figure.subplots(1, 2, width_ratios=[4, 5])
        self.counts.set(title="If the tested PD is true", xlabel="Defaults", ylabel="Probability")
        ticks = range(0, _LAST_BAR + 1, 2)
        self.counts.set_xticks(ticks, [*map(str, ticks[:-1]), f"{_LAST_BAR}+"])
        self.counts.set(xlim=(-0.7, _LAST_BAR + 0.7), ylim=(-0.03, 1.03))
        self.counts.grid(visible=False, axis="x")
        self.tail.set(title="The p-value of every PD", xscale="log", xlim=(_LOW, _HIGH))
        self.tail.set(xlabel="Tested PD", ylabel="p-value")
        self.tail.set_ylim(-0.03, 1.03)
        in_percent(self.counts.yaxis, self.tail.xaxis, self.tail.yaxis)
        key = {
            "the observed count or fewer": Patch(color=theme.GREEN),
            "significance level": _CUT_OFF,
            "rejected PDs": Patch(**_REJECTED),
        }
        self.legend(key, ncols=3)

    def draw(self, obligors: int, defaults: int, confidence: float, candidate: float) -> str:
        self.jump_on(defaults)
        counts = np.arange(_LAST_BAR + 1)
        cdf = stats.binom.cdf(counts[:-1], obligors, candidate)
        colours = np.where(counts <= defaults, theme.GREEN, theme.PALE).tolist()
        self.counts.vlines(counts, 0, np.diff([0, *cdf, 1]), colours, lw=12, capstyle="butt")
        seen = range(_MOST_SEEN + 1)
        self.clickable(self.counts, "defaults", [(k, 0) for k in seen], seen)

        p_value = cdf[defaults]
        bound = upper_bound(Binomial(), DefaultHistory(obligors, defaults), confidence)
        self.tail.axvspan(bound, _HIGH, **_REJECTED)
        self.tail.axhline(1 - confidence, **_CUT_OFF)
        self.tail.plot(self.pds, stats.binom.cdf(defaults, obligors, self.pds), color=theme.GREEN)
        self.tail.plot([candidate] * 2, [0, p_value], color=theme.INK, linewidth=1)
        self.handle(
            self.tail, "candidate", at=lambda pd: (pd, special.bdtr(defaults, obligors, pd))
        )
        shown = f"{p_value:.1%}" if p_value >= 0.001 else "below 0.1%"
        few = f"at most {defaults}" if defaults else "none"
        verdict = "is rejected" if candidate > bound else "is not rejected"
        return (
            f"If the PD were {controls.as_percent(candidate)}, {few} of {obligors:,} "
            f"would default with probability {shown}. The significance level is "
            f"{1 - confidence:.0%}, so this PD {verdict}. "
            f"The {confidence:.0%} upper bound is {percent(bound)}."
        )


def inverting_the_test() -> Explorer:
    """Test one PD after another, until the data reject them (chapter 2).

    >>> inverting_the_test().set(confidence=0.95).sentence
    'If the PD were 0.3%, ... so this PD is not rejected. The 95% upper bound is 2.95%.'
    """
    return InvertingTheTest()
