"""Chapter 5: Moody's likelihood by simulation, against the exact curve."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from ldp_teach import Vasicek, _inputs, conditional_pd, datasets, maximum_likelihood
from ldp_teach._types import FloatArray, Seed
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.numerics.binomial import log_choose, log_kernel
from ldp_teach.numerics.filter import draw_path
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_basis_points

_RHO, _THETA, _RUNS = 0.18, 0.6, 16  # as in Tasche (2013)
_PATHS = (100, 200, 500, 1000, 2000, 5000, 10_000)
_LAST_YEARS = (1994, 1998, 2002, 2006, 2010)
_LOW, _HIGH = 0.5e-4, 200e-4
_STEP, _REACH = 0.002, 6.0


class SimulatedLikelihood(Explorer):
    description = (
        "The exact log-likelihood of Moody's history against the PD, and sixteen simulated "
        "versions of it. With many years, most simulated curves lie far below the exact one, and "
        "their peaks are scattered."
    )
    height = 370

    def __init__(self, rng: Seed) -> None:
        self.history, model = datasets.moodys_investment_grade(), Vasicek(rho=_RHO, theta=_THETA)
        self.pds = np.geomspace(_LOW, _HIGH, 56)
        parts = {year: self.history.between(last=year) for year in _LAST_YEARS}
        self.fits = {year: maximum_likelihood(model, part) for year, part in parts.items()}
        self.exact = {y: model.log_likelihood_at(part, pd=self.pds) for y, part in parts.items()}
        self.simulated = self._simulate(_inputs.generator(rng))
        super().__init__(
            {
                "paths": controls.steps("Paths in a run", _PATHS, _PATHS[-1], "{:,}".format),
                "last_year": controls.steps("Data up to", _LAST_YEARS, _LAST_YEARS[-1]),
            }
        )

    def _simulate(self, rng: np.random.Generator) -> dict[int, FloatArray]:
        """Return, for each last year, the log-likelihoods by run, number of paths and PD.

        A run uses the same paths at every PD. Factors are rounded to `_STEP`, so that each year's
        term is looked up in a table and not computed nine million times.
        """
        years = self.history.years.tolist()
        nodes = np.arange(-_REACH, _REACH + _STEP, _STEP)
        g = conditional_pd(self.pds, _RHO, nodes[:, None])
        tables = [
            (log_choose(n, k) + log_kernel(k, n, g)).astype(np.float32)
            for n, k in zip(self.history.obligors, self.history.defaults, strict=True)
        ]
        results: dict[int, list[FloatArray]] = {year: [] for year in _LAST_YEARS}
        for _ in range(_RUNS):
            paths = draw_path(_THETA, years, rng, (_PATHS[-1],)).clip(-_REACH, _REACH)
            rows = ((paths + _REACH) / _STEP).round().astype(int)
            logs = np.zeros((_PATHS[-1], len(self.pds)), dtype=np.float32)
            for year, table, row in zip(years, tables, rows.T, strict=True):
                logs += table[row]
                if year in results:
                    results[year].append(_running_log_means(logs))
        return {year: np.array(runs) for year, runs in results.items()}

    def set_up(self, figure: Figure) -> None:
        self.ax = figure.subplots()
        self.ax.set(title="Sixteen simulations of one likelihood", xscale="log", xlim=(_LOW, _HIGH))
        self.ax.set(xlabel="Through-the-cycle PD", ylabel="Log-likelihood minus exact peak")
        ticks = [1, 10, 100] if self.is_narrow else [1, 2, 5, 10, 20, 50, 100]
        self.ax.set(ylim=(-30, 5), xticks=np.array(ticks) * 1e-4)
        in_basis_points(self.ax.xaxis)
        key = {
            "exact": theme.LIKELIHOOD,
            "its maximum": theme.TRUTH,
            "a simulated run, and its peak": {"color": theme.PURPLE, "lw": 1, "marker": "o"},
        }
        self.legend(key, ncols=3)

    def draw(self, paths: int, last_year: int) -> str:
        fit = self.fits[last_year]
        curves = self.simulated[last_year][:, _PATHS.index(paths)] - fit.log_likelihood
        lines = [np.column_stack([self.pds, curve]) for curve in curves]
        self.ax.add_collection(LineCollection(lines, colors=theme.PURPLE, linewidths=0.8))
        smooth, fine = CubicSpline(np.log(self.pds), curves, axis=1), np.geomspace(_LOW, _HIGH, 900)
        values = smooth(np.log(fine))
        peaks = fine[values.argmax(axis=1)]
        self.ax.plot(peaks, values.max(axis=1), "o", color=theme.PURPLE, markersize=5)
        exact = self.exact[last_year] - fit.log_likelihood
        self.ax.plot(self.pds, exact, zorder=3, **theme.LIKELIHOOD)
        self.ax.axvline(fit.model.pd, **theme.TRUTH)
        too_low = (smooth(np.log(fit.model.pd)) < 0).sum()
        return (
            f"The exact likelihood peaks at {1e4 * fit.model.pd:.1f} bp, where {too_low} of the "
            f"{_RUNS} runs of {paths:,} paths are too low. Their own peaks lie between "
            f"{1e4 * peaks.min():.1f} and {1e4 * peaks.max():.1f} bp."
        )


def _running_log_means(logs: NDArray[np.float32]) -> FloatArray:
    """Return the log of the mean of exp(logs) over the first 100 rows, 200 rows, and so on."""
    sums = []
    for block in np.split(logs, _PATHS[:-1]):
        largest = block.max(axis=0)
        sums.append(largest + np.log(np.exp(np.maximum(block - largest, -50)).sum(axis=0)))
    return np.logaddexp.accumulate(sums, axis=0) - np.log(_PATHS)[:, None]


def simulated_likelihood(*, rng: Seed = 0) -> Explorer:
    """Compare Monte Carlo estimates of Moody's likelihood with the exact one (chapter 5).

    >>> simulated_likelihood().sentence
    'The exact likelihood peaks at 9.2 bp, where ... of the 16 runs of 10,000 paths are too low...'
    """
    return SimulatedLikelihood(rng)
