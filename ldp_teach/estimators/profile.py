"""Intervals from the likelihood ratio, for any unknown of any model. Derived in chapter 18."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas
from scipy import optimize, special

from ldp_teach import _inputs
from ldp_teach._caveats import collect_caveats, emit, with_caveats
from ldp_teach._display import Tabular
from ldp_teach.estimators.graded_climb import highest_with_pd
from ldp_teach.estimators.likelihood import Fit, highest_likelihood, maximum_likelihood
from ldp_teach.models.base import Parameter
from ldp_teach.models.graded import GradedVasicek
from ldp_teach.numerics.transform import Transform

_NEAREST, _FARTHEST = -40.0, 25.0  # coordinates that stand for 0, and for no limit at all
_NO_DEFAULT = (
    "With no default, the upper end for {} is too low. The chi-square cut needs some defaults: "
    "for independent ones, at 95%, it gives half of the exact bound. Use upper_bound."
)


class ProfileInterval(Tabular, tuple[float, float]):
    """The pair (low, high).

    `on_boundary` holds "low" or "high" where the data rule nothing out on that side, so that the
    end is only the parameter's own boundary.
    """

    name: str
    level: float
    estimate: float
    on_boundary: tuple[str, ...]

    def table(self) -> pandas.DataFrame:
        """The estimate and the ends, and which of them is the parameter's boundary."""
        row = {"estimate": self.estimate, "low": self[0], "high": self[1]}
        edge = " and ".join(self.on_boundary) or "neither"
        table = pandas.DataFrame(row | {"end on the boundary": edge}, index=[self.name])
        return with_caveats(table, self.caveats)

    def __repr__(self) -> str:
        low, high = (
            f"{end:g} (its boundary)" if side in self.on_boundary else f"{end:.4g}"
            for side, end in zip(("low", "high"), self, strict=True)
        )
        return f"ProfileInterval({self.name}: {100 * self.level:g}% in {low} to {high})"


def profile_interval(
    model: Any, history: Any, name: str, *, level: float = 0.95
) -> ProfileInterval:
    """The values of one unknown that a likelihood-ratio test does not reject (chapter 18).

    Hold `name` at x, fit the other unknowns again, and call the log-likelihood l(x). The interval
    is where

        2 (max l - l(x)) <= the chi-square quantile at `level`, with one degree of freedom,

    which is 3.84 at 95%. It follows the likelihood's own lopsided shape, and is the same on every
    scale. A grade's PD is named as in "pd[BB]". Forrest (2005) bounds a PD in this way.

    >>> from ldp_teach import DefaultHistory, Vasicek, datasets
    >>> low, high = profile_interval(Vasicek(), datasets.moodys_investment_grade(), "rho")
    >>> round(low, 3), round(high, 3)
    (0.084, 0.47)
    >>> profile_interval(Vasicek(), DefaultHistory([300] * 4, [1, 2, 1, 1]), "rho")
    ProfileInterval(rho: 95% in 0 (its boundary) to 0.1...)
    """
    level = _inputs.level("level", level)
    with collect_caveats():  # an estimate on its limit shows as an end on the boundary
        fit = maximum_likelihood(model, history)
        estimate, height = _profile(model, history, name, fit)
        parameter = model.parameters[name.partition("[")[0]]

        def excess(x: float) -> float:
            """The root of twice the fall is nearly a straight line, which suits the search."""
            fall = np.clip(fit.log_likelihood - height(x), 0, 1e12)
            return float(np.sqrt(2 * fall) - special.ndtri((1 + level) / 2))

        ends = {
            side: _crossing(excess, parameter, estimate, way)
            for side, way in (("low", -1), ("high", 1))
        }
    boundary = {"low": 0.0, "high": parameter.limit or parameter.high}
    result = ProfileInterval(boundary[side] if x is None else x for side, x in ends.items())
    edges = tuple(side for side, x in ends.items() if x is None)
    if estimate == 0 and name.partition("[")[0] == next(iter(model.parameters)):
        result.caveats = emit([_NO_DEFAULT.format(name)])
    vars(result).update(name=name, level=level, estimate=estimate, on_boundary=edges)
    return result


def _profile(model: Any, history: Any, name: str, fit: Fit) -> tuple[float, Callable[..., float]]:
    """The estimate of `name`, and the highest log-likelihood as a function of its value."""
    grades = history.grades if isinstance(model, GradedVasicek) and not model.pd else ()
    pds = [f"pd[{grade}]" for grade in grades]
    _inputs.one_of("name", name, pds + [each for each in model.unknowns if each != "pd" or not pds])
    if name in pds:
        column = pds.index(name)
        return fit.model.pd[column], lambda x: highest_with_pd(model, history, column, x, fit.model)
    return fit.model.known[name], lambda x: highest_likelihood(replace(model, **{name: x}), history)


def _crossing(
    excess: Callable[[float], float], parameter: Parameter, estimate: float, way: int
) -> float | None:
    """Where `excess` turns positive, going down (-1) or up (1) from the estimate; if it does."""
    scale = Transform(0, parameter.high)
    top = float(scale.coordinate(parameter.limit)) if parameter.limit else _FARTHEST
    at = cache(lambda z: excess(min(float(scale.value(z)), parameter.limit or np.inf)))
    if way < 0 and (estimate == 0 or at(_NEAREST) <= 0):
        return None
    near, step = float(np.clip(scale.coordinate(estimate), _NEAREST, top)), 0.7
    while (far := float(np.clip(near + way * step, _NEAREST, top))) != near:
        if at(far) > 0:
            return float(scale.value(optimize.brentq(at, near, far, xtol=1e-7)))
        near, step = far, 4.0 if far < -8 else min(1.6 * step, 4.0)
    return None
