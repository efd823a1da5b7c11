"""The answers to the exercises of chapter 1: no defaults is not no risk."""

import math

import numpy as np
from scipy import stats

from ldp_teach import Binomial
from ldp_teach.course.exercises import Choice, Function, Numeric
from ldp_teach.risk import irb_capital, irb_risk_weight


def _clean_years(pd: float, obligors: int) -> float:
    """The number of years after which a clean record has probability one half."""
    return math.log(0.5) / math.log(Binomial(pd).count_probability(0, obligors))


def _average_weight(floor: float) -> float:
    chances = Binomial(0.001).count_distribution(500)
    return float(chances @ irb_risk_weight(np.arange(501) / 500, floor=floor))


def _larger_change() -> str:
    now = irb_capital(0.001, 0.45)
    changes = {"pd": irb_capital(0.002, 0.45) / now, "lgd": irb_capital(0.001, 0.9) / now}
    return max(changes, key=lambda name: float(changes[name]))


def _stressed(pd: float, loading: float, spread: float, level: float) -> float:
    return float(stats.norm.cdf((stats.norm.ppf(pd) + loading * stats.norm.ppf(level)) / spread))


EXERCISES = {
    "1.1": Numeric(
        lambda: _clean_years(0.0005, 40),
        hint="Set the probability of no default in all the years to 1/2, and take logarithms.",
        mistakes={
            "That is the number of obligor-years; the portfolio has 40 obligors.": (
                lambda: _clean_years(0.0005, 1)
            ),
            "That is the mean time until a default. Find when the probability is one half.": (
                lambda: 1 / (40 * 0.0005)
            ),
            "Multiply the probabilities of survival. Do not add the PDs.": (
                lambda: 0.5 / (40 * 0.0005)
            ),
            "A basis point is a hundredth of a percent.": lambda: _clean_years(0.005, 40),
        },
    ),
    "1.2": Numeric(
        lambda: 200 * irb_capital(0.0002, 0.45, 4, floor=0.0005),
        hint="Multiply risk.irb_capital by the exposure, in millions.",
        mistakes={
            "The estimate lies below the floor, so the floor applies.": (
                lambda: 200 * irb_capital(0.0002, 0.45, 4)
            ),
            "That is the exposure times the risk weight. Capital is 8% of that amount.": (
                lambda: 200 * irb_risk_weight(0.0002, 0.45, 4, floor=0.0005)
            ),
            "The maturity is four years.": lambda: 200 * irb_capital(0.0002, floor=0.0005),
            "That uses a floor of 3 bp.": lambda: 200 * irb_capital(0.0003, 0.45, 4),
            "That is the capital for one euro of exposure.": lambda: irb_capital(0.0005, 0.45, 4),
        },
    ),
    "1.3": Numeric(
        lambda: _average_weight(0.0005),
        hint="Repeat the first cell of part 6, and give irb_risk_weight a floor.",
        mistakes={
            "That average has no floor.": lambda: _average_weight(0),
            "That uses a floor of 3 bp.": lambda: _average_weight(0.0003),
            "That is the risk weight at the floor. Include the counts above 0 too.": (
                lambda: irb_risk_weight(0.0005)
            ),
            "That is the risk weight of the true PD, which the bank cannot know.": (
                lambda: irb_risk_weight(0.001)
            ),
        },
    ),
    "1.4": Choice(
        _larger_change,
        hints={
            "pd": "Look at the curve of the risk weight against the PD. Is it a straight line?",
            "same": "That holds for the expected loss. Is capital proportional to the PD?",
        },
    ),
    "1.5": Function(
        lambda pd, n, k: stats.binom.logpmf(k, n, pd).sum(),
        hint="Take the logarithm of each year's binomial probability, and add them up.",
        arguments="pd, obligors, defaults",
        cases=[(0.01, [100, 150, 120], [1, 0, 3]), (0.002, [400, 500], [2, 1])],
        edges={
            "At a PD of 0, no default is certain. Avoid computing 0 times the log of 0.": (
                0.0,
                [100, 100],
                [0, 0],
            ),
            "The likelihood has rounded to 0. Work with logarithms from the start.": (
                0.05,
                [20_000, 30_000],
                [1, 2],
            ),
        },
        mistakes={
            "That is the likelihood. Return its logarithm.": (
                lambda pd, n, k: stats.binom.pmf(k, n, pd).prod()
            ),
            "Pooling the years changes the binomial coefficients. Take each year alone.": (
                lambda pd, n, k: stats.binom.logpmf(k.sum(), n.sum(), pd)
            ),
            "The binomial coefficients are left out.": (
                lambda pd, n, k: np.sum(k * np.log(pd) + (n - k) * np.log1p(-pd))
            ),
            "Likelihoods multiply, so their logarithms add.": (
                lambda pd, n, k: stats.binom.logpmf(k, n, pd).prod()
            ),
        },
    ),
    "1.6": Function(
        lambda pd, rho, years: _stressed(pd, rho**0.5, (1 - rho) ** 0.5, 1 - 1 / years),
        hint="Follow step 2, and ask where its 0.999 comes from.",
        arguments="pd, rho, years",
        cases=[(0.01, 0.2, 100), (0.0005, 0.12, 25)],
        edges={
            "If rho is 0, the PD is the same in every year.": (0.02, 0, 50),
            "A PD of 0 stays 0 in any year.": (0.0, 0.24, 1000),
        },
        mistakes={
            "That is still the worst year in a thousand.": (
                lambda pd, rho, _: _stressed(pd, rho**0.5, (1 - rho) ** 0.5, 0.999)
            ),
            "That is the best year, and not the worst.": (
                lambda pd, rho, years: _stressed(pd, rho**0.5, (1 - rho) ** 0.5, 1 / years)
            ),
            "The numerator has the square root of rho.": (
                lambda pd, rho, years: _stressed(pd, rho, (1 - rho) ** 0.5, 1 - 1 / years)
            ),
            "Divide by the square root of 1 - rho.": (
                lambda pd, rho, years: _stressed(pd, rho**0.5, 1 - rho, 1 - 1 / years)
            ),
        },
    ),
}
