"""Chapter 10: draws, their records and their max-to-sum ratios, as a sample grows."""

from functools import lru_cache

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ldp_teach import _inputs, max_to_sum
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style, joined
from ldp_teach.explore.narrow import Rows
from ldp_teach.plots import theme
from ldp_teach.plots.moments import order_styles

_SIZE, _LIMIT = 100_000, 100
_PARETO, _LIMITED, _LOGNORMAL = "Pareto", f"Pareto, limit {_LIMIT}", "lognormal, above 1"
_DRAW: Style = {"color": theme.GREY, "linewidth": 1.2, "alpha": 0.6}
_RECORD: Style = {"color": theme.PURPLE, "marker": "D", "markersize": 5, "linestyle": ""}
#: Each range of the tail index, with its colour and its moments, in a few words and in a sentence.
_RANGES = [
    (0.7, 1, theme.GREY, "infinite\nmean", "The true mean and variance are both infinite."),
    (1, 2, theme.RED, "infinite\nvariance", "The true mean is finite, but the variance is not."),
    (2, 3, theme.BLUE, "both\nfinite", "The true mean and variance are both finite."),
]


def _sample(law: str, index: float, seed: int) -> FloatArray:
    """Return the draws. One seed puts the records at the same places for every law and index."""
    above = 1 - np.random.default_rng(seed).random(_SIZE)  # the probability of a larger value
    if law == _LOGNORMAL:  # as with the Pareto draws, one in _SIZE exceeds _SIZE ** (1 / index)
        return np.asarray(_SIZE ** (ndtri(above / 2) / ndtri(0.5 / _SIZE) / index))
    removed = _LIMIT**-index if law == _LIMITED else 0
    return np.asarray((removed + (1 - removed) * above) ** (-1 / index))


class RunningRatios(Explorer):
    description = (
        "Above, the draws in their order, with each record marked. Below, the max-to-sum ratios. "
        "A ratio jumps up at each record. It tends to zero only if its moment is finite."
    )
    height = 470
    book_share = 2.5

    def __init__(self, sample: ArrayLike | None) -> None:
        self.own = None if sample is None else np.abs(_inputs.numbers("sample", sample)).ravel()
        if self.own is not None and (self.own.size < 10 or not self.own.any()):
            raise ValueError(
                f"sample has {self.own.size} draws; give 10 or more, not all of them 0."
            )
        self.size = _SIZE if self.own is None else self.own.size
        self.orders = (1, 2) if self.own is None else (1, 2, 3, 4)
        self.run = lru_cache(200)(self._run)
        sizes = controls.two_digits(np.geomspace(2, self.size, 60))
        self.stops = [min(int(size), self.size) for size in sizes]
        chosen = {}
        if self.own is None:
            chosen["index"] = controls.slider("Tail index β", 0.7, 3, 1.5, 0.05)
            chosen["law"] = controls.choice("Draws from", [_PARETO, _LIMITED, _LOGNORMAL])
            chosen["seed"] = controls.count_slider("Sample number", 1, 3, 1)
        chosen["draws"] = controls.steps("Draws so far", self.stops, self.size, "{:,}".format)
        super().__init__(chosen, play="draws", interval=160)

    def set_up(self, figure: Figure) -> None:
        self.values_ax, self.ratios = figure.subplots(2, 1, sharex=True)
        self.values_ax.set(title="The draws", ylabel="Value", yscale="log", xscale="log")
        if self.own is None:
            self.values_ax.set(ylim=(0.8, 1e9), yticks=[1, 1e3, 1e6, 1e9])
            self.ratios.set_xticks(10 ** np.arange(6), ["1", "10", "100", "10³", "10⁴", "10⁵"])
        else:
            self.values_ax.set(ylim=(self.own[self.own > 0].min() / 2, 2 * self.own.max()))
        margin = 1.2 if self.own is not None else 90 if self.is_narrow else 7
        self.ratios.set(title="Largest draw's share", ylabel="Max-to-sum ratio")
        self.ratios.set(xlabel="Draws so far", xlim=(0.9, margin * self.size), ylim=(-0.03, 1.04))
        for ax in (self.values_ax, self.ratios):
            ax.minorticks_off()
            ax.grid(visible=False, axis="x")
        key = {style["label"]: style for style in order_styles(self.orders)}
        if self.own is None:
            key = {"typical largest draw": theme.TRUTH} | key
        self.legend({"record": _RECORD} | key, ncols=5)

    def narrow_rows(self) -> Rows:
        return [(220, [self.values_ax]), (230, [self.ratios])]

    def _run(self, law: str, index: float, seed: int) -> tuple[IntArray, FloatArray, FloatArray]:
        """Return some sample sizes, and at each the largest draw since the last, and the ratios."""
        x = _sample(law, index, seed) if self.own is None else self.own
        before = np.flatnonzero(np.diff(np.maximum.accumulate(x)) > 0) + 1  # each record
        even = np.geomspace(1, self.size, 130).astype(int)
        sizes = np.unique(np.concatenate([even, before, before + 1, self.stops, [self.size]]))
        peaks = np.maximum.reduceat(x, np.append(0, sizes[:-1]))
        return sizes, peaks, np.array([max_to_sum(x, order)[sizes - 1] for order in self.orders])

    def _draw_tail(self, law: str, index: float) -> str:
        """Draw the handle and its track. Return the truth about the moments."""
        ax = self.values_ax
        if law != _PARETO:
            truth = f"Every moment is finite. The dotted line is for the tail index {index:g}."
        else:
            truth = next(sentence for _, high, *_, sentence in _RANGES if index <= high)
            for low, high, colour, words, _ in _RANGES:
                ends = _SIZE ** (1 / np.array([low, high]))
                ax.plot([1.25 * _SIZE] * 2, ends, color=colour, linewidth=4, solid_capstyle="butt")
                middle = np.sqrt(ends.prod()) / (4 if high == 3 else 1)
                room = 3.2 if self.is_narrow else 2.1
                ax.text(room * _SIZE, middle, words, color=colour, fontsize=9, va="center")
        ax.plot([1, _SIZE], [1, _SIZE ** (1 / index)], **theme.TRUTH)
        self.handle(ax, "index", at=lambda beta: (1.25 * _SIZE, _SIZE ** (1 / beta)))
        return truth

    def draw(self, draws: int, law: str = _PARETO, index: float = 1, seed: int = 1) -> str:
        self.jump_on(seed)
        sizes, peaks, ratios = self.run(law, index, seed)
        seen = sizes <= draws
        sizes, peaks, ratios = sizes[seen], peaks[seen], ratios[:, seen]
        floor = self.values_ax.get_ylim()[0]
        stems = np.column_stack([np.full_like(peaks, floor), np.maximum(peaks, floor)])
        self.values_ax.plot(*joined(sizes[:, None], stems), **_DRAW)
        new = np.diff(np.maximum.accumulate(peaks), prepend=0) > 0
        self.values_ax.plot(sizes[new], peaks[new], **_RECORD)
        self.ratios.plot(*joined(sizes[new, None], [-1, 1]), color=theme.PURPLE, lw=0.8, alpha=0.4)
        for ratio, style in zip(ratios, order_styles(self.orders), strict=True):
            self.ratios.plot(sizes, ratio, **style, linewidth=2.2)
            self.ratios.plot(draws, ratio[-1], "o", color=style["color"])
        shares = ", ".join(
            f"{ratio:.2f} for order {r}"
            for r, ratio in zip(self.orders, ratios[:, -1], strict=True)
        )
        truth = self._draw_tail(law, index) if self.own is None else ""
        return f"After {draws:,} draws, the ratio is {shares}. {truth}".strip()


def running_ratios(sample: ArrayLike | None = None) -> Explorer:
    """Drag the tail's heaviness, and watch the max-to-sum ratios as a sample grows (chapter 10).

    The draws come from distributions whose moments are known, unless you give your own `sample`,
    of which the absolute values are used.

    >>> running_ratios([1] * 9 + [11]).sentence
    'After 10 draws, the ratio is 0.55 for order 1, 0.93 for order 2, ... 1.00 for order 4.'
    """
    return RunningRatios(sample)
