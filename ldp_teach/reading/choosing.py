"""Which of a file's tables are read. Any other that may hold data is asked about."""

from ldp_teach.data.grades import scale_of
from ldp_teach.reading.blocks import Block, find_blocks
from ldp_teach.reading.dates import calendar_year
from ldp_teach.reading.headers import split_year
from ldp_teach.reading.job import Job
from ldp_teach.reading.numbers import is_number, whole_number
from ldp_teach.reading.options import Options
from ldp_teach.reading.questions import Choices, ask
from ldp_teach.reading.sheets import NO_HEADERS, Sheet
from ldp_teach.reading.table import find_header, quoted, some
from ldp_teach.reading.unfolding import Part, unfold
from ldp_teach.reading.vocabulary import MEASURES, is_complete, is_overview, roles_in, senses

Row = list[str]
#: The kind of each cell of a row: a date, a count, another number or text.
Form = tuple[str, ...]
_ROWS = 30  # of each table, which is enough to see what kind of table it is
_ADVICE = "Tables are joined only if they have the same columns and headers."


def choose_parts(sheets: list[Sheet], job: Job) -> list[Part]:
    """Return the parts that make up one history, without legends, master scales and the like."""
    blocks = [block for sheet in sheets for block in find_blocks(sheet)]
    if not blocks:
        raise ValueError(NO_HEADERS)
    parts = _worth_joining(_parts(_named(blocks, job.options), job.options))
    if not job.options.table:
        _ask_about_other_sheets(sheets, _blocks_of(parts), job.options)
        _ask_about_other_tables(blocks, _blocks_of(parts))
    if len({part.measures for part in parts if not is_complete(part.roles)}) < 2:
        parts = _one_series(parts, job.options)

    _record_what_is_unread(sheets, blocks, _blocks_of(parts), job)
    return parts


def _record_what_is_unread(
    sheets: list[Sheet], blocks: list[Block], used: list[Block], job: Job
) -> None:
    read = [block.sheet for block in used]
    if unread := [quoted(sheet.name) for sheet in sheets if sheet not in read]:
        job.note(f"Sheets not used: {some(unread)}.")
        job.advice.append(f"To read one of the sheets {some(unread, 20)}, give the sheet option.")
        rivals = [block for block in blocks if {"year", "grade"} <= roles_in(block.head[-1]).keys()]
        job.other_sheets = [block.sheet.name for block in rivals if block.sheet not in read]
    if others := [block for block in blocks if block.sheet in read and block not in used]:
        job.note(f"Not used: the text or table at {_places(others)}.")
    if len(used) > 1:
        places = _places(used)
        job.advice.append(f"To read only some of the tables at {places}, give the table option.")


def _blocks_of(parts: list[Part]) -> list[Block]:
    return list(dict.fromkeys(part.block for part in parts))


def _places(blocks: list[Block], most: int = 6) -> str:
    return some((block.address for block in blocks), most)


def _named(blocks: list[Block], options: Options) -> list[Block]:
    """Return the tables that the table option names. A cell needs no sheet before it."""
    if not options.table:
        return blocks
    chosen = []
    for name in options.table:
        place = "!" + name.replace("'", "").casefold()
        found = [b for b in blocks if f"!{b.address}".replace("'", "").casefold().endswith(place)]
        if not found:
            places = _places(blocks, 20)
            raise ValueError(f"table is {name!r}, but the file's tables begin at {places}.")
        chosen += found
    return [block for block in blocks if block in chosen]


def _parts(blocks: list[Block], options: Options) -> list[Part]:
    """Return the blocks' parts. Leave out plain tables that lack a named column."""
    states = (options.order or ()) + (options.default_grade or ()) + (options.withdrawn_grade or ())
    parts = [part for block in blocks for part in unfold(block, states)]
    if not _has_columns(parts, options):  # the user may mean a column as the file has it
        parts = [unfold(block, as_it_stands=True)[0] for block in blocks]
    return [part for part in parts if not part.flat or _has_columns([part], options)] or parts


def _has_columns(parts: list[Part], options: Options) -> bool:
    headers = [header for part in parts for header in part.cells] + ["year", "grade"]
    return all(find_header(name, headers) for name in options.named.values())


def _worth_joining(parts: list[Part]) -> list[Part]:
    """Return the parts that have both obligors and defaults, or else those that have either."""
    if whole := [part for part in parts if is_complete(part.roles)]:
        return [part for part in whole if part.roles != {"flag"}] or whole
    halves = [p for p in parts if not p.flat or p.roles & MEASURES - {"pd_column"}]
    if len({part.measures for part in halves}) > 1:
        return _without_master_scales(halves)
    widest = max(len(part.cells.columns) for part in halves or parts)
    return [part for part in halves or parts if len(part.cells.columns) == widest]


def _without_master_scales(halves: list[Part]) -> list[Part]:
    """A master scale may count obligors too, but it cannot be matched with counts by year."""
    if len({part.measures for part in halves if _has_years(part)}) < 2:
        return halves
    return [part for part in halves if _has_years(part) or "pd_column" not in part.roles]


def _has_years(part: Part) -> bool:
    return "year" in part.roles or bool(part.year)


def _one_series(parts: list[Part], options: Options) -> list[Part]:
    """Return the parts if they are alike, and their sheets are years or grades. Else ask."""
    names = list(dict.fromkeys(part.block.sheet.name for part in parts))
    series = _sheets_in_series(parts)
    if options.sheet or options.table or len(names) == 1:
        series = names
    settled = bool(series) and all(name in series or is_overview(name) for name in names)
    together = [part for part in parts if part.block.sheet.name in (series or names)]
    groups = _by_columns(together)
    if settled and len(groups) == 1:
        return together
    advice = f" {_ADVICE}" if len(groups) > 1 else ""
    if not settled:
        groups += [[part for part in parts if part.block.sheet.name == name] for name in names]
    raise _ask_which(groups, _blocks_of(parts), advice, options)


def _ask_which(
    groups: list[list[Part]], blocks: list[Block], advice: str, options: Options
) -> ValueError:
    choices: Choices = {}
    for group in groups:
        choices |= _choice_of(group, blocks, options)
    which = f"sheets {some(dict.fromkeys(quoted(block.sheet.name) for block in blocks))}"
    if any("table" in answer for answer in choices.values()):
        which = f"tables at {_places(blocks)}"
    return ask(f"The {which} all hold data.{advice} Which should be read?", choices)


def _by_columns(parts: list[Part]) -> list[list[Part]]:
    """Group the parts that can be joined. The fullest group comes first: others may sum it up."""
    groups: dict[frozenset[str], list[Part]] = {}
    for part in parts:
        roles = part.roles | ({"year"} if part.year else set())
        essential = roles - {"pd_column", "rate", "period"} if is_complete(part.roles) else ()
        groups.setdefault(frozenset(essential), []).append(part)

    def fullness(group: list[Part]) -> tuple[bool, int]:
        return any(map(_has_years, group)), sum(len(part.cells) for part in group)

    return sorted(groups.values(), key=fullness, reverse=True)


def _sheets_in_series(parts: list[Part]) -> list[str]:
    """Return the sheets that are named after years or grades, if there are several."""
    years = {part.block.sheet.name: part.year for part in parts}
    roles = set().union(*(part.roles for part in parts))
    series = [name for name in years if split_year(name)[0]]
    if "year" not in roles and len(set(years.values()) - {""}) == len(years):
        series = list(years)
    if len(series) < 2 and "grade" not in roles:
        series = [name for name in years if scale_of([name])]
    return series if len(series) > 1 else []


def _choice_of(group: list[Part], rivals: list[Block], options: Options) -> Choices:
    """Return the answer that reads these parts: by their sheets, if no rival shares them."""
    own = _blocks_of(group)
    names = list(dict.fromkeys(block.sheet.name for block in own))
    if options.table or any(block not in own and block.sheet.name in names for block in rivals):
        places = [block.address for block in own]
        headers = some(map(quoted, filter(None, own[0].head[-1])), 4)
        return {f"Only {some(places)}, headed {headers}": {"table": places}}
    if len(names) == 1:
        return {f"Only {quoted(names[0])}": {"sheet": names[0]}}
    return {f"{some(map(quoted, names))} together": {"sheet": names}}


def _ask_about_other_sheets(sheets: list[Sheet], used: list[Block], options: Options) -> None:
    read = list(dict.fromkeys(block.sheet for block in used))
    for sheet in (sheet for sheet in sheets if sheet not in read):
        rows = [row for _, row in sheet.lines(_ROWS)]
        is_a_year = rows and calendar_year(sheet.name)
        if not is_overview(sheet.name) and (is_a_year or _may_be_data(rows, used)):
            problem = f"Sheet {quoted(sheet.name)} cannot be joined to the others. {_ADVICE}"
            if options.sheet:
                raise ValueError(f"{problem} Change it, or leave it out of the sheet option.")
            choices = {"Yes": {"sheet": [each.name for each in read]}}
            raise ask(f"{problem} Should it be left out?", choices)


def _ask_about_other_tables(blocks: list[Block], used: list[Block]) -> None:
    read = [block.sheet for block in used]
    for block in (block for block in blocks if block.sheet in read and block not in used):
        rows = [*block.head, *(row for _, row in block.lines[:_ROWS])]
        if _may_be_data(rows, used) or any(_may_give_grades(block, each) for each in used):
            beside = block.head_row == used[0].head_row
            advice = "If they are one table, delete the column between them." if beside else _ADVICE
            raise ask(
                f"The table at {block.address} cannot be joined to the one at {used[0].address}. "
                f"{advice} Should it be left out?",
                {"Yes": {"table": [each.address for each in used]}},
            )


def _may_give_grades(block: Block, used: Block) -> bool:
    """Return whether a table has a grade beside each row of one that lists obligors without."""
    own, theirs = (roles_in(each.head[-1]) for each in (block, used))
    same_rows = [i for i, _ in block.lines] == [i for i, _ in used.lines]
    return same_rows and "grade" in own and not theirs.keys() & {"grade", "obligors"}


def _may_be_data(rows: list[Row], used: list[Block]) -> bool:
    """Return whether rows look like those that are read, or give dated events or defaults."""
    own = set(map(_form, rows))
    forms = {_form(row) for block in used for _, row in block.lines[:_ROWS]}
    if any(len(form) > 2 and "count" in form for form in own & forms):
        return True
    headers = [row for row in rows if len(_form(row)) > 1 and set(_form(row)) == {"text"}][:1]
    about_obligors = any("identifier" in roles_in(row) for row in headers)
    about_defaults = any("defaults" in senses(cell) for row in headers for cell in row)
    dated = [form for form in own if "date" in form]
    return any(about_obligors or (about_defaults and "count" in form) for form in dated)


def _form(row: Row) -> Form:
    """Return the kind of each cell that is not empty.

    >>> _form(["2021", "", "BBB", "410", "0.25%"])
    ('date', 'text', 'count', 'number')
    """
    return tuple(map(_kind, filter(None, row)))


def _kind(cell: str) -> str:
    if calendar_year(cell):
        return "date"
    if whole_number(cell, ".") is not None:
        return "count"
    return "number" if is_number(cell) else "text"
