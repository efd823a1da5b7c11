"""The rating scale: which labels are grades, default and withdrawal, and the grades' order."""

import re
from dataclasses import dataclass

import numpy as np

from ldp_teach._types import BoolArray, IntArray
from ldp_teach.data.grades import (
    MAX_GRADES,
    default_labels,
    grade_key,
    is_lettered,
    natural_order,
    off_scale,
    spelling_key,
)
from ldp_teach.reading.job import Job
from ldp_teach.reading.numbers import parse_rate
from ldp_teach.reading.options import Labels
from ldp_teach.reading.ordering import as_performing, order_by_labels, put_in_order
from ldp_teach.reading.questions import Choices, ask
from ldp_teach.reading.rows import IN_DEFAULT, NOT_RATED, Rows
from ldp_teach.reading.table import Column, Table, quoted, some
from ldp_teach.reading.vocabulary import says

#: What the grades of another code page look like in Windows-1252: they have letters that none of
#: the seven languages uses, or a run of accents.
_GARBLED = re.compile(r"(?i)[^ -~àáâãäçèéêëìíîïñòóôõöùúûüßœ€°ºª–—’]|[^ -~]{3}")
_CODE_PAGES = {
    "Central European": "cp1250",
    "Cyrillic": "cp1251",
    "Western European": "cp1252",
    "Greek": "cp1253",
    "Turkish": "cp1254",
    "Japanese": "cp932",
    "Simplified Chinese": "gb18030",
}
_CERTAIN_PD = re.compile(r"100([.,]0+)? ?%|100[.,]0+")
_ONE = re.compile(r"1([.,]0*)?")


@dataclass(frozen=True)
class Scale:
    """The performing `grades`, best first, and the state that each label's key stands for.

    The states are numbered: the grades, then default, then withdrawal. A file with no grades has
    the one performing state 0. `least_trend` is that of the grades' `Order`.
    """

    grades: tuple[str, ...]
    states: dict[str, int]
    least_trend: float = -np.inf

    @property
    def default(self) -> int:
        """The state of default."""
        return max(len(self.grades), 1)

    @property
    def withdrawn(self) -> int:
        """The state of an obligor with no rating."""
        return self.default + 1

    def of(self, table: Table, role: str = "grade") -> IntArray:
        """Return each row's state."""
        if role not in table:
            return np.zeros(len(table), dtype=np.int64)
        states = [self.states.get(grade_key(text), self.default) for text in table[role].values]
        return np.array(states, dtype=np.int64)[table[role].codes]

    def at_risk(self, rows: Rows, job: Job) -> Rows:
        """Return the rows whose grade is a performing one."""
        rows = rows.without(self.of(rows.table) == self.default, IN_DEFAULT, job)
        return rows.without(self.of(rows.table) == self.withdrawn, NOT_RATED, job)


def read_scale(rows: Rows, job: Job, moving: bool = False, rated: BoolArray | None = None) -> Scale:
    """Return the scale of the rows, or of the `rated` ones.

    If obligors are `moving` from label to label, some labels mean that they left or defaulted.
    """
    if "grade" not in rows.table:
        return Scale((), {})
    job.uses("order", "default_grade", "withdrawn_grade")
    columns = rows.table.having("grade", "end_grade")
    labels = _labels(columns, rows.table, job)
    failed = _default_keys(labels, rows, job, moving)
    gone = _withdrawn_keys({k: v for k, v in labels.items() if k not in failed}, rows, job, moving)
    shown = labels if rated is None else set(map(grade_key, columns[0].only(rated).values))
    performing = {k: v for k, v in labels.items() if k in shown and k not in failed | gone}
    if not performing:
        raise ValueError(f"Column {quoted(columns[0].name)} has no performing grade.")
    for meaning, keys in (("default", failed), ("a withdrawal", gone)):
        if keys:
            job.note(
                f"Read as {meaning}: {some(quoted(v) for k, v in labels.items() if k in keys)}."
            )
    if job.options.order is not None:
        grades, trend = (
            _as_listed(performing, failed | gone, columns[0], job.options.order),
            -np.inf,
        )
    else:
        _ask_about_odd_labels(performing, rows, job)
        grades, trend = put_in_order(list(performing.values()), rows, job)
    states = {grade_key(grade): i for i, grade in enumerate(grades)}
    states |= dict.fromkeys(failed, len(grades)) | dict.fromkeys(gone, len(grades) + 1)
    return Scale(tuple(grades), states, trend)


def _labels(columns: list[Column], table: Table, job: Job) -> dict[str, str]:
    """Return each label's first spelling that has no agency's mark, by its key."""
    texts = [text for column in columns for text in column.values]
    if len(texts) > 10 * MAX_GRADES or len(set(map(grade_key, texts))) > MAX_GRADES:
        name = max(columns, key=lambda column: len(column.values)).name
        raise ask(
            f"With column {quoted(name)} there are {len(set(texts)):,} different grades, and the "
            f"limit is {MAX_GRADES}. Should the file be read without it?",
            {"Leave that column out": {"ignore": [name]}},
        )
    garbled = list(filter(_GARBLED.search, texts)) if table.encoding == "cp1252" else []
    if garbled and job.options.encoding is None:
        written = garbled[0].encode("cp1252", "replace")
        raise ask(
            f"The grade {quoted(garbled[0])} looks garbled. In which code page is the file?",
            {
                f"{name}: {quoted(written.decode(page, 'replace'))}": {"encoding": page}
                for name, page in _CODE_PAGES.items()
            },
        )
    labels: dict[str, str] = {}
    for text in sorted(map(str, texts), key=lambda text: spelling_key(text) != grade_key(text)):
        if (first := labels.setdefault(grade_key(text), text)) != text:
            job.note(f"Grade {quoted(text)} was read as {quoted(first)}.")
    return {key: labels[key] for key in map(grade_key, texts)}


def _named_keys(option: str, labels: dict[str, str], job: Job) -> set[str]:
    """Return the keys of the labels that an option names."""
    named: Labels = getattr(job.options, option) or ()
    keys = set(map(grade_key, named)) & labels.keys()
    if named and not keys:
        raise ValueError(
            f"{option} is {list(named)}; the file has {some(map(quoted, labels.values()), 30)}."
        )
    return keys


def _default_keys(labels: dict[str, str], rows: Rows, job: Job, moving: bool) -> set[str]:
    """Return the keys of the labels that mean default."""
    named, texts = _named_keys("default_grade", labels, job), list(labels.values())
    listed = set(map(grade_key, job.options.order or ())) - named

    def keys(d_is_default: bool | None) -> set[str]:
        meanings = default_labels(texts, list(named), d_is_default=d_is_default)
        return {key for key, means_default in zip(labels, meanings, strict=True) if means_default}

    certain = keys(False) | (_with_pd(rows.table, _CERTAIN_PD) - listed)
    letters = keys(True) - certain
    only_marker = moving and not rows.table.having("flag", "default_date")
    if only_marker and not certain:
        if not letters and job.options.default_grade is None and not is_lettered(texts):
            raise _ask_for_default_grade(labels, rows.table.having("end_grade", "grade")[0])
        return letters
    if not moving:
        certain -= listed
    if letters - listed and not _letters_mean_default(letters, letters <= keys(None), labels, rows):
        return certain
    return certain | (letters - listed)


def _with_pd(table: Table, pattern: re.Pattern[str]) -> set[str]:
    """Return the keys of the grades whose stated PD always matches a pattern."""
    if "pd_column" not in table or "bp" in table["pd_column"].name.casefold():
        return set()
    certain = table["pd_column"].where(pattern.fullmatch)
    if not certain.any():
        return set()
    some_rows, other_rows = (table["grade"].only(rows).values for rows in (certain, ~certain))
    return set(map(grade_key, some_rows)) - set(map(grade_key, other_rows))


def _counts_in(keys: set[str], rows: Rows) -> tuple[int, int]:
    """Return the obligors and the defaults of the rows with these grades."""
    among = rows.table["grade"].where(lambda text: grade_key(text) in keys)
    return int(rows.obligors[among].sum()), int(rows.defaults[among].sum())


def _d_is_a_grade(keys: set[str], labels: dict[str, str], rows: Rows) -> bool:
    """A grade D or D1 performs if E follows it, or if it follows C and only some of it default."""
    letters = {key[0] for key in labels if re.fullmatch(r"[a-z]\W?\d*", key)}
    n, k = _counts_in(keys, rows)
    return "e" in letters or ("c" in letters and 0 < k < n)


def _letters_mean_default(
    letters: set[str], usually: bool, labels: dict[str, str], rows: Rows
) -> bool:
    """Decide whether D means default, or is the grade after C. It `usually` does at an agency."""
    if not usually and _d_is_a_grade(letters, labels, rows):
        return False
    n, k = _counts_in(letters, rows)
    followed = "identifier" in rows.table or "end_grade" in rows.table
    if (usually and (followed or not 0 < k < n)) or (k == n > 2 and "defaults" in rows.table):
        return True
    names = [labels[key] for key in labels if key in letters]
    performing = [
        v for v in labels.values() if not says("in_default", v) and not says("withdrawn", v)
    ]
    raise ask(
        f"Does grade {some(map(quoted, names))} mean default, or is it a performing grade?",
        as_performing(performing) | {"It means default": {"default_grade": names}},
        performing,
    )


def _ask_for_default_grade(labels: dict[str, str], column: Column) -> ValueError:
    rated = [v for v in labels.values() if v and not says("withdrawn", v)]
    likeliest = dict.fromkeys([*off_scale(rated), *(order_by_labels(rated) or rated)[::-1]])
    choices: Choices = {
        f"Grade {quoted(label)}": {"default_grade": [label]} for label in list(likeliest)[:8]
    }
    choices["None: there were no defaults"] = {"default_grade": []}
    return ask(f"Which grade in column {quoted(column.name)} means default?", choices, rated)


def _withdrawn_keys(labels: dict[str, str], rows: Rows, job: Job, moving: bool) -> set[str]:
    """Return the keys of the labels that mean no rating. In counts, the unrated are a pool."""
    named = _named_keys("withdrawn_grade", labels, job)
    free = labels.keys() - named - set(map(grade_key, job.options.order or ()))
    unrated = {key for key in free if says("withdrawn", labels[key])}
    missing = {key for key in free if key != "0" and says("missing", labels[key])}
    if moving:
        return named | unrated | missing
    column = rows.table["grade"]
    if "" in missing:
        raise ask(
            f"{column.describe(int((~column.where(bool)).argmax()))}. Should the rows with no "
            "grade be left out?",
            {"Leave them out": {"withdrawn_grade": [""]}},
        )
    if unrated and "identifier" in rows.table:
        names = [labels[key] for key in labels if key in unrated]
        raise ask(
            f"Had the obligors in grade {some(map(quoted, names))} left, or are they at risk?",
            {"They had left": {"withdrawn_grade": names}, **as_performing(list(labels.values()))},
        )
    for key in unrated:
        job.note(f"The obligors in {quoted(labels[key])} were counted as a pool of their own.")
    return named


def _like_default(labels: dict[str, str], rows: Rows) -> list[str]:
    """Return labels such as D1, DF, 8D or "Doubtful", unless they only continue the alphabet."""
    keys = {key for key in labels if re.fullmatch(r"d([a-z]{1,3}|\W?\d+[a-z]?|\W.*[a-z].*)", key)}
    keys = set() if keys and _d_is_a_grade(keys, labels, rows) else keys
    keys |= {k for k in labels if re.fullmatch(r"\d+\W?d", k) and f"{k[:-1]}c" not in labels}
    if ones := _with_pd(rows.table, _ONE):  # 1 is 100%, if the other PDs are small fractions
        n, k = _counts_in(ones, rows)
        others = {parse_rate(text) or 0 for text in rows.table["pd_column"].sample} - {1}
        keys |= ones if k in (0, n) and max(others, default=1) < 0.4 else set()
    return [label for key, label in labels.items() if key in keys or says("near_default", label)]


def _codes(labels: list[str]) -> list[str]:
    """Return numbers such as 98 and 99 that are over twice any other, or else a lone 99 or 999."""
    codes = [label for label in labels if re.fullmatch(r"9+\d", label)]
    others = [int(label) for label in labels if label.isdecimal() and label not in codes]
    far = [code for code in codes if int(code) > 2 * max(others, default=999)]
    return far or [code for code in codes if code in ("99", "999") and "98" not in codes]


def _ask_about_odd_labels(performing: dict[str, str], rows: Rows, job: Job) -> None:
    """Ask about labels that look like a default, or that are off the scale of the others."""
    labels = list(performing.values())
    odd = _like_default(performing, rows)
    trouble = "may mean default"
    if not odd or job.options.default_grade == ():
        odd = _codes(labels) if natural_order(list(performing)) else off_scale(labels)[:1]
        trouble = "is not on the scale of the other grades"
    if not odd:
        return
    choices: Choices = {
        f"{some(map(quoted, each))} means default": {"default_grade": each}
        for each in (odd, *([label] for label in odd))
    }
    choices["The obligor has no rating"] = {"withdrawn_grade": odd}
    others = [label for label in labels if label not in odd]
    raise ask(
        f"The grade {some(map(quoted, odd))} {trouble}. What does it mean?",
        choices | as_performing((order_by_labels(others) or others) + odd),
        labels,
    )


def _as_listed(
    performing: dict[str, str], exits: set[str], column: Column, order: Labels
) -> list[str]:
    """Return the grades of the order option, as the file spells them. Empty grades stay."""
    listed = {grade_key(label): label for label in order}
    if missing := [label for key, label in performing.items() if key not in listed]:
        raise ValueError(
            f"Column {quoted(column.name)} has the grades {some(map(quoted, missing))}. List them "
            "in the order option or the master scale, or leave them out with the exclude option."
        )
    in_default = dict(zip(listed, default_labels(list(listed.values())), strict=True))
    empty = {key for key in listed if key not in exits and not in_default[key]}
    return [performing.get(k, v) for k, v in listed.items() if k in performing or k in empty]
