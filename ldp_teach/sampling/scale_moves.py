"""The moves that a `RatingScale` prior needs. Chapter 20 derives its density.

The prior is stated for the level L, the spread S and the shares. The state holds the thresholds
c, whose steps are d = S x shares. After the change of variables, their density is proportional to

    prior(L) x sum of w phi(c)  x  prior(log S)  x  prod d^(alpha - 1) / S^A,

where A is the sum of the alphas, and the sum is the derivative of L when all the c move together.

S^-A ties every step to every other. So two moves first draw a scale b = S / Gamma(A). Given b, the
steps are independent Gamma(alpha, b), apart from the terms for L and log S, which vary slowly.

The alphas depend on the concentration, which is unknown too. So each chain has its own row of them.
"""

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtr

from ldp_teach._types import BoolArray, FloatArray
from ldp_teach.data.history import RatingHistory
from ldp_teach.priors.rating_scale import RatingScale
from ldp_teach.sampling.graded_moves import GradedMoves, LogPrior, Step, rho_of

_TINY = 1e-300


def _log_spread(c: FloatArray) -> FloatArray:
    return np.log(np.maximum(c[:, -1:] - c[:, :1], _TINY))


class ScaleMoves(GradedMoves):
    """The state under a `RatingScale`. `log_prior_pd` is one column, for all the thresholds."""

    phi_power = 0.0

    def __init__(
        self,
        panel: RatingHistory,
        prior: RatingScale,
        log_prior: LogPrior,
        c: FloatArray,
        sigma: FloatArray,
        theta: FloatArray,
        rng: np.random.Generator,
    ) -> None:
        self.prior = prior
        self.weights, self.possible_alphas, self.spread_prior = prior.on(panel)
        self.alphas = rng.choice(self.possible_alphas, len(c))
        self.cells_with_defaults = np.nonzero(panel.defaults)
        # The information on a grade is roughly its number of defaults, plus a little for its size.
        information = np.minimum(panel.defaults, panel.obligors - panel.defaults).sum(axis=0)
        information = information + self.weights
        self.grade_information = information
        # A change of shape holds this weighted average of the thresholds, which the data fix best.
        self.pivot_weights = information / information.sum()
        # The data fix a step only if there are defaults on both sides of it.
        below = np.cumsum(information)[:-1]
        self.step_information = 1 + below * (1 - below / information.sum())
        self.shift_scale = 1 / np.sqrt(1 + 8 * information.sum())
        super().__init__(panel, log_prior, c, sigma, theta, rng, ordered=True)

    def _log_likelihood(self, c: FloatArray, y: FloatArray, sigma: FloatArray) -> FloatArray:
        """Give the base class's answer faster, by skipping the term for defaults where k = 0."""
        minus_probit = (sigma * y)[:, :, None] - (c * np.hypot(1, sigma))[:, None, :]
        log_likelihood = (self.n - self.k) * log_ndtr(minus_probit)
        t, g = self.cells_with_defaults
        log_likelihood[:, t, g] += self.k[t, g] * log_ndtr(-minus_probit[:, t, g])
        return log_likelihood

    def _log_level_and_spread(self, c: FloatArray) -> FloatArray:
        """Return the log of prior(L) x sum of w phi(c) x prior(log S)."""
        level = np.clip(ndtr(c) @ self.weights, _TINY, 1 - 1e-16)[:, None]
        derivative = (np.exp(-c * c / 2) @ self.weights)[:, None] + _TINY
        log_density = self.prior.level.log_density(level) + np.log(derivative)
        if c.shape[1] == 1:  # one grade has no spread
            return log_density
        return log_density + self.spread_prior.log_density_of_log(_log_spread(c))

    def _log_shares(self, c: FloatArray) -> FloatArray:
        """Return the log of prod d^(alpha - 1) / S^A, or -inf for thresholds out of order."""
        d = c[:, 1:] - c[:, :-1]
        log_d = np.log(np.maximum(d, _TINY))
        terms = (self.alphas - 1) * log_d - self.alphas * _log_spread(c)
        log_density = terms.sum(axis=1, keepdims=True)
        return np.where((d > 0).all(axis=1, keepdims=True), log_density, -np.inf)

    def _log_priors(self, c: FloatArray, sigma: FloatArray) -> tuple[FloatArray, FloatArray]:
        _, log_prior_rho = self.log_prior(c[:, :0], rho_of(sigma))
        return self._log_level_and_spread(c) + self._log_shares(c), log_prior_rho

    def _level_weights(self) -> FloatArray:
        return self.weights

    def _draw_gamma_scale(self) -> FloatArray:
        spread = self.c[:, -1:] - self.c[:, :1]
        return spread / self.rng.standard_gamma(self.alphas.sum(axis=1, keepdims=True))

    def _accept_thresholds(
        self,
        c: FloatArray,
        *,
        log_jacobian: FloatArray | float | None = None,
        log_likelihood: FloatArray | None = None,
    ) -> BoolArray:
        """Accept or reject all of a chain's new thresholds together.

        A move that gives no `log_jacobian` has already allowed for the steps' gamma densities.
        A move that gives its `log_likelihood` has already allowed for the data.
        """
        log_level_and_spread = self._log_level_and_spread(c)
        log_prior_pd = log_level_and_spread + self._log_shares(c)
        if log_jacobian is None:
            log_ratio = log_level_and_spread - self._log_level_and_spread(self.c)
        else:
            log_ratio = log_prior_pd - self.log_prior_pd + log_jacobian
        if log_likelihood is None:
            log_likelihood = self._log_likelihood(c, self.y, self.sigma)
            log_ratio += (log_likelihood - self.log_likelihood).sum(axis=(1, 2))[:, None]
        accept = self._accept(np.where(log_prior_pd > -np.inf, log_ratio, -np.inf))
        self.c = np.where(accept, c, self.c)
        self.log_prior_pd = np.where(accept, log_prior_pd, self.log_prior_pd)
        self.log_likelihood = np.where(accept[:, :, None], log_likelihood, self.log_likelihood)
        return accept

    def _thresholds_from(self, d: FloatArray) -> FloatArray:
        """Return the thresholds that have the steps d, and the current weighted average."""
        c = np.cumsum(np.hstack([np.zeros((len(d), 1)), d]), axis=1)
        return c + ((self.c - c) @ self.pivot_weights)[:, None]

    def move_shift(self, step: FloatArray) -> BoolArray:
        """Move all the thresholds up or down together."""
        c = self.c + step * self.shift_scale * self._noise_like(self.sigma)
        return self._accept_thresholds(c, log_jacobian=0)

    def move_stretch(self, step: FloatArray) -> BoolArray:
        """Make all the steps longer or shorter by one factor."""
        log_factor = np.clip(step * self._noise_like(self.sigma), -5, 5)
        c = self._thresholds_from(np.diff(self.c) * np.exp(log_factor))
        return self._accept_thresholds(c, log_jacobian=self.alphas.shape[1] * log_factor)

    def move_shape(self, step: FloatArray) -> BoolArray:
        """Replace a part of every step by a new gamma draw.

        Gamma(alpha) x Beta(alpha - a, a) + Gamma(a) is Gamma(alpha) again. So the steps' gamma
        densities drop out of the ratio, and steps that the data do not fix move freely.
        """
        a = self.alphas * np.clip(step / self.step_information, 1e-4, 0.99)
        kept = np.diff(self.c) * self.rng.beta(self.alphas - a, a)
        new = self._draw_gamma_scale() * self.rng.standard_gamma(a)
        return self._accept_thresholds(self._thresholds_from(kept + new))

    def move_concentration(self, step: FloatArray) -> BoolArray:
        """Hold some thresholds. Given those, draw the concentration and the rest from the prior.

        Twenty steps that were drawn under one concentration seldom suit the other. So only the two
        ends are always held, and a grade is more often held the more defaults it has.
        """
        held = self.grade_information > step * self.rng.standard_exponential(len(self.weights))
        held[[0, -1]] = True
        starts = np.flatnonzero(held)[:-1]
        gaps = np.diff(self.c[:, held])

        # Sums of Dirichlet shares are Dirichlet again, with the sums of the alphas.
        sums = np.add.reduceat(self.possible_alphas, starts, axis=1)
        log_constant = gammaln(sums.sum(axis=1)) - gammaln(sums).sum(axis=1)
        log_odds = log_constant + (np.log(gaps) - _log_spread(self.c)) @ (sums - 1).T
        # Adding Gumbel noise and taking the largest picks each with its probability.
        chosen = (log_odds + self.rng.gumbel(size=log_odds.shape)).argmax(axis=1)
        alphas = self.possible_alphas[chosen]

        # Each gap is divided among its steps by new Dirichlet shares.
        parts = self.rng.standard_gamma(alphas)
        gap_of_step = np.cumsum(held)[:-1] - 1
        d = parts * (gaps / np.add.reduceat(parts, starts, axis=1))[:, gap_of_step]
        accept = self._accept_thresholds(np.cumsum(np.hstack([self.c[:, :1], d]), axis=1))
        self.alphas = np.where(accept, alphas, self.alphas)
        self.log_prior_pd = self._log_level_and_spread(self.c) + self._log_shares(self.c)
        return accept

    def move_thresholds(self, step: Step) -> BoolArray:
        """Move each threshold between its neighbours, in two stages.

        First each grade is accepted or rejected on its own, by its data and its two steps. Then
        the terms for the level and the spread accept or reject the whole result. That needs a
        reversible first stage, so a random half of the grades, odd or even, moves first.
        """
        change, log_hastings = self._propose(step, self.c)
        proposed = self.c + change
        b = self._draw_gamma_scale()
        log_likelihood = self._log_likelihood(proposed, self.y, self.sigma)
        log_likelihood_ratio = (log_likelihood - self.log_likelihood).sum(axis=1) + log_hastings
        c, moved = self.c, np.zeros(proposed.shape, dtype=bool)
        for first in self.rng.permutation(2):
            trial = c.copy()
            trial[:, first::2] = proposed[:, first::2]
            d, d_new = np.diff(c), np.diff(trial)
            # Each step has the density d^(alpha - 1) exp(-d / b).
            step_ratio = (self.alphas - 1) * np.log(np.maximum(d_new, _TINY) / d) - (d_new - d) / b
            step_ratio[d_new <= 0] = -np.inf
            log_ratio = log_likelihood_ratio.copy()
            log_ratio[:, 1:] += step_ratio  # the step below each threshold
            log_ratio[:, :-1] += step_ratio  # and the step above it
            moved[:, first::2] = self._accept(log_ratio[:, first::2])
            c = np.where(moved, proposed, c)
        log_likelihood = np.where(moved[:, None, :], log_likelihood, self.log_likelihood)
        return moved & self._accept_thresholds(c, log_likelihood=log_likelihood)
