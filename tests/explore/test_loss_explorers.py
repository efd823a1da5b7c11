import numpy as np
import pytest
from scipy import stats

import ldp_teach as ldp
from ldp_teach import explore, percent, priors, risk
from tests.explorers import layout_faults


@pytest.mark.doubtful
def test_the_tranche_explorer_quotes_the_library(moodys):
    prior = priors.Pareto(4)
    explorer = explore.tranche_under_both(moodys, prior).set(plug="maximum likelihood")
    attachment, thickness = explorer.values["attachment"], explorer.values["thickness"]
    fit = ldp.maximum_likelihood(ldp.Vasicek(), moodys)
    posterior = ldp.posterior(ldp.Vasicek(), moodys, prior)
    for source, words in ((fit, "by plug-in"), (posterior, "by the posterior")):
        tranche = risk.predictive_losses(source).tranche(attachment, attachment + thickness)
        assert f"{percent(tranche.expected_loss, 2)} {words}" in explorer.sentence


def test_the_tranche_explorer_tells_the_truth_where_it_knows_it():
    layers = stats.norm.ppf(0.05 + 0.01 * (np.arange(200) + 0.5) / 200)
    tail = stats.norm.cdf((stats.norm.ppf(0.0029) - np.sqrt(1 - 0.0941) * layers) / 0.0941**0.5)
    explorer = explore.tranche_under_both()
    assert explorer.sentence.endswith(f"The true price is {percent(tail.mean(), 2)}.")
    assert layout_faults(explorer.figure) == []


@pytest.mark.parametrize("counts", [(100, 0), (3, 3), ([0, 0, 50], [0, 0, 1])])
def test_the_tranche_explorer_takes_thin_histories(counts):
    explorer = explore.tranche_under_both(ldp.DefaultHistory(*counts))
    explorer.set(plug="maximum likelihood")
    assert "nan" not in explorer.sentence
    assert "truth" not in explorer.sentence
    assert layout_faults(explorer.figure) == []


def test_twisting_alone_is_confidently_wrong_far_out():
    sentence = explore.simulation_race().set(threshold=40, scenarios=10_000).sentence
    assert "plain has had no hit" in sentence
    assert "twist 0.0" in sentence
    assert float(sentence.split("both ")[1].split()[0]) == pytest.approx(1, rel=0.07)
