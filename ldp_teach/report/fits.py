"""The section that puts the models to the test."""

import math

from ldp_teach import Binomial, CreditRiskPlus, Vasicek
from ldp_teach._display import counted
from ldp_teach.report.case import Case
from ldp_teach.report.markup import Finding, Paragraph, Rank, Section, by_row, p_value, table
from ldp_teach.validation import goodness_of_fit, rejection_rates

FIRST_DRAWS, DRAWS, SEED = 99, 999, 0
TITLE = "Goodness of fit"
_ASSUMED = "Vasicek, ρ as set"  # the model that the rest of the page relies on


def _power_against_correlation(case: Case) -> str:
    """Say how often independence would be rejected, if defaults were as correlated as assumed."""
    settings, pool, size = case.settings, case.pooled, case.settings.alpha / 3
    truth = Vasicek(pool.default_rate, settings.rho, settings.theta)
    draws = max(math.ceil(1 / size), 119)
    study = rejection_rates(
        truth, Binomial(), pool.obligors, histories=100, draws=draws, alpha=size, rng=SEED
    )
    return (
        f" That is no proof of independence: with ρ = {settings.rho:g}, the best of the tests "
        f"exposed the binomial model in {100 * max(study.bootstrap.values()):.0f} of 100 simulated "
        "histories."
    )


def fit(case: Case) -> Section:
    """Return the section on whether the pooled yearly counts look like draws from each model."""
    settings, pool = case.settings, case.pooled
    years = int((pool.obligors > 0).sum())
    if years < 3 or pool.default_rate in (0, 1):
        outcome = "no survivor" if pool.total_defaults else "no default"
        lack = f"only {counted(years, 'year')}" if years < 3 else outcome
        text = (
            f"With {lack}, every model fits and none can be tested. The choice of model rests on "
            "judgement, or on data from other portfolios."
        )
        return Section(TITLE, [Paragraph(text)], [])
    if settings.alpha / 3 < 1 / (DRAWS + 1):
        raise ValueError(
            f"With {DRAWS} simulated histories no model could be rejected at an alpha of "
            f"{settings.alpha:g}. Give at least {3 / (DRAWS + 1):g}."
        )
    models = {
        "binomial": Binomial(),
        _ASSUMED: settings.model,
        "Vasicek, ρ estimated": Vasicek(theta=settings.theta),
        "CreditRisk+": CreditRiskPlus(),
    }
    rows, rejected = {}, []
    for name, model in models.items():
        for draws in (FIRST_DRAWS, DRAWS):  # a model that passes by far needs no more draws
            result = goodness_of_fit(model, pool, draws=draws, rng=SEED)
            if min(result.p_values.values()) > max(2 * settings.alpha, 0.1):
                break
        fitted = ", ".join(f"{key} = {result.model.known[key]:.3g}" for key in model.unknowns)
        failed = min(result.p_values.values()) <= settings.alpha / len(result.p_values)
        verdict = "rejected" if failed else "not rejected"
        rows[name] = {"fitted": fitted, **result.p_values, "draws": draws, "verdict": verdict}
        if failed:
            rejected.append(name)
    text = (
        "Do the pooled yearly counts look like draws from the model? The multinomial and "
        "chi-square tests compare their spread, and the maximum test asks about the worst year. "
        f"Each p-value comes from {FIRST_DRAWS} simulated histories, fitted as the real one was, "
        f"or from {DRAWS} where it is small. With "
        f"three tests, a model is rejected if one falls to a third of {settings.alpha:g}. With "
        "few defaults, hardly any model is."
    )
    text += " Fitting takes the years as independent, so a PD may differ from section 2."
    if case.grades:
        text += " A changing mix of grades can also make a pooled model fail."
    finding = "The yearly counts reject none of four models of how defaults vary between years."
    if rejected:
        finding = f"The yearly counts reject these models: {'; '.join(rejected)}."
    if "binomial" not in rejected and settings.rho > 0:
        finding += _power_against_correlation(case)

    def shown(p: float) -> str:
        return f"≤ {p:.3f}" if p < 2 / (DRAWS + 1) else p_value(p)

    p_values = table("Bootstrap p-values", by_row(rows), dict.fromkeys(result.p_values, shown))
    rank = Rank.DOUBT if _ASSUMED in rejected else Rank.BACKGROUND
    return Section(TITLE, [Paragraph(text), p_values], [Finding(rank, finding)])
