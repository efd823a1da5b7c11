"""The model of defaults that share an economy, over one year or many."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
import pandas
from scipy.interpolate import CubicSpline
from scipy.special import log_ndtr, ndtri

from ldp_teach import _inputs
from ldp_teach._types import FloatArray, IntArray
from ldp_teach.data.history import DefaultHistory, one_pool
from ldp_teach.models.base import MAX_TABULATED_POOL, PD, RHO, THETA, Model, Parameter
from ldp_teach.models.binomial import Binomial, smoothed_rate
from ldp_teach.models.one_factor import conditional_pd
from ldp_teach.numerics import filter, vasicek_likelihood, vasicek_scores
from ldp_teach.numerics.binomial import log_choose
from ldp_teach.numerics.information import TINY, LogInformation

MAX_POOL = 10**9  # beyond it, rounding alone spoils the log-likelihood's sixth decimal


@dataclass(frozen=True, repr=False)
class Vasicek(Model):
    """Given a year's factor Y_t, obligors default independently with probability G(Y_t):

        K_t | Y_t ~ Binomial(n_t, G(Y_t)),      corr(Y_s, Y_t) = theta^|s - t|,

    where G is `conditional_pd` and each Y_t is standard normal. `pd` is the long-run PD and
    `rho` the asset correlation. Chapters 4 and 5 derive the likelihood, and chapter 9 the Fisher
    information. See Vasicek (2002) and Tasche (2013).

    >>> from ldp_teach import datasets
    >>> model = Vasicek(pd=0.001, rho=0.18, theta=0.6)
    >>> round(model.log_likelihood(datasets.moodys_investment_grade()), 5)
    -38.67645
    """

    pd: float | None = None
    rho: float | None = None
    theta: float | None = 0.0

    parameters: ClassVar[dict[str, Parameter]] = {"pd": PD, "rho": RHO, "theta": THETA}

    def _log_likelihood(self, history: DefaultHistory, *values: FloatArray) -> FloatArray:
        pd, rho, theta = values
        counts = _counts_of(history)

        def yearly_likelihoods(c: FloatArray, rho: float, y: FloatArray) -> FloatArray:
            # G(y) = Phi(probit), with probit = (c - sqrt(rho) y) / sqrt(1 - rho) and c = ndtri(pd)
            probit = c[:, None] / math.sqrt(1 - rho) - math.sqrt(rho) / math.sqrt(1 - rho) * y
            logs = np.empty((3, probit.size))
            logs[0] = log_ndtr(probit).ravel()  # log G(y)
            logs[1] = log_ndtr(-probit).ravel()  # log(1 - G(y))
            logs[2] = 1
            # L_t(y) = G(y)^k_t (1 - G(y))^(n_t - k_t) times a constant, for all years at once:
            # row t of the exponents is k_t, n_t - k_t and the log of the constant.
            return np.exp(counts.exponents @ logs)

        # L = E[L_1(Y_1) L_2(Y_2) ... L_T(Y_T)], which the filter of chapter 5 computes.
        # For one year, that is the integral of L_1(y) phi(y) dy. The engine chooses the points y.
        # `ldp.numerics.filter.forward??` shows the filter.
        return vasicek_likelihood.log_likelihood(yearly_likelihoods, counts, pd, rho, theta)

    def _count_probability(self, k: IntArray, n: int) -> FloatArray:
        if self.rho == 0 or self.pd in (0, 1):
            return Binomial(self.pd).count_probability(k, n)
        # Each count is treated as a history of one year, in which theta plays no part.
        one_year = np.array([n]), k[:, None], np.array([1])
        pd, rho, theta = np.full(len(k), self.pd), np.full(len(k), self.rho), np.zeros(len(k))
        # P(K = k) = C(n, k) * integral of G(y)^k (1 - G(y))^(n - k) phi(y) dy
        log_integral = vasicek_likelihood.on_placed_grid(*one_year, pd, rho, theta)
        return np.exp(log_choose(n, k) + log_integral)

    def _information(self, pools: DefaultHistory, **values: FloatArray) -> LogInformation:
        if self.rho == 0 and "rho" not in values:
            return Binomial()._information(pools, **values)
        pd, rho = np.minimum(self._broadcast(values, "pd", "rho"), 1 - 1e-16)
        c = ndtri(np.maximum(pd, TINY))
        sizes_and_years = vasicek_scores.representative_pools(pools.obligors)

        def about_c_and_rho(c: FloatArray, rho: FloatArray) -> LogInformation:
            # I_ij = sum over years and over counts k of (dP_k / d psi_i) (dP_k / d psi_j) / P_k
            # Each term is dP_k / sqrt(P_k), and `sum_of_products` multiplies and adds the terms.
            # A large pool is summed over some of its counts only. Each stands for `weights` counts.
            terms = []
            for n, years in sizes_and_years:
                p_k, derivatives, weights = vasicek_scores.count_probabilities(n, c, rho)
                terms.append(np.sqrt(years) * (derivatives * np.sqrt(weights / (p_k + TINY))))
            return LogInformation.sum_of_products(np.concatenate(terms, axis=-1))

        sizes = [n for n, _ in sizes_and_years]
        information = vasicek_scores.in_batches(about_c_and_rho, c, rho, sizes)
        # I(p) = I(c) (dc/dp)^2, with dc/dp = 1 / phi(c). The other parameter stays as it is.
        log_dc_dp = (c * c + np.log(2 * np.pi)) / 2
        return information.chain_rule(log_dc_dp, 0).about(values, among=("pd", "rho"))

    def _check_information(self, pools: DefaultHistory, names: tuple[str, ...]) -> None:
        self._require_independent_years(pools, names)
        largest = int(pools.obligors.max())
        if "rho" in names and largest < 2:
            raise ValueError(
                "One obligor a year carries no information about rho. Give rho a value."
            )
        if self.rho != 0 and largest > MAX_TABULATED_POOL:
            raise ValueError(
                f"obligors is {largest:,}, but the Vasicek model's information is computed only "
                f"for pools of up to {MAX_TABULATED_POOL:,}."
            )

    def _draw(self, pools: DefaultHistory, rng: np.random.Generator) -> IntArray:
        pd, rho, theta = self.require("simulate")
        factor = filter.draw_path(theta, pools.years, rng)
        # K_t | Y_t ~ Binomial(n_t, G(Y_t))
        return rng.binomial(pools.obligors, conditional_pd(pd, rho, factor))

    def first_guesses(self, history: DefaultHistory) -> dict[str, list[float]]:
        rate = smoothed_rate(history)
        return {"pd": [rate], "rho": [1e-4, 0.01, 0.05, 0.2, 0.6], "theta": [0.1, 0.5, 0.9]}

    def factor_path(self, history: DefaultHistory, *, level: float = 0.9) -> pandas.DataFrame:
        """Return the smoothed path: what the whole history says about each year's factor.

        The columns are the factor's mean, standard deviation and equal-tailed band at `level`,
        and the mean of that year's point-in-time PD. The last row is also the filtered value,
        and a final year with 0 obligors is a forecast. Derived in chapter 5.

        >>> from ldp_teach import datasets
        >>> path = Vasicek(0.001, 0.18, 0.6).factor_path(datasets.moodys_investment_grade())
        >>> int(path["factor"].idxmin())
        2008
        """
        pd, rho, theta = self.require("factor_path")
        level = _inputs.level("level", level)
        tails = np.array([1 - level, 1 + level]) / 2
        history = one_pool(history)
        _inputs.level("pd", pd)
        if rho == 0:  # the factor moves nobody, so it keeps its standard normal distribution
            rows = np.tile([0, 1, *ndtri(tails), pd], (len(history), 1))
        else:
            counts = history.obligors, history.defaults, history.years
            values = np.array([[pd], [rho], [theta]])
            grid = vasicek_likelihood.factor_problem(*counts, *values).place(refinement=3)
            y, mass = grid.nodes[0], grid.smoothed()[0]  # both are years x nodes
            mean = (mass * y).sum(axis=1)
            std = np.sqrt((mass * (y - mean[:, None]) ** 2).sum(axis=1))
            band = [_quantiles(y[t], mass[t], tails) for t in range(len(history))]
            mean_pd = (mass * conditional_pd(pd, rho, y)).sum(axis=1)
            rows = np.column_stack([mean, std, band, mean_pd])
        index = pandas.Index(history.years, name="year")
        return pandas.DataFrame(rows, index=index, columns=["factor", "std", "low", "high", "pd"])


def check_pool_sizes(obligors: IntArray) -> None:
    """Refuse pools that are too large for an accurate integral over the factor."""
    largest = obligors.max()
    if largest > MAX_POOL:
        raise ValueError(f"obligors is {largest:,} in one year; the limit is {MAX_POOL:,}.")


@lru_cache(maxsize=32)  # a search asks about one history thousands of times
def _counts_of(history: DefaultHistory) -> vasicek_likelihood.Counts:
    check_pool_sizes(history.obligors)
    return vasicek_likelihood.Counts(history.obligors, history.defaults, history.years)


def _quantiles(nodes: FloatArray, mass: FloatArray, levels: FloatArray) -> FloatArray:
    """Return quantiles from trapezoid masses, which are a smooth density in the nodes' index."""
    index = np.arange(len(nodes))
    dense = np.linspace(0, index[-1], 40 * len(nodes))
    cdf = np.maximum.accumulate(CubicSpline(index, mass).antiderivative()(dense))
    return CubicSpline(index, nodes)(np.interp(levels, cdf, dense))
