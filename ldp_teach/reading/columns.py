"""What each column is for, and so what a row of the table is. This is decided once."""

from dataclasses import replace

from ldp_teach.data.text import words
from ldp_teach.reading.candidates import ask_for_columns, refuse_thousands
from ldp_teach.reading.dates import calendar_year, is_date, is_ever_earlier, parse_date
from ldp_teach.reading.job import Job
from ldp_teach.reading.numbers import flag_of, is_number
from ldp_teach.reading.questions import ask
from ldp_teach.reading.table import Column, Shape, Table, column_choices, quoted, some
from ldp_teach.reading.unfolding import CELLS
from ldp_teach.reading.vocabulary import are_statuses, is_unrated, roles_in, says, senses

#: For each role, the headers that may have it.
Found = dict[str, list[str]]
_OUTCOMES = ("defaults", "rate", "flag", "default_date")


_ROLES = {
    Shape.POOLS: ("obligors", "survivors", "defaults", "rate"),
    Shape.MOVES: ("end_grade", "identifier", "weight", "obligors", "flag", "default_date"),
    Shape.ANONYMOUS: ("weight", "flag", "default_date"),
    Shape.NAMED: ("identifier", "flag", "default_date", "end_date"),
}


def assign_roles(table: Table, job: Job) -> Table:
    """Return the table with the roles of its columns, and its shape."""
    named = {role: table.called(name, role).name for role, name in job.options.named.items()}
    if {"flag", "default_date"} <= named.keys():
        raise ValueError("Give the flag option or the default_date option, and not both.")
    refuse_thousands([named[role] for role in ("obligors", "survivors") if role in named])
    found = _by_header(table, named, job)
    _check_against_cells(table, found, named)
    _find_year(table, found, named)
    _pair_ratings(table, found, named, job)
    _find_status(table, found, job)
    shape = _shape(table, found, named)
    if shape is None:
        raise ask_for_columns(table, {role: names[0] for role, names in found.items()}, job)
    if "pds" not in job.wants and len(found.get("pd_column", ())) > 1:
        del found["pd_column"]
    used = ("year", "period", "grade", "pd_column", *_ROLES[shape])
    if idle := [role for role in named if role not in used or role not in found]:
        raise ValueError(
            f"The {idle[0]} option does not apply to this file, which is read from the columns "
            f"{some(quoted(found[role][0]) for role in used if role in found)}."
        )
    roles = {role: _the_one(role, found[role]) for role in used if role in found}
    return replace(table, roles=roles, shape=shape)


def _the_one(role: str, headers: list[str]) -> str:
    if len(headers) == 1 or role == "period":
        return headers[0]
    raise ask(
        f"Columns {some(map(quoted, headers))} could each be the "
        f"{role.removesuffix('_column').replace('_', ' ')} column. Which is it?",
        column_choices(role, headers),
    )


def _by_header(table: Table, named: dict[str, str], job: Job) -> Found:
    """A column that the user names beats any other for its role, and for the roles like it."""
    ignored = {table.called(name, "ignore").name for name in job.options.ignore or ()}
    headers = [name for name in table.columns if name not in ignored]
    usual = roles_in(headers)
    taken = {name for role, name in named.items() if name not in usual.get(role, ())}
    found = roles_in([name for name in headers if name not in taken])
    precise = [name for name in headers if name not in taken and not says("vague_party", name)]
    if identifiers := roles_in(precise).get("identifier"):
        found["identifier"] = identifiers
    for rivals in (_OUTCOMES, ("obligors", "survivors")):
        if named.keys() & set(rivals):
            found = {role: names for role, names in found.items() if role not in rivals}
    if CELLS in headers:
        found["weight"] = [CELLS]
    return found | {role: [name] for role, name in named.items()}


def _check_against_cells(table: Table, found: Found, named: dict[str, str]) -> None:
    """Take away the roles that the cells refute: 'Kreditnehmer' over names is no count."""
    for role in found.keys() - named.keys():
        found[role] = [name for name in found[role] if _may_hold(role, table.columns[name])]
        if not found[role]:
            del found[role]
    if "obligors" in found and not {"obligors", "weight"} & named.keys():
        column = table.columns[found["obligors"][0]]
        running_number = column.sample[:4] == ["1", "2", "3", "4"]
        if running_number or ("defaults" not in found and not any(map(is_number, column.sample))):
            found.setdefault("identifier", found.pop("obligors"))


def _find_year(table: Table, found: Found, named: dict[str, str]) -> None:
    if "year" not in found and found.keys() & {"obligors", "survivors"}:
        # A pivot table, or a saved DataFrame, has its years in a column with no proper name.
        unnamed = [column for name, column in table.columns.items() if says("no_name", name)]
        if dated := [column.name for column in unnamed[:1] if column.mostly(calendar_year)]:
            found["year"] = dated
    if "period" in found and "year" not in named and not found.keys() & set(_OUTCOMES[:2]):
        _choose_among_dates(table, found)


def _choose_among_dates(table: Table, found: Found) -> None:
    """Beside a year, or the day of an export, full dates may say when each rating was given."""
    dates = table.columns[found["period"][0]]
    if not dates.mostly(calendar_year) and not dates.mostly(is_date):
        return
    year = table.columns[found["year"][0]] if "year" in found else dates
    varies = year is not dates and len(year.sample) > 1 and "end_date" not in found
    of_ratings = "end_date" in found or not found.keys() & set(_OUTCOMES)
    if varies and year.mostly(is_date) and (len(year.sample) > len(dates.sample) or not of_ratings):
        del found["period"]  # as an unused column, it may still be asked about
    elif of_ratings:
        # A snapshot repeats ratings that were given before it. Then either column may be meant.
        rivals = found["year"] if varies and is_ever_earlier(dates, year) else []
        found["year"] = rivals + found.pop("period")


def _find_status(table: Table, found: Found, job: Job) -> None:
    """Under any header, cells that say "Performing" or "Default" are the flag."""
    if found.keys() & {*_OUTCOMES, "end_grade"}:
        return
    taken = {*(job.options.ignore or ()), *(name for names in found.values() for name in names)}
    plain = [
        name for name, c in table.columns.items() if name not in taken and are_statuses(c.sample)
    ]
    opening = [name for name in plain if senses(name) & {"start", "previous"}]
    if len(plain) == 2 and len(opening) == 1 and "grade" not in found:
        found["grade"], found["end_grade"] = (
            opening,
            [name for name in plain if name not in opening],
        )
    elif plain and not opening:
        found["flag"] = plain


def _may_hold(role: str, column: Column) -> bool:
    if role == "year":
        return any(map(parse_date, column.sample))
    if role == "grade" and words(column.name) in ("note", "notes", "nota"):  # a French grade
        remarks = [text for text in column.sample if text.count(" ") > 1]
        return not remarks and column.where(bool).mean() > 0.5
    if role in ("start_grade", "end_grade") and column.mostly(calendar_year):  # "from" and "to"
        return False
    if role == "flag" and "default" not in senses(column.name):  # "event" may be any event
        return any(not text or flag_of(text) is not None for text in column.values[:100])
    if role in ("pd_column", "weight"):
        return any(map(is_number, column.sample))
    return role in _OUTCOMES or role == "obligors" or bool(column.sample)


def _repeats_last_rating(table: Table, found: Found) -> bool:
    """Return whether a previous rating is empty once for each obligor, as in a log of actions."""
    if not {"start_grade", "identifier", "year"} <= found.keys():
        return False
    earlier, names = (table.columns[found[role][0]] for role in ("start_grade", "identifier"))
    if "previous" not in senses(earlier.name) or not found.keys() & {"grade", "end_grade"}:
        return False
    unrated = earlier.where(is_unrated)
    return len(names.only(unrated).values) == len(names.values)


def _pair_ratings(table: Table, found: Found, named: dict[str, str], job: Job) -> None:
    """Leave "grade" as the opening grade, and "end_grade" only if each row is a move."""
    if not named.keys() & {"grade", "end_grade"} and _repeats_last_rating(table, found):
        del found["start_grade"]
        found["grade"] = found.pop("end_grade", []) or found["grade"]
    start, dated = found.pop("start_grade", None), {"identifier", "year"} <= found.keys()
    if start and "grade" not in named:
        previous = "previous" in senses(start[0])
        as_states = "end_date" in found or job.options.cohort_date
        if "grade" not in found or ("end_grade" in found and not previous):
            found["grade"] = start
        elif "end_grade" not in found and not (dated and as_states):
            _pair_with_earlier_rating(found, start, previous, dated)
    if "end_grade" in found and ("grade" not in found or (dated and job.options.cohort_date)):
        found["grade"] = found.pop("end_grade")
    if "end_grade" not in named:
        _ask_about_lag(found)


def _ask_about_lag(found: Found) -> None:
    for other in found.get("end_grade", ()):
        if words(other).endswith(" t 1") and "+" not in other:  # "t-1" has the words of "t+1"
            pairs = ((other, found["grade"][0]), (found["grade"][0], other))
            choices = {f"Column {quoted(a)}": {"grade": a, "end_grade": b} for a, b in pairs}
            raise ask("Which column has the rating with which a year begins?", choices)


def _pair_with_earlier_rating(
    found: Found, earlier: list[str], previous: bool, dated: bool
) -> None:
    """Beside an earlier rating, the rating may close a year, or open the next."""
    if previous and (dated or found.keys() & set(_OUTCOMES)):
        grade = found["grade"][0]
        raise ask(
            f"Does a year begin with the rating in column {quoted(grade)}, or end with it?",
            {
                "It begins with it": {"ignore": earlier},
                f"It begins with {quoted(earlier[0])}": {"end_grade": grade},
            },
        )
    found["grade"], found["end_grade"] = earlier, found["grade"]


def _shape(table: Table, found: Found, named: dict[str, str]) -> Shape | None:
    """Return the shape, or None if columns are missing. Leave in `found` only what it uses."""
    sizes = [role for role in ("obligors", "survivors") if role in found]
    counted = bool(sizes and found.keys() & {"defaults", "rate"})
    if "end_grade" in found and ("end_grade" in named or CELLS in table.columns or not counted):
        if "weight" not in found and "obligors" in found and "identifier" not in found:
            found["weight"] = found.pop("obligors")
        return Shape.MOVES
    if not counted and sizes and "flag" in found and _flags_are_counts(table, found, named):
        found["defaults"], counted = found.pop("flag"), True
    if counted:
        found.pop("rate" if "defaults" in found else "defaults", None)
        found.pop("survivors" if "obligors" in found else "obligors", None)
        return None if {"survivors", "rate"} <= found.keys() else Shape.POOLS
    return _shape_of_obligors(table, found, named)


def _flags_are_counts(table: Table, found: Found, named: dict[str, str]) -> bool:
    """Return whether a column such as "default", beside pool sizes, counts the defaults."""
    flag = table.columns[found["flag"][0]]
    if named.keys() & {"flag", "weight"} or "flag" in senses(flag.name):
        return False
    numbers = list(filter(is_number, flag.sample))
    if named.keys() & {"obligors", "survivors"} or any(flag_of(text) is None for text in numbers):
        return True
    if "identifier" in found or not numbers:
        return False
    return "survivors" in found or table.has_one_row_each(_label_columns(table, found))


def _label_columns(table: Table, found: Found) -> list[str]:
    """Return the columns that label the rows: years, grades and any that hold words."""
    keys = [name for role in ("year", "period", "grade") for name in found.get(role, [])]
    worded = [name for name, c in table.columns.items() if not any(map(is_number, c.sample))]
    return [name for name in dict.fromkeys(keys + worded) if name not in found.get("flag", [])]


def _shape_of_obligors(table: Table, found: Found, named: dict[str, str]) -> Shape | None:
    if "defaults" in found and "defaults" not in named and found.keys() & {"identifier", "weight"}:
        found.setdefault("flag", found.pop("defaults"))
    if {"flag", "default_date"} <= found.keys():
        flag, date = found["flag"][0], found["default_date"][0]
        raise ask(
            f"Both {quoted(flag)} and {quoted(date)} mark defaults. Which should be used?",
            {"The flag": {"flag": flag}, "The date": {"default_date": date}},
        )
    if not found.keys() & {"flag", "default_date"}:
        return Shape.NAMED if {"identifier", "year", "grade"} <= found.keys() else None
    if "weight" not in named:
        _find_frequencies(table, found)
    if "identifier" in found and "weight" not in found:
        return Shape.NAMED
    keys = found.get("year", []) + found.get("grade", [])
    settled = named.keys() & {"weight", "flag", "default_date"}
    guessed = found.keys() & {"flag", "obligors"} and not settled
    # With one row for each year and grade, these may be counts that lack their pool sizes.
    return None if guessed and keys and table.has_one_row_each(keys) else Shape.ANONYMOUS


def _find_frequencies(table: Table, found: Found) -> None:
    """Take a column of counts as weights, if the table can only be a frequency table."""
    counts = found.pop("weight", None) or found.get("obligors")
    if not counts or "flag" not in found or "identifier" in found:
        return
    labels = _label_columns(table, found) + found["flag"]
    rest = table.columns.keys() - {*labels, counts[0]}
    beside_the_point = [says("no_name", n) or senses(n) & {"money", "percent"} for n in rest]
    if all(beside_the_point) and table.has_one_row_each(labels):
        found["weight"] = counts
