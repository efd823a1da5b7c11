"""Rows of counts that repeat the obligors of other rows, found by their words and their sums."""

import re

import numpy as np
import pandas

from ldp_teach._types import IntArray
from ldp_teach.data.grades import MAX_GRADES, grade_key, half_of, pd_range, scale_of
from ldp_teach.data.text import FOOTNOTE
from ldp_teach.reading.job import Job
from ldp_teach.reading.ordering import as_performing, order_by_labels
from ldp_teach.reading.questions import ask
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.table import quoted, some
from ldp_teach.reading.vocabulary import says


def without_subtotals(rows: Rows, job: Job) -> Rows:
    """Return the rows that count each obligor once. A label that `order` lists is a grade."""
    column = rows.table["grade"]
    if len(column.values) > 3 * MAX_GRADES:
        return rows
    place, keys = pandas.factorize(column.grouped_by(grade_key))
    labels = [column.values[column.codes[(place == i).argmax()]] for i in range(len(keys))]
    # Each label has a row of counts: its obligors in each year, and then its defaults.
    year = np.unique(rows.year, return_inverse=True)[1]
    counts = np.zeros((len(labels), 2, year.max() + 1), dtype=np.int64)
    np.add.at(counts[:, 0], (place, year), rows.obligors)
    np.add.at(counts[:, 1], (place, year), rows.defaults)
    by_label = dict(zip(labels, counts.reshape(len(labels), -1), strict=True))

    order = set(map(grade_key, job.options.order or ()))
    listed = {label for label in labels if grade_key(label) in order}
    aside = _overlapping(by_label, listed, job) - listed
    for label in sorted(labels, key=lambda label: by_label[label].sum()):
        kept = {other: counts for other, counts in by_label.items() if other not in aside}
        if label in kept.keys() - listed and _is_total(label, kept, bool(listed), column.name):
            aside.add(label)
    if aside:
        named = some((quoted(label) for label in labels if label in aside), 12)
        job.note(f"Set aside as sums or parts of other rows: {named}.")
    drop = np.array([label in aside for label in labels])[place]
    return rows.without(drop, "sums or parts of other rows", job)


def _overlapping(counts: dict[str, IntArray], listed: set[str], job: Job) -> set[str]:
    """Return the labels that overlap others by their very meaning."""
    labels = list(counts)
    aside = {label for label in labels if says("part", label)}
    for band, inner in _inner_bands(labels).items():
        aside |= {band} if listed & set(inner) else set(inner)
    for half, letters in _halves(labels).items():
        aside |= set(letters) if half in listed and not listed & set(letters) else {half}
        if not listed and np.any(sum(counts[letter] for letter in letters) != counts[half]):
            job.warn(
                f"Check row {quoted(half)}: it is not the sum of {some(letters)}, which were used."
            )
    return aside


def _band_in(label: str) -> tuple[float, float] | None:
    """Return the range of PDs in a label, which may also have a remark or a footnote's mark."""
    found = re.search(r"\d[\d.,]* ?%? \w+ ?< ?[\d.,]+(?![\w.,])", label)
    return pd_range(FOOTNOTE.sub("", label)) or (pd_range(found[0]) if found else None)


def _inner_bands(labels: list[str]) -> dict[str, list[str]]:
    """Return each band of PDs that has narrower ones inside it, as in the CR9 template."""
    bands = {label: band for label in labels if (band := _band_in(label))}
    broken = [t for t in labels if t not in bands and re.search(r"\d \w+ ?<.*\d", t)]
    if broken and len(broken) < len(bands):
        raise ValueError(
            f"The range of PDs {quoted(broken[0])} cannot be read, so it may overlap the others. "
            "Write it as two numbers, the lower one first."
        )
    inside = {
        label: [
            other
            for other, (a, b) in bands.items()
            if low <= a and b <= high and b - a < high - low
        ]
        for label, (low, high) in bands.items()
    }
    # A band that holds all the others is a total, unless there are just two halves.
    most = max(len(bands) - 2, 2)
    return {label: inner for label, inner in inside.items() if 0 < len(inner) <= most}


def _halves(labels: list[str]) -> dict[str, list[str]]:
    """Agencies print an 'Investment grade' row beside the letter grades that it adds up."""
    halves = {label: half for label in labels if (half := half_of(label))}
    found = {
        label: [other for other in halves if halves[other] == ("letter", side)]
        for label, (kind, side) in halves.items()
        if kind == "broad"
    }
    return {label: letters for label, letters in found.items() if letters}


def _addends(label: str, counts: dict[str, IntArray]) -> list[str]:
    """Return the two or more neighbours, above or below, that add up to a row in every year."""
    labels = list(counts)
    at = labels.index(label)
    for side in (labels[:at][::-1], labels[at + 1 :], labels[:at] + labels[at + 1 :]):
        sums = np.cumsum([counts[other] for other in side] or [counts[label] + 1], axis=0)
        if (equal := (sums == counts[label]).all(axis=1)).any():
            run = side[: int(equal.argmax()) + 1]
            if sum(counts[other].any() for other in run) > 1:
                return sorted(run, key=labels.index)
    return []


def _spans(label: str, parts: list[str]) -> bool:
    """Return whether a label is the stem of its parts, as 2 is of 2a, or their range."""
    key, keys = grade_key(label), list(map(grade_key, parts))
    ending = r"[^a-z\d].*|[a-z]" if key[-1:].isdigit() else r"[^a-z].*"
    if all(re.fullmatch(f"{re.escape(key)}(?:{ending})", each) for each in keys):
        return True
    return bool(re.search(r"\w ?(-|/| to ) ?\w", key)) and keys[0] in key and keys[-1] in key


def _is_total(label: str, counts: dict[str, IntArray], others_listed: bool, header: str) -> bool:
    """Decide whether a row is a total. On a known scale, small counts may add up by chance."""
    if not (parts := _addends(label, counts)):
        return False
    labels = list(counts)
    on_scale = scale_of([label, *parts]) or order_by_labels([label, *parts])
    between = labels.index(parts[0]) < labels.index(label) < labels.index(parts[-1])
    if others_listed or (_spans(label, parts) and not between):
        return True
    if order_by_labels(parts) and not on_scale:
        return True
    several_years = len(set(counts[label][: len(counts[label]) // 2]) - {0}) > 1
    coded = len(parts) == len(labels) - 1 > 2 and label[:1].isdigit()  # a total may be grade 99
    if on_scale and not several_years and not coded:
        return False
    raise ask(
        f"Row {quoted(label)} equals the sum of {some(map(quoted, parts))}. Is it their total?",
        {"It is a total": {"exclude": {header: [label]}}, **as_performing(labels)},
    )
