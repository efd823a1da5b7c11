"""Maximum likelihood for many histories at once, with the years taken as independent."""

from collections.abc import Callable

import numpy as np

from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics.count_families import CountFamily

_STEP = 2e-3  # for finite differences, on the unconstrained scale
_TOLERANCE = 1e-5  # A step that would gain less log-likelihood than this is not taken.
_MAX_STEPS = 50

#: Takes a row of coordinates for each of some histories, and those histories' row numbers.
Objective = Callable[[FloatArray, IntArray], FloatArray]


def fit_each(
    family: CountFamily, k: IntArray, level: float | None, dispersion: float | None
) -> tuple[FloatArray, FloatArray]:
    """Return a column of levels and one of dispersions, with a row for each row of `k`.

    A parameter that is None is estimated, and one that is given is repeated.
    """
    first_level = family.first_level(k) if level is None else np.full((len(k), 1), level)
    if dispersion is None:
        first_dispersion = family.first_dispersion(first_level)
    else:
        first_dispersion = np.full_like(first_level, dispersion)
        if dispersion == 0 or level is not None:
            return first_level, first_dispersion
    start = np.hstack([first_level, first_dispersion])
    free = np.array([level is None, dispersion is None])

    def parameters(z: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        both = start[rows]
        both[:, free] = family.transform.value(z)
        return both[:, :1], both[:, 1:]

    def log_likelihood(z: FloatArray, rows: IntArray) -> FloatArray:
        return family.log_probability(k[rows], *parameters(z, rows)).sum(axis=1)

    upper = np.array([30.0, float(family.transform.coordinate(family.highest_dispersion))])[free]
    z, maximum = _maximise(log_likelihood, family.transform.coordinate(start[:, free]), upper)
    levels, dispersions = parameters(z, np.arange(len(k)))
    if dispersion is None:  # The search cannot reach 0, so 0 is tried apart. It wins a tie.
        at_zero = family.log_probability(k, first_level, np.zeros_like(first_level)).sum(axis=1)
        zero_wins = at_zero >= maximum - _TOLERANCE
        levels[zero_wins], dispersions[zero_wins] = first_level[zero_wins], 0
    return levels, dispersions


def _maximise(f: Objective, z: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Run Newton's method on every row of `z`, and return the optima and the values there.

    Each row has a trust radius, which limits its step and shrinks when a step fails to gain.
    """
    rows, size = np.arange(len(z)), z.shape[1]
    best, radius = f(z, rows), np.ones(len(z))
    for _ in range(_MAX_STEPS):
        current = z[rows]
        ahead = np.column_stack([f(current + move, rows) for move in _STEP * np.eye(size)])
        behind = np.column_stack([f(current - move, rows) for move in _STEP * np.eye(size)])
        gradient = (ahead - behind) / (2 * _STEP)
        hessian = (ahead + behind - 2 * best[rows, None])[:, None] * np.eye(size)
        if size == 2:
            cross = f(current + _STEP, rows) - ahead.sum(axis=1) + best[rows]
            hessian[:, 0, 1] = hessian[:, 1, 0] = cross
        # A coordinate that pushes against its upper bound stays where it is.
        free = (current < upper) | (gradient < 0)
        gradient = np.where(free, gradient, 0)
        hessian = np.where(free[:, None] & free[..., None], hessian / _STEP**2, 0)
        # Absolute eigenvalues keep the step uphill where the surface is not concave.
        eigenvalues, axes = np.linalg.eigh(hessian)
        along_axes = np.einsum("rij,ri->rj", axes, gradient) / (np.abs(eigenvalues) + 1e-6)
        step = np.einsum("rij,rj->ri", axes, along_axes)
        step /= np.maximum(np.abs(step).max(axis=1) / radius[rows], 1)[:, None]

        moving = (gradient * step).sum(axis=1) > _TOLERANCE
        rows, trial = rows[moving], np.clip(current + step, -40, upper)[moving]
        if not rows.size:
            break
        value = f(trial, rows)
        better = value > best[rows]
        radius[rows] = np.where(better, 1.5, np.abs(step[moving]).max(axis=1) / 4)
        z[rows[better]], best[rows[better]] = trial[better], value[better]
    return z, best
