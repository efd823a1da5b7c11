import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special

import ldp_teach as ldp

SP = ldp.datasets.sp_by_grade()
FIVE = SP[["A", "BBB", "BB", "B", "CCC-C"]]


def fitted(panel, **known):
    return ldp.maximum_likelihood(ldp.GradedVasicek(**known), panel)


def test_kunenes_data(restricted_table):
    """Dense quadrature and lme4 give these. The standard errors are Kunene's Table 5.2."""
    panel = ldp.read_history(restricted_table("sp_by_grade_1981_2000.csv"))
    fit = fitted(panel)
    probits, matrix = fit.probit_table(), fit.model.default_correlations()
    assert panel.table().loc["BB", ["obligor-years", "defaults"]].tolist() == [7226, 71]
    assert_allclose(probits["value"][:5], [-3.4309, -2.9175, -2.4028, -1.6884, -0.8371], atol=5e-5)
    assert probits["value"]["sigma"] == pytest.approx(0.24188, abs=5e-6)
    assert probits["standard error"][:5].round(2).tolist() == [0.13, 0.09, 0.07, 0.06, 0.08]
    assert fit.log_likelihood == pytest.approx(-196.1233, abs=5e-5)
    assert_allclose(fit.model.pd, [0.000427, 0.002286, 0.009760, 0.05039, 0.20792], rtol=3e-4)
    assert_allclose(np.diag(matrix), [0.00042, 0.00155, 0.00452, 0.01338, 0.02806], atol=5e-6)
    assert matrix.loc["A", "CCC"] == pytest.approx(0.00311, abs=5e-6)


def test_the_bundled_grades():
    """The values come from dense quadrature, written apart from the library."""
    fit = fitted(FIVE)
    assert_allclose(fit.model.pd, [0.000320, 0.001061, 0.005251, 0.02779, 0.2793], rtol=5e-4)
    assert (fit.model.rho, fit.log_likelihood) == pytest.approx((0.1023, -408.6867), abs=5e-5)


@pytest.mark.parametrize("known", [{}, {"rho": 0.2}, {"pd": [0.004, 0.04]}])
def test_standard_errors_agree_with_differences_on_the_natural_scale(known):
    panel = SP[["BB", "B"]]
    fit = fitted(panel, **known)
    names = ["pd[BB]", "pd[B]", "rho"]
    free = [i for i, name in enumerate(names) if name.partition("[")[0] not in known]
    optimum = np.array([*fit.model.pd, fit.model.rho])
    steps = 1e-3 * np.diag(optimum)[free]

    def log_likelihood(x):
        return ldp.GradedVasicek(x[:2], x[2]).log_likelihood(panel)

    def second_derivative(a, b):
        corners = [
            i * j * log_likelihood(optimum + i * a + j * b) for i in (-1, 1) for j in (-1, 1)
        ]
        return sum(corners) / (4 * a.sum() * b.sum())

    covariance = np.linalg.inv([[-second_derivative(a, b) for a in steps] for b in steps])
    errors = [fit.standard_errors[names[i]] for i in free]
    assert_allclose(errors, np.sqrt(np.diag(covariance)), rtol=1e-3)
    assert (fit.table()["standard error"] == "none").sum() == 3 - len(free)


@given(
    rho=st.sampled_from([0, 0.05, 0.4]),
    pool=st.sampled_from([2, 30, 2000, 10**6]),
    seed=st.integers(0, 1000),
)
def test_one_grade_does_as_well_as_the_general_search(rho, pool, seed):
    panel = ldp.GradedVasicek([0.03], rho).simulate([[pool]] * 8, rng=seed)
    general = ldp.maximum_likelihood(ldp.Vasicek(), panel["1"])
    assert fitted(panel).log_likelihood == pytest.approx(general.log_likelihood, abs=1e-4)


def test_a_grade_with_no_default_is_on_the_boundary_and_moves_nothing_else():
    fit, without = fitted(SP), fitted(SP[list(SP.grades[1:])])
    assert (fit.model.pd[0], fit.on_boundary) == (0, ("pd[AAA]",))
    assert_allclose(fit.model.pd[1:], without.model.pd, rtol=1e-9)
    assert "NaN" not in fit._repr_html_()


@pytest.mark.parametrize(
    ("defaults", "pd", "rho", "edge"),
    [
        ([[1, 2]] * 4, [0.1, 0.2], 0, ("rho",)),
        ([[0, 10]] * 4, [0, 1], 0, ("pd[a]", "pd[b]", "rho")),
        ([[0, 0], [10, 10], [0, 10], [0, 0]], [0.25, 0.5], 0.999999, ("rho",)),
    ],
)
@pytest.mark.doubtful
def test_boundaries(defaults, pd, rho, edge):
    fit = fitted(ldp.RatingHistory([[10, 10]] * 4, defaults, grades=["a", "b"]))
    assert_allclose(fit.model.pd, pd, rtol=5e-3)
    assert (fit.model.rho, fit.on_boundary) == (rho, edge)
    assert "rho" not in fit.standard_errors


def test_a_lower_peak_at_independence_is_passed_over():
    panel = ldp.RatingHistory([[1001], [1]], [[3], [1]], grades=["a"])
    profile = [fitted(panel, rho=rho).log_likelihood for rho in (0, 0.005, 0.5, 0.7, 0.9)]
    assert profile[0] > profile[1]
    assert fitted(panel).log_likelihood >= max(profile) > profile[0] + 1


def test_a_maximum_past_a_rho_of_99_percent_against_a_search_without_gradients():
    defaults = [[0, 0]] * 5 + [[1000, 1000]] * 2 + [[100, 900]]
    panel = ldp.RatingHistory([[1000, 1000]] * 8, defaults, grades=["a", "b"])

    def negative_log_likelihood(z):
        *pds, rho = special.expit(z)
        return -ldp.GradedVasicek(pds, min(rho, 0.999999)).log_likelihood(panel)

    search = optimize.minimize(negative_log_likelihood, [-1, -0.5, 4], method="Nelder-Mead")
    fit = fitted(panel)
    assert 0.99 < fit.model.rho < 0.9999
    assert fit.log_likelihood == pytest.approx(-search.fun, rel=1e-7)
    assert 1 - fit.model.rho == pytest.approx(special.expit(-search.x[-1]), rel=1e-3)


def test_bad_input():
    with pytest.raises(ValueError, match="no unknown"):
        fitted(SP[["B"]], pd=[0.1], rho=0.1)
    with pytest.raises(ValueError, match="impossible"):
        fitted(SP[["BB", "B"]], pd=[0, 0.1])
