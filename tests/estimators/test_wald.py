import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import ldp_teach as ldp
from ldp_teach import Binomial, CreditRiskPlus, DefaultHistory, Vasicek, fisher_information
from ldp_teach.priors import Jeffreys

seeded = settings(max_examples=25, deadline=None, derandomize=True)


def by_definition(probabilities, point, steps):
    """The sum over counts of the derivatives' products over the probability, by differences."""
    shifts = np.diag(steps)
    derivatives = np.array(
        [probabilities(*(point + h)) - probabilities(*(point - h)) for h in shifts]
    )
    derivatives /= 2 * np.array(steps)[:, None]
    return derivatives / (probabilities(*point) + 1e-250) @ derivatives.T


def negative_binomial(mu, sigma, size=1.0):
    return stats.nbinom.pmf(np.arange(4000), (mu / sigma) ** 2, mu / (mu + size * sigma**2))


def test_closed_forms():
    assert_allclose(fisher_information(Binomial(1e-4), [30, 70]).matrix, 100 / 1e-4 / (1 - 1e-4))
    assert_allclose(fisher_information(CreditRiskPlus(0.2, 0), [30, 0, 70]).matrix, 2 / 0.2)
    assert_allclose(fisher_information(Vasicek(0.1, 0.5), 1, about="pd").matrix, 1 / 0.09)
    errors = fisher_information(CreditRiskPlus(2, 3), [50] * 20).standard_errors
    assert_allclose(errors["mu"], np.sqrt((2 + 9) / 20))


# From sums written apart from the library.
@pytest.mark.parametrize(
    ("mu", "sigma", "cut", "root"),
    [
        (0.5, 1, None, 0.459306),
        (1, 1, None, 0.405563),
        (10, 10, None, 0.0122732),
        (0.1, 2, None, 0.0407311),
        (10, 10, 50, 0.0102256),
        (0.1, 2, 50, 0.0216005),
    ],
)
def test_creditrisk_root_determinants(mu, sigma, cut, root):
    found = fisher_information(CreditRiskPlus(mu, sigma), 100, cut=cut)
    assert_allclose(found.root_determinant, root, rtol=3e-6)
    assert_allclose(np.sqrt(np.linalg.det(found.matrix)), root, rtol=3e-6)


@seeded
@given(mu=st.floats(0.05, 20), ratio=st.floats(0.1, 2))
def test_creditrisk_against_the_definition_with_unequal_pools(mu, ratio):
    point = np.array([mu, mu * ratio])
    expected = sum(
        by_definition(lambda *x, size=size: negative_binomial(*x, size), point, 1e-4 * point)
        for size in (0.5, 1.5)
    )
    found = fisher_information(CreditRiskPlus(*point), [100, 300])
    unit = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert_allclose(found.matrix / unit, expected / unit, rtol=0, atol=2e-6)


def test_creditrisk_is_invariant_under_a_change_to_shape_and_scale():
    def probabilities(a, b):
        return stats.nbinom.pmf(np.arange(2000), a, 1 / (1 + b))

    a, b = 0.4, 5.0
    theirs = np.sqrt(np.linalg.det(by_definition(probabilities, np.array([a, b]), [1e-5, 1e-4])))
    jacobian = abs(np.linalg.det([[b, a], [b / (2 * np.sqrt(a)), np.sqrt(a)]]))
    prior = Jeffreys(100).bind(CreditRiskPlus(), DefaultHistory(100, 0))
    assert_allclose(prior.pdf(a * b, np.sqrt(a) * b) * jacobian, theirs, rtol=1e-7)


@pytest.mark.parametrize(("mu", "sigma"), [(3, 1e-6), (1e-20, 1e-40), (1e12, 1e5), (1e-30, 1e-18)])
def test_creditrisk_where_the_textbook_formula_cancels(mu, sigma):
    a = (mu / sigma) ** 2
    x, j = mu / (a + mu), np.arange(2, 8)
    about_a = np.sum(x**j * special.gamma(j) / np.cumprod(a + np.arange(7))[1:] / j)  # Fisher
    expected = 2 * a / sigma * np.sqrt(about_a / (mu + sigma**2))
    found = fisher_information(CreditRiskPlus(mu, sigma), 1).root_determinant
    assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("n", "pd", "rho"),
    [(2, 0.3, 0.3), (100, 0.01, 0.12), (100, 0.8, 0.9), (100, 1e-9, 0.3), (1000, 0.02, 1e-3),
     (39, 0.02, 0.9999), (500, 0.4, 0.5)],
)  # fmt: skip
def test_vasicek_against_the_definition(n, pd, rho):
    steps = [1e-4 * pd, 1e-4 * min(rho, 1 - rho)]
    point = np.array([pd, rho])
    expected = by_definition(lambda *x: Vasicek(*x).count_distribution(n), point, steps)
    found = fisher_information(Vasicek(pd, rho), [n, n])
    assert_allclose(found.matrix, 2 * expected, rtol=2e-6)
    assert_allclose(found.root_determinant, 2 * np.sqrt(np.linalg.det(expected)), rtol=2e-6)


def test_a_large_pool_is_one_normal_observation():
    found = fisher_information(Vasicek(0.2, 0.1), 30_000, about="pd").matrix
    assert_allclose(found, 1 / (0.1 * stats.norm.pdf(stats.norm.ppf(0.2)) ** 2), rtol=1e-3)


@seeded
@given(log_pd=st.floats(-200, -0.01), rho=st.floats(0, 0.999), n=st.integers(1, 300))
def test_correlation_never_adds_information_nor_takes_the_last_obligor(log_pd, rho, n):
    pd = np.exp(log_pd)
    worth = fisher_information(Vasicek(pd, rho), n, about="pd").matrix[0, 0] * pd * (1 - pd)
    assert 1 - 1e-5 < worth < n * (1 + 1e-5)


def test_binomial_wald_intervals_on_both_scales():
    history = DefaultHistory([400, 600], [1, 2])
    expected = ldp.confidence_interval(history, confidence=0.9, method="wald")
    assert_allclose(ldp.wald_intervals(Binomial(), history, confidence=0.9)["pd"], expected)
    logits = np.log(3 / 997) + stats.norm.ppf([0.025, 0.975]) * np.sqrt(1 / 3 + 1 / 997)
    assert_allclose(
        ldp.wald_intervals(Binomial(), history, scale="log")["pd"], special.expit(logits)
    )


@pytest.mark.parametrize("truth", [Vasicek(0.05, 0.1), CreditRiskPlus(5, 4)])
def test_standard_errors_match_the_curvature_of_a_long_history(truth):
    history = truth.simulate([100] * 1500, rng=1)
    found = ldp.wald_intervals(type(truth)(), history)
    names, errors = list(found.ends), np.array(list(found.standard_errors.values()))
    centre = np.array([found.model.known[name] for name in names])
    offsets = np.array([[-1, 0, 1]]) * errors[:, None] / 2
    x, y = centre[:, None] + offsets
    logs = found.model.log_likelihood_at(history, **{names[0]: x[:, None], names[1]: y})
    cross = (logs[0, 0] + logs[2, 2] - logs[0, 2] - logs[2, 0]) / 4
    second = np.diff(logs[:, 1], 2)[0], np.diff(logs[1], 2)[0]
    observed = np.linalg.inv(-np.array([[second[0], cross], [cross, second[1]]]))
    assert_allclose(np.sqrt(np.diag(observed)) * errors / 2, errors, rtol=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fisher_information(Binomial(), 10), "needs a value for pd"),
        (lambda: fisher_information(Binomial(0), 10), "infinite"),
        (lambda: fisher_information(Binomial(0.1), 10, cut=50), "CreditRiskPlus only"),
        (lambda: fisher_information(Binomial(0.1), 10, about="rho"), "choose one of 'pd'"),
        (lambda: fisher_information(Vasicek(0.1, 0.1, 0.5), [9, 9]), "independent years"),
        (lambda: fisher_information(CreditRiskPlus(1, 0), 9, about="sigma"), "sigma is 0"),
        (lambda: ldp.wald_intervals(Binomial(), DefaultHistory(100, 0)), "on the boundary"),
        (lambda: ldp.wald_intervals(Binomial(), DefaultHistory(9, 1), confidence=95), "write 0.95"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("model", [Vasicek(0.01, 0.2), CreditRiskPlus(1, 2)])
def test_the_matrix_follows_the_order_of_the_names(model):
    first, second, _ = model.parameters
    whole = fisher_information(model, 100).matrix
    assert_allclose(fisher_information(model, 100, about=[second, first]).matrix, whole[::-1, ::-1])
    assert_allclose(fisher_information(model, 100, about=second).matrix, whole[1, 1])


def test_an_interval_that_is_cut_off_carries_its_caveat():
    with pytest.warns(ldp.DoubtfulResultWarning, match="cut off"):
        found = ldp.wald_intervals(Binomial(), DefaultHistory(1000, 2))
    assert [caveat.code for caveat in found.table().attrs["caveats"]] == ["wald-cut-off"]
