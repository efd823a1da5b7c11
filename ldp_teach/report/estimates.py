"""The sections on the estimates, on what moves them, and on the capital that they imply."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas

from ldp_teach import (
    Binomial,
    DefaultHistory,
    RatingHistory,
    Vasicek,
    compare_estimators,
    percent,
    posterior,
)
from ldp_teach._caveats import collect_caveats
from ldp_teach.estimators.bounds import _warn_about_order
from ldp_teach.estimators.comparison import CONFIDENCES, PRIORS
from ldp_teach.report import figures
from ldp_teach.report.bounds import upper_bounds
from ldp_teach.report.capital import risk_weights
from ldp_teach.report.case import Case
from ldp_teach.report.markup import Rank, Section, by_row, paragraph, span, table
from ldp_teach.report.means import quick_means

RHOS = (0.0, 0.06, 0.12, 0.18, 0.24)
THETAS = (0.0, 0.3, 0.6, 0.9)
_MEAN = "posterior mean, conservative"
_PRUDENT = "On the most prudent method:"
_AVERAGE = "mean of the yearly rates"


@dataclass(frozen=True, eq=False)
class Estimates:
    """A row for each pool and a column for each estimator. `main` adds the stated PDs.

    The two `leaning` frames say which posterior means lean on their prior's limit.
    """

    independent: pandas.DataFrame
    correlated: pandas.DataFrame
    main: pandas.DataFrame
    warnings: list[str]
    leaning_independent: pandas.DataFrame = field(default_factory=pandas.DataFrame)
    leaning_correlated: pandas.DataFrame = field(default_factory=pandas.DataFrame)


def _every_estimator(
    case: Case, model: Binomial | Vasicek
) -> tuple[pandas.DataFrame, pandas.DataFrame, list[str]]:
    """The estimates, which of them lean on their prior's limit, and every other doubt."""
    settings = case.settings
    levels = sorted({*CONFIDENCES, settings.confidence})
    rows, leaning, doubts = {}, {}, []
    bounded = model if isinstance(model, Vasicek) else Vasicek(rho=0.0)
    names = [f"{100 * level:.10g}% upper bound" for level in levels]
    for label, pool in case.pools.items():
        with collect_caveats() as found:
            means = quick_means(bounded, pool, PRIORS)
            rest = {name: prior for name, prior in PRIORS.items() if name not in means}
            others = compare_estimators(model, pool, confidences=[], priors=rest)["pd"].to_dict()
            row = {"maximum likelihood": others["maximum likelihood"]}
            row |= dict(zip(names, upper_bounds(bounded, pool, levels), strict=True))
        for name in PRIORS:
            row[f"posterior mean, {name}"] = means.get(name) or others[f"posterior mean, {name}"]
        rows[label] = {"default rate": pool.default_rate, _AVERAGE: pool.long_run_average} | row
        leaning[label] = {name: any(f'"{name}"' in text for text in found) for name in row}
        doubts += [f"{label}: {text}" for text in found if not any(f'"{x}"' in text for x in row)]
    frame = by_row(rows)
    if isinstance(case.history, RatingHistory):
        # The most prudent estimates of the best grade and of the worst are known already.
        grades, known = case.grades, frame[f"{settings.level} upper bound"]
        prudent = {grades[0]: known[case.whole]}
        for i in range(1, len(grades) - 1):
            pool = case.history[grades[i:]].pooled()
            (prudent[grades[i]],) = upper_bounds(bounded, pool, [settings.confidence])
        prudent[grades[-1]] = known[grades[-1]]
        with collect_caveats() as found:  # a fall within the bounds' own error is none
            rounded = [float(f"{bound:.4g}") for bound in prudent.values()]
            _warn_about_order(case.history, np.array(rounded))
        frame[f"most prudent, {settings.level}"] = pandas.Series(prudent)
        doubts += [f"{_PRUDENT} {text}" for text in found]
    return frame, by_row(leaning).reindex(columns=frame.columns, fill_value=False), doubts


def _flagged(frame: pandas.DataFrame, leaning: pandas.DataFrame) -> pandas.DataFrame:
    """The estimates as text, with a dagger on those that lean on their prior's limit."""
    shown = frame.map(percent, na_action="ignore").fillna("–")
    return shown.mask(leaning[frame.columns], shown + "†")


def estimate(case: Case) -> Estimates:
    """Every estimator for every pool, without correlation and with it."""
    independent, leaning_alone, first = _every_estimator(case, Binomial())
    correlated, leaning, second = _every_estimator(case, case.settings.model)
    doubts = list(dict.fromkeys(first + second))
    if pressed := list(leaning.index[(leaning | leaning_alone).any(axis=1)]):
        doubts.append(
            f"Some posterior means lean on their prior's limit of 10%, for: {', '.join(pressed)}. "
            "The limit holds them down, so do not use them. The tables mark them with †."
        )
    level = case.settings.level
    wanted = ["default rate", _MEAN, f"{level} upper bound", f"most prudent, {level}"]
    main = correlated[[name for name in wanted if name in correlated]].copy()
    if case.stated is not None:
        labels = case.grades if isinstance(case.stated, list) else [case.whole]
        main["stated PD"] = pandas.Series(case.stated, index=list(labels))
    return Estimates(independent, correlated, main, doubts, leaning_alone, leaning)


def _upright(frame: pandas.DataFrame) -> pandas.DataFrame:
    """The table with its longer side down the page, so that no column is pushed out of sight."""
    return frame.T if len(frame) < frame.shape[1] else frame


def side_by_side(case: Case, found: Estimates) -> Section:
    """Every estimator, by grade and pooled."""
    settings, pooled = case.settings, found.correlated.loc[case.whole]
    correlation = f"ρ = {settings.rho:g} and θ = {settings.theta:g}"
    bound = f"{settings.level} upper bound"
    independent = _flagged(found.independent, found.leaning_independent)
    correlated = _flagged(found.correlated, found.leaning_correlated)
    meaning = (
        "An upper bound is the PD above which so few defaults would be surprising. A posterior "
        "mean is the PD to expect, given the prior that it names."
    )
    if case.grades:
        meaning += (
            " Each grade is estimated on its own, so a small grade can come out above a worse one."
            " The most prudent estimate pools a grade with all worse grades. That uses their order,"
            " but greatly overstates the best grades if the worst have many defaults."
        )
        shown = [
            table(
                f"With correlated defaults: {correlation}",
                _upright(correlated),
                values=found.correlated,
            ),
            table("With independent defaults", _upright(independent), values=found.independent),
        ]
    else:
        both = pandas.DataFrame({"independent": found.independent.iloc[0], correlation: pooled})
        texts = {"independent": independent.iloc[0], correlation: correlated.iloc[0]}
        shown = [
            figures.estimates(both, "Estimates of the PD", "Estimator"),
            table("Without correlation, and with it", pandas.DataFrame(texts), values=both),
        ]
    blocks = [paragraph(meaning), *shown]
    rates = found.correlated["default rate"]
    if (rates == 0).any():
        blocks.append(
            paragraph(
                "With no default, the default rate and maximum likelihood are 0. That is no "
                "usable PD, and a log scale cannot show it."
            )
        )
    finding = (
        f"With an asset correlation ρ = {settings.rho:g} and a yearly autocorrelation "
        f"θ = {settings.theta:g}, the pooled PD has a {bound} of {percent(pooled[bound])} and a "
        f"conservative posterior mean of {percent(pooled[_MEAN])}. With independent defaults the "
        f"bound would be {percent(found.independent.loc[case.whole, bound])}."
    )
    if short := list(rates.index[found.correlated[_AVERAGE] > found.correlated[bound]]):
        finding += (
            f" The bound is below the mean of the yearly rates, and so no margin on it, for: "
            f"{', '.join(short)}. That can happen when the bad years had small pools."
        )
    # The daggers speak for themselves, and the next section judges the grades' order.
    doubts = [
        text if "†" in text or text.startswith(_PRUDENT) else Rank.DOUBT.of(text)
        for text in found.warnings
    ]
    rank = Rank.DOUBT if case.whole in short else Rank.BACKGROUND if case.grades else Rank.RESULT
    return Section("Estimates", blocks, [rank.of(finding), *doubts])


def _conservative(model: Vasicek, pool: DefaultHistory) -> float:
    if pool.default_rate == 1:
        return 1.0  # the posterior is improper; cut short of 1, its mean tends to 1
    prior = PRIORS["conservative"]
    quick = quick_means(model, pool, {_MEAN: prior})
    return quick.get(_MEAN) or posterior(model, pool, prior)["pd"].mean()


def _varied(
    case: Case, found: Estimates, name: str, values: tuple[float, ...]
) -> tuple[pandas.DataFrame, ...]:
    """As one parameter varies: each pool's conservative mean, and the two pooled estimates."""
    settings, means, bounds = case.settings, {}, {}
    for value in sorted({*values, getattr(settings, name)}):
        model = replace(settings.model, **{name: value})
        if model.rho == 0 or value == getattr(settings, name):
            known = found.correlated if model.rho else found.independent
            means[value] = known[_MEAN]
            bounds[value] = known.loc[case.whole, f"{settings.level} upper bound"]
            continue
        means[value] = {label: _conservative(model, pool) for label, pool in case.pools.items()}
        (bounds[value],) = upper_bounds(model, case.pooled, [settings.confidence])
    frame = pandas.DataFrame(means, list(case.pools))
    pooled = {_MEAN: frame.loc[case.whole].to_dict(), f"{settings.level} upper bound": bounds}
    return frame, by_row(pooled)


def sensitivity(case: Case, found: Estimates) -> Section:
    """How the estimates move with rho, theta and the prior."""
    settings = case.settings
    varied = {"ρ": _varied(case, found, "rho", RHOS), "θ": _varied(case, found, "theta", THETAS)}
    by_rho, by_theta = varied["ρ"][1], varied["θ"][1]
    text = (
        "The asset correlation ρ says how much obligors share one economy, and the autocorrelation "
        "θ how much one year resembles the last. Each is varied while the other stays as set."
    )
    if len(case.history) == 1 or settings.rho == 0:
        text += " With a single year, or with ρ = 0, θ has no effect."
    blocks = [paragraph(text), figures.sensitivity(by_rho, by_theta, case.pooled.default_rate)]
    for symbol, (means, pooled) in varied.items():
        tables = {f"Pooled estimates as {symbol} varies": pooled}
        if case.grades:
            tables[f"Each grade's conservative posterior mean as {symbol} varies"] = means[:-1]
        for caption, frame in tables.items():
            headed = frame.rename(columns=f"{symbol} = {{:g}}".format)
            blocks.append(table(caption, headed, percent))

    means = found.correlated[[f"posterior mean, {name}" for name in PRIORS]]
    ratio = (means.max(axis=1) / means.min(axis=1)).map("{:,.1f}".format)
    by_prior = _flagged(means, found.leaning_correlated).set_axis(list(PRIORS), axis=1)
    by_prior = by_prior.assign(**{"highest over lowest": ratio})
    blocks.append(table("The posterior mean as the prior varies", by_prior, values=means))
    if found.leaning_correlated.any(axis=None):
        blocks.append(paragraph("† Held down by the prior's limit of 10%."))
    free = means.loc[case.whole][~found.leaning_correlated.loc[case.whole, means.columns]]
    priors = "four priors" if len(free) == 4 else f"the {len(free)} priors whose limit is no bar"
    finding = (
        f"The pooled posterior mean runs from {span(free)} over {priors}, and "
        f"from {span(by_rho.loc[_MEAN])} as ρ goes from 0 to {by_rho.columns[-1]:g}."
    )
    if len(case.history) > 1 and settings.rho > 0:
        finding += (
            f" For θ up to {by_theta.columns[-1]:g} it runs from {span(by_theta.loc[_MEAN])}."
        )
    return Section("Sensitivity", blocks, [finding])


def capital(case: Case, found: Estimates) -> Section:
    """The IRB risk weight under each of the main estimates."""
    return risk_weights(case, found.main)
