"""What scale do we propose, and what does that cost?"""

import numpy as np
import pandas
from scipy import stats

from ldp_teach import percent, priors
from ldp_teach._display import counted
from ldp_teach.report import figures, lights
from ldp_teach.report.case import Case
from ldp_teach.report.markup import (
    Block,
    Bullets,
    Finding,
    Format,
    Paragraph,
    Rank,
    Section,
    by_row,
    listed,
    share,
    table,
    year_name,
)
from ldp_teach.report.proposal import PRIOR, Proposal, propose, why_not_joint
from ldp_teach.risk.irb import RETAIL, default_lgd, irb_risk_weight

_LEVELS = {"long-run": "the long-run average default rate", "posterior": "the posterior mean"}


def _obligors(case: Case) -> pandas.Series:
    """Return each grade's obligors in the review year."""
    return case.data.counts("obligors").loc[case.review_year].set_axis(case.grades or [case.whole])


def _average(values: pandas.Series, weights: pandas.Series) -> float:
    held = weights.index[weights > 0]
    return float(np.average(values.reindex(held), weights=weights[held]))


def steps(case: Case, proposal: Proposal) -> pandas.DataFrame:
    """Return the stated PDs and the steps. A last row averages over the review year's obligors."""
    frame = proposal.steps.copy()
    if case.stated is not None:
        frame.insert(0, "stated PD", case.stated)
    if case.grades:
        frame.loc[case.whole] = frame.apply(_average, weights=_obligors(case))
        if case.stated is not None and case.whole in case.stated:
            frame.loc[case.whole, "stated PD"] = case.stated[case.whole]
    return frame.rename_axis("grade" if case.grades else None)


def _method(case: Case, proposal: Proposal) -> list[str]:
    """Explain each column of the proposed scale."""
    settings, levels, used = case.settings, proposal.levels, proposal.level
    (other,) = set(levels) - {used}
    shape = (
        "Each pool is estimated alone, and"
        if case.grades
        else "It is estimated from all years, and"
    )
    if not why_not_joint(case):
        shape = "All grades are estimated together, so a grade with few defaults learns from its "
        shape += "neighbours, and"
    best = (
        f"Best estimate. {shape} the stated PDs play no part. Its average over all the years is "
        f"{_LEVELS[used]}, {percent(levels[used])}. The other choice is {_LEVELS[other]}, "
        f"{percent(levels[other])}."
    )
    if levels["posterior"] > 1.1 * levels["long-run"] > 0:
        best += (
            " The posterior mean is higher because it allows for bad years that the data may not "
            f"contain. How bad they can be depends on the assumed ρ of {settings.rho:g}."
            if case.pooled.total_defaults >= 20 and settings.rho
            else " With so few defaults, the posterior mean depends on the prior and on ρ."
        )
    floor = f"No final PD is below {100 * settings.pd_floor:g}%."
    notes = [
        best,
        f"Margins A and B. A is for deficiencies in data and methods, and adds "
        f"{100 * settings.margin_a:g}% of the best estimate. B is for changes such as new lending "
        f"standards, and adds {100 * settings.margin_b:g}%. Both are judgements, not estimates.",
        f"Margin C. It is for estimation error. With it, the true PD is no higher with a "
        f"probability of at least {100 * settings.confidence:g}%, if the model is right.",
        f"Floor. {floor if settings.pd_floor else 'No floor is applied.'}",
    ]
    if empty := [grade for grade in case.grades if grade not in case.pools]:
        how = "none is proposed" if why_not_joint(case) else "it follows from the nearest grades"
        notes.append(f"No obligor was ever in {listed(empty)}. For a PD there, {how}.")
    return notes


def _doubts(case: Case, frame: pandas.DataFrame) -> list[Finding]:
    """Return what speaks against the proposed scale."""
    if reason := why_not_joint(case):
        text = f"Each grade is estimated alone, because {reason}."
        return [Finding(Rank.DOUBT, text)] if len(case.pools) > 2 else []
    texts = []
    # Fisher's exact test for each pair of grades, with Bonferroni's rule for their number.
    grades = list(case.pools)[:-1]
    n, k = np.transpose([(x.obligor_years, x.total_defaults) for x in case.pools.values()])
    i, j = np.triu_indices(len(grades), 1)
    fisher = stats.hypergeom.sf(k[i] - 1, n[i] + n[j], k[i] + k[j], n[i])
    if fisher.min() * len(i) < 0.01:
        better, worse = (grades[side[fisher.argmin()]] for side in (i, j))
        texts.append(
            f"Grade {better} defaults clearly more often than the worse grade {worse}. The "
            f"proposed scale keeps the grades in order, so its PD for {better} may be too low."
        )
    if case.stated is not None:
        year = lights.lights(case.data, [case.review_year], case.settings, correlated=False)
        red = frame.loc[lights.grades_with(year, "red")]
        if lowered := list(red.index[red["final PD"] <= red["stated PD"]]):
            texts.append(
                f"The light is red for {listed(lowered)}, but the proposed PD is no higher than "
                "the stated one. The proposal rests on all years and all grades. Find out "
                "whether something changed in this year."
            )
    return [Finding(Rank.DOUBT, text) for text in texts]


def proposed_scale(case: Case, proposal: Proposal) -> Section:
    """Return the section that goes from each grade's best estimate to its final PD."""
    frame = steps(case, proposal)
    total, by_grade = frame.loc[case.whole], frame.drop(case.whole)
    text = f"We propose {'an average' if case.grades else 'a'} PD of {percent(total['final PD'])}"
    text += (
        "." if case.stated is None else f", in place of the stated {percent(total['stated PD'])}."
    )
    text += f" The best estimate is {percent(total['best estimate'])}, and the rest is margin"
    text += " and floor." if total["added by the floor"] else "."
    if case.stated is not None and case.whole not in case.stated:
        rises, falls = (np.sign(by_grade["final PD"] - by_grade["stated PD"]) == x for x in (1, -1))
        text += f" The PD rises in {counted(rises.sum(), 'grade')}, and "
        text += f"falls in {falls.sum() or 'none'}."
    notes = _method(case, proposal)
    blocks: list[Block] = [table("The proposed scale", frame, _pd_or_zero, "total")]
    if case.grades:
        year = year_name(case.review_year)
        notes.append(f"The last row is the average over the obligors of {year}.")
    blocks.append(Bullets(notes, "note"))
    if len(case.pools) > 2:
        observed = {grade: case.pools[grade].long_run_average for grade in list(case.pools)[:-1]}
        blocks.append(figures.scale(by_grade.assign(observed=pandas.Series(observed))))
    return Section(blocks, _doubts(case, frame), Finding(Rank.RESULT, text))


def _pd_or_zero(pd: float) -> str:
    return percent(pd) if pd else "0"


def _terms(case: Case) -> pandas.DataFrame:
    """Return what the master scale gives of each grade's exposure, LGD and maturity."""
    if case.master is None:
        return pandas.DataFrame(index=_obligors(case).index)
    return case.master.filter(["exposure", "lgd", "maturity"]).rename(columns={"lgd": "LGD"})


def _weights(case: Case, pds: dict[str, pandas.Series]) -> pandas.DataFrame:
    """Return the risk weights of each scale in `pds`, and with exposures its RWA too."""
    settings, frame = case.settings, _terms(case)
    for name, scale in pds.items():
        pd = scale.reindex(frame.index)
        weights = irb_risk_weight(
            pd.fillna(0),
            frame.get("LGD", settings.lgd),
            np.clip(frame.get("maturity", settings.maturity), 1 / 365, 5),
            floor=settings.pd_floor,
            asset_class=settings.asset_class,
            sales=settings.sales,
        )
        frame[f"risk weight, {name}"] = np.where(pd.notna(), weights, np.nan)
    sizes = frame.get("exposure", _obligors(case))
    if not sizes.any():
        raise ValueError("Every exposure in the master scale is 0. Leave that column out.")
    if case.grades:
        frame.loc[case.whole] = frame.apply(_average, weights=sizes)
    if "exposure" in frame:
        frame.loc[case.whole, "exposure"] = sizes.sum()
        for name in pds:  # RWA = exposure x risk weight
            frame[f"RWA, {name}"] = frame["exposure"] * frame[f"risk weight, {name}"]
    return frame


def _sensitivity(case: Case, proposal: Proposal) -> pandas.DataFrame:
    """Make the whole proposal again under other assumptions, one at a time."""
    rho, theta = case.settings.rho, case.settings.theta
    others: dict[str, dict[str, object]] = {}
    for value in (rho / 2, min(2 * rho, (1 + rho) / 2)) if rho else (0.12,):
        others[f"asset correlation ρ = {value:g}, not {rho:g}"] = {"rho": value}
    if rho and len(case.history) > 1:
        value = theta + 0.3 if theta < 0.6 else theta / 2
        others[f"persistence θ = {value:g}, not {theta:g}"] = {"theta": value}
    proposals = {name: propose(case.with_settings(**x), PRIOR) for name, x in others.items()}
    proposals["a flat prior for the average PD"] = propose(case, priors.Uniform(0, 1))
    rows = {}
    for name, each in ({"as proposed": proposal} | proposals).items():
        weights = _weights(case, {"proposed": each.steps["final PD"]}).loc[case.whole]
        rows[name] = steps(case, each).loc[case.whole, ["best estimate", "final PD"]].to_dict()
        rows[name] |= {
            x.removesuffix(", proposed"): weights[x] for x in weights.filter(like=",").index
        }
    return by_row(rows).rename_axis("assumption")


def cost(case: Case, proposal: Proposal) -> Section:
    """Return the section with the risk weights of the stated scale and of the proposed one."""
    settings, pds = case.settings, {"proposed": proposal.steps["final PD"]}
    if case.stated is not None and (not case.grades or case.whole not in case.stated):
        pds = {"stated": case.stated} | pds
    frame = _weights(case, pds).rename_axis("grade" if case.grades else None)
    total, varied = frame.loc[case.whole], _sensitivity(case, proposal)
    money: Format = f"{{:,.{0 if total.get('exposure', 0) >= 1e4 else 2}f}}".format
    measure, subject, write = "risk weight", "The average risk weight is", share
    if "exposure" in frame:
        measure, subject, write = "RWA", "Risk-weighted assets (RWA) are", money
    new, old = total[f"{measure}, proposed"], total.get(f"{measure}, stated", np.nan)
    text = f"{subject} {write(new)} with the proposed scale"
    if old > 0:
        text += f", and {write(old)} with the stated PDs. That is {abs(new / old - 1):.1%} "
        text += "more" if new >= old else "less"
        if "exposure" in frame:
            change = f"{'rises' if new >= old else 'falls'} by {money(0.08 * abs(new - old))}"
            text += f". The minimum capital, which is 8% of RWA, {change}"
    low, high = write(varied[measure].min()), write(varied[measure].max())
    text += f". With other assumptions, the first figure is between {low} and {high}."

    lgd = default_lgd(settings.asset_class) if settings.lgd is None else settings.lgd
    terms = (
        f"The risk weights come from the Basel IRB formula for {settings.asset_class} exposures."
    )
    if "LGD" not in frame:
        terms += f" The loss given default (LGD) is {100 * lgd:g}%."
    if "maturity" not in frame and settings.asset_class not in RETAIL:
        terms += f" The maturity is {settings.maturity:g} years."
    if settings.pd_floor and "stated" in pds:
        terms += " The floor also applies to the stated PDs."
    if "exposure" in frame:
        terms += " Amounts are in the master scale's unit of money. Averages are by exposure."
    else:
        terms += " No exposures were given, so all obligors count as equally large."
    if (pds["proposed"] > 0.3).any():
        terms += " Above a PD of about 30% the weight falls, because it leaves out expected loss."
    formats = {name: share if "weight" in name or name == "LGD" else money for name in frame}
    formats |= {"maturity": "{:.1f}".format, "risk weight": share, "RWA": money}
    formats |= dict.fromkeys(["best estimate", "final PD"], percent)
    meaning = (
        "The data cannot settle these assumptions. The asset correlation ρ says how strongly "
        "obligors depend on the economy. The persistence θ says how much one year resembles the "
        "year before. Each row changes one assumption, and makes the whole proposal again."
    )
    if not why_not_joint(case):
        meaning += " The figures are simulated, so a difference of a few percent can be chance."
    blocks: list[Block] = [table("Risk weights", frame, formats, "total"), Paragraph(terms, "note")]
    blocks += [table("Sensitivity", varied, formats), Paragraph(meaning, "note")]
    return Section(blocks, answer=Finding(Rank.RESULT, text))
