"""A sample's own evidence on whether a moment exists. Chapter 10 derives it."""

import numpy as np
from numpy.typing import ArrayLike

from ldp_teach import _inputs
from ldp_teach._types import FloatArray


def max_to_sum(sample: ArrayLike, order: float = 1) -> FloatArray:
    """Return the max-to-sum ratio of order r for the first N = 1, 2, 3, ... draws (chapter 10).

        R_N(r) = max(V_1^r, ..., V_N^r) / (V_1^r + ... + V_N^r)

    V_i is the absolute value of draw i. For independent draws, the ratio tends to 0 exactly when
    E V^r is finite (O'Brien, 1980). It is taken to be 1 while every draw is 0. An array of
    chains x draws gives one row of ratios for each chain.

    >>> max_to_sum([1, 1, 8, 6]).round(6)
    array([1. , 0.5, 0.8, 0.5])
    >>> max_to_sum([1e200, 1e200], order=4)
    array([1. , 0.5])
    """
    v, r = np.abs(_inputs.numbers("sample", sample)), _inputs.positive("order", order)
    if v.ndim not in (1, 2) or not v.size:
        raise ValueError(f"sample has shape {v.shape}; give draws, or chains x draws.")

    # Work in logs, so that no power overflows. Dividing by the largest draw changes no ratio.
    with np.errstate(divide="ignore", invalid="ignore"):
        log_v = np.log(v)
        log_powers = r * (log_v - log_v.max(axis=-1, keepdims=True))

        # R_N(r) = max(V_1^r, ..., V_N^r) / (V_1^r + ... + V_N^r)
        log_max = np.maximum.accumulate(log_powers, axis=-1)
        log_sum = np.logaddexp.accumulate(log_powers, axis=-1)
        ratio = np.exp(log_max - log_sum)
    return np.where(np.logical_or.accumulate(v > 0, axis=-1), ratio, 1.0)
