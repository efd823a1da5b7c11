"""The posterior of a rating scale after every quarter, fast enough for an explorer.

It is chapter 20's weighting of prior draws, but only the shapes are drawn. A shape's level and a
year's factor both shift all its probits alike, so one lattice of shifts serves for both.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, softmax

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.data.history import RatingHistory
from ldp_teach.priors.rating_scale import RatingScale, at_level

_POOL, _SHAPES, _CURVES, _DRAWS = 80_000, 2400, 45, 3000
_STEP = 0.1
_SHIFTS = np.arange(-2.4, 6, _STEP)  # from a level of 0.1%


class ScaleDraws(NamedTuple):
    """Both hold rows of probits. There are many `draws`, and a few `curves` that change slowly."""

    draws: FloatArray
    curves: FloatArray


def _shapes(
    obligors: IntArray, tallies: IntArray, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Draw shapes at a level of 0.1%, with the weights that make them a sample of the prior.

    Few of the prior's shapes fit a cliff, or a flat scale. So many are drawn, and each is kept with
    a probability that follows its fit to any row of `tallies`, which are defaults by grade.
    """
    prior, names = RatingScale(), list(map(str, range(len(obligors))))
    shape = prior.on(RatingHistory(obligors, 0 * obligors, grades=names))
    weights, offsets = shape.weights, shape.sample(_POOL, rng)
    pds = ndtr(offsets - offsets[:, -1:] - 2.2) * weights + 1e-300
    fits = softmax(np.log(pds / pds.sum(axis=1)[:, None]) @ tallies.T, axis=0)
    inclusion = np.minimum(_SHAPES * fits.mean(axis=1), 1)
    kept = np.diff(np.floor(np.append(0, inclusion.cumsum()))) > 0
    return at_level(offsets[kept], weights, np.array(0.001)), 1 / inclusion[kept]


class ScaleLattice:
    """`RatingScale()` and a known rho, for a bank with the same `obligors` in every year."""

    def __init__(self, obligors: IntArray, rho: float, tallies: IntArray) -> None:
        rng, weights = np.random.default_rng(1), obligors / obligors.sum()
        self.shapes, importance = _shapes(obligors, tallies, rng)
        self._root = np.sqrt(1 - rho)

        self._edges = np.append(_SHIFTS, _SHIFTS[-1] + _STEP) - _STEP / 2
        below = np.sqrt([ndtr(self.shapes + edge) @ weights for edge in self._edges]).T
        below[:, 0], below[:, -1] = 0, 1
        self.prior = np.diff(below) * importance[:, None]

        self._moved = np.arange(-3.6, 3, _STEP)  # no year of such a bank lies further up
        gaps = (self._moved[:, None] - _SHIFTS) / np.sqrt(rho)
        self._over_factor = np.exp(-(gaps**2) / 2)
        survive = [log_ndtr(-(self.shapes + u) / self._root) @ obligors for u in self._moved]
        self._survive = np.transpose(survive)
        self._gumbel_noise = rng.gumbel(size=(_CURVES, len(importance)))

    def update(self, mass: FloatArray, defaults: IntArray, share: float = 1.0) -> FloatArray:
        """Update `mass`, on shapes x shifts, with a `share` of one more year's obligors."""
        log_likelihood = share * self._survive
        for grade in np.flatnonzero(defaults):
            probit = (self.shapes[:, grade, None] + self._moved) / self._root
            log_likelihood += defaults[grade] * (log_ndtr(probit) - log_ndtr(-probit))
        likelihood = np.exp(np.maximum(log_likelihood - log_likelihood.max(), -200))
        mass = mass * (likelihood @ self._over_factor)
        return np.maximum(mass / mass.sum(), 1e-100)  # smaller floats are slow

    def sample(self, mass: FloatArray) -> ScaleDraws:
        """Draw from `mass`, always with the same random numbers."""
        running = np.append(0, mass.cumsum()) / mass.sum()
        places = np.interp((np.arange(_DRAWS) + 0.5) / _DRAWS, running, np.arange(len(running)))
        rows, along = np.divmod(places, len(_SHIFTS))
        draws = self.shapes[rows.astype(int)] + (self._edges[0] + _STEP * along)[:, None]
        # A curve keeps its shape until the data favour another by more than its fixed noise.
        kept = (np.log(mass.sum(axis=1)) + self._gumbel_noise).argmax(axis=1)
        shifts = [
            np.interp((i + 0.5) / _CURVES, np.append(0, row.cumsum()) / row.sum(), self._edges)
            for i, row in enumerate(mass[kept])
        ]
        return ScaleDraws(draws, self.shapes[kept] + np.array(shifts)[:, None])
