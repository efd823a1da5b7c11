"""The probability of every count in one Vasicek year, with its derivatives (chapter 9).

The probit of the year's PD is normal, X = m + sigma Z, and P(K = k) = E B_k(X) with B_k the
binomial probability. Only the normal density depends on the parameters, so

    dP/dm = E[B_k Z] / sigma,      dP/d(sigma^2) = E[B_k (Z^2 - 1)] / (2 sigma^2),

and one set of nodes gives each probability with both of its derivatives.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import special
from scipy.linalg import eigh_tridiagonal

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics.count_lattice import batches, lattices
from ldp_teach.numerics.information import TINY, LogInformation

_NODES_PER_RUN = 10


@lru_cache(maxsize=256)
def _representative_counts(n: int) -> tuple[FloatArray, FloatArray]:
    """Return rows of (k, n - k, log C(n, k)), and weights that make them stand for all of 0..n.

    No mixture of binomials is narrower than one binomial. So each run of counts that is four of
    its deviations long is summed by a Gauss rule for whole numbers (Golub and Welsch, 1969).
    """
    angles = np.linspace(0, np.pi / 2, int(np.pi * np.sqrt(n) / 4) + 2)
    run_edges = np.unique(np.round((n + 1) * np.sin(angles) ** 2))
    nodes, weights = [], []
    for first, stop in pairwise(run_edges):
        length = stop - first
        if length <= _NODES_PER_RUN or first == 0 or stop > n:
            nodes.append(np.arange(first, stop))
            weights.append(np.ones(int(length)))
        else:
            j = np.arange(1, _NODES_PER_RUN)
            off_diagonal = j * np.sqrt((length**2 - j**2) / (16 * j**2 - 4))
            offsets, vectors = eigh_tridiagonal(np.zeros(_NODES_PER_RUN), off_diagonal)
            nodes.append((first + stop - 1) / 2 + offsets)
            weights.append(length * vectors[0] ** 2)
    k = np.concatenate(nodes)
    log_choose = -np.log(n + 1) - special.betaln(k + 1, n - k + 1)
    return np.array([k, n - k, log_choose]).T, np.concatenate(weights)


def representative_pools(obligors: IntArray) -> list[tuple[int, float]]:
    """Return a few pool sizes, each with a number of years, that carry the same information.

    Information is smooth in log n. So sizes within a factor of e of each other are replaced by the
    nodes of their own Gauss rule (Golub and Welsch, 1969), rounded and weighted afresh.
    """
    sizes, repeats = np.unique(obligors[obligors > 0], return_counts=True)
    bands = np.floor(np.log(sizes / sizes[0]))
    pools: list[tuple[int, float]] = []
    for band in np.unique(bands):
        n, years = sizes[bands == band], repeats[bands == band]
        order = 4 if n[0] >= 1000 else 5  # rounding a small pool's size costs the rule a degree
        if len(n) > order and n[0] >= 100:
            x = np.log(n / n[0]) / np.log(n[-1] / n[0])
            powers = np.vander(x, order)
            basis = np.linalg.qr(np.sqrt(years)[:, None] * powers)[0]
            nodes = np.round(n[0] * (n[-1] / n[0]) ** np.linalg.eigvalsh(basis.T * x @ basis))
            if np.diff(nodes).all():  # rounding has left them distinct
                node_powers = np.vander(np.log(nodes / n[0]) / np.log(n[-1] / n[0]), order)
                weights = np.linalg.solve(node_powers.T, years @ powers)
                if (weights > 0).all():
                    n, years = nodes, weights
        pools += zip(n.astype(int).tolist(), years.tolist(), strict=True)
    return pools


def count_probabilities(
    n: int, c: FloatArray, rho: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return P(K = k), its derivatives in the threshold c and in rho, and the counts' weights.

    The shapes are cases x counts, 2 x cases x counts, and counts. A sum with these weights stands
    for the sum over every k from 0 to n.
    """
    exponents, weights = _representative_counts(n)
    rho = np.maximum(rho, 1e-7 / n)  # the formulas divide by sigma, and their limit is smooth
    # For a PD above one half, survivors are counted in place of defaults.
    m, sigma = -np.abs(c) / np.sqrt(1 - rho), np.sqrt(rho / (1 - rho))
    moments = np.zeros((3, len(c), len(exponents)))
    for rows, x, normal_weights in lattices(n, m, sigma, orders=3):
        logs = np.column_stack([special.log_ndtr(x), special.log_ndtr(-x), np.ones_like(x)])
        for batch in batches(len(exponents), len(x)):
            binomial = np.exp(np.maximum(logs @ exponents[batch].T, -700))
            moments[:, rows, batch] = np.tensordot(normal_weights, binomial, 1)
    # The derivatives add up to 0, which gives that of a probability near 1 without rounding error.
    mostly_zero = moments[0, :, 0] > 0.5
    moments[1:, mostly_zero, 0] = -moments[1:, mostly_zero, 1:] @ weights[1:]

    probability, first_moment, second_moment = moments.swapaxes(1, 2)
    by_m, by_variance = first_moment / sigma, second_moment / (2 * sigma**2)
    by_c = np.where(c > 0, -by_m, by_m) / np.sqrt(1 - rho)
    by_rho = by_m * m / (2 * (1 - rho)) + by_variance / (1 - rho) ** 2
    # Both results have the same memory order, with the cases next to each other.
    return np.asfortranarray(probability.T), np.array([by_c, by_rho]).swapaxes(1, 2), weights


def in_batches(
    information: Callable[[FloatArray, FloatArray], LogInformation],
    c: FloatArray,
    rho: FloatArray,
    pool_sizes: list[int],
) -> LogInformation:
    """Evaluate `information(c, rho)` in small batches of similar cases, which share their nodes."""
    order = np.lexsort((c, np.floor(np.log2(rho / (1 - rho) + TINY))))
    width = 16 * int(sum(np.sqrt(n) for n in pool_sizes))
    parts = [information(c[order[batch]], rho[order[batch]]) for batch in batches(len(c), width)]
    fields = [np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)]
    return LogInformation(*(field[..., order.argsort()] for field in fields))
