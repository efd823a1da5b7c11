"""For each question: its answer by another route, and then its likely wrong formulas.

Each function takes the question's numbers as attributes of `d`, and returns that list.
"""

from math import comb, exp, expm1, factorial, log, prod, sqrt

import numpy as np
from scipy import integrate, optimize, special, stats
from scipy.interpolate import BSpline
from scipy.special import betaincinv, ndtr, ndtri

import ldp_teach as ldp
from ldp_teach import DefaultHistory, RatingHistory, risk, validation


def area(f, low, high):
    return integrate.quad(f, low, high, epsabs=0, epsrel=1e-9, limit=200)[0]


def bell(y):
    return exp(-y * y / 2) / sqrt(2 * np.pi)


def given_factor(c, rho, y):
    return ndtr((c - sqrt(rho) * y) / sqrt(1 - rho))


def at_least(k, n, p):
    return 1 - sum(comb(n, j) * p**j * (1 - p) ** (n - j) for j in range(k))


def bound(n, k, gamma):
    return ldp.upper_bound(ldp.Binomial(), DefaultHistory(n, k), gamma)


def flat_posterior(n, k):
    return lambda p: (n + 1) * comb(n, k) * p**k * (1 - p) ** (n - k)


def default_rate(d):
    history = DefaultHistory(d.n, d.k)
    fit = ldp.maximum_likelihood(ldp.Binomial(), history)
    return [fit.model.pd, history.long_run_average, sum(d.k) / np.mean(d.n)]


def two_or_more(d):
    right, mean = stats.binom.sf(1, d.n, d.p), d.n * d.p
    three = at_least(3, d.n, d.p)
    return [right, three, right - three, at_least(1, d.n, d.p), mean**2 / 2]


def capital(d):
    right = d.ead * risk.irb_risk_weight(d.p, lgd=d.lgd, maturity=d.maturity) / 12.5
    usual = d.ead * risk.irb_risk_weight(d.p, lgd=d.lgd, maturity=2.5) / 12.5
    short = d.ead * risk.irb_risk_weight(d.p, lgd=d.lgd, maturity=1) / 12.5
    return [right, usual, short, right + d.ead * d.lgd * d.p * right / short, 12.5 * right]


def upper_bound(d):
    n, k, gamma = d.n, d.k, d.gamma
    others = [bound(n, k - 1, gamma), bound(n, k, (1 + gamma) / 2), bound(n, k, 0.75)]
    return [bound(n, k, gamma), *others, betaincinv(k + 0.5, n - k + 0.5, gamma)]


def most_prudent(d):
    panel = RatingHistory(d.n, d.k, grades=list("ABC"))
    pools = [slice(0, 3), slice(1, 2), slice(0, 2)]
    right = ldp.most_prudent(ldp.Binomial(), panel, d.gamma)["B"]
    return [right, *(bound(sum(d.n[s]), sum(d.k[s]), d.gamma) for s in pools)]


def three_candidates(d):
    def highest(prior, k):
        joint = [w * p**k * (1 - p) ** (d.n - k) for w, p in zip(prior, d.p, strict=True)]
        return joint[2] / sum(joint)

    return [highest([5, 3, 2], d.k), highest([1, 1, 1], d.k), highest([2, 3, 5], d.k)]


def posterior_mean(d):
    a, b, n, k = d.a, d.b, d.n, d.k
    right = ldp.posterior(ldp.Binomial(), DefaultHistory(n, k), stats.beta(a, b))["pd"].mean()
    return [right, (a + k - 1) / (a + b + n - 2), (a + k) / (b + n), (a + k) / (a + b + n + k)]


def costly_errors(d):
    density = flat_posterior(d.n, d.k)

    def cost(e):
        over = area(lambda p: (e - p) * density(p), 0, e)
        return over + d.w * (over + (d.k + 1) / (d.n + 2) - e)

    best = optimize.minimize_scalar(cost, bounds=(0, 0.1), options={"xatol": 1e-9}).x
    levels = [1 / (1 + d.w), 0.5]
    return [best, *betaincinv(d.k + 1, d.n - d.k + 1, levels), (d.k + 1) / (d.n + 2)]


def conditional_pd(d):
    c = ndtri(d.p)
    others = [given_factor(c, d.rho, -d.y), given_factor(c, d.rho**2, d.y)]
    return [ldp.conditional_pd(d.p, d.rho, d.y), *others, ndtr(c - sqrt(d.rho) * d.y)]


def large_portfolio(d):
    below = ldp.LargePortfolio(d.p, d.rho).cdf(d.x)
    unscaled = ndtr((ndtri(d.p) - ndtri(d.x)) / sqrt(d.rho))
    return [1 - below, below, 1 - ldp.LargePortfolio(d.p, d.rho**2).cdf(d.x), unscaled]


def two_years_on(d):
    def next_year(y):
        return ndtr((d.z - d.theta * y) / sqrt(1 - d.theta**2))

    right = area(lambda e: next_year(d.theta * d.y + sqrt(1 - d.theta**2) * e) * bell(e), -9, 9)
    gap = d.z - d.theta**2 * d.y
    return [right, next_year(d.theta * d.y), ndtr(gap), ndtr(gap / (1 - d.theta**4))]


def two_clean_years(d):
    def clean(obligors, theta):
        history = DefaultHistory(obligors, [0] * len(obligors))
        return exp(ldp.Vasicek(d.p, d.rho, theta).log_likelihood(history))

    both = [d.n, d.n]
    return [clean(both, d.theta), clean(both, 0), clean([2 * d.n], 0), (1 - d.p) ** (2 * d.n)]


def acceptance(d):
    def ratio(more_defaults, more_survivors):
        defaults, survivors = d.k + more_defaults, d.n - d.k + more_survivors
        return (d.q / d.p) ** defaults * ((1 - d.q) / (1 - d.p)) ** survivors

    return [ratio(1, 1), ratio(0, 0), ratio(1, 0), ratio(-1, -1)]


def monte_carlo_error(d):
    lags = sum(d.r**h for h in range(1, 600))
    return [d.s * sqrt(times / d.N) for times in (1 + 2 * lags, 1, 1 + lags, 1 + 2 * d.r)]


def both_low(d):
    def clayton(kappa):  # as a mixture over a gamma frailty
        rate = d.u**-kappa + d.v**-kappa - 2
        return area(lambda w: exp(-rate * special.gammaincinv(1 / kappa, w)), 0, 1)

    kappa = ldp.copulas.Clayton.from_tau(d.tau).kappa
    return [clayton(kappa), clayton(d.tau), clayton(kappa / 2), d.u * d.v]


def joint_density(d):
    copula = ldp.copulas.Clayton(d.kappa)
    ranked = copula.pdf(d.p / d.highest, d.rho / 0.5)
    single = 2 / d.highest
    return [ranked * single, ranked, single, copula.pdf(d.p, d.rho) * single]


def mixed_poisson(k, mu, sigma):
    shape, scale = (mu / sigma) ** 2, sigma**2 / mu
    rising = prod(shape + j for j in range(k))
    return rising / factorial(k) * scale**k / (1 + scale) ** (shape + k)


def gamma_poisson(d):
    right = exp(ldp.CreditRiskPlus(d.mu, d.sigma).log_likelihood(DefaultHistory(1000, d.k)))
    sigmas = [sqrt(d.sigma), sqrt(d.sigma**2 - d.mu)]
    return [right, stats.poisson.pmf(d.k, d.mu), *(mixed_poisson(d.k, d.mu, s) for s in sigmas)]


def clean_year(d):
    right = stats.nbinom(d.mu**2 / (d.s**2 - d.mu), d.mu / d.s**2)
    assert np.allclose([right.mean(), right.std()], [d.mu, d.s])
    return [right.pmf(0), mixed_poisson(0, d.mu, d.s), exp(-d.mu)]


def log_odds_error(d):
    plain = ldp.fisher_information(ldp.Binomial(pd=d.p), d.n).standard_errors["pd"]
    right = plain * (special.logit(d.p + 1e-6) - special.logit(d.p - 1e-6)) / 2e-6
    return [right, plain, right**2, 1 / sqrt(d.n * d.p), plain / d.p]


def jeffreys_tail(d):
    right = ldp.posterior(ldp.Binomial(), DefaultHistory(d.n, d.k), ldp.priors.Jeffreys())["pd"]
    below = right.cdf(d.x)
    return [1 - below, below, stats.beta.sf(d.x, d.k + 1, d.n - d.k + 1)]


def cut_mean(d):
    uncut = area(lambda x: d.beta * x**-d.beta, 1, d.u)
    return [stats.truncpareto.mean(d.beta, d.u), uncut, uncut + d.u ** (1 - d.beta)]


def max_to_sum(d):
    first = max(d.x) / sum(d.x)
    return [ldp.max_to_sum(d.x, order=2)[-1], first, first**2]


def spread_of_rates(d):
    one = d.p * (1 - d.p)
    correlation = ldp.default_correlation(d.p, d.rho)
    right, confused = (sqrt(one * (1 + (d.n - 1) * r) / d.n) for r in (correlation, d.rho))
    return [right, confused, sqrt(one * correlation), sqrt(one / d.n), right**2]


def matching_moments(d):
    share = d.s**2 / (d.p * (1 - d.p))
    correlation = (d.n * share - 1) / (d.n - 1)
    return [*(ldp.asset_correlation(d.p, r) for r in (correlation, share)), correlation]


def long_run_pd(d):
    right = area(lambda y: ndtr(d.m - d.s * y) * bell(y), -9, 9)
    return [right, ndtr(d.m), ndtr(d.m / (1 + d.s**2)), ndtr(d.m / sqrt(1 + d.s))]


def across_grades(d):
    model = ldp.GradedVasicek(pd=dict(zip("AB", d.p, strict=True)), rho=d.rho)
    (good, right), (_, poor) = np.asarray(model.default_correlations())
    uncentred = right + sqrt(prod(p / (1 - p) for p in d.p))
    return [right, sqrt(good * poor), uncentred, d.rho]


def tranche(d):
    def borne(y):
        return min(max(given_factor(ndtri(d.p), d.rho, y) - d.low, 0), d.high - d.low)

    kinks = [(ndtri(d.p) - sqrt(1 - d.rho) * ndtri(x)) / sqrt(d.rho) for x in (d.high, d.low)]
    loss = ndtr(kinks[0]) * (d.high - d.low) + area(lambda y: borne(y) * bell(y), *kinks)
    return [loss / (d.high - d.low), loss, ndtr(kinks[1]), ndtr(kinks).mean()]


def predictive(d):
    density = flat_posterior(d.n, d.k)
    right = area(lambda p: (1 - p) ** d.m * density(p), 0, 0.2)
    return [right, (1 - (d.k + 1) / (d.n + 2)) ** d.m, (1 - d.k / d.n) ** d.m, 1 - right]


def shortfall(d):
    losses = risk.LossDistribution([0, *d.x], [1 - sum(d.q), *d.q])
    beyond = [np.average(d.x[i:], weights=d.q[i:]) for i in (0, 1)]
    return [losses.expected_shortfall(0.99), losses.value_at_risk(0.99), *beyond]


def turbulent_year(d):
    c = -sqrt(d.nu * (1 / betaincinv(d.nu / 2, 0.5, 2 * d.p) - 1))
    own_shock = stats.norm(sqrt(d.rho) * d.y / d.s, sqrt(1 - d.rho) / d.s)
    others = (ndtri(d.p) * d.s, c / d.s, c)
    return [own_shock.cdf(c), *(given_factor(each, d.rho, d.y) for each in others)]


def binomial_test(d):
    found = validation.backtest(DefaultHistory(d.n, d.k), d.p).p_values
    more = at_least(d.k + 1, d.n, d.p)
    right, jeffreys = (np.ravel(found[test])[0] for test in ("binomial", "jeffreys"))
    return [right, jeffreys, more, right - more]


def power(d):
    right = validation.backtest_power(d.p, d.n, factor=d.f)
    critical = int(stats.binom.ppf(0.95, d.n, d.p)) + 1
    return [right, *(at_least(critical + off, d.n, d.f * d.p) for off in (-1, 1))]


def shrinkage(d):
    def prior(weight):
        return stats.beta(d.m * weight, (1 - d.m) * weight)

    def mean(weight):
        return (d.m * weight + d.k) / (weight + d.n)

    weight = optimize.brentq(lambda w: prior(w).std() - d.s, 10, 1e4)
    return [mean(weight), mean(d.m / d.s**2), mean(d.m * (1 - d.m) / d.s - 1)]


def cap_slope(d):
    def curve(x):
        return expm1(-d.psi * x) / expm1(-d.psi)

    right, reverse = (d.p * (curve(x + 1e-6) - curve(x - 1e-6)) / 2e-6 for x in (d.x, 1 - d.x))
    return [right, reverse, d.p * curve(d.x), d.p * d.psi * exp(-d.psi * d.x)]


def two_averages(d):
    history = DefaultHistory(d.n, d.k)
    gap = history.long_run_average - history.default_rate
    return [gap, -gap, history.long_run_average]


def margin_for_flaws(d):
    before, after = bound(d.n, d.k, d.gamma), bound(d.n, d.k + d.j, d.gamma)
    return [after - before, d.j / d.n, after, after - d.k / d.n]


def likelihood_ratio(d):
    expected = [d.n * d.p, d.n * (1 - d.p)]
    right = stats.power_divergence([d.k, d.n - d.k], expected, lambda_="log-likelihood")[0]
    pearson = (d.k - expected[0]) ** 2 / (expected[0] * (1 - d.p))
    return [right, right / 2, right / log(10), pearson]


def boundary_test(d):
    gain = d.correlated - d.independent
    right = ndtr(-sqrt(2 * gain))
    return [right, 2 * right, ndtr(-sqrt(gain))]


def leapfrog(d):
    def slope(u):  # by a complex step, and so with no calculus
        return (d.k * (u + 1e-20j) - d.n * np.exp(u + 1e-20j)).imag / 1e-20

    first = slope(d.u)
    second = slope(d.u + d.h * d.v + d.h**2 / 2 * first)  # Verlet's form of the same step
    stale = slope(d.u + d.h * d.v)
    pushes = [first + second, 2 * first, first, first + stale]
    return [d.v + d.h / 2 * push for push in pushes]


def energy(d):
    heights = exp(d.log_f[1] - d.log_f[0])
    motions = prod(map(bell, d.end)) / prod(map(bell, d.start))
    return [heights * motions, heights, heights * motions**2, min(1, motions / heights)]


def flat_priors(d):
    knots = np.arange(d.grades + 1)  # a sum of uniforms has a B-spline for its density
    right = BSpline.basis_element(knots).integrate(0, d.grades * d.x)
    return [float(right), d.x**d.grades, d.x**d.grades / factorial(d.grades), d.x]


def log_odds_shift(d):
    pds, sizes = (dict(zip("ABC", each, strict=True)) for each in (d.p, d.n))
    right, scaled = (ldp.calibrate_scale(pds, sizes, d.target, m) for m in ("log-odds", "scale"))
    one_step = special.logit(d.target) - special.logit(np.average(d.p, weights=d.n))
    return [right["A"], scaled["A"], special.expit(special.logit(d.p[0]) + one_step)]


def three_years(d):
    (aa, ab, _), (_, bb, bd) = rows = [np.divide(row, sum(row)) for row in (d.from_a, d.from_b)]
    matrix = ldp.MigrationMatrix(rows, grades=["A", "B"])
    paths = ab * bd * (1 + aa + bb)  # A B D, A A B D and A B B D
    assert np.isclose(matrix.pd(years=3)["A"], paths)
    return [paths, ab * bd, ab * bd * (aa + bb), matrix.pd(years=4)["A"]]


def durations(d):
    down, up, out = d.down / d.years[0], d.up / d.years[1], d.defaults / d.years[1]
    slow, fast = np.roots([1, down + up + out, down * out])
    right = 1 - (fast * exp(slow) - slow * exp(fast)) / (fast - slow)
    return [right, down * out, down * out / 2, expm1(-down) * expm1(-out)]


def accuracy_ratio(d):
    found = validation.auc(RatingHistory(d.n, d.k, grades=list("ABC")))
    pairs = np.outer(d.k, np.subtract(d.n, d.k))
    no_ties = np.tril(pairs, -1).sum() / pairs.sum()
    with_defaulters = (np.cumsum(d.n) - np.divide(d.n, 2)) @ d.k / sum(d.k) / sum(d.n)
    return [found.accuracy_ratio, found.value, 2 * no_ties - 1, 2 * with_defaulters - 1]


def hosmer_lemeshow(d):
    expected = np.multiply(d.n, d.p)
    seen, meant = [*d.k, *np.subtract(d.n, d.k)], [*expected, *(d.n - expected)]
    pooled = (sum(d.k) - sum(expected)) ** 2 / (expected @ np.subtract(1, d.p))
    return [stats.chisquare(seen, meant)[0], np.sum((d.k - expected) ** 2 / expected), pooled]


def population_stability(d):
    one_way, other_way = stats.entropy(d.now, d.then), stats.entropy(d.then, d.now)
    return [one_way + other_way, one_way, other_way, (one_way + other_way) / log(10)]


def restated_average(d):
    whole = DefaultHistory([d.n[0] * d.strict, d.n[1]], [d.k[0] * d.k[1], d.k[1]])
    pooled = (d.k[0] * d.k[1] / d.strict + d.k[1]) / sum(d.n)
    inverted = (d.k[0] * d.strict / d.k[1] / d.n[0] + d.k[1] / d.n[1]) / 2
    return [whole.long_run_average, pooled, inverted, np.divide(d.k, d.n).mean()]


def overridden_pd(d):
    before, after, only_up = (
        np.repeat(d.p, [d.n[0] + moved, d.n[1] - moved]).mean()
        for moved in (0, d.up - d.down, d.up)
    )
    return [1 - after / before, before / after - 1, 1 - only_up / before, before - after]
