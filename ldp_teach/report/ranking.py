"""The sections on how well the grades rank the obligors, and on how steady they are."""

from itertools import compress

import numpy as np
import pandas

from ldp_teach import RatingHistory
from ldp_teach._display import counted
from ldp_teach.data.history import by_grade
from ldp_teach.data.migrations import Migrations
from ldp_teach.report.case import Case
from ldp_teach.report.markup import (
    Block,
    Finding,
    Folded,
    Paragraph,
    Rank,
    Section,
    by_row,
    p_value,
    table,
)
from ldp_teach.validation import auc, concentration, migration_stability
from ldp_teach.validation.stability import SLIGHT_RISE

POWER, STABILITY = "Discriminatory power", "Stability"
_WHOLE, _THREE = "{:,.0f}".format, "{:.3f}".format


def _latest(panel: RatingHistory) -> int:
    """Return the index of the last year that has obligors."""
    return int(np.flatnonzero(panel.obligors.any(axis=1))[-1])


def _periods(panel: RatingHistory) -> dict[str, RatingHistory]:
    """Return all years together, and the latest year alone if it has an AUC."""
    periods = {"all years": panel}
    if len(panel) > 1:
        t = _latest(panel)
        occupied = panel.obligors[t] > 0
        grades = list(compress(panel.grades, occupied))
        year = RatingHistory(
            panel.obligors[t, occupied], panel.defaults[t, occupied], grades=grades
        )
        if 0 < year.default_rate < 1 and len(grades) > 1:
            periods[f"year {panel.years[t]}"] = year
    return periods


def power(case: Case) -> Section:
    """Return the section on the AUC, with the ECB's test against its initial value."""
    panel, initial, alpha = by_grade(case.history), case.settings.initial_auc, case.settings.alpha
    if case.unordered:
        text = "The grades' ranking is not measured, since their order is not known."
        return Section(POWER, [], [Finding(Rank.BACKGROUND, text)])
    if panel.default_rate in (0, 1):
        text = "Without both defaulters and survivors, the grades' ranking cannot be measured."
        return Section(POWER, [], [Finding(Rank.BACKGROUND, text)])
    rows = {}
    findings: list[Finding] = []  # of the tests against the initial AUC, the gravest and latest
    for label, period in _periods(panel).items():
        result = auc(period)
        rows[label] = row = result.table().iloc[0].to_dict()
        if initial is None or "standard error" not in row:
            continue
        row["p-value"] = p = result.p_value(initial)
        rank, verb = Rank.BACKGROUND, "is not clearly below"
        if p <= alpha:
            # DeLong's variance is unsafe with few defaults, so the score interval must agree.
            confirmed = alpha < 0.5 and result.interval(1 - 2 * alpha)[1] < initial
            rank, verb = Rank.FAILS if confirmed else Rank.DOUBT, "has fallen from"
        text = (
            f"The AUC of {label}, {result.value:.3f}, {verb} its initial {initial:g} by "
            f"the ECB's test (p-value {p_value(p)})."
        )
        if not findings or rank <= findings[0].rank:
            findings = [Finding(rank, text)]
    whole = rows["all years"]
    text = (
        f"The grades have an AUC of {whole['AUC']:.3f}, with a 95% interval of {whole['2.5%']:.3f} "
        f"to {whole['97.5%']:.3f}, from {counted(panel.total_defaults, 'default')}."
    )
    if whole["97.5%"] < 0.5:
        findings.append(Finding(Rank.FAILS, f"{text} They rank the wrong way: check their order."))
    elif whole["2.5%"] <= 0.5:
        findings.append(Finding(Rank.DOUBT, f"{text} Grades given at random could do as well."))
    else:
        findings.append(Finding(Rank.RESULT, text))
    meaning = (
        "The AUC is the chance that a defaulter had a worse grade than a survivor; 0.5 is "
        "guessing. The score interval holds with few defaults. The standard error is DeLong's, "
        "which is then often too small, and takes every obligor-year as independent. Over several "
        "years, the interval also allows for good and bad years."
    )
    if initial is None:
        meaning += " Give --initial-auc for the ECB's test against the first validation."
    elif len(findings) == 1:
        text = "The ECB's test against the initial AUC needs two defaults."
        findings.append(Finding(Rank.BACKGROUND, text))
    shown = dict.fromkeys(by_row(rows), _THREE) | {"defaults": _WHOLE, "p-value": p_value}
    blocks: list[Block] = [
        Paragraph(meaning),
        table("Area under the ROC curve", by_row(rows), shown),
    ]
    return Section(POWER, blocks, findings)


def _concentration(case: Case) -> tuple[list[Block], list[Finding]]:
    panel, initial = by_grade(case.history), case.settings.initial_concentration
    first, last = int(panel.obligors.any(axis=1).argmax()), _latest(panel)
    rows: dict[str, dict[str, object]] = {}
    for t in dict.fromkeys([first, last]):
        result, sizes = concentration(panel.obligors[t]), panel.obligors[t]
        rows[f"year {panel.years[t]}"] = row = {
            "index": result.index,
            "largest grade": panel.grades[sizes.argmax()],
            "its share": sizes.max() / sizes.sum(),
        }
    text = "The concentration index is 0 for even grades, and 1 if one grade holds every obligor."
    findings, against = [], "its initial value"
    if initial is None and first != last:
        initial = concentration(panel.obligors[first]).index
        against = f"the first year's, {initial:.3f}"
    if initial is not None:
        row["p-value"] = p = result.p_value(min(initial, 1.0))
        text += f" The ECB's test compares it with {against}. On a short scale it seldom rejects."
        if p <= case.settings.alpha and result.index - initial >= SLIGHT_RISE:
            rise = f"Concentration has risen: its index is {result.index:.3f}, against {against}."
            findings.append(Finding(Rank.DOUBT, rise))
    shown = {"index": _THREE, "its share": "{:.0%}".format, "p-value": p_value}
    return [Paragraph(text), table("Concentration", by_row(rows), shown)], findings


def _migration(moves: Migrations, alpha: float) -> tuple[list[Block], list[Finding]]:
    rows = {}
    for year, counts in zip(moves.years.tolist(), moves.counts, strict=True):
        if counts.any():
            matrix = pandas.DataFrame(counts, list(moves.grades), list(moves.states))
            result = migration_stability(matrix)
            rows[year] = {
                "obligors": counts.sum(),
                "kept their grade": counts.trace() / counts.sum(),
                "bandwidth of downgrades": result.upper_bandwidth,
                "bandwidth of upgrades": result.lower_bandwidth,
                "z-tests that reject": (result.z_tests["p-value"] <= alpha).sum(),
            }
    year, tests = max(rows), result.z_tests
    tests = tests.set_axis([f"{start} to {end}" for start, end in tests.index])
    text = f"In year {year}, {rows[year]['kept their grade']:.0%} of the obligors kept their grade."
    findings = [Finding(Rank.BACKGROUND, text)]
    failing = tests[tests["p-value"] <= alpha]
    if len(failing):
        firm = ", ".join(failing.index[failing["adjusted"] <= alpha])
        text = (
            f"In year {year}, these moves were more common than the next shorter one, by the "
            f"ECB's z-tests: {', '.join(failing.index)}. Allowing for small counts and many tests "
            f"leaves {firm or 'none of them'}."
        )
        findings.append(Finding(Rank.DOUBT if firm else Rank.BACKGROUND, text))
    meaning = (
        "A bandwidth is the distance that movers went, as a share of the longest open to them. The "
        "z-tests ask whether a move is more common than the next shorter one. Beside each stands "
        "an exact p-value, and that p-value after Holm's rule for many tests."
    )
    yearly = by_row(rows)
    shown = dict(zip(yearly, [_WHOLE, "{:.0%}".format, _THREE, _THREE, _WHOLE], strict=True))
    each = dict(zip(tests, [_WHOLE, _WHOLE, "{:.2f}".format, *[p_value] * 3], strict=True))
    blocks: list[Block] = [
        Paragraph(meaning),
        table("Moves by year", yearly, shown),
        table(f"Moves in year {year}", matrix.rename_axis("from"), _WHOLE, "dense"),
        Folded("Every z-test", [table(f"The z-tests of year {year}", tests, each)]),
    ]
    return blocks, findings


def stability(case: Case) -> Section:
    """Return the section on concentration, and on any moves between grades in the file."""
    blocks, findings = _concentration(case)
    if case.moves is None or case.unordered:
        why = (
            "The grades' order is not known" if case.moves else "No moves between grades were read"
        )
        blocks.append(Paragraph(f"{why}, so migration is not tested."))
        return Section(STABILITY, blocks, findings)
    more, found = _migration(case.moves, case.settings.alpha)
    return Section(STABILITY, blocks + more, findings + found)
