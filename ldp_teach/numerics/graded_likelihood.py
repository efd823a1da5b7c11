"""The likelihood of a probit model with one random effect a year, by quadrature (chapter 12).

In year t, grade g has the PD Phi(m_g - sigma Y_t). Apart from constants, the year's likelihood is
the integral over y of exp(h(y)), where

    h(y) = sum over grades of log_probit_kernel(n, k, m_g - sigma y) - y^2 / 2.

`placed_grid` gives the nodes. Counts are arrays of years x grades.
"""

from dataclasses import dataclass
from functools import cached_property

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

    @cached_property
    def _grid(self) -> PlacedGrid:
        n, k = self.n.astype(float), self.k.astype(float)
        sigma = np.full((1, 1), self.sigma or 1e-300)
        r = np.zeros(len(n)) if self.autocorrelations is None else self.autocorrelations
        return FactorProblem(n, k, self.m[None, None], sigma, r[None]).place(refinement=1.25)

    def log_likelihood(self) -> float:
        """Return the log-likelihood of all the years, without the binomial coefficients."""
        return float(self._grid.log_expectation()[0])

    @cached_property
    def _at_nodes(self) -> tuple[IntArray, FloatArray, FloatArray, FloatArray, FloatArray]:
        """These are each node's year, its probability given the counts, and the derivatives of h.

        The last three are y, the gradient of h, and minus its second derivative in each m_g.
        """
        mass = self._grid.smoothed()[0]
        year, node = np.nonzero(mass > 1e-16)
        y = self._grid.nodes[0, year, node]
        n, k = self.n[year].astype(float), self.k[year].astype(float)
        score, curvature = score_and_information(n, k, self.m - self.sigma * y[:, None])
        gradient = np.column_stack([score, -y * score.sum(axis=1)])
        return year, mass[year, node], y, gradient, curvature

    def log_likelihood_and_score(self) -> tuple[float, FloatArray]:
        """Return `log_likelihood` and its gradient in (m_1, ..., m_G, sigma).

        The gradient is the mean of the gradient of h, given the counts of all the years.
        """
        _, mass, _, gradient, _ = self._at_nodes
        return self.log_likelihood(), mass @ gradient

    def information(self) -> FloatArray:
        """Return minus the Hessian of `log_likelihood`. The years must be independent.

        Louis's formula gives it as the mean of minus the Hessian of h, less the covariance of the
        gradient of h. Both are given the counts.
        """
        year, mass, y, gradient, curvature = self._at_nodes
        mean = np.diag(np.append(mass @ curvature, (mass * y**2) @ curvature.sum(axis=1)))
        mean[-1, :-1] = mean[:-1, -1] = -(mass * y) @ curvature
        firsts = np.flatnonzero(np.diff(year, prepend=-1))
        centred = gradient - np.add.reduceat(mass[:, None] * gradient, firsts)[year]
        return mean - (mass * centred.T) @ centred
