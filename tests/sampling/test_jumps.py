"""The sampler agrees with quadrature when the posterior has several modes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import ldp_teach as ldp
from ldp_teach import priors
from ldp_teach.estimators.log_posterior import LogPosterior
from ldp_teach.sampling.draws import DrawsMarginal
from ldp_teach.sampling.jumps import histogram_of_modes

pytestmark = pytest.mark.doubtful
HISTORY, SHORT = ldp.DefaultHistory(1200, 1), {"draws": 300, "warmup": 50, "rng": 0}


class BetaMixture(priors.Prior):
    supports = ((0, 1),)

    def __init__(self, a, b, weights):
        self.a, self.b, self.weights = np.array(a), np.array(b), np.divide(weights, sum(weights))

    def _log_density(self, p):
        kernels = special.xlogy(self.a - 1, p[:, None]) + special.xlog1py(self.b - 1, -p[:, None])
        return special.logsumexp(kernels - special.betaln(self.a, self.b), 1, self.weights)

    def exact_mean(self, n, k):
        a, b = self.a + k, self.b + n - k
        log_weights = np.log(self.weights) + special.betaln(a, b) - special.betaln(self.a, self.b)
        return special.softmax(log_weights) @ (a / (a + b))


class TwoBoxes(priors.Prior):
    supports, kinks = ((1e-4, 0.0041),), ((2e-4, 0.004),)

    def _log_density(self, p):
        return np.where((p <= 2e-4) | (p >= 0.004), 0.0, -np.inf)


TWO_BETAS = BetaMixture([20, 20], [133313, 6646], [1, 1])


def assert_agrees(marginal, exact):
    assert abs(marginal.mean() - exact) < 4.5 * marginal.monte_carlo_error()
    assert marginal.effective_size() > 150


@pytest.mark.parametrize(
    "options", [{}, {"sampler": "emcee"}, {"proposal": "exponential"}, {"start": {"pd": 15e-5}}]
)
@pytest.mark.parametrize(("prior", "exact"), [(TWO_BETAS, 0.0012292), (TwoBoxes(), 0.00093515)])
def test_two_modes_get_their_right_weights(prior, exact, options):
    chains = ldp.sample_posterior(ldp.Binomial(), HISTORY, prior, **SHORT, **options)
    assert_agrees(chains["pd"], exact)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.floats(-4.5, -1), st.floats(2, 200), st.floats(0.02, 1)),
        min_size=2,
        max_size=4,
    ),
    st.sampled_from([(100, 0), (1200, 1), (3000, 8)]),
)
def test_random_mixtures_agree_with_the_exact_posterior(parts, counts):
    log_means, a, weights = np.transpose(parts)
    prior, history = BetaMixture(a, a / 10**log_means, weights), ldp.DefaultHistory(*counts)
    exact = prior.exact_mean(*counts)
    assert ldp.posterior(ldp.Binomial(), history, prior)["pd"].mean() == pytest.approx(exact, 1e-3)
    chains = ldp.sample_posterior(ldp.Binomial(), history, prior, **SHORT)
    assert chains["pd"].mean() == pytest.approx(
        exact, rel=0.03, abs=4.5 * chains["pd"].monte_carlo_error()
    )


@pytest.mark.slow
@pytest.mark.parametrize("pd", [TWO_BETAS, TwoBoxes()])
@pytest.mark.parametrize("rho", [stats.beta(2, 20), BetaMixture([40, 40], [2000, 30], [1, 1])])
def test_two_unknowns_jump_together(pd, rho):
    history, prior = ldp.DefaultHistory([400] * 3, [0, 1, 0]), {"pd": pd, "rho": rho}
    chains = ldp.sample_posterior(ldp.Vasicek(), history, prior, **SHORT)
    edges = np.concatenate([np.linspace(0, 4e-4, 41), np.arange(5, 80) * 1e-4])
    pds, rhos = np.meshgrid((edges[1:] + edges[:-1]) / 2, np.arange(0.004, 0.8, 0.008))
    target = LogPosterior.of(ldp.Vasicek(), history, prior)
    weights = special.softmax(target.at(pds, rhos) + np.log(np.diff(edges)))  # the midpoint rule
    assert_agrees(chains["pd"], (weights * pds).sum())
    assert_agrees(chains["rho"], (weights * rhos).sum())


@pytest.mark.parametrize(
    "prior", [priors.Conservative(), priors.Triangular(0, 0.01, 0.1), stats.beta(0.5, 0.5)]
)
def test_a_prior_with_one_mode_needs_no_jumps(prior):
    target = LogPosterior.of(ldp.Binomial(), HISTORY, prior)
    assert histogram_of_modes(target, lambda z: target.unconstrained(*z.T), np.zeros(1)) is None


@pytest.mark.parametrize(("centre", "width"), [(1.7e308, 1e293), (1.0, 2e-16), (0.0, 1e308)])
def test_the_mode_of_a_chain_that_ran_away_lies_among_its_draws(centre, width):
    draws = centre + width * np.random.default_rng(1).uniform(-1, 1, (4, 100))
    assert draws.min() <= DrawsMarginal("x", draws).mode() <= draws.max()
