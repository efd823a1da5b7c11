"""The answers to the exercises of chapter 4: defaults come together."""

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

from ldp_teach import (
    Binomial,
    DefaultHistory,
    LargePortfolio,
    Vasicek,
    asset_correlation,
    conditional_pd,
    default_correlation,
    upper_bound,
)
from ldp_teach.course.exercises import Choice, Function, Numeric


def _chance_too_low(rho: float, confidence: float = 0.9) -> float:
    """Return how often the binomial bound is below a true PD of 1%, among 1,000 obligors."""
    counts = np.arange(11)  # ten defaults are a rate of 1% already
    bounds = np.array(
        [upper_bound(Binomial(), DefaultHistory(1000, k), confidence) for k in counts]
    )
    return float(Vasicek(0.01, rho).count_probability(counts, 1000) @ (bounds < 0.01))


def _better_evidence() -> str:
    options = {"wide": DefaultHistory(2000, 0), "long": DefaultHistory([100] * 10, [0] * 10)}
    return min(options, key=lambda name: upper_bound(Vasicek(rho=0.24), options[name]))


def _at_most(k: int, n: int, pd: float, rho: float) -> float:
    return float(np.sum(Vasicek(pd, rho).count_distribution(n)[: k + 1]))


def _joint_pd(pd_1: float, pd_2: float, rho: float) -> float:
    y, step = np.linspace(-9, 9, 361, retstep=True)
    given = conditional_pd(pd_1, rho, y) * conditional_pd(pd_2, rho, y)
    return float(np.sum(given * stats.norm.pdf(y)) * step)


EXERCISES = {
    "4.1": Numeric(
        lambda: LargePortfolio(0.001, 0.24).cdf(0.001),
        hint="Put x = p into the distribution function of the large portfolio's default rate.",
        mistakes={
            "That is the share of years above the PD.": (
                lambda: 1 - LargePortfolio(0.001, 0.24).cdf(0.001)
            ),
            "The factor's weight is the square root of rho, not rho.": (
                lambda: ndtr((np.sqrt(1 - 0.24) - 1) * ndtri(0.001) / 0.24)
            ),
            "The distribution is not symmetric, so its median is not its mean.": lambda: 0.5,
            "The idiosyncratic shock's weight is the square root of 1 - rho.": (
                lambda: ndtr(-0.24 * ndtri(0.001) / np.sqrt(0.24))
            ),
            "That is for a PD of 1%. Ten basis points are 0.001.": (
                lambda: LargePortfolio(0.01, 0.24).cdf(0.01)
            ),
        },
    ),
    "4.2": Numeric(
        lambda: asset_correlation(0.002, 0.01),
        hint="Find the rho at which ldp.default_correlation is 1%, or ask ldp.asset_correlation.",
        mistakes={
            "That converts the wrong way: 1% is the default correlation.": (
                lambda: default_correlation(0.002, 0.01)
            ),
            "That is the square root of rho.": lambda: np.sqrt(asset_correlation(0.002, 0.01)),
            "That is the default correlation itself. The asset correlation is larger.": (
                lambda: 0.01
            ),
            "That is for a PD of 2%. Twenty basis points are 0.002.": (
                lambda: asset_correlation(0.02, 0.01)
            ),
        },
    ),
    "4.3": Numeric(
        lambda: _chance_too_low(0.24),
        hint="Find the counts whose binomial bound is below 1%, and add their true probabilities.",
        mistakes={
            "Those are binomial probabilities. The counts come from the Vasicek model.": (
                lambda: _chance_too_low(0)
            ),
            "That is how often the bound holds, not how often it fails.": (
                lambda: 1 - _chance_too_low(0.24)
            ),
            "That is for the 75% bound. Give upper_bound the confidence.": (
                lambda: _chance_too_low(0.24, 0.75)
            ),
            "One count too few: include the last whose bound is below the PD.": (
                lambda: _at_most(4, 1000, 0.01, 0.24)
            ),
            "One count too many: the last one's bound is above the PD.": (
                lambda: _at_most(6, 1000, 0.01, 0.24)
            ),
            "That limit holds only if defaults are independent.": lambda: 0.1,
        },
    ),
    "4.4": Choice(
        _better_evidence,
        hints={
            "wide": "It has more obligor-years, but how many values of the factor does it contain?"
        },
    ),
    "4.5": Function(
        _at_most,
        hint="Find the binomial probability for each value of the factor. Then average.",
        arguments="k, n, pd, rho",
        cases=[(2, 100, 0.03, 0.12), (7, 500, 0.01, 0.24)],
        edges={
            "If k is 0, the result is the probability of no default.": (0, 250, 0.02, 0.18),
            "At most n defaults is certain.": (5, 5, 0.3, 0.24),
            "At rho = 0 the count is binomial.": (1, 200, 0.01, 0.0),
        },
        mistakes={
            "That is the probability of exactly k. Add the lower counts.": (
                lambda k, n, pd, rho: _at_most(k, n, pd, rho) - _at_most(k - 1, n, pd, rho)
            ),
            "That is the probability of fewer than k. Include k itself.": (
                lambda k, n, pd, rho: _at_most(k - 1, n, pd, rho)
            ),
            "That is the probability of more than k.": lambda k, n, pd, rho: (
                1 - _at_most(k, n, pd, rho)
            ),
            "That uses the through-the-cycle PD. Use the point-in-time PDs.": (
                lambda k, n, pd, _: stats.binom.cdf(k, n, pd)
            ),
            "The factor's weight is the square root of rho, not rho.": (
                lambda k, n, pd, rho: _at_most(k, n, pd, rho**2)
            ),
        },
    ),
    "4.6": Function(
        _joint_pd,
        hint="Given the factor, the two defaults are independent. Average over the factor last.",
        arguments="pd_1, pd_2, rho",
        cases=[(0.01, 0.05, 0.24), (0.2, 0.002, 0.12)],
        edges={
            "At rho = 0 the two are independent.": (0.02, 0.03, 0.0),
            "Very safe obligors default in very bad years. Use a wider grid.": (
                0.0001,
                0.0003,
                0.24,
            ),
        },
        mistakes={
            "That gives each obligor a separate factor. Multiply first, and then average.": (
                lambda first, second, _: first * second
            ),
            "That is the covariance. Do not subtract the product of the PDs.": (
                lambda first, second, rho: _joint_pd(first, second, rho) - first * second
            ),
            "That uses the first PD for both obligors.": (
                lambda first, _, rho: _joint_pd(first, first, rho)
            ),
            "The factor's weight is the square root of rho, not rho.": (
                lambda first, second, rho: _joint_pd(first, second, rho**2)
            ),
        },
    ),
}
