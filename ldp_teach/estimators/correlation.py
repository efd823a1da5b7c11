"""Classical estimates of correlation, with bootstrap intervals. Derived in chapter 11."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas
from scipy import stats

from ldp_teach import _inputs
from ldp_teach._caveats import collect_caveats, emit, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray, IntArray, Seed
from ldp_teach.data.history import DefaultHistory, one_pool
from ldp_teach.estimators.correlation_formulas import METHODS, Years, finite_moments, matching_rho
from ldp_teach.estimators.profile import profile_interval
from ldp_teach.models.base import RHO
from ldp_teach.models.vasicek import Vasicek

_MEND = "Use method='likelihood', or a posterior."
_MOST_LUCK = 0.25
_FEW_PAIRS = "no more pairs of obligors defaulted together than independence would give"
_WHY_NO_ROOT = {
    "finite-moments": "the default rates vary no more than binomial noise alone would make them",
    "joint-defaults": _FEW_PAIRS,
    "corrected-moments": _FEW_PAIRS,
}


class UndefinedEstimate(ValueError):
    """The estimator has no value for this history. The message says why (chapter 11)."""


@dataclass(frozen=True, repr=False)
class CorrelationEstimate(Tabular):
    """A correlation, with an interval, and what resampling the years says about it (chapter 11).

    For an asset correlation, `interval` is the profile likelihood's. The bootstrap's `bca` is
    there to compare: it covers too seldom, above all around the biased estimates by moments.
    Between two factors, `interval` is that BCa interval. `bias_corrected` is twice the estimate
    less the mean of the `resampled` ones. `pinned` is the share of those that fell on an end of
    the range, or had no root and were put there. All are None unless resamples were asked for.
    """

    method: str
    value: float
    on_boundary: bool = False
    confidence: float | None = None
    interval: tuple[float, float] | None = None
    bias_corrected: float | None = None
    pinned: float | None = None
    resampled: FloatArray | None = field(default=None, compare=False)
    bca: tuple[float, float] | None = None
    caveats: tuple[str, ...] = ()

    def table(self) -> pandas.DataFrame:
        """One row: the estimate, and the bootstrap's results if there are any."""
        row: dict[str, Any] = {"estimate": self.value}
        if self.interval is not None:
            low, high = self.interval
            row |= {"bias-corrected": self.bias_corrected, "low": low, "high": high}
            row["pinned"] = self.pinned
        return with_caveats(pandas.DataFrame(row, index=[self.method]), self.caveats)

    def __repr__(self) -> str:
        text = f"{self.method}: {self.value:.4g}" + ", on the boundary" * self.on_boundary
        if self.interval is not None and self.confidence is not None:
            low, high = self.interval
            text += f", {100 * self.confidence:g}% in {low:.3g} to {high:.3g}"
        return f"CorrelationEstimate({text})"


def estimate_correlation(
    history: DefaultHistory,
    *,
    method: str = "finite-moments",
    lags: int = 1,
    resamples: int = 0,
    confidence: float = 0.95,
    rng: Seed = None,
) -> CorrelationEstimate:
    """The asset correlation `rho` of one pool, from how its yearly default rates vary.

    `method` is "asymptotic-moments", "finite-moments", "joint-defaults", "corrected-moments"
    (which allows for autocorrelation over `lags` years), "beta-matching",
    "asymptotic-likelihood" or "likelihood". With `resamples`, years are drawn with replacement
    for a bias correction, and the result gains `profile_interval`'s interval, which takes the
    years as independent. An estimator that has no value for this history raises
    `UndefinedEstimate` and says why. Derived in chapter 11.

    >>> from ldp_teach import datasets
    >>> estimate_correlation(datasets.sp_investment_speculative()["SG"])
    CorrelationEstimate(finite-moments: 0.07...)
    """
    formula = METHODS[_inputs.one_of("method", method, METHODS)]
    years = Years.of(one_pool(history), _inputs.count("lags", lags))
    _check_defined(history, method)
    with collect_caveats() as doubts:
        rho = float(formula(years))
    if rho == 0 and method in _WHY_NO_ROOT:
        raise UndefinedEstimate(
            f"The {method} estimate is undefined: {_WHY_NO_ROOT[method]}. {_MEND}"
        )
    if rho == 1:
        raise UndefinedEstimate(
            f"The {method} estimate is undefined: the default rates are too uneven for any "
            f"correlation below 1 to match them. {_MEND}"
        )
    estimate = CorrelationEstimate(method, rho, not 0 < rho < (RHO.limit or 1) - 1e-9)
    with collect_caveats():
        estimate = _bootstrap(
            estimate, lambda rows: formula(years[rows]), len(years.n), 0, resamples, confidence, rng
        )
    if estimate.resampled is not None:
        low, high = profile_interval(Vasicek(), history, "rho", level=confidence)
        estimate = replace(estimate, interval=(low, high))
        if not low <= rho <= high:
            doubts.append(
                f"The likelihood rejects this estimate. {method} gives {rho:.3g}, outside the "
                f"profile interval of {low:.3g} to {high:.3g}. {_MEND}"
            )
    if method.startswith(("asymptotic", "beta")) and (luck := _share_of_luck(years)) > _MOST_LUCK:
        doubts.append(
            f"This estimate takes luck for correlation. {method} treats the pool as infinite, but "
            f"binomial noise alone explains {min(luck, 1):.0%} of the rates' variance. {_MEND}"
        )
    return replace(estimate, caveats=emit(doubts))


def _share_of_luck(years: Years) -> float:
    noise = np.mean(1 / years.n) * years.p * (1 - years.p)
    return float(noise / years.variance) if years.variance else 0.0


def _check_defined(history: DefaultHistory, method: str) -> None:
    """Raise where the counts alone show that `method` has no answer."""
    n, k = history.obligors, history.defaults
    why, mend = "", "Use a posterior, or take rho from a larger portfolio."
    if np.count_nonzero(n) < 2:
        why = "it needs at least two years with obligors"
    elif history.default_rate in (0, 1):
        why = f"{'every' if k.any() else 'no'} obligor defaulted, so the rates do not vary"
    elif n.max() == 1:
        why = "no year has two obligors, who could default together"
    elif method == "joint-defaults" and (n == 1).any():
        why, mend = f"year {history.years[n == 1][0]} has one obligor, and so no pair", _MEND
    elif method == "asymptotic-likelihood" and (flat := (n > 0) & ((k == 0) | (k == n))).any():
        lacks = "survivor" if k[flat][0] else "default"
        why = f"year {history.years[flat][0]} has no {lacks}, so the probit of its rate is infinite"
        mend = _MEND
    if why:
        raise UndefinedEstimate(f"The {method} estimate is undefined: {why}. {mend}")


def factor_correlation(
    first: DefaultHistory,
    second: DefaultHistory,
    *,
    resamples: int = 0,
    confidence: float = 0.95,
    rng: Seed = None,
) -> CorrelationEstimate:
    """The correlation between two separate groups' factors, by moments, over the years they share.

    The groups' binomial noises are independent, so the covariance of their default rates is that
    of one default in each. Matching it gives the asset correlation r between the groups, and

        r = sqrt(rho_1 rho_2) * (the factors' correlation),

    with each group's own rho by finite moments. A ratio past 1 or -1 is put on that boundary.
    Derived in chapter 11.

    >>> from ldp_teach import datasets
    >>> sp = datasets.sp_investment_speculative()
    >>> round(factor_correlation(sp["IG"], sp["SG"]).value, 2)
    0.85
    """
    seen = [history.years[history.obligors > 0] for history in map(one_pool, (first, second))]
    shared = np.intersect1d(seen[0], seen[1])
    if len(shared) < 2:
        raise UndefinedEstimate(
            f"The two groups share {len(shared)} year(s) with obligors; give at least two."
        )
    groups = []
    for name, history in (("first", first), ("second", second)):
        rows = np.isin(history.years, shared)
        part = DefaultHistory(history.obligors[rows], history.defaults[rows], shared)
        try:
            estimate_correlation(part)
        except UndefinedEstimate as error:
            why = str(error).partition(": ")[2].partition(". ")[0]
            raise UndefinedEstimate(
                f"The {name} group shows no factor to correlate: {why}. Pool it with another."
            ) from None
        groups.append(Years.of(part))

    def formula(rows: IntArray) -> Any:
        one, two = (group[rows] for group in groups)
        products = (one.x - one.p[..., None]) * (two.x - two.p[..., None])
        covariance = products.sum(axis=-1) / (rows.shape[-1] - 1)
        between = matching_rho(one.p, covariance, two.p, lowest=-1)
        within = np.sqrt(finite_moments(one) * finite_moments(two))
        return np.clip(between / np.maximum(within, 1e-100), -1, 1)

    value = float(formula(np.arange(len(shared))))
    estimate = CorrelationEstimate("between factors", value, abs(value) == 1)
    estimate = _bootstrap(estimate, formula, len(shared), -1, resamples, confidence, rng)
    if estimate.resampled is not None and estimate.bca is None:
        raise UndefinedEstimate(
            f"The BCa interval is undefined: the estimate, {value:.4g}, does not move enough when "
            "years are left out or drawn again."
        )
    doubts = []
    if estimate.on_boundary or (estimate.pinned or 0) > (1 - confidence) / 2:
        what = "It" if estimate.on_boundary else f"In {estimate.pinned:.0%} of the resamples it"
        doubts.append(
            f"This correlation was clipped. {what} is a ratio of noisy moments that passed 1 or "
            "-1 and was put there, which is no evidence that the groups share one factor. Test "
            "that by the likelihood ratio, as chapter 11 does."
        )
    return replace(estimate, interval=estimate.bca, caveats=emit(doubts))


def _bootstrap(
    estimate: CorrelationEstimate,
    formula: Callable[[IntArray], Any],
    years: int,
    lowest: float,
    resamples: int,
    confidence: float,
    rng: Seed,
) -> CorrelationEstimate:
    """`estimate` with its BCa interval. `formula` maps the positions of years to an estimate."""
    confidence = _inputs.level("confidence", confidence)
    if not _inputs.count("resamples", resamples):
        return estimate
    least = int(np.ceil(round(4 / (1 - confidence), 6)))  # two resamples beyond each end
    resamples = _inputs.count("resamples", resamples, least=least)
    if years < 3:
        raise UndefinedEstimate(f"A bootstrap needs at least three years, and there are {years}.")
    with warnings.catch_warnings(), np.errstate(invalid="ignore", divide="ignore"):
        warnings.simplefilter("ignore", stats.DegenerateDataWarning)
        result = stats.bootstrap(
            (np.arange(years),),
            lambda rows, axis: formula(rows.astype(np.int64)),
            n_resamples=resamples,
            batch=2000,
            vectorized=True,
            confidence_level=confidence,
            method="BCa",
            random_state=_inputs.generator(rng),
        )
    (low, high), resampled = result.confidence_interval, result.bootstrap_distribution
    resampled.flags.writeable = False
    return replace(
        estimate,
        confidence=confidence,
        bca=(float(low), float(high)) if low < high else None,
        bias_corrected=float(np.clip(2 * estimate.value - resampled.mean(), lowest, 1)),
        pinned=float(np.mean((resampled == lowest) | (resampled == 1))),
        resampled=resampled,
    )
