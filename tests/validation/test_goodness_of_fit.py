import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import ldp_teach as ldp
from ldp_teach.numerics.count_families import ProbitBinomial
from ldp_teach.validation import ThinBinsWarning, goodness_of_fit
from ldp_teach.validation.fit_study import rejection_rates

TABLE_2_1 = ldp.DefaultHistory([10] * 10, [0, 0, 1, 0, 1, 2, 0, 4, 0, 1])  # Zoutendijk (2018)
MODELS = [ldp.Binomial(), ldp.CreditRiskPlus(sigma=0), ldp.Vasicek(), ldp.CreditRiskPlus()]


def test_the_thesis_example():
    with pytest.warns(ThinBinsWarning, match="6 of 6"):
        result = goodness_of_fit(ldp.Binomial(), TABLE_2_1, draws=0)
    assert (result.model.pd, result.degrees_of_freedom, result.maximum) == (0.09, 4, 4)
    assert result.bins["expected"].round(2).tolist() == [3.89, 3.85, 1.71, 0.45, 0.08, 0.01]
    assert round(result.chi_square, 2) == 12.12
    assert_allclose(list(result.textbook.values()), [0.1665, 0.0165, 0.085], rtol=3e-3)
    assert_allclose(result.textbook["maximum"], 1 - stats.binom.cdf(3, 10, 0.09) ** 10)


def test_with_nothing_estimated_the_bootstrap_finds_the_exact_p_values():
    result = goodness_of_fit(ldp.Binomial(0.09), TABLE_2_1, draws=20_000, rng=1)
    for test in ("multinomial", "maximum"):
        assert_allclose(result.p_values[test], result.textbook[test], rtol=0.07)


def test_the_bootstrap_refits_every_history():
    """Every history of three years of six obligors is listed, each with its own estimate."""
    k = np.array(list(itertools.product(range(7), repeat=3)))[1:-1]
    own = 1 - stats.binom.cdf(k.max(axis=1) - 1, 6, k.mean(axis=1) / 6) ** 3
    chance = stats.binom.pmf(k, 6, 3 / 18).prod(axis=1)
    seen = 1 - stats.binom.cdf(2, 6, 3 / 18) ** 3
    expected = chance[own <= seen + 1e-12].sum() / chance.sum()
    history = ldp.DefaultHistory([6] * 3, [0, 3, 0])
    found = goodness_of_fit(ldp.Binomial(), history, draws=150_000, rng=2).p_values["maximum"]
    assert_allclose(found, expected, rtol=0.05)
    assert expected < seen / 2


@pytest.mark.parametrize(
    "model", [*MODELS, ldp.Vasicek(rho=0.3), ldp.Vasicek(pd=0.002), ldp.CreditRiskPlus(mu=2)]
)
def test_the_fit_is_maximum_likelihood(model, moodys):
    result = goodness_of_fit(model, moodys, draws=19, rng=1)
    best = ldp.maximum_likelihood(model, moodys)
    assert 0 <= best.log_likelihood - result.model.log_likelihood(moodys) + 1e-6 < 1e-3


@given(
    st.sampled_from([5, 100, 2000]), st.floats(1e-4, 0.3), st.floats(1e-6, 0.6), st.floats(0, 0.99)
)
def test_the_quick_tail_agrees_with_the_models_own_law(n, pd, rho, level):
    below = ldp.Vasicek(pd, rho).count_distribution(n).cumsum()
    k = min(int(np.searchsorted(below, level)), n - 1)
    found = ProbitBinomial(np.array([n])).at_least(*(np.array([[x]]) for x in (k + 1, pd, rho)))
    assert_allclose(found.item(), 1 - below[k], rtol=2e-3, atol=1e-8)


def test_unequal_pools_each_bring_their_own_distribution():
    history = ldp.DefaultHistory([100, 0, 400, 50], [1, 0, 2, 0])
    result = goodness_of_fit(ldp.CreditRiskPlus(mu=1, sigma=0), history, rng=1)
    means = np.array([100, 400, 50]) * 3 / 550
    assert_allclose(result.bins["expected"].iloc[1], stats.poisson.pmf(1, means).sum())
    assert_allclose(result.textbook["maximum"], 1 - stats.poisson.cdf(1, means).prod())
    assert "multinomial" not in result.textbook
    assert "same pool size" in result._repr_html_()


@pytest.mark.doubtful
@given(
    st.sampled_from([*MODELS, ldp.Vasicek(0.01, 0.2, 0.9), ldp.CreditRiskPlus(theta=0.5)]),
    st.lists(
        st.tuples(st.sampled_from([1, 7, 300, 10**6]), st.sampled_from([0, 0.003, 0.2, 1])),
        min_size=2,
        max_size=5,
    ),
)
def test_awkward_histories_get_sound_answers(model, years):
    n, rate = np.array([(20, 0.1), *years]).T
    result = goodness_of_fit(model, ldp.DefaultHistory(n, (n * rate).round()), draws=19, rng=1)
    assert all(0 <= p <= 1 for p in [*result.p_values.values(), *result.textbook.values()])
    assert_allclose(result.bins.sum(), len(n), rtol=1e-6)


def test_moodys_rejects_independence_but_not_a_shared_economy(moodys):
    for model, rejected in zip(MODELS, [True, True, False, False], strict=True):
        p_values = goodness_of_fit(model, moodys, draws=99, rng=1).p_values
        assert [p <= 0.05 for p in p_values.values()] == [rejected] * 3


@pytest.mark.parametrize(
    ("truth", "model", "histories"),
    [
        (ldp.Binomial(0.01), ldp.Binomial(), 1000),
        (ldp.CreditRiskPlus(1, 0), ldp.CreditRiskPlus(sigma=0), 500),
        (ldp.Vasicek(0.01, 0.18), ldp.Vasicek(), 300),
        (ldp.CreditRiskPlus(1, 1), ldp.CreditRiskPlus(), 300),
    ],
)
def test_the_bootstraps_size_is_the_stated_one(truth, model, histories):
    study = rejection_rates(
        truth, model, [100] * 10, histories=histories, draws=39, alpha=0.1, rng=3
    )
    error = np.sqrt(0.1 * 0.9 / histories)
    for size in study.bootstrap.values():
        assert abs(size - 0.1) < 0.01 + 3 * error
    assert study.textbook["maximum"] < 0.03  # the control: ignoring the fit misses that size


def test_one_year_or_no_default_can_test_a_stated_model():
    clean = goodness_of_fit(ldp.Binomial(0.05), ldp.DefaultHistory([100] * 5, [0] * 5), rng=1)
    assert max(clean.p_values["chi-square"], clean.p_values["multinomial"]) < 0.05
    single = goodness_of_fit(ldp.Binomial(0.01), ldp.DefaultHistory(100, 4), rng=1)
    assert_allclose(single.textbook["maximum"], stats.binom.sf(3, 100, 0.01))


@pytest.mark.parametrize(
    ("model", "history", "message"),
    [
        (ldp.Binomial(), ldp.DefaultHistory(100, 1), "at least 2, not 1"),
        (ldp.Vasicek(), ldp.DefaultHistory([9] * 4, [0] * 4), "no obligor defaulted"),
        (ldp.Binomial(), ldp.DefaultHistory([2] * 4, [2] * 4), "every obligor defaulted"),
        (ldp.Vasicek(theta=None), TABLE_2_1, "Give theta"),
        (ldp.Binomial(0), TABLE_2_1, "nothing to chance"),
        ("binomial", TABLE_2_1, "such as Binomial"),
    ],
)
def test_refusals(model, history, message):
    with pytest.raises(ValueError, match=message):
        goodness_of_fit(model, history)


def test_too_few_or_too_many_draws_are_refused():
    with pytest.raises(ValueError, match="at least 19"):
        rejection_rates(ldp.Binomial(0.01), ldp.Binomial(), [100] * 5, draws=10)
    with pytest.raises(ValueError, match="200,000 draws"):
        goodness_of_fit(ldp.Binomial(), TABLE_2_1, draws=10**9)


@pytest.mark.parametrize("rho", [0.005, 0.12, 0.6])
def test_the_tails_of_large_counts_against_a_dense_grid(rho):
    k, y = np.array([[14], [15], [60], [300]]), np.linspace(-9, 9, 20_001)
    exact = stats.binom.sf(k - 1, 3000, ldp.conditional_pd(0.02, rho, y)) @ stats.norm.pdf(y)
    found = ProbitBinomial(np.array([3000])).at_least(k, np.array([[0.02]]), np.array([[rho]]))
    assert found[:3, 0] == pytest.approx(exact[:3] * (y[1] - y[0]), rel=1e-5)
    assert found[3, 0] == pytest.approx(exact[3] * (y[1] - y[0]), rel=1e-5, abs=1e-12)
