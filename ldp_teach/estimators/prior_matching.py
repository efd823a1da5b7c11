"""Which prior belongs to which unknown, and the doubts that a prior can raise."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ldp_teach._caveats import warn
from ldp_teach.data.history import DefaultHistory
from ldp_teach.models.base import Model
from ldp_teach.priors.base import Prior, SinglePrior, as_prior
from ldp_teach.priors.cut import Cut
from ldp_teach.priors.joint import Joint
from ldp_teach.priors.rating_scale import RatingScale

Priors = dict[tuple[str, ...], Prior]

_REAL_MASS = 0.005  # cutting less than this off a prior passes without a word
_LEANING = 0.08  # the share of a mean that may come from the last tenth of the prior's range


def resolve_priors(model: Model, history: DefaultHistory, prior: Any) -> Priors:
    """Match each unknown of `model` with exactly one prior, or say what is amiss."""
    unknowns = model.unknowns
    if not unknowns:
        raise ValueError(f"{model!r} has no unknown parameter. Leave one as None to estimate it.")
    given = prior
    if not isinstance(prior, Mapping):
        whole = as_prior(prior)
        given = {unknowns: whole} if whole.is_joint else dict.fromkeys(unknowns, whole)
        if not whole.is_joint and not isinstance(whole, RatingScale):
            _warn_of_spreading(whole, unknowns)

    resolved: Priors = {}
    for key, value in given.items():
        names = key if isinstance(key, tuple) else (key,)
        for name in names:
            if name not in model.parameters:
                raise ValueError(
                    f"There is a prior for {name!r}, but {model!r} has no such parameter."
                )
            if name not in unknowns:
                raise ValueError(
                    f"There is a prior for {name}, but it is known in {model!r}. "
                    f"Set {name}=None to estimate it, or drop its prior."
                )
            if names.count(name) > 1 or any(name in earlier for earlier in resolved):
                raise ValueError(f"{name} has more than one prior; keep one.")
        resolved[names] = _within_range(model, names, as_prior(value).bind(model, history, names))
    for name in unknowns:
        if not any(name in names for names in resolved):
            raise ValueError(f"{name} is unknown but has no prior. Give it a prior or a value.")
    return resolved


def _warn_of_spreading(prior: Prior, unknowns: tuple[str, ...]) -> None:
    """Only "anything from 0 to 1" means the same for a PD as for a correlation."""
    flat = prior.supports == ((0, 1),) and np.allclose(prior.pdf([1e-6, 0.3, 0.5, 0.99]), 1)
    if len(unknowns) > 1 and not flat:
        first, *others = unknowns
        mend = ", ".join([f"{first!r}: {prior!r}", *(f"{name!r}: ..." for name in others)])
        warn(
            f"One prior was put on {' and '.join(unknowns)} alike. {prior!r} also holds for "
            f"{' and '.join(others)}, which it was probably not meant for. Give each unknown its "
            f"own, as in {{{mend}}}, or give {others[0]} a value in the model."
        )


def _cut(prior: Any, name: str, top: float) -> Prior:
    """An endless tail is cut off. A range that ends in the wrong place is a slip, and is not."""
    low, high = prior.supports[0]
    inside = low >= 0 and high <= top
    endless = (low >= 0 or np.isinf(low)) and (high <= top or np.isinf(high))
    if inside or not endless or not isinstance(prior, SinglePrior):
        return prior
    cut = Cut(prior, top)
    if cut.kept < 0.5:
        return prior
    if cut.kept < 1 - _REAL_MASS:
        warn(
            f"The prior for {name} was cut off. {1 - cut.kept:.1%} of {prior!r} lies outside 0 "
            f"to {top:g}, where {name} cannot be. Check that it is in fractions, and not in "
            "percent, or choose a prior that stays inside the range."
        )
    return cut


def _within_range(model: Model, names: tuple[str, ...], prior: Prior) -> Prior:
    if len(prior.supports) != len(names):
        raise ValueError(
            f"{prior!r} is a prior for {len(prior.supports)} parameter(s), "
            f"but it was given for {', '.join(names)}."
        )
    tops = [model.parameters[name].high for name in names]
    if isinstance(prior, RatingScale):
        prior = replace(prior, level=_within_range(model, names, prior.level))
    elif isinstance(prior, Joint):
        first, second = map(_cut, (prior.first, prior.second), names, tops)
        prior = replace(prior, first=first, second=second)
    elif len(names) == 1:
        prior = _cut(prior, names[0], tops[0])
    for name, top, (low, high) in zip(names, tops, prior.supports, strict=True):
        if low < 0 or high > top:
            percent = f" For {high:g}%, write {high / 100:g}." if top < high <= 100 else ""
            raise ValueError(
                f"The prior {prior!r} ranges from {low:g} to {high:g}, but {name} lies between "
                f"0 and {top:g}. Choose a prior inside that range.{percent}"
            )
    return prior


def caps(model: Model, priors: Priors) -> dict[str, tuple[float, float, Any]]:
    """The range and the prior of each unknown whose prior stops short of the parameter's range."""
    return {
        name: (low, high, prior)
        for names, prior in priors.items()
        for name, (low, high) in zip(names, prior.supports, strict=True)
        if low > 0 or high < (model.parameters[name].limit or model.parameters[name].high)
    }


def leaning_on_caps(
    model: Model, priors: Priors, expect: Callable[[str, Callable[[Any], Any]], Any]
) -> Iterator[str]:
    """A caveat for each posterior that is pressed against an end of its prior's range.

    `expect(name, f)` is the posterior mean of f(that unknown). Pressed means that the last tenth
    of the range supplies 8% of the mean, so that moving the end would move the answer. A
    range with two ends was chosen to be narrow, so there the data must also double the share.
    """
    for name, (low, high, prior) in caps(model, priors).items():
        parameter, zones = model.parameters[name], {}
        if high < (parameter.limit or parameter.high):
            zones["upper", high] = (high - (high - low) / 10, high)
        if low > 0:
            zones["lower", low] = (low, low + min(low, high - low) / 10)
        for (side, end), (a, b) in zones.items():
            inside = expect(name, lambda x, a=a, b=b: x * ((x >= a) & (x <= b)))  # type: ignore[misc]
            share, allowed = float(np.max(inside / expect(name, lambda x: x))), _LEANING
            if np.isinf(parameter.high):  # such a tail is spread over many orders of magnitude
                allowed = 0.025
            if low > 0:
                before = prior.cdf(b) - prior.cdf(a) if isinstance(prior, SinglePrior) else 0.1
                allowed = max(allowed, min(2 * before, 0.9))
            if share > allowed:
                yield (
                    f"The posterior of {name} leans on its prior's {side} limit. {share:.0%} of "
                    f"its mean comes from between {a:.3g} and {b:.3g}, and {prior!r} allows "
                    f"nothing past {end:g}. So the limit sets the answer, and not the data "
                    "alone. Move the limit, and report how far the answer follows it."
                )
