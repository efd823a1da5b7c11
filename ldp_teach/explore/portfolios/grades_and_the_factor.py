"""Chapter 12: the factor's path, and what each year does to every grade's PD."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ldp_teach import (
    GradedVasicek,
    RatingHistory,
    conditional_pd,
    datasets,
    percent,
    sample_posterior,
)
from ldp_teach._caveats import collect_caveats, headlines
from ldp_teach._types import FloatArray
from ldp_teach.data.history import by_grade
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, literal
from ldp_teach.priors import Pareto, Uniform
from ldp_teach.priors.base import Prior

_LEVELS = [0.05, 0.5, 0.95]
_FLOOR = 1e-7  # the lowest PD on the axis
_LONG_RUN: Style = {"color": theme.GREY, "marker": "s", "markersize": 5}
_THIS_YEAR: Style = {"color": theme.BLUE, "marker": "o", "markersize": 6}
_SEEN: Style = {"color": theme.DEFAULTS, "marker": "X", "markersize": 7, "linestyle": ""}


class _Summary:
    """This holds what the frames need from one posterior. Quantiles run along the first axis."""

    def __init__(self, panel: RatingHistory, prior: Prior, ordered: bool) -> None:
        priors = {"pd": prior, "rho": Uniform()}
        with collect_caveats() as self.caveats:
            chains = sample_posterior(
                GradedVasicek(), panel, priors, ordered=ordered, draws=400, rng=1, check=False
            )
        pd, rho, factor = (np.concatenate(x) for x in chains.draws.values())
        self.rho, self.mixed = float(np.median(rho)), not chains.problems()
        self.long_run, self.factor = (np.quantile(x, _LEVELS, axis=0) for x in (pd, factor))
        yearly = (conditional_pd(pd, rho[:, None], y[:, None]) for y in factor.T)
        self.yearly = [np.quantile(pds, _LEVELS, axis=0) for pds in yearly]


class GradesAndTheFactor(Explorer):
    description = (
        "On the left, the posterior of each year's systematic factor. On the right, each grade's "
        "through-the-cycle PD and its PD in the chosen year. All grades rise and fall together."
    )
    height = 400

    def __init__(self, history: RatingHistory | None, prior: object) -> None:
        self.panel = datasets.sp_by_grade() if history is None else by_grade(history)
        self.priors = controls.with_own_prior(prior, {"Pareto 4": Pareto(4), "uniform": Uniform()})
        self.summary = cache(lambda name, ordered: _Summary(self.panel, self.priors[name], ordered))
        years = self.panel.years.tolist()
        worst = years[self.panel.pooled().rates.argmax()]
        chosen = {
            "prior": controls.choice("Prior for each PD", list(self.priors)),
            "ordered": controls.choice("Order of the PDs", {"free": False, "as graded": True}),
            "year": controls.steps("Year", years, worst),
        }
        super().__init__(chosen, play="year", interval=500)

    def set_up(self, figure: Figure) -> None:
        self.path, self.grades = figure.subplots(1, 2, width_ratios=[4, 5])
        years, names = self.panel.years, self.panel.grades
        self.path.axhline(0, color=theme.GREY, linewidth=1)
        self.path.set(title="The economy", xlabel="Year", ylabel="Factor (low is bad)")
        self.path.set(xlim=(years[0] - 1, years[-1] + 1), ylim=(-4, 4))
        self.path.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        self.grades.set(title="The grades", xlabel="PD (log scale)", ylabel="Grade", xscale="log")
        self.grades.set(
            xlim=(_FLOOR, 1), xticks=[1e-6, 1e-4, 0.01, 1], ylim=(len(names) - 0.5, -0.5)
        )
        short = [literal(name if len(name) < 16 else name[:14] + "…") for name in names]
        self.grades.set_yticks(range(len(names)), short)
        self.grades.minorticks_off()
        in_percent(self.grades.xaxis)
        key = {
            "through-the-cycle PD": _LONG_RUN,
            "PD in that year (90% interval)": _THIS_YEAR,
            "default rate, if not 0": _SEEN,
        }
        self.legend(key, ncols=3)

    def _intervals(self, quantiles: FloatArray, offset: float, style: Style) -> None:
        rows = np.arange(quantiles.shape[1]) + offset
        low, median, high = np.maximum(quantiles, _FLOOR / 2)
        self.grades.hlines(rows, low, high, color=style["color"], linewidth=2)
        self.grades.plot(median, rows, linestyle="", **style)

    def draw(self, prior: str, ordered: bool, year: int) -> str:
        summary, years = self.summary(prior, ordered), self.panel.years
        t = int(years.searchsorted(year))
        low, median, high = summary.factor
        self.path.fill_between(years, low, high, **theme.BAND)
        self.path.plot(years, median, color=theme.BLUE, linewidth=1.2)
        self.path.axvline(year, color=theme.GREY, linewidth=0.8)
        self.path.plot([year] * 3, summary.factor[:, t], color=theme.BLUE, linewidth=3)
        self.handle(self.path, "year", at=lambda x: (x, median[years.searchsorted(x)]))

        self._intervals(summary.long_run, -0.24, _LONG_RUN)
        self._intervals(summary.yearly[t], 0.0, _THIS_YEAR)
        rows = np.flatnonzero(self.panel.defaults[t])
        rates = self.panel.defaults[t, rows] / self.panel.obligors[t, rows]
        self.grades.plot(rates, rows + 0.25, clip_on=False, in_layout=False, **_SEEN)
        g = len(self.panel.grades) // 2
        return (
            f"In {year} the factor was about {median[t]:z.1f}. Grade {self.panel.grades[g]} had a "
            f"point-in-time PD of {percent(summary.yearly[t][1, g], 2)}, and its through-the-cycle "
            f"PD is {percent(summary.long_run[1, g], 2)}. The factor averages {median.mean():z.1f} "
            f"over all years, and the asset correlation is about {summary.rho:.0%}."
            + ("" if summary.mixed else " The chains disagree, so these numbers are not precise.")
            + f" {headlines(summary.caveats)}".rstrip()
        )


def grades_and_the_factor(history: RatingHistory | None = None, prior: object = None) -> Explorer:
    """Step through the years, and see one factor move every grade's PD (chapter 12).

    The data are S&P's, unless you give a `history`. Your own `prior` for a PD joins the list.

    >>> grades_and_the_factor().set(year=2009).sentence
    'In 2009 the factor was about -1...'
    """
    return GradesAndTheFactor(history, prior)
