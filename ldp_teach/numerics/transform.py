"""A change of variable that turns a parameter's range into the whole real line."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_expit

from ldp_teach._types import Floats


@dataclass(frozen=True)
class Transform:
    """The logit of the position in (low, high), or the log of x - low if `high` is infinite.

    On this scale a pole at either end becomes an exponential tail, a PD of 1e-7 is as well
    resolved as one of 0.1, and no step can leave the range.
    """

    low: float
    high: float

    def value(self, z: ArrayLike) -> Floats:
        """Return the parameter's value at the unconstrained coordinate z."""
        if math.isinf(self.high):
            return self.low + np.exp(z)
        return np.minimum(self.low + (self.high - self.low) * expit(z), self.high)

    def coordinate(self, x: ArrayLike) -> Floats:
        """Return the coordinate z of the value x. It is infinite at the ends of the range."""
        with np.errstate(divide="ignore"):
            above = np.log(np.subtract(x, self.low))
            return above if math.isinf(self.high) else above - np.log(np.subtract(self.high, x))

    def log_jacobian(self, z: ArrayLike) -> Floats:
        """Return log(dx/dz). Adding it turns the log-density of x into that of z."""
        if math.isinf(self.high):
            return z
        return math.log(self.high - self.low) + log_expit(z) + log_expit(np.negative(z))

    @property
    def reach(self) -> tuple[float, float]:
        """The coordinates between which floats still tell x from the ends of its range."""
        if math.isinf(self.high):
            return (math.log(self.low) - 24 if self.low else -230.0), 230.0
        width = self.high - self.low
        lowest = math.log(self.low / width) - 24 if self.low else -660.0
        return lowest, 24 - math.log(self.high / width)
