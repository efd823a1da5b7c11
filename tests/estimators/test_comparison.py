import numpy as np
from numpy.testing import assert_allclose

import ldp_teach as ldp
from ldp_teach.priors import Conservative


def test_scores_of_the_conservative_mean_have_a_closed_form():
    n, pd = 12, 0.3  # so small that all twelve may default, where the posterior is improper
    scores = ldp.score_estimators(ldp.Binomial(pd), n, priors={"c": Conservative()})
    bias = (1 - pd) / (n + 1)
    expected = [0.7**12 + 12 * 0.3 * 0.7**11 + 66 * 0.09 * 0.7**10, bias]
    expected.append(bias**2 + n * pd * (1 - pd) / (n + 1) ** 2)
    assert_allclose(scores.loc["posterior mean, c"], expected, rtol=1e-6)


def test_under_correlation_bounds_keep_their_promise():
    scores = ldp.score_estimators(ldp.Vasicek(0.15, 0.24), 20, confidences=[0.5, 0.75], priors={})
    assert 0 < scores.loc["75% upper bound", "underestimates"] <= 0.25
    assert 0.25 < scores.loc["50% upper bound", "underestimates"] <= 0.5
    variance = 0.15 * 0.85 * (1 + 19 * ldp.default_correlation(0.15, 0.24)) / 20
    assert_allclose(scores.loc["default rate", "mse"], variance, rtol=1e-6)


def test_a_panel_gets_a_column_a_grade():
    panel = ldp.RatingHistory([99, 49], [0, 1], grades=["A", "B"])
    table = ldp.compare_estimators(ldp.Binomial(), panel)
    assert list(table) == ["A", "B"]
    assert_allclose(table.loc["posterior mean, conservative"], np.array([1 / 100, 2 / 50]), 1e-7)


def test_interpolated_scores_equal_the_sums_over_every_count():
    truth, n = ldp.Vasicek(0.1, 0.3), 5000
    scores = ldp.score_estimators(truth, n, confidences=[], priors={})
    variance = 0.1 * 0.9 * (1 + (n - 1) * ldp.default_correlation(0.1, 0.3)) / n
    assert_allclose(scores.loc["default rate", "mse"], variance, rtol=1e-6)

    truth, n = ldp.Vasicek(0.02, 0.3), 300
    scores = ldp.score_estimators(truth, n, confidences=[0.75], priors={})
    bounds = [ldp.upper_bound(ldp.Vasicek(rho=0.3), ldp.DefaultHistory(n, k)) for k in range(n + 1)]
    errors = np.array(bounds) - 0.02
    expected = np.array([errors < 0, errors, errors**2]) @ truth.count_distribution(n)
    assert_allclose(scores.loc["75% upper bound"], expected, rtol=1e-6)
