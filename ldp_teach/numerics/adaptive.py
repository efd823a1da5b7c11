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

from ldp_teach._types import BoolArray, FloatArray, IntArray

_DEGREE = 12
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE)).T
_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(48)
_TO_GAUSS = _TO_SERIES @ chebyshev.chebvander(_GAUSS, _DEGREE).T
_STEEPEST = 60.0  # the fall in log-density that one piece may hold
_FLOOR = -1e300  # This stands for a log-density of -inf, which cannot be interpolated.
IMPOSSIBLE = -1e200  # A result below this comes from densities of 0.
_ROUNDING = 1e-13  # the relative error of a log-density
_MOST_INTERVALS = 400  # that one round of `find_breakpoints` halves

#: Takes densities' indices and points, as arrays of one shape, and returns the log-densities.
LogDensities = Callable[[IntArray, FloatArray], FloatArray]


@dataclass(frozen=True)
class Pieces:
    """Log-densities, tabulated piece by piece.

    Piece i belongs to the density with index `owner[i]`, and runs from `left[i]` to `right[i]`.
    The pieces are sorted by owner, and then from left to right.
    """

    owner: IntArray
    left: FloatArray
    right: FloatArray
    values: FloatArray  # the log-density at each piece's Chebyshev points

    @property
    def points(self) -> FloatArray:
        """The points at which `values` were computed."""
        return _chebyshev_points(self.left, self.right)

    def _peaks_and_falls(self) -> tuple[FloatArray, FloatArray]:
        """Return each piece's highest value, and its values minus that one.

        A piece that is too steep to interpolate has negligible mass, so it is made flat.
        """
        too_steep = np.ptp(self.values, axis=1) > _STEEPEST
        values = np.where(too_steep[:, None], self.values.min(axis=1, keepdims=True), self.values)
        peaks = values.max(axis=1)
        return peaks, values - peaks[:, None]

    def log_integrals(self) -> FloatArray:
        """Return the log of each density's integral, by Gauss-Legendre quadrature on each piece."""
        peaks, falls = self._peaks_and_falls()
        masses = np.exp(falls @ _TO_GAUSS) @ _GAUSS_WEIGHTS * (self.right - self.left) / 2
        return np.logaddexp.reduceat(peaks + np.log(masses), self.firsts())

    def firsts(self) -> IntArray:
        """Return the index of each density's leftmost piece."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    def lasts(self) -> IntArray:
        """Return the index of each density's rightmost piece."""
        return np.flatnonzero(np.diff(self.owner, append=-1))

    @cached_property
    def _series(self) -> tuple[FloatArray, FloatArray]:
        """Each piece's highest value, and the Chebyshev coefficients of the fall from it."""
        peaks, falls = self._peaks_and_falls()
        return peaks, (falls @ _TO_SERIES).T

    def interpolate(self, z: FloatArray) -> FloatArray:
        """Return the log-density at points within the pieces, which must have a single owner."""
        peaks, series = self._series
        i = np.minimum(np.searchsorted(self.right, z), len(peaks) - 1)
        x = 2 * (z - self.left[i]) / (self.right[i] - self.left[i]) - 1
        return peaks[i] + chebyshev.chebval(x, series[:, i], tensor=False)


def _chebyshev_points(left: FloatArray, right: FloatArray) -> FloatArray:
    return left[:, None] + (right - left)[:, None] * (_POINTS + 1) / 2


def tabulate(
    log_densities: LogDensities,
    count: int,
    edges: Sequence[float],
    reach: tuple[float, float],
    tolerance: float,
    *,
    moment: int = 0,
) -> Pieces:
    """Cover `count` densities with pieces, starting from `edges` and staying within `reach`.

    `tolerance` limits the interpolant's last coefficients where the density is highest. With
    `moment` = m the right tail is followed until it has died even when weighted by exp(m z).
    """
    depth = -2 * np.log(tolerance)  # how far below its peak a density stops mattering
    start = np.unique(np.clip(edges, *reach))
    owner = np.repeat(np.arange(count), len(start) - 1)
    left, right = np.tile(start[:-1], count), np.tile(start[1:], count)
    kept = (owner[:0], left[:0], right[:0], np.empty((0, _DEGREE + 1)))
    for _ in range(200):
        # Compute the new pieces, and sort them in among those that were kept.
        z = _chebyshev_points(left, right)
        values = np.maximum(log_densities(np.broadcast_to(owner[:, None], z.shape), z), _FLOOR)
        merged = [np.concatenate(p) for p in zip(kept, (owner, left, right, values), strict=True)]
        order = np.lexsort((merged[1], merged[0]))
        pieces = Pieces(*(column[order] for column in merged))

        relative = _relative_to_peak(pieces, moment)
        halve = _needs_halving(pieces, relative.max(axis=1), tolerance, depth)

        # Extend a tail that is still high, or that rises outwards and so leads to another peak.
        still_high = relative[:, [0, -1]] > -depth
        rising = pieces.values[:, [0, -1]] > pieces.values[:, [2, -3]] + 1e-3
        extend = still_high | rising
        first, last = pieces.firsts(), pieces.lasts()
        first = first[extend[first, 0] & (pieces.left[first] > reach[0])]
        last = last[extend[last, 1] & (pieces.right[last] < reach[1])]

        # The next round's pieces are the two halves of each halved piece, and the extensions.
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


def _relative_to_peak(pieces: Pieces, moment: float) -> FloatArray:
    """Subtract each density's peak, with and without the weight exp(m z), and keep the higher."""
    gaps = []
    for values in (pieces.values, pieces.values + moment * pieces.points):
        peaks = np.maximum.reduceat(values.max(axis=1), pieces.firsts())
        gaps.append(values - (peaks - _ROUNDING * np.abs(peaks))[pieces.owner, None])
    return np.minimum(np.maximum(*gaps), 0)


def _needs_halving(pieces: Pieces, level: FloatArray, tolerance: float, depth: float) -> BoolArray:
    """Mark the pieces that matter and that are interpolated too roughly.

    `level` is each piece's highest log-density, relative to the peak of its density.
    """
    values, width = pieces.values, pieces.right - pieces.left
    centred = values - values.max(axis=1, keepdims=True)
    error = np.abs(np.maximum(centred, -1e6) @ _TO_SERIES[:, -2:]).sum(axis=1)
    # Rounding in a large log-likelihood is no reason to halve, nor is a sliver around a jump.
    noise = _ROUNDING * np.abs(values.max(axis=1))
    error = np.maximum(error - noise, 0)
    share = np.exp(level / 2) * np.minimum(width, 1)
    rough = (error * share > tolerance) | (centred.min(axis=1) < -_STEEPEST - noise)
    return (level > -depth) & rough & (width > 1e-9)


def find_breakpoints(
    pdf: Callable[[FloatArray], FloatArray],
    cdf: Callable[[FloatArray], FloatArray],
    edges: FloatArray,
) -> FloatArray:
    """Find the jumps and spikes of a density, which quadrature could otherwise step over.

    A distribution function misses nothing. So where a few nodes of `pdf` do not account for the
    rise of `cdf` between two `edges`, the interval is halved, until they do or it is tiny.
    """
    nodes, weights = legendre.leggauss(6)
    left, right, found = edges[:-1], edges[1:], []
    for halvings in range(34):
        half = (right - left) / 2
        integral = pdf(left[:, None] + half[:, None] * (nodes + 1)) @ weights * half
        mass = cdf(right) - cdf(left)
        wrong = np.abs(integral - mass) > 1e-3 * mass + 1e-13
        if halvings:  # A cut is a breakpoint if it made both of its halves right.
            cuts = right[: len(right) // 2]
            found.append(cuts[~wrong.reshape(2, -1).any(axis=0)])
        left, middle, right = (x[wrong][:_MOST_INTERVALS] for x in (left, left + half, right))
        if not len(middle):
            break
        left, right = np.append(left, middle), np.append(middle, right)
    return np.unique(np.concatenate([middle, *found]))
