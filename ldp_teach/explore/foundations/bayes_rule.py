"""Chapters 0 and 3: one prior times one likelihood gives the posterior."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import optimize, special, stats

from ldp_teach import percent
from ldp_teach._types import FloatArray, Floats
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.explore.narrow import Rows
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent

_OBLIGORS, _ROWS = 100, 5  # they arrive one column at a time
_PLACES = np.column_stack(np.divmod(np.arange(_OBLIGORS), _ROWS))
_IN_THE_BOOK = (47, 71, 23)  # the obligors that can default there, in this order
_PDS = 0.08 * np.linspace(0, 1, 81) ** 1.5  # closest together near 0, where curves bend most
_FULL_HEIGHT = 88  # this density is drawn as high as a likelihood of 100%
_SURVIVOR = "#A6A6A6"
_PRODUCT: Style = {"color": theme.INK, "alpha": 0.4, "linewidth": 0}


@cache
def _beta_prior(centre: float, width: float) -> tuple[float, float]:
    """Return a and b of the beta distribution with this mode and this standard deviation."""

    def shapes(weight: float) -> tuple[float, float]:
        return 1 + weight * centre, 1 + weight * (1 - centre)

    def excess_variance(weight: float) -> float:
        a, b = shapes(weight)
        return a * b / ((a + b) ** 2 * (a + b + 1)) - width**2

    return shapes(optimize.brentq(excess_variance, 0, 1e5))


def _height(pd: Floats, a: float, b: float) -> FloatArray:
    """Return the beta density, on the plot's scale."""
    return pd ** (a - 1) * (1 - pd) ** (b - 1) / special.beta(a, b) / _FULL_HEIGHT


def _on_prior(centre: float, width: float, widths_away: int) -> tuple[float, float]:
    pd = centre + widths_away * width
    return pd, float(_height(pd, *_beta_prior(centre, width)))


class BayesRule(Explorer):
    description = (
        "A hundred obligors are dots, and a click turns one into a cross, for a default. Below "
        "them, the prior of the PD times the likelihood gives a small shaded area. The posterior "
        "has the shape of that area, enlarged. Two rings move the prior's centre and width."
    )
    height = 450
    book_share = 4  # enough for every combination of the two rings and the defaults

    def __init__(self, any_obligor: bool = True) -> None:
        chosen = {
            "centre": controls.slider("Prior's centre", 0.01, 0.05, 0.02, 0.001, ".1%"),
            "width": controls.slider("Prior's width", 0.008, 0.02, 0.015, 0.0005, ".2%"),
            "obligors": controls.count_slider("Obligors seen", 0, _OBLIGORS, _OBLIGORS, _ROWS),
            "defaults": controls.picks("Obligors that default", _OBLIGORS)
            if any_obligor
            else controls.count_slider("Defaults", 0, len(_IN_THE_BOOK), 0),
        }
        super().__init__(chosen, play="obligors", interval=300)

    def for_book(self) -> Explorer:
        """The book cannot hold every choice of obligors, so it offers three, one after another."""
        count = min(len(self._defaulters(self.values["defaults"])), len(_IN_THE_BOOK))
        return BayesRule(any_obligor=False).set(**self.values | {"defaults": count})

    @staticmethod
    def _defaulters(defaults: int | Sequence[int]) -> Sequence[int]:
        return _IN_THE_BOOK[:defaults] if isinstance(defaults, int) else defaults

    def pauses_at(self, values: dict[str, Any]) -> bool:
        n = values["obligors"]
        return any(n - _ROWS <= i < n for i in self._defaulters(values["defaults"]))

    def set_up(self, figure: Figure) -> None:
        self.pool, self.ax = figure.subplots(2, height_ratios=[1, 3.5])
        which = "the circled" if isinstance(self._inputs["defaults"].value, int) else "an"
        self.pool.set_title(f"Click {which} obligor to make it default")
        self.pool.plot(*_PLACES.T, "o", color="#EDEDED", markersize=7)
        self.pool.set(xlim=(-0.6, _PLACES[-1, 0] + 0.6), ylim=(_ROWS - 0.3, -0.7))
        self.pool.set_axis_off()
        self.ax.set(title="Drag the prior by its rings", xlabel="Probability of default (PD)")
        self.ax.set(xlim=(0, _PDS[-1]), ylim=(0, 1.08), yticks=[0, 0.5, 1])
        self.ax.set_ylabel("Likelihood", color=theme.GREEN)
        self.ax.tick_params(axis="y", labelcolor=theme.GREEN)
        in_percent(self.ax.xaxis, self.ax.yaxis)
        key = {
            "prior": theme.PRIOR,
            "likelihood": theme.LIKELIHOOD,
            "prior × likelihood": Patch(**_PRODUCT),
            "posterior" + ("" if self.is_narrow else ": the same shape, enlarged"): theme.POSTERIOR,
        }
        self.legend(key, ncols=2 if self.is_narrow else 4)

    def narrow_rows(self) -> Rows:
        return [(140, [self.pool]), (290, [self.ax])]

    def _draw_pool(self, n: int, defaults: int | Sequence[int]) -> None:
        defaulters = self._defaulters(defaults)
        survivors = [i for i in range(n) if i not in defaulters]
        self.pool.plot(*_PLACES[survivors].T, "o", color=_SURVIVOR, markersize=7)
        for i in defaulters:  # a cross is pale until its obligor has been seen
            alpha = 1 if i < n else 0.3
            self.pool.plot(*_PLACES[i], "X", color=theme.DEFAULTS, markersize=11, alpha=alpha)
        if isinstance(defaults, int):
            offered = list(_IN_THE_BOOK[: defaults + 1])
            circled = _PLACES[offered[defaults:]].T
            self.pool.plot(*circled, "o", mec=theme.DEFAULTS, mfc="none", markersize=13, mew=1.5)
            counts = [*range(defaults), defaults + 1][: len(offered)]
            self.clickable(self.pool, "defaults", _PLACES[offered], counts)
        else:
            self.clickable(self.pool, "defaults", _PLACES, range(_OBLIGORS))

    def _label(self, words: str, place: tuple[float, float], up: int, **style: str) -> None:
        self.ax.annotate(words, place, (0, up), textcoords="offset points", va="center", **style)

    def _draw_handles(self, centre: float, width: float) -> None:
        self.handle(self.ax, "centre", at=lambda c: _on_prior(c, width, 0), color=theme.ORANGE)
        self.handle(self.ax, "width", at=lambda w: _on_prior(centre, w, 1), color=theme.ORANGE)
        self._label("centre", _on_prior(centre, width, 0), -16, ha="center")
        self._label("width", _on_prior(centre, width, 1), -16, ha="center")

    def _draw_enlargement(self, a: float, b: float, shrunk: float) -> None:
        """Draw an arrow up to the peak of the posterior, Beta(a, b), from that of the product."""
        mode = (a - 1) / (a + b - 2)
        top = float(_height(mode, a, b))
        if mode < 0.8 * _PDS[-1] and shrunk < 0.8:
            self.ax.plot([mode, mode], [shrunk * top, top - 0.03], color=theme.BLUE, linewidth=1)
            self.ax.plot(mode, top - 0.035, "^", color=theme.BLUE, markersize=6)
            self._label("posterior", (mode, top), 9, color=theme.BLUE, weight="bold")

    def draw(
        self, centre: float, width: float, obligors: int, defaults: int | Sequence[int]
    ) -> str:
        n, k = obligors, sum(i < obligors for i in self._defaulters(defaults))
        self.jump_on(k)
        self._draw_pool(n, defaults)

        a, b = _beta_prior(centre, width)
        after = a + k, b + n - k
        prior, likelihood = _height(_PDS, a, b), stats.binom.pmf(k, n, _PDS)
        posterior = _height(_PDS, *after)
        self.ax.fill_between(_PDS, posterior, **theme.BAND | {"alpha": 0.13})
        self.ax.fill_between(_PDS, prior * likelihood, **_PRODUCT)
        self.ax.plot(_PDS, likelihood, **theme.LIKELIHOOD)
        self.ax.plot(_PDS, posterior, **theme.POSTERIOR)
        self.ax.plot(_PDS, prior, **theme.PRIOR)
        self._draw_enlargement(*after, shrunk=stats.betabinom.pmf(k, n, a, b))
        self._draw_handles(centre, width)

        before, mean = percent(a / (a + b)), after[0] / sum(after)
        if n == 0:
            return (
                "No obligor has been seen, so the likelihood is 100% at every PD. "
                f"The posterior equals the prior, and its mean is {before}."
            )
        low, high = special.betaincinv(*after, [0.025, 0.975])
        outside = " Much of the posterior is beyond the right edge." if mean > _PDS[-1] else ""
        return (
            f"{k} of {n} obligors defaulted. The mean PD is {before} under the prior, and "
            f"{percent(mean)} under the posterior. With probability 95%, the PD lies between "
            f"{percent(low, 2)} and {percent(high, 2)}.{outside}"
        )


def bayes_rule() -> Explorer:
    """Drag a prior, click obligors to make them default, and see the posterior (chapters 0 and 3).

    The prior is a beta distribution. Its centre is its mode, and its width is its standard
    deviation. Defaults are independent. `prior_likelihood_posterior` compares several priors.

    >>> bayes_rule().set(defaults=(7, 30)).sentence
    '2 of 100 obligors defaulted. The mean PD is ...'
    """
    return BayesRule()
