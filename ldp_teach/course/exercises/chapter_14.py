"""The answers to the exercises of chapter 14: the far tail."""

from functools import partial

import numpy as np
from scipy.special import logit

from ldp_teach import conditional_pd
from ldp_teach._types import BoolArray, FloatArray, IntArray
from ldp_teach.course.exercises import Choice, Function, Numeric
from ldp_teach.risk import LossDistribution, Portfolio, loss_distribution

_SIZES, _PDS = [1, 2, 5], [0.1, 0.03, 0.02]


def _equal_loans(count: int, pd: float, rho: float, nu: float | None = None) -> LossDistribution:
    return loss_distribution(Portfolio([100 / count] * count, pd, rho=rho, nu=nu))


def _two_loans(shortcut: bool = False) -> list[float]:
    losses = _equal_loans(2, 0.04, 0)
    var, any_loss = losses.value_at_risk(0.95), losses.tail_probability(50)
    return [var, losses.mean() / any_loss if shortcut else losses.expected_shortfall(0.95)]


def _tilt(factor: float, rho: float = 0.05) -> float:
    return logit(0.2) - logit(conditional_pd(0.05, rho, factor))


def _worst_change() -> str:
    changed = {
        "pd": _equal_loans(100, 0.002, 0.12),
        "correlation": _equal_loans(100, 0.001, 0.24),
        "copula": _equal_loans(100, 0.001, 0.12, nu=5),
    }
    return max(changed, key=lambda name: changed[name].expected_shortfall(0.999))


def _loss_chances(sizes: IntArray, pds: FloatArray) -> FloatArray:
    """List every set of defaulters, which is not the reader's way to the loss distribution."""
    defaulted = np.indices([2] * len(sizes)).reshape(len(sizes), -1).T
    chances = np.where(defaulted, pds, 1 - pds).prod(axis=1)
    return chances @ (np.arange(sizes.sum() + 1) == (defaulted @ sizes)[:, None])


def _ratio(
    sizes: IntArray, pds: FloatArray, tilt: float, defaulted: BoolArray, *, survivors: bool = True
) -> float:
    growth = np.exp(tilt * sizes)
    each = (1 - pds + pds * growth) / growth**defaulted
    return float(each.prod(where=defaulted | survivors))


EXERCISES = {
    "14.1": Numeric(
        _two_loans,
        hint="List the three possible losses with their probabilities, then use the ES formula.",
        mistakes={
            "Only some of the years whose loss equals the VaR are among the worst 5%.": (
                lambda: _two_loans(shortcut=True)
            ),
            "The ES formula divides the mean excess by 1 minus the level.": (
                lambda: [50, 50 + 0.04**2 * 50]
            ),
            "The worst 5% of years also include years whose loss equals the VaR.": lambda: [
                50,
                100,
            ],
        },
    ),
    "14.2": Numeric(
        lambda: _tilt(-2),
        hint="Find the point-in-time PD. By what number must its odds be multiplied?",
        mistakes={
            "That starts from the through-the-cycle PD. Use the point-in-time PD.": (
                lambda: logit(0.2) - logit(0.05)
            ),
            "That is a good year. A low factor is a bad one.": lambda: _tilt(2),
            "The factor's weight is the square root of rho, and not rho.": lambda: _tilt(
                -2, 0.05**2
            ),
            "Twisting multiplies the odds, not the PD.": (
                lambda: np.log(0.2 / conditional_pd(0.05, 0.05, -2))
            ),
            "That multiplies the odds. The tilt is its logarithm.": lambda: np.exp(_tilt(-2)),
        },
    ),
    "14.3": Numeric(
        lambda: _equal_loans(10, 0.05, 0.05).tail_probability(20),
        hint="Make a Portfolio of ten exposures of 10, and ask for its loss_distribution.",
        mistakes={
            "That is still a hundred separate borrowers.": (
                lambda: _equal_loans(100, 0.05, 0.05).tail_probability(20)
            ),
            "That is the t copula. Leave out nu.": (
                lambda: _equal_loans(10, 0.05, 0.05, nu=5).tail_probability(20)
            ),
            "A loss of exactly 20 also counts.": lambda: 1 - _equal_loans(10, 0.05, 0.05).cdf(20),
            "That leaves out the correlation.": (
                lambda: _equal_loans(10, 0.05, 0).tail_probability(20)
            ),
        },
    ),
    "14.4": Choice(
        _worst_change,
        hints={
            "pd": "That doubles the mean loss, but not the ES. Compute all three.",
            "correlation": "That raises the ES, but another change raises it more. Try all three.",
        },
    ),
    "14.5": Function(
        _loss_chances,
        hint="Write each loan as a list of coefficients, and multiply in one loan at a time.",
        arguments="sizes, pds",
        cases=[([2, 1, 3], [0.1, 0.3, 0.05]), ([1, 1, 4, 2], [0.02, 0.2, 0.1, 0.4])],
        edges={
            "A single loan can lose only nothing or its size.": ([3], [0.25]),
            "A PD may be 0 or 1, and the array keeps its length.": ([2, 1], [0.0, 1.0]),
        },
        mistakes={
            "That counts defaults. A default moves the loss up by the loan's size.": (
                lambda sizes, pds: _loss_chances(np.ones_like(sizes), pds)
            ),
            "The order is reversed: the probability of no loss comes first.": (
                lambda sizes, pds: _loss_chances(sizes, pds)[::-1]
            ),
        },
    ),
    "14.6": Function(
        _ratio,
        hint="Twist each PD. Find each loan's weight for its own outcome, and multiply them.",
        arguments="sizes, pds, tilt, defaulted",
        cases=[(_SIZES, _PDS, 0.5, [True, False, True]), (_SIZES, _PDS, 0.8, [False, True, False])],
        edges={
            "With a tilt of 0, the twisted PDs are the true PDs.": (
                _SIZES,
                _PDS,
                0.0,
                [True, True, False],
            ),
            "A scenario with no default has a weight too.": (
                _SIZES,
                _PDS,
                0.3,
                [False, False, False],
            ),
        },
        mistakes={
            "Divide the true probability by the twisted one.": lambda *given: 1 / _ratio(*given),
            "The survivors have weights too.": partial(_ratio, survivors=False),
            "A larger loan is twisted more: the exponent is the tilt times its size.": (
                lambda sizes, *rest: _ratio(np.ones_like(sizes), *rest)
            ),
        },
    ),
}
