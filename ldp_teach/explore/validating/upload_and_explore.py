"""Chapter 17: a reader's own file, its report, and what it says about the PD."""

from itertools import product
from typing import NamedTuple

import ipywidgets
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ldp_teach import DefaultHistory, RatingHistory, Vasicek, datasets, percent, posterior
from ldp_teach._display import counted
from ldp_teach._types import FloatArray
from ldp_teach.data.history import one_pool
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.explore.validating.report_form import ReportForm
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, round_up
from ldp_teach.priors import Uniform
from ldp_teach.report.inputs import History, open_input

_RHOS, _THETAS = (0.0, 0.06, 0.12, 0.18, 0.24), (0.0, 0.3, 0.6)
_LEVELS = (0.5, 0.75, 0.9, 0.95)
_POOLED = -1
_INDEPENDENT: Style = {"color": theme.GREY, "linestyle": "--", "linewidth": 1.5}


class _Curve(NamedTuple):
    pds: FloatArray
    density: FloatArray  # relative to the highest
    quantiles: dict[float, float]


def _curves(pool: DefaultHistory) -> dict[tuple[float, float], _Curve]:
    """Compute the posterior for every setting of the sliders."""
    curves = {}
    for rho, theta in [(0.0, 0.0), *product(_RHOS[1:], _THETAS)]:
        pd = posterior(Vasicek(rho=rho, theta=theta), pool, Uniform())["pd"]
        low, high, *quantiles = pd.quantile([1e-4, 1 - 1e-4, *_LEVELS])
        pds = low + (high - low) * np.linspace(0, 1, 200) ** 2
        values = pd.pdf(pds)
        by_level = dict(zip(_LEVELS, quantiles, strict=True))
        curves[rho, theta] = _Curve(pds, values / values.max(), by_level)
    return curves | {(0.0, theta): curves[0.0, 0.0] for theta in _THETAS}


class UploadAndExplore(Explorer):
    description = (
        "A form takes a file of defaults and gives its report. One plot shows the default rate of "
        "each year. The other shows the posterior of the through-the-cycle PD, with independent "
        "defaults and with the chosen correlation."
    )
    height = 330

    def __init__(self, history: History | None) -> None:
        self._sample: tuple[str, History]
        if history is None:
            best = datasets.sp_by_grade()[["AAA", "AA", "A", "BBB"]]
            self._sample = "A sample, S&P's four best grades (unchecked figures)", best
        else:
            self._sample = "The history given in the cell", history
        self.form = ReportForm(self._follow_form)
        self._adopt(*self._sample)
        super().__init__(
            {
                "grade": controls.choice("Grade", self._grades()),
                "level": controls.steps("Quantile", _LEVELS, 0.75, controls.as_percent),
                "rho": controls.steps("Asset correlation ρ", _RHOS, 0.12),
                "theta": controls.steps("Persistence θ", _THETAS, 0.3),
            }
        )
        self.controls["upload"] = self.form.boxes["data"]

    def _control_box(self, play: str | None) -> ipywidgets.Box:
        note = ipywidgets.HTML("<i>The controls below change only the picture.</i>")
        return ipywidgets.VBox([self.form.widget, note, super()._control_box(play)])

    def _adopt(self, name: str, history: History | None) -> None:
        self.name, self.history = name, history
        self._pools: dict[int, tuple[str, DefaultHistory]] = {}
        self._posteriors: dict[int, dict[tuple[float, float], _Curve]] = {}
        if isinstance(history, RatingHistory):
            graded = enumerate(history.without_empty_grades().grades)
            self._pools = {i: (f"grade {grade}", history[grade]) for i, grade in graded}
            history = history.pooled()
        if history is not None:
            self._pools[_POOLED] = "all obligors", one_pool(history)

    def _grades(self) -> dict[str, int]:
        return {"all obligors": _POOLED} | {name: i for i, (name, _) in self._pools.items()}

    def _follow_form(self) -> None:
        """Show the form's file. Once a file has been chosen, the sample is not shown."""
        if (case := self.form.case) is not None:
            self._adopt(case.name, case.data.history)
        elif self.form.boxes["data"].status:
            self._adopt("", None)
        else:
            self._adopt(*self._sample)
        self.controls["grade"].options = list(self._grades().items())
        self.controls["grade"].value = _POOLED
        for control in self._inputs.values():
            control.disabled = self.history is None
        self._on_change(None)

    def set_up(self, figure: Figure) -> None:
        self.years, self.posterior = figure.subplots(1, 2)
        self.years.set(title="Yearly default rates", xlabel="Year", ylabel="Default rate")
        self.years.xaxis.set_major_locator(
            MaxNLocator(6, steps=[1, 2, 5], integer=True, min_n_ticks=1)
        )
        self.years.ticklabel_format(axis="x", useOffset=False)
        self.posterior.set(title="Posterior of the PD", xlabel="Through-the-cycle PD")
        self.posterior.set(ylabel="Relative density", ylim=(0, 1.08), yticks=[0, 1])
        self.posterior.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
        in_percent(self.years.yaxis, self.posterior.xaxis)
        key = {
            "pooled default rate": theme.TRUTH,
            "independent": _INDEPENDENT,
            "correlated": theme.POSTERIOR,
            "up to the quantile": Patch(**theme.BAND),
        }
        self.legend(key, ncols=4)
        # Fixed margins, with room for the tick labels of whatever file comes.
        figure.set_layout_engine("none")
        self.years.set_position((0.125, 0.25, 0.365, 0.66))
        self.posterior.set_position((0.575, 0.25, 0.375, 0.66))

    def draw(self, grade: int, level: float, rho: float, theta: float) -> str:
        for part in (self.years, self.posterior, *self.figure.legends):
            part.set_visible(self.history is not None)
        if self.history is None:
            self.years.set_xlim(0, 1)  # new limits call for a new background, now an empty one
            return f"There is no picture yet. {self.form.problem}"
        which, pool = self._pools[grade]
        if grade not in self._posteriors:
            self._posteriors[grade] = _curves(pool)
        curves = self._posteriors[grade]
        alone, chosen = curves[0.0, 0.0], curves[rho, theta]
        quantile = chosen.quantiles[level]
        right = min(1.25 * max(curve.quantiles[_LEVELS[-1]] for curve in curves.values()), 1)
        top = round_up(max(1.05 * pool.rates.max(), 1 / pool.obligors.max(), 1e-4))
        self.years.set(xlim=(pool.years[0] - 0.9, pool.years[-1] + 0.9), ylim=(-0.03 * top, top))
        self.posterior.set_xlim(0, right)

        seen = pool.obligors > 0
        self.years.vlines(pool.years, 0, pool.rates, color=theme.DEFAULTS, linewidth=2)
        self.years.plot(pool.years[seen], pool.rates[seen], "o", color=theme.DEFAULTS, markersize=4)
        self.years.axhline(pool.default_rate, **theme.TRUTH)
        self.posterior.axvline(pool.default_rate, **theme.TRUTH)
        self.posterior.plot(alone.pds, alone.density, **_INDEPENDENT)
        self.posterior.plot(chosen.pds, chosen.density, **theme.POSTERIOR)
        below = np.minimum(chosen.pds, quantile)
        self.posterior.fill_between(below, np.interp(below, *chosen[:2]), **theme.BAND)

        name = self.name if grade == _POOLED else f"{self.name}, {which}"
        return (
            f"{name}: {counted(pool.total_defaults, 'default')} in {pool.obligor_years:,} "
            f"obligor-years, a rate of {percent(pool.default_rate)}. With a flat prior, the PD is "
            f"below {percent(quantile)} with probability {level:.0%}. With independent defaults, "
            f"that quantile is {percent(alone.quantiles[level])}."
        )


#: The last explorer for each opening history, by that history's checksum.
_OPENED: dict[str | None, UploadAndExplore] = {}


def upload_and_explore(history: DefaultHistory | RatingHistory | None = None) -> Explorer:
    """Upload a file of defaults, see what it says about the PD, and get its report (chapter 17).

    Until a file is chosen, the picture shows `history`, or S&P's best grades. The explorer's
    `history` is what the picture shows, or None while the chosen file cannot be read. The file
    goes to the computer that runs the notebook, and is not saved. The same call keeps the upload,
    until you press Remove or restart the kernel.

    >>> upload_and_explore(DefaultHistory(100, 0)).set(rho=0.0).sentence
    'The history given in the cell: 0 defaults in 100 ... below 1.36% with probability 75%. ...'
    """
    if not isinstance(history, History | None):
        raise ValueError("history must be a DefaultHistory or a RatingHistory, or be left out.")
    key = None if history is None else open_input(history).checksum
    if key not in _OPENED or not any(box.value for box in _OPENED[key].form.boxes.values()):
        _OPENED[key] = UploadAndExplore(history)
    return _OPENED[key]
