"""This module tries a reader's function on an exercise's inputs."""

import inspect
import re
import warnings
from collections.abc import Callable, Mapping

import numpy as np

from ldp_teach.course.digits import advice_on_type, as_numbers, same_digits
from ldp_teach.course.exercises import Case, Function

_LONGEST = 160  # characters of one input or output
_ADVICE = {
    "truth value of an array": "An `if` cannot ask about a whole array. Try np.where.",
    "arrays can be converted to": "`math` takes one number. NumPy's functions take arrays.",
    "operand type(s) for ^": "In Python a power is written **, and not ^.",
    "bitwise_xor": "In Python a power is written **, and not ^.",
    "is not defined": "Is the name misspelt, or has a cell further up not been run?",
}


def _outcome(task: Function, function: Callable[..., object], case: Case) -> object:
    """Return what the call returns, or the exception that it raises."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return function(*task.inputs(case).values())
        except Exception as error:
            return error


def _cause(error: object) -> str:
    """Return an error's message without its quoted names, which differ for the same mistake."""
    return re.sub(r"'[^']*'", "", str(error))


def _agree(given: object, right: object) -> bool:
    if isinstance(right, Exception):  # a known mistake may be one that raises
        return type(given) is type(right) and _cause(given) == _cause(right)
    numbers, wanted = as_numbers(given), as_numbers(right)
    if numbers is None or wanted is None:
        return False
    return numbers.squeeze().shape == wanted.squeeze().shape and same_digits(numbers, wanted)


def _shown(value: object) -> str:
    if inspect.isfunction(value):
        return value.__name__.lstrip("_")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        text = f"[{', '.join(map(_shown, value[:_LONGEST]))}]"
    else:
        text = f"{value:.6g}" if isinstance(value, float) else " ".join(repr(value).split())
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."


def _shape(value: object) -> str:
    numbers = as_numbers(value)
    if numbers is None:
        return f"a {type(value).__name__}"
    if numbers.size == 1:
        return "one number"
    flat = numbers.ndim == 1
    return f"{numbers.size} numbers" if flat else f"an array of shape {numbers.shape}"


def _failure(inputs: Mapping[str, object], given: object, right: object) -> tuple[str, str]:
    """Say what happened in one call, and give any advice that holds for every exercise."""
    call = f"For {', '.join(f'{name}={_shown(x)}' for name, x in inputs.items())}, your function"
    if isinstance(given, Exception):
        advice = (text for words, text in _ADVICE.items() if words in str(given))
        said = f"{call} stopped with {type(given).__name__}: {str(given).rstrip('.')}."
        return said, next(advice, "")
    if given is None or given is ...:
        return f"{call} returned nothing.", "Does every branch end in a `return`?"
    said = f"{call} returned {_shown(given)}."
    if _shape(given) != _shape(right):
        advice_on_shape = f"It should return {_shape(right)}, not {_shape(given)}."
        return said, f"{advice_on_shape} {advice_on_type(given)}".strip()
    return said, ""


def _takes(function: Callable[..., object], arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
    except TypeError:
        return False
    except ValueError:  # a built-in function need not say what it takes
        pass
    return True


def function_verdict(task: Function, function: object) -> tuple[str, str]:
    """Return the status and the hint, which shows a failing input but never the right output."""
    if not callable(function):
        return "not yet", "Give the function itself: its name, with no brackets after it."
    if not _takes(function, len(task.cases[0])):
        return "not yet", f"Your function should take ({task.arguments}), in that order."
    cases = [*task.cases, *task.edges.values()]
    hints = [task.hint] * len(task.cases) + list(task.edges)
    outputs = [_outcome(task, function, case) for case in cases]
    if all(output is ... for output in outputs):
        return "not tried yet", ""
    if all(output is None for output in outputs):
        return "not tried yet", "Your function has no `return` so far."

    def behaves_like(mistake: Callable[..., object]) -> bool:
        return all(map(_agree, outputs, (_outcome(task, mistake, case) for case in cases)))

    for case, hint, output in zip(cases, hints, outputs, strict=True):
        right = task.answer(*task.inputs(case).values())
        if not _agree(output, right):
            said, advice = _failure(task.inputs(case), output, right)
            known = (text for text, mistake in task.mistakes.items() if behaves_like(mistake))
            return "not yet", f"{said} {next(known, advice or hint)}"
    return "right", ""
