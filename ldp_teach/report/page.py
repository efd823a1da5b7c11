"""Putting the sections together into one page."""

import sys
from collections.abc import Callable
from dataclasses import replace
from html import escape

import pandas

from ldp_teach._caveats import collect_caveats
from ldp_teach._progress import progress
from ldp_teach.report import context, estimates, fits, ranking, scale, trials
from ldp_teach.report.case import Case
from ldp_teach.report.markup import STYLE, Rank, Section, paragraph, rank_of, tables_in

_NOTHING_FETCHED = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def _attempt(title: str, make: Callable[[], Section]) -> Section:
    """A refusal costs the page one section. It is told at the top, as is any doubt."""
    try:
        with collect_caveats() as doubts:
            section = make()
    except ValueError as error:
        reason = f"The section '{title}' could not be computed: {error}"
        return Section(title, [paragraph(reason)], [Rank.DOUBT.of(reason)])
    return replace(section, findings=[*section.findings, *map(Rank.DOUBT.of, doubts)])


def sections_of(case: Case) -> tuple[list[Section], pandas.DataFrame]:
    """Every section, and the table of main estimates. A terminal shows a bar meanwhile."""
    found: list[estimates.Estimates] = []
    graded = {
        ranking.POWER: lambda: ranking.power(case),
        ranking.STABILITY: lambda: ranking.stability(case),
    }
    steps: dict[str, Callable[[], Section]] = {
        "The data as read": lambda: context.data(case),
        "Estimates": lambda: estimates.side_by_side(case, found[0]),
        scale.TITLE: lambda: scale.every_grade(case),
        "Sensitivity": lambda: estimates.sensitivity(case, found[0]),
        trials.BACKTESTS: lambda: trials.backtests(case),
        **(graded if len(case.grades) > 1 else {}),
        fits.FIT: lambda: fits.fit(case),
        "Capital": lambda: estimates.capital(case, found[0]),
        "Assumptions and limits": lambda: context.limits(case),
        "Record": lambda: context.record(case),
    }
    sections, watched = [], sys.stderr is not None and sys.stderr.isatty()
    for title in progress(list(steps), "Writing the report", long=watched):
        if title == "Estimates":  # without these there is no report, so a refusal is an error
            found.append(estimates.estimate(case))
        sections.append(_attempt(title, steps[title]))
    return sections, found[0].main


def ranked(sections: list[Section]) -> list[tuple[str, int]]:
    """Each finding with its section's number, the gravest first."""
    found = [(text, i) for i, section in enumerate(sections, 1) for text in section.findings]
    return sorted(found, key=lambda pair: rank_of(pair[0]))


def tables(sections: list[Section]) -> dict[str, pandas.DataFrame]:
    """The findings, and then every table of the page by its caption."""
    rows = [
        (rank_of(text).name.lower(), sections[i - 1].title, str(text))
        for text, i in ranked(sections)
    ]
    findings = pandas.DataFrame(rows, range(1, len(rows) + 1), ["rank", "section", "finding"])
    blocks = [block for section in sections for block in section.blocks]
    return {"Findings": findings} | tables_in(blocks)


def written(case: Case, sections: list[Section]) -> str:
    """The page. A finding of the lowest rank opens its own section, and all others the page."""
    title = escape(f"PD validation report: {case.name}")
    links = "".join(f'<a href="#s{i}">{escape(s.title)}</a>' for i, s in enumerate(sections, 1))
    items = [
        f'<li><b class="{rank.name.lower()}">{rank.name.capitalize()}</b> {escape(text)} '
        f'<span class="where">Section {i}</span></li>'
        for text, i in ranked(sections)
        if (rank := rank_of(text)) < Rank.BACKGROUND
    ]
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_NOTHING_FETCHED}">',
        f"<title>{title}</title><style>{STYLE}</style></head><body><main><h1>{title}</h1>",
        paragraph(
            "Evidence for a judgement on the one-year probability of default (PD). The gravest "
            "findings come first."
        ),
        f'<ol class="findings">{"".join(items)}</ol>',
        *(section.chart for section in sections if section.chart),
        f"<nav>{links}</nav>",
    ]
    for i, section in enumerate(sections, 1):
        lines.append(f'<h2 id="s{i}">{i}. {escape(section.title)}</h2>')
        lesser = [text for text in section.findings if rank_of(text) == Rank.BACKGROUND]
        lines += [f'<p class="lead">{escape(text)}</p>' for text in lesser] + section.blocks
    return "\n".join([*lines, "</main></body></html>\n"])


def compose(case: Case) -> tuple[str, list[str], pandas.DataFrame]:
    """The page, its findings, and its table of main estimates."""
    sections, main = sections_of(case)
    return written(case, sections), [str(text) for text, _ in ranked(sections)], main
