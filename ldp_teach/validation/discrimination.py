"""Do the grades rank the obligors? The area under the ROC curve."""

import math
from dataclasses import dataclass

import numpy as np
import pandas
from scipy import optimize, special

from ldp_teach import _inputs
from ldp_teach._caveats import emit, warn, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.data.grades import misordered
from ldp_teach.data.history import RatingHistory, by_grade
from ldp_teach.estimators.bounds import looks_reversed

#: With fewer defaults than this, a rejection by DeLong's variance is checked by the score test.
FEW_DEFAULTS = 20


def _share_before(counts: IntArray) -> FloatArray:
    """The share that lies before each grade, counting half of the grade itself."""
    return (np.cumsum(counts) - counts / 2) / counts.sum()


@dataclass(frozen=True, eq=False, repr=False)
class AUC(Tabular):
    """The result of `auc`, from each grade's defaulters and survivors, best first (chapter 22).

    >>> result = auc(RatingHistory([300, 200, 100], [0, 1, 4], grades=["A", "B", "C"]))
    >>> [round(end, 2) for end in result.interval(0.95)]
    [0.63, 0.96]
    """

    grades: tuple[str, ...]
    defaulters: IntArray
    survivors: IntArray
    caveats: tuple[str, ...] = ()

    @property
    def value(self) -> float:
        """The share of defaulter-survivor pairs in the right order. A tie counts a half."""
        return float(self.defaulters @ _share_before(self.survivors) / self.defaulters.sum())

    @property
    def accuracy_ratio(self) -> float:
        """2 AUC - 1, which is 0 for grades given at random and 1 for perfect ones."""
        return 2 * self.value - 1

    @property
    def _has_variance(self) -> bool:
        return bool(min(self.defaulters.sum(), self.survivors.sum()) > 1)

    @property
    def standard_error(self) -> float:
        """DeLong's. Each obligor's score is the share of its own pairs that are in order.

        The variance is that of the defaulters' scores over their number, plus the same for the
        survivors. It is often far too small when a few defaulters happen to share a grade.
        """
        if not self._has_variance:
            raise ValueError(
                "DeLong's variance needs two defaulters and two survivors. Use interval()."
            )
        groups = (
            (self.defaulters, _share_before(self.survivors)),
            (self.survivors, 1 - _share_before(self.defaulters)),
        )
        return math.sqrt(
            sum(n @ (score - self.value) ** 2 / (n.sum() - 1) / n.sum() for n, score in groups)
        )

    def _variance_at(self, t: float) -> float:
        m, n = float(self.defaulters.sum()), float(self.survivors.sum())
        return t * (1 - t) * (1 + ((m + n) / 2 - 1) * ((1 - t) / (2 - t) + t / (1 + t))) / (m * n)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The score interval: every t with (AUC - t)^2 <= z^2 V(t).

        Like Wilson's interval, it takes the variance at the value tried, and not at the estimate.
        For m defaulters and n survivors,

            V(t) = t (1 - t) (1 + ((m + n) / 2 - 1) ((1 - t) / (2 - t) + t / (1 + t))) / (m n).
        """
        z = special.ndtri((1 + _inputs.level("level", level)) / 2)

        def lower_end(value: float) -> float:
            def gap(t: float) -> float:
                return value - t - z * math.sqrt(self._variance_at(t))

            top = min(value, 1 - 1e-15)  # t = 1 is a root of no interest
            return float(optimize.brentq(gap, 0, top)) if value > 0 > gap(top) else value

        return lower_end(self.value), 1 - lower_end(1 - self.value)  # V(t) = V(1 - t)

    def p_value(self, initial: "float | AUC") -> float:
        """The ECB's test, 1 - Phi((initial - AUC) / standard error). Small means a fall.

        `initial` is the AUC at the model's first validation, and is taken as free of error.
        """
        start = initial.value if isinstance(initial, AUC) else _inputs.fraction("initial", initial)
        fall, error = start - self.value, self.standard_error
        p = float(special.ndtr(-fall / error)) if error else float(fall <= 0)
        if p <= 0.05 and self.defaulters.sum() < FEW_DEFAULTS and start < self.interval(0.9)[1]:
            warn(
                f"This fall in the AUC may be chance. With {self.defaulters.sum()} defaults "
                f"DeLong's standard error can be far too small, and {start:.3g} lies inside the "
                "90% score interval. Report interval() beside the p-value."
            )
        return p

    def roc(self) -> pandas.DataFrame:
        """The ROC curve: the shares of survivors and of defaulters in each grade or a worse one."""
        groups = {"survivors": self.survivors, "defaulters": self.defaulters}
        shares = {name: np.append(0, n[::-1].cumsum() / n.sum()) for name, n in groups.items()}
        return pandas.DataFrame(shares, pandas.Index(["", *self.grades[::-1]], name="grade"))

    def table(self) -> pandas.DataFrame:
        """One row: the AUC, its 95% score interval and, where there is one, its standard error."""
        low, high = self.interval()
        row = {"AUC": self.value, "2.5%": low, "97.5%": high, "accuracy ratio": self.accuracy_ratio}
        if self._has_variance:
            row["standard error"] = self.standard_error
        row["defaults"] = int(self.defaulters.sum())
        return with_caveats(pandas.DataFrame([row], ["all grades"]), self.caveats)

    def __repr__(self) -> str:
        low, high = self.interval()
        return f"AUC({self.value:.3f}, 95% interval {low:.3f} to {high:.3f})"


def auc(panel: RatingHistory) -> AUC:
    """The chance that a defaulter had a worse grade than a survivor, ties counting a half.

    The grades run from best to worst. All years are pooled, and each obligor-year counts as an
    independent obligor; for one year, use `panel.between(year, year)`. Chapter 22.

    >>> auc(RatingHistory([300, 200, 100], [0, 1, 4], grades=["A", "B", "C"]))
    AUC(0.870, 95% interval 0.625 to 0.959)
    """
    k = by_grade(panel).defaults.sum(axis=0)
    survivors = panel.obligors.sum(axis=0) - k
    if len(panel.grades) < 2:
        raise ValueError(f"The one grade {panel.grades[0]!r} ranks nobody. Give two or more.")
    if not (k.any() and survivors.any()):
        raise ValueError(
            f"The AUC compares defaulters with survivors, and there is no "
            f"{'survivor' if k.any() else 'default'}. Add years, or compare with agency ratings."
        )
    k.flags.writeable = survivors.flags.writeable = False
    doubts = misordered(panel.grades)
    if looks_reversed(panel):
        doubts.append(
            f"The grades look reversed. Default rates fall from {panel.grades[0]!r} to "
            f"{panel.grades[-1]!r}. The best grade must come first."
        )
    return AUC(panel.grades, k, survivors, emit(doubts))
