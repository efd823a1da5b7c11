"""Maximum likelihood for `GradedVasicek`, with standard errors. Derived in chapter 12."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import pandas
from scipy import optimize
from scipy.special import ndtr, ndtri

from ldp_teach._caveats import with_caveats
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.estimators.graded_climb import HIGHEST_SIGMA, Climb
from ldp_teach.estimators.likelihood import TIE, Fit, _fit
from ldp_teach.models.base import RHO, THETA
from ldp_teach.models.graded import GradedVasicek
from ldp_teach.numerics.filter import normal_density
from ldp_teach.numerics.graded_likelihood import YearlyIntegrals

_HIGHEST = RHO.limit or 1.0
_FIRST_SIGMAS = (0.01, 0.3, 1.0, 3.0)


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

    def _with_errors(self, table: pandas.DataFrame) -> pandas.DataFrame:
        errors = [self.standard_errors.get(name, "none") for name in table.index]
        return table[["value"]].assign(**{"standard error": errors})

    def table(self) -> pandas.DataFrame:
        """Each grade's PD and the asset correlation, with standard errors."""
        table = self._with_errors(self.model.table())
        status = [
            ("estimated" if name.partition("[")[0] in self.estimated else "given")
            + (", on the boundary" if name in self.on_boundary else "")
            for name in table.index
        ]
        return with_caveats(table.assign(status=status), self.caveats)

    def probit_table(self) -> pandas.DataFrame:
        """The same fit as a probit mixed model: an intercept `m` for each grade, and `sigma`."""
        own = np.sqrt(1 - self.model.rho)
        values = [*ndtri(self.model.pd) / own, np.sqrt(self.model.rho) / own]
        index = [*(f"m[{grade}]" for grade in self.model.grades), "sigma"]
        return self._with_errors(pandas.DataFrame({"value": values}, index=index))


@dataclass(frozen=True)
class _Search:
    """The log-likelihood in whichever of (m_1, ..., m_G, sigma) are free.

    Known PDs fix the `thresholds` c, and then m = c sqrt(1 + sigma^2) moves with sigma.
    """

    n: IntArray
    k: IntArray
    thresholds: FloatArray | None
    sigma: float | None

    def place(self, free: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(m, sigma), and its Jacobian in the free values."""
        if self.thresholds is not None:
            stretch = np.hypot(1, free[0])
            slopes = np.append(self.thresholds * free[0] / stretch, 1)
            return np.append(self.thresholds * stretch, free), slopes[:, None]
        whole = free if self.sigma is None else np.append(free, self.sigma)
        return whole, np.eye(len(whole), len(free))

    def downhill(self, free: tuple[float, ...]) -> tuple[float, FloatArray, FloatArray]:
        """Minus the log-likelihood, with its gradient and Hessian."""
        whole, jacobian = self.place(np.array(free))
        integrals = YearlyIntegrals(self.n, self.k, whole[:-1], whole[-1])
        height, gradient, hessian = integrals.derivatives()
        hessian = jacobian.T @ hessian @ jacobian
        if self.thresholds is not None:
            hessian += gradient[:-1] @ self.thresholds / np.hypot(1, free[0]) ** 3
        return -height, -gradient @ jacobian, -hessian

    def _start(self, sigma: float) -> tuple[float, ...]:
        m = ndtri(self.k.sum(axis=0) / self.n.sum(axis=0)) * np.hypot(1, sigma)
        return (*(m if self.thresholds is None else ()), *([sigma] if self.sigma is None else []))

    def climb(self) -> tuple[FloatArray, FloatArray, float]:
        """The highest of several climbs: pools of very unequal size can give sigma two peaks."""
        sigmas = _FIRST_SIGMAS if self.sigma is None else [self.sigma]
        return max((self._climb_from(sigma) for sigma in sigmas), key=lambda top: top[2])

    def _climb_from(self, sigma: float) -> tuple[FloatArray, FloatArray, float]:
        """The free values at the top, the information there, and the height.

        The likelihood is even in sigma, so Newton's method needs no bound at 0.
        """
        at = lru_cache(maxsize=8)(self.downhill)

        def stop_at_the_limit(intermediate_result: Any) -> None:
            if self.sigma is None and abs(intermediate_result.x[-1]) > _sigma(_HIGHEST):
                raise StopIteration

        found = optimize.minimize(
            lambda x: at(tuple(x))[0],
            self._start(sigma),
            jac=lambda x: at(tuple(x))[1],
            hess=lambda x: at(tuple(x))[2],
            method="trust-exact",
            callback=stop_at_the_limit,
            options={"gtol": 1e-9, "initial_trust_radius": 0.3},
        )
        if self.sigma is None:
            found.x[-1] = abs(found.x[-1])
        depth, _, information = at(tuple(found.x))
        return found.x, information, -depth


def _sigma(rho: float) -> float:
    return float(np.sqrt(rho / (1 - rho)))


def _errors(whole: FloatArray, covariance: FloatArray, grades: list[str]) -> dict[str, float]:
    """Standard errors of m and sigma, and by the delta method of each PD and of rho."""
    m, sigma = whole[:-1], whole[-1]
    stretch = np.hypot(1, sigma)
    density = normal_density(m / stretch)
    jacobian = np.diag([*density / stretch, 2 * sigma / stretch**4])
    jacobian[:-1, -1] = -density * m * sigma / stretch**3
    variances = [*np.diag(covariance), *np.diag(jacobian @ covariance @ jacobian.T)]
    names = [*(f"m[{g}]" for g in grades), "sigma", *(f"pd[{g}]" for g in grades), "rho"]
    return {name: float(np.sqrt(v)) for name, v in zip(names, variances, strict=True) if v > 0}


@_fit.register
def _fit_graded(model: GradedVasicek, history: Any) -> GradedFit:
    """A grade with no default has its maximum at a PD of 0, where it says nothing of the rest."""
    panel = model.matching(history)
    if not model.unknowns:
        raise ValueError(f"{model!r} has no unknown parameter. Leave one as None to estimate it.")
    if model.theta != 0:
        return _fit_linked(model, panel)
    pd = np.array(model.pd or panel.defaults.sum(axis=0) / panel.obligors.sum(axis=0))
    inner = (pd > 0) & (pd < 1)
    n, k, grades = panel.obligors[:, inner], panel.defaults[:, inner], np.array(panel.grades)
    rho, errors = model.rho or 0.0, {}
    if inner.any():
        thresholds = ndtri(pd[inner]) if model.pd else None
        search = _Search(n, k, thresholds, None if model.rho is None else _sigma(rho))
        free, information, height = search.climb()
        if model.rho is None:
            rho = min(free[-1] ** 2 / (1 + free[-1] ** 2), _HIGHEST)
            independent = YearlyIntegrals(n, k, ndtri(pd[inner]), 0.0).log_total()
            rho = 0.0 if independent >= height - TIE - 1e-14 * abs(height) else rho
        if model.rho is None and rho in (0, _HIGHEST):
            if not model.pd:
                held = _fit_graded(GradedVasicek(rho=rho), panel)
                pd, errors = np.array(held.model.pd), held.standard_errors
        else:
            whole, jacobian = search.place(free)
            covariance = jacobian @ np.linalg.inv(information) @ jacobian.T
            errors = _errors(whole, covariance, grades[inner].tolist())
            if not model.pd:
                pd[inner] = ndtr(whole[:-1] * np.sqrt(1 - rho))

    return _result(model, GradedVasicek(pd, rho, grades=panel.grades), panel, errors)


def _fit_linked(model: GradedVasicek, panel: Any) -> GradedFit:
    """With theta, climb from the fit for independent years. A correlation of 0 wins a tie."""
    apart = replace(model, theta=0.0)
    start = _fit_graded(apart, panel).model if apart.unknowns else apart
    pd, grades = np.array(start.pd), np.array(panel.grades)
    inner = (pd > 0) & (pd < 1)
    tops = []
    for rho, theta in product(
        *((0.0, None) if x is None else [x] for x in (model.rho, model.theta))
    ):
        if inner.any() and (rho != 0 or theta is not None):
            free = np.array([*[not model.pd] * inner.sum(), rho is None, theta is None])
            climb = Climb(panel[grades[inner].tolist()], free)
            first: Any = start.rho if rho is None else rho, 0.5 if theta is None else theta
            tops.append((climb, *climb.top(pd[inner], *first)))
    rho, theta, errors = model.rho or 0.0, model.theta or 0.0, {}
    if tops:
        highest = max(height for *_, height in tops)
        climb, x, _ = next(top for top in tops if top[2] > highest - 10 * TIE)
        c, sigma, theta, stretch = x[:-2], x[-2], float(x[-1]), np.hypot(1, x[-2])
        rho = model.known.get("rho", sigma**2 / stretch**2)
        if model.rho is None and sigma >= HIGHEST_SIGMA:
            raise ValueError(
                f"The likelihood of {panel!r} keeps rising as rho nears 1, where theta cannot be "
                "fitted or held. Give rho a value, or set theta=0."
            )
        covariance = Climb(climb.panel, climb.free & (x != THETA.limit)).covariance(x)
        to_m = np.eye(len(x))[:-1] * np.append([stretch] * len(c), [1, 0])
        to_m[:-1, -2] = c * sigma / stretch
        whole = np.append(c * stretch, sigma)
        errors = _errors(whole, to_m @ covariance @ to_m.T, grades[inner].tolist())
        errors |= {"theta": float(np.sqrt(covariance[-1, -1]))} if covariance[-1, -1] > 0 else {}
        if not model.pd:
            pd[inner] = ndtr(c)
    return _result(model, GradedVasicek(pd, rho, theta, grades=panel.grades), panel, errors)


def _result(model: GradedVasicek, best: Any, panel: Any, errors: dict[str, float]) -> GradedFit:
    if (height := best.log_likelihood(panel)) == -np.inf:
        raise ValueError(f"{panel!r} is impossible under {model!r}, whatever the unknowns.")
    certain = [grade for grade, pd in zip(best.grades, best.pd, strict=True) if pd in (0, 1)]
    edge = [] if model.pd else [f"pd[{grade}]" for grade in certain]
    for name in ("rho", "theta"):
        if name in model.unknowns and best.known[name] in (0, model.parameters[name].limit):
            edge.append(name)
    errors = {name: e for name, e in errors.items() if not (model.pd and name.startswith("pd["))}
    return GradedFit(best, height, model.unknowns, tuple(edge), errors)
