"""Plots that compare predictions with what happened (chapter 13)."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent
from ldp_teach.validation.forecasts import Forecasts
from ldp_teach.validation.predictive_checks import PredictiveCheck

_MAX_REPLICATES = 100


def _checked_axes(ax: Axes | None, name: str, value: object, kind: type, maker: str) -> Axes:
    """Check that `value` is of the right `kind`, and return the axes to draw it on."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} is of type {type(value).__name__}; give the result of {maker}.")
    with theme.themed():
        return ax or pyplot.subplots()[1]


def predictive_overlay(check: PredictiveCheck, *, ax: Axes | None = None) -> Axes:
    """Plot the observed default rates, sorted, over those of 100 replicates (chapter 13).

    A smoothed density would spill below 0 and hide the years with no default. Steps do neither.

    >>> from matplotlib.figure import Figure
    >>> from ldp_teach import Vasicek, datasets, validation
    >>> history = datasets.moodys_investment_grade()
    >>> check = validation.predictive_check(Vasicek(0.001, 0.2), history, replicates=20, rng=1)
    >>> predictive_overlay(check, ax=Figure().subplots()).get_xlabel()
    'Yearly default rate'
    """
    ax = _checked_axes(ax, "check", check, PredictiveCheck, "validation.predictive_check")
    rates = np.sort(np.vstack([check.observed, check.replicates[:_MAX_REPLICATES]]), axis=1)
    x = np.repeat(rates, 2, axis=1)
    y = np.repeat(np.linspace(0, 1, rates.shape[1] + 1), 2)[1:-1]
    steps = [np.column_stack([row, y]) for row in x[1:]]
    ax.add_collection(LineCollection(steps, colors=theme.BLUE, alpha=0.15, linewidths=1))
    ax.plot([], [], color=theme.BLUE, alpha=0.5, linewidth=1, label="replicates")
    ax.plot(x[0], y, color=theme.DEFAULTS, linewidth=2.2, label="observed")
    right = 1.05 * max(rates[0, -1], np.quantile(rates[:, -1], 0.8)) or 0.01
    ax.set(xlim=(-0.02 * right, right), ylim=(0, 1.02), xlabel="Yearly default rate")
    ax.set(title="The history among its replicates", ylabel="Years with at most this rate")
    in_percent(ax.xaxis, ax.yaxis)
    ax.legend(loc="lower right")
    return ax


def forecast_bands(forecasts: Forecasts, *, ax: Axes | None = None) -> Axes:
    """Plot each year's 50% and 90% bands and median, with the rate that was observed (chapter 13).

    >>> from matplotlib.figure import Figure
    >>> from ldp_teach import Vasicek, datasets, validation
    >>> history = datasets.moodys_investment_grade()
    >>> forecasts = validation.rolling_forecasts(Vasicek(0.001, 0.2), history)
    >>> forecast_bands(forecasts, ax=Figure().subplots()).get_ylabel()
    'Default rate'
    """
    ax = _checked_axes(ax, "forecasts", forecasts, Forecasts, "validation.rolling_forecasts")
    years, rates, inside = forecasts.outcomes.years, forecasts.outcomes.rates, forecasts.inside(0.9)
    for level, alpha in ((0.9, 0.2), (0.5, 0.45)):
        low, high = forecasts.band(level)
        style: theme.Style = theme.BAND | {"alpha": alpha, "label": f"{level:.0%} band"}
        ax.bar(years, high - low, bottom=low, width=0.8, **style)
    ax.hlines(forecasts.quantile(0.5), years - 0.4, years + 0.4, color=theme.BLUE, label="median")
    dots: theme.Style = {"linestyle": "", "clip_on": False, "zorder": 3}
    ax.plot(years[inside], rates[inside], "o", color=theme.INK, ms=4, label="outcome", **dots)
    if not inside.all():
        ax.plot(years[~inside], rates[~inside], "X", color=theme.DEFAULTS, label="missed", **dots)
    top = 1.25 * max(rates.max(), forecasts.band(0.9)[1].max()) or 0.01
    ax.set(title="One-year forecasts", xlabel="Year", ylabel="Default rate", ylim=(0, top))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.grid(visible=False, axis="x")
    in_percent(ax.yaxis)
    ax.legend(loc="upper center", ncols=5, columnspacing=1.2, borderaxespad=0)
    return ax
