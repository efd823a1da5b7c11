"""How often the goodness-of-fit tests reject: their size and their power."""

from dataclasses import dataclass

import numpy as np
import pandas
from numpy.typing import ArrayLike

from ldp_teach import _inputs
from ldp_teach._caveats import with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import Seed
from ldp_teach.data.arranging import no_defaults
from ldp_teach.data.history import DefaultHistory
from ldp_teach.models.base import Model, a_model
from ldp_teach.validation.fit_statistics import TESTS, measure
from ldp_teach.validation.null_hypothesis import Hypothesis

_BATCH = 500_000  # simulated years held at once


@dataclass(frozen=True, eq=False, repr=False)
class RejectionRates(Tabular):
    """The shares of histories that `rejection_rates` saw rejected, by test (chapter 15).

    >>> from ldp_teach import Binomial
    >>> rejection_rates(Binomial(0.01), Binomial(), [100] * 10, histories=20, rng=1)
    RejectionRates(Binomial(pd=None) on 20 histories from Binomial(pd=0.01), alpha 0.05)
    """

    truth: Model
    model: Model
    histories: int
    alpha: float
    bootstrap: dict[str, float]
    textbook: dict[str, float]
    #: The textbook tests that applied to no history, and so rejected none.
    not_run: tuple[str, ...] = ()

    def table(self) -> pandas.DataFrame:
        """A row for each test, and a column for each kind of p-value."""
        rates = {"textbook": self.textbook, "bootstrap": self.bootstrap}
        idle = f"Never ran, so 0 is no size or power: textbook {', '.join(self.not_run)}."
        return with_caveats(
            pandas.DataFrame(rates).rename_axis("test"), [idle] * bool(self.not_run)
        )

    def _footnote(self) -> str:
        error = np.sqrt(self.alpha * (1 - self.alpha) / self.histories)
        return f"A rate near {self.alpha:g} has a standard error of {error:.2g}."

    def __repr__(self) -> str:
        return (
            f"RejectionRates({self.model!r} on {self.histories:,} histories "
            f"from {self.truth!r}, alpha {self.alpha:g})"
        )


def rejection_rates(
    truth: Model,
    model: Model,
    obligors: ArrayLike,
    *,
    histories: int = 200,
    draws: int = 99,
    alpha: float = 0.05,
    rng: Seed = None,
) -> RejectionRates:
    """Simulate histories from `truth`, and run `goodness_of_fit` of `model` on each.

    If `truth` is a case of `model`, the rates are the tests' sizes, and should be at most `alpha`.
    Otherwise they are powers. A history on which a test cannot be run, such as one with no
    default, counts as not rejected; `not_run` names the textbook tests that applied to none.
    Chapter 15; after Zoutendijk (2018), Tables 2.4-2.7.

    >>> from ldp_teach import Binomial, Vasicek
    >>> study = rejection_rates(Vasicek(0.02, 0.3), Binomial(), [500] * 10, histories=20, rng=1)
    >>> study.bootstrap["maximum"] > 0.8
    True
    """
    a_model(truth).require("The truth of rejection_rates")
    empty = DefaultHistory(obligors, no_defaults(obligors))
    null = Hypothesis(model, empty)
    size, draws = _inputs.count("histories", histories, least=1), _inputs.count("draws", draws)
    alpha, generator = _inputs.level("alpha", alpha), _inputs.generator(rng)
    if (draws + 1) * alpha < 1:
        raise ValueError(
            f"draws is {draws}, so no p-value could be as low as alpha = {alpha:g}. "
            f"Give at least {int(np.ceil(1 / alpha)) - 1}."
        )
    rejections = np.zeros((2, len(TESTS)))
    batch = max(_BATCH // (draws * len(empty)), 1)
    applied: set[str] = set()
    for done in range(0, size, batch):
        k = null.draw(truth, min(batch, size - done), generator)
        if len(k := k[null.testable(k)]):
            found = measure(null.law, k, *null.given)
            rejections[0] += (null.bootstrap(k, found, draws, generator) <= alpha).sum(axis=0)
            for row in range(len(k)):
                p_values = null.textbook(found, row)[0]
                applied |= set(p_values)
                rejections[1] += [p_values.get(test, 1) <= alpha for test in TESTS]
    not_run = tuple(test for test in TESTS if test not in applied)
    bootstrap, textbook = (dict(zip(TESTS, r, strict=True)) for r in (rejections / size).tolist())
    return RejectionRates(truth, model, size, alpha, bootstrap, textbook, not_run)
