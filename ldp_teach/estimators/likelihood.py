"""Maximum likelihood, for whichever parameters a model leaves unknown."""

from dataclasses import dataclass, field, replace
from functools import singledispatch
from itertools import product
from typing import Any

import numpy as np
import pandas
from scipy import optimize

from ldp_teach._caveats import emit, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray
from ldp_teach.data.history import DefaultHistory, one_pool
from ldp_teach.models.base import Model, a_model
from ldp_teach.models.binomial import Binomial
from ldp_teach.numerics.transform import Transform

_STEP = 1e-3  # for differences, on the unconstrained scale
TIE = 1e-7  # log-likelihoods this close are equal, and the simpler model wins


@dataclass(frozen=True, repr=False)
class Fit(Tabular):
    """The model with its estimates filled in.

    `on_boundary` names the estimates that lie at an end of their range, or that another such
    estimate makes irrelevant (these are set to 0). The usual standard errors do not hold there.
    """

    model: Any
    log_likelihood: float
    estimated: tuple[str, ...]
    on_boundary: tuple[str, ...] = ()
    caveats: tuple[str, ...] = field(default=(), kw_only=True)

    def table(self) -> pandas.DataFrame:
        """Each parameter's value, and whether it was given or estimated."""
        status = dict.fromkeys(self.estimated, "estimated")
        status |= dict.fromkeys(self.on_boundary, "estimated, on the boundary")
        table = self.model.table()
        table["status"] = [status.get(name, "given") for name in table.index]
        return with_caveats(table, self.caveats)

    def __repr__(self) -> str:
        edge = f", on the boundary: {', '.join(self.on_boundary)}" if self.on_boundary else ""
        return f"Fit({self.model!r}, log-likelihood {self.log_likelihood:.5f}{edge})"


@singledispatch
def _fit(model: Any, history: Any) -> Fit:
    """A model with a method of its own registers it here."""
    model, history = a_model(model), one_pool(history)
    if not model.unknowns:
        raise ValueError(f"{model!r} has no unknown parameter. Leave one as None to estimate it.")
    best, height = _maximise(model, history, {})
    if height == -np.inf:
        raise ValueError(f"{history!r} is impossible under {model!r}, whatever the unknowns.")
    _refuse_runaway(best, history, model.unknowns, height)
    edge = [
        name
        for name in model.unknowns
        if not 0 < getattr(best, name) < _highest(model, name) * (1 - 1e-9)
    ]
    return Fit(best, height, model.unknowns, tuple(edge))


def maximum_likelihood(model: Any, history: Any) -> Fit:
    """The values of the model's unknowns that make the history most probable.

    The search runs on a logit or log scale, which cannot reach 0. So each simpler model with a
    parameter at 0 is fitted too, and wins a tie. Introduced in chapters 1 and 5.

    >>> from ldp_teach import Vasicek, datasets
    >>> fit = maximum_likelihood(Vasicek(theta=None), datasets.moodys_investment_grade())
    >>> round(fit.model.pd, 6), round(fit.model.rho, 3), round(fit.model.theta, 3)
    (0.000974, 0.209, 0.428)
    >>> maximum_likelihood(Binomial(), DefaultHistory(100, 0))
    Fit(Binomial(pd=0), log-likelihood 0.00000, on the boundary: pd)
    """
    fit = _fit(model, history)
    limits = {name: fit.model.parameters[name].limit for name in fit.estimated}
    doubts = [
        f"The estimate of {name} is only the search's limit. The likelihood is still rising at "
        f"{limit}, so these data cannot estimate {name}, and the other estimates follow it. Give "
        f"{name} a value, or give it a prior and use a posterior."
        for name, limit in limits.items()
        if limit and getattr(fit.model, name) >= limit * (1 - 1e-9)
    ]
    level = next(iter(fit.model.parameters))
    years = np.count_nonzero(history.obligors.reshape(len(history), -1).any(axis=1))
    if years == 1 and level in fit.estimated and fit.estimated[1:]:
        doubts.append(
            f"One year cannot estimate {fit.estimated[1]}. It measures how years differ, so 0 "
            f"here is no finding. Give {fit.estimated[1]} a value, or give it a prior."
        )
    return replace(fit, caveats=emit(doubts))


def highest_likelihood(model: Any, history: Any) -> float:
    """The log-likelihood at its maximum over whichever parameters are unknown, if any are."""
    if not model.unknowns:
        return model.log_likelihood(history)
    return _fit(model, history).log_likelihood if model.graded else _maximise(model, history, {})[1]


def _refuse_runaway(
    best: Model, history: DefaultHistory, names: tuple[str, ...], height: float
) -> None:
    """On a half-line, a search also stops where the likelihood creeps up to a limit for ever."""
    for name in names:
        value = getattr(best, name)
        unbounded = np.isinf(best.parameters[name].high) and value > 0
        if unbounded and best.log_likelihood_at(history, **{name: 1e6 * value}) >= height:
            raise ValueError(
                f"The likelihood of {history!r} keeps rising as {name} grows, so it has no "
                f"maximum. Give {name} a value, or give it a prior and use posterior."
            )


def _highest(model: Model, name: str) -> float:
    return model.parameters[name].limit or model.parameters[name].high


def _fill(model: Any, values: dict[str, float]) -> Model:
    return replace(model, **values)


def _maximise(
    model: Model, history: DefaultHistory, seen: dict[Model, tuple[Model, float]]
) -> tuple[Model, float]:
    """The best of the interior and every face of the boundary."""
    level, *others = model.parameters
    free = model.unknowns
    if level in free:
        everyone = history.default_rate == 1 and model.parameters[level].high == 1
        if isinstance(model, Binomial) or history.total_defaults == 0 or everyone:
            model = _fill(model, dict.fromkeys(free, 0.0) | {level: history.default_rate})
    idle = [n for n in model.unknowns if model.known.get(model.parameters[n].needs or "") == 0]
    model = _fill(model, dict.fromkeys(idle, 0.0))
    if not model.unknowns:
        return model, model.log_likelihood(history)
    if model not in seen:
        faces = [_fill(model, {name: 0.0}) for name in others if name in model.unknowns]
        candidates = [_maximise(face, history, seen) for face in faces]
        candidates.append(_climb(model, history))
        top = max(height for _, height in candidates)
        seen[model] = next(pair for pair in candidates if pair[1] >= top - TIE)
    return seen[model]


def _climb(model: Model, history: DefaultHistory) -> tuple[Model, float]:
    """Quasi-Newton ascent from the best of the model's first guesses."""
    names = model.unknowns
    scales = [Transform(0, model.parameters[name].high) for name in names]
    bounds = [
        (-60.0, min(float(scale.coordinate(_highest(model, name))), 30.0))
        for name, scale in zip(names, scales, strict=True)
    ]

    def values(z: FloatArray) -> dict[str, Any]:
        return {name: scales[i].value(z[..., i]) for i, name in enumerate(names)}

    def heights(z: FloatArray) -> FloatArray:
        return np.maximum(model.log_likelihood_at(history, **values(z)), -1e200)

    def downhill(z: FloatArray) -> tuple[float, FloatArray]:
        steps = _STEP * np.eye(len(z))
        around = heights(np.vstack([z, z + steps, z - steps]))
        ahead, behind = around[1:].reshape(2, -1)
        return -around[0], (behind - ahead) / (2 * _STEP)

    guesses = model.first_guesses(history)
    axes = [scale.coordinate(guesses[name]) for name, scale in zip(names, scales, strict=True)]
    starts = np.array(list(product(*axes)))
    chosen = {int(heights(starts).argmax())}
    if history.obligors.max() > 5 * history.obligors.min():
        # A small pool that disagrees with a large one can raise a second peak, at high correlation.
        chosen.add(len(starts) - 1)
    options = {"ftol": 1e-14, "gtol": 1e-7, "maxls": 12}
    climbs = [
        optimize.minimize(
            downhill, starts[i], jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        for i in sorted(chosen)
    ]
    top = min(climbs, key=lambda found: found.fun).x
    estimates = {name: min(float(x), _highest(model, name)) for name, x in values(top).items()}
    best = _fill(model, estimates)
    return best, best.log_likelihood(history)
