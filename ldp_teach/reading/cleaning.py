"""Telling the rows of data from blank rows, totals and footnotes, and choosing among them."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from ldp_teach._types import BoolArray
from ldp_teach.data.grades import grade_key, is_grade
from ldp_teach.data.text import words
from ldp_teach.numerics.counting import bincount
from ldp_teach.reading.dates import calendar_year, parse_date
from ldp_teach.reading.job import Job
from ldp_teach.reading.numbers import flag_of, flags_in, is_number, rough_counts, whole_number
from ldp_teach.reading.options import Labels
from ldp_teach.reading.questions import ask
from ldp_teach.reading.table import COUNTS, Column, Table, cell_text, group_numbers, quoted, some
from ldp_teach.reading.vocabulary import is_prose, is_segment, is_summary, says

FROM_ABOVE = "It repeats the value above it"
_NUMBERS = (*COUNTS, "defaults", "rate")


def data_rows(table: Table, job: Job) -> tuple[Table, Table]:
    """Return the rows of data, and the rows that claim to be totals or averages."""
    plain = _plainly_data(table)
    blank, total, text = (np.zeros(len(table), dtype=bool) for _ in range(3))
    if not plain.all():
        known = set(table["grade"].only(plain).values) if "grade" in table else set()
        blank[~plain], total[~plain], text[~plain] = _classify(table.only(~plain), known)
    if not (~blank & ~total & ~text).any() and total.sum() and "grade" in table:
        total &= ~table["grade"].where(lambda label: words(label) == "all")  # the only grade
    total |= _unlabelled_totals(table, ~blank & ~total & ~text)
    keep = ~blank & ~total & ~text
    if not keep.any():
        raise ValueError(f"No data were found under {some(map(quoted, table.columns))}.")
    job.rows += int((~blank).sum())
    for reason, rows in (("totals or averages", total), ("text", text)):
        if rows.any():
            job.set_aside(reason, int(rows.sum()))
            job.note(f"Set aside as {reason}: {_listed(table, rows)}.")
    footnotes = [_row_text(table, i) for i in np.flatnonzero(text)[:20]]
    data = replace(table.only(keep), remarks=(*table.remarks, *footnotes))
    _refuse_shifted_cells(data)
    return _with_merged_labels(_filled(data, job), job), table.only(total)


def _row_text(table: Table, position: int) -> str:
    return " ".join(
        filter(None, (cell_text(c.cells.iloc[position]) for c in table.columns.values()))
    )


def _listed(table: Table, rows: BoolArray) -> str:
    positions = np.flatnonzero(rows)
    shown = [f"{table.first.row_name(i)} ({quoted(_row_text(table, i))})" for i in positions[:5]]
    return ", ".join(shown) + (f" and {len(positions) - 5:,} more" if len(positions) > 5 else "")


def _may_be_total_or_footnote(text: str) -> bool:
    return (
        not text or ":" in text or text[0] in "*(†¹²³" or (text[-1].isalpha() and is_summary(text))
    )


def _plainly_data(table: Table) -> BoolArray:
    """Return the rows in which each cell is what its column calls for. The rest need a look."""
    plain = np.ones(len(table), dtype=bool)
    for column in table.having(*_NUMBERS):
        plain &= column.where(is_number)
    for column in table.having("year"):
        plain &= column.where(parse_date)
    for column in table.having("grade", "end_grade", "flag"):
        odd = {t for t in column.values if is_summary(t) or is_prose(t)} | {"", column.name}
        if column.name == table.roles.get("flag") and 0 not in map(flag_of, column.values):
            odd.remove("")  # only the defaults are marked
        plain &= ~column.where(odd.__contains__)
    if not table.having("year", "grade"):  # a total then has its label in some other column
        plain &= ~table.first.where(_may_be_total_or_footnote)
    return plain


def _any(columns: list[Column], size: int, test: Callable[[str], object]) -> BoolArray:
    return np.any([np.zeros(size, dtype=bool), *(column.where(test) for column in columns)], axis=0)


def _classify(rows: Table, grades: set[str]) -> tuple[BoolArray, BoolArray, BoolArray]:
    """Return which rows are blank, totals and text. A row that may be faulty data is none."""
    every, size = list(rows.columns.values()), len(rows)
    n_filled = np.sum([column.where(bool) for column in every], axis=0)
    dated = _any(rows.having("year"), size, parse_date)
    total = _any(every, size, is_summary) & ~dated
    total |= _any(rows.having("grade", "end_grade"), size, is_summary)
    if "grade" in rows and (counts := rows.having(*COUNTS, "flag")):
        # "Average" may be the grade between "Strong" and "Weak".
        whole = counts[0].where(lambda text: whole_number(text, ".") is not None)
        total &= ~(whole & rows["grade"].where(lambda label: words(label) == "average"))
    elif "grade" in rows:
        total &= ~(dated & rows["grade"].where(lambda label: words(label) == "average"))

    numeric = _any(rows.having(*_NUMBERS), size, is_number)
    graded = _any(rows.having("grade"), size, lambda label: label in grades or is_grade(label))
    flagged = _any(rows.having("flag"), size, lambda text: flag_of(text) is not None)
    repeats_header = np.all([c.where(c.name.__eq__) for c in rows.having(*rows.roles)], axis=0)
    wordy = (n_filled == 1) | _any(every[:2], size, is_prose) | bool(rows.having(*_NUMBERS))
    text = wordy & ~(dated | graded | flagged | numeric)
    text |= repeats_header | (_any(every[:2], size, lambda t: says("remark", t)) & ~graded)
    return n_filled == 0, total, text & ~total & (n_filled > 0)


def _unlabelled_totals(table: Table, keep: BoolArray) -> BoolArray:
    """Return the rows with no label that add up all the others, or a run beside them."""
    totals = np.zeros(len(table), dtype=bool)
    keys = table.having("identifier", "year", "grade")
    if "flag" in table and keys and not any(cell_text(column.cells.iloc[-1]) for column in keys):
        flags = rough_counts(table["flag"]) * keep
        totals[-1] = keep[-1] and flags[-1] == flags[:-1].sum() and (len(keys) > 1 or flags[-1] > 1)
    if "obligors" not in table or not table.having("year", "grade") or "end_grade" in table:
        return totals
    rows = table.only(keep)
    unlabelled = rows["grade"].where(lambda t: not t) if "grade" in rows else keep[keep]
    if "year" in rows:
        same = np.diff(rows["year"].codes) == 0
        among_grades = (np.append(False, same) | np.append(same, False)) & ("grade" in rows)
        unlabelled = unlabelled & (among_grades | ~rows["year"].where(parse_date))
    if 0 < unlabelled.sum() < len(rows) / 2:
        sizes, run = rough_counts(rows["obligors"]), unlabelled.cumsum()
        sums = bincount(run, sizes * ~unlabelled)
        long = bincount(run, ~unlabelled) > 1  # one equal neighbour may be a merged cell's row
        above, below = (long[at] & (sums[at] == sizes) for at in (np.maximum(run - 1, 0), run))
        totals[keep] = unlabelled & (above | below | (sizes == sums.sum()))
    return totals


def _refuse_shifted_cells(table: Table) -> None:
    """An unquoted 1,200 in a comma-separated file pushes the rest of its row to the right."""
    if table.separator != ",":
        return
    names = list(table.columns)
    last = max((i for i, name in enumerate(names) if not says("no_name", name)), default=len(names))
    for name in names[last + 1 :]:
        stray = table.columns[name].where(lambda text: is_number(text) or is_grade(text))
        if stray.any() and name not in table.roles.values():
            raise ValueError(
                f"There are more cells in {table.first.row_name(int(stray.argmax()))} than the "
                f"header's {last + 1}. Put quotes round any value with a comma in it, or give the "
                "extra column a name."
            )


def _filled(table: Table, job: Job) -> Table:
    """Fill the empty cells as the fill option says."""
    columns = dict(table.columns)
    for name, texts in (job.options.fill or {}).items():
        column = table.called(name, "fill")
        if len(texts) != 1:
            raise ValueError(f"fill has {list(texts)} for {name!r}; give one, as in 0 or 'above'.")
        columns[column.name] = column.filled(*texts)
        job.note(f"Empty cells in column {quoted(column.name)} took the value {texts[0]}.")
    return replace(table, columns=columns)


def _with_merged_labels(table: Table, job: Job) -> Table:
    """In a table of counts, a label that is given once for a run of rows holds for all of them."""
    if not table.having(*COUNTS):
        return table
    keys = table.having("year", "grade", "period", "end_grade")
    worded = [column for column in table.unused if not any(map(is_number, column.sample))]
    down = cache(lambda column: column.filled_down(keys + worded))
    # A label names a segment, or tells rows apart. A remark does neither.
    repeats = group_numbers([down(c).codes for c in keys] or [np.zeros(len(table), int)])
    labels = [c for c in worded if repeats.max() + 1 < len(table) or is_segment(c.name)]
    # A merged label is an outer one: some other label changes more often.
    runs = {c.name: np.count_nonzero(np.diff(down(c).codes)) for c in keys}
    labels += [c for c in table.having("year", "grade") if runs[c.name] < max(runs.values())]
    filled = {c.name: down(c) for c in labels if down(c) is not c}
    for name in filled.keys() & table.roles.values():
        job.note(f"Empty cells in column {quoted(name)} took the value above them.")
    return replace(table, columns={**table.columns, **filled})


def select_rows(table: Table, job: Job) -> Table:
    """Return the rows that the options where and exclude leave."""
    whole = table
    for option, wanted in (("where", True), ("exclude", False)):
        for name, labels in (getattr(job.options, option) or {}).items():
            column = table.called(name, option)
            keep = column.where(label_test(whole.called(name, option), labels, option)) == wanted
            names_groups = is_segment(name) or (wanted and len(column.sample) > 1)
            if "" not in labels and names_groups and column in table.unused:
                _ask_about_gaps(column)
            if not keep.any():
                raise ValueError(f"The {option} option leaves no row.")
            left_out = table.only(~keep)
            job.defaults += (marked := _marked_defaults(left_out, job))
            job.set_aside(f"not chosen in column {quoted(column.name)}", len(left_out), marked)
            job.note(
                f"Only the rows {'with' if wanted else 'without'} {some(map(quoted, labels))} in "
                f"column {quoted(column.name)} were read: {keep.sum():,} of {len(keep):,}."
            )
            table = table.only(keep)
    return table


def _ask_about_gaps(column: Column) -> None:
    """If no label stands straight under itself, the empty cells may be parts of merged ones."""
    given = column.where(bool)
    if given[0] and not given.all() and not (given[1:] & (np.diff(column.codes) == 0)).any():
        raise ask_to_fill(column, {FROM_ABOVE: "above", "The row has no label": "unnamed"})


def ask_to_fill(column: Column, meanings: dict[str, str]) -> ValueError:
    """Return the question about a column's empty cells. `meanings` has each answer's text."""
    problem = column.describe(int(column.where(bool).argmin()))
    choices = {meaning: {"fill": {column.name: text}} for meaning, text in meanings.items()}
    if not choices:
        return ValueError(f"{problem}; fill it in, or remove the row.")
    return ask(f"{problem}. What does it mean? If no answer fits, fill it in.", choices)


def label_test(column: Column, labels: Labels, option: str) -> Callable[[str], bool]:
    """Return a test for the labels that an option gives, all of which the column must have."""
    keys = set(map(grade_key, labels))
    if not keys or not keys <= set(map(grade_key, column.values)):
        raise ValueError(
            f"{option} asks for {some(map(quoted, labels))}, but column {quoted(column.name)} has "
            f"{some(map(quoted, column.values), 20)}."
        )
    return lambda text: grade_key(text) in keys


def _marked_defaults(table: Table, job: Job) -> int:
    """Count the defaults that rows show. The rows are not used, so they need not be sound."""
    if "defaults" in table:
        return int(rough_counts(table["defaults"]).clip(max=1e15).sum())
    if "flag" in table:
        values = job.options.default_value
        flags = [t in values for t in table["flag"].values] if values else flags_in(table["flag"])
        marked = np.array(flags, dtype=bool)[table["flag"].codes]
    elif "default_date" in table:
        marked = table["default_date"].where(calendar_year)
    elif "rate" not in table:
        marked = table.having("end_grade", "grade")[0].in_default(job.options.default_grade)
    else:
        return 0
    weights = rough_counts(table["weight"]).clip(max=1e15) if "weight" in table else 1
    return int((marked * weights).sum())
