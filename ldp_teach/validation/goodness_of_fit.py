"""Could this model have produced these yearly counts?"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas

from ldp_teach import _inputs
from ldp_teach._caveats import DoubtfulResultWarning, emit, warn, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray, Seed
from ldp_teach.data.history import DefaultHistory, one_pool
from ldp_teach.models.base import Model
from ldp_teach.validation.fit_statistics import (
    TESTS,
    Statistics,
    measure,
)
from ldp_teach.validation.null_hypothesis import Hypothesis


class ThinBinsWarning(DoubtfulResultWarning):
    """The bins expect too few years for the chi-square law to hold (chapter 15)."""


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit(Tabular):
    """The verdict of `goodness_of_fit` on the fitted `model` (chapter 15).

    `p_values` are the bootstrap's, by test. `textbook` holds those of the usual p-values that
    apply to these data, `bins` the observed and expected years by count, and `notes` the warnings.

    >>> from ldp_teach import Binomial
    >>> history = DefaultHistory([10] * 10, [0, 0, 1, 0, 1, 2, 0, 4, 0, 1])
    >>> goodness_of_fit(Binomial(), history, rng=1).bins["observed"].tolist()
    [5, 3, 1, 0, 1, 0]
    """

    model: Any
    p_values: dict[str, float]
    textbook: dict[str, float]
    bins: pandas.DataFrame
    chi_square: float
    degrees_of_freedom: int
    maximum: int
    notes: tuple[str, ...]
    caveats: tuple[str, ...] = ()

    def table(self) -> pandas.DataFrame:
        """Each test's p-values, with a dash where one does not apply."""
        columns = {"bootstrap p-value": self.p_values, "textbook p-value": self.textbook}
        cells = {name: [p.get(test, "-") for test in TESTS] for name, p in columns.items()}
        frame = pandas.DataFrame(cells, index=pandas.Index(TESTS, name="test"))
        return with_caveats(frame, self.caveats)

    def _footnote(self) -> str:
        return " ".join(self.notes)

    def __repr__(self) -> str:
        kind, p_values = (
            ("bootstrap", self.p_values) if self.p_values else ("textbook", self.textbook)
        )
        shown = ", ".join(f"{test} {p:.3g}" for test, p in p_values.items())
        return f"GoodnessOfFit({self.model!r}; {kind} p-values: {shown or 'none'})"


def goodness_of_fit(
    model: Model, history: DefaultHistory, *, draws: int = 999, rng: Seed = None
) -> GoodnessOfFit:
    """Three tests of whether the yearly counts look like draws from `model` (chapter 15).

    The unknown parameters are estimated, and the years sorted into bins by their counts:

        multinomial    how improbable that table of years is;
        chi-square     the sum over bins of (observed - expected)^2 / expected;
        maximum        how high the worst year's count is (Zoutendijk, 2018).

    A fitted model flatters its own data. So the p-values come from a parametric bootstrap, which
    simulates `draws` histories from the fit, and fits and tests each in the same way. With
    `draws=0` there are only the textbook p-values, and thin bins raise a `ThinBinsWarning`.

    The Poisson model is `CreditRiskPlus(sigma=0)`. `theta` must be given: it shapes the simulated
    histories, while the estimates treat the years as independent.

    >>> from ldp_teach import Binomial
    >>> history = DefaultHistory([10] * 10, [0, 0, 1, 0, 1, 2, 0, 4, 0, 1])
    >>> result = goodness_of_fit(Binomial(), history, rng=1)
    >>> {test: round(p, 4) for test, p in result.textbook.items()}
    {'multinomial': 0.1665, 'chi-square': 0.0165, 'maximum': 0.0849}
    """
    history, draws = one_pool(history), _inputs.count("draws", draws)
    null = Hypothesis(model, history)
    k = history.defaults[history.obligors > 0][None]
    if not null.testable(k)[0]:
        which = "no obligor" if history.total_defaults == 0 else "every obligor"
        raise ValueError(
            f"Since {which} defaulted, the fitted model reproduces the data exactly and its fit "
            f"cannot be tested. Give {null.law.names[0]}, or use backtest on a stated PD."
        )
    found = measure(null.law, k, *null.given)
    textbook, notes = null.textbook(found)
    bins = _bins(found)
    if "chi-square" in textbook and (thin := _thin_bins(bins["expected"].to_numpy())):
        notes.insert(0, thin)
        if draws == 0:
            warn(thin, ThinBinsWarning)
    p_values = {}
    if draws:
        shares = null.bootstrap(k, found, draws, _inputs.generator(rng))[0]
        p_values = dict(zip(TESTS, shares.tolist(), strict=True))
        if shares.min() < 2 / (draws + 1):
            notes.append(
                "No simulated history fitted as badly as this one, so the smallest bootstrap "
                "p-value is only a ceiling. More draws may lower it."
            )
    return GoodnessOfFit(
        model=null.fitted(found),
        p_values=p_values,
        textbook=textbook,
        bins=bins,
        chi_square=float(found.chi_square[0]),
        degrees_of_freedom=max(int(null.degrees_of_freedom(found)[0]), 0),
        maximum=int(k.max()),
        notes=tuple(notes),
        caveats=emit(_caveats(null, found, draws)),
    )


def _caveats(null: Hypothesis, found: Statistics, draws: int) -> Iterator[str]:
    if 0 < draws < 19:
        yield (
            f"So few draws can reject nothing at 5%. With {draws}, no p-value can be below "
            f"{1 / (draws + 1):.2g}. Give draws=999."
        )
    if null.given[1] is None and (found.spread[0] >= 0.999 * null.law.highest_spread).all():
        name = null.law.names[1]
        yield (
            f"The fitted {name} is the search's limit, and no estimate. The likelihood still "
            f"rises there, so the tests judge the model at that limit. State {name} instead."
        )


def _bins(found: Statistics) -> pandas.DataFrame:
    used = found.used[0]
    lows = found.edges[0, used].tolist()
    labels = [str(a) if b == a + 1 else f"{a}-{b - 1}" for a, b in pairwise(lows)]
    index = pandas.Index([*labels, f"{lows[-1]} or more"], name="defaults in a year")
    columns = {"observed": found.observed[0, used], "expected": found.expected[0, used]}
    return pandas.DataFrame(columns, index=index)


def _thin_bins(expected: FloatArray) -> str:
    """Cochran's rule: every bin expects a year at least, and four in five expect five."""
    if expected.min() >= 1 and (expected >= 5).mean() >= 0.8:
        return ""
    return (
        f"Thin bins: {(expected < 5).sum()} of {len(expected)} expect fewer than five years, so "
        "the textbook chi-square p-value is unreliable. Use the bootstrap's."
    )
