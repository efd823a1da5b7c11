import numpy as np
import pytest
from numpy.testing import assert_allclose

import ldp_teach as ldp
from ldp_teach.numerics import filter, placed_grid
from ldp_teach.numerics.vasicek_likelihood import factor_problem


@pytest.mark.parametrize(("rho", "theta"), [(0.55, 0.98), (0.9, 0.97), (0.3, 0.995)])
@pytest.mark.parametrize("years", [np.arange(57), np.cumsum([1, 1, 4] * 19)])
def test_a_band_and_blocks_equal_the_whole_matrix(rho, theta, years, monkeypatch):
    sovereigns = ldp.datasets.sovereigns()
    history = ldp.DefaultHistory(sovereigns.obligors, sovereigns.defaults, years)
    model = ldp.Vasicek(0.03, rho, theta)
    pds = [0.03, 1e-4, 0.4]
    on_band, in_blocks = model.log_likelihood(history), model.log_likelihood_at(history, pd=pds)
    monkeypatch.setattr(filter, "_BLOCK", 10**6)
    whole = model.log_likelihood_at(history, pd=pds)
    assert_allclose(in_blocks, whole, rtol=1e-12)
    assert_allclose(on_band, model.log_likelihood_at(history, pd=[0.03, 0.03]), rtol=1e-12)


@pytest.mark.parametrize(
    ("pd", "rho", "theta"), [(1e-3, 0.99, 0.995), (1e-3, 1e-3, 0.99), (0.9, 0.05, 0.99)]
)
def test_the_placed_grid_loses_nothing_by_skipping_far_moves(pd, rho, theta, moodys, monkeypatch):
    values = np.array([[pd], [rho], [theta]])
    grid = factor_problem(moodys.obligors, moodys.defaults, moodys.years, *values).place()
    assert grid.u.shape[2] > placed_grid._MANY_NODES
    quick, path = grid.log_expectation(), grid.smoothed()
    monkeypatch.setattr(placed_grid, "_MANY_NODES", np.inf)
    assert quick == pytest.approx(grid.log_expectation(), rel=1e-11)
    assert path == pytest.approx(grid.smoothed(), rel=1e-6, abs=1e-10)
