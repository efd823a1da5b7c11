"""The posterior of one parameter, and the numbers that sum it up. Derived in chapter 3."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy import optimize

from ldp_teach import _inputs
from ldp_teach._caveats import with_caveats
from ldp_teach._display import Tabular
from ldp_teach._progress import counting
from ldp_teach._types import FloatArray, Floats, plain
from ldp_teach.numerics.adaptive import IMPOSSIBLE, Pieces
from ldp_teach.numerics.marginalise import LOST_AT_END, Axis, log_tail_mass, marginalise
from ldp_teach.numerics.transform import Transform

_GAUSS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
_CELLS = 32  # Each piece is cut into this many cells, for the distribution function.
_LOST_AT_INFINITY = 1e-7  # the share of an integral that may lie beyond what floats can reach


class NoSuchMoment(ValueError):
    """The posterior's tail is too heavy for the mean, or the variance, to exist."""


class Marginal(Tabular):
    """One parameter's posterior, whether it comes from quadrature or from draws."""

    name: str

    def mean(self) -> Floats:
        """Return the posterior mean, the estimate with the least expected squared error."""
        raise NotImplementedError

    def std(self) -> Floats:
        """Return the posterior standard deviation."""
        raise NotImplementedError

    def mode(self) -> Floats:
        """Return the value at which the density is highest. It may be an end of the range."""
        raise NotImplementedError

    def quantile(self, probability: ArrayLike) -> Floats:
        """Return the value below which the parameter lies with this probability."""
        raise NotImplementedError

    def _shortest(self, level: float) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def median(self) -> Floats:
        """Return the posterior median, the estimate with the least expected absolute error."""
        return self.quantile(0.5)

    def interval(self, level: float = 0.95, *, kind: str = "equal-tailed") -> tuple[Floats, Floats]:
        """Return a credible interval: "equal-tailed", or "hpd" for the shortest one.

        The shortest interval is the highest-density region if the posterior has one peak.
        """
        level = _inputs.level("level", level)
        if _inputs.one_of("kind", kind, ["equal-tailed", "hpd"]) == "hpd":
            return self._shortest(level)
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    def table(self) -> pandas.DataFrame:
        """Return the mean, the median and the equal-tailed 95% interval."""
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


def normalise(
    log_density: Callable[..., FloatArray], axes: Sequence[Axis], keep: int
) -> QuadratureMarginal:
    """Divide exp(`log_density`) by its integral, and return the marginal of `axes[keep]`."""
    name, transform, _ = axes[keep]
    with counting(log_density, "Integrating") as counted:
        return QuadratureMarginal(name, transform, marginalise(counted, axes, keep))


class QuadratureMarginal(Marginal):
    """A marginal posterior from quadrature.

    `pieces` tabulates log(prior x likelihood) in the coordinate z of `transform`. The integral of
    prior x likelihood is the evidence, and dividing by it gives the posterior density.
    """

    def __init__(self, name: str, transform: Transform, pieces: Pieces) -> None:
        self.name, self._transform, self._pieces = name, transform, pieces
        # evidence = integral of pi(q) L(q) dq
        self.log_evidence = float(pieces.log_integrals()[0])
        if self.log_evidence < IMPOSSIBLE:
            raise ValueError(f"The data are impossible wherever the prior for {name} has mass.")

        # A little mass may lie beyond the pieces. It is counted as lying on the range's ends.
        self._ends = np.array([transform.low, transform.high])
        self._on_ends = np.array([self._tail_share(0), self._tail_share(-1)])
        for end, share in zip(self._ends, self._on_ends, strict=True):
            if share > (LOST_AT_END if np.isfinite(end) else _LOST_AT_INFINITY):
                raise ValueError(
                    f"The posterior of {name} does not die out towards {end:g}: it is improper, "
                    "or too nearly so to integrate. Use a prior with less weight there."
                )
        self.log_evidence += float(np.log1p(self._on_ends.sum()))
        self._on_ends /= 1 + self._on_ends.sum()

        # `_below` is the mass below each cell's edge. `_total` is 1, up to the quadrature's error.
        cuts = np.linspace(pieces.left, pieces.right, _CELLS, endpoint=False, axis=1)
        self._edges = np.append(cuts, pieces.right[-1])
        masses = self._integral(self._edges[:-1], self._edges[1:])
        self._below = np.cumsum([self._on_ends[0], *masses])
        self._total = self._below[-1] + self._on_ends[1]

    def _tail_share(self, side: int, power: int = 0, moment: float = 1.0) -> float:
        """Return the share of E(x^power) = `moment` beyond the first (0) or last (-1) piece."""
        z, values = self._pieces.points[side], self._pieces.values[side]
        if power:
            values = values + power * np.log(self._transform.value(z))
        log_whole = self.log_evidence + np.log(moment)
        if values[side] - log_whole < -25:
            return 0.0
        middle = len(z) // 2
        log_tail = log_tail_mass(values[side], values[middle], abs(z[side] - z[middle]))
        return float(np.exp(min(log_tail - log_whole, 0)))

    def _density(self, z: FloatArray) -> FloatArray:
        # posterior = prior x likelihood / evidence
        return np.exp(self._pieces.interpolate(z) - self.log_evidence)

    def _integral(
        self, a: FloatArray, b: FloatArray, function: Callable[[FloatArray], Floats] | None = None
    ) -> FloatArray:
        """Integrate the density, times any function of x, between coordinates in one cell."""
        half = np.asarray((b - a) / 2)
        z = np.asarray(a)[..., None] + half[..., None] * (_GAUSS + 1)
        integrand = self._density(z)
        if function is not None:
            integrand = integrand * function(self._transform.value(z))
        return integrand @ _GAUSS_WEIGHTS * half

    def expect(self, function: Callable[[FloatArray], Floats]) -> float:
        """Return the posterior mean of a smooth function that grows no faster than its argument."""
        # E f(p) = integral of f(p) pi(p | k) dp
        inside = self._integral(self._edges[:-1], self._edges[1:], function).sum()
        has_mass = (self._on_ends > 0) & np.isfinite(self._ends)
        on_ends = self._on_ends[has_mass] @ function(self._ends[has_mass])
        return float((inside + on_ends) / self._total)

    def _moment(self, power: int, name: str) -> float:
        moment = self.expect(lambda x: x**power)
        unbounded = np.isinf(self._transform.high)
        if unbounded and self._tail_share(-1, power, moment) > _LOST_AT_INFINITY:
            raise NoSuchMoment(
                f"The posterior of {self.name} has no {name}: its tail is too heavy. "
                "Use the median or a quantile."
            )
        return moment

    def mean(self) -> float:
        return self._moment(1, "mean")

    def std(self) -> float:
        self._moment(2, "variance")  # This raises if there is no variance.
        mean = self.mean()
        return float(np.sqrt(self.expect(lambda x: (x - mean) ** 2)))

    def _coordinate(self, value: ArrayLike) -> FloatArray:
        return self._transform.coordinate(np.clip(_inputs.numbers("value", value), *self._ends))

    def _log_pdf(self, z: FloatArray) -> FloatArray:
        """Return the log-density of the parameter itself, at the coordinates z."""
        log_whole = self.log_evidence + np.log(self._total)
        return self._pieces.interpolate(z) - log_whole - self._transform.log_jacobian(z)

    def pdf(self, value: ArrayLike) -> Floats:
        """Return the posterior density. It is 0 at the range's ends and far out in the tails."""
        z = self._coordinate(value)
        clipped = np.clip(z, self._edges[0], self._edges[-1])
        return plain(np.where(z == clipped, np.exp(self._log_pdf(clipped)), 0))

    def cdf(self, value: ArrayLike) -> Floats:
        """Return the posterior probability that the parameter is at most `value`."""
        z = np.clip(self._coordinate(value), self._edges[0], self._edges[-1])
        cell = np.searchsorted(self._edges, z, side="right") - 1
        return plain((self._below[cell] + self._integral(self._edges[cell], z)) / self._total)

    def quantile(self, probability: ArrayLike) -> Floats:
        q = _inputs.fractions("probability", probability)
        if np.isinf(self._transform.high) and (q == 1).any():
            raise ValueError(f"probability is 1, but {self.name} has no largest value.")
        # Solve F(p) = q, where F is the posterior distribution function. The range is cut into
        # small cells, and `_below` holds F at their edges. First find the cell that holds p.
        cell = np.clip(np.searchsorted(self._below, q * self._total), 1, len(self._edges) - 1) - 1
        a, b = self._edges[cell], self._edges[cell + 1]
        mass_in_cell = q * self._total - self._below[cell]
        # Then solve inside that cell by Newton's method: step = (F(z) - q) / density(z).
        z = (a + b) / 2
        for _ in range(8):
            step = (self._integral(a, z) - mass_in_cell) / (self._density(z) + 1e-300)
            z = np.clip(z - step, a, b)
        return plain(np.select([q == 0, q == 1], list(self._ends), self._transform.value(z)))

    def mode(self) -> float:
        log_pdf = self._log_pdf(self._edges)
        best = int(log_pdf.argmax())
        for side in (0, -1):
            if log_pdf[side] > log_pdf[best] - 1e-5 and np.isfinite(self._ends[side]):
                return float(self._ends[side])
        around = self._edges[max(best - 1, 0)], self._edges[min(best + 1, len(log_pdf) - 1)]
        search = optimize.minimize_scalar(
            lambda z: -self._log_pdf(np.asarray(z)), bounds=around, options={"xatol": 1e-10}
        )
        return float(self._transform.value(search.x))

    def _shortest(self, level: float) -> tuple[float, float]:
        """Slide the interval along until the density is the same at both of its ends."""

        def ends(lower_tail: Floats) -> FloatArray:
            return self.quantile(np.minimum([lower_tail, lower_tail + level], 1))

        def density_difference(lower_tail: float) -> float:
            at_low, at_high = self.pdf(ends(lower_tail))
            return float(at_high - at_low)

        # Try a grid of probabilities for the lower tail, and then refine the best of them.
        grid = np.concatenate([[0, 1e-12], np.linspace(0, 1, 41)[1:-1], [1 - 1e-6, 1]])
        tails = (1 - level) * (grid[:-1] if np.isinf(self._transform.high) else grid)
        best = int(np.diff(ends(tails), axis=0).argmin())
        # The density is given as 0 at the range's ends, so the bracket stops just short of them.
        a, b = tails[max(best - 1, 1)], tails[np.clip(best + 1, 2, len(grid) - 2)]
        lower_tail = tails[0 if best == 1 else best]
        if density_difference(a) > 0 > density_difference(b):
            lower_tail = optimize.brentq(density_difference, a, b, xtol=1e-16)
        low, high = ends(lower_tail)
        return float(low), float(high)
