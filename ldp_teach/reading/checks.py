"""Questions about the result: does it look like yearly counts of obligors, by grade?"""

import numpy as np
from scipy.special import gammaln

from ldp_teach._types import IntArray
from ldp_teach.data.grades import is_lettered
from ldp_teach.data.history import DefaultHistory, RatingHistory
from ldp_teach.reading.candidates import holds_counts
from ldp_teach.reading.job import Job
from ldp_teach.reading.numbers import flag_of, is_number, read_shares, rough_counts
from ldp_teach.reading.ordering import Order, as_performing, check_order
from ldp_teach.reading.questions import Choices, ask
from ldp_teach.reading.scale import Scale
from ldp_teach.reading.table import COUNTS, Amount, Column, Table, column_choices, quoted
from ldp_teach.reading.unfolding import CELLS
from ldp_teach.reading.unused_columns import open_columns
from ldp_teach.reading.vocabulary import (
    fits,
    role_of,
    says,
    senses,
)


def ask_about_counts(history: DefaultHistory | RatingHistory, table: Table, job: Job) -> None:
    """Ask if the result does not look like yearly counts of obligors."""
    n, k = (counts.reshape(len(history), -1) for counts in (history.obligors, history.defaults))
    if table.having(*COUNTS) and not job.options.named.keys() & set(COUNTS):
        _ask_about_money(n, table, job)
    if table.having("defaults", "rate", "end_grade") and job.options.cumulative is None:
        _ask_about_running_totals(n, k, history.years, table)
    most_defaulted = k.sum() > max(0.6 * n.sum(), 12)
    if "defaults" in table and job.options.defaults is None:
        _ask_about_rates(table, job)
        _ask_what_is_counted(table, most_defaulted)
    if "flag" in table and job.options.default_value is None:
        _ask_what_is_flagged(table["flag"], most_defaulted)


def _ask_what_is_counted(table: Table, most_defaulted: bool) -> None:
    name, sizes = table["defaults"].name, table.having(*COUNTS)[0].name
    loans = "loans" in senses(name) and "parties" in senses(sizes)
    if loans or (most_defaulted and "survivors" in fits(name)):  # "no" is "number", or "not"
        text = f"Column {quoted(name)} may count {'loans' if loans else 'survivors'}."
        choices = {"That column does": {"defaults": name}}
        raise ask(f"{text} Which counts the defaulted obligors?", choices, list(table.columns))


def _ask_what_is_flagged(flag: Column, most_defaulted: bool) -> None:
    if most_defaulted or "survivors" in fits(flag.name):
        sign = "says that most obligors defaulted" if most_defaulted else "may mark the survivors"
        values = sorted(map(str, flag.values), key=lambda text: flag_of(text) or 0)
        choices = {quoted(value): {"default_value": [value]} for value in values}
        raise ask(f"Column {quoted(flag.name)} {sign}. Which value means default?", choices)


def _ask_about_money(n: IntArray, table: Table, job: Job) -> None:
    column, others = table.having(*COUNTS)[0], open_columns(table, job)
    meant = senses(column.name)
    vague = not meant & {"number", "parties", "good"} and column.name != CELLS
    not_sizes = {"default", "defaults", "end", "id", "new"}
    rivals = [
        c.name
        for c in others
        if senses(c.name) & {"number", "parties"}
        and not senses(c.name) & not_sizes
        and holds_counts(c)
    ]
    signs = [
        np.median(n[n > 0]) >= (1e6 if vague else 2e7),
        any(isinstance(text, Amount) for text in column.values),
        meant == {"total"} and any(len(name) > 3 for name in rivals),
        vague and any(c.mostly(lambda text: says("currency", text)) for c in others),
        _remarks_speak_of_money(table, vague),
    ]
    if any(signs):
        role = next(role for role, name in table.roles.items() if name == column.name)
        raise ask(
            f"Column {quoted(column.name)} may hold money, or thousands. Which column counts the "
            "obligors one by one?",
            column_choices(role, [*rivals, column.name]),
            list(table.columns),
        )


def _remarks_speak_of_money(table: Table, vague: bool) -> bool:
    has_amounts = any("money" in senses(column.name) for column in table.unused)
    return any(
        (says("scaled", text) and "parties" in senses(text))
        or (vague and not has_amounts and (says("scaled", text) or "money" in senses(text)))
        for text in table.remarks
    )


def _spans_years(text: str) -> bool:
    return "cumulative" in senses(text) or says("many_years", text)


def _ask_about_running_totals(n: IntArray, k: IntArray, years: IntArray, table: Table) -> None:
    # A remark may be about an unused column of cumulative rates.
    remarks = () if any(_spans_years(column.name) for column in table.unused) else table.remarks
    said = list(
        filter(_spans_years, [*remarks, *(c.name for c in table.having("defaults", "rate"))])
    )
    counted = "end_grade" not in table
    if not said and not (counted and _only_ever_grow(n, k, years)):
        return
    choices: Choices = {"Each is the count of its own year": {"cumulative": False}}
    if counted and len(years) > 1 and k[1:].any():
        choices["They are running totals"] = {"cumulative": True}
    reason = f"The file says {quoted(said[0])}" if said else "The number of defaults never falls"
    raise ask(f"{reason}. Are the defaults cumulative, or of several years?", choices)


def _only_ever_grow(n: IntArray, k: IntArray, years: IntArray) -> bool:
    """Running totals never fall. The test is the chance of that, were the years shuffled."""
    rises = np.diff(k, axis=0)
    if len(k) < 3 or (rises < 0).any() or (rises > 0).sum() < 2:
        return False
    closed_pool = (np.diff(n, axis=0) <= 0).all()
    if closed_pool and years[0] <= 1:  # the years are horizons
        return True
    ties = [np.unique(grade, return_counts=True)[1] for grade in k.T]
    chance = np.exp(sum(gammaln(each + 1).sum() - gammaln(len(k) + 1) for each in ties))
    rates = k.sum(axis=1) / np.maximum(n.sum(axis=1), 1)
    return len(k) > 3 and chance < (0.05 if closed_pool else 0.02) and rates[-1] > 1.5 * rates[0]


def _ask_about_rates(table: Table, job: Job) -> None:
    """A column of default rates is a check on the counts beside it."""
    rates = [c for c in open_columns(table, job) if role_of(c.name) == "rate"]
    rates = [column for column in rates if not _spans_years(column.name)]
    if len(rates) != 1:
        return
    rows = table.only(rates[0].where(is_number))
    try:
        shares = read_shares(rows.columns[rates[0].name])
    except ValueError:  # the column is not needed, so it need not be sound
        return
    sizes = rows.having(*COUNTS)[0]
    n, each_k = rough_counts(sizes), rough_counts(rows["defaults"])
    readings, k = [shares] if shares.has_unit else [shares, shares.in_percent()], each_k.sum()
    if "survivors" in table:
        if not job.options.survivors and any(
            each.fit(each_k, n) and not each.fit(each_k, n + each_k) for each in readings
        ):
            raise ask(
                f"Column {quoted(rates[0].name)} suggests that column {quoted(sizes.name)} "
                "includes the obligors that defaulted. Does it?",
                {"It does": {"obligors": sizes.name}, "It does not": {"survivors": sizes.name}},
            )
        return
    # Rates may be adjusted for withdrawals, so only a wide gap counts.
    if len(rows) and all(
        abs(each.values @ n - k) > 1 + each.rounding @ n + k / 3 for each in readings
    ):
        raise ask(
            f"Column {quoted(rates[0].name)} is far from the defaults divided by the obligors. "
            "Which is right?",
            {
                "The counts": {"defaults": table["defaults"].name},
                "The rates": {"rate": rates[0].name},
            },
        )


def ask_about_grades(history: RatingHistory, scale: Scale, job: Job) -> None:
    """Ask about a grade in which all defaulted, and about an order that nothing settles."""
    if job.options.order is not None:
        return
    grades = list(scale.grades)
    totals = history.table().reindex(grades, fill_value=0)
    n, k = totals["obligor-years"].to_numpy(), totals["defaults"].to_numpy()
    if (hopeless := (n == k) & (n > 2)).any() and len(grades) > 1 and not is_lettered(grades):
        label = grades[hopeless.argmax()]
        raise ask(
            f"All the obligors in grade {quoted(label)} defaulted. Were they in default when the "
            "year began?",
            {"They were": {"default_grade": [label]}, **as_performing(grades, last=label)},
            grades,
        )
    check_order(Order(grades, scale.least_trend), n, k, job)
