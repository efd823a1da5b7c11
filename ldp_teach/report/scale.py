"""The section that sets each grade's stated PD against an estimate and its long-run average."""

from typing import Any

import numpy as np
import pandas
from scipy import stats

from ldp_teach import (
    DefaultHistory,
    GradedVasicek,
    RatingHistory,
    percent,
    posterior,
    priors,
    sample_posterior,
)
from ldp_teach._caveats import collect_caveats, has_code
from ldp_teach._types import BoolArray
from ldp_teach.estimators.bounds import looks_reversed
from ldp_teach.report import figures
from ldp_teach.report.case import LATEST, Case
from ldp_teach.report.fits import SEED
from ldp_teach.report.markup import Block, Finding, Paragraph, Rank, Section, by_row, table

TITLE = "A PD for every grade"
COLUMNS = ["estimate", "5%", "95%"]
_UNKNOWN_ORDER = "their order is not known; give it with --order"
#: A short run is enough if it pins every mean to a twentieth of its posterior's deviation.
_RUNS: list[dict[str, Any]] = [
    {"draws": 120, "warmup": 100, "check": False},
    {"draws": 400, "check": False},
    {"draws": 2000},
]


def why_not_joint(case: Case) -> str:
    """Return the reason not to force the PDs into the grades' order, or "" if there is none."""
    panel = case.history
    if not isinstance(panel, RatingHistory) or len(panel.grades) < 2:
        return "there is only one pool"
    if case.unordered:
        return _UNKNOWN_ORDER
    steps = np.diff(case.stated) if isinstance(case.stated, list) else np.zeros(1)
    if (steps < -1e-12).any():
        return "the stated PDs do not rise from the first grade to the last"
    if not (steps > 1e-12).any() and has_code(panel.notes, "grades-in-file-order"):
        return _UNKNOWN_ORDER
    # Fisher's exact test for each pair of grades, with Bonferroni's rule for their number.
    n, k = panel.obligors.sum(axis=0), panel.defaults.sum(axis=0)
    i, j = np.triu_indices(len(n), 1)
    fisher = stats.hypergeom.sf(k[i] - 1, n[i] + n[j], k[i] + k[j], n[i])
    if fisher.min() * len(i) < 0.01:
        better, worse = (panel.grades[side[fisher.argmin()]] for side in (i, j))
        return f"{better} defaults clearly more often than {worse}, which is meant to be worse"
    return "default rates fall from the first grade to the last" if looks_reversed(panel) else ""


def _joint(case: Case) -> tuple[pandas.DataFrame, list[Finding]]:
    """Estimate all grades together. The prior ignores the stated PDs, which are being tested."""
    panel, settings = case.history, case.settings
    model = GradedVasicek(rho=settings.rho, theta=settings.theta)
    for run in _RUNS:
        with collect_caveats() as caveats:
            chains = sample_posterior(
                model, panel, priors.RatingScale(), rng=SEED, progress=False, **run
            )
        parts = chains.components("pd")
        if all(part.effective_size() >= 400 and part.r_hat() <= 1.05 for part in parts):
            break
    pds = np.reshape(chains["pd"].draws, (-1, len(case.grades)))
    pds = np.column_stack([pds, pds @ panel.obligors.sum(axis=0) / panel.obligor_years])
    summary = np.vstack([pds.mean(axis=0), np.quantile(pds, [0.05, 0.95], axis=0)])
    findings = [Finding(Rank.DOUBT, caveat) for caveat in caveats]
    return pandas.DataFrame(summary.T, list(case.pools), COLUMNS), findings


def _one_by_one(case: Case) -> pandas.DataFrame:
    rows = {}
    for label, pool in case.pools.items():
        pd = posterior(case.settings.model, pool, priors.Pareto(2))["pd"]
        rows[label] = dict(zip(COLUMNS, (pd.mean(), *pd.interval(0.9)), strict=True))
    return by_row(rows)


def _against_stated(case: Case, frame: pandas.DataFrame) -> list[Finding]:
    findings = []
    subject = (
        "The stated PD" if case.yearly is None else "Against all the years, the latest stated PD"
    )
    if low := list(frame.index[frame["stated PD"] < frame["5%"]]):
        text = f"{subject} is below the estimate's 90% interval for: {', '.join(low)}."
        if clean := [label for label in low if not case.pools[label].total_defaults]:
            text += f" With no default of its own, that rests on the prior for: {', '.join(clean)}."
        findings.append(Finding(Rank.BACKGROUND if clean == low else Rank.DOUBT, text))
    if short := list(frame.index[frame["stated PD"] < frame["long-run average"] * (1 - 1e-9)]):
        text = (
            f"{subject} is below the long-run average for: {', '.join(short)}. With few "
            "defaults, chance alone often does that."
        )
        findings.append(Finding(Rank.BACKGROUND, text))
    return findings


def _recent_mean(pool: DefaultHistory, recent: BoolArray) -> float | None:
    observed = recent & (pool.obligors > 0)
    return pool.rates[observed].mean() if observed.any() else None


def every_grade(case: Case) -> Section:
    """Return the section with each pool's estimate, and the chart that heads the page."""
    reason, settings = why_not_joint(case), case.settings
    frame, findings = (_one_by_one(case), []) if reason else _joint(case)
    frame["long-run average"] = [pool.long_run_average for pool in case.pools.values()]
    recent = case.history.years > case.history.years[-1] - 5
    if not recent.all():
        frame["mean of the last five years"] = [
            _recent_mean(pool, recent) for pool in case.pools.values()
        ]
    if isinstance(case.stated, list):
        sizes = case.history.obligors.sum(axis=0)
        frame["stated PD"] = [*case.stated, np.average(case.stated, weights=sizes)]
    elif case.stated is not None:
        frame["stated PD"] = pandas.Series({case.whole: case.stated})
    if "stated PD" in frame:
        findings += _against_stated(case, frame)
    text = (
        f"The estimate is a posterior mean, with ρ = {settings.rho:g} and θ = {settings.theta:g}, "
        "and the interval holds 90% of the posterior. It is a best estimate, with no margin. "
    )
    if reason:
        text += "Each pool is estimated alone, under a prior with the density 1 / √PD."
        if len(case.grades) > 1:
            finding = f"The grades have no joint estimate, since {reason}."
            findings.append(Finding(Rank.DOUBT, finding))
    else:
        text += (
            "All grades are estimated together. One prior, with the density 1 / √PD, is on their "
            "average, and a second keeps them in order. So a grade with no default leans on its "
            "neighbours and on that prior. The stated PDs play no part. The figures are "
            "simulated, and good to a few percent; less so in a grade with no default."
        )
        mean, low, high = percent(frame.loc[case.whole, COLUMNS].tolist(), 2)
        finding = (
            f"Estimated together, the grades have an average PD of {mean}, with a 90% "
            f"interval of {low} to {high}."
        )
        findings.append(Finding(Rank.RESULT, finding))
    text += " The long-run average is the mean of the yearly default rates."
    if case.yearly is not None:
        text += f" {LATEST}"
    caption = "Each pool alone" if reason else "The joint estimate"
    blocks: list[Block] = [Paragraph(text), table(caption, frame, percent)]
    title = TITLE if case.grades else "The PD and its interval"
    return Section(title, blocks, findings, figures.scale(frame, joint=not reason))
