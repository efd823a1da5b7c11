"""The moves of the hierarchical sampler for `GradedVasicek`. Derived in chapter 12.

The state is each grade's threshold c = ndtri(pd), each year's factor y, and
sigma = sqrt(rho / (1 - rho)). A cell's PD has the probit c sqrt(1 + sigma^2) - sigma y. The
density of (c, y, log sigma) is proportional to

    likelihood x prior(pd, rho) x prod phi(c) x exp(-y'Qy / 2) x rho (1 - rho),

where phi(c) and rho (1 - rho) are Jacobians, and Q is the precision matrix of the factor's path:
the identity, if the years are independent. Every array has a row for each chain.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtr

from ldp_teach._types import FloatArray
from ldp_teach.data.history import RatingHistory
from ldp_teach.numerics.filter import HIGHEST_THETA
from ldp_teach.numerics.grids import count_feature
from ldp_teach.numerics.one_factor import log_probit_kernel
from ldp_teach.sampling.proposals import two_humped

#: From PDs (chains x grades) and rho (chains x 1) to the log prior of each, in the same shapes.
LogPrior = Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]


def rho_of(sigma: FloatArray) -> FloatArray:
    """The asset correlation that goes with a year effect of this spread."""
    return sigma**2 / (1 + sigma**2)


class GradedMoves:
    """The chains' state. Each move changes it, and returns which proposals were accepted."""

    pull = 1.0  # the power of prod phi(c) in the density

    def __init__(
        self,
        panel: RatingHistory,
        log_prior: LogPrior,
        c: FloatArray,
        sigma: FloatArray,
        ordered: bool,
        rng: np.random.Generator,
        theta: FloatArray | None = None,
    ) -> None:
        self.gaps = np.diff(panel.years)
        self._link(np.zeros_like(sigma) if theta is None else theta)
        self.n, self.k = panel.obligors.astype(float), panel.defaults.astype(float)
        self.log_prior, self.ordered, self.rng = log_prior, ordered, rng
        self.information = (count_feature(self.n, self.k)[1] * (self.n > 0)).sum(axis=1)
        self.c, self.sigma, self.y = c, sigma, rng.standard_normal((len(c), len(panel)))
        self.cells = self._cells(c, self.y, sigma)
        self.of_pd, self.of_rho = self._prior(c, sigma)

    def _link(self, theta: FloatArray) -> None:
        """Set theta, and with it Q: its diagonal `own`, and the entries `beside` that."""
        links = np.minimum(theta, HIGHEST_THETA) ** self.gaps
        extra = links**2 / (1 - links**2)
        self.theta, self.linked, self.beside = theta, bool(links.any()), -links / (1 - links**2)
        self.own = 1 + np.hstack([0 * theta, extra]) + np.hstack([extra, 0 * theta])

    def _q(self, y: FloatArray) -> FloatArray:
        if not self.linked:
            return y
        product = self.own * y
        product[:, 1:] += self.beside * y[:, :-1]
        product[:, :-1] += self.beside * y[:, 1:]
        return product

    def _factor_gain(self, y: FloatArray) -> FloatArray:
        return _total(self.y * self._q(self.y) - y * self._q(y)) / 2

    def _cells(self, c: FloatArray, y: FloatArray, sigma: FloatArray) -> FloatArray:
        """The log-likelihood of each chain, year and grade."""
        probit = (c * np.hypot(1, sigma))[:, None, :] - (sigma * y)[:, :, None]
        return log_probit_kernel(self.n, self.k, probit)

    def _prior(self, c: FloatArray, sigma: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.log_prior(ndtr(c), rho_of(sigma))

    def _jump(self, x: FloatArray) -> FloatArray:
        return two_humped(np.zeros(x.size), 1.0, self.rng)[0].reshape(x.shape)

    def _verdict(self, log_ratio: FloatArray) -> Any:
        return log_ratio > -self.rng.standard_exponential(log_ratio.shape)

    def _settle(self, log_ratio: FloatArray, c: FloatArray, y: FloatArray, sigma: Any) -> Any:
        """Accept or reject a move of a whole chain. The prior's ratio is added here."""
        of_pd, of_rho = self._prior(c, sigma)
        accept = self._verdict(log_ratio + _total(of_pd - self.of_pd) + of_rho - self.of_rho)
        old = self.c, self.y, self.sigma, self.of_pd, self.of_rho
        self.c, self.y, self.sigma, self.of_pd, self.of_rho = (
            np.where(accept, *pair) for pair in zip((c, y, sigma, of_pd, of_rho), old, strict=True)
        )
        return accept

    def years(self, step: FloatArray) -> Any:
        """Each year gets its own proposal and verdict. Linked years take turns, odd and even."""
        spread = step / np.sqrt(self.own + self.sigma**2 * self.information)
        y = self.y + spread * self._jump(self.y)
        cells, move = self._cells(self.c, y, self.sigma), y - self.y
        gain = (cells - self.cells).sum(axis=2) - self.own * move**2 / 2
        accept = np.zeros(y.shape, dtype=bool)
        for turn in (np.s_[:, 0::2], np.s_[:, 1::2]) if self.linked else (np.s_[:, :],):
            accept[turn] = self._verdict((gain - move * self._q(self.y + move * accept))[turn])
        self.y = np.where(accept, y, self.y)
        self.cells = np.where(accept[:, :, None], cells, self.cells)
        return accept

    def grades(self, step: FloatArray) -> Any:
        """So are the grades. To stay in order, every other grade moves first, then the rest."""
        c = self.c + step * self._jump(self.c)
        cells, of_pd = self._cells(c, self.y, self.sigma), self._prior(c, self.sigma)[0]
        gain = (cells - self.cells).sum(axis=1) + (self.c**2 - c**2) / 2
        accept = self._verdict(gain + of_pd - self.of_pd)
        if self.ordered:
            row = np.hstack([np.full_like(self.sigma, -np.inf), self.c, self.sigma + np.inf])
            for turn in (np.s_[:, 0::2], np.s_[:, 1::2]):
                accept[turn] &= ((row[:, :-2] < c) & (c < row[:, 2:]))[turn]
                np.copyto(row[:, 1:-1][turn], c[turn], where=accept[turn])
        self.c, self.of_pd = np.where(accept, c, self.c), np.where(accept, of_pd, self.of_pd)
        self.cells = np.where(accept[:, None, :], cells, self.cells)
        return accept

    def persistence(self, step: FloatArray, log_prior: Callable[[FloatArray], Any]) -> Any:
        """A new theta, on the logit scale. Given the factors, the counts have no say."""

        def log_density(theta: FloatArray) -> FloatArray:
            held = np.minimum(theta, HIGHEST_THETA) ** self.gaps
            shocks = (self.y[:, 1:] - held * self.y[:, :-1]) ** 2 / (1 - held**2)
            path = -_total(shocks + np.log1p(-(held**2))) / 2
            return path + log_prior(theta) + np.log(theta * (1 - theta))

        theta = expit(np.clip(logit(self.theta) + step * self._jump(self.theta), -500, 35))
        accept = self._verdict(log_density(theta) - log_density(self.theta))
        self._link(np.where(accept, theta, self.theta))
        return accept

    def _law_of_level(self, c: FloatArray, y: FloatArray, sigma: FloatArray) -> Any:
        """sqrt(rho), and the normal law of d under the densities of c + sqrt(rho) d and y + d."""
        loading, ones = np.sqrt(rho_of(sigma)), self._q(np.ones_like(y))
        precision = _total(ones) + self.pull * loading**2 * c.shape[1]
        slope = _total(ones * y) + self.pull * loading * _total(c)
        return loading, -slope / precision, 1 / np.sqrt(precision)

    def level(self) -> Any:
        """Raise every PD and make every year better, so that no cell's PD changes.

        Along c + sqrt(rho) d, y + d only the normal densities and the prior vary. The former
        make d normal, so it is drawn from that law; with flat priors it is always accepted.
        """
        loading, mean, width = self._law_of_level(self.c, self.y, self.sigma)
        d = mean + width * self.rng.standard_normal(mean.shape)
        return self._settle(np.zeros_like(d), self.c + loading * d, self.y + d, self.sigma)

    def spread(self, step: FloatArray) -> Any:
        """A new sigma that leaves every cell's PD as it is. It suits data that say much.

        c and y are rescaled, and the level keeps its standardised place in its normal law.
        """
        log_ratio = np.clip(step * self._jump(self.sigma), -30, 30)
        sigma = self.sigma * np.exp(log_ratio)
        shrink = np.hypot(1, self.sigma) / np.hypot(1, sigma)
        c, y = self.c * shrink, self.y * self.sigma / sigma
        _, old_mean, old_width = self._law_of_level(self.c, self.y, self.sigma)
        loading, mean, width = self._law_of_level(c, y, sigma)
        d = mean - old_mean * width / old_width
        c, y = c + loading * d, y + d

        gain = self.pull * _total(self.c**2 - c**2) / 2 + self._factor_gain(y)
        gain += 2 * log_ratio + 4 * np.log(shrink)  # the ratio of rho (1 - rho)
        jacobian = c.shape[1] * np.log(shrink) - (y.shape[1] - 1) * log_ratio
        return self._settle(gain + jacobian + np.log(width / old_width), c, y, sigma)

    def rho(self, step: FloatArray, *, carry_factors: bool = False) -> Any:
        """A new sigma with the PDs and factors held. It suits data that say little.

        With `carry_factors` the factors follow, to keep the average cell's PD as it is. That
        takes the place of `spread` when the PDs are known.
        """
        log_ratio = np.clip(step * self._jump(self.sigma), -30, 30)
        sigma, y = self.sigma * np.exp(log_ratio), self.y
        before, after = np.hypot(1, self.sigma), np.hypot(1, sigma)
        gain = 2 * (log_ratio + 2 * np.log(before / after))
        if carry_factors:
            weights = np.minimum(self.k, self.n - self.k).sum(axis=0) + 1
            typical = (self.c @ weights / weights.sum())[:, None]
            y = (self.sigma * y + typical * (after - before)) / sigma
            gain += self._factor_gain(y) - y.shape[1] * log_ratio
        cells = self._cells(self.c, y, sigma)
        accept = self._settle(gain + _total((cells - self.cells).sum(axis=2)), self.c, y, sigma)
        self.cells = np.where(accept[:, :, None], cells, self.cells)
        return accept


def _total(x: FloatArray) -> FloatArray:
    return x.sum(axis=1, keepdims=True)
