"""Chapter 3's explorer shows all the priors at once, and Play stops at the first default."""

import numpy as np
import pytest

from ldp_teach import DefaultHistory, explore, priors
from tests.explorers import layout_faults


def test_the_bars_are_the_four_means():
    explorer = explore.prior_likelihood_posterior().set(obligors=400)
    k = int(explorer.sentence.split()[0])
    bars = sorted((line.get_ydata()[0], line.get_xdata()[1]) for line in explorer.means.lines)
    # So far below 5%, the uniform prior is Beta(1, 1) and the triangular one Beta(2, 1).
    right = [(a + k) / (a + b + 400) for a, b in [(1, 0), (1, 1), (0.25, 1), (2, 1)]]
    np.testing.assert_allclose([mean for _, mean in bars], right, rtol=1e-3)


@pytest.mark.parametrize("history", [None, DefaultHistory([500, 500], [0, 2])], ids=repr)
def test_play_stops_at_the_first_default(history):
    explorer = explore.prior_likelihood_posterior(history).set(obligors=100)
    stops = explorer.stops.tolist()
    (first,) = (n for n in stops if explorer.pauses_at(explorer.values | {"obligors": n}))
    clean = stops[stops.index(first) - 1]
    assert explorer.set(obligors=clean).sentence.startswith("0 of")
    assert explorer.set(obligors=first).sentence.startswith("1 of")
    before = f"{100 / (clean + 1):#.3g}%"
    assert f"Just before this first default the mean was {before}" in explorer.sentence
    assert layout_faults(explorer.figure) == []


def test_a_prior_with_no_posterior_does_not_stop_the_others():
    explorer = explore.prior_likelihood_posterior(DefaultHistory(3, 3), priors.Uniform(0, 1))
    assert "The posterior mean is 80.0%" in explorer.sentence
    assert len(explorer.means.lines) == 4
