"""Maximum likelihood for `GradedVasicek`, with standard errors. Derived in chapter 12.

The search moves the point x = (c_1, ..., c_G, a, theta). Here c_g = ndtri(pd_g) is a grade's
default threshold, and the angle a stands for the asset correlation: rho = sin(a)^2. The probit
form of the model then has the intercepts m_g = c_g / cos(a) and the slope sigma = tan(a).

The angle keeps the search well behaved at both ends. The likelihood is even in a, so rho = 0
needs no bound. It also keeps its slope as rho nears 1, whereas it flattens out as sigma grows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas
from scipy.special import ndtr, ndtri

from ldp_teach._progress import counting
from ldp_teach._types import BoolArray, FloatArray
from ldp_teach.data.history import DefaultHistory, RatingHistory
from ldp_teach.estimators.fit import TIE, Fit, first_of_best, largest_value, submodels
from ldp_teach.models.graded import GradedVasicek
from ldp_teach.numerics.binomial import log_choose
from ldp_teach.numerics.filter import HIGHEST_THETA, normal_density
from ldp_teach.numerics.graded_likelihood import YearlyIntegrals
from ldp_teach.numerics.maximise import information_by_differences, maximise_with_gradient
from ldp_teach.numerics.one_factor import probit_parameters

_FIRST_SIGMAS = (0.3, 0.01, 1.0, 3.0)  # Pools of very unequal size can give sigma two peaks.
_LARGEST_SIGMA_WITH_THETA = 10.0  # This is a rho of 0.99.
_THETA_STEP = 1e-4
_SAME_PEAK = 0.5  # standard errors: a search that comes this near to a peak would end on it


@dataclass(frozen=True, repr=False)
class GradedFit(Fit):
    """A `Fit` with standard errors, from the curvature of the log-likelihood (chapter 12).

    `standard_errors` is keyed by the rows of `table()` and `probit_table()`. A parameter that was
    given, or lies on the boundary, has none.

    >>> from ldp_teach import datasets, maximum_likelihood
    >>> fit = maximum_likelihood(GradedVasicek(), datasets.sp_by_grade()[["BB", "B"]])
    >>> list(fit.standard_errors)
    ['m[BB]', 'm[B]', 'sigma', 'pd[BB]', 'pd[B]', 'rho']
    """

    standard_errors: dict[str, float] = field(default_factory=dict, hash=False)

    def _with_errors(self, values: pandas.Series) -> pandas.DataFrame:
        errors = [self.standard_errors.get(name, "none") for name in values.index]
        return pandas.DataFrame({"value": values, "standard error": errors})

    def _table(self) -> pandas.DataFrame:
        table = super()._table()
        return self._with_errors(table["value"]).assign(status=table["status"])

    def probit_table(self) -> pandas.DataFrame:
        """Return the fit as a probit mixed model: an intercept `m` for each grade, and `sigma`."""
        m, sigma = probit_parameters(self.model.pd, self.model.rho)
        index = [*(f"m[{grade}]" for grade in self.model.grades), "sigma"]
        return self._with_errors(pandas.Series([*m, sigma], index=index))


class _LogLikelihood:
    """The log-likelihood as a function of x, without the binomial coefficients.

    It covers the `columns` of the panel, which are the grades whose PD is neither 0 nor 1.
    """

    def __init__(self, panel: RatingHistory, columns: BoolArray, *, theta_is_free: bool) -> None:
        self.n, self.k = panel.obligors[:, columns], panel.defaults[:, columns]
        self.gaps, self.theta_is_free = np.diff(panel.years), theta_is_free
        self._integrals = lru_cache(maxsize=2)(self._integrals_at)

    def _integrals_at(self, *x: float) -> YearlyIntegrals:
        *c, a, theta = x
        m, r = np.array(c) / np.cos(a), np.append(0, theta**self.gaps)
        return YearlyIntegrals(self.n, self.k, m, abs(np.tan(a)), r)

    def __call__(self, x: FloatArray) -> tuple[float, FloatArray]:
        """Return the log-likelihood and its gradient in x."""
        c, a, theta = x[:-2], x[-2], x[-1]
        m, sigma = c / np.cos(a), np.tan(a)
        value, score = self._integrals(*x).log_likelihood_and_score()
        # The chain rule turns the score in (m, sigma) into the gradient in (c, a).
        by_c = score[:-1] / np.cos(a)
        by_a = score[:-1] @ m * sigma + np.sign(a) * score[-1] / np.cos(a) ** 2
        by_theta = 0.0
        if self.theta_is_free:
            ahead = self._integrals_at(*c, a, theta + _THETA_STEP)
            behind = self._integrals_at(*c, a, theta - _THETA_STEP)
            by_theta = (ahead.log_likelihood() - behind.log_likelihood()) / (2 * _THETA_STEP)
        return value, np.array([*by_c, by_a, by_theta])

    def information(self, x: FloatArray, directions: FloatArray) -> FloatArray:
        """Return minus the Hessian along the `directions`. Independent years have a formula."""
        if self.theta_is_free or x[-1] != 0:
            with counting(self, "Finding standard errors") as counted:
                return information_by_differences(counted, x, directions)
        c, a, integrals = x[:-2], x[-2], self._integrals(*x)
        secant, sigma, score = 1 / np.cos(a), np.tan(a), integrals.log_likelihood_and_score()[1]
        # The chain rule needs the first and second derivatives of (m, sigma) in (c, a).
        first, second = secant * np.eye(len(c) + 1), np.zeros((len(c) + 1, len(c) + 1))
        first[:, -1] = np.append(c * secant * sigma, secant**2)
        second[-1, :-1] = second[:-1, -1] = score[:-1] * secant * sigma
        second[-1, -1] = score @ np.append(c * (sigma**2 + secant**2), 2 * secant * sigma) * secant
        in_c_and_a = first.T @ integrals.information() @ first - second
        return directions[:-1].T @ in_c_and_a @ directions[:-1]

    def directions(self, x: FloatArray, free: BoolArray) -> FloatArray:
        """Return a direction for each free element of x, each about one standard error long.

        A threshold's estimate has its own binomial variance, and all the thresholds share the
        variance rho / T of the T years' mean factor. This only has to be roughly right.
        """
        rho = 0.1 if free[-2] else np.sin(x[-2]) ** 2
        years, n = len(self.n), self.n.sum(axis=0)
        rate = (self.k.sum(axis=0) + 0.5) / (n + 1)
        binomial_variance = rate * (1 - rate) / (n * normal_density(ndtri(rate)) ** 2)
        covariance = np.diag([*binomial_variance, 0.1 / years, 1 / years])
        covariance[:-2, :-2] += rho / years
        information = np.linalg.inv(covariance)[np.ix_(free, free)]
        axes = np.eye(len(free))[:, free]
        if not free[-2:].any() and x[-1] == 0:  # The exact matrix makes each step a Newton step.
            information = self.information(x, axes) + 1e-3 * information
        return axes @ np.linalg.cholesky(np.linalg.inv(information))


class _Optimum(NamedTuple):
    """The highest point x that a search found, with what the search was given."""

    x: FloatArray
    value: float
    log_likelihood: _LogLikelihood
    free: BoolArray  # which elements of x the search moved
    limits: FloatArray  # the largest value that each element may have


def _search(
    model: GradedVasicek,
    panel: RatingHistory,
    pds: FloatArray,
    free_pds: BoolArray,
    first_sigmas: Sequence[float] = _FIRST_SIGMAS,
) -> _Optimum:
    """Maximise over the model's unknown correlations, and over the `pds` that are marked free."""
    columns = (pds > 0) & (pds < 1)
    free = np.array([*free_pds[columns], model.rho is None, model.theta is None])
    log_likelihood = _LogLikelihood(panel, columns, theta_is_free=model.theta is None)

    largest_angle = np.arcsin(np.sqrt(largest_value(model, "rho")))
    if model.theta != 0:
        largest_angle = np.arctan(_LARGEST_SIGMA_WITH_THETA)
    highs = np.append(np.full(columns.sum(), np.inf), [largest_angle, HIGHEST_THETA])
    lows = np.append(-highs[:-1], 0)

    angles = np.arctan(first_sigmas) if model.rho is None else [np.arcsin(np.sqrt(model.rho))]
    searches: list[tuple[FloatArray, float]] = []

    def near_a_peak(x: FloatArray) -> bool:
        for peak, height in searches:
            distance = np.abs(np.linalg.solve(directions[free], (x - peak)[free])).max()
            if distance < _SAME_PEAK and log_likelihood(x)[0] <= height:
                return True
        return False

    for angle in angles:
        start = np.array([*ndtri(pds[columns]), angle, 0.5 if model.theta is None else model.theta])
        directions = log_likelihood.directions(start, free)
        # Only a and theta have finite bounds, and each of them has a direction to itself.
        room = np.column_stack([lows - start, highs - start])[free]
        bounds = room / np.diag(directions[free])[:, None]
        with counting(log_likelihood, "Maximising") as counted:
            searches.append(maximise_with_gradient(counted, start, directions, bounds, near_a_peak))
    x, value = max(searches, key=lambda search: search[1])
    x[-2] = abs(x[-2])
    return _Optimum(x, value, log_likelihood, free, highs)


def fit_graded(model: GradedVasicek, history: DefaultHistory | RatingHistory) -> GradedFit:
    """Fit the model's unknowns, and compute their standard errors.

    A grade with no default has its maximum at a PD of 0, where it says nothing about the other
    parameters. So the search leaves it out, and likewise a grade with no survivor.
    """
    panel = model.matching(history)
    pds = np.array(model.pd or panel.defaults.sum(axis=0) / panel.obligors.sum(axis=0))
    columns = (pds > 0) & (pds < 1)
    values = {"rho": model.rho or 0.0, "theta": model.theta or 0.0}
    errors = {}
    if columns.any():
        free_pds = np.full(len(pds), model.pd is None)
        optima = [_search(submodel, panel, pds, free_pds) for submodel in submodels(model)]
        maxima = [optimum.value for optimum in optima]
        # The tolerance allows for the filter's error, and for rounding when the pools are large.
        best = optima[first_of_best(maxima, 10 * TIE + 1e-14 * abs(maxima[0]))]
        at_limit = best.free & (best.x > best.limits - 1e-12)
        if at_limit[-2] and model.theta != 0:
            raise ValueError(
                f"The likelihood of {panel!r} keeps rising as rho nears 1, where theta cannot be "
                "fitted or held. Give rho a value, or set theta=0."
            )
        x, covariance = _refine(best, best.free & ~at_limit)
        errors = _standard_errors(x, covariance, np.array(panel.grades)[columns].tolist())
        if model.pd is None:
            pds[columns] = ndtr(x[:-2])
        for name, i, estimate in (("rho", -2, np.sin(x[-2]) ** 2), ("theta", -1, x[-1])):
            if best.free[i]:
                values[name] = largest_value(model, name) if at_limit[i] else float(estimate)

    fitted = replace(model, pd=pds, grades=panel.grades, rho=values["rho"], theta=values["theta"])
    on_boundary = [f"pd[{grade}]" for grade in np.array(panel.grades)[~columns] if model.pd is None]
    for name, value in values.items():
        if name in model.unknowns and value in (0, largest_value(model, name)):
            on_boundary.append(name)
    highest = fitted.log_likelihood(panel)
    return GradedFit(fitted, highest, model.unknowns, tuple(on_boundary), errors)


def _refine(optimum: _Optimum, free: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Return x after one Newton step, which settles the last digits, and its covariance."""
    x, log_likelihood = optimum.x, optimum.log_likelihood
    directions = log_likelihood.directions(x, free)
    # covariance = (observed information)^-1
    information = log_likelihood.information(x, directions)
    covariance = directions @ np.linalg.inv(information) @ directions.T
    refined = x + covariance @ log_likelihood(x)[1]
    in_range = (refined[-2:] >= 0).all() and (refined <= optimum.limits)[free].all()
    # A long step means that the likelihood is too flat here for Newton's method.
    if in_range and np.allclose(refined, x, atol=1e-3):
        x = refined
    return x, covariance


def _standard_errors(x: FloatArray, covariance: FloatArray, grades: list[str]) -> dict[str, float]:
    """Apply the delta method: the variance of f(x) is gradient' covariance gradient."""
    c, a = x[:-2], x[-2]
    *by_c, by_a, by_theta = np.eye(len(x))
    gradients = {}
    for g, grade in enumerate(grades):  # m = c / cos(a)
        gradients[f"m[{grade}]"] = (by_c[g] + c[g] * np.tan(a) * by_a) / np.cos(a)
    gradients["sigma"] = by_a / np.cos(a) ** 2  # sigma = tan(a)
    for g, grade in enumerate(grades):  # pd = Phi(c)
        gradients[f"pd[{grade}]"] = normal_density(c[g]) * by_c[g]
    gradients["rho"] = np.sin(2 * a) * by_a  # rho = sin(a)^2
    gradients["theta"] = by_theta
    variances = {name: gradient @ covariance @ gradient for name, gradient in gradients.items()}
    return {name: float(np.sqrt(variance)) for name, variance in variances.items() if variance > 0}


def graded_profile(
    model: GradedVasicek, panel: RatingHistory, fitted: GradedVasicek, name: str, value: float
) -> float:
    """Return the highest log-likelihood when `name`, such as "rho" or "pd[BB]", has this value."""
    held = np.array([name == f"pd[{grade}]" for grade in panel.grades])
    pds = np.where(held, value, fitted.pd)
    if not ((pds > 0) & (pds < 1)).any():
        return 0.0  # Every count is certain.
    free_pds = ~held & (model.pd is None)
    if not held.any():
        model = replace(model, **{name: value})  # type: ignore[arg-type]
    _, sigma = probit_parameters(pds, fitted.known["rho"])
    optimum = _search(model, panel, pds, free_pds, first_sigmas=(max(sigma, 0.05), sigma + 1))
    return optimum.value + float(log_choose(panel.obligors, panel.defaults).sum())
