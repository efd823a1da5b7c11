"""What the explorers of chapters 8 to 10 draw, against the definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ldp_teach import DefaultHistory, explore


@pytest.mark.parametrize("rho", [0.0, 0.24])
def test_the_average_curve_bends_as_much_as_the_prior_says(rho):
    explorer = explore.curvature_builds_the_prior().set(rho=rho, pd=0.7)
    pds, average = explorer.above.lines[0].get_data()
    near = np.abs(pds - 0.7) < 0.04
    _, _, quadratic, linear, constant = np.polyfit(pds[near] - 0.7, average[near], 4)
    assert_allclose([linear, constant], 0, atol=1e-3)
    assert_allclose(np.sqrt(-2 * quadratic), explorer.below.lines[1].get_ydata(), rtol=1e-3)


def test_priors_carried_back_to_the_pd_are_the_beta_laws():
    explorer = explore.prior_on_another_scale(DefaultHistory(999, 2)).set(root=3.0)
    for panel, exact in (("b", stats.beta(1 / 3, 1)), ("d", stats.beta(0.5, 0.5))):
        pds, density = explorer.panels[panel].lines[0].get_data()
        assert_allclose(density, np.minimum(exact.pdf(pds), 6), rtol=1e-9)
    assert "0.250% on every scale" in explorer.sentence


def test_the_running_mean_is_that_of_the_sample():
    sample = np.random.default_rng(1).pareto(1.5, 777)
    sizes, means = explore.running_ratios(sample).means.lines[-1].get_data()
    assert sizes[-1] == 777
    assert_allclose(means, np.cumsum(sample)[sizes - 1] / sizes, rtol=1e-10)
