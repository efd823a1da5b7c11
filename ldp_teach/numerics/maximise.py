"""Two searches for the maximum of a smooth function. Both run SciPy's L-BFGS-B."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ldp_teach._types import FloatArray
from ldp_teach.numerics.transform import Transform

_STEP = 1e-3  # for central differences, in the coordinates that the search moves in

#: Takes a point, and returns the function's value and its gradient there.
ValueAndGradient = Callable[[FloatArray], tuple[float, FloatArray]]


class SearchRange(NamedTuple):
    """Where to look for one argument: from `guesses`, above 0, and no higher than `limit`."""

    transform: Transform
    limit: float
    guesses: Sequence[float]


def maximise(
    function: Callable[..., FloatArray], ranges: Mapping[str, SearchRange], *, two_starts: bool
) -> dict[str, float]:
    """Return the keyword arguments at which `function`, which takes arrays, is highest.

    The search moves in the unconstrained coordinates of each range's transform. It starts from
    the best combination of the guesses. With `two_starts`, it also starts from the last one.
    """

    def arguments(z: FloatArray) -> dict[str, FloatArray]:
        return {name: ranges[name].transform.value(z[..., i]) for i, name in enumerate(ranges)}

    def values_at(z: FloatArray) -> FloatArray:
        return np.maximum(function(**arguments(z)), -1e200)  # differences need finite values

    def negative_value_and_gradient(z: FloatArray) -> tuple[float, FloatArray]:
        steps = _STEP * np.eye(len(z))
        values = values_at(np.vstack([z, z + steps, z - steps]))
        ahead, behind = values[1:].reshape(2, -1)
        return -values[0], (behind - ahead) / (2 * _STEP)

    guesses = [each.transform.coordinate(each.guesses) for each in ranges.values()]
    starts = np.array(list(product(*guesses)))
    chosen = {int(values_at(starts).argmax())}
    if two_starts:
        chosen.add(len(starts) - 1)
    bounds = [(-60, min(each.transform.coordinate(each.limit), 30)) for each in ranges.values()]
    options = {"ftol": 1e-14, "gtol": 1e-7, "maxls": 12}
    searches = [
        optimize.minimize(negative_value_and_gradient, z, jac=True, bounds=bounds, options=options)
        for z in starts[sorted(chosen)]
    ]
    optimum = min(searches, key=lambda search: search.fun).x
    return {name: min(float(x), ranges[name].limit) for name, x in arguments(optimum).items()}


def maximise_with_gradient(
    function: ValueAndGradient,
    start: FloatArray,
    directions: FloatArray,
    bounds: FloatArray,
    is_known: Callable[[FloatArray], bool],
) -> tuple[FloatArray, float]:
    """Return the highest point of the form `start + directions @ u`, and the value there.

    The search is quickest if each column of `directions` is about one standard error long.
    `bounds` has a row (low, high) for each element of u. The search stops early at a point that
    `is_known` to lead to a peak that was found before.
    """
    if not directions.size:
        return start, function(start)[0]

    def negative_value_and_gradient(u: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = function(start + directions @ u)
        return -value, -gradient @ directions

    def stop_if_known(u: FloatArray) -> None:
        if is_known(start + directions @ u):
            raise StopIteration

    u, options = np.zeros(directions.shape[1]), {"ftol": 1e-14, "gtol": 1e-4}
    search = optimize.minimize(
        negative_value_and_gradient,
        u,
        jac=True,
        bounds=bounds,
        options=options,
        callback=stop_if_known,
    )
    return start + directions @ search.x, -search.fun


def information_by_differences(
    function: ValueAndGradient, x: FloatArray, directions: FloatArray
) -> FloatArray:
    """Return minus the Hessian in u of `function(x + directions @ u)`, at u = 0."""
    differences = [function(x - step)[1] - function(x + step)[1] for step in _STEP * directions.T]
    information = np.reshape(differences, directions.T.shape) @ directions / (2 * _STEP)
    return (information + information.T) / 2
