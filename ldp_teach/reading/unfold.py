"""One block as records, with any year, grade or measure that ran across it now in a column."""

from dataclasses import dataclass, field, replace
from typing import Any

from ldp_teach.data.grades import default_labels, grade_key
from ldp_teach.data.text import text_of, words
from ldp_teach.reading.blocks import Block
from ldp_teach.reading.headers import NO_NAME, is_complete, roles_in
from ldp_teach.reading.heads import BLOCK, Head, heads_of
from ldp_teach.reading.labels import MEASURES, as_year, is_grade, measure_in
from ldp_teach.reading.numerals import is_number
from ldp_teach.reading.vocabulary import is_segment, is_summary, role_of, says, senses


@dataclass
class Record:
    """What the sheet's `row` says was measured (`values`), and on what (`keys`)."""

    row: int
    keys: dict[str, Any]
    values: dict[str, Any]


@dataclass
class Table:
    """A block's records. It is `plain` if one of its header rows says all there is to say."""

    block: Block
    titles: list[str]
    records: list[Record] = field(default_factory=list)
    plain: bool = False

    @property
    def roles(self) -> set[str]:
        """The roles of its columns."""
        names = {name: None for record in self.records for name in (*record.keys, *record.values)}
        return set(roles_in(list(names), {}))


def _matrix_side(block: Block) -> int | None:
    """The column whose labels are also the headers, as a migration table's are."""
    top = block.head[-1]
    for side in range(min(3, len(top))):
        down = {grade_key(cell) for cell in block.column(side) if not is_summary(cell)}
        shared = down & set(map(grade_key, top[side + 1 :]))
        measures = all(role_of(label) in ("obligors", "defaults") for label in shared)
        if 2 * len(shared) > len(down) and not measures and not is_grade(top[side]):
            return None if any(map(as_year, shared)) else side
    return None


def _matrix(block: Block, side: int, heads: list[Head]) -> list[Record]:
    """A record for each cell of a migration table, which may have its opening grades across."""
    top, down = block.head[-1], block.column(side)
    states, pools = {}, []
    for j in (j for j in range(side + 1, len(top)) if text_of(top[j])):
        if is_summary(top[j]) or role_of(top[j]) == "obligors":
            pools.append(j)
        elif role_of(top[j]) not in ("pd", "rate", "year"):
            states[j] = top[j]
    pools.sort(key=lambda j: is_summary(top[j]))
    turned = any(default_labels(down, d_is_default=True)) and not any(
        default_labels(top[side + 1 :], d_is_default=True)
    )
    records, outer = [], {}
    for i, row in block.body:
        if is_summary(row[side]) or not any(is_number(row[j]) for j in states):
            continue
        for j in (j for j in range(side) if text_of(row[j])):
            outer["year" if as_year(row[j]) else heads[j].name or BLOCK] = row[j]
        for j, state in states.items():
            start, end = (state, row[side]) if turned else (row[side], state)
            values = {"transitions": row[j] if text_of(row[j]).strip("-–—") else 0}
            values |= {"obligors": row[pools[0]]} if pools and not turned else {}
            keys = outer | {k: v for k, v in heads[j].keys.items() if k == "year"}
            records.append(Record(i, keys | {"from": start, "to": end}, values))
    return records


def _measures_down(block: Block, names: dict[int, str]) -> int | None:
    """The column that says, row by row, whether the numbers are obligors or defaults."""
    for j in names:
        labels = set(map(text_of, block.column(j)[:40]))
        roles = {role_of(label) for label in labels}
        if roles & {"obligors", "survivors"} and roles & {"defaults", "rate", "flag"}:
            graded = sum(is_grade(label) or says("segment_value", label) for label in labels)
            if 2 * graded <= len(labels) and not all(is_grade(t) or is_summary(t) for t in labels):
                return j
    return None


def _grades_across(block: Block, names: dict[int, str], telling: int | None) -> dict[int, Head]:
    """The columns of numbers, if their headers can only be grades."""
    side = min(names) if telling is None else telling
    numeric = {j: n for j, n in names.items() if j > side and any(map(is_number, block.column(j)))}
    if telling is not None:
        numeric = {j: name for j, name in numeric.items() if role_of(name) != "year"}
        if len(numeric) == 1 and not is_grade(*numeric.values()):
            return {j: Head({}, "") for j in numeric}
    else:
        labels = [name for name in numeric.values() if not is_summary(name)]
        measures = any(role_of(name) in MEASURES for name in labels)
        graded = sum(map(is_grade, labels)) > max(1, len(labels) / 2)
        if not any(map(as_year, block.column(side))) or (measures and not graded):
            return {}
    return {j: Head({"grade": name}, "") for j, name in numeric.items()}


def _name_the_side(block: Block, names: dict[int, str], spread: dict[int, Head]) -> None:
    """A column of labels with no telling header holds whichever of year and grade is not across."""
    across = {kind for head in spread.values() for kind in head.keys}
    side = [j for j in names if j < min(spread)]
    known = {role_of(names[j]) for j in side} - across
    if not side or known & {"year", "grade", "identifier"} or is_segment(names[side[-1]]):
        return
    cells = block.column(side[-1])
    if "year" not in across and 2 * sum(bool(as_year(cell)) for cell in cells) > len(cells):
        names[side[-1]] = "year"
    elif "grade" in across or any(says("segment_value", cell) for cell in cells):
        names[side[-1]] = BLOCK
    else:
        names[side[-1]] = "grade"


def _rows(block: Block, names: dict[int, str]) -> list[Record]:
    """A record for each row. There are none if two columns with a role have one name."""
    twice = {name for name in names.values() if list(names.values()).count(name) > 1}
    if any(map(role_of, twice)):
        return []
    names = {
        j: name if name and name not in twice else f"column {j + 1}" for j, name in names.items()
    }
    values = {j: name for j, name in names.items() if role_of(name) in MEASURES}
    keys = {j: name for j, name in names.items() if j not in values}
    return [
        Record(i, {n: row[j] for j, n in keys.items()}, {n: row[j] for j, n in values.items()})
        for i, row in block.body
    ]


def _outline(block: Block, names: dict[int, str]) -> list[Record]:
    """A pivot table has years and grades in one column, with the outer one over its own rows."""
    side = min(names)
    body = [(i, row) for i, row in block.body if not is_summary(row[side])]
    dated = [bool(as_year(row[side])) for _, row in body]
    inner = [text_of(row[side]) for _, row in body if not as_year(row[side])]
    repeated = len({text_of(row[side]) for _, row in body}) < len(body)
    if words(names[side]) not in NO_NAME or not repeated or len(set(dated)) < 2:
        return []
    kinds = {
        True: "year",
        False: BLOCK if any(says("segment_value", t) for t in inner) else "grade",
    }
    rest = _rows(replace(block, body=body), {j: n for j, n in names.items() if j != side})
    records, keys = [], {}
    for record, (_, row), is_year in zip(rest, body, dated, strict=False):
        keys[kinds[is_year]] = row[side]
        if is_year != dated[0]:
            records.append(replace(record, keys=keys | record.keys))
    return records


def _cells(
    block: Block, names: dict[int, str], spread: dict[int, Head], telling: int | None, measure: str
) -> list[Record]:
    """A record for each cell of the columns that are `spread` across."""
    first = min(spread)
    names = {j: name for j, name in names.items() if j not in spread and j != telling}
    names = {j: n for j, n in names.items() if j < first or (role_of(n) and not is_summary(n))}
    _name_the_side(block, names, spread)
    if not measure and "identifier" in map(role_of, names.values()):
        measure = "rating"
    unlike = len({head.name for head in spread.values()}) > 1
    records, above = [], dict[str, Any]()
    for shared, (i, row) in zip(_rows(block, names), block.body, strict=False):
        if len(shared.keys) > 1 or telling is not None:  # labels may be merged down
            above = {n: v if text_of(v) else above.get(n) for n, v in shared.keys.items()}
        for j, head in spread.items():
            name = (head.name or measure) if telling is None else text_of(row[telling])
            if name and not is_summary(head.keys.get("grade")):
                keys = (above or shared.keys) | head.keys
                if telling is not None and unlike and "year" in head.keys and senses(head.name):
                    keys["year"] = f"{text_of(head.keys['year'])} {head.name}"  # '2024 budget'
                name = "defaults" if telling is not None and role_of(name) == "flag" else name
                records.append(Record(i, keys, shared.values | {name: row[j]}))
    return records


def unfold(block: Block) -> Table:
    """The records of a block. There are none if it cannot be understood."""
    titles = [text for row in block.titles if (text := text_of(" ".join(map(text_of, row))))]
    heads = heads_of(block, titles)
    if (side := _matrix_side(block)) is not None:
        return Table(block, titles, _matrix(block, side, heads))
    used = {j: head for j, head in enumerate(heads) if head.name or block.column(j)}
    names = {j: head.name for j, head in used.items() if not head.keys}
    spread = {j: head for j, head in used.items() if head.keys}
    if not names:
        return Table(block, titles, _cells(block, {}, spread, None, "") if spread else [])
    if not spread and (outline := _outline(block, names)):
        return Table(block, titles, outline)
    corner = names[min(names)]
    said = map(measure_in, [corner, *reversed(titles), block.sheet.name])
    measure, telling = next(filter(None, said), ""), _measures_down(block, names)
    if not spread and (measure or telling is not None):
        spread = _grades_across(block, names, telling)

    roles = roles_in([name for j, name in names.items() if j not in spread], {})
    needed = any(not head.name or role_of(head.name) in roles for head in spread.values())
    if spread and (not is_complete(roles) or (needed and len(roles) < 3)):
        return Table(block, titles, _cells(block, names, spread, telling, measure))
    whole = {
        j: text_of(" ".join([h.name, *map(text_of, h.keys.values())])) for j, h in used.items()
    }
    plain = is_complete(roles) and any(len(roles_in(h, {})) >= len(roles) for h in block.head)
    return Table(block, titles, _rows(block, whole), plain)
