"""PDs by grade from the cumulative accuracy profile (van der Burgt, 2008)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from ldp_teach import _inputs
from ldp_teach._caveats import emit, warn, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray, Floats, plain
from ldp_teach.data.grades import misordered
from ldp_teach.data.history import RatingHistory, by_grade
from ldp_teach.estimators.bounds import GradeOrderWarning

_UNTESTABLE = 1e-8  # a PD that a hundred million obligor-years could not tell from 0


def cap_points(panel: RatingHistory) -> tuple[FloatArray, FloatArray]:
    """From (0, 0), the running shares of obligor-years and of defaults, worst grade first."""
    n, k = (np.cumsum([0, *c.sum(axis=0)[::-1]]) for c in (panel.obligors, panel.defaults))
    return n / n[-1], k / max(k[-1], 1)


def exponential_cap(x: Any, concavity: Any) -> FloatArray:
    """(1 - exp(-psi x)) / (1 - exp(-psi)), safe at psi = 0 and for large psi of either sign."""
    size = np.abs(concavity)
    rising = x * special.exprel(-size * x) / special.exprel(-size)
    return rising * np.exp(np.minimum(concavity, 0) * (1 - x))


def cap_error(panel: RatingHistory, concavity: Any) -> Floats:
    """The root mean square gap between the curve and the grades' points."""
    x, y = cap_points(panel)
    gaps = exponential_cap(x[1:], np.asarray(concavity)[..., None]) - y[1:]
    return plain(np.sqrt((gaps**2).mean(axis=-1)))


@dataclass(frozen=True, eq=False, repr=False)
class CapCalibration(Tabular):
    """The curve that `cap_calibration` fitted, and the PD it gives each grade (chapter 16).

    >>> panel = RatingHistory([400, 400, 200], [0, 1, 3], grades=["A", "B", "C"])
    >>> cap_calibration(panel).curve([0, 1])
    array([0., 1.])
    """

    history: RatingHistory
    concavity: float
    central_tendency: float
    pd: pandas.Series
    caveats: tuple[str, ...] = ()

    def curve(self, share: ArrayLike) -> Floats:
        """The fitted share of all defaults that falls in this worst share of the obligors."""
        return plain(exponential_cap(_inputs.fractions("share", share), self.concavity))

    def table(self) -> pandas.DataFrame:
        """Each grade's counts and calibrated PD."""
        return with_caveats(self.history.table().assign(pd=self.pd), self.caveats)

    def __repr__(self) -> str:
        return (
            f"CapCalibration(concavity {self.concavity:.4g}, "
            f"central tendency {self.central_tendency:.4g})"
        )


def _best_concavity(panel: RatingHistory) -> float:
    k = panel.defaults.sum(axis=0)
    if not k.any():
        raise ValueError(
            "With no default there is no CAP curve to fit. Give concavity= and "
            "central_tendency= from elsewhere, or use most_prudent."
        )
    if k.sum() in (k[0], k[-1]):
        raise ValueError(
            f"Every default is in the end grade {panel.grades[k.argmax()]!r}, so ever steeper "
            "curves fit ever better. Give concavity=, or use most_prudent."
        )
    # The error can have several dips, so a scan picks the one to descend.
    scan = np.linspace(-30, 30, 1201)
    best = scan[cap_error(panel, np.sinh(scan)).argmin()]
    found = optimize.minimize_scalar(
        lambda u: cap_error(panel, np.sinh(u)) ** 2,
        bounds=(best - 0.05, best + 0.05),
        options={"xatol": 1e-9},
    )
    return float(np.sinh(found.x))


def _misfit(panel: RatingHistory, shares: FloatArray, pds: FloatArray) -> list[str]:
    """A caveat, if the fitted curve gives some grade a share of the defaults that it cannot have.

    Least squares on running shares hardly feels the best grades, which hold few of the defaults.
    """
    k, total = panel.defaults.sum(axis=0), panel.total_defaults
    expected = total * shares
    chance = np.minimum(stats.binom.sf(k - 1, total, shares), stats.binom.cdf(k, total, shares))
    far = (chance < 1e-3 / len(k)) & ((k > 3 * expected) | (3 * k < expected))
    mend = "Fit the curve to fewer, neighbouring grades, or use most_prudent."
    if far.any():
        worst = np.where(far, chance, 1).argmin()
        return [
            f"The curve does not fit the grades {[panel.grades[g] for g in np.flatnonzero(far)]}. "
            f"It expects {expected[worst]:.2g} defaults in {panel.grades[worst]!r}, which had "
            f"{k[worst]:,}. {mend}"
        ]
    if pds.min() < _UNTESTABLE:
        return [
            f"The PD of grade {panel.grades[pds.argmin()]!r} is only the curve's extrapolation. "
            f"No data could support a PD of {pds.min():.1g}. {mend}"
        ]
    return []


def cap_calibration(
    history: RatingHistory,
    *,
    central_tendency: float | None = None,
    concavity: float | None = None,
    slope: str = "midpoint",
) -> CapCalibration:
    """A PD for every grade, from one smooth curve through the cumulative accuracy profile.

    Let y(x) be the share of the defaults found in the worst share x of the obligors. The PD at x
    is the portfolio's PD times the slope y'(x). The curve

        y(x) = (1 - exp(-psi x)) / (1 - exp(-psi))

    is fitted by least squares, unless its `concavity` psi is given. The portfolio's PD, or
    `central_tendency`, is the observed default rate unless given.

    The slope is read at each grade's "midpoint", as van der Burgt (2008) does. That leaves the
    PDs' average below the central tendency; the "average" slope over the grade matches it exactly.
    A fitted curve that some grade's own count contradicts warns. Derived in chapter 16.

    >>> panel = RatingHistory([400, 400, 200], [0, 1, 3], grades=["A", "B", "C"])
    >>> cap_calibration(panel).pd.round(5).to_dict()
    {'A': 0.00011, 'B': 0.00172, 'C': 0.0139}
    """
    panel, slope = by_grade(history), _inputs.one_of("slope", slope, ["midpoint", "average"])
    emit(misordered(panel.grades))
    if len(panel.grades) < 2:
        raise ValueError(f"A CAP curve needs at least two grades, not only {panel.grades[0]!r}.")
    if concavity is None:
        psi = _best_concavity(panel)
    else:
        psi = _inputs.single("concavity", _inputs.numbers("concavity", concavity))
    if central_tendency is not None:
        level = _inputs.level("central_tendency", central_tendency)
    elif (level := panel.default_rate) == 0:
        raise ValueError("With no default every PD would be 0. Give central_tendency=.")

    x = cap_points(panel)[0]
    x, size = x if psi >= 0 else 1 - x, abs(psi)  # a convex curve is a concave one, mirrored
    start, width = np.minimum(x[:-1], x[1:]), np.abs(np.diff(x))
    within = np.exp(-size * width / 2) if slope == "midpoint" else special.exprel(-size * width)
    pds = (level * np.exp(-size * start) * within / special.exprel(-size))[::-1]
    if pds.max() > 1:
        raise ValueError(
            f"A concavity of {psi:.3g} gives grade {panel.grades[pds.argmax()]!r} a PD of "
            f"{pds.max():.3g}, above 1. Calibrate the low-default grades without it."
        )
    caveats: tuple[str, ...] = ()
    if concavity is None:
        shares = width * np.exp(-size * start) * special.exprel(-size * width)
        caveats = emit(_misfit(panel, shares[::-1] / shares.sum(), pds))
    if psi < -1e-6:
        message = "The CAP curve is convex, so the PDs fall from the first grade to the last."
        caveats += (f"{message} The best grade must come first.",)
        warn(caveats[-1], GradeOrderWarning)
    index = pandas.Index(panel.grades, name="grade")
    return CapCalibration(panel, psi, level, pandas.Series(pds, index, name="pd"), caveats)
