"""The answers to the exercises of chapter 0: start here."""

from ldp_teach import Binomial, DefaultHistory, upper_bound
from ldp_teach.course.exercises import Choice, Function, Numeric

_POOL = DefaultHistory([400, 450, 400], [1, 0, 2])


def _bound(obligors: int, confidence: float = 0.75) -> float:
    return upper_bound(Binomial(), DefaultHistory(obligors, 0), confidence)


EXERCISES = {
    "0.1": Numeric(
        lambda: _POOL.default_rate,
        hint="Divide all the defaults by the sum of the obligors of the three years.",
        mistakes={
            "That divides by one year's obligors. Add up the obligors of all years.": (
                lambda: _POOL.total_defaults / _POOL.obligors[0]
            ),
            "That averages the yearly rates. Add up the counts first.": _POOL.rates.mean,
        },
    ),
    "0.2": Numeric(
        lambda: _bound(250, 0.9),
        hint="Copy the first cell, and change the number of obligors and the confidence.",
        mistakes={
            "The confidence is still 75%.": lambda: _bound(250),
            "The portfolio still has 100 obligors.": lambda: _bound(100, 0.9),
            "A confidence of 90% is confidence=0.9.": lambda: _bound(250, 0.1),
        },
    ),
    "0.3": Choice(
        lambda: "lower" if _bound(1000) < _bound(100) else "higher",
        hints={
            "higher": "More obligors mean more chances to default. Yet none of them did.",
            "same": "The default rate is the same. Is the evidence as strong?",
        },
    ),
    "0.4": Function(
        lambda pd, n: (1 - pd) ** n,
        hint="What is the chance that one obligor survives? Independent chances multiply.",
        arguments="pd, n",
        cases=[(0.1, 3), (0.01, 250)],
        edges={
            "With a PD of 0, nobody can default.": (0.0, 100),
            "With no obligors, nobody can default.": (0.02, 0),
        },
        mistakes={
            "That is the chance of at least one default.": lambda pd, n: 1 - (1 - pd) ** n,
            "That is the chance that all of them default.": lambda pd, n: pd**n,
            "That is the chance that not all of them default.": lambda pd, n: 1 - pd**n,
            "Independent chances multiply; they do not add.": lambda pd, n: 1 - n * pd,
            "In Python a power is written **, and not ^.": lambda pd, n: (1 - pd) ^ n,
        },
    ),
}
