import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import ldp_teach as ldp
from ldp_teach import DefaultHistory, Vasicek
from ldp_teach.numerics import vasicek_likelihood
from ldp_teach.numerics.binomial import log_choose
from tests.oracles import dense_log_likelihood


def assert_same_log(value, expected):
    """1e-6 in the log is a relative 1e-6 in the likelihood."""
    assert_allclose(value, expected, rtol=0, atol=1e-6)


def test_moodys_matches_the_value_from_dense_quadrature(moodys):
    assert_same_log(Vasicek(0.001, 0.18, 0.6).log_likelihood(moodys), -38.676446)


@pytest.mark.parametrize(
    ("obligors", "defaults", "parameters", "grid"),
    [
        ([100] * 4, [0] * 4, (0.01, 0.24, 0.6), {}),
        ([1] * 4, [0, 1, 0, 0], (0.3, 0.95, 0.99), {}),
        ([20] * 3, [20] * 3, (0.01, 0.5, 0.5), {}),
        ([3000] * 3, [0, 14, 0], (0.001, 0.95, 0.99), {"reach": 7}),
        ([10**7] * 3, [0, 3, 1], (1e-7, 0.24, 0.6), {}),
        ([10**7] * 3, [0, 0, 0], (1e-7, 0.95, 0.99), {"reach": 7}),
        ([10**7] * 3, [10**5, 0, 3000], (0.001, 0.95, 0.0), {"nodes": 200_001}),
        ([10**7] * 2, [900, 2000], (1e-4, 0.05, 0.8), {"reach": 5}),
        ([500] * 3, [40, 0, 60], (1e-7, 0.02, 0.9), {"reach": 30}),  # the factor is far out
        ([500] * 3, [0, 0, 0], (0.6, 0.1, 0.9), {}),
        ([50, 0, 70], [1, 0, 4], (0.02, 1e-9, 0.5), {}),
        ([39], [2], (0.03, 0.999999, 0.0), {"nodes": 400_001}),
        ([39] * 200, [0] * 95 + [1, 4, 2, 0, 1] + [0] * 100, (0.02, 0.5, 0.93), {"nodes": 301}),
    ],
)
def test_is_right_at_the_edges(obligors, defaults, parameters, grid):
    history = DefaultHistory(obligors, defaults)
    expected = dense_log_likelihood(history, *parameters, **grid)
    assert_same_log(Vasicek(*parameters).log_likelihood(history), expected)


@given(
    seed=st.integers(0, 2**31),
    size=st.floats(0, 7),
    exponent=st.floats(-7, -0.3),
    misfit=st.floats(-2, 0.25),
    rho=st.floats(1e-6, 0.95),
    theta=st.floats(0, 0.99),
)
def test_a_finer_grid_changes_nothing(seed, size, exponent, misfit, rho, theta):
    truth = Vasicek(10**exponent, rho, theta)
    history = truth.simulate([int(10**size)] * 5, years=[1, 2, 3, 6, 7], rng=seed)
    values = np.array([[10 ** (exponent + misfit)], [rho], [theta]])
    counts = history.obligors, history.defaults
    finer = vasicek_likelihood.factor_problem(*counts, history.years, *values).place(refinement=2)
    expected = finer.log_expectation()[0] + log_choose(*counts).sum()
    assert_same_log(Vasicek(*values[:, 0]).log_likelihood(history), expected)


def test_two_single_obligors_follow_the_bivariate_normal():
    # Their asset values are correlated rho theta^gap.
    both = Vasicek(0.5, 0.8, 0.9).log_likelihood(DefaultHistory([1, 1], [1, 1], [2000, 2003]))
    assert_same_log(both, np.log(0.25 + np.arcsin(0.8 * 0.9**3) / (2 * np.pi)))


def test_a_missing_year_is_a_gap_and_not_a_neighbour():
    model = Vasicek(0.01, 0.3, 0.8)
    gap = model.log_likelihood(DefaultHistory([200, 200], [9, 8], [2000, 2002]))
    assert_same_log(gap, model.log_likelihood(DefaultHistory([200, 0, 200], [9, 0, 8])))
    assert gap < model.log_likelihood(DefaultHistory([200, 200], [9, 8])) - 0.1


@pytest.mark.parametrize("model", [ldp.Binomial(0.001), Vasicek(0.001, 0.0, 0.7)])
def test_without_correlation_it_is_binomial(model, moodys):
    expected = stats.binom.logpmf(moodys.defaults, moodys.obligors, 0.001).sum()
    assert_same_log(model.log_likelihood(moodys), expected)


def test_a_pd_of_zero_is_certain_or_impossible():
    model = Vasicek(0, 0.2, 0.5)
    assert model.log_likelihood(DefaultHistory([5, 5], [0, 0])) == 0
    assert model.log_likelihood(DefaultHistory([5, 5], [0, 1])) == -np.inf


def test_arrays_of_parameters_broadcast(moodys):
    pd, rho = np.array([[1e-9], [1e-3], [0.9]]), np.array([0, 1e-4, 0.2, 0.97])
    one_by_one = [[Vasicek(p, r, 0.5).log_likelihood(moodys) for r in rho] for p in pd[:, 0]]
    assert_same_log(Vasicek(theta=0.5).log_likelihood_at(moodys, pd=pd, rho=rho), one_by_one)


@given(pd=st.floats(1e-7, 0.9), rho=st.floats(0, 0.95), n=st.integers(1, 300))
def test_the_count_has_the_moments_of_the_closed_form(pd, rho, n):
    probabilities, k = Vasicek(pd, rho).count_distribution(n), np.arange(n + 1)
    variance = n * pd * (1 - pd) * (1 + (n - 1) * ldp.default_correlation(pd, rho))
    moments = [probabilities.sum(), probabilities @ k, probabilities @ (k - n * pd) ** 2]
    assert_allclose(moments, [1, n * pd, variance], rtol=1e-6)


def test_simulation_has_the_right_level_and_memory():
    model, years = Vasicek(0.05, 0.2, 0.7), np.cumsum([1, 3] * 10_000)
    history = model.simulate([10**7] * len(years), years=years, rng=1)
    probit = special.ndtri(history.rates)
    assert_allclose([history.default_rate, probit.var()], [0.05, 0.2 / 0.8], rtol=0.04)
    assert_allclose(np.corrcoef(probit[::2], probit[1::2])[0, 1], 0.7**3, rtol=0.1)
    assert_allclose(np.corrcoef(probit[1:-1:2], probit[2::2])[0, 1], 0.7, rtol=0.03)
    assert history == model.simulate(history.obligors, years=years, rng=1)


def test_the_smoothed_path_matches_a_two_dimensional_integral():
    history = DefaultHistory([300, 200], [0, 7], years=[1, 3])
    y = np.linspace(-7, 7, 1401)
    g = ldp.conditional_pd(0.01, 0.25, y)
    joint = stats.norm.pdf(y)[:, None] * stats.norm.pdf(y, 0.64 * y[:, None], np.sqrt(1 - 0.64**2))
    joint *= np.outer(stats.binom.pmf(0, 300, g), stats.binom.pmf(7, 200, g))
    path = Vasicek(0.01, 0.25, 0.8).factor_path(history, level=0.8)
    for row, mass in zip(path.to_numpy(), (joint.sum(1), joint.sum(0)), strict=True):
        mass, below = mass / mass.sum(), integrate.cumulative_trapezoid(mass, initial=0)
        band = np.interp([0.1, 0.9], below / below[-1], y)
        assert_allclose(row[[0, 4]], [mass @ y, mass @ g], rtol=1e-6)
        assert_allclose(row[1], np.sqrt(mass @ y**2 - (mass @ y) ** 2), rtol=1e-6)
        assert_allclose(row[2:4], band, rtol=2e-3)


def test_without_correlation_the_path_is_the_prior(moodys):
    path = Vasicek(0.001, 0, 0.5).factor_path(moodys)
    assert_allclose(path.iloc[3], [0, 1, -1.644854, 1.644854, 0.001], rtol=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Vasicek(pd=5), "pd is 5.*write 0.05"),
        (lambda: Vasicek(rho=18), "rho is 18.*write 0.18"),
        (lambda: Vasicek(rho=1), "rho is 1,.*below 1"),
        (lambda: Vasicek(theta=-0.1), "theta is -0.1"),
        (lambda: Vasicek(theta=0.9999), "theta is 0.9999.*limit is 0.999"),
        (lambda: Vasicek(pd=float("nan")), "pd is NaN"),
        (lambda: Vasicek(pd="1%"), "pd must be a number.*'1%'"),
        (lambda: Vasicek(pd=[0.1, 0.2]), "single number"),
        (lambda: Vasicek(0.1).simulate(5), "needs a value for rho"),
        (lambda: Vasicek(0.1, 0.1).log_likelihood((100, 1)), "DefaultHistory"),
        (lambda: Vasicek(0.1, 0.1).log_likelihood(ldp.datasets.sp_by_grade()), "pooled"),
        (lambda: Vasicek(0.1, 0.1).log_likelihood_at(DefaultHistory(1, 0), mu=1), "'mu'"),
        (lambda: Vasicek(0.1, 0.1).log_likelihood(DefaultHistory(10**10, 0)), "the limit is"),
        (lambda: Vasicek(0.1, 0.1).count_distribution(10**7), "count_probability"),
        (lambda: Vasicek(0.1, 0.1).count_probability(6, 5), "defaults is 6"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_past_thetas_limit_the_likelihood_is_held():
    history, pd = DefaultHistory([100] * 3, [0, 1, 2]), np.array([[0.01], [0.02]])
    found = Vasicek(rho=0.2).log_likelihood_at(history, pd=pd, theta=[0.99999, 0.5, 0.9995])
    expected = [
        [Vasicek(p, 0.2, t).log_likelihood(history) for t in (0.999, 0.5, 0.999)] for p in pd[:, 0]
    ]
    assert_same_log(found, expected)
