"""The answers to the exercises of chapter 15: testing a model on few defaults."""

import math
from functools import partial

import numpy as np
from scipy import stats

from ldp_teach import DefaultHistory, Vasicek
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.course.exercises import Case, Choice, Function, Numeric
from ldp_teach.validation import backtest, backtest_power


def _p_values(defaults: int, *, two_sided: bool = False) -> list[float]:
    result = backtest(DefaultHistory(400, defaults), 0.002, two_sided=two_sided)
    return result.p_values.iloc[-1].tolist()


def _clean_years(chance: float, pd: float = 0.0003) -> int:
    return math.ceil(math.log(chance) / math.log1p(-pd))


def _more_powerful() -> str:
    def power(obligors: int, years: int) -> float:
        return backtest_power(0.001, obligors * years, 3, test="correlated", rho=0.12, years=years)

    return "years" if power(2000, 10) > power(200_000, 5) else "obligors"


def _size(shift: int) -> float:
    """Return the real size in 15.3, if the critical count is out by `shift`."""
    critical = int(stats.binom.isf(0.05, 10_000, 0.01)) + 1
    return float(Vasicek(0.01, 0.12).count_distribution(10_000)[critical + shift :].sum())


def _power(null: FloatArray, truth: FloatArray, alpha: float, *, own: bool = True) -> float:
    return float(truth[1 - np.cumsum(null) + own * null <= alpha].sum())


def _binomial_case(n: int, stated: float, true: float, alpha: float) -> Case:
    null, truth = (stats.binom.pmf(np.arange(n + 1), n, pd) for pd in (stated, true))
    return null, truth, alpha


def _bootstrap(
    counts: IntArray, simulated: IntArray, *, refit: bool = True, ties: bool = True, own: int = 1
) -> float:
    def scatter(history: IntArray) -> float:
        mean = (history if refit else counts).mean()
        return float(np.sum((history - mean) ** 2) / mean) if mean else 0.0

    observed, replicated = scatter(counts), np.array([scatter(row) for row in simulated])
    return float(
        (own + np.sum(replicated >= observed if ties else replicated > observed))
        / (own + len(replicated))
    )


EXERCISES = {
    "15.1": Numeric(
        lambda: _p_values(3),
        hint="The first is P(K >= 3). The second is a beta distribution function at the PD.",
        mistakes={
            "Your binomial tail is P(K > 3). It must include the count that was seen.": (
                lambda: [_p_values(4)[0], _p_values(3)[1]]
            ),
            "That is the probability of exactly 3. Add the worse counts too.": (
                lambda: [_p_values(3)[0] - _p_values(4)[0], _p_values(3)[1]]
            ),
            "The Jeffreys prior adds half a default and half a survivor, not one.": (
                lambda: [_p_values(3)[0], stats.beta.cdf(0.002, 4, 398)]
            ),
            "Those are two-sided p-values.": lambda: _p_values(3, two_sided=True),
            "That is the wrong tail for the Jeffreys test: take the area below the PD.": (
                lambda: [_p_values(3)[0], 1 - _p_values(3)[1]]
            ),
        },
    ),
    "15.2": Numeric(
        lambda: _clean_years(0.05),
        hint="All n obligor-years must survive. Set that probability to 5%, and take logs.",
        mistakes={
            "That makes the probability of no default 95%, not 5%.": lambda: _clean_years(0.95),
            "The test is one-sided, so the whole 5% goes in one tail.": lambda: _clean_years(0.025),
            "That is the rule of three, an approximation. Solve exactly.": lambda: 3 / 0.0003,
            "The PD is in percent: divide it by 100.": lambda: _clean_years(0.05, 0.03),
        },
    ),
    "15.3": Numeric(
        lambda: backtest_power(0.01, 10_000, 1, rho=0.12),
        hint="Find the binomial test's critical count, then its probability in the Vasicek model.",
        mistakes={
            "That is its type I error with independent defaults.": lambda: backtest_power(
                0.01, 10_000, 1
            ),
            "Your critical count is one too low: its p-value is above 5%.": lambda: _size(-1),
            "The critical count itself is rejected too.": lambda: _size(1),
            "That is for the correlated test. Use the binomial test's critical count.": (
                lambda: backtest_power(0.01, 10_000, 1, test="correlated", rho=0.12)
            ),
            "That is a power. Here the true PD is the stated one: factor=1.": (
                lambda: backtest_power(0.01, 10_000, 2, rho=0.12)
            ),
        },
    ),
    "15.4": Choice(
        _more_powerful,
        hints={"obligors": "What is left uncertain once the pool is very large?"},
    ),
    "15.5": Function(
        _power,
        hint="Find each count's p-value from `null`. Add up `truth` over those that are rejected.",
        arguments="null, truth, alpha",
        cases=[
            _binomial_case(3, 0.1, 0.3, 0.05),
            _binomial_case(8, 0.2, 0.5, 0.1),
            _binomial_case(9, 0.1, 0.2, 0.04),
        ],
        edges={
            "No count is rare enough here, so the test never rejects.": _binomial_case(
                1, 0.2, 0.6, 0.05
            )
        },
        mistakes={
            "A count's p-value includes the probability of that count itself.": (
                partial(_power, own=False)
            ),
            "That is the type I error. The power adds up the true probabilities.": (
                lambda null, _, alpha: _power(null, null, alpha)
            ),
            "The stated model sets the critical count, not the true one.": (
                lambda _, truth, alpha: _power(truth, truth, alpha)
            ),
            "That is the probability of passing.": lambda *given: 1 - _power(*given),
        },
    ),
    "15.6": Function(
        _bootstrap,
        hint="Find the scatter of each row about its own mean, and count those that reach ours.",
        arguments="counts, simulated",
        cases=[
            ([0, 1, 4, 1], [[1, 2, 0, 1], [4, 4, 3, 5], [0, 7, 1, 0], [2, 2, 1, 1]]),
            ([0, 0, 4, 0], [[0, 4, 0, 0], [1, 1, 2, 0], [3, 3, 4, 2]]),
            ([1, 5], [[3, 3], [0, 4], [6, 7], [2, 4], [0, 1], [1, 9]]),
        ],
        edges={
            "A simulated history with no default has a scatter of 0, and still counts in N.": (
                [0, 2],
                [[0, 0], [1, 1], [3, 0]],
            ),
            "With no default our scatter is 0, and every simulated scatter is at least as large.": (
                [0, 0],
                [[0, 0], [0, 0]],
            ),
        },
        mistakes={
            "Fit again: use each simulated history's own mean.": partial(_bootstrap, refit=False),
            "A scatter that equals ours counts too.": partial(_bootstrap, ties=False),
            "Count our own history too: add 1 to the numerator and the denominator.": (
                partial(_bootstrap, own=0)
            ),
        },
    ),
}
