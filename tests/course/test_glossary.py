"""The manual agrees with the chapters, and does not repeat them."""

import re

import pytest

from tests import notebooks

DOCS = notebooks.ROOT / "docs"
COURSE = notebooks.ROOT / "notebooks"


def prose(number):
    return notebooks.source(notebooks.read(notebooks.CHAPTERS[number]), "markdown")


def test_the_table_of_notation_stands_on_the_formula_sheet_alone():
    pages = [*DOCS.rglob("*.md"), *COURSE.glob("*.md"), *notebooks.CHAPTERS]
    holding = [p.name for p in pages if "| Symbol | Meaning |" in p.read_text(encoding="utf-8")]
    assert holding == ["formulas.md"]


def test_chapter_0_leads_to_the_formula_sheet():
    assert "](formulas.md" in prose(0)


def test_each_entry_of_the_glossary_ends_with_the_notebook_that_introduces_it():
    glossary = (COURSE / "glossary.md").read_text(encoding="utf-8")
    endings = [f"(extras/{path.name})." for path in notebooks.EXTRAS]
    for number in map(notebooks.number, notebooks.CHAPTERS):
        endings += [f" Chapter {number}.", f' Chapter {number}, under "Going further".']
    entries = re.findall(r"(?m)^## (.*)\n\n(.*)", glossary)
    assert len(dict(entries)) == glossary.count("\n## ")
    assert [term for term, entry in entries if not entry.endswith(tuple(endings))] == []


def prerequisites(number):
    """All that the teaching guide says a chapter builds on, directly or not."""
    guide = (DOCS / "teaching.md").read_text(encoding="utf-8")
    row = re.search(rf"(?m)^\| {number}\. .*\|(.*)\|$", guide)
    assert row, f"The table of chapters in docs/teaching.md needs a row for chapter {number}."
    direct = set(map(int, re.findall(r"\d+", row[1])))
    assert all(each < number for each in direct)
    return direct.union(*map(prerequisites, direct))


@pytest.mark.parametrize("number", range(1, len(notebooks.CHAPTERS)))
def test_the_prerequisites_cover_the_earlier_chapters_that_a_main_line_cites(number):
    body = prose(number).partition("## Going further")[0]
    cited = set(map(int, re.findall(r"(?i)chapters?\s+(\d+)", body)))
    assert {each for each in cited if each < number} <= prerequisites(number)


def test_a_validator_needs_no_chapter_on_samplers_or_on_further_models():
    route = {0, 1, 2, 3, 4, 5, 15, 17, 20, 21, 22, 23}
    assert set().union(*map(prerequisites, route)) <= route
