"""Questions about the columns that have no role: could one of them change what a row means?"""

import re

import numpy as np

from ldp_teach.data.grades import MAX_GRADES, is_lettered
from ldp_teach.data.text import words
from ldp_teach.reading import marks
from ldp_teach.reading.candidates import holds_counts, holds_names
from ldp_teach.reading.dates import (
    are_regular,
    calendar_year,
    day_number,
    differ_in_years,
    is_ever_earlier,
    is_placeholder,
    parse_date,
)
from ldp_teach.reading.job import Job
from ldp_teach.reading.marks import Doubt
from ldp_teach.reading.numbers import flag_of, is_number, rough_counts, whole_number
from ldp_teach.reading.options import Options
from ldp_teach.reading.questions import Choices, ask
from ldp_teach.reading.table import (
    COUNTS,
    Column,
    Shape,
    Table,
    column_choices,
    group_numbers,
    quoted,
    some,
    varies_within,
)
from ldp_teach.reading.unfolding import CELLS
from ldp_teach.reading.vocabulary import (
    UNKNOWN,
    fits,
    is_segment,
    is_summary,
    role_of,
    says,
    senses,
)

_MOST_SEGMENTS = 12
_ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+[1-9]\d|\d{15}0+")
_OBLIGOR_AT_DATE = ("year", "period", "identifier")


def open_columns(table: Table, job: Job) -> list[Column]:
    """Return the columns that have no role, and that no option has settled."""
    options = job.options
    names = [*(options.ignore or ()), *(options.where or {}), *(options.exclude or {})]
    settled = set(map(words, [*names, *(options.identifier or ())]))
    return [column for column in table.unused if words(column.name) not in settled]


def ask_about_columns(table: Table, job: Job) -> None:
    """Ask about any unused column that may change what a row means."""
    _ask_about_identifier(table, job)
    _ask_for_grades(table, job)
    _ask_about_durations(table, job)
    for check in (
        *(_as_horizon, _as_segment, _as_year, _as_revision, _as_weight, _as_other_obligors),
        *(marks.as_void, marks.as_defaults, marks.as_withdrawals, marks.as_flag),
        *(marks.as_earlier_exits, _as_last_day, _as_state),
    ):
        for column in open_columns(table, job):
            if column.sample and (found := check(column, table, job.options)):
                text, choices = found
                if check is not _as_segment:
                    choices["It changes nothing"] = {"ignore": [column.name]}
                raise ask(f"Column {quoted(column.name)} {text}", choices)
    _ask_for_identifier(table, job)
    if unused := [quoted(column.name) for column in table.unused if column.sample]:
        job.note(f"Columns not used: {some(unused, 20)}.")


def segment_choices(column: Column) -> Choices:
    """Return the choices of all the labels together, and of each one alone."""
    parts = [str(label) for label in column.values if not is_summary(label)]
    choices: Choices = {"All of them, added up": {"where": {column.name: parts}}} if parts else {}
    return choices | _each_segment(column)


def _each_segment(column: Column) -> Choices:
    labels = map(str, column.values[:_MOST_SEGMENTS])
    return {f"Only {quoted(label)}": {"where": {column.name: label}} for label in labels}


def _may_hold_segments(column: Column, table: Table) -> bool:
    """Return whether a column names portfolios, or several kinds of rating of one obligor."""
    if is_segment(column.name) or sum(says("segment_value", t) for t in column.sample[:50]) > 1:
        return True
    if any(says("rating_type", f"{column.name} {text}") for text in column.sample[:3]):
        return True
    if not marks.are_dated_ratings(table) or not column.mostly(lambda t: says("rating_kind", t)):
        return False
    obligors = table["identifier"].codes
    return says("alternatives", column.name) or varies_within(obligors, column.codes)


def _as_segment(column: Column, table: Table, options: Options) -> Doubt:
    if not _may_hold_segments(column, table) or not 1 < len(column.values) <= MAX_GRADES:
        return None
    coded = senses(column.name) <= {"segment", "id", "name"} or says("segment_name", column.name)
    if column.mostly(lambda t: is_number(t) and not t.isdecimal() and ("%" in t or not coded)):
        return None  # such as a share of the portfolio
    choices = segment_choices(column)
    keys = table.having(*_OBLIGOR_AT_DATE)
    if "identifier" in table and _n_distinct(*keys, column) > _n_distinct(*keys):
        both = [column.name, table["identifier"].name]
        apart = "All of them, with the same name in two segments counted as two obligors"
        choices = {apart: {"identifier": both}, **choices}
    if says("alternatives", column.name):  # they rate the same obligors, so a sum is seldom meant
        choices = _each_segment(column) | choices
    return (
        f"has the segments {some(map(quoted, column.values), 12)}. Which should be read?",
        choices,
    )


def _n_distinct(*columns: Column) -> int:
    return int(group_numbers([column.codes for column in columns]).max()) + 1


def _may(what: str, role: str, column: Column) -> tuple[str, Choices]:
    return f"may {what}. Does it?", {"It does": {role: column.name}}


def _as_horizon(column: Column, table: Table, options: Options) -> Doubt:
    durations = len(column.sample) > 1 and all(says("duration", text) for text in column.sample)
    if not says("horizon", column.name) and not (durations and table.having("obligors", "weight")):
        return None
    one_year = [str(text) for text in column.values if says("one_year", text)]
    if len(one_year) == len(column.values):
        return None
    choices: Choices = {"Read the rows of one year": {"where": {column.name: one_year}}}
    text = f"gives a horizon ({some(column.sample)}), and the defaults must be those of one year."
    return f"{text} What should be read?", choices if one_year else {}


def _as_year(column: Column, table: Table, options: Options) -> Doubt:
    if not column.mostly(calendar_year) or role_of(column.name) in ("default_date", "end_date"):
        return None
    years = set(map(calendar_year, column.sample)) - {None}
    if "year" not in table:
        relevant = len(years) > 1 and not re.search("birth|geburt|matur", words(column.name))
        return _may("give the year of each row", "year", column) if relevant else None
    used = table["year"]
    if not options.year and _may_date_snapshots(column, used):
        return _may("give the date of each row", "year", column)
    by_month = "period" in table and not table["period"].mostly(calendar_year)
    finer = table.shape is Shape.ANONYMOUS or (by_month and bool(options.cohort_date))
    finer &= len(years) < len(column.sample) <= 12 * len(years)
    if finer and used.mostly(calendar_year) and not differ_in_years(column, used):
        return _may("give the dates of snapshots within each year", "year", column)
    return None


def _may_date_snapshots(column: Column, used: Column) -> bool:
    """Return whether a column has a few dates, where the `used` ones are many and uneven."""
    if "year" not in fits(column.name) or "start" in senses(used.name):
        return False
    days, used_days = (
        np.array([day_number(*m[:3]) for m in map(parse_date, each.sample) if m])
        for each in (column, used)
    )
    few = 1 < len(days) < len(used_days) and not are_regular(used_days)
    return few and differ_in_years(column, used) and is_ever_earlier(used, column)


def _ask_about_durations(table: Table, job: Job) -> None:
    """Small numbers under the header "years" may say for how long a pool was observed."""
    if "year" not in table or job.options.year:
        return
    name = table["year"].name
    if words(name) == "years" and not table["year"].mostly(calendar_year):
        raise ask(
            f"Does column {quoted(name)} number the years, or give their number?",
            {
                "It numbers them": {"year": name},
                "It gives their number, and the pools are obligor-years": {"ignore": [name]},
            },
        )


def ask_about_unnamed_columns(table: Table, job: Job) -> None:
    """Such columns may be a second table, whose headers are in another row or are missing."""
    unnamed = [c for c in open_columns(table, job) if says("no_name", c.name)]
    counted = [c for c in unnamed if any(whole_number(text, ".") is not None for text in c.sample)]
    if len(counted) > 1:
        raise ask(
            f"There are numbers with no header in {some(c.name for c in counted)}. If they are "
            "more data, copy them under the headers of the table. Should they be left out?",
            {"Yes": {"ignore": [column.name for column in unnamed]}},
        )


def _as_other_obligors(column: Column, table: Table, options: Options) -> Doubt:
    """A pool holds those that leave during the year, and not those that are in default already."""
    if table.shape is not Shape.POOLS or not holds_counts(column):
        return None
    if "survivors" in table and says("withdrawn", column.name):
        doubt = f"that column {quoted(table['survivors'].name)} lacks"
    elif "obligors" in table and says("already_in_default", column.name):
        doubt = f"in column {quoted(table['obligors'].name)} that are not at risk"
    else:
        return None
    return (
        f"may count obligors {doubt}. If it does, add a column with the number of all obligors "
        "that were performing when the year began. Does it change anything?"
    ), {}


def _as_revision(column: Column, table: Table, options: Options) -> Doubt:
    """A column such as "defaults (restated)" may replace the one that has the plain header."""
    rest = [word for word in words(column.name).split() if not says("revised", word)]
    role = role_of(" ".join(rest)) if rest != words(column.name).split() else None
    if role is None or role not in ("obligors", "defaults", "flag", "grade") or role not in table:
        return None
    return _may(f"replace column {quoted(table[role].name)}", role, column)


def _ask_for_grades(table: Table, job: Job) -> None:
    columns = [] if "grade" in table else open_columns(table, job)
    if names := [column.name for column in columns if _may_hold_grades(column)]:
        choices = column_choices("grade", names) | {"None: read one pool": {"ignore": names}}
        raise ask("Which column holds the grades?", choices)


def _may_hold_grades(column: Column) -> bool:
    named = "grade" in senses(column.name) and words(column.name)[:4] != "note"
    likely = (named and not column.mostly(calendar_year)) or is_lettered(column.sample[:30])
    return len(column.sample) > 1 and likely and len(column.values) <= MAX_GRADES


def _as_weight(column: Column, table: Table, options: Options) -> Doubt:
    if table.having(*COUNTS) or not table.having("flag", "end_grade"):
        return None
    if column.sample == ["1"] or not all(map(is_number, column.sample)):
        return None
    roles, meant = fits(column.name), senses(column.name)
    weighs = "weight" in roles or ("weight" in meant and "risk" not in words(column.name))
    counts = "obligors" in roles and "identifier" not in table and words(column.name) != "size"
    if weighs or counts or (meant == {UNKNOWN} and _may_be_frequencies(column, table)):
        return _may("say how many obligors each row stands for", "weight", column)
    return None


def _may_be_frequencies(column: Column, table: Table) -> bool:
    """Return whether each kind of row comes just once, or survivors share one larger weight."""
    kinds = table.having("year", "period", "grade", "end_grade", "flag")
    if "identifier" not in table and holds_counts(column) and _n_distinct(*kinds) == len(table):
        return True
    if len(column.sample) > 2 or "flag" not in table:
        return False
    failed = table["flag"].where(flag_of)
    low, high = (set(rough_counts(column.only(rows))) for rows in (failed, ~failed))
    return len(low) == len(high) == 1 and 0 < min(low) < min(high)


def _as_last_day(column: Column, table: Table, options: Options) -> Doubt:
    """Beside dated ratings, a date that only some rows have may be that of a default or an exit."""
    if not marks.are_dated_ratings(table) or not any(map(calendar_year, column.sample)):
        return None
    given = [text for text in column.sample if not is_placeholder(text)]
    if 2 * sum(calendar_year(text) is not None for text in given) <= len(given):
        return None
    ends = "end" in senses(column.name) and "year" not in fits(column.name)
    ends |= len(given) < len(column.sample)
    if senses(column.name) & {"default", "defaults"}:
        return _may("give the dates of default", "default_date", column)
    if "review" in words(column.name) or (not ends and column.where(bool).all()):
        return None
    choices: Choices = {"The days of default": {"default_date": column.name}}
    if "end_date" not in table:
        choices = {"The last days of the ratings": {"end_date": column.name}, **choices}
    return "holds dates. What are they?", choices


def _as_state(column: Column, table: Table, options: Options) -> Doubt:
    """In a migration table, an unknown column of numbers may be a state or the pool's size."""
    if CELLS not in table.columns or not column.mostly(is_number):
        return None
    if is_summary(column.name) or role_of(column.name):
        return None
    choices: Choices = {
        "Obligors that left": {"withdrawn_grade": [column.name]},
        "Obligors that defaulted": {"default_grade": [column.name]},
    }
    if holds_counts(column):
        choices = {"Each grade's number of obligors": {"obligors": column.name}, **choices}
    return "of the migration table is no known grade. What does it hold?", choices


def _ask_for_identifier(table: Table, job: Job) -> None:
    """A column may name the obligors, if no other does, or the other only numbers the loans."""
    by_loan = all(senses(c.name) <= {"loan", "id", "number"} for c in table.having("identifier"))
    if job.options.identifier or table.having(*COUNTS) or not by_loan:
        return
    columns = [column for column in open_columns(table, job) if _may_name_obligors(column, table)]
    if names := [column.name for column in sorted(columns, key=lambda c: "" in c.values)]:
        choices = column_choices("identifier", names) | {"None of these": {"ignore": names}}
        raise ask("Which column names the obligors?", choices)


def _may_name_obligors(column: Column, table: Table) -> bool:
    if not column.sample or not holds_names(column) or len(column.values) < 3:
        return False
    # The share is 1 if no name comes twice at one date.
    share = _n_distinct(*table.having("year", "period"), column) / len(table)
    once_a_date = share == 1 and "year" in table and "identifier" not in table
    return once_a_date or (share > 0.2 and _looks_like_names(column))


def _looks_like_names(column: Column) -> bool:
    sample = column.sample
    if senses(column.name) & {"id", "party", "name", "parties"}:
        return True
    if not any(map(is_number, sample)):
        return len(column.values) > 12 or all(re.fullmatch(r"\S*\d\S*", text) for text in sample)
    # Customer numbers have one length. Unlike amounts they are not round, and unlike postcodes
    # their repeats stand together.
    together = (np.diff(column.codes) == 0).sum() > (len(column.codes) - len(column.values)) / 2
    is_round = column.mostly(lambda text: text.endswith("0"))
    return together and not is_round and len(set(map(len, sample))) == 1 and len(sample[0]) > 3


def _ask_about_identifier(table: Table, job: Job) -> None:
    """Before rows are joined into one obligor, make sure that the column does name obligors."""
    if "identifier" not in table or job.options.identifier:
        return
    column = table["identifier"]
    numbered = senses(column.name) & {"id", "number"} or column.mostly(re.compile(r"\d").search)
    if any(map(_ROUNDED.fullmatch, column.sample[:1] + column.sample[-2:])):
        sign = "has numbers that a spreadsheet seems to have rounded"
    elif says("vague_party", column.name) or not numbered:
        sign = f"has {len(column.values):,} different names, such as {quoted(column.values[0])}"
    else:
        return
    if _n_distinct(*table.having(*_OBLIGOR_AT_DATE)) < len(table):
        others = [c.name for c in table.unused if "identifier" in fits(c.name)]
        choices: Choices = {f"No, {quoted(name)} does": {"identifier": name} for name in others}
        choices["Yes, an obligor has several rows"] = {"identifier": column.name}
        choices["No, each row is one obligor"] = {"ignore": [column.name, *others]}
        text = f"Column {quoted(column.name)} {sign}, and some repeat at one date."
        raise ask(f"{text} Does it name the obligors?", choices)
