"""The audit of what was set aside: could a column or a title change what the counts mean?"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas

from ldp_teach._caveats import Caveat
from ldp_teach.data.text import text_of, words
from ldp_teach.reading import numerals
from ldp_teach.reading.cells import Column, quoted, some
from ldp_teach.reading.headers import OUTCOMES, Header, columns_called
from ldp_teach.reading.heads import BLOCK
from ldp_teach.reading.labels import as_year
from ldp_teach.reading.options import Options, several
from ldp_teach.reading.rows import Rows
from ldp_teach.reading.segments import choose_from, labels_in, segment_column
from ldp_teach.reading.vocabulary import UNKNOWN, fits, is_segment, says, senses
from ldp_teach.reading.years import read_year

_SAMPLE = 300
_IGNORE = "If it changes nothing, name it in the ignore option."


def _years(column: Column) -> Any:
    return column.each(lambda cell: (read_year(cell) or (0,))[0])


def _is_single(rows: Rows) -> bool:
    """Whether each row was counted as one obligor."""
    return not {"obligors", "survivors", "weight"} & set(rows.data)


def _horizon(rows: Rows, name: str, sample: list[str]) -> str | None:
    mend = "and defaults must be those of one year. Choose such rows with the where option."
    if says("horizon", name):
        fine = all(says("one_year", label) for label in labels_in(segment_column(rows, name)))
        return None if fine else f"it gives a horizon ({some(sample)}), {mend}"
    if len(sample) > 1 and all(says("duration", text) for text in sample) and not _is_single(rows):
        return f"it seems to give a horizon ({some(sample)}), {mend}"
    ends = {"end_grade", "year"} <= set(rows.data) and "end" in senses(name)
    if ends and (_years(rows.other(name)) - _years(rows.data["year"])).max() > 1:
        return f"some moves take several years, {mend}"
    return None


def _segment(rows: Rows, name: str, sample: list[str]) -> str | None:
    if not is_segment(name) and sum(says("segment_value", text) for text in sample[:50]) < 2:
        return None
    if len(labels := labels_in(segment_column(rows, name))) < 2:
        return None
    return f"its segments {some(map(quoted, labels), 12)} were pooled. {choose_from(name, labels)}."


def _is_tabulated(rows: Rows, sample: list[str]) -> bool:
    """Whether each year, grade and flag has one row, as in a frequency table."""
    if rows.identifiers is not None or "flag" not in rows.data or len(rows) > 20_000:
        return False
    keys = np.array([column.codes for role, column in rows.data.items() if role != "pd"])
    return np.unique(keys, axis=1).shape[1] == len(rows) and all(map(str.isdigit, sample))


def _undoes_sampling(rows: Rows, name: str, sample: list[str]) -> bool:
    """Whether all survivors share one number and all defaulters a smaller one."""
    if len(sample) > 2 or "flag" not in rows.data or senses(name) - {UNKNOWN}:
        return False
    column, failed = rows.other(name), rows.data["flag"].each(numerals.flag_of) == 1
    texts = [list(map(text_of, column.only(which).values)) for which in (failed, ~failed)]
    if not all(len(each) == 1 and re.fullmatch(r"\d+([.,]\d+)?", each[0]) for each in texts):
        return False
    low, high = (float(each[0].replace(",", ".")) for each in texts)
    return 0 < low < high


def _unit(rows: Rows, name: str, sample: list[str]) -> str | None:
    size = rows.data.get("obligors")
    if not size or senses(size.name) & {"number", "parties"}:
        return None
    if not sample or not all(says("currency", text) for text in sample):
        return None
    return f"it gives a currency, so {quoted(size.name)} may hold money, not obligors."


def _weight(rows: Rows, name: str, sample: list[str]) -> str | None:
    if set(sample) == {"1"} or not all(map(numerals.is_number, sample)):
        return None
    roles = fits(name)
    weighs = "weight" in roles or ("weight" in senses(name) and "risk" not in words(name))
    counts = "obligors" in roles and (rows.identifiers is None or "loans" not in senses(name))
    if _is_single(rows) and (
        weighs
        or _is_tabulated(rows, sample)
        or (counts and words(name) != "size")
        or _undoes_sampling(rows, name, sample)
    ):
        return "it may say how many obligors each row stands for. If so, give the weight option."
    if weighs and roles.get("weight") != 0:
        return "it holds weights, which were not applied. Name the counts with the obligors option."
    return None


def _time(rows: Rows, name: str, sample: list[str]) -> str | None:
    if not all(map(as_year, sample)):
        return None
    if "year" not in rows.data:
        several_years = len({(read_year(text) or (0,))[0] for text in sample}) > 1
        mend = "it holds several years, which were pooled. Name it with the year option."
        return mend if several_years and "default_date" not in fits(name) else None
    if "flag" in rows.data and "default_date" in fits(name):
        flagged = rows.data["flag"].each(numerals.flag_of) == 1
        if (_years(rows.other(name)) > _years(rows.data["year"]) + 1)[flagged].any():
            return "rows are flagged years before it. To go by it, give the default_date option."
    elif _is_single(rows) and rows.identifiers is None:
        column = rows.other(name)
        years = _years(rows.data["year"])
        if (_years(column) == years).all() and len(set(years)) < len(column.values) <= 12 * len(
            set(years)
        ):
            return "it has several dates in a year, as snapshots do. If so, give the year option."
    return None


def _outcome(rows: Rows, name: str, sample: list[str]) -> str | None:
    """Dated ratings take their defaults and their ends from the ratings alone."""
    if {*OUTCOMES, "end_grade"} & set(rows.data):
        return None
    meant = senses(name)
    if meant & {"default", "defaults", "flag"} or set(map(numerals.flag_of, sample)) == {0, 1}:
        return "it may mark defaults, which only the ratings gave. If so, give the flag option."
    if "end" in meant and meant & {"date", "reporting"}:
        return "it may end ratings, which hold until the next. Add a row rated NR for each leaver."
    return None


def _identifier(rows: Rows, name: str, sample: list[str]) -> str | None:
    """A column that looks like the names of obligors, if knowing them would alter the counts."""
    decimals = any(re.fullmatch(r"-?\d+[.,]\d+", text) for text in sample)
    if not _is_single(rows) or decimals or "money" in senses(name) or all(map(as_year, sample)):
        return None
    who, distinct = pandas.factorize(rows.others[name], use_na_sentinel=False)
    if len(distinct) in (1, len(who)):
        return None
    dated = rows.data.get("period", rows.data.get("year"))
    time = dated.codes if dated else np.zeros_like(who)
    share = len(pandas.unique(who * (time.max() + 1) + time)) / len(who)
    named = bool(senses(name) & {"id", "party", "name", "parties"})
    coded = all(re.search(r"\d", t) and not numerals.is_number(t) and " " not in t for t in sample)
    wordy = len(distinct) > 12 and not any(map(numerals.is_number, sample))
    # Customer numbers have one length. Unlike amounts they are not round, and unlike postcodes
    # their repeats stand together.
    coded |= (
        share < 0.9
        and len(set(map(len, sample))) == 1
        and (np.diff(who) == 0).sum() > (1 - share) * len(who) / 2
        and all(re.fullmatch(r"\d{4,}", text) for text in sample)
        and 2 * sum(text[-1] == "0" for text in sample) < len(sample)
    )
    panel = share == 1 and len(distinct) <= 0.75 * len(who)
    if not (panel or (share > 0.2 and len(distinct) > 2 and (coded or named or wordy))):
        return None
    year = _years(rows.data["year"]) if dated else time
    alters = len(pandas.unique(who * (year.max() + 1) + year)) < len(who)
    if "flag" in rows.data:
        flagged = who[rows.data["flag"].each(numerals.flag_of) == 1]
        alters |= len(set(flagged)) < len(flagged)
    mend = "it may name obligors, some of which count twice. If so, give the identifier option."
    return mend if alters else None


def _rounded_identifier(identifiers: pandas.Series) -> str | None:
    """One that a spreadsheet took for a number: it saves 6 digits as text, and holds 15."""
    every = identifiers.array
    cells = [every[i] for i in range(0, len(every), max(1, len(every) // _SAMPLE))]
    long = [x for x in cells if isinstance(x, int | float | np.number) and 1e11 <= x < np.inf]
    if long and all(float(f"{x:.{6 if x < 1e15 else 15}g}") == x for x in long):
        return f"{long[0]:G}"
    return next((x for x in cells if re.fullmatch(r"\d([.,]\d+)?[eE]\+[1-9]\d", str(x))), None)


def audit_columns(header: Header, rows: Rows, options: Options) -> Iterator[str]:
    """A note for each unused column or title that may change the meaning."""
    names = list(rows.others)
    settled = [*several(options.ignore), *(options.where or {})]
    aside = {names[i] for name in settled for i in columns_called(name, names)}
    aside |= {BLOCK} if any(map(is_segment, options.where or {})) else set()
    ids = [header.names[i] for i in header.candidates.get("identifier", ())]
    by_loan = "identifier" not in options.named and any(
        senses(i) <= {"loan", "id", "number"} for i in ids
    )
    suspicions = [_horizon, _segment, _weight, _unit, _time, _outcome]
    suspicions += [_identifier] if rows.identifiers is None or by_loan else []
    for name in (name for name in names if name not in aside):
        spread = rows.others[name].iloc[:: max(1, len(rows) // _SAMPLE)]
        sample = list(filter(None, map(text_of, spread.unique())))
        doubts = (
            suspect(rows, name, sample) for suspect in suspicions if sample or is_segment(name)
        )
        if doubt := next(filter(None, doubts), None):
            yield Caveat("file", f"Check column {quoted(name)}: {doubt} {_IGNORE}")
    repeated = rows.identifiers
    if repeated is not None and (cut := _rounded_identifier(repeated)) and not repeated.is_unique:
        yield (
            Caveat(
                "file",
                f"Check the identifiers: one reads {cut}, as if a spreadsheet had rounded it, so "
                "different obligors may have been joined. Export them as text, or name another "
                "column with the identifier option.",
            )
        )
    yield from _titles(header, rows, options)


def _spans_years(text: str) -> bool:
    return "cumulative" in senses(text) or says("many_years", text)


def _titles(header: Header, rows: Rows, options: Options) -> Iterator[str]:
    above = [" ".join(map(text_of, row)) for row in header.sheet.top[: header.row]]
    remarks = [*above, *header.sheet.titles, *rows.remarks]
    outcome = [column.name for role, column in rows.data.items() if role in ("defaults", "rate")]
    # A footnote may be about an unused column of cumulative rates.
    explained = rows.remarks if any(map(_spans_years, rows.others)) else ()
    for title in [*remarks, *outcome] if options.cumulative is None else []:
        if _spans_years(title) and title not in explained:
            yield (
                Caveat(
                    "file",
                    f"Check {quoted(title)}: the defaults may be cumulative, or of several years. "
                    "Say whether they are with the cumulative option.",
                )
            )
            break
    size = rows.data.get("obligors")
    if not size or "obligors" in options.named:
        return
    amounts = any("money" in senses(name) for name in rows.others)
    vague = not amounts and not senses(size.name) & {"number", "parties"}
    for title in remarks:
        money = vague and "money" in senses(title) and title not in rows.remarks
        if money or (says("scaled", title) and (vague or "parties" in senses(title))):
            yield (
                Caveat(
                    "file",
                    f"Check column {quoted(size.name)}: by {quoted(title)} it may hold money, or "
                    "thousands. Name the column that counts obligors with the obligors option.",
                )
            )
            return
