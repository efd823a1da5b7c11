"""The lists with which a reader sees how an uploaded file was understood, and corrects it."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from html import escape
from typing import Any

import ipywidgets

from ldp_teach.explore import controls
from ldp_teach.explore.canvas import WIDTH
from ldp_teach.reading.options import ROLES
from ldp_teach.reading.survey import Survey, survey

_NO_ANSWER = ""
_YES_NO: dict[str, object] = {"yes": True, "no": False}
#: The options that are offered once a message names them: each one's label and answers.
_ASKED: dict[str, tuple[str, dict[str, object]]] = {
    "snapshots": (
        "Dates in a year",
        {"add up the year's defaults": "sum", "the first alone": "first", "the last alone": "last"},
    ),
    "cumulative": ("Cumulative defaults", _YES_NO),
    "dayfirst": ("Day before month", _YES_NO),
    "withdrawn": ("Withdrawn obligors", {"stay in": "keep", "leave their cohort": "drop"}),
    "cohort_date": ("Cohorts begin", {f"1/{m}": f"{m:02}-01" for m in range(1, 13)}),
    "decimal": ("Decimal mark", {"point": ".", "comma": ","}),
    "rate_unit": ("Rates are in", {"fractions": "fraction", "percent": "percent"}),
    "encoding": (
        "Code page",
        {name: name for name in ("cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "big5")},
    ),
}

Question = tuple[str, str, str, Mapping[str, object]]  # key, label, what no answer means, answers


def _each(labels: list[str]) -> dict[str, object]:
    return {label: label for label in labels if label}


class FileQuestions:
    """`controls` holds a list for each question. An answer calls `changed`."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self.answers: dict[str, Any] = {}
        self.controls: dict[str, ipywidgets.Widget] = {}
        flow = ipywidgets.Layout(flex_flow="row wrap", max_width=f"{WIDTH}px")
        self.widget = ipywidgets.Box(layout=flow)
        self._heading = ipywidgets.HTML(layout=ipywidgets.Layout(width="98%"))

    @property
    def options(self) -> dict[str, Any]:
        """The answers, as options of `read_history`."""
        plain = {key: value for key, value in self.answers.items() if " " not in key}
        where = {key[6:]: value for key, value in self.answers.items() if key[:6] == "where "}
        ignore = [key[7:] for key in self.answers if key[:7] == "ignore "]
        return plain | {name: v for name, v in {"where": where, "ignore": ignore}.items() if v}

    def _asked(self, option: str, said: str) -> bool:
        """Say whether an option has an answer already, or the reader's messages name it."""
        return option in self.answers or f" {option} option" in said

    def _about_columns(self, found: Survey, said: str) -> Iterator[Question]:
        if len(found.sheets) > 1:
            yield "sheet", "Sheet", "as found", _each(found.sheets)
        lost = "obligors option" in said or "No column of" in said
        for role in ROLES if found.columns else ():
            if role in found.roles or self._asked(role, said) or lost or role in ("year", "grade"):
                taken = f"{found.roles[role]} (as found)" if role in found.roles else "none"
                taken = "as found" if role in self.answers else taken
                label = f"{role.replace('_', ' ').capitalize()} column"
                yield role, label, taken, _each(found.columns)

    def _about_what_to_leave_out(self, found: Survey, said: str) -> Iterator[Question]:
        for name, labels in found.segments.items():
            together = {"all, added up": tuple(labels)}
            if len(found.segments) < 4 or f"{{{name!r}:" in said or f"where {name}" in self.answers:
                yield f"where {name}", name, "not chosen", _each(labels) | together
        if "year" in found.roles and found.years:
            key = f"where {found.roles['year']}"
            if "part of a year" in said or key in self.answers:
                yield key, "Last year", "as found", {"left out": tuple(found.years[:-1])}
        for name in found.columns:
            named = f"Check column {name!r}" in said
            if (named and name not in found.roles.values()) or f"ignore {name}" in self.answers:
                yield f"ignore {name}", name, "in doubt", {"changes nothing": True}

    def _about_meanings(self, found: Survey, said: str) -> Iterator[Question]:
        if self._asked("order", said) and found.grades:
            ways = (found.grades, found.grades[::-1])
            yield "order", "Best grade", "as found", {way[0]: tuple(way) for way in ways}
        if self._asked("default_grade", said):
            yield "default_grade", "Grade of default", "as found", _each(found.grades)
        if ends := re.findall(r"(?:ratings end|Observation ends) on (\d{4})", said):
            days = [f"{int(ends[0]) + step}-12-31" for step in (-1, 0, 1)]
            yield "until", "Observed until", "the last date", _each(days)
            if self._asked("since", said) or " since and until options" in said:
                days = [f"{int(ends[0]) - step}-01-01" for step in range(40)]
                yield "since", "Observed since", "the first date", _each(days)
        for option, (label, answers) in _ASKED.items():
            if self._asked(option, said):
                yield option, label, "not said", answers

    def show(self, content: bytes, said: str) -> None:
        """Offer the choices that the file allows, and those that the reader's messages ask for."""
        old, self.controls = self.controls, {}
        found = survey(content, **self.options)
        for key, label, unanswered, answers in [
            *self._about_columns(found, said),
            *self._about_what_to_leave_out(found, said),
            *self._about_meanings(found, said),
        ]:
            answer = self.answers.get(key)
            if answer is not None and answer not in answers.values():
                answers = {**answers, str(answer): answer}
            offered = {unanswered: _NO_ANSWER, **answers}
            control = controls.choice(label[:20], offered, answer)
            control.observe(partial(self._answer, key), names="value")
            self.controls[key] = control
        call = ", ".join(["file", *(f"{name}={value!r}" for name, value in self.options.items())])
        self._heading.value = (
            '<div class="tex2jax_ignore mathjax_ignore" style="line-height:1.45">'
            f"<b>How the file was understood</b>: <code>read_history({escape(call)})</code></div>"
        )
        self.widget.children = [self._heading, *self.controls.values()] if self.controls else []
        for control in old.values():
            control.close()

    def _answer(self, key: str, change: dict[str, Any]) -> None:
        if key == "sheet":  # another sheet has other columns
            self.answers.clear()
        self.answers[key] = change["new"]
        if change["new"] == _NO_ANSWER:
            del self.answers[key]
        self._changed()
