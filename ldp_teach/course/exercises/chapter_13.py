"""The answers to the exercises of chapter 13: predicting with uncertain parameters."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy import stats

from ldp_teach import Binomial, DefaultHistory, Vasicek, datasets, posterior
from ldp_teach._types import FloatArray, Floats
from ldp_teach.course.exercises import Choice, Function, Numeric
from ldp_teach.priors import Conservative, Uniform
from ldp_teach.risk import Tranche, predictive_losses
from ldp_teach.validation import predictive_check

_LOSS_DISTRIBUTION = [0.5, 0.25, 0.13, 0.08, 0.04]


def _all_survive(n: int, m: int, more: Mapping[str, Callable[[], float]]) -> Numeric:
    def answer() -> Floats:
        clean = posterior(Binomial(), DefaultHistory(n, 0), Conservative())
        return predictive_losses(clean, obligors=m).cdf(0)

    return Numeric(
        answer,
        hint="Multiply the posterior density by the chance that m obligors survive, and integrate.",
        mistakes={
            "That plugs in the posterior mean. Average over the posterior instead.": lambda: (
                (n / (n + 1)) ** m
            ),
            "That is the probability of at least one default.": lambda: m / (n + m),
            "That is the uniform prior's answer. Use the conservative prior.": lambda: (
                (n + 1) / (n + m + 1)
            ),
            **more,
        },
    )


def _tranche(rho: float, obligors: int | None = None) -> Tranche:
    return predictive_losses(Vasicek(0.0029, rho), obligors=obligors).tranche(0.019, 0.029)


def _averaged(measure: str) -> float:
    return float(np.mean([getattr(_tranche(rho), measure) for rho in (0.05, 0.15)]))


def _best_passed() -> str:
    history = datasets.sp_investment_speculative()["SG"]
    post = posterior(Binomial(), history, Uniform())
    overall = {"overall rate": lambda rates: np.average(rates, weights=history.obligors)}
    check = predictive_check(post, history, statistics=overall, replicates=300, rng=1)
    return max(("overall rate", "interquartile range", "worst year"), key=check.p_value)


def _price(
    chances: FloatArray, low: float, high: float, *, cap: bool = True, extra: int = 0
) -> Floats:
    losses = np.arange(len(chances)) / (len(chances) - 1 + extra)
    return chances @ np.clip((losses - low) / (high - low), 0, 1 if cap else None)


def _predictive(
    pds: FloatArray, beliefs: FloatArray, n: int, k: int, m: int, slip: str = ""
) -> Floats:
    weights = beliefs * stats.binom.pmf(k, n, pds)
    weights /= 1 if slip == "unscaled" else weights.sum()
    if slip == "plug-in":
        return stats.binom.pmf(np.arange(m + 1), m, weights @ pds)
    return stats.binom.pmf(np.arange(m + 1)[:, None], m, pds) @ weights


EXERCISES = {
    "13.1": _all_survive(100, 400, {}),
    "13.1b": _all_survive(
        3,
        5,
        {
            "Check the power in the posterior density: it is n - 1.": lambda: 3 / 9,
            "Integrating raises the power by one, and divides by the new power.": (lambda: 3 / 7),
        },
    ),
    "13.2": Numeric(
        lambda: _averaged("expected_loss"),
        hint="Find the tranche's price for each correlation, and average the two.",
        mistakes={
            "That averages the correlations. Average the prices.": (
                lambda: _tranche(0.1).expected_loss
            ),
            "That is a share of the pool. Divide by the tranche's thickness.": (
                lambda: 0.01 * _averaged("expected_loss")
            ),
            "That is the hit probability, and a hit need not cost the whole tranche.": (
                lambda: _averaged("hit_probability")
            ),
        },
    ),
    "13.3": Numeric(
        lambda: _tranche(0.0941, 100).hit_probability,
        hint="How many defaults hit the tranche? Give predictive_losses the number of obligors.",
        mistakes={
            "That is still the very large pool.": lambda: _tranche(0.0941).hit_probability,
            "That is the price; the question asks for the hit probability.": (
                lambda: _tranche(0.0941, 100).expected_loss
            ),
            "Two defaults are a loss of 2%, which is already a hit.": (
                lambda: Vasicek(0.0029, 0.0941).count_distribution(100)[3:].sum()
            ),
            "One default is a loss of 1%, which does not reach the tranche.": (
                lambda: Vasicek(0.0029, 0.0941).count_distribution(100)[1:].sum()
            ),
            "That leaves out the correlation.": lambda: _tranche(0, 100).hit_probability,
        },
    ),
    "13.4": Choice(
        _best_passed,
        hints={
            "interquartile range": "Can independent defaults vary so much from year to year?",
            "worst year": "Could independent defaults produce a year like 1991 or 2009?",
        },
    ),
    "13.5": Function(
        _price,
        hint="For each count, find the share of the tranche that is lost: between 0 and 1.",
        arguments="chances, low, high",
        cases=[(_LOSS_DISTRIBUTION, 0.25, 0.75), (_LOSS_DISTRIBUTION, 0.1, 0.6)],
        edges={
            "The tranche that is the whole pool costs the mean loss.": (_LOSS_DISTRIBUTION, 0, 1),
            "A tranche may be thinner than one loan.": (_LOSS_DISTRIBUTION, 0.3, 0.4),
        },
        mistakes={
            "You cannot lose more than the whole tranche.": partial(_price, cap=False),
            "With n loans there are n + 1 probabilities.": partial(_price, extra=1),
            "That is a share of the pool. Divide by the tranche's thickness.": (
                lambda chances, low, high: _price(chances, low, high) * (high - low)
            ),
        },
    ),
    "13.6": Function(
        _predictive,
        hint="Weight each candidate by prior times likelihood, and average their distributions.",
        arguments="candidates, beliefs, n, k, m",
        cases=[([0.1, 0.4], [0.7, 0.3], 5, 1, 2), ([0.01, 0.05, 0.2], [0.5, 0.3, 0.2], 20, 0, 4)],
        edges={
            "A default rules out a PD of 0.": ([0.0, 0.3], [0.9, 0.1], 4, 1, 2),
            "With no data the weights are the prior's.": ([0.0, 0.3], [0.9, 0.1], 0, 0, 1),
        },
        mistakes={
            "That plugs in the mean PD. Average the distributions.": (
                partial(_predictive, slip="plug-in")
            ),
            "The posterior weights must add up to 1.": partial(_predictive, slip="unscaled"),
            "That averages over the prior. Use the data too.": (
                lambda pds, beliefs, _n, _k, m: _predictive(pds, beliefs, 0, 0, m)
            ),
            "That leaves out the prior.": (
                lambda pds, _, *data: _predictive(pds, 0 * pds + 1, *data)
            ),
        },
    ),
}
