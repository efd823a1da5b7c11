"""The answers to the exercises of chapter 22: the annual review."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.course.exercises import Function, Numeric
from ldp_teach.validation import AUC, adjust_p_values

_DEFAULTERS, _SURVIVORS = np.array([1, 1, 3]), np.array([50, 30, 15])
_P_VALUES = np.array([0.014, 0.004, 0.2, 0.011])
_PDS = np.array([0.0006, 0.002])


def _in_order(defaulters: ArrayLike, survivors: ArrayLike, tie: float = 0.5) -> float:
    pairs = np.outer(np.asarray(defaulters), np.asarray(survivors))
    return float((np.tril(pairs, -1).sum() + tie * pairs.trace()) / pairs.sum())


def _true_aucs(obligors: list[int], tie: float = 0.5, *, everybody: bool = False) -> list[float]:
    return [
        _in_order(obligors * pds, obligors if everybody else obligors * (1 - pds), tie)
        for pds in (_PDS, 100 * _PDS)
    ]


def _expected_defaults(degrees: int) -> float:
    """Return the smaller root of (1 - e)^2 = c e."""
    half = 1 + stats.chi2.ppf(0.95, degrees) / 2
    return float(half - math.sqrt(half**2 - 1))


def _sign_test(kinder: int, among: int) -> float:
    return float(stats.binomtest(kinder, among).pvalue)


def _holm(p_values: FloatArray) -> FloatArray:
    return np.asarray(adjust_p_values(p_values))


def _multiplied(p_values: FloatArray) -> FloatArray:
    return p_values * (len(p_values) + 1 - stats.rankdata(p_values, "ordinal"))


def _area(obligors: IntArray, defaults: IntArray) -> float:
    return AUC(tuple("ABCD")[: len(obligors)], defaults, obligors - defaults).value


EXERCISES = {
    "22.1": Numeric(
        lambda: _in_order(_DEFAULTERS, _SURVIVORS),
        hint="A defaulter scores 1 for each survivor in a better grade, and 1/2 in its own grade.",
        mistakes={
            "A pair with equal grades scores 1/2, not 0.": lambda: _in_order(
                _DEFAULTERS, _SURVIVORS, 0
            ),
            "A pair with equal grades scores 1/2, not 1.": lambda: _in_order(
                _DEFAULTERS, _SURVIVORS, 1
            ),
            "That is the share of pairs in the wrong order.": (
                lambda: _in_order(_SURVIVORS, _DEFAULTERS)
            ),
            "A RatingHistory takes obligors: add the defaulters to the survivors.": (
                lambda: _in_order(_DEFAULTERS, _SURVIVORS - _DEFAULTERS)
            ),
        },
    ),
    "22.2": Numeric(
        lambda: adjust_p_values(_P_VALUES).tolist(),
        hint="Multiply the smallest by 4, the next by 3, and so on. Keep the question's order.",
        mistakes={
            "That is the Bonferroni correction, which multiplies every one by 4.": (
                lambda: (4 * _P_VALUES).tolist()
            ),
            "Put the results back in the question's order.": (
                lambda: np.sort(adjust_p_values(_P_VALUES))
            ),
            "A larger p-value may not end below a smaller one. Raise it to match.": (
                lambda: (_P_VALUES * (5 - stats.rankdata(_P_VALUES))).tolist()
            ),
        },
    ),
    "22.3": Numeric(
        lambda: _expected_defaults(5),
        hint="Set (1 - e)^2 / e equal to the chi-square's 95% quantile, and solve for e.",
        mistakes={
            "The PDs were not fitted to these data, so no degree of freedom is lost.": (
                lambda: _expected_defaults(3)
            ),
            "The counts have no fixed total, so all five degrees of freedom stay.": (
                lambda: _expected_defaults(4)
            ),
            "The term is judged as part of a sum over five grades.": lambda: _expected_defaults(1),
            "Observed minus expected is 1 - e, not 1.": lambda: 1 / stats.chi2.ppf(0.95, 5),
            "That is the larger solution. The exercise asks for e below 1.": (
                lambda: 1 / _expected_defaults(5)
            ),
        },
    ),
    "22.4": Numeric(
        lambda: _true_aucs([400, 150]),
        hint="Use each grade's expected defaulters and survivors in place of the counts.",
        mistakes={
            "Weigh each grade by its obligors.": lambda: _true_aucs([1, 1]),
            "The 400 obligors are in the better grade.": lambda: _true_aucs([150, 400]),
            "That is the accuracy ratio, 2 AUC - 1.": (
                lambda: [2 * area - 1 for area in _true_aucs([400, 150])]
            ),
            "A pair with equal grades scores 1/2.": lambda: _true_aucs([400, 150], 0),
            "Pair the defaulters with the survivors, not with all the obligors.": (
                lambda: _true_aucs([400, 150], everybody=True)
            ),
        },
    ),
    "22.5": Numeric(
        lambda: _sign_test(19, 27),
        hint="Each disagreement is a toss of a fair coin. How many tosses were there?",
        mistakes={
            "That is one-sided. Allow for the opposite direction too.": (
                lambda: _sign_test(19, 27) / 2
            ),
            "Leave out the obligors on which the two agree.": lambda: _sign_test(19, 100),
            "With so few tosses, use the binomial distribution, not the normal.": (
                lambda: 2 * stats.norm.sf(11 / math.sqrt(27))
            ),
            "The tail must include the count that was seen.": lambda: _sign_test(20, 27),
        },
    ),
    "22.6": Function(
        _holm,
        hint="Sort, multiply by m, m - 1, ..., keep the largest so far, and undo the sorting.",
        arguments="p_values",
        cases=[([0.03, 0.002, 0.025, 0.3, 0.008],), ([0.04, 0.15, 0.01],)],
        edges={
            "No p-value may end above 1.": ([0.7, 0.01, 0.6],),
            "Equal p-values end equal.": ([0.02, 0.3, 0.02],),
            "A single test needs no adjustment.": ([0.04],),
        },
        mistakes={
            "That is the Bonferroni correction.": lambda p: np.minimum(len(p) * p, 1),
            "A larger p-value may not end below a smaller one.": (
                lambda p: np.minimum(_multiplied(p), 1)
            ),
            "Put the results back in the order that they came in.": lambda p: np.sort(_holm(p)),
            "Indexing by argsort sorts. To undo it, assign: result[order] = ...": (
                lambda p: np.sort(_holm(p))[np.argsort(p)]
            ),
        },
    ),
    "22.7": Function(
        _area,
        hint="A defaulter scores 1 for each survivor in a better grade, and 1/2 in its own grade.",
        arguments="obligors, defaults",
        cases=[([40, 30, 10], [1, 2, 4]), ([500, 300, 150, 20], [0, 2, 3, 5])],
        edges={
            "If all obligors are in one grade, every pair scores 1/2.": ([0, 50, 0], [0, 3, 0]),
            "Here every pair is in the right order.": ([30, 20, 2], [0, 0, 2]),
        },
        mistakes={
            "A pair with equal grades scores 1/2, not 0.": lambda n, k: _in_order(k, n - k, 0),
            "A pair with equal grades scores 1/2, not 1.": lambda n, k: _in_order(k, n - k, 1),
            "The best grade comes first.": lambda n, k: _in_order(n - k, k),
            "Subtract the defaulters from the obligors, to get the survivors.": (
                lambda n, k: _in_order(k, n)
            ),
        },
    ),
}
