"""A posterior with two unknowns and a funnel, and Hamiltonian chains on it (chapter 19).

The PD is known. The unknowns are s = log sigma, where sigma^2 = rho / (1 - rho), and the first
year's economy: the probit x of its conditional PD if centred, and its factor y if not. The
other years are integrated out, and the prior for rho is flat.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit, log_expit, log_ndtr, ndtri

from ldp_teach import DefaultHistory, Vasicek
from ldp_teach._types import BoolArray, FloatArray

PD = 0.001
LEAPFROG_STEPS = 20  # in each move
DIVERGED = 1000.0  # an energy error beyond this is a divergence
_S = np.linspace(-9, 2.5, 47)


class Funnel:
    """A call returns the log-density of (economy, s) and its gradient, in either form."""

    def __init__(self, obligors: int, defaults: tuple[int, ...]) -> None:
        self.n, self.k, self.c = obligors, defaults[0], ndtri(PD)
        others = DefaultHistory([obligors] * len(defaults[1:]), defaults[1:])
        rest = Vasicek(pd=PD).log_likelihood_at(others, rho=expit(2 * _S))
        self._other_years = CubicSpline(_S, rest + log_expit(2 * _S) + log_expit(-2 * _S))

    def __call__(
        self, a: FloatArray, s: FloatArray, centred: bool | BoolArray
    ) -> tuple[FloatArray, FloatArray]:
        sigma, inside = np.exp(s), np.minimum(np.maximum(s, _S[0]), _S[-1])
        stretch = np.hypot(1, sigma)
        y = np.where(centred, (self.c * stretch - a) / sigma, a)
        x = self.c * stretch - sigma * y
        log_pd, log_survival = log_ndtr(x), log_ndtr(-x)
        log_phi = -(x**2) / 2 - np.log(2 * np.pi) / 2
        # The score is the derivative of the first year's log-likelihood with respect to x.
        score = self.k * np.exp(log_phi - log_pd)
        score -= (self.n - self.k) * np.exp(log_phi - log_survival)
        slope = self._other_years(inside, 1)  # beyond its table, it goes on in a straight line
        other_years = self._other_years(inside) + slope * (s - inside)
        # The centred form has the Jacobian 1 / sigma, whose log is -s.
        log_density = other_years - y**2 / 2 - centred * s
        by_x, weight = score + y / sigma, np.where(centred, -y / sigma, score)
        by_s = slope + weight * sigma * (self.c * sigma / stretch - y) - centred
        gradient = np.array([np.where(centred, by_x, -sigma * by_x), by_s])
        return log_density + self.k * log_pd + (self.n - self.k) * log_survival, gradient


@dataclass(frozen=True)
class Trajectories:
    """The arrays are indexed by chain and then by move. A divergent move ends in NaN."""

    paths: FloatArray  # then the start and each leapfrog step, and the two coordinates
    errors: FloatArray  # the energy error at the start and after each step, capped at DIVERGED
    accepted: BoolArray

    @property
    def diverged(self) -> BoolArray:
        """Whether each move diverged."""
        return np.asarray((self.errors == DIVERGED).any(axis=2))


def hmc(
    funnel: Funnel,
    start: FloatArray,
    push: FloatArray,
    centred: BoolArray,
    steps: FloatArray,
    moves: int,
) -> Trajectories:
    """Run chains that share their random numbers, and their first velocity, `push`.

    `start` and `steps` have a column for each chain.
    """
    rng, current = np.random.default_rng(1658), start
    paths = np.empty((moves, LEAPFROG_STEPS + 1, *start.shape))
    energies = np.empty((moves, LEAPFROG_STEPS + 1, len(centred)))
    accepted = np.empty((moves, len(centred)), dtype=bool)
    with np.errstate(all="ignore"):  # a divergence overflows
        for move in range(moves):
            v = rng.standard_normal((2, 1)) if move else push[:, None]
            u, step = current, steps * rng.uniform(0.7, 1.3)
            log_density, gradient = funnel(u[0], u[1], centred)
            for i in range(LEAPFROG_STEPS + 1):
                if i:
                    v = v + step / 2 * gradient
                    u = u + step * v
                    log_density, gradient = funnel(u[0], u[1], centred)
                    v = v + step / 2 * gradient
                paths[move, i], energies[move, i] = u, (v**2).sum(axis=0) / 2 - log_density
            error = energies[move] - energies[move, 0]
            stable = (np.abs(error) < DIVERGED).all(axis=0)
            accepted[move] = stable & (error[-1] < rng.standard_exponential())
            current = np.where(accepted[move], u, current)
        errors = (energies - energies[:, :1]).transpose(2, 0, 1)
    paths, divergent = paths.transpose(3, 0, 1, 2), ~(np.abs(errors) < DIVERGED)
    after = divergent.cumsum(axis=2) - divergent > 0
    errors = np.where(divergent, DIVERGED, errors)
    errors[after] = paths[after] = np.nan
    return Trajectories(paths, errors, accepted.T)
