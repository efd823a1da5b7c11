"""Chapter 17: a reader's own file, and what it says about the PD."""

import textwrap
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import ipywidgets
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ldp_teach import (
    AmbiguousFile,
    DefaultHistory,
    RatingHistory,
    Vasicek,
    datasets,
    percent,
    posterior,
    read_history,
)
from ldp_teach._caveats import collect_caveats
from ldp_teach._types import FloatArray
from ldp_teach.data.history import one_pool
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style, counted
from ldp_teach.explore.validating.file_questions import FileQuestions
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, round_up
from ldp_teach.priors import Uniform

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


def uploaded(value: Any) -> tuple[str, bytes] | None:
    """Return the name and bytes of the file in a FileUpload's value, in ipywidgets 7 or 8.

    >>> uploaded({"a.csv": {"content": b"7"}}), uploaded([{"name": "a.csv", "content": b"8"}])
    (('a.csv', b'7'), ('a.csv', b'8'))
    """
    files = list(value.items()) if isinstance(value, dict) else [(f["name"], f) for f in value]
    return (files[-1][0], bytes(files[-1][1]["content"])) if files else None


class UploadAndExplore(Explorer):
    description = (
        "On the left, the default rate of each year. On the right, the posterior of the long-run "
        "PD, with independent defaults and with the chosen correlations."
    )
    height = 330

    def __init__(self, history: DefaultHistory | RatingHistory | None) -> None:
        self.name, self.problem = "Your history", ""
        if history is None:
            self.name = "S&P's four best grades"
            history = datasets.sp_by_grade()[["AAA", "AA", "A", "BBB"]]
        self._adopt(history)
        self.upload = ipywidgets.FileUpload(
            description="Upload a file of defaults",
            layout=ipywidgets.Layout(width="260px", max_width="98%"),
        )
        self.questions = FileQuestions(self._read)
        super().__init__(
            {
                "grade": controls.choice("Grade", self._grades()),
                "level": controls.steps("Quantile", _LEVELS, 0.75, controls.as_percent),
                "rho": controls.steps("Asset correlation ρ", _RHOS, 0.12),
                "theta": controls.steps("Persistence θ", _THETAS, 0.3),
            }
        )
        self.controls["upload"] = self.upload
        self.upload.observe(lambda change: self.receive(change["new"]), names="value")

    def _control_box(self, play: str | None) -> ipywidgets.Box:
        return ipywidgets.VBox([self.upload, self.questions.widget, super()._control_box(play)])

    def _adopt(self, history: DefaultHistory | RatingHistory) -> None:
        if isinstance(history, RatingHistory):
            history = history.without_empty_grades()
        pooled = history.pooled() if isinstance(history, RatingHistory) else one_pool(history)
        self.views = {_POOLED: (pooled, _curves(pooled))}
        self.history: Any = history

    def _grades(self) -> dict[str, int]:
        grades = getattr(self.history, "grades", ())
        return {"all obligors": _POOLED} | {f"grade {g}": i for i, g in enumerate(grades)}

    def receive(self, value: Any) -> None:
        """Show the file in a FileUpload's `value`, or say why it cannot be read."""
        if (file := uploaded(value)) is None:
            return
        self.name, self._content = file
        self.questions.options.clear()
        self._read()

    def _read(self) -> None:
        """Read the file with the answers so far. A failure takes the last picture's place."""
        try:
            with collect_caveats():  # the caveats are among the notes
                self._adopt(read_history(self._content, **self.questions.options))
            self.problem = ""
            self.questions.show([])
        except ValueError as error:
            self.history, self.views = None, {}
            questions = error.questions if isinstance(error, AmbiguousFile) else ()
            reason = " ".join(question.text for question in questions) or error
            self.problem = f"{self.name} could not be read. {reason}"
            self.questions.show(questions)
        self._held = True
        self.controls["grade"].options = list(self._grades().items())
        self.controls["grade"].value, self._held = _POOLED, False
        for control in self._inputs.values():
            control.disabled = bool(self.problem)
        self._on_change(None)

    def set_up(self, figure: Figure) -> None:
        self.years, self.posterior = figure.subplots(1, 2)
        self.years.set(title="What happened", xlabel="Year", ylabel="Default rate")
        self.years.xaxis.set_major_locator(
            MaxNLocator(6, steps=[1, 2, 5], integer=True, min_n_ticks=1)
        )
        self.years.ticklabel_format(axis="x", useOffset=False)
        self.posterior.set(title="What the PD could be", xlabel="Long-run PD", ylim=(0, 1.08))
        self.posterior.set(ylabel="Relative posterior density", yticks=[0, 1])
        self.posterior.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
        in_percent(self.years.yaxis, self.posterior.xaxis)
        key = {
            "overall default rate": theme.TRUTH,
            "independent": _INDEPENDENT,
            "correlated": theme.POSTERIOR,
            "up to the quantile": Patch(**theme.BAND),
        }
        self.legend(key, ncols=4)
        # Fixed margins, with room for the tick labels of whatever file comes.
        figure.set_layout_engine("none")
        self.years.set_position((0.125, 0.25, 0.365, 0.66))
        self.posterior.set_position((0.575, 0.25, 0.375, 0.66))

    def _draw_problem(self) -> None:
        """Say in the picture why there are no plots. The sentence below has every letter."""
        self.years.set_xlim(0, 1)  # new limits call for a new background, now an empty one
        font = FontProperties(family=["DejaVu Sans Mono"], size=10)
        has = get_font(findfont(font)).get_char_index
        words = "".join(x if has(ord(x)) else "?" for x in " ".join(self.problem.split()))
        reason = textwrap.fill(words, 78, max_lines=9, placeholder=" ... (the rest is below)")
        write = partial(self.years.text, 0.06, transform=self.figure.transFigure, va="top")
        write(0.9, "The file was not read", color=theme.DEFAULTS, size=16, weight="bold")
        write(0.75, reason, font=font, linespacing=1.5, parse_math=False)
        write(0.12, "Answer any question above, or mend the file and upload it again.")

    def draw(self, grade: int, level: float, rho: float, theta: float) -> str:
        for part in (self.years, self.posterior, *self.figure.legends):
            part.set_visible(not self.problem)
        if self.problem:
            self._draw_problem()
            return self.problem
        if grade not in self.views:
            pool = self.history[self.history.grades[grade]]
            self.views[grade] = pool, _curves(pool)
        pool, curves = self.views[grade]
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

        which = "" if grade == _POOLED else f", grade {self.history.grades[grade]}"
        return (
            f"{self.name}{which}: {counted(pool.total_defaults, 'default')} in "
            f"{pool.obligor_years:,} obligor-years, a rate of {percent(pool.default_rate)}. With a "
            f"flat prior, the PD is below {percent(quantile)} with probability {level:.0%}; "
            f"independence would say {percent(alone.quantiles[level])}. "
            + " ".join(dict.fromkeys([*self.history.caveats, *self.history.notes]))
        ).strip()


def upload_and_explore(history: DefaultHistory | RatingHistory | None = None) -> Explorer:
    """Upload a file of defaults, and see what it says about the PD (chapter 17).

    Until a file arrives it shows `history`, or S&P's best grades. What was last read is the
    explorer's `history`, or None if the file could not be read. Lists under the button ask
    what the file leaves open. The file goes to the computer that runs the
    notebook, and is not saved.

    >>> upload_and_explore(DefaultHistory(100, 0)).set(rho=0.0).sentence
    'Your history: 0 defaults in 100 obligor-years, ... below 1.36% with probability 75%; ...'
    """
    return UploadAndExplore(history)
