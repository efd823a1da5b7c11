"""Fisher information as a result, and the Wald intervals built on it. Derived in chapter 9."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ldp_teach import _inputs
from ldp_teach._caveats import Caveat, emit
from ldp_teach._display import Result
from ldp_teach._types import FloatArray
from ldp_teach.data.history import DefaultHistory, RatingHistory, one_pool
from ldp_teach.estimators.likelihood import maximum_likelihood
from ldp_teach.models.base import MAX_TABULATED_POOL, Model, a_model
from ldp_teach.models.creditrisk_plus import CreditRiskPlus
from ldp_teach.numerics.transform import Transform


@dataclass(frozen=True, repr=False, eq=False)
class Information(Result):
    """A Fisher information matrix, with rows and columns in the order of `names`."""

    model: Model
    names: tuple[str, ...]
    matrix: FloatArray
    root_determinant: float  # sqrt(det I), the density of the Jeffreys prior

    @property
    def standard_errors(self) -> dict[str, float]:
        """These are the square roots of the diagonal of the inverse matrix."""
        if self.root_determinant == 0:
            raise ValueError(f"The information at {self.model!r} is 0, so errors have no bound.")
        # They are sqrt(I_22 / det I) and sqrt(I_11 / det I), or 1 / sqrt(I) for one parameter.
        cofactors = np.diag(self.matrix)[::-1] if len(self.names) == 2 else np.ones(1)
        errors = np.sqrt(cofactors) / self.root_determinant
        return dict(zip(self.names, errors.tolist(), strict=True))

    def _table(self) -> pandas.DataFrame:
        return pandas.DataFrame(self.matrix, index=self.names, columns=self.names)

    def __repr__(self) -> str:
        about = " and ".join(self.names)
        return f"Information({about} at {self.model!r}, root determinant {self.root_determinant:g})"


def fisher_information(
    model: Model,
    obligors: ArrayLike | DefaultHistory,
    *,
    about: str | Sequence[str] | None = None,
    cut: int | None = None,
) -> Information:
    """Return the covariance matrix of the score, at the parameters of `model` (chapter 9).

    With P_k the probability of k defaults, and a prime for the derivative in a parameter psi,

        I(psi) = sum over k of (P_k')^2 / P_k.

    Each model works this sum out in its method `_information`: see the source of `Binomial`,
    `Vasicek` or `CreditRiskPlus`.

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
    pools = _as_pools(obligors)
    names = _parameters_of_interest(model, pools, about)
    values = {name: np.array([model.known[name]]) for name in names}

    # I_ij = E[score_i score_j] = sum over years and over k of (dP_k/dpsi_i) (dP_k/dpsi_j) / P_k
    if cut is None:
        information = model._information(pools, **values)
    else:
        cut = _inputs.count("cut", cut, least=1)
        if not isinstance(model, CreditRiskPlus) or cut > MAX_TABULATED_POOL:
            raise ValueError(
                f"cut is {cut:,}, but it is for CreditRiskPlus only, and at most "
                f"{MAX_TABULATED_POOL:,}. Leave it out to get the whole sum."
            )
        information = model._truncated_information(pools, cut, **values)

    matrix = information.matrix()
    matrix.flags.writeable = False
    root_determinant = float(np.exp(information.log_determinant[0] / 2))  # sqrt(det I)
    return Information(model, names, matrix, root_determinant)


def _as_pools(obligors: ArrayLike | DefaultHistory) -> DefaultHistory:
    """Return a history that has these pool sizes."""
    if isinstance(obligors, DefaultHistory | RatingHistory):
        return one_pool(obligors)
    sizes = _inputs.counts("obligors", obligors)
    return DefaultHistory(sizes, np.zeros_like(sizes))


def _parameters_of_interest(
    model: Model, pools: DefaultHistory, about: str | Sequence[str] | None
) -> tuple[str, ...]:
    """Return the names that `about` stands for, once their information is known to exist."""
    model._check_information(pools, ())
    candidates = list(model.parameters)[:2]  # pd or mu, and then any rho or sigma
    level, *spread = model.require("fisher_information", *candidates)
    if about is None:
        about = candidates if any(spread) else candidates[0]
    names = (about,) if isinstance(about, str) else tuple(dict.fromkeys(about))
    model._check_information(pools, names)
    for name in names or ("",):  # an empty list is refused too
        _inputs.one_of("about", name, candidates)
    if level in (0, model.parameters[candidates[0]].high):
        raise ValueError(f"{candidates[0]} is {level:g}, where the information is infinite.")
    if "sigma" in names and not any(spread):
        raise ValueError("sigma is 0, where the information about it is 0. Use about='mu'.")
    return names


@dataclass(frozen=True, repr=False)
class WaldIntervals(Result):
    """`intervals["pd"]` is one parameter's interval, and `model` holds the estimates."""

    model: Model
    confidence: float
    standard_errors: dict[str, float]
    ends: dict[str, tuple[float, float]]

    def __getitem__(self, name: str) -> tuple[float, float]:
        return self.ends[_inputs.one_of("The estimated parameter", name, self.ends)]

    def _table(self) -> pandas.DataFrame:
        rows = {
            name: (self.model.known[name], error, *self[name])
            for name, error in self.standard_errors.items()
        }
        columns = ["estimate", "standard error", "low", "high"]
        return pandas.DataFrame.from_dict(rows, "index", columns=columns)

    def __repr__(self) -> str:
        ranges = ", ".join(f"{name} {a:.4g} to {b:.4g}" for name, (a, b) in self.ends.items())
        return f"WaldIntervals({100 * self.confidence:.6g}%: {ranges})"


def wald_intervals(
    model: Model, history: DefaultHistory, *, confidence: float = 0.95, scale: str = "own"
) -> WaldIntervals:
    """Return each maximum likelihood estimate, plus and minus z standard errors (chapter 9).

    With `scale="own"` the interval is symmetric, and warns if it must be cut off. With
    `scale="log"` it is symmetric in the logit of a fraction, or the log of mu or sigma. Either
    needs many defaults to reach its confidence, and an estimate on the boundary is refused.

    >>> from ldp_teach import Binomial
    >>> wald_intervals(Binomial(), DefaultHistory(1000, 10))
    WaldIntervals(95%: pd 0.003833 to 0.01617)
    """
    confidence = _inputs.level("confidence", confidence)
    in_logs = _inputs.one_of("scale", scale, ["own", "log"]) == "log"
    a_model(model)._check_information(one_pool(history), model.unknowns)
    fit = maximum_likelihood(model, history)
    if fit.on_boundary:
        raise ValueError(
            f"The estimate of {fit.on_boundary[0]} is on the boundary in {fit.model!r}, where a "
            "Wald interval means nothing. Use profile_interval, posterior or upper_bound."
        )
    errors = fisher_information(fit.model, history, about=fit.estimated).standard_errors
    z = -ndtri((1 - confidence) / 2)

    ends, caveats = {}, []
    for name, error in errors.items():
        estimate, transform = fit.model.known[name], Transform(0, model.parameters[name].high)
        # The interval is estimate -+ z / sqrt(I), and the standard error is 1 / sqrt(I).
        margins = np.array([-z, z]) * error
        if in_logs:
            # On the logit or log scale, the standard error is divided by d(parameter) / d(scale).
            centre = transform.coordinate(estimate)
            scaled_margins = margins * np.exp(-transform.log_jacobian(centre))
            low, high = transform.value(np.clip(centre + scaled_margins, -700, 700))
        else:
            low, high = np.clip(estimate + margins, transform.low, transform.high)
            if low == transform.low or high == transform.high:
                caveats.append(_cut_off_caveat(name, estimate, z * error))
        ends[name] = float(low), float(high)
    return WaldIntervals(fit.model, confidence, errors, ends, caveats=emit(caveats))


def _cut_off_caveat(name: str, estimate: float, margin: float) -> Caveat:
    return Caveat(
        "wald-cut-off",
        f"The Wald interval for {name} was cut off. {estimate:.3g} plus and minus {margin:.3g} "
        "leaves the parameter's range, so the likelihood is far from the normal shape that this "
        "interval assumes. Use profile_interval.",
    )
