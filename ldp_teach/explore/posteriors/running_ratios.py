"""Chapter 10: max-to-sum ratios and the running mean, as a sample grows."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import special

from ldp_teach import CreditRiskPlus, DefaultHistory, _inputs, max_to_sum, posterior
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.estimators.marginal import QuadratureMarginal
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.plots import theme
from ldp_teach.plots.moments import order_styles, worth_drawing
from ldp_teach.priors import Jeffreys

_SIZE, _ORDERS, _OWN = 100_000, (1, 2, 3, 4), "your own"


class _Distribution(NamedTuple):
    quantile: Callable[[FloatArray], FloatArray]
    mean: Callable[[], float]
    truth: str


@cache
def _jeffreys_mu(upper: float) -> QuadratureMarginal:
    return posterior(CreditRiskPlus(), DefaultHistory(100, 1), Jeffreys(upper))["mu"]


def _jeffreys(upper: float) -> _Distribution:
    def quantile(u: FloatArray) -> FloatArray:
        logits = np.linspace(-16, 16, 1500)
        logs = np.log(_jeffreys_mu(upper).quantile(special.expit(logits)))
        return np.exp(np.interp(special.logit(u), logits, logs))

    truth = "This is the posterior of μ after one default; it has moments only thanks to the limit."
    return _Distribution(quantile, lambda: _jeffreys_mu(upper).mean(), truth)


def _pareto(index: float, truth: str) -> _Distribution:
    mean = index / (index - 1) if index > 1 else np.inf
    return _Distribution(lambda u: (1 - u) ** (-1 / index), lambda: mean, truth)


_ALL = "In truth every moment exists."
_DISTRIBUTIONS = {
    "exponential": _Distribution(lambda u: -np.log1p(-u), lambda: 1.0, _ALL),
    "Pareto, index 2.5": _pareto(2.5, "In truth only moments 1 and 2 exist."),
    "Pareto, index 1.5": _pareto(1.5, "In truth only the mean exists."),
    "Pareto, index 0.7": _pareto(0.7, "In truth not even the mean exists."),
    "lognormal, wide": _Distribution(
        lambda u: np.exp(3 * special.ndtri(u)), lambda: np.exp(4.5), _ALL
    ),
    "Jeffreys, limit 100": _jeffreys(1e2),
    "Jeffreys, limit 10¹²": _jeffreys(1e12),
}


class RunningRatios(Explorer):
    description = (
        "Above, the largest draw's share of the sum of first to fourth powers, as draws arrive. "
        "Below, the running mean and the record draws. A share sinks to zero if its moment exists."
    )
    height = 470

    def __init__(self, sample: ArrayLike | None) -> None:
        self.own = None if sample is None else np.abs(_inputs.numbers("sample", sample)).ravel()
        if self.own is not None and (self.own.size < 10 or not self.own.any()):
            raise ValueError(
                f"sample has {self.own.size} draws; give 10 or more, not all of them 0."
            )
        self.size = _SIZE if self.own is None else self.own.size
        self.run = cache(self._run)
        sizes = controls.two_digits(np.geomspace(2, self.size, 60))
        rounded = [min(int(size), self.size) for size in sizes]
        start = 1000 if self.own is None else self.size
        chosen = {}
        if self.own is None:
            chosen["law"] = controls.choice("Draws from", list(_DISTRIBUTIONS), "Pareto, index 2.5")
            chosen["seed"] = controls.count_slider("Sample number", 1, 9, 1)
        chosen["draws"] = controls.steps("Draws so far", rounded, start, "{:,}".format)
        super().__init__(chosen, play="draws", interval=160)

    def set_up(self, figure: Figure) -> None:
        self.ratios, self.means = figure.subplots(2, 1, sharex=True)
        self.ratios.set(title="The largest draw's share of the sum", ylabel="Maximum / sum")
        self.ratios.set(xscale="log", xlim=(1, 1.15 * self.size), ylim=(-0.03, 1.04))
        self.means.set(title="Does the mean settle?", xlabel="Draws so far", ylabel="Value")
        self.means.set(yscale="log", ylim=(0.1, 1e3))
        self.means.minorticks_off()
        for style in order_styles(_ORDERS):
            self.ratios.plot([], [], **style)
        self.means.plot([], [], "X", color=theme.GREY, label="new record")
        self.means.plot([], [], color=theme.BLUE, label="running mean")
        if self.own is None:
            self.means.plot([], [], label="true mean", **theme.TRUTH)
        for ax in (self.ratios, self.means):
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1))

    def _run(self, law: str, seed: int) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
        """Return sample sizes, and at each the four ratios, the mean and the record."""
        uniform = np.random.default_rng(seed).random(self.size)
        x = _DISTRIBUTIONS[law].quantile(uniform) if self.own is None else self.own
        stops = np.array([size for _, size in self.controls["draws"].options]) - 1
        at, record = np.union1d(worth_drawing(x), stops), np.maximum.accumulate(x)
        ratios = np.array([max_to_sum(x, order)[at] for order in _ORDERS])
        return at + 1, ratios, record[at] / ratios[0] / (at + 1), record[at]

    def draw(self, draws: int, law: str = _OWN, seed: int = 1) -> str:
        self.jump_on(seed)
        known = _DISTRIBUTIONS.get(law)
        sizes, ratios, means, records = self.run(law, seed)
        scale = np.log10([records[-1], np.median(means[means > 0]), means[means > 0].min()])
        self.means.set_ylim(10 ** np.floor(scale[1:].min() - 0.3), 10 ** np.ceil(scale[0] + 0.2))
        seen = sizes <= draws
        for ratio, style in zip(ratios, order_styles(_ORDERS), strict=True):
            head = {"marker": "o", "markevery": [-1], "linewidth": 1.7}
            self.ratios.plot(sizes[seen], ratio[seen], **style, **head)
        new = seen & (np.diff(records, prepend=0) > 0)
        self.means.plot(sizes[new], records[new], "X", color=theme.GREY)
        self.means.plot(sizes[seen], means[seen], "o-", color=theme.BLUE, markevery=[-1])
        if known and np.isfinite(known.mean()):
            self.means.axhline(known.mean(), **theme.TRUTH)
        shares = ", ".join(f"{ratio[seen][-1]:.2f}" for ratio in ratios)
        return (
            f"After {draws:,} draws the ratios of orders 1 to 4 are {shares}, and the running mean "
            f"is {means[seen][-1]:,.3g}. {known.truth if known else ''}"
        ).strip()


def running_ratios(sample: ArrayLike | None = None) -> Explorer:
    """Watch the max-to-sum ratios and the running mean as a sample grows (chapter 10).

    The draws come from distributions whose moments are known, unless you give your own `sample`,
    of which the absolute values are used.

    >>> running_ratios([1] * 9 + [11]).sentence
    'After 10 draws the ratios of orders 1 to 4 are 0.55, 0.93, 0.99, 1.00, and the ... is 2.'
    """
    return RunningRatios(sample)
