"""The answers to the exercises of chapter 8: CreditRisk+."""

import numpy as np
from scipy import special, stats

from ldp_teach import CreditRiskPlus, DefaultHistory, datasets, maximum_likelihood, posterior
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.course.exercises import Choice, Function, Numeric
from ldp_teach.estimators.marginal import QuadratureMarginal
from ldp_teach.priors import Exponential, Gumbel


def _clean_year(mu: float, sigma: float) -> float:
    return CreditRiskPlus(mu, sigma).count_probability(0, 1000)


def _moodys(sigma: float | None = None) -> CreditRiskPlus:
    return maximum_likelihood(CreditRiskPlus(sigma=sigma), datasets.moodys_investment_grade()).model


def _mu(k: int, prior: object, sigma: float | None = None) -> QuadratureMarginal:
    return posterior(CreditRiskPlus(sigma=sigma), DefaultHistory(1000, k), prior)["mu"]


def _best_fix() -> str:
    estimates = {
        "median": lambda k: _mu(k, Exponential(1)).median(),
        "gumbel": lambda k: _mu(k, Gumbel()).mean(),
        "sigma=1": lambda k: _mu(k, Exponential(1), sigma=1).mean(),
        "sigma=0": lambda k: _mu(k, Exponential(1), sigma=0).mean(),
    }
    return max(estimates, key=lambda name: estimates[name](50) - estimates[name](8))


def _chances(mu: float, sigma: float, most: int) -> FloatArray:
    return CreditRiskPlus(mu, sigma).count_probability(np.arange(most + 1), 1000)


def _log_likelihood(obligors: IntArray, defaults: IntArray, mu: float, sigma: float) -> float:
    return CreditRiskPlus(mu, sigma).log_likelihood(DefaultHistory(obligors, defaults))


def _scaled(
    n: IntArray, k: IntArray, mu: float, sigma: float, powers: tuple[float, float]
) -> float:
    """Return the log-likelihood if mu and sigma grow with these powers of the pool."""
    mean, variance = mu * (n / n.mean()) ** powers[0], (sigma * (n / n.mean()) ** powers[1]) ** 2
    return float(stats.nbinom.logpmf(k, mean**2 / variance, mean / (mean + variance)).sum())


EXERCISES = {
    "8.1": Numeric(
        lambda: _clean_year(2, 3),
        hint="Put k = 0 in the negative binomial formula, with the shape s = mu^2 / sigma^2.",
        mistakes={
            "That is the Poisson answer, which ignores sigma.": lambda: _clean_year(2, 0),
            "Sigma is a standard deviation, not a variance.": lambda: _clean_year(2, 3**0.5),
            "That is the probability of at least one default.": lambda: 1 - _clean_year(2, 3),
            "The shape and the scale have changed places.": lambda: (1 + 4 / 9) ** (-9 / 2),
            "Check which of the two fractions has the power s.": (lambda: (9 / 11) ** (4 / 9)),
            "Mu and sigma have changed places.": lambda: _clean_year(3, 2),
        },
    ),
    "8.2": Numeric(
        lambda: _moodys().to_pd(datasets.moodys_investment_grade()),
        hint="Fit CreditRiskPlus() by maximum likelihood, then call to_pd with the history.",
        mistakes={
            "That is mu, in defaults a year. Divide by the average pool.": lambda: _moodys().mu,
            "That is the Poisson fit, or the default rate. Leave sigma unknown.": (
                lambda: _moodys(sigma=0).to_pd(datasets.moodys_investment_grade())
            ),
            "That is the mean of the yearly rates, not the model's fit.": (
                lambda: datasets.moodys_investment_grade().rates.mean()
            ),
            "Mu describes the average pool, and not the last year's pool.": (
                lambda: _moodys().mu / datasets.moodys_investment_grade().obligors[-1]
            ),
        },
    ),
    "8.3": Numeric(
        lambda: _mu(20, Exponential(0.1)).mean(),
        hint="Give mu and sigma each a priors.Exponential, in a dict; its rate is 1 over its mean.",
        mistakes={
            "A mean of 10 is a rate of 1/10, not of 10.": lambda: _mu(20, Exponential(10)).mean(),
            "That is the chapter's prior, with a mean of 1.": (
                lambda: _mu(20, Exponential(1)).mean()
            ),
            "Sigma's prior has a mean of 10 too.": (
                lambda: _mu(20, {"mu": Exponential(0.1), "sigma": Exponential(1)}).mean()
            ),
            "That is the first bank, with 8 defaults.": lambda: _mu(8, Exponential(0.1)).mean(),
        },
    ),
    "8.3b": Numeric(
        lambda: _mu(100, Exponential(0.1)).mean(),
        hint="Keep both priors of the first part, and change only the count.",
        mistakes={
            "That is the median; the question asks for the mean.": (
                lambda: _mu(100, Exponential(0.1)).median()
            ),
            "That is for 20 defaults.": lambda: _mu(20, Exponential(0.1)).mean(),
        },
    ),
    "8.4": Choice(
        _best_fix,
        hints={
            "median": "The whole posterior moves to a low mu, so the median falls too.",
            "gumbel": "That prior also has a light tail for mu. Compute its two estimates.",
            "sigma=1": "With sigma fixed above 0, a small mu still makes sigma / mu large.",
        },
    ),
    "8.5": Function(
        _chances,
        hint="Start from exercise 8.1. Section 2 shows how each probability gives the next.",
        arguments="mu, sigma, most",
        cases=[(3.0, 2.0, 4), (0.5, 1.5, 6)],
        edges={
            "With sigma = 0 the shape is infinite. Use the Poisson formula.": (2.0, 0.0, 3),
            "With most = 0 the list holds only the probability of no default.": (1.0, 2.0, 0),
        },
        mistakes={
            "Sigma is a standard deviation, not a variance.": (
                lambda mu, sigma, most: _chances(mu, sigma**0.5, most)
            ),
            "The last count, `most`, is missing.": (
                lambda mu, sigma, most: _chances(mu, sigma, most)[:-1]
            ),
            "That is the Poisson distribution, which ignores sigma.": (
                lambda mu, _, most: _chances(mu, 0, most)
            ),
        },
    ),
    "8.6": Function(
        _log_likelihood,
        hint="Find each year's mu and sigma, as in section 1. Then add the log probabilities.",
        arguments="obligors, defaults, mu, sigma",
        cases=[([100, 200, 900], [0, 3, 1], 2.0, 1.5), ([800, 50], [2, 4], 0.7, 2.0)],
        edges={
            "Years with no default count too.": ([100, 300], [0, 0], 1.0, 0.5),
            "A product of many probabilities rounds to 0. Add their logarithms.": (
                [100, 300] * 200,
                [4, 9] * 200,
                2.0,
                1.0,
            ),
        },
        mistakes={
            "That gives every year the same mu. A larger pool has a larger mu.": (
                lambda n, k, mu, sigma: _scaled(n, k, mu, sigma, (0, 0))
            ),
            "Sigma grows with the pool too.": (
                lambda n, k, mu, sigma: _scaled(n, k, mu, sigma, (1, 0))
            ),
            "Sigma itself is proportional to the pool, and not sigma squared.": (
                lambda n, k, mu, sigma: _scaled(n, k, mu, sigma, (1, 0.5))
            ),
        },
    ),
    "8.7": Numeric(
        lambda: special.hyp1f1(2, 2 + 8, -40),  # the mean of exp(-40 p) under Beta(2, 8)
        hint="Find the Poisson probability of no default at each PD. Take a weighted average.",
        mistakes={
            "That uses the mean PD in every year. Average the probabilities.": lambda: np.exp(-8),
            "That uses a binomial count. This model has a Poisson count.": (
                lambda: stats.betabinom.pmf(0, 40, 2, 8)
            ),
            "That is CreditRisk+, with a gamma distribution. Use the beta distribution.": (
                lambda: _clean_year(8, 40 * stats.beta.std(2, 8))
            ),
        },
    ),
}
