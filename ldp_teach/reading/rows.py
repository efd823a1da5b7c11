"""Telling the data from what surrounds it: titles, units, blank rows, totals and footnotes."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas

from ldp_teach.data.text import bare, text_of, words
from ldp_teach.reading.cells import Column, quoted
from ldp_teach.reading.headers import Header
from ldp_teach.reading.numerals import is_numeric, whole_number
from ldp_teach.reading.vocabulary import is_summary, says
from ldp_teach.reading.years import read_year

_SCALED = re.compile(r"\b(000s?|thousands?|millions?|mn|bn|eur|usd|gbp)\b|[%$€£]")
_MEASURES = ("obligors", "survivors", "defaults", "flag", "rate", "weight")


@dataclass(frozen=True)
class Rows:
    """The columns by role, for the rows of data and for the rows that claim to be their total."""

    data: dict[str, Column]
    totals: dict[str, Column]
    identifiers: pandas.Series | None
    unused: list[str]
    #: The cells of the unused columns, by header.
    others: dict[str, pandas.Series] = field(default_factory=dict)
    #: The first rows of text among or under the data, such as footnotes.
    remarks: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.first.codes)

    @property
    def first(self) -> Column:
        """Any one column, to name rows by."""
        return next(iter(self.data.values()))

    def other(self, name: str) -> Column:
        """An unused column."""
        return Column.of(name, self.others[name], self.first.row_name).only(slice(None))

    def only(self, keep: Any) -> "Rows":
        """Some of the rows of data."""
        if keep.all():
            return self
        return replace(
            self,
            data={role: column.only(keep) for role, column in self.data.items()},
            identifiers=None if self.identifiers is None else self.identifiers[keep],
            others={name: cells[keep] for name, cells in self.others.items()},
        )


def _filled(frame: pandas.DataFrame) -> Any:
    """Whether each row has anything in it."""
    filled = np.zeros(len(frame), dtype=bool)
    for position in frame:
        filled |= Column.of("", frame[position], str).each(lambda cell: bool(text_of(cell)))
    return filled


def _listed(header: Header, rows: list[tuple[int, Any]], count: int) -> str:
    def described(index: int, cells: Any) -> str:
        return f"{header.sheet.row_name(index)} ({quoted(' '.join(map(text_of, cells)))})"

    more = f" and {count - 5:,} more" if count > 5 else ""
    return ", ".join(described(*row) for row in rows[:5]) + more


def _note_aside(header: Header, frame: pandas.DataFrame, why: str, notes: list[str]) -> None:
    if len(frame := frame[_filled(frame)]):
        rows = [(row[0], row[1:]) for row in frame.head().itertuples()]
        notes.append(f"Set aside as {why}: {_listed(header, rows, len(frame))}.")


def _is_prose(cell: Any) -> bool:
    return not bare(cell) or bool(re.search(r":|^[*#(†`]|( .*){3}", text_of(cell)))


def _classify(frame: pandas.DataFrame, columns: dict[str, Column]) -> tuple[Any, Any]:
    """Which rows are summaries, and which are text. A row that may be data is neither."""
    numeric = [columns[role].each(is_numeric) for role in _MEASURES if role in columns]
    if not numeric:  # ratings and dates: a row of data has a date, or a second rating
        second = columns.get("end_grade", columns.get("year", columns.get("default_date")))
        assert second is not None
        dated = "end_grade" not in columns
        numeric = [second.each(lambda c: bool(read_year(c) if dated else not _is_prose(c)))]
        if "grade" in columns:
            grade = columns["grade"]
            numeric[0] |= grade.each(lambda cell: not _is_prose(cell))
            numeric[0] &= grade.each(lambda cell: text_of(cell) != grade.name)
    complete, numberless = np.logical_and.reduce(numeric), ~np.logical_or.reduce(numeric)
    summary = np.zeros(len(frame), dtype=bool)
    if "year" in columns:
        keyless = columns["year"].each(lambda cell: read_year(cell) is None)
    elif "grade" in columns:
        name = columns["grade"].name
        keyless = columns["grade"].each(lambda cell: _is_prose(cell) or text_of(cell) == name)
    else:
        keyless = ~complete
    for position in frame if keyless.any() else []:
        summary[keyless] |= Column.of("", frame[position][keyless], str).each(is_summary)
    if "grade" in columns:
        pooled = columns["grade"].each(is_summary)
        if size := columns.get("obligors", columns.get("survivors")):
            # "Average" may be the grade between "Strong" and "Weak".
            whole = size.each(lambda c: any(whole_number(c, m) for m in ".,"))
        else:
            whole = complete
        pooled &= ~(whole & columns["grade"].each(lambda cell: words(cell) == "average"))
        if (complete & ~pooled & ~summary).any():  # else "All" is the only grade there is
            summary |= pooled
    if "end_grade" in columns:
        summary |= columns["end_grade"].each(is_summary)
    # A footnote with commas in it may put a number in one of the columns.
    after = np.arange(len(frame)) > np.flatnonzero(~keyless).max(initial=-1)
    if after.any() and (key := columns.get("year", columns.get("grade"))):
        wordy = key.each(lambda cell: bool(re.match(r"(?!\D{0,3}\d{4}).*[^\W\d]{3}", bare(cell))))
        headed = key.each(lambda cell: bool(re.match(r"(source|note)s?\b", bare(cell))))
        numberless |= after & (headed | (wordy & ~complete))
    return summary, keyless & ~summary & numberless


def _refuse_shifted_cells(header: Header, frame: pandas.DataFrame, keep: Any) -> None:
    """An unquoted 1,200 in a comma-separated file pushes the rest of its row to the right."""
    names = header.names
    last = max(i for i, name in enumerate(names) if name)
    for position in frame.columns[last + 1 :] if header.sheet.separator else []:
        column = Column.of("", frame[position], header.sheet.row_name).only(keep)
        if position >= len(names):
            stray = column.each(lambda cell: bool(text_of(cell)))
        else:
            stray = column.each(lambda c: header.sheet.separator == "," and text_of(c).isdigit())
        if stray.any():
            raise ValueError(
                f"There are more cells in {header.sheet.row_name(column.rows[stray.argmax()])} "
                f"than the header's {last + 1}. Put quotes round any value with a "
                f"{header.sheet.separator!r} in it, or give the extra column a name."
            )


def _with_units(columns: dict[str, Column]) -> dict[str, Column]:
    """The columns, once the units in their first row have joined their names."""
    named = dict(columns)
    for role, column in columns.items():
        unit = text_of(column.values[column.codes[0]])
        if role in ("obligors", "defaults") and _SCALED.search(unit.casefold()):
            raise column.fault(0, "the column must count obligors one by one")
        if role in ("rate", "pd") and unit:
            named[role] = replace(column, name=f"{column.name} {unit}")
    return named


def _filled_down(column: Column, notes: list[str]) -> Column:
    """Merged cells and pivot tables give a label once, at the top of its block of rows."""
    given = column.each(lambda cell: bool(text_of(cell)))
    repeats = (np.diff(column.codes[given]) == 0).any()
    if given.all() or not given[0] or repeats:
        return column
    notes.append(f"Empty cells in column {quoted(column.name)} took the value above them.")
    return column.filled_down()


def _unlabelled_totals(columns: dict[str, Column], keep: Any) -> Any:
    """The rows with no label of their own that add up all the others, or a run next to them."""
    if "obligors" not in columns or not {"year", "grade"} & set(columns) or keep.sum() < 3:
        return []
    parts = {role: column.only(keep) for role, column in columns.items()}
    blank = np.ones(keep.sum(), dtype=bool)
    if "grade" in parts:
        blank &= parts["grade"].each(lambda cell: not text_of(cell))
    if year := parts.get("year"):
        same = np.diff(year.codes) == 0
        inside = (np.r_[False, same] | np.r_[same, False]) & ("grade" in parts)
        blank &= inside | year.each(lambda cell: read_year(cell) is None)
    if not 0 < blank.sum() < len(blank) / 2:
        return []
    sizes = parts["obligors"].each(lambda cell: float(re.sub(r"\D", "", bare(cell)) or 0))
    run = blank.cumsum()
    sums = np.bincount(run, sizes * ~blank)
    long = np.bincount(run, ~blank) > 1  # one equal neighbour may be a merged cell's next row
    beside = [long[at] & (sums[at] == sizes) for at in (np.maximum(run - 1, 0), run)]
    return np.flatnonzero(keep)[blank & (beside[0] | beside[1] | (sizes == sums.sum()))]


def _ends_a_block(year: Column, keep: Any) -> Any:
    """Whether a row has no year and follows data, as the total under a merged year does."""
    return np.r_[False, keep[:-1]] & year.each(lambda cell: not text_of(cell))


def data_rows(header: Header, roles: list[str], notes: list[str]) -> Rows:
    """The columns that have `roles`, without the rows that are no data. Those go into `notes`."""
    sheet, names = header.sheet, header.names
    positions = {role: header.position(role) for role in roles}
    repetitive = {role: i for role, i in positions.items() if role != "identifier"}
    if "identifier" in positions:
        sheet.expect_names(header.row, positions["identifier"])
    frame = sheet.below(header.row, repetitive.values())
    columns = {r: Column.of(names[i], frame[i], sheet.row_name) for r, i in repetitive.items()}

    summary, text = _classify(frame, columns)
    keep = ~summary & ~text
    if not keep.any():
        raise ValueError(f"No data were found under the header in {sheet.row_name(header.row)}.")
    unlabelled = _unlabelled_totals(columns, keep)
    summary[unlabelled], keep[unlabelled] = True, False
    _refuse_shifted_cells(header, frame, keep)
    if text[0]:
        columns = _with_units(columns)

    titles = [(i, row) for i, row in enumerate(sheet.top[: header.row]) if any(map(text_of, row))]
    if titles:
        notes.append(f"Set aside above the header: {_listed(header, titles, len(titles))}.")
    for why, aside in (("totals or averages", summary), ("text", text)):
        if aside.any():
            _note_aside(header, frame[aside], why, notes)
    kept = frame if keep.all() else frame[keep]
    others = {}
    for i in frame.columns.difference(list(positions.values())):
        name = names[i] if i < len(names) else ""
        if name or _filled(kept[[i]]).any():
            others[name if name and name not in others else f"column {i + 1}"] = kept[i]
    unused = [quoted(name) if name in names else name for name in others]
    if unused:
        notes.append(f"Columns not used: {', '.join(unused)}.")

    data = {role: column.only(keep) for role, column in columns.items()}
    if {"obligors", "survivors", "weight"} & set(data):
        keys = [role for role in ("year", "grade", "period", "end_grade") if role in data]
        data |= {
            role: _filled_down(data[role], notes)
            for role in keys[:2]
            if len(keys) > 1 and role != "end_grade"
        }
    grand = summary.copy()
    for role in {"year", "grade"} & set(columns) if summary.any() else ():
        grand &= columns[role].each(lambda cell: says("sum", cell) or not words(cell))
        grand &= columns[role].each(lambda cell: not words(cell).startswith(("sub", "sous", "zw")))
    if {"year", "grade"} <= set(columns) and summary.any():
        blocks = grand & _ends_a_block(columns["year"], keep)
        grand &= ~blocks | (blocks.sum() == 1)
    totals = {role: column.only(grand) for role, column in columns.items()}
    identifiers = kept[positions["identifier"]] if "identifier" in positions else None
    footnotes = frame.iloc[np.flatnonzero(text)[:20]].to_numpy(dtype=object)
    remarks = tuple(text_of(" ".join(map(text_of, row))) for row in footnotes)
    return Rows(data, totals, identifiers, unused, others, remarks)
