"""A question: its words, the ranges of its numbers, and its worked solution."""

import ast
import hmac
import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

#: One student's numbers for one question, by name.
Numbers: TypeAlias = dict[str, float | list[float]]


def digest(key: str, *words: object) -> str:
    """Return a keyed hash. Unlike NumPy's generators, it is the same in every version."""
    message = "\0".join(map(str, words)).encode(errors="backslashreplace")
    return hmac.digest(key.encode(), message, "sha256").hex()


def values(span: str) -> list[int] | list[float]:
    """Return the values that a range allows. They go in steps of its last written digit.

    >>> values("2..4"), values("0.08..0.10")
    ([2, 3, 4], [0.08, 0.09, 0.1])
    """
    ends = span.strip().split("..")
    places = len(ends[0].partition(".")[2])
    low, high = (int(Decimal(end).scaleb(places)) for end in ends)
    steps = range(low, high + 1)
    return [step / 10**places for step in steps] if places else list(steps)


@dataclass(frozen=True)
class Worked:
    """The docstring of `solve` sets a task, and its body is the worked solution."""

    solve: Callable[..., float]

    @property
    def text(self) -> str:
        return inspect.getdoc(self.solve) or ""

    def worked(self, variable: str) -> str:
        """Write the solution as lines for a notebook, which leave the answer in `variable`."""
        source = inspect.getsource(self.solve)
        docstring = next(node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Expr))
        body = "\n".join(source.splitlines()[docstring.end_lineno :])
        working, _, result = f"\n{textwrap.dedent(body)}".rpartition("\nreturn ")
        return f"{working}\n{variable} = {result}".strip()


@dataclass(frozen=True)
class Question(Worked):
    """`ranges` has a range for each argument of `solve`. A list has several, between commas."""

    chapter: int
    points: int
    ranges: Mapping[str, str]

    def numbers(self, key: str, student: str) -> Numbers:
        """Draw the numbers of one student."""
        drawn: Numbers = {}
        for name, spans in self.ranges.items():
            picks = [
                allowed[int(digest(key, student, self.solve.__name__, name, i), 16) % len(allowed)]
                for i, allowed in enumerate(map(values, spans.split(",")))
            ]
            drawn[name] = picks if len(picks) > 1 else picks[0]
        return drawn


def question(
    chapter: int, points: int, /, **ranges: str
) -> Callable[[Callable[..., float]], Question]:
    """Make a function into a `Question`."""
    return lambda solve: Question(solve, chapter, points, ranges)
