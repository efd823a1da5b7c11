"""What scale do we propose, and what does that cost?"""

import numpy as np
import pandas

from ldp_teach import percent, priors
from ldp_teach._display import counted
from ldp_teach.report import context, lights
from ldp_teach.report.case import Case
from ldp_teach.report.markup import Finding, Rank, Section, by_row, listed, share, table
from ldp_teach.report.proposal import Proposal, propose, why_not_joint
from ldp_teach.risk.irb import RETAIL, default_lgd, irb_risk_weight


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


def _doubts(case: Case, frame: pandas.DataFrame) -> list[Finding]:
    """Return what speaks against the proposed scale."""
    if reason := why_not_joint(case):
        text = f"Each grade is estimated alone, because {reason}."
        return [Finding(Rank.DOUBT, text)] if len(case.pools) > 2 else []
    if case.stated is None:
        return []
    year = lights.lights(case.data, [case.review_year], case.settings)
    red = frame.loc[lights.grades_with(year, "red")]
    if not (lowered := list(red.index[red["final PD"] <= red["stated PD"]])):
        return []
    text = f"The light is red for {listed(lowered)}, but the proposed PD is no higher than before."
    evidence = "The proposal rests on all years and grades. Find out what was different this year."
    return [Finding(Rank.DOUBT, text, evidence)]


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
    chart = by_grade.filter(["stated PD", "final PD"]).join(
        context.totals(case)["long-run average"]
    )
    chart = chart.where(chart > 0).dropna(axis=1, how="all")
    facts = {"proposal": proposal, "joint": not why_not_joint(case), "chart": chart}
    tables = [table("The proposed scale", frame, lambda pd: percent(pd) if pd else "0")]
    return Section(tables, _doubts(case, frame), Finding(Rank.RESULT, text), facts)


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
    proposals = {name: propose(case.with_settings(**x), size=200) for name, x in others.items()}
    proposals["a flat prior for the average PD"] = propose(case, priors.Uniform(0, 1), size=200)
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
    exposure = total.get("exposure", 0)
    size, unit = (1e6, "million") if exposure >= 1e8 else (1.0, "")

    def money(amount: float) -> str:
        return f"{amount / size:,.{0 if exposure / size >= 1e4 else 1 if exposure >= 100 else 3}f}"

    def write(figure: float) -> str:
        return f"{money(figure)} {unit}".strip() if exposure else share(figure)

    measure = "RWA" if exposure else "risk weight"
    new, old = total[f"{measure}, proposed"], total.get(f"{measure}, stated", np.nan)
    text = "Risk-weighted assets (RWA) are" if exposure else "The average risk weight is"
    text += f" {write(new)} with the proposed scale"
    if old > 0:
        text += f", in place of {write(old)}. So the minimum capital "
        text += f"{'rises' if new >= old else 'falls'} by {abs(new / old - 1):.0%}"
        text += f", or {write(0.08 * abs(new - old))}" if exposure else ""
    low, high = write(varied[measure].min()), write(varied[measure].max())
    text += f". With other assumptions, the proposed scale gives between {low} and {high}."

    formats = {x: share if "weight" in x or x == "LGD" else money for x in (*frame, *varied)}
    formats |= {"maturity": "{:.1f}".format, "best estimate": percent, "final PD": percent}
    facts = {
        "lgd": default_lgd(settings.asset_class) if settings.lgd is None else settings.lgd,
        "retail": settings.asset_class in RETAIL,
        "unit": unit,
        "highest_pd": pds["proposed"].max(),
        "joint": not why_not_joint(case),
    }
    tables = [table("Risk weights", frame, formats), table("Sensitivity", varied, formats)]
    return Section(tables, [], Finding(Rank.RESULT, text), facts)
