"""Questions on part VI."""

import numpy as np
from scipy import linalg, optimize, special

from ldp_teach.course.assignment.question import question


@question(20, 1, grades="3..5", x="0.050..0.190")
def flat_priors(grades: int, x: float) -> float:
    """A scale has some number of `grades`, all of the same size. Their PDs have independent
    priors, each uniform from 0 to 1. What is the prior probability that the level, which is the
    average PD, is below $x$?
    """
    # The PDs must add up to less than grades * x, which cuts a corner off the unit cube.
    return (grades * x) ** grades / special.factorial(grades)


@question(
    20,
    2,
    n="400..900, 200..400, 50..120",
    p="0.0005..0.0030, 0.005..0.015, 0.060..0.120",
    target="0.035..0.060",
)
def log_odds_shift(n: list[int], p: list[float], target: float) -> float:
    """The lists `n` and `p` hold the obligors and PDs of three grades, best first. Shift all the
    log-odds by one amount, so that the PD averaged over the obligors is `target`. What is the
    **best** grade's new PD?
    """
    log_odds = special.logit(p)
    shift = optimize.brentq(
        lambda by: np.average(special.expit(log_odds + by), weights=n) - target, -10, 10
    )
    return special.expit(log_odds[0] + shift)


@question(21, 2, from_a="150..400, 10..40, 0..0", from_b="10..30, 100..250, 3..15")
def three_years(from_a: list[int], from_b: list[int]) -> float:
    """The list `from_a` counts the firms that began a year in grade A and ended it in A, in B and
    in default. The list `from_b` does the same, in the same order, for those that began in B.
    Suppose that ratings are a Markov chain with this cohort matrix, and that default is final.
    What is the probability that a firm in A defaults within **three** years?
    """
    counts = np.array([from_a, from_b, [0, 0, 1]])
    matrix = counts / counts.sum(axis=1, keepdims=True)
    return np.linalg.matrix_power(matrix, 3)[0, 2]


@question(21, 2, years="200..600, 100..300", down="15..50", up="10..30", defaults="3..15")
def durations(years: list[int], down: int, up: int, defaults: int) -> float:
    """The list `years` holds the firm-years spent in grade A and in grade B. There were `down`
    moves from A to B, `up` moves from B to A, and `defaults` moves from B to default, which is
    final. No firm defaulted from A. What one-year PD does the estimated generator give to A?
    """
    rates = np.array([[0, down, 0], [up, 0, defaults], [0, 0, 0]]) / [[years[0]], [years[1]], [1]]
    generator = rates - np.diag(rates.sum(axis=1))  # each row adds up to 0
    return linalg.expm(generator)[0, 2]


@question(22, 1, n="300..900, 200..500, 50..200", k="0..2, 1..4, 5..9")
def accuracy_ratio(n: list[int], k: list[int]) -> float:
    """The lists `n` and `k` hold the obligors and defaults of three grades, best first. The
    obligors include the defaulters. What is the **accuracy ratio**, if a tie counts a half?
    """
    survivors = np.subtract(n, k)
    beaten = survivors.cumsum() - survivors / 2  # those in better grades, and half of one's own
    auc = beaten @ k / (sum(k) * survivors.sum())
    return 2 * auc - 1


@question(
    22,
    1,
    n="300..900, 100..300, 40..80",
    k="0..2, 2..5, 11..18",
    p="0.0010..0.0030, 0.008..0.020, 0.050..0.090",
)
def hosmer_lemeshow(n: list[int], k: list[int], p: list[float]) -> float:
    """The lists `n`, `k` and `p` hold the obligors, defaults and stated PDs of three grades. What
    is the Hosmer-Lemeshow statistic?
    """
    expected = np.multiply(n, p)
    return np.sum((k - expected) ** 2 / (expected * np.subtract(1, p)))


@question(23, 1, then="400..700, 200..400, 50..150", now="150..350, 250..450, 300..600")
def population_stability(then: list[int], now: list[int]) -> float:
    """The list `then` counts the obligors in three sectors when a model was built. The list `now`
    counts them in the same sectors today. What is the population stability index? Use natural
    logarithms.
    """
    old, new = np.divide(then, sum(then)), np.divide(now, sum(now))
    return np.sum((new - old) * np.log(new / old))


@question(23, 2, n="500..900, 1200..2000", k="4..12, 19..32", strict="9..16")
def restated_average(n: list[int], k: list[int], strict: int) -> float:
    """The lists `n` and `k` hold the obligors and the recorded defaults of two years. In the first
    year, a default was a payment more than 180 days late. In the second year, the limit was 90
    days. Of the second year's defaults, `strict` were also more than 180 days late. Restate the
    first year for the limit of 90 days, using the second year's ratio between the two
    definitions. What is the restated **long-run average** default rate?
    """
    restated = k[0] * k[1] / strict
    return (restated / n[0] + k[1] / n[1]) / 2


@question(
    23, 1, n="300..600, 100..250", p="0.0010..0.0030, 0.010..0.030", up="30..80", down="5..20"
)
def overridden_pd(n: list[int], p: list[float], up: int, down: int) -> float:
    """The list `n` counts the obligors that a model puts in a good grade and in a poor grade. The
    list `p` holds the PDs of the two grades. Analysts override the model: they move `up` obligors
    from the poor grade to the good one, and `down` obligors the other way. By what fraction of
    its value do the overrides lower the portfolio's average PD?
    """
    return (up - down) * (p[1] - p[0]) / np.dot(n, p)
