"""The likelihood of a probit model with one random effect a year, by quadrature (chapter 12).

In year t, grade g has the PD Phi(m_g - sigma Y_t). Apart from constants, the year's likelihood is
the integral over y of exp(h(y)), where

    h(y) = sum over grades of log_probit_kernel(n, k, m_g - sigma y) - y^2 / 2.

`placed_grid` gives the nodes. Counts are arrays of years x grades.
"""

from dataclasses import dataclass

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
        sigma = np.full((1, 1), self.sigma or 1e-300)
        r = np.zeros(len(n)) if self.autocorrelations is None else self.autocorrelations
        return FactorProblem(n, k, self.m[None, None], sigma, r[None]).place(refinement=1.25)

    def log_likelihood(self) -> float:
        """Return the log-likelihood of all the years, without the binomial coefficients."""
        return float(self._grid().log_expectation()[0])

    def log_likelihood_and_score(self) -> tuple[float, FloatArray]:
        """Return `log_likelihood` and its gradient in (m_1, ..., m_G, sigma).

        The gradient is the mean of the gradient of h, given the counts of all the years.
        """
        grid = self._grid()
        mass = grid.smoothed()[0]
        year, node = np.nonzero(mass > 1e-20)
        y, n, k = grid.nodes[0, year, node], self.n[year].astype(float), self.k[year].astype(float)
        score, _ = score_and_information(n, k, self.m - self.sigma * y[:, None])
        gradient = np.column_stack([score, -y * score.sum(axis=1)])
        return float(grid.log_expectation()[0]), mass[year, node] @ gradient
