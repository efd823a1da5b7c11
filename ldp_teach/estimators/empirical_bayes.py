"""Empirical Bayes: similar portfolios supply one another's prior (Orth, 2011)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas
from numpy.typing import ArrayLike
from scipy import optimize, special

from ldp_teach import _inputs, _labels
from ldp_teach._caveats import emit, with_caveats
from ldp_teach._display import Tabular
from ldp_teach._types import FloatArray, Floats

_REJECTED = 3.0  # a loss of log-likelihood that rejects two parameters at the 5% level
_LOGIT_RANGE = (-21, 14)  # of the dispersion; below it, rounding swamps the likelihood's changes


@dataclass(frozen=True, eq=False, repr=False)
class EmpiricalBayes(Tabular):
    """The estimates of `empirical_bayes`: a row a portfolio, a column a year (chapter 16).

    `pd` is the chance of default in each year for an obligor that has survived until then, `raw`
    the plain rate, and `weight` the share of `pd` that comes from `raw`. `prior` holds each
    year's prior mean and dispersion 1 / (a + b + 1).

    >>> empirical_bayes([[100, 90], [900, 800]], [[0, 1], [9, 8]]).cumulative.round(4)
    year              1       2
    portfolio
    1          0.00...
    """

    pd: pandas.DataFrame
    raw: pandas.DataFrame
    weight: pandas.DataFrame
    prior: pandas.DataFrame
    caveats: tuple[str, ...] = ()

    @property
    def cumulative(self) -> pandas.DataFrame:
        """The chance of default by the end of each year: one less the product of survivals."""
        return 1 - (1 - self.pd).cumprod(axis=1)

    def table(self) -> pandas.DataFrame:
        """For each portfolio and year, the plain rate, its weight and the two estimates."""
        parts = {"rate": self.raw, "weight": self.weight, "pd": self.pd}
        parts["cumulative pd"] = self.cumulative
        index = pandas.MultiIndex.from_product([self.pd.index, self.pd.columns])
        columns = {name: np.ravel(part) for name, part in parts.items()}
        return with_caveats(pandas.DataFrame(columns, index), self.caveats)

    def _footnote(self) -> str:
        mean, dispersion = self.prior.loc["mean"], self.prior.loc["dispersion"]
        findings = {
            "no portfolio had a default, so the estimate is 0 and too low": mean == 0,
            "the rates differ no more than by chance, so all get the pooled rate": (
                (mean > 0) & (dispersion == 0)
            ),
        }
        return " ".join(
            f"In year {', '.join(map(str, mean.index[where]))}, {text}."
            for text, where in findings.items()
            if where.any()
        )

    def __repr__(self) -> str:
        edge = ", on the boundary" if self._footnote() else ""
        return (
            f"EmpiricalBayes({len(self.pd)} portfolios, horizon {self.pd.shape[1]}, "
            f"first-year prior mean {self.prior.iloc[0, 0]:.4g}{edge})"
        )


def _beta_by_moments(n: FloatArray, rate: FloatArray) -> tuple[float, float]:
    """The mean m and dispersion d of the portfolios' PDs.

    A rate has variance m (1 - m) (1/n + d (1 - 1/n)). With weights w that sum to 1, the weighted
    sum of squares about the weighted mean has expectation sum of w (1 - w) variance. Solve for d
    with equal weights, and once more with weights inverse to the variances (Kleinman, 1973).
    """
    w, dispersion = np.full(len(n), 1 / len(n)), 0.0
    for _ in range(2):
        mean, share = w @ rate, w * (1 - w)
        if np.ptp(rate) > 0 and (room := share @ (1 - 1 / n)) > 0:
            excess = w @ (rate - mean) ** 2 / (mean * (1 - mean)) - share @ (1 / n)
            dispersion = float(np.clip(excess / room, 0, 1))
        w = n / (1 + dispersion * (n - 1))
        w /= w.sum()
    return float(w @ rate), dispersion


def _log_likelihood(n: FloatArray, k: FloatArray, mean: Floats, dispersion: Floats) -> Floats:
    """The beta-binomial's, less a constant: the sum of log B(a + k, b + n - k) - log B(a, b)."""
    size = 1 / np.clip(dispersion, *special.expit(_LOGIT_RANGE)) - 1
    a, b = (np.asarray(size * share)[..., None] for share in (mean, 1 - mean))
    return (special.betaln(a + k, b + n - k) - special.betaln(a, b)).sum(axis=-1)


def _scan(n: FloatArray, k: FloatArray) -> tuple[FloatArray, float]:
    """The likeliest of a coarse set of priors, as two logits, and its log-likelihood.

    The likelihood can have one peak near the pooled rate and another near the mean of the rates.
    """
    pooled, plain = special.logit([k.sum() / n.sum(), (k / n).mean()])
    means = np.linspace(pooled, plain, 4)
    logits = np.array(np.meshgrid(means, np.linspace(*_LOGIT_RANGE, 36))).reshape(2, -1)
    logs = _log_likelihood(n, k, *special.expit(logits))
    return logits[:, logs.argmax()], float(logs.max())


def _beta_by_likelihood(n: FloatArray, rate: FloatArray) -> tuple[float, float]:
    """The mean and dispersion under which the counts are likeliest. Big pools count for more."""
    k = n * rate
    pooled = float(k.sum() / n.sum())
    if np.ptp(rate) == 0:
        return pooled, 0.0
    found = optimize.minimize(
        lambda logits: -_log_likelihood(n, k, *special.expit(logits)),
        _scan(n, k)[0],
        method="Nelder-Mead",
        bounds=[(-35, 35), _LOGIT_RANGE],
        options={"xatol": 1e-6, "fatol": 1e-6},
    )
    if -found.fun < _log_likelihood(n, k, pooled, 0.0) + 1e-3:
        return pooled, 0.0
    mean, dispersion = special.expit(found.x).tolist()
    return mean, dispersion


def _doubt(n: FloatArray, rate: FloatArray, prior: FloatArray, year: str) -> list[str]:
    """What is wrong with one year's fitted prior, if anything."""
    if not rate.any():
        return [
            f"An estimate of 0{year} is too low. No portfolio had a default then. "
            "Use a shorter horizon, or upper_bound or posterior for that year."
        ]
    if (
        np.ptp(rate) > 0
        and _scan(n, n * rate)[1] > _log_likelihood(n, n * rate, *prior) + _REJECTED
    ):
        return [
            f"The counts{year} reject the prior fitted by moments. Moments start by giving the "
            "rate of a tiny portfolio as much say as that of a large one. "
            'Use method="likelihood".'
        ]
    if prior[1] > 0.99:
        return [
            f"The prior{year} is on its limit, where every PD is 0 or 1. So each portfolio keeps "
            "its plain rate, and nothing is borrowed. Add larger portfolios, or use posterior."
        ]
    return []


def empirical_bayes(
    obligors: ArrayLike,
    defaults: ArrayLike,
    *,
    withdrawn: ArrayLike | None = None,
    portfolios: Sequence[str] | None = None,
    method: str = "moments",
) -> EmpiricalBayes:
    """Pull each portfolio's default rate towards those of similar portfolios.

    The portfolios' PDs are taken as draws from one Beta(a, b), fitted to their rates by moments.
    Each then gets its posterior mean, w k/n + (1 - w) a/(a + b), where w = n / (n + a + b).
    Moments can be led far astray by a tiny portfolio, and the result then warns. With
    `method="likelihood"` the prior maximises the counts' beta-binomial likelihood instead.

    Give one count for each portfolio. For cumulative PDs give each a row instead: the obligors
    still at risk, and the defaults, in the first, second, ... year after their rating. Each of
    those years has its own prior. An obligor `withdrawn` during a year counts as half.
    Derived in chapter 16; Orth (2011).

    >>> result = empirical_bayes([200, 3000, 5000], [0, 3, 30], portfolios=["a", "b", "c"])
    >>> result.pd[1].round(4).to_dict()
    {'a': 0.002, 'b': 0.0012, 'c': 0.0058}
    """
    fits = {"moments": _beta_by_moments, "likelihood": _beta_by_likelihood}
    fit = fits[_inputs.one_of("method", method, fits)]
    if portfolios is not None:
        portfolios = _inputs.names("portfolios", portfolios)
    elif isinstance(obligors, Mapping):
        portfolios = list(obligors)
    given = {"obligors": obligors, "defaults": defaults, "withdrawn": withdrawn}
    obligors, defaults, withdrawn = _labels.together(
        _labels.under(given, portfolios, "portfolios"), axis=1
    ).values()
    n, k = _inputs.counts("obligors", obligors, least=1), _inputs.counts("defaults", defaults)
    gone = np.zeros_like(n) if withdrawn is None else _inputs.counts("withdrawn", withdrawn)
    if n.ndim not in (1, 2) or len(n) < 2 or not n.size:
        raise ValueError(
            f"obligors has shape {n.shape}; give a count, or a row of yearly counts, "
            "for each of at least two portfolios."
        )
    for name, counts in (("defaults", k), ("withdrawn", gone)):
        if counts.shape != n.shape:
            raise ValueError(f"{name} has shape {counts.shape}, but obligors has {n.shape}.")
    rule = "defaults and withdrawals together cannot exceed obligors"
    _inputs.require("obligors", n.astype(float), k + gone <= n, rule)
    if not k.any():
        raise ValueError(
            "No portfolio has a default, so there is no strength to borrow. "
            "Add a riskier or larger portfolio, or use upper_bound or posterior."
        )
    names = list(range(1, len(n) + 1) if portfolios is None else portfolios)
    if len(set(names)) != len(n) or len(names) != len(n):
        raise ValueError(f"portfolios is {names}; give {len(n)} different names.")

    at_risk = np.maximum(n - gone / 2, 1).reshape(len(n), -1)
    rate = k.reshape(at_risk.shape) / at_risk
    prior = np.array([fit(*year) for year in zip(at_risk.T, rate.T, strict=True)]).T
    mean, dispersion = prior
    weight = at_risk * dispersion / (1 + dispersion * (at_risk - 1))
    rows = pandas.Index(names, name="portfolio")
    years = pandas.RangeIndex(1, len(mean) + 1, name="year")
    caveats = [
        text
        for t, year in enumerate(years)
        for text in _doubt(
            at_risk[:, t], rate[:, t], prior[:, t], f" in year {year}" * (len(years) > 1)
        )
    ]
    return EmpiricalBayes(
        pd=pandas.DataFrame(weight * rate + (1 - weight) * mean, rows, years),
        raw=pandas.DataFrame(rate, rows, years),
        weight=pandas.DataFrame(weight, rows, years),
        prior=pandas.DataFrame(prior, ["mean", "dispersion"], years),
        caveats=emit(caveats),
    )
