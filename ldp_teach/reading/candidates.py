"""Where the headers do not say enough: the columns that could serve, judged by their cells."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice, product

from ldp_teach.data.grades import MAX_GRADES, grade_key, is_grade
from ldp_teach.data.text import words
from ldp_teach.reading.dates import calendar_year
from ldp_teach.reading.job import Job
from ldp_teach.reading.numbers import flag_of, is_number, parse_rate, rough_counts, whole_number
from ldp_teach.reading.questions import Choices, ask
from ldp_teach.reading.sheets import NO_HEADERS
from ldp_teach.reading.table import Column, Table, quoted, some
from ldp_teach.reading.vocabulary import is_segment, says, senses

#: The header for each role.
Answer = dict[str, str]
_MOST_CHOICES = 10
#: In a longer table, two columns with unknown headers are not offered as counts.
_MOST_POOLS = 500
_MEANINGS = {
    "obligors": "counts the obligors",
    "survivors": "counts the survivors",
    "defaults": "counts the defaults",
    "rate": "is the default rate",
    "flag": "says whether the obligor defaulted",
    "default_date": "is the date of default",
    "grade": "is the grade",
    "end_grade": "is the grade a year later",
    "identifier": "names the obligor",
    "year": "is the date",
}


def ask_for_columns(table: Table, found: Answer, job: Job) -> ValueError:
    """Return the question, or else the refusal, for a table whose shape is not known."""
    crosstab = {"0", "1"} <= table.columns.keys() and found.keys() & {"year", "grade"}
    if not crosstab and 2 * sum(map(is_number, table.columns)) >= len(table.columns):
        return ValueError(NO_HEADERS)
    refuse_thousands(list(table.columns))
    taken = {name for role, name in found.items() if role != "weight"} | {
        *(job.options.ignore or ())
    }
    free = [column for name, column in table.columns.items() if name not in taken]
    free.sort(key=lambda column: not _names_defaults(column))
    if outcome := found.get("defaults") or found.get("rate") or found.get("flag"):
        lack = f"Column {quoted(outcome)} has no pool sizes beside it."
        answers = _with_pool_sizes(table, found, free)
    else:
        lack = "No column of defaults was found."
        answers = chain.from_iterable(way(table, found, free) for way in _ways(table, found))
    choices: Choices = {
        ", and ".join(f"{quoted(name)} {_MEANINGS[role]}" for role, name in answer.items()): answer
        for answer in islice(answers, _MOST_CHOICES)
    }
    if choices:
        return ask(f"{lack} What do the columns hold?", choices, list(table.columns))
    refusal = (
        f"{lack} The columns are {some(map(quoted, table.columns), 20)}. For counts, give the "
        "obligors option, with the defaults option or the rate option. For a row for each obligor, "
        "give the flag option. For ratings, give the grade option, with the end_grade option or "
        "the identifier option."
    )
    if choices := {f"Sheet {quoted(name)}": {"sheet": name} for name in job.other_sheets}:
        return ask(f"{refusal} Or are the data on another sheet?", choices)
    return ValueError(refusal)


def _ways(
    table: Table, found: Answer
) -> list[Callable[[Table, Answer, list[Column]], Iterator[Answer]]]:
    """Return the ways in which the table could give defaults, the likeliest first."""
    if table.has_one_row_each([found[role] for role in ("year", "grade") if role in found]):
        return [_with_counts, _with_moves, _with_flags, _with_dated_ratings, _with_other_marks]
    if "grade" in found and table.columns[found["grade"]].in_default(None).any():
        return [_with_dated_ratings, _with_moves, _with_flags, _with_counts, _with_other_marks]
    return [_with_moves, _with_flags, _with_counts, _with_dated_ratings, _with_other_marks]


def refuse_thousands(headers: list[str]) -> None:
    """Refuse a column whose header says that it counts obligors in thousands."""
    for name in headers:
        if says("thousands", name) and senses(name) & {"parties", "number"}:
            raise ValueError(
                f"Column {quoted(name)} counts in thousands or millions. Write the full numbers, "
                "such as 12400 for 12.4 thousand, and take the unit out of the header."
            )


def holds_counts(column: Column) -> bool:
    """Return whether a column could count obligors one by one."""
    amounts = "money" in senses(column.name) and "number" not in senses(column.name)
    whole = column.mostly(lambda text: whole_number(text) is not None)
    return whole and not amounts and not column.mostly(calendar_year)


def _names_defaults(column: Column) -> bool:
    return bool(senses(column.name) & {"default", "defaults", "flag"})


def holds_flags(column: Column) -> bool:
    """Return whether a column could mark the defaults."""
    values = [text for text in column.sample if text != column.name]
    if len(values) > 12 or _holds_measurements(column):
        return False
    if column.mostly(lambda text: (whole_number(text) or 0) > 99):
        return False
    if _names_defaults(column) and (set(values) == {"0", "1"} or not all(map(is_grade, values))):
        return True
    worded = any(flag_of(text) and len(text) > 1 and not is_number(text) for text in values)
    return worded or set(map(flag_of, column.values[:13])) == {0, 1}


def holds_names(column: Column) -> bool:
    """Return whether a column could name obligors that have several rows."""
    if _holds_measurements(column) or column.mostly(calendar_year):
        return False
    return 1 < len(column.values) < len(column.cells) and not holds_flags(column)


def _holds_measurements(column: Column) -> bool:
    decimals = column.mostly(lambda text: re.fullmatch(r"-\d+|-?\d*[.,]0*[1-9].*", text))
    return decimals or bool(senses(column.name) & {"rate", "money"})


def _holds_grades(column: Column) -> bool:
    numbers = column.mostly(is_number)
    named = "grade" in senses(column.name) or (numbers and words(column.name) == "state")
    named &= len(column.sample) <= MAX_GRADES and (numbers or not is_segment(column.name))
    return named or (not numbers and column.mostly(is_grade))


def _fits_inside(defaults: Column, obligors: Column) -> bool:
    if defaults is obligors or len(obligors.cells) > _MOST_POOLS:
        return False
    k, n = rough_counts(defaults), rough_counts(obligors)
    return bool((k <= n).all() and 2 * k.sum() < n.sum())


def _with_pool_sizes(table: Table, found: Answer, free: list[Column]) -> Iterator[Answer]:
    name = found.get("defaults") or found.get("flag")
    for column in filter(holds_counts, free):
        if name is None or _fits_inside(table.columns[name], column):
            yield {"obligors": column.name}
    if name and table.columns[name].mostly(lambda text: flag_of(text) is not None):
        if "grade" in found and table.columns[found["grade"]].mostly(is_number):
            yield {"obligors": found["grade"]}  # as under the header "ratings"
        yield {"flag": name}


def _with_counts(table: Table, found: Answer, free: list[Column]) -> Iterator[Answer]:
    """Yield the answers that give a pool's defaults, or its default rate."""
    counts = list(filter(holds_counts, free))
    if not (size := found.get("obligors") or found.get("survivors")):
        pairs = product(sorted(counts[:12], key=_names_defaults), counts[:12])
        for n, k in (pair for pair in pairs if _fits_inside(pair[1], pair[0])):
            zeros_and_ones = [c.name.split()[-1] for c in (n, k)] == ["0", "1"]  # a flag's values
            yield {"survivors" if zeros_and_ones else "obligors": n.name, "defaults": k.name}
        return
    for column in (column for column in free if "money" not in senses(column.name)):
        if column in counts and "rate" not in senses(column.name):
            if _fits_inside(column, table.columns[size]):
                yield {"defaults": column.name}
        elif column.mostly(lambda text: parse_rate(text) is not None):
            yield {"rate": column.name}


def _with_flags(table: Table, found: Answer, free: list[Column]) -> Iterator[Answer]:
    return ({"flag": column.name} for column in free if holds_flags(column))


def _with_other_marks(table: Table, found: Answer, free: list[Column]) -> Iterator[Answer]:
    """Yield the columns with two values of any kind, and those with a date in only some rows."""
    for column in reversed(free):
        if column.mostly(calendar_year):
            if not column.where(calendar_year).all():
                yield {"default_date": column.name}
        elif len(column.sample) == 2 < len(table) / 2:
            yield {"flag": column.name}


def _with_moves(table: Table, found: Answer, free: list[Column]) -> Iterator[Answer]:
    """Yield the answers that give opening and closing grades."""
    graded = list(filter(_holds_grades, free))
    for start in [table.columns[found["grade"]]] if "grade" in found else graded[:1]:
        opening = {} if "grade" in found else {"grade": start.name}
        labels = set(map(grade_key, start.sample))
        if len(labels) > MAX_GRADES:  # a score, and no grade
            return
        for end in free:
            shared = sum(grade_key(text) in labels for text in end.sample)
            on_scale = end in graded and shared + end.mostly(is_grade) > 1
            alike = on_scale or 2 * shared > len(end.sample)
            if end is not start and alike and not (holds_flags(end) and end.mostly(is_number)):
                yield opening | {"end_grade": end.name}


def _with_dated_ratings(table: Table, found: Answer, free: list[Column]) -> Iterator[Answer]:
    """Yield the answers that give an obligor, a date and a grade."""
    graded = list(filter(_holds_grades, free))
    dated = [column for column in free if column.mostly(calendar_year)]
    names = [c for c in free if c not in graded and holds_names(c)]
    names.sort(key=lambda column: is_segment(column.name))
    options = {"identifier": names[:3], "year": dated, "grade": graded}
    missing = {role: columns for role, columns in options.items() if role not in found}
    if not missing or ("obligors" in found and missing.keys() != {"identifier"}):
        return
    for columns in product(*missing.values()):
        yield {role: column.name for role, column in zip(missing, columns, strict=True)}
