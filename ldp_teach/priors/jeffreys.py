"""The prior that a model builds from its own Fisher information. Derived in chapter 9."""

from dataclasses import dataclass

import numpy as np
import pandas

from ldp_teach import _inputs
from ldp_teach._types import FloatArray, Floats
from ldp_teach.data.history import DefaultHistory, one_pool
from ldp_teach.models.base import Model, a_model
from ldp_teach.models.creditrisk_plus import CreditRiskPlus, mean_pool
from ldp_teach.priors.base import Prior, Range


@dataclass(frozen=True)
class Jeffreys(Prior):
    """The density sqrt(det I), where I is the Fisher information about all the unknowns.

    A change of parameter multiplies it by just the Jacobian, so it is the same belief on every
    scale (Jeffreys, 1946; chapter 9). It is not scaled to an area of 1. It serves the binomial
    model, and the Vasicek and CreditRisk+ models with one year or independent years.

    `upper` is a limit on pd or mu. CreditRisk+ with mu and sigma both unknown needs one, and its
    estimates then depend on it (chapter 10).

    >>> from ldp_teach import Binomial, posterior
    >>> post = posterior(Binomial(), DefaultHistory(100, 0), Jeffreys())
    >>> round(post["pd"].mean(), 6)  # (k + 1/2) / (n + 1)
    0.00495
    """

    upper: float | None = None

    def __post_init__(self) -> None:
        if self.upper is not None:
            object.__setattr__(self, "upper", _inputs.positive("upper", self.upper))

    @staticmethod
    def _log_density_for(model: Model, pools: DefaultHistory, **values: FloatArray) -> FloatArray:
        """Return the log of the density at `values`, once `bind` has given the prior a model."""
        information = model._information(pools, **values)  # each model states its own I
        # pi = sqrt(det I), which for one parameter is sqrt(I)
        return information.log_determinant / 2

    @property
    def is_joint(self) -> bool:
        return True

    @property
    def supports(self) -> tuple[Range, ...]:
        raise ValueError(
            f"{self!r} has no density until it meets a model. Pass it to posterior, or use "
            "its bind(model, history)."
        )

    def bind(self, model: Model, history: DefaultHistory, names: tuple[str, ...] = ()) -> Prior:
        """Return the prior for this model's unknowns and this history's pool sizes (chapter 9).

        >>> from ldp_teach import Binomial
        >>> round(Jeffreys().bind(Binomial(), DefaultHistory(100, 0)).pdf(0.5), 6)
        20.0
        """
        unknowns = a_model(model).unknowns
        names = names or unknowns
        if not names:
            raise ValueError(f"{model!r} has no unknown parameter. Leave one as None.")
        model._check_information(one_pool(history), names)
        self._check_unknowns(model, names)
        if isinstance(model, CreditRiskPlus) and "sigma" in names and self.upper is None:
            _refuse_heavy_tails(history, names)
        return _BoundJeffreys(model, history, names, self.upper)

    def _check_unknowns(self, model: Model, names: tuple[str, ...]) -> None:
        """Raise an error unless this prior, with its limit, can cover exactly these parameters."""
        for name in list(model.parameters)[:2]:
            if name in model.unknowns and name not in names:
                raise ValueError(
                    f"The Jeffreys prior for {names[0]} depends on {name}, which is unknown too. "
                    f"Give one Jeffreys prior for both, or give {name} a value."
                )
        level = next(iter(model.parameters))  # pd or mu
        if level in names:
            if self.upper is not None:
                model.parameters[level].check("upper", self.upper)
        elif self.upper is not None:
            raise ValueError(f"upper is a limit on {level}, which is known. Leave it out.")
        elif model.known[level] in (0, model.parameters[level].high):
            raise ValueError(f"Counts from {model!r} carry no information about {names[0]}.")

    def table(self) -> pandas.DataFrame:
        """Return the limit, if there is one."""
        return pandas.DataFrame({"upper": [self.upper or "none"]}, index=["prior"])


def _refuse_heavy_tails(history: DefaultHistory, names: tuple[str, ...]) -> None:
    """Refuse a CreditRisk+ posterior that is improper or has no mean (chapter 10).

    With j years that have defaults, the posterior of L = log mu falls like L^(-1/2 - j). If mu is
    known, that of S = log sigma falls like exp(-(1 + 2 j) S) sqrt(S).
    """
    if "mu" in names:
        fault = "has no mean" if history.total_defaults else "is improper when there is no default"
        raise ValueError(
            f"Under the Jeffreys prior, the CreditRisk+ posterior of mu {fault}: a huge mu with "
            "a still larger sigma explains any counts, so the density of log(mu) falls only like "
            "a power, and a computed mean would come from the grid or the chain's length "
            f"(chapter 10). Set a limit on mu, as in Jeffreys(upper={mean_pool(history):.6g}) for "
            "a PD of at most 100%, and report how the answer moves with it. Or give sigma a value."
        )
    if not history.total_defaults:
        raise ValueError(
            "Under the Jeffreys prior and with no default, the CreditRisk+ posterior of sigma has "
            "no mean (chapter 10). Give sigma a prior with a light tail, such as Exponential(1)."
        )


@dataclass(frozen=True, repr=False)
class _BoundJeffreys(Prior):
    """The Jeffreys prior for the parameters `names` of one model, at given pool sizes."""

    model: Model
    pools: DefaultHistory
    names: tuple[str, ...]
    upper: float | None

    @property
    def supports(self) -> tuple[Range, ...]:
        highs = {name: parameter.high for name, parameter in self.model.parameters.items()}
        if self.upper is not None:
            level = next(iter(highs))  # pd or mu
            highs[level] = self.upper
        return tuple((0.0, highs[name]) for name in self.names)

    def _log_density(self, *values: FloatArray) -> Floats:
        if not len(values[0]):
            return values[0]
        finite = {name: np.minimum(x, 1e300) for name, x in zip(self.names, values, strict=True)}
        return Jeffreys._log_density_for(self.model, self.pools, **finite)

    def __repr__(self) -> str:
        return f"{Jeffreys(self.upper)!r} for {' and '.join(self.names)} of {self.model!r}"
