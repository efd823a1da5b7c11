"""One parameter's posterior, as the draws of a sampler."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from ldp_teach import _inputs
from ldp_teach._caveats import warn
from ldp_teach._types import FloatArray, Floats, plain
from ldp_teach.estimators.marginal import Marginal, NoSuchMoment
from ldp_teach.sampling import diagnostics


class DrawsMarginal(Marginal):
    """A marginal held as `draws`: chains x draws, or chains x draws x components (chapter 6).

    With components, such as grades or years, each method returns a pandas Series by label, and
    `marginal[label]` is one component's marginal. Only the first `moments` moments exist.

    >>> grades = DrawsMarginal("pd", np.ones((2, 4, 2)) * [0.01, 0.05], labels=["A", "B"])
    >>> grades.median().to_dict(), grades["B"].median()
    ({'A': 0.01, 'B': 0.05}, 0.05)
    """

    def __init__(
        self,
        name: str,
        draws: FloatArray,
        *,
        labels: Sequence[Any] | None = None,
        independent: bool = True,
        moments: int = 2,
    ) -> None:
        self.name, self.draws = name, draws
        self._independent, self._moments = independent, moments
        self.labels: tuple[Any, ...] = ()
        if draws.ndim == 3:
            self.labels = tuple(range(draws.shape[2]) if labels is None else labels)

    def __getitem__(self, label: Any) -> DrawsMarginal:
        if label not in self.labels:
            known = f"choose one of {list(self.labels)}" if self.labels else "it is one number"
            raise ValueError(f"{self.name} has no component {label!r}; {known}.")
        part = self.draws[..., self.labels.index(label)]
        name = f"{self.name}[{label}]"
        marginal = DrawsMarginal(name, part, independent=self._independent, moments=self._moments)
        marginal.caveats = self.caveats
        return marginal

    def components(self) -> list[DrawsMarginal]:
        """One marginal for each component, or this one alone if it has none."""
        return [self[label] for label in self.labels] or [self]

    def _each(self, summary: Callable[[FloatArray], Any], rows: Any = None) -> Floats:
        """A summary of chains x draws, for each component if there are any."""
        if not self.labels:
            return plain(summary(self.draws))
        values = np.array([summary(part) for part in np.moveaxis(self.draws, 2, 0)])
        if values.ndim == 1:
            return pandas.Series(values, index=list(self.labels), name=self.name)
        flat = values.reshape(len(values), -1).T
        return pandas.DataFrame(flat, index=np.ravel(rows), columns=list(self.labels))

    def _moment(self, power: int, word: str, summary: Callable[[FloatArray], Any]) -> Floats:
        if power > self._moments:
            raise NoSuchMoment(
                f"The posterior of {self.name} appears to have no {word}: its tail is too heavy, "
                "and any figure would depend on the run's length. Use the median or a quantile."
            )
        return self._each(lambda x: summary(x / diagnostics.unit_of(x)) * diagnostics.unit_of(x))

    def mean(self) -> Floats:
        return self._moment(1, "mean", np.mean)

    def std(self) -> Floats:
        return self._moment(2, "variance", partial(np.std, ddof=1))

    def mode(self) -> Floats:
        """The peak of a smoothed histogram: far rougher than the mean or the median."""
        return self._each(_peak)

    def quantile(self, probability: ArrayLike) -> Floats:
        q = _inputs.fractions("probability", probability)
        return self._each(lambda x: np.quantile(x, q), q)

    def cdf(self, value: ArrayLike) -> Floats:
        """The share of draws that are at most `value`."""
        at = _inputs.numbers("value", value)
        return self._each(lambda x: np.sort(x, axis=None).searchsorted(at, "right") / x.size, at)

    def expect(self, function: Callable[[FloatArray], Any]) -> Floats:
        """The average of a function of the draws."""
        return self._each(lambda x: np.mean(function(x)))

    def _shortest(self, level: float) -> tuple[Floats, Floats]:
        def end(side: int, x: FloatArray) -> float:
            ordered, span = np.sort(x, axis=None), int(level * x.size)
            return ordered[(ordered[span:] - ordered[: x.size - span]).argmin() + side * span]

        return self._each(partial(end, 0)), self._each(partial(end, 1))

    def r_hat(self) -> Floats:
        """Rank-normalised split R-hat, which is below 1.01 once the chains agree."""
        if not self._independent:
            raise ValueError(
                "R-hat compares independent chains, and emcee's walkers steer by each other. "
                "Use effective_size, or compare runs with different seeds."
            )
        return self._each(diagnostics.r_hat)

    def effective_size(self, *, kind: str = "bulk") -> Floats:
        """What the draws are worth in independent draws, for the "bulk", "tail" or "mean"."""
        return self._each(partial(diagnostics.effective_size, kind=kind))

    def monte_carlo_error(self, *, quantile: float | None = None) -> Floats:
        """The standard error of `mean()`, or of a `quantile`, from run to run."""
        if quantile is None:
            if self._moments == 1:
                warn(
                    f"The Monte Carlo error of the mean of {self.name} is too small. It rests on "
                    "a variance, and this posterior appears to have none. Report the median, "
                    "with monte_carlo_error(quantile=0.5)."
                )
            return self._moment(1, "mean", diagnostics.monte_carlo_error)
        return self._each(partial(diagnostics.monte_carlo_error, quantile=quantile))

    def table(self) -> pandas.DataFrame:
        """The mean, the median and the 95% interval, and how far to trust them."""
        if self.labels:
            return pandas.concat([part.table() for part in self.components()])
        table = super().table()
        table["error of mean"] = self.monte_carlo_error() if self._moments > 1 else "does not exist"
        table["effective size"] = round(self.effective_size())
        if self._independent:
            table["R-hat"] = round(self.r_hat(), 3)
        return table

    def __repr__(self) -> str:
        if self.labels:
            return f"Marginal({self.name}: {len(self.labels)} components)"
        return super().__repr__()


def _peak(x: FloatArray) -> float:
    """The histogram is mirrored at its ends, so that a peak at an end stays there."""
    low, first, third, high = np.quantile(x, [0, 0.25, 0.75, 1])
    spread = third - first
    if spread == 0:
        return first
    ends = max(low, first - 4 * spread), min(high, third + 4 * spread)
    heights, edges = np.histogram(x, 1024, ends)
    width = 0.8 * spread * x.size ** (-1 / 7) / (edges[1] - edges[0])
    best = gaussian_filter1d(1.0 * heights, width, mode="reflect").argmax()
    return (edges[best] + edges[best + 1]) / 2
