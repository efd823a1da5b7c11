import numpy as np
import pytest
from scipy import special, stats

from ldp_teach import explore


@pytest.fixture(scope="module")
def ranks():
    return explore.calibration_ranks()


@pytest.mark.parametrize(
    ("prior", "chance"),
    [("Pareto 4", special.beta(0.25, 1001) / 4), ("uniform to 1%", (1 - 0.99**1001) / 10.01)],
)
def test_a_prior_predicts_clean_histories_as_often_as_its_integral_says(prior, chance):
    rates = explore.what_a_prior_predicts().rates(prior, highest_rho=0, obligors=50)
    assert stats.binomtest(int((rates.sum(axis=1) == 0).sum()), len(rates), chance).pvalue > 0.01


def test_the_prior_of_rho_alone_makes_catastrophes():
    explorer = explore.what_a_prior_predicts()
    wide, narrow = (explorer.rates("uniform to 1%", top, 2000).max(axis=1) for top in (1, 0.2))
    assert np.mean(wide > 0.1) == pytest.approx(1 / 7, rel=0.2)
    assert np.mean(narrow > 0.1) < 0.01


@pytest.mark.parametrize(
    ("sampler", "a", "data"),
    [("right", 2, 1), ("forgets the Jacobian", 1, 1), ("counts the data twice", 2, 2)],
)
def test_each_sampler_draws_from_the_beta_that_its_fault_implies(ranks, sampler, a, data):
    exact = stats.beta(a + data * ranks.k, 196 + a + data * (300 - ranks.k))
    assert stats.kstest(exact.cdf(ranks.draws[sampler][-1]), "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("sampler", "ranked", "verdict"),
    [
        ("right", "PD", "passes"),
        ("right", "likelihood", "passes"),
        ("forgets the Jacobian", "PD", "fails"),
        ("counts the data twice", "PD", "fails"),
        ("takes tiny steps", "PD", "fails"),
        ("ignores the data", "PD", "passes"),
        ("ignores the data", "likelihood", "fails"),
    ],
)
def test_the_verdicts_are_those_that_the_chapter_describes(ranks, sampler, ranked, verdict):
    assert verdict in ranks.set(sampler=sampler, ranked=ranked).sentence
