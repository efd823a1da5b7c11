"""Chapter 3: the posteriors of four priors side by side, as obligors arrive."""

from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ldp_teach import Binomial, DefaultHistory, percent, posterior
from ldp_teach._caveats import headlines
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.data.history import one_pool
from ldp_teach.estimators.comparison import PRIORS
from ldp_teach.estimators.posterior import Posterior
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.explore.narrow import Rows
from ldp_teach.numerics.binomial import log_kernel
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent, round_up

_ROWS, _COLUMNS = 5, 80
_GREY_BAND: Style = theme.BAND | {"color": theme.GREY}
_DOTS = _ROWS * _COLUMNS
_COLOURS = theme.BLUE, theme.ORANGE, theme.PURPLE, theme.INK, theme.SKY
_DASHES = *theme.DASHES, "-"


class PriorLikelihoodPosterior(Explorer):
    description = (
        "A grid of obligors fills up, with crosses for defaults. Below it, four priors times one "
        "likelihood give four posterior densities of the PD, and a bar shows the mean of each."
    )
    height = 480

    def __init__(self, history: DefaultHistory | None, prior: object) -> None:
        self.priors = controls.with_own_prior(prior, PRIORS)
        styles = zip(PRIORS | self.priors, _COLOURS, _DASHES, strict=False)
        self.styles: dict[str, Style] = {
            name: {"color": colour, "linestyle": dashes} for name, colour, dashes in styles
        }
        self.history = history
        self.uniforms = np.random.default_rng(84).random(_DOTS)
        chosen = {"prior": controls.choice("Prior in bold", list(self.priors))}
        if history is None:
            self.total, self.right = _DOTS, 0.1
            chosen["true_pd"] = controls.pd_slider("PD to simulate", 0.001, 0.05, 0.01)
            chosen["obligors"] = controls.count_slider("Obligors seen", 0, _DOTS, 100, step=4)
            self.stops = np.arange(0, _DOTS + 1, 4)
        else:
            self.total = one_pool(history).obligor_years
            self.right = min(round_up(3 * (history.total_defaults + 3) / self.total), 1)
            seen = np.linspace(0, self.total, 101).round().astype(int).tolist()
            chosen["obligors"] = controls.steps(
                "Obligor-years seen", seen, self.total, "{:,}".format
            )
            self.stops = np.unique(seen)
        self.pds = np.linspace(0, self.right, 402)[1:-1]
        self.ceiling = cache(self._ceiling)
        super().__init__(chosen, play="obligors", interval=120)

    def _first_default(self, true_pd: float | None) -> int | None:
        """Return the number of the slider's first stop that has a default."""
        hit = np.flatnonzero(self.defaults_among(self.stops, true_pd))
        return int(hit[0]) if hit.size else None

    def pauses_at(self, values: dict[str, Any]) -> bool:
        first = self._first_default(values.get("true_pd"))
        return first is not None and values["obligors"] == self.stops[first]

    def defaults_among(self, seen: int | IntArray, true_pd: Any) -> IntArray:
        """Count the defaults among the first `seen` obligors. A real year's are spread evenly."""
        if self.history is None:
            return np.cumsum([0, *(self.uniforms < true_pd)])[seen]
        n, k = (np.cumsum([0, *c]) for c in (self.history.obligors, self.history.defaults))
        return np.interp(seen, n, k).astype(int)

    def set_up(self, figure: Figure) -> None:
        axes = figure.subplot_mosaic("oo;pP;lm", height_ratios=[2, 5, 3], width_ratios=[2, 3.6])
        self.pool, self.prior, self.likelihood = (axes[key] for key in "opl")
        self.posterior, self.means = axes["P"], axes["m"]
        self.dots = np.divmod(np.arange(_DOTS), _ROWS)
        self.pool.plot(*self.dots, "o", color="#EDEDED", markersize=4)
        each = f", about {self.total / _DOTS:,.0f} to a dot" if self.total > 1.5 * _DOTS else ""
        self.pool.set(title=f"Obligors arrive{each}", xlim=(-1, _COLUMNS), ylim=(_ROWS, -1))
        self.pool.set_axis_off()
        self.prior.set(title="Priors", ylabel="Relative", ylim=(0, 1.12), yticks=[0, 1])
        self.likelihood.set(title="Likelihood", ylabel="Relative", ylim=(0, 1.12), yticks=[0, 1])
        self.posterior.set(title="Posteriors", ylabel="Density, per 1%")
        self.means.set(title="Posterior means", ylim=(len(self.priors) - 0.4, -0.6))
        self.means.set_yticks(
            range(len(self.priors)), [name.partition(" (")[0] for name in self.priors]
        )
        self.means.grid(visible=False, axis="y")
        for ax in (self.prior, self.likelihood, self.posterior, self.means):
            ax.set_xlim(0, self.right)
            in_percent(ax.xaxis)
        for ax in (self.prior, self.likelihood):
            ax.set_xticks(np.linspace(0, self.right, 3))
        for ax in (self.likelihood, self.means):
            ax.set_xlabel("PD")
        key: dict[str, Any] = {name: self.styles[name] for name in self.priors} | {
            "default": {"color": theme.DEFAULTS, "marker": "X", "markersize": 8, "linestyle": ""},
            "95% of the bold posterior": Patch(**_GREY_BAND),
        }
        if self.is_narrow:  # the obligors are hidden there
            del key["default"]
        self.legend(key, ncols=(len(key) + 1) // 2)

    def narrow_rows(self) -> Rows:
        return [(120, [self.prior, self.likelihood]), (180, [self.posterior]), (150, [self.means])]

    def _likelihood(self, n: int | IntArray, k: int | IntArray) -> FloatArray:
        """Return the likelihood, relative to its highest value anywhere."""
        return np.exp(log_kernel(k, n, self.pds) - log_kernel(k, n, k / np.maximum(n, 1)))

    def _ceiling(self, true_pd: float | None) -> float:
        """Return one upper limit for the posteriors' axis that serves a whole run of Play."""
        n = self.stops[:, None]
        likelihoods, peaks = self._likelihood(n, self.defaults_among(n, true_pd)), []
        for prior in self.priors.values():
            curves = likelihoods * prior.pdf(self.pds) + 1e-300
            has_pole = curves[:, 0] > 1.5 * curves[:, 1]  # a pole at 0 may leave the top
            peaks += list((curves.max(axis=1) / curves.sum(axis=1))[~has_pole])
        return controls.next_rung(1.03 * max(peaks) * 0.01 / self.pds[0])

    def _draw_pool(self, n: int, true_pd: float | None) -> None:
        dots = min(_DOTS, self.total)
        cuts = np.minimum(np.linspace(0, self.total, dots + 1).round().astype(int), n)
        seen = np.flatnonzero(np.diff(cuts))
        defaulted = np.flatnonzero(np.diff(self.defaults_among(cuts, true_pd)))
        column, row = self.dots
        self.pool.plot(column[seen], row[seen], "o", color=theme.GREY, markersize=4)
        self.pool.plot(column[defaulted], row[defaulted], "X", color=theme.DEFAULTS, markersize=9)

    def _draw_prior(self, name: str, n: int, k: int, width: float) -> Posterior | None:
        """Draw one prior's curves and bar. Return its posterior, or None if there are no data."""
        style: Style = self.styles[name] | {"linewidth": width}
        density = self.priors[name].pdf(self.pds)
        self.prior.plot(self.pds, density / max(density[3:].max(), 1e-300), **style)
        if n == 0:
            self.posterior.plot(self.pds, 0.01 * density, **style)
            return None
        result = posterior(Binomial(), DefaultHistory(n, k), self.priors[name])
        self.posterior.plot(self.pds, 0.01 * result["pd"].pdf(self.pds), **style)
        row, mean = list(self.priors).index(name), result["pd"].mean()
        end = min(mean, self.right)
        self.means.plot([0, end], [row, row], color=style["color"], lw=9, solid_capstyle="butt")
        inside = end > 0.8 * self.right
        self.means.text(
            end + (-0.015 if inside else 0.015) * self.right,
            row,
            percent(mean),
            ha="right" if inside else "left",
            va="center",
            fontsize=9,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 1},
        )
        return result

    def _mark_first_default(self, prior: str, n: int, true_pd: float | None) -> str:
        """At the first default, show the posterior of a moment before, and say what it was."""
        first = self._first_default(true_pd)
        if first is None or first < 2 or n != self.stops[first]:
            return ""
        clean = DefaultHistory(int(self.stops[first - 1]), 0)
        before = posterior(Binomial(), clean, self.priors[prior])["pd"]
        self.posterior.plot(self.pds, 0.01 * before.pdf(self.pds), color=theme.DEFAULTS, lw=1.2)
        self.posterior.text(
            0.98,
            0.95,
            "Thin red curve: just before\nthe first default",
            color=theme.DEFAULTS,
            ha="right",
            va="top",
            transform=self.posterior.transAxes,
        )
        return (
            f"Just before this first default the mean was {percent(before.mean())}. "
            "Press Play to go on. "
        )

    def draw(self, prior: str, obligors: int, true_pd: float | None = None) -> str:
        n, k = obligors, int(self.defaults_among(obligors, true_pd))
        self.jump_on(k)
        self._draw_pool(n, true_pd)
        self.likelihood.plot(self.pds, self._likelihood(n, k), **theme.LIKELIHOOD)
        self.posterior.set_ylim(0, self.ceiling(true_pd))
        result = self._draw_prior(prior, n, k, width=3.4)
        for name in self.priors:
            if name != prior:
                with suppress(ValueError):  # with no survivor, one prior has no posterior
                    self._draw_prior(name, n, k, width=1.5)
        if result is None:
            return (
                "No obligor has been seen, so the likelihood is flat and the prior is all we have."
            )

        marginal = result["pd"]
        low, high = marginal.quantile([0.025, 0.975])
        inside = np.linspace(max(low, self.pds[0]), high, 150)
        self.posterior.fill_between(inside, 0.01 * marginal.pdf(inside), **_GREY_BAND)
        start = percent(low, 2) if low >= 1e-4 * high else "almost 0"
        return (
            f"{k:,} of {n:,} defaulted, a rate of {percent(k / n)}. The posterior mean is "
            f"{percent(marginal.mean())}, and with probability 95% the PD lies between {start} and "
            f"{percent(high)}, for the prior in bold. {self._mark_first_default(prior, n, true_pd)}"
            f"{headlines(result.caveats)}"
        ).rstrip()


def prior_likelihood_posterior(
    history: DefaultHistory | None = None, prior: object = None
) -> Explorer:
    """Watch four priors become posteriors as independent obligors arrive (chapter 3).

    The obligors are simulated, unless you give a `history`. Your own `prior` joins the list.
    Play stops at the first default; press it again to go on. `bayes_rule` is the simpler view,
    with one prior.

    >>> prior_likelihood_posterior().set(prior="Pareto 4").sentence
    '0 of 100 defaulted, a rate of 0%. The posterior mean is 0.247%, ...'
    """
    return PriorLikelihoodPosterior(history, prior)
