"""Chapter 22: the ROC curve, and two intervals for its area, as the defaults become fewer."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ldp_teach import _inputs
from ldp_teach._types import FloatArray, IntArray, Seed
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent
from ldp_teach.validation import AUC

_MIX = np.array([150, 250, 300, 180, 80, 40])
_PDS = np.array([0.0001, 0.0003, 0.001, 0.005, 0.02, 0.05])
_SHARES = [each / each.sum() for each in (_MIX * _PDS, _MIX * (1 - _PDS))]
_GRADES = tuple("123456")
_DEFAULTS = (200, 100, 50, 30, 20, 15, 10, 7, 5, 4, 3, 2)
_SURVIVORS = (1_000, 10_000, 100_000)
_BANKS = 50


def _curve(defaulters: FloatArray | IntArray, survivors: FloatArray | IntArray) -> FloatArray:
    """Return the ROC curve's corners, from the worst grade to the best."""
    shares = [np.append(0, n[::-1].cumsum() / n.sum()) for n in (survivors, defaulters)]
    return np.column_stack(shares)


class ThinningROC(Explorer):
    description = (
        "Fifty banks have equally good ratings. One plot shows their ROC curves around the true "
        "one. Two more show each bank's Wald and score intervals for the AUC, and which ones miss."
    )

    def __init__(self, rng: Seed) -> None:
        generator = _inputs.generator(rng)
        # Fewer defaults are the first few of one list, so that the banks stay the same.
        each = generator.multinomial(1, _SHARES[0], (_DEFAULTS[0], _BANKS))
        self.defaulters = each.cumsum(axis=0)
        self.survivors = {n: generator.multinomial(n, _SHARES[1], _BANKS) for n in _SURVIVORS}
        x, y = _curve(*_SHARES).T
        self.truth = float(np.diff(x) @ (y[1:] + y[:-1]) / 2)
        defaults = controls.steps("Defaults", _DEFAULTS, _DEFAULTS[0])
        defaults.options = defaults.options[::-1]  # Play runs from many to few
        defaults.value = 5
        chosen = {
            "defaults": defaults,
            "survivors": controls.steps("Survivors", _SURVIVORS, _SURVIVORS[0], "{:,}".format),
            "bank": controls.count_slider("Your bank", 1, _BANKS, 1),
        }
        super().__init__(chosen, play="defaults", interval=700)

    def banks(self, defaults: int, survivors: int) -> list[AUC]:
        """Return the AUC that each bank measures."""
        pairs = zip(self.defaulters[defaults - 1], self.survivors[survivors], strict=True)
        return [AUC(_GRADES, *pair) for pair in pairs]

    def set_up(self, figure: Figure) -> None:
        self.roc, wald, score = figure.subplots(1, 3, width_ratios=[1.7, 1, 1])
        self.roc.set(title="ROC curves", xlim=(-0.02, 1), ylim=(0, 1.02))
        self.roc.set(xlabel="Survivors flagged", ylabel="Defaulters flagged")
        self.roc.plot([0, 1], [0, 1], color="lightgrey", linewidth=1)
        in_percent(self.roc.xaxis, self.roc.yaxis)
        self.plots = {"Wald": wald, "score": score}
        for name, ax in self.plots.items():
            ax.set(title=f"{name.capitalize()} intervals", xlabel="AUC", xlim=(0.3, 1.2))
            ax.set(xticks=[0.5, 0.75, 1], ylim=(_BANKS + 1, 0), yticks=[])
            ax.axvspan(1, 1.2, color="grey", alpha=0.15, linewidth=0)
            ax.axvline(self.truth, **theme.TRUTH)
        wald.set_ylabel("One line for each bank")
        key = {
            "your bank": {"color": theme.BLUE, "linewidth": 3},
            "other banks": {"color": "darkgrey", "linewidth": 1.5},
            "misses the true AUC": {"color": theme.RED, "marker": "x", "linewidth": 1.5},
            "true curve and AUC": theme.TRUTH,
        }
        self.legend(key, ncols=4)

    def draw(self, defaults: int, survivors: int, bank: int) -> str:
        self.jump_on(defaults, bank)
        banks, rows = self.banks(defaults, survivors), np.arange(1, _BANKS + 1)
        curves = [_curve(each.defaulters, each.survivors) for each in banks]
        self.roc.add_collection(LineCollection(curves, colors="darkgrey", linewidths=0.6))
        self.roc.plot(*curves[bank - 1].T, "o-", color=theme.BLUE, linewidth=2.5, markersize=4)
        self.roc.plot(*_curve(*_SHARES).T, **theme.TRUTH)

        values = np.array([each.value for each in banks])
        errors = np.array([each.standard_error for each in banks])
        intervals = {
            "Wald": values[:, None] + np.outer(errors, [-1.96, 1.96]),
            "score": np.array([each.interval() for each in banks]),
        }
        said = []
        for name, ends in intervals.items():
            ax, (low, high) = self.plots[name], ends.T
            missed = (low > self.truth) | (high < self.truth)
            ax.hlines(rows, low, high, np.where(missed, theme.RED, "darkgrey"), linewidth=1.5)
            ax.plot(ends[bank - 1], [bank, bank], color=theme.BLUE, linewidth=3)
            ax.plot(values[missed], rows[missed], "x", color=theme.RED, markersize=4)
            self.clickable(ax, "bank", np.column_stack([values, rows]), rows.tolist())
            said.append(
                f"Its {name} interval is {low[bank - 1]:.2f} to {high[bank - 1]:.2f}. This method "
                f"misses at {missed.sum()} of the {_BANKS} banks."
            )
        return (
            f"The true AUC is {self.truth:.2f}. With {defaults} defaults, your bank measures "
            f"{values[bank - 1]:.2f}. {' '.join(said)}"
        )


def thinning_roc(rng: Seed = 1) -> Explorer:
    """See the ROC curves and 95% intervals of simulated banks with one true AUC (chapter 22).

    >>> thinning_roc().set(defaults=5).sentence
    'The true AUC is 0.89. With 5 defaults, your bank measures ...'
    """
    return ThinningROC(rng)
