"""Two ways to make few calls to a slow, smooth function of a whole number."""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import make_interp_spline

from ldp_teach._types import BoolArray, FloatArray, IntArray

_SECANT_STEPS = 10  # After these, every second step inside a bracket is a bisection.
_FIRST_NODES = 24


def first_root(gap: Callable[[int], float], *, start: float, slope: float, high: int) -> int:
    """Return the first x from 1 upwards with gap(x) >= 0, or `high` if there is none below it.

    `gap` must increase. This is the secant method in log x. It begins at `start`, where `slope`
    is a guess at the derivative of `gap` in log x.
    """
    low, end, x = 0, high, start  # The answer is above `low`, and at most `high`.
    steps, longest_step = 0, 1.5
    previous: tuple[float, float] | None = None
    while high - low > 1:
        x = min(max(math.ceil(x), low + 1), high - 1)
        value = gap(x)
        low, high = (low, x) if value >= 0 else (x, high)
        if previous is not None:
            slope = (value - previous[1]) / math.log(x / previous[0])
        previous, steps = (x, value), steps + 1

        step = -value / slope if 0 < slope < math.inf else math.inf if value < 0 else -math.inf
        if abs(step) > longest_step:
            step, longest_step = math.copysign(longest_step, step), min(2 * longest_step, 30)
        x *= math.exp(step)
        stalled = steps > _SECANT_STEPS and steps % 2 == 0
        if low > 0 and high < end and (stalled or not low <= x <= high):
            x = math.sqrt(low * high)
    return high


def interpolate(
    function: Callable[[int], FloatArray],
    points: IntArray,
    matters: Callable[[FloatArray, FloatArray], BoolArray],
) -> FloatArray:
    """Return `function` at the rising `points`, a row for each, mostly by interpolation.

    A spline of degree 5 passes through the computed rows, and its distance from a cubic spline
    estimates its error. `matters(rows, errors)` marks the rows that are not yet good enough.
    Each gap that holds such a row is halved.
    """
    x = np.log1p(points - points[0])
    new = np.searchsorted(x, np.linspace(0, x[-1], _FIRST_NODES))
    if len(points) <= 2 * _FIRST_NODES:
        return np.array([function(int(point)) for point in points])
    computed: dict[int, FloatArray] = {}
    while len(new):
        computed |= {i: function(int(points[i])) for i in np.unique(new)}
        nodes = np.array(sorted(computed))
        values = np.array([computed[i] for i in nodes])
        rows, cubic = (make_interp_spline(x[nodes], values, k=degree)(x) for degree in (5, 3))
        rows[nodes] = values
        doubtful = np.setdiff1d(np.flatnonzero(matters(rows, np.abs(rows - cubic))), nodes)
        after = np.searchsorted(nodes, doubtful)
        new = (nodes[after - 1] + nodes[after]) // 2
    return rows
