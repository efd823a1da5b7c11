"""All the blocks of a file as one long table, with a row for each year and grade."""

from dataclasses import dataclass
from typing import Any

from ldp_teach._caveats import Caveat
from ldp_teach.data.grades import grade_key, scale_of
from ldp_teach.data.text import text_of, words
from ldp_teach.reading.blocks import blocks_of
from ldp_teach.reading.cells import quoted, some
from ldp_teach.reading.formats import Grid
from ldp_teach.reading.headers import is_complete
from ldp_teach.reading.heads import BLOCK
from ldp_teach.reading.labels import MEASURES, as_year, subject_of, without_year
from ldp_teach.reading.sheets import GridSheet, Sheet
from ldp_teach.reading.unfold import Record, Table, unfold
from ldp_teach.reading.vocabulary import is_summary, role_of, says, senses

#: A longer sheet is searched for further blocks only if its first rows are not one plain table.
_SEARCHED_ROWS = 3000
_GLANCE = 12


@dataclass
class _Row:
    """A row of the long table, and the places in the file that it came from."""

    origins: list[str]
    keys: dict[str, Any]
    values: dict[str, Any]


def _tables(sheet: Sheet, several: bool) -> list[Table]:
    """The tables of a sheet that have anything to count."""

    def found(grid: Grid) -> list[Table]:
        tables = map(unfold, blocks_of(sheet, grid))
        return [t for t in tables if t.roles & MEASURES - {"pd"} or is_complete(t.roles)]

    if not (several and without_year(sheet.name)[0]) and sheet.is_longer_than(_SEARCHED_ROWS):
        top = found(sheet.top[:_GLANCE]) or found(sheet.top)
        if not top or (
            len(top) == 1 and top[0].plain and ("year" in top[0].roles or not top[0].titles)
        ):
            return top
    return found(sheet.grid())


def _series(tables: list[Table]) -> list[str]:
    """The sheets that are named after years, or else after the grades that they lack."""
    names = list(dict.fromkeys(table.block.sheet.name for table in tables))
    dated = [name for name in names if without_year(name)[0]]
    ungraded = not any("grade" in table.roles for table in tables)
    if len(dated) < 2 and not any("year" in table.roles for table in tables):
        years = {table.block.sheet.name: _year(table) for table in tables}
        dated = names if len(set(years.values()) - {None}) == len(names) else []
    return max(dated, [name for name in names if ungraded and scale_of([name])], key=len)


def _worth_joining(tables: list[Table]) -> list[Table]:
    """The tables that make up one history. There are none if a single header says it all."""
    whole = [table for table in tables if is_complete(table.roles)]
    if not whole:
        return tables if is_complete(set().union(*(table.roles for table in tables))) else []
    plain = all(table.plain for table in whole)
    if len(sheets := list(dict.fromkeys(table.block.sheet.name for table in whole))) > 1:
        if len(series := _series(whole)) > 1:
            return [table for table in whole if table.block.sheet.name in series]
        if plain:
            return []
        raise ValueError(f"The sheets {sheets} all hold defaults; choose with the sheet option.")
    rows = [i for table in whole for i, _ in table.block.body]
    heads = {tuple(map(words, table.block.head[-1])) for table in whole}
    paged = len(set(rows)) == len(rows) and len(heads) == 1  # the header again on each page
    return [] if plain and paged and not any(table.titles for table in whole[1:]) else whole


def _year(table: Table) -> Any:
    name = table.block.sheet.name
    said = [name] * bool(as_year(name)) + [*reversed(table.titles), name]
    return next(filter(None, (without_year(text)[0] for text in said)), None)


def _add_titles(tables: list[Table]) -> None:
    """Put what the titles and the sheets' names say into columns."""
    sheets = [table.block.sheet for table in tables]
    subjects = []
    for table, sheet in zip(tables, sheets, strict=True):
        said = [sheet.name] * (len(set(sheets)) > 1) + table.titles[-1:] * (sheets.count(sheet) > 1)
        subjects.append(" ".join(filter(None, map(subject_of, said))))
    kinds = [frozenset(table.roles & MEASURES) for table in tables]
    differ = len(set(map(words, subjects))) > 1 and len(set(kinds)) < len(kinds)
    graded = all(subjects) and (scale_of(subjects) or all("grade" in senses(s) for s in subjects))
    for table, subject in zip(tables, subjects, strict=True):
        extra, roles = {}, table.roles
        if "year" not in roles and len(tables) > 1 and (year := _year(table)):
            extra["year"] = year
        if differ and graded and "grade" not in roles:
            first, _, rest = subject.partition(" ")
            extra["grade"] = rest if rest and role_of(first) == "grade" else subject
        elif differ:
            extra[BLOCK] = subject or "untitled"
        for record in table.records:
            record.keys = extra | record.keys


def _completes(row: _Row, record: Record) -> bool:
    """Whether a record brings a measure that the row lacks, and contradicts none that it has."""
    agree = all(text_of(row.values.get(n, v)) == text_of(v) for n, v in record.values.items())
    return agree and bool(record.values.keys() - row.values.keys())


def _merged(tables: list[Table], several: bool) -> list[_Row]:
    """Records that give different measures of one year and grade become one row."""
    rows: list[_Row] = []
    latest: dict[frozenset[tuple[str, str]], _Row] = {}
    for table in tables:
        sheet = table.block.sheet
        for record in table.records:
            origin = sheet.row_name(record.row) + f" of sheet {sheet.name!r}" * several
            keys = {} if table.plain else record.keys
            identity = frozenset(
                (role_of(name) or words(name), grade_key(as_year(value) or value))
                for name, value in keys.items()
                if text_of(value)
            )
            if not table.plain and (row := latest.get(identity)) and _completes(row, record):
                row.values |= record.values
                row.origins += [origin] * (origin not in row.origins)
            else:
                rows.append(row := _Row([origin], record.keys, dict(record.values)))
                latest[identity] = row
    if all(table.plain for table in tables):
        return rows
    # A year and grade with nothing in any cell had no obligors.
    return [
        r for r in rows if not r.values or any(text_of(v).strip("-–—") for v in r.values.values())
    ]


def _as_sheet(rows: list[_Row]) -> GridSheet:
    """Blocks may spell one header in different ways, but two columns of one block stay apart."""
    header: dict[str, str] = {}
    spelt: dict[tuple[str, ...], list[str]] = {}
    lines = []
    for row in rows:
        cells = row.keys | row.values
        if (names := tuple(cells)) not in spelt:
            roles = [None if is_summary(name) else role_of(name) for name in names]
            spelt[names] = [
                header.setdefault(role if role and roles.count(role) == 1 else words(name), name)
                for name, role in zip(names, roles, strict=True)
            ]
        lines.append(dict(zip(spelt[names], cells.values(), strict=True)))
    top = list(dict.fromkeys(header.values()))
    grid: list[Any] = [top, *([line.get(name) for name in top] for line in lines)]
    return GridSheet(grid, origins=["the header", *(" and ".join(row.origins) for row in rows)])


def _is_overview(name: str) -> bool:
    return is_summary(name) or says("overview", name)


def reshaped(sheets: list[Sheet], notes: list[str]) -> Sheet | None:
    """The long table that the sheets amount to; None if one of them is a long table already."""
    if several := sum(bool(sheet.name) for sheet in sheets) > 1:
        tables = [table for sheet in sheets for table in _tables(sheet, True)]
    else:  # a text file comes split in each possible way
        ways = [_tables(sheet, False) for sheet in sheets]
        tables = max(ways, key=lambda way: len(set().union(*(t.roles for t in way))), default=[])
    if not (joined := _worth_joining(tables)):
        return None
    _add_titles(joined)
    sheet = _as_sheet(_merged(joined, several))
    sheet.separator = joined[0].block.sheet.separator
    sheet.titles = list(dict.fromkeys(title for table in joined for title in table.titles))
    what = "The table was" if len(joined) == 1 else f"{len(joined)} tables were"
    notes.append(f"{what} rearranged under the headers {some(map(quoted, sheet.top[0]), 10)}.")
    if sheet.titles:
        notes.append(f"Titles above the data: {some(map(quoted, sheet.titles))}.")
    used = {table.block.sheet.name for table in joined}
    if several and (left := [each.name for each in sheets if each.name not in used]):
        notes.append(f"Sheets not used: {some(map(quoted, left))}.")
        alike = {t.block.sheet.name for t in tables if t.block.head == joined[0].block.head}
        if lost := [name for name in left if name in alike and not _is_overview(name)]:
            notes.append(
                Caveat(
                    "file",
                    f"Check sheet {some(map(quoted, lost))}: it is laid out like the others, but "
                    "its name gives no year or grade, so it was left out. Rename it, or read it "
                    "with the sheet option.",
                )
            )
    return sheet
