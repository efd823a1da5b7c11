"""Chapter 13: one tranche, priced with the parameters plugged in and averaged over."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from ldp_teach import DefaultHistory, Vasicek, maximum_likelihood, percent
from ldp_teach._caveats import collect_caveats
from ldp_teach._types import FloatArray
from ldp_teach.data.history import one_pool
from ldp_teach.estimators.log_posterior import LogPosterior
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style, counted, joined
from ldp_teach.explore.narrow import Rows
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, round_up
from ldp_teach.priors import Uniform
from ldp_teach.risk.granular import GranularLosses
from ldp_teach.risk.parameters import Lattice

_TRUE_PD, _TRUE_RHO = 0.0029, 0.0941
_PLUG_IN: Style = {"color": theme.RED, "linestyle": "--", "linewidth": 2.2}
_SAMPLED: Style = {"color": theme.SKY, "linewidth": 0.7, "alpha": 0.6}
_PLUGS = ("posterior means", "maximum likelihood")
_FLOOR, _SAMPLES = 1e-5, 20


@dataclass(frozen=True)
class _Stage:
    """This holds what some years of data give. `sampled_tails` are of single posterior draws."""

    defaults: int
    losses: dict[str, GranularLosses]
    tails: dict[str, FloatArray]
    sampled_tails: FloatArray


def _shown(probability: float) -> str:
    return percent(probability, 2) if probability >= _FLOOR else f"< {percent(_FLOOR, 1)}"


class TrancheUnderBoth(Explorer):
    description = (
        "The probability that a pool's loss exceeds each level, by the plug-in forecast and by the "
        "posterior predictive. A tranche is shaded. Bars give its hit probability and its price."
    )

    def __init__(self, history: DefaultHistory | None, prior: object) -> None:
        self.truth = None
        if history is None:
            self.truth = GranularLosses.of(_TRUE_PD, _TRUE_RHO)
            history = Vasicek(_TRUE_PD, _TRUE_RHO).simulate([1000] * 100, rng=4)
            spans, start, step = [10, 15, 20, 30, 50, 70, 100], 20, 0.002
        else:
            history = one_pool(history)
            first = int(np.flatnonzero(history.obligors)[0]) + 1
            shares = np.ceil(len(history) * np.array([0.25, 0.35, 0.5, 0.7, 1]))
            spans = np.unique(np.maximum(shares, first)).astype(int).tolist()
            start, step = len(history), min(round_up(history.rates.max() / 12 + 5e-4), 0.02)
        self.rates = np.linspace(0, 40 * step, 81)
        prior, frames, self.stages = Uniform() if prior is None else prior, None, {}
        for span in reversed(spans):
            past = history.between(last=history.years[span - 1])
            lattice = Lattice.of(LogPosterior.of(Vasicek(), past, prior), frames, coarse=True)
            frames, self.stages[span] = lattice.frames, self._stage(past, lattice)

        def amounts(label: str, multiples: range, value: int) -> controls.Widget:
            options = [round(step * each, 6) for each in multiples]
            return controls.steps(label, options, round(step * value, 6), controls.as_percent)

        chosen = {
            "attachment": amounts("Attachment point", range(31), 25),
            "thickness": amounts("Thickness", range(1, 11), 5),
            "plug": controls.choice("Plug in", _PLUGS),
            "years": controls.steps("Years of data", spans, start),
        }
        super().__init__(chosen, play="years", interval=900)

    def _stage(self, past: DefaultHistory, lattice: Lattice) -> _Stage:
        points = lattice.points
        weights, pd, rho = points.weights, points.values["pd"], points.values["rho"]
        with collect_caveats():  # a poor plug-in is what the picture is there to show
            fit = maximum_likelihood(Vasicek(), past).model
        losses = {
            "predictive": GranularLosses.of(pd, rho, weights),
            "posterior means": GranularLosses.of(weights @ pd, weights @ rho),
            "maximum likelihood": GranularLosses.of(fit.pd, fit.rho),
        }
        picks = np.searchsorted(np.cumsum(weights), (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
        sampled_tails = [self._tail(GranularLosses.of(pd[i], rho[i])) for i in picks]
        tails = {name: self._tail(each) for name, each in losses.items()}
        return _Stage(past.total_defaults, losses, tails, np.array(sampled_tails))

    def _tail(self, losses: GranularLosses) -> FloatArray:
        return np.maximum(losses.tail_probability(self.rates), _FLOOR / 100)

    def set_up(self, figure: Figure) -> None:
        axes = figure.subplot_mosaic("th;te", width_ratios=[5, 3])
        self.tail, self.bars = axes["t"], (axes["h"], axes["e"])
        self.tail.set(title="The tail of next year's loss", xlabel="Loss, as a share of the pool")
        self.tail.set(ylabel="Probability of a higher loss", yscale="log", ylim=(_FLOOR, 1.3))
        self.tail.set_xlim(0, self.rates[-1])
        in_percent(self.tail.xaxis, self.tail.yaxis)
        for ax, title in zip(self.bars, ("Hit probability", "Price"), strict=True):
            ax.set(title=title, xlabel="Relative to the larger", xlim=(0, 1.5), ylim=(1.6, -0.6))
            ax.set_yticks([0, 1], ["plug-in", "predictive"])
            ax.set_xticks([0, 0.5, 1])
            ax.grid(visible=False, axis="y")
        key = {
            "plug-in": _PLUG_IN,
            "posterior predictive": theme.POSTERIOR,
            "single posterior draws": {"color": theme.SKY, "linewidth": 1},
        }
        if self.truth is not None:
            self.tail.plot(self.rates, self._tail(self.truth), **theme.TRUTH)
            key["truth"] = theme.TRUTH
        self.legend(key, ncols=4)

    def narrow_rows(self) -> Rows:
        return [(230, [self.tail]), (120, [self.bars[1]])]

    def draw(self, attachment: float, thickness: float, plug: str, years: int) -> str:
        stage, detachment = self.stages[years], attachment + thickness
        self.tail.plot(*joined(self.rates, stage.sampled_tails), **_SAMPLED)
        self.tail.axvspan(attachment, detachment, color=theme.GREY, alpha=0.18, linewidth=0)
        self.tail.plot(self.rates, stage.tails[plug], **_PLUG_IN)
        self.tail.plot(self.rates, stage.tails["predictive"], **theme.POSTERIOR)
        self.handle(self.tail, "attachment", at=lambda x: (x, 0.4))

        both = [stage.losses[name].tranche(attachment, detachment) for name in (plug, "predictive")]
        figures = np.transpose([(each.hit_probability, each.expected_loss) for each in both])
        for ax, pair in zip(self.bars, figures, strict=True):
            for row, colour in enumerate((theme.RED, theme.BLUE)):
                end = pair[row] / max(*pair, _FLOOR)
                ax.plot([0, end], [row, row], color=colour, lw=18, solid_capstyle="butt")
                ax.text(end + 0.04, row, _shown(pair[row]), va="center", fontsize=9)
        plugged, averaged = figures[1]
        ratio = f", {averaged / plugged:,.1f} times as much" if plugged >= _FLOOR else ""
        truth = ""
        if self.truth is not None:
            true_price = self.truth.tranche(attachment, detachment).expected_loss
            truth = f" The true price is {_shown(true_price)}."
        return (
            f"After {counted(years, 'year')} and {counted(stage.defaults, 'default')}, the tranche "
            f"from {controls.as_percent(attachment)} to {controls.as_percent(detachment)} has a "
            f"price of {_shown(plugged)} by plug-in and {_shown(averaged)} by the "
            f"posterior predictive{ratio}.{truth}"
        )


def tranche_under_both(history: DefaultHistory | None = None, prior: object = None) -> Explorer:
    """Price a tranche of an infinitely granular pool in two ways, as years accrue (chapter 13).

    The history is simulated, for 1,000 obligors with a PD of 0.29% and a rho of 0.0941, unless
    you give your own. The `prior` for both is flat, unless you give one.

    >>> tranche_under_both(DefaultHistory([500] * 3, [0, 4, 1])).sentence
    'After 3 years and 5 defaults, the tranche from 5% to 6% has a price of ...'
    """
    return TrancheUnderBoth(history, prior)
