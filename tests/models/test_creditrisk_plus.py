from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import ldp_teach as ldp
from ldp_teach import CreditRiskPlus, DefaultHistory, datasets
from ldp_teach.numerics import negative_binomial

SOVEREIGNS = datasets.sovereigns()
RECENT = SOVEREIGNS.between(2009)


def yearly_count(mu, sigma, size=1.0):
    if sigma == 0:
        return stats.poisson(mu * size)
    return stats.nbinom(mu**2 / sigma**2, 1 / (1 + size * sigma**2 / mu))


def laws(history, mu, sigma):
    return yearly_count(mu, sigma, history.obligors / history.obligors.mean())


def corner_sum(history, mu, sigma, theta):
    """Inclusion and exclusion over the 2^T corners, with SciPy's normal distribution function."""
    covariance = theta ** np.abs(np.subtract.outer(history.years, history.years))
    normal = stats.multivariate_normal(cov=covariance, seed=1)
    total = 0.0
    for steps in product([0, 1], repeat=len(history)):
        levels = laws(history, mu, sigma).cdf(history.defaults - steps)
        total += (-1) ** sum(steps) * normal.cdf(special.ndtri(levels)) if levels.all() else 0
    return total


def in_logs_throughout(history, mu, sigma, theta, nodes=250):
    """The recursion with many nodes and no shift, from SciPy's tails."""
    x, w = special.roots_legendre(nodes)
    each = laws(history, mu, sigma)
    ends = [
        np.where(each.cdf(k) < 0.5, special.ndtri(each.cdf(k)), -special.ndtri(each.sf(k)))
        for k in (history.defaults - 1, history.defaults)
    ]
    ends[0] = np.maximum(ends[0], min(ends[1].min(), 0) - 8)
    z, log_mass = np.zeros(1), np.zeros(1)
    for low, high, r in zip(*ends, [0, *theta ** np.diff(history.years)], strict=True):
        new = low + (high - low) * (x + 1) / 2
        log_q = stats.norm.logpdf(new, r * z[:, None], np.sqrt(1 - r * r))
        z = new
        log_mass = special.logsumexp(log_mass[:, None] + log_q, axis=0) + np.log(
            w * (high - low) / 2
        )
    return special.logsumexp(log_mass)


@pytest.mark.parametrize(("mu", "sigma"), [(0.5, 0), (0.5, 1), (40, 3), (0.001, 5), (2e4, 3e3)])
def test_one_year_is_poisson_or_negative_binomial(mu, sigma):
    k = np.unique([0, 1, 2, 30, int(mu), int(1.5 * mu)])
    found = CreditRiskPlus(mu, sigma).count_probability(k, 10**6)
    assert_allclose(found, yearly_count(mu, sigma).pmf(k), rtol=1e-9)


def test_the_count_is_poisson_given_a_gamma_rate():
    rate = stats.gamma(4 / 9, scale=9 / 2)
    mixed = integrate.quad(lambda r: stats.poisson.pmf(3, r) * rate.pdf(r), 0, 80)[0]
    assert_allclose(CreditRiskPlus(2, 3).count_probability(3, 100), mixed, rtol=1e-8)


@pytest.mark.parametrize("sigma", [1e-6, 1e-30, 1e-300])
def test_a_tiny_sigma_is_poisson(sigma):
    found = CreditRiskPlus(0.7, sigma, 0.5).log_likelihood(RECENT)
    assert_allclose(found, in_logs_throughout(RECENT, 0.7, 0, 0.5, nodes=60), rtol=1e-9)


def test_independent_years_scale_with_their_pools():
    moodys = datasets.moodys_investment_grade()
    expected = laws(moodys, 2, 3).logpmf(moodys.defaults).sum()
    assert_allclose(CreditRiskPlus(2, 3).log_likelihood(moodys), expected, rtol=1e-12)
    assert_allclose(CreditRiskPlus(2, 3, 1e-12).log_likelihood(moodys), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("history", "tolerance"),
    [
        (DefaultHistory([50, 90], [1, 3], [2000, 2003]), 1e-8),
        (DefaultHistory([50, 90, 70], [1, 2, 1]), 3e-3),  # SciPy simulates beyond two dimensions
        (DefaultHistory([50] * 4, [0, 0, 1, 0], [1, 2, 4, 5]), 1e-3),
    ],
)
def test_the_filter_equals_the_sum_over_corners(history, tolerance):
    found = np.exp(CreditRiskPlus(0.8, 0.7, 0.6).log_likelihood(history))
    assert_allclose(found, corner_sum(history, 0.8, 0.7, 0.6), rtol=tolerance)


@pytest.mark.parametrize(
    ("mu", "sigma", "theta"),
    [
        (0.6, 1.5, 0.88),
        (1, 1, 0.995),
        (1e-5, 0, 0.9),
        (300, 1, 0.7),
        (1e-9, 1, 0.5),
        (60, 20, 0.97),
    ],
)
def test_far_tails_and_strong_persistence(mu, sigma, theta):
    found = CreditRiskPlus(mu, sigma, theta).log_likelihood(RECENT)
    assert_allclose(found, in_logs_throughout(RECENT, mu, sigma, theta), rtol=1e-8)


def test_tails_too_small_for_a_float():
    logs = stats.poisson.logpmf(np.arange(6000), 2000)
    k = np.array([100, 5000])
    below, above = negative_binomial.log_tails(k, np.log(2000), 400.0)
    expected = [special.logsumexp(logs[:100]), special.logsumexp(logs[5001:])]
    assert_allclose([below[0], above[1]], expected, atol=1e-3, rtol=0)


def test_an_empty_year_is_a_gap():
    model = CreditRiskPlus(1, 1, 0.7)
    gap = model.log_likelihood(DefaultHistory([30, 50], [2, 1], [1, 3]))
    assert model.log_likelihood(DefaultHistory([30, 0, 50], [2, 0, 1])) == gap
    assert model.log_likelihood(DefaultHistory([30, 50], [2, 1])) != gap


def test_the_years_after_a_count_sum_to_its_own_probability():
    model = CreditRiskPlus(0.5, 0.4, 0.8)
    pairs = [model.log_likelihood(DefaultHistory([99, 99], [2, k])) for k in range(30)]
    assert_allclose(np.exp(pairs).sum(), yearly_count(0.5, 0.4).pmf(2), rtol=1e-8)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    logs=st.tuples(*[st.floats(-200, 200) | st.floats(-4, 4)] * 2),
    theta=st.floats(0, 0.99),
    defaults=st.lists(st.integers(0, 3) | st.integers(0, 10**6), min_size=1, max_size=6),
)
def test_any_parameters_give_the_same_probability_backwards(logs, theta, defaults):
    model, pools = CreditRiskPlus(*np.exp(logs), theta), [10**6] * len(defaults)
    both = [model.log_likelihood(DefaultHistory(pools, k)) for k in (defaults, defaults[::-1])]
    assert -np.inf < both[0] <= 0
    assert_allclose(*both, rtol=1e-7, atol=1e-7)


def test_simulated_pairs_follow_the_likelihood():
    model, pairs = CreditRiskPlus(1, 1.5, 0.8), 4000
    years = (1000 * np.arange(pairs)[:, None] + [0, 1]).ravel()
    k = model.simulate([100, 300] * pairs, years=years, rng=1).defaults.reshape(-1, 2)
    for counts in product(range(3), repeat=2):
        probability = np.exp(model.log_likelihood(DefaultHistory([100, 300], counts)))
        assert (
            stats.binomtest(int((k == counts).all(axis=1).sum()), pairs, probability).pvalue > 1e-3
        )


def test_counts_stop_at_the_pool():
    model = CreditRiskPlus(4, 2)
    distribution = model.count_distribution(5)
    assert_allclose(
        distribution, [*yearly_count(4, 2).pmf(range(5)), yearly_count(4, 2).sf(4)], rtol=1e-12
    )
    seen = np.bincount(model.simulate([5] * 3000, rng=1).defaults)
    assert stats.chisquare(seen, 3000 * distribution).pvalue > 1e-3


def test_no_rate_means_no_default():
    model = CreditRiskPlus(0, 1, 0.5)
    assert model.simulate([9, 9], rng=1).total_defaults == 0
    assert model.count_distribution(2).tolist() == [1, 0, 0]
    assert model.log_likelihood(RECENT) == -np.inf


@pytest.mark.parametrize(
    ("history", "estimates", "log_likelihood"),
    [(RECENT, [1.0, 0.9695, 0], -11.08919), (SOVEREIGNS, [0.608, 1.514, 0.883], -25.52578)],
)
def test_sovereign_fits_match_dense_quadrature(history, estimates, log_likelihood):
    fit = ldp.maximum_likelihood(CreditRiskPlus(theta=None), history)
    assert_allclose(list(fit.model.known.values()), estimates, rtol=5e-4)
    assert_allclose(fit.log_likelihood, log_likelihood, rtol=5e-7)
    assert fit.on_boundary == (("theta",) if history is RECENT else ())


def test_the_fit_that_zoutendijk_prints():
    found = CreditRiskPlus(0.5161, 0.9231, 0.6330).log_likelihood(RECENT)
    assert_allclose(found, -12.38197, rtol=5e-7)


def test_the_poisson_fit_is_the_default_rate():
    moodys = datasets.moodys_investment_grade()
    fit = ldp.maximum_likelihood(CreditRiskPlus(sigma=0), moodys)
    assert_allclose(fit.model.to_pd(moodys), moodys.default_rate, rtol=1e-6)


def test_a_known_sigma_can_put_the_highest_peak_far_from_the_data():
    history, model = datasets.sp_by_grade()["B"], CreditRiskPlus(sigma=1)
    mus = np.geomspace(1e-3, 100, 5000)
    best = mus[model.log_likelihood_at(history, mu=mus).argmax()]
    assert_allclose(ldp.maximum_likelihood(model, history).model.mu, best, rtol=2e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CreditRiskPlus(mu=-1), "mu is -1"),
        (lambda: CreditRiskPlus(theta=60), "write 0.6"),
        (lambda: CreditRiskPlus().to_pd(100), "needs a value for mu"),
        (lambda: CreditRiskPlus(mu=50).to_pd(39), "no PD"),
        (lambda: ldp.upper_bound(CreditRiskPlus(sigma=1), RECENT, confidence=0.9), "supports"),
        (lambda: ldp.compare_estimators(CreditRiskPlus(sigma=1), RECENT), "supports"),
        (lambda: ldp.score_estimators(CreditRiskPlus(1, 1), 39), "supports"),
        (lambda: ldp.maximum_likelihood(CreditRiskPlus(mu=2), DefaultHistory(9, 0)), "no maximum"),
    ],
)
def test_what_cannot_be_done_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
