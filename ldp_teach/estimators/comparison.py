"""Estimators side by side: on one history, and over all the histories that could occur."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas

from ldp_teach import _inputs
from ldp_teach._caveats import collect_caveats, emit, with_caveats
from ldp_teach.data.history import DefaultHistory, RatingHistory, one_pool
from ldp_teach.estimators.bounds import correlations, upper_bound
from ldp_teach.estimators.likelihood import maximum_likelihood
from ldp_teach.estimators.posterior import posterior
from ldp_teach.models.base import Model
from ldp_teach.priors.single import Conservative, Pareto, Triangular, Uniform

Estimator = Callable[[Model, DefaultHistory], float]

CONFIDENCES = (0.5, 0.75, 0.9)
#: The four priors of Zoutendijk (2018).
PRIORS = {
    "conservative": Conservative(),
    "uniform (0, 0.1)": Uniform(0, 0.1),
    "Pareto 4": Pareto(4),
    "triangular (0, 0.05, 0.1)": Triangular(0, 0.05, 0.1),
}
MAX_COUNTS = 2000


def _posterior_mean(model: Model, history: DefaultHistory, prior: Any) -> float:
    if isinstance(prior, Conservative) and history.default_rate == 1:
        return 1.0  # the posterior is improper; cut short of 1, its mean tends to 1
    return posterior(model, history, prior)["pd"].mean()


def _estimators(
    confidences: Sequence[float], priors: Mapping[str, Any] | None
) -> dict[str, Estimator]:
    named: dict[str, Estimator] = {
        "default rate": lambda _, history: history.default_rate,
        "maximum likelihood": lambda model, history: maximum_likelihood(model, history).model.pd,
    }
    for level in np.atleast_1d(_inputs.fractions("confidences", confidences)):
        named[f"{100 * level:.10g}% upper bound"] = partial(upper_bound, confidence=level)
    if priors is not None and not isinstance(priors, Mapping):
        raise ValueError(f"priors is {priors!r}; give a dict of priors by the name to show.")
    for name, prior in (PRIORS if priors is None else priors).items():
        named[f"posterior mean, {name}"] = partial(_posterior_mean, prior=prior)
    return named


def compare_estimators(
    model: Model,
    history: DefaultHistory | RatingHistory | Mapping[Any, DefaultHistory],
    *,
    confidences: Sequence[float] = CONFIDENCES,
    priors: Mapping[str, Any] | None = None,
) -> pandas.DataFrame:
    """Every estimate of the PD in one table, as in Tasche (2013). Used from chapter 3 on.

    The rows are the default rate, maximum likelihood, an upper bound for each of `confidences`
    and a posterior mean for each of `priors`, a dict by label. One history gives the column
    "pd"; a dict of histories, or a history by grade, gives a column for each on its own.

    >>> from ldp_teach import Binomial
    >>> table = compare_estimators(Binomial(), DefaultHistory(1000, 1))
    >>> round(float(table.loc["75% upper bound", "pd"]), 5)
    0.00269
    """
    correlations(model, "compare_estimators")
    if isinstance(history, RatingHistory):
        history = {grade: history[grade] for grade in history.grades}
    histories = history if isinstance(history, Mapping) else {"pd": history}
    estimators = _estimators(confidences, priors)
    columns: dict[Any, list[float]] = {label: [] for label in histories}
    leaning: dict[str, list[str]] = {}
    doubts: list[str] = []
    for (label, each), (name, estimate) in product(histories.items(), estimators.items()):
        with collect_caveats() as found:
            columns[label].append(estimate(model, one_pool(each)))
        if any("leans on its prior" in text for text in found):
            leaning.setdefault(str(label), []).append(f'"{name}"')
        doubts += [text for text in found if "leans on its prior" not in text]
    doubts += [
        f"Some means{'' if label == 'pd' else f' for {label}'} lean on their prior's limit. "
        f"That limit, and not the data alone, sets {' and '.join(names)}. Use the other rows, "
        "or give priors= that reach further."
        for label, names in leaning.items()
    ]
    table = pandas.DataFrame(columns, index=pandas.Index(list(estimators), name="estimator"))
    return with_caveats(table, emit(doubts))


def score_estimators(
    truth: Any,
    obligors: int,
    *,
    confidences: Sequence[float] = CONFIDENCES,
    priors: Mapping[str, Any] | None = None,
) -> pandas.DataFrame:
    """How the estimators of `compare_estimators` fare over one year, if `truth` is the model.

    Each count k has a known probability and leads to a known estimate e(k), so these are sums
    and not simulations (chapter 3):

        underestimates = sum of P(k) where e(k) < pd,      mse = sum of P(k) (e(k) - pd)^2.

    The estimators know the true correlation. Counts that are too rare to matter are left out.

    >>> from ldp_teach import Binomial
    >>> scores = score_estimators(Binomial(pd=0.01), obligors=100, priors={})
    >>> scores.loc["default rate"].round(6).to_dict()  # 0.99^100 and pd (1 - pd) / n
    {'underestimates': 0.366032, 'bias': ..., 'mse': 9.9e-05}
    """
    correlations(truth, "score_estimators")
    (pd,) = truth.require("score_estimators", "pd")
    chances = truth.count_distribution(obligors)
    # An estimate from k defaults is off by about k/n at most, so weigh each count by that.
    weight = chances * (1 + np.arange(len(chances))) ** 2
    counts = np.flatnonzero(weight > 1e-10 * weight.sum())
    if len(counts) > MAX_COUNTS:
        raise ValueError(
            f"obligors is {obligors:,}, which makes {len(counts):,} default counts plausible. "
            f"The limit is {MAX_COUNTS:,}; use a smaller pool."
        )
    histories = {k: DefaultHistory(obligors, k) for k in counts}
    unknown = replace(truth, pd=None)
    with collect_caveats():  # what a prior's limit costs is just what the scores show
        estimates = compare_estimators(unknown, histories, confidences=confidences, priors=priors)
    return score_estimates(estimates, chances[counts], pd)


def score_estimates(estimates: pandas.DataFrame, chances: Any, pd: float) -> pandas.DataFrame:
    """The sums of `score_estimators`, from a column of estimates and a chance for each count."""
    errors = estimates.rename_axis(columns=None) - pd
    errors.attrs.clear()
    scores = {"underestimates": errors < -1e-7 * pd, "bias": errors, "mse": errors**2}
    return pandas.DataFrame({name: part.astype(float) @ chances for name, part in scores.items()})
