"""What every model has in common."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas
from numpy.typing import ArrayLike

from ldp_teach import _inputs, _labels
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray, Floats, IntArray, Seed, plain
from ldp_teach.data.arranging import no_defaults
from ldp_teach.data.history import DefaultHistory, one_pool
from ldp_teach.numerics.filter import HIGHEST_THETA
from ldp_teach.numerics.information import LogInformation

MAX_TABULATED_POOL = 100_000


@dataclass(frozen=True)
class Parameter:
    """A parameter's meaning and its range, from 0 to `high`.

    `limit` is the largest value that a model may be given, where that is less than `high`.
    `needs` names a parameter that makes this one irrelevant by being 0.
    """

    meaning: str
    high: float = 1.0
    limit: float | None = None
    needs: str | None = None

    def check(self, name: str, value: ArrayLike) -> FloatArray:
        """Return `value` as an array, once it is known to be in range."""
        if np.isinf(self.high):
            return _inputs.positives(name, value, zero=True)
        return _inputs.fractions(name, value, one=self.limit is None)


PD = Parameter("probability of default")
RHO = Parameter("asset correlation", limit=0.999999)
THETA = Parameter("the factor's yearly autocorrelation", limit=HIGHEST_THETA, needs="rho")


@dataclass(frozen=True, repr=False)
class Model(Tabular):
    """The base class of the models. A parameter that is given is known, and None is unknown.

    The public methods check their arguments, and leave the mathematics to a subclass. That is a
    frozen dataclass, which lists its `parameters` with the one that sets the level of defaults
    first. It writes `_log_likelihood` and `first_guesses`, and may write the methods after them.
    """

    parameters: ClassVar[dict[str, Parameter]]
    #: Whether it describes a history by grade rather than one pool's.
    graded: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for name, value in self.known.items():
            parameter = self.parameters[name]
            if type(value) is float and 0 <= value < (parameter.limit or parameter.high):
                continue  # the usual case, and searches make many models
            number = _inputs.single(name, parameter.check(name, value))
            if parameter.limit is not None and number > parameter.limit:
                raise ValueError(f"{name} is {number:.12g}, but the limit is {parameter.limit}.")
            object.__setattr__(self, name, number)

    @property
    def known(self) -> dict[str, Any]:
        """These are the parameters that were given, by name."""
        values = {name: getattr(self, name) for name in self.parameters}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def unknowns(self) -> tuple[str, ...]:
        """These are the names of the parameters that were left as None."""
        return tuple(name for name in self.parameters if getattr(self, name) is None)

    def require(self, purpose: str, *names: str) -> list[Any]:
        """Return the values of `names`, or of all parameters. An unknown one is an error."""
        wanted = names or tuple(self.parameters)
        values = [getattr(self, name) for name in wanted]
        for name, value in zip(wanted, values, strict=True):
            if value is None:
                raise ValueError(
                    f"{purpose} needs a value for {name}, which {self!r} leaves unknown. "
                    f"Give {name}=..., or estimate it first with maximum_likelihood."
                )
        return values

    def log_likelihood(self, history: DefaultHistory) -> float:
        """Return the log of the probability of `history`, constants included."""
        values = np.array(self.require("log_likelihood"))[:, None]
        return float(self._log_likelihood(one_pool(history), *values)[0])

    def log_likelihood_at(self, history: DefaultHistory, **values: ArrayLike) -> Floats:
        """Return the log-likelihood with arrays of `values` in place of some parameters.

        The arrays broadcast, so one call serves a curve, a surface or a set of chains.

        >>> from ldp_teach import Binomial
        >>> Binomial().log_likelihood_at(DefaultHistory(100, 0), pd=[0.01, 0.02]).round(3)
        array([-1.005, -2.02 ])
        """
        for name in values:
            _inputs.one_of("The parameter", name, self.parameters)
        missing = [name for name in self.unknowns if name not in values]
        if missing:
            self.require("log_likelihood_at", *missing)
        checked = {
            name: self.parameters[name].check(name, value)
            for name, value in _labels.broadcastable(values).items()
        }
        arrays = self._broadcast(checked, *self.parameters)
        flat = self._log_likelihood(one_pool(history), *(array.ravel() for array in arrays))
        return plain(flat.reshape(arrays[0].shape))

    def simulate(
        self, obligors: ArrayLike, *, years: ArrayLike | None = None, rng: Seed = None
    ) -> DefaultHistory:
        """Draw a random history for the given yearly pool sizes.

        >>> from ldp_teach import Vasicek
        >>> len(Vasicek(pd=0.01, rho=0.2, theta=0.5).simulate([500] * 10, rng=1))
        10
        """
        self.require("simulate")
        empty = DefaultHistory(obligors, no_defaults(obligors), years)
        defaults = self._draw(empty, _inputs.generator(rng))
        return DefaultHistory(empty.obligors, defaults, empty.years)

    def count_probability(self, defaults: ArrayLike, obligors: int) -> Floats:
        """Return P(K = defaults) for one year's count K in a pool of `obligors`.

        >>> from ldp_teach import Binomial
        >>> round(Binomial(pd=0.01).count_probability(0, obligors=100), 4)
        0.366
        """
        self.require("count_probability")
        n, k = _inputs.count("obligors", obligors, least=1), _inputs.counts("defaults", defaults)
        _inputs.require("defaults", k.astype(float), k <= n, f"there are only {n} obligors")
        return plain(self._count_probability(k.ravel(), n).reshape(k.shape))

    def count_distribution(self, obligors: int) -> FloatArray:
        """Return P(K = 0), P(K = 1), ..., P(K = obligors) for one year.

        >>> from ldp_teach import Binomial
        >>> Binomial(pd=0.1).count_distribution(2).round(2)
        array([0.81, 0.18, 0.01])
        """
        n = _inputs.count("obligors", obligors, least=1)
        if n > MAX_TABULATED_POOL:
            raise ValueError(
                f"obligors is {n:,}, but a whole distribution is tabulated only up to "
                f"{MAX_TABULATED_POOL:,}. Use count_probability for the counts you need."
            )
        return self.count_probability(np.arange(n + 1), n)

    def _log_likelihood(self, history: DefaultHistory, *values: FloatArray) -> FloatArray:
        """Return the log-likelihood for flat arrays of equal length, one for each parameter."""
        raise NotImplementedError

    def first_guesses(self, history: DefaultHistory) -> dict[str, list[float]]:
        """Return, for each parameter, a few interior values from which a search may start."""
        raise NotImplementedError

    def _draw(self, pools: DefaultHistory, rng: np.random.Generator) -> IntArray:
        """Draw random defaults for the years and pool sizes of `pools`."""
        raise NotImplementedError

    def _count_probability(self, k: IntArray, n: int) -> FloatArray:
        """Return P(K = k) for one year with n obligors."""
        raise NotImplementedError

    def _information(self, pools: DefaultHistory, **values: FloatArray) -> LogInformation:
        """Return the Fisher information about the parameters in `values`, at those flat arrays.

        Only the pool sizes of `pools` play a part. Call `_check_information` first.
        """
        raise NotImplementedError

    def _check_information(self, pools: DefaultHistory, names: tuple[str, ...]) -> None:
        """Raise an error unless `_information` can serve these pools and parameters."""
        raise ValueError(
            f"Fisher information supports Binomial, Vasicek and CreditRiskPlus, not {self!r}."
        )

    def _require_independent_years(self, pools: DefaultHistory, names: tuple[str, ...]) -> None:
        """Raise an error unless the years' information can be added up, for a model with theta."""
        several_years = np.count_nonzero(pools.obligors) > 1
        if "theta" in names or (several_years and self.known.get("theta") != 0):
            raise ValueError(
                "Fisher information and the Jeffreys prior need one year or independent years, and "
                f"the model is {self!r}. Set theta=0, or use sample_posterior with another prior."
            )

    def _broadcast(self, values: Mapping[str, FloatArray], *names: str) -> tuple[FloatArray, ...]:
        """Return arrays of one shape for `names`, from `values` or else from the known values."""
        merged = {**self.known, **values}
        return np.broadcast_arrays(*(merged[name] for name in names))

    def table(self) -> pandas.DataFrame:
        """Return each parameter's value and meaning."""
        rows = {
            name: (self.known.get(name, "unknown"), parameter.meaning)
            for name, parameter in self.parameters.items()
        }
        return pandas.DataFrame.from_dict(rows, orient="index", columns=["value", "meaning"])

    def __repr__(self) -> str:
        known = {name: f"{value:.6g}" for name, value in self.known.items()}
        shown = ", ".join(f"{name}={known.get(name)}" for name in self.parameters)
        return f"{type(self).__name__}({shown})"


def a_model(model: object) -> Model:
    """Return `model` itself, once it is known to be a model of one pool."""
    if not isinstance(model, Model):
        raise ValueError(f"model is {model!r}; give one such as Binomial() or Vasicek(rho=0.12).")
    if model.graded:
        raise ValueError(
            f"This works on one pool, and {type(model).__name__} describes several. Use Vasicek "
            "on one grade, or give this model to maximum_likelihood or sample_posterior."
        )
    return model
