"""The forward algorithm for a standard normal AR(1) factor on a grid. Derived in chapter 5.

The factor follows Y' = r Y + sqrt(1 - r^2) Z, where r = theta^gap is the autocorrelation of two
observed years. It is a Markov process, so the expectation of a product of yearly terms L_t(Y_t)
can be computed one year at a time:

    a_1(y) = phi(y) L_1(y),      a_t(y') = L_t(y') * integral of a_(t-1)(y) q(y' | y) dy.

The expectation is the integral of a_T. On a grid each integral is a matrix product. Scaled to an
area of 1, a_t is the chapter's filtered density pi_t.
"""

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.blas import dgbmv

from ldp_teach._types import FloatArray, Floats, IntArray

HIGHEST_THETA = 0.999  # the grids grow without bound as theta nears 1
_ROOT_TWO_PI = float(np.sqrt(2 * np.pi))
_RESCALE_EVERY = 8  # years: often enough to prevent underflow, and cheaper than every year
_BAND = 12.0  # standard deviations of a yearly move that a banded matrix keeps
_WIDE_BAND = 20.0  # the same for a matrix in blocks, which also serves years that fit badly
_BLOCK = 48  # columns


class SparseTransition(Protocol):
    """A transition matrix that skips its negligible entries, and supports `rows @ matrix`."""

    def __rmatmul__(self, rows: FloatArray, /) -> FloatArray: ...


def normal_density(y: FloatArray) -> FloatArray:
    """Return the standard normal density phi(y)."""
    return np.exp(-0.5 * y * y) / _ROOT_TWO_PI


def yearly_autocorrelations(theta: ArrayLike, years: IntArray) -> FloatArray:
    """Return each year's correlation r with the year before it, and 0 for the first year.

    The years run along a new last axis of `theta`.
    """
    thetas = np.asarray(theta)
    r = np.zeros((*thetas.shape, len(years)))
    r[..., 1:] = thetas[..., None] ** np.diff(years)
    return r


def precision_times(r: FloatArray, y: FloatArray) -> FloatArray:
    """Return Qy for paths y with the yearly autocorrelations r, both as cases x years.

    The precision matrix Q is the inverse of the path's covariance matrix.
    """
    innovations = (y - r * np.roll(y, 1, axis=1)) / (1 - r**2)
    return innovations - np.roll(r * innovations, -1, axis=1)


def precision_bands(r: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the entries Q[t, t - 1] and Q[t, t] of the precision matrix, which is tridiagonal."""
    precision = 1 / (1 - r**2)  # of a year's factor, given the year before
    return -r * precision, precision + np.roll(precision - 1, -1, axis=1)


def transition(before: FloatArray, after: FloatArray, r: Floats) -> FloatArray:
    """Return the matrix of q(after_j | before_i): normal, with mean r y and variance 1 - r^2.

    Leading axes of the nodes are batches, and `r` must broadcast against the nodes.
    """
    # This is the inner loop of every filter, so the matrix is changed in place.
    scale = 1 / np.sqrt(2 * (1 - r * r))
    q = (after * scale)[..., None, :] - (before * (r * scale))[..., :, None]
    q *= q
    np.subtract(np.asarray(np.log(scale / np.sqrt(np.pi)))[..., None], q, out=q)
    return np.exp(q, out=q)


class _BlockedTransition:
    """A transition matrix as blocks of columns, each with only the rows that can reach it."""

    __array_ufunc__ = None  # so that NumPy leaves `rows @ matrix` to __rmatmul__

    def __init__(self, nodes: FloatArray, r: float) -> None:
        reach = _WIDE_BAND * (1 - r * r) ** 0.5
        self._blocks = []
        for after in np.array_split(nodes, len(nodes) // _BLOCK):
            sources = slice(*np.searchsorted(r * nodes, [after[0] - reach, after[-1] + reach]))
            self._blocks.append((sources, transition(nodes[sources], after, r)))

    def __rmatmul__(self, rows: FloatArray) -> FloatArray:
        return np.concatenate([rows[..., sources] @ q for sources, q in self._blocks], axis=-1)


def shared_transitions(
    nodes: FloatArray, theta: float, gaps: list[int]
) -> Iterator[FloatArray | SparseTransition]:
    """Yield the transition matrices between successive years that all use the same nodes."""

    def matrix(r: float) -> FloatArray | SparseTransition:
        narrow = r > 0.9 and len(nodes) > 3 * _BLOCK
        return _BlockedTransition(nodes, r) if narrow else transition(nodes, nodes, r)

    matrices = {gap: matrix(theta**gap) for gap in set(gaps)}
    return (matrices[gap] for gap in gaps)


class _BandedTransition:
    """A transition matrix on evenly spaced nodes, held as the diagonals that are not negligible."""

    __array_ufunc__ = None  # so that NumPy leaves `row @ matrix` to __rmatmul__

    def __init__(self, nodes: FloatArray, r: float, half_width: int) -> None:
        moves = np.arange(-half_width, half_width + 1) * (nodes[1] - nodes[0])
        diagonals = transition(nodes * ((r - 1) / r), moves, r).T
        self._blas_arguments = (len(nodes), len(nodes), half_width, half_width, 1.0, diagonals)

    def __rmatmul__(self, row: FloatArray) -> FloatArray:
        return dgbmv(*self._blas_arguments, row[0])


def banded_transitions(
    nodes: FloatArray, theta: float, gaps: list[int]
) -> Iterator[FloatArray | SparseTransition]:
    """Yield `shared_transitions` for evenly spaced nodes and a recursion with a single row.

    As theta nears 1 the nodes multiply, but the factor still moves past only a few of them in a
    year. Keeping just that band makes the cost linear in their number, and not quadratic.
    """

    def matrix(r: float) -> FloatArray | SparseTransition:
        longest_move = _BAND * (1 - r * r) ** 0.5 + (1 - r) * max(-nodes[0], nodes[-1])
        half_width = int(longest_move / (nodes[1] - nodes[0])) + 1
        if 4 * half_width < len(nodes):
            return _BandedTransition(nodes, r, half_width)
        return transition(nodes, nodes, r)

    matrices = {gap: matrix(theta**gap) for gap in set(gaps)}
    return (matrices[gap] for gap in gaps)


def forward(
    first_nodes: FloatArray, terms: FloatArray, transitions: Iterable[FloatArray | SparseTransition]
) -> tuple[FloatArray, FloatArray]:
    """Return every a_t, up to a factor of its own, and the log of the expectation up to year t.

    `terms[t]` holds L_t at that year's nodes, times the nodes' quadrature weights.
    """
    a = terms.copy()
    a[0] *= normal_density(first_nodes)
    log_scale = np.zeros((*a.shape[:-1], 1))
    previous = a[0]
    for t, q in enumerate(transitions, start=1):
        if t % _RESCALE_EVERY == 0:
            total = previous.sum(axis=-1, keepdims=True) + 1e-300
            previous = previous / total
            log_scale[t:] += np.log(total)
        current = a[t]
        # Predict with q, then update: a_t(y') = L_t(y') * integral of a_(t-1)(y) q(y' | y) dy
        current *= previous @ q
        previous = current
    return a, np.log(a.sum(axis=-1) + 1e-300) + log_scale[..., 0]


def draw_path(
    theta: float, years: ArrayLike, rng: np.random.Generator, size: Iterable[int] = ()
) -> FloatArray:
    """Draw random factors for the given years, as an array of shape `size` + (years,)."""
    path = rng.standard_normal((*size, np.size(years)))
    for t, r in enumerate(theta ** np.diff(years), start=1):
        # Y_t = r Y_(t-1) + sqrt(1 - r^2) Z_t
        path[..., t] = r * path[..., t - 1] + np.sqrt(1 - r**2) * path[..., t]
    return path
