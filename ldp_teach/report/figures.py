"""The report's picture, as SVG, so that the browser's fonts draw labels in any script."""

import io
import warnings

import matplotlib
import numpy as np
import pandas
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, literal
from ldp_teach.report.markup import Picture

_LONGEST_LABEL = 42


def _draw(pds: pandas.DataFrame) -> Figure:
    figure = Figure(figsize=(8.6, 1.1 + min(0.3 * len(pds), 1.2 + 0.11 * len(pds))))
    ax, rows = figure.subplots(), np.arange(len(pds))
    looks = {
        "stated PD": ("stated PD", "D", theme.RED, "none"),
        "final PD": ("proposed final PD", "o", theme.BLUE, "full"),
        "observed": ("long-run average default rate, if above 0", "x", theme.GREY, "full"),
    }
    pds = pds.filter(list(looks)).where(pds > 0).dropna(axis=1, how="all")
    for name in pds:
        label, marker, colour, fill = looks[name]
        ax.plot(pds[name], rows, marker, color=colour, fillstyle=fill, markersize=5.5, label=label)
    labels = [x if len(x) <= _LONGEST_LABEL else x[: _LONGEST_LABEL - 1] + "…" for x in pds.index]
    ax.set_yticks(rows, [literal(label) for label in labels], fontsize=9)
    low, high = pds.min(axis=None) / 2, min(pds.max(axis=None) * 2, 1.2)
    ax.set(xlabel="PD (log scale)", xscale="log", xlim=(low, high), ylim=(len(pds) - 0.5, -0.5))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    in_percent(ax.xaxis)
    ax.xaxis.set_minor_locator(NullLocator())
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def scale(pds: pandas.DataFrame) -> Picture:
    """Draw each grade's stated PD, final PD and observed rate, whatever Matplotlib's settings."""
    file = io.BytesIO()
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        with theme.themed():
            matplotlib.rc("svg", fonttype="none", hashsalt="ldp-teach")
            matplotlib.rc("figure.constrained_layout", use=True)
            _draw(pds).savefig(file, format="svg", metadata={"Date": None})
    description = "Each grade's stated PD, final PD and long-run average, on a log scale."
    return Picture(description, file.getvalue())
