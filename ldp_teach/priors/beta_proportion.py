"""A joint prior in which belief about the PD depends on the correlation."""

from dataclasses import dataclass

import numpy as np
import pandas
from scipy import special

from ldp_teach import _inputs
from ldp_teach._types import FloatArray, Floats
from ldp_teach.data.history import DefaultHistory
from ldp_teach.models.base import Model
from ldp_teach.priors.base import Prior, Range


def _log_beta(x: FloatArray, mean: float, weight: Floats) -> FloatArray:
    """Return the log-density of Beta(mean * weight, (1 - mean) * weight)."""
    a, b = mean * weight, (1 - mean) * weight
    return special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b)


@dataclass(frozen=True, kw_only=True)
class BetaProportion(Prior):
    """The prior for (pd, rho) of Pinera-Esquivel (2024). Explained in chapter 11.

    Write BetaP(mean, weight) for Beta(mean * weight, (1 - mean) * weight). Then

        rho ~ BetaP(rho_mean, rho_weight),      pd | rho ~ BetaP(pd_mean, pd_weight * rho).

    The paper calls the weights phi and a, and the defaults are its values. The higher rho is,
    the more firmly the PD is held to `pd_mean`. The density is given as 0 on the square's edges.

    >>> round(BetaProportion(pd_mean=0.5, pd_weight=4, rho_weight=2).pdf(0.3, 0.5), 6)  # both flat
    1.0
    """

    pd_mean: float = 0.2
    pd_weight: float = 10.0
    rho_mean: float = 0.5
    rho_weight: float = 5.0

    def __post_init__(self) -> None:
        for name in ("pd_mean", "rho_mean"):
            _inputs.level(name, getattr(self, name))
        for name in ("pd_weight", "rho_weight"):
            _inputs.positive(name, getattr(self, name))

    @property
    def supports(self) -> tuple[Range, ...]:
        return ((0.0, 1.0), (0.0, 1.0))

    def bind(self, model: Model, history: DefaultHistory, names: tuple[str, ...]) -> Prior:
        if names != ("pd", "rho"):
            raise ValueError(
                f"BetaProportion is a prior for ('pd', 'rho'), in that order, not for {names}. "
                "Leave both unknown, and give any other unknown its own prior in a dict."
            )
        return self

    def log_factors(self, pd: FloatArray, rho: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the logs of the two factors, pi(pd | rho) and pi(rho), inside the square.

        With several grades, each PD has the first factor and they share the second.
        """
        given_rho = _log_beta(pd, self.pd_mean, self.pd_weight * rho)
        return given_rho, _log_beta(rho, self.rho_mean, self.rho_weight)

    def _log_density(self, *values: FloatArray) -> Floats:
        pd, rho = values
        inside = (pd > 0) & (pd < 1) & (rho > 1e-300) & (rho < 1)
        result = np.full(pd.shape, -np.inf)
        # pi(pd, rho) = pi(pd | rho) pi(rho)
        result[inside] = np.add(*self.log_factors(pd[inside], rho[inside]))
        return result

    def table(self) -> pandas.DataFrame:
        """Return each parameter's prior mean and weight."""
        weights = [f"{self.pd_weight:g} x rho", f"{self.rho_weight:g}"]
        columns = {"mean": [self.pd_mean, self.rho_mean], "weight": weights}
        return pandas.DataFrame(columns, index=["pd", "rho"])
