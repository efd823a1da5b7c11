"""A product grid that fits itself to a density, for averaging many things over that density.

Each axis has a frame: the centre and the width of the density along it, and the axis's two ends.
The nodes are evenly spaced near the centre, and ever wider apart in the tails.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ldp_teach._types import FloatArray

_TAIL = 1e-8  # the mass that a grid may leave out at each end


class Grid(NamedTuple):
    """The nodes' coordinates along each axis, and their weights, which add up to 1."""

    coordinates: list[FloatArray]
    weights: FloatArray
    frames: FloatArray
    log_integral: float


def fit_grid(
    log_density: Callable[..., FloatArray],
    frames: FloatArray,
    sizes: Sequence[int],
    limits: FloatArray,
) -> Grid | None:
    """Lay nodes, see where the mass is, and lay them again until the two agree.

    `frames` is a first guess, and `limits` holds the furthest ends that each axis may have. The
    result is None if the density does not die out within them.
    """
    for _ in range(40):
        nodes, steps = zip(*map(_axis, frames, sizes), strict=True)
        z = np.meshgrid(*nodes, indexing="ij")
        log_mass = log_density(*z) + sum(np.ix_(*map(np.log, steps)))
        if log_mass.max() == -np.inf:
            raise ValueError("The data are impossible wherever the prior has mass.")
        log_integral = float(logsumexp(log_mass))
        weights = np.exp(log_mass - log_integral)
        marginals = [np.moveaxis(weights, i, 0).reshape(n, -1).sum(1) for i, n in enumerate(sizes)]

        previous, frames = frames, np.array(list(map(_frame, nodes, steps, marginals)))
        frames[:, 2:] = np.clip(frames[:, 2:], limits[:, :1], limits[:, 1:])
        same_centre = np.abs(frames[:, 0] - previous[:, 0]) < 1.5 * frames[:, 1]
        same_width = np.abs(np.log(frames[:, 1] / previous[:, 1])) < 0.4
        end_mass = np.array([marginal[[0, -1]] for marginal in marginals])
        must_extend = (end_mass > 30 * _TAIL) & (previous[:, 2:] != limits)
        if same_centre.all() and same_width.all() and not must_extend.any():
            if end_mass.max() > 3e-3:
                return None
            return Grid([each.ravel() for each in z], weights.ravel(), frames, log_integral)
    return None


def _axis(frame: FloatArray, size: int) -> tuple[FloatArray, FloatArray]:
    """Return the nodes z = centre + 2 width sinh(t) for evenly spaced t, and their spacings."""
    centre, stretch = frame[0], 2 * frame[1]
    first, last = np.arcsinh((frame[2:] - centre) / stretch)
    t, step = np.linspace(first, last, size, retstep=True)
    return centre + stretch * np.sinh(t), stretch * np.cosh(t) * step


def _frame(nodes: FloatArray, steps: FloatArray, mass: FloatArray) -> list[float]:
    """Return the frame that suits the mass that was found on one axis."""
    centre = float(mass @ nodes)
    width = float(np.sqrt(mass @ ((nodes - centre) ** 2 + steps**2 / 12)))
    ends = []
    for z, m, outwards in ((nodes, mass, -steps), (nodes[::-1], mass[::-1], steps[::-1])):
        first = int(np.argmax(np.cumsum(m) > _TAIL))
        # If the outermost node has mass, the end moves half as far again from the centre.
        margin = outwards[first] if first else (z[0] - centre) / 2
        ends.append(z[first] + (np.sign(outwards[0]) * width + margin))
    return [centre, width, *ends]
