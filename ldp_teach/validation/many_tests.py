"""Among many tests of true PDs, some will reject by chance."""

from collections.abc import Mapping

import numpy as np
import pandas
from numpy.typing import ArrayLike

from ldp_teach import _inputs, _labels
from ldp_teach._types import FloatArray


def adjust_p_values(
    p_values: ArrayLike | Mapping, method: str = "holm"
) -> FloatArray | pandas.Series | pandas.DataFrame:
    """Raise the p-values, so that the probability of any false alarm is at most alpha.

    Bonferroni's rule multiplies each of m p-values by m. Holm's multiplies the smallest by m, the
    next by m - 1, and so on, and keeps their order. It rejects all that Bonferroni's does. Both
    hold even if the tests are dependent, but neither corrects a test whose own size is wrong.
    Every value given counts as one test, and labels are kept. Chapter 22.

    >>> adjust_p_values({"A": 0.01, "B": 0.04, "C": 0.02}).tolist()
    [0.03, 0.04, 0.04]
    """
    given = _labels.as_pandas(p_values)
    p = _inputs.fractions("p_values", given)
    m, flat = p.size, p.ravel()
    adjusted = m * flat  # Bonferroni: m p
    if _inputs.one_of("method", method, ("holm", "bonferroni")) == "holm":
        # Holm: the i-th smallest becomes the largest of (m - j + 1) p_(j) over j <= i
        order = np.argsort(flat)
        adjusted[order] = np.maximum.accumulate(np.arange(m, 0, -1) * flat[order])
    result = np.minimum(adjusted, 1).reshape(p.shape)
    if isinstance(given, pandas.DataFrame):
        return pandas.DataFrame(result, given.index, given.columns)
    return pandas.Series(result, given.index) if isinstance(given, pandas.Series) else result
