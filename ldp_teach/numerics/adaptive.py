"""Adaptive quadrature for densities on the real line that are costly and known only in logs.

The log of a posterior is close to a low polynomial even where the posterior is a spike. So the
line is cut into pieces, the log-density is interpolated on each, and a piece is halved until its
interpolant can be trusted or its mass is too small to matter. Pieces are added outwards until
the tails have died. Many densities are handled at once, so that each round is one array call.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ldp_teach._types import FloatArray, IntArray

_DEGREE = 12
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE)).T
_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(48)
_TO_GAUSS = _TO_SERIES @ chebyshev.chebvander(_GAUSS, _DEGREE).T
_STEEPEST = 60.0  # the fall in log-density that one piece may hold
_FLOOR = -1e300
_ROUNDING = 1e-13  # the relative error of a log-density

#: Takes which density is meant and where, as arrays of one shape, and gives the log-density.
LogDensities = Callable[[IntArray, FloatArray], FloatArray]


@dataclass(frozen=True)
class Pieces:
    """Piece i of density `owner[i]` runs from `left[i]` to `right[i]`. Sorted by both."""

    owner: IntArray
    left: FloatArray
    right: FloatArray
    values: FloatArray  # the log-density at each piece's Chebyshev points

    @property
    def points(self) -> FloatArray:
        """Where `values` were taken."""
        return _spread(self.left, self.right)

    def _tame(self) -> FloatArray:
        """`values`, with the negligible pieces that are too steep to interpolate made flat."""
        wild = np.ptp(self.values, axis=1) > _STEEPEST
        return np.where(wild[:, None], self.values.min(axis=1, keepdims=True), self.values)

    def log_masses(self) -> FloatArray:
        """The log of each piece's integral."""
        values = self._tame()
        top = values.max(axis=1)
        heights = np.exp((values - top[:, None]) @ _TO_GAUSS)
        return top + np.log(heights @ _GAUSS_WEIGHTS * (self.right - self.left) / 2)

    def log_integrals(self) -> FloatArray:
        """The log of each density's integral."""
        return np.logaddexp.reduceat(self.log_masses(), self.firsts())

    def firsts(self) -> IntArray:
        """The index of each density's leftmost piece."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    def lasts(self) -> IntArray:
        """The index of each density's rightmost piece."""
        return np.flatnonzero(np.diff(self.owner, append=-1))

    @cached_property
    def _series(self) -> tuple[FloatArray, FloatArray]:
        """Each piece's highest value, and the Chebyshev coefficients of the fall from it."""
        values = self._tame()
        top = values.max(axis=1)
        return top, ((values - top[:, None]) @ _TO_SERIES).T

    def interpolate(self, z: FloatArray) -> FloatArray:
        """For a single density: its log at points within the pieces."""
        top, series = self._series
        i = np.minimum(np.searchsorted(self.right, z), len(top) - 1)
        x = 2 * (z - self.left[i]) / (self.right[i] - self.left[i]) - 1
        return top[i] + chebyshev.chebval(x, series[:, i], tensor=False)


def _spread(left: FloatArray, right: FloatArray) -> FloatArray:
    return left[:, None] + (right - left)[:, None] * (_POINTS + 1) / 2


def tabulate(
    log_densities: LogDensities,
    count: int,
    edges: Sequence[float],
    reach: tuple[float, float],
    *,
    tolerance: float,
    growth: float = 0.0,
) -> Pieces:
    """Cover `count` densities with pieces, starting from `edges` and staying within `reach`.

    `tolerance` limits the interpolant's last coefficients where the density is highest. With
    `growth` = m the right tail is followed until it has died even when weighted by exp(m z).
    """
    depth = -2 * np.log(tolerance)  # how far below its peak a density stops mattering
    start = np.unique(np.clip(edges, *reach))
    owner = np.repeat(np.arange(count), len(start) - 1)
    left, right = np.tile(start[:-1], count), np.tile(start[1:], count)
    kept: tuple = (owner[:0], left[:0], right[:0], np.empty((0, _DEGREE + 1)))
    for _ in range(200):
        z = _spread(left, right)
        values = np.maximum(log_densities(np.broadcast_to(owner[:, None], z.shape), z), _FLOOR)
        merged = [np.concatenate(p) for p in zip(kept, (owner, left, right, values), strict=True)]
        order = np.lexsort((merged[1], merged[0]))
        pieces = Pieces(*(column[order] for column in merged))

        below = _below_peak(pieces, growth)
        halve = _untrusted(pieces, below.max(axis=1), tolerance, depth)
        first, last = pieces.firsts(), pieces.lasts()
        # A tail that is low but rising outwards leads to another peak.
        alive = (below[:, [0, -1]] > -depth) | (
            pieces.values[:, [0, -1]] > pieces.values[:, [2, -3]] + 1e-3
        )
        first = first[alive[first, 0] & (pieces.left[first] > reach[0])]
        last = last[alive[last, 1] & (pieces.right[last] < reach[1])]

        a, b, width = pieces.left, pieces.right, pieces.right - pieces.left
        middle = (a[halve] + b[halve]) / 2
        further_left = np.maximum(a[first] - np.maximum(1.5 * width[first], 2), reach[0])
        further_right = np.minimum(b[last] + np.maximum(1.5 * width[last], 2), reach[1])
        owner = np.concatenate([pieces.owner[i] for i in (halve, halve, first, last)])
        left = np.concatenate([a[halve], middle, further_left, b[last]])
        right = np.concatenate([middle, b[halve], a[first], further_right])
        if not len(owner):
            return pieces
        if len(a) > 2000 * count:
            break
        kept = (pieces.owner[~halve], a[~halve], b[~halve], pieces.values[~halve])
    raise ValueError("The posterior density is too rough to integrate. Try a smoother prior.")


def _below_peak(pieces: Pieces, growth: float) -> FloatArray:
    """Each value less its density's highest, with or without the weight, whichever is more."""
    gaps = []
    for values in (pieces.values, pieces.values + growth * pieces.points):
        peaks = np.maximum.reduceat(values.max(axis=1), pieces.firsts())
        gaps.append(values - (peaks - _ROUNDING * np.abs(peaks))[pieces.owner, None])
    return np.minimum(np.maximum(*gaps), 0)


def _untrusted(pieces: Pieces, height: FloatArray, tolerance: float, depth: float) -> np.ndarray:
    values, width = pieces.values, pieces.right - pieces.left
    centred = values - values.max(axis=1, keepdims=True)
    error = np.abs(np.maximum(centred, -1e6) @ _TO_SERIES[:, -2:]).sum(axis=1)
    # Rounding in a large log-likelihood is no reason to halve, nor is a sliver around a jump.
    noise = _ROUNDING * np.abs(values.max(axis=1))
    error = np.maximum(error - noise, 0)
    share = np.exp(height / 2) * np.minimum(width, 1)
    rough = (error * share > tolerance) | (centred.min(axis=1) < -_STEEPEST - noise)
    return (height > -depth) & rough & (width > 1e-9)
