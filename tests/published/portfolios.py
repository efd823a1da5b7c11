"""Gössl (2005), Kunene (2021) and Pinera-Esquivel (2024): the printed tables, and ours."""

import numpy as np

import ldp_teach as ldp
from ldp_teach import priors, risk
from tests.published.tables import Comparison

GRADES = ["A", "BBB", "BB", "B", "CCC"]
_CHANCES = (0.05, 0.5, 0.95, 0.99)
_SUMMARY = ["Mean", *(f"{chance:.0%} quantile" for chance in _CHANCES)]


def _summaries(losses):
    return np.transpose([[x.mean(), *map(x.value_at_risk, _CHANCES)] for x in losses])


def goessl_plug_in():
    means = [0.0007, 0.0041, 0.0143, 0.0613, 0.2929]
    yield Comparison(
        "Table 2: plug-in losses of an infinitely granular pool",
        _SUMMARY,
        GRADES,
        [
            means,
            [0.0001, 0.0006, 0.0029, 0.0187, 0.1481],
            [0.0004, 0.0029, 0.0113, 0.0536, 0.2851],
            [0.0021, 0.0114, 0.0363, 0.1291, 0.4643],
            [0.0039, 0.0184, 0.0547, 0.1749, 0.5408],
        ],
        _summaries(risk.predictive_losses(ldp.Vasicek(pd, 0.0941)) for pd in means),
        4,
        "This uses the table's own means and Table 1's rho. The paper says that the means are "
        "those of Table 1, but they are not, so its rho here may have been another too.",
    )
    tranches = [
        risk.predictive_losses(ldp.Vasicek(pd, 0.0941)).tranche(0.019, 0.029)
        for pd in (0.0123, 0.0029)
    ]
    yield Comparison(
        "Section 6: the tranche from 1.9% to 2.9%, plug-in (basis points)",
        ["With the BB PD of Table 1", "With its BBB PD"],
        ["Hit probability", "Expected loss"],
        [[50, 23], [None, None]],
        [[1e4 * x.hit_probability, 1e4 * x.expected_loss] for x in tranches],
        1,
        "The paper calls the pool BB, but its figures are those of BBB (chapter 13).",
    )


def goessl_posterior(panel):
    model = ldp.GradedVasicek()
    chains = ldp.sample_posterior(model, panel, priors.Uniform(), rng=1)
    pd, rho = chains["pd"], chains["rho"]
    summaries = [lambda x: x.mean(), lambda x: x.quantile(0.025), lambda x: x.median()]
    summaries.append(lambda x: x.quantile(0.975))
    yield Comparison(
        "Table 1: the hierarchical posterior",
        ["Mean", "2.5% quantile", "Median", "97.5% quantile"],
        [*GRADES, "rho"],
        [
            [0.0006, 0.0029, 0.0123, 0.0591, 0.2789, 0.0941],
            [0.0002, 0.0016, 0.0079, 0.0445, 0.2328, 0.0449],
            [0.0005, 0.0027, 0.0118, 0.0578, 0.2772, 0.0873],
            [0.0014, 0.0055, 0.0198, 0.0817, 0.3341, 0.1826],
        ],
        [[*summary(pd), summary(rho)] for summary in summaries],
        4,
        "The paper uses S&P's counts for 1981-2004 and those here end in 2000, so this compares "
        "like with nearly like. Ours are sampled (chapter 12).",
        noise=0.15,
    )
    yield Comparison(
        "Table 3: posterior predictive losses",
        _SUMMARY,
        GRADES,
        [
            [0.0007, 0.0041, 0.0143, 0.0613, 0.2929],
            [0.0001, 0.0006, 0.0028, 0.0180, 0.1445],
            [0.0004, 0.0028, 0.0110, 0.0531, 0.2844],
            [0.0022, 0.0116, 0.0365, 0.1320, 0.4719],
            [0.0046, 0.0213, 0.0609, 0.1907, 0.5682],
        ],
        _summaries(risk.predictive_losses(chains, model=model, grade=grade) for grade in GRADES),
        4,
        "Again the data end in 2000, and the printed means are not those of Table 1 (chapter 13).",
        noise=0.1,
    )


def kunene_fit(panel):
    yield Comparison(
        "Table 5.1: S&P's totals, 1981-2000",
        ["Obligor-years", "Defaults"],
        GRADES,
        [[14857, 10258, 7231, 7606, 784], [6, 23, 91, 403, 172]],
        [panel.obligors.sum(axis=0), panel.defaults.sum(axis=0)],
        0,
        "The BB totals are misprinted: the fit below agrees with the counts used here.",
    )
    fit = ldp.maximum_likelihood(ldp.GradedVasicek(), panel)
    yield Comparison(
        "Table 5.2: the probit mixed model",
        ["Estimate", "Standard error"],
        [*GRADES, "sigma"],
        [[-3.43, -2.92, -2.4, -1.69, -0.84, 0.24], [0.13, 0.09, 0.07, 0.06, 0.08, None]],
        fit.probit_table().to_numpy(float).T,
        2,
        "They agree. The printed odds ratios are left out, as a probit coefficient is no log-odds.",
    )
    yield Comparison(
        "Table 5.3: the PDs",
        ["PD"],
        GRADES,
        [0.0042, 0.023, 0.0965, 0.0492, 0.2078],
        fit.model.pd,
        5,
        "The first three printed PDs are ten times those that Table 5.2 implies (chapter 12).",
    )
    below = [[0.0004], [0.0021, 0.0015], [0.0013, 0.0037, 0.0043], [0.0021, 0.0043, 0.0057, 0.0143]]
    below.append([0.0029, 0.0157, 0.0108, 0.0061, 0.0284])
    yield Comparison(
        "Table 5.4: default correlations",
        GRADES,
        GRADES,
        [row + [None] * (5 - len(row)) for row in below],
        fit.model.default_correlations(),
        4,
        "The diagonal is close. Several other entries cannot come from Table 5.2, under which the "
        "correlations rise along every row and column.",
    )


def kunene_tail():
    gaussian, heavy = (risk.Portfolio([1] * 100, 0.05, rho=0.05, nu=nu) for nu in (None, 5))
    methods = ["plain", "shift", "twist", "both"]
    runs = [risk.tail_probability(gaussian, 20, method=m, scenarios=10**5, rng=1) for m in methods]
    yield Comparison(
        "Table 5.5: standard errors of P(loss ≥ 20), times 100,000",
        ["Standard error"],
        ["Plain", "Shifted factor", "Twisted", "Both"],
        [17, 13, 12, 0.88],
        [1e5 * run.standard_error for run in runs],
        2,
        "Ours are for 100,000 portfolios each. The size of the printed runs is unclear, so "
        "only the lesson carries over: both steps gain far more than either alone.",
        noise=0.5,
    )
    losses = [risk.loss_distribution(portfolio) for portfolio in (gaussian, heavy)]
    yield Comparison(
        "Table 5.6: risk measures at 95%",
        ["Gaussian copula", "t copula, 5 degrees of freedom"],
        ["VaR", "Expected shortfall"],
        [[20, 25], [25, 30]],
        [[x.value_at_risk(0.95), x.expected_shortfall(0.95)] for x in losses],
        1,
        f"The text omits rho. At 0.05, P(loss ≥ 20) is {losses[0].tail_probability(20):.5f}, as "
        f"printed. The Gaussian VaR is {losses[0].value_at_risk(0.999):.0f} at 99.9%, which "
        "suggests that the printed one belongs to another level (chapter 14).",
    )


def pinera_esquivel():
    panel = ldp.datasets.sp_investment_speculative().between(last=2021)
    prior = priors.BetaProportion(pd_mean=0.1)
    high, low = (ldp.posterior(ldp.Vasicek(), panel[grade], prior)["rho"] for grade in panel.grades)
    yield Comparison(
        "S&P, 1981-2021: is rho higher for investment grade than for speculative grade?",
        ["Posterior"],
        ["Probability"],
        [0.99],
        [high.expect(low.cdf)],
        2,
        "Our pool sizes are inferred from rounded default rates, and our figure comes from "
        "quadrature rather than from draws. The difference disappears on "
        "other years (chapter 11).",
    )
