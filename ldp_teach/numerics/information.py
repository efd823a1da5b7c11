"""Fisher information matrices of one or two parameters, held in logs (chapter 9).

Logs are needed because the Jeffreys prior is evaluated at PDs of 1e-100 and shapes of 1e100.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from ldp_teach._types import FloatArray, Floats

TINY = 1e-300  # stands in for 0 under a log or in a denominator


class LogInformation(NamedTuple):
    """One information matrix I for each case, where a case is one set of parameter values."""

    log_diagonal: FloatArray  # log I_11 and log I_22, as parameters x cases
    correlation: FloatArray  # of the two scores: I_12 / sqrt(I_11 I_22)
    log_determinant: FloatArray

    @classmethod
    def of_one_parameter(cls, log_information: FloatArray) -> Self:
        """Return the 1 x 1 matrices whose only entries have these logs."""
        return cls(log_information[None], np.zeros(len(log_information)), log_information)

    @classmethod
    def sum_of_products(cls, terms: FloatArray) -> Self:
        """Return I_ij = sum over k of terms[i, case, k] * terms[j, case, k], for two parameters."""
        largest = np.abs(terms).max(axis=-1, keepdims=True) + TINY
        length = np.linalg.norm(terms / largest, axis=-1, keepdims=True) + TINY
        first, second = terms / largest / length
        correlation = (first * second).sum(axis=-1)
        log_diagonal = 2 * (np.log(largest) + np.log(length))[..., 0]
        # det I = I_11 I_22 (1 - correlation^2). The bracket is computed as the squared residual
        # of one score on the other, which keeps its digits when the correlation is near 1.
        unexplained = ((second - correlation[:, None] * first) ** 2).sum(axis=-1)
        log_determinant = log_diagonal.sum(axis=0) + np.log(unexplained + 1e-28)
        return cls(log_diagonal, correlation, log_determinant)

    def chain_rule(self, *log_derivatives: Floats) -> Self:
        """Change each parameter to a new one, given log(d old / d new) for each."""
        # I(new) = I(old) (d old / d new)^2
        log_factors = 2 * np.array(np.broadcast_arrays(*log_derivatives))
        return self._replace(
            log_diagonal=self.log_diagonal + log_factors,
            log_determinant=self.log_determinant + log_factors.sum(axis=0),
        )

    def about(self, names: Iterable[str], *, among: tuple[str, str]) -> Self:
        """Keep the rows and columns for `names`. The present two are named by `among`."""
        rows = [among.index(name) for name in names]
        if len(rows) == 1:
            return self.of_one_parameter(self.log_diagonal[rows[0]])
        return self._replace(log_diagonal=self.log_diagonal[rows])

    def matrix(self) -> FloatArray:
        """Return the first case as an ordinary matrix."""
        deviations = np.exp(self.log_diagonal[:, 0] / 2)
        correlations = np.where(np.eye(len(deviations)), 1, self.correlation[0])
        return np.outer(deviations, deviations) * correlations
