"""The answers to the exercises of chapter 2: confidence bounds."""

import math

import numpy as np
from scipy import optimize, stats

from ldp_teach import Binomial, DefaultHistory, RatingHistory, most_prudent, upper_bound
from ldp_teach._types import BoolArray, IntArray
from ldp_teach.course.exercises import Choice, Function, Numeric

_PANEL = RatingHistory([200, 500, 150], [0, 1, 2], grades=["A", "B", "C"])


def _bound(obligors: int, defaults: int, confidence: float = 0.75) -> float:
    return upper_bound(Binomial(), DefaultHistory(obligors, defaults), confidence)


def _clean_obligors(confidence: float) -> int:
    return math.ceil(math.log1p(-confidence) / math.log1p(-0.0005))


def _best_grade(panel: RatingHistory) -> float:
    return float(most_prudent(Binomial(), panel).iloc[0])


def _effect_of_a_worse_grade() -> str:
    wider = RatingHistory([200, 500, 150, 100], [0, 1, 2, 6], grades=["A", "B", "C", "D"])
    return "rises" if _best_grade(wider) > _best_grade(_PANEL) else "falls"


def _lower(n: int, k: int, confidence: float) -> float:
    return float(stats.beta.ppf(1 - confidence, k, n - k + 1)) if k else 0.0


def _lower_without_k(n: int, k: int, confidence: float) -> float:
    if k == 0:
        return 0.0
    return float(optimize.brentq(lambda p: stats.binom.sf(k, n, p) - (1 - confidence), 0, 1))


def _pooled(obligors: IntArray, defaults: IntArray, confidence: float) -> list[float]:
    grades = range(len(obligors))
    return [_bound(obligors[g:].sum(), defaults[g:].sum(), confidence) for g in grades]


def _too_low(obligors: int, family: int) -> BoolArray:
    """Say, for each number of defaulted families, if the 90% bound is below a PD of 2%."""
    return np.array([_bound(obligors, k, 0.9) < 0.02 for k in range(0, obligors + 1, family)])


EXERCISES = {
    "2.1": Numeric(
        lambda: _clean_obligors(0.9),
        hint="Solve (1 - p)^n = 1 - gamma for n, by taking logs.",
        mistakes={
            "No default must have probability 1 - gamma, not gamma.": (
                lambda: _clean_obligors(0.1)
            ),
            "The rule of three is for 95% confidence.": lambda: _clean_obligors(0.95),
            "That is for the course's usual 75% confidence.": lambda: _clean_obligors(0.75),
        },
    ),
    "2.2": Numeric(
        lambda: most_prudent(Binomial(), _PANEL, 0.9)["B"],
        hint="Pool grade B with the worse grades, and take the upper bound.",
        mistakes={
            "That is grade B alone. Pool it with the worse grade.": lambda: _bound(500, 1, 0.9),
            "Grade A is better than B, so it stays out of the pool.": lambda: _bound(850, 3, 0.9),
            "The pool is right, but the confidence is still the default, 75%.": (
                lambda: _bound(650, 3)
            ),
            "Pool B with the worse grade, and not the better one.": lambda: _bound(700, 1, 0.9),
            "That is the end of a two-sided interval. The bound is one-sided.": (
                lambda: _bound(650, 3, 0.95)
            ),
        },
    ),
    "2.3": Numeric(
        lambda: Binomial(0.02).count_distribution(20) @ _too_low(200, family=10),
        hint="Count the families that default. Which counts give a bound below the true PD?",
        mistakes={
            "That would be right for 200 independent obligors.": (
                lambda: Binomial(0.02).count_distribution(200) @ _too_low(200, family=1)
            ),
            "That is how often the bound holds, not how often it fails.": (
                lambda: Binomial(0.02).count_distribution(20) @ ~_too_low(200, family=10)
            ),
            "That limit holds only if the obligors are independent.": lambda: 0.1,
            "There are 20 families, of ten companies each.": lambda: 0.98**10,
        },
    ),
    "2.4": Choice(
        _effect_of_a_worse_grade,
        hints={
            "falls": "There are more obligors, but what happens to the pooled default rate?",
            "stays": "Which grades are pooled for the estimate of grade A?",
        },
    ),
    "2.5": Function(
        _lower,
        hint="Write P(K >= k) with binom.cdf, and find the PD at which it is 1 - confidence.",
        arguments="n, k, confidence",
        cases=[(100, 3, 0.9), (800, 1, 0.75)],
        edges={
            "With no defaults the equation has no solution. Return 0.": (50, 0, 0.9),
            "If all default, P(K >= k) is p to the power n.": (4, 4, 0.95),
        },
        mistakes={
            "That leaves out k itself: 1 - cdf(k) and sf(k) are the probability of more than k.": (
                _lower_without_k
            ),
            "The probability of k or more must be 1 - confidence, not the confidence.": (
                lambda n, k, confidence: _lower(n, k, 1 - confidence)
            ),
            "The bound is one-sided, so do not halve 1 - confidence.": (
                lambda n, k, confidence: _lower(n, k, (1 + confidence) / 2)
            ),
        },
    ),
    "2.6": Function(
        lambda n, k, confidence: np.maximum.accumulate(_pooled(n, k, confidence)),
        hint="Pool each grade with all worse grades. Then keep the highest bound so far.",
        arguments="obligors, defaults, confidence",
        cases=[([150, 300, 250, 200], [0, 1, 6, 1], 0.9), ([100, 200, 50], [0, 1, 2], 0.5)],
        edges={
            "With no defaults, each pool still has a bound.": ([300, 100], [0, 0], 0.75),
            "A single grade is its own pool.": ([120], [1], 0.9),
        },
        mistakes={
            "Those are the most prudent estimates. Now correct their order.": _pooled,
            "Raise the worse grade. Lowering the better grade would reduce its coverage.": (
                lambda n, k, level: np.minimum.accumulate(_pooled(n, k, level)[::-1])[::-1]
            ),
            "Sorting gives one grade's PD to another. Raise the one that is too low.": (
                lambda n, k, level: sorted(_pooled(n, k, level))
            ),
            "Your function ignores its argument confidence.": (
                lambda n, k, _: np.maximum.accumulate(_pooled(n, k, 0.75))
            ),
        },
    ),
    "2.7": Numeric(
        lambda: _bound(14, 0, 0.9),
        hint="Which loans could have shown a loss, and how many of them did?",
        mistakes={
            "Only the loans that defaulted tell us about the LGD.": lambda: _bound(900, 0, 0.9),
            "That is the bound for the PD, and not for the LGD.": lambda: _bound(900, 14, 0.9),
            "That is the 75% bound.": lambda: _bound(14, 0),
            "The approximation is poor for so few observations. Use the exact formula.": (
                lambda: -math.log(0.1) / 14
            ),
        },
    ),
}
