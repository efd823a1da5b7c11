"""The tables on a sheet: stacked or side by side, each with its titles and its rows of headers."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from ldp_teach.data.text import text_of, words
from ldp_teach.reading.formats import Grid
from ldp_teach.reading.labels import MEASURES, as_year, is_grade, without_grade, without_year
from ldp_teach.reading.numerals import is_number
from ldp_teach.reading.sheets import Sheet
from ldp_teach.reading.vocabulary import role_of

Line = tuple[int, list[Any]]
_YEAR_AND_MORE = re.compile(r"(19|20)\d\d(?![\d.,])")


@dataclass
class Block:
    """One table. Its `titles` are whole rows, so that each stays above its own columns."""

    sheet: Sheet
    titles: Grid
    head: Grid
    body: list[Line] = field(default_factory=list)

    def column(self, j: int) -> list[Any]:
        """The cells of the body that have something in them."""
        return [row[j] for _, row in self.body if text_of(row[j])]


def _filled(row: list[Any]) -> list[Any]:
    return [cell for cell in row if text_of(cell)]


def _named_role(cell: Any) -> str | None:
    rest = without_year(cell)[1]
    return role_of(rest) or role_of(without_grade(rest)[1])


def _is_column_codes(cells: list[Any]) -> bool:
    """Supervisory templates mark their columns a, b, c or 0010, 0020, 0030."""
    texts = [text_of(cell).strip("()") for cell in cells]
    lettered = "".join(texts) in "abcdefghijklmnopqrstuvwxyz" and {*map(len, texts)} == {1}
    return len(texts) > 3 and (lettered or all(re.fullmatch(r"c?0\d\d?0", t) for t in texts))


def _counts_up(cells: list[Any]) -> bool:
    numbers = [text_of(cell) for cell in cells if is_number(cell)]
    return len(numbers) > 1 and numbers == [str(i + 1) for i in range(len(numbers))]


def _starts_table(row: list[Any], below: list[Any], last: Block | None, apart: bool) -> bool:
    """Whether a row is a header. Straight under data, a row of years or grades may be more data."""
    cells = _filled(row)
    numbers = [cell for cell in cells if is_number(cell) or as_year(cell)]
    if len(cells) < 2 and (text_of(row[0]) or not as_year(cells[0]) or last):
        return False
    if not numbers:
        roles = [role for cell in cells if len(text_of(cell)) > 1 and (role := _named_role(cell))]
        if len(roles) > 1 and (apart or len(set(roles) - {"flag", "survivors"}) > 1):
            return True
    if last and any(list(map(text_of, row[1:])) == list(map(text_of, h[1:])) for h in last.head):
        return apart or not numbers or _named_role(row[0]) is not None or not text_of(row[0])
    if not apart:
        return False
    if numbers:
        # Beside the years there may be a '2019-2021' or a '2024E'.
        odd = [cell for cell in numbers if not as_year(cell)]
        if 2 * len(odd) < len(numbers) and all(_YEAR_AND_MORE.match(text_of(c)) for c in odd):
            return len(numbers) > 1 or (
                not as_year(cells[0]) and any(map(is_number, below)) and not last
            )
        labelled = not is_number(row[0]) and not is_grade(row[0])
        return (
            labelled
            and _counts_up(cells)
            and (
                not last
                or role_of(row[0]) not in MEASURES
                or not last.body
                or _counts_up(last.head[0])
            )
        )
    under = _filled(below)
    return (
        any(map(_named_role, cells))
        or (any(map(is_number, under)) and (not last or sum(map(is_grade, cells)) > 1))
        or (not last and sum(map(is_grade, cells)) > 1)
    )


def _continues_header(row: list[Any]) -> bool:
    cells = _filled(row)
    numbers = [cell for cell in cells if is_number(cell) or as_year(cell)]
    keyed = not text_of(row[0]) or role_of(row[0]) in ("year", "grade")
    if numbers:
        years = len(numbers) > 1 and all(map(as_year, numbers))
        return keyed and (
            years or (_counts_up(cells) and len(numbers) > 2 and bool(text_of(row[0])))
        )
    if len(cells) == 1 and text_of(row[0]):
        return False
    return keyed or sum(bool(_named_role(cell)) and len(text_of(cell)) > 1 for cell in cells) > 1


def _stacked(sheet: Sheet, grid: Grid) -> list[Block]:
    blocks: list[Block] = []
    loose: list[Line] = []  # rows since the last table that are no data
    apart, sectioned = True, False
    for i, row in enumerate(grid):
        last, cells = blocks[-1] if blocks else None, _filled(row)
        if not cells or _is_column_codes(cells):
            apart = apart or not cells
            continue
        if last and not last.body and not loose and not apart and _continues_header(row):
            last.head.append(row)
        elif _starts_table(row, grid[i + 1] if i + 1 < len(grid) else [], last, apart):
            if last and not last.body:  # what seemed a header was a title
                loose = [(i, line) for line in (*last.titles, *blocks.pop().head)] + loose
            blocks.append(Block(sheet, [line for _, line in loose], [row]))
            loose, sectioned = [], False
        elif len(cells) == 1 or not last:
            loose.append((i, row))
            apart = True
            continue
        else:
            # Under one header, lone labels may open sections, if the first does so at once.
            if loose and (sectioned or (not last.body and not _has_key_like(last, loose[-1][1]))):
                titles = [line for _, line in loose]
                if last.body:
                    blocks.append(last := Block(sheet, titles, last.head))
                else:
                    last.titles += titles
                loose, sectioned = [], True
            last.body += [*loose, (i, row)]
            loose = []
        apart = False
    if blocks:
        blocks[-1].body += [line for line in loose if _has_key_like(blocks[-1], line[1])]
    return [block for block in blocks if block.body]


def _has_key_like(block: Block, row: list[Any]) -> bool:
    """Whether a lone cell is a year or a grade in its own column, in a row that lacks counts."""
    j = next(j for j, cell in enumerate(row) if text_of(cell))
    roles = {role_of(line[j]) for line in block.head}
    return ("year" in roles and bool(as_year(row[j]))) or ("grade" in roles and is_grade(row[j]))


def _side_by_side(block: Block) -> list[Block]:
    """A new table begins where the first column's header, or its labels, come again."""
    width = len(block.head[0])
    names = [" ".join(words(line[j]) for line in block.head).strip() for j in range(width)]
    used = [j for j in range(width) if names[j] or block.column(j)]
    first = used[0]
    key, labels = words(block.head[-1][first]), list(map(text_of, block.column(first)))
    starts = [first]
    for j in used[1:]:
        same_name = words(block.head[-1][j]) == key and role_of(key) in ("year", "grade")
        same_labels = len(labels) > 1 and list(map(text_of, block.column(j))) == labels
        after_gap = j - 1 not in used
        if j - starts[-1] > 1 and j < used[-1] and (same_name or (same_labels and after_gap)):
            starts.append(j)
    if len(starts) == 1:
        return [block]
    parts = []
    for a, b in zip(starts, [*starts[1:], width], strict=True):
        body = [(i, row[a:b]) for i, row in block.body if _filled(row[a:b])]
        head, titles = ([row[a:b] for row in rows] for rows in (block.head, block.titles))
        if len(head) > 1 and _filled(head[0]) == head[0][:1] and text_of(head[1][0]):
            titles.append(head.pop(0))  # each table had its own title in that row
        parts.append(replace(block, titles=titles, head=head, body=body))
    return parts


def _labels_first(block: Block) -> Block:
    """With years across, the labels of the rows may stand on the right."""
    top = block.head[-1]
    if not as_year(top[0]):
        return block
    labels = [
        j
        for j in range(len(top))
        if block.column(j) and not as_year(top[j]) and not any(map(is_number, block.column(j)))
    ]
    order = [*labels, *(j for j in range(len(top)) if j not in labels)]
    body = [(i, [row[j] for j in order]) for i, row in block.body]
    return replace(block, head=[[line[j] for j in order] for line in block.head], body=body)


def blocks_of(sheet: Sheet, grid: Grid) -> list[Block]:
    """The tables in `grid`, which holds the sheet's first rows or all of them."""
    width = max(map(len, grid), default=0)
    margin = next((j for j in range(width) if any(text_of(r[j]) for r in grid if len(r) > j)), 0)
    padded = [[*row, *[None] * (width - len(row))][margin:] for row in grid]
    found = _stacked(sheet, padded)
    for block in found:
        # Labels that span several columns are a row of the header, even if no word is known.
        if block.titles and len(_filled(block.titles[-1])) > 1:
            block.head = [block.titles.pop(), *block.head]
    return [_labels_first(part) for block in found for part in _side_by_side(block)]
