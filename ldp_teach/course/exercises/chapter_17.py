"""The answers to the exercises of chapter 17: validate a portfolio."""

from functools import partial

import numpy as np
from scipy import stats

from ldp_teach import (
    Binomial,
    DefaultHistory,
    Vasicek,
    default_correlation,
    read_history,
    upper_bound,
)
from ldp_teach._types import FloatArray
from ldp_teach.course.exercises import Choice, Function, Numeric
from ldp_teach.course.submission import submission_file
from ldp_teach.data.history import one_pool
from ldp_teach.validation import backtest_power


def _years_needed(rho_d: float, error: float = 0.25) -> float:
    return (1 / (300 * 0.001) + rho_d / 0.001) / error**2


def _power(column: str = "Obligors", factor: float = 3) -> float:
    history = read_history(submission_file(), obligors=column).between(2010)
    return backtest_power(0.0005, history.obligor_years, factor)


def _bound(
    column: str = "Obligors", first: int = 2007, rho: float = 0.12, theta: float = 0.3
) -> float:
    """Return the submission's estimate, with any of its three mistakes left in."""
    history = one_pool(read_history(submission_file(), obligors=column)).between(first)
    return upper_bound(Vasicek(rho=rho, theta=theta), history, confidence=0.75)


def _worst_mistake() -> str:
    left_in = {
        "count": _bound(column="Loans"),
        "window": _bound(first=2010),
        "correlation": _bound(rho=0.12**2),
    }
    return min(left_in, key=left_in.__getitem__)


def _power_from(shift: int) -> float:
    """Return the power if the test rejects from `shift` above the last count that should pass."""
    n = read_history(submission_file()).between(2010).obligor_years
    return float(stats.binom.sf(stats.binom.isf(0.05, n, 0.0005) + shift - 1, n, 0.0015))


def _average(obligors: FloatArray, defaults: FloatArray) -> float:
    return DefaultHistory(obligors, defaults).long_run_average


def _margin(
    obligors: FloatArray,
    defaults: FloatArray,
    confidence: float,
    best: str = "long_run_average",
    least: float = 0,
) -> float:
    history = DefaultHistory(obligors, defaults)
    return max(upper_bound(Binomial(), history, confidence) - getattr(history, best), least)


EXERCISES = {
    "17.1": Numeric(
        lambda: _years_needed(default_correlation(0.001, 0.12)),
        hint="Set the squared relative error to 0.25 squared, and solve for T.",
        mistakes={
            "That leaves out the term for few years.": lambda: _years_needed(0),
            "The formula takes the default correlation, not the asset correlation.": (
                lambda: _years_needed(0.12)
            ),
            "The formula gives the square of the relative error.": (
                lambda: _years_needed(default_correlation(0.001, 0.12), error=0.5)
            ),
            "That leaves out the term for few defaults.": (
                lambda: _years_needed(default_correlation(0.001, 0.12)) - _years_needed(0)
            ),
            "That is close. Use the last formula of step 2, and do not round.": (
                lambda: np.ceil(_years_needed(default_correlation(0.001, 0.12)))
            ),
        },
    ),
    "17.2": Numeric(
        _bound,
        hint="Compare each paragraph with the file, and with the model of chapter 4.",
        mistakes={
            "That is the request's own figure. Now correct its mistakes.": (
                lambda: _bound("Loans", 2010, 0.12**2)
            ),
            "One mistake is left. Can one insurer default three times at once?": (
                lambda: _bound(column="Loans")
            ),
            "One mistake is left. Does the period include the bad years?": (
                lambda: _bound(first=2010)
            ),
            "One mistake is left. Is the factor multiplied by rho, or by its square root?": (
                lambda: _bound(rho=0.12**2)
            ),
            "Two mistakes are left. Read paragraphs 1 and 2 again.": lambda: _bound("Loans", 2010),
            "Two mistakes are left. Read paragraphs 1 and 3 again.": (
                lambda: _bound(first=2010, rho=0.12**2)
            ),
            "Two mistakes are left. Read paragraphs 2 and 3 again.": (
                lambda: _bound("Loans", rho=0.12**2)
            ),
            "Paragraph 4 is not a mistake. Keep its persistence.": lambda: _bound(theta=0),
            "You may question the 12%, but keep it for this exercise.": (lambda: _bound(rho=0.23)),
            "Vasicek takes the asset correlation itself, and not its square root.": (
                lambda: _bound(rho=0.12**0.5)
            ),
        },
    ),
    "17.3": Choice(
        _worst_mistake,
        hints={
            "window": "It about halves the bound, but another mistake lowers it more.",
            "correlation": "That mistake is hard to see, but it lowers the bound only a little.",
            "time": "That is a reasonable choice, and not a mistake.",
            "estimate": "The bound is computed correctly from its inputs. Look at the inputs.",
            "back-test": "That paragraph is wrong, but it does not affect the bound.",
        },
    ),
    "17.4": Numeric(
        _power,
        hint="Find the smallest count that rejects 0.05%. How likely is at least that count?",
        mistakes={
            "That counts loans; the test needs obligor-years.": lambda: _power("Loans"),
            "That is the probability of passing. The power is that of rejecting.": lambda: (
                1 - _power()
            ),
            "That is for twice the stated PD.": lambda: _power(factor=2),
            "That test rejects one default too soon, and so more often than 5%.": (
                lambda: _power_from(0)
            ),
            "Include the smallest count that rejects.": lambda: _power_from(2),
        },
    ),
    "17.5": Function(
        _average,
        hint="Find each year's default rate, and take their plain mean.",
        arguments="obligors, defaults",
        cases=[([100, 400, 900], [2, 1, 0]), ([250, 80], [1, 3])],
        edges={
            "A year with no obligors has no rate. Leave it out.": ([200, 0, 50], [1, 0, 2]),
            "With no defaults the average is 0.": ([100, 300], [0, 0]),
        },
        mistakes={
            "That is the pooled rate. Count each year once.": lambda n, k: k.sum() / n.sum(),
            "An empty year is not a year with the rate 0. Leave it out.": (
                lambda n, k: np.mean(k / np.maximum(n, 1))
            ),
            "A year with obligors and no default counts, with the rate 0.": (
                lambda n, k: np.mean(k[k > 0] / n[k > 0])
            ),
        },
    ),
    "17.6": Function(
        _margin,
        hint="Take the bound for the totals, and subtract the mean of the yearly rates.",
        arguments="obligors, defaults, confidence",
        cases=[([300, 250, 400], [1, 0, 2], 0.75), ([120, 200], [1, 1], 0.9)],
        edges={
            "With no defaults, the whole bound is margin.": ([90, 60], [0, 0], 0.75),
            "This pool grew, and its bound is below its average. The margin is then 0.": (
                [50, 3000],
                [2, 0],
                0.75,
            ),
        },
        mistakes={
            "The best estimate is the long-run average, not the pooled rate.": (
                partial(_margin, best="default_rate")
            ),
            "A margin is never below 0.": partial(_margin, least=-1),
            "That is the bound. The margin is what it adds to the best estimate.": (
                lambda n, k, confidence: upper_bound(Binomial(), DefaultHistory(n, k), confidence)
            ),
            "Use the confidence that is passed in.": lambda n, k, _: _margin(n, k, 0.75),
        },
    ),
}
