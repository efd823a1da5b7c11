"""The tables on a sheet: stacked or side by side, each with its titles and its rows of headers."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import pandas

from ldp_teach.data.grades import is_grade
from ldp_teach.data.text import words
from ldp_teach.reading.dates import calendar_year
from ldp_teach.reading.headers import role_in_header, split_year
from ldp_teach.reading.numbers import flag_of, is_number
from ldp_teach.reading.sheets import TOP_ROWS, Line, Sheet
from ldp_teach.reading.table import cell_text
from ldp_teach.reading.vocabulary import (
    KEYS,
    is_complete,
    is_prose,
    is_summary,
    role_of,
    roles_in,
    says,
)

#: A longer sheet is searched for more tables only if its first header comes again.
_SEARCHED_ROWS = 1000


@dataclass(eq=False)
class Block:
    """One table. The rows of `titles`, `head` and `lines` have a cell for each of `columns`."""

    sheet: Sheet
    columns: list[int]
    titles: list[list[str]]
    head: list[list[str]]
    head_row: int
    lines: list[Line] = field(default_factory=list)
    #: Whether the table runs on from its `lines` to the end of the sheet.
    runs_on: bool = False

    @property
    def address(self) -> str:
        """The cell at which the headers begin, as a spreadsheet writes it: F1, or Pivot!A3."""
        number, letters = self.columns[0] + 1, ""
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{self.sheet.name}!{letters}{self.head_row + 1}".removeprefix("!")

    def sample(self, j: int) -> list[str]:
        """Return the texts in column `j` of the `lines`."""
        return [row[j] for _, row in self.lines if row[j]]

    def cells(self, names: dict[int, str]) -> pandas.DataFrame:
        """Return some columns under distinct names. One with no name is called by its position."""
        places: dict[str, int] = {}
        for j, name in names.items():
            at = self.columns[j]
            places[f"{name} [{at + 1}]" if name in places else name or f"column {at + 1}"] = at
        rows = slice(self.lines[0][0], None) if self.runs_on else [i for i, _ in self.lines]
        return self.sheet.cells[list(places.values())].loc[rows].set_axis(list(places), axis=1)

    def texts(self, j: int) -> pandas.Series:
        """Return all of column `j` as text."""
        return self.cells({j: "cells"})["cells"].astype(object).map(cell_text).astype(object)


def find_blocks(sheet: Sheet) -> list[Block]:
    """Return the tables on a sheet."""
    whole = len(sheet.cells) <= _SEARCHED_ROWS
    top, found = sheet.lines(None if whole else TOP_ROWS), []
    for strip in _strips([row for _, row in top], sheet.cells.shape[1]):
        blocks = _stacked(sheet, top, strip)
        if blocks and not whole:
            if len(blocks) > 1 or _header_comes_again(blocks[0]):
                blocks = _stacked(sheet, sheet.lines(), strip)
            else:
                blocks[0].runs_on = True
        found += blocks
    return [_labels_first(part) for block in found for part in _side_by_side(block) if part.lines]


def _strips(rows: list[list[str]], width: int) -> list[range]:
    """Split a sheet at an empty column, if the tables on its two sides begin in different rows."""
    used = [j for j in range(width) if any(row[j] for row in rows)]
    starts = used[:1]
    for j in (j for before, j in pairwise(used) if j > before + 1):
        header = next((row for row in rows if _heads_a_table(row[j:])), None)
        left = slice(starts[-1], j)
        if not header or _is_also_header(header[left]):
            continue
        beside_data = _numbers(header[left]) and len(_filled(header[left])) > 1
        if beside_data or any(_has_labels_and_measures(row[left]) for row in rows):
            starts.append(j)
    return [range(start, stop) for start, stop in pairwise([*starts, width])]


def _is_also_header(row: list[str]) -> bool:
    return _heads_a_table(row) or bool(_roles(row) & {*KEYS, "obligors"})


def _has_labels_and_measures(row: list[str]) -> bool:
    return _heads_a_table(row) or (len(roles := _roles(row)) > 1 and not roles.isdisjoint(KEYS))


def _heads_a_table(row: list[str]) -> bool:
    """Return whether a row names a column of labels, and then measures or years."""
    labels = role_of(row[0]) in KEYS or says("pivot_corner", row[0])
    years = sum(calendar_year(cell) is not None for cell in row)
    return labels and not is_grade(row[0]) and (len(_roles(row)) > 1 or years > 1)


def _header_comes_again(block: Block) -> bool:
    j, name = [(j, name) for j, name in enumerate(block.head[-1]) if name][-1]
    cells = block.sheet.cells[block.columns[j]].loc[block.lines[0][0] :]
    return name not in block.sample(j) and bool(cells.isin([name]).any())


def _filled(row: list[str]) -> list[str]:
    return list(filter(None, row))


def _numbers(row: list[str]) -> list[str]:
    return [cell for cell in row if is_number(cell) or calendar_year(cell)]


def _roles(row: list[str]) -> set[str]:
    return {role for cell in row if len(cell) > 1 and (role := role_in_header(cell))}


def _is_column_codes(row: list[str]) -> bool:
    """Supervisory templates mark their columns a, b, c or 0010, 0020, 0030."""
    texts = [cell.strip("()") for cell in _filled(row)]
    lettered = "".join(texts) in "abcdefghijklmnopqrstuvwxyz" and {*map(len, texts)} == {1}
    return len(texts) > 3 and (lettered or all(re.fullmatch(r"c?0\d\d?0", t) for t in texts))


def _is_row_of_years(row: list[str]) -> bool:
    """Beside the years there may be a '2019-2021' or a '2024E'."""
    numbers = _numbers(row)
    odd = [cell for cell in numbers if not calendar_year(cell)]
    return 2 * len(odd) < len(numbers) and all(re.match(r"(19|20)\d\d(?![\d.,])", c) for c in odd)


def _is_first_header(row: list[str], below: list[str]) -> bool:
    numbers = _numbers(row)
    if not numbers or len(_roles(row)) > 1:
        return True
    if _is_row_of_years(row):
        counts = [cell for cell in below if is_number(cell) and not calendar_year(cell)]
        return len(numbers) > 1 or (not calendar_year(row[0]) and bool(counts))
    return not is_number(row[0]) and not is_grade(row[0]) and len(numbers) > 1


def _is_next_header(row: list[str], below: list[str], last: Block, after_gap: bool) -> bool:
    """Straight under data, a row of years or grades is more data, unless it repeats the header."""
    numbers = _numbers(row)
    if not numbers and len(_roles(row) - {"flag", "survivors"}) > 1:
        return True
    if any(row[1:] == header[1:] for header in last.head):
        return after_gap or not numbers or not row[0] or role_in_header(row[0]) is not None
    if not last.lines and _header_was_a_title(last.head[-1], row, after_gap):
        return True
    return after_gap and _is_header_after_gap(row, below, last)


def _header_was_a_title(above: list[str], row: list[str], after_gap: bool) -> bool:
    numbers, wider = _numbers(row), len(_filled(row)) > len(_filled(above))
    if wider and above[0] and role_of(row[0]) in ("year", "grade") and not is_grade(row[0]):
        return True
    worded = not numbers or (_is_row_of_years(row) and len(numbers) > 1)
    return len(_roles(above)) < 2 and (after_gap or wider) and worded


def _is_header_after_gap(row: list[str], below: list[str], last: Block) -> bool:
    if not (numbers := _numbers(row)):
        graded = sum(map(is_grade, row)) > 1
        width = len(_filled(last.lines[-1][1])) if last.lines else 0
        narrower = len(_filled(row)) == len(_filled(below)) < width
        return bool(_roles(row) or graded or narrower) and any(map(is_number, below))
    years_across = _is_row_of_years(row) and len(numbers) > 1
    return years_across and (_heads_a_table(row) or not is_complete(roles_in(last.head[-1])))


def _continues_header(row: list[str], above: list[str]) -> bool:
    keyed = says("no_name", row[0]) or role_of(row[0]) in KEYS
    complete = is_complete(roles_in(above))
    if _numbers(row):
        years = [cell for cell in row if split_year(cell)[0]]
        return keyed and len(years) >= max(2, len(_filled(row)) / 2)
    if complete and above[0] and any(is_grade(cell) or flag_of(cell) is not None for cell in row):
        return False
    if _filled(row) == row[:1]:
        return False
    # A row that names the first column again is a header of its own, under a title.
    return keyed or (len(_roles(row)) > 1 and not (above[0] and is_complete(roles_in(row))))


def _stacked(sheet: Sheet, lines: list[Line], strip: range) -> list[Block]:
    """Go down the rows of some columns, and sort them into titles, headers and data."""
    lines = [(i, cells) for i, row in lines if any(cells := row[strip.start : strip.stop])]
    n_used = sum(any(row[j] for _, row in lines) for j in range(len(strip)))
    search = _Search(sheet, list(strip), least_cells=min(2, n_used))
    for position, (number, row) in enumerate(lines):
        after_gap = position == 0 or number > lines[position - 1][0] + 1
        below = lines[position + 1][1] if position + 1 < len(lines) else []
        if not _is_column_codes(row):
            search.add((number, row), below, after_gap)
    if search.blocks:
        search.blocks[-1].lines += search.loose
    return [block for block in search.blocks if block.lines]


@dataclass
class _Search:
    """The `blocks` so far, and the `loose` rows since then, which may be the next one's titles."""

    sheet: Sheet
    columns: list[int]
    least_cells: int
    blocks: list[Block] = field(default_factory=list)
    loose: list[Line] = field(default_factory=list)
    in_sections: bool = False

    def add(self, line: Line, below: list[str], after_gap: bool) -> None:
        row, apart = line[1], after_gap or bool(self.loose)
        last = self.blocks[-1] if self.blocks else None
        lone = len(_filled(row)) < self.least_cells
        if last and not last.lines and not apart and _continues_header(row, last.head[-1]):
            last.head.append(row)
        elif lone and (last or not calendar_year(row[-1]) or row[0]):
            self.loose.append(line)
        elif last and after_gap and below == last.head[-1] and _is_row_of_years(row):
            self.loose.append(line)  # the titles of tables that stand side by side
        elif _is_next_header(row, below, last, apart) if last else _is_first_header(row, below):
            self._begin_table(line, after_gap)
        elif last:
            self._add_data(line, last)
        else:
            self.loose.append(line)

    def _begin_table(self, line: Line, after_gap: bool) -> None:
        titles = [row for _, row in self.loose]
        if self.blocks and not self.blocks[-1].lines:  # what seemed a header was a title
            mistaken = self.blocks.pop()
            titles = [*mistaken.titles, *mistaken.head, *titles]
        # Labels that span several columns are a row of the header, even if no word is known.
        upper = [titles.pop()] if titles and len(_filled(titles[-1])) > 1 and not after_gap else []
        self.blocks.append(Block(self.sheet, self.columns, titles, [*upper, line[1]], line[0]))
        self.loose, self.in_sections = [], False

    def _add_data(self, line: Line, last: Block) -> None:
        """Under one header, lone labels open sections, if the first one does so at once."""
        if self.loose and not last.lines and not _is_key(last, self.loose[-1][1]):
            self.in_sections = True
            last.titles += [row for _, row in self.loose]
        elif self.loose and (self.in_sections or says("segment_value", self.loose[-1][1][0])):
            titles = [row for _, row in self.loose]
            last = replace(last, titles=titles, head_row=self.loose[-1][0], lines=[])
            self.blocks.append(last)
        else:
            last.lines += self.loose
        last.lines.append(line)
        self.loose = []


def _is_key(block: Block, row: list[str]) -> bool:
    """Return whether a lone cell belongs to its column, in a row that lacks the other cells."""
    j = next(j for j, cell in enumerate(row) if cell)
    role = role_of(block.head[-1][j])
    if role == "year":
        return bool(calendar_year(row[j]))
    return is_grade(row[j]) if role == "grade" else role is not None


def _side_by_side(block: Block) -> list[Block]:
    """A new table begins where the first column comes again, or after an empty column."""
    used = [j for j in range(len(block.columns)) if block.sample(j) or block.head[-1][j]]
    starts = used[:1]
    for j in used[1:-1]:
        after_gap = j - 1 not in used
        if j - starts[-1] > 1 and (
            _repeats_column(block, used[0], j, after_gap)
            or (after_gap and _begins_other_table(block, starts[-1], j))
        ):
            starts.append(j)
    if len(starts) == 1:
        return [block]
    stops = [*starts[1:], len(block.columns)]
    parts = [_take(block, list(range(a, b))) for a, b in zip(starts, stops, strict=True)]
    for part in parts:
        if len(part.head) > 1 and _filled(part.head[0]) == part.head[0][:1] and part.head[1][0]:
            part.titles.append(part.head.pop(0))  # each table had its own title in that row
    return parts


def _repeats_column(block: Block, first: int, j: int, after_gap: bool) -> bool:
    name, labels = words(block.head[-1][first]), block.sample(first)
    same_name = words(block.head[-1][j]) == name and role_of(name) in ("year", "grade")
    return same_name or (after_gap and len(labels) > 1 and block.sample(j) == labels)


def _begins_other_table(block: Block, start: int, j: int) -> bool:
    """Return whether the columns from `j` on have labels of their own, and are not more cells."""
    head, sides = block.head[-1], (slice(start, j), slice(j, None))
    if role_of(head[j]) not in KEYS:
        return False
    left, right = (roles_in(head[side]) for side in sides)
    labels = block.sample(start)
    if is_complete(left) and "obligors" in left and left.keys() & {"year", "grade"}:
        return len(set(labels)) == len(labels) or _differ_in_length(block, sides)
    one_row_each = is_complete(left) and "obligors" not in left
    if one_row_each and not is_complete(right) and _has_own_labels(block, start, j):
        return True
    return (is_complete(left) or is_complete(right)) and _differ_in_length(block, sides)


def _has_own_labels(block: Block, start: int, j: int) -> bool:
    """Return whether column `j` lists each grade once, or the same obligors in another order."""
    head, labels = block.head[-1], block.sample(j)
    if role_of(head[j]) == "grade":
        return len(set(labels)) == len(labels) > 2
    if role_of(head[j]) != "identifier":
        return False
    twins = {i: set(block.sample(i)) for i in range(start, j) if words(head[i]) == words(head[j])}
    return any(row[j] in twins[i] and row[j] != row[i] for i in twins for _, row in block.lines)


def _differ_in_length(block: Block, sides: tuple[slice, slice]) -> bool:
    """Return whether the sides end in different rows, both with and without their lone cells."""

    def ends(counts: Callable[[list[str]], bool]) -> set[int]:
        rows = ([i for i, row in block.lines if counts(_filled(row[side]))] for side in sides)
        return {each[-1] for each in rows if each}

    return len(ends(lambda cells: len(cells) > 1)) > 1 and len(ends(_is_data)) > 1


def _is_data(cells: list[str]) -> bool:
    return len(cells) > 1 or any(not is_prose(cell) and not is_summary(cell) for cell in cells)


def _take(block: Block, positions: list[int]) -> Block:
    """Return a block with some of the columns, in the order given."""

    def cut(row: list[str]) -> list[str]:
        return [row[j] for j in positions]

    return replace(
        block,
        columns=[block.columns[j] for j in positions],
        titles=list(map(cut, block.titles)),
        head=list(map(cut, block.head)),
        lines=[(number, cut(row)) for number, row in block.lines if any(cut(row))],
    )


def _labels_first(block: Block) -> Block:
    """With years across, the labels of the rows may stand on the right."""
    top = block.head[-1]
    if not calendar_year(top[0]):
        return block
    worded = [
        bool(block.sample(j)) and not _numbers([top[j], *block.sample(j)]) for j in range(len(top))
    ]
    return _take(block, sorted(range(len(top)), key=lambda j: not worded[j]))
