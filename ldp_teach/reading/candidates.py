"""Where the headers do not say enough: the columns that could serve, judged by their cells."""

from collections.abc import Iterator
from itertools import chain, islice, product

from ldp_teach.data.grades import MAX_GRADES, grade_key, is_grade
from ldp_teach.data.text import words
from ldp_teach.reading.dates import calendar_year
from ldp_teach.reading.job import Job
from ldp_teach.reading.numbers import flag_of, is_number, parse_rate, rough_counts, whole_number
from ldp_teach.reading.questions import ask
from ldp_teach.reading.table import Column, Table, quoted, some
from ldp_teach.reading.vocabulary import says, senses

#: The header for each role that is still missing.
Answer = dict[str, str]
_MOST_CHOICES = 10
#: In a longer table, two columns with unknown headers are not offered as counts.
_MOST_POOLS = 500
_MEANINGS = {
    "obligors": "counts the obligors",
    "defaults": "counts the defaults",
    "rate": "is the default rate",
    "flag": "says whether the obligor defaulted",
    "default_date": "is the date of default",
    "grade": "is the grade",
    "end_grade": "is the grade a year later",
    "identifier": "names the obligor",
    "year": "is the date",
}


def ask_for_columns(table: Table, found: dict[str, str], job: Job) -> ValueError:
    """Return the question, or else the refusal, for a table whose shape is not known."""
    taken = {*found.values(), *(job.options.ignore or ())}
    free = [column for name, column in table.columns.items() if name not in taken]
    free.sort(key=lambda column: not senses(column.name) & {"default", "defaults", "flag"})
    outcome = next((found[role] for role in ("defaults", "rate", "flag") if role in found), None)
    if outcome:
        lack = f"Column {quoted(outcome)} has no pool sizes beside it."
        answers = _with_pool_sizes(table, found, free)
        if outcome == found.get("rate"):  # that may be a rate of interest
            answers = chain(_with_defaults(table, found, free), answers)
    else:
        lack = "No column of defaults was found."
        answers = _with_defaults(table, found, free)
    choices = {
        ", and ".join(f"{quoted(name)} {_MEANINGS[role]}" for role, name in answer.items()): answer
        for answer in islice(answers, _MOST_CHOICES)
    }
    if choices:
        return ask(f"{lack} What do the columns hold?", choices, list(table.columns))
    return ValueError(
        f"{lack} The columns are {some(map(quoted, table.columns), 20)}. For counts, give the "
        "obligors option, with defaults or rate. For a row for each obligor, give the flag option. "
        "For ratings, give grade and end_grade, or identifier, year and grade."
    )


def holds_counts(column: Column) -> bool:
    """Return whether a column could count obligors one by one."""
    amounts = "money" in senses(column.name) and "number" not in senses(column.name)
    whole = column.mostly(lambda text: whole_number(text) is not None)
    return whole and not amounts and not column.mostly(calendar_year)


def _holds_flags(column: Column) -> bool:
    values = [text for text in column.sample if text != column.name]
    if len(values) > 12 or senses(column.name) & {"rate", "percent", "money"}:
        return False
    flags = set(map(flag_of, values))
    worded = any(flag_of(text) and len(text) > 1 and not is_number(text) for text in values)
    named = senses(column.name) & {"default", "defaults", "flag"}
    if flags == {0} and not named:  # the sample may have missed the few defaults
        flags = set(map(flag_of, column.values[:12]))
    return flags == {0, 1} or worded or bool(named and values and not all(map(is_grade, values)))


def _holds_grades(column: Column) -> bool:
    numbers = column.mostly(is_number)
    named = "grade" in senses(column.name) or (numbers and words(column.name) == "state")
    named &= len(column.sample) <= MAX_GRADES
    return named or (not numbers and column.mostly(is_grade))


def _fits_inside(defaults: Column, obligors: Column) -> bool:
    if defaults is obligors or len(obligors.cells) > _MOST_POOLS:
        return False
    k, n = rough_counts(defaults), rough_counts(obligors)
    return bool((k <= n).all() and 2 * k.sum() < n.sum())


def _with_pool_sizes(table: Table, found: dict[str, str], free: list[Column]) -> Iterator[Answer]:
    name = found.get("defaults") or found.get("flag")
    for column in filter(holds_counts, free):
        if name is None or _fits_inside(table.columns[name], column):
            yield {"obligors": column.name}
    if name and table.columns[name].mostly(lambda text: flag_of(text) is not None):
        if "grade" in found and table.columns[found["grade"]].mostly(is_number):
            yield {"obligors": found["grade"]}  # as under the header "ratings"
        yield {"flag": name}


def _with_defaults(table: Table, found: dict[str, str], free: list[Column]) -> Iterator[Answer]:
    size = found.get("obligors") or found.get("survivors")
    counts = list(filter(holds_counts, free))
    yield from _with_ratings(table, found, free)
    for column in counts if size else ():
        if _fits_inside(column, table.columns[size or ""]):
            yield {"defaults": column.name}
    yield from ({"flag": column.name} for column in free if _holds_flags(column))
    yield from _with_dated_ratings(found, free)
    pairs = [column for column in reversed(free) if len(column.sample) == 2 < len(table) / 2]
    yield from ({"flag": column.name} for column in pairs)  # coded in some other way, as 1 and 2
    for column in (column for column in free if "money" not in senses(column.name)):
        if size and column not in counts and column.mostly(lambda t: parse_rate(t) is not None):
            yield {"rate": column.name}
        elif column.mostly(calendar_year) and not column.where(calendar_year).all():
            yield {"default_date": column.name}
    for n, k in product(counts[:12], repeat=2) if not size else ():
        if _fits_inside(k, n):
            yield {"obligors": n.name, "defaults": k.name}


def _with_ratings(table: Table, found: dict[str, str], free: list[Column]) -> Iterator[Answer]:
    """Yield the answers that give opening and closing grades."""
    graded = list(filter(_holds_grades, free))
    for start in [table.columns[found["grade"]]] if "grade" in found else graded[:1]:
        opening = {} if "grade" in found else {"grade": start.name}
        labels = set(map(grade_key, start.sample))
        for end in free:
            alike = end.mostly(lambda text, labels=labels: grade_key(text) in labels)  # type: ignore[misc]
            if end is not start and (end in graded or (alike and not _holds_flags(end))):
                yield opening | {"end_grade": end.name}


def _with_dated_ratings(found: dict[str, str], free: list[Column]) -> Iterator[Answer]:
    """Yield the answers that give an obligor, a date and a grade."""
    graded = list(filter(_holds_grades, free))
    dated = [column for column in free if column.mostly(calendar_year)]
    names = [c for c in free if c not in graded + dated and _may_name_obligors(c)]
    options = {"identifier": names[:3], "year": dated, "grade": graded}
    missing = {role: columns for role, columns in options.items() if role not in found}
    for columns in product(*missing.values()) if missing and "obligors" not in found else ():
        yield {role: column.name for role, column in zip(missing, columns, strict=True)}


def _may_name_obligors(column: Column) -> bool:
    decimals = column.mostly(lambda text: is_number(text) and not text.isdecimal())
    if decimals or _holds_flags(column) or says("no_name", column.name):
        return False
    return 1 < len(column.values) < len(column.cells)
