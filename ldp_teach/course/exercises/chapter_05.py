"""The answers to the exercises of chapter 5: many years."""

from collections.abc import Iterable

import numpy as np
from scipy.special import ndtr, ndtri

from ldp_teach import DefaultHistory, Vasicek, conditional_pd, datasets, posterior, upper_bound
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.course.exercises import Case, Choice, Function, Numeric
from ldp_teach.estimators.marginal import QuadratureMarginal
from ldp_teach.numerics.binomial import log_choose
from ldp_teach.priors import Conservative

_KNOWN = Vasicek(rho=0.18, theta=0.6)
_SHIFT, _VARIANCE = -2 * 0.6 * 0.18**0.5, 1 - 0.18 * 0.6**2  # of next year's asset return
_TWO_STATES = [[0.9, 0.1], [0.4, 0.6]]  # transition matrices
_THREE_STATES = [[0.7, 0.2, 0.1], [0.3, 0.5, 0.2], [0.0, 0.6, 0.4]]


def _pd_after_a_crisis(theta: float) -> float:
    """Return next year's PD after a factor of -2, which is a conditional PD at rho theta^2."""
    return float(conditional_pd(0.001, 0.18 * theta**2, -2))


def _below_threshold(mean: float, deviation: float) -> float:
    return float(ndtr((ndtri(0.001) - mean) / deviation))


def _posterior(history: DefaultHistory, model: Vasicek = _KNOWN) -> QuadratureMarginal:
    return posterior(model, history, Conservative())["pd"]


def _without_crises(*, keep_years: bool) -> DefaultHistory:
    history = datasets.moodys_investment_grade()
    calm = ~np.isin(history.years, [2002, 2008, 2009])
    years = history.years[calm] if keep_years else None
    return DefaultHistory(history.obligors[calm], history.defaults[calm], years)


def _higher_bound() -> str:
    years = {"consecutive": range(5), "spaced": range(0, 25, 5)}
    bounds = {
        name: upper_bound(_KNOWN, DefaultHistory([200] * 5, [0] * 5, when))
        for name, when in years.items()
    }
    return max(bounds, key=lambda name: bounds[name])


def _crises_as_clean_years() -> DefaultHistory:
    history = datasets.moodys_investment_grade()
    return DefaultHistory(history.obligors, np.where(history.defaults > 10, 0, history.defaults))


def _normalised(weights: FloatArray) -> FloatArray:
    return weights / weights.sum()


def _log_likelihood(pd: float, rho: float, theta: float, *history: IntArray) -> float:
    return float(Vasicek(pd, rho, theta).log_likelihood(DefaultHistory(*history)))


def _without_coefficients(
    pd: float, rho: float, theta: float, n: IntArray, k: IntArray, years: IntArray
) -> float:
    return _log_likelihood(pd, rho, theta, n, k, years) - float(log_choose(n, k).sum())


def _record(rho: float, theta: float, defaults: list[int], years: Iterable[int]) -> Case:
    obligors = 300 + 50 * (np.arange(len(defaults)) % 3)
    return 0.005, rho, theta, obligors, defaults, list(years)


EXERCISES = {
    "5.1": Numeric(
        lambda: _pd_after_a_crisis(0.6),
        hint="Given this year's factor, next year's asset return is normal. Find its mean and "
        "variance.",
        mistakes={
            "That is the PD of the bad year itself.": lambda: _pd_after_a_crisis(1),
            "That takes next year's factor as known. It has a variance of its own.": (
                lambda: conditional_pd(0.001, 0.18, -2 * 0.6)
            ),
            "A factor of -2 is a bad year, and must raise the PD. Check the sign.": (
                lambda: _below_threshold(-_SHIFT, _VARIANCE**0.5)
            ),
            "The mean is right, but knowing this year's factor leaves a variance below 1.": (
                lambda: _below_threshold(_SHIFT, 1)
            ),
            "Divide by the standard deviation, not by the variance.": (
                lambda: _below_threshold(_SHIFT, _VARIANCE)
            ),
            "A weight of theta takes theta squared out of the variance.": (
                lambda: _below_threshold(_SHIFT, (1 - 0.18 * 0.6) ** 0.5)
            ),
            "The factor's weight is the square root of rho, not rho.": (
                lambda: _below_threshold(_SHIFT * 0.18**0.5, _VARIANCE**0.5)
            ),
            "The noise Z is also multiplied by the square root of rho.": (
                lambda: _below_threshold(_SHIFT, (1 - 0.18 + 1 - 0.6**2) ** 0.5)
            ),
            "That is the through-the-cycle PD. A part of the bad year remains.": lambda: 0.001,
        },
    ),
    "5.2": Numeric(
        lambda: upper_bound(_KNOWN, datasets.sp_by_grade()["A"], 0.75),
        hint='Use ldp.upper_bound on datasets.sp_by_grade()["A"].',
        mistakes={
            "That treats the years as independent: give theta too.": (
                lambda: upper_bound(Vasicek(rho=0.18), datasets.sp_by_grade()["A"])
            ),
            "That treats all defaults as independent.": (
                lambda: upper_bound(Vasicek(rho=0), datasets.sp_by_grade()["A"])
            ),
            "That is the 90% bound.": lambda: upper_bound(_KNOWN, datasets.sp_by_grade()["A"], 0.9),
            "That is the 25% bound. Give the confidence, not the tail.": (
                lambda: upper_bound(_KNOWN, datasets.sp_by_grade()["A"], 0.25)
            ),
        },
    ),
    "5.3": Numeric(
        lambda: _posterior(_without_crises(keep_years=True)).mean(),
        hint="Build a DefaultHistory from the 18 other years, and take the posterior mean.",
        mistakes={
            "That treats the years as consecutive. Give the history its years.": (
                lambda: _posterior(_without_crises(keep_years=False)).mean()
            ),
            "That is the mean with all 21 years.": (
                lambda: _posterior(datasets.moodys_investment_grade()).mean()
            ),
            "That counts the three years as clean. A missing year has no obligors.": (
                lambda: _posterior(_crises_as_clean_years()).mean()
            ),
            "That treats the years as independent: give theta too.": (
                lambda: _posterior(_without_crises(keep_years=True), Vasicek(rho=0.18)).mean()
            ),
            "That is the median, not the mean.": (
                lambda: _posterior(_without_crises(keep_years=True)).median()
            ),
        },
    ),
    "5.4": Choice(
        _higher_bound,
        hints={
            "spaced": "Could one good period explain five clean years that lie far apart?",
            "same": "The counts are the same. Are the five factors equally correlated?",
        },
    ),
    "5.5": Function(
        lambda last, table, chances: _normalised(last @ table * chances),
        hint="Predict with the transition matrix. Then update with this year's count.",
        arguments="last_year, table, chances",
        cases=[
            ([0.75, 0.25], _TWO_STATES, [0.1, 0.7]),
            ([0.2, 0.5, 0.3], _THREE_STATES, [0.6, 0.3, 0.05]),
        ],
        edges={
            "A count that is certain in every state leaves the prediction as it is.": (
                [0.3, 0.7],
                _TWO_STATES,
                [1.0, 1.0],
            ),
            "A state that cannot give the count ends with a belief of 0.": (
                [0.0, 0.0, 1.0],
                _THREE_STATES,
                [0.5, 0.2, 0.0],
            ),
            "Only the ratios of the chances matter, however small they are.": (
                [0.5, 0.5],
                _TWO_STATES,
                [1e-200, 3e-200],
            ),
        },
        mistakes={
            "The rows are the states that you leave: put the belief on the left of @.": (
                lambda last, table, chances: _normalised(table @ last * chances)
            ),
            "Divide by the total, so that the belief adds up to 1.": (
                lambda last, table, chances: last @ table * chances
            ),
            "The belief is about last year, so predict before you update.": (
                lambda last, table, chances: _normalised(last * chances) @ table
            ),
            "A year has passed. You left out the predict step.": (
                lambda last, _, chances: _normalised(last * chances)
            ),
            "That is the prediction. Now update it with the count.": (
                lambda last, table, _: last @ table
            ),
        },
    ),
    "5.6": Function(
        _log_likelihood,
        hint="Start from the standard normal, predict once for each year that passes, and add "
        "the logarithms of the updates' sums. Build the transition matrix from the given "
        "theta.",
        arguments="pd, rho, theta, obligors, defaults, years",
        cases=[
            _record(0.18, 0.6, [0, 5, 3], [2001, 2002, 2003]),
            _record(0.24, 0.8, [9, 0, 1, 6], [2001, 2004, 2005, 2010]),
        ],
        edges={
            "A single year needs no predict step.": _record(0.18, 0.6, [2], [2001]),
            "A history with no default has a likelihood too.": _record(0.12, 0.3, [0, 0], [1, 3]),
            "At rho = 0 every state has the same PD.": _record(0.0, 0.6, [1, 4], [1, 2]),
            "At theta = 0 the years are independent.": _record(0.18, 0.0, [1, 4], [1, 3]),
            "A long product becomes 0. Rescale each year, and add logarithms.": _record(
                0.12, 0.6, [0, 14] * 100, range(1801, 2001)
            ),
        },
        mistakes={
            "That treats the years as consecutive. Predict in each missing year too.": (
                lambda *given: _log_likelihood(*given[:-1])
            ),
            "That treats the years as independent. Use the predict step.": (
                lambda pd, rho, _, *history: _log_likelihood(pd, rho, 0, *history)
            ),
            "That is the likelihood. Return its logarithm.": (
                lambda *given: np.exp(_log_likelihood(*given))
            ),
            "Include the binomial coefficients, as stats.binom.pmf does.": _without_coefficients,
        },
    ),
}
