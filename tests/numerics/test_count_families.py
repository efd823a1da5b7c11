"""The bootstrap's quick log-likelihood, against the model's own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ldp_teach as ldp
from ldp_teach.numerics.binomial import log_choose
from ldp_teach.numerics.count_families import ProbitBinomial


@pytest.mark.parametrize("rho", [0.05, 0.199, 0.3, 0.499, 0.6, 0.74, 0.95])
@pytest.mark.parametrize("n", [1, 10, 1000, 100_000])
def test_a_years_log_probability_has_four_decimals(rho, n):
    k = np.unique(np.clip([0, 1, 2, 5, n // 100, n - 1, n], 0, n))
    for pd in (1e-4, 0.01, 0.6):
        model, ones = ldp.Vasicek(pd, rho), np.ones((len(k), 1))
        exact = np.array([model.log_likelihood(ldp.DefaultHistory(n, count)) for count in k])
        found = ProbitBinomial(np.array([n])).log_probability(k[:, None], pd * ones, rho * ones)
        possible = exact > -16
        assert_allclose((found[:, 0] + log_choose(n, k))[possible], exact[possible], atol=1e-4)
