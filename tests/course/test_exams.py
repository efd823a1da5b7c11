"""The marking schemes' numbers are right, and a course without solutions has no scheme."""

import re
from decimal import Decimal

import numpy as np
import pytest
from scipy import optimize, special, stats
from scipy.stats import binom, norm

import ldp_teach as ldp
from ldp_teach import cli, priors, risk
from ldp_teach.course import material
from ldp_teach.course.book import site
from tests.notebooks import ROOT

EXAM, PROJECT = "exam_questions.md", "midterm_project.md"
BP = 10_000


def page(name):
    return (ROOT / "notebooks" / name).read_text(encoding="utf-8")


def sections(name):
    return re.findall(r"(?ms)^### .*?(?=^##|\Z)", page(name))


def agrees(printed, value):
    """Whether a number is right to its last printed digit."""
    number = Decimal(printed.rstrip("%").replace(",", ""))
    value = 100 * value if printed.endswith("%") else value
    return abs(float(number) - value) <= 0.5001 * 10.0 ** number.as_tuple().exponent


def wrong_numbers(scheme, values):
    pairs = zip(re.findall(r"\*\*(.*?)\*\*", scheme), values, strict=True)
    return [(printed, value) for printed, value in pairs if not agrees(printed, value)]


def marks(scheme):
    return [int(each) for each in re.findall(r"(?m)(\d+) \|$", scheme)]


def no_defaults():
    panel = ldp.RatingHistory([[300, 200]], [[0, 0]], grades=["A", "B"])
    bounds = ldp.most_prudent(ldp.Binomial(), panel, confidence=0.9)
    return panel["B"].default_rate, bounds["B"], panel.obligors.sum(), bounds["A"]


def prior_to_pd():
    prior = stats.beta(1, 199)
    pd = ldp.posterior(ldp.Binomial(), ldp.DefaultHistory(600, 2), prior)["pd"]
    weight = (pd.mean() - prior.mean()) / (2 / 600 - prior.mean())
    forecast = stats.betabinom.mean(400, 3, 797)
    return 1 + 2, 199 + 598, pd.mean(), 2 / 600, weight, prior.mean(), forecast, 4 / (1 + 4)


def bad_year():
    factor, expected = norm.ppf(0.001), risk.expected_loss(0.005, 0.45, 100)
    usual, bad = ldp.conditional_pd(0.005, 0.16, np.array([0, factor]))
    return norm.ppf(usual), usual, factor, norm.ppf(bad), bad, expected, 45 * bad - expected


def linked_years():
    first, second = binom.pmf([[1], [0]], 100, [0.002, 0.02])
    joint = np.array([0.75, 0.25]) * first
    paths = joint[:, None] * [[0.9, 0.1], [0.3, 0.7]]
    total, both = joint.sum(), (paths * second).sum()
    return *first, total, joint[1] / total, paths[:, 1].sum() / total, *second, both / total, both


def sampler_step():
    ratio = binom.pmf(1, 100, 0.03) / binom.pmf(1, 100, 0.01)
    old, new = stats.logistic.pdf(special.logit([0.01, 0.03]))
    lags = np.sum(0.8 ** np.arange(1, 500))
    size = 9000 / (1 + 2 * lags)
    return ratio, ratio * new / old, min(1, ratio * new / old), lags, size, 0.014 / np.sqrt(size)


def two_unknowns():
    likelihood = np.array([[0.40, 0.60], [0.04, 0.24]])
    for weights in likelihood.sum(axis=1), likelihood[:, 0]:
        yield weights[1] / weights.sum()
        yield np.average([0.005, 0.02], weights=weights)


def heavy_tail():
    shape, scale = 2**2 / 1**2, 1**2 / 2
    clean = np.exp(ldp.CreditRiskPlus(mu=2, sigma=1).log_likelihood(ldp.DefaultHistory(1000, 0)))
    variance, poisson = stats.nbinom.var(shape, 1 / (1 + scale)), stats.poisson(2)
    return variance, shape, scale, clean, poisson.var(), poisson.pmf(0), stats.pareto.median(0.8)


def two_intervals():
    history = ldp.DefaultHistory(2000, 4)
    _, high = ldp.confidence_interval(history, confidence=0.95, method="wald")
    fall = binom.logpmf(4, 2000, 0.002) - binom.logpmf(4, 2000, 0.0045)
    mean = ldp.posterior(ldp.Binomial(), history, priors.Jeffreys())["pd"].mean()
    return binom.std(2000, 0.002) / 2000, high, 2 * fall, 4 + 0.5, 1996 + 0.5, mean


def moments():
    def excess(rho):  # in a beta-binomial count, the default correlation is 1 / (a + b + 1)
        return stats.betabinom.std(1000, 0.01 * (1 / rho - 1), 0.99 * (1 / rho - 1)) - 8

    rho = optimize.brentq(excess, 1e-4, 0.1)
    return binom.std(1000, 0.01) / 1000, 0.008**2 / (0.01 * 0.99), rho


def two_grades():
    spread = np.hypot(1, 0.75)
    rho, pds = (0.75 / spread) ** 2, norm.cdf([-3.5, -2.75], scale=spread)
    return rho, spread, *pds, *ldp.conditional_pd(pds, rho, -2)


def tail():
    clean, mean = binom.pmf(0, 100, [0.01, 0.06]), np.dot([0.01, 0.06], [0.8, 0.2])
    years = np.repeat([0, 10, 30, 80], [900, 70, 25, 5])
    at_risk, tranche = np.quantile(years, 0.99), np.clip(years - 20, 0, 30).mean()
    yield from (*clean, clean @ [0.8, 0.2], mean, binom.pmf(0, 100, mean))
    yield from (at_risk, np.maximum(years - at_risk, 0).mean(), years[-10:].mean())
    yield from (tranche, tranche / 30)


def backtest():
    stated = binom(400, 0.0025)
    passing = stated.ppf(0.95)
    power = binom.sf(passing, 400, 0.005)
    return *stated.pmf([0, 1, 2]), stated.sf(2), passing + 1, stated.sf(passing), power


def borrowing():
    for n, k in (100, 0), (1600, 16):
        yield n / (n + 400)
        yield stats.beta.mean(2 + k, 398 + n - k)
    yield optimize.brentq(lambda n: n / (n + 400) - 0.9, 1, 1e6)


def margins():
    history = ldp.DefaultHistory([200, 250, 400, 1000, 1000], [1, 2, 0, 0, 1])
    yield from (history.default_rate, history.long_run_average)
    yield max(BP * history.long_run_average + 2 + 3 + 7, 5)
    terms = 1 / (500 * 5 * 0.003), 0.01 / (0.003 * 5)
    yield from (*terms, np.sqrt(sum(terms)), np.sqrt(terms[1]))


def predictive_checks():
    counts = stats.betabinom(499, 1, 1)
    return counts.pmf(17), counts.cdf(4) / counts.pmf(0), counts.cdf(4), 12 / 1000


def two_models():
    fits = np.array([-48.0, -46.4])
    scores = np.log([[0.30, 0.25, 0.001], [0.22, 0.20, 0.03]]).sum(axis=1)
    return *(2 * ([1, 2] - fits)), 2 * np.ptp(fits), *stats.chi2.isf([0.1, 0.05], 1), *scores


def leapfrog():
    def step(h):  # for this target, a step is a linear map
        end = np.array([[1 - h**2 / 2, h], [h**3 / 4 - h, 1 - h**2 / 2]]) @ start
        return *end, end @ end / 2, np.exp((start @ start - end @ end) / 2)

    start = np.array([1, 0.5])
    u, v, energy, accept = step(0.5)
    return (u - 1) / 0.5, u, v, start @ start / 2, energy, accept, *step(3)


def pd_curve():
    pds = BP * special.expit([-8, -6.5, -5])
    final = np.maximum(np.add(pds, [1, 5, 20]), 5)
    flat = np.prod(0.03 / np.arange(1, 4))  # the volume of a corner of the cube
    return *pds, pds @ [0.5, 0.3, 0.2], *final, flat


def downgrade():
    rows = np.array([[180, 20, 0], [10, 85, 5]]) / [[200], [100]]
    matrix = ldp.MigrationMatrix(np.vstack([rows, [0, 0, 1]]), ["A", "B"])
    two, three = np.ravel(matrix.pd(2)), np.ravel(matrix.pd(3))
    return *rows.ravel(), *two, three[0], three[0] - two[0]


def review():
    bad, good = np.repeat([0, 1, 2], [1, 3, 4]), np.repeat([0, 1, 2], [500, 300, 200])
    gaps = np.subtract.outer(bad, good)
    auc = stats.mannwhitneyu(bad, good).statistic / gaps.size
    holm = ldp.validation.adjust_p_values([0.30, 0.020, 0.012], method="holm")
    return gaps.size, np.sum(gaps > 0), np.sum(gaps == 0), auc, 2 * auc - 1, *holm


ANSWERS = [
    *(no_defaults, prior_to_pd, bad_year, linked_years),
    *(sampler_step, two_unknowns, heavy_tail, two_intervals),
    *(moments, two_grades, tail),
    *(backtest, borrowing, margins),
    *(predictive_checks, two_models, leapfrog),
    *(pd_curve, downgrade, review),
]
QUESTIONS = list(zip(sections(EXAM), sections(f"solutions/{EXAM}"), ANSWERS, strict=True))


@pytest.mark.parametrize(
    ("question", "scheme", "answer"), QUESTIONS, ids=[each.__name__ for each in ANSWERS]
)
def test_a_questions_scheme_has_the_right_numbers_and_marks(question, scheme, answer):
    assert question.splitlines()[0] == scheme.splitlines()[0]
    assert wrong_numbers(scheme, answer()) == []
    offered = [int(each) for each in re.findall(r"\((\d) marks?\)", question)]
    assert [sum(marks(part)) for part in re.split(r"(?m)^\| \(\w\)", scheme)[1:]] == offered
    assert sum(offered) == 10


def test_the_normal_values_that_the_questions_give():
    given = re.findall(r"\\Phi(\^\{-1\})?\(([-.\d]+)\) = ([-.\d]+)", page(EXAM))
    assert given
    for inverse, argument, printed in given:
        assert agrees(printed, (norm.ppf if inverse else norm.cdf)(float(argument))), printed


def project_figures():
    data = {}
    exec(re.search(r"(?s)```python\n(.*?)```", page(PROJECT))[1], data)
    panel, pool = data["panel"], data["pool"]
    rates = np.array([panel[grade].default_rate for grade in "ABC"])
    yield from (*BP * rates, pool.total_defaults, pool.obligors.sum(), BP * pool.default_rate)
    yield pool.between(2015, 2016).total_defaults
    yield binom.pmf(0, panel["A"].obligors.sum(), 0.0005)

    independent = ldp.most_prudent(ldp.Binomial(), panel, confidence=0.75)
    yield from (BP * independent[grade] for grade in "ABC")

    def summaries(prior):
        pd = ldp.posterior(ldp.Binomial(), pool, prior)["pd"]
        return BP * pd.mean(), BP * pd.quantile(0.75)

    yield from summaries(priors.Conservative())
    expert = stats.beta(2, 1998)
    yield from (*summaries(expert), sum(expert.args), BP * expert.mean())
    with pytest.warns(ldp.DoubtfulResultWarning, match="limit"):
        capped = summaries(priors.Uniform(0, 0.002))
    yield from capped

    cycle = ldp.Vasicek(rho=0.18, theta=0.6)
    prudent = ldp.most_prudent(cycle, panel, confidence=0.75)
    proposal = np.array([prudent[grade] for grade in "ABC"])
    yield from BP * proposal
    yield BP * ldp.posterior(cycle, pool, priors.Conservative())["pd"].mean()

    for rho, theta in (0.12, 0.6), (0.24, 0.6), (0.18, 0), (0.18, 0.9):
        yield BP * ldp.upper_bound(ldp.Vasicek(rho=rho, theta=theta), pool, confidence=0.75)
    yield BP * ldp.upper_bound(cycle, pool.between(2017, 2024), confidence=0.75)

    for pds in proposal, rates:
        yield from risk.irb_risk_weight(pds, lgd=0.45, maturity=2.5, floor=0.0005)


def test_the_projects_scheme_has_the_right_numbers_and_marks():
    scheme = f"solutions/{PROJECT}"
    assert wrong_numbers(page(scheme), project_figures()) == []
    offered = [int(each) for each in re.findall(r"\((\d+) marks\)", page(PROJECT))]
    assert [sum(marks(task)) for task in sections(scheme)] == offered
    assert sum(offered) == 100


@pytest.mark.parametrize("name", [EXAM, PROJECT])
def test_each_decimal_in_a_scheme_is_recomputed_or_given(name):
    plain = re.sub(r"\*\*.*?\*\*", "", page(f"solutions/{name}"))
    assert set(re.findall(r"\d+\.\d+", plain)) <= set(re.findall(r"\d+\.\d+", page(name)))


@pytest.mark.parametrize("solutions", [True, False])
def test_the_schemes_come_only_with_the_solutions(solutions, tmp_path, monkeypatch):
    copy, book = tmp_path / "copy", tmp_path / "book"
    assert cli.main(["copy", str(copy), "--solutions" if solutions else "--no-solutions"]) == 0
    monkeypatch.setattr(material, "notebooks", lambda **_: {})  # so that the book runs nothing
    monkeypatch.setattr(site, "reference_pages", dict)
    site._write_chapters(book / "notebooks", solutions, lab=None, keep=None)
    site._write_the_rest(book, lab=None, explorer="")
    contents = (book / "index.md").read_text(encoding="utf-8").splitlines()
    for name in EXAM, PROJECT:
        for path, wanted in (name, True), (f"solutions/{name}", solutions):
            assert (copy / path).exists() == wanted
            assert (book / "notebooks" / path).exists() == wanted
            assert (f"notebooks/{path}" in contents) == wanted
        assert "solutions/" not in page(name)
