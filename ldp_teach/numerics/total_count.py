"""The probability of at most k defaults in total, over many correlated years.

Chapter 5 computes P(K <= k) by carrying the running total from year to year. This file gets the
same numbers more quickly, from the generating function of the total K.

In an open pool, year t has n_t new obligors. Given the factor's path, the years are independent
and each obligor defaults with the conditional PD G_t. So the generating function is

    E z^K = E prod_t (1 - G_t + G_t z)^(n_t).

The factor filter computes this, as it does any product of yearly terms. P(K <= k) is the
coefficient of z^k in E z^K / (1 - z). An average over a circle of complex numbers z picks out
one coefficient, as in a discrete Fourier transform.

In a closed cohort of n obligors, each survives all years with probability S = prod_t (1 - G_t),
and the filter gives E S^s for any power s. The binomial distribution function is a sum of the
residues of S^s / s * prod_(i <= k) (n - i) / (n - i - s) at s = n - k, ..., n. So it is also an
average over a circle, which this time goes around those poles.

One year of one grade needs no circle, and goes to `one_year`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from ldp_teach._progress import counting
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.numerics import filter, grids
from ldp_teach.numerics.one_factor import probit_parameters
from ldp_teach.numerics.one_year import at_most_in_one_year

ComplexArray: TypeAlias = NDArray[np.complex128]

#: The relative error at which the series for a probability stops, by default.
TOLERANCE = 1e-7
#: With more defaults than this, at most 90% of the pool may have defaulted.
_MANY_DEFAULTS = 2_000
_MAX_FACTOR = 8.5  # the grid covers the factor this many standard deviations to each side
_MAX_POINTS = 16_384
_MAX_THRESHOLD = 8.2  # beyond it, Phi(threshold) rounds to 1


@dataclass(frozen=True)
class _Circle:
    """P(K <= k) as the mean, over the points j = 0, ..., size - 1, of weight(j) E prod_t term_t.

    `terms(j, probit)` yields each year's term, with a row for each node of the factor and a column
    for each point. `probit` holds ndtri(G) at the nodes.
    """

    size: int
    log_weight: Callable[[FloatArray], ComplexArray]
    terms: Callable[[FloatArray, FloatArray], Iterator[ComplexArray]]


def _log1p(w: ComplexArray) -> ComplexArray:
    """Return log(1 + w) for complex w. NumPy's own function loses the digits of a tiny w."""
    a, b = w.real, w.imag
    return np.log1p(np.maximum(a * (2 + a) + b * b, -1 + 1e-16)) / 2 + 1j * np.arctan2(b, 1 + a)


def _log_point(j: FloatArray, size: int, damping: float) -> ComplexArray:
    """Return the log of point j of `size` points on a circle of radius exp(-damping / size)."""
    return np.asarray(-damping + 2j * np.pi * j, dtype=complex) / size


def _open_pool(obligors: IntArray, k: int, offsets: FloatArray, damping: float) -> _Circle:
    """Return the circle for `obligors` by year and grade. `offsets` shift each grade's probit."""
    size = max(2 * k, 32)

    def log_weight(j: FloatArray) -> ComplexArray:
        log_z = _log_point(j, size, damping)
        return -k * log_z - np.log(-np.expm1(log_z))  # 1 / (z^k (1 - z))

    def terms(j: FloatArray, probit: FloatArray) -> Iterator[ComplexArray]:
        # One obligor contributes 1 - G + G z. The axes are nodes, points and grades.
        conditional_pd = special.ndtr(probit[:, None] + offsets)
        z_minus_1 = np.expm1(_log_point(j, size, damping))
        log_per_obligor = _log1p(z_minus_1[:, None] * conditional_pd[:, None])
        if len(offsets) == 1 and len(np.unique(obligors)) > 32 and log_per_obligor.size < 50_000:
            # Many pools of similar sizes share most of the work, because w^n = w^(n - d) w^d.
            power = lru_cache(48)(lambda n: np.exp(n * log_per_obligor[..., 0]))
            yield from (power(n - n % 16) * power(n % 16) for n in obligors[:, 0].tolist())
            return
        previous_n = None
        for n in obligors.tolist():
            if n != previous_n:  # a year with the same pool sizes has the same term
                term = np.exp(np.dot(log_per_obligor.reshape(-1, len(n)), n)).reshape(-1, len(j))
                previous_n = n
            yield term

    return _Circle(size, log_weight, terms)


def _closed_cohort(n: int, k: int, years: int, damping: float) -> _Circle:
    """Return the circle for `n` obligors who are followed for so many `years`."""
    centre, poles = n - k / 2, n - np.arange(k + 1.0)
    # The circle must stay clear of the poles inside it, and of the pole at 0 outside it.
    clearance = 2.2 * damping / math.log(centre / max(k / 2, 1e-9))
    size = 2 * math.ceil(max(centre * (1 / poles).sum(), clearance / 2, 16))

    def power(j: FloatArray) -> ComplexArray:
        return np.multiply(-centre, np.expm1(_log_point(j, size, damping)))

    def log_weight(j: FloatArray) -> ComplexArray:
        s = power(j)
        log_product = np.array([-_log1p(-point / poles).sum() for point in s])
        return log_product + np.log((centre - s) / s)

    def terms(j: FloatArray, probit: FloatArray) -> Iterator[ComplexArray]:
        term = np.exp(special.log_ndtr(-probit)[:, None] * power(j))  # (1 - G)^s
        return iter([term] * years)

    return _Circle(size, log_weight, terms)


def _factor_nodes(
    pools: IntArray, k: int, m: float, lowest_m: float, sigma: float, theta: float, points: int
) -> tuple[FloatArray, FloatArray]:
    """Return nodes and weights that are finest where one year alone brings about k defaults.

    The conditional PD is Phi(m - sigma y) for the whole pool, and has `lowest_m` in its best grade.
    """
    sizes = np.array([pools[pools > 0].min(), pools.max()], dtype=float)
    probit, curvatures = grids.count_feature(sizes, np.minimum(k, 0.97 * sizes))
    # A sum over few points of the circle cannot see features as narrow as those of a large k.
    curvature = curvatures.max() * min(1.0, (0.6 * points) ** 2 / (k + 5))
    prior_curvature = grids.persistence_curvature(theta)
    fine_step = 0.7 / math.sqrt(prior_curvature + sigma**2 * curvature)
    coarse_step = min(0.75 / math.sqrt(prior_curvature), 0.5)
    # The spacing may grow as fast as the conditional PD falls, which is faster far in its tail.
    fine_width = (np.ptp(probit) / 2 + 1 / (max(-probit.max(), 0) + 1)) / sigma
    centre = float(np.clip((m - probit.mean()) / sigma, -_MAX_FACTOR, _MAX_FACTOR))
    # A year so bad that it alone is sure to exceed k adds nothing to P(K <= k). But a tapered
    # sum blurs k, and it settles slowly if the nodes end within that blur.
    most = k if k < points else k * (1 + 40 / points)
    highest_pd = special.betainccinv(most + 1, sizes[0] - most, 1e-30) if most < sizes[0] else 1.0
    low = np.clip((lowest_m - special.ndtri(highest_pd)) / sigma, -_MAX_FACTOR, _MAX_FACTOR - 1)
    growth = min(0.15, fine_step / fine_width)
    return grids.focused_nodes(centre, fine_step, coarse_step, low, _MAX_FACTOR, growth)


def _pooled_intercept(obligors: IntArray, intercepts: FloatArray, k: int) -> float:
    """Return the intercept of one grade that expects k defaults where all the grades do."""
    if np.ptp(intercepts) == 0:
        return float(intercepts[0])
    n = obligors[obligors.sum(axis=1).argmax()]
    probit = special.ndtri(min((k + 0.5) / (n.sum() + 1), 0.97))

    def excess_defaults(m: float) -> float:
        return n @ special.ndtr(probit + intercepts - m) - n.sum() * special.ndtr(probit)

    return optimize.brentq(excess_defaults, intercepts.min() - 1, intercepts.max() + 1)


def _transition_factors(y: FloatArray, weights: FloatArray, r: float) -> list[FloatArray]:
    """Return matrices that take a column of masses on the nodes y one step on, applied in turn.

    A step with the autocorrelation r is two half steps with sqrt(r). Between them the density is
    smooth, so a few even nodes u carry it. Two thin matrices then replace a large square one.
    """
    if r == 0:
        return [np.ones((1, len(y))), (filter.normal_density(y) * weights)[:, None]]
    half = math.sqrt(r)
    step = 0.75 / math.sqrt(grids.persistence_curvature(half))
    u = np.arange(half * y[0] - _MAX_FACTOR * math.sqrt(1 - r), _MAX_FACTOR + 1, step)
    if 3 * len(u) > len(y):
        return [(filter.transition(y, y, r) * weights).T]
    return [filter.transition(y, u, half).T, (filter.transition(u, y, half) * (step * weights)).T]


def _expected_product(
    terms: Iterator[ComplexArray], y: FloatArray, weights: FloatArray, theta: float, gaps: list[int]
) -> ComplexArray:
    """Return E prod_t term_t at each point, by the forward recursion of `filter`."""
    factors = {gap: _transition_factors(y, weights, theta**gap) for gap in set(gaps)}
    a = (filter.normal_density(y) * weights)[:, None] * next(terms)
    for term, gap in zip(terms, gaps, strict=True):
        for matrix in factors[gap]:  # One real product serves the real and imaginary parts.
            a = (matrix @ a.view(float)).view(complex)
        a *= term
    return a.sum(axis=0)


def _tapered_sum(series: FloatArray, damping: float) -> float:
    """Sum an oscillating series from its first terms, with weights that fall from 1 to 0."""
    edge = math.sqrt(2 * damping)  # the first and last weights are within exp(-damping) of 1 and 0
    return series @ special.ndtr(edge - 2 * edge * np.arange(len(series)) / len(series))


def probability_at_most(
    k: int,
    obligors: IntArray,
    years: IntArray,
    pd: float | FloatArray,
    rho: float,
    theta: float,
    *,
    cohort: bool = False,
    tolerance: float = TOLERANCE,
) -> float:
    """Return P(K <= k), for 0 < pd < 1, rho > 0, and k below the largest possible total.

    For an open pool of several grades, `obligors` is years x grades and `pd` has one for each.
    `tolerance` is the relative error to aim for. A larger one needs fewer points and nodes.
    """
    if obligors.size == 1:
        m, sigma = probit_parameters(pd, rho)
        return at_most_in_one_year(int(k), obligors.item(), m.item(), float(sigma))
    by_grade = obligors.reshape(len(years), -1)
    pools = by_grade[:1].sum(axis=1) if cohort else by_grade.sum(axis=1)
    if k > max(_MANY_DEFAULTS, 0.9 * pools.sum()):
        raise ValueError(
            f"{k:,} defaults among {pools.sum():,} is past the limit: with correlation, more than "
            f"{_MANY_DEFAULTS:,} defaults may be at most 90% of the pool."
        )
    intercepts, sigma = probit_parameters(np.atleast_1d(pd), rho)
    m = _pooled_intercept(by_grade, intercepts, k)
    gaps = np.diff(years).tolist()
    if not gaps:
        theta = 0.0

    # The other coefficients add an error of exp(-damping), which is about tolerance^2.
    damping = 32 * math.log(tolerance) / math.log(TOLERANCE)
    if cohort:
        circle = _closed_cohort(int(pools[0]), k, len(years), damping)
    else:
        circle = _open_pool(by_grade, k, intercepts - m, damping)
    half = circle.size // 2  # the other half of the points are the conjugates of these

    # Begin with a number of points that is usually enough, and double it until the sum settles.
    points = round(80 * (damping / 32) ** 1.5)
    while points <= _MAX_POINTS:
        j = np.arange(min(points, half + 1), dtype=float)
        y, weights = _factor_nodes(pools, k, m, intercepts.min(), sigma, theta, points)
        expectation = _expected_product(circle.terms(j, m - sigma * y), y, weights, theta, gaps)
        series = np.exp(circle.log_weight(j) + np.log(expectation + 1e-300)).real / half
        series[0] /= 2
        if points > half:  # the series is complete
            answer = series[:-1].sum() + series[-1] / 2
            break
        answer = _tapered_sum(series, damping)
        error = abs(answer - _tapered_sum(series[: 3 * points // 4], damping))
        rounding_error = 1e-14 * (1 + np.abs(series).sum())
        if error < tolerance * min(abs(answer), abs(1 - answer)) + rounding_error:
            break
        points *= 2
    else:
        raise ValueError(
            f"A total of {k:,} defaults is too many to invert at rho = {rho:g}, where the total "
            "hardly varies. Use Binomial(), which is the limit as rho falls to 0."
        )
    if tolerance > TOLERANCE and not 10 * tolerance < answer < 0.98:
        # Beside so small a tail, the errors of few points and nodes are too large.
        return probability_at_most(k, obligors, years, pd, rho, theta, cohort=cohort)
    return float(np.clip(answer, 0, 1))


def solve_for_pd(
    probability: Callable[[float], float],
    target: float,
    *,
    start: float,
    scale: float,
    tolerance: float = TOLERANCE,
) -> float:
    """Return the PD at which `probability(pd)`, a decreasing function, equals `target`.

    The search is in the threshold ndtri(pd), since ndtri(probability) is nearly a straight line
    in it. It begins at the threshold `start`. `scale` is roughly how far the threshold must move
    to change ndtri(probability) by 1.
    """
    probit_of_target = float(special.ndtri(target))

    def exact_excess(threshold: float) -> float:
        value = min(max(probability(float(special.ndtr(threshold))), 1e-13), 1 - 1e-7)
        return float(special.ndtri(value)) - probit_of_target

    with counting(exact_excess, "Solving for the PD") as counted:
        excess = cache(counted)
        # Step a little past the expected root, and double the step until the sign changes.
        step = 1.5 * scale * excess(start)
        step = math.copysign(min(max(abs(step), 1e-6), 1), step)
        near, far = start, min(start + step, _MAX_THRESHOLD)
        while excess(near) * excess(far) > 0:
            if far == _MAX_THRESHOLD:
                return 1.0
            step *= 2
            near, far = far, min(far + step, _MAX_THRESHOLD)
        return float(special.ndtr(optimize.brentq(excess, near, far, xtol=tolerance / 10)))
