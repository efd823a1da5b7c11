"""The manual agrees with the chapters, and does not repeat them."""

import re

import pytest

from tests import notebooks

DOCS = notebooks.ROOT / "docs"


def prose(number):
    return notebooks.source(notebooks.read(notebooks.CHAPTERS[number]), "markdown")


def test_the_table_of_notation_stands_in_chapter_0_alone():
    heading = "| Symbol | Meaning |"
    assert heading in prose(0)
    assert [p.name for p in DOCS.rglob("*.md") if heading in p.read_text(encoding="utf-8")] == []


def prerequisites(number):
    """All that the teaching guide says a chapter builds on, directly or not."""
    guide = (DOCS / "teaching.md").read_text(encoding="utf-8")
    row = re.search(rf"(?m)^\| {number}\. .*\|(.*)\|$", guide)
    assert row, f"The table of chapters in docs/teaching.md needs a row for chapter {number}."
    direct = set(map(int, re.findall(r"\d+", row[1])))
    return direct.union(*map(prerequisites, direct))


@pytest.mark.parametrize("number", range(1, len(notebooks.CHAPTERS)))
def test_the_prerequisites_cover_the_earlier_chapters_that_a_chapter_cites(number):
    body = prose(number).partition("## References")[0]
    cited = set(map(int, re.findall(r"(?i)chapters?\s+(\d+)", body)))
    assert {each for each in cited if each < number} <= prerequisites(number)
