"""Chapter 11: four estimates of the asset correlation, as the history grows."""

from contextlib import suppress
from functools import cache

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ldp_teach import DefaultHistory, UndefinedEstimate, conditional_pd, estimate_correlation
from ldp_teach._types import FloatArray
from ldp_teach.data.history import one_pool
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, round_up

_YEARS = 60
_STOPS = [*range(2, 20), *range(20, 40, 2), *range(40, _YEARS + 1, 4)]
_TRUTHS = [(0.01, 0.1), (0.01, 0.5), (0.05, 0.1), (0.05, 0.5), (0.001, 0.2)]
_REGIMES = {f"PD {controls.as_percent(pd)}, ρ {rho:.0%}": (pd, rho) for pd, rho in _TRUTHS}
_UNCLIPPED: Style = {"clip_on": False, "in_layout": False}
_STYLES: dict[str, Style] = {
    "asymptotic-moments": {"color": theme.PURPLE, "linestyle": "--", "marker": "s", "alpha": 0.4},
    "finite-moments": {"color": theme.INK, "linestyle": "-", "marker": "o"},
    "asymptotic-likelihood": {"color": theme.SKY, "linestyle": "-", "marker": "^", "alpha": 0.4},
    "likelihood": {"color": theme.GREEN, "linestyle": "-.", "marker": "D"},
}


class CorrelationAsYearsAccrue(Explorer):
    description = (
        "Yearly default rates appear one by one. Below them, four estimates of the asset "
        "correlation are updated each year. A line stops where its estimator is undefined."
    )
    height = 440

    def __init__(self, history: DefaultHistory | None) -> None:
        self.history = history
        self.run = cache(self._run)
        chosen, self.stops, self.years = {}, _STOPS, np.arange(1, _YEARS + 1)
        if history is None:
            pools = {f"{n:,}": n for n in (100, 1000, 20_000)}
            chosen["truth"] = controls.choice("True values", _REGIMES)
            chosen["obligors"] = controls.choice("Obligors a year", pools, 1000)
            chosen["economy"] = controls.choice("Economy", {f"number {i}": i for i in range(1, 6)})
        else:
            self.years = one_pool(history).years
            if len(history) < 3:
                raise ValueError(f"{history!r} is too short to watch; give at least three years.")
            self.stops = np.unique(np.linspace(2, len(history), 45).round().astype(int)).tolist()
        start = 20 if history is None else len(history)
        chosen["years"] = controls.steps("Years seen", self.stops, start)
        super().__init__(chosen, play="years", interval=250)

    def _run(
        self, truth: tuple[float, ...], obligors: int, economy: int
    ) -> tuple[DefaultHistory, FloatArray]:
        """Return the history, and each method's estimate at each stop. NaN breaks a line."""
        history = self.history
        if history is None:  # an economy's factors are the same whatever the truth
            rng = np.random.default_rng(economy)
            pds = conditional_pd(truth[0], truth[1], rng.standard_normal(_YEARS))
            history = DefaultHistory([obligors] * _YEARS, rng.binomial(obligors, pds))
        estimates = np.full((len(_STYLES), len(self.stops)), np.nan)
        for j, stop in enumerate(self.stops):
            if history.obligors[:stop].any():
                seen = history.between(last=history.years[stop - 1])
                for i, method in enumerate(_STYLES):
                    with suppress(UndefinedEstimate):
                        estimates[i, j] = estimate_correlation(seen, method=method).value
        return history, estimates

    def set_up(self, figure: Figure) -> None:
        self.rates, self.estimates = figure.subplots(2, sharex=True, height_ratios=[2, 4])
        self.rates.set(title="The data", ylabel="Default rate")
        self.estimates.set(
            title="Estimates from the years so far",
            xlabel="Year",
            ylabel="Asset correlation",
            xlim=(self.years[0] - 1, self.years[-1] + 1),
        )
        self.estimates.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        self.rates.yaxis.set_major_locator(MaxNLocator(2, steps=[1, 2.5, 5, 10]))
        in_percent(self.rates.yaxis, self.estimates.yaxis)
        key = {name.replace("-", " "): style for name, style in _STYLES.items()}
        if self.history is None:
            key["truth"] = theme.TRUTH
        self.legend(key, ncols=5, columnspacing=1.1)
        figure.set_layout_engine("constrained", rect=(0.02, 0, 0.98, 1))  # room for longer ticks

    def draw(
        self, years: int, truth: tuple[float, ...] = (), obligors: int = 0, economy: int = 0
    ) -> str:
        self.jump_on(economy)
        history, estimates = self.run(truth, obligors, economy)
        when, rates = history.years[:years], history.rates[:years]
        self.rates.set_ylim(0, round_up(max(history.rates.max(), 1e-3)))
        self.rates.vlines(when, 0, rates, color=theme.DEFAULTS, linewidth=4)
        clean = (rates == 0) & (history.obligors[:years] > 0)
        self.rates.plot(when[clean], rates[clean], "o", color=theme.GREY, ms=4, **_UNCLIPPED)

        highest = max(np.nan_to_num(estimates).max(), truth[1] if truth else 0.05)
        self.estimates.set_ylim(0, min(np.ceil(10.5 * highest) / 10, 1))
        if truth:
            self.estimates.axhline(truth[1], **theme.TRUTH)
        reached, words = self.stops.index(years) + 1, []
        at = history.years[np.array(self.stops[:reached]) - 1]
        for (name, style), row in zip(_STYLES.items(), estimates[:, :reached], strict=True):
            self.estimates.plot(at, row, markevery=[reached - 1], **_UNCLIPPED, **style)
            value = "undefined" if np.isnan(row[-1]) else f"{row[-1]:.1%}"
            words.append(f"{name.replace('-', ' ')} {value}")
        said = f"After {years} years, {clean.sum()} of them with no default: {', '.join(words)}."
        if not np.isnan(estimates[0, reached - 1]):
            seen = history.between(last=when[-1])
            if estimate_correlation(seen, method="asymptotic-moments").caveats:
                said += " The asymptotic methods count binomial noise as correlation."
        return said


def correlation_as_years_accrue(history: DefaultHistory | None = None) -> Explorer:
    """Watch four estimators of the asset correlation as years go by (chapter 11).

    The years are simulated, unless you give a `history`.

    >>> correlation_as_years_accrue(DefaultHistory([500] * 4, [1, 9, 0, 4])).sentence
    'After 4 years, 1 of them with no default: ... asymptotic likelihood undefined, ...'
    """
    return CorrelationAsYearsAccrue(history)
