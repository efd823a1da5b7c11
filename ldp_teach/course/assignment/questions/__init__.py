"""The questions, by part of the course. Their solutions use only what a notebook imports."""

from string import ascii_uppercase

from ldp_teach.course.assignment.question import Question, digest
from ldp_teach.course.assignment.questions import (
    foundations,
    portfolios,
    rating_systems,
    unknowns,
    validation,
)

_ALL = [
    thing
    for module in (foundations, unknowns, portfolios, validation, rating_systems)
    for thing in vars(module).values()
    if isinstance(thing, Question)
]
CHAPTERS = sorted({each.chapter for each in _ALL})


def questions_of(chapter: int) -> dict[str, Question]:
    """Return a chapter's questions by name: "3A", "3B" and so on, unlike its exercises' "3.1"."""
    found = [each for each in _ALL if each.chapter == chapter]
    return {f"{chapter}{ascii_uppercase[i]}": each for i, each in enumerate(found)}


def edition(chapter: int) -> str:
    """Return a short mark that changes if a chapter's questions would draw other numbers."""
    drawn_by = [(q.solve.__name__, dict(q.ranges)) for q in questions_of(chapter).values()]
    return digest("edition", drawn_by)[:6]
