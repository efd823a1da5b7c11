"""What a back-test can detect, and how much data it needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from ldp_teach import _inputs
from ldp_teach._caveats import warn
from ldp_teach.validation.backtests import checked_dependence
from ldp_teach.validation.total_tails import correlated_at_most

TESTS = ("binomial", "jeffreys", "correlated")
#: The search for a pool gives up once the test would need this many defaults to reject.
MAX_CRITICAL_COUNT = 4**8


@dataclass(frozen=True)
class _Design:
    """A test of `pd`, and the world in which it is used."""

    test: str
    pd: float
    alpha: float  # in the upper tail
    years: int
    rho: float
    theta: float

    def at_least(self, k: Any, n: Any, pd: float) -> Any:
        """P(K >= k), with n obligor-years spread as evenly as possible over the years."""
        if self.rho == 0:
            return stats.binom.sf(k - 1, n, pd)
        years = np.arange(self.years)
        pools = n // self.years + (years < n % self.years)
        return 1 - correlated_at_most(k - 1, pools, years, pd, self.rho, self.theta)

    def rejects(self, k: Any, n: Any) -> Any:
        if self.test == "jeffreys":  # its prior alone would reject a tiny pool that has no default
            return (k > 0) & (special.betainc(k + 0.5, n - k + 0.5, self.pd) <= self.alpha)
        if self.test == "binomial":
            return stats.binom.sf(k - 1, n, self.pd) <= self.alpha
        return self.at_least(k, n, self.pd) <= self.alpha


def _design(
    test: str, pd: float, alpha: float, two_sided: bool, years: int, rho: float | None, theta: float
) -> _Design:
    if _inputs.one_of("test", test, TESTS) == "correlated" and rho is None:
        raise ValueError("The correlated test needs an asset correlation, such as rho=0.12.")
    upper = _inputs.level("alpha", alpha) / (2 if two_sided else 1)
    span = _inputs.count("years", years, least=1)
    if span > 1000:
        raise ValueError(f"years is {span:,}; give the number of years, at most 1,000.")
    return _Design(test, _inputs.level("pd", pd), upper, span, *checked_dependence(rho, theta))


def _true_pd(pd: float, factor: float) -> float:
    true = pd * _inputs.positive("factor", factor)
    if true >= 1:
        raise ValueError(f"factor is {factor:g}, which lifts the PD of {pd:g} to 1 or more.")
    return true


def _first(holds: Callable[[int], bool], low: int, high: int) -> int:
    """By bisection, the first whole number above `low` that `holds`; `high` is taken to."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _critical(design: _Design, n: int) -> int:
    """The least count that the correlated test rejects.

    Each p-value is dear, and its probit is nearly a line in log k. So the search follows that
    line for a few steps, and bisects whatever is left.
    """
    low, high, k = 0, n + 1, min(math.ceil(1.3 * n * design.pd), n)
    x: list[float] = []
    z: list[float] = []
    while high - low > 1 and (len(x) < 8 or high > 4 * low + 4):
        p = design.at_least(k, n, design.pd)
        low, high = (low, k) if p <= design.alpha else (k, high)
        x, z = [*x, math.log(k)], [*z, special.ndtri(np.clip(p, 1e-9, 1 - 1e-9))]
        slope = (x[-1] - x[-2]) / (z[-1] - z[-2]) if len(x) > 1 and z[-1] != z[-2] else -0.2
        step = np.clip(slope * (special.ndtri(design.alpha) - z[-1]), -0.7, 0.7)
        k = min(max(math.ceil(k * math.exp(step)), low + 1), high - 1)
    return _first(lambda count: design.rejects(count, n), low, high)


def backtest_power(
    pd: float,
    obligor_years: int,
    factor: float = 2.0,
    *,
    test: str = "binomial",
    alpha: float = 0.05,
    two_sided: bool = False,
    years: int = 1,
    rho: float | None = None,
    theta: float = 0.0,
) -> float:
    """The chance that a back-test finds `pd` too low, when the truth is `factor` times `pd`.

    The test rejects from some critical count c upwards, so the power is P(K >= c) at the true
    PD. With `factor=1` it is the test's real rate of false alarms. `rho` and `theta` describe
    the defaults, which only the "correlated" test allows for. Derived in chapter 15.

    >>> round(backtest_power(0.001, 1000, factor=2), 3)
    0.143
    >>> round(backtest_power(0.01, 5000, factor=1, rho=0.12), 2)  # meant to be 0.05
    0.26
    """
    design = _design(test, pd, alpha, two_sided, years, rho, theta)
    n = _inputs.count("obligor_years", obligor_years, least=1)
    if design.test == "correlated" and design.rho > 0:
        return float(design.at_least(_critical(design, n), n, _true_pd(design.pd, factor)))
    low, high = -1, min(math.ceil(2 * n * design.pd), n + 1)
    while high <= n and not design.rejects(high, n):
        low, high = high, min(2 * high, n + 1)
    critical = _first(lambda k: design.rejects(k, n), low, high)
    return float(design.at_least(critical, n, _true_pd(design.pd, factor)))


def obligor_years_needed(
    pd: float,
    factor: float = 2.0,
    *,
    test: str = "binomial",
    power: float = 0.8,
    alpha: float = 0.05,
    two_sided: bool = False,
    years: int = 1,
    rho: float | None = None,
    theta: float = 0.0,
) -> float:
    """The fewest obligor-years with which a back-test detects a PD too low by `factor`.

    For each critical count c, take the smallest pool in which the true PD brings c defaults with
    probability `power`. The answer is the first such pool in which c defaults reject `pd`.
    Power is a sawtooth, so a slightly larger pool can fall a little short again.

    The "correlated" test needs `rho`, and spreads the obligor-years over `years`. A larger pool
    cannot average the economy away, so with too few years no pool is enough: the answer is then
    `math.inf`. Derived in chapter 15.

    >>> obligor_years_needed(0.001, factor=2)
    9061
    >>> obligor_years_needed(0.001, factor=2, test="correlated", rho=0.12, years=5)
    inf
    """
    design = _design(test, pd, alpha, two_sided, years, rho, theta)
    true, wanted = _true_pd(design.pd, factor), _inputs.level("power", power)
    if factor < 1.05:
        raise ValueError(
            f"factor is {factor:g}, but it must be at least 1.05. "
            "It is the true PD over the stated one: 2 if the stated PD is half the truth."
        )
    if design.rho > 0:
        if test != "correlated":
            raise ValueError(
                f"With rho = {rho:g} the {test} test also rejects correct PDs, so its power "
                "would mislead. Use test='correlated', or leave rho out."
            )
        return _needed_with_correlation(design, true, wanted)
    critical = np.arange(1, 65)
    while critical[0] < MAX_CRITICAL_COUNT:
        n = critical + stats.nbinom.ppf(wanted, critical, true)  # the wait for the c-th default
        if (enough := design.rejects(critical, n)).any():
            return int(n[enough.argmax()])
        critical = np.arange(critical[-1] + 1, 2 * critical[-1] + 1)
    raise ValueError(f"This needs over {MAX_CRITICAL_COUNT:,} defaults. Ask for less power.")


def _needed_with_correlation(design: _Design, true: float, wanted: float) -> float:
    @cache
    def pool(critical: int) -> int:
        @cache
        def chance(n: int) -> float:
            return design.at_least(critical, n, true)

        low = high = math.ceil(critical / true)
        while chance(high) < wanted:
            if high > _inputs.MAX_COUNT:
                return 0
            low, high = high, 2 * high
        while chance(low) >= wanted:
            low, high = low // 2, low
        near = optimize.brentq(lambda n: chance(round(n)) - wanted, low, high, xtol=1)
        return _first(lambda n: chance(n) >= wanted, max(int(near) - 2, low), int(near) + 3)

    def enough(critical: int) -> bool:
        return pool(critical) > 0 and bool(design.rejects(critical, pool(critical)))

    low, high = 0, 1
    while not enough(high):
        if high >= MAX_CRITICAL_COUNT or pool(high) == 0:
            if high <= 1024:  # too few defaults to stand for an infinite pool
                warn(
                    f"The search stopped at {_inputs.MAX_COUNT:,} obligor-years. The PD is so "
                    "small that a still larger pool might be enough. Read inf as 'more than that'."
                )
            return math.inf
        low, high = high, 4 * high
    return pool(_first(enough, low, high))
