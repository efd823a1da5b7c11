"""Chapter 5: the posterior of the PD, as the years of a history arrive."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ldp_teach import DefaultHistory, Vasicek, datasets, posterior
from ldp_teach._caveats import headlines
from ldp_teach._types import FloatArray
from ldp_teach.data.history import one_pool
from ldp_teach.estimators.comparison import PRIORS
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.plots import theme

_BP = 10_000
_RHO, _THETA = 0.18, 0.6  # Tasche's (2013) choice
_RHOS = {"0 (independent)": 0.0, "0.06": 0.06, "0.12": 0.12, "0.18": _RHO, "0.24": 0.24}
_THETAS = {"0": 0.0, "0.3": 0.3, "0.6": _THETA, "0.9": 0.9}


@dataclass(frozen=True)
class _Run:
    """The results for one model and prior have a row for each year. PDs are in basis points."""

    pds: FloatArray
    densities: FloatArray  # per unit of log PD; the first row is the prior's
    likelihoods: FloatArray  # of each year given those before it, as a share of the peak
    means: FloatArray
    bands: FloatArray
    caveats: list[str]


def _in_bp(value: float) -> str:
    return f"{value:,.0f} bp" if value >= 100 else f"{value:.3g} bp"


class PosteriorYearByYear(Explorer):
    description = (
        "A history's defaults appear year by year. Under them, a band shows how the posterior of "
        "the PD has changed. In a third plot, last year's posterior times this year's "
        "likelihood gives the new posterior."
    )
    height = 440

    def __init__(self, history: DefaultHistory, prior: object) -> None:
        self.history = history.between(first=history.years[history.obligors > 0][0])
        self.years = self.history.years.tolist()
        self.so_far = [self.history.between(last=year) for year in self.years]
        self.priors = controls.with_own_prior(prior, PRIORS)
        first = next(iter(self.priors))

        final = posterior(Vasicek(rho=_RHO, theta=_THETA), self.history, self.priors[first])["pd"]
        high = min(controls.next_rung(2 * final.quantile(0.95)), 1)
        rate = (self.history.total_defaults + 1) / self.history.obligor_years
        self.ends = np.array([min(high / 300, rate / 100), min(15 * high, 0.999)])
        self.run = cache(self._run)
        super().__init__(
            {
                "rho": controls.choice("Correlation ρ", _RHOS, _RHO),
                "theta": controls.choice("Persistence θ", _THETAS, _THETA),
                "prior": controls.choice("Prior", list(self.priors)),
                "year": controls.steps("Data up to", self.years, self.years[len(self.years) // 2]),
            },
            play="year",
            interval=700,
        )

    def _run(self, rho: float, theta: float, name: str) -> _Run:
        """Compute every year at once, so that Play has only to draw."""
        model, prior = Vasicek(rho=rho, theta=theta), self.priors[name]
        posteriors = [posterior(model, part, prior) for part in self.so_far]
        results = [each["pd"] for each in posteriors]
        low, high = self.ends
        # Points are dense under the last posterior, which can be narrow.
        bulk = np.linspace(results[-1].quantile(1e-4), results[-1].quantile(0.9999), 40)
        pds = np.union1d(np.geomspace(low, high, 110), bulk.clip(low, high))
        logs = [model.log_likelihood_at(part, pd=pds) for part in self.so_far]
        likelihoods = np.diff(logs, axis=0, prepend=0)
        return _Run(
            pds=_BP * pds,
            densities=np.array([prior.pdf(pds), *(each.pdf(pds) for each in results)]) * pds,
            likelihoods=np.exp(likelihoods - likelihoods.max(axis=1, keepdims=True)),
            means=_BP * np.array([each.mean() for each in results]),
            bands=_BP * np.array([each.quantile([0.05, 0.95]) for each in results]),
            caveats=[headlines(each.caveats) for each in posteriors],
        )

    def set_up(self, figure: Figure) -> None:
        axes = figure.subplot_mosaic("dp;fp", height_ratios=[2, 3], gridspec_kw={"wspace": 0.06})
        self.counts, self.fan, self.posterior = (axes[key] for key in "dfp")
        self.counts.set(title="The defaults so far", ylabel="Defaults")
        self.counts.set_ylim(0, 1.25 * max(self.history.defaults.max(), 3))
        self.counts.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        self._bars(slice(None), "#EDEDED")
        self.fan.set(title="The posterior after each year", xlabel="Year", ylabel="PD, bp")
        self.fan.set(yscale="log", ylim=_BP * self.ends)
        self.fan.yaxis.set_major_formatter("{x:,g}")
        for ax in (self.counts, self.fan):
            ax.set_xlim(self.years[0] - 0.8, self.years[-1] + 0.8)
            ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
            ax.xaxis.set_major_formatter("{x:g}")
        self.counts.grid(visible=False)
        self.posterior.set_title("What this year changes")
        self.posterior.set(xlabel="PD in bp, on a log scale", ylabel="Density on the log scale")
        self.posterior.set(xscale="log", xlim=_BP * self.ends, yticks=[])
        self.posterior.xaxis.set_major_formatter("{x:,g}")
        key = {
            "posterior mean": {"color": theme.BLUE, "marker": "o", "linewidth": 1.5},
            "90% credible interval": Patch(**theme.BAND),
            "last year's posterior": theme.PRIOR,
            "× this year's likelihood (rescaled)": theme.LIKELIHOOD,
            "= posterior": theme.POSTERIOR,
            "earlier posteriors": {"color": theme.PALE, "linewidth": 1},
        }
        self.legend(key, ncols=3)

    def _bars(self, rows: slice, colour: str) -> None:
        width = min(160 / (self.years[-1] - self.years[0] + 2), 14)
        years, counts = self.history.years[rows], self.history.defaults[rows]
        self.counts.vlines(years, 0, counts, color=colour, linewidth=width, capstyle="butt")

    def _draw_past(self, run: _Run, t: int) -> None:
        """Draw the two plots that run along time."""
        years, count = self.years[: t + 1], self.history.defaults[t]
        self._bars(slice(t + 1), theme.DEFAULTS)
        above: Style = {"xytext": (0, 3), "textcoords": "offset points", "ha": "center"}
        self.counts.annotate(f"{count:,}", (years[-1], count), fontweight="bold", **above)
        self.fan.fill_between(years, *run.bands[: t + 1].T, **theme.BAND)
        self.fan.plot([years[-1]] * 2, run.bands[t], color=theme.BLUE, linewidth=1)
        self.fan.plot(years, run.means[: t + 1], "o-", color=theme.BLUE, lw=1.5, markevery=[t])

    def _draw_update(self, run: _Run, t: int) -> None:
        """Draw prior x likelihood = posterior, for one year."""
        ax, x, now = self.posterior, run.pds, run.densities[t + 1]
        top = 1.05 * run.densities[1:].max()  # one height serves the whole run
        ax.set_ylim(0, top)
        earlier = [np.column_stack([x, row]) for row in run.densities[1:t]]
        ax.add_collection(LineCollection(earlier, colors=theme.PALE, linewidths=0.8, zorder=1))
        low, high = run.bands[t].clip(x[0], x[-1])
        inside = np.geomspace(low, high, 100)
        ax.fill_between(inside, np.interp(inside, x, now), **theme.BAND)
        ax.plot(x, 0.95 * top * run.likelihoods[t], **theme.LIKELIHOOD)
        ax.plot(x, run.densities[t], **theme.PRIOR)
        ax.plot(x, now, **theme.POSTERIOR)
        ax.plot(run.means[t], np.interp(run.means[t], x, now), "o", color=theme.BLUE, markersize=8)

    def draw(self, rho: float, theta: float, prior: str, year: int) -> str:
        run, t = self.run(rho, theta, prior), self.years.index(year)
        self._draw_past(run, t)
        self._draw_update(run, t)
        mean, low, high = map(_in_bp, (run.means[t], *run.bands[t]))
        change = f"moves from {_in_bp(run.means[t - 1])} to" if t else "is"
        return (
            f"In year {year}, {self.history.defaults[t]:,} of {self.history.obligors[t]:,} "
            f"defaulted, and the default rate so far is "
            f"{_in_bp(_BP * self.so_far[t].default_rate)}. The posterior mean {change} {mean}; "
            f"with probability 90% the PD lies between {low} and {high}. {run.caveats[t]}"
        ).rstrip()


def posterior_year_by_year(history: DefaultHistory | None = None, prior: object = None) -> Explorer:
    """Replay a history, and watch each year reshape the posterior of the PD (chapter 5).

    The default `history` is Moody's investment grade. Your own `prior` joins the list.

    >>> posterior_year_by_year().set(year=2010).sentence
    'In year 2010, 2 of 2,966 defaulted, ... The posterior mean moves from 16.8 bp to 15.4 bp; ...'
    """
    chosen = datasets.moodys_investment_grade() if history is None else one_pool(history)
    return PosteriorYearByYear(chosen, prior)
