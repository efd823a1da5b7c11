"""Putting the sections together into one page."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas

from ldp_teach._caveats import collect_caveats
from ldp_teach._progress import progress
from ldp_teach.report import backtests, capital, context, estimates, fits, ranking, scale
from ldp_teach.report.case import Case
from ldp_teach.report.markup import TEMPLATES, Finding, Paragraph, Rank, Section, tables_in


def all_sections(case: Case, found: estimates.Estimates) -> list[Section]:
    """Compute every section. A terminal shows a progress bar meanwhile."""
    steps: dict[str, Callable[[Case], Section]] = {
        "The data as read": context.data,
        "Estimates": partial(estimates.side_by_side, found=found),
        scale.TITLE: scale.every_grade,
        "Sensitivity": partial(estimates.sensitivity, found=found),
        backtests.TITLE: backtests.stated_pds,
        ranking.POWER: ranking.power,
        ranking.STABILITY: ranking.stability,
        fits.TITLE: fits.fit,
        "Capital": partial(capital.risk_weights, pds=found.main),
        "Assumptions and limits": context.limits,
        "Record": context.record,
    }
    if len(case.grades) < 2:
        del steps[ranking.POWER], steps[ranking.STABILITY]
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    titles = progress(list(steps), "Writing the report", long=in_terminal)
    return [_attempt(title, steps[title], case) for title in titles]


def _attempt(title: str, make: Callable[[Case], Section], case: Case) -> Section:
    """Compute one section. Its caveats become findings, and so does a method's refusal."""
    try:
        with collect_caveats() as caveats:
            section = make(case)
    except ValueError as error:
        reason = f"The section '{title}' could not be computed: {error}"
        return Section(title, [Paragraph(reason)], [Finding(Rank.DOUBT, reason)])
    more = [Finding(Rank.DOUBT, caveat) for caveat in caveats]
    return replace(section, findings=[*section.findings, *more])


def _ranked(sections: list[Section]) -> list[tuple[Finding, int]]:
    """Return each finding with its section's number, the gravest first."""
    numbered = [
        (finding, number)
        for number, section in enumerate(sections, 1)
        for finding in section.findings
    ]
    return sorted(numbered, key=lambda pair: pair[0].rank)


def tables(sections: list[Section]) -> dict[str, pandas.DataFrame]:
    """Return the findings, and then every table of the page by its caption."""
    rows = [
        (finding.rank.name.lower(), sections[number - 1].title, str(finding.text))
        for finding, number in _ranked(sections)
    ]
    findings = pandas.DataFrame(rows, range(1, len(rows) + 1), ["rank", "section", "finding"])
    blocks = [block for section in sections for block in section.blocks]
    return {"Findings": findings} | tables_in(blocks)


def html(case: Case, sections: list[Section]) -> str:
    """Return the page."""
    template = TEMPLATES.get_template("page.html")
    return template.render(name=case.name, sections=sections, findings=_ranked(sections))
