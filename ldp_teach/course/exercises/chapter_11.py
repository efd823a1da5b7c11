"""The answers to the exercises of chapter 11: estimating correlation."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ldp_teach import (
    DefaultHistory,
    Vasicek,
    asset_correlation,
    datasets,
    estimate_correlation,
    maximum_likelihood,
)
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.course.exercises import Choice, Function, Numeric

_FIVE_YEARS = DefaultHistory([2000] * 5, [8, 30, 12, 5, 45])
_VALUES = [1.0, 7.0, 2.0, 4.0]


def _probit_variance(history: DefaultHistory) -> float:
    return float(np.var(ndtri(history.rates)))


def _by_probits(history: DefaultHistory) -> float:
    """Return the asymptotic likelihood estimate, but with T - 1 in the variance."""
    return float(1 - 1 / (1 + np.var(ndtri(history.rates), ddof=1)))


def _years_with_defaults(last: int | None = 2021) -> DefaultHistory:
    ig = datasets.sp_investment_speculative().between(last=last)["IG"]
    kept = ig.defaults > 0
    return DefaultHistory(ig.obligors[kept], ig.defaults[kept])


def _without_quiet_years(method: str, last: int | None = 2021) -> float:
    return estimate_correlation(_years_with_defaults(last), method=method).value


def _verdict() -> str:
    history = DefaultHistory([300] * 8, [1, 0, 1, 1, 0, 1, 0, 1])
    free, held = (maximum_likelihood(Vasicek(rho=rho), history) for rho in (None, 0.12))
    return "rejected" if free.log_likelihood - held.log_likelihood > 1.92 else "not rejected"


def _by_moments(n: IntArray, k: IntArray, *, ddof: int = 1, noise: float | None = None) -> float:
    """Estimate the default correlation by finite moments. `noise` replaces the mean of 1 / n."""
    p, noise = np.mean(k / n), float(np.mean(1 / n)) if noise is None else noise
    share = np.var(k / n, ddof=ddof) / (p * (1 - p)) if p else 0
    return float(max((share - noise) / (1 - noise), 0))


def _resampled(
    estimator: Callable[[FloatArray], float], values: FloatArray, picks: IntArray
) -> float:
    return float(np.mean([estimator(values[row]) for row in picks]))


def _deviation(values: FloatArray) -> float:
    return float(np.std(values))


def _worst(values: FloatArray) -> float:
    return float(np.max(values))


EXERCISES = {
    "11.1": Numeric(
        lambda: asset_correlation(0.002, 1 / 500),
        hint="Which rho_D makes p (1 - p) rho_D equal to the variance of the default rate?",
        mistakes={
            "That is the truth, but this estimator counts noise as correlation.": lambda: 0,
            "That is the default correlation. Turn it into rho.": lambda: 1 / 500,
            "That is the square root of rho.": (lambda: asset_correlation(0.002, 1 / 500) ** 0.5),
            "That is the variance. Now find the rho that matches it.": lambda: 0.002 * 0.998 / 500,
        },
    ),
    "11.2": Numeric(
        lambda: estimate_correlation(_FIVE_YEARS, method="asymptotic-likelihood").value,
        hint="Take the probit of each rate with stats.norm.ppf, and then their variance v.",
        mistakes={
            "That is the variance v. The correlation is v / (1 + v).": (
                lambda: _probit_variance(_FIVE_YEARS)
            ),
            "That is finite moments. Use the probits.": (
                lambda: estimate_correlation(_FIVE_YEARS).value
            ),
            "v is the probits' variance, not their standard deviation.": (
                lambda: 1 - 1 / (1 + _probit_variance(_FIVE_YEARS) ** 0.5)
            ),
            "Divide by T in the variance, not by T - 1.": lambda: _by_probits(_FIVE_YEARS),
        },
    ),
    "11.3": Numeric(
        lambda: _without_quiet_years("asymptotic-likelihood"),
        hint="Build a DefaultHistory from the years of sp['IG'] in which defaults > 0.",
        mistakes={
            "That is finite moments, the default. Pass method=.": (
                lambda: _without_quiet_years("finite-moments")
            ),
            "That is the variance v. The correlation is v / (1 + v).": (
                lambda: _probit_variance(_years_with_defaults())
            ),
            "That is the exact likelihood. The modeller uses the asymptotic one.": (
                lambda: _without_quiet_years("likelihood")
            ),
            "That is asymptotic moments. Use the probits.": (
                lambda: _without_quiet_years("asymptotic-moments")
            ),
            "Divide by T in the variance v, and then take v / (1 + v).": (
                lambda: np.var(ndtri(_years_with_defaults().rates), ddof=1)
            ),
            "That includes the years after 2021.": (
                lambda: _without_quiet_years("asymptotic-likelihood", None)
            ),
            "Stop at 2021, and also divide by T in the variance.": (
                lambda: _by_probits(_years_with_defaults(None))
            ),
            "Divide by T in the variance, not by T - 1.": (
                lambda: _by_probits(_years_with_defaults())
            ),
        },
    ),
    "11.4": Choice(
        _verdict,
        hints={"rejected": "Compute the fall in the log-likelihood at rho = 0.12."},
    ),
    "11.5": Function(
        _by_moments,
        hint="Divide the variance equation by p (1 - p), and collect the terms with rho_D.",
        arguments="obligors, defaults",
        cases=[([20, 50, 200, 100], [0, 9, 4, 1]), ([500, 800, 1000], [1, 20, 4])],
        edges={
            "These rates vary less than binomial noise alone. Return 0.": (
                [100, 100, 100],
                [2, 3, 2],
            ),
            "With no default there is nothing to divide by. Return 0.": ([100, 200], [0, 0]),
        },
        mistakes={
            "This estimator divides by T - 1 in the variance.": (
                lambda n, k: _by_moments(n, k, ddof=0)
            ),
            "That leaves out the binomial noise.": lambda n, k: _by_moments(n, k, noise=0),
            "Use the average of 1 / n, not 1 over the average n.": (
                lambda n, k: _by_moments(n, k, noise=1 / n.mean())
            ),
            "rho_D appears twice: it is also in the term for binomial noise.": (
                lambda n, k: _by_moments(n, k) * (1 - np.mean(1 / n))
            ),
        },
    ),
    "11.6": Function(
        lambda f, values, picks: 2 * f(values) - _resampled(f, values, picks),
        hint="Apply the estimator to values[row] for each row. How far is their mean from yours?",
        arguments="estimator, values, picks",
        cases=[
            (_deviation, _VALUES, [[0, 0, 2, 3], [1, 2, 2, 0], [3, 3, 1, 3]]),
            (_worst, _VALUES, [[2, 0, 2, 3], [1, 1, 0, 3], [0, 2, 2, 0]]),
        ],
        edges={"A single resample is still one row of `picks`.": (_worst, _VALUES, [[3, 0, 0, 2]])},
        mistakes={
            "That is the mean of the resamples. Use it to estimate the bias.": _resampled,
            "That is the correction. Add it to the estimate.": (
                lambda f, values, picks: f(values) - _resampled(f, values, picks)
            ),
        },
    ),
}
