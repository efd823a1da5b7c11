"""Chapter 10: chains on the CreditRisk+ Jeffreys posterior, with and without a limit on mu."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ldp_teach import CreditRiskPlus, DefaultHistory, metropolis_within_gibbs
from ldp_teach._display import counted
from ldp_teach._types import FloatArray
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.plots import theme
from ldp_teach.priors import Jeffreys

_SWEEPS = 1000
_MEDIAN: Style = {"color": theme.RED, "linestyle": "--"}
#: Powers of ten. No chain comes near the first in so short a run.
_LIMITS = {"none": 250, "100,000,000": 8, "10,000": 4, "100": 2}


@cache
def _log_mu(defaults: int, power: int) -> FloatArray:
    """Run four chains that step in log mu and the log of the shape. Return log10 of mu."""
    model, year = CreditRiskPlus(), DefaultHistory(100, defaults)
    prior = Jeffreys(10.0**power).bind(model, year)

    def log_density(z: FloatArray) -> FloatArray:
        log_mu, log_sigma = z[:, 0], z[:, 0] - z[:, 1] / 2
        mu, sigma = np.exp(log_mu), np.exp(log_sigma)
        log_likelihood = model.log_likelihood_at(year, mu=mu, sigma=sigma)
        return prior.log_density(mu, sigma) + log_likelihood + log_mu + log_sigma

    chains = metropolis_within_gibbs(
        log_density,
        [0.0, 0.0],
        names=["log mu", "log shape"],
        draws=_SWEEPS,
        warmup=0,
        step=3.0,
        tune=False,
        vectorised=True,
        check=False,
        rng=1,
    )
    return chains["log mu"].draws / np.log(10)


def _written(x: float) -> str:
    """Write a number to two digits, with a power of ten if it is very large or very small."""
    digits, power = f"{x:.1e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{float(f'{x:.2g}'):,g}" if -4 < int(power) < 6 else f"{digits} × 10{raised}"


class RunawayChain(Explorer):
    description = (
        "Four sampler chains for mu, on a scale of powers of ten, with the running mean and median "
        "of their draws. Without a limit the mean is enormous. With one, the limit sets it."
    )

    def __init__(self) -> None:
        chosen = {
            "defaults": controls.choice("Defaults", {"0": 0, "1": 1, "5": 5}),
            "power": controls.choice("Limit on μ", _LIMITS),
            "sweeps": controls.count_slider("Sweeps so far", 10, _SWEEPS, _SWEEPS, step=10),
        }
        super().__init__(chosen, play="sweeps", interval=100)

    def set_up(self, figure: Figure) -> None:
        self.paths, self.estimates = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
        self.paths.set(title="Four chains", ylabel="μ, mean defaults a year")
        self.estimates.set(title="Estimates so far")
        for ax in (self.paths, self.estimates):
            ax.set(xlim=(0, _SWEEPS), xlabel="Sweep")
        self.paths.yaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        self.paths.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"$10^{{{y:.0f}}}$"))
        key = {"mean of the draws": theme.POSTERIOR, "median of the draws": _MEDIAN}
        self.legend(key | {"limit": theme.TRUTH}, ncols=3)

    def draw(self, defaults: int, power: int, sweeps: int) -> str:
        self.jump_on(defaults)
        whole, free = _log_mu(defaults, power), power == _LIMITS["none"]
        self.paths.set_ylim(-4, 10 * np.ceil(whole.max() / 10 + 0.1) if free else 9)
        for path, colour in zip(whole[:, :sweeps], theme.PALETTE[2:], strict=False):
            self.paths.plot(path, color=colour, linewidth=0.7)
        stops = np.unique(np.append(np.arange(10, sweeps, 20), sweeps))
        means = np.cumsum((10**whole).mean(axis=0))[stops - 1] / stops
        medians = np.array([np.median(whole[:, :stop]) for stop in stops])
        self.estimates.plot(stops, np.log10(means), **theme.POSTERIOR)
        self.estimates.plot(stops, medians, **_MEDIAN)
        if not free:
            self.paths.axhline(power, **theme.TRUTH)
            self.estimates.axhline(power, **theme.TRUTH)
        return (
            f"The year had {counted(defaults, 'default')}. After {sweeps:,} sweeps, the draws of μ "
            f"have a mean of {_written(means[-1])} and a median of {_written(10 ** medians[-1])}."
        )


def runaway_chain() -> Explorer:
    """Watch a sampler run away on an improper posterior, then give it a limit (chapter 10).

    >>> runaway_chain().sentence
    'The year had 0 defaults. After 1,000 sweeps, the draws of μ have a mean of ... × 10...'
    """
    return RunawayChain()
