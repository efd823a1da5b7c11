"""The parts of the page. They hold plain text, which the templates escape and turn into HTML."""

import math
from base64 import b64encode
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeAlias

import jinja2
import pandas

from ldp_teach import percent

#: Writes a number as the text of a cell.
Format: TypeAlias = Callable[[float], str]
whole_number: Format = "{:,.0f}".format
share: Format = "{:.1%}".format


class Rank(IntEnum):
    """How grave a finding is. All but a plain result are listed on the first page."""

    FAILS = 0
    CHECK = 1
    DOUBT = 2
    RESULT = 3


@dataclass(frozen=True)
class Finding:
    """A conclusion. Its `evidence` stands only in its own section, and not on the first page."""

    rank: Rank
    text: str
    evidence: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    """`header` and `rows` are the text for the page. `values` are the numbers for the workbook."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    values: pandas.DataFrame


@dataclass(frozen=True)
class Section:
    """A part of the page. Its `answer` to one of the three questions opens the report.

    `templates/notes.html` explains the tables, and takes the numbers that it needs from `facts`.
    The `label` is a number in the body, and a letter in the appendix.
    """

    tables: Sequence[Table]
    findings: Sequence[Finding] = ()
    answer: Finding | None = None
    facts: Mapping[str, object] = field(default_factory=dict)
    title: str = ""
    label: str = ""


def table(
    caption: str,
    frame: pandas.DataFrame,
    formats: Format | Mapping[str, Format] = str,
    *,
    values: pandas.DataFrame | None = None,
) -> Table:
    """Return `frame` as a table. `formats` writes its numbers, and may differ by column.

    A missing number is a dash. If `frame` holds numbers as text, `values` are those numbers.
    """

    def cell(column: str, value: float | str) -> str:
        if isinstance(value, str):
            return value
        write = formats.get(column, str) if isinstance(formats, Mapping) else formats
        return "–" if pandas.isna(value) else write(value)

    header = [str(name) for name in (frame.index.name or "", *frame.columns)]
    rows = [[str(label), *map(cell, frame.columns, row)] for label, *row in frame.itertuples()]
    return Table(caption, header, rows, frame if values is None else values)


def by_row(rows: Mapping) -> pandas.DataFrame:
    """Return a frame with these rows, in this order."""
    return pandas.DataFrame(list(rows.values()), index=list(rows))


def listed(items: Iterable[object]) -> str:
    """Write a list as a sentence does: "A, B and C"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def year_name(year: int) -> str:
    """Write a year for a sentence: "2024", but "year 3" where the years are only numbered."""
    return str(year) if year >= 1000 else f"year {year}"


def p_value(p: float) -> str:
    """Write a p-value to three decimals, or to four if it would look equal to a usual limit."""
    return "< 0.001" if p < 0.001 else f"{p:.{4 if round(p, 3) in (0.01, 0.05) else 3}f}"


def _data_url(content: bytes) -> str:
    return f"data:application/octet-stream;base64,{b64encode(content).decode()}"


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ldp_teach.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
TEMPLATES.filters |= {"data_url": _data_url, "listed": listed, "pd": percent, "year": year_name}
TEMPLATES.filters |= {"log10": math.log10, "in_percent": lambda x: f"{100 * x:.4g}%"}
