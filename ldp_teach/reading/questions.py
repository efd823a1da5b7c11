"""What the reader asks, where a file can be read in more than one way."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ldp_teach.reading.options import as_labels

#: The options that give each answer, by the answer's label.
Choices = dict[str, Mapping[str, object]]

SEVERAL_QUESTIONS = (
    "Each question assumes that you chose the first answer to the questions before it. If you "
    "chose another answer, skip any later question that no longer applies."
)


@dataclass(frozen=True)
class Choice:
    """One answer to a question: its `label` in plain words, and the `options` that give it.

    `outcome` says what the file then gives, such as "3 defaults in 597 obligor-years". If the file
    then cannot be read, `problem` says why. Both are empty if the answer was not tried.
    """

    label: str
    options: Mapping[str, object]
    outcome: str = ""
    problem: str = ""

    def added_to(self, given: Mapping[str, object]) -> dict[str, object]:
        """Return the options that were `given`, with this answer among them.

        >>> Choice("It changes nothing", {"ignore": ["size"]}).added_to({"ignore": "note"})
        {'ignore': ['note', 'size']}
        """
        merged = {name: value for name, value in given.items() if value is not None}
        for name, value in self.options.items():
            merged[name] = _combined(name, merged[name], value) if name in merged else value
        return merged


def _combined(name: str, old: object, new: object) -> object:
    """Return an option's value after a further answer. Lists of what to leave out grow."""
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        both = {key: _combined(name, old[key], new[key]) for key in old.keys() & new.keys()}
        return {**old, **new, **both}
    if name in ("ignore", "exclude", "default_grade", "withdrawn_grade"):
        return list(dict.fromkeys([*as_labels(old), *as_labels(new)]))
    return new


@dataclass(frozen=True)
class Question:
    """A question in plain words, the `option` that it is about, and the `choices` in this file.

    If there are `items`, the choices are only suggestions. For the option "order", any order of
    the items is an answer. For an option that names a column, so is any one item.
    """

    option: str
    text: str
    choices: tuple[Choice, ...]
    items: tuple[str, ...] = ()

    def __str__(self) -> str:
        lines = [f"{self.text} Read the file again with one of these answers:"]
        for choice in self.choices:
            call = ", ".join(f"{name}={value!r}" for name, value in choice.options.items())
            result = f" This gives {choice.outcome}." if choice.outcome else ""
            problem = f" But then: {choice.problem}" if choice.problem else ""
            lines.append(f"  - {choice.label}: {call}.{result}{problem}")
        if self.items:
            lines.append(f"  - Or give your own answer, with the {self.option} option.")
        return "\n".join(lines)


class AmbiguousFile(ValueError):
    """A file can be read in ways that give different histories (chapter 17).

    `questions` holds all that must be settled. Read the file again with the options of one choice
    of each question. A later question assumes the first choice of the earlier ones.

    >>> from ldp_teach import read_history
    >>> file = b"portfolio,year,obligors,defaults\\nBanks,2021,410,1\\nFunds,2021,205,0"
    >>> try:
    ...     read_history(file)
    ... except AmbiguousFile as error:
    ...     choice = error.questions[0].choices[1]
    >>> choice.label, choice.options, choice.outcome
    ("Only 'Banks'", {'where': {'portfolio': 'Banks'}}, '1 default in 410 obligor-years')
    """

    def __init__(self, questions: Iterable[Question]) -> None:
        self.questions = tuple(questions)
        super().__init__(self.questions)

    def __str__(self) -> str:
        advice = [SEVERAL_QUESTIONS] if len(self.questions) > 1 else []
        return "\n".join([*map(str, self.questions), *advice])


def ask(
    text: str, choices: Mapping[str, Mapping[str, object]], items: Sequence[str] = ()
) -> AmbiguousFile:
    """Return the error that asks one question. `choices` gives the options for each label.

    Put the likeliest choice first. The reader drops the question if all its choices give the same
    history. A question with only one choice asks for a confirmation, and is never dropped.
    """
    answers = tuple(Choice(label, options) for label, options in choices.items())
    option = next(iter(answers[0].options))
    return AmbiguousFile([Question(option, text, answers, tuple(items))])
