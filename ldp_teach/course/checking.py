"""`check` tells a reader whether an answer is right, without giving it away."""

import re
from dataclasses import dataclass
from html import escape
from importlib import import_module
from importlib.util import find_spec

import numpy as np

from ldp_teach._caveats import collect_caveats
from ldp_teach.course.digits import as_numbers, same_digits
from ldp_teach.course.exercises import Choice, Exercise, Function, Numeric
from ldp_teach.course.trials import function_verdict

_UNITS = {
    100.0: "That looks like a percentage. Give a fraction: 0.05 for 5%.",
    10_000.0: "That looks like basis points. Give a fraction: 0.0005 for 5 bp.",
    0.01: "That is 100 times too small. Was a fraction divided by 100 once more?",
}


@dataclass(frozen=True, repr=False)
class Verdict:
    """The reply to an answer. It is true only if the answer is right."""

    exercise: str
    status: str  # "right", "not tried yet" or "not yet"
    hint: str = ""

    def __bool__(self) -> bool:
        return self.status == "right"

    def __repr__(self) -> str:
        return f"Exercise {self.exercise}: {self.status}. {self.hint}".strip()

    def _repr_html_(self) -> str:
        return _marked(repr(self), self.status)


def _marked(text: str, status: str) -> str:
    colour = {"right": "#009E73", "not yet": "#E69F00"}.get(status, "#999999")
    style = f"border-left:4px solid {colour};padding:4px 10px"
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{escape(text)}</div>'


def exercises_of(chapter: int) -> dict[str, Exercise]:
    """Return a chapter's exercises by number, or none if there is no such chapter."""
    module = f"ldp_teach.course.exercises.chapter_{chapter:02d}"
    return import_module(module).EXERCISES if find_spec(module) else {}


@dataclass(frozen=True, repr=False)
class Progress:
    """The latest verdict on each exercise of some chapters."""

    verdicts: tuple[Verdict, ...]

    def _lines(self) -> list[str]:
        if not self.verdicts:
            return ["No exercise has been checked yet. Run a cell with `check`, or name a chapter."]
        head = f"{sum(map(bool, self.verdicts))} of {len(self.verdicts)} exercises pass so far."
        return [head, *(f"{each.exercise}: {each.status}" for each in self.verdicts)]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        head, *lines = self._lines()
        marks = (_marked(x, v.status) for x, v in zip(lines, self.verdicts, strict=True))
        row = f'<div style="display:flex;flex-wrap:wrap;gap:6px 12px">{"".join(marks)}</div>'
        return f"<p>{escape(head)}</p>{row}"


_latest: dict[str, Verdict] = {}  # in this kernel, which is one chapter's


def progress(chapter: int | None = None) -> Progress:
    """Show which exercises pass so far, by the latest `check` of each (chapter 0).

    With no `chapter`, it shows those from which this notebook has checked an exercise. Restarting
    the kernel forgets the verdicts; running all the cells brings them back.

    >>> _ = check("3.1", "0.994%")
    >>> progress(3).verdicts[0]
    Exercise 3.1: right.
    """
    if chapter is None:
        chapters = sorted({int(number.partition(".")[0]) for number in _latest})
    elif re.fullmatch(r"\d+", str(chapter)) and exercises_of(int(chapter)):
        chapters = [int(chapter)]
    else:
        raise ValueError(f"There is no chapter {chapter!r}. Give its number, as in progress(3).")
    numbers = [number for each in chapters for number in sorted(exercises_of(each))]
    return Progress(tuple(_latest.get(n, Verdict(n, "not tried yet")) for n in numbers))


def check(exercise: str, answer: object = None) -> Verdict:
    """Mark an answer: "right", "not tried yet" for `...` or None, or a hint that fits the mistake.

    A number is a fraction, or text with its unit, such as "0.994%". It is judged to three
    significant digits. A function is tried on several inputs. Chapter 0 introduces it.

    >>> check("3.1", ...)
    Exercise 3.1: not tried yet.
    """
    name = str(exercise)
    number = re.fullmatch(r"(\d+)\.\d+[a-z]?", name)
    known = exercises_of(int(number[1])) if number else {}
    if name not in known:
        advice = f"That chapter has {', '.join(known)}." if known else 'Name one like "3.2".'
        raise ValueError(f"There is no exercise {exercise!r}. {advice}")
    with collect_caveats():  # a warning about a wrong answer's model would only give a hint away
        _latest[name] = Verdict(name, *_status_and_hint(known[name], answer))
    return _latest[name]


def _status_and_hint(task: Exercise, answer: object) -> tuple[str, str]:
    parts = answer if isinstance(answer, list | tuple) else [answer]
    if any(part is None or part is ... for part in parts):
        return "not tried yet", ""
    if isinstance(task, Function):
        return function_verdict(task, answer)
    hint = _word_hint(task, answer) if isinstance(task, Choice) else _number_hint(task, answer)
    return "not yet" if hint else "right", hint


def _word_hint(task: Choice, answer: object) -> str:
    right = task.answer()
    replies = {word.casefold(): hint for word, hint in {**task.hints, right: ""}.items()}
    words = ", ".join(f'"{word}"' for word in sorted({*task.hints, right}))
    return replies.get(str(answer).strip().casefold(), f"Answer with one of {words}.")


def _number_hint(task: Numeric, answer: object) -> str:
    right = np.ravel(np.asarray(task.answer(), dtype=float))
    wanted = "one number" if right.size == 1 else f"{right.size} numbers, in a list"
    numbers = as_numbers(answer)
    if numbers is None:
        text = ' Text must read like "1.25%" or "30 bp".' if isinstance(answer, str) else ""
        return f"The answer is {wanted}; you gave a {type(answer).__name__}.{text}"
    given = np.ravel(numbers)
    if given.size != right.size:
        return f"The answer is {wanted}; you gave {given.size}."
    if not np.isfinite(given).all():
        return "Your answer is not a finite number. Look for a division by 0 or a log of 0."

    if same_digits(given, right):
        return ""
    for hint, mistake in task.mistakes.items():
        if same_digits(given, mistake()):
            return hint
    if np.all(np.abs(right) <= 1):
        for factor, hint in _UNITS.items():
            if same_digits(given, factor * right):
                return hint
    if same_digits(given, right[::-1]):
        return "The numbers are right, but in the reverse order."
    if np.allclose(given, right, rtol=0.02, atol=0):
        return f"Close. If you rounded, keep more digits. Otherwise: {task.hint}"
    return task.hint
