"""Grades whose shared factor remembers the year before."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import ldp_teach as ldp
from ldp_teach import GradedVasicek, Vasicek

SP = ldp.datasets.sp_by_grade().between(2000, 2013)


def test_the_likelihood_against_a_double_integral_across_a_gap():
    panel = ldp.RatingHistory([[80, 30]] * 2, [[0, 1], [2, 4]], [2001, 2003], grades="AB")
    y, step = np.linspace(-8, 8, 401, retstep=True)
    probabilities = ldp.conditional_pd([0.004, 0.04], 0.3, y[:, None])
    first, second = (
        stats.binom.pmf(k, [80, 30], probabilities).prod(axis=1) for k in panel.defaults
    )
    joint = stats.multivariate_normal(cov=[[1, 0.64], [0.64, 1]]).pdf(np.dstack(np.meshgrid(y, y)))
    found = GradedVasicek([0.004, 0.04], 0.3, 0.8).log_likelihood(panel)
    assert found == pytest.approx(np.log(first @ joint @ second * step**2), rel=1e-8)


@pytest.mark.parametrize(("rho", "theta"), [(None, None), (None, 0.6), (0.2, None), (0.2, 0.6)])
def test_one_grade_is_fitted_as_one_pool(rho, theta):
    alone = ldp.maximum_likelihood(Vasicek(None, rho, theta), SP["BB"])
    fit = ldp.maximum_likelihood(GradedVasicek(None, rho, theta), SP[["AAA", "BB"]])
    assert_allclose(list(fit.model["BB"].known.values()), list(alone.model.known.values()), 2e-3)
    assert fit.on_boundary == ("pd[AAA]",)


def test_standard_errors_against_differences_of_the_likelihood():
    panel = SP[["BB", "B"]]
    fit = ldp.maximum_likelihood(GradedVasicek(theta=None), panel)
    x = np.array([*fit.model.pd, fit.model.rho, fit.model.theta])

    def depth(scale):
        return -GradedVasicek((x * scale)[:2], *(x * scale)[2:]).log_likelihood(panel)

    curvature = optimize.approx_fprime(
        np.ones(4), lambda s: optimize.approx_fprime(s, depth, 5e-5), 5e-5
    )
    errors = [fit.standard_errors[name] for name in ("pd[BB]", "pd[B]", "rho", "theta")]
    assert_allclose(errors, x * np.sqrt(np.diag(np.linalg.inv(curvature))), rtol=0.02)
    assert list(fit.table().index) == ["pd[BB]", "pd[B]", "rho", "theta"]


def test_even_years_put_both_correlations_on_the_boundary():
    panel = ldp.RatingHistory([[100, 50]] * 5, [[1, 2]] * 5, grades="AB")
    fit = ldp.maximum_likelihood(GradedVasicek(theta=None), panel)
    assert fit.on_boundary == ("rho", "theta")
    assert_allclose(fit.model.pd, [0.01, 0.04], rtol=1e-5)


def test_simulated_years_are_linked():
    panel = GradedVasicek([0.1, 0.3], 0.2, 0.7).simulate([[10**6] * 2] * 3000, rng=1)
    probits = special.ndtri(panel["1"].rates)
    assert np.corrcoef(probits[1:], probits[:-1])[0, 1] == pytest.approx(0.7, rel=0.05)


def test_the_sampler_with_theta_unknown_against_quadrature():
    prior = {"pd": stats.beta(1, 50), "theta": stats.beta(2, 2)}
    exact = ldp.posterior(Vasicek(rho=0.15, theta=None), SP["BB"], prior)
    chains = ldp.sample_posterior(GradedVasicek(None, 0.15, None), SP[["BB"]], prior, rng=1)
    for drawn, name in zip(chains.components("pd", "theta"), prior, strict=True):
        assert abs(drawn.mean() - exact[name].mean()) < 4 * drawn.monte_carlo_error()


def test_require_gives_every_parameter():
    assert GradedVasicek([0.01], 0.1, 0.5).require("A test") == [(0.01,), 0.1, 0.5]
