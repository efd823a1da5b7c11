"""Checks of the log-density, the start and the steps that a user gives to the sampler."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ldp_teach import _inputs, _labels
from ldp_teach._types import FloatArray, Floats

#: A user's log-density. It takes a number, a vector, or (if vectorised) a row for each point.
UserFunction = Callable[[Floats], Floats]


@dataclass(frozen=True)
class LogDensity:
    """A user's function, made to take an array of chains x parameters and to check its answers."""

    function: UserFunction
    names: tuple[str, ...]
    vectorised: bool
    scalar: bool  # the function takes a bare number in place of a vector of length one

    def __call__(self, points: FloatArray) -> FloatArray:
        finite = np.isfinite(points).all(axis=1)
        if not finite.all():  # a chain that runs away stops at the largest float
            log_f = np.full(len(points), -np.inf)
            if finite.any():
                log_f[finite] = self(points[finite])
            return log_f
        given = (points[:, 0] if self.scalar else points).copy()
        answers = self.function(given) if self.vectorised else [self.function(x) for x in given]
        if np.size(answers) != len(points) or np.asarray(answers).dtype.kind not in "fiu":
            shown = answers if self.vectorised else answers[0]
            wanted = f"each of the {len(points)} points given" if self.vectorised else "a point"
            raise ValueError(f"log_density returned {shown!r}; return one number for {wanted}.")
        log_f = np.array(answers, dtype=float).ravel()
        valid = log_f < np.inf
        if not valid.all():
            row = valid.argmin()
            raise ValueError(
                f"log_density is {'NaN' if np.isnan(log_f[row]) else '+inf'} at "
                f"{self._describe(points[row])}. Return -inf where the density is 0, and a "
                "finite number elsewhere."
            )
        return log_f

    def _describe(self, point: FloatArray) -> str:
        return ", ".join(f"{name} = {x:.6g}" for name, x in zip(self.names, point, strict=True))

    def check_start(self, points: FloatArray) -> None:
        """Raise unless the function works, and the density is positive, at every starting point."""
        log_f = self(points)
        if np.isinf(log_f).any():
            raise ValueError(
                f"The start {self._describe(points[log_f.argmin()])} is outside the support: "
                "the density is 0 there. Start where it is positive."
            )
        self.check_vectorisation(points)

    def check_vectorisation(self, points: FloatArray) -> None:
        """Raise if the function is said to be vectorised, but one row affects another."""
        if not self.vectorised:
            return
        try:
            one_by_one = np.concatenate([self(row[None]) for row in points])
        except IndexError:  # it took x[j] for a parameter
            one_by_one = np.full(len(points), np.nan)
        if not np.allclose(self(points), one_by_one, rtol=1e-6, atol=1e-4):
            raise ValueError(
                "vectorised is True, but log_density treats a row alone and a row among others "
                "differently. Take parameter j as x[:, j], or leave vectorised=False."
            )


def check_arguments(
    log_density: UserFunction,
    start: ArrayLike,
    step: ArrayLike,
    names: Sequence[str] | None,
    chains: int | None,
    vectorised: bool,
) -> tuple[LogDensity, FloatArray, FloatArray]:
    """Return the log-density, a starting point for each chain, and a step for each parameter."""
    if not callable(log_density):
        raise ValueError(f"log_density is {log_density!r}; give a function of the parameters.")
    if names is None and isinstance(start, Mapping):
        names = list(start)
    start, step = _labels.under({"start": start, "step": step}, names, "names", axis=-1).values()
    points = _starting_points(start, chains)
    names = _parameter_names(names, points.shape[1])
    steps = _inputs.positives("step", step)
    if steps.shape not in ((), (len(names),)):
        raise ValueError(f"step is {step!r}; give one number, or one for each of {names}.")
    log_f = LogDensity(log_density, names, vectorised, scalar=np.ndim(start) == 0)
    return log_f, points, np.full(len(names), steps)


def _starting_points(start: ArrayLike, chains: int | None) -> FloatArray:
    """Return an array of chains x parameters, from a number, a vector or a row for each chain."""
    points = _inputs.numbers("start", start)
    if points.ndim > 2 or points.size == 0:
        raise ValueError(
            f"start has shape {points.shape}; give a number, a vector, or a row for each chain."
        )
    if chains is not None:
        chains = _inputs.count("chains", chains, least=1)
    if points.ndim < 2:
        return np.tile(points, (chains or 4, 1))
    if chains not in (None, len(points)):
        raise ValueError(f"start has {len(points)} rows but chains is {chains}; make them agree.")
    return points.copy()


def _parameter_names(names: Sequence[str] | None, size: int) -> tuple[str, ...]:
    """Return the names given, or else "x" for one parameter and "x0", "x1", ... for more."""
    if names is None:
        return ("x",) if size == 1 else tuple(f"x{j}" for j in range(size))
    given = (names,) if isinstance(names, str) else tuple(map(str, names))
    if len(given) != size or len(set(given)) != size:
        raise ValueError(f"names is {names!r}; give {size} different name(s), one a parameter.")
    return given
