import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import ldp_teach as ldp
from ldp_teach.numerics.graded_likelihood import YearlyIntegrals

SP = ldp.datasets.sp_by_grade()


def panel_of(n, k):
    return ldp.RatingHistory(n, k, grades="abcd"[: np.shape(n)[-1]])


def dense(panel, pd, rho, nodes=40_001):
    """The trapezoid rule on one very fine even grid."""
    y, step = np.linspace(-14, 14, nodes, retstep=True)
    x = (special.ndtri(pd) - np.sqrt(rho) * y[:, None]) / np.sqrt(1 - rho)
    n, k = panel.obligors, panel.defaults
    logs = special.log_ndtr(x) @ k.T + special.log_ndtr(-x) @ (n - k).T
    choose = -np.log(n + 1) - special.betaln(n - k + 1, k + 1)
    return choose.sum() + special.logsumexp(logs.T + stats.norm.logpdf(y), b=step, axis=1).sum()


@given(
    rho=st.sampled_from([1e-6, 0.02, 0.2, 0.6, 0.95]),
    pool=st.sampled_from([1, 10, 300, 20_000]),
    seed=st.integers(0, 1000),
)
def test_log_likelihood_agrees_with_a_dense_grid(rho, pool, seed):
    pd = 10 ** np.random.default_rng(seed).uniform(-5, -0.1, 3)
    model = ldp.GradedVasicek(pd, rho)
    panel = model.simulate([[pool] * 3] * 4, rng=seed)
    assert model.log_likelihood(panel) == pytest.approx(dense(panel, pd, rho), abs=1e-7)


def test_a_year_between_two_cliffs():
    panel, pd = panel_of([[5000, 5000]] * 2, [[0, 5000], [0, 0]]), [0.01, 0.7]
    expected = dense(panel, pd, 0.9999, nodes=400_001)
    assert ldp.GradedVasicek(pd, 0.9999).log_likelihood(panel) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("pd", "rho"), [(0.03, 0.1), (1e-9, 0.01), (0.9, 0.999), (0.03, 0)])
@pytest.mark.parametrize("times", [1, 10**5])
def test_one_grade_is_the_vasicek_model(pd, rho, times):
    panel = panel_of(times * SP.obligors[:, [4]], times * SP.defaults[:, [4]])
    expected = ldp.Vasicek(pd, rho).log_likelihood(panel["a"])
    assert ldp.GradedVasicek([pd], rho).log_likelihood(panel) == pytest.approx(expected, rel=1e-7)


def test_the_score_agrees_with_differences():
    def at(x):
        return YearlyIntegrals(SP.obligors[:, 3:5], SP.defaults[:, 3:5], x[:2], x[2])

    x, steps = np.array([-3.1, -2.8, 0.4]), 1e-5 * np.eye(3)
    differences = [(at(x + h).log_likelihood() - at(x - h).log_likelihood()) / 2e-5 for h in steps]
    assert_allclose(at(x).log_likelihood_and_score()[1], differences, rtol=1e-5)
    ahead, behind = ([at(x + h).log_likelihood_and_score()[1] for h in s] for s in (steps, -steps))
    assert_allclose(at(x).information(), np.subtract(behind, ahead) / 2e-5, rtol=1e-4)


def test_certain_grades_and_empty_cells():
    panel = panel_of([[10, 0, 5], [10, 20, 5]], [[0, 0, 5], [0, 1, 5]])
    alone = ldp.Vasicek(0.1, 0.3).log_likelihood(ldp.DefaultHistory(20, 1))
    assert ldp.GradedVasicek([0, 0.1, 1], 0.3).log_likelihood(panel) == pytest.approx(alone, 1e-7)
    assert ldp.GradedVasicek([0, 0, 1], 0.3).log_likelihood(panel) == -np.inf


def test_simulated_counts_have_the_models_moments():
    model, n = ldp.GradedVasicek({"x": 0.05, "y": 0.2}, 0.3), 400
    panel = model.simulate([[n, n]] * 40_000, rng=1)
    rates, pd = panel.defaults / n, np.array(model.pd)
    assert panel.grades == ("x", "y")
    assert_allclose(rates.mean(axis=0), pd, rtol=0.03)
    covariance = (np.cov(rates.T) - np.diag(pd * (1 - pd)) / n) / (1 - np.eye(2) / n)
    scale = np.sqrt(np.outer(pd * (1 - pd), pd * (1 - pd)))
    assert_allclose(covariance / scale, model.default_correlations(), rtol=0.06)


def test_labels_come_from_a_series_and_models_compare_by_value():
    model = ldp.GradedVasicek(pandas.Series({"<b>": 0.01, "B": 0.05}), 0.1)
    assert model in {ldp.GradedVasicek(np.array([0.01, 0.05]), 0.1, grades=["<b>", "B"])}
    assert "pd[&lt;b&gt;]" in model._repr_html_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ldp.GradedVasicek([0.01, 5]), "write 0.05"),
        (lambda: ldp.GradedVasicek(0.01), "one PD for each grade"),
        (lambda: ldp.GradedVasicek(rho=12), "write 0.12"),
        (lambda: ldp.GradedVasicek([0.1], grades=["A", "B"]), "distinct name for each"),
        (lambda: ldp.GradedVasicek([0.1], 0.1).log_likelihood(SP), "one PD for each grade"),
        (lambda: ldp.GradedVasicek({"Z": 0.1}, 0.1).log_likelihood(SP[["B"]]), "the same ones"),
        (lambda: ldp.GradedVasicek([0.1], 0.1).log_likelihood(SP["B"]), "counts by grade"),
        (lambda: ldp.GradedVasicek([0.1]).simulate([[5]]), "needs a value for rho"),
        (lambda: ldp.GradedVasicek([0.1], 0.1).simulate([5, 5]), "one column a grade"),
        (lambda: ldp.GradedVasicek([0, 0.1], 0.1).default_correlations(), "do not vary"),
        (lambda: ldp.GradedVasicek([0.1], 0.1).count_distribution(5), "describes several"),
        (lambda: ldp.posterior(ldp.GradedVasicek(), SP, ldp.priors.Uniform()), "describes several"),
        (lambda: ldp.upper_bound(ldp.GradedVasicek(rho=0.1), SP["B"], confidence=0.9), "Graded"),
        (lambda: ldp.most_prudent(ldp.GradedVasicek(rho=0.1), SP, confidence=0.9), "Graded"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
