"""The graded sampler under priors with several modes, against quadrature."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import ldp_teach as ldp
from ldp_teach import GradedVasicek, RatingHistory, Vasicek, priors
from ldp_teach.priors.base import as_prior
from ldp_teach.sampling.graded_jumps import mode_proposal

pytestmark = pytest.mark.doubtful
ONE_GRADE = RatingHistory([[300]] * 4, [[0], [1], [0], [0]], grades=["A"])
RUN = {"chains": 100, "draws": 120, "warmup": 60, "rng": 1}


def boxes(first, second):
    """Half of the probability in each of two ranges, and none between them."""
    return stats.rv_histogram(([1, 0, 1], [*first, *second]), density=False).freeze()


def assert_agrees(drawn, exact):
    assert drawn.monte_carlo_error() < 0.05 * exact
    assert abs(drawn.mean() - exact) < 4 * drawn.monte_carlo_error()


@pytest.mark.parametrize("rho", [0, 0.2])
@pytest.mark.parametrize("form", [as_prior, priors.RatingScale])
def test_a_pd_with_two_boxes(rho, form):
    prior = boxes((1e-4, 2e-4), (0.004, 0.0041))
    exact = ldp.posterior(Vasicek(rho=rho), ONE_GRADE["A"], prior)["pd"].mean()
    chains = ldp.sample_posterior(GradedVasicek(rho=rho), ONE_GRADE, form(prior), **RUN)
    assert_agrees(chains["pd"]["A"], exact)


@pytest.mark.parametrize("name", ["rho", "theta"])
def test_a_correlation_with_two_boxes(name):
    prior, known = boxes((0.01, 0.011), (0.6, 0.62)), {"rho": 0.3, "theta": 0.0, name: None}
    values = prior.ppf(np.arange(0.05, 1, 0.1))  # the midpoint rule
    models = [Vasicek(0.002, **known | {name: value}) for value in values]
    exact = softmax([model.log_likelihood(ONE_GRADE["A"]) for model in models]) @ values
    chains = ldp.sample_posterior(GradedVasicek([0.002], **known), ONE_GRADE, prior, **RUN)
    assert_agrees(chains[name], exact)


def test_the_level_of_three_grades_with_two_boxes():
    n, k = np.array([600, 400, 200]), np.array([0, 0, 1])
    panel = RatingHistory(n, k, grades="ABC")
    prior = priors.RatingScale(boxes((1e-4, 2e-4), (0.003, 0.0031)))
    pds = prior.sample(panel, 20_000, rng=1).to_numpy()
    weights = stats.binom.pmf(k, n, pds).prod(axis=1)
    chains = ldp.sample_posterior(GradedVasicek(rho=0), panel, prior, **RUN)
    assert_agrees(chains["pd"]["C"], weights @ pds[:, 2] / weights.sum())


@pytest.mark.parametrize(
    "prior",
    [priors.Uniform(0.01, 0.3), priors.Pareto(4), priors.Conservative(), stats.beta(0.5, 0.5)],
)
def test_a_prior_with_one_mode_needs_no_jumps(prior):
    assert mode_proposal("pd", as_prior(prior)) is None
