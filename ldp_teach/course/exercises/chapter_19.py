"""The answers to the exercises of chapter 19: following the gradient."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats
from scipy.special import expit

from ldp_teach._types import FloatArray
from ldp_teach.course.exercises import Choice, Function, Numeric


def _step(h: float, pushes: tuple[float, float] = (0.5, 0.5)) -> FloatArray:
    """Return a step on a standard normal, as a matrix on (u, v).

    `pushes` are the shares of the velocity's update before and after the position's.
    """
    first, second = (np.array([[1, 0], [-share * h, 1]]) for share in pushes)
    return second @ np.array([[1, h], [0, 1]]) @ first


_START = np.array([0.4, 1.3])


def _energy_error(step: FloatArray, counted: tuple[int, int] = (1, 1)) -> float:
    return float(((step @ _START) ** 2 - _START**2) @ counted / 2)


def _steps_to(sign: int) -> int:
    """Return the fewest steps of size 1 that multiply every (u, v) by `sign`."""
    powers = (np.linalg.matrix_power(_step(1.0), i) for i in range(1, 50))
    return next(i for i, power in enumerate(powers, 1) if np.allclose(power, sign * np.eye(2)))


def _rho(deviation: float) -> float:
    return deviation**2 / (1 + deviation**2)


def _score() -> float:
    below, above = stats.binom.logpmf(4, 200, expit([-3 - 1e-5, -3 + 1e-5]))
    return (above - below) / 2e-5


def _with_half_the_gradient() -> str:
    """Say whether one such move changes the variance of exact draws."""
    rng = np.random.default_rng(1)
    old = rng.standard_normal((2, 100_000))
    new = np.linalg.matrix_power(_step(0.5, (0.25, 0.25)), 4) @ old
    accept = (new**2 - old**2).sum(axis=0) / 2 < rng.standard_exponential(100_000)
    return "unbiased" if abs(np.where(accept, new, old)[0].var() - 1) < 0.03 else "biased"


_Gradient = Callable[[FloatArray], FloatArray]


# A hint shows the names of these four functions, in the chapter's words.
def _bowl(u: FloatArray) -> float:
    return float(-u @ u / 2)


def _bowl_slope(u: FloatArray) -> FloatArray:
    return -u


def _steep_bowl(u: FloatArray) -> float:
    return float(-np.sum(u**4) / 4)


def _steep_bowl_slope(u: FloatArray) -> FloatArray:
    return -(u**3)


def _steps(
    gradient: _Gradient,
    u: FloatArray,
    v: FloatArray,
    h: float,
    steps: int,
    shares: tuple[float, float, float, float] = (0.5, 1, 0.5, 0),
) -> tuple[FloatArray, FloatArray]:
    """A step is a move, a push, a move and a push, each for its share of h."""
    for _ in range(steps):
        for move, push in (shares[:2], shares[2:]):
            u = u + move * h * v
            v = v + push * h * gradient(u)
    return u, v


_LEAPFROG = (0, 0.5, 1, 0.5)


@np.errstate(all="ignore")
def _hmc_move(
    log_density: Callable[[FloatArray], float],
    gradient: _Gradient,
    u: FloatArray,
    v: FloatArray,
    h: float,
    steps: int,
    uniform: float,
    weights: tuple[float, float] = (1, 1),
) -> FloatArray:
    """Make one Hamiltonian move. `weights` multiply the potential and the kinetic energy."""
    new, new_v = _steps(gradient, u, v, h, steps, _LEAPFROG)
    gains = np.array([log_density(u) - log_density(new), (new_v @ new_v - v @ v) / 2])
    return new if np.dot(weights, gains) < -np.log(uniform) else u


_OUTWARDS = (_bowl, _bowl_slope, [0.2, -0.1], [1.5, 1.0], 1.0, 1)
_INWARDS = (_bowl, _bowl_slope, [2.0, 1.0], [-0.5, 0.0], 0.5, 3)
_DIVERGENT = (_steep_bowl, _steep_bowl_slope, [3.0, 1.0], [0.5, 0.5], 1.0, 20)

EXERCISES = {
    "19.1": Numeric(
        lambda: np.exp(-_energy_error(_step(1.2))),
        hint="Make the three leapfrog updates. Then compare (u^2 + v^2) / 2 before and after.",
        mistakes={
            "That is the energy error. Turn it into a probability.": (
                lambda: _energy_error(_step(1.2))
            ),
            "That is the ratio of the posteriors alone. The velocity has energy too.": (
                lambda: np.exp(-_energy_error(_step(1.2), (1, 0)))
            ),
            "The second update of the velocity is missing.": (
                lambda: np.exp(-_energy_error(_step(1.2, (0.5, 0))))
            ),
            "The energy is half of the sum of squares.": (
                lambda: np.exp(-2 * _energy_error(_step(1.2)))
            ),
            "That is the probability of a rejection.": lambda: (
                -np.expm1(-_energy_error(_step(1.2)))
            ),
            "A gain in energy makes acceptance less likely: check the sign.": (
                lambda: np.exp(_energy_error(_step(1.2)))
            ),
        },
    ),
    "19.2": Numeric(
        lambda: _steps_to(1),
        hint="Call leapfrog with 1, 2, 3, ... steps, from any start, and watch the position.",
        mistakes={
            "That many steps take the ball from u to -u.": lambda: _steps_to(-1),
            "That is the time of an exact swing. Count leapfrog steps.": lambda: 2 * np.pi,
        },
    ),
    "19.3": Numeric(
        lambda: _rho(0.7 / 2),
        hint="Find the standard deviation at which the bracket is -2, and turn it into rho.",
        mistakes={
            "That is the standard deviation. Turn it into rho.": lambda: 0.7 / 2,
            "That is the variance, which is rho / (1 - rho).": lambda: (0.7 / 2) ** 2,
            "The step may be twice the standard deviation.": lambda: _rho(0.7),
            "The number in brackets may fall to -2, and not only to 0.": lambda: _rho(
                0.7 / np.sqrt(2)
            ),
        },
    ),
    "19.4": Numeric(
        _score,
        hint="The slope of q = 1 / (1 + exp(-x)) is q (1 - q). Use the chain rule.",
        mistakes={
            "Check the sign: fewer defaults than expected pull x down.": lambda: -_score(),
            "That is the slope in the PD. Multiply by the PD's slope in x.": (
                lambda: _score() / (expit(-3) * expit(3))
            ),
            "The survivors' term has the slope -q, and the defaults' has 1 - q.": (
                lambda: 4 - 196 * expit(-3)
            ),
            "The PD is 1 / (1 + exp(-x)), which is not quite exp(x).": lambda: 4 - 200 * np.exp(-3),
            "That takes the PD to be 1 / (1 + exp(x)).": lambda: 4 - 200 * expit(3),
        },
    ),
    "19.5": Choice(
        _with_half_the_gradient,
        hints={"biased": "Does the acceptance rule use the gradient, or log_f?"},
    ),
    "19.6": Function(
        _steps,
        hint="Each step is u + h v / 2, then v + h slope(u), then u + h v / 2 with the new v.",
        arguments="slope, u, v, h, steps",
        cases=[
            (_bowl_slope, [1.0], [0.3], 0.5, 1),
            (_steep_bowl_slope, [1.0, -0.5, 0.2], [0.3, 0.8, -1.1], 0.4, 5),
        ],
        edges={"With no steps, the ball stays as it is.": (_bowl_slope, [1.0], [0.3], 0.5, 0)},
        mistakes={
            "That is the chapter's leapfrog. Update u first.": partial(_steps, shares=_LEAPFROG),
            "The second update of u is missing.": partial(_steps, shares=(0.5, 1, 0, 0)),
            "Update v by a whole step.": partial(_steps, shares=(0.5, 0.5, 0.5, 0)),
            "The slope is that of log f: add it.": partial(_steps, shares=(0.5, -1, 0.5, 0)),
        },
    ),
    "19.7": Function(
        _hmc_move,
        hint="The energy is -log_density(u) + v @ v / 2. Compare it at the start and at the end.",
        arguments="log_density, slope, u, v, h, steps, uniform",
        cases=[(*_OUTWARDS, 0.5), (*_OUTWARDS, 0.8), (*_INWARDS, 0.95)],
        edges={
            "This path overflows, so reject it. Note that min(1, nan) is 1.": (*_DIVERGENT, 0.5)
        },
        mistakes={
            "The velocity has energy too: half of its squares.": partial(_hmc_move, weights=(1, 0)),
            "A gain in energy makes acceptance less likely.": partial(_hmc_move, weights=(-1, -1)),
            "A rejected move leaves the chain where it was.": partial(_hmc_move, weights=(0, 0)),
        },
    ),
}
