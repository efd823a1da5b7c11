"""This module marks an answer against the numbers of the student who handed it in."""

import sys

import numpy as np

from ldp_teach.course.assignment.paper import (
    AssignmentError,
    autograding,
    chapter_of,
    normalise,
    numbers_for,
)
from ldp_teach.course.assignment.questions import questions_of
from ldp_teach.course.digits import as_numbers, same_digits

#: The line of a hidden test that `identify` fills in.
UNIDENTIFIED = "collected_as = None  # nbgrader autograde fills this in"
#: The line of nbgrader_config.py that has it do so.
HOOK = 'c.Autograde.sanitize_preprocessors.append("ldp_teach.course.assignment.marking.identify")'


def identify(notebook: dict, resources: dict) -> tuple[dict, dict]:
    """Tell the hidden tests whose work this is. nbgrader calls it after it restores them."""
    filled = f"collected_as = {resources['nbgrader']['student']!r}"
    for cell in notebook["cells"]:
        lines = "".join(cell["source"]).split("\n")
        cell["source"] = "\n".join(filled if line == UNIDENTIFIED else line for line in lines)
    return notebook, resources


def one_number(answer: object) -> float:
    """Read an answer as a number, or say what is wrong with it."""
    if answer is None or answer is ...:
        raise AssignmentError("Not answered yet.")
    numbers = as_numbers(answer)
    if numbers is None or numbers.size != 1 or not np.isfinite(numbers).all():
        raise AssignmentError('The answer must be one finite number, or text such as "1.25%".')
    return numbers.item()


def received(answer: object) -> None:
    """Say how an answer is read, and not whether it is right."""
    try:
        print(
            f"Your answer is read as {one_number(answer):.6g}. It is marked after you hand it in."
        )
    except AssignmentError as error:
        print(error, file=sys.stderr)  # nbgrader's validation fails, but Run All goes on


def handed_in_by(collected_as: str | None, typed: object) -> str:
    """Return whose work this is. The identifier `typed` counts only outside autograding."""
    if collected_as is None and autograding():
        raise AssignmentError(f"For the lecturer: nbgrader_config.py lacks this line.\n{HOOK}")
    return normalise(typed if collected_as is None else collected_as)


def mark(name: str, answer: object, *, key: str, collected_as: str | None, typed: object) -> None:
    """Raise an error unless `answer` is right for the student `collected_as`.

    The identifier `typed` in the notebook stands in only outside autograding, so that a lecturer
    can run the source. Otherwise it can earn no mark, and serves to recognise a classmate's work.
    """
    student = handed_in_by(collected_as, typed)
    solve, given = questions_of(chapter_of(key))[name].solve, one_number(answer)

    def right_for(identifier: object) -> bool:
        return same_digits(given, solve(**numbers_for(key, identifier, name)))

    if normalise(typed) != student and right_for(typed):
        raise AssignmentError(
            f"This answers the numbers of {normalise(typed)!r}, but was handed in by {student!r}."
        )
    if not right_for(student):
        raise AssignmentError(
            f"{given:.6g} is not right to three significant digits for the numbers of {student!r}."
        )
    print("Right.")
