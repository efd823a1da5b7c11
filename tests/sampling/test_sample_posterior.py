import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ldp_teach as ldp
from ldp_teach import copulas, priors
from ldp_teach.estimators.marginal import NoSuchMoment
from ldp_teach.numerics.transform import Transform

BANKS, FLAT = ldp.DefaultHistory(100, 0), priors.Uniform(0, 1)


def errors_off(marginal, mean):
    return abs(marginal.mean() - mean) / marginal.monte_carlo_error()


@pytest.mark.parametrize(
    ("n", "k", "prior", "a", "b", "options"),
    [
        (100, 0, priors.Conservative(), 1, 100, {}),
        (100, 0, priors.Pareto(4), 0.25, 101, {}),
        (1, 1, FLAT, 2, 1, {"proposal": "beta"}),
        (10**9, 3, FLAT, 4, 10**9 - 2, {"proposal": "exponential"}),
        (10**9, 10**7, FLAT, 10**7 + 1, 99 * 10**7 + 1, {"proposal": "normal"}),
        (50, 2, stats.beta(2, 30), 4, 78, {"sampler": "emcee"}),
    ],
)
def test_conjugate_posteriors(n, k, prior, a, b, options):
    history = ldp.DefaultHistory(n, k)
    run = {"chains": 32, "draws": 500, "rng": 1} | options
    pd = ldp.sample_posterior(ldp.Binomial(), history, prior, **run)["pd"]
    assert errors_off(pd, a / (a + b)) < 4
    assert abs(pd.quantile(0.9) - stats.beta.ppf(0.9, a, b)) < 4 * pd.monte_carlo_error(
        quantile=0.9
    )


def test_dropping_the_jacobian_is_caught(monkeypatch):
    monkeypatch.setattr(Transform, "log_jacobian", lambda self, z: 0 * z)
    chains = ldp.sample_posterior(ldp.Binomial(), ldp.DefaultHistory(100, 2), FLAT, rng=1)
    assert errors_off(chains["pd"], 3 / 102) > 10
    assert errors_off(chains["pd"], 2 / 100) < 4


def test_two_unknowns_under_a_copula_agree_with_quadrature():
    history = ldp.DefaultHistory(100, 2)
    prior = priors.Joint(copulas.Clayton(2), priors.Pareto(4), stats.beta(2, 6))
    exact = ldp.posterior(ldp.Vasicek(), history, prior)
    chains = ldp.sample_posterior(ldp.Vasicek(), history, prior, chains=12, draws=200, rng=1)
    assert max(errors_off(chains[name], exact[name].mean()) for name in ("pd", "rho")) < 4


@pytest.mark.parametrize(
    ("first", "kappa", "medians"),
    [  # by dense quadrature written apart from the library; they are good to half a last digit
        (priors.Uniform(0, 0.1), 0, {"pd": 0.034, "rho": 0.55, "theta": 0.93}),
        (priors.Pareto(4), 0, {"pd": 0.019}),
        (priors.Uniform(0, 0.1), 0.5, {"pd": 0.037}),
        (priors.Pareto(4), 0.5, {"pd": 0.019}),
    ],
)
@pytest.mark.slow
@pytest.mark.doubtful
def test_sovereign_medians(first, kappa, medians):
    tied = {("pd", "rho"): priors.Joint(copulas.Clayton(kappa), first, FLAT)}
    prior = (tied if kappa else {"pd": first, "rho": FLAT}) | {"theta": FLAT}
    run = {"draws": 200, "warmup": 80, "check": False, "rng": 1}
    chains = ldp.sample_posterior(ldp.Vasicek(theta=None), ldp.datasets.sovereigns(), prior, **run)
    for name, median in medians.items():
        error = chains[name].monte_carlo_error(quantile=0.5)
        assert error < 0.15 * median
        assert abs(chains[name].median() - median) < 3.5 * error + (5e-4 if name == "pd" else 5e-3)


@pytest.mark.parametrize("sampler", ["metropolis", "emcee"])
def test_the_seed_alone_decides_the_draws(sampler):
    def draws(seed):
        run = {"draws": 10, "warmup": 10, "check": False, "sampler": sampler, "rng": seed}
        return ldp.sample_posterior(ldp.Binomial(), BANKS, FLAT, **run)["pd"].draws.tolist()

    before = np.random.get_state()[1:3]  # noqa: NPY002
    assert draws(1) == draws(np.random.default_rng(1)) != draws(2)
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


def test_walkers_get_no_r_hat():
    with pytest.warns(ldp.NotMixedWarning, match="mixed: the effective size") as caught:
        chains = ldp.sample_posterior(ldp.Binomial(), BANKS, FLAT, sampler="emcee", draws=10, rng=1)
    assert caught[0].filename == __file__
    assert "R-hat" not in chains.table()
    with pytest.raises(ValueError, match="walkers"):
        chains["pd"].r_hat()


def test_an_improper_posterior_is_refused():
    with pytest.raises(ValueError, match="pd does not fall to 0 towards 1"):
        ldp.sample_posterior(ldp.Binomial(), ldp.DefaultHistory(3, 3), priors.Conservative(), rng=1)


def test_a_mean_that_does_not_exist_is_refused():
    """With no default, a huge sigma fits perfectly, so its posterior keeps the prior's tail."""

    def sigma(prior):
        run = {"chains": 16, "draws": 300, "rng": 1}
        return ldp.sample_posterior(ldp.CreditRiskPlus(mu=1), BANKS, prior, **run)["sigma"]

    with pytest.raises(NoSuchMoment, match="median"):
        sigma(stats.halfcauchy()).mean()
    exact = ldp.posterior(ldp.CreditRiskPlus(mu=1), BANKS, stats.lognorm(1.2))["sigma"]
    assert_allclose(sigma(stats.lognorm(1.2)).mean(), exact.mean(), rtol=0.2)


@pytest.mark.parametrize(
    ("prior", "options", "message"),
    [
        (None, {}, "pd is unknown but has no prior"),
        ({"pd": FLAT}, {}, "rho is unknown but has no prior"),
        ({"pd": FLAT, "rho": FLAT, "theta": FLAT}, {}, "theta, but it is known"),
        ({"pd": FLAT, "rho": FLAT, "mu": FLAT}, {}, "'mu'.* no such parameter"),
        ({"pd": priors.Uniform(0, 10), "rho": FLAT}, {}, "pd lies between 0 and 1.*write 0.1"),
        (priors.Uniform(0, 0.1), {"start": {"pd": 0.5}}, "start of pd is 0.5"),
        (FLAT, {"start": {"pd": [0.1, 0.2]}}, "one number, or 4"),
        (FLAT, {"start": {"mu": 1}}, "'mu'"),
        (FLAT, {"start": [0.1, 0.2]}, "dict by name"),
        (FLAT, {"sampler": "stan"}, "'stan'"),
        (FLAT, {"sampler": "emcee", "chains": 4}, "at least 6 walkers"),
        (FLAT, {"sampler": "emcee", "proposal": "beta"}, "emcee has its own"),
        (FLAT, {"seed": 1}, "'seed'"),
        (FLAT, {"chains": 0}, "chains is 0"),
    ],
)
def test_bad_input_is_named(prior, options, message):
    with pytest.raises(ValueError, match=message):
        ldp.sample_posterior(ldp.Vasicek(), BANKS, prior, **options)


def test_the_beta_proposal_is_refused_for_a_range_beyond_one():
    with pytest.raises(ValueError, match="mu ranges up to inf"):
        ldp.sample_posterior(ldp.CreditRiskPlus(), BANKS, priors.Exponential(), proposal="beta")
