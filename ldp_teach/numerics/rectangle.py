"""The probability that a standard normal AR(1) path stays in a given interval every year.

This is the filter of chapter 5 with a yearly term that is 1 inside the interval and 0 outside, so
each year's nodes are Gauss-Legendre points inside its interval (chapter 8). Arrays are
cases x years, and `r` holds each year's correlation with the year before.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_banded
from scipy.special import log_ndtr, roots_legendre

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics import filter, grids

_REACH = 6.5  # standard deviations of an open interval that get nodes
_LEAST_LOG_PROBABILITY = -14.0  # a year less likely than this needs nodes placed for it
_FARTHEST = 1e4  # stands in for an infinite end
_MAX_CELLS = 200_000  # numbers in one batch of transition matrices

_legendre = lru_cache(maxsize=128)(roots_legendre)


def log_dependence(low: FloatArray, high: FloatArray, r: FloatArray, kinds: IntArray) -> FloatArray:
    """Return the log of the rectangle's probability over what it is for independent years.

    Years with the same label in `kinds` have the same interval, and share their matrices. The ratio
    hardly depends on a very narrow interval's width, so that is widened to what floats can hold.
    """
    low, high = np.clip(low, -2 * _FARTHEST, _FARTHEST), np.clip(high, -_FARTHEST, 2 * _FARTHEST)
    high = np.maximum(high, low + 1e-7 * (1 + np.abs(low)))
    nearest_to_zero = np.clip(0, low, high)
    start = np.maximum(low, nearest_to_zero.min(axis=1, keepdims=True) - _REACH)
    end = np.minimum(high, nearest_to_zero.max(axis=1, keepdims=True) + _REACH)

    log_joint = np.full(len(low), np.nan)
    near = np.abs(nearest_to_zero).max(axis=1) < 7
    if near.any():
        no_tilt = np.zeros_like(r[near])
        cumulative = _run_filter(start[near], end[near], no_tilt, r[near], kinds)
        yearly = np.diff(cumulative, prepend=0) - np.log(np.minimum(end - start, 1)[near])
        trusted = yearly.min(axis=1) > _LEAST_LOG_PROBABILITY
        log_joint[near] = np.where(trusted, cumulative[:, -1], np.nan)
    far = np.isnan(log_joint)
    if far.any():
        log_joint[far] = _around_likeliest_path(low[far], high[far], r[far])

    # Intervals above 0 are mirrored, so that the two tail areas are both small.
    inner, outer = log_ndtr(np.minimum(high, -low)), log_ndtr(np.minimum(low, -high))
    log_independent = (inner + np.log(-np.expm1(outer - inner))).sum(axis=1)
    return log_joint - log_independent


def _run_filter(
    start: FloatArray, end: FloatArray, tilt: FloatArray, r: FloatArray, kinds: IntArray
) -> FloatArray:
    """Return, for each year, log E prod exp(-tilt U) 1(start < U < end) over the years up to it."""
    width = end - start
    fineness = np.sqrt(grids.persistence_curvature(r.max(axis=1)))
    needed = 1.5 * fineness * width.max(axis=1) + 2 * np.sqrt(np.abs(tilt * width).max(axis=1))
    node_counts = 8 * (needed // 8).astype(int) + 16
    result = np.empty(start.shape)
    for count in np.unique(node_counts).tolist():
        nodes, weights = _legendre(count)
        members, batch = np.flatnonzero(node_counts == count), max(1, _MAX_CELLS // count**2)
        for first in range(0, len(members), batch):
            rows = members[first : first + batch]
            half_width = width[rows].T[..., None] / 2  # years x cases x nodes, as are u and terms
            u = start[rows].T[..., None] + half_width * (nodes + 1)
            terms = half_width * weights * np.exp(-tilt[rows].T[..., None] * u)
            matrices = _transitions(u, r[rows], kinds.tolist())
            _, cumulative = filter.forward(u[0, :, None], terms[:, :, None], matrices)
            result[rows] = cumulative[..., 0].T
    return result


def _transitions(u: FloatArray, r: FloatArray, kinds: list[int]) -> Iterator[FloatArray]:
    """Yield each year's matrix, and keep it only while a later pair of years will need it."""
    keys = [(kinds[t - 1], kinds[t], r[:, t].tobytes()) for t in range(1, len(kinds))]
    last_use = {key: t for t, key in enumerate(keys, start=1)}
    kept: dict[tuple[int, int, bytes], FloatArray] = {}
    for t, key in enumerate(keys, start=1):
        if key not in kept:
            kept[key] = filter.transition(u[t - 1], u[t], r[:, t, None])
        yield kept.pop(key) if last_use[key] == t else kept[key]


def _around_likeliest_path(low: FloatArray, high: FloatArray, r: FloatArray) -> FloatArray:
    """Return the log-probability of a rectangle in the far tail, by the shift of `placed_grid`.

    The likeliest path y in the rectangle minimises y'Qy. So the tilt Qy is 0 in a year where y is
    inside the interval, and points inwards where y is on an edge. The active-set method guesses
    which years are on an edge, solves for the others, and repeats until the guess confirms itself.
    """
    before, diagonal = filter.precision_bands(r)
    after = np.roll(before, -1, axis=1)
    path = np.clip(0, low, high)
    for _ in range(2 * low.shape[1] + 10):
        given_neighbours = path - filter.precision_times(r, path) / diagonal
        free = (low < given_neighbours) & (given_neighbours < high)
        clipped = np.clip(given_neighbours, low, high)
        if np.abs(clipped - path).max() < 1e-9:
            break
        # The equation of a free year is (Qy)_t = 0, and that of any other year is y_t = its edge.
        bands = np.roll(after * free, 1), np.where(free, diagonal, 1), np.roll(before * free, -1)
        path = solve_banded((1, 1), np.reshape(bands, (3, -1)), np.where(free, 0, clipped).ravel())
        path = np.clip(path.reshape(low.shape), low, high)

    tilt = filter.precision_times(r, path)
    reach = np.minimum(_REACH + 1, 36 / np.maximum(np.abs(tilt), 1))
    start, end = np.maximum(low - path, -reach), np.minimum(high - path, reach)
    shifted = _run_filter(start, end, tilt, r, kinds=np.arange(low.shape[1]))[:, -1]
    return shifted - (path * tilt).sum(axis=1) / 2
