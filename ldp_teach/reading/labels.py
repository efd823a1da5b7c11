"""What a title, a sheet's name or a header says about the cells under it."""

import re
from typing import Any

from ldp_teach.data.grades import scale_of
from ldp_teach.data.text import text_of
from ldp_teach.reading.vocabulary import UNKNOWN, role_of, says, senses
from ldp_teach.reading.years import read_year

#: The roles whose cells are what was measured, and not what it was measured on.
MEASURES = {"obligors", "survivors", "defaults", "rate", "flag", "pd", "weight"}
_YEAR = re.compile(
    r"(?:\d\d?[./]\d\d?[./]|(?i:fy ?))?(?<!\d)(?:19|20)\d\d(?:-\d\d-\d\d|/(?:20)?\d\d)?(?!\d)"
    r"(?i:[ -]?(?:q[1-4]|h[12])\b)?"
)
_EDGES = " _-–:,;.()[]/\\"


def as_year(cell: Any) -> Any:
    """A calendar year as its number, a date as it is, and None for anything else."""
    found = read_year(cell)
    if not found or not 1900 <= found[0] < 2100 or found[1] == "serial":
        return None
    if found[1] == "plain":
        return None if re.search(r"\d[,. ]\d{3}(?!0*[eE])", text_of(cell)) else found[0]
    return cell


def is_grade(cell: Any) -> bool:
    """Whether a cell could be a grade of a known scale, or the state of default or withdrawal."""
    if as_year(cell) or not text_of(cell):
        return False
    return bool(scale_of([cell])) or says("withdrawn", cell) or says("in_default", cell)


def without_year(cell: Any) -> tuple[Any, str]:
    """The one year that a label names, if any, and the rest of it.

    >>> without_year("Defaults_2022"), without_year("2019-2023")
    ((2022, 'Defaults'), (None, '2019-2023'))
    """
    if year := as_year(cell):
        return year, ""
    text = text_of(cell)
    if len(found := _YEAR.findall(text)) != 1 or not as_year(found[0]):
        return None, text
    return as_year(found[0]), text_of(text.replace(found[0], " ")).strip(_EDGES)


def without_grade(text: str) -> tuple[str | None, str]:
    """The grade in a header that also names a measure, and that measure.

    >>> without_grade("BBBdefaults"), without_grade("Obligors (A-)"), without_grade("Obligors")
    (('BBB', 'defaults'), ('A-', 'Obligors'), (None, 'Obligors'))
    """
    if re.search(r"[(\[]\d[)\]]$|\b\d+ ?[ymd]\b", text.casefold()):  # a footnote, or a horizon
        return None, text
    cuts = re.finditer(r"[ _.:]+|(?<=[A-D])(?=obligors|defaults|firms)", text[:80])
    for cut in cuts:
        sides = text[: cut.start()], text[cut.end() :]
        for grade, rest in (sides, sides[::-1]):
            grade = grade.strip("()[] ")
            if (
                role_of(rest) in MEASURES
                and scale_of([grade])
                and not says("default_letter", grade)
            ):
                return grade, rest
    return None, text


def measure_in(title: str) -> str | None:
    """The header that a title gives to the numbers under it.

    >>> measure_in("Table 2: Number of defaults by grade"), measure_in("Defaulted exposure (EUR)")
    ('defaults', None)
    """
    meant = senses(title)
    if meant & {"money", "cumulative"}:
        return None
    if role_of(title) in MEASURES - {"flag"} and not says("segment_value", title):
        return title
    if meant & {"defaults", "default"} and not {"non", "start"} <= meant:
        if meant & {"rate", "percent"}:
            return "default rate (%)" if "%" in title else "default rate"
        return "survivors" if "non" in meant else None if "probability" in meant else "defaults"
    return "obligors" if "parties" in meant else None


def subject_of(title: str) -> str:
    """What is left of a title without its year and its words for measures: a portfolio, perhaps.

    >>> subject_of("Table 1: Banks, defaults in 2021"), subject_of("Portfolio A")
    ('Banks', 'Portfolio A')
    """
    text = re.sub(r"^(?i:tab\w*|sheet) ?\d+\W*", "", without_year(title)[1])
    if senses(text) & {"segment", "grade"} and not measure_in(text):
        return "" if role_of(text) and len(text.split()[-1]) > 3 else text
    words = (word.strip(":,;()") for word in re.split("[ _]", text))
    return " ".join(w for w in words if UNKNOWN in senses(w) or scale_of([w]))
