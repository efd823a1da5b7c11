"""A block's rows of headers as one name for each column, and the year or grade that it is for."""

from typing import Any, NamedTuple

from ldp_teach.data.grades import scale_of
from ldp_teach.data.text import text_of
from ldp_teach.reading.blocks import Block
from ldp_teach.reading.labels import MEASURES, as_year, is_grade, without_grade, without_year
from ldp_teach.reading.vocabulary import is_summary, role_of, says, senses

#: The column that is made for the titles of blocks, when they name portfolios.
BLOCK = "block"


class Head(NamedTuple):
    """'Defaults' under '2021' has that `name`, and the `keys` {'year': 2021}."""

    keys: dict[str, Any]
    name: str


def _unmerged(line: list[Any], under: list[Any]) -> list[Any]:
    """An upper row of a header, with each merged label over all of its columns."""
    spread = list(line)
    for j in range(1, len(line)):
        key = role_of(spread[j - 1]) in ("year", "grade") and not text_of(under[j - 1])
        if not text_of(line[j]) and text_of(under[j]) and not key:
            spread[j] = spread[j - 1]
    return spread


def _joined(parts: list[str]) -> str:
    """One name from the rows of a header. An upper word is dropped only if it changes nothing."""
    whole = " ".join(dict.fromkeys(parts))
    if len(parts) < 2 or role_of(whole) or senses(parts[0]) & {"money", "cumulative"}:
        return whole
    return parts[-1] if role_of(parts[-1]) else whole


def _names_a_measure(text: str) -> bool:
    return role_of(text) in MEASURES and not is_grade(text) and not says("segment_value", text)


def _across(line: list[Any], lowest: list[Any]) -> tuple[str, list[tuple[Any, str]]]:
    """What runs across one row of a header, and each cell as that key and the rest of its text."""
    texts, upper = list(map(text_of, line)), line is not lowest
    bottom = list(filter(None, map(text_of, lowest)))
    grouped = len(set(bottom)) < len(bottom)  # the same names come again under each upper label

    years = list(map(without_year, line))
    several = len({text_of(year) for year, _ in years if year}) > 1
    if several or (any(map(as_year, line)) and (grouped or not upper)):
        return "year", years
    grades = list(map(without_grade, texts))
    if len({grade for grade, _ in grades if grade}) > 1:
        return "grade", grades
    labels = {t for t in texts if t and not is_summary(t) and role_of(t) not in ("year", "grade")}
    if not grouped or len(labels) < 2 or any(map(_names_a_measure, labels)):
        return "", [(None, text) for text in texts]
    said = "grade" in map(role_of, texts) and "grade" not in map(role_of, bottom)
    graded = not upper or said or scale_of(list(filter(is_grade, labels)))
    return "grade" if graded else BLOCK, [(t, "") if t in labels else (None, t) for t in texts]


def heads_of(block: Block, titles: list[str]) -> list[Head]:
    """A head for each column. A label that spans them all goes into `titles`."""
    lines = list(block.head)
    for i in reversed(range(len(lines) - 1)):
        lines[i] = _unmerged(lines[i], lines[i + 1])
    keys: list[dict[str, Any]] = [{} for _ in lines[0]]
    parts: list[list[str]] = [[] for _ in lines[0]]
    for line in lines:
        kind, cells = _across(line, lines[-1])
        texts = {rest for _, rest in cells if rest}
        if not kind and line is not lines[-1] and len(texts) == 1 and not role_of(*texts):
            titles += texts
            continue
        for j, (key, rest) in enumerate(cells):
            keys[j] |= {kind: key} if key else {}
            if rest and not (key and role_of(rest) == "year"):  # as in "Cohort 2021"
                parts[j].append(rest)
    # Beside years or grades that run across, a total is their sum and no measure of its own.
    totals = [
        any(keys) and not own and any(map(is_summary, p))
        for own, p in zip(keys, parts, strict=True)
    ]
    return [Head(keys[j], "Total" if totals[j] else _joined(parts[j])) for j in range(len(keys))]
