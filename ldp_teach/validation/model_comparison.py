"""Several models on one history: their fit, and how they predict a year they have not seen."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas
from scipy import stats

from ldp_teach._caveats import Caveat, collect_caveats, emit, with_caveats
from ldp_teach._progress import progress
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.data.history import DefaultHistory, RatingHistory, one_pool
from ldp_teach.estimators.fit import TIE
from ldp_teach.estimators.likelihood import maximum_likelihood
from ldp_teach.models.base import Model
from ldp_teach.models.binomial import Binomial
from ldp_teach.models.creditrisk_plus import CreditRiskPlus, mean_pool
from ldp_teach.models.vasicek import Vasicek

_LEAST_YEARS = 3

History = DefaultHistory | RatingHistory


def compare_models(
    models: Sequence[Model] | Mapping[str, Model], history: History
) -> pandas.DataFrame:
    """Compare a list of models, or a dict of them by label, in a table (chapter 18).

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
    with collect_caveats() as caveats:
        fits = {label: _fitted(model, history) for label, model in named.items()}
    years = np.flatnonzero(history.obligors.reshape(len(history), -1).any(axis=1))
    if len(years) < _LEAST_YEARS:
        raise ValueError(
            f"Leaving a year out needs at least {_LEAST_YEARS} years with obligors, and "
            f"{history!r} has {len(years)}. Compare the fits of maximum_likelihood instead."
        )
    maxima = {label: _log_likelihood(fit, history) for label, fit in fits.items()}
    scores = {label: _log_scores(model, history, years) for label, model in named.items()}
    best = max(scores.values(), key=np.sum)
    rows = {}
    for label, model in named.items():
        unknowns = _count_unknowns(model, history)
        behind = best - scores[label] if np.isfinite(scores[label]).all() else np.array([np.inf])
        tested_against, p_value = _likelihood_ratio_test(label, named, maxima, history)
        rows[label] = {
            "unknowns": unknowns,
            "log-likelihood": maxima[label],
            # AIC = 2 x unknowns - 2 x the highest log-likelihood
            "AIC": 2 * unknowns - 2 * maxima[label],
            "log score": scores[label].sum(),
            "standard error": _error_of_sum(scores[label]),
            "behind": behind.sum(),
            "error of behind": _error_of_sum(behind),
            "tested against": tested_against,
            "p-value": p_value,
        }
    caveats.extend(_ranking_caveats(history, scores, years))
    return with_caveats(pandas.DataFrame.from_dict(rows, orient="index"), emit(caveats))


def _log_scores(model: Model, history: History, years: IntArray) -> FloatArray:
    """Return each year's log-probability, under the model as fitted to the other years."""
    scores = []
    for year in progress(years.tolist(), "Leaving out each year"):
        n, k = history.obligors.copy(), history.defaults.copy()
        n[year] = k[year] = 0  # The year stays, unobserved, so that the factor moves through it.
        others = replace(history, obligors=n, defaults=k)
        with collect_caveats():
            fit = _fitted(_rescaled(model, history, others), others)
        # log P(year | the other years) = log P(all the years) - log P(the other years)
        log_all = _log_likelihood(_rescaled(fit, others, history), history)
        scores.append(log_all - _log_likelihood(fit, others) if log_all > -np.inf else log_all)
    return np.array(scores)


def _likelihood_ratio_test(
    label: str, named: dict[str, Model], maxima: dict[str, float], history: History
) -> tuple[str, float | str]:
    """Return the label of a model's largest special case, and the p-value of that case."""
    full = named[label]
    cases = [other for other, model in named.items() if _held_fixed(model, full)]
    if not cases:
        return "none", "none"
    case = max(cases, key=lambda other: (_count_unknowns(named[other], history), maxima[other]))
    simple = named[case]
    if maxima[label] <= maxima[case] + TIE:
        return case, 1.0

    # D = 2 (l_full - l_simple) is chi-square, with a degree of freedom for each freed parameter.
    deviance = 2 * (maxima[label] - maxima[case])
    freed = _count_unknowns(full, history) - _count_unknowns(simple, history)
    p_value = stats.chi2.sf(deviance, freed)
    # With one parameter on its boundary, D has one degree of freedom fewer half of the time (Self
    # and Liang, 1987). With two, one is meaningless without the other, and no mixture is exact.
    # The plain chi-square then errs on the side of the simpler model.
    on_boundary = [name for name in _held_fixed(simple, full) if simple.known.get(name, 0) == 0]
    if len(on_boundary) == 1:
        with_one_fewer = stats.chi2.sf(deviance, freed - 1) if freed > 1 else 0
        p_value = (p_value + with_one_fewer) / 2
    return case, float(p_value)


def _held_fixed(simple: Model, full: Model) -> list[str]:
    """Return the unknowns of `full` that `simple` fixes, or none if it is no special case."""
    simple, full = (Vasicek(m.pd, 0.0) if isinstance(m, Binomial) else m for m in (simple, full))
    if type(simple) is not type(full):
        return []
    for name, value in full.known.items():
        needs = full.parameters[name].needs
        irrelevant = needs is not None and simple.known.get(needs) == 0
        if simple.known.get(name) != value and not irrelevant:
            return []
    return [name for name in full.unknowns if name in simple.known]


def _labelled(models: Sequence[Model] | Mapping[str, Model]) -> dict[str, Model]:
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


def _fitted(model: Model, history: History) -> Model:
    if model.unknowns:
        return maximum_likelihood(model, history).model
    _log_likelihood(model, history)  # This checks the history.
    return model


def _log_likelihood(model: Model, history: History) -> float:
    # A graded model takes a history with grades, and each model refuses the wrong kind.
    return model.log_likelihood(history)  # type: ignore[arg-type]


def _count_unknowns(model: Model, history: History) -> int:
    """Count the unknown parameters, with a PD for each grade."""
    pds = len(history.grades) if model.graded and isinstance(history, RatingHistory) else 1
    return sum(pds if name == "pd" else 1 for name in model.unknowns)


def _rescaled(model: Model, before: History, after: History) -> Model:
    """Restate CreditRisk+ at a new mean pool size, which changes when a year is left out."""
    if not isinstance(model, CreditRiskPlus):
        return model
    ratio = mean_pool(one_pool(after)) / mean_pool(one_pool(before))
    return replace(model, **{name: x * ratio for name, x in model.known.items() if name != "theta"})


def _error_of_sum(yearly: FloatArray) -> float:
    if not np.isfinite(yearly).all():
        return np.inf
    return float(np.sqrt(len(yearly)) * yearly.std(ddof=1))


def _ranking_caveats(
    history: History, scores: dict[str, FloatArray], years: IntArray
) -> Iterator[Caveat]:
    if not history.total_defaults:
        yield Caveat(
            "no-default-to-rank",
            "With no default, the models cannot be ranked. The less risk a model sees, the better "
            "it scores. Choose on other grounds, and show the sensitivity.",
        )
    for label, yearly in scores.items():
        if np.isinf(yearly).any():
            year = history.years[years[yearly.argmin()]]
            yield Caveat(
                "infinite-log-score",
                f"A log score is minus infinity. Fitted without {year}, {label} "
                "calls that year impossible, as a PD fitted to no default does. So few defaults "
                "cannot rank the models: choose on other grounds, and show the sensitivity.",
            )
