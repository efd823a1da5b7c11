"""One block as long columns. Any year, grade or measure that ran across it goes into a column."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas

from ldp_teach.data.grades import default_labels, grade_key, is_grade, natural_order
from ldp_teach.reading.blocks import Block
from ldp_teach.reading.dates import calendar_year
from ldp_teach.reading.headers import BLOCK, Head, measure_in, read_heads, split_year
from ldp_teach.reading.numbers import DASHES, flag_of, is_number
from ldp_teach.reading.table import Column, cell_text
from ldp_teach.reading.vocabulary import (
    KEYS,
    MEASURES,
    is_complete,
    is_segment,
    is_summary,
    names_the_end_first,
    role_of,
    roles_in,
    says,
    senses,
)

#: The column that holds the cells of a migration table.
CELLS = "cells of the table"


@dataclass(frozen=True, eq=False)
class Part:
    """A block's `cells`. The `measures` are what was measured, and the other columns say on what.

    The part is `flat` if its columns are the block's own.
    """

    block: Block
    titles: list[str]
    cells: pandas.DataFrame
    measures: frozenset[str]
    flat: bool = False

    @property
    def roles(self) -> set[str]:
        """The roles that its headers suit."""
        return set(roles_in(list(self.cells)))

    @property
    def year(self) -> str:
        """The year that the sheet's name or a title gives, if any."""
        name = self.block.sheet.name
        said = [name] if calendar_year(name) else [*reversed(self.titles), name]
        return next(filter(None, (split_year(text)[0] for text in said)), "")


def unfold(block: Block, labels: Sequence[str] = (), as_it_stands: bool = False) -> list[Part]:
    """Return a block as one part, or as a part for each measure that it lists down its side.

    The user has said that the `labels` are grades, or mean default or withdrawal.
    """
    heads, spanning = read_heads(block.head)
    titles = [" ".join(filter(None, row)) for row in block.titles if any(row)] + spanning
    used = {j: head for j, head in enumerate(heads) if head.name or head.keys or block.sample(j)}
    cells = block.cells({j: " ".join([h.name, *h.keys.values()]).strip() for j, h in used.items()})
    flat = Part(block, titles, cells, frozenset(n for n in cells if role_of(n) in MEASURES), True)
    if as_it_stands:
        return [flat]
    if (side := _matrix_side(upper := _without_units(block))) is not None:
        moves = _matrix(upper, side, read_heads(upper.head)[0], labels)
        corner, names = upper.head[-1][side], list(moves)
        if names_the_end_first(corner) and names.index("from") < names.index("to"):
            titles = [*titles, f"rows: {corner}"]  # a later stage asks what that means
        return [Part(block, titles, moves, frozenset([CELLS]))]
    if not any(head.keys for head in used.values()) and (outline := _outline(flat)):
        return [outline]
    return _wide(block, titles, used) or [flat]


def stack(pieces: Sequence[pandas.DataFrame]) -> pandas.DataFrame:
    """Put tables under one another. A column that a table lacks is empty there."""
    if len(pieces) == 1:
        return pieces[0]
    # A common type would turn the whole numbers into floats. Text stays packed.
    types = {
        name: object
        for piece in pieces
        for name, kind in piece.dtypes.items()
        if kind.kind != "O" or kind == "category"
    }
    for name in pieces[0]:
        if all(name in piece and _holds_packed_text(piece[name]) for piece in pieces):
            labels = np.concatenate([piece[name].cat.categories.astype(object) for piece in pieces])
            types[name] = pandas.CategoricalDtype(pandas.unique(labels))
    return pandas.concat(p.astype({n: types[n] for n in p if n in types}) for p in pieces)


def _holds_packed_text(cells: pandas.Series) -> bool:
    return cells.dtype == "category" and cells.cat.categories.inferred_type == "string"


def _filled_down(cells: pandas.DataFrame) -> pandas.DataFrame:
    columns = [Column(name, cells[name], str) for name in cells]
    filled = {c.name: c.filled_down(columns[:j]).cells for j, c in enumerate(columns)}
    return pandas.DataFrame(filled, cells.index)


def _without_units(block: Block) -> Block:
    """Return a block without a last row of headers that only gives units, such as %."""
    units = len(block.head) > 1 and all(says("unit_only", cell) for cell in block.head[-1])
    return replace(block, head=block.head[:-1]) if units else block


def _matrix_side(block: Block) -> int | None:
    """Return the column whose labels are also the headers, as a migration table's are."""
    top = list(map(grade_key, block.head[-1]))
    numeric = {top[j] for j in range(len(top)) if any(map(is_number, block.sample(j)[:20]))}
    for side in range(len(top)):
        down = {grade_key(cell) for cell in block.sample(side) if not is_summary(cell)}
        shared = down & set(top[:side] + top[side + 1 :])
        measures = all(role_of(label) in ("obligors", "defaults") for label in shared)
        in_matrix = 2 * len(shared) > len(down) and shared & numeric
        agencies = says("alternatives", top[side])  # each may have a column of its own too
        if in_matrix and not (measures or agencies or is_grade(top[side])):
            counts = len(shared) < 2 and all(map(is_number, down))
            return None if counts or any(map(calendar_year, shared)) else side
    return None


def _matrix(block: Block, side: int, heads: list[Head], named: Sequence[str]) -> pandas.DataFrame:
    """Return a row for each cell of a migration table, which may have its opening grades across."""
    top, down = block.head[-1], [grade_key(t) for t in block.sample(side) if not is_summary(t)]
    known = [*down, *map(grade_key, named)]
    states = [j for j, label in enumerate(top) if j != side and _is_state(label, known)]
    turned = _has_default(down) and not _has_default([top[j] for j in states])
    others = [j for j in range(len(top)) if j not in (side, *states) and block.sample(j)]
    names = {} if turned else {j: _side_name(block, j, heads[j].name) for j in others}
    shared, labels = _filled_down(block.cells(names)), block.texts(side)
    # Agencies print the standard deviations in brackets, under each row.
    shown = [block.texts(j).map(lambda text: is_number(text) and text[0] != "(") for j in states]
    has_numbers = np.any(shown, axis=0)
    pieces = []
    for j in states:
        piece = {"to": labels, "from": top[j]} if turned else {"from": labels, "to": top[j]}
        piece[CELLS] = block.texts(j).replace(["", *DASHES], "0")
        piece |= {"year": heads[j].keys["year"]} if "year" in heads[j].keys else {}
        pieces.append(shared.assign(**piece)[has_numbers & ~labels.map(is_summary).to_numpy(bool)])
    return stack(pieces)


def _has_default(labels: list[str]) -> bool:
    return any(default_labels(labels, d_is_default=True))


def _is_state(label: str, grades: list[str]) -> bool:
    """Return whether a header of a migration table names a grade, default or withdrawal."""
    key = grade_key(label)
    left = any(says("withdrawn", word) for word in label.replace("(", " ").split()[:1])
    known = key in grades or is_grade(label) or left or natural_order([*grades[:3], key])
    return bool(label and known) and not is_summary(label)


def _side_name(block: Block, j: int, name: str) -> str:
    if all(map(calendar_year, block.sample(j))) and not name:
        return "year"
    return name or ("" if any(map(is_number, block.sample(j))) else BLOCK)


def _outline(flat: Part) -> Part | None:
    """A pivot table may have years and grades in one column, with each outer label over its own."""
    name = flat.cells.columns[0]
    if not says("no_name", name) or len(flat.cells) > 10_000:
        return None
    labels = flat.cells[name].astype(object).map(cell_text)
    labels = labels[[bool(text) and not is_summary(text) for text in labels]]
    dated = labels.map(calendar_year).notna()
    if labels.is_unique or dated.nunique() < 2:
        return None
    inner = BLOCK if any(says("segment_value", t) for t in labels) else "grade"
    keys = {"year": labels.where(dated).ffill(), inner: labels.mask(dated).ffill()}
    cells = flat.cells.loc[labels.index].drop(columns=name).assign(**keys)
    return replace(flat, cells=cells[dated != dated.iloc[0]], flat=False)


def _wide(block: Block, titles: list[str], heads: dict[int, Head]) -> list[Part]:
    """Return the parts of a table with years or grades across, or measures down. Else none."""
    names = {j: head.name for j, head in heads.items() if not head.keys}
    spread = {j: head for j, head in heads.items() if head.keys}
    said = [*list(names.values())[:1], *reversed(titles), block.sheet.name]
    measure = next(filter(None, map(measure_in, said)), "")
    measure_column = _measures_down(block, names)
    if names and not spread:
        spread = _grades_across(block, names, measure_column, bool(measure))
    spread |= _rivals_of_spread(names, spread)
    names = {j: name for j, name in names.items() if j not in spread and j != measure_column}
    if not spread or _is_flat(spread, set(roles_in(list(names.values())))):
        return []
    side = _side_columns(block, names, spread)
    if measure_column is not None:
        return _by_measure(block, titles, side, spread, measure_column)
    unnamed = measure or _name_of_cells(block, side, spread, titles)
    spread = {j: Head(head.keys, head.name or unnamed) for j, head in spread.items()}
    return [_melted(block, titles, side, spread)]


def _is_flat(spread: dict[int, Head], other_roles: set[str]) -> bool:
    """Return whether the `spread` columns are only extra columns, beside a table of its own."""
    years = [head.keys["year"] for head in spread.values() if "year" in head.keys]
    one_cohort = other_roles & {"obligors", "year"} or {"identifier", "grade"} <= other_roles
    if years and one_cohort and not any(map(calendar_year, years)):
        return True  # "Year 1" and "Year 2" are then horizons
    needed = any(not head.name or role_of(head.name) in other_roles for head in spread.values())
    return is_complete(other_roles - {"default_date"}) and not (needed and len(other_roles) < 3)


def _rivals_of_spread(names: dict[int, str], spread: dict[int, Head]) -> dict[int, Head]:
    """Beside the counts of several years, give other counts a year that is then asked about."""
    measures = {role: h.name for h in spread.values() if (role := role_of(h.name)) in MEASURES}
    years = {head.keys.get("year") for head in spread.values()}
    if len(years) < 2 or not is_complete(measures.keys() - {"flag"}):
        return {}
    roles = {j: role_of(name) for j, name in names.items() if not is_summary(name)}
    return {j: Head({"year": "no year"}, measures[r]) for j, r in roles.items() if r in measures}


def _name_of_cells(
    block: Block, side: pandas.DataFrame, spread: dict[int, Head], titles: list[str]
) -> str:
    """Return a name for cells that no header or title describes."""
    texts = block.sample(min(spread))
    if "identifier" in roles_in(list(side)) or not any(map(is_number, texts)):
        return "rating"
    return titles[-1] if titles else block.sheet.name or f"table in row {block.head_row + 1}"


def _measure_of(label: str) -> str | None:
    """A bare "Rate" gets a column, about which a later stage asks."""
    return "rate" if senses(label) - {"percent"} == {"rate"} else role_of(label)


def _measures_down(block: Block, names: dict[int, str]) -> int | None:
    """Return the column that says, row by row, whether the numbers are obligors or defaults."""
    for j in names:
        labels = set(block.sample(j)[:40])
        roles = set(map(_measure_of, labels))
        if roles & {"obligors", "survivors"} and roles & {"defaults", "rate", "flag"}:
            others = [t for t in labels if is_grade(t) or says("segment_value", t)]
            graded = all(is_grade(t) or is_summary(t) for t in labels)
            if 2 * len(others) <= len(labels) and not graded:
                return j
    return None


def _grades_across(
    block: Block, names: dict[int, str], measure_column: int | None, titled: bool
) -> dict[int, Head]:
    """Return the columns of numbers, if their headers can only be grades."""
    side = min(names) if measure_column is None else measure_column
    numeric = {j: n for j, n in names.items() if j > side and any(map(is_number, block.sample(j)))}
    if measure_column is not None:
        numeric = {j: name for j, name in numeric.items() if role_of(name) != "year"}
        if len(numeric) == 1 and says("values", *numeric.values()):
            frequencies = all(flag_of(text) is not None for text in block.sample(side))
            return {} if frequencies else {j: Head({}, "") for j in numeric}
        # A status beside amounts lists no measures, even if it says "performing" and "default".
        if not _are_grades(numeric.values(), role_of(names[side]) == "grade"):
            return {}
    elif "grade" in roles_in(list(names.values())) or not (
        any(map(calendar_year, block.sample(side))) and _are_grades(numeric.values(), titled)
    ):
        return {}
    return {j: Head({"grade": name}, "") for j, name in numeric.items()}


def _are_grades(headers: Iterable[str], titled: bool) -> bool:
    """Under a title that names the measure, any headers that name no measure are grades."""
    labels = [header for header in headers if not is_summary(header)]
    roles = roles_in(labels).keys()
    if roles & {"obligors", "survivors"} and roles & {"defaults", "flag"}:
        return False  # though "Defaults" and "Withdrawn" are also labels on a rating scale
    if sum(map(is_grade, labels)) > max(1, len(labels) / 2):
        return True
    return titled and not roles & MEASURES


def _side_columns(block: Block, names: dict[int, str], spread: dict[int, Head]) -> pandas.DataFrame:
    """Return the columns that label the rows. One with no telling header is named by its cells."""
    left = [j for j in names if j < min(spread)]
    names = {j: n for j, n in names.items() if j in left or (role_of(n) and not is_summary(n))}
    across = {kind for head in spread.values() for kind in head.keys}
    known = {role_of(names[j]) for j in left} - across
    if left and not known & KEYS and not is_segment(names[left[-1]]):
        names[left[-1]] = _kind_of_labels(block, left[-1], spread, across)
    return block.cells(names)


def _kind_of_labels(block: Block, j: int, spread: dict[int, Head], across: set[str]) -> str:
    labels, first = block.sample(j), min(spread)
    if "year" not in across and 2 * sum(bool(calendar_year(t)) for t in labels) > len(labels):
        return "year"
    if role_of(spread[first].name) == "grade" or not any(map(is_number, block.sample(first))):
        return "obligor"
    return BLOCK if "grade" in across or any(says("segment_value", t) for t in labels) else "grade"


def _melted(
    block: Block, titles: list[str], side: pandas.DataFrame, spread: dict[int, Head]
) -> Part:
    """Return a row for each row of the block and each year or grade that runs across it."""
    groups: dict[tuple[tuple[str, str], ...], dict[int, str]] = {}
    for j, head in spread.items():
        if not is_summary(head.keys.get("grade", "")):
            groups.setdefault(tuple(head.keys.items()), {})[j] = head.name
    measures = frozenset(head.name for head in spread.values())
    named = "identifier" in roles_in([*side, *measures])
    if not named and "grade" in roles_in(list(measures)):
        side = side.assign(obligor=side.index)  # each row is one obligor
    elif not named and len(side.columns) > 1:
        side = _filled_down(side)
    pieces = []
    for keys, names in groups.items():
        cells = block.cells(names)
        first = np.zeros(len(cells), dtype=np.int8)
        labels = {kind: pandas.Categorical.from_codes(first, [key]) for kind, key in keys}
        pieces.append(pandas.DataFrame({**side, **labels, **cells}))
    return Part(block, titles, stack(pieces or [side]), measures)


def _by_measure(
    block: Block,
    titles: list[str],
    side: pandas.DataFrame,
    spread: dict[int, Head],
    measure_column: int,
) -> list[Part]:
    """Return a part for each measure that a column lists."""
    labels, side, parts = block.texts(measure_column), _filled_down(side), []
    unlike = len({head.name for head in spread.values()}) > 1
    keyed = {  # a year with a word of its own, as in "2024 budget", is not like the others
        j: keys | {"year": f"{keys['year']} {name}"}
        if unlike and "year" in keys and senses(name)
        else keys
        for j, (keys, name) in spread.items()
    }
    for label in dict.fromkeys(filter(_measure_of, labels)):
        name = "defaults" if role_of(label) == "flag" else label
        part = _melted(block, titles, side, {j: Head(keys, name) for j, keys in keyed.items()})
        parts.append(replace(part, cells=part.cells[labels[part.cells.index] == label]))
    return parts
