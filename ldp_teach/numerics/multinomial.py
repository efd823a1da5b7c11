"""The exact multinomial test, by listing every possible table."""

from functools import lru_cache
from itertools import chain, combinations

import numpy as np
from scipy.special import gammaln

from ldp_teach._types import FloatArray, IntArray


def exact_p_value(observed: IntArray, probabilities: FloatArray) -> float:
    """Return the total probability of the tables that are no more probable than `observed`."""
    if len(observed) == 1:
        return 1.0
    tables, log_coefficients = _all_tables(int(observed.sum()), len(observed))
    log_p = np.log(np.maximum(probabilities, 1e-300))
    log_each = log_coefficients + tables @ log_p
    log_observed = _log_coefficient(observed) + observed @ log_p
    return min(float(np.exp(log_each[log_each <= log_observed + 1e-9]).sum()), 1.0)


@lru_cache(maxsize=8)
def _all_tables(total: int, bins: int) -> tuple[IntArray, FloatArray]:
    """Return every way to share `total` among the bins, with its log multinomial coefficient.

    A table is a choice of bins - 1 dividers among total + bins - 1 places.
    """
    places = chain.from_iterable(combinations(range(total + bins - 1), bins - 1))
    dividers = np.fromiter(places, dtype=np.int64).reshape(-1, bins - 1)
    tables = np.diff(dividers, prepend=-1, append=total + bins - 1) - 1
    return tables, _log_coefficient(tables)


def _log_coefficient(tables: IntArray) -> FloatArray:
    return gammaln(tables.sum(axis=-1) + 1) - gammaln(tables + 1).sum(axis=-1)
