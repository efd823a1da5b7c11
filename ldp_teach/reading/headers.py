"""What titles and rows of headers say about the cells under them: a measure, a year or a grade."""

import re
from functools import lru_cache
from typing import NamedTuple

from ldp_teach.data.grades import is_grade, scale_of
from ldp_teach.data.text import text_of
from ldp_teach.reading.dates import calendar_year
from ldp_teach.reading.vocabulary import (
    MEASURES,
    UNKNOWN,
    is_overview,
    is_summary,
    role_of,
    says,
    senses,
)

#: The column that is made for the titles of blocks, when they name portfolios.
BLOCK = "block"
_YEAR = re.compile(
    r"(?:\d\d?[./]\d\d?[./]|(?i:fy ?))?(?<!\d)(?:19|20)\d\d(?:-\d\d-\d\d|/(?:20)?\d\d)?(?!\d)"
    r"(?i:[ -]?(?:q[1-4]|h[12])\b)?"
)
_NUMBERED_YEAR = re.compile(r"(?i:(?<![a-z])(?:year|jahr|année|año|anno|jaar|ano)[ _]?(\d\d?)$)")
_EDGES = " _-–:,;.()[]/\\"


class Head(NamedTuple):
    """'Defaults' under '2021' has that `name`, and the `keys` {'year': '2021'}."""

    keys: dict[str, str]
    name: str


def split_year(label: str) -> tuple[str, str]:
    """Return the one year that a label names, if any, and the rest of the label.

    >>> split_year("Defaults_2022"), split_year("2019-2023"), split_year("Rating year 2")
    (('2022', 'Defaults'), ('', '2019-2023'), ('2', 'Rating'))
    """
    if calendar_year(label) or re.fullmatch(r"(?i:year[ _]?\d\d?|y\d|y10)", label):
        return label, ""
    if len(found := _YEAR.findall(label)) == 1 and calendar_year(found[0]):
        return found[0], text_of(label.replace(found[0], " ")).strip(_EDGES)
    if numbered := _NUMBERED_YEAR.search(label):
        return numbered[1], label[: numbered.start()].strip(_EDGES)
    return "", label


def split_grade(label: str) -> tuple[str, str]:
    """Return the grade in a header that also names a measure, and that measure.

    >>> split_grade("BBBdefaults"), split_grade("Obligors (A-)"), split_grade("Obligors")
    (('BBB', 'defaults'), ('A-', 'Obligors'), ('', 'Obligors'))
    """
    if re.search(
        r"[(\[](\d|0\d+)[)\]]$|\b\d+ ?[ymd]\b", label.casefold()
    ):  # a footnote, or a horizon
        return "", label
    for cut in re.finditer(r"[ _.:]+|(?<=[A-D])(?=obligors|defaults|firms)", label[:80]):
        sides = label[: cut.start()], label[cut.end() :]
        for grade, rest in (sides, sides[::-1]):
            grade = grade.strip("()[] ")
            performing = scale_of([grade]) and not says("default_letter", grade)
            if performing and role_of(rest) in MEASURES:
                return grade, rest
    return "", label


@lru_cache(2**12)
def role_in_header(label: str) -> str | None:
    """Return the role of a header that may also name a year or a grade."""
    rest = split_year(label)[1]
    return role_of(rest) or role_of(split_grade(rest)[1])


def measure_in(title: str) -> str:
    """Return the header that a title gives to the numbers under it, if any.

    >>> measure_in("Table 2: Number of defaults by grade"), measure_in("Defaulted exposure (EUR)")
    ('defaults', '')
    """
    meant = senses(title)
    if meant & {"money", "cumulative", "probability"}:
        return ""
    if role_of(title) in MEASURES - {"flag"} and not says("segment_value", title):
        return title
    if meant & {"defaults", "default"} and not {"non", "start"} <= meant:
        if meant & {"rate", "percent"}:
            return "default rate (%)" if "%" in title else "default rate"
        return "survivors" if "non" in meant else "defaults"
    return "obligors" if "parties" in meant else ""


def subject_of(title: str) -> str:
    """Return a title without its year and its words for measures. What is left may be a portfolio.

    >>> subject_of("Table 1: Banks, defaults in 2021"), subject_of("Portfolio A")
    ('Banks', 'Portfolio A')
    """
    text = re.sub(r"^(?i:tab\w*|sheet) ?\d+\W*", "", split_year(title)[1])
    if senses(text) & {"segment", "grade"} and not measure_in(text):
        return "" if role_of(text) and len(text.split()[-1]) > 3 else text
    parts = (word.strip(":,;()") for word in re.split("[ _]", text))
    kept = [w for w in parts if UNKNOWN in senses(w) or scale_of([w]) or says("segment_value", w)]
    return " ".join(kept)


def read_heads(rows: list[list[str]]) -> tuple[list[Head], list[str]]:
    """Return a head for each column, and any label that spans them all and so is a title."""
    rows = [["" if says("pivot_corner", cell) else cell for cell in row] for row in rows]
    for i in reversed(range(len(rows) - 1)):
        rows[i] = _unmerged(rows[i], rows[i + 1])
    keys: list[dict[str, str]] = [{} for _ in rows[0]]
    parts: list[list[str]] = [[] for _ in rows[0]]
    titles: list[str] = []
    for row in rows:
        kind, cells = _across(row, rows[-1])
        texts = {rest for _, rest in cells if rest}
        if not kind and row is not rows[-1] and len(texts) == 1 and not role_of(*texts):
            titles += texts
            continue
        for j, (key, rest) in enumerate(cells):
            if key:
                keys[j][kind] = key
            if rest and not (key and role_of(rest) == "year"):  # as in "Cohort 2021"
                parts[j].append(rest)
    return [_head(own, words, any(keys)) for own, words in zip(keys, parts, strict=True)], titles


def _head(keys: dict[str, str], parts: list[str], keys_run_across: bool) -> Head:
    """Make one name of the rows of a header. An upper word is dropped if it changes nothing."""
    last_words = [part.split()[-1] for part in parts]
    if keys_run_across and not keys and any(map(is_overview, parts + last_words)):
        return Head({}, "Total")  # the sum over the years or grades, and no measure of its own
    whole = " ".join(dict.fromkeys(parts))
    if len(parts) < 2 or role_of(whole) or senses(parts[0]) & {"money", "cumulative"}:
        return Head(keys, whole)
    return Head(keys, parts[-1] if role_of(parts[-1]) else whole)


def _unmerged(row: list[str], under: list[str]) -> list[str]:
    """Return an upper row of a header, with each merged label over all of its columns."""
    spread = list(row)
    for j in range(1, len(row)):
        merged_down = not under[j - 1] and (j == 1 or role_of(spread[j - 1]) in ("year", "grade"))
        if not row[j] and under[j] and not merged_down:
            spread[j] = spread[j - 1]
    return spread


def _across(row: list[str], lowest: list[str]) -> tuple[str, list[tuple[str, str]]]:
    """Return what runs across one row of a header, and each cell as that key and the rest."""
    names = list(filter(None, lowest))
    grouped = len(set(names)) < len(names)  # the same names come again under each upper label
    years = list(map(split_year, row))
    one_year = any(map(calendar_year, row)) and (grouped or row is lowest)
    if one_year or len({year for year, _ in years if year}) > 1:
        return "year", years
    grades = list(map(split_grade, row))
    if len({grade for grade, _ in grades if grade}) > 1:
        return "grade", grades
    if grouped and row is not lowest:
        return _groups(row, lowest)
    return "", [("", text) for text in row]


def _names_a_measure(label: str, under: str) -> bool:
    if role_of(label) == "grade":  # as "Ratings" does over a row of years
        return bool(split_year(under)[0])
    other = is_grade(label) or is_summary(label) or says("segment_value", label)
    return role_of(label) in MEASURES and not other


def _groups(row: list[str], lowest: list[str]) -> tuple[str, list[tuple[str, str]]]:
    """Read labels that each stand over a group of columns, as grades or as portfolios."""
    above = {text for text, under in zip(row, lowest, strict=True) if text and under}
    labels = {t for t in above if not is_summary(t) and role_of(t) not in ("year", "grade")}
    if len(labels) < 2 or any(map(_names_a_measure, row, lowest)):
        return "", [("", text) for text in row]
    said = "grade" in map(role_of, row) and "grade" not in map(role_of, lowest)
    kind = "grade" if said or scale_of(list(filter(is_grade, labels))) else BLOCK
    return kind, [(text, "") if text in labels else ("", text) for text in row]
