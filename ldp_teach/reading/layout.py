"""Whether a table's rows are pools, single obligors, or moves between grades."""

from ldp_teach.data.text import text_of
from ldp_teach.reading.cells import quoted
from ldp_teach.reading.headers import OUTCOMES, Header, holds_moves
from ldp_teach.reading.numerals import flag_of, is_number
from ldp_teach.reading.vocabulary import fits, role_of, senses

Found = dict[str, list[int]]


def no_pool_sizes(name: str) -> ValueError:
    """The error for a column of defaults or rates with nothing to divide by."""
    return ValueError(
        f"Column {quoted(name)} has no pool sizes beside it. Add a column of obligors, or name it "
        "with the obligors option. If each row is one obligor, name its 0/1 column with the flag "
        "option."
    )


def _cells(header: Header, i: int) -> list[str]:
    """The top of a column."""
    return [text_of(row[i]) if len(row) > i else "" for row in header.sheet.top[header.row + 1 :]]


def _is_frequency_table(header: Header, flag: int, size: int) -> bool:
    """Whether a column of flags splits each pool in two rows, which `size` counts."""
    marks = [cell for cell in _cells(header, flag) if cell]
    flags = [mark for mark in marks if flag_of(mark) is not None]
    if "flag" in senses(header.names[flag]) or (flags and not any(map(is_number, marks))):
        return True
    if any(is_number(mark) and flag_of(mark) is None for mark in marks):
        return False
    columns = [_cells(header, i) for i in range(len(header.names)) if i not in (flag, size)]
    keys = [i for role in ("year", "grade") for i in header.candidates.get(role, [])]
    labels = [c for c in columns if not all(is_number(x) for x in c if x)]
    seen: dict[tuple[str, ...], set[int | None]] = {}
    for mark, *key in zip(
        _cells(header, flag), *(_cells(header, i) for i in keys), *labels, strict=True
    ):
        seen.setdefault(tuple(key), set()).add(flag_of(mark))
    return any({0, 1} <= marks for marks in seen.values())


def _moves(found: Found) -> tuple[Found, list[str]]:
    rated = [found[role] for role in ("start_grade", "grade", "end_grade") if role in found]
    if len(rated) == 1:
        roles = ["year", "grade", "identifier", "flag", "default_date", "pd"]
        return found | {"grade": rated[0]}, roles
    found = found | {"grade": rated[0], "end_grade": rated[-1]}
    if "weight" not in found and "obligors" in found and "identifier" not in found:
        found["weight"] = found.pop("obligors")
    pooled = ["obligors"] if "weight" in found else []
    outcome = "flag" if "flag" in found else "default_date"
    return found, ["year", "grade", "end_grade", "identifier", "weight", outcome, "pd", *pooled]


def _counts(header: Header, found: Found, named: set[str]) -> tuple[Found, list[str]]:
    outcome = next(role for role in ("defaults", "flag", "rate", "default_date") if role in found)
    name, keys = header.names[found[outcome][0]], ["year", "period", "grade", "pd"]
    if "flag" in named and not named & {"weight", "obligors"}:
        found = {role: found[role] for role in found if role not in ("obligors", "survivors")}
    size = next((role for role in ("obligors", "survivors") if role in found), None)
    size = "survivors" if "survivors" in named else size
    if size and "weight" not in named and outcome != "default_date":
        split = size == "obligors" and outcome == "flag"
        if split and (
            "flag" in named or _is_frequency_table(header, found["flag"][0], found[size][0])
        ):
            return found | {"weight": found[size]}, [*keys, "flag", "weight"]
        # Beside a flag, "performing" is just its opposite.
        if not (size == "survivors" and outcome == "flag" and "identifier" in found):
            role = "rate" if outcome == "rate" else "defaults"
            if (size, role) == ("survivors", "rate"):
                raise no_pool_sizes(name)
            return found | {role: found[outcome]}, [*keys, size, role]

    outcome = next((role for role in ("flag", "default_date") if role in found), outcome)
    # Counts of 0 and 1 look like flags, so a column that may be the pool size stops the guess.
    doubtful = outcome == "defaults" and any(n and not role_of(n) for n in header.names)
    if outcome == "rate" or (doubtful and not {"identifier", "weight"} & set(found)):
        raise no_pool_sizes(name)
    role = "default_date" if outcome == "default_date" else "flag"
    roles = [*keys, "identifier", role]
    if "weight" in found:
        counted = fits(header.names[found["weight"][0]]).get("weight") == 0
        tabled = role == "flag" and len(list(filter(None, header.names))) == len(found)
        if "weight" in named or ("identifier" not in found and (counted or tabled)):
            roles.append("weight")
    return found | {role: found[outcome]}, roles


def layout(
    header: Header, named: set[str], moves: bool = False, pairs: bool = False
) -> tuple[Header, list[str]]:
    """The roles to read. A column of defaults beats the `moves`, unless those are asked for.

    With `pairs`, they are asked for if the rows have both an opening and a closing rating.
    """
    found = dict(header.candidates)
    moves |= pairs and holds_moves(set(found) - {"identifier"})
    moves |= "end_grade" in named or not OUTCOMES & set(found)
    if moves and holds_moves(found):
        found, roles = _moves(found)
    else:
        opening = [i for i in found.get("start_grade", ()) if "start" in senses(header.names[i])]
        if "grade" not in found and opening:
            found["grade"] = found.pop("start_grade")
        if len(found.get("period", ())) > 1:
            found["period"] = found["period"][:1]
        found, roles = _counts(header, found, named)
    return Header(header.sheet, header.row, found), [role for role in roles if role in found]
