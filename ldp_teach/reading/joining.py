"""The chosen tables of a file, on all its sheets, as one long table."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas

from ldp_teach.data.grades import grade_key, scale_of
from ldp_teach.data.text import words
from ldp_teach.reading.choosing import choose_parts
from ldp_teach.reading.dates import calendar_year, parse_date
from ldp_teach.reading.headers import BLOCK, subject_of
from ldp_teach.reading.job import Job
from ldp_teach.reading.numbers import DASHES
from ldp_teach.reading.sheets import Sheet
from ldp_teach.reading.table import Column, Table, cell_text, quoted, some
from ldp_teach.reading.unfolding import Part, stack
from ldp_teach.reading.vocabulary import (
    is_complete,
    is_summary,
    role_of,
    roles_in,
    senses,
)

#: Where several sheets are joined, each one's rows are numbered from a multiple of this.
_SHEET_STEP = 10**9


def long_table(sheets: list[Sheet], job: Job) -> Table:
    """Return the one table that the sheets amount to."""
    parts = _label(choose_parts(sheets, job))
    used = list(dict.fromkeys(part.block.sheet for part in parts))
    for i, part in enumerate(parts):
        numbers = part.cells.index + np.int64(used.index(part.block.sheet) * _SHEET_STEP)
        parts[i] = replace(part, cells=part.cells.set_axis(numbers))

    def locate(number: int) -> str:
        sheet = used[number // _SHEET_STEP]
        row = sheet.row_name(number % _SHEET_STEP)
        return f"{row} of sheet {sheet.name!r}" if len(used) > 1 else row

    columns = {name: Column(name, cells, locate) for name, cells in _join(parts).items()}
    titles = tuple(dict.fromkeys(title for part in parts for title in part.titles))
    if len(parts) > 1 or not parts[0].flat:
        job.note(f"The data were rearranged under the headers {some(map(quoted, columns), 10)}.")
    if titles:
        job.note(f"Titles above the data: {some(map(quoted, titles))}.")
    return _without_empty_pools(
        Table(columns, titles, {}, used[0].separator, used[0].encoding), parts
    )


def _label(parts: list[Part]) -> list[Part]:
    """Put what the titles and the sheets' names say into columns: a year, a grade or a block."""
    if len(parts) == 1:
        return parts
    subjects = _subjects(parts)
    repeated = len({frozenset(map(_kind, part.measures)) for part in parts}) < len(parts)
    differ = repeated and len(set(map(words, subjects))) > 1
    graded = all(subjects) and (scale_of(subjects) or all("grade" in senses(s) for s in subjects))
    rival_years = _titles_rival_years(parts)
    labelled = []
    for part, subject in zip(parts, subjects, strict=True):
        labels = {"year": part.year} if "year" not in part.roles and part.year else {}
        labels |= {"cohort year": part.year} if rival_years else {}
        if differ and graded and "grade" not in part.roles:
            first, _, rest = subject.partition(" ")  # as in "Rating BBB"
            labels["grade"] = rest if rest and role_of(first) == "grade" else subject
        elif differ:
            labels[BLOCK] = subject or "untitled"
        labelled.append(replace(part, cells=_with_labels(part.cells, labels)))
    return labelled


def _titles_rival_years(parts: list[Part]) -> bool:
    """Return whether the titles give different years, though a column gives years too."""
    years = {part.year for part in parts}
    return len(years) > 1 and all(years) and any(map(_spans_years, parts))


def _spans_years(part: Part) -> bool:
    """Return whether a table has several years in a column, whatever year its title gives."""
    names = roles_in(list(part.cells)).get("year", []) if part.flat else []
    samples = (Column(name, part.cells[name], str).sample for name in names)
    return any(len(set(map(calendar_year, sample)) - {None}) > 1 for sample in samples)


def _with_labels(cells: pandas.DataFrame, labels: dict[str, str]) -> pandas.DataFrame:
    """A lone cell may be a footnote, which gets no label."""
    filled = [Column(name, cells[name], str).where(bool) for name in cells]
    lone = np.sum(filled, axis=0) < min(2, len(filled))
    added = cells.assign(**{name: np.where(lone, "", text) for name, text in labels.items()})
    return added[list(dict.fromkeys([*labels, *cells]))]


def _subjects(parts: list[Part]) -> list[str]:
    """Return what each part's title and sheet say, besides a year and a measure."""
    sheets = Counter(part.block.sheet.name for part in parts)
    subjects = []
    for part in parts:
        name = part.block.sheet.name
        said = ([name] if len(sheets) > 1 else []) + (part.titles[-1:] if sheets[name] > 1 else [])
        subjects.append(" ".join(filter(None, map(subject_of, said))))
    return subjects


def _kind(name: str) -> str:
    """Return what two spellings of one header share."""
    return (None if is_summary(name) else role_of(name)) or words(name)


def _join(parts: list[Part]) -> dict[str, pandas.Series]:
    """Stack the parts that hold the same measures. Put different measures side by side."""
    spelling: dict[str, str] = {}
    groups: dict[frozenset[str], list[pandas.DataFrame]] = {}
    for part in parts:
        kinds = Counter(map(_kind, part.cells))
        names = {n: spelling.setdefault(_kind(n), n) for n in part.cells if kinds[_kind(n)] == 1}
        measures = () if is_complete(part.roles) else [names.get(m, m) for m in part.measures]
        groups.setdefault(frozenset(measures), []).append(part.cells.rename(columns=names))
    stacks = [stack(pieces) for pieces in groups.values()]
    return _side_by_side(stacks, frozenset().union(*groups)) if stacks[1:] else dict(stacks[0])


def _without_empty_pools(table: Table, parts: list[Part]) -> Table:
    """In a table with years or grades across, one with nothing in any cell had no obligors."""
    if all(part.flat for part in parts) or any(map(_needs_empty_cells, parts)):
        return table
    measured = {_kind(name) for part in parts for name in part.measures}
    cells = [column for name, column in table.columns.items() if _kind(name) in measured]
    filled = np.any([c.where(lambda text: text not in ("", *DASHES)) for c in cells], axis=0)
    return table.only(filled) if filled.any() else table


def _needs_empty_cells(part: Part) -> bool:
    """A lone empty rating is a withdrawal, and a lone empty flag may be a survivor's."""
    return "identifier" in part.roles and not {"grade", "flag"} <= part.roles


def _row_keys(labels: pandas.DataFrame) -> pandas.Index:
    """Return a key for each row. Rows with the same labels are told apart by their order."""
    texts = [map(cell_text, row) for row in labels.to_numpy(dtype=object)]
    keys = pandas.Series([str([parse_date(t) or grade_key(t) for t in row]) for row in texts])
    return pandas.Index(keys + keys.groupby(keys).cumcount().astype(str))


def _side_by_side(
    tables: list[pandas.DataFrame], measures: frozenset[str]
) -> dict[str, pandas.Series]:
    """Match the rows of tables by their labels. Each cell keeps its own row number."""
    shared = [n for n in tables[0] if n not in measures and all(n in table for table in tables)]
    keys = [_row_keys(table[shared]) for table in tables]
    all_keys = keys[0].append(keys[1:])
    first = ~all_keys.duplicated()
    stacked = stack(tables)
    columns = {name: cells[first] for name, cells in stacked.items()}
    start = 0
    for table, own in zip(tables, keys, strict=True):
        position = own.get_indexer(all_keys[first])
        rows = np.where(position < 0, np.flatnonzero(first), start + position)
        columns |= {name: stacked[name].iloc[rows] for name in table if name not in shared}
        start += len(own)
    return columns
