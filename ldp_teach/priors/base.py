"""What every prior has in common, and SciPy distributions as priors."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas
from numpy.typing import ArrayLike

from ldp_teach import _inputs, _labels
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray, Floats, plain
from ldp_teach.data.history import DefaultHistory
from ldp_teach.models.base import Model
from ldp_teach.numerics.adaptive import find_breakpoints
from ldp_teach.numerics.transform import Transform

Range = tuple[float, float]
#: A frozen continuous distribution. SciPy's two families of these share no public base class.
SciPyDistribution: TypeAlias = Any


class Prior(Tabular):
    """Belief about one parameter, or jointly about several, before the data (chapter 3).

    A prior of your own needs `supports` and `_log_density`:

    >>> class Rising(Prior):
    ...     supports = ((0, 1),)
    ...     def _log_density(self, p):
    ...         return np.log(2 * p)
    >>> Rising().pdf([0.25, 2])
    array([0.5, 0. ])
    """

    @property
    def supports(self) -> tuple[Range, ...]:
        """For each parameter, the range outside which the density is 0."""
        raise NotImplementedError

    @property
    def is_joint(self) -> bool:
        """Whether, given alone, it covers all the unknowns at once rather than each in turn."""
        return len(self.supports) > 1

    @property
    def kinks(self) -> tuple[tuple[float, ...], ...]:
        """For each parameter, the values at which the density has a corner or a jump."""
        return ((),) * len(self.supports)

    def log_density(self, *values: ArrayLike) -> Floats:
        """Return the log-density, given an array for each parameter. It is -inf off the support."""
        supports = self.supports
        if len(values) != len(supports):
            raise ValueError(
                f"{self!r} has {len(supports)} parameter(s), and got {len(values)} "
                "argument(s). Give one number or array for each parameter."
            )
        if len(values) > 1:
            named = {f"argument {i}": value for i, value in enumerate(values, 1)}
            values = tuple(_labels.broadcastable(named).values())
        try:
            arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values))
        except (TypeError, ValueError):
            raise ValueError(f"{self!r} needs numbers of like shapes, not {values!r}.") from None
        inside = np.ones(arrays[0].shape, dtype=bool)
        for array, (low, high) in zip(arrays, supports, strict=True):
            if np.isnan(array).any():
                raise ValueError(f"{self!r} was asked for its density at NaN.")
            inside &= (array >= low) & (array <= high)
        result = np.full(inside.shape, -np.inf)
        with np.errstate(divide="ignore"):
            result[inside] = self._log_density(*(array[inside] for array in arrays))
        return plain(result)

    def pdf(self, *values: ArrayLike) -> Floats:
        """Return the density, given one array for each parameter."""
        return plain(np.exp(self.log_density(*values)))

    def bind(self, model: Model, history: DefaultHistory, names: tuple[str, ...]) -> Prior:
        """Return the prior for these unknowns of this model. Most priors need no change."""
        return self

    def _log_density(self, *values: FloatArray) -> Floats:
        """Return the log-density for flat arrays that lie inside the support."""
        raise NotImplementedError

    def table(self) -> pandas.DataFrame:
        """Return the range of each parameter."""
        return pandas.DataFrame(self.supports, columns=["from", "to"])


class SinglePrior(Prior):
    """A prior for one parameter, with a distribution function and quantiles if it is proper."""

    @property
    def distribution(self) -> SciPyDistribution:
        """The prior as a frozen SciPy distribution."""
        raise ValueError(f"{self!r} is improper, so it has no distribution function or quantiles.")

    @property
    def supports(self) -> tuple[Range, ...]:
        low, high = self.distribution.support()
        return ((float(low), float(high)),)

    def cdf(self, value: ArrayLike) -> Floats:
        """Return the prior probability that the parameter is at most `value`."""
        return plain(self.distribution.cdf(value))

    def quantile(self, probability: ArrayLike) -> Floats:
        """Return the value below which the parameter lies with this prior probability."""
        inverse = getattr(self.distribution, "ppf", None) or self.distribution.icdf
        return plain(inverse(_inputs.fractions("probability", probability)))

    def _log_density(self, *values: FloatArray) -> Floats:
        return self.distribution.logpdf(values[0])

    def table(self) -> pandas.DataFrame:
        """Return the range, with the quartiles if the prior is proper."""
        low, high = self.supports[0]
        try:
            quartiles = {f"{q:.0%}": self.quantile(q) for q in (0.25, 0.5, 0.75)}
        except ValueError:
            quartiles = {}
        return pandas.DataFrame({"from": low, **quartiles, "to": high}, index=["prior"])


@dataclass(frozen=True, repr=False)
class _FromSciPy(SinglePrior):
    """A frozen SciPy distribution with the methods of a prior."""

    frozen: SciPyDistribution

    @property
    def distribution(self) -> SciPyDistribution:
        return self.frozen

    @cached_property
    def kinks(self) -> tuple[tuple[float, ...], ...]:
        """A mixture or a histogram may hold mass where no search from the data would look."""
        low, high = self.supports[0]
        transform = Transform(max(low, 0.0), max(high, 1e-9))
        z = np.arange(-25, 16, 0.25)
        with np.errstate(all="ignore"):
            return (tuple(find_breakpoints(self.pdf, self.cdf, transform.value(z)).tolist()),)

    def __repr__(self) -> str:
        if not hasattr(self.frozen, "dist"):
            return repr(self.frozen)
        given = [*map(str, self.frozen.args), *(f"{k}={v}" for k, v in self.frozen.kwds.items())]
        return f"{self.frozen.dist.name}({', '.join(given)})"


def as_prior(prior: object) -> Prior:
    """Return a `Prior` unchanged, and make a frozen continuous SciPy distribution into one.

    >>> from scipy import stats
    >>> as_prior(stats.beta(1, 99))
    beta(1, 99)
    """
    if isinstance(prior, Prior):
        return prior
    if isinstance(prior, type) and issubclass(prior, Prior):
        raise ValueError(f"The prior {prior.__name__} needs brackets: {prior.__name__}(...).")
    if callable(prior) or not all(hasattr(prior, name) for name in ("logpdf", "support")):
        raise ValueError(
            f"{prior!r} is not a prior. Give one from ldp_teach.priors, or a continuous SciPy "
            "distribution with its parameters, such as scipy.stats.beta(1, 99)."
        )
    wrapped = _FromSciPy(prior)
    low, high = wrapped.supports[0]
    if not low < high:
        raise ValueError(f"The prior {wrapped!r} has parameters that SciPy does not allow.")
    return wrapped
