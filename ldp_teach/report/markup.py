"""The parts of the page. They hold plain text, which the templates escape and turn into HTML."""

from base64 import b64encode
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeAlias, TypeVar

import jinja2
import pandas

#: Writes a number as the text of a cell.
Format: TypeAlias = Callable[[float], str]
Label = TypeVar("Label", str, int)


class Rank(IntEnum):
    """How grave a finding is. All but a plain result are listed on the first page."""

    FAILS = 0
    CHECK = 1
    DOUBT = 2
    RESULT = 3


@dataclass(frozen=True)
class Finding:
    """A conclusion of a section, in a few sentences."""

    rank: Rank
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    css_class: str = ""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    css_class: str = ""


@dataclass(frozen=True)
class Picture:
    description: str
    svg: bytes


@dataclass(frozen=True, eq=False)
class Table:
    """`header` and `rows` are the text for the page. `values` are the numbers for the workbook."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    values: pandas.DataFrame
    css_class: str


Block: TypeAlias = Paragraph | Bullets | Picture | Table


@dataclass(frozen=True)
class Section:
    """A part of the page. Its `answer` to one of the three questions opens the report.

    The `label` is a number in the body, and a letter in the appendix.
    """

    blocks: Sequence[Block]
    findings: Sequence[Finding] = ()
    answer: Finding | None = None
    title: str = ""
    label: str = ""

    @property
    def place(self) -> str:
        """The name by which a finding refers to this section."""
        return f"{'Section' if self.label.isdigit() else 'Appendix'} {self.label}"


def table(
    caption: str,
    frame: pandas.DataFrame,
    formats: Format | Mapping[str, Format] = str,
    css_class: str = "",
    *,
    values: pandas.DataFrame | None = None,
) -> Table:
    """Return `frame` as a table. `formats` writes its numbers, and may differ by column.

    A missing number is a dash. If `frame` holds numbers as text, `values` are those numbers.
    """

    def cell(column: str, value: float | str) -> str:
        if isinstance(value, str):
            return value
        if pandas.isna(value):
            return "–"
        write = formats.get(column, str) if isinstance(formats, Mapping) else formats
        return write(value)

    header = [str(name) for name in (frame.index.name or "", *frame.columns)]
    rows = [[str(label), *map(cell, frame.columns, row)] for label, *row in frame.itertuples()]
    return Table(caption, header, rows, frame if values is None else values, css_class)


def by_row(rows: Mapping[Label, Mapping]) -> pandas.DataFrame:
    """Return a frame with these rows, in this order."""
    return pandas.DataFrame(list(rows.values()), index=list(rows))


def listed(items: Iterable[object]) -> str:
    """Write a list as a sentence does: "A, B and C"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def year_name(year: int) -> str:
    """Write a year for a sentence: "2024", but "year 3" where the years are only numbered."""
    return str(year) if year >= 1000 else f"year {year}"


whole_number: Format = "{:,.0f}".format
share: Format = "{:.1%}".format


def p_value(p: float) -> str:
    """Write a p-value to three decimals."""
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def _data_url(content: bytes, media_type: str = "application/octet-stream") -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ldp_teach.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
TEMPLATES.filters["data_url"] = _data_url
TEMPLATES.tests["instance_of"] = isinstance
TEMPLATES.globals |= {part.__name__: part for part in (Rank, Paragraph, Bullets, Picture, Table)}
