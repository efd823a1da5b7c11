"""The likelihood of a probit model with one random effect a year, by quadrature (chapter 12).

In year t, grade g has the PD Phi(m_g - sigma Y_t). The year's likelihood is the integral over y of

    exp(h(y)),      h(y) = sum over grades of log_probit_kernel(n, k, m_g - sigma y) - y^2 / 2,

short of constants. `placed_grid` gives the nodes. Counts are arrays of years x grades.
"""

from dataclasses import dataclass, replace

import numpy as np

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics.placed_grid import FactorProblem, PlacedGrid, slope_and_curvature


@dataclass(frozen=True)
class YearlyIntegrals:
    """The integrals for counts `n` and `k`, intercepts `m` and the year effect's spread `sigma`.

    `links`, if given, holds each year's correlation with the one before, and 0 for the first.
    """

    n: IntArray
    k: IntArray
    m: FloatArray
    sigma: float
    links: FloatArray | None = None

    def _grid(self) -> PlacedGrid:
        n, k = self.n.astype(float), self.k.astype(float)
        spread, links = np.full((1, 1), abs(self.sigma) or 1e-300), np.zeros((1, len(n)))
        links += 0 if self.links is None else self.links
        grid = FactorProblem(n, k, self.m[None, None], spread, links).place(refinement=1.25)
        flip = -1 if self.sigma < 0 else 1  # a negative sigma mirrors the factor
        return replace(grid, path=flip * grid.path, u=flip * grid.u)

    def log_total(self) -> float:
        """The log-likelihood of all the years, without the binomial coefficients."""
        return float(self._grid().log_expectation()[0])

    def _scores(
        self, grid: PlacedGrid
    ) -> tuple[IntArray, FloatArray, FloatArray, FloatArray, FloatArray]:
        """Each weighty node's year, y, share of its year, gradient of h, and curvatures."""
        y, share = (grid.path[..., None] + grid.u)[0], grid.smoothed()[0]
        year, node = np.nonzero(share > 1e-20)
        y, n, k = y[year, node], self.n[year].astype(float), self.k[year].astype(float)
        slope, bend = slope_and_curvature(n, k, self.m - self.sigma * y[:, None])
        return year, y, share[year, node], np.column_stack([slope, -y * slope.sum(axis=1)]), bend

    def slopes(self) -> tuple[float, FloatArray]:
        """`log_total` and its gradient in (m_1, ..., m_G, sigma): h's, averaged given all years."""
        grid = self._grid()
        _, _, share, score, _ = self._scores(grid)
        return float(grid.log_expectation()[0]), share @ score

    def derivatives(self) -> tuple[float, FloatArray, FloatArray]:
        """`log_total`, with its gradient and Hessian in (m_1, ..., m_G, sigma); no `links`.

        Differentiate under the integral. A year's gradient is the mean of the gradient of h,
        given that year's counts; its Hessian is the mean of h's Hessian plus the covariance of
        h's gradient (Louis, 1982).
        """
        grid = self._grid()
        year, y, share, score, bend = self._scores(grid)
        yearly = np.column_stack([np.bincount(year, share * column) for column in score.T])
        centred = score - yearly[year]
        information = np.diag([*(share @ bend), share * y**2 @ bend.sum(axis=1)])
        information[-1, :-1] = information[:-1, -1] = -(share * y) @ bend
        hessian = (centred.T * share) @ centred - information
        return float(grid.log_expectation()[0]), yearly.sum(axis=0), hessian
