"""Small pieces of pictures and sentences that several explorers need."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ldp_teach._types import FloatArray

#: Keyword arguments for Matplotlib's drawing methods.
Style: TypeAlias = dict[str, Any]
#: An artist with this style never glides, as in `ax.plot(x, y, "o", **JUMPS)` for new random draws.
JUMPS: Style = {"gid": "jumps"}
#: The layout test lets an artist with this style run beyond its axes.
MAY_LEAVE: Style = {"label": "_may leave"}


def counted(number: int, noun: str) -> str:
    """Write a number and its noun, in the singular or the plural.

    >>> counted(1, "year"), counted(1200, "year")
    ('1 year', '1,200 years')
    """
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def joined(x: ArrayLike, y: ArrayLike) -> FloatArray:
    """Join many curves, one in each row, into one curve with gaps, which is quicker to plot.

    >>> joined([1, 2], [[3, 4], [5, 6]]).tolist()
    [[1.0, 2.0, nan, 1.0, 2.0, nan], [3.0, 4.0, nan, 5.0, 6.0, nan]]
    """
    curves = np.array(np.broadcast_arrays(x, y), dtype=float)
    return np.pad(curves, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan).reshape(2, -1)


def contour_levels(density: FloatArray, areas: FloatArray, shares: ArrayLike) -> FloatArray:
    """Return the contours of a density that enclose the given falling shares of its probability.

    `areas` holds the area of each cell of the density's grid.

    >>> contour_levels(np.array([1.0, 6.0, 3.0]), np.ones(3), [0.8, 0.5]).round(6).tolist()
    [3.0, 6.0]
    """
    order = np.argsort(-density, axis=None)
    enclosed = np.cumsum((density * areas).flat[order])
    levels = density.flat[order[enclosed.searchsorted(np.multiply(shares, enclosed[-1]))]]
    return levels * (1 + 1e-9 * np.arange(len(levels)))  # Matplotlib refuses equal levels
