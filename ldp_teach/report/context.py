"""The sections on the data as read, on what they cannot show, and on how the page was made."""

from dataclasses import asdict

import numpy as np
import pandas

from ldp_teach import __version__, percent
from ldp_teach._display import counted
from ldp_teach.report import figures, fits
from ldp_teach.report.case import Case
from ldp_teach.report.markup import (
    Block,
    Bullets,
    Finding,
    Folded,
    Heading,
    Paragraph,
    Rank,
    Section,
    by_row,
    table,
)
from ldp_teach.risk import irb_correlation

_FEW = 20  # with fewer defaults than this, a finding says how little they show


def data(case: Case) -> Section:
    """Return the section on the counts, and on whatever the reader set aside or decided."""
    history, pooled, whole = case.history, case.pooled, "{:,}".format
    totals = {
        label: {
            "obligor-years": pool.obligor_years,
            "defaults": pool.total_defaults,
            "default rate": pool.default_rate,
            "mean of the yearly rates": pool.long_run_average,
            "years with a default": np.count_nonzero(pool.defaults),
        }
        for label, pool in case.pools.items()
    }
    shown = dict(zip(totals[case.whole], [whole, whole, percent, percent, whole], strict=True))
    blocks: list[Block] = [
        Paragraph("Check these totals against your own before you read on."),
        table("Totals", by_row(totals), shown),
        Paragraph(
            "The default rate weighs each year by its obligors. The mean of the yearly rates "
            "counts each year once, and is the long-run average that European guidelines ask for."
        ),
    ]
    if history.notes:
        blocks += [Paragraph("In reading the file:"), Bullets(history.notes)]
    if history.reconciliation is not None:
        blocks.append(table("What became of the file's rows", history.reconciliation, whole))
    described = {"Source": history.source, "Limits": history.limits}
    blocks += [Paragraph(f"{name}: {text}") for name, text in described.items() if text]
    yearly = [
        table(
            f"{name.capitalize()} by year",
            pandas.DataFrame(
                {label: getattr(pool, name) for label, pool in case.pools.items()},
                index=pandas.Index(history.years, name="year"),
            ),
            whole,
            "dense",
        )
        for name in ("obligors", "defaults")
    ]
    blocks += [figures.history(pooled), Folded("Every count, year by year", yearly)]
    summary = (
        f"The data hold {counted(pooled.total_defaults, 'default')} in "
        f"{counted(pooled.obligor_years, 'obligor-year')} over {counted(len(pooled), 'year')}, a "
        f"default rate of {percent(pooled.default_rate)}."
    )
    if len(pooled) > 1 and pooled.total_defaults:
        summary += f" The mean of the yearly rates is {percent(pooled.long_run_average)}."
    if history.notes:
        summary += f" Reading the file left {counted(len(history.notes), 'note')}."
    checks = [Finding(Rank.CHECK, caveat) for caveat in history.caveats]
    return Section("The data as read", blocks, [*checks, Finding(Rank.RESULT, summary)])


def _blind_spots(case: Case) -> list[str]:
    pooled = case.pooled
    k, years = pooled.total_defaults, len(pooled)
    spots = []
    if k == 0:
        spots.append(
            "With no default, the data give a ceiling on the PD and no floor. Every estimate above "
            "0 is set by the confidence level or the prior, and nothing can be learnt about ρ or θ."
        )
    elif k < _FEW:
        spots.append(
            f"One default more or fewer would move the default rate by {1 / k:.0%}. So few "
            "defaults say very little about ρ or θ."
        )
    clean = [grade for grade in case.grades if not case.pools[grade].total_defaults]
    if k and clean:
        spots.append(
            f"These grades have no default, so their own data cannot rank them: {', '.join(clean)}."
        )
    spots.append(
        f"The economy has been seen for {counted(years, 'year')}, however many obligors there are. "
        "The data cannot say whether that was a fair sample of good and bad years."
    )
    if k > 1 and years > 2 and pooled.defaults.max() > k / 2:
        spots.append(
            f"Year {pooled.years[pooled.defaults.argmax()]} alone holds {pooled.defaults.max():,} "
            f"of the {k:,} defaults, so the estimates depend on its being in the sample."
        )
    return [
        *spots,
        "Counts cannot reveal a default that went unrecorded, or an obligor that left just before "
        "failing. They say nothing of exposures, recoveries or concentration.",
    ]


def limits(case: Case) -> Section:
    """Return the section on the assumptions, and on what these data cannot show."""
    settings = case.settings
    assumptions = [
        "Obligors are counted at the start of each year, and defaults among them by its end, "
        "under one definition of default throughout.",
        "Within a pool, all obligors have the same long-run PD, and it has not changed. The "
        "obligors of the future are like those of the past.",
        "Defaults are linked through one normally distributed factor, the economy. Its strength "
        f"(ρ = {settings.rho:g}) and persistence (θ = {settings.theta:g}) are settings: they were "
        "not estimated from these data, and need a defence of their own. At this default rate the "
        f"IRB formula's own correlation is {irb_correlation(case.pooled.default_rate):.2f}.",
        f"The confidence level of {settings.level} and the priors are choices too. They allow for "
        "the scarcity of data, and not for flaws in them or for changes in lending.",
    ]
    if case.grades and not case.unordered:
        assumptions.append(f"The grades run from best to worst: {', '.join(case.grades)}.")
    if case.stated is not None:
        assumptions.append(
            "The stated PD was fixed without these data. If it was fitted to them, passing a "
            "back-test is no evidence for it."
        )
    spots = _blind_spots(case)
    blocks: list[Block] = [Heading("What is assumed"), Bullets(assumptions)]
    blocks += [Heading("What these data cannot show"), Bullets(spots)]
    findings = [Finding(Rank.RESULT, spots[0])] if case.pooled.total_defaults < _FEW else []
    return Section("Assumptions and limits", blocks, findings)


def record(case: Case) -> Section:
    """Return the section with all that is needed to make the same page again."""
    chosen = asdict(case.settings).items()
    entries = case.record | {name: str(value) for name, value in chosen if value is not None}
    entries |= {"seed": str(fits.SEED), "ldp-teach version": __version__}
    frame = pandas.DataFrame({"value": entries})
    return Section("Record", [table("Input and settings", frame, css_class="words")], [])
