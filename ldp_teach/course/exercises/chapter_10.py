"""The answers to the exercises of chapter 10: does the mean exist?"""

import numpy as np
from scipy import special, stats

from ldp_teach import CreditRiskPlus, DefaultHistory, max_to_sum, posterior
from ldp_teach._types import FloatArray
from ldp_teach.course.exercises import Choice, Function, Numeric
from ldp_teach.estimators.marginal import QuadratureMarginal
from ldp_teach.priors import Jeffreys

_SAMPLE = [1, 2, 3, 10]


def _mu(k: int, upper: float | None, sigma: float | None = None) -> QuadratureMarginal:
    return posterior(CreditRiskPlus(sigma=sigma), DefaultHistory(100, k), Jeffreys(upper))["mu"]


def _steadiest() -> str:
    near, far = _mu(5, 1e4), _mu(5, 1e8)
    growth = {
        "mean": far.mean() / near.mean(),
        "median": far.median() / near.median(),
        "97.5% quantile": far.quantile(0.975) / near.quantile(0.975),
    }
    return min(growth, key=growth.__getitem__)


def _largest_share(logs: FloatArray, order: float) -> float:
    return float(special.softmax(order * logs).max())


def _mean_below(index: float, limit: float) -> float:
    return float(stats.truncpareto(index, limit).mean())


EXERCISES = {
    "10.1": Numeric(
        lambda: stats.pareto(3.5).moment(3),
        hint="Integrate x^3 against the density, which is minus the slope of P(V > x), from 1 up.",
        mistakes={
            "That is the first moment; the question asks for the third.": (
                lambda: stats.pareto(3.5).mean()
            ),
            "The density has a factor beta in front.": lambda: 1 / (3.5 - 3),
            "That is the second moment.": lambda: stats.pareto(3.5).moment(2),
            "That is the cube of the mean, not the mean of the cube.": (
                lambda: stats.pareto(3.5).mean() ** 3
            ),
        },
    ),
    "10.2": Numeric(
        lambda: max_to_sum(_SAMPLE, 2)[-1],
        hint="Square every draw, then divide the largest square by the sum of the squares.",
        mistakes={
            "That is the ratio of order 1.": lambda: max_to_sum(_SAMPLE, 1)[-1],
            "Square each draw before you add them.": lambda: max_to_sum(_SAMPLE, 1)[-1] ** 2,
            "The sum includes the largest draw.": lambda: 100 / 14,
            "The maximum needs the power too.": lambda: max_to_sum(_SAMPLE, 2)[-1] / max(_SAMPLE),
        },
    ),
    "10.3": Numeric(
        lambda: _mu(0, None, sigma=1).mean(),
        hint="Use CreditRiskPlus(sigma=1) with priors.Jeffreys(), and no limit.",
        mistakes={
            "That is the Poisson model, with sigma = 0.": lambda: _mu(0, None, sigma=0).mean(),
            "That is with one default; the year had none.": lambda: _mu(1, None, sigma=1).mean(),
            "That is the median; the question asks for the mean.": (
                lambda: _mu(0, None, sigma=1).median()
            ),
        },
    ),
    "10.4": Choice(
        _steadiest,
        hints={
            "mean": "The mean is infinite without a limit, so it grows with the limit.",
            "97.5% quantile": "It is finite, but it lies far out in the tail. Compute it twice.",
        },
    ),
    "10.5": Function(
        _largest_share,
        hint="A draw to the power r is exp(r times its log). Divide the largest by the sum.",
        arguments="logs, order",
        cases=[([0.5, 2.0, 1.0, 1.5], 1), ([-1.0, 0.4, 0.2], 3)],
        edges={
            "The powers overflow. Subtract the largest log from all of them first.": (
                [800.0, 799.5, 3.0],
                2,
            ),
            "A single draw is the whole sum.": ([2.0], 2),
        },
        mistakes={
            "That is the ratio of order 1, whatever the order.": (
                lambda logs, _: _largest_share(logs, 1)
            ),
            "That is the ratio for the logs, not for the draws.": (
                lambda logs, order: np.max(logs**order) / np.sum(logs**order)
            ),
        },
    ),
    "10.6": Function(
        _mean_below,
        hint="Integrate x times the density from 1 to the limit, and divide by the area there.",
        arguments="index, limit",
        cases=[(2.5, 4.0), (0.5, 100.0)],
        edges={"At an index of 1, the integral of 1 / x is a logarithm.": (1.0, 50.0)},
        mistakes={
            "Divide by the area that is left below the limit.": (
                lambda index, limit: _mean_below(index, limit) * (1 - limit**-index)
            ),
            "That moves the larger draws to the limit. Leave them out.": (
                lambda index, limit: (
                    _mean_below(index, limit) * (1 - limit**-index) + limit ** (1 - index)
                )
            ),
        },
    ),
}
