"""Intervals for cohort default rates, by resampling (after Hanson and Schuermann, 2006)."""

from dataclasses import dataclass

import numpy as np
import pandas
from scipy import stats

from ldp_teach import _inputs
from ldp_teach._caveats import emit, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import IntArray, Seed
from ldp_teach.data.history import DefaultHistory, RatingHistory, one_pool

MAX_DRAWS = 200_000
_FEW_YEARS, _MANY_YEARS = 10, 50
_COVERAGE = {
    "years": "On 20 correlated years a 95% interval holds the PD about 80 to 90% of the time, "
    "and about 65% if bad years come in runs.",
    "obligors": "It takes defaults as independent. On 20 correlated years a 95% interval can hold "
    "the PD less than half of the time.",
}


@dataclass(frozen=True, eq=False, repr=False)
class CohortIntervals(Tabular):
    """Each grade's default rate, with the ends of its `cohort_bootstrap` interval (chapter 16).

    `collapsed` names the grades whose resamples never vary, as with no default. Such an interval
    is a single point and says nothing about the uncertainty.

    >>> cohort_bootstrap(DefaultHistory([100] * 10, [1, 2] * 5), rng=1).collapsed
    ()
    """

    rate: pandas.Series
    low: pandas.Series
    high: pandas.Series
    level: float
    resample: str
    collapsed: tuple[str, ...]
    caveats: tuple[str, ...] = ()

    def table(self) -> pandas.DataFrame:
        """The intervals, by grade."""
        columns = {"low": self.low, "default rate": self.rate, "high": self.high}
        return with_caveats(pandas.DataFrame(columns), self.caveats)

    def _footnote(self) -> str:
        # A history that has not met a bad year yet looks independent, so every result says this.
        return f"The level is nominal. {_COVERAGE[self.resample]}"

    def __repr__(self) -> str:
        edge = f"; collapsed: {list(self.collapsed)}" if self.collapsed else ""
        return f"CohortIntervals({100 * self.level:g}%, resampling {self.resample}{edge})"


def clustered_years(n: IntArray, k: IntArray) -> bool:
    """Whether the yearly counts vary more than independent defaults would, at the 1% level.

    Pearson's statistic is set against a gamma distribution with its exact mean and variance
    when the defaults fall on the years at random, which still holds with very few defaults.
    """
    share, k, total = n[n > 0] / n.sum(), k[n > 0], k.sum()
    if (years := len(share)) < 2 or total < 2:
        return False
    pearson = ((k - total * share) ** 2 / (total * share)).sum()
    mean = years - 1
    variance = 2 * mean + ((1 / share).sum() - years**2 - 2 * mean) / total
    return bool(stats.gamma.sf(pearson, mean**2 / variance, scale=variance / mean) < 0.01)


def _doubts(grades: list[str], n: IntArray, k: IntArray, resample: str) -> list[str]:
    years = int(n.any(axis=1).sum())
    mend = "Use profile_interval or posterior, with a Vasicek model."
    if resample == "years" and years < _FEW_YEARS:
        return [
            f"The intervals are too narrow, since {years} years are too few to resample. "
            f"No resample holds a year worse than the worst one seen. {mend}"
        ]
    clustered = [g for g, *counts in zip(grades, n.T, k.T, strict=True) if clustered_years(*counts)]
    if clustered and (resample == "obligors" or years < _MANY_YEARS):
        where = "" if grades == ["all"] else f" of {', '.join(clustered)}"
        return [
            f"The intervals are too narrow, since the defaults{where} cluster in bad years. "
            f"{_COVERAGE[resample]} {mend}"
        ]
    return []


def cohort_bootstrap(
    history: DefaultHistory | RatingHistory,
    level: float = 0.95,
    *,
    resample: str = "years",
    draws: int = 10_000,
    rng: Seed = None,
) -> CohortIntervals:
    """Percentile intervals for defaults over obligor-years, from resampled histories.

    Resampling "obligors" draws a grade's obligor-years with replacement, which makes its count
    binomial at the observed rate and assumes independent defaults. Resampling "years" draws whole
    yearly cohorts, which keeps together the defaults of a bad year. Neither can produce a default
    in a grade that had none, or a year worse than the worst seen, so on correlated years both
    cover less than `level`. The result warns where the history shows this. Derived in chapter 16.

    >>> history = DefaultHistory([1000] * 10, [1, 3, 2, 0, 4, 2, 1, 3, 2, 2])
    >>> round(cohort_bootstrap(history, resample="obligors", rng=1).high["all"].item(), 4)
    0.0029
    """
    if isinstance(history, RatingHistory):
        grades = list(history.grades)
    else:
        grades, history = ["all"], one_pool(history)
    level, generator = _inputs.level("level", level), _inputs.generator(rng)
    size = _inputs.count("draws", draws, least=100)
    if size > MAX_DRAWS:
        raise ValueError(f"draws is {size:,}, but the limit is {MAX_DRAWS:,}.")
    n, k = (counts.reshape(len(history), -1) for counts in (history.obligors, history.defaults))
    rate = k.sum(axis=0) / n.sum(axis=0)

    if _inputs.one_of("resample", resample, ["years", "obligors"]) == "obligors":
        exposed = np.tile(n.sum(axis=0), (size, 1))
        defaulted = generator.binomial(exposed, rate)
    else:
        seen = n.any(axis=1)
        if (years := int(seen.sum())) < 2:
            raise ValueError("One year cannot be resampled by years. Use resample='obligors'.")
        times = generator.multinomial(years, np.full(years, 1 / years), size)
        exposed, defaulted = times @ n[seen], times @ k[seen]
    # A resample in which a grade is empty says nothing about that grade.
    rates = [d[e > 0] / e[e > 0] for d, e in zip(defaulted.T, exposed.T, strict=True)]
    ends = np.array([np.quantile(each, [(1 - level) / 2, (1 + level) / 2]) for each in rates])
    collapsed = tuple(g for g, each in zip(grades, rates, strict=True) if np.ptp(each) == 0)
    index = pandas.Index(grades, name="grade")
    observed, low, high = (pandas.Series(values, index) for values in (rate, *ends.T))
    caveats = _doubts(grades, n, k, resample)
    if collapsed:
        caveats.append(
            f"The interval of {', '.join(collapsed)} has collapsed and must not be used. "
            "Every resample has the same rate. Use upper_bound or posterior there."
        )
    return CohortIntervals(observed, low, high, level, resample, collapsed, emit(caveats))
