"""From a table, as people save it, to a history: the stages in their order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ldp_teach._caveats import Caveat, emit, has_code
from ldp_teach._types import FloatArray
from ldp_teach.data.history import DefaultHistory, RatingHistory
from ldp_teach.data.migrations import Migrations
from ldp_teach.reading.actions import are_actions, is_dated
from ldp_teach.reading.audit_columns import audit_columns
from ldp_teach.reading.audit_counts import audit_counts
from ldp_teach.reading.cohorts import dated_ratings
from ldp_teach.reading.headers import Header, chosen_sheets, columns_called, find_header
from ldp_teach.reading.layout import layout
from ldp_teach.reading.loans import loans
from ldp_teach.reading.moves import Members, start_and_end, year_to_year
from ldp_teach.reading.options import ROLES as ROLES
from ldp_teach.reading.options import Options, several
from ldp_teach.reading.pools import pools
from ldp_teach.reading.reshape import reshaped
from ldp_teach.reading.rows import Rows, data_rows
from ldp_teach.reading.segments import selected
from ldp_teach.reading.sheets import Sheet, open_sheets
from ldp_teach.reading.tally import Counts, added_up, with_pds


def read_history(
    source: Any,
    *,
    year: str | None = None,
    grade: str | None = None,
    obligors: str | None = None,
    defaults: str | None = None,
    rate: str | None = None,
    flag: str | None = None,
    identifier: str | None = None,
    survivors: str | None = None,
    weight: str | None = None,
    default_date: str | None = None,
    end_grade: str | None = None,
    where: Mapping[str, Any] | None = None,
    ignore: str | Sequence[str] | None = None,
    order: Sequence[str] | None = None,
    default_grade: str | Sequence[str] | None = None,
    snapshots: str | None = None,
    cumulative: bool | None = None,
    cohort_date: str | None = None,
    since: Any = None,
    until: Any = None,
    withdrawn: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    rate_unit: str | None = None,
) -> DefaultHistory | RatingHistory:
    """Read a file of defaults (a path, its bytes or an open file) or a DataFrame.

    The table may hold counts by year and grade in any usual layout, a row for each obligor or
    loan, dated ratings, or a migration table. Columns are found by their usual names; give a
    header to any option from `year` to `end_grade` to name one outright. `where` chooses a
    segment, as in `{"portfolio": "Banks"}`, and `order` lists the grades, best first. The other
    options are needed only where a message asks for them; `docs/data.md` has them all.

    Whatever was set aside or decided is in the result's `notes`. A note that starts with "Check"
    is a doubt, and also a `DoubtfulResultWarning`. Used in chapter 17.

    >>> history = read_history(b"Cohort;Issuers;Defaults\\nFY2020;1.250;1\\nTotal;1.250;1")
    >>> history
    DefaultHistory(year 2020, 1 default in 1,250 obligor-years, 1 note)
    >>> history.notes
    ("Set aside as totals or averages: row 3 ('Total 1.250 1').",)
    """
    return read_with_pds(**locals(), pd=False)[0]


def read_with_pds(
    source: Any,
    *,
    pd: str | bool = True,
    order: Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **columns: Any,
) -> tuple[DefaultHistory | RatingHistory, FloatArray | None]:
    """As `read_history`, and with it each grade's stated PD, if there is a `pd` column.

    A PD that differs between rows is averaged over obligor-years, which keeps the expected
    number of defaults. `pd_unit` is "fraction" or "percent". Used by the report of chapter 17.

    >>> read_with_pds(b"year,obligors,defaults,PD\\n2020,100,0,1%\\n2021,300,1,2%")[1]
    array([0.0175])
    """
    given = {"order": order, "sheet": sheet, "encoding": encoding, "decimal": decimal}
    history, counts = read_counts(source, pd, columns | given)
    return history, counts.pds


def read_counts(
    source: Any, pd: str | bool, given: dict[str, Any], scale: Mapping[str, float] | None = None
) -> tuple[DefaultHistory | RatingHistory, Counts]:
    """The history, and the counts and stated PDs that it was made from.

    A `scale` of PDs by grade orders the grades, if nothing else does.
    """
    options, notes = replace(Options.of(given, pd), scale=scale), list[str]()
    header, rows = _table(source, options, notes)
    if found := _moves(header, rows, options, notes, False):
        moves, members = found
        counts = _cohorts(moves)
        if members is not None and options.stated and "pd" in rows.data:
            counts = _priced(counts, moves, members, rows, options, notes)
    else:
        count = pools if {"obligors", "survivors"} & set(rows.data) else loans
        tally = count(rows, options, header.sheet.separator, notes)
        counts = added_up(tally, options, notes)
        if options.withdrawn == "drop":
            notes.append(
                Caveat(
                    "file",
                    "Check the leavers: these rows do not say who left during a year, so the "
                    "withdrawn option did nothing. read_migrations can tell from an obligor's "
                    "next row.",
                )
            )
    if pd is False and "pd" in rows.data:
        notes.append(f"Column {rows.data['pd'].name!r} holds PDs, which only the report tests.")
    said = _audited(header, rows, counts, options, notes)
    if not counts.labels:
        return DefaultHistory(counts.n[:, 0], counts.k[:, 0], counts.years, notes=said), counts
    history = RatingHistory(counts.n, counts.k, counts.years, grades=counts.labels, notes=said)
    return history, counts


def read_migrations(source: Any, **options: Any) -> Migrations:
    """The moves between grades in dated or yearly ratings, or in a table of starts and ends.

    It takes the sources and options of `read_history`, which gives the same cohorts' defaults.
    Used in chapter 21.

    >>> read_migrations(b"from,A,B,D\\nA,90,9,1\\nB,5,40,5").table()
           A   B  default  withdrawn
    from
    A     90   9        1          0
    B      5  40        5          0
    """
    return moves_in(source, options)


def moves_in(
    source: Any, given: dict[str, Any], scale: Mapping[str, float] | None = None
) -> Migrations:
    """`read_migrations`, with the `scale` of `read_counts`."""
    options, notes = replace(Options.of(given), scale=scale), list[str]()
    header, rows = _table(source, options, notes, pairs=True)
    if found := _moves(header, rows, options, notes, True):
        moves = found[0]
    elif is_dated(rows):
        moves = _fated(year_to_year(rows, options, header.sheet.separator, notes), options, notes)
    else:
        raise ValueError(
            "The file has no moves between grades. Give columns of obligor, date and rating, or "
            "name the opening and closing ratings with the grade and end_grade options."
        )
    return replace(moves, notes=_audited(header, rows, _cohorts(moves), options, notes))


def long_sheets(
    sheets: list[Sheet], options: Options, notes: list[str]
) -> tuple[list[Sheet], str | None]:
    """The sheets in which to look for the header, and the name of the one to take."""
    table = reshaped(chosen_sheets(sheets, options.sheet), said := list[str]())
    # A header that the caller names is one of the file's own, unless the long table has it.
    if table is None or not all(columns_called(n, table.top[0]) for n in options.named.values()):
        return sheets, options.sheet
    notes += said
    return [table], None


def _table(
    source: Any, options: Options, notes: list[str], pairs: bool = False
) -> tuple[Header, Rows]:
    """Load, reshape, and give the columns their roles."""
    sheets, sheet = long_sheets(open_sheets(source, options.encoding, notes), options, notes)
    header = find_header(sheets, sheet, options.named, notes, several(options.ignore))
    header, roles = layout(header, set(options.named), options.cohort_date is not None, pairs)
    if not options.stated and len(header.candidates.get("pd", ())) > 1:
        roles = [role for role in roles if role != "pd"]
    return header, selected(data_rows(header, roles, notes), dict(options.where or {}), notes)


def _moves(
    header: Header, rows: Rows, options: Options, notes: list[str], paths: bool
) -> tuple[Migrations, Members | None] | None:
    """The moves of dated ratings or of starts and ends. None, if the rows are of another kind."""
    members: Members | None
    paired = "end_grade" in rows.data and not (options.cohort_date and is_dated(rows))
    if not paired and are_actions(rows, options):
        moves, members = dated_ratings(rows, options, notes, paths)
        return _fated(moves, options, notes), members
    closes = "default_date" in rows.data and not paired and "flag" not in rows.data
    if options.since is not None or (options.until is not None and not closes):
        notes.append(
            Caveat(
                "file",
                "Check the years: since and until are for dated ratings, and did nothing here. "
                "Choose years with history.between(first, last), or with the where option.",
            )
        )
    if not paired:
        return None
    moves, members = start_and_end(rows, options, header.sheet.separator, notes)
    return _fated(moves, options, notes), members


def _fated(moves: Migrations, options: Options, notes: list[str]) -> Migrations:
    """`moves`, knowing what becomes of the leavers."""
    fate = "are left out of" if options.withdrawn == "drop" else "stay in"
    notes.append(
        f"Obligors withdrawn during a year ({moves.counts[:, :, -1].sum():,}) {fate} its cohort; "
        "the withdrawn option, 'keep' or 'drop', decides."
    )
    return replace(moves, withdrawn=options.withdrawn or "keep")


def _cohorts(moves: Migrations) -> Counts:
    panel = moves.history()
    return Counts(panel.years, list(panel.grades), panel.obligors, panel.defaults)


def _priced(
    counts: Counts,
    moves: Migrations,
    members: Members,
    rows: Rows,
    options: Options,
    notes: list[str],
) -> Counts:
    """`counts`, with the PDs that their obligors had when each cohort began."""
    cell, state = np.divmod(members.cells, len(moves.states))
    kept = (state <= len(moves.grades)) | (moves.withdrawn == "keep")
    column, held = rows.data["pd"].only(members.rows[kept]), np.isin(moves.grades, counts.labels)
    return with_pds(counts, held, column, cell[kept], members.n[kept], options, notes)


def _audited(
    header: Header, rows: Rows, counts: Counts, options: Options, notes: list[str]
) -> tuple[str, ...]:
    """All the notes. Each doubt among them is also a warning."""
    every = [*notes, *audit_columns(header, rows, options)]
    every += audit_counts(counts, rows, options, not has_code(notes, "grade-order-unknown"))
    emit(note for note in every if isinstance(note, Caveat))
    return tuple(dict.fromkeys(every))
