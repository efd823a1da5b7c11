"""The section on the capital that the estimates imply."""

import numpy as np
import pandas

from ldp_teach.report.case import LATEST, Case
from ldp_teach.report.markup import Block, Finding, Paragraph, Rank, Section, table
from ldp_teach.risk import foundation_lgd
from ldp_teach.risk.irb import RETAIL


def risk_weights(case: Case, pds: pandas.DataFrame) -> Section:
    """Return the section with the IRB risk weight under each of the main estimates."""
    settings = case.settings
    weights = pds.map(settings.risk_weight, na_action="ignore")
    floored = pds < settings.floor
    text = (
        f"Risk weights come from the Basel IRB formula for {settings.asset_class} exposures, with "
        f"a loss given default (LGD) of {100 * settings.lgd:g}%"
    )
    if settings.sales is not None:
        text += f", yearly sales of €{settings.sales:g} million"
    if settings.asset_class not in RETAIL:
        text += f" and a maturity of {settings.maturity:g} years"
    text += (
        ". Capital is 8% of the exposure times its risk weight. The formula has its own "
        "correlation, whatever ρ is. "
    )
    if settings.floor:
        text += f"An asterisk marks a PD that was raised to the floor of {100 * settings.floor:g}%."
    else:
        if settings.sovereign:
            text += "Sovereigns share the formula, but have no PD floor."
        text += " No floor is applied, so a PD of 0 needs no capital."
    if (pds > 0.3).any(axis=None):
        text += " Beyond a PD of about 30% the weight falls again, as it leaves out expected loss."
    if case.grades:
        last = np.flatnonzero(case.pooled.obligors)[-1]
        mix = case.history.obligors[last] / case.pooled.obligors[last]
        by_grade = weights.columns[weights[:-1].notna().all()]
        weights.loc[case.whole, by_grade] = mix @ weights[:-1][by_grade].to_numpy()
        floored.loc[case.whole, by_grade] = False
        text += " The last row averages the grades over the latest year's obligors, as if all "
        text += "exposures were equal."
        if len(by_grade) < weights.shape[1]:
            text += " The stated PD is applied to every obligor alike."
    if case.yearly is not None:
        text += f" {LATEST}"
    shown = weights.map(lambda w: "–" if np.isnan(w) else f"{w:.1%}")
    shown = shown.mask(floored, shown + "*")
    whole = weights.loc[case.whole]
    bound = f"{settings.level} upper bound"
    finding = (
        f"The portfolio's risk weight is {whole['default rate']:.1%} at the default rate and "
        f"{whole[bound]:.1%} at the {bound}"
    )
    finding += f", against {whole['stated PD']:.1%} as stated." if "stated PD" in whole else "."
    if (pds.filter(["default rate", bound, "stated PD"]) < settings.floor).any(axis=None):
        finding += f" A PD below the floor of {100 * settings.floor:g}% was raised to it."
        if settings.asset_class == "corporate":
            finding += " Sovereigns are exempt: use --sovereign for them."
        elif settings.asset_class == "revolving" and settings.floor > 0.0005:
            finding += " For transactors, who repay in full each time, use --floor 0.0005."
    blocks: list[Block] = [Paragraph(text), table("Risk weights", shown, values=weights)]
    if (settings.asset_class, settings.lgd, settings.sovereign) == ("corporate", 0.45, False):
        reformed = foundation_lgd("corporate")
        offer = (
            f"Since the 2017 reforms, the foundation LGD is {reformed:.0%} for senior claims on "
            "corporates that are not financial firms. Every weight is then a ninth lower: "
            f"{whole[bound] * reformed / settings.lgd:.1%} at the {bound}. Use --lgd {reformed:g}."
        )
        blocks.append(Paragraph(offer))
    return Section("Capital", blocks, [Finding(Rank.BACKGROUND, finding)])
