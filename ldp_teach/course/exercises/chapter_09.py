"""The answers to the exercises of chapter 9: Fisher information and Jeffreys priors."""

import numpy as np
from scipy.special import expit, logit, ndtri

from ldp_teach import (
    Binomial,
    CreditRiskPlus,
    DefaultHistory,
    Vasicek,
    fisher_information,
    posterior,
    wald_intervals,
)
from ldp_teach._types import FloatArray, Floats
from ldp_teach.course.exercises import Choice, Function, Numeric
from ldp_teach.priors import Jeffreys, Uniform


def _poisson_mean(prior: Jeffreys | Uniform) -> float:
    history = DefaultHistory([100] * 10, [1] * 3 + [0] * 7)
    return posterior(CreditRiskPlus(sigma=0), history, prior)["mu"].mean()


def _information(rho: float) -> float:
    return float(fisher_information(Vasicek(0.005, rho), 1000, about="pd").matrix[0, 0])


def _error(sigma: float, years: int, about: str | None = None) -> float:
    found = fisher_information(CreditRiskPlus(2, sigma), [1000] * years, about=about)
    return found.standard_errors["mu"]


def _most_cautious() -> str:
    history = DefaultHistory(1000, 1)
    ends = {
        "wald": wald_intervals(Binomial(), history)["pd"][1],
        "wald on the logit": wald_intervals(Binomial(), history, scale="log")["pd"][1],
        "jeffreys": posterior(Binomial(), history, Jeffreys())["pd"].quantile(0.975),
    }
    return max(ends, key=ends.__getitem__)


def _wald(n: int, k: int, confidence: float) -> Floats:
    if k in (0, n):
        return [0, 1]
    return _around_the_logit(n, k, (1 + confidence) / 2, k * (n - k) / n)


def _around_the_logit(n: int, k: int, level: float, information: float) -> Floats:
    return expit(logit(k / n) + np.array([-1, 1]) * ndtri(level) / np.sqrt(information))


def _information_matrix(
    chances: FloatArray, slopes: FloatArray, years: int, power: int = 1
) -> Floats:
    possible = slopes[:, chances > 0]
    return years * (possible / chances[chances > 0] ** power) @ possible.T


EXERCISES = {
    "9.1": Numeric(
        lambda: _poisson_mean(Jeffreys()),
        hint="Multiply prior and likelihood. Read off the shape and scale of this gamma density.",
        mistakes={
            "That is the mean under a flat prior.": lambda: _poisson_mean(Uniform(0, 100)),
            "That is the binomial formula. Here the scale is 1 / T.": lambda: 3.5 / 11,
            "That is the mode. The mean is the shape times the scale.": lambda: 2.5 / 10,
            "That is for one year; there are ten.": lambda: 3.5,
            "That is the maximum likelihood estimate, which has no prior.": lambda: 3 / 10,
        },
    ),
    "9.2": Numeric(
        lambda: 1000 * _information(0.2) / _information(0),
        hint="Divide the information about pd by that of one independent obligor, 1 / (p (1 - p)).",
        mistakes={
            "That is the information itself; convert it into obligors.": lambda: _information(0.2),
            "That is the ceiling, which only an infinite pool reaches.": (
                lambda: 0.005 * 0.995 * 2 * np.pi * np.exp(ndtri(0.005) ** 2) / 0.2
            ),
            "That is the share of the pool. How many obligors is it?": (
                lambda: _information(0.2) / _information(0)
            ),
            "Rho is the asset correlation, not its square root.": (
                lambda: 1000 * _information(0.2**0.5) / _information(0)
            ),
        },
    ),
    "9.3": Numeric(
        lambda: _error(3, 20),
        hint="The information about mu is 1 / (mu + sigma^2) a year, and years add up.",
        mistakes={
            "That is the Poisson standard error, which the analyst used.": lambda: _error(0, 20),
            "That is the variance. Take its square root.": lambda: _error(3, 20) ** 2,
            "Sigma is a standard deviation. Square it.": lambda: _error(3**0.5, 20),
            "Information adds up over all T years, not T - 1.": lambda: _error(3, 19),
            "That is for one year; there are twenty.": lambda: _error(3, 1),
            "That treats sigma as known. Invert the whole matrix.": lambda: _error(3, 20, "mu"),
        },
    ),
    "9.4": Choice(
        _most_cautious,
        hints={
            "wald": "This interval is symmetric, but the likelihood falls slowly on the right.",
            "jeffreys": "Its upper end is not the highest. Compute all three, and compare them.",
        },
    ),
    "9.5": Function(
        _wald,
        hint="On the logit scale the information is that about p, times (p (1 - p)) squared.",
        arguments="n, k, confidence",
        cases=[(400, 3, 0.95), (20, 8, 0.8)],
        edges={
            "With no default the logit is infinite. Return [0, 1].": (50, 0, 0.95),
            "With no survivor the logit is infinite. Return [0, 1].": (5, 5, 0.9),
        },
        mistakes={
            "That is the 95% interval, whatever the confidence.": lambda n, k, _: _wald(n, k, 0.95),
            "Each of the two tails gets half of 1 - confidence.": (
                lambda n, k, confidence: _wald(n, k, 2 * confidence - 1)
            ),
            "That is the information about p. Use the chain rule.": (
                lambda n, k, confidence: (
                    _around_the_logit(n, k, (1 + confidence) / 2, n**3 / (k * (n - k)))
                    if 0 < k < n
                    else [0, 1]
                )
            ),
        },
    ),
    "9.6": Function(
        _information_matrix,
        hint="Each entry sums, over the outcomes, the product of two slopes over the probability.",
        arguments="chances, slopes, years",
        cases=[
            ([0.7, 0.2, 0.1], [[-1.0, 1.0, 0.0], [-1.0, 0.0, 1.0]], 10),
            ([0.4, 0.3, 0.2, 0.1], [[-2.0, 0.5, 1.0, 0.5], [1.0, -2.0, 0.0, 1.0]], 3),
        ],
        edges={
            "Leave out an outcome whose probability is 0.": (
                [0.9, 0.1, 0],
                [[-1.0, 1.0, 0.0], [-2.0, 2.0, 0.0]],
                2,
            )
        },
        mistakes={
            "That is for one year. Information adds up.": (
                lambda chances, slopes, _: _information_matrix(chances, slopes, 1)
            ),
            "Weight each product of scores by its probability.": (
                lambda chances, slopes, years: _information_matrix(chances, slopes, years, 2)
            ),
            "The scores' covariance belongs off the diagonal.": (
                lambda chances, slopes, years: (
                    _information_matrix(chances, slopes, years) * np.eye(2)
                )
            ),
        },
    ),
}
