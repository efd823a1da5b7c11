"""The model of independent defaults."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import xlog1py, xlogy

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.data.history import DefaultHistory
from ldp_teach.models.base import PD, Model, Parameter
from ldp_teach.numerics.binomial import log_choose, log_kernel
from ldp_teach.numerics.information import TINY, LogInformation


def smoothed_rate(history: DefaultHistory) -> float:
    """Return the default rate with half a default and half a survivor added, so never 0 or 1."""
    return (history.total_defaults + 0.5) / (history.obligor_years + 1)


@dataclass(frozen=True, repr=False)
class Binomial(Model):
    """Every obligor defaults independently, each year, with the probability p = `pd`:

        P(K = k) = C(n, k) p^k (1 - p)^(n - k).

    Chapter 1 derives the likelihood, and chapter 9 the Fisher information.

    >>> round(Binomial(pd=0.01).log_likelihood(DefaultHistory(100, 0)), 4)
    -1.005
    """

    pd: float | None = None

    parameters: ClassVar[dict[str, Parameter]] = {"pd": PD}

    def _log_likelihood(self, history: DefaultHistory, *values: FloatArray) -> FloatArray:
        (p,) = values
        n, k = history.obligor_years, history.total_defaults
        constant = log_choose(history.obligors, history.defaults).sum()
        # l(p) = constant + k log(p) + (n - k) log(1 - p), where 0 log(0) counts as 0.
        # xlogy(a, b) is a log(b), and xlog1py(a, b) is a log(1 + b).
        return constant + (xlogy(k, p) + xlog1py(n - k, -p))

    def _count_probability(self, k: IntArray, n: int) -> FloatArray:
        # P(K = k) = C(n, k) p^k (1 - p)^(n - k)
        return np.exp(log_choose(n, k) + log_kernel(k, n, self.pd))

    def _information(self, pools: DefaultHistory, **values: FloatArray) -> LogInformation:
        n, p = pools.obligor_years, np.clip(values["pd"], TINY, 1 - 1e-16)
        # I(p) = n / (p (1 - p))
        return LogInformation.of_one_parameter(np.log(n) - np.log(p) - np.log1p(-p))

    def _check_information(self, pools: DefaultHistory, names: tuple[str, ...]) -> None:
        """Accept every history, because the formula for the information has no limits."""

    def _draw(self, pools: DefaultHistory, rng: np.random.Generator) -> IntArray:
        return rng.binomial(pools.obligors, self.known["pd"])

    def first_guesses(self, history: DefaultHistory) -> dict[str, list[float]]:
        return {"pd": [smoothed_rate(history)]}
