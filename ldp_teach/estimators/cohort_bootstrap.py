"""Intervals for cohort default rates, by resampling (after Hanson and Schuermann, 2006)."""

from dataclasses import dataclass

import numpy as np
import pandas
from scipy import stats

from ldp_teach import _inputs
from ldp_teach._caveats import Caveat, emit
from ldp_teach._display import Result
from ldp_teach._types import FloatArray, IntArray, Seed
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
class CohortIntervals(Result):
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

    def _table(self) -> pandas.DataFrame:
        return pandas.DataFrame({"low": self.low, "default rate": self.rate, "high": self.high})

    def _footnote(self) -> str:
        # A history that has not met a bad year yet looks independent, so every result says this.
        return f"The level is nominal. {_COVERAGE[self.resample]}"

    def __repr__(self) -> str:
        collapsed = f"; collapsed: {list(self.collapsed)}" if self.collapsed else ""
        return f"CohortIntervals({100 * self.level:g}%, resampling {self.resample}{collapsed})"


def cohort_bootstrap(
    history: DefaultHistory | RatingHistory,
    level: float = 0.95,
    *,
    resample: str = "years",
    draws: int = 10_000,
    rng: Seed = None,
) -> CohortIntervals:
    """Return a percentile interval for each grade's default rate, from resampled histories.

    Resampling "obligors" draws a grade's obligor-years with replacement, which assumes independent
    defaults. Resampling "years" draws whole yearly cohorts, which keeps together the defaults of a
    bad year. Neither can produce a default in a grade that had none, or a year worse than the
    worst seen, so on correlated years both cover less than `level`. The result warns where the
    history shows this. Chapter 16 derives both.

    >>> history = DefaultHistory([1000] * 10, [1, 3, 2, 0, 4, 2, 1, 3, 2, 2])
    >>> round(cohort_bootstrap(history, resample="obligors", rng=1).high["all"].item(), 4)
    0.0029
    """
    grades, n, k = _counts_by_year_and_grade(history)
    level, generator = _inputs.level("level", level), _inputs.generator(rng)
    draws = checked_draws(draws, limit=MAX_DRAWS)
    resample = _inputs.one_of("resample", resample, ["years", "obligors"])
    years = len(n)
    if resample == "years" and years < 2:
        raise ValueError("One year cannot be resampled by years. Use resample='obligors'.")

    rate = k.sum(axis=0) / n.sum(axis=0)
    if resample == "obligors":
        # Drawing n obligor-years with replacement gives K ~ Binomial(n, observed rate).
        resampled_n = np.tile(n.sum(axis=0), (draws, 1))
        resampled_k = generator.binomial(resampled_n, rate)
    else:
        # Draw T years with replacement, and count each year as often as it was drawn.
        times_drawn = generator.multinomial(years, np.full(years, 1 / years), draws)
        resampled_n, resampled_k = times_drawn @ n, times_drawn @ k
    # A resample in which a grade is empty says nothing about that grade, and gives it NaN.
    rates = resampled_k.T / np.where(resampled_n.T > 0, resampled_n.T, np.nan)
    # The interval holds the middle `level` of a grade's resampled rates.
    low, high = np.nanquantile(rates, [(1 - level) / 2, (1 + level) / 2], axis=1)

    collapsed = tuple(
        grade for grade, row in zip(grades, rates, strict=True) if np.nanmin(row) == np.nanmax(row)
    )
    caveats = emit(_width_caveats(grades, n, k, resample) + _collapse_caveats(collapsed))
    index = pandas.Index(grades, name="grade")
    rate, low, high = (pandas.Series(values, index) for values in (rate, low, high))
    return CohortIntervals(rate, low, high, level, resample, collapsed, caveats=caveats)


def checked_draws(draws: int, *, limit: int) -> int:
    """Check a number of resamples: it must be at least 100 and at most `limit`."""
    draws = _inputs.count("draws", draws, least=100)
    if draws > limit:
        raise ValueError(f"draws is {draws:,}, but the limit is {limit:,}.")
    return draws


def _counts_by_year_and_grade(
    history: DefaultHistory | RatingHistory,
) -> tuple[list[str], IntArray, IntArray]:
    """Return the grades, and the obligors and defaults with a row for each year that has any."""
    if isinstance(history, RatingHistory):
        grades, n, k = list(history.grades), history.obligors, history.defaults
    else:
        pool = one_pool(history)
        grades, n, k = ["all"], pool.obligors[:, None], pool.defaults[:, None]
    observed = n.any(axis=1)
    return grades, n[observed], k[observed]


def clustered_years(n: IntArray | FloatArray, k: IntArray) -> bool:
    """Test, at the 1% level, whether the yearly counts vary more than independent defaults would.

    Pearson's statistic is compared with a gamma distribution. That distribution has the exact mean
    and variance of the statistic when the defaults fall on the years at random, so the test still
    holds with very few defaults.
    """
    share, observed, total = n[n > 0] / n.sum(), k[n > 0], k.sum()
    years = len(share)
    if years < 2 or total < 2:
        return False
    expected = total * share
    pearson = ((observed - expected) ** 2 / expected).sum()
    mean = years - 1
    variance = 2 * mean + ((1 / share).sum() - years**2 - 2 * mean) / total
    return bool(stats.gamma.sf(pearson, mean**2 / variance, scale=variance / mean) < 0.01)


def _width_caveats(grades: list[str], n: IntArray, k: IntArray, resample: str) -> list[Caveat]:
    years = len(n)
    fix = "Use profile_interval or posterior, with a Vasicek model."
    if resample == "years" and years < _FEW_YEARS:
        text = (
            f"The intervals are too narrow, since {years} years are too few to resample. "
            f"No resample holds a year worse than the worst one seen. {fix}"
        )
        return [Caveat("few-years-to-resample", text)]
    clustered = [grade for g, grade in enumerate(grades) if clustered_years(n[:, g], k[:, g])]
    if clustered and (resample == "obligors" or years < _MANY_YEARS):
        of_grades = "" if grades == ["all"] else f" of {', '.join(clustered)}"
        text = (
            f"The intervals are too narrow, since the defaults{of_grades} cluster in bad years. "
            f"{_COVERAGE[resample]} {fix}"
        )
        return [Caveat("clustered-defaults", text)]
    return []


def _collapse_caveats(collapsed: tuple[str, ...]) -> list[Caveat]:
    text = (
        f"The interval of {', '.join(collapsed)} has collapsed and must not be used. "
        "Every resample has the same rate. Use upper_bound or posterior there."
    )
    return [Caveat("collapsed-interval", text)] if collapsed else []
