"""A student's own numbers, drawn from their identifier and the assignment's key."""

import os
import unicodedata
from pathlib import Path

from ldp_teach.course.assignment.question import Numbers, digest
from ldp_teach.course.assignment.questions import edition, questions_of

CLASS_LIST = "class_list.txt"
EXAMPLE = "example"  # the student whose numbers the worked solutions use


class AssignmentError(ValueError):
    """A message for a student, which Jupyter shows without a traceback."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


def normalise(identifier: object) -> str:
    """Remove from an identifier what typing varies: case, stray spaces, and how accents are stored.

    >>> normalise("  Zoe\u0308.O'Neil ") == normalise("ZO\u00cb.o\u2019neil")
    True
    """
    text = unicodedata.normalize("NFKC", str(identifier)).casefold().replace("’", "'")
    return " ".join("".join(c for c in text if unicodedata.category(c) != "Cf").split())


def key_end(secret: str, assignment: int | str) -> str:
    """Return the part of an assignment's key that depends on the secret."""
    return digest(secret, "key", assignment)[:20]


def key_for(secret: str, chapter: int) -> str:
    """Return what students get in place of the secret. It gives away no other chapter's key."""
    return f"{chapter}-{edition(chapter)}-{key_end(secret, chapter)}"


def listed_as(key: str, identifier: object) -> str:
    """Return a student's line in the class list that goes out with an assignment."""
    return digest(key, "class list", normalise(identifier))[:12]


def chapter_of(key: str) -> int:
    """Return the chapter that a key is for, if this installation has the same questions for it."""
    chapter, written_with, _ = key.split("-")
    if written_with != edition(int(chapter)):
        raise AssignmentError(
            "This assignment was written with another version of ldp-teach, whose questions "
            "differ. Install the version that the top of the notebook names."
        )
    return int(chapter)


def numbers_for(key: str, identifier: object, name: str) -> Numbers:
    """Return a student's numbers for the question called `name`."""
    return questions_of(chapter_of(key))[name].numbers(key, normalise(identifier))


def as_code(numbers: Numbers) -> str:
    """Write numbers as lines to paste into a cell."""
    return "\n".join(f"{name} = {value}" for name, value in numbers.items())


def autograding() -> bool:
    """Say whether `nbgrader autograde` is running this notebook."""
    return os.environ.get("NBGRADER_EXECUTION") == "autograde"


def _objection(key: str, student: str) -> str | None:
    """Return what is wrong with an identifier: "" if nothing is, or None if it cannot be tested."""
    login = normalise(os.environ.get("JUPYTERHUB_USER", ""))
    if Path(CLASS_LIST).is_file():
        listed = Path(CLASS_LIST).read_text(encoding="utf-8").split()
        if listed_as(key, student) not in listed:
            return "is not on the class list"
        if listed_as(key, login) not in listed:  # this hub knows people by other names
            return ""
    if not login:
        return None
    return "" if login == student else f"is not {login!r}, the name that you are logged in with"


class Paper:
    """One student's numbers for one assignment. `sure` accepts an identifier that looks wrong."""

    def __init__(self, identifier: object, *, key: str, sure: bool = False) -> None:
        chapter_of(key)
        self.key, self.student = key, "" if identifier in (None, ...) else normalise(identifier)
        if not self.student:
            raise AssignmentError("Type your identifier in the cell above, and run both again.")
        objection = (
            "" if autograding() or self.student == EXAMPLE else _objection(key, self.student)
        )
        if objection and not sure:
            raise AssignmentError(
                f"{self.student!r} {objection}. Mend it in the cell above, and run both again.\n"
                "If it is right (you may have enrolled late), set i_am_sure = True there."
            )
        print(f"These are the numbers of {self.student!r}.")
        if objection != "":
            print(
                "Nothing here can confirm that identifier, so check it letter by letter now.\n"
                "Answers to another identifier's numbers earn no marks."
            )

    def show(self, name: str) -> None:
        """Print the numbers for one question."""
        print(f"# {name}, for {self.student}\n{as_code(numbers_for(self.key, self.student, name))}")
