"""The lists with which a user answers the reader's questions about an uploaded file."""

from collections.abc import Callable, Iterable, Mapping
from html import escape

import ipywidgets

from ldp_teach.explore import controls
from ldp_teach.reading.options import OPTIONS
from ldp_teach.reading.questions import Choice, Question


class FileQuestions:
    """`controls` has a list for each open question, and `options` has the answers so far."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self.options: dict[str, object] = {}
        self.controls: list[ipywidgets.Widget] = []
        self.widget = ipywidgets.VBox()

    def show(self, questions: Iterable[Question]) -> None:
        """Offer each question's choices, with what each would give."""
        old, self.controls, children = self.widget.children, [], []
        for question in questions:
            offered = {"not answered": ""} | {
                f"{choice.label} ({choice.outcome})".removesuffix(" ()"): choice
                for choice in question.choices
            }
            control = controls.choice(OPTIONS[question.option].label[:20], offered)
            control.observe(self._answer, names="value")
            text = f'<div class="tex2jax_ignore mathjax_ignore">{escape(question.text)}</div>'
            children += [ipywidgets.HTML(text), control]
            self.controls.append(control)
        self.widget.children = children
        for widget in old:
            widget.close()

    def _answer(self, change: Mapping[str, Choice]) -> None:
        self.options = change["new"].added_to(self.options)
        self._changed()
