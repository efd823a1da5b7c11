"""The answers to the exercises of chapter 12: grades share one economy."""

from collections.abc import Callable, Mapping
from functools import cache, partial

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

from ldp_teach import (
    GradedVasicek,
    RatingHistory,
    conditional_pd,
    datasets,
    maximum_likelihood,
    sample_posterior,
)
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.course.exercises import Choice, Function, Numeric
from ldp_teach.models.one_factor import default_covariance
from ldp_teach.priors import Uniform


def _five() -> RatingHistory:
    return datasets.sp_by_grade()[["A", "BBB", "BB", "B", "CCC-C"]]


@cache
def _fitted(first: int | None = None) -> GradedVasicek:
    return maximum_likelihood(GradedVasicek(), _five().between(first)).model


def _pd(grade: str) -> float:
    return float(_fitted()[grade].require("The exercise", "pd")[0])


def _after_a_default(known: str, asked: str, slips: Mapping[str, Callable[[], float]]) -> Numeric:
    """Ask for the PD of a firm in grade `asked`, given that one in grade `known` has defaulted."""

    def both() -> float:
        (rho,) = _fitted().require("The exercise", "rho")
        return default_covariance(_pd(known), rho, _pd(asked)) + _pd(known) * _pd(asked)

    return Numeric(
        lambda: both() / _pd(known),
        hint="First use the formula to find the probability that both default.",
        mistakes={
            f"That is the probability of both. Use the news about the {known} firm.": both,
            f"The grades are exchanged: the {known} firm has defaulted.": lambda: (
                both() / _pd(asked)
            ),
            f"That is the rise in {asked}'s PD. Add its PD before the news.": lambda: (
                both() / _pd(known) - _pd(asked)
            ),
            f"That is {asked}'s PD before the news.": lambda: _pd(asked),
            **slips,
        },
    )


def _as_if_rare() -> float:
    """Return CCC-C's PD after a default in B, with p in place of each variance p (1 - p)."""
    correlation = _fitted().default_correlations().to_numpy()[-2, -1]
    return float(_pd("CCC-C") + correlation * np.sqrt(_pd("CCC-C") / _pd("B")))


@cache
def _effect_of_notches() -> str:
    five = _five()
    n, k = (np.hstack([(x + i) // 3 for i in range(3)]) for x in (five.obligors, five.defaults))
    notched = RatingHistory(n, k, grades=[str(notch) for notch in range(15)])
    before, after = (
        sample_posterior(GradedVasicek(), panel, Uniform(), chains=4, draws=200, rng=1, check=False)
        for panel in (five, notched)
    )
    ratio = after["rho"].mean() / before["rho"].mean()
    if ratio > 1.2:
        return "higher"
    return "lower" if ratio < 0.8 else "about the same"


def _deviation(rho: float) -> float:
    return float(np.sqrt(rho / (1 - rho)))


def _mean_factor(
    n: IntArray,
    k: IntArray,
    pds: FloatArray,
    rho: float,
    *,
    prior: bool = True,
    join: Callable[..., FloatArray] = np.prod,
) -> float:
    y = np.linspace(-6, 6, 1201)
    chances = join(stats.binom.pmf(k, n, conditional_pd(pds, rho, y[:, None])), axis=1)
    return float(np.average(y, weights=chances * stats.norm.pdf(y) if prior else chances))


def _moved(
    pds: FloatArray,
    factors: FloatArray,
    rho: float,
    z: float,
    *,
    power: float = 0.5,
    weight: Callable[[float], float] = np.sqrt,
) -> FloatArray:
    """Return the PDs after a ridge move. Each threshold moves by `weight(rho)` times d."""
    c, curvature = ndtri(pds), len(factors) + len(pds) * rho
    d = -(factors.sum() + np.sqrt(rho) * c.sum()) / curvature + z / curvature**power
    return ndtr(c + d * weight(rho))


EXERCISES = {
    "12.1": Numeric(
        lambda: [ndtr(-3 / np.hypot(1, 0.5)), 0.5**2 / (1 + 0.5**2)],
        hint="What is the variance of epsilon plus sigma_Y Y?",
        mistakes={
            "That is the PD in a year whose factor is 0, and not the average.": lambda: [
                ndtr(-3),
                0.2,
            ],
            "Both numbers must be converted, and both formulas use 1 + sigma_Y^2.": (
                lambda: [ndtr(-3), 0.25]
            ),
            "Divide by the square root of 1 + sigma_Y^2.": lambda: [ndtr(-3 / 1.25), 0.2],
            "Square the standard deviation of the random effect.": (
                lambda: [ndtr(-3 / 1.5**0.5), 1 / 3]
            ),
            "The PD is right, but sigma_Y squared is rho / (1 - rho).": (
                lambda: [ndtr(-3 / np.hypot(1, 0.5)), 0.5**2]
            ),
        },
    ),
    "12.2": _after_a_default("BBB", "BB", {}),
    "12.2b": _after_a_default(
        "B", "CCC-C", {"A default indicator has the variance p (1 - p), not p.": _as_if_rare}
    ),
    "12.3": Numeric(
        lambda: _fitted(2010).rho,
        hint="Fit GradedVasicek() to five.between(first=2010), and read fit.model.rho.",
        mistakes={
            "That is the estimate from all the years.": lambda: _fitted().rho,
            "That leaves out 2010 itself.": lambda: _fitted(2011).rho,
            "That is sigma_Y. Turn it into rho.": (
                lambda: _deviation(*_fitted(2010).require("The exercise", "rho"))
            ),
        },
    ),
    "12.4": Choice(
        _effect_of_notches,
        hints={
            "about the same": "The data are the same, but what happens to the sum of thresholds?",
            "lower": "What happened to rho when section 3 added two grades?",
        },
    ),
    "12.5": Function(
        _mean_factor,
        hint="Weight each y by its prior density times all the grades' binomial probabilities.",
        arguments="obligors, defaults, pds, rho",
        cases=[
            ([500, 200], [2, 12], [0.001, 0.02], 0.1),
            ([300, 100, 40], [0, 1, 3], [0.002, 0.03, 0.2], 0.2),
        ],
        edges={
            "A year with no default is evidence too.": ([400, 100], [0, 0], [0.001, 0.02], 0.15),
            "A grade with no obligors says nothing.": ([0, 100], [0, 6], [0.001, 0.02], 0.15),
        },
        mistakes={
            "That leaves out the factor's prior.": partial(_mean_factor, prior=False),
            "Multiply the probabilities; do not add them.": partial(_mean_factor, join=np.sum),
            "The sign is wrong: a bad year has a low factor.": (
                lambda n, k, pds, rho: -_mean_factor(n, k, pds, rho)
            ),
        },
    ),
    "12.6": Function(
        _moved,
        hint="Find d from the thresholds, move each threshold, and convert back to PDs.",
        arguments="pds, factors, rho, z",
        cases=[
            ([0.001, 0.02], [0.5, -1.0, 1.5], 0.2, 0.8),
            ([0.0005, 0.01, 0.1], [-0.3, 0.1], 0.1, -1.5),
        ],
        edges={
            "With rho = 0 the factor plays no part, and the PDs stay.": (
                [0.01, 0.05],
                [1.0, 0.5],
                0.0,
                1.0,
            )
        },
        mistakes={
            "Multiply z by the standard deviation, not by the variance.": partial(_moved, power=1),
            "It is the intercepts that move by sigma_Y d. The thresholds move by less.": (
                partial(_moved, weight=_deviation)
            ),
            "It is the factors that move by d. The thresholds move by less.": (
                partial(_moved, weight=lambda rho: 1)
            ),
        },
    ),
}
