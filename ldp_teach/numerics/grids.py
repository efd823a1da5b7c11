"""Where to put the factor's nodes.

The trapezoid rule integrates a normal curve of width w with a relative error of
2 exp(-2 pi^2 w^2 / h^2): about 1e-8 when the spacing h equals w. So a grid has to be about as
fine as the narrowest feature under it, and little is gained by making it finer. A feature's
curvature is 1 / w^2.
"""

import numpy as np
from scipy.special import ndtri

from ldp_teach._types import FloatArray, Floats
from ldp_teach.numerics.filter import normal_density


def persistence_curvature(r: Floats) -> Floats:
    """Return 1 / variance of a year's factor given both its neighbours, at autocorrelation r."""
    return (1 + r * r) / (1 - r * r)


def count_feature(n: Floats, k: Floats) -> tuple[FloatArray, FloatArray]:
    """Return where the likelihood of k defaults among n changes fastest, and its curvature there.

    Both are on the probit scale of the year's PD. The curvature is the binomial information
    n phi^2 / (G (1 - G)), as if there were a few more defaults. The reason is that a small count's
    likelihood is skewed, and that a count of zero has no peak but still has a steep side.
    """
    rate = (k + 0.5) / (n + 1)
    probit = ndtri(rate)
    rarer_count = np.minimum(k, n - k)
    information = (n + 1) * normal_density(probit) ** 2 / (rate * (1 - rate))
    return probit, information * (rarer_count + 5) / (rarer_count + 0.5)


def focused_nodes(
    centre: Floats, fine: Floats, coarse: Floats, low: Floats, high: Floats, growth: Floats
) -> tuple[FloatArray, FloatArray]:
    """Return nodes and weights on (low, high), spaced `fine` at `centre` and `coarse` far from it.

    This is the trapezoid rule in v, after the smooth change of variable

        y = centre + stretch * arcsinh(ratio * sinh v),      ratio = fine / coarse.

    The spacing grows by the factor exp(growth) from one node to the next. The arguments
    broadcast, and the nodes run along a new last axis.
    """
    ratio, stretch = np.minimum(fine / coarse, 1.0), coarse / growth
    first = _arcsinh_of_sinh((low - centre) / stretch, 1 / ratio)
    last = _arcsinh_of_sinh((high - centre) / stretch, 1 / ratio)
    count = int(np.max((last - first) / growth)) + 2
    step = np.asarray((last - first) / (count - 1))[..., None]
    v = np.asarray(first)[..., None] + step * np.arange(count)

    ratio, stretch = np.asarray(ratio)[..., None], np.asarray(stretch)[..., None]
    nodes = np.asarray(centre)[..., None] + stretch * _arcsinh_of_sinh(v, ratio)
    derivative = 1 / np.sqrt(1 + (1 / ratio**2 - 1) / np.cosh(np.minimum(np.abs(v), 300)) ** 2)
    return nodes, stretch * derivative * step


def _arcsinh_of_sinh(v: Floats, ratio: Floats) -> Floats:
    """Return arcsinh(ratio * sinh v), which is a straight line long before sinh overflows."""
    inner = np.clip(v, -300, 300)
    return np.arcsinh(ratio * np.sinh(inner)) + (v - inner)
