"""Several models on one history: their fit, and how they predict a year they have not seen."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas
from scipy import stats

from ldp_teach._caveats import collect_caveats, emit, with_caveats
from ldp_teach._types import FloatArray
from ldp_teach.estimators.likelihood import TIE, maximum_likelihood
from ldp_teach.models.base import Model
from ldp_teach.models.binomial import Binomial
from ldp_teach.models.creditrisk_plus import CreditRiskPlus, mean_pool
from ldp_teach.models.vasicek import Vasicek

_LEAST_YEARS = 3


def compare_models(models: Sequence[Any] | Mapping[str, Any], history: Any) -> pandas.DataFrame:
    """A row for each model, from a list or from a dict by label. Derived in chapter 18.

    "log-likelihood" is at the maximum, and "AIC" is 2 x "unknowns" less twice that: lower is
    better. For the "log score", each year in turn is left out, the model is fitted to the rest,
    and the log of that year's probability given the rest is added up: higher is better. Its
    "standard error" is mostly the years' own variety, which all the models share. So judge a
    model by how far it is "behind" the best, against the "error of behind".

    Where the list holds a special case of a model, the largest such case is "tested against" it
    by the likelihood ratio. A correlation of 0 is on the boundary, where the estimate is 0 half
    of the time, so the "p-value" then comes from an even mixture of two chi-squares.

    >>> from ldp_teach import datasets
    >>> table = compare_models([Binomial(), Vasicek()], datasets.moodys_investment_grade())
    >>> table[["log-likelihood", "AIC", "log score"]].round(1).to_numpy()
    array([[-69.7, 141.3, -77.9],
           [-39.3,  82.5, -41.1]])
    """
    named = _labelled(models)
    with collect_caveats() as doubts:
        fits = {label: _fitted(model, history) for label, model in named.items()}
    years = np.flatnonzero(history.obligors.reshape(len(history), -1).any(axis=1))
    if len(years) < _LEAST_YEARS:
        raise ValueError(
            f"Leaving a year out needs at least {_LEAST_YEARS} years with obligors, and "
            f"{history!r} has {len(years)}. Compare the fits of maximum_likelihood instead."
        )
    heights = {label: fit.log_likelihood(history) for label, fit in fits.items()}
    scores = {label: _scores(model, history, years) for label, model in named.items()}
    best = max(scores.values(), key=np.sum)
    rows = {}
    for label, model in named.items():
        possible = np.isfinite(scores[label]).all()
        behind = best - scores[label] if possible else np.array([np.inf])
        rows[label] = {
            "unknowns": _size(model, history),
            "log-likelihood": heights[label],
            "AIC": 2 * _size(model, history) - 2 * heights[label],
            "log score": scores[label].sum(),
            "standard error": _error(scores[label]),
            "behind": behind.sum(),
            "error of behind": _error(behind),
            **_test(label, named, heights, history),
        }
    if not history.total_defaults:
        doubts.append(
            "With no default, the models cannot be ranked. The less risk a model sees, the better "
            "it scores. Choose on other grounds, and show the sensitivity."
        )
    doubts += _doubts(scores, history.years[years])
    return with_caveats(pandas.DataFrame.from_dict(rows, orient="index"), emit(doubts))


def _labelled(models: Any) -> dict[str, Any]:
    listed = list(models.values()) if isinstance(models, Mapping) else models
    if not isinstance(listed, list | tuple) or not listed:
        raise ValueError(f"models is {models!r}; give a list such as [Binomial(), Vasicek()].")
    for model in listed:
        if not isinstance(model, Model):
            raise ValueError(f"models holds {model!r}; give models, such as Vasicek(), not fits.")
    named = dict(models) if isinstance(models, Mapping) else {repr(each): each for each in listed}
    if len(named) < len(listed):
        raise ValueError("models holds the same model twice. Keep one, or give a dict by label.")
    return named


def _fitted(model: Model, history: Any) -> Any:
    if model.unknowns:
        return maximum_likelihood(model, history).model
    model.log_likelihood(history)  # checks the history
    return model


def _size(model: Model, history: Any) -> int:
    """The number of unknowns, with a PD for each grade."""
    pds = len(history.grades) if model.graded else 1
    return sum(pds if name == "pd" else 1 for name in model.unknowns)


def _scores(model: Model, history: Any, years: Any) -> FloatArray:
    """log P(year | the other years) = log P(all the years) - log P(the other years)."""
    scores = []
    for year in years:
        n, k = history.obligors.copy(), history.defaults.copy()
        n[year] = k[year] = 0  # the economy moves on unobserved
        rest = replace(history, obligors=n, defaults=k)
        with collect_caveats():
            fit = _fitted(_restated(model, history, rest), rest)
        whole = _restated(fit, rest, history).log_likelihood(history)
        scores.append(whole - fit.log_likelihood(rest) if whole > -np.inf else whole)
    return np.array(scores)


def _restated(model: Any, before: Any, after: Any) -> Any:
    """CreditRisk+ counts defaults at the mean pool size, which changes when a year is left out."""
    if not isinstance(model, CreditRiskPlus):
        return model
    ratio = mean_pool(after) / mean_pool(before)
    return replace(model, **{name: x * ratio for name, x in model.known.items() if name != "theta"})


def _error(yearly: FloatArray) -> float:
    finite = np.isfinite(yearly).all()
    return float(np.sqrt(len(yearly)) * yearly.std(ddof=1)) if finite else np.inf


def _doubts(scores: dict[str, FloatArray], years: Any) -> Iterator[str]:
    for label, yearly in scores.items():
        if np.isinf(yearly).any():
            yield (
                f"A log score is minus infinity. Fitted without {years[yearly.argmin()]}, {label} "
                "calls that year impossible, as a PD fitted to no default does. So few defaults "
                "cannot rank the models: choose on other grounds, and show the sensitivity."
            )


def _held(simple: Any, full: Any) -> list[str] | None:
    """The unknowns that turn `full` into `simple` by being held, or None if none do."""
    simple, full = (Vasicek(m.pd, 0.0) if isinstance(m, Binomial) else m for m in (simple, full))
    if type(simple) is not type(full):
        return None
    for name, value in full.known.items():
        idle = simple.known.get(full.parameters[name].needs) == 0
        if simple.known.get(name) != value and not idle:
            return None
    return [name for name in full.unknowns if name in simple.known] or None


def _test(label: str, named: dict[str, Any], heights: dict[str, float], history: Any) -> Any:
    """The likelihood-ratio test of the largest special case (Self and Liang, 1987)."""
    full = named[label]
    cases = {other: held for other, model in named.items() if (held := _held(model, full))}
    if not cases:
        return {"tested against": "none", "p-value": "none"}
    simple = max(cases, key=lambda other: (_size(named[other], history), heights[other]))
    freed = _size(full, history) - _size(named[simple], history)
    on_boundary = [name for name in cases[simple] if named[simple].known.get(name, 0) == 0]
    ratio = 2 * (heights[label] - heights[simple]) if heights[label] > heights[simple] else 0
    chance = stats.chi2.sf(ratio, freed)
    # With two on the boundary, one is meaningless without the other, and no mixture is exact.
    # The plain chi-square then errs on the side of the simpler model.
    if len(on_boundary) == 1:
        chance = (chance + (stats.chi2.sf(ratio, freed - 1) if freed > 1 else 0)) / 2
    return {"tested against": simple, "p-value": float(chance) if ratio > 2 * TIE else 1.0}
