"""A change of variable that turns a parameter's range into the whole real line."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, log_expit


@dataclass(frozen=True)
class Transform:
    """The logit of the position in (low, high), or the log of x - low if `high` is infinite.

    On this scale a pole at either end becomes an exponential tail, a PD of 1e-7 is as well
    resolved as one of 0.1, and no step can leave the range.
    """

    low: float
    high: float

    def value(self, z: Any) -> Any:
        """The parameter at the unconstrained coordinate z."""
        if math.isinf(self.high):
            return self.low + np.exp(z)
        return np.minimum(self.low + (self.high - self.low) * expit(z), self.high)

    def coordinate(self, x: Any) -> Any:
        """The inverse of `value`; infinite at the ends of the range."""
        with np.errstate(divide="ignore"):
            above = np.log(np.subtract(x, self.low))
            return above if math.isinf(self.high) else above - np.log(np.subtract(self.high, x))

    def log_jacobian(self, z: Any) -> Any:
        """log(dx/dz): the Jacobian that a density picks up on the way."""
        if math.isinf(self.high):
            return z
        return math.log(self.high - self.low) + log_expit(z) + log_expit(-z)

    @property
    def reach(self) -> tuple[float, float]:
        """The coordinates between which floats still tell x from the ends of its range."""
        if math.isinf(self.high):
            return (math.log(self.low) - 24 if self.low else -230.0), 230.0
        width = self.high - self.low
        lowest = math.log(self.low / width) - 24 if self.low else -660.0
        return lowest, 24 - math.log(self.high / width)
