import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import ldp_teach as ldp
from ldp_teach import Binomial, DefaultHistory, Vasicek, posterior
from ldp_teach.priors import Conservative, Exponential, Jeffreys, Pareto, Prior, Triangular, Uniform
from tests.oracles import dense_log_likelihood

LEVELS = np.array([1e-4, 0.025, 0.5, 0.9, 1 - 1e-7])


def marginal(n, k, prior):
    return posterior(Binomial(), DefaultHistory(n, k), prior)["pd"]


@pytest.mark.parametrize(
    ("n", "k", "prior", "a", "b"),
    [
        (100, 0, Conservative(), 1, 100),
        (1, 0, Conservative(), 1, 1),
        (7, 7, Uniform(), 8, 1),
        (10**7, 0, Pareto(4), 0.25, 10**7 + 1),
        (10**7, 1, Conservative(), 2, 10**7 - 1),
        (2 * 10**9, 10**8, Uniform(), 10**8 + 1, 19 * 10**8 + 1),
        (100, 0, Pareto(25), 0.04, 101),
        (5, 5, stats.beta(0.5, 0.5), 5.5, 0.5),
        (50, 0, stats.beta(5000, 500_000), 5000, 500_050),
    ],
)
def test_beta_priors_give_beta_posteriors(n, k, prior, a, b):
    found, exact = marginal(n, k, prior), stats.beta(float(a), float(b))
    assert_allclose([found.mean(), found.std()], [exact.mean(), exact.std()], rtol=1e-6)
    assert_allclose(found.quantile(LEVELS), exact.ppf(LEVELS), rtol=1e-5)
    middle = exact.ppf([0.1, 0.6])
    assert_allclose(found.cdf(middle), [0.1, 0.6], rtol=1e-5)
    assert_allclose(found.pdf(middle), exact.pdf(middle), rtol=1e-5)


@given(n=st.integers(2, 10**6), share=st.floats(0, 0.9), level=st.floats(0.5, 0.999))
def test_conservative_quantiles_are_confidence_bounds(n, share, level):
    history = DefaultHistory(n, int(n * share**4))
    found = posterior(Binomial(), history, Conservative())["pd"].quantile(level)
    assert_allclose(found, ldp.upper_bound(Binomial(), history, level), rtol=1e-6)


@pytest.mark.doubtful
def test_a_posterior_pressed_against_a_cap():
    expected = 501 / 1002 * special.betainc(502, 501, 0.1) / special.betainc(501, 501, 0.1)
    found = marginal(1000, 500, Uniform(0, 0.1))
    assert_allclose(found.mean(), expected, rtol=1e-7)
    assert found.mode() == 0.1
    assert found.interval(0.9, kind="hpd")[1] == 0.1


def test_a_posterior_can_be_sent_to_another_process():
    post = posterior(Binomial(), DefaultHistory(100, 0), Conservative())
    assert_allclose(pickle.loads(pickle.dumps(post))["pd"].mean(), 1 / 101, rtol=1e-7)


def test_modes():
    assert_allclose(marginal(100, 3, Uniform()).mode(), 0.03, rtol=1e-6)
    assert_allclose(marginal(5, 0, Triangular(0, 0.05, 0.1)).mode(), 0.05, rtol=1e-5)
    assert marginal(100, 0, Conservative()).mode() == 0
    assert marginal(100, 0, Pareto(4)).mode() == 0


@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_hpd_has_equal_density_at_its_ends_or_starts_at_zero(level):
    ends, exact = marginal(100, 1, Uniform()).interval(level, kind="hpd"), stats.beta(2, 100)
    assert_allclose(np.diff(exact.cdf(ends)), level, rtol=1e-7)
    assert_allclose(*exact.pdf(ends), rtol=1e-5)
    falling = marginal(100, 0, Conservative()).interval(level, kind="hpd")
    assert_allclose(falling, [0, 1 - (1 - level) ** 0.01], rtol=1e-6)


def test_a_corner_is_found_without_being_declared():
    ours, scipys = Triangular(0, 0.02, 0.1), stats.triang(0.2, 0, 0.1)
    assert_allclose(marginal(100, 1, scipys).mean(), marginal(100, 1, ours).mean(), rtol=1e-7)


def test_high_correlation_matches_a_dense_grid():
    history, c = DefaultHistory([1000, 1000], [0, 2]), np.linspace(-6, 5, 45)
    logs = [dense_log_likelihood(history, p, 0.95, 0, nodes=3001) for p in special.ndtr(c)]
    weights = np.exp(logs) * stats.norm.pdf(c) / special.ndtr(-c)
    found = posterior(Vasicek(rho=0.95), history, Conservative())["pd"].mean()
    assert_allclose(found, weights @ special.ndtr(c) / weights.sum(), rtol=1e-5)


def test_two_unknowns_with_one_obligor_leave_rho_at_its_prior():
    post = posterior(Vasicek(), DefaultHistory(1, 1), {"pd": Pareto(4), "rho": stats.beta(3, 1)})
    assert_allclose(post["pd"].quantile([0.1, 0.9]), stats.beta.ppf([0.1, 0.9], 1.25, 1), 1e-5)
    assert_allclose(post["rho"].quantile([0.1, 0.999]), np.array([0.1, 0.999]) ** (1 / 3), 1e-5)
    assert_allclose(post.pdf(0.2, 0.5), stats.beta.pdf(0.2, 1.25, 1) * 0.75, rtol=1e-5)
    assert_allclose(np.exp(post.log_evidence), 0.2, rtol=1e-5)


def test_rho_near_one_with_two_obligors():
    # At pd = 1/2 both default with probability 1/4 + arcsin(rho) / (2 pi).
    post = posterior(Vasicek(pd=0.5), DefaultHistory(2, 2), Uniform())
    expected = (1 / 8 + 1 / 16) / (1 / 4 + (np.pi / 2 - 1) / (2 * np.pi))
    assert_allclose(post["rho"].mean(), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "prior", "message"),
    [
        (Binomial(), Conservative(), "improper"),
        (Binomial(), Exponential(0.1), "pd lies between 0 and 1"),
        (Binomial(), Uniform(0, 10), "write 0.1"),
        (Binomial(), stats.norm(2, 1), "ranges from -inf"),
        (Binomial(), stats.beta, "not a prior"),
        (Binomial(), stats.beta(-1, 1), "does not allow"),
        (Binomial(), stats.poisson(1), "not a prior"),
        (Binomial(), Conservative, "needs brackets"),
        (Binomial(), {"pd": Uniform(), "rho": Uniform()}, "'rho'.*no such parameter"),
        (Binomial(0.1), Uniform(), "no unknown"),
        (Vasicek(), {"pd": Uniform()}, "rho is unknown but has no prior"),
        (Vasicek(), {("pd", "rho"): Uniform()}, "for 1 parameter"),
        (Vasicek(rho=0.1), {"pd": Uniform(), "rho": Uniform()}, "rho, but it is known"),
        (Vasicek(theta=None), Uniform(), "sample_posterior"),
        (Vasicek(pd=0), Uniform(), "impossible"),
    ],
)
def test_bad_input_is_named(model, prior, message):
    with pytest.raises(ValueError, match=message):
        posterior(model, DefaultHistory(3, 3), prior)


@pytest.mark.doubtful
def test_the_search_for_the_mass_does_not_stop_at_a_gap_in_a_prior():
    class TwoBoxes(Prior):
        supports, kinks = ((1e-4, 0.0041),), ((2e-4, 0.004),)

        def _log_density(self, p):
            return np.where((p <= 2e-4) | (p >= 0.004), 0.0, -np.inf)

    found = posterior(Binomial(), DefaultHistory(1200, 1), TwoBoxes())
    assert found["pd"].mean() == pytest.approx(0.00093515, rel=1e-4)


@pytest.mark.doubtful
def test_both_means_follow_a_huge_limit_on_mu_as_far_as_it_may_go():
    """The density of L = log mu falls like L^(-1/2 - j), for j years with defaults."""
    model, history = ldp.CreditRiskPlus(), DefaultHistory([100] * 4, [0, 2, 0, 1])
    low, high = (posterior(model, history, Jeffreys(upper)) for upper in (1e64, 1e80))
    assert_allclose(high["mu"].mean() / low["mu"].mean(), 1e16 * (80 / 64) ** -2.5, rtol=0.03)
    assert_allclose(high["sigma"].mean() / low["sigma"].mean(), 1e16 * (80 / 64) ** -2, rtol=0.03)
    with pytest.raises(ValueError, match=r"lets mu reach 1e\+128.*limit is 1e\+80"):
        posterior(model, history, Jeffreys(1e128))
