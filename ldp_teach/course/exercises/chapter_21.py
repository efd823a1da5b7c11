"""The answers to the exercises of chapter 21: ratings move."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from ldp_teach import MigrationGenerator, MigrationMatrix, cohort_matrix, datasets, path_bootstrap
from ldp_teach._types import FloatArray
from ldp_teach.course.exercises import Choice, Function, Numeric


def _toy(years: int) -> float:
    return MigrationMatrix([[0.92, 0.08, 0], [0.06, 0.89, 0.05]]).pd(years).iloc[0]


def _rate(*, leavers: float = 6 * 4 / 12, newcomers: float = 5 * 6 / 12) -> float:
    return 2 / (29 + (3 + 9) / 12 + 3 * 2 / 12 + leavers + newcomers)


def _sp(grade: str, years: int) -> float:
    return cohort_matrix(datasets.sp_migrations()).pd(years)[grade]


def _without_the_four() -> MigrationMatrix:
    moves = datasets.sp_migrations()
    counts, a = moves.counts.copy(), moves.grades.index("A")
    counts[0, a, a] += counts[0, a, -2]
    counts[0, a, -2] = 0
    return cohort_matrix(replace(moves, counts=counts))


@cache
def _effect_of_size() -> str:
    truth, rng = MigrationGenerator([[0, 0.03]]), np.random.default_rng(1)

    def holds(obligors: int) -> bool:
        moves = truth.simulate(obligors, 10, refill=True, rho=0.12, rng=rng)
        ends = path_bootstrap(moves, resample="obligors", draws=100, rng=rng)
        return bool(ends.low.item() <= truth.pd().item() <= ends.high.item())

    small, large = (np.mean([holds(obligors) for _ in range(40)]) for obligors in (100, 1000))
    if large < small - 0.1:
        return "lower"
    return "higher" if large > small + 0.1 else "about the same"


def _counts(starts: FloatArray, ends: FloatArray, grades: int) -> FloatArray:
    """Count the moves between states. An end of -1 is no move."""
    edges = np.arange(grades + 2) - 0.5
    return np.histogram2d(starts, ends, [edges, edges])[0]


def _replace_leavers(ends: FloatArray, by: FloatArray | int) -> FloatArray:
    return np.where(ends < 0, by, ends)


def _cohort(starts: FloatArray, ends: FloatArray, grades: int) -> FloatArray:
    counts = _counts(starts, ends, grades)
    counts += np.diag(counts.sum(axis=1) == 0)
    return counts / counts.sum(axis=1, keepdims=True)


def _duration(
    starts: FloatArray, ends: FloatArray, lengths: FloatArray, grades: int, diagonal: int = 1
) -> FloatArray:
    at_risk = np.array([[lengths[starts == state].sum() or 1] for state in range(grades + 1)])
    rates = _counts(starts, ends, grades) / at_risk
    return rates - diagonal * np.diag(rates.sum(axis=1))


_AS_DEFAULT = "As an index, -1 is the last column. A withdrawal is not a default."

EXERCISES = {
    "21.1": Numeric(
        lambda: _toy(3),
        hint="List the routes from A that reach default in two steps, and those that take three.",
        mistakes={
            "That is the PD within two years. Add the routes of three steps.": lambda: _toy(2),
            "That is default in the third year alone. Add the second.": lambda: _toy(3) - _toy(2),
            "A route is missing: a firm may wait a year in B.": lambda: 0.08 * 0.05 * (1 + 0.92),
            "A route is missing: a firm may wait a year in A.": lambda: 0.08 * 0.05 * (1 + 0.89),
            "To stay in B, a firm must neither rise nor default.": (
                lambda: 0.08 * 0.05 * (1 + 0.92 + 0.95)
            ),
            "Did you cube each entry? Use the matrix product, M @ M @ M.": lambda: 0.0,
        },
    ),
    "21.2": Numeric(
        _rate,
        hint="Add up the time that every firm spent in B, and divide the defaults by it.",
        mistakes={
            "That is the cohort's default rate. Divide by years at risk.": lambda: 2 / 40,
            "That is the cohort's rate without the withdrawn firms. Divide by time.": lambda: (
                2 / 34
            ),
            "The firms that came down from A were at risk in B too.": lambda: _rate(newcomers=0),
            "A withdrawn firm was at risk until its withdrawal.": lambda: _rate(leavers=0),
            "A firm is not at risk after its withdrawal.": lambda: _rate(leavers=6),
            "The firms from A were in B for only half a year.": lambda: _rate(newcomers=5),
            "Give the rate, not a probability. And count no time after a firm's default.": (
                lambda: -np.expm1(-_rate())
            ),
            "Count no time after a firm's default. And give the rate, not a probability.": (
                lambda: 2 / (2 / _rate() + 1)
            ),
        },
    ),
    "21.3": Numeric(
        lambda: (_sp("BB", 5) - _sp("BB", 4)) / (1 - _sp("BB", 4)),
        hint="Start from matrix.pd(4) and matrix.pd(5).",
        mistakes={
            "That is default in any of the five years.": lambda: _sp("BB", 5),
            "That is the marginal PD. Find the forward PD.": lambda: _sp("BB", 5) - _sp("BB", 4),
            "Divide by the probability of surviving four years, not five.": (
                lambda: (_sp("BB", 5) - _sp("BB", 4)) / (1 - _sp("BB", 5))
            ),
            "That is the first year's PD. The firm may have moved since.": lambda: _sp("BB", 1),
        },
    ),
    "21.4": Numeric(
        lambda: _without_the_four().pd(5)["AAA"],
        hint="Change row A of the counts, divide each row by its sum, and take the fifth power.",
        mistakes={
            "That is the PD with the four defaults still in.": lambda: _sp("AAA", 5),
            "That is grade A's PD. We want AAA's.": lambda: _without_the_four().pd(5)["A"],
        },
    ),
    "21.5": Choice(
        _effect_of_size,
        hints={
            "higher": "More obligors make the interval shorter. Do they bring more years?",
            "about the same": "Which error shrinks with more obligors, and which does not?",
        },
    ),
    "21.6": Function(
        _cohort,
        hint="Count the firms for each pair of states, and divide each row by its sum.",
        arguments="starts, ends, grades",
        cases=[
            ([0, 0, 0, 0, 1, 1, 1, 1, 1], [0, 0, 0, 1, 0, 1, 1, 1, 2], 2),
            ([0, 0, 0, 1, 1, 1, 2, 2, 2, 2], [0, 1, -1, 1, 1, 3, 2, 3, -1, 1], 3),
        ],
        edges={
            "No firm starts in grade 1, so its row has a 1 on the diagonal.": ([0, 0], [0, 1], 2),
            "Grade 0's only firm is dropped, so its row has a 1 on the diagonal.": (
                [0, 1, 1],
                [-1, 1, 2],
                2,
            ),
        },
        mistakes={
            _AS_DEFAULT: lambda i, j, grades: _cohort(i, _replace_leavers(j, grades), grades),
            "That keeps the withdrawn firms, as if they had stayed. Drop them.": (
                lambda i, j, grades: _cohort(i, _replace_leavers(j, i), grades)
            ),
            "A row is where a firm starts, and a column where it ends.": (
                lambda i, j, grades: _cohort(i, j, grades).T
            ),
            "Those are the counts. Divide each row by its sum.": _counts,
        },
    ),
    "21.7": Function(
        _duration,
        hint="Divide each row's moves by all the time spent in its grade. Rows add up to 0.",
        arguments="starts, ends, lengths, grades",
        cases=[
            ([0, 0, 1, 1, 1], [1, -1, 0, 2, -1], [0.5, 3.0, 1.25, 0.75, 4.0], 2),
            ([0, 0, 1, 1, 2, 2], [1, 1, 2, -1, 3, 0], [2.0, 0.4, 1.5, 3.0, 0.2, 0.7], 3),
        ],
        edges={
            "Nobody moved, so every rate is 0.": ([0, 1], [-1, -1], [2.0, 3.0], 2),
            "Nobody was ever in grade 1, so its row is 0.": ([0, 0], [2, -1], [1.0, 4.0], 2),
        },
        mistakes={
            "The diagonal holds minus the rate of leaving.": partial(_duration, diagonal=0),
            _AS_DEFAULT: (
                lambda i, j, time, grades: _duration(i, _replace_leavers(j, grades), time, grades)
            ),
            "A stay that ends with no move was time at risk too.": (
                lambda i, j, time, grades: _duration(i, j, time * (j >= 0), grades)
            ),
            "Divide by the years at risk, not by the number of stays.": (
                lambda i, j, time, grades: _duration(i, j, np.ones(len(time)), grades)
            ),
        },
    ),
}
