"""Extra to chapter 11: how the beta proportion prior moves the posterior of the PD and of rho."""

from functools import cache

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from scipy.special import betainc, expit, logit, ndtr, ndtri

from ldp_teach import DefaultHistory, Vasicek, datasets, percent
from ldp_teach._types import FloatArray
from ldp_teach.data.history import one_pool
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.models.binomial import smoothed_rate
from ldp_teach.numerics.filter import normal_density
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent
from ldp_teach.priors import BetaProportion

_TRUE_PD, _TRUE_RHO = 0.01, 0.5
_SIMULATED = "simulated: PD 1%, ρ 50%"


class _Grid:
    """This holds the likelihood on nodes of the PD (rows) and of rho (columns), for any prior."""

    def __init__(self, history: DefaultHistory) -> None:
        self.centre = float(np.clip(ndtri(smoothed_rate(history)), -6, 4))
        # Many defaults can tell a tiny rho from 0, and then they pin the threshold tightly.
        events = history.total_defaults + 1
        self.focus = min(0.05, 2 / np.sqrt(events))  # thresholds are closest within this distance
        step = min(0.25, 1.6 / np.sqrt(len(history)))
        first, last = self.to_nodes(np.array([-7.0, 5.0]))
        self.u = np.arange(first, last, step / 2)
        self.v = np.arange(-max(7, np.log(events) + 3), 6, step)
        c = self.centre + self.focus * np.sinh(self.u)
        self.pd, self.rho = ndtr(c)[:, None], expit(self.v)
        self.pd_widths = (normal_density(c) * self.focus * np.cosh(self.u) * step / 2)[:, None]
        self.rho_widths = self.rho * (1 - self.rho) * step
        self.pd_ends = ndtr(
            self.centre + self.focus * np.sinh(self.u[[0, -1]] + [-step / 4, step / 4])
        )
        self.rho_ends = expit(self.v[[0, -1]] + [-step / 2, step / 2])
        log_likelihood = Vasicek().log_likelihood_at(history, pd=self.pd, rho=self.rho)
        self.likelihood = np.exp(log_likelihood - log_likelihood.max())

    def to_nodes(self, c: FloatArray) -> FloatArray:
        """Map default thresholds to the scale on which the nodes are even."""
        return np.arcsinh((c - self.centre) / self.focus)

    def masses(self, prior: BetaProportion) -> FloatArray:
        """Return each node's prior probability. The outermost nodes take all that lies beyond."""
        of_pd, of_rho = map(np.exp, prior.log_factors(self.pd, self.rho))
        of_pd, of_rho = of_pd * self.pd_widths, of_rho * self.rho_widths
        for mass, mean, weight, (low, high) in (
            (of_pd, prior.pd_mean, prior.pd_weight * self.rho, self.pd_ends),
            (of_rho, prior.rho_mean, prior.rho_weight, self.rho_ends),
        ):
            mass[0] += betainc(mean * weight, (1 - mean) * weight, low)
            mass[-1] += betainc((1 - mean) * weight, mean * weight, 1 - high)
        return of_pd * of_rho


def _curve(nodes: FloatArray, density: FloatArray, at: FloatArray) -> FloatArray:
    """Return a smooth curve through the inner nodes, scaled to 1 at its highest."""
    logs = np.log(density[1:-1] + 1e-300)
    smooth = CubicSpline(nodes[1:-1], np.maximum(logs - logs.max(), -60))(at)
    return np.exp(smooth - smooth.max())


class PriorSensitivity(Explorer):
    description = (
        "The prior and the posterior of the PD, on the left, and of the asset correlation, on the "
        "right. More weight on a prior mean that is too high for the PD raises both posteriors."
    )
    height = 330

    def __init__(self, history: DefaultHistory | None) -> None:
        sp = datasets.sp_investment_speculative().between(last=2021)
        self.histories = {} if history is None else {"your own": one_pool(history)}
        truth = Vasicek(_TRUE_PD, _TRUE_RHO)
        self.histories[_SIMULATED] = truth.simulate(1000 + 500 * np.arange(1, 21), rng=2)
        self.histories |= {"S&P investment grade": sp["IG"], "S&P speculative grade": sp["SG"]}
        self.grid = cache(lambda data: _Grid(self.histories[data]))
        self.pds, self.rhos = np.geomspace(1e-4, 0.7, 300), np.linspace(0.003, 0.99, 300)
        chosen = {
            "pd_mean": controls.pd_slider("Prior mean of PD", 0.001, 0.3, 0.2),
            "pd_weight": controls.pool_slider("Weight for PD", 2, 200, 10),
            "rho_mean": controls.slider("Prior mean of ρ", 0.1, 0.7, 0.5, 0.05, ".0%"),
            "rho_weight": controls.pool_slider("Weight for ρ", 2, 50, 5),
            "data": controls.choice("Data", list(self.histories)),
        }
        super().__init__(chosen)

    def set_up(self, figure: Figure) -> None:
        self.left, self.right = figure.subplots(1, 2, sharey=True)
        self.left.set(title="The PD", xlabel="PD (log scale)", xscale="log", xlim=self.pds[[0, -1]])
        self.left.set(ylabel="Height, relative to the peak", ylim=(0, 1.08), yticks=[0, 0.5, 1])
        self.right.set(title="The asset correlation", xlabel="Asset correlation ρ", xlim=(0, 1))
        in_percent(self.left.xaxis, self.right.xaxis)
        key = {
            "prior": theme.PRIOR,
            "posterior": theme.POSTERIOR,
            "truth, where it is known": theme.TRUTH,
        }
        self.legend(key, ncols=3)

    def draw(self, data: str, **settings: float) -> str:
        grid = self.grid(data)
        prior = grid.masses(BetaProportion(**settings))
        posterior = prior * grid.likelihood
        posterior /= posterior.sum()
        for mass, style in ((prior, theme.PRIOR), (posterior, theme.POSTERIOR)):
            per_log_pd = mass.sum(axis=1) * (grid.pd / grid.pd_widths)[:, 0]
            of_pd = _curve(grid.u, per_log_pd, grid.to_nodes(ndtri(self.pds)))
            of_rho = _curve(grid.v, mass.sum(axis=0) / grid.rho_widths, logit(self.rhos))
            self.left.plot(self.pds, of_pd, **style)
            self.right.plot(self.rhos, of_rho, **style)
        self.left.fill_between(self.pds, of_pd, **theme.BAND)
        self.right.fill_between(self.rhos, of_rho, **theme.BAND)
        if data == _SIMULATED:
            self.left.axvline(_TRUE_PD, **theme.TRUTH)
            self.right.axvline(_TRUE_RHO, **theme.TRUTH)
        pd, rho = (posterior * grid.pd).sum(), (posterior * grid.rho).sum()
        return (
            f"The default rate was {percent(self.histories[data].default_rate, 2)}. The posterior "
            f"means are {percent(pd, 2)} for the PD and {percent(rho, 2)} for the correlation."
        )


def prior_sensitivity(history: DefaultHistory | None = None) -> Explorer:
    """Move the four settings of `BetaProportion`, and see the posterior (extra to chapter 11).

    Your own `history` joins the list of data.

    >>> prior_sensitivity().set(data="S&P investment grade", pd_mean=0.1).sentence
    '... The posterior means are 0.13% for the PD and 20% for the correlation.'
    """
    return PriorSensitivity(history)
