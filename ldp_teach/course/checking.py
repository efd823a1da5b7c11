"""`check` tells a reader whether an answer is right, without giving it away."""

import re
import sys
from dataclasses import dataclass
from html import escape
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from ldp_teach._caveats import collect_caveats
from ldp_teach.course import attempts
from ldp_teach.course.attempts import NOT_TRIED, NOT_YET, RIGHT
from ldp_teach.course.digits import advice_on_type, as_numbers, same_digits
from ldp_teach.course.exercises import Choice, Exercise, Function, Numeric
from ldp_teach.course.trials import function_verdict

if TYPE_CHECKING:
    from IPython.core.interactiveshell import ExecutionResult

_CHECK_IN_CODE = re.compile(r"""(?m)^[^#\n]*\bcheck\(\s*["'](\d+\.\d+[a-z]?)["']""")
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
    note: str = ""  # about saving the progress

    def __bool__(self) -> bool:
        return self.status == RIGHT

    def __repr__(self) -> str:
        return " ".join(
            filter(None, [f"Exercise {self.exercise}: {self.status}.", self.hint, self.note])
        )

    def _repr_html_(self) -> str:
        return marked(repr(self), self.status)


def marked(text: str, status: str) -> str:
    """Return the text as HTML, with a bar in the colour of the status."""
    colour = {RIGHT: "#009E73", NOT_YET: "#E69F00"}.get(status, "#999999")
    style = f"border-left:4px solid {colour};padding:4px 10px"
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{escape(text)}</div>'


def exercises_of(chapter: int) -> dict[str, Exercise]:
    """Return a chapter's exercises by number, or none if there is no such chapter."""
    module = f"ldp_teach.course.exercises.chapter_{chapter:02d}"
    return import_module(module).EXERCISES if find_spec(module) else {}


_latest: dict[str, Verdict] = {}  # in this kernel, which is one notebook's
_checked_in_cell: set[str] = set()


def chapters_checked() -> list[int]:
    """Return the chapters from which this kernel has checked an exercise."""
    return sorted({int(number.partition(".")[0]) for number in _latest})


def _after_cell(result: "ExecutionResult | None") -> None:
    """If an exercise's cell stopped with an error, take back its pass and let Run All go on."""
    reached = _checked_in_cell.copy()
    _checked_in_cell.clear()
    if result is None or result.info is None or "check" not in _shell.user_ns:
        return  # a kernel that has not yet run the imports says nothing about the answer
    exercises = set(_CHECK_IN_CODE.findall(result.info.raw_cell or ""))
    failed = isinstance(result.error_before_exec or result.error_in_exec, Exception)  # no Ctrl-C
    if exercises and failed and not attempts.is_switched_off():
        for exercise in exercises - reached:
            attempts.record(exercise, NOT_YET, is_try=False)
        # The reader still sees the error. Without this, the kernel drops the waiting cells.
        result.error_before_exec = result.error_in_exec = None
        if sys.platform == "emscripten":  # JupyterLite's kernel holds the error, not yet shown
            print(*_shell._last_traceback["traceback"], sep="\n", file=sys.stderr)
            _shell._last_traceback = None


_shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
if _shell is not None:
    _shell.events.register("post_run_cell", _after_cell)


def check(exercise: str, answer: object = None) -> Verdict:
    """Mark an answer: "right", "not tried yet" for `...` or None, or a hint that fits the mistake.

    A number is a fraction, or text with its unit, such as "0.994%". It is judged to three
    significant digits. A function is tried on several inputs. Chapter 0 introduces it.
    The verdict is saved for `progress`.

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
        status, hint = _status_and_hint(known[name], answer)
    _checked_in_cell.add(name)
    # An empty answer is not recorded, so running a fresh copy of a chapter erases no pass.
    note = "" if status == NOT_TRIED else attempts.record(name, status)
    _latest[name] = Verdict(name, status, hint, note)
    return _latest[name]


def _status_and_hint(task: Exercise, answer: object) -> tuple[str, str]:
    parts = answer if isinstance(answer, list | tuple) else [answer]
    if any(part is None or part is ... for part in parts):
        return NOT_TRIED, ""
    if isinstance(task, Function):
        return function_verdict(task, answer)
    hint = _word_hint(task, answer) if isinstance(task, Choice) else _number_hint(task, answer)
    return NOT_YET if hint else RIGHT, hint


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
        given_type = type(answer).__name__
        return f"The answer is {wanted}; you gave a {given_type}. {advice_on_type(answer)}".strip()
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
    if isinstance(answer, str) and "," in answer and same_digits(given, 1000 * right):
        return "The comma was read as a separator of thousands. Write a decimal point instead."
    if same_digits(given, right[::-1]):
        return "The numbers are right, but in the reverse order."
    if np.allclose(given, right, rtol=0.02, atol=0):
        return f"Close. If you rounded, keep more digits. Otherwise: {task.hint}"
    return task.hint
