"""The explorer's formulas against a simulation of single obligors."""

import re

import numpy as np
import pytest
from scipy.special import ndtr

from ldp_teach import conditional_pd, explore
from ldp_teach.explore.validating.rating_philosophy import (
    GRADE_LIMITS,
    RHO,
    STATED_PD,
    THRESHOLDS,
    WORST_FACTOR,
)


@pytest.mark.parametrize("weight", [0, 0.5, 1])
def test_the_sentence_agrees_with_simulated_obligors(weight):
    sentence = explore.rating_philosophy().set(weight=weight).sentence
    *poor, _, boom, recession = (float(x) / 100 for x in re.findall(r"([\d.]+)%", sentence))
    thresholds = np.random.default_rng(1).normal(*THRESHOLDS, 200_000)
    for factor, share, rate in zip(
        (-WORST_FACTOR, WORST_FACTOR), poor, (boom, recession), strict=True
    ):
        # The rating is the conditional PD, given the part of the correlation that it knows.
        stated = conditional_pd(ndtr(thresholds), weight**2 * RHO, factor)
        near = np.abs(stated / STATED_PD - 1) < 0.02
        assert share == pytest.approx(np.mean(stated > GRADE_LIMITS[2]), abs=0.008)
        actual = conditional_pd(ndtr(thresholds[near]), RHO, factor).mean()
        assert rate == pytest.approx(actual, rel=0.04)
