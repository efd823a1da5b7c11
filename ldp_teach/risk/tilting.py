"""Two ways to make a large loss common, each with its likelihood ratio. Derived in chapter 14.

Both follow Glasserman and Li (2005). Neither has to be tuned exactly: whatever is drawn, the
likelihood ratio undoes it, so a poor choice costs variance and never brings bias.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import expit, log_ndtr, logit, logsumexp

from ldp_teach._types import FloatArray
from ldp_teach.risk.portfolio import Classes

_UNSHIFTED = 0.04  # the share of scenarios left alone, which caps their likelihood ratio at 25
_FURTHEST = 1e3  # a probit that is as good as infinite


def log_odds(probits: FloatArray) -> FloatArray:
    """Return log(G / (1 - G)) for G = Phi(probit), accurately however small G or 1 - G is."""
    rarer = log_ndtr(-np.minimum(np.abs(probits), _FURTHEST))
    return np.sign(probits) * (np.log1p(-np.exp(rarer)) - rarer)


def twist(classes: Classes, logits: FloatArray, target: float) -> tuple[FloatArray, FloatArray]:
    """Return each scenario's tilt lambda, and log E exp(lambda X) = the sum of log M_i there.

    Twisting adds lambda x_i to obligor i's log-odds. The tilt is the one that raises the
    mean loss to `target`, or 0 where the mean is that high already. Newton's method finds it,
    with bisection whenever a step would leave the bracket.
    """
    x, totals = classes.losses, classes.counts * classes.losses
    target = min(target, classes.at_stake - x.min() / 2)  # A mean cannot reach the maximum.
    tilts, low = np.zeros((2, len(logits)))
    share = min(target / classes.at_stake, 1 - 1e-15)
    high = ((logit(share) - logits) / x).max(axis=1)  # Every twisted PD reaches `share` there.
    rows = np.flatnonzero(expit(logits) @ totals < target)
    for _ in range(100):
        if not len(rows):
            break
        current = tilts[rows]
        q = expit(logits[rows] + current[:, None] * x)
        mean, variance = q @ totals + 1e-200, (q * (1 - q)) @ (totals * x) + 1e-200
        gap = np.log(target / mean)
        low[rows] = np.where(gap > 0, current, low[rows])
        high[rows] = np.where(gap > 0, high[rows], current)
        newton = current + gap * mean / variance
        inside = (low[rows] < newton) & (newton <= high[rows])
        unsettled = np.abs(target - mean) > 1e-4 * np.sqrt(variance)
        step = np.where(inside, newton, (low[rows] + high[rows]) / 2)
        rows = rows[unsettled]
        tilts[rows] = step[unsettled]
    # M_i = 1 - G_i + G_i e^(lambda x_i) = (1 - G_i) / (1 - twisted G_i)
    log_product, rows = np.zeros(len(logits)), np.flatnonzero(tilts)
    log_m = _softplus(logits[rows] + tilts[rows, None] * x) - _softplus(logits[rows])
    log_product[rows] = log_m @ classes.counts
    return tilts, log_product


def _softplus(logits: FloatArray) -> FloatArray:
    """Return -log(1 - G) = log(1 + e^logit), in a form that cannot overflow."""
    return np.maximum(logits, 0) + np.log1p(np.exp(-np.abs(logits)))


@dataclass(frozen=True)
class FactorProposal:
    """The distribution that factors are drawn from: a mixture of shifted copies of the true one.

    In component j the independent factors have the mean `shifts[j]`, and the t copula's scale S is
    multiplied by exp(`log_scales[j]`).
    """

    shifts: FloatArray
    log_scales: FloatArray
    shares: FloatArray
    nu: float | None

    @classmethod
    def unshifted(cls, classes: Classes) -> "FactorProposal":
        """Return the true distribution itself."""
        return cls(np.zeros((1, classes.slopes.shape[1])), np.zeros(1), np.ones(1), classes.nu)

    @classmethod
    def shifted(cls, classes: Classes, target: float) -> "FactorProposal":
        """Centre a component on each mode of the factors, given that `target` is lost.

        With several factors there may be several, such as a downturn in either of two sectors.
        One shift would then miss a part of the answer, and its standard error would not show it.
        """
        found = [_find_mode(classes, target, start) for start in _starting_points(classes)]
        modes: list[FloatArray] = []
        costs: list[float] = []
        for cost, point in sorted(found, key=lambda pair: pair[0]):
            if all(np.linalg.norm(point - mode) > 0.5 for mode in modes):
                modes.append(point)
                costs.append(cost)
        shares = np.exp(min(costs) - np.array(costs))
        shares = np.append((1 - _UNSHIFTED) * shares / shares.sum(), _UNSHIFTED)
        points = np.vstack([*modes, np.zeros_like(modes[0])])
        return cls(points[:, 1:], points[:, 0], shares, classes.nu)

    def draw(self, size: int, rng: np.random.Generator) -> tuple[FloatArray, ...]:
        """Return random factors and scales, and the log of each scenario's likelihood ratio.

        A component's density over the true one is exp(m . z - m . m / 2) for the shift m, times
        r^-nu exp(nu S^2 (1 - 1 / r^2) / 2) for the multiplier r of the scale.
        """
        component = rng.choice(len(self.shares), size, p=self.shares)
        factors = self.shifts[component] + rng.standard_normal((size, self.shifts.shape[1]))
        log_ratios = factors @ self.shifts.T - (self.shifts**2).sum(axis=1) / 2
        scales = np.ones(size)
        nu = self.nu
        if nu is not None:
            scales = np.exp(self.log_scales[component]) * np.sqrt(rng.chisquare(nu, size) / nu)
            precision_change = np.expm1(-2 * self.log_scales) / 2
            log_ratios -= nu * (self.log_scales + scales[:, None] ** 2 * precision_change)
        # ratio = the true density / the mixture's density
        return factors, scales, -logsumexp(log_ratios + np.log(self.shares), axis=1)


def _starting_points(classes: Classes) -> FloatArray:
    """Return points from which to search: the average year, and a downturn in each sector."""
    size = classes.slopes.shape[1]
    totals = (classes.counts * classes.losses)[:, None] * classes.slopes
    # A sector holds the classes that depend most on one factor, and with the same sign.
    main = np.abs(classes.slopes).argmax(axis=1)
    sectors = 2 * main + (classes.slopes[np.arange(len(main)), main] < 0)
    downturns = np.array([-totals[sectors == each].sum(axis=0) for each in np.unique(sectors)])
    downturns *= 4 / (np.linalg.norm(downturns, axis=1, keepdims=True) + 1e-300)
    factors = np.vstack([np.zeros(size), downturns])
    log_scale = 0.0
    if classes.nu is not None:  # Start from a scale at which the thresholds can be reached.
        log_scale = -np.log(max(np.median(np.abs(classes.thresholds)) / 3, 1))
    return np.column_stack([np.full(len(factors), log_scale), factors])


def _find_mode(classes: Classes, target: float, start: FloatArray) -> tuple[float, FloatArray]:
    """Maximise density x Chernoff's bound on P(X >= target) over (log S, z), from `start`.

    Returns the cost, which is minus the log of that product, and the point.
    """
    nu = classes.nu or 0.0

    def cost(point: FloatArray) -> tuple[float, FloatArray]:
        log_s, z = point[0], point[1:]
        probits = np.clip(classes.probits(z[None], np.exp([log_s])), -_FURTHEST, _FURTHEST)
        logits = log_odds(probits)
        (tilt,), (cumulant,) = twist(classes, logits, target)
        # The tilt is at its best, so its own change adds nothing to the gradient.
        pd_increase = expit(logits + tilt * classes.losses) - expit(logits)
        logit_derivative = np.exp(-(probits**2) / 2 - log_ndtr(probits) - log_ndtr(-probits))
        probit_gradient = (classes.counts * pd_increase * logit_derivative)[0] / np.sqrt(2 * np.pi)
        reached = min(target, classes.at_stake - classes.losses.min() / 2)
        # Chernoff's bound is exp(-lambda target) E exp(lambda X).
        value = tilt * reached - cumulant + z @ z / 2 + nu * (np.expm1(2 * log_s) / 2 - log_s)
        by_log_s = nu * np.expm1(2 * log_s) - np.exp(log_s) * probit_gradient @ classes.thresholds
        return value, np.append(by_log_s, z + probit_gradient @ classes.slopes)

    bounds = [(-60, 3) if nu else (0, 0)] + [(-40, 40)] * (len(start) - 1)
    found = optimize.minimize(cost, start, jac=True, bounds=bounds, options={"ftol": 1e-7})
    return float(found.fun), found.x
