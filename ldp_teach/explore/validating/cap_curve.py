"""Chapter 16: a curve through the cumulative accuracy profile, and the PDs that are its slope."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import exprel

from ldp_teach import RatingHistory, percent
from ldp_teach._caveats import collect_caveats, headlines
from ldp_teach.data.history import by_grade
from ldp_teach.estimators import cap
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, literal

_INVENTED = RatingHistory(
    [150, 250, 300, 180, 80, 40], [0, 0, 1, 1, 1, 2], grades=["AAA", "AA", "A", "BBB", "BB", "B"]
)
_FLOOR = 1e-6
_OBSERVED: Style = {"color": theme.DEFAULTS, "marker": "X", "markersize": 8, "linestyle": ""}
_TRIAL: Style = {"color": theme.GREY, "linestyle": "--", "linewidth": 1.6}


def _point_on_curve(concavity: float) -> tuple[float, float]:
    """Return the curve's point above the worst 8% of the obligors, where it is dragged."""
    return 0.08, float(0.08 * exprel(-0.08 * concavity) / exprel(-concavity))


class CapCurve(Explorer):
    description = (
        "On the left, the share of defaults against the share of obligors, worst grade first, "
        "with a fitted curve. On the right, the PD that the curve's slope gives each grade."
    )

    def __init__(self, history: RatingHistory | None) -> None:
        self.panel = _INVENTED if history is None else by_grade(history)
        self.n, self.k = self.panel.obligors.sum(axis=0), self.panel.defaults.sum(axis=0)
        with collect_caveats():
            cap.cap_calibration(self.panel)  # a history that has no curve is refused at once
        places = {f"grade {g}": i for i, g in enumerate(self.panel.grades) if self.k[i] < self.n[i]}
        chosen = {
            "trial": controls.slider("Your concavity", 0, 30, 3, 0.5, ".1f"),
            "extra": controls.choice("Extra default in", {"no grade": -1} | places),
        }
        super().__init__(chosen)

    def set_up(self, figure: Figure) -> None:
        self.profile, self.pds = figure.subplots(1, 2)
        self.profile.set(title="Cumulative accuracy profile", xlim=(0, 1.02), ylim=(0, 1.05))
        self.profile.set(xlabel="Share of obligors, worst first", ylabel="Share of defaults")
        self.profile.plot([0, 1], [0, 1], **theme.TRUTH)
        grades = self.panel.grades
        self.pds.set(title="The slope gives the PDs", xlabel="Grade", ylabel="PD", yscale="log")
        self.pds.set(xlim=(-0.5, len(grades) - 0.5), ylim=(_FLOOR, 1))
        crowded = sum(len(grade) + 1 for grade in grades) > 30
        labels = [literal(grade[:14]) for grade in grades]
        self.pds.set_xticks(range(len(grades)), labels, rotation=90 if crowded else 0)
        self.pds.minorticks_off()
        in_percent(self.profile.xaxis, self.profile.yaxis, self.pds.yaxis)
        key = {
            "observed": _OBSERVED,
            "your curve": _TRIAL,
            "best fit": {"color": theme.BLUE},
            "useless grades": theme.TRUTH,
        }
        self.legend(key, ncols=4)

    def draw(self, trial: float, extra: int) -> str:
        places = np.arange(len(self.n))
        k = self.k + (places == extra)
        panel = RatingHistory(self.n, k, grades=self.panel.grades)
        x, y = cap.cap_points(panel)
        self.profile.plot(x[1:], y[1:], **_OBSERVED, zorder=3)
        self.pds.plot(places[k > 0], (k / self.n)[k > 0], **_OBSERVED, zorder=3)
        self.handle(self.profile, "trial", at=_point_on_curve, color=theme.GREY)
        shares, sentences = np.linspace(0, 1, 201) ** 2, []
        for name, concavity, style in (
            ("Your curve", trial, _TRIAL),
            ("The best fit", None, {"color": theme.BLUE}),
        ):
            try:
                fit = cap.cap_calibration(panel, concavity=concavity)
            except ValueError as refusal:
                sentences.append(str(refusal))
                continue
            self.profile.plot(shares, fit.curve(shares), **style)
            self.pds.plot(places, np.maximum(fit.pd, 1e-300), marker="o", markersize=4, **style)
            best = fit.pd.iloc[0]
            shown = percent(best, 2) if best >= _FLOOR else f"under {percent(_FLOOR, 1)}"
            sentences.append(
                f"{name} has a concavity of {fit.concavity:.1f} and an error of "
                f"{cap.cap_error(panel, fit.concavity):.3f}. It gives {panel.grades[0]} a PD of "
                f"{shown}."
            )
            if concavity is None and fit.caveats:
                sentences.append(headlines(fit.caveats))
        return " ".join(sentences)


def cap_curve(history: RatingHistory | None = None) -> Explorer:
    """Fit van der Burgt's curve by eye, then see what one more default does (chapter 16).

    The portfolio is invented, unless you give a `history` with grades.

    >>> cap_curve().sentence
    'Your curve has a concavity of 3.0 and an error of ...'
    """
    return CapCurve(history)
