"""The answers to the exercises of chapter 18: is the model any good?"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special, stats

from ldp_teach import (
    Binomial,
    DefaultHistory,
    Vasicek,
    datasets,
    maximum_likelihood,
    profile_interval,
)
from ldp_teach._types import FloatArray
from ldp_teach.course.exercises import Choice, Function, Numeric
from ldp_teach.validation import compare_models

_EIGHT_YEARS = DefaultHistory([400] * 8, [0, 3, 1, 0, 6, 1, 0, 2])


def _no_default(n: int) -> float:
    return float(special.beta(0.25, n + 1) / 4)


def _clean_record(n: int) -> Numeric:
    mistakes = {
        "That is the flat prior's answer.": lambda: 1 / (n + 1),
        "That is the probability of at least one default.": lambda: 1 - _no_default(n),
        "The prior's density has a factor 1/4.": lambda: 4 * _no_default(n),
        "That plugs in the prior's mean. Average over the prior.": lambda: 0.8**n,
        "The beta function's first argument is the power of p, plus 1.": lambda: (
            special.beta(0.75, n + 1) / 4
        ),
    }
    if n < 10:  # in a large pool this slip has the right digits
        off_by_one = "The beta function's second argument is the power of 1 - p, plus 1."
        mistakes[off_by_one] = lambda: _no_default(n - 1)
    hint = "Integrate (1 - p)^n against the prior's density. scipy.special.beta does that."
    return Numeric(lambda: _no_default(n), hint, mistakes)


def _upper_end(level: float, *, hold_rho: bool = False) -> float:
    moodys, model = datasets.moodys_investment_grade(), Vasicek()
    if hold_rho:
        model = replace(model, rho=maximum_likelihood(model, moodys).model.rho)
    return profile_interval(model, moodys, "pd", level=level)[1]


def _rise() -> float:
    simple, full = (maximum_likelihood(model, _EIGHT_YEARS) for model in (Binomial(), Vasicek()))
    return full.log_likelihood - simple.log_likelihood


def _on_moodys(column: str, rho: float | None = 0.05) -> float:
    table = compare_models([Vasicek(rho=rho)], datasets.moodys_investment_grade())
    return float(table[column].iloc[0])


def _shape_of_ranks() -> str:
    """With exact draws, the truth's rank is in effect its quantile in the faulty posterior."""
    rng = np.random.default_rng(18)
    truth = rng.beta(2, 198, 20_000)
    k = rng.binomial(300, truth)
    places = stats.beta.cdf(truth, 2 + k / 2, 198 + (300 - k) / 2)
    low, middle, high = np.histogram(places, [0, 0.1, 0.9, 1])[0] / [2000, 16_000, 2000]
    if max(low, high) < 0.9 * middle:
        return "hump"
    if min(low, high) > 1.1 * middle:
        return "valley"
    return "slope" if abs(high - low) > 0.2 else "level"


def _log_score(n: FloatArray, k: FloatArray, left_out: int = 1, extra: float = 0.5) -> float:
    pds = (k.sum() - left_out * k + extra) / (n.sum() - left_out * n + 2 * extra)
    return float(stats.binom.logpmf(k, n, pds).sum())


def _rank(true_pd: float, draws: FloatArray, n: int, k: int) -> int:
    return int(np.sum(stats.binom.logpmf(k, n, draws) < stats.binom.logpmf(k, n, true_pd)))


EXERCISES = {
    "18.1": _clean_record(500),
    "18.1b": _clean_record(3),
    "18.2": Numeric(
        lambda: _upper_end(0.9),
        hint="Give profile_interval the model Vasicek(), the name 'pd' and a level.",
        mistakes={
            "That is the 95% interval. Pass level=.": lambda: _upper_end(0.95),
            "That is the lower end. Give the upper one.": (
                lambda: profile_interval(
                    Vasicek(), datasets.moodys_investment_grade(), "pd", level=0.9
                )[0]
            ),
            "That end leaves 10% above it. A 90% interval leaves 5%.": lambda: _upper_end(0.8),
            "That holds rho at its estimate. Leave it unknown, so that it is fitted again.": (
                lambda: _upper_end(0.9, hold_rho=True)
            ),
        },
    ),
    "18.3": Numeric(
        lambda: _on_moodys("log score"),
        hint="For each year, fit the model to the others, and add that year's log-likelihood.",
        mistakes={
            "That scores the years that were fitted. Leave each out in turn.": (
                lambda: _on_moodys("log-likelihood")
            ),
            "That is the mean over the years. Give the sum.": lambda: _on_moodys("log score") / 21,
            "Mind the sign: the log of a probability is negative.": (
                lambda: -_on_moodys("log score")
            ),
            "That fits rho too. Hold it at 0.05.": lambda: _on_moodys("log score", None),
        },
    ),
    "18.4": Choice(
        _shape_of_ranks,
        hints={
            "level": "Is the posterior from half of the evidence as narrow as the right one?",
            "valley": "A valley means that the draws are too close together. Are they?",
            "slope": "A slope means draws that are mostly too high, or mostly too low. Are they?",
        },
    ),
    "18.5": Numeric(
        lambda: stats.chi2.sf(2 * _rise(), 1) / 2,
        hint="Fit Binomial() and Vasicek(), and take twice the rise in the log-likelihood.",
        mistakes={
            "That is the usual p-value. A correlation of 0 is on the boundary.": (
                lambda: stats.chi2.sf(2 * _rise(), 1)
            ),
            "The statistic is twice the rise in the log-likelihood.": (
                lambda: stats.chi2.sf(_rise(), 1) / 2
            ),
            "Halve the p-value; do not double it.": lambda: 2 * stats.chi2.sf(2 * _rise(), 1),
            "The p-value is the upper tail.": lambda: stats.chi2.cdf(2 * _rise(), 1) / 2,
            "The models differ by one unknown, so take one degree of freedom.": (
                lambda: stats.chi2.sf(2 * _rise(), 2) / 2
            ),
            "That is the statistic. Turn it into a p-value.": lambda: 2 * _rise(),
        },
    ),
    "18.6": Function(
        _log_score,
        hint="For each year, add stats.binom.logpmf of its count at the other years' PD.",
        arguments="obligors, defaults",
        cases=[([20, 30, 10], [1, 4, 0]), ([400, 500, 450, 600], [0, 3, 1, 2])],
        edges={
            "With all defaults in one year, the score is still finite.": ([200, 300], [0, 4]),
            "With no default, the score is a little below 0.": ([100, 150, 80], [0, 0, 0]),
        },
        mistakes={
            "That fits all the years. Leave out the one to be scored.": partial(
                _log_score, left_out=0
            ),
            "Add a half to the other years' defaults, and 1 to their obligors.": (
                partial(_log_score, extra=0)
            ),
            "That is the mean over the years. Give the sum.": lambda n, k: (
                _log_score(n, k) / len(n)
            ),
            "The log of a probability is negative.": lambda n, k: -_log_score(n, k),
        },
    ),
    "18.7": Function(
        _rank,
        hint="Compare the log-likelihood of k defaults under each draw with that under the truth.",
        arguments="true_pd, draws, n, k",
        cases=[
            (0.012, [0.002, 0.009, 0.02, 0.03, 0.05], 300, 3),
            (0.004, [0.001, 0.006, 0.011, 0.015, 0.008, 0.07], 500, 5),
        ],
        edges={
            "With no default, a lower PD always fits better.": (0.01, [0.002, 0.02, 0.03], 100, 0),
            "In so large a pool, p**k rounds to 0. Compare logarithms.": (
                0.0102,
                [0.009, 0.0101, 0.011, 0.012],
                100_000,
                1000,
            ),
        },
        mistakes={
            "That ranks by the PD. Rank by the likelihood.": (
                lambda p, draws, n, k: np.sum(draws < p)
            ),
            "That counts the draws that fit better. Count those that fit worse.": (
                lambda p, draws, n, k: len(draws) - _rank(p, draws, n, k)
            ),
            "Ranks start at 0: do not count the true PD itself.": (
                lambda p, draws, n, k: _rank(p, draws, n, k) + 1
            ),
        },
    ),
}
