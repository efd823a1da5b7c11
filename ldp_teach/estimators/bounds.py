"""Upper confidence bounds, and Pluto and Tasche's most prudent estimates by grade."""

from functools import cache

import numpy as np
import pandas
from scipy import optimize, special

from ldp_teach import _inputs
from ldp_teach._caveats import DoubtfulResultWarning, warn
from ldp_teach.data.grades import misordered
from ldp_teach.data.history import DefaultHistory, RatingHistory, by_grade, one_pool
from ldp_teach.models.base import Model
from ldp_teach.models.binomial import Binomial
from ldp_teach.models.vasicek import Vasicek
from ldp_teach.numerics.total_count import probability_at_most

#: With correlation, the confidence levels for which the count's law is accurate enough.
CONFIDENCE_RANGE = (1e-3, 1 - 1e-8)


class GradeOrderWarning(DoubtfulResultWarning):
    """The data, or the estimates, disagree with the order of the grades (chapter 2)."""


def correlations(model: object, purpose: str) -> tuple[float, float]:
    """rho and theta of a binomial or Vasicek model in which both are known."""
    if isinstance(model, Binomial):
        return 0.0, 0.0
    if not isinstance(model, Vasicek):
        raise ValueError(f"{purpose} supports Binomial and Vasicek models, not {model!r}.")
    if model.rho is None or model.theta is None:
        name = "rho" if model.rho is None else "theta"
        raise ValueError(
            f"{purpose} needs a value for {name}, which {model!r} leaves unknown. State one, as "
            "in Vasicek(rho=0.12, theta=0.3), and show how the answer moves with it. Or give it a "
            f"prior, and use posterior. Do not put in a {name} fitted to the same few defaults: "
            "a bound then holds far less often than it claims."
        )
    return model.rho, model.theta


def upper_bound(
    model: Model, history: DefaultHistory, confidence: float = 0.75, *, cohort: bool = False
) -> float:
    """The PD at which so few defaults have probability 1 - confidence:

        P(total defaults <= observed total | pd) = 1 - confidence.

    Any higher PD is rejected. With independent defaults the answer is a quantile of
    Beta(k + 1, n - k). If every obligor defaulted, nothing is rejected and the bound is 1.

    By default each year is a fresh pool. With `cohort=True` the first year's obligors are
    followed and can default once; later years may repeat that number or list the survivors.
    Derived in chapters 2, 4 and 5; Pluto and Tasche (2011), Tasche (2013).

    >>> round(upper_bound(Binomial(), DefaultHistory(100_000, 0), confidence=0.9), 9)
    2.3026e-05
    >>> five_years = DefaultHistory([100] * 5, [0, 1, 0, 2, 1])
    >>> round(upper_bound(Vasicek(rho=0.12, theta=0.3), five_years, 0.75, cohort=True), 6)
    0.016874
    """
    rho, theta = correlations(model, "upper_bound")
    if "pd" in model.known:
        raise ValueError(f"upper_bound estimates pd, which is given in {model!r}. Leave it out.")
    history, confidence = one_pool(history), _inputs.level("confidence", confidence)
    k = history.total_defaults
    n = _cohort_size(history) if cohort else history.obligor_years
    if k == n:
        return 1.0
    independent = float(special.betaincinv(k + 1, n - k, confidence))
    if cohort:  # that was the chance of defaulting in any of the years
        independent = float(-np.expm1(np.log1p(-independent) / len(history)))
    if rho == 0:
        return independent
    if not CONFIDENCE_RANGE[0] <= confidence <= CONFIDENCE_RANGE[1]:
        raise ValueError(
            f"confidence is {confidence!r}, but with correlation it must lie between "
            f"{CONFIDENCE_RANGE[0]} and {CONFIDENCE_RANGE[1]:.8f}."
        )

    @cache
    def excess(threshold: float) -> float:
        """On the probit scale, in both directions, the equation is nearly a straight line."""
        pd = float(special.ndtr(threshold))
        chance = probability_at_most(
            k, history.obligors, history.years, pd, rho, theta, cohort=cohort
        )
        return float(special.ndtri(np.clip(chance, 1e-13, 1 - 1e-7)) + special.ndtri(confidence))

    near = float(special.ndtri(independent)) * np.sqrt(1 - rho)
    step = excess(near) * np.sqrt(rho / len(history) + 0.1 / (k + 1)) * 1.5
    step = float(np.copysign(np.clip(abs(step), 1e-6, 1), step))
    while excess(near) * excess(far := min(near + step, 8.2)) > 0:
        if far == 8.2:  # the bound is within rounding of 1
            return 1.0
        near, step = far, 2 * step
    return float(special.ndtr(optimize.brentq(excess, near, far, xtol=1e-8)))


def _cohort_size(history: DefaultHistory) -> int:
    size = int(history.obligors[0])
    if history.total_defaults > size:
        raise ValueError(
            f"A closed cohort of {size} cannot have {history.total_defaults} defaults."
        )
    survivors = size - np.cumsum(history.defaults) + history.defaults
    for year, n, left in zip(history.years, history.obligors, survivors, strict=True):
        if not left <= n <= size:
            raise ValueError(
                f"Year {year} has {n} obligors, but a closed cohort that starts with {size} has "
                f"{left} left by then. If obligors join or leave, use cohort=False."
            )
    return size


def most_prudent(
    model: Model,
    history: RatingHistory,
    confidence: float = 0.75,
    *,
    cohort: bool = False,
    scale_to: float | str | None = None,
) -> pandas.Series:
    """For each grade, the `upper_bound` of that grade pooled with all worse ones.

    A grade is no riskier than those below it, so the most it can be is equally risky.

    `scale_to` multiplies all the estimates by one factor, so that their average over
    obligor-years is a given PD, the "observed" default rate, or the whole portfolio's "bound".
    A `GradeOrderWarning` says when the estimates are not monotone or the grades look reversed.
    Derived in chapter 2; Pluto and Tasche (2011).

    >>> panel = RatingHistory([100, 400, 300], [0, 2, 1], grades=["A", "B", "C"])
    >>> most_prudent(Binomial(), panel, confidence=0.9).round(4).to_dict()
    {'A': 0.0083, 'B': 0.0095, 'C': 0.0129}
    """
    panel = by_grade(history)
    pools = [panel[panel.grades[i:]].pooled() for i in range(len(panel.grades))]
    bounds = np.array([upper_bound(model, pool, confidence, cohort=cohort) for pool in pools])
    _warn_about_order(panel, bounds)
    if scale_to is not None:
        average = np.average(bounds, weights=panel.obligors.sum(axis=0))
        bounds = bounds * _target(scale_to, panel, bounds[0]) / average
        if bounds.max() > 1:
            raise ValueError(f"scale_to is {scale_to!r}, which lifts a grade's PD above 1.")
    return pandas.Series(bounds, index=pandas.Index(panel.grades, name="grade"), name="pd")


def _target(scale_to: float | str, panel: RatingHistory, bound: float) -> float:
    if not isinstance(scale_to, str):
        return _inputs.level("scale_to", scale_to)
    if _inputs.one_of("scale_to", scale_to, ["observed", "bound"]) == "bound":
        return bound
    if panel.total_defaults == 0:
        raise ValueError(
            "scale_to is 'observed', but with no default that makes every PD 0. "
            "Scale to 'bound' or to a PD of your own."
        )
    return panel.default_rate


def trend(panel: RatingHistory) -> float:
    """Cochran and Armitage's z: below 0, the defaults lean towards the first grades."""
    n, k = panel.obligors.sum(axis=0), panel.defaults.sum(axis=0)
    rank = np.arange(len(n)) - np.average(np.arange(len(n)), weights=n)
    spread = np.sqrt(panel.default_rate * (1 - panel.default_rate) * (n @ rank**2))
    return float(k @ rank / spread) if spread else 0.0


def looks_reversed(panel: RatingHistory) -> bool:
    """Whether default rates fall from the first grade to the last, at the 5% level."""
    return trend(panel) < -1.645


def _warn_about_order(panel: RatingHistory, bounds: np.ndarray) -> None:
    problems = misordered(panel.grades)
    if looks_reversed(panel):
        problems.append(
            f"The grades look reversed: default rates fall from {panel.grades[0]!r} to "
            f"{panel.grades[-1]!r}. The best grade must come first."
        )
    if (falls := np.flatnonzero(bounds[1:] < bounds[:-1] * (1 - 1e-7))).size:
        better, worse = panel.grades[falls[0] : falls[0] + 2]
        problems.append(
            f"The estimates are not monotone: {better!r} gets a higher PD than the worse grade "
            f"{worse!r}. Consider merging them."
        )
    if problems:
        warn(" ".join(problems), GradeOrderWarning)
