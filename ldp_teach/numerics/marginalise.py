"""One unknown's density, from the joint log-density of one or two on their unconstrained scales."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics.adaptive import Pieces, tabulate
from ldp_teach.numerics.transform import Transform

LOST_AT_END = 1e-2  # the share that may lie nearer a finite end than floats can go, and sit on it
_FARTHEST_SLICE = 100.0  # on a log scale: this leaves the other unknown room to be larger still


class Axis(NamedTuple):
    """An unknown's scale, and the coordinates at which its first pieces meet."""

    name: str
    scale: Transform
    edges: list[float]


def log_beyond(edge: Any, inside: Any, distance: Any) -> Any:
    """The log-mass past an edge, if the log-density keeps the slope it has from `inside`.

    A tail that does not fall has infinite mass.
    """
    slope = (inside - edge) / distance
    with np.errstate(divide="ignore"):
        return np.where(edge < -1e200, -np.inf, edge - np.log(np.maximum(slope, 0)))


def marginalise(log_density: Callable[..., FloatArray], axes: Sequence[Axis], keep: int) -> Pieces:
    """Tabulate along `axes[keep]`. With two axes, each value integrates the other one out."""
    (_, scale, edges), (name, other, other_edges) = axes[keep], axes[keep - 1]
    growth = 2.0 if np.isinf(scale.high) else 1.0 * (scale.high > 1)
    if len(axes) == 1:
        return tabulate(
            lambda _, z: log_density(z), 1, edges, scale.reach, tolerance=1e-7, growth=growth
        )
    lost: list[float] = []

    def integrated(_: IntArray, z: FloatArray) -> FloatArray:
        fixed, back = np.unique(z.ravel(), return_inverse=True)

        def slices(which: IntArray, w: FloatArray) -> FloatArray:
            return log_density(*((w, fixed[which]) if keep else (fixed[which], w)))

        pieces = tabulate(slices, len(fixed), other_edges, other.reach, tolerance=3e-5)
        integrals = pieces.log_integrals()
        for rows, side in ((pieces.firsts(), 0), (pieces.lasts(), -1)):
            values, half = pieces.values[rows], (pieces.right - pieces.left)[rows] / 2
            beyond = log_beyond(values[:, side], values[:, values.shape[1] // 2], half)
            beyond = np.minimum(beyond, values[:, side] + 8)
            finite = side == 0 or np.isfinite(other.high)
            if finite:
                integrals = np.logaddexp(integrals, np.minimum(beyond, values[:, side] + 3))
            lost.append(beyond.max() - np.log(LOST_AT_END if finite else 1e-4))
        return integrals[back].reshape(z.shape)

    low, high = scale.reach
    reach = low, min(high, _FARTHEST_SLICE) if growth else high
    pieces = tabulate(integrated, 1, edges, reach, tolerance=3e-5, growth=growth)
    if max(lost) > pieces.values.max():
        raise ValueError(
            f"The posterior of {name} does not die out: it is improper, or too nearly so to "
            "integrate. Use a prior with less weight at the ends of its range."
        )
    return pieces
