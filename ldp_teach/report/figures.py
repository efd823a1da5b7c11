"""The report's pictures, as SVG, so that the browser's fonts draw labels in any script."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
import pandas
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ldp_teach import DefaultHistory
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, literal
from ldp_teach.report.markup import Picture


def _image(
    description: str, height: float, draw: Callable[[Figure], None], **margins: float
) -> Picture:
    """Draw a picture, with the same bytes whatever settings the caller's Matplotlib has.

    Stated `margins` save the cost of an automatic layout, where no label is the user's.
    """
    fixed: Any = {"svg.fonttype": "none", "svg.hashsalt": "ldp-teach"}
    fixed["figure.constrained_layout.use"] = not margins
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        with theme.themed(), matplotlib.rc_context(fixed):
            figure = Figure(figsize=(8.6, height))
            if margins:
                figure.subplots_adjust(**margins)
            draw(figure)
            file = io.BytesIO()
            figure.savefig(file, format="svg", metadata={"Date": None})
    return Picture(description, file.getvalue())


def history(pool: DefaultHistory) -> Picture:
    """Draw the pool sizes and defaults by year."""

    def draw(figure: Figure) -> None:
        series = ("Obligors", pool.obligors, theme.GREY), ("Defaults", pool.defaults, theme.RED)
        for ax, (name, counts, colour) in zip(figure.subplots(1, 2), series, strict=True):
            ax.bar(pool.years, counts, color=colour, linewidth=0)
            ax.set(title=f"{name} by year", xlabel="Year", ylabel=name)
            ax.set(xlim=(pool.years[0] - 0.9, pool.years[-1] + 0.9))
            ax.set_ylim(0, 1.08 * max(counts.max(), 1))
            ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
            ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
            ax.ticklabel_format(style="plain", useOffset=False)
            if not counts.any():
                ax.text(0.5, 0.5, "None in any year", ha="center", transform=ax.transAxes)

    description = "Bar charts of the obligors and the defaults in each year."
    return _image(description, 2.6, draw, left=0.12, right=0.98, bottom=0.2, top=0.88, wspace=0.32)


def _pd_axes(ax: Axes, pds: pandas.DataFrame) -> None:
    """Give `ax` a row for each row of `pds`, and a log scale that holds all its PDs above 0."""
    rows = np.arange(len(pds))
    short = [label if len(label) <= 42 else label[:41] + "…" for label in pds.index]
    ax.set_yticks(rows, [literal(label) for label in short])
    ax.grid(False, axis="y")
    shown = pds.where(pds > 0).to_numpy(dtype=float)
    low, high = np.nanmin(shown) / 2, min(np.nanmax(shown) * 2, 1.2)
    ax.set(xlabel="PD (log scale)", xscale="log", xlim=(low, high), ylim=(len(pds) - 0.5, -0.5))
    ax.hlines(rows[1:] - 0.5, low, high, color=theme.PALE, linewidth=0.6)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    in_percent(ax.xaxis)
    ax.xaxis.set_minor_locator(NullLocator())


def scale(pds: pandas.DataFrame, *, joint: bool) -> Picture:
    """Draw each pool's estimate and 90% interval, its long-run average, and its stated PD."""
    title = f"{'Stated PD against the' if 'stated PD' in pds else 'The'} "
    title += "joint estimate" if joint else "estimate"
    pds = pds.filter(["5%", "95%", "estimate", "long-run average", "stated PD"]).where(pds > 0)
    looks: dict[str, tuple[float, dict[str, Any]]] = {
        "estimate": (0, {"marker": "o", "color": theme.BLUE}),
        "long-run average": (0.24, {"marker": "^", "color": theme.GREY, "fillstyle": "none"}),
        "stated PD": (-0.2, {"marker": "D", "color": theme.RED}),
    }

    def draw(figure: Figure) -> None:
        ax, rows = figure.subplots(), np.arange(len(pds))
        low, high = pds["5%"], pds["95%"]
        ax.hlines(rows, low, high, label="90% interval", color=theme.BLUE, alpha=0.35, linewidth=5)
        for name, (offset, look) in looks.items():
            if name in pds and pds[name].notna().any():
                ax.plot(pds[name], rows + offset, linestyle="", markersize=5.5, label=name, **look)
        _pd_axes(ax, pds)
        ax.set(title=title, ylabel="Grade" if len(pds) > 1 else "Pool")
        figure.legend(loc="outside lower center", ncols=4)

    height = 1.5 + min(0.32 * len(pds), 3 + 0.1 * len(pds))
    return _image(f"{title}, on a log scale. Section 3 gives the numbers.", height, draw)


def estimates(pds: pandas.DataFrame) -> Picture:
    """Draw a dot plot, with a marker for each column of `pds`. A PD of 0 is left out."""
    title = "Estimates of the PD"

    def draw(figure: Figure) -> None:
        ax, rows = figure.subplots(), np.arange(len(pds))
        offsets = 0.13 * (np.arange(pds.shape[1]) - (pds.shape[1] - 1) / 2)
        for i, (name, column) in enumerate(pds.where(pds > 0).items()):
            if column.notna().any():
                ax.plot(column, rows + offsets[i], "os"[i], color=theme.PALETTE[i], label=name)
        _pd_axes(ax, pds)
        ax.set(title=title, ylabel="Estimator")
        figure.legend(loc="outside lower center", ncols=3)

    height = 1.6 + (0.1 + 0.07 * pds.shape[1]) * len(pds)
    return _image(f"{title}, on a log scale. The tables give the numbers.", height, draw)


def sensitivity(by_rho: pandas.DataFrame, by_theta: pandas.DataFrame, rate: float) -> Picture:
    """Draw each row of the two frames as a curve over their columns."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots(1, 2, sharey=True)
        sweeps = {"Asset correlation ρ": by_rho, "Autocorrelation θ": by_theta}
        for ax, (name, frame) in zip(axes, sweeps.items(), strict=True):
            for i, (label, row) in enumerate(frame.iterrows()):
                ax.plot(row.index, row, marker="os"[i], linestyle=theme.DASHES[i], label=label)
            ax.axhline(rate, label="default rate", **theme.TRUTH)
            ax.set(title=f"Pooled PD against {name[-1]}", xlabel=name)
        axes[0].set(ylabel="PD", ylim=(0, 1.1 * axes[0].get_ylim()[1]))
        in_percent(axes[0].yaxis)
        figure.legend(*axes[0].get_legend_handles_labels(), loc="lower center", ncols=3)

    description = "The pooled estimates against each correlation, as in the tables."
    return _image(description, 3.1, draw, left=0.12, right=0.98, bottom=0.28, top=0.9, wspace=0.08)
