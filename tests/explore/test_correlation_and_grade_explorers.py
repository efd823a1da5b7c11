import re

import pytest

import ldp_teach as ldp
from ldp_teach import explore
from tests.explorers import layout_faults


@pytest.mark.parametrize(
    ("history", "settings"),
    [
        (ldp.DefaultHistory([100] * 5, [0] * 5), {}),
        (ldp.DefaultHistory([10**5] * 4, [990, 1040, 1000, 900]), {"rho_mean": 0.1}),
        (ldp.DefaultHistory([500] * 4, [1, 9, 0, 4]), {"pd_weight": 200, "rho_weight": 50}),
    ],
)
def test_prior_sensitivity_agrees_with_the_posterior(history, settings):
    exact = ldp.posterior(ldp.Vasicek(), history, ldp.priors.BetaProportion(**settings))
    sentence = explore.prior_sensitivity(history).set(**settings).sentence
    shown = [float(x) / 100 for x in re.findall(r"([\d.]+)%", sentence)[1:]]
    assert shown == pytest.approx([exact["pd"].mean(), exact["rho"].mean()], rel=0.035)


def test_years_accrue_on_a_history_with_gaps_and_an_empty_start():
    history = ldp.DefaultHistory([0, 0, 400, 400, 400], [0, 0, 1, 9, 2], [1, 2, 5, 6, 9])
    explorer = explore.correlation_as_years_accrue(history)
    assert f"finite moments {ldp.estimate_correlation(history).value:.1%}" in explorer.sentence
    assert explorer.set(years=2).sentence.count("undefined") == 4


def test_own_grades_are_drawn_as_typed():
    panel = ldp.RatingHistory([[90, 50]] * 3, [[0, 0], [0, 4], [0, 1]], grades=["$a^$", "<b>" * 9])
    explorer = explore.grades_and_the_factor(panel, ldp.priors.Uniform(0, 0.1))
    assert explorer.sentence.startswith("In 2 the factor was about -")
    assert layout_faults(explorer.figure) == []


def test_years_accrue_says_when_noise_is_counted_as_correlation():
    explorer = explore.correlation_as_years_accrue()
    assert "binomial noise" in explorer.set(obligors=100).sentence
    assert "binomial noise" not in explorer.set(obligors=20_000).sentence


def test_grades_say_when_the_priors_overrule_the_defaults():
    panel = ldp.RatingHistory(
        [[50] * 20] * 10, [[0] * 19 + [1]] * 10, grades=list("ABCDEFGHIJKLMNOPQRST")
    )
    explorer = explore.grades_and_the_factor(panel, ldp.priors.Uniform())
    assert "at odds with the defaults" in explorer.sentence
