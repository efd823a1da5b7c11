"""One unknown's density, from the joint log-density of one or two unknowns."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ldp_teach._types import FloatArray, Floats, IntArray
from ldp_teach.numerics.adaptive import IMPOSSIBLE, Pieces, tabulate
from ldp_teach.numerics.transform import Transform

#: This share of the mass may lie nearer to a finite end than floats can resolve.
LOST_AT_END = 1e-2
_LARGEST_OUTER_LOG = 100.0  # This leaves the inner unknown room to be larger still.


class Axis(NamedTuple):
    """An unknown's name and transform, and the coordinates at which its first pieces meet."""

    name: str
    transform: Transform
    edges: list[float]


def refuse_nan(log_density: FloatArray, values: Mapping[str, FloatArray]) -> FloatArray:
    """Return `log_density`, or raise an error that names the first `values` where it is NaN."""
    if np.isnan(log_density).any():
        where = {name: float(value[np.isnan(log_density)][0]) for name, value in values.items()}
        raise ValueError(f"The posterior density is NaN at {where}. Check the prior there.")
    return log_density


def log_tail_mass(at_edge: Floats, inside: Floats, distance: Floats) -> FloatArray:
    """Return the log of the mass past an edge, if the log-density goes on in a straight line.

    The log-density is `at_edge` at the edge, and `inside` at `distance` before it. A tail that
    does not fall has infinite mass.
    """
    slope = (inside - at_edge) / distance
    with np.errstate(divide="ignore"):
        return np.where(at_edge < IMPOSSIBLE, -np.inf, at_edge - np.log(np.maximum(slope, 0)))


def marginalise(log_density: Callable[..., FloatArray], axes: Sequence[Axis], keep: int) -> Pieces:
    """Tabulate the log-density of the coordinate of `axes[keep]`, integrating out any other axis.

    `log_density` takes the unknowns by name, before their transforms.
    """

    def of_coordinates(*coordinates: FloatArray) -> FloatArray:
        pairs = list(zip(axes, coordinates, strict=True))
        values = {axis.name: axis.transform.value(z) for axis, z in pairs}
        log_jacobian = sum(axis.transform.log_jacobian(z) for axis, z in pairs)
        return refuse_nan(log_density(**values), values) + log_jacobian

    outer, inner = axes[keep], axes[keep - 1]
    low, high = outer.transform.reach
    # If the unknown can be large, follow its tail far enough for its mean, or for its variance.
    moment = 0
    if outer.transform.high > 1:
        moment = 2 if np.isinf(outer.transform.high) else 1
    if len(axes) == 1:
        return tabulate(
            lambda _, z: of_coordinates(z), 1, outer.edges, (low, high), 1e-7, moment=moment
        )

    worst_tails: list[float] = []

    def integrate_inner(_: IntArray, z: FloatArray) -> FloatArray:
        outer_z, positions = np.unique(z.ravel(), return_inverse=True)

        def slices(i: IntArray, w: FloatArray) -> FloatArray:
            return of_coordinates(w, outer_z[i]) if keep else of_coordinates(outer_z[i], w)

        pieces = tabulate(slices, len(outer_z), inner.edges, inner.transform.reach, 3e-5)
        log_integrals, worst_tail = _with_tails(pieces, bounded=np.isfinite(inner.transform.high))
        worst_tails.append(worst_tail)
        return log_integrals[positions].reshape(z.shape)

    if moment and np.isinf(inner.transform.high):
        high = min(high, _LARGEST_OUTER_LOG)
    pieces = tabulate(integrate_inner, 1, outer.edges, (low, high), 3e-5, moment=moment)
    if max(worst_tails) > pieces.values.max():
        raise ValueError(
            f"The posterior of {inner.name} does not die out: it is improper, or too nearly so to "
            "integrate. Use a prior with less weight at the ends of its range."
        )
    return pieces


def _with_tails(pieces: Pieces, *, bounded: bool) -> tuple[FloatArray, float]:
    """Return the log of each density's integral, including the tails towards a finite end.

    The second value is the log of the least mass beside which all the tails are negligible.
    """
    log_integrals, worst_tail = pieces.log_integrals(), -np.inf
    for rows, side, finite in ((pieces.firsts(), 0, True), (pieces.lasts(), -1, bounded)):
        values, half_width = pieces.values[rows], (pieces.right - pieces.left)[rows] / 2
        at_edge, at_middle = values[:, side], values[:, values.shape[1] // 2]
        tail = np.minimum(log_tail_mass(at_edge, at_middle, half_width), at_edge + 8)
        if finite:
            log_integrals = np.logaddexp(log_integrals, np.minimum(tail, at_edge + 3))
        worst_tail = max(worst_tail, tail.max() - np.log(LOST_AT_END if finite else 1e-4))
    return log_integrals, worst_tail
