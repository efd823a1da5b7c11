"""The likelihood of a probit model with one random effect a year, by quadrature (chapter 12).

In year t, grade g has the PD Phi(m_g - sigma Y_t). Apart from constants, the year's likelihood is
the integral over y of exp(h(y)), where

    h(y) = sum over grades of log_probit_kernel(n, k, m_g - sigma y) - y^2 / 2.

`placed_grid` gives the nodes. Counts are arrays of years x grades.
"""

from dataclasses import dataclass, replace

import numpy as np

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics.placed_grid import FactorProblem, PlacedGrid, score_and_information


@dataclass(frozen=True)
class YearlyIntegrals:
    """The integrals for the counts `n` and `k`, the intercepts `m` and the factor's slope `sigma`.

    `autocorrelations`, if given, holds each year's correlation with the year before, 0 first.
    """

    n: IntArray
    k: IntArray
    m: FloatArray
    sigma: float
    autocorrelations: FloatArray | None = None

    def _grid(self) -> PlacedGrid:
        n, k = self.n.astype(float), self.k.astype(float)
        sigma = np.full((1, 1), abs(self.sigma) or 1e-300)
        r = np.zeros(len(n)) if self.autocorrelations is None else self.autocorrelations
        grid = FactorProblem(n, k, self.m[None, None], sigma, r[None]).place(refinement=1.25)
        if self.sigma < 0:  # a negative sigma mirrors the factor
            return replace(grid, path=-grid.path, u=-grid.u)
        return grid

    def log_total(self) -> float:
        """Return the log-likelihood of all the years, without the binomial coefficients."""
        return float(self._grid().log_expectation()[0])

    def _at_nodes(
        self, grid: PlacedGrid
    ) -> tuple[IntArray, FloatArray, FloatArray, FloatArray, FloatArray]:
        """Return each node's year, y, probability, gradient of h, and information by grade."""
        mass = grid.smoothed()[0]
        year, node = np.nonzero(mass > 1e-20)
        y, n, k = grid.nodes[0, year, node], self.n[year].astype(float), self.k[year].astype(float)
        score, information = score_and_information(n, k, self.m - self.sigma * y[:, None])
        gradient = np.column_stack([score, -y * score.sum(axis=1)])
        return year, y, mass[year, node], gradient, information

    def slopes(self) -> tuple[float, FloatArray]:
        """Return `log_total` and its gradient in (m_1, ..., m_G, sigma).

        The gradient is the mean of the gradient of h, given the counts of all the years.
        """
        grid = self._grid()
        _, _, mass, gradient, _ = self._at_nodes(grid)
        return float(grid.log_expectation()[0]), mass @ gradient

    def derivatives(self) -> tuple[float, FloatArray, FloatArray]:
        """Return `log_total`, its gradient and its Hessian, for independent years.

        A year's Hessian is the mean of the Hessian of h plus the covariance of the gradient of h,
        given that year's counts (Louis, 1982).
        """
        grid = self._grid()
        year, y, mass, gradient, by_grade = self._at_nodes(grid)
        yearly = np.column_stack([np.bincount(year, mass * column) for column in gradient.T])
        centred = gradient - yearly[year]
        information = np.diag([*(mass @ by_grade), mass * y**2 @ by_grade.sum(axis=1)])
        information[-1, :-1] = information[:-1, -1] = -(mass * y) @ by_grade
        hessian = (centred.T * mass) @ centred - information
        return float(grid.log_expectation()[0]), yearly.sum(axis=0), hessian
