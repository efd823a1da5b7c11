"""Putting the sections together into one page."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from string import ascii_uppercase

import pandas

from ldp_teach._caveats import Caveat, collect_caveats
from ldp_teach._progress import progress
from ldp_teach.report import changes, context, lights, scale
from ldp_teach.report.case import Case
from ldp_teach.report.markup import TEMPLATES, Finding, Rank, Section, year_name
from ldp_teach.report.proposal import Proposal

_APPENDIX = {
    "The data as read": context.data,
    "Earlier years": lights.earlier_years,
    "Migration between grades": changes.migration,
    "Other estimators": context.other_estimators,
    "Goodness of fit": context.fit,
    "Assumptions and limits": context.limits,
    "Record": context.record,
}


def all_sections(case: Case, proposal: Proposal, caveats: list[Caveat]) -> list[Section]:
    """Compute every section that has something to show. `caveats` are those of the proposal."""
    body: dict[str, Callable[[Case], Section | None]] = {
        f"Are the stated PDs too low in {year_name(case.review_year)}?": lights.review,
        "What scale do we propose?": partial(scale.proposed_scale, proposal=proposal),
        "What does that cost?": partial(scale.cost, proposal=proposal),
        "What changed since last year?": changes.since_last_year,
    }
    steps = body | _APPENDIX
    labels = iter([*map(str, range(1, len(body) + 1)), *ascii_uppercase])
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    sections = []
    for title in progress(list(steps), "Writing the report", long=in_terminal):
        if section := _attempt(title, steps[title], case):
            sections.append(replace(section, title=title, label=next(labels)))
    doubts = [Finding(Rank.DOUBT, caveat) for caveat in caveats]
    sections[1] = replace(sections[1], findings=[*sections[1].findings, *doubts])
    return sections


def _attempt(title: str, make: Callable[[Case], Section | None], case: Case) -> Section | None:
    """Compute one section. Its caveats become findings, and so does a method's refusal."""
    try:
        with collect_caveats() as caveats:
            section = make(case)
    except ValueError as error:
        text = f"The section '{title}' could not be computed."
        return Section([], [Finding(Rank.DOUBT, text, str(error))])
    more = [Finding(Rank.DOUBT, caveat) for caveat in caveats]
    return section and replace(section, findings=[*section.findings, *more])


def _ranked(sections: list[Section]) -> list[tuple[Finding, str]]:
    """Return each finding with its place, the gravest first. An answer's place is its question."""
    placed = {}
    for section in sections:
        if section.answer:
            placed[section.answer] = section.title
        part = "Section" if section.label.isdigit() else "Appendix"
        for finding in section.findings:
            placed.setdefault(finding, f"{part} {section.label}")
    return sorted(placed.items(), key=lambda pair: pair[0].rank)


def tables(sections: list[Section]) -> dict[str, pandas.DataFrame]:
    """Return the findings, and then every table of the page by its caption."""
    rows = [
        (x.rank.name.lower(), at, f"{x.text} {x.evidence}".strip()) for x, at in _ranked(sections)
    ]
    findings = pandas.DataFrame(rows, range(1, len(rows) + 1), ["rank", "section", "finding"])
    return {"Findings": findings} | {x.caption: x.values for each in sections for x in each.tables}


def html(case: Case, sections: list[Section]) -> str:
    """Return the page."""
    answers = [section.answer for section in sections]
    others = [(x, at) for x, at in _ranked(sections) if x.rank < Rank.RESULT and x not in answers]
    return TEMPLATES.get_template("page.html").render(case=case, sections=sections, others=others)
