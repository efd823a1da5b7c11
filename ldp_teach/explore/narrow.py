"""The same plots for a phone: one under another, with their words at full size."""

import textwrap
from itertools import groupby
from typing import TypeAlias

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from ldp_teach.explore.canvas import Canvas
from ldp_teach.explore.shapes import DENSITY

#: Each row has its height in CSS pixels, with titles and labels, and its plots from left to right.
Rows: TypeAlias = list[tuple[int, list[Axes]]]

_TALLEST_ROW, _TALLEST_ALONE, _LOWEST_ROW = 220, 320, 110
_SMALL = 0.26  # plots with at most this share of the width go two to a row
_LETTER = 7.5  # the usual width of a letter in a label, in CSS pixels


def stacked(figure: Figure, height: int) -> Rows:
    """Return the plots of a wide figure as rows, column by column. `height` is that figure's."""
    figure.subplotpars.update(left=0, bottom=0, right=1, top=1, wspace=0, hspace=0)
    specs = {ax: ax.get_subplotspec() for ax in figure.axes}
    cells = {
        ax: spec.get_position(figure) if spec else ax.get_position() for ax, spec in specs.items()
    }
    order = sorted(cells, key=lambda ax: (round(cells[ax].x0, 3), -cells[ax].y0))
    rows: list[list[Axes]] = []
    for small, group in groupby(order, key=lambda ax: cells[ax].width <= _SMALL):
        plots, across = list(group), 2 if small else 1
        rows += [plots[i : i + across] for i in range(0, len(plots), across)]
    tallest = _TALLEST_ALONE if len(rows) == 1 else _TALLEST_ROW
    wanted = [round(height * max(cells[ax].height for ax in row)) for row in rows]
    return [(min(max(x, _LOWEST_ROW), tallest), row) for x, row in zip(wanted, rows, strict=True)]


def _wrapped(words: str, pixels: float) -> str:
    lines = words.splitlines()
    return (
        words if "$" in words else "\n".join(textwrap.fill(x, int(pixels / _LETTER)) for x in lines)
    )


def arrange(canvas: Canvas, rows: Rows) -> None:
    """Move the plots into these rows, and make the figure as tall as they need."""
    figure = canvas.figure
    figure.set_layout_engine("constrained")
    columns = max(len(plots) for _, plots in rows)
    grid = figure.add_gridspec(len(rows), columns, height_ratios=[max(h - 60, 30) for h, _ in rows])
    for ax in figure.axes:
        ax.set_visible(any(ax in plots for _, plots in rows))
    for row, (height, plots) in enumerate(rows):
        for column, ax in enumerate(plots):
            ax.set_subplotspec(
                grid[row, column if column + 1 < len(plots) else slice(column, None)]
            )
            ax.set_in_layout(True)
            siblings = ax.get_shared_y_axes().get_siblings(ax)
            if not set(siblings) & set(plots[:column]):  # its labelled neighbour has moved away
                ax.tick_params(labelleft=True)
                label = ax.get_ylabel() or max(other.get_ylabel() for other in siblings)
                ax.set_ylabel(_wrapped(label, height - 30))
            if len(plots) > 1:
                room = canvas.width / len(plots)
                ax.set_title(_wrapped(ax.get_title("left"), 0.6 * room))
                ax.set_xlabel(_wrapped(ax.get_xlabel(), 0.8 * room))
            for text in (ax.xaxis.label, *ax.get_children()):  # the titles are among them
                if isinstance(text, Text):
                    text.set_wrap(True)
    legends = sum(legend.get_window_extent().height for legend in figure.legends) / DENSITY
    canvas.set_height(round(sum(height for height, _ in rows) + legends))
