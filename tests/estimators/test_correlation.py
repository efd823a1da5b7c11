import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import ldp_teach as ldp
from ldp_teach.estimators.correlation_formulas import METHODS, Years

SP = ldp.datasets.sp_investment_speculative()
SG = SP["SG"]


def estimate(history, method, **options):
    return ldp.estimate_correlation(history, method=method, **options).value


def both_default(p, rho):
    def squared(y):
        g = special.ndtr((special.ndtri(p) - np.sqrt(rho) * y) / np.sqrt(1 - rho))
        return g**2 * np.exp(-(y**2) / 2) / np.sqrt(2 * np.pi)

    return integrate.quad(squared, -10, 10, epsabs=0, epsrel=1e-13)[0]


def test_grade_b_agrees_with_assetcorr(restricted_table):
    """AssetCorr 1.0.4, whose root finder is good to about 1e-4."""
    b = ldp.read_history(restricted_table("sp_by_grade_1981_2000.csv"))["B"]
    published = {
        "asymptotic-moments": 0.0805,
        "finite-moments": 0.0667,
        "joint-defaults": 0.0650,
        "beta-matching": 0.0687,
        "likelihood": 0.0488,
    }
    assert {m: estimate(b, m) for m in published} == pytest.approx(published, abs=1e-4)
    with pytest.raises(ldp.UndefinedEstimate, match="1981 has no default"):
        estimate(b, "asymptotic-likelihood")


def test_each_estimate_solves_its_equation():
    n, k, x = SG.obligors, SG.defaults, SG.rates
    p, variance = x.mean(), x.var(ddof=1)
    g = {method: both_default(p, estimate(SG, method)) for method in list(METHODS)[:3]}
    assert_allclose(g["asymptotic-moments"], p**2 + variance, rtol=1e-9)
    finite = g["finite-moments"]
    assert_allclose(finite - p**2 + np.mean(1 / n) * (p - finite), variance, rtol=1e-9)
    assert_allclose(g["joint-defaults"], np.mean(k * (k - 1) / (n * (n - 1))), rtol=1e-9)
    size = p * (1 - p) / variance - 1
    quantile = ldp.LargePortfolio(p, estimate(SG, "beta-matching")).quantile(0.999)
    assert_allclose(quantile, stats.beta.ppf(0.999, p * size, (1 - p) * size), rtol=1e-9)
    v = stats.norm.fit(special.ndtri(x))[1] ** 2
    assert_allclose(estimate(SG, "asymptotic-likelihood"), v / (1 + v), rtol=1e-9)


@pytest.mark.parametrize("lags", [0, 1, 3])
def test_the_correction_agrees_with_differences(lags):
    p, z, years = SG.rates.mean(), SG.rates**2 - SG.rates / SG.obligors, len(SG)
    r = optimize.brentq(lambda rho: both_default(p, rho) - z.mean(), 0.01, 0.5)
    low, middle, high = (both_default(p, r + h) for h in (-1e-3, 0, 1e-3))
    first, second = (high - low) / 2e-3, (high - 2 * middle + low) / 1e-6
    a = np.correlate(z - z.mean(), z - z.mean(), "full")[years - 1 :] / years
    spread = a[0] / 2 + sum((1 - lag / years) * a[lag] for lag in range(1, lags + 1))
    correction = estimate(SG, "corrected-moments", lags=lags) - r
    assert_allclose(correction, second / (years * first**3) * spread, rtol=1e-4)


def test_years_across_a_gap_are_not_neighbours():
    spaced = ldp.DefaultHistory(SG.obligors, SG.defaults, 2 * SG.years)
    assert estimate(spaced, "corrected-moments") == estimate(SG, "corrected-moments", lags=0)


def test_the_correction_lowers_the_bias_of_autocorrelated_years():
    model, rng = ldp.Vasicek(0.02, 0.1, 0.6), np.random.default_rng(1)
    samples = [Years.of(model.simulate([5000] * 40, rng=rng), lags=3) for _ in range(1000)]
    stacked = Years(
        *(np.array([getattr(s, name) for s in samples]) for name in ("n", "k", "lagged"))
    )
    plain, corrected = (
        METHODS[m](stacked).mean() - 0.1 for m in ("joint-defaults", "corrected-moments")
    )
    assert plain < -0.01
    assert abs(corrected) < 0.7 * abs(plain)


@pytest.mark.parametrize("pool", [20_000, 10**6, 10**9])
def test_large_pools(pool):
    """Rates at the quantiles of an infinite pool are no beta, so only beta matching misses."""
    rates = ldp.LargePortfolio(0.05, 0.1).quantile((np.arange(200) + 0.5) / 200)
    history = ldp.DefaultHistory([pool] * 200, np.round(pool * rates))
    for method in METHODS.keys() - {"beta-matching"}:
        assert estimate(history, method) == pytest.approx(0.1, rel=0.025)


def test_bca_agrees_with_efrons_formula():
    result = ldp.estimate_correlation(SG, method="asymptotic-likelihood", resamples=4000, rng=1)
    probits, draws = special.ndtri(SG.rates), result.resampled

    def rho(x):
        return x.var(axis=-1) / (1 + x.var(axis=-1))

    own = rho(np.random.default_rng(2).choice(probits, (4000, len(SG))))
    assert stats.ks_2samp(own, draws).pvalue > 0.001
    left_out = np.array([rho(np.delete(probits, t)) for t in range(len(SG))])
    d, z0 = left_out.mean() - left_out, special.ndtri(np.mean(draws < result.value))
    a, z = np.sum(d**3) / (6 * np.sum(d**2) ** 1.5), z0 + special.ndtri([0.025, 0.975])
    assert_allclose(result.bca, np.quantile(draws, special.ndtr(z0 + z / (1 - a * z))))
    assert result.bias_corrected == pytest.approx(2 * result.value - own.mean(), rel=0.02)


@given(
    counts=st.lists(
        st.tuples(st.sampled_from([1, 2, 50, 10**5]), st.sampled_from([0, 0, 1, 2, 30, 10**5])),
        min_size=1,
        max_size=7,
    )
)
@pytest.mark.doubtful
def test_there_is_a_number_or_a_reason(counts):
    n, k = np.transpose(counts)
    for method in METHODS:
        options = {"method": method, "resamples": 0 if method == "likelihood" else 80, "rng": 1}
        try:
            table = ldp.estimate_correlation(ldp.DefaultHistory(n, np.minimum(k, n)), **options)
        except ldp.UndefinedEstimate:
            continue
        assert ((table.table() >= 0) & (table.table() <= 1)).all(axis=None)


@pytest.mark.parametrize(
    ("n", "k", "method", "why"),
    [
        ([100] * 4, [2, 2, 3, 2], "finite-moments", "binomial noise"),
        ([100] * 4, [1, 0, 1, 0], "joint-defaults", "pairs"),
        ([100] * 4, [1, 0, 1, 0], "corrected-moments", "pairs"),
        ([100] * 4, [0] * 4, "likelihood", "no obligor defaulted"),
        ([100, 0], [3, 0], "likelihood", "two years"),
        ([1] * 3, [1, 0, 0], "finite-moments", "two obligors"),
        ([9, 1], [2, 0], "joint-defaults", "year 2 has one obligor"),
        ([9, 9], [2, 9], "asymptotic-likelihood", "year 2 has no survivor"),
        ([9, 9], [0, 9], "asymptotic-moments", "too uneven"),
        ([9, 9], [0, 9], "beta-matching", "too uneven"),
    ],
)
def test_an_undefined_estimate_says_why(n, k, method, why):
    with pytest.raises(ldp.UndefinedEstimate, match=why):
        estimate(ldp.DefaultHistory(n, k), method)


@pytest.mark.parametrize("method", ["likelihood", "asymptotic-moments", "beta-matching"])
def test_steady_rates_are_on_the_boundary(method):
    result = ldp.estimate_correlation(ldp.DefaultHistory([100] * 3, [10] * 3), method=method)
    assert (result.value, result.on_boundary) == (0, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mle"}, "choose one of"),
        ({"confidence": 95}, "write 0.95"),
        ({"resamples": 10}, "at least 80"),
        ({"lags": -1}, "negative"),
        ({"history": SP}, "needs one pool"),
        ({"history": SG.between(1990, 1991), "resamples": 100}, "three years"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        ldp.estimate_correlation(**{"history": SG} | options)


@pytest.mark.parametrize("truth", [-0.5, 0.0, 0.7])
def test_factor_correlation_finds_the_truth(truth):
    rng = np.random.default_rng(1)
    factors = rng.multivariate_normal([0, 0], [[1, truth], [truth, 1]], 4000)
    k = rng.binomial(300, ldp.conditional_pd([0.02, 0.1], [0.2, 0.05], factors))
    groups = [ldp.DefaultHistory([300] * 4000, column) for column in k.T]
    assert ldp.factor_correlation(*groups).value == pytest.approx(truth, abs=0.05)


@pytest.mark.doubtful
def test_factor_correlation_pairs_up_the_shared_years():
    apart = SP["IG"].between(last=2015), SG.between(first=1990)
    shared = SP.between(1990, 2015)
    result = ldp.factor_correlation(*apart, resamples=200, rng=1)
    assert result == ldp.factor_correlation(shared["IG"], shared["SG"], resamples=200, rng=1)
    assert result.interval[0] < result.value < result.interval[1]
    assert ldp.factor_correlation(SG, SG).on_boundary
    with pytest.raises(ldp.UndefinedEstimate, match="share 0 year"):
        ldp.factor_correlation(SG.between(last=1990), SG.between(first=2000))
    with pytest.raises(ldp.UndefinedEstimate, match=r"second group.*binomial noise"):
        ldp.factor_correlation(SG, ldp.DefaultHistory([100] * 3, [2] * 3, [1990, 1991, 1992]))
