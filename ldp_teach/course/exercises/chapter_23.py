"""The answers to the exercises of chapter 23: what the counts cannot tell you."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import rel_entr

from ldp_teach._types import FloatArray
from ldp_teach.course.exercises import Function, Numeric

_THEN, _NOW = np.array([480, 240, 80]), np.array([420, 450, 630])
_OLD, _NEW = _THEN / _THEN.sum(), _NOW / _NOW.sum()
_GROWTH, _MOVES = np.array([2.0, 2.6, 0.4, -1.2, 1.0, 1.8]), [-0.02, 0.16, 0.07, -0.12, -0.09]
_OBLIGORS, _DEFAULTS = np.array([600, 800, 1000, 1500, 2000]), np.array([5, 2, 3, 8, 13])


def _psi(old: FloatArray, new: FloatArray) -> float:
    return float(np.sum((new - old) * np.log(new / old)))


def _correlation(growth: FloatArray) -> float:
    return float(np.corrcoef(growth, _MOVES)[0, 1])


def _after_overrides(obligors: ArrayLike) -> float:
    pds = [0.001, 0.006, 0.03]
    return float(np.dot(obligors, pds) / np.dot([500, 300, 200], pds))


def _restated(ratio: float = 21 / 12, old_years: int = 3) -> FloatArray:
    return _DEFAULTS * np.where(np.arange(5) < old_years, ratio, 1)


def _checks(model: FloatArray, final: FloatArray, months: FloatArray) -> FloatArray:
    return np.mean([final < model, final > model, months > 12], axis=1)


EXERCISES = {
    "23.1": Numeric(
        lambda: _psi(_OLD, _NEW),
        hint="Turn each list into shares. Then add up one term for each size.",
        mistakes={
            "The PSI compares shares. Divide each list by its total.": lambda: _psi(_THEN, _NOW),
            "Use the natural logarithm.": lambda: _psi(_OLD, _NEW) / np.log(10),
            "Multiply each logarithm by the change in the share, not by the new share.": (
                lambda: rel_entr(_NEW, _OLD).sum()
            ),
            "A PSI is never negative. Put the new share first in both places.": (
                lambda: -_psi(_OLD, _NEW)
            ),
        },
    ),
    "23.2": Numeric(
        lambda: _correlation(np.diff(_GROWTH)),
        hint="Find the change in growth for each of the years 2 to 6. That gives five pairs.",
        mistakes={
            "That uses growth itself. Use its change since the year before.": (
                lambda: _correlation(_GROWTH[1:])
            ),
            "That uses the growth of the year before. Use the change in growth.": (
                lambda: _correlation(_GROWTH[:-1])
            ),
            "Check the sign. A change is this year's value minus last year's.": (
                lambda: -_correlation(np.diff(_GROWTH))
            ),
        },
    ),
    "23.3": Numeric(
        lambda: _after_overrides([455, 390, 155]),
        hint="Count the obligors of each grade after the overrides, and weight the PDs by them.",
        mistakes={
            "Equal numbers move each way, but their PDs change by different amounts.": lambda: 1,
            "Include the overrides from the best grade too.": (
                lambda: _after_overrides([500, 345, 155])
            ),
            "That is the part by which the PD falls. Give the ratio of the two averages.": (
                lambda: 1 - _after_overrides([455, 390, 155])
            ),
            "Divide the later average by the earlier one.": (
                lambda: 1 / _after_overrides([455, 390, 155])
            ),
        },
    ),
    "23.4": Numeric(
        lambda: np.mean(_restated() / _OBLIGORS),
        hint="Multiply the old years' defaults by the ratio. Then average the five yearly rates.",
        mistakes={
            "That is the average as recorded. Restate the first three years.": (
                lambda: np.mean(_DEFAULTS / _OBLIGORS)
            ),
            "That is the pooled rate. The long-run average is the mean of the yearly rates.": (
                lambda: _restated().sum() / _OBLIGORS.sum()
            ),
            "Years 4 and 5 already use 90 days. Leave them as they are.": (
                lambda: np.mean(_restated(old_years=5) / _OBLIGORS)
            ),
            "The limit of 90 days gives more defaults, so the ratio is above 1.": (
                lambda: np.mean(_restated(12 / 21) / _OBLIGORS)
            ),
        },
    ),
    "23.5": Function(
        _checks,
        hint="Make an array of True and False for each check. Its mean is the share.",
        arguments="model_grades, final_grades, months_since_review",
        cases=[
            ([3, 3, 4, 5, 2], [2, 3, 2, 5, 3], [3, 14, 25, 13, 7]),
            ([1, 2, 2, 4, 4, 5, 3, 3], [2, 2, 1, 3, 3, 5, 3, 3], [1, 5, 9, 11, 18, 2, 30, 6]),
        ],
        edges={
            "A rating that is exactly 12 months old is not yet stale.": ([2, 3], [1, 3], [12, 13]),
            "With no overrides, the first two shares are 0.": ([1, 4], [1, 4], [2, 20]),
        },
        mistakes={
            "An upward override gives a better grade, which has a lower number.": (
                lambda model, final, months: _checks(final, model, months)
            ),
            "Those are counts. Divide them by the number of obligors.": (
                lambda model, final, months: _checks(model, final, months) * len(model)
            ),
        },
    ),
}
