"""Every chapter and solution is stored clean, runs clean, and says only what it computes."""

import re

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError

from ldp_teach import explore
from ldp_teach.course.checking import exercises_of
from tests import notebooks
from tests.notebooks import CHAPTERS, SOLUTIONS


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}-{p.stem}")


@each(CHAPTERS + SOLUTIONS)
def test_is_stored_without_outputs_or_widget_state(path):
    notebook = notebooks.read(path)
    nbformat.validate(notebook)
    assert not notebooks.outputs(notebook)
    assert not any(cell.get("execution_count") for cell in notebook.cells)
    assert "widgets" not in notebook.metadata


def assert_clean_and_true_to_its_prose(notebook):
    for cell in notebook.cells:
        warned = [o.text for o in cell.get("outputs", []) if o.get("name") == "stderr"]
        assert bool(warned) == notebooks.teaches_a_warning(cell), (cell.source, warned)
    assert notebooks.unsupported_numbers(notebook) == []


def every_exercise(path, status):
    numbers = exercises_of(int(path.name[:2]))
    assert numbers
    return {(number, status) for number in numbers}


@pytest.mark.notebook
@each([pytest.param(CHAPTERS[0], marks=pytest.mark.smoke), *CHAPTERS[1:]])
def test_a_chapter_runs(path):
    """Every check that needs a chapter's outputs is here, so that one kernel serves them all."""
    notebook, changed_by_a_second_run = notebooks.run_twice(path)
    assert_clean_and_true_to_its_prose(notebook)
    assert every_exercise(path, "not tried yet") <= notebooks.verdicts(notebook)
    assert changed_by_a_second_run == []


@pytest.mark.notebook
@each(SOLUTIONS)
def test_a_solution_runs(path):
    notebook = notebooks.run(path)
    assert_clean_and_true_to_its_prose(notebook)
    assert notebooks.verdicts(notebook) == every_exercise(path, "right")


@pytest.mark.notebook
def test_a_warning_stops_the_run(tmp_path):
    cell = nbformat.v4.new_code_cell("import warnings; warnings.warn('stray')")
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "toy.ipynb")
    with pytest.raises(CellExecutionError, match="stray"):
        notebooks.run_twice(tmp_path / "toy.ipynb")


@each(CHAPTERS + SOLUTIONS)
def test_links_lead_somewhere(path):
    prose = notebooks.source(notebooks.read(path), "markdown")
    links = re.findall(r"\]\(([^)#]+\.ipynb)", prose)
    assert links
    assert [link for link in links if not (path.parent / link).exists()] == []


@each(CHAPTERS)
def test_links_to_its_neighbours_and_its_solutions(path):
    prose, i = notebooks.source(notebooks.read(path), "markdown"), CHAPTERS.index(path)
    for neighbour in CHAPTERS[max(i - 1, 0) : i] + CHAPTERS[i + 1 : i + 2]:
        assert f"]({neighbour.name})" in prose
    assert f"](solutions/{path.name})" in prose


def test_every_explorer_is_in_a_chapter():
    code = "\n".join(notebooks.source(notebooks.read(path), "code") for path in CHAPTERS)
    assert [name for name in explore.__all__ if f"explore.{name}(" not in code] == []


def test_a_number_that_parts_from_its_cell_is_caught():
    cell = nbformat.v4.new_code_cell("f(0.001)")
    cell.outputs = [nbformat.v4.new_output("stream", text="mean 1.38%, 163%")]
    prose = "At 0.1% it is **1.38%**, not **1.39%**, **63%** or 4.2; see Table 2.1."
    notebook = nbformat.v4.new_notebook(cells=[cell, nbformat.v4.new_markdown_cell(prose)])
    assert notebooks.unsupported_numbers(notebook) == ["1.39%", "4.2", "63%"]
