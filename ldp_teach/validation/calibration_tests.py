"""One test of a whole scale's PDs: Hosmer and Lemeshow's statistic, and the Brier score."""

from dataclasses import dataclass

import numpy as np
import pandas
from scipy import special, stats

from ldp_teach import _inputs
from ldp_teach._display import Result
from ldp_teach._progress import progress
from ldp_teach._types import FloatArray, IntArray, Seed
from ldp_teach.data.history import DefaultHistory, RatingHistory
from ldp_teach.models.one_factor import conditional_pd
from ldp_teach.numerics.filter import draw_path
from ldp_teach.validation.stated import Cells, StatedPD, cells, checked_dependence

TESTS = ("hosmer-lemeshow", "brier")
_BATCH = 500_000  # simulated counts held at once


@dataclass(frozen=True, eq=False, repr=False)
class CalibrationTest(Result):
    """What `calibration_test` found, each by the name of the test (chapter 22).

    `p_values` are simulated. `textbook_size` is the share of the simulated histories, in which
    the PDs are right, that the `textbook` p-value rejects at 5%.

    >>> round(calibration_test(DefaultHistory(100, 1), 0.01, rng=1).statistics["brier"], 4)
    0.0099
    """

    statistics: dict[str, float]
    p_values: dict[str, float]
    textbook: dict[str, float]
    textbook_size: dict[str, float]
    draws: int

    def _table(self) -> pandas.DataFrame:
        columns = {
            "statistic": self.statistics,
            "simulated p-value": self.p_values,
            "textbook p-value": self.textbook,
            "textbook's real size at 5%": self.textbook_size,
        }
        return pandas.DataFrame(columns).rename_axis("test")

    def _footnote(self) -> str:
        return f"With {self.draws:,} draws, no simulated p-value is below 1/{self.draws + 1:,}."

    def __repr__(self) -> str:
        shown = ", ".join(f"{test} {p:.3g}" for test, p in self.p_values.items())
        return f"CalibrationTest(simulated p-values: {shown})"


def calibration_test(
    history: DefaultHistory | RatingHistory,
    pd: StatedPD,
    *,
    rho: float | None = None,
    theta: float = 0.0,
    draws: int = 9999,
    rng: Seed = None,
) -> CalibrationTest:
    """Test all the stated PDs at once. `pd`, `rho` and `theta` are as in `backtest`.

        hosmer-lemeshow   the sum over grades of (k - n pd)^2 / (n pd (1 - pd));
        brier             the mean over obligor-years of (default - pd)^2, with default 0 or 1.

    The first grows when a PD is too low or too high. At small PDs the second does little but
    count defaults, so it finds only PDs that are too low. The textbook compares the first with
    a chi-square that has a degree of freedom for each grade, since the PDs were not fitted to
    these data, and the second with a normal's upper tail. Both need many defaults, and
    independent ones. So `p_values` come from `draws` histories simulated at the stated PDs.
    Chapter 22.

    >>> panel = RatingHistory([500, 300], [1, 3], grades=["A", "B"])
    >>> result = calibration_test(panel, [0.0002, 0.01], rng=1)
    >>> round(result.textbook["hosmer-lemeshow"], 3), round(result.p_values["hosmer-lemeshow"], 1)
    (0.017, 0.1)
    """
    data = cells(history, pd)
    rho, theta = checked_dependence(rho, theta)
    draws, generator = _inputs.count("draws", draws, least=19), _inputs.generator(rng)
    observed, textbook = _statistics(data.k[None], data)

    as_large, false_alarms = np.zeros(len(TESTS)), np.zeros(len(TESTS))
    batch = max(_BATCH // data.n.size, 1)
    for done in progress(range(0, draws, batch), "Simulating"):
        factors = draw_path(theta, data.years, generator, (min(batch, draws - done),))
        k = generator.binomial(data.n, conditional_pd(data.pd, rho, factors[..., None]))
        statistics, textbook_p_values = _statistics(k, data)
        as_large += (statistics >= observed * (1 - 1e-12)).sum(axis=1)  # Ties survive rounding.
        false_alarms += (textbook_p_values <= 0.05).sum(axis=1)
    # p-value = (1 + simulated histories whose statistic is at least as large) / (1 + N)
    p_values = (1 + as_large) / (1 + draws)

    def by_test(values: FloatArray) -> dict[str, float]:
        return dict(zip(TESTS, values.ravel().tolist(), strict=True))

    textbook_size = by_test(false_alarms / draws)
    return CalibrationTest(
        by_test(observed), by_test(p_values), by_test(textbook), textbook_size, draws
    )


def _statistics(k: IntArray, data: Cells) -> tuple[FloatArray, FloatArray]:
    """Return the statistics and their textbook p-values, each as tests x histories.

    The axes of `k` are histories x years x grades.
    """
    n, p = data.n, data.pd
    excess, variance = k - n * p, n * p * (1 - p)

    # H = sum over grades g of (k_g - n_g p_g)^2 / (n_g p_g (1 - p_g)), with the years pooled
    hosmer = (excess.sum(axis=1) ** 2 / variance.sum(axis=0)).sum(axis=1)
    hosmer_p_value = stats.chi2.sf(hosmer, n.shape[1])

    # Brier score = the mean of (default - p)^2: (1 - p)^2 for a default, and p^2 for a survivor
    brier = (k * (1 - p) ** 2 + (n - k) * p**2).sum(axis=(1, 2)) / n.sum()
    # z = (Brier score - its mean) / its standard deviation, which is 0 only if every PD is 1/2
    deviation = np.sqrt((variance * (1 - 2 * p) ** 2).sum())
    z = (excess * (1 - 2 * p)).sum(axis=(1, 2)) / (deviation or 1.0)

    return np.array([hosmer, brier]), np.array([hosmer_p_value, special.ndtr(-z)])
