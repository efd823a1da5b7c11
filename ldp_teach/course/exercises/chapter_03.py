"""The answers to the exercises of chapter 3: prior, likelihood, posterior."""

from scipy import stats

from ldp_teach import Binomial, DefaultHistory, posterior
from ldp_teach._types import FloatArray, Floats
from ldp_teach.course.exercises import Choice, Function, Numeric
from ldp_teach.estimators.marginal import QuadratureMarginal
from ldp_teach.priors import Conservative, Pareto, Triangular, Uniform
from ldp_teach.priors.base import Prior

_CANDIDATES = [0.002, 0.01, 0.04]


def _pd(n: int, k: int, prior: Prior) -> QuadratureMarginal:
    return posterior(Binomial(), DefaultHistory(n, k), prior)["pd"]


def _highest_mean() -> str:
    priors = {
        "conservative": Conservative(),
        "uniform": Uniform(0, 0.1),
        "triangular": Triangular(0, 0.05, 0.1),
    }
    return max(priors, key=lambda name: _pd(20, 0, priors[name]).mean())


def _update(pds: FloatArray, weights: Floats, n: int, k: int) -> FloatArray:
    product = weights * stats.binom.pmf(k, n, pds)
    return product / product.sum()


EXERCISES = {
    "3.1": Numeric(
        lambda: _pd(250, 2, Pareto(2)).mean(),
        hint="Write the prior as Beta(a, b), then add defaults to a and survivors to b.",
        mistakes={
            "The prior's first parameter is 1/xi, not xi.": lambda: _pd(250, 2, Pareto(0.5)).mean(),
            "That is the default rate, which ignores the prior.": lambda: 2 / 250,
            "That is the mode, or you took the exponents for a and b. Each exponent is one less.": (
                lambda: _pd(250, 2, Pareto(2)).mode()
            ),
            "The exponent of p is a - 1, not a.": lambda: 1.5 / 250.5,
            "The prior has b = 1, not 0: the denominator needs it.": lambda: 2.5 / 250.5,
            "The denominator needs both a and b, and here they add up to more than 1.": (
                lambda: 2.5 / 251
            ),
            "The prior's a and b belong in the denominator too.": lambda: 2.5 / 250,
            "Add the survivors to b, not all the obligors.": lambda: 2.5 / 253.5,
        },
    ),
    "3.2": Numeric(
        lambda: _pd(100, 0, Conservative()).quantile(0.9),
        hint="The best estimate is a posterior quantile. Which level fits costs of 9 and 1?",
        mistakes={
            "That quantile is low. A report that is too low costs more, so report a high one.": (
                lambda: _pd(100, 0, Conservative()).quantile(0.1)
            ),
            "The mean is best for squared error, which treats both sides alike.": (
                lambda: _pd(100, 0, Conservative()).mean()
            ),
            "The level is w / (1 + w), not 1 - 1 / w.": lambda: stats.beta.ppf(8 / 9, 1, 100),
            "The 75% quantile is for costs of 3 and 1.": lambda: stats.beta.ppf(0.75, 1, 100),
            "That is a flat prior. The conservative one has b = 0.": (
                lambda: stats.beta.ppf(0.9, 1, 101)
            ),
        },
    ),
    "3.3": Numeric(
        lambda: _pd(100, 8, Uniform(0, 0.02)).mean(),
        hint="Use ldp.posterior with priors.Uniform(0, 0.02), and take the mean.",
        mistakes={
            "That posterior ignores the prior's cap of 2%.": lambda: stats.beta.mean(9, 93),
            "The cap is 2%, not the chapter's 10%.": lambda: _pd(100, 8, Uniform(0, 0.1)).mean(),
            "That is the cap, where the mode is. Some of the area lies below it.": lambda: 0.02,
            "That is the median; the question asks for the mean.": (
                lambda: _pd(100, 8, Uniform(0, 0.02)).median()
            ),
        },
    ),
    "3.4": Choice(
        _highest_mean,
        hints={
            "triangular": "It was the highest with 100 obligors. Which PDs can 20 not rule out?",
            "uniform": "This prior stops at 10%. Do 20 survivors rule out a PD above that?",
        },
    ),
    "3.5": Function(
        _update,
        hint="Multiply each weight by the likelihood of its PD. Then divide by the sum.",
        arguments="pds, weights, n, k",
        cases=[(_CANDIDATES, [0.6, 0.3, 0.1], 150, 2), (_CANDIDATES, [5.0, 2.0, 1.0], 80, 0)],
        edges={
            "With no obligors, every candidate has the likelihood 1.": (
                _CANDIDATES,
                [2.0, 1.0, 1.0],
                0,
                0,
            ),
            "A weight of zero stays zero.": (_CANDIDATES, [1.0, 1.0, 0.0], 100, 8),
        },
        mistakes={
            "Rescale the products, so that they add up to 1.": (
                lambda pds, weights, n, k: weights * stats.binom.pmf(k, n, pds)
            ),
            "The prior weights are left out.": lambda pds, _, n, k: _update(pds, 1, n, k),
            "The likelihood is the chance of exactly k defaults: pmf, not cdf.": (
                lambda pds, weights, n, k: _update(pds, weights * stats.binom.cdf(k, n, pds), 0, 0)
            ),
            "There are n - k survivors, not n.": lambda pds, w, n, k: _update(pds, w, n + k, k),
        },
    ),
    "3.6": Function(
        lambda limit, a, b, n, k: stats.beta.sf(limit, a + k, b + n - k),
        hint="Add the defaults to a and the survivors to b. Take the area above the limit.",
        arguments="limit, a, b, n, k",
        cases=[(0.2, 2, 5, 20, 3), (0.01, 0.25, 1, 250, 1)],
        edges={
            "With b = 0 the posterior is still a beta distribution.": (0.01, 1, 0, 100, 0),
            "If all default, nothing is added to b.": (0.5, 1, 1, 3, 3),
        },
        mistakes={
            "That is the chance of a PD below the limit.": (
                lambda x, a, b, n, k: stats.beta.cdf(x, a + k, b + n - k)
            ),
            "Add the survivors to b, not all the obligors.": (
                lambda x, a, b, n, k: stats.beta.sf(x, a + k, b + n)
            ),
            "SciPy takes the parameters, not the exponents: do not subtract 1.": (
                lambda x, a, b, n, k: stats.beta.sf(x, a + k - 1, b + n - k - 1)
            ),
        },
    ),
}
