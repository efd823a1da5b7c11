"""Chapter 15: the power of three back-tests, and their type I errors, against pool size."""

import numpy as np
from matplotlib.figure import Figure
from scipy import fft, special, stats

from ldp_teach import _inputs, percent
from ldp_teach._types import FloatArray
from ldp_teach.explore import controls
from ldp_teach.explore.base import Explorer
from ldp_teach.explore.drawing import Style
from ldp_teach.numerics.binomial import log_choose
from ldp_teach.numerics.filter import normal_density
from ldp_teach.numerics.one_factor import log_probit_kernel, probit_parameters
from ldp_teach.plots import theme
from ldp_teach.plots.axes import in_percent

_ALPHA, _MAX_YEARS = 0.05, 20
_FACTORS, _RHOS = (1.5, 2, 3, 5, 10), (0, 0.03, 0.06, 0.12, 0.18, 0.24)
_STYLES: dict[str, Style] = {
    "Jeffreys": {"color": theme.PURPLE, "linewidth": 1.2},
    "binomial": {"color": theme.RED, "linewidth": 1.6, "linestyle": "--"},
    "correlated": {"color": theme.BLUE, "linewidth": 2.2},
}


def _reach(mean: float, years: int) -> int:
    """Return a count beyond every test's critical one, when a year expects `mean` defaults.

    The total's spread grows as the root of the years. The multiples suffice for the highest
    correlation and the lowest PD on offer, where it is widest.
    """
    return int(mean * (1.6 * years + 5.5 * np.sqrt(years))) + 12


def _below(one_year: FloatArray, years: int) -> FloatArray:
    """Return P(total < c) for c = 0, 1, ..., by convolving each row with itself.

    Damping the terms keeps the transform from wrapping large totals round onto small ones.
    """
    length = one_year.shape[1]
    size = fft.next_fast_len(2 * length, real=True)
    damping = np.exp(-20 * np.arange(length) / size)
    total = fft.irfft(fft.rfft(one_year * damping, size) ** years, size)[:, :length] / damping
    return total.cumsum(axis=1) - total


class BacktestPowerCurves(Explorer):
    description = (
        "Against the number of obligors, two plots show how often three back-tests reject a "
        "stated PD: when it is too low, and when it is right."
    )

    def __init__(self, pd: float) -> None:
        self.pd = _inputs.level("pd", pd)
        if not 1e-4 <= self.pd <= 0.01:
            raise ValueError(f"pd is {pd:g}, but this picture covers PDs from 0.0001 to 0.01.")
        self.pools = np.unique((10 ** np.linspace(-2, 1, 91) / self.pd).round().astype(int))
        self.pmfs = [self._one_year(int(n)) for n in self.pools]
        chosen = {
            "factor": controls.steps("True PD / stated PD", _FACTORS, 2, "{:g} times".format),
            "rho": controls.steps("Asset correlation", _RHOS, 0.12, controls.as_percent),
            "years": controls.count_slider("Years of data", 1, _MAX_YEARS, 5),
        }
        super().__init__(chosen)

    def _one_year(self, n: int) -> FloatArray:
        """Return a year's count distribution, for each rho and each multiple of the PD."""
        k = np.arange(min(_reach(n * self.pd, _MAX_YEARS), n) + 1)[:, None]
        pds, rho = self.pd * np.array([1, *_FACTORS]), np.array(_RHOS[1:])[:, None, None]
        x, step = np.linspace(-9, 4, 651, retstep=True)  # the probit of the year's PD
        given = np.exp(log_choose(n, k) + log_probit_kernel(n, k, x))
        m, sigma = probit_parameters(pds[:, None], rho)
        weights = step * normal_density((x - m) / sigma) / sigma
        pmfs = np.concatenate([stats.binom.pmf(k, n, pds).T[None], weights @ given.T])
        return np.pad(pmfs, [(0, 0), (0, 0), (0, _reach(n * self.pd, _MAX_YEARS) + 1 - len(k))])

    def chances(self, factor: float, rho: float, years: int) -> dict[str, FloatArray]:
        """Return, for each test, a row of type I error rates and a row of powers, by pool size."""
        n = self.pools * years
        binomial = stats.binom.isf(_ALPHA, n, self.pd).astype(int) + 1
        # The Jeffreys p-value of k lies between the binomial ones of k and k + 1.
        sooner = special.betainc(binomial - 0.5, n - binomial + 1.5, self.pd) <= _ALPHA
        rows, rates = [0, 1 + _FACTORS.index(factor)], []
        for i, pmf in enumerate(self.pmfs):
            reach = _reach(self.pools[i] * self.pd, years)
            tail = 1 - _below(pmf[_RHOS.index(rho), rows, :reach], years)
            critical = [binomial[i] - sooner[i], binomial[i], np.argmax(tail[0] <= _ALPHA)]
            rates.append(tail[:, critical])
        return dict(zip(_STYLES, np.clip(rates, 0, 1).T, strict=True))

    def set_up(self, figure: Figure) -> None:
        self.power, self.alarms = figure.subplots(1, 2)
        self.power.set(title="The PD is too low: power", ylim=(0, 1.02))
        self.alarms.set(title="The PD is right: type I errors", ylim=(0, 0.4))
        for ax, mark in ((self.power, 0.8), (self.alarms, _ALPHA)):
            ax.set(xscale="log", xlim=self.pools[[0, -1]], xlabel="Obligors a year")
            ax.set_ylabel("Probability of rejecting")
            ax.xaxis.set_major_formatter("{x:,.0f}")
            ax.axhline(mark, **theme.TRUTH)
            in_percent(ax.yaxis)
        key = {f"{name} test": style for name, style in _STYLES.items()}
        key["target"] = theme.TRUTH
        self.legend(key, ncols=4)

    def draw(self, factor: float, rho: float, years: int) -> str:
        rates = self.chances(factor, rho, years)
        for name in ("Jeffreys", "correlated", "binomial"):
            self.alarms.plot(self.pools, rates[name][0], **_STYLES[name])
            self.power.plot(self.pools, rates[name][1], **_STYLES[name])
        i = int(np.abs(self.pools * self.pd - 1).argmin())
        (alarm, power), correlated = rates["binomial"][:, i], rates["correlated"][1, i]
        same = "" if rho else " With no correlation the two are one test, so their curves coincide."
        return (
            f"The stated PD is {percent(self.pd, 2)}. With {self.pools[i]:,} obligors a year, the "
            f"binomial test has a power of {power:.0%} and rejects a right PD {alarm:.1%} of the "
            f"time. The correlated test keeps that to 5% at most, with a power of {correlated:.0%}."
            f"{same}"
        )


def backtest_power_curves(pd: float = 0.001) -> Explorer:
    """See how often one-sided back-tests of `pd` at the 5% level reject it (chapter 15).

    The years are independent of one another.

    >>> backtest_power_curves().sentence
    'The stated PD is 0.10%. With 1,000 obligors a year, the binomial test has a power of 43% ...'
    """
    return BacktestPowerCurves(pd)
