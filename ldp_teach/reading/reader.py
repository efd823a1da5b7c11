"""From a file, as people save it, to a history: the stages in their order."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import TypeVar

import numpy as np
import pandas

from ldp_teach._caveats import Caveat, emit
from ldp_teach._display import counted
from ldp_teach.data.history import DefaultHistory, RatingHistory
from ldp_teach.data.migrations import Migrations
from ldp_teach.models.migration import MigrationMatrix
from ldp_teach.reading import checks, files
from ldp_teach.reading.cleaning import data_rows, select_rows
from ldp_teach.reading.columns import assign_roles
from ldp_teach.reading.dated_ratings import count_dated_ratings, rows_are_states
from ldp_teach.reading.job import Job
from ldp_teach.reading.joining import long_table
from ldp_teach.reading.moves import count_moves, shares_of_moves
from ldp_teach.reading.options import LAYOUT, Options
from ldp_teach.reading.ordering import Order, check_order
from ldp_teach.reading.pools import count_anonymous, count_pools
from ldp_teach.reading.rows import typed_rows
from ldp_teach.reading.settling import Given, Settler, Summary
from ldp_teach.reading.sheets import Source, choose_sheets, open_sheets
from ldp_teach.reading.table import Shape, Table, some
from ldp_teach.reading.tally import Tally, stated_pds
from ldp_teach.reading.unused_columns import ask_about_columns, ask_about_unnamed_columns
from ldp_teach.reading.yearly_rows import count_yearly_rows

Result = TypeVar("Result")
#: Choices are tried out until so many rows have been read in all, or so many readings made.
_TRIAL_ROWS, _TRIALS = 10_000_000, 150


@dataclass(frozen=True, eq=False)
class Reading:
    """All that a file gives. What it does not give is None.

    `pds` has the mean stated PD of each grade that has obligors, and `yearly_pds` has a row of them
    for each year. With no grades, their one label is "pd". `columns` has the header that was used
    for each role, and `headers` lists them all.
    """

    history: DefaultHistory | RatingHistory
    moves: Migrations | None
    pds: pandas.Series | None
    yearly_pds: pandas.DataFrame | None
    columns: dict[str, str]
    headers: tuple[str, ...]


def read_history(source: Source, **options: object) -> DefaultHistory | RatingHistory:
    """Read a file of defaults (a path, its bytes or an open file) or a DataFrame (chapter 17).

    The table may hold counts by year and grade in any usual layout, a row for each obligor or
    loan, dated ratings, or a migration table. Columns are found by their usual names. To name one
    yourself, give its header, as in `obligors="Pool size"`. `where={"portfolio": "Banks"}` chooses
    a segment, and `order` lists the grades, best first. `docs/data.md` has all the options.

    If the file can be read in ways that give different histories, this raises `AmbiguousFile`,
    which says what to choose from. The history's `reconciliation` accounts for every row and every
    default, and its `notes` say what was decided.

    >>> history = read_history(b"Cohort;Issuers;Defaults\\nFY2020;1.250;1\\nTotal;1.250;1")
    >>> history
    DefaultHistory(year 2020, 1 default in 1,250 obligor-years, 1 note)
    >>> history.reconciliation
                        rows  defaults
    reason
    in the file            2         1
    used                   1         1
    totals or averages     1         0
    """
    return _read_and_warn(source, options, frozenset()).history


def read_migrations(source: Source, **options: object) -> Migrations:
    """Read the moves between grades from dated or yearly ratings, or a table of moves (chapter 21).

    It takes the sources and options of `read_history`, which gives the same cohorts' defaults.

    >>> read_migrations(b"from,A,B,D\\nA,90,19,1\\nB,5,40,5").table()
           A   B  default  withdrawn
    from
    A     90  19        1          0
    B      5  40        5          0
    """
    moves = _read_and_warn(source, options, frozenset(["moves"])).moves
    if moves is None:
        raise ValueError(
            "The file has no moves between grades. Give columns of obligor, date and rating, in "
            "which one whole year follows another. Or name the opening and closing ratings with "
            "the grade and end_grade options."
        )
    return moves


def read_file(source: Source, *, pds: bool = True, **options: object) -> Reading:
    """Read a file once, for its history, its moves and, if `pds` is true, its stated PDs.

    >>> read_file(b"year,obligors,defaults,PD\\n2020,100,0,1%\\n2021,300,1,2%").pds.tolist()
    [0.0175]
    """
    return _read_and_warn(source, options, frozenset(["moves", "pds"] if pds else ["moves"]))


def read_matrix(source: Source, **options: object) -> MigrationMatrix:
    """Read a migration table of percentages or shares, which needs no pool sizes (chapter 21).

    Withdrawn ratings are treated as in `cohort_matrix`. Each row is scaled up to leave them out,
    or with `withdrawn="keep"` they keep their grade.

    >>> read_matrix(b"from,A,BB,D,NR\\nA,72,7.2,0.8,20\\nBB,9,72,9,10").pd().round(4).to_dict()
    {'A': 0.01, 'BB': 0.1}
    """
    return _settled(
        source,
        options,
        frozenset(),
        _read_matrix,
        lambda m: Summary((m.grades, m.values.tobytes()), ""),
    )


def _settled(
    source: Source,
    given: Given,
    wants: frozenset[str],
    read: Callable[[Table, Job], Result],
    summarise: Callable[[Result], Summary],
) -> Result:
    """Open the file once, and `read` its table as often as its questions need."""
    options = Options.of(given)
    content = source if isinstance(source, pandas.DataFrame) else files.content(source)
    sheets = cache(lambda encoding: open_sheets(content, encoding))

    @lru_cache(2)
    def laid_out(layout: Options) -> tuple[Table, Job]:
        job = Job(layout, wants)
        with job.advising():
            return long_table(choose_sheets(sheets(layout.encoding), job), job), job

    def attempt(answers: Given) -> Result:
        table, job = laid_out(Options.of({k: v for k, v in answers.items() if k in LAYOUT}))
        job = replace(deepcopy(job), options=Options.of(answers))
        with job.advising():
            return read(table, job)

    size = sum(len(sheet.cells) for sheet in sheets(options.encoding))
    budget = min(_TRIALS, _TRIAL_ROWS // max(size, 1))
    stated = {name: value for name, value in given.items() if value is not None}
    return Settler(attempt, summarise, budget).settle(stated)


def _read_and_warn(source: Source, given: Given, wants: frozenset[str]) -> Reading:
    reading = _settled(source, given, wants, _read, _summary)
    emit(note for note in reading.history.notes if isinstance(note, Caveat))
    return reading


def _summary(reading: Reading) -> Summary:
    history, moves, pds = reading.history, reading.moves, reading.yearly_pds
    key = (
        history,
        moves is not None and moves.counts.tobytes(),
        pds is not None and pds.to_numpy().tobytes(),
    )
    defaults = counted(history.total_defaults, "default")
    text = f"{defaults} in {counted(history.obligor_years, 'obligor-year')}"
    if len(history) > 1:
        text += f", from {history.years[0]} to {history.years[-1]}"
    counts = np.stack([history.obligors, history.defaults]).reshape(2, len(history), -1)
    return Summary(key, text, counts)


def _chosen_rows(table: Table, job: Job) -> tuple[Table, Table]:
    """Return the rows of data with their columns' roles, and the rows of totals."""
    whole = assign_roles(table, job)
    table, totals = data_rows(whole, job)
    ask_about_unnamed_columns(whole, job)
    table = select_rows(table, job)
    ask_about_columns(table, job)
    return table, totals


def _read(table: Table, job: Job) -> Reading:
    """Read the table with one set of options, or raise the first question that they leave open."""
    table, totals = _chosen_rows(table, job)
    if table.shape is Shape.POOLS:
        tally = count_pools(table, totals, job)
    elif table.shape is Shape.ANONYMOUS:
        tally = count_anonymous(table, job)
    elif table.shape is Shape.MOVES:
        tally = count_moves(table, job)
    else:
        rows = typed_rows(table, job)
        count = count_dated_ratings if rows_are_states(rows, job) else count_yearly_rows
        tally = count(rows, job)

    at_risk = _with_leavers_settled(tally, job)
    history = _history(at_risk, job)
    checks.ask_about_counts(history, table, job)
    if isinstance(history, RatingHistory):
        checks.ask_about_grades(history, tally.scale, job)
    priced = "pds" in job.wants and "pd_column" in table
    pds, yearly_pds = stated_pds(at_risk, job) if priced else (None, None)
    job.check_options_were_used()

    history = history.with_account(job.notes, job.reconcile(history.total_defaults))
    moves = _moves(tally, job) if "moves" in job.wants else None
    return Reading(history, moves, pds, yearly_pds, dict(table.roles), tuple(table.columns))


def _with_leavers_settled(tally: Tally, job: Job) -> Tally:
    """Return the groups that the history counts: all, or those that did not leave."""
    if tally.outcome is None or len(tally.open_years) == len(tally.years):
        return tally
    job.uses("withdrawn")
    known = ~np.isin(tally.year, tally.open_years)
    leaves = known & (tally.outcome == tally.scale.withdrawn)
    drop = job.options.withdrawn == "drop"
    # Loans that are each listed just once have not been seen to leave.
    is_followed = tally.until or (tally.outcome < tally.scale.default).any()
    if (n_left := tally.obligors[leaves].sum()) and (drop or is_followed):
        verb = "are left out of" if drop else "stay in"
        job.note(f"Obligors withdrawn during a year ({n_left:,}) {verb} its cohort.")
    if not drop:
        return tally
    return _without_open_years(replace(tally, obligors=tally.obligors * ~leaves), job)


def _without_open_years(tally: Tally, job: Job) -> Tally:
    is_open = np.isin(tally.year, tally.open_years)
    if not is_open.any():
        return tally
    job.note(f"Left out, as no later year shows who moved or left: {some(tally.open_years)}.")
    reason = "in a year that no other follows"
    job.set_aside(reason, int(is_open.sum()), int(tally.defaults[is_open].sum()))
    return tally.only(~is_open)


def _history(tally: Tally, job: Job) -> DefaultHistory | RatingHistory:
    if not tally.obligors.any():
        raise ValueError("No obligor in the file was performing at the start of a year.")
    n, k = (tally.add_up(values).astype(np.int64) for values in (tally.obligors, tally.defaults))
    years = tally.years
    if gaps := sorted(set(range(years[0], years[-1])) - set(years)):
        job.note(f"Years with no rows, taken as unobserved: {some(gaps)}.")
    if job.options.cumulative and tally.table.having("defaults", "rate"):
        job.set_aside("counted in an earlier year's total", defaults=int(k[:-1].sum()))
        job.note("The defaults are cumulative, so each year has the rise since the last.")
        k = np.diff(k, axis=0, prepend=0)
        if (k < 0).any():
            raise ValueError("cumulative is True, but the defaults fall from one year to the next.")
    elif job.options.cumulative and "end_grade" in tally.table:
        raise ValueError("cumulative is True, but moves over several years give no yearly counts.")
    if not tally.scale.grades:
        return DefaultHistory(n[:, 0], k[:, 0], years)
    history = RatingHistory(n, k, years, grades=tally.scale.grades)
    if job.options.order is None and not (filled := n.any(axis=0)).all():
        job.note(f"Empty grades were left out: {some(np.array(history.grades)[~filled])}.")
        return history.without_empty_grades()
    return history


def _moves(tally: Tally, job: Job) -> Migrations | None:
    if tally.outcome is None or not tally.scale.grades or set(tally.years) <= set(tally.open_years):
        return None
    if job.options.withdrawn == "drop":  # the open years are in the account already
        tally = tally.only(~np.isin(tally.year, tally.open_years))
    tally = _without_open_years(tally, job)
    return Migrations(
        tally.scale.grades,
        tally.years,
        tally.add_up(tally.obligors, by_outcome=True).astype(np.int64),
        tally.until,
        tuple(job.notes),
        tally.paths,
        withdrawn=job.options.withdrawn or "keep",
        keeps_empty_grades=job.options.order is not None,
        _reconciliation=job.reconcile(int(tally.defaults.sum())),
    )


def _read_matrix(table: Table, job: Job) -> MigrationMatrix:
    table, _ = _chosen_rows(table, job)
    if table.shape is not Shape.MOVES:
        raise ValueError("The file has no migration table, with the grades both down and across.")
    scale, cells = shares_of_moves(table, job)
    grades, shares, withdrawn = list(scale.grades), cells[:, :-1], cells[:, -1]
    if job.options.withdrawn == "keep":
        shares[np.diag_indices(len(grades))] += withdrawn
    elif withdrawn.any():
        job.note("Each row was scaled up to leave out the withdrawn ratings.")
    if not (sums := shares.sum(axis=1)).all():
        raise ValueError(f"The table has no moves from grade {grades[sums.argmin()]!r}.")
    pools = np.full(len(grades), 10_000)  # with no pool sizes, the shares are taken at their word
    check_order(Order(grades, scale.least_trend), pools, pools * shares[:, -1] / sums, job)
    job.check_options_were_used()
    return MigrationMatrix(shares / sums[:, None], grades, notes=job.notes)
