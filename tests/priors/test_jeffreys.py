import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import ldp_teach as ldp
from ldp_teach import Binomial, CreditRiskPlus, DefaultHistory, Vasicek
from ldp_teach.estimators.marginal import NoSuchMoment
from ldp_teach.priors import Exponential, Jeffreys

YEAR, YEARS = DefaultHistory(100, 0), DefaultHistory([100, 300], [1, 2])


@pytest.mark.parametrize(
    ("model", "history", "exact"),
    [
        (Binomial(), YEAR, stats.beta(0.5, 100.5)),
        (Binomial(), DefaultHistory(3, 3), stats.beta(3.5, 0.5)),
        (Vasicek(rho=0), YEARS, stats.beta(3.5, 397.5)),
        (Vasicek(rho=0.3, theta=0.5), DefaultHistory(1, 0), stats.beta(0.5, 1.5)),
        (CreditRiskPlus(sigma=0), YEAR, stats.gamma(0.5)),
        (CreditRiskPlus(sigma=0), YEARS, stats.gamma(3.5, scale=0.5)),
    ],
)
def test_conjugate_posteriors(model, history, exact):
    found = ldp.posterior(model, history, Jeffreys())[model.unknowns[0]]
    assert_allclose([found.mean(), found.quantile(0.9)], [exact.mean(), exact.ppf(0.9)], rtol=1e-5)


@pytest.mark.doubtful
def test_a_limit_cuts_the_posterior():
    found = ldp.posterior(Binomial(), YEAR, Jeffreys(upper=0.01))["pd"]
    whole = stats.beta(0.5, 100.5)
    assert_allclose(found.median(), whole.ppf(whole.cdf(0.01) / 2), rtol=1e-6)


def test_the_vasicek_posterior_is_the_same_when_built_on_the_threshold():
    c, step = np.arange(-9, 2, 0.1), 1e-4

    def probabilities(threshold):
        return Vasicek(stats.norm.cdf(threshold), 0.2).count_distribution(12)

    weights = []
    for x in c:
        derivatives, here = (
            (probabilities(x + step) - probabilities(x - step)) / (2 * step),
            probabilities(x),
        )
        weights.append(np.sqrt(np.sum(derivatives**2 / here)) * here[1])
    found = ldp.posterior(Vasicek(rho=0.2), DefaultHistory(12, 1), Jeffreys())["pd"]
    assert_allclose(found.mean(), np.average(stats.norm.cdf(c), weights=weights), rtol=1e-5)


def test_two_obligors_give_the_multinomial_prior_up_to_the_pole_at_rho_one():
    # Two parameters for three outcomes: Jeffreys is Dirichlet(1/2, 1/2, 1/2) on the outcomes'
    # probabilities, cut to positive correlation. With q = P(both default), one default has
    # probability 2 (p - q), and the likelihood of no default is 1 - 2 p + q.
    def density(p):
        def smooth(q):
            return np.sqrt((1 - 2 * p + q) / q)

        return (
            integrate.quad(smooth, p * p, p, weight="alg", wvar=(0, -0.5))[0]
            if p <= 0.5
            else (integrate.quad(lambda q: smooth(q) / np.sqrt(p - q), p * p, p)[0])
        )

    moments = [integrate.quad(lambda p, j=j: p**j * density(p), 0, 1)[0] for j in (0, 1)]
    found = ldp.posterior(Vasicek(), DefaultHistory(2, 0), Jeffreys())
    assert_allclose(found["pd"].mean(), moments[1] / moments[0], rtol=1e-4)
    assert_allclose(found["rho"].log_evidence, found.log_evidence, atol=1e-4)


# Medians and means from dense quadrature written apart from the library, to two or three digits.
@pytest.mark.parametrize(
    ("upper", "medians", "means"),
    [
        (1e2, [2.9, 3.1, 7.0], [12, 9.0, 12]),
        (1e4, [10, 3.9, 7.7], [600, 220, 130]),
        (1e8, [135, 4.8, 8.0], [3.0e6, 6.8e5, 3.3e5]),
    ],
)
@pytest.mark.doubtful
def test_the_creditrisk_estimate_follows_the_limit(upper, medians, means):
    years = [DefaultHistory(100, k) for k in (0, 1, 5)]
    found = [ldp.posterior(CreditRiskPlus(), year, Jeffreys(upper))["mu"] for year in years]
    assert_allclose([each.median() for each in found], medians, rtol=0.021)
    assert [float(f"{each.mean():.2g}") for each in found] == means


@pytest.mark.doubtful
def test_the_creditrisk_median_against_an_even_grid():
    year, u, s = DefaultHistory(100, 5), np.linspace(-8, np.log(1e4), 700), np.arange(-16, 22, 0.4)
    mu, sigma = np.exp(u[:, None]), np.exp(u[:, None] - s / 2)
    prior = Jeffreys(1.1e4).bind(CreditRiskPlus(), year).pdf(mu, sigma) * mu * sigma
    density = (prior * stats.nbinom.pmf(5, np.exp(s), mu / (mu + sigma**2))).sum(axis=1)
    below = integrate.cumulative_trapezoid(density, initial=0)
    found = ldp.posterior(CreditRiskPlus(), year, Jeffreys(1e4))["mu"].median()
    assert_allclose(found, np.exp(np.interp(below[-1] / 2, below, u)), rtol=3e-4)


@pytest.mark.parametrize(("defaults", "power"), [([0], 0.5), ([4], 1.5), ([1, 0, 1], 2.5)])
@pytest.mark.doubtful
def test_the_tail_of_log_mu_is_a_power(defaults, power):
    history = DefaultHistory([100] * len(defaults), defaults)
    found = ldp.posterior(CreditRiskPlus(), history, Jeffreys(1e70))["mu"]
    u = np.array([80, 160])
    near, far = found.pdf(np.exp(u)) * np.exp(u)
    assert_allclose(np.log2(near / far), power, rtol=0.05)


@pytest.mark.doubtful
def test_sigma_has_a_mean_but_no_variance_after_a_clean_year():
    found = ldp.posterior(CreditRiskPlus(), YEAR, Jeffreys(100))["sigma"]
    assert found.mean() > found.median()
    with pytest.raises(NoSuchMoment):
        found.std()


@pytest.mark.doubtful
def test_the_sampler_agrees_under_a_limit():
    arguments = CreditRiskPlus(), YEARS, Jeffreys(200)
    drawn = ldp.sample_posterior(*arguments, chains=16, draws=250, rng=1)["mu"]
    error = drawn.monte_carlo_error(quantile=0.5)
    assert abs(drawn.median() - ldp.posterior(*arguments)["mu"].median()) < 4 * error < 0.4


@pytest.mark.parametrize("verb", [ldp.posterior, ldp.sample_posterior])
@pytest.mark.parametrize(
    ("model", "history", "prior", "message"),
    [
        (CreditRiskPlus(), YEAR, Jeffreys(), r"is improper.*upper=100\)"),
        (CreditRiskPlus(), YEARS, Jeffreys(), r"has no mean.*upper=200\)"),
        (CreditRiskPlus(mu=1), YEAR, Jeffreys(), "sigma has no mean"),
        (CreditRiskPlus(mu=1), YEARS, Jeffreys(5), "which is known"),
        (CreditRiskPlus(mu=0), YEAR, Jeffreys(), "no information"),
        (CreditRiskPlus(), YEAR, {"mu": Jeffreys(9), "sigma": Exponential()}, "depends on sigma"),
        (CreditRiskPlus(), YEAR, {"mu": Exponential(), "sigma": Jeffreys()}, "depends on mu"),
        (CreditRiskPlus(sigma=1, theta=0.5), YEARS, Jeffreys(), "independent years"),
        (Vasicek(rho=0.1, theta=None), YEARS, Jeffreys(), "independent years"),
        (Vasicek(), DefaultHistory(1, 0), Jeffreys(), "no information about rho"),
        (Vasicek(rho=0.1), DefaultHistory(10**6, 0), Jeffreys(), "up to 100,000"),
        (Binomial(), YEAR, Jeffreys(10), "write 0.1"),
    ],
)
def test_refusals_say_why(verb, model, history, prior, message):
    with pytest.raises(ValueError, match=message):
        verb(model, history, prior)


def test_the_order_of_a_joint_key_is_respected():
    plain = Jeffreys(9).bind(CreditRiskPlus(), YEAR)
    swapped = Jeffreys(9).bind(CreditRiskPlus(), YEAR, ("sigma", "mu"))
    assert swapped.pdf(20, 2) == plain.pdf(2, 20) > 0
    assert swapped.pdf(2, 20) == 0


def test_an_unbound_prior_has_no_density():
    with pytest.raises(ValueError, match="until it meets a model"):
        Jeffreys().pdf(0.5)


@pytest.mark.parametrize(("pd", "rho"), [(1e-6, 0.3), (0.001, 0.002), (0.001, 0.2), (0.4, 0.95)])
def test_a_few_pool_sizes_stand_for_many(pd, rho):
    sizes, model = [40, 41, 150, 151, 170, 200, 230, 260, 260, 900], ldp.Vasicek(pd, rho)
    one_by_one = sum(ldp.fisher_information(model, n).matrix for n in sizes)
    assert ldp.fisher_information(model, sizes).matrix == pytest.approx(one_by_one, rel=1e-6)
