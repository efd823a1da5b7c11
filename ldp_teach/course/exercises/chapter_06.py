"""The answers to the exercises of chapter 6: build a sampler."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

from ldp_teach import metropolis_within_gibbs
from ldp_teach._types import FloatArray
from ldp_teach.course.exercises import Choice, Function, Numeric


def _acceptance(power: int) -> float:
    """Return the acceptance probability of 3% -> 1%, with the Hastings term raised to `power`."""
    density_ratio = stats.beta.pdf(0.01, 3, 99) / stats.beta.pdf(0.03, 3, 99)
    hastings = stats.expon.pdf(0.03, scale=0.01) / stats.expon.pdf(0.01, scale=0.03)
    return min(1.0, density_ratio * hastings**power)


def _draws_needed(sides: int) -> float:
    return 50**2 * (1 + sides * np.sum(0.9 ** np.arange(1, 500)))


def _sampler_warns() -> str:
    def two_peaks(x: float) -> float:
        return np.logaddexp(-((x - 20) ** 2) / 2, -((x + 20) ** 2) / 2)

    chains = metropolis_within_gibbs(two_peaks, 20.0, check=False, rng=1)
    return "yes" if chains.problems() else "no"


def _log_beta(p: float) -> float:
    return 2 * np.log(p) + 98 * np.log1p(-p) if 0 < p < 1 else -np.inf


def _log_gamma(x: float) -> float:
    return 4 * np.log(x) - x


def _log_beta_less_5000(p: float) -> float:
    return _log_beta(p) - 5000


def _move(
    log_f: Callable[[float], float], x: float, shift: float, u: float, power: int = 1
) -> float:
    """Take a normal step in log x, with the Hastings term raised to `power`."""
    new = x * np.exp(shift)
    return new if np.log(u) < log_f(new) - log_f(x) + power * shift else x


def _r_hat(draws: FloatArray, parts: int = 2, ddof: tuple[int, int] = (1, 1)) -> float:
    pieces = draws.reshape(parts * len(draws), -1)
    within, between = pieces.var(axis=1, ddof=ddof[0]).mean(), pieces.mean(axis=1).var(ddof=ddof[1])
    return float(np.sqrt(1 + between / within))


_DRIFTING = np.array([[1.0, 3, 2, 5, 7, 6], [2, 1, 4, 6, 5, 9]])

EXERCISES = {
    "6.1": Numeric(
        lambda: _acceptance(1),
        hint="Multiply the ratio of the two beta densities by the Hastings term.",
        mistakes={
            "That is the ratio of the target alone. This proposal is not symmetric.": (
                lambda: _acceptance(0)
            ),
            "Is your Hastings term upside down? The move back is the numerator.": lambda: (
                _acceptance(-1)
            ),
            "That is the Hastings term alone. Multiply by the ratio of the target.": (
                lambda: _acceptance(1) / _acceptance(0)
            ),
            "That is the chance of a rejection.": lambda: 1 - _acceptance(1),
            "The powers in a beta density are each one less than its parameters.": (
                lambda: _acceptance(1) * (0.01 * 0.99) / (0.03 * 0.97)
            ),
            "Each proposal density has the factor 1 / x before the exponential.": (
                lambda: _acceptance(1) / 3
            ),
        },
    ),
    "6.2": Numeric(
        lambda: _draws_needed(2),
        hint="Sum the geometric series, then set s / sqrt(effective size) equal to 1 bp.",
        mistakes={
            "That many independent draws would do. These are correlated.": lambda: _draws_needed(0),
            "Each draw has neighbours on both sides: count every lag twice.": (
                lambda: _draws_needed(1)
            ),
            "The error falls with the square root of the effective size.": lambda: (
                _draws_needed(2) / 50
            ),
            "The sum of the autocorrelations starts at lag 1, not at lag 0.": (
                lambda: _draws_needed(2) + 2 * 50**2
            ),
            "Keep the 1 that stands before the autocorrelations.": lambda: _draws_needed(2) - 50**2,
            "Correlated draws are worth less, so you need more of them, not fewer.": (
                lambda: 50**4 / _draws_needed(2)
            ),
        },
    ),
    "6.3": Numeric(
        lambda: stats.beta.mean(1, 249),
        hint="Divide the right posterior by p (1 - p). Which beta distribution is left?",
        mistakes={
            "That is the right posterior's mean. The chain has another target.": (
                lambda: stats.beta.mean(2, 250)
            ),
            "Leaving the Jacobian out divides by p (1 - p); you multiplied.": (
                lambda: stats.beta.mean(3, 251)
            ),
            "That is 1/251, which divides by p alone. The Jacobian has 1 - p in it too.": (
                lambda: 1 / 251
            ),
            "That is 1/249. The mean of Beta(a, b) is a / (a + b), not a / b; check b too.": (
                lambda: 1 / 249
            ),
        },
    ),
    "6.3b": Numeric(
        lambda: [1, 249],
        hint="Write the target as p to a power times 1 - p to a power. Each parameter is its "
        "power plus 1.",
        mistakes={
            "That is the right posterior. The chain has another target.": lambda: [2, 250],
            "Those are the powers of p and 1 - p. Each parameter is one more.": lambda: [0, 248],
            "The Jacobian of the logit has the factor 1 - p as well as p.": lambda: [1, 250],
            "Leaving the Jacobian out divides by p (1 - p); you multiplied.": lambda: [3, 251],
            "Count the survivors again: b is their power of 1 - p, plus 1.": lambda: [1, 248],
        },
    ),
    "6.4": Choice(
        _sampler_warns,
        hints={"yes": "R-hat compares the chains with each other. Will any find the other peak?"},
    ),
    "6.5": Function(
        _move,
        hint="Compare log(u) with the log of the target's ratio, plus the log of the missing "
        "term. A rejection returns x.",
        arguments="log_f, x, shift, u",
        cases=[
            (_log_beta, 0.03, -1.0, 0.2),
            (_log_beta, 0.03, -1.0, 0.4),
            (_log_beta, 0.03, -1.0, 0.95),
            (_log_beta, 0.03, 0.5, 0.55),
            (_log_beta, 0.03, 0.5, 0.7),
            (_log_beta, 0.005, 0.1, 0.9),
        ],
        edges={
            "A proposal where log_f is -inf is always rejected.": (_log_beta, 0.6, 1.0, 0.001),
            "Subtract the logarithms: the target itself can round to 0.": (
                _log_beta_less_5000,
                0.03,
                -1.0,
                0.2,
            ),
            "x may be above 1: the scale is the logarithm, not the logit.": (
                _log_gamma,
                4.0,
                0.7,
                0.5,
            ),
        },
        mistakes={
            "That is the ratio of the target alone. The density of log x is f(x) times x.": (
                partial(_move, power=0)
            ),
            "The extra term is upside down. The move back is the numerator.": partial(
                _move, power=-1
            ),
            "That compares u with a logarithm. Take the logarithm of u too.": (
                lambda log_f, x, shift, u: _move(log_f, x, shift, np.exp(u))
            ),
            "That rejects every move to a lower density. Let u decide.": (
                lambda log_f, x, shift, _: _move(log_f, x, shift, 1)
            ),
        },
    ),
    "6.6": Function(
        _r_hat,
        hint="Stack the first and the second halves as rows. W is the mean of the rows' "
        "variances, and B the variance of their means.",
        arguments="draws",
        cases=[(_DRIFTING,), ([[1.0, 2, 2, 0], [5, 3, 4, 7], [2, 4, 1, 2]],)],
        edges={
            "A single chain has two halves to compare.": (_DRIFTING[:1],),
            "Halves with equal means have B = 0.": ([[1.0, 3, 3, 1], [0, 4, 4, 0]],),
        },
        mistakes={
            "That compares whole chains. Cut each in half first.": partial(_r_hat, parts=1),
            "Take the square root.": lambda draws: _r_hat(draws) ** 2,
            "Give ddof=1 to both variances.": partial(_r_hat, ddof=(0, 0)),
            "Give ddof=1 to the variances within the halves too.": partial(_r_hat, ddof=(0, 1)),
            "Give ddof=1 to the variance of the means too.": partial(_r_hat, ddof=(1, 0)),
        },
    ),
}
