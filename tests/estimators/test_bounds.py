import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import ldp_teach as ldp
from ldp_teach import Binomial, DefaultHistory, RatingHistory, Vasicek, most_prudent, upper_bound
from tests.oracles import running_total_at_most


def test_no_default_in_a_hundred_thousand():
    assert_allclose(upper_bound(Binomial(), DefaultHistory(100_000, 0), 0.9), 2.3026e-5, rtol=2e-5)


@given(n=st.integers(1, 10**7), confidence=st.sampled_from([0.5, 0.9, 1 - 1e-7]))
def test_no_default_has_a_closed_form(n, confidence):
    expected = -np.expm1(np.log1p(-confidence) / n)
    assert_allclose(upper_bound(Binomial(), DefaultHistory(n, 0), confidence), expected, rtol=1e-7)


@pytest.mark.parametrize("confidence", [0.01, 0.75, 1 - 1e-7])
@pytest.mark.parametrize(
    ("obligors", "defaults", "rho", "theta", "cohort"),
    [
        ([125] * 4, [0, 0, 0, 1], 0.18, 0.6, False),
        ([40, 900, 0, 300], [3, 9, 0, 0], 0.5, 0.99, False),
        ([10**7] * 3, [0, 0, 0], 0.24, 0.3, False),
        ([3, 3], [3, 2], 0.3, 0.5, False),
        ([60] * 3, [1, 0, 2], 0.6, 0.9, True),
        ([6, 3, 2], [3, 1, 1], 0.2, 0.3, True),
    ],
)
def test_the_bound_solves_its_equation_by_a_second_method(
    obligors, defaults, rho, theta, cohort, confidence
):
    history = DefaultHistory(obligors, defaults, years=[1, 2, 4, 5][: len(obligors)])
    bound = upper_bound(Vasicek(rho=rho, theta=theta), history, confidence, cohort=cohort)
    chance = running_total_at_most(history, bound, rho, theta, cohort=cohort)
    assert_allclose(chance, 1 - confidence, rtol=1e-5)


@pytest.mark.parametrize("confidence", [0.5, 1 - 1e-7])
@pytest.mark.parametrize(
    ("n", "k", "rho"), [(10**7, 10**4, 0.95), (10**7, 10**5, 1e-3), (9, 2, 0.95)]
)
def test_one_year_matches_a_direct_integral(n, k, rho, confidence):
    bound = upper_bound(Vasicek(rho=rho), DefaultHistory(n, k), confidence)
    # At most k default when the (k + 1)-th lowest own shock, a beta quantile, is high enough.
    z, step = np.linspace(-8, 8, 401, retstep=True)
    shock = special.ndtri(stats.beta.ppf(special.ndtr(z), k + 1, n - k))
    survive = special.ndtr((np.sqrt(1 - rho) * shock - special.ndtri(bound)) / np.sqrt(rho))
    assert_allclose(survive @ stats.norm.pdf(z) * step, 1 - confidence, rtol=1e-5)


def test_a_cohort_of_9810_with_150_defaults():
    history = DefaultHistory([9810] * 5, [30] * 5)
    bound = upper_bound(Vasicek(rho=0.12, theta=0.3), history, 0.75, cohort=True)
    chance = running_total_at_most(history, bound, 0.12, 0.3, cohort=True, nodes=201)
    assert_allclose(chance, 0.25, rtol=1e-5)


def test_two_hundred_years():
    history = DefaultHistory([50] * 200, [0] * 198 + [1, 1])
    bound = upper_bound(Vasicek(rho=0.3, theta=0.9), history, 0.9)
    assert_allclose(running_total_at_most(history, bound, 0.3, 0.9, nodes=151), 0.1, rtol=1e-5)


@pytest.mark.parametrize(
    ("obligors", "defaults", "rho", "theta", "cohort"),
    [
        ([7000] * 4, [40, 300, 90, 20], 0.12, 0.3, False),
        ([500, 0, 20_000], [3, 0, 50], 0.24, 0.9, False),
        ([100_000], [900], 0.5, 0.0, False),
        ([200] * 6, [50, 70, 40, 60, 90, 30], 0.06, 0.6, False),
        ([3000] * 5, [60] * 5, 0.0005, 0.3, False),
        ([9810] * 5, [0] * 5, 0.12, 0.3, False),
        ([9810] * 5, [30] * 5, 0.12, 0.3, True),
    ],
)
def test_a_larger_tolerance_is_kept_at_every_level(obligors, defaults, rho, theta, cohort):
    model, history = Vasicek(rho=rho, theta=theta), DefaultHistory(obligors, defaults)
    for level in (0.001, 0.01, 0.5, 0.9, 0.99, 1 - 1e-8):
        exact = upper_bound(model, history, level, cohort=cohort)
        # The report asks for 3e-4, and needs three digits.
        for tolerance, error in [(1e-3, 1e-3), (3e-4, 5e-5), (1e-5, 1e-5)]:
            rough = upper_bound(model, history, level, cohort=cohort, tolerance=tolerance)
            assert_allclose(rough, exact, rtol=error)


@pytest.mark.parametrize("cohort", [False, True])
def test_faint_correlation_gives_the_independent_bound(cohort):
    history = DefaultHistory([5000] * 3, [100, 200, 150])
    faint = upper_bound(Vasicek(rho=1e-10, theta=0.5), history, 0.9, cohort=cohort)
    assert_allclose(faint, upper_bound(Binomial(), history, 0.9, cohort=cohort), rtol=1e-6)


@pytest.mark.parametrize("model", [Binomial(), Vasicek(rho=0.95)])
def test_one_obligor_and_all_defaulted(model):
    assert_allclose(upper_bound(model, DefaultHistory(1, 0), 0.75), 0.75, rtol=1e-6)
    assert upper_bound(model, DefaultHistory([3, 2], [3, 2])) == 1


@pytest.mark.parametrize(
    ("model", "history", "options", "message"),
    [
        (Binomial(), (9, 0), {"confidence": 95}, "confidence is 95.*write 0.95"),
        (Binomial(), (9, 0), {"confidence": 1}, "confidence is 1,"),
        (Binomial(), (9, 0), {"tolerance": 0.1}, "tolerance is 0.1; give one from 1e-07"),
        (Binomial(), (9, 0), {"tolerance": 1e-12}, "tolerance is 1e-12"),
        (Binomial(0.1), (9, 0), {}, "pd, which is given"),
        (Vasicek(), (9, 0), {}, "needs a value for rho"),
        (Vasicek, (9, 0), {}, "supports Binomial and Vasicek"),
        (Vasicek(rho=0.1), (9, 0), {"confidence": 1 - 1e-12}, "must lie between"),
        (Vasicek(rho=0.1), ([10**7, 1], [10**7 - 1, 1]), {}, "past the limit"),
        (Binomial(), ([9, 12], [0, 0]), {"cohort": True}, "Year 2 has 12 obligors"),
        (Binomial(), ([9, 5], [1, 0]), {"cohort": True}, "Year 2 has 5 obligors"),
        (Binomial(), ([9, 9], [5, 5]), {"cohort": True}, "cannot have 10 defaults"),
    ],
)
def test_bad_input_is_named(model, history, options, message):
    with pytest.raises(ValueError, match=message):
        upper_bound(model, DefaultHistory(*history), **options)


def panel(defaults):
    return RatingHistory([100, 400, 300], defaults, grades=["A", "B", "C"])


@pytest.mark.parametrize("target", ["observed", "bound", 0.02])
def test_scaling_meets_its_target_and_keeps_the_ratios(target):
    raw = most_prudent(Binomial(), panel([0, 2, 1]))
    scaled = most_prudent(Binomial(), panel([0, 2, 1]), scale_to=target)
    expected = {"observed": 3 / 800, "bound": raw["A"]}.get(target, target)
    assert_allclose(np.average(scaled, weights=[100, 400, 300]), expected, rtol=1e-12)
    assert_allclose(scaled / scaled["A"], raw / raw["A"], rtol=1e-12)


def test_scaling_to_no_defaults_is_refused():
    with pytest.raises(ValueError, match="every PD 0"):
        most_prudent(Binomial(), panel([0, 0, 0]), scale_to="observed")


def test_warns_when_not_monotone():
    with pytest.warns(ldp.GradeOrderWarning, match="^The estimates are not monotone: 'B'"):
        most_prudent(Binomial(), panel([0, 4, 0]), 0.5)


def test_warns_when_the_grades_look_reversed():
    grades = ldp.datasets.sp_by_grade()
    assert most_prudent(Binomial(), grades).is_monotonic_increasing
    with pytest.warns(ldp.GradeOrderWarning, match="look reversed"):
        most_prudent(Binomial(), grades[grades.grades[::-1]])


def test_a_bound_over_many_years_of_different_sizes():
    """Independent years have a total whose distribution is the convolution of their own."""
    obligors, defaults = np.arange(60, 100), [1, 0, 0, 0] * 10
    bound = upper_bound(Vasicek(rho=0.2), DefaultHistory(obligors, defaults), 0.9)
    y, weights = special.roots_hermitenorm(150)
    pds = special.ndtr((special.ndtri(bound) - np.sqrt(0.2) * y) / np.sqrt(0.8))
    total = [1.0]
    for n in obligors:
        total = np.convolve(total, stats.binom.pmf(np.c_[:11], n, pds) @ weights / weights.sum())
    assert_allclose(total[:11].sum(), 0.1, rtol=1e-6)
