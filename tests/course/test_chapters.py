"""Every chapter and solution is stored clean, runs clean, and says only what it computes."""

import re

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError

from ldp_teach import explore
from ldp_teach.course.checking import exercises_of
from ldp_teach.course.material import NEEDS_PYMC
from tests import notebooks
from tests.notebooks import CHAPTERS, EXTRAS, SOLUTIONS

PLAIN_EXTRAS = [path for path in EXTRAS if path.name != NEEDS_PYMC]  # see test_pymc.py


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=notebooks.name)


def linked(path):
    """The notebooks that a notebook links to."""
    prose = notebooks.source(notebooks.read(path), "markdown")
    return {(path.parent / link).resolve() for link in re.findall(r"\]\(([^)#]+\.ipynb)", prose)}


@each(CHAPTERS + EXTRAS + SOLUTIONS)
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
    return {(number, status) for number in notebooks.exercises(path)}


@each(CHAPTERS)
def test_each_exercise_is_in_the_chapter_or_in_one_of_its_extras(path):
    asked = [n for each in [path, *notebooks.extras_of(path)] for n in notebooks.exercises(each)]
    assert notebooks.exercises(path)
    assert sorted(asked) == sorted(exercises_of(notebooks.number(path)))


@each(CHAPTERS + EXTRAS)
def test_the_matching_solution_has_the_same_exercises_and_is_linked(path):
    solution = notebooks.solution_of(path)
    solved = notebooks.exercises(solution) if solution.exists() else set()
    assert solved == notebooks.exercises(path)
    assert not solved or solution in linked(path)


def test_every_solution_and_every_extra_belongs_to_a_notebook():
    assert set(SOLUTIONS) <= set(map(notebooks.solution_of, CHAPTERS + EXTRAS))
    assert set(map(notebooks.number, EXTRAS)) <= set(map(notebooks.number, CHAPTERS))


@pytest.mark.notebook
@each([pytest.param(CHAPTERS[0], marks=pytest.mark.smoke), *CHAPTERS[1:], *PLAIN_EXTRAS])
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


@each(CHAPTERS + EXTRAS + SOLUTIONS)
def test_links_lead_somewhere(path):
    assert linked(path)
    assert [link for link in linked(path) if not link.exists()] == []


@each(CHAPTERS)
def test_links_to_its_neighbours_and_its_extras_which_link_back(path):
    i, extras = CHAPTERS.index(path), notebooks.extras_of(path)
    assert {*CHAPTERS[max(i - 1, 0) : i], *CHAPTERS[i + 1 : i + 2], *extras} <= linked(path)
    assert [extra for extra in extras if path not in linked(extra)] == []


def test_every_explorer_is_in_a_chapter_or_an_extra():
    code = "\n".join(notebooks.source(notebooks.read(path), "code") for path in CHAPTERS + EXTRAS)
    assert [name for name in explore.__all__ if f"explore.{name}(" not in code] == []


def test_a_number_that_parts_from_its_cell_is_caught():
    cell = nbformat.v4.new_code_cell("f(0.001)")
    cell.outputs = [nbformat.v4.new_output("stream", text="mean 1.38%, 163%")]
    prose = "At 0.1% it is **1.38%**, not **1.39%**, **63%** or 4.2; see Table 2.1."
    notebook = nbformat.v4.new_notebook(cells=[cell, nbformat.v4.new_markdown_cell(prose)])
    assert notebooks.unsupported_numbers(notebook) == ["1.39%", "4.2", "63%"]
