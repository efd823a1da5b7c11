"""Nodes that serve every count of a pool at once, when the probit X of the year's PD is normal.

P(K = k) = E B_k(X), with B_k the binomial probability. The nodes are whole multiples of one step,
so cases that lie near each other share the B_k, and differ only in their normal weights.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics.filter import normal_density

EDGE = 40.0  # the probit beyond which a float cannot tell a probability from 0
_REACH = 8.5  # standard deviations beyond which a normal density is negligible


def batches(rows: int, width: int) -> list[slice]:
    """Return slices that cut a table of `rows` x `width` into working arrays of about 2 MB."""
    size = max(250_000 // max(width, 1), 1)
    return [slice(start, min(start + size, rows)) for start in range(0, rows, size)]


def lattices(
    n: int, centres: FloatArray, spreads: FloatArray, orders: int = 1
) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
    """Yield batches of cases, with their nodes and with weights as orders x cases x nodes.

    Each case has X = centre + spread * Z, with Z standard normal. The weights of the three orders
    give E f(X), E[f(X) Z] and E[f(X) (Z^2 - 1)].
    """
    # With a tiny PD, the few defaults that do occur come from far up the normal distribution.
    negative_centres = np.minimum(centres, 0)
    x_given_one_default = negative_centres / (1 + spreads**2)
    z_given_three_defaults = -3 * negative_centres * spreads / (1 + 3 * spreads**2)
    high = np.minimum(_REACH + 1, centres + spreads * (z_given_three_defaults + _REACH))
    low = np.clip(centres - spreads * _REACH, x_given_one_default - _REACH - 1, high)
    mantissa, exponent = np.frexp(1 / np.sqrt(2.8 / spreads**2 + 0.8 * n + 10))
    steps = np.ldexp(np.floor(8 * mantissa) / 8, exponent)  # three bits keep the nodes exact

    # Cases with the same step and about the same range form a group, which shares its nodes.
    span = np.exp2(np.ceil(np.log2(high - low + steps)))
    keys = np.array([steps, span, np.floor(2 * low / span)])
    order = np.lexsort(keys)
    group_starts = np.flatnonzero(np.diff(keys[:, order], prepend=0).any(axis=0))
    for group in np.split(order, group_starts)[1:]:
        step = steps[group[0]]
        x = step * np.arange(low[group].min() // step, high[group].max() // step + 2)
        for batch in batches(len(group), len(x)):
            rows = group[batch]
            z, z_step = (x - centres[rows, None]) / spreads[rows, None], step / spreads[rows]
            weights = np.zeros((orders, len(rows), len(x) + 2))
            weights[..., 1:-1] = z_step[:, None] * normal_density(np.clip(z, -37, 37))
            if orders > 1:
                weights[1:, :, 1:-1] *= z, z * z - 1
            # Where nobody defaults, or everybody does, one extra node takes the whole normal tail.
            if x[0] < -_REACH:
                weights[..., 0] = _lower_tail_sums(z[:, 0], z_step)[:orders]
            if x[-1] > _REACH:
                mirror = [[1], [-1], [1]]  # only the order Z changes sign with Z
                weights[..., -1] = (_lower_tail_sums(-z[:, -1], z_step) * mirror)[:orders]
            yield rows, np.concatenate([[-EDGE], x, [EDGE]]), weights


def _lower_tail_sums(z: FloatArray, step: FloatArray) -> FloatArray:
    """Return the trapezoid sums of (1, Z, Z^2 - 1) phi(Z) below the node z, by Euler-Maclaurin."""
    z = z - step / 2
    phi, h = normal_density(z), step**2 / 24
    sums = ndtr(z) + h * z * phi, (h * (z**2 - 1) - 1) * phi, (h * (z**2 - 3) - 1) * z * phi
    return np.array(sums)
