"""Every chapter has the same shape. Chapters and extras link their terms to the glossary."""

import re

import pytest

from ldp_teach.course.material import PARTS
from tests import notebooks
from tests.notebooks import CHAPTERS, EXTRAS, ROOT

each_chapter = pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
each_notebook = pytest.mark.parametrize("path", CHAPTERS + EXTRAS, ids=notebooks.name)
GLOSSARY = (ROOT / "notebooks" / "glossary.md").read_text(encoding="utf-8")
ENDING = [
    "What a validator would ask",
    "Summary",
    "Check your understanding",
    "Exercises",
    "Going further (optional)",
    "References",
]


def prose(path):
    return notebooks.source(notebooks.read(path), "markdown")


@each_chapter
def test_it_names_its_part(path):
    (part,) = (name for name, chapters in PARTS.items() if int(path.name[:2]) in chapters)
    assert f"*Part {part}*" in notebooks.read(path).cells[0].source


@pytest.mark.parametrize("path", CHAPTERS[1:], ids=lambda path: path.stem)
def test_it_ends_with_the_same_sections(path):
    assert re.findall(r"(?m)^## (.*)", prose(path))[-len(ENDING) :] == ENDING


@pytest.mark.parametrize("path", CHAPTERS[1:] + EXTRAS, ids=notebooks.name)
def test_what_to_notice_is_folded_away_after_each_explorer(path):
    cells = notebooks.read(path).cells
    shown = [
        i
        for i, cell in enumerate(cells)
        if re.search(r"(?m)^(explorer = )?explore\.\w+\(", cell.source)
    ]
    assert shown or path in EXTRAS
    for i in shown:
        assert re.match(r"<details>\s*<summary>What to notice</summary>\n\n", cells[i + 1].source)
    assert prose(path).count("<details>") == prose(path).count("</details>")
    assert "**What to notice" not in prose(path)


@each_notebook
def test_its_terms_lead_to_their_entries(path):
    entries = {term.replace(" ", "-") for term in re.findall(r"(?m)^## (.*)", GLOSSARY)}
    linked = re.findall(r"\]\((?:\.\./)?glossary\.md#([^)]*)\)", prose(path))
    assert len(linked) >= 5 or path in EXTRAS
    assert ("](glossary.md" if path in EXTRAS else "](../glossary.md") not in prose(path)
    assert set(linked) - entries == set()
    assert len(linked) == len(set(linked)), "a term is linked once, at its first use"


@each_notebook
def test_it_links_each_term_that_it_introduces(path):
    main_line, _, further = prose(path).partition("## Going further")
    chapter = f"Chapter {notebooks.number(path)}"
    places = {f"{chapter}.": main_line, f'{chapter}, under "Going further".': further}
    if path in EXTRAS:
        places = {f"(extras/{path.name}).": prose(path)}
    missing = [
        term
        for term, entry in re.findall(r"(?m)^## (.*)\n\n(.*)", GLOSSARY)
        for ending, text in places.items()
        if entry.endswith(ending) and f"#{term.replace(' ', '-')})" not in text
    ]
    assert missing == []


@pytest.mark.parametrize(
    "path", [*filter(notebooks.exercises, CHAPTERS + EXTRAS)], ids=notebooks.name
)
def test_its_exercises_end_with_the_readers_progress(path):
    code = [cell.source for cell in notebooks.read(path).cells if cell.cell_type == "code"]
    last = max(i for i, source in enumerate(code) if re.search(r"(?m)^check\(", source))
    assert code[last + 1 : last + 2] == ["progress()"]
