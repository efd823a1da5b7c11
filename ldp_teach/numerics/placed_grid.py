"""A grid for each year, placed around the factor's most likely path.

Large pools and high correlations make each year's likelihood narrow, and an ill-fitting PD moves
it far from 0. Write the factor as Y = m + U, with m the most likely path and Q the factor's
precision matrix. Completing the square in the normal density gives

    E prod L_t(Y_t) = exp(-m'Qm / 2) E prod L_t(m_t + U_t) exp(-(Qm)_t U_t),

where U is the same AR(1) process. This holds for any m. With the most likely one, every tilted
term peaks at U_t = 0, so nothing underflows and the nodes know where to go.

Arrays here are (cases, years). A year's PD has the probit `level - spread * Y`. Where grades share
the factor, the counts and `level` have one more axis, and L_t is the product over it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import solveh_banded
from scipy.special import erfcx

from ldp_teach._types import FloatArray
from ldp_teach.numerics import filter, grids
from ldp_teach.numerics.one_factor import log_probit_kernel

_MANY_NODES = 150
_REACH = 8.0  # U is never more spread out than a standard normal


def slope_and_curvature(
    n: FloatArray, k: FloatArray, x: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The first derivative of `log_probit_kernel` in the probit, and minus its second."""
    up, down = (np.sqrt(2 / np.pi) / erfcx(z / np.sqrt(2)) for z in (-x, x))  # phi / Phi
    bend = k * np.clip(up * (up + x), 0, 1) + (n - k) * np.clip(down * (down - x), 0, 1)
    return k * up - (n - k) * down, bend


@dataclass(frozen=True)
class FactorProblem:
    """Counts and parameters for several cases. `links[:, t]` ties year t to the one before."""

    n: FloatArray
    k: FloatArray
    level: FloatArray
    spread: FloatArray
    links: FloatArray

    def _solve(self, diagonal: FloatArray, right: FloatArray) -> FloatArray:
        """Solve (Q + diag) y = right. All cases form one tridiagonal system."""
        if not self.links.any():
            return right / (1 + diagonal)
        own = 1 / (1 - self.links**2)
        bands = -self.links * own, own + np.roll(own - 1, -1, axis=1) + diagonal
        return solveh_banded(np.reshape(bands, (2, -1)), right.ravel()).reshape(right.shape)

    @cached_property
    def _by_grade(self) -> list[FloatArray]:
        """n, k and the level, each as grades x cases x years."""
        parts = np.broadcast_arrays(self.n, self.k, self.level)
        return [np.moveaxis(part, -1, 0) if part.ndim == 3 else part[None] for part in parts]

    def _log_terms(self, y: FloatArray) -> FloatArray:
        """log L_t at nodes that run along the last axis."""
        n, k, level = (part[..., None] for part in self._by_grade)
        return log_probit_kernel(n, k, level - self.spread[..., None] * y).sum(axis=0)

    def _log_density(self, y: FloatArray) -> FloatArray:
        terms = self._log_terms(y[..., None])[..., 0]
        return (terms - y * filter.precision_times(self.links, y) / 2).sum(axis=1, keepdims=True)

    def most_likely_path(self) -> FloatArray:
        """Newton's method with step halving. The log-density is concave, so it converges."""
        n, k, level = self._by_grade
        probit, curvature = grids.count_feature(n, k)
        pull = curvature * (n > 0) * self.spread
        y = self._solve(pull.sum(axis=0) * self.spread, (pull * (level - probit)).sum(axis=0))
        height = self._log_density(y)
        for _ in range(200):
            slope, bend = np.sum(slope_and_curvature(n, k, level - self.spread * y), axis=1)
            gradient = -self.spread * slope - filter.precision_times(self.links, y)
            step = self._solve(self.spread**2 * bend, gradient)
            noise = 1e-12 * np.abs(height)
            if np.all((step * gradient).sum(axis=1, keepdims=True) < 1e-4 + noise):
                break
            for _ in range(60):
                trial = self._log_density(y + step)
                worse = trial < height - noise - 1e-9
                if not worse.any():
                    break
                step = np.where(worse, step / 2, step)
            y, height = y + step, trial
        return y

    def place(self, refinement: float = 1.0) -> "PlacedGrid":
        """Each year's nodes, with the tilted terms on them."""
        (n, k, level), path = self._by_grade, self.most_likely_path()
        at_path, tilt = level - self.spread * path, filter.precision_times(self.links, path)
        probit, curvature = grids.count_feature(n, k)
        curvature = np.maximum(curvature, slope_and_curvature(n, k, at_path)[1])
        smooth = grids.persistence_curvature(self.links.max(axis=1, keepdims=True))
        fine = 0.6 / np.sqrt(smooth + self.spread**2 * curvature.sum(axis=0)) / refinement
        coarse = np.minimum(0.8 / np.sqrt(smooth), 0.6) / refinement

        def tilted(u: FloatArray) -> FloatArray:
            return self._log_terms(path[..., None] + u) - tilt[..., None] * u

        # With no default (or no survivor) the sharp feature is the cliff, not the peak.
        sharp = np.clip((at_path - probit) / self.spread, -_REACH * (k == 0), _REACH * (k == n))
        centre, growth = np.take_along_axis(sharp, np.abs(sharp).argmin(axis=0)[None], 0)[0], 0.15
        if len(n) > 1:  # the spacing must stay fine as far as any other grade's cliff that matters
            heights = np.moveaxis(tilted(np.moveaxis(sharp, 0, -1)), -1, 0)
            far = np.abs(sharp - centre) * (heights > heights.max(axis=0) - 40) * (n > 0)
            growth = 0.6 / max((far * self.spread * np.sqrt(curvature)).max(), 4)
        u, weights = grids.focused_nodes(centre, fine, coarse, -_REACH, _REACH, growth / refinement)
        log_terms = tilted(u)
        top = log_terms.max(axis=-1)
        terms = weights * np.exp(log_terms - top[..., None])
        return PlacedGrid(path, u, terms, top - path * tilt / 2, self.links)


@dataclass(frozen=True)
class _NearMoves:
    """A transition matrix, built block by block only where the factor can go and the year counts.

    As theta nears 1 the nodes multiply, but the factor still moves past only a few of them.
    """

    before: FloatArray
    after: FloatArray
    link: FloatArray
    terms: FloatArray

    __array_ufunc__ = None  # so that NumPy leaves `rows @ moves` to __rmatmul__

    def __rmatmul__(self, rows: FloatArray) -> FloatArray:
        result, reach = np.zeros_like(rows), _REACH * np.sqrt(1 - self.link**2)
        means, live = self.link * self.before, rows[:, 0] > 1e-25 * rows.max(axis=-1)
        wanted = np.flatnonzero((self.terms > 1e-25).any(axis=0))
        for to in np.array_split(wanted, 1 + len(wanted) // 48):
            after = self.after[:, to]
            near = (live & (means > after[:, :1] - reach) & (means < after[:, -1:] + reach)).any(0)
            result[..., to] = rows[..., near] @ filter.transition(
                self.before[:, near], after, self.link
            )
        return result


@dataclass(frozen=True)
class PlacedGrid:
    """Nodes `path + u`, and the filter's terms on them, short of the factors exp(log_scale)."""

    path: FloatArray
    u: FloatArray
    terms: FloatArray
    log_scale: FloatArray
    links: FloatArray

    def _transitions(self) -> Iterator[Any]:
        for t in range(1, self.u.shape[1]):
            step = self.u[:, t - 1], self.u[:, t], self.links[:, t, None]
            many = self.u.shape[2] > _MANY_NODES
            yield _NearMoves(*step, self.terms[:, t]) if many else filter.transition(*step)

    def _forward(self) -> tuple[FloatArray, FloatArray]:
        terms = self.terms.swapaxes(0, 1)[:, :, None, :]  # years, cases, one row, nodes
        a, so_far = filter.forward(self.u[:, :1], terms, self._transitions())
        return a[:, :, 0].swapaxes(0, 1), so_far[-1, :, 0]

    def log_expectation(self) -> FloatArray:
        """For each case, the log of E prod G^k (1 - G)^(n - k)."""
        if self.links.any():
            return self._forward()[1] + self.log_scale.sum(axis=1)
        yearly = np.log((self.terms * filter.normal_density(self.u)).sum(axis=-1))
        return (yearly + self.log_scale).sum(axis=1)

    def smoothed(self) -> FloatArray:
        """Each node's probability given all the years.

        The process looks the same backwards, so the filter run in reverse carries the later
        years. Both runs hold the year's own term and phi, which are divided out once.
        """
        own = np.maximum(self.terms * filter.normal_density(self.u), 1e-300)
        if not self.links.any():
            return own / own.sum(axis=-1, keepdims=True)
        back = np.roll(self.links[:, ::-1], 1, axis=1)
        reverse = PlacedGrid(self.path, self.u[:, ::-1], self.terms[:, ::-1], self.log_scale, back)
        both = self._forward()[0] * (reverse._forward()[0][:, ::-1] / own)
        return both / both.sum(axis=-1, keepdims=True)
