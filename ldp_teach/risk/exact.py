"""A portfolio's loss distribution by quadrature, with no simulation."""

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np
from scipy import fft, stats
from scipy.special import ndtr

from ldp_teach import _inputs
from ldp_teach._caveats import emit
from ldp_teach._progress import progress
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics.count_lattice import batches
from ldp_teach.risk.granular import GranularLosses
from ldp_teach.risk.losses import LossDistribution
from ldp_teach.risk.portfolio import Classes, Portfolio, a_portfolio

MAX_UNITS = 1_000_000
_MAX_NODES, _MAX_WORK = 5e6, 2e10
_NEGLIGIBLE = 1e-17
_REACH = 8.5
_NOISE = 1e-15  # what the Fourier transform cannot tell from 0
_DRIFT = 0.01  # the share by which rounding may move the expected loss unremarked


def loss_distribution(portfolio: Portfolio, *, unit: float | None = None) -> LossDistribution:
    """The exact distribution of a portfolio's loss X. Derived in chapter 14.

    Given the factors, obligor i loses e_i units with probability G_i, independently. So

        E z^X = E prod (1 - G_i + G_i z^(e_i)),

    which is a sum over a grid of factors, and a Fourier transform reads P(X = x) off it. The
    grid suits one or two factors; for more, use `simulate_losses`.

    The losses must be whole multiples of one amount, which is found for you. If they are not,
    give a `unit`, and each is rounded to the nearest multiple of that. The result warns if
    that moves the expected loss by more than 1%.

    >>> losses = loss_distribution(Portfolio([1] * 100, pd=0.05, rho=0.05))
    >>> round(losses.tail_probability(20), 8), losses.value_at_risk(0.95)
    (0.00112117, 11.0)
    """
    classes = a_portfolio(portfolio).classes
    unit = None if unit is None else _inputs.positive("unit", unit)
    if not len(classes.counts):
        return LossDistribution([classes.certain], [1.0])
    try:
        unit = unit or _common_unit(classes)
        sizes = _in_units(classes, unit)
    except ValueError as error:
        raise ValueError(f"{error} {_advice(portfolio)}") from None
    caveats = []
    if abs(drift := _drift(portfolio, unit)) > _DRIFT:
        caveats.append(
            f"The unit of {unit:.6g} is too coarse. Rounding the losses to it moves the expected "
            f"loss by {drift:+.1%}. {_advice(portfolio)}"
        )
    scales, weights = _scale_nodes(classes)
    if len(sizes) == 1:  # all alike: whatever the factors, only one sum of them matters
        spreads = np.full(len(scales), np.linalg.norm(classes.slopes))
        rate = GranularLosses(classes.thresholds[0] * scales, spreads, weights)
        chances, unit = rate.count_distribution(classes.counts[0]), unit * sizes[0]
    else:
        chances = _by_transform(classes, sizes, scales, weights)
    losses = classes.certain + unit * np.arange(len(chances))
    return LossDistribution(losses, chances, caveats=emit(caveats))


def _drift(portfolio: Portfolio, unit: float) -> float:
    """The share by which rounding to `unit` changes the expected loss."""
    losses, pd = portfolio.exposures * portfolio.lgd, portfolio.pd
    change = (unit * np.floor(losses / unit + 0.5) - losses) @ (pd * (pd < 1))
    return float(change / portfolio.expected_loss)


def _advice(portfolio: Portfolio) -> str:
    """Name a round unit that has passed every check, if there is one."""
    classes = portfolio.classes
    coarsest = min(
        2 * classes.losses.min(), max(classes.at_stake / 2000, classes.losses.min() / 50)
    )
    power = math.floor(math.log10(coarsest))
    for unit in (float(f"{m}e{power - down}") for down in range(3) for m in (5, 2, 1)):
        if unit <= coarsest and abs(_drift(portfolio, unit)) <= _DRIFT:
            with suppress(ValueError):
                _in_units(classes, unit)
                return f"Use unit={unit:g}, or simulate_losses."
    return "No unit is both fine enough and quick enough: use simulate_losses."


def _common_unit(classes: Classes) -> float:
    """The largest amount of which every loss is a whole multiple."""
    smallest, parts = classes.losses.min(), 1
    for loss in np.unique(classes.losses):
        ratio = Fraction(loss / smallest).limit_denominator(MAX_UNITS)
        parts = math.lcm(parts, ratio.denominator)
        if abs(ratio * smallest / loss - 1) > 1e-12 or (
            parts * classes.at_stake > MAX_UNITS * smallest
        ):
            raise ValueError(
                f"The losses have no common unit that cuts their total into {MAX_UNITS:,} steps "
                "or fewer, so they must be rounded."
            )
    return float(smallest / parts)


def _in_units(classes: Classes, unit: float) -> IntArray:
    sizes = np.floor(classes.losses / unit + 0.5)
    if sizes.min() == 0:
        raise ValueError(
            f"unit is {unit:.6g}, so the loss of {classes.losses.min():.6g} would be rounded to "
            "nothing."
        )
    if classes.counts @ sizes > MAX_UNITS:
        raise ValueError(
            f"unit is {unit:.6g}, which cuts the total loss into more than {MAX_UNITS:,} steps."
        )
    if len(sizes) > 1:
        nodes, top = _nodes(classes), int(classes.counts @ sizes)
        if nodes > _MAX_NODES or nodes * _cost(classes, top) > _MAX_WORK:
            raise ValueError(
                f"The exact distribution would take {nodes:,} grid points, for "
                f"{len(_factor_axes(classes))} factor(s), times {len(sizes):,} kinds of obligor "
                f"and {top:,} steps of loss."
            )
    return sizes.astype(np.int64)


def _nodes(classes: Classes) -> int:
    return len(_scale_nodes(classes)[0]) * math.prod(len(g) for _, g in _factor_axes(classes))


def _cost(classes: Classes, top: int) -> float:
    """The multiplications at each node, for losses of up to `top` units."""
    return (top // 2 + 1) * float(np.log2(2 * classes.counts).sum())


def _scale_nodes(classes: Classes) -> tuple[FloatArray, FloatArray]:
    """The trapezoid rule in log S, fine enough for its density and for the conditional PDs."""
    if (nu := classes.nu) is None:
        return np.ones(1), np.ones(1)
    steepness = (2 + 3 * np.linalg.norm(classes.slopes, axis=1)) ** 2
    step = 0.9 / math.sqrt(60 + 4 * nu + classes.counts @ steepness / 2)
    ends = stats.chi2.ppf(_NEGLIGIBLE, nu), stats.chi2.isf(_NEGLIGIBLE, nu)
    low, high = np.log(np.divide(ends, nu)) / 2
    v = np.arange(low, high + step, step)
    weights = np.exp(nu * (v - np.expm1(2 * v) / 2))
    return np.exp(v), weights / weights.sum()


def _factor_axes(classes: Classes) -> list[tuple[FloatArray, FloatArray]]:
    """Each direction in which the factors move anybody, with an even grid along it.

    The log-probability of any set of defaults has a curvature of at most the sum of the squared
    slopes, so no feature is narrower than one over the root of that.
    """
    weighted = np.sqrt(classes.counts)[:, None] * classes.slopes
    _, strengths, directions = np.linalg.svd(weighted, full_matrices=False)
    axes = []
    for strength, direction in zip(strengths, directions, strict=True):
        if strength > 1e-7:
            half = math.ceil(_REACH * math.sqrt(1.5 + strength**2) / 0.85)
            axes.append((direction, np.linspace(-_REACH, _REACH, 2 * half + 1)))
    return axes


def _by_transform(
    classes: Classes, sizes: IntArray, scales: FloatArray, weights: FloatArray
) -> FloatArray:
    axes, top = _factor_axes(classes), int(classes.counts @ sizes)
    length = fft.next_fast_len(top + 1, real=True)
    turns = np.arange(length // 2 + 1)
    factors = np.zeros((len(scales), classes.slopes.shape[1]))
    for direction, grid in axes:
        density = np.exp(-(grid**2) / 2)
        joint = np.outer(weights, density / density.sum())
        old, new = np.nonzero(joint > _NEGLIGIBLE / 100)
        factors = factors[old] + grid[new, None] * direction
        scales, weights = scales[old], joint[old, new]

    circle = np.expm1(-2j * np.pi * np.arange(length) / length)
    transform = np.zeros(len(turns), dtype=complex)
    work = batches(len(weights), max(8 * len(turns), len(sizes)))
    for rows in progress(work, "Integrating", long=len(weights) * _cost(classes, top) > 1e9):
        pds = ndtr(classes.probits(factors[rows], scales[rows]))
        product = np.ones((len(pds), len(turns)), dtype=complex)
        for pd, size, count in zip(pds.T, sizes, classes.counts, strict=True):
            term = pd[:, None] * circle[turns * size % length]
            term += 1
            product *= term if count == 1 else term**count
        transform += weights[rows] @ product
    chances = fft.irfft(transform, length)[: top + 1]
    return np.where(chances > _NOISE, chances, 0)
