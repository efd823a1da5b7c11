"""A history with empty grades gives the right answer, or an error that names them."""

import pytest

import ldp_teach as ldp
from ldp_teach import priors, validation

PDS = {"AA": 0.001, "A": 0.002, "BBB": 0.01, "BB": 0.03}
N = [[0, 300, 0, 100], [0, 320, 0, 110], [0, 310, 0, 90]]
PANEL = ldp.RatingHistory(N, [[0, 1, 0, 3], [0, 0, 0, 2], [0, 1, 0, 5]], grades=list(PDS))
GRADED = ldp.GradedVasicek(rho=0.1)


def stated(panel):
    return [PDS[grade] for grade in panel]


@pytest.mark.parametrize(
    "call",
    [
        lambda h: ldp.most_prudent(ldp.Binomial(), h, 0.9)[["A", "BB"]].tolist(),
        lambda h: ldp.benjamin_cathcart_ryan(ldp.Binomial(), h, stated(h))[["A", "BB"]].tolist(),
        lambda h: ldp.calibrate_scale(stated(h), h, 0.01)[["A", "BB"]].tolist(),
        lambda h: [validation.auc(h).value, validation.auc(h).standard_error],
    ],
)
def test_empty_grades_do_not_change_the_others(call):
    assert call(PANEL) == pytest.approx(call(PANEL.without_empty_grades()), rel=1e-9)


@pytest.mark.parametrize(
    "call",
    [
        ldp.quasi_moment_matching,
        ldp.cap_calibration,
        lambda h: ldp.most_prudent(ldp.Binomial(), h[["A", "BBB"]], 0.9),
        ldp.cohort_bootstrap,
        priors.RatingScale().on,
        lambda h: ldp.maximum_likelihood(GRADED, h),
        lambda h: ldp.profile_interval(GRADED, h, "pd"),
        lambda h: ldp.sample_posterior(GRADED, h, priors.RatingScale()),
        lambda h: ldp.compare_estimators(ldp.Binomial(), h),
        lambda h: validation.backtest(h, stated(h)),
        lambda h: validation.backtest_by_year(h, stated(h)),
        lambda h: validation.calibration_test(h, stated(h)),
        lambda h: validation.compare_models([GRADED, ldp.GradedVasicek()], h),
    ],
)
def test_what_needs_obligors_in_every_grade_says_so(call):
    with pytest.raises(ValueError, match="without_empty_grades"):
        call(PANEL)
