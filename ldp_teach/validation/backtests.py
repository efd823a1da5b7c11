"""Back-tests of a stated PD: are there more defaults than it allows?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas
from scipy import special

from ldp_teach import _inputs
from ldp_teach._caveats import emit, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.data.history import DefaultHistory, RatingHistory
from ldp_teach.models.vasicek import Vasicek
from ldp_teach.validation.many_tests import adjust_p_values
from ldp_teach.validation.stated import cells
from ldp_teach.validation.total_tails import (
    SMALLEST_CORRELATED,
    correlated_tails,
    independent_tails,
)
from ldp_teach.validation.total_tails import correlated_at_most as correlated_at_most

TOTAL = "total"


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Tabular):
    """The p-values of `backtest`: a row for each grade and a last row for the total (chapter 15).

    `counts` has the same rows, with the obligor-years, the stated PD, and the expected and
    observed defaults.

    >>> backtest(DefaultHistory(1000, 5), 0.001).rejected().loc["total"].to_dict()
    {'binomial': True, 'jeffreys': True}
    """

    counts: pandas.DataFrame
    p_values: pandas.DataFrame
    two_sided: bool
    rho: float | None
    theta: float
    caveats: tuple[str, ...] = ()

    def rejected(self, alpha: float = 0.05) -> pandas.DataFrame:
        """Whether each test, at size `alpha`, rejects each row's PD.

        No default never shows that a PD is too low, nor no survivor that it is too high.
        """
        small = self.p_values <= _inputs.level("alpha", alpha)
        small["jeffreys"] &= ~_prior_alone(self.counts, self.two_sided)
        return small

    def table(self) -> pandas.DataFrame:
        """The counts, then each test's p-value."""
        return with_caveats(self.counts.join(self.p_values), self.caveats)

    def _footnote(self) -> str:
        wrong = "too low or too high" if self.two_sided else "too low"
        note = f"A small p-value is evidence that the PD is {wrong}."
        if self.rho is not None:
            note += f" The correlated test takes rho = {self.rho:g} and theta = {self.theta:g}."
            if self.rho > 0 and (self.p_values["correlated"] <= 2 * SMALLEST_CORRELATED).any():
                note += f" It resolves no tail below {SMALLEST_CORRELATED:g}, so that is a ceiling."
        if not self.counts["defaults"].all():
            note += " A row with no default cannot show that its PD is too low."
        return note

    def __repr__(self) -> str:
        total, sides = self.counts.iloc[-1], "two" if self.two_sided else "one"
        shown = ", ".join(f"{test} {p:.3g}" for test, p in self.p_values.iloc[-1].items())
        return (
            f"Backtest(defaults {total['defaults']:,.0f}, expected {total['expected']:,.2f}; "
            f"{sides}-sided p-values: {shown})"
        )


def backtest(
    history: DefaultHistory | RatingHistory,
    pd: Any,
    *,
    rho: float | None = None,
    theta: float = 0.0,
    two_sided: bool = False,
) -> Backtest:
    """Test a stated PD against the k defaults seen in n obligor-years (chapter 15).

        binomial      P(K >= k), for independent defaults;
        jeffreys      the Beta(k + 1/2, n - k + 1/2) distribution function at `pd`;
        correlated    P(K >= k) in the Vasicek model with `rho` and `theta`, if `rho` is given.

    A small p-value says that the PD is too low. `two_sided` doubles the smaller tail, so that a
    PD can also be too high.

    For a history with grades, `pd` is one number, a mapping by grade, or a list in the grades'
    order. In the total each grade keeps its own PD, and all share one factor. The Jeffreys test
    alone needs a single PD, and takes the average over obligor-years.

    PDs that change from year to year are a DataFrame labelled by year and grade, or for one pool
    a Series or a mapping by year (chapter 22).

    >>> backtest(DefaultHistory([500] * 4, [0, 1, 4, 1]), pd=0.001, rho=0.2)
    Backtest(defaults 6, expected 2.00; one-sided p-values: binomial 0.0165, jeffreys 0.00877, ...)
    >>> panel = RatingHistory([100, 400, 300], [0, 2, 1], grades=["A", "B", "C"])
    >>> backtest(panel, {"A": 0.0003, "B": 0.001, "C": 0.01}).p_values["binomial"].round(3).tolist()
    [1.0, 0.061, 0.951, 0.667]
    """
    dependence = checked_dependence(rho, theta)
    data = cells(history, pd)
    columns = {grade: [i] for i, grade in enumerate(data.grades)}
    total = TOTAL
    while total in columns:
        total = f"({total})"
    columns[total] = list(range(data.n.shape[1]))

    rows = {
        label: _row(data.k[:, i], data.n[:, i], data.years, data.pd[:, i], rho, theta, two_sided)
        for label, i in columns.items()
    }
    frame = pandas.DataFrame.from_dict(rows, orient="index")
    counts, p_values = frame.iloc[:, :4].copy(), frame.iloc[:, 4:].copy()
    misled = _prior_alone(counts, two_sided) & (p_values["jeffreys"] <= 0.05)
    caveats = emit(
        f"No {'survivor' if seen else 'default'} cannot show that a PD is too "
        f"{'high' if seen else 'low'}. The small Jeffreys p-value for "
        f"{', '.join(part.index)} comes from the prior's half a {'survivor' if seen else 'default'}"
        ", which outweighs so few obligor-years. Read the binomial test instead."
        for seen, part in counts[misled].groupby(counts["defaults"] > 0)
    )
    return Backtest(counts, p_values, bool(two_sided), rho, dependence[1], caveats)


def _prior_alone(counts: pandas.DataFrame, two_sided: bool) -> pandas.Series:
    """The rows in which the Jeffreys test points to a side for which the data hold nothing."""
    n, k = counts["obligor-years"], counts["defaults"]
    low = (special.betainc(k + 0.5, n - k + 0.5, counts["pd"]) < 0.5) | (not two_sided)
    return ((k == 0) & low) | ((k == n) & ~low)


def backtest_by_year(
    history: DefaultHistory | RatingHistory,
    pd: Any,
    *,
    rho: float | None = None,
    two_sided: bool = False,
    by_grade: bool = False,
) -> pandas.DataFrame:
    """The tests of `backtest` on each year alone, since a total can hide a bad one (chapter 15).

    The worst of many years looks bad by chance. So "adjusted" is the correlated p-value (without
    `rho`, the binomial one) times the number of years: Bonferroni's rule. Rejecting where that is
    at most 5% raises a false alarm in at most 5% of histories, however the years hang together.
    With `by_grade`, each grade of each year is a row, and counts as a test (chapter 22).

    >>> history = DefaultHistory([1000] * 10, [0] * 9 + [9])
    >>> f"{backtest_by_year(history, 0.001).loc[10, 'adjusted']:.1e}"
    '1.1e-05'
    """
    data, rows = cells(history, pd), {}
    if by_grade and not data.grades:
        raise ValueError("by_grade needs a history with grades, and this one has none.")
    parts: dict[str, Any]
    parts = {g: [i] for i, g in enumerate(data.grades)} if by_grade else {"": slice(None)}
    for t, year in enumerate(data.years.tolist()):
        for grade, i in parts.items():
            k, n, p = (values[t, i][None] for values in (data.k, data.n, data.pd))
            if n.any():
                row = _row(k, n, data.years[:1], p, rho, 0.0, two_sided)
                rows[(year, grade) if by_grade else year] = row
    frame = pandas.DataFrame.from_dict(rows, orient="index")
    adjusted = adjust_p_values(frame["binomial" if rho is None else "correlated"], "bonferroni")
    return frame.assign(adjusted=adjusted).rename_axis(["year", "grade"] if by_grade else "year")


def _row(
    defaults: IntArray,
    obligors: IntArray,
    years: IntArray,
    stated: FloatArray,
    rho: float | None,
    theta: float,
    two_sided: bool,
) -> dict[str, float]:
    """Four counts and then the p-values, from arrays of years x grades."""
    # All that matters is how many obligors had each PD in each year.
    p, column = np.unique(stated, return_inverse=True)
    pools = np.zeros((len(years), len(p)), dtype=np.int64)
    np.add.at(pools, (np.arange(len(years))[:, None], column.reshape(stated.shape)), obligors)
    seen, size, expected = int(defaults.sum()), int(pools.sum()), float(pools.sum(axis=0) @ p)
    mean, shapes = expected / size, (seen + 0.5, size - seen + 0.5)
    tails = {
        "binomial": independent_tails(seen, pools.sum(axis=0), p),
        "jeffreys": (special.betaincc(*shapes, mean), special.betainc(*shapes, mean)),
    }
    if rho is not None:
        dependence = checked_dependence(rho, theta)
        tails["correlated"] = correlated_tails(seen, pools, years, p, *dependence, lower=two_sided)
    return {"obligor-years": size, "pd": mean, "expected": expected, "defaults": seen} | {
        test: min(1.0, 2 * min(low, high) if two_sided else high)
        for test, (low, high) in tails.items()
    }


def checked_dependence(rho: float | None, theta: float) -> tuple[float, float]:
    """rho (0 if it is None) and theta, once they are known to be in range."""
    model = Vasicek(rho=0.0 if rho is None else rho, theta=_inputs.fraction("theta", theta))
    if rho is None and theta:
        raise ValueError(f"theta is {theta}, but it has no effect without rho. Give rho too.")
    checked_rho, checked_theta = model.require("A back-test", "rho", "theta")
    return checked_rho, checked_theta
