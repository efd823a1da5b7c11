"""What the sampler learns in warm-up: how far to step, and along which axes (chapter 6)."""

from collections.abc import Sequence

import numpy as np

from ldp_teach._types import BoolArray, FloatArray
from ldp_teach.sampling.proposals import TARGET_RATE, Proposal

_BEST_STEP = 2.4  # in standard deviations, for a normal target
_AXIS_UPDATES = (0.25, 0.5, 0.8)  # the shares of warm-up after which new axes are chosen
_DRIFT_LENGTH = 10  # this many moves one way on a steep slope show that a chain is still drifting


class Tuning:
    """Step sizes and axes that adapt during the first `warmup` sweeps, and never afterwards.

    The sampler moves coordinates x, and the point that they stand for is `x @ axes`.
    """

    def __init__(
        self, proposals: Sequence[Proposal], steps: FloatArray, warmup: int, learn_axes: bool
    ) -> None:
        size = len(steps)
        self.proposals, self.steps, self.axes = proposals, steps, np.eye(size)
        self._warmup = warmup
        self._target_rates = np.array([TARGET_RATE.get(proposal, 0.44) for proposal in proposals])
        self._tuned_steps = steps  # `steps` equals these, except in a sweep of long trial steps
        self._rate_errors, self._reversals = np.zeros(size), np.ones(size)
        self._points: list[FloatArray] = []
        self._previous_x: FloatArray | None = None
        self._streaks: FloatArray = np.zeros(size)  # moves in one direction, with its sign
        self._last_drift = 0  # the latest sweep in which a chain was drifting
        self._axis_updates = set()
        if learn_axes and size > 1 and all(proposal in TARGET_RATE for proposal in proposals):
            self._axis_updates = {int(share * warmup) for share in _AXIS_UPDATES}

    def adapt(self, x: FloatArray, probabilities: FloatArray) -> FloatArray:
        """Learn from a sweep's acceptance probabilities, and return x in the axes to use next."""
        if len(self._points) == self._warmup:
            return x
        self._points.append(x @ self.axes)
        done = len(self._points)
        self._tune_steps(probabilities.mean(axis=0))

        drifting = self._drifting(x, probabilities)
        if drifting.any():
            longer = np.minimum(4 * self._tuned_steps, 1e300)
            self._tuned_steps = np.where(drifting, longer, self._tuned_steps)
            self._reversals[drifting], self._last_drift = 1, done

        axes = self._uncorrelated_axes() if done in self._axis_updates else None
        if axes is not None:
            self.axes, self._tuned_steps = axes, np.full(len(axes), _BEST_STEP)
            self._reversals[:] = 6  # these steps are nearly right, so change them gently
            x = self._points[-1] @ np.linalg.inv(axes)

        self.steps, self._previous_x = self._tuned_steps, x
        if done % 3 == 0 and 2 * done < self._warmup:
            # A step that suits the chains at the peak is too short for a chain that is still far
            # away. So in the first half of warm-up, every third sweep tries long steps.
            gap = np.ptp(x, axis=0)
            self.steps = np.where(gap > 10 * self.steps, gap / 4, self.steps)
        return x

    def _tune_steps(self, rates: FloatArray) -> None:
        """Lengthen each step that is accepted too often, and shorten each of the others.

        The changes get smaller only when they reverse. So a step that is wrong by orders of
        magnitude is soon corrected.
        """
        errors = np.where(self.steps == self._tuned_steps, rates - self._target_rates, 0)
        self._reversals += errors * self._rate_errors < 0
        self._rate_errors = errors
        factors = np.exp(2 * errors / self._reversals**0.8)
        self._tuned_steps = np.clip(self._tuned_steps * factors, 1e-300, 1e300)

    def _drifting(self, x: FloatArray, probabilities: FloatArray) -> BoolArray:
        """Find the axes along which some chain keeps going one way, up a steep slope.

        Far from the peak half of all steps are accepted, however short they are. So the
        acceptance rate looks right, and cannot show that the step should be much longer.
        """
        previous = x if self._previous_x is None else self._previous_x
        direction = np.sign(x - previous)
        steep = (probabilities == 1) | (probabilities < 1e-3)
        continued = np.where(self._streaks * direction >= 0, self._streaks, 0)
        self._streaks = np.where(steep, continued + direction, 0)
        return ((np.abs(self._streaks) >= _DRIFT_LENGTH) & (direction != 0)).any(axis=0)

    def _uncorrelated_axes(self) -> FloatArray | None:
        """Return axes along which the recent points are uncorrelated, or None if they are too few.

        The axes are the rows of the symmetric square root of the correlation matrix, so each stays
        as close as it can to one parameter. Each is one standard deviation long.
        """
        done, size = len(self._points), len(self.axes)
        # A drift, and the sweeps just after it, say nothing about the target's shape.
        first = (self._last_drift + done) // 2 + 20 if self._last_drift else done // 3
        recent = np.array(self._points[first:])
        if len(recent) < 10 or recent[..., 0].size < 20 * size:
            return None
        centred = (recent - recent.mean(axis=0)).reshape(-1, size)
        std = centred.std(axis=0)
        moved = np.ptp(recent, axis=0).max(axis=0) > 0
        if not (moved & (std > 1e-150) & (std < 1e150)).all():
            return None
        values, vectors = np.linalg.eigh(np.corrcoef(centred.T))
        return (vectors * np.sqrt(np.maximum(values, 1e-8))) @ vectors.T * std
