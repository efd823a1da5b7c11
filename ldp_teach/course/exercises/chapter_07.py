"""The answers to the exercises of chapter 7: when rho is unknown too."""

import numpy as np
from scipy import stats

from ldp_teach import DefaultHistory, Vasicek, datasets, posterior
from ldp_teach._types import FloatArray, Floats
from ldp_teach.course.exercises import Choice, Function, Numeric
from ldp_teach.models.copulas import Clayton, Copula, Frank
from ldp_teach.priors import Joint, Uniform

_PD = Uniform(0, 0.1)


def _mean(prior: object, rho: float | None = None) -> float:
    return posterior(Vasicek(rho=rho), DefaultHistory(100, 0), prior)["pd"].mean()


def _mean_with_copula(copula: Copula) -> float:
    return _mean(Joint(copula, _PD, Uniform(0, 1)))


def _without_persistence() -> str:
    simple, persistent = (
        posterior(Vasicek(rho=0.5, theta=theta), datasets.sovereigns(), _PD)["pd"].quantile(0.95)
        for theta in (0, 0.9)
    )
    return "lower" if simple < persistent else "higher"


def _concordance(across: FloatArray, upward: FloatArray) -> FloatArray:
    """Score each pair of points: 1 if in the same order, -1 if in opposite order, 0 if tied."""
    i, j = np.triu_indices(len(across), 1)
    return np.sign((across[i] - across[j]) * (upward[i] - upward[j]))


def _marginal(prior: Floats, logs: FloatArray) -> FloatArray:
    joint = prior * np.exp(logs - logs.max())
    return joint.sum(axis=0) / joint.sum()


def _rows_by_prior(prior: FloatArray, logs: FloatArray) -> FloatArray:
    rows = prior * np.exp(logs - logs.max())
    return prior.sum(axis=1) / prior.sum() @ (rows / rows.sum(axis=1, keepdims=True))


_PRIOR = np.array([[3.0, 2, 1], [1, 2, 4]])
_LOGS = np.array([[-1.0, -3, -6], [-0.5, -1, -2]])

EXERCISES = {
    "7.1": Numeric(
        lambda: 2 ** (-1 / Clayton.from_tau(0.25).kappa),
        hint="Put v = u in Clayton's C. For tiny u, the 1 in the bracket is negligible.",
        mistakes={
            "You used tau as the copula's parameter. Find kappa first.": lambda: 2 ** (-1 / 0.25),
            "That is kappa. Now put it into the limit.": lambda: Clayton.from_tau(0.25).kappa,
            "Solve tau = kappa / (kappa + 2) for kappa; you put tau in for kappa.": (
                lambda: 2 ** (-1 / Clayton(0.25).tau)
            ),
            "The power is -1 / kappa, not -kappa.": lambda: 2 ** -Clayton.from_tau(0.25).kappa,
            "A probability cannot exceed 1. The power is negative.": (
                lambda: 2 ** (1 / Clayton.from_tau(0.25).kappa)
            ),
        },
    ),
    "7.2": Numeric(
        lambda: _mean({"pd": _PD, "rho": Uniform(0.12, 0.24)}),
        hint='Give ldp.posterior a dict with one prior for "pd" and one for "rho".',
        mistakes={
            "That fixes rho at the middle of its range. Leave it unknown.": (
                lambda: _mean(_PD, 0.18)
            ),
            "That lets rho range from 0 to 1.": lambda: _mean_with_copula(Frank(0)),
            "That is the median, not the mean.": (
                lambda: posterior(
                    Vasicek(), DefaultHistory(100, 0), {"pd": _PD, "rho": Uniform(0.12, 0.24)}
                )["pd"].median()
            ),
            "That puts the PD's prior on rho too. Name each prior in a dict.": lambda: _mean(_PD),
        },
    ),
    "7.3": Numeric(
        lambda: _mean_with_copula(Frank.from_tau(-0.5)),
        hint="Build the prior with priors.Joint and copulas.Frank.from_tau.",
        mistakes={
            "Frank(-0.5) sets kappa, not tau. Use Frank.from_tau.": lambda: _mean_with_copula(
                Frank(-0.5)
            ),
            "That is the answer for a positive tau.": lambda: _mean_with_copula(
                Frank.from_tau(0.5)
            ),
            "That leaves the two priors independent.": lambda: _mean_with_copula(Frank(0)),
        },
    ),
    "7.4": Choice(
        _without_persistence,
        hints={"higher": "In which case are the 46 clean years independent observations?"},
    ),
    "7.5": Function(
        lambda x, y: _concordance(x, y).mean(),
        hint="For each pair, take the sign of the product of the two differences. Then average.",
        arguments="across, upward",
        cases=[
            ([1.0, 2.0, 3.0, 4.0, 5.0, 6.0], [2.0, 1.0, 5.0, 3.0, 9.0, 4.0]),
            ([0.3, 0.1, 0.7, 0.2], [5.0, 8.0, 1.0, 4.0]),
        ],
        edges={
            "Two points make one pair.": ([1.0, 2.0], [5.0, 3.0]),
            "A tied pair adds 0, but counts among all pairs.": (
                [1.0, 1.0, 2.0, 3.0],
                [1.0, 2.0, 2.0, 5.0],
            ),
            "If all pairs are tied, no pair is in either order.": (
                [1.0, 2.0, 3.0],
                [4.0, 4.0, 4.0],
            ),
        },
        mistakes={
            "That is the share in the same order. Subtract the share in opposite order.": (
                lambda x, y: np.mean(_concordance(x, y) > 0)
            ),
            "That counts a tie as opposite order. It is neither.": (
                lambda x, y: 2 * np.mean(_concordance(x, y) > 0) - 1
            ),
            "That pairs each point with itself too. Only different points make a pair.": (
                lambda x, y: 2 * _concordance(x, y).sum() / len(x) ** 2
            ),
            "That compares only neighbours in the list. Take every pair.": (
                lambda x, y: np.sign(np.diff(x) * np.diff(y)).mean()
            ),
            "That is Spearman's rho. Count pairs instead.": (
                lambda x, y: np.corrcoef(stats.rankdata([x, y], axis=1))[0, 1]
            ),
        },
    ),
    "7.6": Function(
        _marginal,
        hint="Multiply prior by likelihood in each cell, add up each column, and rescale.",
        arguments="prior_table, log_table",
        cases=[(_PRIOR, _LOGS), ([[0.4, 0.1], [0.2, 0.3]], _LOGS[:, 1:])],
        edges={
            "Subtract the highest log-likelihood before you take exponentials.": (
                _PRIOR,
                _LOGS - 2000,
            ),
            "A PD that the prior rules out keeps the probability 0.": (_PRIOR * [1, 1, 0], _LOGS),
        },
        mistakes={
            "That is the marginal of rho. Add down the columns, with axis=0.": (
                lambda prior, logs: _marginal(prior.T, logs.T)
            ),
            "That leaves out the prior.": lambda _, logs: _marginal(1, logs),
            "That weights each rho by its prior alone. Rescale once, not row by row.": (
                _rows_by_prior
            ),
            "Divide by the total, so that the result adds up to 1.": (
                lambda prior, logs: (prior * np.exp(logs)).sum(axis=0)
            ),
        },
    ),
}
