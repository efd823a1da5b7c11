import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

import ldp_teach as ldp
from ldp_teach import explore
from ldp_teach.explore.posteriors.funnel import PD, Funnel, hmc

DEFAULTS = (1, 0, 2, 1, 1)
FUNNEL = Funnel(1000, DEFAULTS)
EXACT = ldp.posterior(
    ldp.Vasicek(pd=PD), ldp.DefaultHistory([1000] * 5, DEFAULTS), ldp.priors.Uniform(0, 1)
)["rho"]


@pytest.mark.parametrize(("centred", "a"), [(True, -3.2), (False, 0.7)])
def test_the_gradient_agrees_with_differences(centred, a):
    s, h = np.array([-10, -3, -1.1, 0.3]), 1e-6
    by_a = FUNNEL(a + h, s, centred)[0] - FUNNEL(a - h, s, centred)[0]
    by_s = FUNNEL(a, s + h, centred)[0] - FUNNEL(a, s - h, centred)[0]
    assert_allclose(FUNNEL(a, s, centred)[1], np.array([by_a, by_s]) / (2 * h), rtol=1e-5)


@pytest.mark.parametrize(("centred", "ends"), [(True, (-7, -1)), (False, (-7, 7))])
def test_both_maps_are_the_posterior_that_quadrature_finds(centred, ends):
    s = np.linspace(-5.5, 2, 150)
    mass = np.exp(FUNNEL(np.linspace(*ends, 2000), s[:, None], centred)[0]).sum(axis=1)
    assert_allclose(mass @ expit(2 * s) / mass.sum(), EXACT.mean(), rtol=2e-3)


def test_a_coarse_ball_draws_from_the_posterior():
    start, push = np.array([[0.0], [-1.0]]), np.ones(2)
    moves = hmc(FUNNEL, start, push, np.array([False]), np.full((2, 1), 0.5), 600)
    assert 0.5 < moves.accepted.mean() < 0.97
    rho = expit(2 * moves.paths[0, ::3, 0, 1])
    assert stats.kstest(rho, EXACT.cdf).pvalue > 0.01


def test_each_form_diverges_on_the_data_that_do_not_suit_it():
    explorer = explore.rolling_ball()
    last = explorer.controls["frame"].options[-1][1]

    def divergences(**values):
        found = re.findall(r"(\d+) diverged", explorer.set(frame=last, **values).sentence)
        return [int(count) > 0 for count in found]

    assert divergences(data="few") == [True, False]
    assert divergences(data="many") == [False, True]
    assert divergences(data="few", step=0.05) == [False, False]


def test_the_slow_moves_show_a_divergence_in_the_neck():
    explorer = explore.rolling_ball()
    verdicts = " ".join(explorer.set(frame=frame).sentence for frame in range(24, 125, 25))
    assert re.search(r"Centred: the ball diverged, near a correlation of 0\.\d+%", verdicts)
    assert "Non-centred: the ball diverged" not in verdicts


def test_the_direction_of_the_first_push_decides_whether_the_first_move_diverges():
    explorer = explore.rolling_ball()
    assert "Centred: the ball diverged" in explorer.sentence
    assert "diverged" not in explorer.set(push=0).sentence
