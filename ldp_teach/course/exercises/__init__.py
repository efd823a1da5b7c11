"""The answers to the exercises. Each chapter has a module, with a dict `EXERCISES`.

Answers are functions, computed with the library only when a reader asks.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

#: The arguments of one call of a reader's function, in order. A list stands for an array.
Case: TypeAlias = tuple[object, ...]


@dataclass(frozen=True)
class Numeric:
    """An answer that is a number, or a few numbers in order, judged to three significant digits.

    `mistakes` maps a hint to the wrong answer that it fits; `hint` is for any other.
    """

    answer: Callable[[], object]
    hint: str
    mistakes: Mapping[str, Callable[[], object]] = field(default_factory=dict)


@dataclass(frozen=True)
class Choice:
    """An answer that is one of a few words. `hints` has a reply to each of the wrong ones."""

    answer: Callable[[], str]
    hints: Mapping[str, str]


@dataclass(frozen=True)
class Function:
    """An answer that is a function, which must agree with `answer` to three significant digits.

    `arguments` names the function's arguments, with commas between them. It is tried on each of
    `cases` and `edges`. An edge is listed under the hint for a function that fails only there.
    `mistakes` maps a hint to the wrong function that it fits; `hint` is for any other.
    """

    answer: Callable[..., object]
    hint: str
    arguments: str
    cases: Sequence[Case]
    edges: Mapping[str, Case]
    mistakes: Mapping[str, Callable[..., object]] = field(default_factory=dict)

    def inputs(self, case: Case) -> dict[str, object]:
        """Return a case's arguments by name. Arrays are new copies, which a function may change."""
        values = (np.array(x) if isinstance(x, list | np.ndarray) else x for x in case)
        return dict(zip(self.arguments.split(", "), values, strict=True))


Exercise = Numeric | Choice | Function
