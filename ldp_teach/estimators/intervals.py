"""Two-sided confidence intervals for a binomial PD, and how often they cover it (chapter 2)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from ldp_teach import _inputs
from ldp_teach._caveats import warn
from ldp_teach._types import Floats, plain
from ldp_teach.data.history import DefaultHistory, one_pool


def _wald(k: Any, n: Any, tail: float) -> tuple[Any, Any]:
    """p +/- z sqrt(p (1 - p) / n) with p = k/n, cut to (0, 1)."""
    p = k / n
    half = -special.ndtri(tail) * np.sqrt(p * (1 - p) / n)
    return np.maximum(p - half, 0), np.minimum(p + half, 1)


def _agresti_coull(k: Any, n: Any, tail: float) -> tuple[Any, Any]:
    """Wald's interval after adding z^2 obligors, half of whom default."""
    extra = special.ndtri(tail) ** 2
    return _wald(k + extra / 2, n + extra, tail)


def _clopper_pearson(k: Any, n: Any, tail: float) -> tuple[Any, Any]:
    """Every p that neither one-sided binomial test rejects. The ends are beta quantiles."""
    low = special.betaincinv(np.maximum(k, 1), n - k + 1, tail)
    high = special.betainccinv(k + 1, np.maximum(n - k, 1), tail)
    return np.where(k == 0, 0.0, low), np.where(k == n, 1.0, high)


METHODS: dict[str, Callable[[Any, Any, float], tuple[Any, Any]]] = {
    "wald": _wald,
    "agresti-coull": _agresti_coull,
    "clopper-pearson": _clopper_pearson,
}


def _ends(method: str, confidence: float) -> Callable[[Any, int], tuple[Any, Any]]:
    formula = METHODS[_inputs.one_of("method", method, METHODS)]
    tail = (1 - _inputs.level("confidence", confidence)) / 2
    return lambda k, n: formula(k, n, tail)


def confidence_interval(
    history: DefaultHistory, *, confidence: float = 0.95, method: str = "clopper-pearson"
) -> tuple[float, float]:
    """A two-sided interval for the PD, if all obligor-years are independent (chapter 2).

    `method` is "wald", "agresti-coull" or "clopper-pearson".

    >>> low, high = confidence_interval(DefaultHistory(18, 0))
    >>> low, round(high, 4)
    (0.0, 0.1853)
    """
    history = one_pool(history)
    low, high = _ends(method, confidence)(history.total_defaults, history.obligor_years)
    if method == "wald" and (low == 0 or high == 1):
        warn(
            f"The Wald interval has met an end of the range. With {history.total_defaults:,} of "
            f"{history.obligor_years:,} in default, it covers the PD far less often than it "
            "claims. Use method='clopper-pearson'."
        )
    return float(low), float(high)


def coverage(
    pd: ArrayLike, obligors: int, *, confidence: float = 0.95, method: str = "clopper-pearson"
) -> Floats:
    """The exact chance that `confidence_interval` contains the true `pd` (chapter 2).

    Both ends rise with the count k, so the counts whose interval covers `pd` form a run, and
    the coverage is the binomial probability of that run.

    >>> round(coverage(0.001, obligors=100, method="wald"), 4)
    0.0952
    """
    p, n = _inputs.fractions("pd", pd), _inputs.count("obligors", obligors, least=1)
    ends = _ends(method, confidence)

    def first_count(beyond: Callable[[Any], Any]) -> Any:
        """The least k in 0..n for which `beyond` holds, or n + 1, by bisection."""
        no, yes = np.full(p.shape, -1), np.full(p.shape, n + 1)
        while np.any(yes - no > 1):
            middle = np.clip((no + yes) // 2, 0, n)
            holds = beyond(middle)
            no, yes = np.where(holds, no, middle), np.where(holds, middle, yes)
        return yes

    first = first_count(lambda k: ends(k, n)[1] >= p)
    last = first_count(lambda k: ends(k, n)[0] > p) - 1
    return plain(stats.binom.cdf(last, n, p) - stats.binom.cdf(first - 1, n, p))
