"""One chapter's assignment, as the source notebook that nbgrader expects."""

import json

from ldp_teach._version import __version__
from ldp_teach.course import material
from ldp_teach.course.assignment.marking import UNIDENTIFIED
from ldp_teach.course.assignment.paper import EXAMPLE, as_code, chapter_of, numbers_for
from ldp_teach.course.assignment.question import Question
from ldp_teach.course.assignment.questions import questions_of

_INTRODUCTION = """\
# Assignment for chapter {title}

It is worth {points}, and was written with ldp-teach {version}. Your numbers are yours alone.

1. Type the identifier under which you will hand this in. Capitals do not matter.
2. Choose *Run*, then *Run All Cells*. Your numbers appear under each question.
3. Paste them into the cell below them, and work out the answer there, by hand or with the library.
4. Restart the kernel and run all the cells again. Save, and hand in under the same file name.

Each answer is one number, judged to three significant digits, so do not round along the way.
Give a probability or a rate as a fraction, such as `0.0125`, or as text, such as `"1.25%"`."""
_IMPORTS = """\
import numpy as np
from scipy import integrate, linalg, optimize, special, stats

import ldp_teach as ldp
from ldp_teach.course.assignment import Paper, received"""
IDENTIFIER = f'''\
my_identifier = ""  # between the quotes
i_am_sure = False  # leave this, unless the next cell says otherwise
### BEGIN SOLUTION
my_identifier = "{EXAMPLE}"
### END SOLUTION'''
_ANSWER = """\
{variable} = ...  # replace this line with your working, and end by setting {variable}
### BEGIN SOLUTION
{numbers}

{worked}
### END SOLUTION"""
_TEST = """\
received({variable})
### BEGIN HIDDEN TESTS
from ldp_teach.course.assignment import mark

{unidentified}
typed = globals().get("my_identifier", "")
mark("{name}", {variable}, key="{key}", collected_as=collected_as, typed=typed)
### END HIDDEN TESTS"""


def cell(
    name: str, source: str, *, kind: str = "code", solution: bool = False, points: int = 0
) -> dict[str, object]:
    """Return a cell. Students may change a `solution`, and nbgrader restores all the others."""
    role = {"grade": points > 0, "solution": solution, "locked": not solution, "task": False}
    nbgrader = {"schema_version": 3, "grade_id": name, **role}
    common = {
        "cell_type": kind,
        "id": name,
        "metadata": {"nbgrader": nbgrader | ({"points": points} if points else {})},
        "source": source.splitlines(keepends=True),
    }
    return common | ({"execution_count": None, "outputs": []} if kind == "code" else {})


def _points(points: int) -> str:
    return "1 point" if points == 1 else f"{points} points"


def _title(chapter: int) -> str:
    path = next(material.folder("notebooks").glob(f"{chapter:02d}_*.ipynb"))
    heading = "".join(json.loads(path.read_bytes())["cells"][0]["source"]).partition("\n")[0]
    return f"{chapter}: {heading.lstrip('# ').removeprefix(f'{chapter}. ')}"


def _question_cells(name: str, question: Question, key: str) -> list[dict[str, object]]:
    variable = f"answer_{name[-1].lower()}"
    text = f"## Question {name} ({_points(question.points)})\n\n{question.text}"
    numbers = as_code(numbers_for(key, EXAMPLE, name))
    answer = _ANSWER.format(variable=variable, numbers=numbers, worked=question.worked(variable))
    test = _TEST.format(variable=variable, unidentified=UNIDENTIFIED, name=name, key=key)
    return [
        cell(f"question-{name}", text, kind="markdown"),
        cell(f"numbers-{name}", f'my_paper.show("{name}")'),
        cell(f"answer-{name}", answer, solution=True),
        cell(f"test-{name}", test, points=question.points),
    ]


def source_notebook(key: str) -> str:
    """Write the lecturer's version, whose solutions fit the example's numbers and no others."""
    chapter = chapter_of(key)
    questions = questions_of(chapter)
    points = _points(sum(question.points for question in questions.values()))
    introduction = _INTRODUCTION.format(title=_title(chapter), points=points, version=__version__)
    cells = [
        cell("introduction", introduction, kind="markdown"),
        cell("imports", _IMPORTS),
        cell("identifier", IDENTIFIER, solution=True),
        cell("paper", f'my_paper = Paper(my_identifier, sure=i_am_sure, key="{key}")'),
    ]
    for name, question in questions.items():
        cells += _question_cells(name, question, key)
    return as_notebook(cells)


def as_notebook(cells: list[dict[str, object]]) -> str:
    """Return the text of a notebook file that holds `cells`."""
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    whole = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"
