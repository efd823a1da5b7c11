"""Moving a rating scale to a target, and a curve that matches two moments (chapter 20)."""

from typing import Any

import numpy as np
import pandas
from scipy import optimize
from scipy.special import expit, logit, ndtri

from ldp_teach import _inputs, _labels
from ldp_teach._caveats import emit, warn
from ldp_teach._types import FloatArray
from ldp_teach.data.grades import misordered
from ldp_teach.data.history import RatingHistory, by_grade
from ldp_teach.estimators.bounds import GradeOrderWarning, upper_bound
from ldp_teach.models.base import Model
from ldp_teach.models.graded import GradedVasicek
from ldp_teach.models.vasicek import Vasicek

_STEEPEST = 2.0**12


def pds_of(pds: Any, grades: Any) -> FloatArray:
    """One PD for each of a history's `grades`, in their order."""
    values = _inputs.fractions("pds", _labels.in_order("pds", pds, grades, "the history"))
    if values.shape != (len(grades),):
        raise ValueError(f"pds is {values.tolist()}; give one PD for each of {list(grades)}.")
    return values


def _scale_and_weights(pds: Any, obligors: Any) -> tuple[pandas.Series, FloatArray]:
    if isinstance(obligors, RatingHistory):
        obligors = obligors.table()["obligor-years"]
    given = _labels.together({"pds": pds, "obligors": obligors})
    p = _inputs.fractions("pds", given["pds"])
    n = _inputs.positives("obligors", given["obligors"], zero=True)
    if p.ndim != 1 or n.shape != p.shape:
        raise ValueError(
            f"pds has shape {p.shape} and obligors {n.shape}; give one of each for every grade."
        )
    if not n.any():
        raise ValueError("obligors is 0 in every grade, so the PDs have no average.")
    axes = [axis for axis in map(_labels.axis_of, given.values()) if axis is not None]
    index = min(axes, key=_labels.numbered, default=pandas.RangeIndex(len(p)))
    if index.name == _labels.KEYS:
        index = index.rename("grade")
    return pandas.Series(p, index, name="pd"), n / n.sum()


def _shifted(log_odds: FloatArray, weights: FloatArray, target: float) -> FloatArray:
    """The PDs with these log-odds plus the one constant that makes their average `target`."""
    finite = log_odds[np.isfinite(log_odds)]
    ends = -finite.max() - 750, -finite.min() + 40  # beyond these a float is 0 or 1
    shift = optimize.brentq(lambda s: weights @ expit(log_odds + s) - target, *ends, xtol=1e-13)
    return expit(log_odds + shift)


def calibrate_scale(pds: Any, obligors: Any, target: float, method: str = "scale") -> pandas.Series:
    """`pds`, moved so that their average over `obligors` is `target`. Their order is kept.

        "scale":      pd_g -> K pd_g,  with K = target / average
        "log-odds":   logit(pd_g) -> logit(pd_g) + a,  with a found by a root finder

    The two nearly agree on small PDs, but only the second cannot lift a PD above 1. Neither moves
    a PD of 0. `obligors` is a number for each grade, or a panel. Derived in chapter 20.

    >>> calibrate_scale({"A": 0.001, "B": 0.01}, {"B": 100, "A": 800}, 0.004).round(6).to_dict()
    {'A': 0.002, 'B': 0.02}
    """
    method = _inputs.one_of("method", method, ["scale", "log-odds"])
    (scale, weights), target = _scale_and_weights(pds, obligors), _inputs.level("target", target)
    p = scale.to_numpy()
    if not weights @ p:
        raise ValueError(
            "Every obligor has a PD of 0, which no calibration can move. Estimate the scale "
            "with priors.RatingScale or most_prudent."
        )
    if method == "scale":
        moved = p * (target / (weights @ p))
        if moved.max() > 1:
            raise ValueError(
                f"Scaling to {target:.4g} gives grade {scale.idxmax()!r} a PD of "
                f"{moved.max():.3g}, above 1. Use calibrate_scale with method='log-odds'."
            )
    else:
        least, most = weights @ (p == 1), weights @ (p > 0)
        if not least < target < most:
            raise ValueError(
                f"target is {target:.4g}, but PDs of 0 and 1 do not move, so the average must lie "
                f"between {least:.4g} and {most:.4g}."
            )
        moved = _shifted(logit(p), weights, target)
    if (zero := scale.index[p == 0]).size:
        warn(
            f"The grades {zero.tolist()} keep a PD of 0. Calibration moves the level, and cannot "
            "give a PD to a grade with none. Estimate the scale with priors.RatingScale."
        )
    return pandas.Series(moved, scale.index, name="pd")


def benjamin_cathcart_ryan(
    model: Model,
    history: RatingHistory,
    pds: Any,
    confidence: float = 0.75,
    *,
    cohort: bool = False,
) -> pandas.Series:
    """A bank's own `pds`, scaled up until their average is the whole portfolio's `upper_bound`.

        pd_g -> pd_g x max(1, bound / average over obligor-years)

    They are never scaled down. The data test the level only: the shape stays the bank's.
    Derived in chapter 20; Benjamin, Cathcart and Ryan (2006).

    >>> panel = RatingHistory([800, 200], [0, 2], grades=["A", "B"])
    >>> benjamin_cathcart_ryan(Vasicek(rho=0), panel, [0.001, 0.006]).round(4).to_dict()
    {'A': 0.002, 'B': 0.0117}
    """
    panel = by_grade(history)
    if isinstance(model, GradedVasicek) and model.pd is None:
        model = Vasicek(None, model.rho, model.theta)
    own = pandas.Series(pds_of(pds, panel.grades), panel.table().index, name="pd")
    bound = upper_bound(model, panel.pooled(), confidence, cohort=cohort)
    average = np.average(own, weights=panel.obligors.sum(axis=0))
    return calibrate_scale(own, panel, max(bound, average))


def _accuracy_ratio(defaults: FloatArray, survivors: FloatArray) -> float:
    """Of all defaulter-survivor pairs, the share in the right order less that in the wrong."""
    better, worse = np.cumsum(survivors) - survivors, survivors.sum() - np.cumsum(survivors)
    return float(defaults @ (better - worse) / (defaults.sum() * survivors.sum()))


def quasi_moment_matching(
    history: RatingHistory,
    *,
    central_tendency: float | None = None,
    accuracy_ratio: float | None = None,
) -> pandas.Series:
    """A smooth PD curve with the data's average PD and the data's accuracy ratio:

        pd_g = 1 / (1 + exp(a + b ndtri(F_g))),

    where F_g is the share of survivors up to the middle of grade g, counted from the worst.
    Give `central_tendency` or `accuracy_ratio` to match a figure from elsewhere instead.

    Where the grades separate defaulters from survivors as well as any could, only an infinitely
    steep curve matches, and that is an error. Derived in chapter 20; after Tasche's "The art of
    PD curve calibration" (2013).

    >>> panel = RatingHistory([400, 400, 200], [0, 1, 3], grades=["A", "B", "C"])
    >>> round(float(quasi_moment_matching(panel) @ [0.4, 0.4, 0.2]), 10)
    0.004
    """
    panel = by_grade(history)
    emit(misordered(panel.grades))
    n, k = panel.obligors.sum(axis=0).astype(float), panel.defaults.sum(axis=0).astype(float)
    if len(n) < 2:
        raise ValueError(f"A PD curve needs at least two grades, not only {panel.grades[0]!r}.")
    if not k.any() and (central_tendency is None or accuracy_ratio is None):
        raise ValueError(
            "With no default there are no moments to match. Give central_tendency= and "
            "accuracy_ratio= from elsewhere, or use priors.RatingScale."
        )
    survivors, weights = n - k, n / n.sum()
    for end in (0, -1):
        if not survivors[end]:
            raise ValueError(
                f"Grade {panel.grades[end]!r} has no survivor, so it has no place on the curve. "
                "Merge it with its neighbour, or leave it out if it is the default grade."
            )
    level = panel.default_rate if central_tendency is None else central_tendency
    level = _inputs.level("central_tendency", level)
    given = _accuracy_ratio(k, survivors) if accuracy_ratio is None else accuracy_ratio
    ratio = _inputs.single("accuracy_ratio", _inputs.numbers("accuracy_ratio", given))
    score = ndtri((np.cumsum(survivors) - survivors / 2) / survivors.sum())  # -ndtri(F)
    sign = -1 if ratio < 0 else 1

    def shortfall(slope: float) -> float:
        pds = _shifted(sign * slope * score, weights, level)
        return sign * (ratio - _accuracy_ratio(weights * pds, weights * (1 - pds)))

    if (gap := shortfall(_STEEPEST)) > -1e-9:
        raise ValueError(_no_curve(panel, ratio, ratio - sign * gap, accuracy_ratio is None))
    slope = optimize.brentq(shortfall, -1e-6, _STEEPEST, xtol=1e-12)
    if ratio < -1e-9:
        warn(
            "The accuracy ratio is negative, so the PDs fall from the first grade to the last. "
            "The best grade must come first.",
            GradeOrderWarning,
        )
    pds = _shifted(sign * slope * score, weights, level)
    return pandas.Series(pds, panel.table().index, name="pd")


def _no_curve(panel: RatingHistory, ratio: float, limit: float, observed: bool) -> str:
    hit = [grade for grade in panel.grades if panel[grade].total_defaults]
    ends = (panel.grades[0], panel.grades[-1])
    alone = observed and len(hit) == 1 and hit[0] in ends
    cause = f"Every default is in the end grade {hit[0]!r}. " if alone else ""
    return (
        f"Quasi moment matching has no solution. {cause}The accuracy ratio is {ratio:.4g}, and "
        f"even an infinitely steep curve gives only {limit:.4g} on these grades. Give a less "
        "extreme accuracy_ratio=, or use priors.RatingScale."
    )
