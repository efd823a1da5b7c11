"""The theme of every figure. A colour and a line style mean the same in all chapters."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import matplotlib
import seaborn
from cycler import cycler

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, INK, GREY, PALE = "#CC79A7", "#56B4E9", "#222222", "#777777", "#D9D9D9"
#: For series with no fixed meaning, such as grades or chains.
PALETTE = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, INK, GREY)
DASHES = ("-", "--", "-.", ":")

#: A style is a set of keyword arguments for `Axes.plot` or a similar method.
Style = dict[str, Any]
PRIOR: Style = {"color": ORANGE, "linestyle": "--", "linewidth": 2.0}
LIKELIHOOD: Style = {"color": GREEN, "linestyle": "-.", "linewidth": 2.0}
POSTERIOR: Style = {"color": BLUE, "linestyle": "-", "linewidth": 2.4}
TRUTH: Style = {"color": INK, "linestyle": ":", "linewidth": 1.5}
BAND: Style = {"color": BLUE, "alpha": 0.2, "linewidth": 0}
DEFAULTS = RED


@cache
def settings() -> dict[Any, Any]:
    """Return Matplotlib's settings for the course."""
    return {
        **seaborn.axes_style("whitegrid"),
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.edgecolor": GREY,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "axes.titleweight": "bold",
        "axes.labelsize": 10,
        "figure.constrained_layout.use": True,
        "figure.figsize": (7.6, 3.6),
        "figure.titlesize": 11,
        "figure.titleweight": "bold",
        "font.sans-serif": ["DejaVu Sans"],  # ships with Matplotlib, so it is the same everywhere
        "font.size": 10,
        "grid.color": "#ECECEC",
        "image.cmap": "Blues",
        "legend.fontsize": 9,
        "legend.frameon": False,
        "lines.linewidth": 2,
        "xtick.labelsize": 9,
        "ytick.labelsize": 9,
    }


def themed() -> AbstractContextManager[None]:
    """Return a context in which new figures have the course's theme. It leaves no setting behind.

    For whole notebooks, chapter 0 uses `use_theme`.

    >>> with themed():
    ...     matplotlib.rcParams["axes.titlelocation"]
    'left'
    """
    return matplotlib.rc_context(settings())
