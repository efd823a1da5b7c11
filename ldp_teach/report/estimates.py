"""The sections on the estimates, and on how they move with the assumptions."""

from dataclasses import dataclass, replace

import pandas

from ldp_teach import Binomial, RatingHistory, Vasicek, most_prudent, percent, upper_bound
from ldp_teach._caveats import collect_caveats
from ldp_teach.estimators.comparison import (
    CONFIDENCES,
    PRIORS,
    apply_estimators,
    named_estimators,
    posterior_mean,
)
from ldp_teach.report import figures
from ldp_teach.report.case import Case
from ldp_teach.report.markup import Block, Finding, Paragraph, Rank, Section, by_row, span, table

RHOS = (0.0, 0.06, 0.12, 0.18, 0.24)
THETAS = (0.0, 0.3, 0.6, 0.9)
#: The page needs dozens of upper bounds, and prints only three digits of each.
TOLERANCE = 3e-4
_MEAN = "posterior mean, conservative"
_AVERAGE = "mean of the yearly rates"


@dataclass(frozen=True, eq=False)
class ModelEstimates:
    """The estimates under one model, with a row for each pool and a column for each estimator.

    `limited` has the same shape, and says which posterior means lean on their prior's limit.
    """

    pds: pandas.DataFrame
    limited: pandas.DataFrame
    findings: list[Finding]

    def as_text(self) -> pandas.DataFrame:
        """Return the estimates in percent, with a dagger on those that lean on a limit."""
        text = self.pds.map(percent, na_action="ignore").fillna("–")
        return text.mask(self.limited, text + "†")


@dataclass(frozen=True, eq=False)
class Estimates:
    """The estimates under both models. `main` has the chief correlated ones and the stated PDs."""

    independent: ModelEstimates
    correlated: ModelEstimates
    main: pandas.DataFrame


def estimate(case: Case) -> Estimates:
    """Apply every estimator to every pool, without correlation and with it."""
    independent = _under_model(case, Binomial())
    correlated = _under_model(case, case.settings.model)
    level = case.settings.level
    main = correlated.pds.filter(
        ["default rate", _MEAN, f"{level} upper bound", f"most prudent, {level}"]
    ).copy()
    if case.stated is not None:
        labels = case.grades if isinstance(case.stated, list) else [case.whole]
        main["stated PD"] = pandas.Series(case.stated, index=list(labels))
    return Estimates(independent, correlated, main)


def _under_model(case: Case, model: Binomial | Vasicek) -> ModelEstimates:
    confidence = case.settings.confidence
    estimators = named_estimators(sorted({*CONFIDENCES, confidence}), PRIORS, TOLERANCE)
    rows, limited, findings = {}, {}, []
    for label, pool in case.pools.items():
        estimates, names, caveats = apply_estimators(estimators, model, pool)
        rows[label] = {"default rate": pool.default_rate, _AVERAGE: pool.long_run_average}
        rows[label] |= estimates
        limited[label] = {name: name in names for name in estimates}
        findings += [Finding(Rank.DOUBT, f"{label}: {caveat}") for caveat in caveats]
    pds = by_row(rows)
    if isinstance(case.history, RatingHistory):
        with collect_caveats() as caveats:
            prudent = most_prudent(model, case.history, confidence, tolerance=TOLERANCE)
        pds[f"most prudent, {case.settings.level}"] = prudent
        # These are only background, because the next section judges the order of the grades.
        findings += [
            Finding(Rank.BACKGROUND, f"On the most prudent method: {caveat}") for caveat in caveats
        ]
    is_limited = by_row(limited).reindex(columns=pds.columns, fill_value=False)
    return ModelEstimates(pds, is_limited, findings)


def _findings_about_methods(found: Estimates) -> list[Finding]:
    """Return the estimators' own caveats, each once."""
    findings = list(dict.fromkeys(found.independent.findings + found.correlated.findings))
    limited = (found.independent.limited | found.correlated.limited).any(axis=1)
    if limited.any():
        text = (
            "Some posterior means lean on their prior's limit of 10%, for: "
            f"{', '.join(limited.index[limited])}. The limit holds them down, so do not use them. "
            "The tables mark them with †."
        )
        findings.append(Finding(Rank.BACKGROUND, text))
    return findings


def _upright(frame: pandas.DataFrame) -> pandas.DataFrame:
    """Return the table with its longer side down the page, so that every column is in sight."""
    return frame.T if len(frame) < frame.shape[1] else frame


def side_by_side(case: Case, found: Estimates) -> Section:
    """Return the section with every estimator, by grade and pooled."""
    settings, independent, correlated = case.settings, found.independent, found.correlated
    correlation = f"ρ = {settings.rho:g} and θ = {settings.theta:g}"
    meaning = (
        "An upper bound is the PD above which so few defaults would be surprising. A posterior "
        "mean is the PD to expect, given the prior that it names."
    )
    blocks: list[Block]
    if case.grades:
        meaning += (
            " Each grade is estimated on its own, so a small grade can come out above a worse one."
            " The most prudent estimate pools a grade with all worse grades. That uses their order,"
            " but greatly overstates the best grades if the worst have many defaults."
        )
        by_caption = {
            f"With correlated defaults: {correlation}": correlated,
            "With independent defaults": independent,
        }
        blocks = [
            table(caption, _upright(each.as_text()), values=each.pds)
            for caption, each in by_caption.items()
        ]
    else:
        both = {"independent": independent, correlation: correlated}
        pds = pandas.DataFrame({name: each.pds.iloc[0] for name, each in both.items()})
        texts = pandas.DataFrame({name: each.as_text().iloc[0] for name, each in both.items()})
        blocks = [
            figures.estimates(pds),
            table("Without correlation, and with it", texts, values=pds),
        ]
    if (correlated.pds["default rate"] == 0).any():
        blocks.append(
            Paragraph(
                "With no default, the default rate and maximum likelihood are 0. That is no "
                "usable PD, and a log scale cannot show it."
            )
        )
    findings = [_pooled_finding(case, found), *_findings_about_methods(found)]
    return Section("Estimates", [Paragraph(meaning), *blocks], findings)


def _pooled_finding(case: Case, found: Estimates) -> Finding:
    settings, pds = case.settings, found.correlated.pds
    bound, pooled = f"{settings.level} upper bound", pds.loc[case.whole]
    text = (
        f"With an asset correlation ρ = {settings.rho:g} and a yearly autocorrelation "
        f"θ = {settings.theta:g}, the pooled PD has a {bound} of {percent(pooled[bound])} and a "
        f"conservative posterior mean of {percent(pooled[_MEAN])}. With independent defaults the "
        f"bound would be {percent(found.independent.pds.loc[case.whole, bound])}."
    )
    below_average = list(pds.index[pds[bound] < pds[_AVERAGE]])
    if below_average:
        text += (
            " The bound is below the mean of the yearly rates, and so no margin on it, for: "
            f"{', '.join(below_average)}. That can happen when the bad years had small pools."
        )
    if case.whole in below_average:
        return Finding(Rank.DOUBT, text)
    return Finding(Rank.BACKGROUND if case.grades else Rank.RESULT, text)


def _vary(
    case: Case, found: Estimates, parameter: str, values: tuple[float, ...]
) -> tuple[pandas.DataFrame, pandas.DataFrame]:
    """Return each pool's conservative mean, and the two pooled estimates, at each of `values`."""
    settings, means, bounds = case.settings, {}, {}
    bound, as_set = f"{settings.level} upper bound", getattr(settings, parameter)
    for value in sorted({*values, as_set}):
        model = replace(settings.model, **{parameter: value})
        if model.rho == 0 or value == as_set:
            known = found.correlated.pds if model.rho else found.independent.pds
            means[value], bounds[value] = known[_MEAN], known.loc[case.whole, bound]
            continue
        means[value] = {
            label: posterior_mean(model, pool, PRIORS["conservative"])
            for label, pool in case.pools.items()
        }
        bounds[value] = upper_bound(model, case.pooled, settings.confidence, tolerance=TOLERANCE)
    by_pool = pandas.DataFrame(means, list(case.pools))
    return by_pool, by_row({_MEAN: by_pool.loc[case.whole].to_dict(), bound: bounds})


def sensitivity(case: Case, found: Estimates) -> Section:
    """Return the section on how the estimates move with rho, theta and the prior."""
    varied = {"ρ": _vary(case, found, "rho", RHOS), "θ": _vary(case, found, "theta", THETAS)}
    by_rho, by_theta = varied["ρ"][1], varied["θ"][1]
    theta_matters = len(case.history) > 1 and case.settings.rho > 0
    text = (
        "The asset correlation ρ says how much obligors share one economy, and the autocorrelation "
        "θ how much one year resembles the last. Each is varied while the other stays as set."
    )
    if not theta_matters:
        text += " With a single year, or with ρ = 0, θ has no effect."
    blocks: list[Block] = [
        Paragraph(text),
        figures.sensitivity(by_rho, by_theta, case.pooled.default_rate),
    ]
    for symbol, (by_pool, pooled) in varied.items():
        tables = {f"Pooled estimates as {symbol} varies": pooled}
        if case.grades:
            tables[f"Each grade's conservative posterior mean as {symbol} varies"] = by_pool[:-1]
        for caption, frame in tables.items():
            header = [f"{symbol} = {value:g}" for value in frame.columns]
            blocks.append(table(caption, frame.set_axis(header, axis=1), percent))

    columns = [f"posterior mean, {name}" for name in PRIORS]
    means, limited = found.correlated.pds[columns], found.correlated.limited[columns]
    by_prior = found.correlated.as_text()[columns].set_axis(list(PRIORS), axis=1)
    by_prior["highest over lowest"] = (means.max(axis=1) / means.min(axis=1)).map("{:,.1f}".format)
    blocks.append(table("The posterior mean as the prior varies", by_prior, values=means))
    if limited.any(axis=None):
        blocks.append(Paragraph("† Held down by the prior's limit of 10%."))

    free = means.loc[case.whole][~limited.loc[case.whole]]
    priors = "four priors" if len(free) == 4 else f"the {len(free)} priors whose limit is no bar"
    finding = (
        f"The pooled posterior mean runs from {span(free)} over {priors}, and "
        f"from {span(by_rho.loc[_MEAN])} as ρ goes from 0 to {by_rho.columns[-1]:g}."
    )
    if theta_matters:
        finding += (
            f" For θ up to {by_theta.columns[-1]:g} it runs from {span(by_theta.loc[_MEAN])}."
        )
    return Section("Sensitivity", blocks, [Finding(Rank.BACKGROUND, finding)])
