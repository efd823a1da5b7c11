"""The margin of conservatism by grade, and the average of overlapping windows."""

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import signal, stats

import ldp_teach as ldp
from ldp_teach._caveats import Caveat


def lognormal_chains(medians, deviations, **options):
    z = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000).reshape(4, -1, 1)
    draws = np.array(medians) * np.exp(z * deviations)
    return ldp.Chains({"pd": draws}, labels={"pd": "ABCDEFGH"[: len(medians)]}, **options)


def test_a_margin_is_the_quantile_less_the_mean():
    medians, deviations = np.array([1e-4, 1e-3]), np.array([1, 0.4])
    table = ldp.margin_of_conservatism(lognormal_chains(medians, deviations), 0.95)
    exact = stats.lognorm(deviations, scale=medians)
    assert_allclose(table["with margin"], exact.ppf(0.95), rtol=1e-3)
    assert_allclose(table["margin"], exact.ppf(0.95) - exact.mean(), rtol=2e-3)


def test_a_banks_own_pds_are_matched_by_label_and_never_cut():
    table = ldp.margin_of_conservatism(
        lognormal_chains([1e-4, 1e-3], 0.5), 0.5, pds={"B": 0.02, "A": 0.00004}
    )
    least = np.ptp(stats.lognorm(0.5, scale=1e-3).interval(0.5)) / 4
    assert table["margin"].to_dict() == pytest.approx({"A": 0.00006, "B": least}, rel=1e-3)


@pytest.mark.doubtful
@given(
    st.lists(st.tuples(st.floats(1e-7, 1e-4), st.floats(0.1, 2)), min_size=1, max_size=8),
    st.floats(0.05, 0.99),
)
def test_margins_keep_the_order_and_are_positive(grades, confidence):
    chains = lognormal_chains(*np.transpose(grades))
    table = ldp.margin_of_conservatism(chains, confidence)
    assert (table["margin"] > 0).all()
    assert table["with margin"].is_monotonic_increasing
    assert (table["with margin"] >= chains["pd"].quantile(confidence)).all()


def test_a_mean_above_its_quantile_still_gets_a_margin():
    table = ldp.margin_of_conservatism(lognormal_chains([1e-6, 1e-3], [2, 0.3]), 0.75)
    best = stats.lognorm(2, scale=1e-6)
    assert best.mean() > best.ppf(0.75)
    assert table["margin"]["A"] == pytest.approx(np.ptp(best.interval(0.75)) / 4, rel=1e-3)


def test_doubtful_margins_say_so():
    with pytest.warns(ldp.GradeOrderWarning, match="'A' has a higher PD"):
        ldp.margin_of_conservatism(lognormal_chains([1e-3, 1e-4], 0.3))
    table = ldp.margin_of_conservatism(
        lognormal_chains([1e-3], 0.3, caveats=(Caveat("not-mixed", "Unmixed."),))
    )
    assert table.attrs["caveats"] == (Caveat("not-mixed", "Unmixed."),)


@pytest.mark.parametrize("chains", [0.01, ldp.Chains({"pd": np.full((2, 50), 0.01)})])
def test_a_margin_needs_draws_by_grade(chains):
    with pytest.raises(ValueError, match="no draws of a PD for each grade"):
        ldp.margin_of_conservatism(chains)


def test_windows_that_do_not_overlap_give_the_usual_standard_error():
    history = ldp.datasets.sp_by_grade()["B"]
    found = ldp.overlapping_windows(history.obligors, history.defaults, per_year=1)
    assert found.value == pytest.approx(0.029574, rel=2e-5)
    assert found.standard_error == pytest.approx(stats.sem(history.rates))
    assert (found.effective_windows, found.degrees_of_freedom) == pytest.approx((26, 25))


def test_the_overlap_by_counting_how_often_each_quarter_is_used():
    uses = np.convolve(np.ones(37), np.ones(4))
    found = ldp.overlapping_windows([1000] * 37, [2] * 37)
    assert found.effective_windows == pytest.approx(4 * 37**2 / (uses @ uses))
    assert found.standard_error**2 == pytest.approx(0.002 * 0.998 / 1000 / found.effective_windows)


@pytest.mark.parametrize("theta", [0, 0.5])
def test_the_variance_is_unbiased_and_the_interval_holds(theta):
    shocks = np.random.default_rng(1).normal(size=(1000, 80))
    quarters = 25_000 + 1000 * signal.lfilter([1], [1, -(theta**0.25)], shocks)[:, 40:]
    counts = sliding_window_view(quarters.round(), 4, axis=1).sum(axis=2)
    found = [ldp.overlapping_windows([10**7] * 37, k, theta=theta) for k in counts]
    actual = np.var([each.value for each in found])
    assert np.mean([each.standard_error**2 for each in found]) == pytest.approx(actual, rel=0.12)
    low, high = np.transpose([each.interval(0.9) for each in found])
    assert 0.87 < np.mean((low < 0.01) & (high > 0.01)) < 0.94
    assert np.mean(stats.sem(counts / 10**7, axis=1) ** 2) < actual / 3


@pytest.mark.parametrize("theta", [None, 0])
def test_no_default_gives_more_than_the_bound_for_independent_obligors(theta):
    low, high = ldp.overlapping_windows([100] * 5, [0] * 5, per_year=1, theta=theta).interval(0.9)
    assert low == 0
    assert high > ldp.upper_bound(
        ldp.Vasicek(rho=0.12), ldp.DefaultHistory([100] * 5, [0] * 5), 0.95
    )


def test_windows_are_matched_by_date_and_their_spacing_is_checked():
    starts = pandas.date_range("2020-01-01", periods=7, freq="QS")
    n, k = pandas.Series(range(100, 800, 100), starts), pandas.Series([3, 2, 2, 1, 0, 0, 1], starts)
    assert ldp.overlapping_windows(n, k[::-1]) == ldp.overlapping_windows(list(n), list(k))
    with pytest.raises(ValueError, match="per_year is 1, but the windows start 90 to 92 days"):
        ldp.overlapping_windows(n.to_period(), k.to_period(), per_year=1)
    with pytest.raises(ValueError, match="no gap"):
        ldp.overlapping_windows(n.drop(starts[2]), k.drop(starts[2]))


@pytest.mark.parametrize(
    ("n", "k", "message"),
    [
        ([9] * 4, [1] * 4, "at least 5"),
        ([9] * 5, [1] * 6, "one of each"),
        ([9] * 5, [1, 10, 1, 1, 1], r"defaults\[1\] is 10"),
        ([9, 9, 0, 9, 9], [0] * 5, r"obligors\[2\] is 0"),
    ],
)
def test_bad_windows_are_refused(n, k, message):
    with pytest.raises(ValueError, match=message):
        ldp.overlapping_windows(n, k)
