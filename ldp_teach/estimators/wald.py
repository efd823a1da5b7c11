"""Fisher information as a result, and the Wald intervals built on it. Derived in chapter 9."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas
from scipy.special import ndtri

from ldp_teach import _inputs
from ldp_teach._caveats import emit, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray
from ldp_teach.data.history import DefaultHistory, one_pool
from ldp_teach.estimators.likelihood import maximum_likelihood
from ldp_teach.models.base import MAX_TABULATED_POOL, Model, a_model
from ldp_teach.models.creditrisk_plus import CreditRiskPlus
from ldp_teach.numerics.transform import Transform
from ldp_teach.priors import information


@dataclass(frozen=True, repr=False, eq=False)
class Information(Tabular):
    """A Fisher information matrix, with rows and columns in the order of `names`."""

    model: Model
    names: tuple[str, ...]
    matrix: FloatArray
    root_determinant: float  # the height of the Jeffreys prior

    @property
    def standard_errors(self) -> dict[str, float]:
        """The roots of the diagonal of the inverse matrix."""
        if self.root_determinant == 0:
            raise ValueError(f"The information at {self.model!r} is 0, so errors have no bound.")
        cofactors = np.diag(self.matrix)[::-1] if len(self.names) == 2 else np.ones(1)
        errors = np.sqrt(cofactors) / self.root_determinant
        return dict(zip(self.names, errors.tolist(), strict=True))

    def table(self) -> pandas.DataFrame:
        """The matrix."""
        return pandas.DataFrame(self.matrix, index=self.names, columns=self.names)

    def __repr__(self) -> str:
        about = " and ".join(self.names)
        return f"Information({about} at {self.model!r}, root determinant {self.root_determinant:g})"


def fisher_information(
    model: Model, obligors: Any, *, about: str | Sequence[str] | None = None, cut: int | None = None
) -> Information:
    """The covariance matrix of the score, at the parameters of `model` (chapter 9).

    `obligors` is one year's pool size, several years' sizes, or a history, whose defaults play no
    part. Years must be independent. `about` names the parameters that count as unknown: by
    default pd or mu, with rho or sigma unless that is 0.

    For CreditRisk+, `cut=50` sums over counts up to 50 only, as Zoutendijk (2018) does.

    >>> from ldp_teach import Binomial
    >>> round(fisher_information(Binomial(pd=0.5), obligors=100).standard_errors["pd"], 6)
    0.05
    >>> round(fisher_information(CreditRiskPlus(mu=1, sigma=1), 100).root_determinant, 6)
    0.405563
    """
    a_model(model)
    if hasattr(obligors, "obligors"):
        pools = one_pool(obligors)
    else:
        sizes = _inputs.counts("obligors", obligors)
        pools = DefaultHistory(sizes, 0 * sizes)
    information.check_supported(model, pools, ())
    order = list(model.parameters)[:2]
    level, *spread = model.require("fisher_information", *order)
    if about is None:
        about = order if any(spread) else order[:1]
    names = (about,) if isinstance(about, str) else tuple(dict.fromkeys(about))
    information.check_supported(model, pools, names)
    rows = [order.index(_inputs.one_of("about", name, order)) for name in names or ("",)]
    if level in (0, model.parameters[order[0]].high):
        raise ValueError(f"{order[0]} is {level:g}, where the information is infinite.")
    if "sigma" in names and not any(spread):
        raise ValueError("sigma is 0, where the information about it is 0. Use about='mu'.")
    if cut is not None:
        cut = _inputs.count("cut", cut, least=1)
        if not isinstance(model, CreditRiskPlus) or cut > MAX_TABULATED_POOL:
            raise ValueError(
                f"cut is {cut:,}, but it is for CreditRiskPlus only, and at most "
                f"{MAX_TABULATED_POOL:,}. Leave it out to get the whole sum."
            )

    values = {name: np.array([model.known[name]]) for name in names}
    found = information.entries(model, pools, values, cut)
    roots = np.exp(found.log_diagonal[rows, 0] / 2)
    matrix = np.outer(roots, roots) * np.where(np.eye(len(rows)), 1, found.correlation[0])
    matrix.flags.writeable = False
    root = np.exp(found.log_determinant[0] / 2) if len(rows) == 2 else roots[0]
    return Information(model, names, matrix, float(root))


@dataclass(frozen=True, repr=False)
class WaldIntervals(Tabular):
    """`intervals["pd"]` is one parameter's interval, and `model` holds the estimates."""

    model: Model
    confidence: float
    standard_errors: dict[str, float]
    ends: dict[str, tuple[float, float]]
    caveats: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> tuple[float, float]:
        return self.ends[_inputs.one_of("The estimated parameter", name, self.ends)]

    def table(self) -> pandas.DataFrame:
        """Each estimate, with its standard error and interval."""
        rows = {n: (self.model.known[n], e, *self[n]) for n, e in self.standard_errors.items()}
        columns = ["estimate", "standard error", "low", "high"]
        return with_caveats(
            pandas.DataFrame.from_dict(rows, "index", columns=columns), self.caveats
        )

    def __repr__(self) -> str:
        ranges = ", ".join(f"{name} {a:.4g} to {b:.4g}" for name, (a, b) in self.ends.items())
        return f"WaldIntervals({100 * self.confidence:.6g}%: {ranges})"


def wald_intervals(
    model: Model, history: DefaultHistory, *, confidence: float = 0.95, scale: str = "own"
) -> WaldIntervals:
    """Each unknown's maximum likelihood estimate, plus and minus z standard errors (chapter 9).

    With `scale="own"` the interval is symmetric, and warns if it must be cut off. With
    `scale="log"` it is symmetric in the logit of a fraction, or the log of mu or sigma. Either
    needs many defaults to keep its promise, and an estimate on the boundary is refused.

    >>> from ldp_teach import Binomial
    >>> wald_intervals(Binomial(), DefaultHistory(1000, 10))
    WaldIntervals(95%: pd 0.003833 to 0.01617)
    """
    confidence = _inputs.level("confidence", confidence)
    in_logs = _inputs.one_of("scale", scale, ["own", "log"]) == "log"
    information.check_supported(a_model(model), one_pool(history), model.unknowns)
    fit = maximum_likelihood(model, history)
    if fit.on_boundary:
        raise ValueError(
            f"The estimate of {fit.on_boundary[0]} is on the boundary in {fit.model!r}, where a "
            "Wald interval means nothing. Use profile_interval, posterior or upper_bound."
        )
    errors = fisher_information(fit.model, history, about=fit.estimated).standard_errors
    z, ends = ndtri((1 - confidence) / 2) * np.array([1, -1]), {}
    doubts = []
    for name, error in errors.items():
        estimate, line = fit.model.known[name], Transform(0, model.parameters[name].high)
        low, high = np.clip(estimate + z * error, line.low, line.high)
        if in_logs:
            centre = line.coordinate(estimate)
            steps = z * error * np.exp(-line.log_jacobian(centre))
            low, high = line.value(np.clip(centre + steps, -700, 700))
        elif low == line.low or high == line.high:
            doubts.append(
                f"The Wald interval for {name} was cut off. {estimate:.3g} plus and minus "
                f"{z[1] * error:.3g} leaves the parameter's range, so the likelihood is far from "
                "the bell that this interval assumes. Use profile_interval."
            )
        ends[name] = float(low), float(high)
    return WaldIntervals(fit.model, confidence, errors, ends, emit(doubts))
