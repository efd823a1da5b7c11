"""The CreditRisk+ loss distribution, by its recursion."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ldp_teach import _inputs, _labels
from ldp_teach._caveats import emit
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.risk.exact import MAX_UNITS
from ldp_teach.risk.losses import ROUNDING, LossDistribution
from ldp_teach.risk.portfolio import checked_exposures, per_obligor

_LEFT_OUT = 1e-15
_COARSE = 0.1


def creditriskplus_losses(
    exposures: ArrayLike, pd: ArrayLike, *, volatility: float, unit: float
) -> LossDistribution:
    """The loss distribution of CreditRisk+ with one sector (Credit Suisse, 1997; chapter 14).

    Each exposure, net of recovery, is rounded up to j units, and its PD is scaled down to keep
    its expected loss. The defaults in band j are Poisson, with the mean mu_j times a gamma
    factor that all share. The factor has mean 1 and the standard deviation `volatility`, which
    is sigma / mu of chapter 8. With v its variance and mu the sum of the mu_j, the probability
    of losing m units is f(0) = (1 + v mu)^(-1/v), and then

        f(m) = sum over j of mu_j (j + v (m - j)) f(m - j) / (m (1 + v mu)).

    A Poisson obligor can default twice, so the loss can exceed the total exposure.

    >>> losses = creditriskplus_losses([1] * 100, pd=0.01, volatility=1, unit=1)
    >>> losses.probabilities[:3]  # geometric
    array([0.5  , 0.25 , 0.125])
    """
    exposures, pd = _labels.together({"exposures": exposures, "pd": pd}).values()
    amounts = checked_exposures(exposures)
    pds = per_obligor("pd", _inputs.fractions("pd", pd), len(amounts))
    unit, spread = (
        _inputs.positive("unit", unit),
        _inputs.positive("volatility", volatility, zero=True),
    )
    if spread > 10:
        raise ValueError(
            f"volatility is {spread:.12g}, but it is a multiple of the mean default rate, and at "
            f"most 10. For {spread:.12g}%, write {spread / 100:.12g}."
        )
    live = amounts * pds > 0
    if not live.any():
        return LossDistribution([0.0], [1.0])
    sizes = amounts[live] / unit
    bands, band = np.unique(np.ceil(sizes * (1 - ROUNDING)), return_inverse=True)
    rates = np.bincount(band, pds[live] * sizes) / bands
    if (steps := _steps_needed(bands, rates, spread**2)) > MAX_UNITS:
        raise ValueError(
            f"unit is {unit:.6g}, so the recursion would take more than {MAX_UNITS:,} steps. "
            f"Use a unit of {2 * unit * steps / MAX_UNITS:.1g} or more."
        )
    chances = _recur(bands.astype(np.int64), rates, spread**2, steps)
    shared = (spread * rates @ bands) ** 2
    excess = math.sqrt((shared + rates @ bands**2) / (shared + pds[live] @ sizes**2)) - 1
    caveat = (
        f"The unit of {unit:.6g} is too coarse. Rounding the exposures up to it raises the loss's "
        f"standard deviation by {excess:.0%}. Use a smaller unit."
    )
    caveats = emit([caveat] if excess > _COARSE else [])
    return LossDistribution(unit * np.arange(len(chances)), chances, caveats=caveats)


def _steps_needed(bands: FloatArray, rates: FloatArray, variance: float) -> int:
    """A loss beyond which next to no probability lies, by Chernoff's bound at a few tilts."""
    tilts = np.geomspace(1e-12, 40, 400) / bands.max()
    growth = np.expm1(tilts[:, None] * bands) @ rates
    finite = variance * growth < 1
    tilts, growth = tilts[finite], growth[finite]
    cumulants = -np.log1p(-variance * growth) / variance if variance else growth
    return math.ceil(max(((cumulants - math.log(_LEFT_OUT)) / tilts).min(), bands.max()))


def _recur(bands: IntArray, rates: FloatArray, variance: float, steps: int) -> FloatArray:
    """The recursion is linear, so it starts from 1 and is rescaled: f(0) itself may underflow."""
    padding = int(bands.max())
    f = np.zeros(padding + steps + 1)
    f[padding] = 1
    rates = rates / (1 + variance * rates.sum())
    fixed, growing, earlier = rates * bands * (1 - variance), rates * variance, padding - bands
    for m in range(1, steps + 1):
        f[padding + m] = latest = (fixed / m + growing) @ f[earlier + m]
        if latest > 1e200:
            f /= latest
    return f[padding:] / f.sum()
