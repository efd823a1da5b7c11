"""A quick posterior for the studies of a rating scale: curves, weighed by the likelihood.

The level's prior is p^(-1/2). It is cut to a wide range around the true level, because few defaults
leave next to no weight outside it. `scale_accuracy` compares this method with the sampler.
"""

import numpy as np
from scipy import stats
from scipy.special import expit, logit, ndtri, softmax

import ldp_teach as ldp
from ldp_teach.priors import RatingScale

RHO, FACTORS = 0.12, np.linspace(-4.5, 4.5, 19)


class WeightedCurves:
    """Rows of PDs, each with the log of its prior weight."""

    def __init__(self, pds, log_prior):
        self.pds, self.log_prior = pds, log_prior
        given = ldp.conditional_pd(pds[:, None], RHO, FACTORS[:, None]).clip(1e-300, 1 - 1e-16)
        logs = np.log(np.concatenate([given, 1 - given], axis=2))
        self.logs = logs.reshape(-1, 2 * pds.shape[1]).T.astype(np.float32, order="C")

    def posterior(self, panel):
        """Each curve's posterior probability."""
        counts = np.c_[panel.defaults, panel.obligors - panel.defaults].astype(np.float32)
        logs = counts @ self.logs  # years x (curves and factors)
        logs -= logs.max(axis=1, keepdims=True)
        yearly = np.exp(np.maximum(logs, -60, out=logs), out=logs).reshape(-1, len(FACTORS))
        yearly = yearly @ np.exp(-(FACTORS**2) / 2).astype(np.float32)
        return softmax(np.log(yearly).reshape(len(panel), -1).sum(axis=0) + self.log_prior)

    def mean(self, panel):
        return self.posterior(panel) @ self.pds

    def median(self, panel):
        order = self.pds.argsort(axis=0)
        middle = (self.posterior(panel)[order].cumsum(axis=0) < 0.5).sum(axis=0)
        return np.sort(self.pds, axis=0)[middle, np.arange(len(middle))]

    def holds(self, panel, truth):
        """Whether each grade's 90% interval holds its true PD."""
        return np.abs(self.posterior(panel) @ (self.pds < truth) - 0.5) < 0.45


def levels_around(level):
    return stats.loguniform(level / 15, min(10 * level, 0.5))


def prior_draws(weights, level, rng, **options):
    """Draws of `RatingScale(**options)`, for grades with these shares of the obligors."""
    pools = np.round(1e6 * weights)
    panel = ldp.RatingHistory(pools, 0 * pools, grades=range(len(pools)))
    pds = RatingScale(levels_around(level), **options).sample(panel, 8000, rng=rng).to_numpy()
    return WeightedCurves(pds, np.log(pds @ weights) / 2)  # from 1 / p to p^(-1/2)


def logit_lines(weights, level):
    """A grid of logit(PD) = a + b x the grade's normal score. b is half-normal, with scale 2."""
    grid = np.meshgrid(
        levels_around(level).ppf(np.arange(0.01, 1, 0.02)), np.arange(0.025, 6, 0.05)
    )
    levels, slopes = (each.ravel() for each in grid)
    lines = slopes[:, None] * ndtri(np.cumsum(weights) - weights / 2)
    low, high = logit(levels) - lines[:, -1], logit(levels) - lines[:, 0]
    for _ in range(30):  # bisection for the intercept
        middle = (low + high) / 2
        too_low = expit(lines + middle[:, None]) @ weights < levels
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    log_prior = np.log(levels) / 2 + stats.halfnorm(scale=2).logpdf(slopes)
    return WeightedCurves(expit(lines + low[:, None]), log_prior)
