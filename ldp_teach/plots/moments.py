"""The max-to-sum plot of chapter 10."""

from collections.abc import Sequence
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ldp_teach import _inputs
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.plots import theme
from ldp_teach.sampling.max_to_sum import max_to_sum as running_ratio

_POINTS = 400


def order_styles(orders: Sequence[float]) -> list[theme.Style]:
    """Return a label, a colour and a line style for each order."""
    styles = zip(orders, cycle(theme.PALETTE), cycle(theme.DASHES), strict=False)
    return [{"label": f"order {r:g}", "color": c, "linestyle": d} for r, c, d in styles]


def worth_drawing(sample: FloatArray) -> IntArray:
    """Return the indices to plot: some spread evenly on a log axis, and both sides of each record.

    A ratio rises only at a record, so no spike is lost.
    """
    records = np.flatnonzero(np.diff(np.maximum.accumulate(np.abs(sample))) > 0)
    even = np.geomspace(1, len(sample), _POINTS).round().astype(int) - 1
    return np.unique(np.concatenate([even, records, records + 1]))


def max_to_sum(
    sample: ArrayLike, orders: ArrayLike = (1, 2, 3, 4), *, ax: Axes | None = None
) -> Axes:
    """Plot the running max-to-sum ratio of each order, against the sample size (chapter 10).

    A ratio that falls to 0 suggests that the moment exists. Chains are joined end to end.

    >>> ax = max_to_sum(np.random.default_rng(1).exponential(size=1000))
    >>> len(ax.lines), plt.close(ax.figure)
    (4, None)
    """
    draws = _inputs.numbers("sample", sample).ravel()
    powers = _inputs.positives("orders", orders).ravel().tolist()
    if draws.size < 2 or not powers:
        raise ValueError(
            f"There are {draws.size} draws and {len(powers)} orders; give at least 2 and 1."
        )
    shown = worth_drawing(draws)
    with theme.themed():
        ax = plt.subplots()[1] if ax is None else ax
        for order, style in zip(powers, order_styles(powers), strict=True):
            ax.plot(shown + 1, running_ratio(draws, order)[shown], linewidth=1.6, **style)
        ax.set(xscale="log", xlim=(1, draws.size), ylim=(0, 1.03), xlabel="Draws so far")
        ax.set(title="The largest draw's share of the sum", ylabel="Maximum / sum")
        ax.legend(loc="lower left")
    return ax
