"""The posterior of one parameter, and the numbers that sum it up. Derived in chapter 3."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy import optimize

from ldp_teach import _inputs
from ldp_teach._caveats import with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray, Floats, plain
from ldp_teach.numerics.adaptive import Pieces
from ldp_teach.numerics.marginalise import LOST_AT_END, log_beyond
from ldp_teach.numerics.transform import Transform

_GAUSS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
_CELLS = 32  # to a piece
_LOST_AT_INFINITY = 1e-7  # the share of an integral that may lie beyond what floats can reach


class NoSuchMoment(ValueError):
    """The posterior's tail is too heavy for the mean, or the variance, to exist."""


class Marginal(Tabular):
    """One parameter's posterior, whether it comes from quadrature or from draws."""

    name: str

    def mean(self) -> Floats:
        """The estimate with the least expected squared error."""
        raise NotImplementedError

    def std(self) -> Floats:
        """The posterior standard deviation."""
        raise NotImplementedError

    def mode(self) -> Floats:
        """Where the density is highest. It may be an end of the range."""
        raise NotImplementedError

    def quantile(self, probability: ArrayLike) -> Floats:
        """The value below which the parameter lies with this probability."""
        raise NotImplementedError

    def _shortest(self, level: float) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def median(self) -> Floats:
        """The estimate with the least expected absolute error."""
        return self.quantile(0.5)

    def interval(self, level: float = 0.95, *, kind: str = "equal-tailed") -> tuple[Floats, Floats]:
        """A credible interval: "equal-tailed", or "hpd" for the shortest one.

        The shortest interval is the highest-density region if the posterior has one peak.
        """
        level = _inputs.level("level", level)
        if _inputs.one_of("kind", kind, ["equal-tailed", "hpd"]) == "hpd":
            return self._shortest(level)
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    def table(self) -> pandas.DataFrame:
        """The mean, the median and the equal-tailed 95% interval."""
        try:
            mean = self.mean()
        except NoSuchMoment:
            mean = "does not exist"
        low, high = self.interval(0.95)
        row = {"mean": mean, "median": self.median(), "2.5%": low, "97.5%": high}
        return with_caveats(pandas.DataFrame(row, index=[self.name]), self.caveats)

    def __repr__(self) -> str:
        low, high = self.interval(0.95)
        return f"Marginal({self.name}: median {self.median():.4g}, 95% in {low:.4g} to {high:.4g})"


class QuadratureMarginal(Marginal):
    """A marginal held as an interpolated log-density on the unconstrained scale."""

    def __init__(self, name: str, scale: Transform, panels: Pieces) -> None:
        pieces = self._panels = panels  # released calls and pickles use the older word
        self.name, self._scale = name, scale
        self.log_evidence = float(pieces.log_integrals()[0])
        if self.log_evidence < -1e200:
            raise ValueError(f"The data are impossible wherever the prior for {name} has mass.")
        self._ends = np.array([scale.low, scale.high])
        self._on_ends = np.array([self._lost(side, 0, 1.0) for side in (0, -1)])
        for end, lost in zip(self._ends, self._on_ends, strict=True):
            if lost > (LOST_AT_END if np.isfinite(end) else _LOST_AT_INFINITY):
                raise ValueError(
                    f"The posterior of {name} does not die out towards {end:g}: it is improper, "
                    "or too nearly so to integrate. Use a prior with less weight there."
                )
        self.log_evidence += float(np.log1p(self._on_ends.sum()))
        self._on_ends /= 1 + self._on_ends.sum()
        cuts = np.linspace(pieces.left, pieces.right, _CELLS, endpoint=False, axis=1)
        self._edges = np.append(cuts, pieces.right[-1])
        masses = self._integral(self._edges[:-1], self._edges[1:])
        self._below = np.cumsum([self._on_ends[0], *masses])
        self._total = self._below[-1] + self._on_ends[1]

    def _lost(self, side: int, power: int, whole: float) -> float:
        """The share of E x^power that lies past the first (0) or last (-1) piece."""
        z, values = self._panels.points[side], self._panels.values[side]
        if power:
            values = values + power * np.log(self._scale.value(z))
        inner = len(z) // 2
        if values[side] - self.log_evidence - np.log(whole) < -25:
            return 0.0
        beyond = log_beyond(values[side], values[inner], abs(z[side] - z[inner]))
        return float(np.exp(min(beyond - self.log_evidence - np.log(whole), 0)))

    def _density(self, z: FloatArray) -> FloatArray:
        return np.exp(self._panels.interpolate(z) - self.log_evidence)

    def _integral(self, a: Any, b: Any, weight: Callable[[Any], Any] | None = None) -> FloatArray:
        half = np.asarray((b - a) / 2)
        z = np.asarray(a)[..., None] + half[..., None] * (_GAUSS + 1)
        heights = self._density(z) * (weight(self._scale.value(z)) if weight else 1)
        return heights @ _GAUSS_WEIGHTS * half

    def expect(self, function: Callable[[FloatArray], Any]) -> float:
        """The posterior mean of a smooth function of the parameter that grows no faster than it."""
        cells = self._integral(self._edges[:-1], self._edges[1:], function)
        held = (self._on_ends > 0) & np.isfinite(self._ends)
        return float((cells.sum() + self._on_ends[held] @ function(self._ends[held])) / self._total)

    def _moment(self, power: int, word: str) -> float:
        moment = self.expect(lambda x: x**power)
        if np.isinf(self._scale.high) and self._lost(-1, power, moment) > _LOST_AT_INFINITY:
            raise NoSuchMoment(
                f"The posterior of {self.name} has no {word}: its tail is too heavy. "
                "Use the median or a quantile."
            )
        return moment

    def mean(self) -> float:
        return self._moment(1, "mean")

    def std(self) -> float:
        self._moment(2, "variance")
        mean = self.mean()
        return float(np.sqrt(self.expect(lambda x: (x - mean) ** 2)))

    def _coordinate(self, value: ArrayLike) -> FloatArray:
        x = np.clip(_inputs.numbers("value", value), self._scale.low, self._scale.high)
        return self._scale.coordinate(x)

    def _log_pdf(self, z: FloatArray) -> FloatArray:
        whole = self.log_evidence + np.log(self._total)
        return self._panels.interpolate(z) - whole - self._scale.log_jacobian(z)

    def pdf(self, value: ArrayLike) -> Floats:
        """The posterior density; 0 at the ends of the range and where the tails have died."""
        z = self._coordinate(value)
        held = np.clip(z, self._edges[0], self._edges[-1])
        return plain(np.where(z == held, np.exp(self._log_pdf(held)), 0))

    def cdf(self, value: ArrayLike) -> Floats:
        """The posterior probability of at most `value`."""
        z = np.clip(self._coordinate(value), self._edges[0], self._edges[-1])
        cell = np.searchsorted(self._edges, z, side="right") - 1
        return plain((self._below[cell] + self._integral(self._edges[cell], z)) / self._total)

    def quantile(self, probability: ArrayLike) -> Floats:
        q = _inputs.fractions("probability", probability)
        if np.isinf(self._scale.high) and (q == 1).any():
            raise ValueError(f"probability is 1, but {self.name} has no largest value.")
        cell = np.clip(np.searchsorted(self._below, q * self._total), 1, len(self._edges) - 1) - 1
        a, b, rest = self._edges[cell], self._edges[cell + 1], q * self._total - self._below[cell]
        z = (a + b) / 2
        for _ in range(8):  # Newton's method; the density changes little within a cell
            z = np.clip(z - (self._integral(a, z) - rest) / (self._density(z) + 1e-300), a, b)
        ends = np.where(q == 0, self._scale.low, self._scale.high)
        return plain(np.where((q == 0) | (q == 1), ends, self._scale.value(z)))

    def mode(self) -> float:
        heights = self._log_pdf(self._edges)
        best = int(heights.argmax())
        for side, end in ((0, self._scale.low), (-1, self._scale.high)):
            if heights[side] > heights[best] - 1e-5 and np.isfinite(end):
                return end
        around = self._edges[max(best - 1, 0)], self._edges[min(best + 1, len(heights) - 1)]
        found = optimize.minimize_scalar(
            lambda z: -self._log_pdf(np.asarray(z)), bounds=around, options={"xatol": 1e-10}
        )
        return float(self._scale.value(found.x))

    def _shortest(self, level: float) -> tuple[float, float]:
        """Slide the interval along until the density is the same at both of its ends."""

        def ends(left_out: Any) -> FloatArray:
            return self.quantile(np.minimum([left_out, left_out + level], 1))

        room = 1 - level
        shares = room * np.concatenate([[0, 1e-12], np.linspace(0, 1, 41)[1:-1], [1 - 1e-6, 1]])
        if np.isinf(self._scale.high):
            shares = shares[:-1]
        best = int(np.diff(ends(shares), axis=0).argmin())
        a, b = shares[max(best - 1, 1)], shares[min(max(best + 1, 2), 41)]

        def tilt(left_out: float) -> float:
            return float(np.diff(self.pdf(ends(left_out)))[0])

        share = shares[0 if best == 1 else best]
        if tilt(a) > 0 > tilt(b):
            share = optimize.brentq(tilt, a, b, xtol=1e-16)
        low, high = ends(share)
        return float(low), float(high)
