"""Simulation-based calibration (Talts and others, 2018).

A truth drawn from the prior ranks uniformly among independent draws from its posterior. Each
sampler must pass, and must fail once its Jacobians are taken out.
"""

import numpy as np
import pytest
from scipy import stats

import ldp_teach as ldp
from ldp_teach.numerics.transform import Transform
from ldp_teach.sampling.graded_moves import GradedMoves, rho_of

pytestmark = pytest.mark.doubtful
slow = pytest.mark.slow

PRIORS = {"pd": stats.beta(1.5, 20), "rho": stats.beta(1.5, 6)}
CHAINS = 19  # the last draw of each is used, so that the draws are independent


def ranks(model, history, truth, rng):
    prior = {name: PRIORS[name] for name in model.unknowns}
    run = {"chains": CHAINS, "draws": 4, "warmup": 20, "check": False, "rng": rng}
    draws = ldp.sample_posterior(model, history, prior, **run).draws
    return np.hstack([(draws[name][:, -1] < value).sum(axis=0) for name, value in truth.items()])


def binomial(rng):
    pd = PRIORS["pd"].rvs(random_state=rng)
    return ranks(ldp.Binomial(), ldp.Binomial(pd).simulate([15], rng=rng), {"pd": pd}, rng)


def vasicek(rng):
    truth = {name: prior.rvs(random_state=rng) for name, prior in PRIORS.items()}
    return ranks(ldp.Vasicek(), ldp.Vasicek(**truth).simulate([40] * 3, rng=rng), truth, rng)


def graded(rng, obligors=10):
    pd, rho = PRIORS["pd"].rvs(2, random_state=rng), PRIORS["rho"].rvs(random_state=rng)
    y = rng.standard_normal(3)
    given_year = stats.norm.cdf((stats.norm.ppf(pd) - rho**0.5 * y[:, None]) / (1 - rho) ** 0.5)
    n = np.full((3, 2), obligors)
    panel = ldp.RatingHistory(n, rng.binomial(n, given_year), grades=["a", "b"])
    return ranks(ldp.GradedVasicek(), panel, {"pd": pd, "rho": rho, "factor": y}, rng)


def larger_pools(rng):
    return graded(rng, obligors=100)


def p_value(experiment, repeats):
    """For a shift in any quantity's ranks, or in their spread, with Bonferroni's allowance."""
    rng = np.random.default_rng(1)
    found = np.array([experiment(rng) for _ in range(repeats)]) - CHAINS / 2
    even = np.arange(CHAINS + 1) - CHAINS / 2
    z = [((found**k).mean(axis=0) - (even**k).mean()) / (even**k).std() for k in (1, 2)]
    return 2 * stats.norm.sf(np.abs(z).max() * repeats**0.5) * np.size(z)


CASES = [
    (binomial, 60),
    (graded, 40),
    pytest.param(vasicek, 100, marks=slow),
    pytest.param(larger_pools, 150, marks=slow),
]


@pytest.mark.parametrize(("experiment", "repeats"), CASES)
def test_the_ranks_are_uniform(experiment, repeats):
    assert p_value(experiment, repeats) > 0.01


@pytest.mark.parametrize(("experiment", "repeats"), CASES)
def test_a_sampler_without_its_jacobians_fails(monkeypatch, experiment, repeats):
    right = GradedMoves._log_priors

    def careless(self, c, sigma):
        of_pd, of_rho = right(self, c, sigma)
        return of_pd + c**2 / 2, of_rho - np.log(rho_of(sigma) * (1 - rho_of(sigma)))

    monkeypatch.setattr(GradedMoves, "_log_priors", careless)
    monkeypatch.setattr(Transform, "log_jacobian", lambda self, z: 0 * z)
    assert p_value(experiment, min(repeats, 60)) < 0.001
