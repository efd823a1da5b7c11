"""Priors for one parameter. Introduced in chapter 3."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from ldp_teach import _inputs
from ldp_teach._types import FloatArray, Floats, plain
from ldp_teach.priors.base import Range, SciPyDistribution, SinglePrior


def check_ends(low: float, high: float) -> None:
    """Raise unless 0 <= low < high."""
    if _inputs.positive("low", low, zero=True) >= _inputs.positive("high", high, zero=True):
        raise ValueError(f"low is {low:g} and high is {high:g}, but low must be the smaller.")


@dataclass(frozen=True)
class Conservative(SinglePrior):
    """The improper density 1 / (1 - p) on (0, 1), of Tasche (2013). Derived in chapter 3.

    With independent defaults its posterior is Beta(k + 1, n - k), whose quantiles are exactly
    the upper confidence bounds. For small p it is all but flat.

    >>> Conservative().pdf(0.5)
    2.0
    """

    @property
    def supports(self) -> tuple[Range, ...]:
        return ((0.0, 1.0),)

    def _log_density(self, *values: FloatArray) -> Floats:
        # pi(p) = 1 / (1 - p)
        return -np.log1p(-values[0])


@dataclass(frozen=True)
class Uniform(SinglePrior):
    """A flat density between `low` and `high` (chapter 3).

    >>> Uniform(0, 0.1).quantile(0.5)
    0.05
    """

    low: float = 0.0
    high: float = 1.0

    def __post_init__(self) -> None:
        check_ends(self.low, self.high)

    @property
    def supports(self) -> tuple[Range, ...]:
        return ((float(self.low), float(self.high)),)

    @cached_property
    def distribution(self) -> SciPyDistribution:
        return stats.uniform(self.low, self.high - self.low)

    def _log_density(self, *values: FloatArray) -> Floats:
        # pi(p) = 1 / (high - low)
        return -np.log(self.high - self.low)


@dataclass(frozen=True)
class Pareto(SinglePrior):
    """The density p^(1/xi - 1) / xi on (0, 1): 1/p has a Pareto distribution (chapter 3).

    It is Beta(1/xi, 1). At xi = 1 it is flat, and a larger `xi` moves belief towards 0, so it
    lowers the estimate. Zoutendijk (2018) uses xi = 4.

    >>> Pareto(xi=4).quantile(0.5)
    0.0625
    """

    xi: float

    def __post_init__(self) -> None:
        _inputs.positive("xi", self.xi)

    @property
    def supports(self) -> tuple[Range, ...]:
        return ((0.0, 1.0),)

    @cached_property
    def distribution(self) -> SciPyDistribution:
        return stats.powerlaw(1 / self.xi)

    def _log_density(self, *values: FloatArray) -> Floats:
        # pi(p) = p^(1/xi - 1) / xi
        return special.xlogy(1 / self.xi - 1, values[0]) - np.log(self.xi)


@dataclass(frozen=True)
class Triangular(SinglePrior):
    """A density that rises in a straight line from `low` to `mode`, then falls to `high`.

    It suits an expert who can name a range and a most likely value (chapter 3).

    >>> round(Triangular(0, 0.05, 0.1).pdf(0.05), 6)
    20.0
    """

    low: float
    mode: float
    high: float

    def __post_init__(self) -> None:
        check_ends(self.low, self.high)
        if not self.low <= _inputs.positive("mode", self.mode, zero=True) <= self.high:
            raise ValueError(
                f"mode is {self.mode:g}, outside ({self.low:g}, {self.high:g}). "
                "The order is Triangular(low, mode, high)."
            )

    @property
    def supports(self) -> tuple[Range, ...]:
        return ((float(self.low), float(self.high)),)

    @property
    def kinks(self) -> tuple[tuple[float, ...], ...]:
        return ((self.mode,),)

    @cached_property
    def distribution(self) -> SciPyDistribution:
        width = self.high - self.low
        return stats.triang((self.mode - self.low) / width, self.low, width)


@dataclass(frozen=True)
class Exponential(SinglePrior):
    """The density rate * exp(-rate * x) for x > 0, with mean 1 / rate (chapter 8).

    >>> round(Exponential(rate=2).quantile(0.5), 4)
    0.3466
    """

    rate: float = 1.0

    def __post_init__(self) -> None:
        _inputs.positive("rate", self.rate)

    @property
    def supports(self) -> tuple[Range, ...]:
        return ((0.0, np.inf),)

    @cached_property
    def distribution(self) -> SciPyDistribution:
        return stats.expon(scale=1 / self.rate)

    def _log_density(self, *values: FloatArray) -> Floats:
        # pi(x) = rate exp(-rate x)
        return np.log(self.rate) - self.rate * values[0]


@dataclass(frozen=True, repr=False)
class Truncated(SinglePrior):
    """The prior `original`, given that the parameter lies between 0 and `limit`."""

    original: SinglePrior
    limit: float

    @property
    def supports(self) -> tuple[Range, ...]:
        low, high = self.original.supports[0]
        return ((max(low, 0.0), min(high, self.limit)),)

    @property
    def kinks(self) -> tuple[tuple[float, ...], ...]:
        return self.original.kinks

    @cached_property
    def _below(self) -> float:
        return self.original.cdf(0.0)

    @cached_property
    def kept(self) -> float:
        """The share of the original prior that lies in the range."""
        return self.original.cdf(self.limit) - self._below

    def cdf(self, value: ArrayLike) -> Floats:
        return plain(np.clip((self.original.cdf(value) - self._below) / self.kept, 0, 1))

    def quantile(self, probability: ArrayLike) -> Floats:
        share = self._below + self.kept * _inputs.fractions("probability", probability)
        return plain(np.clip(self.original.quantile(np.minimum(share, 1)), *self.supports[0]))

    def _log_density(self, *values: FloatArray) -> Floats:
        return self.original.log_density(*values) - np.log(self.kept)

    def __repr__(self) -> str:
        return f"{self.original!r}, cut to the range 0 to {self.limit:g}"
